"""Importing BahnDSL track plans with SWTbahn's table of routes."""

from functools import cache

import pytest
import yaml
from support import LONG, SHARED, changed, needs_shared, refuted, run, run_json
from support.bahn_samples import FORK, fork_routes, route

import blocksim
from blocksim.formats.layouts.reader import read_layout
from blocksim.station.layout import Layout
from blocksim.station.track import End, Piece, Route, Section, Signal

LAYOUTS = SHARED / "layouts"


def module(blocks, layout, points="", signals="", crossings=""):
    """A layout whose points are given as name:segment, and whose segments are all 20 cm long."""
    pairs = [pair.split(":") for pair in points.split()]
    words = [*blocks.split(), *crossings.split(), *(segment for _, segment in pairs)]
    segments = " ".join(
        f"{word} 0x01 length 20cm" for word in dict.fromkeys(words) if word[0] == "s" and word[1:].isdigit()
    )
    declared = " ".join(f"{n} 0x01 segment {s} normal 0x01 reverse 0x00 initial normal" for n, s in pairs)
    masts = " ".join(f"block {name} 0x01" for name in signals.split())
    lists = [f"segments b {segments}", f"signals b {masts}", f"points b {declared}", f"blocks {blocks}"]
    return "module Small\n" + " end\n".join([*lists, f"crossings {crossings}", f"layout {layout}", "end"])


@pytest.fixture
def saved(tmp_path):
    def save(config=FORK, routes=None, name="config.bahn"):
        (tmp_path / name).write_bytes(config if isinstance(config, bytes) else config.encode())
        if routes is not None:
            rows = [{"id": index, **row} for index, row in enumerate(routes)]
            (tmp_path / "interlocking_table.yml").write_text(yaml.safe_dump({"interlocking-table": rows}))
        return tmp_path / name

    return save


@pytest.fixture
def imported(saved):
    def station(*arguments, **options):
        result = run("import", saved(*arguments, **options))
        assert result.exit_code == 0, result.output
        return blocksim.loads(result.stdout)

    return station


def findings(station, *severities):
    return [(f.kind, *f.parts) for f in station.findings if f.severity in (severities or ("error", "warning"))]


def paths(station):
    signs = {"normal": "+", "reversed": "-", "": ""}
    return {r.name: " ".join(step.part + signs[step.state] for step in r.path) for r in station.every(Route)}


def test_a_layout_is_written_as_a_signalling_engineer_would(saved):
    lines = [line.partition("  #")[0] for line in run("import", saved(FORK, fork_routes())).stdout.splitlines()]
    for line in (
        'station "Fork"',
        "section town turning",
        "points W1 tip town normal quay reversed mill",
        "track town town_down_end",
        "signal A from town to W1 shows clear when r0 or r1 replaced by train",
        "signal T from town to town_down_end fixed",
        "route r1 from A to M over W1-",
        "lock r1 needs W1-",
        "lock r1 excludes r2, r3",
        'lock "SWTbahn server: grants only a clear route" W1 occupied or mill occupied holds r1 unset',
        'lock "SWTbahn server: frees a route behind the train" W1 occupied holds r1 set',
        "measure town: length 0.8 m",
    ):
        assert line in lines


def test_a_sound_table_is_proved(imported):
    station = imported(FORK, fork_routes())
    assert paths(station) == {"r0": "W1+ quay", "r1": "W1- mill", "r2": "W1+ town", "r3": "W1- town"}
    assert not any(end.entry or end.exit for end in station.every(End))
    assert (findings(station), refuted(station)) == ([], [])


@pytest.mark.parametrize("both", [True, False])
def test_a_missing_conflict_is_refuted(imported, both):
    routes = fork_routes()
    routes[0]["conflicts"].remove({"id": 2})
    if both:
        routes[2]["conflicts"].remove({"id": 0})
    station = imported(FORK, routes)
    assert findings(station) == ([] if both else [("one-sided", "r2", "r0")])
    assert "route r0 is never set with a conflicting route" in [rule.name for rule in refuted(station)]


def test_missing_points_are_refuted(imported):
    routes = fork_routes()
    routes[3]["points"] = []
    station = imported(FORK, routes)
    assert (findings(station), paths(station)["r3"]) == ([("missing-lock", "r3", "W1")], "W1- town")
    assert any(rule.name.startswith("while signal C is clear for r3, its points") for rule in refuted(station))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (route("A", "Q", "w m", "W1+"), [("impossible-route", "r0")]),
        (route("A", "Q", "q", "W1+"), [("impossible-route", "r0")]),
        (route("A", "Z", "w q", "W1+"), [("impossible-route", "r0"), ("unknown-name", "Z")]),
        (route("A", "Q", "w q q9", "W1+"), [("unknown-name", "q9")]),
        (route("A", "Q", "w q", "W1+ W2-", [7]), [("unknown-name", "7"), ("unknown-name", "W2")]),
        (route("A", "Q", "w q", "W1-"), [("missing-lock", "r0", "W1")]),
        (route("A", "Q", "w q", "W1+ W1-"), [("impossible-route", "r0", "W1")]),
        (route("A", "Q", "w q", "W1+", signals="Q"), [("wrong-signal", "r0", "A")]),
        (route("A", "Q", "w q", "W1+", signals="A C Q"), [("wrong-signal", "r0", "C")]),
        (route("B", "T", "w t2", "W1+"), [("unclear", "r0", "town")]),
    ],
)
def test_flaws_of_the_table_are_named(imported, row, expected):
    assert findings(imported(FORK, [row])) == expected


