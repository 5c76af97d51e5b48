"""Properties of stations with random wiring and locking."""

import os
import random

from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, STATIONS, enumerated_verdicts, reachable
from support.kirchhoff import carrying
from support.random_stations import stations

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.circuits import loops
from blocksim.machine.compile import compile_station
from blocksim.search.invariants.pdr import Pdr, Waypoint
from blocksim.search.traces import Shortener
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.events import currents
from blocksim.station.apparatus import Bell, Contact, Field
from blocksim.station.steps import Step

# All examples of the profile take long, so outside CI a few of them stand for the rest.
EFFORT = settings() if os.environ.get("CI") else settings(max_examples=settings().max_examples // 6)


def assert_kirchhoff_agrees(text, rng):
    station = blocksim.loads(text)
    machine = compile_station(station)
    coils = {coil for field in station.every(Field) for coil in field.coils}
    bells = {bell.name for bell in station.every(Bell)}
    engine = Engine(machine)
    for _ in range(12):
        for _ in range(3):
            engine.take(rng.choice(engine.possible()))
        state, post = set(engine.state), rng.choice(station.posts).name
        pressed = {c.name for c in station.every(Contact) if machine.logic.holds(machine.literal(c.when), state)}
        expected = carrying(station, pressed, post, "c") & coils | carrying(station, pressed, post, "c1") & bells
        assert {load.name for load in engine.take(Step("crank", post)).loads} == expected
        shown = currents(machine, machine.interlocking.circuit.sources[post], state)
        assert {load.name for current in shown for load in current.answering} == expected
        assert all(load in current.path(load) for current in shown for load in current.loads)
        for field in station.every(Field):
            was = machine.logic.holds(machine.literal_of(field.name, "blocked"), state)
            down = any(
                machine.logic.holds(machine.literal_of(key.name, "down"), state)
                for key in station.named.values()
                if field.name in getattr(key, "fields", ())
            )
            now = machine.logic.holds(machine.literal_of(field.name, "blocked"), engine.state)
            assert now == (was if expected.isdisjoint(field.coils) else down)


@EFFORT
@given(stations(), st.randoms(use_true_random=True))
def test_currents_equal_those_from_kirchhoffs_equations(text, rng):
    assert_kirchhoff_agrees(text, rng)


def test_a_mesh_with_too_many_loops_is_solved_by_its_contacts(monkeypatch):
    monkeypatch.setattr(loops, "MAX_STEPS", 1)
    assert_kirchhoff_agrees((CASES / "boda-92b-one-wire.boda").read_text(), random.Random(1))


@EFFORT
@given(stations())
def test_verdicts_equal_the_enumerations(text):
    station = blocksim.loads(text)
    assert {r.name: r.verdict for r in blocksim.prove(station).rules} == enumerated_verdicts(station)


@EFFORT
@given(stations())
def test_pdr_alone_equals_the_enumeration_and_no_step_is_needless(text):
    machine = compile_station(blocksim.loads(text))
    _, met = reachable(machine)
    search = Pdr(machine, machine.variables, [], Clock())
    for rule in machine.rules:
        point = search.decide(rule.goal, rule.name)
        assert isinstance(point, Waypoint) == (rule.name in met)
        if isinstance(point, Waypoint):
            actions = []
            while point.action:
                actions.append(point.action)
                point = point.then
            steps = [action.step for action in Shortener(machine, Clock()).shorten(rule.goal, actions)]
            assert meets(machine, rule, steps)
            assert not any(meets(machine, rule, steps[:i] + steps[i + 1 :]) for i in range(len(steps)))


def meets(machine, rule, steps):
    engine = Engine(machine)
    try:
        for step in steps:
            engine.take(step)
    except blocksim.Refused:
        return False
    return machine.logic.holds(rule.goal, engine.state)


@EFFORT
@given(stations())
def test_printing_and_parsing_gives_the_same_station(text):
    station = blocksim.loads(text)
    assert blocksim.loads(blocksim.dumps(station)) == station


SAMPLES = [file.read_text() for file in sorted(STATIONS.glob("*.boda")) if "include" not in file.read_text()]


@st.composite
def damaged(draw):
    words = draw(st.sampled_from(SAMPLES)).replace("\n", " \n ").split(" ")
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(words) - 1))
        words[at : at + draw(st.integers(0, 2))] = [draw(st.one_of(st.sampled_from(words), st.text(max_size=3)))]
    return " ".join(words)


@EFFORT
@given(st.one_of(st.text(), damaged(), damaged(), damaged()))
def test_no_text_raises_anything_but_a_diagnostic(text):
    try:
        findings = blocksim.check(blocksim.loads(text))
    except blocksim.InputError as error:
        findings = error.diagnostics
        assert findings
    assert all(finding.kind in str(finding) for finding in findings)
