"""OSRD's RailJSON: small networks of our own in each version, and OSRD's samples."""

import copy
import json
import random
import re

import pytest
from support import LONG, SHARED, needs_shared, refuted, run, run_json

import blocksim
from blocksim.formats.layouts.railjson import entries, network
from blocksim.formats.layouts.railjson.station import import_railjson

SAMPLES = SHARED / "layouts" / "osrd"
UP, DOWN = "START_TO_STOP", "STOP_TO_START"


def track(name, length=1000, line=None, **more):
    return {"id": name, "length": length, **({"geo": {"coordinates": line}} if line else {}), **more}


def mark(name, on, position):
    return {"id": name, "track": on, "position": position}


def signal(name, on, position, direction, **settings):
    return {**mark(name, on, position), "direction": direction, "logical_signals": [{"settings": settings}]}


def switch(name, kind, **ports):
    """A port is given as "west>" for the end of that track, and "<east" for its beginning."""
    ends = {p: {"track": t.strip("<>"), "endpoint": "END" if ">" in t else "BEGIN"} for p, t in ports.items()}
    return {"id": name, "switch_type": kind, "group_change_delay": 0, "ports": ends}


def route(name, entry, direction, goal, **groups):
    first, last = ({"type": "Detector" if n[0] == "D" else "BufferStop", "id": n} for n in (entry, goal))
    way = {"entry_point": first, "entry_point_direction": direction, "exit_point": last}
    return {"id": name, **way, "switches_directions": groups}


def junction():
    return {
        "version": "3.4.12",
        "track_sections": [
            track("west", line=[[0, 60], [0.02, 60]], slopes=[{"gradient": -10, "begin": 0, "end": 450}]),
            track("main", line=[[0.02, 60], [0.04, 60]]),
            track("branch", line=[[0.02, 60], [0.04, 60.01]]),
        ],
        "switches": [switch("W", "point_switch", A="west>", B1="<main", B2="<branch")],
        "buffer_stops": [mark("West", "west", 0), mark("East", "main", 1000), mark("North", "branch", 1000)],
        "detectors": [mark("DA", "west", 900), mark("DB", "main", 50), mark("DC", "branch", 50)],
        "signals": [signal("A", "west", 880, UP), signal("B", "main", 70, DOWN), signal("C", "branch", 70, DOWN)],
        "routes": [
            route("w", "West", UP, "DA"),
            route("e", "East", DOWN, "DB"),
            route("n", "North", DOWN, "DC"),
            route("a1", "DA", UP, "East", W="A_B1"),
            route("a2", "DA", UP, "North", W="A_B2"),
            route("b", "DB", DOWN, "West", W="A_B1"),
            route("c", "DC", DOWN, "West", W="A_B2"),
        ],
    }


def star(kind, groups, types=()):
    """One switch with a signalled track at each port, and a route for each way through it."""
    ports = list(dict.fromkeys(port for joins in groups.values() for join in joins for port in join))
    ways = [(group, *way) for group, joins in groups.items() for join in joins for way in (join, join[::-1])]
    return {
        "extended_switch_types": list(types),
        "track_sections": [track(f"t{p}") for p in ports],
        "switches": [switch("X", kind, **{p: f"t{p}>" for p in ports})],
        "buffer_stops": [mark(f"E{p}", f"t{p}", 0) for p in ports],
        "detectors": [mark(f"D{p}", f"t{p}", 950) for p in ports],
        "signals": [signal(f"S{p}", f"t{p}", 930, UP) for p in ports],
        "routes": [route(f"in{p}", f"E{p}", UP, f"D{p}") for p in ports]
        + [route(f"r{a}{b}", f"D{a}", UP, f"E{b}", X=group) for group, a, b in ways],
    }


def imported(content):
    text = import_railjson(content, "infra.json", "").text
    blocksim.check(blocksim.loads(text))
    return text


def statements(content, *keywords):
    lines = [line.partition("  #")[0] for line in imported(content).splitlines()]
    return [line for line in lines if line.startswith(keywords)]


def findings(content, kind):
    return " ".join(line for line in statements(content, "finding") if f'"{kind}"' in line)


def locked(content, tmp_path):
    (tmp_path / "plan.boda").write_text(imported(content))
    result = run("lock", tmp_path / "plan.boda", "-o", tmp_path / "locked.boda")
    assert result.exit_code == 0, result.output
    return (tmp_path / "locked.boda").read_text()


