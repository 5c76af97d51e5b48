"""Trains may work a level crossing by themselves, and no unsafe station gets through by that."""

import pytest
from support import CASES, changed, refuted

import blocksim


def case(name):
    return (CASES / "principles" / f"{name}.boda").read_text()


CLOSED = "LC is closed to the road for each train"
STRIKE_IN = "strike occupied or near occupied or road occupied"
LINE = case("automatic-crossing").partition("never ")[0]
BOTH_WAYS = """end West East; section wa west road east ea; track West wa west road east ea East
signal A from wa to west replaced by train; signal B from ea to east replaced by train
level crossing LC on road when """
JUNCTION = """end West North entry; end East exit; section wa na main branch road
track West wa main; track North na branch; track road East
points P tip road normal main reversed branch
signal A from wa to main replaced by train; signal B from na to branch replaced by train
level crossing LC on road when """


def closed_when(condition):
    return changed(LINE, f"when {STRIKE_IN}", f"when {condition}")


def is_open(text):
    return CLOSED in [rule.name for rule in refuted(text)]


def hazard(text, name):
    return next(entry for entry in blocksim.prove(blocksim.loads(text), explore=0).hazards if entry.hazard == name)


@pytest.mark.parametrize("name", ["automatic-crossing", "crossing-closed-by-berth"])
def test_it_is_proved_and_the_verdict_says_what_is_assumed(name):
    assert not refuted(case(name) + "require long-train\n")
    entry = hazard(case(name), "level-crossing")
    assert entry.verdict == "proved"
    assert any("warning is long enough is assumed" in note for note in entry.notes)


def test_a_crossing_without_a_strike_in_is_refuted():
    assert is_open(case("automatic-crossing-unsafe"))


def test_the_condition_may_be_written_with_empty():
    assert not refuted(closed_when("not (near empty and road empty)"))


@pytest.mark.parametrize(
    "condition",
    [
        "strike occupied or road occupied",
        "strike occupied or near occupied",
        "beyond occupied or road occupied",
        "(near occupied or road occupied) and beyond occupied",
        "near occupied and not strike occupied or road occupied",
        "near occupied or road occupied and beyond empty",
        "near occupied and A clear or road occupied",
        "gates or approach occupied or road occupied",
        "gates and near occupied or road occupied",
        "(near occupied or road occupied) and not gates",
    ],
)
def test_a_condition_with_a_hole_is_refuted(condition):
    assert is_open(closed_when(condition) + "lever gates\n")


@pytest.mark.parametrize("track", ["road occupied", "yard occupied", "not approach occupied and road occupied"])
def test_track_that_gives_no_warning_does_not_let_the_signal_off(track):
    text = closed_when(f"gates or {track}") + "lever gates; section yard\n"
    text += "lock plain occupied or strike occupied or near occupied or road occupied holds gates\n"
    text += 'assume "drivers look at the gates": pass A only when gates reversed\n'
    assert [rule.reason for rule in refuted(text) if "clear signal A" in rule.reason]


def test_each_direction_needs_its_own_strike_in():
    assert is_open(BOTH_WAYS + "west occupied or road occupied")
    assert not is_open(BOTH_WAYS + "west occupied or road occupied or east occupied")


def test_a_side_without_a_strike_in_is_still_held_to_its_signal():
    rules = refuted(BOTH_WAYS + "west occupied or road occupied or B passed")
    assert any("clear signal B" in rule.reason for rule in rules if rule.name == CLOSED)


def test_points_just_before_the_road_are_the_piece_before():
    assert is_open(JUNCTION + "main occupied or branch occupied or road occupied")
    assert is_open(JUNCTION + "P occupied and P normal or road occupied")
    assert not is_open(JUNCTION + "P occupied or road occupied")


def test_a_train_that_turns_before_the_road_is_seen():
    text = changed(LINE, "strike near road beyond\ntrack", "strike near road; section beyond turning\ntrack")
    assert is_open(text)


def test_a_signal_at_the_edge_of_the_road_is_held_to_the_crossing():
    assert is_open(LINE + "signal B from near to road\n")
    assert is_open(LINE + "shunt signal B from near to road\n")


def test_slow_barriers_are_refuted_if_no_signal_waits_for_them():
    assert is_open(LINE + "slow barriers LC\n")


def test_a_long_train_must_not_open_the_road_under_its_tail():
    text = closed_when("near occupied or road occupied and not (beyond occupied and last occupied)")
    text = changed(text, "beyond East", "beyond last East") + "section last; lock last occupied holds A normal\n"
    assert not refuted(text)
    assert hazard(text + "require long-train\n", "long-train").verdict == "refuted"


def test_only_a_crossing_that_nobody_can_open_is_let_off_approach():
    assert hazard(LINE + "require approach\n", "approach").verdict in ("proved", "absent")
    assert hazard(case("crossing-closed-by-berth") + "require approach\n", "approach").verdict == "refuted"


def test_a_road_at_the_edge_of_the_plan_is_named():
    text = "end West entry; end East exit; section road; track West road East\n"
    text += "level crossing LC on road when road occupied\n"
    assert any("before West is not in the station" in note for note in hazard(text, "level-crossing").notes)
