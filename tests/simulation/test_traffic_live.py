"""Traffic against the clock, with a person at one post."""

import random
from contextlib import suppress
from functools import cache

import pytest
from support import library

import blocksim
from blocksim.base.diagnostics import InputError
from blocksim.design.new_design import starter
from blocksim.formats.timetables.reader import read_timetable
from blocksim.machine.compile import compile_station
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.traffic.live import LiveTraffic
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.train_status import Activity
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step

OVAL = """
section a b c; track a b c a
signal A from a to b replaced by train; signal B from b to c replaced by train; signal C from c to a replaced by train
"""


@cache
def machine(name):
    texts = {"line": lambda: starter(2, 2), "oval": lambda: OVAL}
    return compile_station(blocksim.loads(texts[name]()) if name in texts else library(name))


def live(name, *manned, timetable=None):
    services = read_timetable(timetable, PreparedStation(machine(name)), None, []) if timetable else []
    traffic = LiveTraffic(Engine(machine(name)), services)
    traffic.manned = set(manned)
    return traffic


def do(traffic, steps):
    for step in steps.split(", "):
        perform(traffic.engine, Step.parse(step))


def wanted(traffic):
    return [str(step) for step in traffic.wanted()]


def states(traffic):
    return [train.state for train in traffic.trains()]


