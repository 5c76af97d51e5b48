"""The rules that follow from the track alone, each seen refuted and then proved."""

from random import Random

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import CASES, LONG, TooManyStates, changed, enumerated_verdicts, refuted, verdicts
from support.random_layouts import random_layout

import blocksim

APART = "signal {} is never clear with a conflicting signal".format
IN_THE_WAY = "{} lies right and is locked in the way of a clear signal".format


def case(name):
    return (CASES / f"{name}.boda").read_text()


def broken(text):
    station = blocksim.loads(text)
    assert verdicts(station) == enumerated_verdicts(station)
    return {rule.name: rule.reason for rule in refuted(station)}


@pytest.mark.parametrize(
    ("name", "flaws", "cure"),
    [
        ("no-routes", {IN_THE_WAY("P"): "P moves in the way of clear signal A"}, "lock A reversed holds P"),
        (
            "opposing-signals",
            {
                APART("S"): "signal S is clear together with T (at b)",
                APART("T"): "signal T is clear together with S (at b)",
            },
            "lock S excludes T",
        ),
        (
            "routeless-signal",
            {
                APART("A"): "signal A is clear together with B (at X)",
                APART("B"): "signal B is clear together with A (at X)",
                IN_THE_WAY("W"): "W moves in the way of clear signal B",
            },
            "lock A excludes B; lock B holds W",
        ),
    ],
)
def test_signals_are_held_against_the_track_whatever_routes_are_declared(name, flaws, cure):
    assert broken(case(f"verdicts/{name}")) == flaws
    assert broken(case(f"verdicts/{name}") + cure) == {}


def test_a_signal_leads_where_the_points_lie_and_not_where_its_route_says():
    assert broken(case("verdicts/signals-lead"))[APART("A")] == "signal A is clear together with B (at W)"


def test_points_that_follow_a_signal_are_thrown_by_the_train_that_replaces_it():
    text = changed(case("verdicts/points-by-signal"), "lock W occupied holds A", "lock A reversed holds A")
    (rule,) = [rule for rule in refuted(text) if rule.name == IN_THE_WAY("W")]
    assert rule.trace[-1] == "advance west"


SHORT = """end West entry; end East North exit; section a b east north
track West a b; track east East; track north North
points W tip b normal east reversed north
signal A from a to b replaced by train
route r from A to b
lock A reversed needs r
lock b occupied or W occupied or east occupied or north occupied holds A normal
lock b occupied or W occupied holds W
"""


def test_a_route_written_too_short_hides_nothing_beyond_it():
    assert set(broken(SHORT)) == {IN_THE_WAY("W")}
    assert broken(SHORT + "lock r holds W") == {}


def test_trailing_points_must_lie_right_even_where_no_train_can_come():
    text = "end X Y exit; section a b c; buffer Z; track Z a; track b X; track c Y\n"
    text += "points W tip c normal a reversed b; signal A from a to W; lock A holds W\n"
    assert broken(text)[IN_THE_WAY("W")] == "W lies wrong in the way of clear signal A"
    assert IN_THE_WAY("W") not in broken(text + "lock A needs W+")


GROUP = """end One Two entry; end Out exit; section t1 t2 out
track One t1; track Two t2; track out Out
points W tip G normal t1 reversed t2; derailer G from W to out
signal N from t1 to W, t2 to W replaced by train
lock N reversed holds W
lock W occupied or G occupied holds W, G
lock W occupied or G occupied or out occupied holds N normal
assume "the track that the points lie for goes": pass N from t1 only when W+
assume "the track that the points lie for goes": pass N from t2 only when W-
"""


def test_a_group_signal_needs_one_open_way_and_is_no_rival_of_itself():
    assert "signal N is clear only while a way is open" in broken(GROUP)
    assert broken(GROUP + "lock N reversed needs G-") == {}


EIGHT = """section a1 a2 b1 b2; track a1 a2; track b1 b2
crossing X from a2 to b1, b2 to a1
signal A from a2 to X replaced by train; signal B from b2 to X replaced by train
lock X occupied or b1 occupied or b2 occupied holds A normal
lock X occupied or a1 occupied or a2 occupied holds B normal
"""


def test_signals_that_lead_one_train_twice_over_a_crossing_do_not_conflict():
    assert APART("A") not in broken(EIGHT)
    unchecked = changed(EIGHT, " or b1 occupied or b2 occupied").replace(" or a1 occupied or a2 occupied", "")
    assert {APART("A"), APART("B")} <= broken(unchecked).keys()


def test_a_ring_without_a_signal_is_followed_all_the_way_round():
    text = """end West entry; section a r1 r2 out; end East exit; track West a; track out East
    points P tip r1 normal r2 reversed a; points Q tip r1 normal r2 reversed out
    signal A from a to P replaced by train; lock A reversed needs P-
    """
    assert {IN_THE_WAY("P"), IN_THE_WAY("Q")} <= broken(text).keys()
    assert not {IN_THE_WAY("P"), IN_THE_WAY("Q")} & broken(text + "lock A reversed needs Q-").keys()


PASSING = """end West entry; end East exit; section a b c; track West a b c East
signal A from a to b shows clear when through replaced by train
signal B from b to c shows clear when through or on replaced by train
route through from A to East; route on from B to East
lock through excludes on
lock b occupied or c occupied holds through; lock c occupied holds on unset
"""


def test_a_route_works_the_signals_that_it_passes():
    assert broken(PASSING) == {}
    assert "route through can clear the signals that it passes" in broken(changed(PASSING, "through or on", "on"))


@LONG
@settings(max_examples=settings.default.max_examples // 2)
@given(st.integers(0, 2**32))
def test_on_random_track_the_verdicts_equal_the_enumerations(seed):
    try:
        compare_with_enumeration(seed)
    except TooManyStates:
        reject()


@pytest.mark.parametrize("seed", [2, 4, 7, 8])
def test_on_some_small_tracks_the_verdicts_equal_the_enumerations(seed):
    compare_with_enumeration(seed)


def compare_with_enumeration(seed):
    station = blocksim.loads(random_layout(Random(seed)).text())
    expected = enumerated_verdicts(station, limit=3000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("blocksim.search.traces.breadth_first", lambda *_: [])
        proof = blocksim.prove(station, explore=0, quick=True)
    assert {rule.name: rule.verdict for rule in proof.rules} == expected
    assert proof.certificate is None or blocksim.verify(station, proof.certificate) == []


def test_a_shunt_signal_before_a_reversing_loop_does_not_conflict_with_itself():
    station = blocksim.loads(
        "end E; section a b c; track E a; track b c; points W tip a normal b reversed c; shunt signal S from a to W"
    )
    assert next(h.verdict for h in blocksim.prove(station).hazards if h.hazard == "conflict") != "refuted"


def test_no_train_need_leave_at_the_end_where_a_route_of_one_piece_begins():
    station = blocksim.loads(
        "end West, East; section a b; track West a b East\n"
        "signal A from West to a replaced by train; signal B from a to b fixed; route r from A over a"
    )
    assert "a train can leave at West" not in [rule.name for rule in blocksim.prove(station).rules]
