"""Fixed signals, plain track inside a section, three-way points, and plans in which no track hides another."""

import random
from itertools import combinations, pairwise
from math import dist

import pytest
from support import CASES, changed, errors_in, run, run_json

import blocksim
from blocksim.base.diagnostics import NOWHERE
from blocksim.language.syntax import keywords
from blocksim.machine.compile import compile_station
from blocksim.machine.explain import state_of
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.steps import Step
from blocksim.station.track import Section
from blocksim.views.drawing.track_plan.plan import DrawnPlan


def case(name):
    return (CASES / "track" / f"{name}.boda").read_text()


def read(text):
    station = blocksim.loads(text)
    assert blocksim.loads(blocksim.dumps(station)) == station
    return station


def worked(text, *steps):
    engine = Engine(compile_station(read(text)))
    for step in steps:
        engine.take(Step.parse(step))
    return engine


def warnings_of(text, tmp_path):
    (tmp_path / "s.boda").write_text(text)
    status, found = run_json("check", tmp_path / "s.boda")
    assert status == 0
    return {finding["kind"]: finding["suggestion"] for finding in found["findings"] if finding["severity"] == "warning"}


TERMINUS = """
end West entry; end East exit
section approach platform stub
track West approach platform stub East
signal A from approach to platform
signal Z from platform to stub fixed
distant signal V for Z fixed at caution
route a from A to Z overlap stub
"""

FAN = """
end West entry; end L M R exit
section w a l m r
track West w a; track l L; track m M; track r R
points W tip a normal m left l right r
signal A from w to a replaced by train
route rl from A over W left
route rm from A over W+
route rr from A to R
lock rl needs W left; lock rm needs W+; lock rr needs W right
lock A needs rl or rm or rr
lock A reversed holds rl, rm, rr
lock a occupied or W occupied or l occupied or m occupied or r occupied holds A normal, W
"""

DIVIDED = """
end West East
section T w e
section one two in T
track West w one two e East
signal A from w to one; signal B from one to two; signal C from two to one
route a from A to B; route b from B to East; route c from C to West; route through from A to East
"""


def test_a_fixed_signal_has_no_lever_and_is_never_clear():
    station = read(TERMINUS + 'never "Z is passed": Z passed')
    assert station == read(changed(TERMINUS, "stub fixed", "stub FIXED at stop") + 'never "Z is passed": Z passed')
    assert list(station.levers) == ["A", "a"]
    machine = compile_station(station)
    assert {machine.literal_of(*atom) for atom in (("Z", "clear"), ("Z", "passed"), ("V", "clear"))} == {FALSE}
    assert [state_of(machine, name, frozenset()) for name in "ZV"] == ["stop", "caution"]


def test_no_train_is_sent_past_a_fixed_signal():
    with pytest.raises(blocksim.InputError, match="no train passes a fixed signal: Z"):
        PreparedStation(compile_station(read(TERMINUS))).itineraries.between("West", [], "East", NOWHERE)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (TERMINUS + "route z from Z to East", "impossible-route", "starts at signal Z, which is fixed"),
        (TERMINUS + "route z from A to East", "impossible-route", "would pass signal Z, which is fixed"),
        (TERMINUS + "route z from A over Z", "impossible-route", "would pass signal Z"),
        (TERMINUS + "signal Y fixed at clear", "unknown-state", "write: fixed at stop"),
        (TERMINUS + "signal Y fixed by A", "syntax", '"by" does not belong here'),
        (TERMINUS + "lock A holds Z", "wrong-kind", "signal Z is not moved by hand"),
        (DIVIDED + "section x in one", "wrong-track", "sections do not nest"),
        (DIVIDED + "points P in one", "wrong-track", "sections do not nest"),
        (DIVIDED + "section x in w", "wrong-track", "section w holds other pieces"),
        (DIVIDED + "section x in A", "wrong-kind", '"A" is no section'),
        (DIVIDED + 'section x "title" in U', "unknown-name", 'there is no section "U"'),
        (FAN + "route z from A over W-", "unknown-state", "write W left or W right"),
        (FAN + "route z from A to L flank W", "unknown-state", "write W+, W left or W right"),
        (FAN + "route z from A to L flank W right", "impossible-route", "needs W both ways"),
        (FAN + "route z from A to L over W right", "impossible-route", "from W right to line end L"),
        (changed(FAN, "right r", "right l"), "wrong-track", "two legs of W lead to the same place"),
        (changed(FAN, "right r", "right r by k; lever k"), "wrong-kind", "need a lever with three positions"),
        (changed(FAN, "right r", "right r by k p; lever k positions p q"), "wrong-kind", "write: by k"),
    ],
)
def test_bad_track_is_refused_with_its_cause(text, kind, cause):
    (error,) = errors_in(text)
    assert (error.kind, cause in str(error), error.at.line > 0) == (kind, True, True)


