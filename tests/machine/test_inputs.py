"""The interlocking sees only its inputs, and is the same with trains as without."""

import random
from pathlib import Path

import pytest

import blocksim
from blocksim.language.sequence import parse_sequence
from blocksim.machine import compile as compiler
from blocksim.machine.builder import SeparationError
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.elements import Variable
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import play
from blocksim.station.conditions import Is
from blocksim.station.steps import Step

CASES = Path(__file__).parents[1] / "cases" / "principles"
LIBRARY = sorted((Path(__file__).parents[2] / "stations").glob("*.boda"))

LINE = """
end West entry; end X Y exit
section berth near main branch
track West berth near; track main X; track branch Y
points P tip near normal main reversed branch
signal A from berth to near replaced by train
route a1 from A to X; route a2 from A to Y
sectional release
lock a1 needs P+; lock a2 needs P-
lock A reversed needs a1 or a2
timed release T after A
lock T running holds a1 set, a2 set
"""
BOTH_WAYS = """
end West East
section w s1 s2 s3 e
track West w s1 s2 s3 e East
direction relays on s1 s2 s3
"""


def run(text, *steps):
    """Takes the steps on the interlocking alone. Returns a function that tells whether "part state" holds then."""
    machine, state = compile_interlocking(blocksim.loads(text)), frozenset()
    for step in steps:
        possible = [a for a in machine.steps[Step.parse(step)] if machine.logic.holds(a.guard, state)]
        assert possible, f"{step} is refused"
        state = machine.after(possible[0], state)
    return lambda atom: machine.logic.holds(machine.literal(Is(*atom.split())), state)


def shows(*changes):
    return [f"report {change[1:]} {'occupied' if change[0] == '+' else 'empty'}" for change in changes]


# The compiler keeps the parts apart


def with_a_further_stage(monkeypatch, stage):
    usual = compiler._fit_locks
    monkeypatch.setattr(compiler, "_fit_locks", lambda builder: (stage(builder), usual(builder)))
    return compile_station(blocksim.loads(LINE + "lever spare\n"))


def test_a_term_that_reads_the_railway_is_refused(monkeypatch):
    with pytest.raises(SeparationError, match='reads "main approached"'):
        with_a_further_stage(monkeypatch, lambda builder: builder.sensed_state("main", "approached"))


def test_a_train_that_changes_the_interlocking_directly_is_refused(monkeypatch):
    def stage(builder):
        builder.clearing["near", "P"][0].also_makes(builder.state("spare", "reversed"))

    with pytest.raises(SeparationError, match='"vacate near" changes "spare reversed"'):
        with_a_further_stage(monkeypatch, stage)


def test_a_lock_that_reads_what_no_input_tells_is_refused(monkeypatch):
    def stage(builder):
        unseen = builder.variable(Variable("(driver)", "is asleep", "", "phase", "railway"))
        builder.known_as[Step("reverse", "spare")][0].needs(unseen, "")

    with pytest.raises(SeparationError, match="through no input"):
        with_a_further_stage(monkeypatch, stage)


def own_state(machine, state):
    return {machine.label(variable) for variable in state if machine.variables[variable].component == "interlocking"}


def what_is_told(trains, alone, action, before, after):
    """Returns the steps by which the interlocking alone learns of an action of the railway."""
    holds, inputs = trains.logic.holds, trains.interlocking
    shown = {**inputs.inputs, **{Is(piece, "occupied"): bar for piece, bar in inputs.bars.items()}}
    shown |= {Is(piece, "empty"): -bar for piece, bar in inputs.bars.items()}
    changed = [atom for atom, literal in shown.items() if holds(literal, after) and not holds(literal, before)]
    reports = [Step("report", *(atom.part, atom.state)) for atom in sorted(changed, key=lambda a: a.state == "empty")]
    names = [name for name, actions in trains.names.items() if action in actions and name in alone.steps]
    first = [name for name in names if name.verb == "report"]
    over = [name.part for name, actions in trains.names.items() if name.verb == "over" and action in actions]
    pulses = [Step("report", part, state) for part in over for state in ("pressed", "idle")]
    steps = [*first, *(step for step in reports if step.part not in over), *pulses]
    return [step for step in steps if step in alone.steps] + [name for name in names if name not in first]


