"""An overlap lasts until its train is known to have stopped, and a timer or the rule book can tell that."""

import pytest
from support import CASES, changed, errors_in, refuted

import blocksim
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.traffic.advice import Advisor
from blocksim.station.steps import Step

JUNCTION = """
end West Branch entry; end East exit
section approach platform side beyond
track West approach platform; track Branch side; track beyond East
points J tip beyond normal platform reversed side
signal A from approach to platform replaced by train
signal B from platform to J replaced by train
signal C from side to J replaced by train
lock A needs J+; lock B needs J+; lock C needs J-
lock J occupied holds J
lock platform occupied or J occupied holds A normal
lock J occupied or beyond occupied holds B normal, C normal
"""
IN_FULL = JUNCTION + "require overlap\n"
ROUTE = "route a from A to B overlap J+; lock A needs a\n"
DECLARED = IN_FULL + ROUTE
TIMER = "timed release T before B\nlock T running holds J\n"
SEEN = 'assume "seen to stand": reverse J only when not B approached\n'
ARRIVAL = ["enter West", "reverse A", "run approach to platform", "restore A"]

either_way = pytest.mark.parametrize("text", [IN_FULL, DECLARED], ids=["in full", "declared"])


def flaws(text, **options):
    """Returns why the safety rules that are refuted are so, or the one that holds a declared overlap if it is."""
    broken = [rule for rule in refuted(text, **options) if rule.safety]
    declared = [rule for rule in broken if rule.name == "the overlap of route a is held until its train has stopped"]
    return [rule.reason for rule in declared or broken]


def runs(text, *steps):
    blocksim.simulate(blocksim.loads(text), list(steps))


def state_after(machine, *steps):
    engine = Engine(machine)
    for step in steps:
        perform(engine, Step.parse(step))
    return engine.state


@either_way
def test_being_wholly_in_the_last_section_frees_nothing(text):
    (reason,) = flaws(text + "lock approach occupied and platform occupied holds J")
    assert "not known to have stopped" in reason
    assert '"timed release T before B"' in reason


@either_way
@pytest.mark.parametrize("cure", [TIMER, SEEN, "lock platform occupied holds J"], ids=["timer", "rule book", "lock"])
def test_it_can_be_held_for_long_enough(text, cure):
    assert not flaws(text + cure, require=["long-train"])


@either_way
def test_a_timer_that_holds_nothing_is_no_cure(text):
    (reason,) = flaws(text + "timed release T before B")
    assert 'while "T running"' in reason


@either_way
def test_the_timer_of_another_signal_is_no_cure(text):
    assert flaws(text + changed(TIMER, "before B", "before C"))


def test_a_declared_overlap_that_is_freed_as_the_train_arrives_is_open_but_counts_only_on_request():
    proof = blocksim.prove(blocksim.loads(JUNCTION + ROUTE + "lock approach occupied and platform occupied holds J"))
    (overlap,) = [hazard for hazard in proof.hazards if hazard.hazard == "overlap"]
    assert (proof.verdict, overlap.verdict, overlap.required) == ("proved", "refuted", False)
    assert flaws(JUNCTION + ROUTE)


def test_the_sound_case_of_the_principle():
    assert not flaws((CASES / "principles" / "overlap-let-go-sound.boda").read_text())


def test_the_points_of_a_declared_overlap_stay_though_nothing_else_can_use_them():
    text = DECLARED + "lock platform occupied holds C normal\n"
    (reason,) = flaws(text)
    assert "J is thrown in the overlap of route a" in reason
    assert not flaws(changed(text, " overlap J+"), require=["overlap"])


def test_the_flank_of_a_declared_overlap_is_held_with_it():
    text = changed(DECLARED + TIMER, "reversed side", "reversed D; derailer D from side to J")
    text = changed(changed(text, "side to J replaced", "side to D replaced"), "overlap J+", "flank D+ overlap J+")
    text += "lock A needs D+; lock C needs D-; lock D occupied holds D, J, C normal\n"
    (reason,) = flaws(text)
    assert "D is thrown on the flank of the overlap of route a" in reason
    assert not flaws(text + "lock T running holds D")


def test_a_train_that_starts_inside_the_section_of_its_signal_is_not_overlooked():
    text = changed(
        IN_FULL, "section approach platform side", "section both; section approach platform in both; section side"
    )
    text = changed(text, "lock platform occupied or", "lock platform occupied or beyond occupied or")
    assert any("not known to have stopped at B" in reason for reason in flaws(text))
    assert not flaws(text + TIMER)