@pytest.mark.parametrize(
    ("line", "within"),
    [
        ("section a in T", {"a": "T"}),
        ("section a b IN T turning", {"a": "T", "b": "T"}),
        ('section a "title" in T turning', {"a": "T"}),
        ('section a in T "title"', {"a": "T"}),
        ("section a turning in T", {"a": "T"}),
        ("section in in T", {"in": "T"}),
        ('section turning; section a "" in turning', {"turning": "", "a": "turning"}),
        ("section a in b", {"a": "", "in": "", "b": ""}),
        ('section a in b "title" turning', {"a": "", "in": "", "b": ""}),
        ("section in b", {"in": "", "b": ""}),
        ("define station D(h) { section a in h }; place P is D(T)", {"P.a": "T"}),
        ("define station D { section a in h; section h }; place P is D", {"P.a": "P.h", "P.h": ""}),
        ("define station D { section a in T }; place P is D", {"P.a": "", "P.in": "", "P.T": ""}),
    ],
)
def test_in_names_a_holder_only_where_it_cannot_be_a_section(line, within):
    sections = read(f"{line}\nsection T").every(Section)
    assert {section.name: section.within for section in sections} == {**within, "T": ""}


def test_a_train_on_plain_track_occupies_the_section_that_holds_it():
    assert read(case("plain-in-section")).named["link"].section == "throat"
    engine = worked("end West; section T; section one two in T; track West one two", "enter West")
    states = [state_of(engine.machine, name, engine.state) for name in ("T", "one", "two")]
    assert states == ["occupied", "occupied", "empty"]


@pytest.mark.parametrize("overlap", ["", "overlap two"])
def test_a_route_continues_another_at_a_signal_inside_a_section(overlap):
    conflicts = Layout(read(changed(DIVIDED, "A to B", f"A to B {overlap}"))).conflicts
    assert (set(conflicts["a"]), set(conflicts["b"])) == ({"c", "through"}, {"c", "through"})


def test_a_route_to_a_section_ends_in_its_last_piece():
    station = read(case("plain-in-section") + "signal A from a to W1; route x from A to throat over link")
    assert station.named["x"].path == (Is("W1", "normal"), Is("link", ""), Is("W2", "normal"))


def test_routes_that_share_a_second_section_conflict():
    text = changed(DIVIDED, "section T w e", "section T U; section w e in U").replace(
        "A from w to one", "A from West to w"
    )
    assert "b" in Layout(read(text)).conflicts["a"]


def test_check_tells_of_an_undeclared_holder(tmp_path):
    assert warnings_of("section link in throat", tmp_path)["undeclared-holder"].endswith("section throat")
    assert not warnings_of("section a in b; track a in b", tmp_path)


def test_check_tells_of_an_oval_of_two_sections(tmp_path):
    assert "third section" in warnings_of("section a b; track a b; track b a", tmp_path)["short-oval"]
    assert "short-oval" in warnings_of("section a b; track a b a", tmp_path)
    assert not warnings_of("section a b c; track a b c; track b a", tmp_path)


@pytest.mark.parametrize(
    ("by", "step", "lie"),
    [
        ("", "set W left", "left"),
        ("", "set W right", "right"),
        ("by k; lever k positions Right Left", "set k Left", "left"),
        ("by k; lever k positions up down", "set k up", "left"),
        ("by k; lever k positions up down", "set k down", "right"),
    ],
)
def test_three_way_points_follow_their_lever(by, step, lie):
    engine = worked(f"{case('three-way').strip()} {by}", step, "enter West", "advance a", "vacate a", "advance W")
    assert state_of(engine.machine, "W", engine.state) == lie
    assert engine.machine.literal_of("W", "normal") == -engine.machine.literal_of("W", "reversed")
    assert [name for name in "lmr" if state_of(engine.machine, name, engine.state) == "occupied"] == [lie[0]]


def test_any_two_positions_of_three_way_points_conflict():
    routes = "route x flank W left; route y flank W right; route z flank W+; route same flank W left"
    assert Layout(read(case("three-way") + routes)).conflicts["x"] == {"y": "W", "z": "W"}


def test_a_side_follows_three_way_points_and_a_name_follows_a_comma():
    track = "section a b left m r; track a b; points W tip b normal m left r right left; signal A from a to b\n"
    named = read(
        track + "route x from A over W, left; route y from A over W left; route z from A to b overlap W left"
    ).named
    assert named["x"].path[1:] == (Is("W", "right"), Is("left", ""))
    assert named["y"].path[1:] == (Is("W", "left"), Is("r", ""))
    assert named["z"].overlap == (Is("W", "left"),)