def random_run(machine):
    dice, state = random.Random(24), frozenset()
    for _ in range(200):
        possible = [action for action in machine.actions if action.effects and machine.logic.holds(action.guard, state)]
        of_trains = [action for action in possible if action.component == "railway"]
        action = dice.choice(of_trains if of_trains and dice.random() < 0.4 else possible)
        state = machine.after(action, state)
        yield action


def played(machine, steps):
    """Returns the engine after a sequence, which must run as written."""
    engine = Engine(machine, watch=False)
    assert not [line.failure for line in play(engine, parse_sequence(steps, machine.station)) if line.failure]
    return engine


def assert_follows(trains, alone, actions):
    state, mirrored = frozenset(), frozenset()
    for action in actions:
        before, state = state, trains.after(action, state)
        if action.component == "interlocking":
            (same,) = [a for a in alone.steps[action.step] if alone.logic.holds(a.guard, mirrored)]
            mirrored = alone.after(same, mirrored)
        for step in what_is_told(trains, alone, action, before, state):
            if action.component == "railway" or step.detail == "moving":
                mirrored = alone.after(alone.steps[step][0], mirrored)
        assert own_state(alone, mirrored) == own_state(trains, state), action.step


@pytest.mark.parametrize("path", [*LIBRARY, *sorted(CASES.glob("*-sound.boda"))], ids=lambda path: path.stem)
def test_the_interlocking_alone_follows_every_run_with_trains(path, monkeypatch):
    check = compiler.check_separation

    def keep_names(builder):
        builder.machine.names = builder.known_as
        check(builder)

    monkeypatch.setattr(compiler, "check_separation", keep_names)
    station = blocksim.load(path)
    trains, alone = compile_station(station, rules=False), compile_interlocking(station)
    assert_follows(trains, alone, random_run(trains))
    if path.with_suffix(".ops").exists():
        engine = Engine(trains, watch=False)
        lines = parse_sequence(path.with_suffix(".ops").read_text(encoding="utf-8"), station)
        assert list(play(engine, lines))  # It stops at the first fault that it injects.
        assert_follows(trains, alone, [entry.action for entry in engine.log])


# Sectional release


TAKEN_OVER = ["reverse a1", "reverse A", *shows("+berth", "+near"), "restore A", "restore a1"]


def test_a_route_is_released_by_its_track_circuits_in_turn():
    assert run(LINE, *TAKEN_OVER, *shows("-berth", "+P", "-near", "+main"))("P locked")
    holds = run(LINE, *TAKEN_OVER, *shows("-berth", "+P", "-near", "+main", "-P"))
    assert not holds("P locked") and not holds("main awaiting") and holds("main locked")


@pytest.mark.parametrize("flicker", [["+P", "-P"], ["+P", "+main", "-P", "-main"], ["+P", "-near", "+near", "-P"]])
def test_a_flicker_ahead_of_the_train_frees_nothing(flicker):
    holds = run(LINE, *TAKEN_OVER, *shows(*flicker))
    assert holds("P locked") and holds("main locked")


def test_a_wagon_beyond_the_signal_puts_it_back_and_frees_nothing():
    holds = run(LINE, "reverse a1", "reverse A", *shows("+near"))
    assert holds("A stop") and holds("T running") and not holds("P awaiting")


def test_a_route_is_released_although_wagons_stay_behind():
    leaving = shows("+P", "-near", "+main", "-P", "-main")
    assert run(LINE, *TAKEN_OVER, *leaving)("near locked")
    holds = run(LINE + "wagons in berth\n", *TAKEN_OVER, *leaving)
    assert not any(holds(f"{name} locked") for name in ("near", "P", "main"))


def test_points_stay_locked_while_wagons_are_in_their_track_circuit():
    station = blocksim.load(CASES / "wagons-in-track-circuit.boda")
    steps = (CASES / "wagons-in-track-circuit.ops").read_text().replace("reverse P", "expect refused reverse P")
    assert played(compile_station(station), steps).log


def test_points_stay_locked_while_a_train_is_anywhere_in_their_track_circuit():
    station = blocksim.loads(
        (CASES / "one-track-circuit-track.boda").read_text() + "route a1 from A to link\nsectional release\n"
    )
    steps = (CASES / "one-track-circuit.ops").read_text().replace("reverse P", "expect refused reverse P")
    assert played(compile_station(station), steps).log


# Direction relays