def test_all_the_section_beyond_an_inner_signal_is_its_overlap():
    text = """
    end West entry; end East exit; section approach whole; section first second third in whole
    track West approach first second third East
    signal A from approach to first replaced by train; signal B from first to second replaced by train
    lock first occupied or second occupied holds A normal; require overlap
    """
    assert any("a train is in third, just beyond signal B" in reason for reason in flaws(text))


def test_a_train_that_has_slid_past_its_signal_and_is_set_back_has_stood():
    steps = [*ARRIVAL, "reverse B", "sight B", "restore B", "slide B", "expect refused reverse J", "setback B"]
    runs(IN_FULL + SEEN + "require approach", *steps, "reverse J")


# The timer


def test_the_timer_holds_until_its_time_is_out():
    runs(IN_FULL + TIMER, *ARRIVAL, "expect T running", "expect refused reverse J", "expire T", "reverse J")


def test_a_train_that_goes_on_stops_the_timer():
    runs(IN_FULL + TIMER, *ARRIVAL, "reverse B", "expect T running", "advance platform", "expect T idle")


TWO_WAY = """
end West East; section west near platform east; track West west near platform east East
signal A from west to near; signal B from platform to east; signal F from east to platform
timed release T before B
"""
RELEASED = TWO_WAY + "route a from A to B; sectional release\n"


@pytest.mark.parametrize(
    ("text", "steps", "starts"),
    [
        (TWO_WAY, ["report near occupied"], True),
        (TWO_WAY, ["report east occupied"], False),
        (RELEASED, ["reverse a", "reverse A", "report west occupied", "report near occupied"], True),
        (RELEASED, ["report near occupied"], False),
    ],
)
def test_the_timer_starts_only_for_a_train_that_heads_for_its_signal(text, steps, starts):
    machine = compile_interlocking(blocksim.loads(text))
    state = state_after(machine, *steps, "report platform occupied")
    assert (machine.literal_of("T", "running") in state) == starts


def test_a_loss_of_detection_does_not_stop_the_timer():
    machine = compile_interlocking(blocksim.loads(TWO_WAY))
    state = state_after(machine, "report near occupied", "report platform occupied", "report platform empty")
    assert machine.literal_of("T", "running") in state


def test_the_time_starts_anew_for_each_train():
    text = changed(TWO_WAY, "near platform east;", "near east; section platform turning;") + "duration T: 60 s"
    there = ["run near to platform"]
    back = ["turn platform", "run platform to west", "advance west"]
    first = ["at 08:00:00 enter West", "reverse A", "run west to near", *there, *back]
    second = ["at 08:00:40 enter West", "run west to near", *there]
    runs(text, *first, *second, "at 08:01:30 restore A", "expect T running", "at 08:01:41 reverse A", "expect T idle")


# The rule book


def test_the_rule_book_waits_until_the_train_is_seen_to_stand():
    runs(IN_FULL + SEEN, *ARRIVAL, "expect refused reverse J", "halt platform", "reverse J")


def test_no_apparatus_can_tell_that_a_train_stands():
    assert errors_in(JUNCTION + "lock B approached holds J")


# Simulated operators


def test_the_advice_is_to_wait_for_the_timer():
    machine = compile_station(blocksim.loads(IN_FULL + TIMER))
    steps = Advisor(machine).clear(state_after(machine, *ARRIVAL), "C")
    assert [str(step) for step in steps] == ["wait", "reverse J", "reverse C"]


def delay_of_branch_train(text, first_ends_at, tmp_path):
    timetable = tmp_path / "day.csv"
    timetable.write_text(f"Train;From;To;Time\n1;West;{first_ends_at};08:00\n2;Branch;East;08:00:40\n")
    _, second = blocksim.run_traffic(blocksim.loads(text), timetable).trains
    return second.delay


def test_in_traffic_the_wait_is_as_long_as_the_timer_or_the_stopping(tmp_path):
    timed = [IN_FULL + TIMER + f"duration T: {seconds} s" for seconds in (100, 300)]
    short, long = (delay_of_branch_train(text, "platform", tmp_path) for text in timed)
    assert long - short == pytest.approx(200, abs=1)
    assert 0 < delay_of_branch_train(IN_FULL + SEEN, "platform", tmp_path) < short


def test_in_traffic_nobody_waits_for_the_timer_of_a_train_that_has_gone_on(tmp_path):
    timed = [IN_FULL + TIMER + f"duration T: {seconds} s" for seconds in (300, 900)]
    short, long = (delay_of_branch_train(text, "East", tmp_path) for text in timed)
    assert short == long