def test_locks_hold_three_way_points():
    assert "restore W" not in worked(FAN, "set W left", "reverse rl").possible()
    assert {"reverse rl", "reverse rm"}.isdisjoint(worked(FAN, "set W right").possible())
    assert {"set W left", "set W right"}.isdisjoint(worked(FAN + "lock rm holds W", "reverse rm").possible())


def test_a_sequence_sets_three_way_points():
    blocksim.simulate(read(FAN), ["set W left", "expect W left", "expect refused set W right", "restore W"])
    with pytest.raises(blocksim.InputError, match="set W left, or set W right"):
        blocksim.simulate(read(FAN), ["reverse W"])


def test_the_table_and_the_plan_show_three_way_points(tmp_path):
    (tmp_path / "s.boda").write_text(FAN)
    assert run("export", tmp_path / "s.boda", "--csv", tmp_path / "t.csv").exit_code == 0
    assert [row.split(",")[2] for row in (tmp_path / "t.csv").read_text().splitlines()[1:]] == [
        "W left",
        "W+",
        "W right",
    ]
    level = DrawnPlan(Layout(read(FAN))).placing.level
    assert level["l"] < level["m"] < level["r"]


@pytest.mark.parametrize("word", ["fixed", "at", "stop", "left", "right", "in", "caution"])
@pytest.mark.parametrize(
    "text",
    [
        "section x @ y z; track x @ y; signal A from x to @; route r from A to y over @; measure x @: length 1 m",
        "section x @; points P tip x normal y reversed @; section y; signal A from x to P; route r from A over P @",
        "section x y @; track x y @; signal A from x to y; route r from A to y overlap @",
        "section @; points P in @; crossing X from a to b, c to d in @; section a b c d",
        "lever x @; signal A by @; points P by @; lock x needs @; lock @ holds x; slide S moved by x, @",
        "signal @; signal B; distant signal V for @; route r from B flank @; route q from @",
        "route @; route r; lock r excludes @",
        "end x @; section s; track s @; signal A from s to @",
        "points @; points Q; route r over Q+ @- ; route q flank Q+ @+",
    ],
)
def test_no_new_keyword_takes_a_name(text, word):
    assert word in read(text.replace("@", word)).named


@pytest.mark.parametrize("word", ["fixed", "at", "stop", "left", "right"])
def test_no_new_keyword_takes_a_position_or_a_name_from_a_table(word):
    station = read(f"lever k positions {word} other; signal A by k {word}; points P by k {word}")
    assert station.named["P"].lever == Is("k", word)
    assert word not in keywords()


def on_each_other(plan):
    """The pairs of pieces whose lines run together for more than a point."""
    drawn = [(name, line) for name, legs in plan.legs.items() for line in legs.values()]
    lines = [(name, *ends) for name, line in drawn for ends in pairwise(line)]
    found = []
    for (one, a, b), (other, *ends) in combinations([line for line in lines if line[1] != line[2]], 2):
        dx, dy = ((b[0] - a[0]) / dist(a, b), (b[1] - a[1]) / dist(a, b))
        if all(abs((x - a[0]) * dy - (y - a[1]) * dx) < 2 for x, y in ends):
            low, high = sorted((x - a[0]) * dx + (y - a[1]) * dy for x, y in ends)
            if min(high, dist(a, b)) - max(low, 0) > 1:
                found.append((one, other))
    return found


def yard(chance):
    """A main line with sidings and loops."""
    count, loops = chance.randint(2, 8), []
    lines = [f"end West; section {' '.join(f'm{n}' for n in range(count + 1))}; track West m0"]
    for n in range(count):
        facing, legs = chance.random() < 0.5, []
        for side in ["reversed"] if chance.random() < 0.8 else ["left", "right"]:
            if loops and not facing and chance.random() < 0.5:
                legs.append(f"{side} {loops.pop(chance.randrange(len(loops)))}")
                continue
            name = f"{side}{n}"
            legs.append(f"{side} {name}")
            lines.append(f"section {name}")
            if facing and chance.random() < 0.5:
                loops.append(name)
            else:
                lines.append(f"buffer B{name}; track {name} B{name}")
        tip, normal = (n, n + 1) if facing else (n + 1, n)
        lines.append(f"points W{n} tip m{tip} normal m{normal} {' '.join(legs)}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        *map(case, ["plan-overlap", "oval", "reversing-loop", "three-way", "plain-in-section", "group-overlap"]),
        TERMINUS,
        "section a s z; points P tip a normal s reversed Q; points Q tip z normal s reversed P",
        *(yard(random.Random(seed)) for seed in range(60)),
    ],
    ids=lambda text: "",
)
def test_no_track_is_drawn_on_another(text):
    plan = DrawnPlan(Layout(read(text)))
    assert plan.picture({}).startswith("<svg")
    assert on_each_other(plan) == []