def test_a_junction_is_one_piece_for_each_detection_section():
    assert set(statements(junction(), "section", "points", "end", "signal", "route", "measure")) == {
        *("section west", "section main", "section branch", "end West", "end East", "end North"),
        "points W tip west normal main reversed branch",
        *("signal A from west to W", "signal B from main to W", "signal C from branch to W"),
        *("route a1 from A to East over W+", "route a2 from A to North over W-"),
        *("route b from B to West over W+", "route c from C to West over W-"),
        *("measure west: length 900 m", "measure main: length 950 m", "measure branch: length 950 m"),
        *("measure W: length 150 m", "measure west: gradient 5 permille towards West"),
    }
    assert "blocksim lock" in findings(junction(), "no-locking")


def test_it_is_refuted_as_imported_and_proved_once_locked(tmp_path):
    assert any(step.startswith("enter") for rule in refuted(imported(junction())) for step in rule.trace)
    assert not refuted(locked(junction(), tmp_path))


def test_north_is_at_the_top_and_a_degree_east_is_shorter():
    placed = [line.split() for line in statements(junction(), "draw") if " at " in line]
    spots = {name: (int(x), int(y)) for _, name, _, x, y in placed}
    assert (spots["West"], spots["North"]) == ((0, 50_000), (100_000, 0))
    assert spots["A"] == (44_000, 50_000)


def as_version_2(content):
    def typed(name):
        return {"id": name, "type": "Any"}

    paths = {"w": ["west"], "e": ["main"], "n": ["branch"], "a1": ["west", "main"], "a2": ["west", "branch"]}
    paths |= {"b": ["main", "west"], "c": ["branch", "west"]}
    for entry in content["routes"]:
        direction = entry.pop("entry_point_direction")
        del entry["switches_directions"]
        entry["path"] = [{"track": typed(name), "direction": direction} for name in paths[entry["id"]]]
    for entry in content["signals"]:
        del entry["logical_signals"]
        entry["linked_detector"] = typed(f"D{entry['id']}")
    ports = dict(zip(("base", "left", "right"), content["switches"][0]["ports"].values(), strict=True))
    for entry in (*content["signals"], *content["detectors"], *content["buffer_stops"], *ports.values()):
        entry["track"] = typed(entry["track"])
    content["switches"][0] |= {"switch_type": typed("classic"), "ports": ports}
    groups = {leg.upper(): [{"src": "base", "dst": leg, "bidirectional": True}] for leg in ("right", "left")}
    links = [{"id": leg, "src": ports["base"], "dst": ports[leg], "navigability": "BOTH"} for leg in ("left", "right")]
    types = [{"id": "classic", "ports": list(ports), "groups": groups}]
    return content | {"version": "2.2.0", "switch_types": types, "track_section_links": links}


def as_version_1(content):
    tracks = {entry["id"]: entry | {"route_waypoints": [], "signals": []} for entry in content["track_sections"]}
    for kind in ("detector", "buffer_stop"):
        for entry in content[f"{kind}s"]:
            tracks[entry.pop("track")]["route_waypoints"].append(entry | {"type": kind})
    for entry in content["signals"]:
        own = {"applicable_direction": "NORMAL" if entry["direction"] == UP else "REVERSE"}
        own |= {"id": entry["id"], "position": entry["position"], "linked_detector": f"D{entry['id']}"}
        tracks[entry["track"]]["signals"].append(own)
    ends = [{"section": end["track"], "endpoint": end["endpoint"]} for end in content["switches"][0]["ports"].values()]
    routes = [
        {key: entry[key]["id"] for key in ("entry_point", "exit_point")}
        | {"id": entry["id"], "entry_direction": entry["entry_point_direction"]}
        | {
            "switches_position": {
                w: "LEFT" if g == "A_B1" else "RIGHT" for w, g in entry["switches_directions"].items()
            }
        }
        for entry in content["routes"]
    ]
    switches = [{"id": "W", **dict(zip(("base", "left", "right"), ends, strict=True))}]
    return {"version": 1, "track_sections": list(tracks.values()), "switches": switches, "routes": routes}


@pytest.mark.parametrize("older", [as_version_1, as_version_2])
def test_older_versions_give_the_same_station(older):
    assert sorted(statements(older(junction()), "")) == sorted(statements(junction(), ""))