def work(traffic, seconds):
    """The person takes one wanted step every five seconds. Gives those, and the steps of everyone else."""
    own, others, log = [], [], traffic.engine.log
    for _ in range(seconds // 5):
        start = len(log)
        traffic.advance(5)
        first = traffic.wanted()[:1]
        others += [str(entry.action.step) for entry in log[start:]]
        own += [str(entry.action.step) for step in first for entry in perform(traffic.engine, step)]
    assert not any(entry.breaches for entry in log)
    return own, others


def test_a_train_waits_at_each_signal_until_the_person_clears_it():
    box = live("country-station", "Box")
    assert (box.now, box.posts, box.entries(), box.send("West")) == (8 * 3600, ["Box"], ["West", "East"], "1")
    box.advance(300)
    (train,) = box.trains()
    assert (train.piece, train.state, train.destination) == ("wapp", "waits at 2", "East")
    assert train.delay > 200
    assert wanted(box) == ["reverse Box.10", "reverse Box.4", "reverse Box.2"]
    do(box, "reverse Box.4, reverse Box.10, reverse Box.2")
    box.advance(5)
    assert states(box) == ["runs"]
    box.advance(300)
    assert (states(box), wanted(box)[0]) == (["waits at 3"], "restore Box.2")
    work(box, 400)
    assert (states(box), wanted(box)) == (["has left at East"], [])


def test_the_status_of_a_train_tells_a_signal_from_a_train_of_the_same_name():
    engine = Engine(machine("country-station"))
    kind = next(iter(PreparedStation(engine.machine).types))
    first = Service("2", kind, "West", "East", 8 * 3600.0)
    box = LiveTraffic(engine, [first, Service("7", kind, "West", "East", 8 * 3600.0, after=("2",))])
    box.manned = {"Box"}
    box.advance(600)
    at_signal, behind = box.trains()
    assert (at_signal.activity, at_signal.awaited_post) == (Activity("waits at", "2", is_signal=True), "Box")
    assert (behind.activity, behind.awaited_post) == (Activity("waits for", "2", is_signal=False), "")


def test_a_signal_that_is_thrown_back_stops_the_train():
    box = live("country-station", "Box")
    do(box, "reverse Box.4, reverse Box.10, reverse Box.2")
    box.send("West")
    box.advance(30)
    do(box, "restore Box.2")
    box.advance(300)
    assert states(box) == ["waits at 2"]


def test_a_train_goes_where_the_person_sends_it():
    box = live("country-station", "Box")
    do(box, "reverse Box.4, reverse Box.10, reverse Box.2")
    box.send("West")
    box.advance(300)
    do(box, "restore Box.2, reverse Box.7, reverse Box.9, reverse Box.8")
    box.advance(400)
    assert [(train.piece, train.state) for train in box.trains()] == [("yard", "waits at 6")]

    junction = live("junction", "the frame")
    junction.send("Town", "ToHills")
    do(junction, "reverse a1, set ka left")
    junction.advance(600)
    assert states(junction) == ["has left at ToCoast"]


@pytest.mark.parametrize("post", ["S1.Office", "S1.East", "S2.West"])
def test_operators_do_their_share_and_never_the_persons(post, tmp_path):
    (tmp_path / "day.csv").write_text("Train,Type,From,Time\n1,passenger,FromWest,6.00\n2,passenger,FromWest,6.04\n")
    line = live("line", post, timetable=tmp_path / "day.csv")
    assert (line.now, states(line)) == (6 * 3600 - 120, ["is due at 06:00:00", "is due at 06:04:00"])
    line.advance(1800)
    assert line.wanted()
    assert not any(post in str(entry.action.step) for entry in line.engine.log)
    own, others = work(line, 2000)
    assert states(line) == ["has left at ToEast"] * 2
    assert all(post in step for step in own)
    assert not any(post in step for step in others)
    off_rest = {line.engine.machine.variables[variable].part.split(".")[-1] for variable in line.engine.state}
    assert off_rest == {"w0", "repetition"}


def test_the_person_hands_over_the_permission_on_a_single_line():
    single = live("single-track", "A")
    single.send("Y.Beyond", "X.Beyond")
    single.advance(900)
    assert (states(single), wanted(single)) == (["waits at Y.Inner.Exit1"], ["press A.Tp", "crank A", "let go A.Tp"])
    own, others = work(single, 600)
    assert ("press A.Te" in own, "press B.Ta" in others, states(single)) == (True, True, ["has left at X.Beyond"])


def test_a_post_that_is_given_up_is_taken_over():
    box = live("country-station", "Box")
    box.send("East")
    box.advance(300)
    box.manned.clear()
    box.advance(600)
    assert states(box) == ["has left at West"]


def test_trains_that_are_moved_by_hand_are_adopted():
    engine = Engine(machine("country-station"))
    perform(engine, Step("enter", "West"))
    box = LiveTraffic(engine)
    box.manned = {"Box"}
    assert states(box) == ["waits at 2"]
    do(box, "reverse Box.4, reverse Box.10, reverse Box.2, advance wapp")
    box.advance(300)
    assert [(train.name, train.state) for train in box.trains()] == [("1", "waits at 3")]
    provide_for(engine, [Instruction.of(Step("inject", "lock 5 bolt"))])
    work(box, 400)
    assert [(train.name, train.state) for train in box.trains()] == [("1", "has left at East")]


def test_a_train_goes_round_and_round_a_closed_layout():
    oval = live("oval")
    do(oval, "put a before A")
    oval.advance(1200)
    assert len(oval.trains()) == 1
    assert [entry.action.step for entry in oval.engine.log].count(Step("advance", "a")) > 1


def test_bad_requests_are_named():
    box = live("junction")
    for request, cause in (
        (lambda: box.send("Twon"), "did you mean Town"),
        (lambda: box.send("Town", "ToTown"), "no track leads"),
        (lambda: box.advance(float("nan")), "the clock goes on"),
        (lambda: setattr(box, "manned", {"Box"}), 'no post "Box"'),
        (lambda: live("oval").send("a"), "no line end"),
    ):
        with pytest.raises(InputError, match=cause):
            request()
    assert box.trains() == []


@pytest.mark.parametrize("name", ["country-station", "single-track", "level-crossing"])
def test_whatever_the_person_does_or_undoes_each_train_on_the_track_is_listed(name):
    chance, traffic = random.Random(1), live(name)
    engine = traffic.engine
    for _ in range(150):
        match chance.randrange(12):
            case 0:
                traffic.manned = set(chance.sample(traffic.posts, chance.randint(0, 1)))
            case 1:
                traffic.send(chance.choice(traffic.entries()))
            case 2:
                engine.undo(max(0, len(engine.log) - 3))
            case 3 | 4 | 5:
                with suppress(Refused):
                    perform(engine, chance.choice(engine.possible()))
            case _:
                work_off = traffic.wanted()
                assert [perform(engine, step)[0].action.step for step in work_off] == work_off
                traffic.advance(30)
        listed = sum(bool(train.piece) for train in traffic.trains())
        assert listed == len(
            engine.state
            & {*engine.machine.railway.wholly_beyond.values(), *engine.machine.railway.head_across.values()}
        )