def test_no_route_passes_a_halt_signal(imported):
    station = imported(changed(FORK, "exit A", "halt A"), fork_routes()[:1])
    assert {("impossible-route", "r0"), ("wrong-signal", "r0", "A")} < set(findings(station))


def test_a_route_that_the_track_does_not_allow_keeps_its_locks_and_signal(saved):
    text = run("import", saved(FORK, [route("A", "Q", "q", "W1+")])).stdout
    assert 'no track leads from town to q" "r0"  # interlocking_table.yml, line 2' in text
    assert all(part in text for part in ('lever r0 "A to Q"', "lock r0 needs W1+", "shows clear when r0 replaced"))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("W1.side -- mill.down", "W1.stem -- mill.down", [("open-track", "W1"), ("wrong-track", "W1", "mill")]),
        ("W1.side -- mill.down", "W1.up -- mill.down", [("open-track", "W1"), ("wrong-track", "W1")]),
        ("Q -- quay.up", "Q -- quai.up", [("unknown-name", "quai")]),
        ("Q -- quay.up", "Q -- quay.down", [("wrong-track", "Q", "B")]),
        ("Q -- quay.up", "Q -- W1.side", [("wrong-track", "Q")]),
        ("quay main q", "quay main q quay main m", [("duplicate", "quay")]),
        ("quay main q", "quay main q yard main m", [("left-out", "yard")]),
        ("exit A", "semaphore A", [("unclear", "A")]),
        ("module", 'def f(int a[]): int if a[0] / 2 > 1 return "end" end end module', [("left-out", "f")]),
    ],
)
def test_flaws_of_the_layout_are_named(imported, old, new, expected):
    found = findings(imported(changed(FORK, old, new)))
    assert [finding for finding in found if finding != ("no-locking",)] == expected


def test_without_a_table_there_is_track_and_a_warning(saved, tmp_path):
    status, answer = run_json("import", saved(name="plan.txt"), "-o", tmp_path / "s.boda", "--title", "Mine")
    assert (status, answer["form"], answer["findings"][0]["kind"]) == (0, "BahnDSL layout", "no-locking")
    station = blocksim.load(tmp_path / "s.boda")
    assert (station.title, len(station.every(Signal)), len(station.every(Route))) == ("Mine", 6, 0)


def test_composite_and_distant_signals(imported):
    config = changed(FORK, "exit A 0x01", "exit A1 0x01 distant A2 0x07 composite A signals A2 A1 end")
    config = changed(config, "T -- town.down", "T -- town.down -- A2")
    station = imported(config, [route("A1", "Q", "w q", "W1+")])
    assert (station.named["r0"].signal, findings(station)) == ("A", [])
    assert ("left-out", "A2") in findings(station, "note")


def test_a_slip_and_a_crossing_lead_from_1_to_2(imported):
    blocks = "a main s1 b main s2 c main s3 d main s4"
    layout = "A -- a.up -- D.down1  b.up -- D.down2  D.up1 -- c.down  D.up2 -- d.down  C -- c.up  F -- d.up"
    routes = [route("A", "F", "s5 s4", "D+"), route("A", "C", "s5 s3", "D-")]
    assert paths(imported(module(blocks, layout, "D:s5", "A C F"), routes)) == {"r0": "D+ d", "r1": "D- c"}
    crossing = imported(module(blocks, layout, "", "A C F", "D segment s5"), routes)
    assert paths(crossing) == {"r0": "D d"}


def test_points_that_share_a_segment_and_meet_twice(imported):
    layout = "A -- a.up -- P.stem  P.straight -- R.straight  P.side -- R.side  R.stem -- b.down  b.up -- B"
    routes = [route("A", "B", "s4 s2 s3", "P+ R+", [1]), route("A", "B", "s4 s4 s2 s3", "P- R-", [0])]
    station = imported(module("a main s1 b main s2 s3", layout, "P:s4 R:s4", "A B"), routes)
    assert [path.split()[0] for path in paths(station).values()] == ["P+", "P-"]
    assert len({piece.section for piece in station.every(Piece) if piece.name not in ("a", "b")}) == 1
    routes[1]["points"] = []
    station = imported(module("a main s1 b main s2 s3", layout, "P:s4 R:s4", "A B"), routes)
    assert ("ambiguous-route", "r1", "P") in findings(station)