def test_what_a_newer_version_adds_is_named():
    content = junction() | {"version": "4.0.0", "level_crossings": [{}], "balises": [{}, {}]}
    assert "4.0.0" in findings(content, "unclear")
    assert re.search(r'warning "left-out" "[^"]*level_crossings \(1\)', imported(content))
    assert "balises (2)" in findings(content, "left-out")


ACROSS = [("A1", "B1"), ("A2", "B2")]
SWITCHES = {
    "link": ({"STATIC": [("A", "B")]}, ["section"]),
    "crossing": ({"STATIC": ACROSS}, ["crossing"]),
    "single_slip_switch": ({"STATIC": ACROSS, "A1_B2": [("A1", "B2")]}, ["single"]),
    "double_slip_switch": ({f"A{a}_B{b}": [(f"A{a}", f"B{b}")] for a in "12" for b in "12"}, ["points"] * 2),
    "one lever": ({"X": ACROSS, "CURVES": [("A1", "B2"), ("B1", "A2")]}, ["slip"]),
    "three ways": ({leg: [("A", leg)] for leg in ("L", "M", "R")}, ["points"]),
    "four ways": ({leg: [(leg, "A")] for leg in ("K", "L", "M", "N")}, ["points"] * 2),
    "crossover": ({"ON": ACROSS[:1], "BY": ACROSS[1:], "OVER": [("A1", "B2")]}, ["points"] * 2),
    "triangle": ({a + b: [(a, b)] for a, b in ("AB", "BC", "CA")}, ["points"] * 3),
}


@pytest.mark.parametrize("kind", SWITCHES)
def test_every_way_through_a_switch_is_a_route_and_there_is_no_other(kind, tmp_path):
    groups, pieces = SWITCHES[kind]
    written = {group: [{"src": a, "dst": b} for a, b in joins] for group, joins in groups.items()}
    ports = sorted({port for joins in groups.values() for join in joins for port in join})
    content = star(
        kind, groups, [{"id": kind, "ports": ports, "groups": written}] if list(SWITCHES).index(kind) > 3 else []
    )
    if kind != "link":
        assert [line.split()[0] for line in statements(content, "points", "slip", "single", "crossing")] == pieces
    assert not findings(content, "impossible-route")
    routes = re.findall(r"^route (\w+) from S(\w+) to E(\w+)", locked(content, tmp_path), re.M)
    assert sorted(routes) == sorted(
        (f"r{a}{b}", a, b) for joins in groups.values() for join in joins for a, b in (join, join[::-1])
    )


def line(**more):
    """Two tracks that meet end to end, with a detector 100 m into the second."""
    return {
        "track_sections": [track("first", 2000), track("second", 1000)],
        "switches": [switch("L", "link", A="first>", B="second>")],
        "buffer_stops": [mark("West", "first", 0), mark("East", "second", 0)],
        "detectors": [mark("D", "second", 900)],
        **more,
    }


def test_a_link_joins_tracks_that_run_against_each_other():
    content = line(signals=[signal("A", "first", 1990, UP)])
    content["track_sections"][0]["slopes"] = [{"gradient": 3, "begin": 0, "end": 2000}]
    content["track_sections"][1]["slopes"] = [{"gradient": 18, "begin": 0, "end": 1000}]
    assert set(statements(content, "signal", "measure")) == {
        *("signal A from first to second", "measure first: length 2100 m", "measure second: length 900 m"),
        *("measure first: gradient 2 permille towards second", "measure second: gradient 18 permille towards first"),
    }
    assert re.search(r"more than 100 m.*: A", findings(content, "moved-signal"))


def test_a_signal_stays_with_the_detector_that_it_names():
    content = line(signals=[signal("A", "second", 890, DOWN) | {"linked_detector": "D"}])
    assert statements(content, "signal") == ["signal A from first to second"]


def test_a_signal_with_no_detector_before_the_points_divides_their_section():
    content = junction()
    content["signals"][0]["position"] = 950
    assert "signal A from west_s2 to W" in statements(content, "signal")
    assert len([line for line in statements(content, "section", "points") if " in " in line]) == 2
    assert ": A" in findings(content, "unclear")


def test_a_distant_signal_stops_no_train():
    content = line(signals=[signal("V", "first", 900, UP, distant="true"), signal("A", "second", 920, DOWN)])
    assert statements(content, "signal") == ["signal A from first to second"]
    assert ": V" in findings(content, "left-out")


