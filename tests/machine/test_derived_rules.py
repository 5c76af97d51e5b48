"""Each derived rule is seen refuted on a broken station, and the enumeration agrees every time."""

import pytest
from support import STATIONS, changed, enumerated_verdicts, errors_in, library, refuted, verdicts

import blocksim


def broken(text):
    station = blocksim.loads(text)
    assert verdicts(station) == enumerated_verdicts(station)
    return {rule.name for rule in refuted(station)}


def line(name, middle):
    """One line of track with a signal and a route, over the given pieces."""
    return f"""
    end In{name} entry; end Out{name} exit; section {name}1 {name}2
    track In{name} {name}1; track {name}2 Out{name}
    signal S{name} from {name}1 to {middle[0]} replaced by train
    route {name} from S{name} to {name}2
    lock S{name} reversed needs {name}
    lock {" or ".join(f"{piece} occupied" for piece in (*middle, f"{name}2"))} holds {name}, S{name} normal
    """


DIAMOND = line("a", ["X"]) + line("b", ["X"]) + "crossing X from a1 to a2, b1 to b2\nlock a excludes b\n"


def test_two_routes_that_share_only_a_diamond_crossing():
    assert broken(DIAMOND) == set()
    assert broken(changed(DIAMOND, "lock a excludes b")) == {
        "route a is never set with a conflicting route",
        "route b is never set with a conflicting route",
        "signal Sa is never clear with a conflicting signal",
        "signal Sb is never clear with a conflicting signal",
    }
    # The first train on the crossing puts both signals back, unless nothing replaces them.
    unreplaced = changed(DIAMOND, "lock a excludes b").replace(" replaced by train", "")
    assert "no two trains meet in X" in broken(unreplaced)


def test_a_route_with_two_crossings_and_a_conflict_on_the_second():
    text = line("a", ["X", "Y"]) + line("b", ["X"]) + line("c", ["Y"])
    text += "crossing X from a1 to Y, b1 to b2\ncrossing Y from X to a2, c1 to c2\nlock a excludes b\n"
    assert refuted(text + "lock a excludes c") == []
    found = {rule.name: rule.reason for rule in refuted(text)}
    assert found["route a is never set with a conflicting route"] == "route a is set together with c (at Y)"
    assert "no two trains meet in Y" in found
    assert "no two trains meet in X" not in found


SCISSORS = (
    line("a", ["P1", "P2"])
    + line("b", ["P3", "P4"])
    + """lever w
    points P1 tip a1 normal P2 reversed X by w; points P2 tip a2 normal P1 reversed X by w
    points P3 tip b1 normal P4 reversed X by w; points P4 tip b2 normal P3 reversed X by w
    crossing X from P1 to P4, P3 to P2
    lock a needs w normal
    lock b needs w normal
    """
)


def test_a_double_crossover_thrown_while_a_train_is_on_its_other_half():
    assert broken(SCISSORS) == set()
    careless = changed(SCISSORS, "lock P3 occupied or P4 occupied or b2 occupied holds b,", "lock b2 occupied holds")
    found = {rule.name for rule in refuted(careless + "lock P1 occupied or P2 occupied holds w")}
    assert "P3 never moves under a train or ahead of an admitted one" in found
    assert "P4 never moves under a train or ahead of an admitted one" in found


def test_two_posts_acting_at_the_same_instant():
    """Each takes the line if the other's field shows free, and both see that before either has cranked."""
    post = "post {0} {{ field m free; key T blocks m works u; (u) E m -/c; lock {1}.m blocked holds T up }}\n"
    text = post.format("A", "B") + post.format("B", "A") + 'never "both take the line": A.m blocked and B.m blocked'
    station = blocksim.loads(text)
    assert blocksim.simulate(station, "block A.T").why("press B.T")
    simulation = blocksim.Simulation(station)
    for priority, step in enumerate(["press {}.T", "crank {}"]):
        for name in "AB":
            simulation.schedule(step.format(name), 10, priority)
    assert "both take the line" in simulation.run()[-1].broken
    assert broken(text) == {"both take the line"}


@pytest.mark.parametrize("order", [("reverse X.Inner.out1", "press A.Tp"), ("press A.Tp", "reverse X.Inner.out1")])
def test_permission_handed_back_while_an_exit_route_is_being_set(order):
    assert blocksim.simulate(library("single-track"), order[0]).why(order[1])
    flawed = blocksim.simulate(library("flawed/single-track-no-rod"), [*order, "crank A", "reverse Y.Inner.out1"])
    assert "route X.Inner.out1 is never set with a conflicting route" in flawed.log[-1].broken


JUNCTION = (STATIONS / "junction.boda").read_text()