def test_direction_relays_tell_a_following_train_from_the_one_before():
    holds = run(BOTH_WAYS, *shows("+w", "+s1", "-w", "+s2", "-s1", "+s3", "-s2", "+w", "+s1", "-w", "+s2"))
    assert holds("s2 forward") and not holds("s2 backward")


def test_a_wagon_put_on_by_hand_has_both_directions():
    holds = run(BOTH_WAYS, *shows("+s2"))
    assert holds("s2 forward") and holds("s2 backward")


# Signals, timers and detection


@pytest.mark.parametrize("signal", ["replaced by train", ""])
def test_a_replaced_signal_stays_at_stop_until_it_is_worked_again(signal):
    text = LINE.replace("replaced by train", signal) + "replace A when a1 and main occupied\n"
    steps = ["reverse a1", "reverse A", *shows("+branch")]
    assert run(text, *steps)("A clear")
    assert run(text, *steps, *shows("+main", "-main"))("A stop")
    assert run(text, *steps, *shows("+main"), "restore A", "reverse A", *shows("-main"))("A stop")
    assert run(text, *steps, *shows("+main", "-main"), "restore A", "reverse A")("A clear")


def test_a_signal_with_no_lever_clears_again_by_itself():
    text = "section a b c\ntrack a b c\nsignal A from a to b shows clear when b empty\nreplace A when c occupied\n"
    assert run(text, *shows("+c"))("A stop")
    assert run(text, *shows("+c", "-c"))("A clear")


def test_a_timer_runs_out_only_under_its_condition():
    text = LINE.replace("after A", "after A when near empty")
    steps = ["reverse a1", "reverse A", "restore A", *shows("+berth", "+near")]
    with pytest.raises(AssertionError, match="expire T is refused"):
        run(text, *steps, "expire T")
    assert run(text, *steps, *shows("-near"), "expire T")("T idle")


def test_points_that_lose_their_detection_stay_locked():
    text = LINE + "slow points P\nreplace A when a1 and not P+\n"
    steps = ["reverse a1", "reverse A", "report P moving"]
    assert run(text, *steps)("A stop")
    with pytest.raises(AssertionError, match="reverse P is refused"):
        run(text, *steps, "reverse P")


def test_detection_counts_only_where_the_lever_agrees():
    text = LINE + "slow points P\n"
    assert run(text, "report P reversed")("P moving")
    assert run(text, "reverse P")("P moving")
    assert run(text, "reverse P", "report P reversed")("P reversed")


def test_a_replacement_does_not_disarm_a_lock_on_the_signal():
    text = LINE.replace("lock A reversed needs a1 or a2", "lever k\nlock A clear needs k\nreplace A when k normal")
    for steps in (["reverse A"], ["reverse k", "reverse A", "restore k"]):
        with pytest.raises(AssertionError, match=f"{steps[-1]} is refused"):
            run(text, *steps)


def test_a_replacement_can_name_a_route_that_the_signal_lever_sets():
    text = "section a b\ntrack a b\nsignal A from a to b\nroute r from A over b when A reversed\n"
    assert run(text + "replace A when r set and b occupied", "reverse A", *shows("+b"))("A stop")


# What is said of it


def test_a_detector_of_a_single_piece_is_taken_on_trust():
    text = (CASES / "one-track-circuit-sound.boda").read_text()
    assert not [title for title in blocksim.prove(blocksim.loads(text)).trusted if "detector" in title]
    asking = blocksim.loads(text + "lock link occupied holds P\n")
    assert [title for title in blocksim.prove(asking).trusted if "detector" in title]


def test_a_timer_that_a_flicker_would_stop_is_named_unless_sectional_release_takes_over():
    def notes(text):
        return compile_station(blocksim.loads(text)).monitor.model_limits["approach"]

    assert not [note for note in notes(LINE) if "flicker" in note]
    assert [note for note in notes(LINE.replace("sectional release", "lock P occupied holds P")) if "flicker" in note]


def test_detectors_of_single_pieces_do_not_stand_in_for_their_track_circuit():
    station = blocksim.loads(
        "end E entry; end X Y exit; section throat; section a b c; section n in throat\n"
        "points P tip n normal b reversed c in throat\ntrack E a n; track b X; track c Y\n"
        "lock P occupied holds P\nlock n occupied holds P\n"
    )
    rule = blocksim.prove(station, require=["fail-safe"])["P is never driven while its track circuit shows occupied"]
    assert rule.trace == ("report throat occupied", "reverse P")
