"""Trains that can never leave are found and named, and no others are."""

import random

import pytest
from support import CASES, LONG, library, run, run_json
from support.random_layouts import random_layout

import blocksim

DEAD_END = CASES / "principles" / "dead-end-deadlock.boda"
SPARE_LEVERS = "".join(f"\nlever spare{number}" for number in range(20))

TERMINUS = """
end West entry; buffer Stop
section approach platform
track West approach platform Stop
signal A from approach to platform replaced by train
signal Board from platform to approach fixed
lock platform occupied holds A normal
"""

RING = """
section a b c
track a b c a
signal A from a to b shows clear when b empty
signal B from b to c shows clear when c empty
signal C from c to a shows clear when a empty
"""

ONE_SHOT = """
end West entry; end East exit
section a b
track West a b East
signal A from a to b replaced by train
lock a occupied or b occupied holds A normal
"""


def fewest_trains_after(station, trace):
    """The fewest trains that are left in any state which can follow a sequence, by working the engine."""
    engine = blocksim.simulate(station, trace)._engine
    states = [frozenset(engine.state)]
    seen = set(states)
    for state in states:
        engine.state = set(state)
        for step in engine.possible():
            entry_count = len(engine.log)
            engine.take(step)
            after = frozenset(engine.state)
            engine.undo(entry_count)
            if after not in seen:
                seen.add(after)
                states.append(after)
    return min(len(state & engine.machine.railway.train_variables) for state in states)


def test_the_json_has_a_deadlock_that_replays_and_the_status_stays():
    status, found = run_json("prove", DEAD_END)
    assert (status, found["verdict"], found["deadlock"]["places"]) == (0, "proved", ["b1", "b2"])
    assert fewest_trains_after(blocksim.load(DEAD_END), found["deadlock"]["trace"]) == 2


def test_the_text_and_the_report_name_the_trains(tmp_path):
    text = " ".join(run("prove", DEAD_END, "--report", tmp_path / "report.html").stdout.split())
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for shown in (text, report):
        assert "the train in b1 (before signal F) and the train in b2 (heading for Stop) can never leave" in shown
        assert "The search covered all" in shown
        assert "can always return to rest" not in shown
    assert 'id="deadlock"' in report


def test_a_deadlock_is_found_beyond_the_states_that_are_explored():
    proof = blocksim.prove(blocksim.loads(DEAD_END.read_text(encoding="utf-8") + SPARE_LEVERS), explore=50, quick=True)
    assert proof.deadlock.places == ("b1", "b2")
    assert "not all" in proof.deadlock.message


def test_a_full_passing_loop_with_a_train_against_it_is_a_deadlock():
    station = library("single-track")
    deadlock = blocksim.prove(station, explore=50, quick=True).deadlock
    assert sorted(name.rpartition(".")[2] for name in deadlock.places) == ["single", "track1", "track2"]
    blocksim.simulate(station, [*deadlock.trace, *(f"expect refused advance {place}" for place in deadlock.places)])


@pytest.mark.parametrize("more", ["", SPARE_LEVERS])
def test_a_train_that_a_lock_holds_for_good_is_named(more):
    deadlock = blocksim.prove(blocksim.loads(ONE_SHOT + more), explore=50, quick=True).deadlock
    assert "the train in a (before signal A) can never leave" in deadlock.message


@pytest.mark.parametrize("more", ["", SPARE_LEVERS])
@pytest.mark.parametrize(
    "text", [TERMINUS, TERMINUS.replace("West entry", "West"), RING], ids=["terminus", "two-way", "ring"]
)
def test_a_journey_that_has_ended_or_goes_round_is_no_deadlock(text, more):
    proof = blocksim.prove(blocksim.loads(text + more), explore=500, quick=True)
    assert proof.verdict == "proved"
    assert proof.deadlock is None
    assert "deadlock" in proof.standstill.trains


def test_the_text_says_how_far_a_search_went_that_found_nothing():
    case = CASES / "principles" / "discs-only-junction-sound.boda"
    assert run_json("prove", case)[1]["deadlock"] is None
    assert "No state has a deadlock of trains." in " ".join(run("prove", case).stdout.split())
    assert "No deadlock of trains was found in 10 states" in " ".join(
        run("prove", case, "--explore", 10).stdout.split()
    )


def test_relays_that_chatter_are_no_deadlock():
    buzzer = "post P { battery B; joint p; relay R; contact u when P.R down; E B p; (u) p -/{R E} }"
    proof = blocksim.prove(blocksim.loads(ONE_SHOT + buzzer), quick=True)
    assert proof.deadlock is None
    assert "until the relays always come to rest" in proof.standstill.trains


@LONG
def test_trains_that_are_called_stuck_in_random_layouts_never_get_fewer():
    found = 0
    for seed in range(1, 200, 2):
        station = blocksim.loads(random_layout(random.Random(seed)).text())
        whole = blocksim.prove(station, explore=2000, quick=True)
        if not whole.standstill.complete:
            continue
        led = blocksim.prove(station, explore=4, quick=True)
        assert whole.deadlock or not led.deadlock, seed
        for deadlock in filter(None, (whole.deadlock, led.deadlock)):
            found += 1
            assert fewest_trains_after(station, deadlock.trace) >= len(deadlock.places), seed
    assert found >= 5