def test_switches_with_no_detector_between_share_a_section():
    content = junction()
    content["track_sections"].append(track("between", 40))
    content["track_sections"].append(track("spur", 30))
    content["switches"] = [
        switch("W", "point_switch", A="west>", B1="<main", B2="<between"),
        switch("V", "point_switch", A="between>", B1="<branch", B2="<spur"),
    ]
    assert set(statements(content, "points", "section spur")) == {
        "points W tip west normal main reversed V in spur_section",
        "points V tip W normal branch reversed spur in spur_section",
        "section spur in spur_section",
        "section spur_section",
    }
    assert re.search(r"a2 is left out: it does not say which way it takes at V", findings(content, "impossible-route"))
    assert "spur end" in findings(content, "open-track")


def test_the_lowest_speed_limit_for_all_trains_counts():
    def limit(name, speed, begin, end, **more):
        return {
            "id": name,
            "speed_limit": speed,
            "track_ranges": [{"track": "main", "begin": begin, "end": end}],
            **more,
        }

    content = junction()
    content["switches"][0]["group_change_delay"] = 4.5
    content["speed_sections"] = [limit("fast", 30, 0, 1000), limit("slow", 10, 0, 50), limit("tagged", None, 0, 1000)]
    content["speed_sections"].append(limit("some", 5, 0, 1000, on_routes=["a1"]))
    figures = set(statements(content, "measure", "duration"))
    assert {"measure main: speed 108 km/h", "measure W: speed 36 km/h", "duration W: 4.5 s"} <= figures
    assert ": some" in findings(content, "left-out")


@pytest.mark.parametrize(
    ("dropped", "expected"), [("", "end North"), ("n", "end North exit"), ("n a2", "buffer North")]
)
def test_the_routes_say_what_a_buffer_stop_is(dropped, expected):
    content = junction()
    content["routes"] = [entry for entry in content["routes"] if entry["id"] not in dropped.split()]
    assert expected in statements(content, "end", "buffer")
    assert "North" in findings(content, "track-end")


def test_without_routes_an_unsignalled_dead_end_is_a_buffer_and_lock_designs_the_rest(tmp_path):
    content = junction() | {"routes": []}
    del content["signals"][2]
    assert statements(content, "end", "buffer") == ["end West", "end East", "buffer North"]
    assert "from A" in locked(content, tmp_path)


def test_a_route_is_cut_to_what_lies_between_signals():
    content = junction()
    content["routes"] = [route("through", "West", UP, "East", W="A_B1"), route("short", "DA", UP, "DC", W="A_B2")]
    assert statements(content, "route") == ["route through from A to East over W+"]
    assert re.search(r'note .*through.* warning .*short"', findings(content, "shortened-route"))


@pytest.mark.parametrize(
    ("wrong", "kind", "cause"),
    [
        (route("x", "DA", UP, "North", W="A_B1"), "impossible-route", "comes to East, and not to North"),
        (route("x", "DB", DOWN, "West", W="A_B2"), "impossible-route", "W does not lead from main as A_B2"),
        (route("x", "West", DOWN, "DA"), "impossible-route", "there is no track"),
        (route("x", "DX", UP, "East"), "unknown-name", "route x names DX"),
    ],
)
def test_a_route_that_the_track_does_not_allow_is_firstout(wrong, kind, cause):
    content = junction() | {"routes": [wrong]}
    assert cause in findings(content, kind)
    assert not statements(content, "route")


def test_names_stay_text():
    text = json.dumps(junction()).replace('"A", "track', r'"x\"\nlever k # \ud800", "track').replace('"main"', '"to"')
    content = json.loads(text)
    assert len(statements(content, "signal")) == 3
    assert not statements(content, "lever")
    assert imported(content).encode()


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("track_sections", {"length": "far"}, 'track section west has a "length" that is no number'),
        ("track_sections", {"length": float("nan")}, 'track section west has a "length" that is no number'),
        ("signals", {"direction": None}, 'signal A has no "direction"'),
        ("signals", {"direction": "BOTH"}, "START_TO_STOP or STOP_TO_START"),
        ("detectors", {"id": "DB"}, "detector DB stands in the file twice"),
        ("switches", {"ports": []}, '"ports" of switch W is not an object'),
    ],
)
def test_a_malformed_object_is_named(key, change, message):
    content = junction()
    content[key][0] |= change
    with pytest.raises(blocksim.InputError) as raised:
        imported(content)
    assert message in raised.value.diagnostics[0].message