def test_a_ring_of_two_blocks_is_proved(imported):
    layout = "A -- a.up -- b.down -- B2  B -- b.up -- a.down -- A2"
    routes = [route("A", "B", "s2", "", [2]), route("B", "A", "s1", "", [3])]
    routes += [route("A2", "B2", "s2", "", [0]), route("B2", "A2", "s1", "", [1])]
    station = imported(module("a main s1 b main s2", layout, "", "A B A2 B2"), routes)
    assert (findings(station), len(station.every(End)), refuted(station)) == ([], 0, [])


def test_points_whose_legs_meet_each_other(imported):
    station = imported(module("a main s1", "a.up -- P.stem  P.side -- P.straight", "P:s2"))
    assert Layout(station).neighbours["P"] == ["a", "P_link", "P_link'"]


def test_trains_turn_only_where_a_signal_stops_them(imported):
    layout = "A -- a.up -- b.down -- b.up -- c.down -> c.up -- d.down  C -- c.up  C2 -- c.down  D -- d.up"
    routes = [route("A", "D", "s2 s3 C s4", signals="A C D")]
    station = imported(module("a main s1 b main s2 c main s3 d main s4", layout, "", "A C C2 D"), routes)
    assert [section.name for section in station.every(Section) if section.turning] == ["a", "d"]
    assert (findings(station), refuted(station)) == ([("added-signal", "d", "d_down_stop")], [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_are_read_however_they_were_saved(saved, encoding):
    plain = run("import", saved(FORK, fork_routes(), "plan")).stdout
    typed = FORK.replace("\n", "\r\n").replace("  ", "\t").encode(encoding)
    assert run("import", saved(typed, name="plan")).stdout == plain


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (changed(FORK, "t2 0x02", "t2"), 'config.bahn:4:30: error[syntax]: "length" does not belong here'),
        (changed(FORK, "t2 0x02", "t2"), "expected a number"),
        (changed(FORK, "0.7m", "7in"), '"in" is no unit of length'),
        (changed(FORK, "town overlap t1 main", "town overlap t1"), "config.bahn:14:5: error[syntax]: a block needs"),
        (FORK.removesuffix("end\n"), 'an "end" is missing'),
        ("def f() end", "this file has no module"),
        ("\n", "this file has no module"),
        ("module Empty end", "lays no track"),
        ("def f() " + "if a " * 51 + "end " * 52, "nothing nests more than 50 deep"),
        (FORK + " " * 1_000_000, "at most 1,000,000 characters"),
    ],
    ids=lambda value: value[-20:].strip(),
)
def test_what_cannot_be_read_is_refused_with_its_cause(saved, config, message):
    result = run("import", saved(config))
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


def test_inputs_stay_and_options_for_tables_are_refused(saved):
    config = saved(FORK, fork_routes())
    for path in (config, config.with_name("interlocking_table.yml")):
        before = path.read_bytes()
        assert (run("import", config, "-o", path, "--force").exit_code, path.read_bytes()) == (2, before)
    for option in (["--station-block"], ["--sheet", "a"]):
        result = run("import", config, *option)
        assert (result.exit_code, f"{option[0]} is for locking tables" in result.stderr) == (2, True)


@cache
def swtbahn(name):
    folder = LAYOUTS / f"swtbahn-{name}"
    table = yaml.load((folder / "interlocking_table.yml").read_text(), yaml.CSafeLoader)["interlocking-table"]
    return blocksim.loads(read_layout(folder / "config.bahn", "", None, []).text), table


@needs_shared
@pytest.mark.parametrize(
    ("name", "routes", "pairs"), [("lite", 75, 2291), pytest.param("standard", 263, 31_415, marks=LONG)]
)
def test_swtbahn_conflicts_follow_from_the_track(name, routes, pairs):
    station, table = swtbahn(name)
    conflicts = Layout(station).conflicts
    assert (len(conflicts), sum(map(len, conflicts.values())) // 2) == (routes, pairs)
    for row in table:
        assert set(conflicts[f"r{row['id']}"]) == {f"r{other['id']}" for other in row["conflicts"]}
    assert findings(station) == [("added-signal", "Sec_buffer", "Sec_buffer_up_stop")]


@needs_shared
@pytest.mark.parametrize("name", ["lite", "standard"])
def test_swtbahn_routes_are_laid_as_the_table_has_them(name):
    station, table = swtbahn(name)
    for row in table:
        path = station.named[f"r{row['id']}"].path
        blocks = [station.named[s.part] for s in path if isinstance(station.named[s.part], Section)]
        assert [block.title or block.name for block in blocks] == [section["id"] for section in row["sections"]]
        lies = [(step.part, step.state.removesuffix("d")) for step in path if step.state]
        assert lies == [(points["id"], points["position"]) for points in row["points"]]