@pytest.mark.parametrize(
    ("old", "new", "rule", "reason"),
    [
        ("W3+, G+", "W3+", "while signal C is clear for c", "G is"),
        ("a2 needs W1-, W2-", "a2 needs W1-", "while signal A is clear for a2", "W2 is"),
        ("lock a1 needs W1+", "lock W1- holds a1 unset", "while signal A is clear for a1", "W1 is thrown"),
        ("ka left needs a1", "ka left needs a1 or a2", "signal A is clear only for a route", "calls for branch"),
        ("lock B reversed needs b", "", "signal B is clear only for a route", "none of its routes set"),
        ("branch when ka right", "branch when ka", "signal A is clear only for a route", "together with branch"),
        ("lock a1 needs W1+", "lock a1 needs W1+, b, c", "route a1 can be used", "no sequence"),
        ("lock C reversed needs c", "lock C reversed needs c, b", "signal C can show clear", "no sequence"),
        (
            "lock ka left needs a1",
            "lock ka left needs a1, approach empty\nlock ka left needs a2",
            "a train can leave at ToCoast",
            "no",
        ),
    ],
)
def test_a_broken_junction_is_refuted(old, new, rule, reason):
    assert any(v.name.startswith(rule) and reason in v.reason for v in refuted(changed(JUNCTION, old, new)))


SLIP = """end A C entry; end B D exit; section a b c d; track A a; track b B; track C c; track d D
slip K from a to b, c to d
signal Sa from a to K; signal Sc from c to K
route straight from Sa to b; route curved from Sc to b"""


def test_trains_follow_a_slip():
    sequence = "enter C; reverse K; reverse Sc; run c to b; expect b occupied"
    assert blocksim.simulate(blocksim.loads(SLIP), sequence).holds("K empty and c empty")
    single = blocksim.loads(changed(changed(SLIP, "slip K", "single slip K"), "; route curved from Sc to b"))
    last = blocksim.simulate(single, "enter C; reverse K; reverse Sc; run c to b").log[-1]
    assert "no train runs through K lying wrong" in last.broken


def test_a_derailer_stops_a_train():
    text = "end A entry; buffer Z; section a b; track A a; track b Z; derailer G from a to b"
    station = blocksim.loads(text)
    assert "no train runs through G lying wrong" in blocksim.simulate(station, "enter A; advance a").log[-1].broken
    assert blocksim.simulate(station, "enter A; reverse G; run a to b; turn b; run b to a").holds("a occupied")


def test_a_train_covers_two_sections_and_no_more():
    simulation = blocksim.simulate(blocksim.loads(DIAMOND), "enter Ina; reverse a; reverse Sa; advance a1")
    assert simulation.holds("a1 occupied and X occupied and Sa stop and Sa passed")
    assert simulation.why("advance X")


OVERLAP = """end A entry; end Z Y exit; section a b z y; track A a b; track z Z; track y Y
points W tip b normal z reversed y
signal S from a to b; signal N from b to W; signal F from y to W
route in from S to N overlap W+; route on from N to z; route back from F to b"""


def test_an_overlap_conflicts_with_all_but_the_route_that_continues():
    text = OVERLAP.replace("route in ", "route home ")
    conflicts = blocksim.Simulation(blocksim.loads(text))._engine.machine.layout.conflicts
    assert set(conflicts["home"]) == {"back"}


def test_points_in_one_section_conflict_though_the_paths_do_not_touch():
    text = changed(
        changed(SCISSORS, "reversed X by w", "reversed X by w in throat"), "lever w", "lever w; section throat"
    )
    assert {"route a is never set with a conflicting route", "no two trains meet in throat"} <= broken(text)


@pytest.mark.parametrize(
    ("old", "new", "kind", "words"),
    [
        ("from A to coastward", "from A to townward", "impossible-route", "to section townward"),
        (
            "from A to coastward",
            "from A over W1- to coastward",
            "impossible-route",
            "from W1 reversed to section coast",
        ),
        ("from A to coastward", "from A", "ambiguous-route", "at W1"),
        ("townward flank W1+", "townward flank W2-", "impossible-route", "needs W2 both ways"),
        ("signal B from coast to X", "signal B from coast to W2", "wrong-track", "coast does not meet W2"),
        ("track Town approach", "track Town approach hills", "wrong-track", "branches only at points"),
        ("track siding Stop", "track siding W1", "wrong-track", "no leg of W1 leads back"),
    ],
)
def test_what_the_track_does_not_allow_names_the_place(old, new, kind, words):
    assert any(error.kind == kind and words in str(error) for error in errors_in(changed(JUNCTION, old, new)))


def test_a_stuck_apparatus_is_reported_with_its_sequence_and_the_extent_of_the_search():
    standstill = blocksim.prove(library("boda-93")).standstill
    assert (standstill.overlapping, standstill.complete) == (True, False)
    assert f"up to {standstill.depth} steps" in standstill.message
    assert blocksim.simulate(library("boda-93"), standstill.trace).holds("S.m1 blocked and A.m1 blocked")
    latch = blocksim.prove(blocksim.loads("lever a\nlock a holds a reversed")).standstill
    assert (latch.trace, latch.overlapping, latch.complete) == (("reverse a",), False, True)
    assert blocksim.prove(library("blazek")).standstill.message.startswith("The apparatus can always return")