@pytest.mark.parametrize(
    ("module", "limit"), [(entries, "MAX_OBJECTS"), (network, "MAX_PIECES"), (network, "MAX_STEPS")]
)
def test_limits(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(blocksim.InputError) as raised:
        imported(junction())
    assert raised.value.diagnostics[0].kind == "too-large"


def slots(content):
    for key in list(content) if isinstance(content, dict) else range(len(content)):
        yield content, key
        if isinstance(content[key], dict | list):
            yield from slots(content[key])


def damaged(seed):
    chance = random.Random(seed)
    content = copy.deepcopy(chance.choice([dict, as_version_1, as_version_2])(junction()))
    holder, key = chance.choice(list(slots(content)))
    holder[key] = chance.choice([None, [], {}, "", "main", "END", -1, 0, 1000, 10**400, True, [[1]], {"id": []}])
    return content


def tangle(seed):
    """Switches joined at random, with marks anywhere, and routes at random."""
    chance = random.Random(seed)
    names = [f"t{n}" for n in range(chance.randint(1, 6))]
    ends = [end for name in names for end in (f"<{name}", f"{name}>")]
    chance.shuffle(ends)
    kinds = {"link": "A B", "point_switch": "A B1 B2"} | dict.fromkeys(list(SWITCHES)[1:4], "A1 B1 A2 B2")
    switches = [
        switch(f"W{n}", kind, **{port: ends.pop() for port in kinds[kind].split() if ends})
        for n, kind in enumerate(chance.choices(list(kinds), k=chance.randint(0, 3)))
    ]
    places = [(chance.choice(names), chance.choice([0, 20, 500, 980, 1000])) for _ in range(8)]
    detectors = [mark(f"D{n}", *place) for n, place in enumerate(places[: chance.randint(1, 6)])]
    stops = [mark(f"E{n}", *place) for n, place in enumerate(places[6:])]
    points = [entry["id"] for entry in detectors + stops]
    groups = ["STATIC", "A_B1", "A_B2", "A1_B2", "A1_B1", "A2_B1"]
    return {
        "track_sections": [track(name, slopes=[{"gradient": 5, "begin": 0, "end": 600}]) for name in names],
        "switches": switches,
        "detectors": detectors,
        "buffer_stops": stops[: chance.randint(0, 2)],
        "signals": [signal(f"S{n}", *chance.choice(places), chance.choice([UP, DOWN])) for n in range(6)],
        "routes": [
            route(f"r{n}", chance.choice(points), chance.choice([UP, DOWN]), chance.choice(points))
            | {"switches_directions": {s["id"]: chance.choice(groups) for s in switches if chance.random() < 0.5}}
            for n in range(40)
        ],
    }


def test_a_damaged_file_gives_a_station_or_an_error_that_names_it():
    for seed in range(120):
        try:
            imported(damaged(seed))
        except blocksim.InputError as error:
            assert {(d.kind, d.at.file) for d in error.diagnostics} == {("bad-railjson", "infra.json")}, seed


def test_any_tangle_of_track_gives_a_station():
    for seed in range(40):
        assert "no-locking" in imported(tangle(seed)), seed


@needs_shared
@pytest.mark.parametrize(
    ("name", "size"),
    [("tiny", "5 track elements, 5 signals and 5 routes"), ("small", "88 track elements, 106 signals and 64 routes")],
)
def test_samples_are_read_without_a_guess_but_for_their_ends(name, size, tmp_path):
    result = run("import", SAMPLES / f"{name}_infra.json", "-o", tmp_path / "plan.boda")
    assert size in result.output
    assert set(re.findall(r"(?:warning|error)\[(.*?)\]", result.output)) == {"no-locking", "track-end"}


@needs_shared
@LONG
def test_the_tiny_sample_is_proved_once_locked(tmp_path):
    locked(json.loads((SAMPLES / "tiny_infra.json").read_text()), tmp_path)
    status, _ = run_json("prove", tmp_path / "locked.boda", "--quick")
    assert status == 0


@pytest.mark.parametrize(
    ("stated", "left"),
    [({"extensions": {"sncf": {"side": "LEFT"}}}, True), ({"side": "LEFT"}, True), ({"extensions": []}, False)],
)
def test_signals_are_drawn_on_the_side_that_most_of_them_have(stated, left):
    content = junction()
    for entry, side in zip(content["signals"], [stated, stated, {"side": "RIGHT"}], strict=True):
        entry.update(side)
    assert ("draw signals on the left" in imported(content)) == left
