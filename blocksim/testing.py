"""Random operators and trains, as a Hypothesis state machine. Finding nothing proves nothing."""

import random
from os import PathLike
from pathlib import Path

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.base.time_limit import Clock
from blocksim.kernel.replay import case_met
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.search.traces import Shortener
from blocksim.simulation.engine.breaches import Breach
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import refutation_text, single_steps
from blocksim.station.apparatus import Key
from blocksim.station.design import Station
from blocksim.station.steps import Step

__all__ = ["Violation", "fuzz", "state_machine"]

_OF_TRAINS = (
    *("enter", "put", "advance", "stretch", "vacate", "turn"),
    *("sight", "slide", "setback", "halt", "uncouple", "couple", "start"),
)
_OF_HANDS = ("reverse", "restore", "set", "take", "insert", "follow", "expire")
_CHOICE = st.integers(0, 255)
"""Hypothesis draws only a number, which picks among the moves that are possible then."""
_MOVES_PER_RELAY = 10
"""Relays that have moved so often, on average, are left to go on later."""


class Violation(AssertionError):
    """A safety rule was broken."""

    def __init__(self, rule: str, trace: tuple[str, ...], sequence: str) -> None:
        super().__init__(f'"{rule}" is broken after {counted(len(trace), "step")}:\n{sequence}')
        self.rule = rule
        self.trace = trace
        """Steps that break the rule from rest. None of them is needless."""
        self.sequence = sequence
        """The same as the text of a .ops file."""

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.rule, self.trace, self.sequence)


class _RandomWorking:
    """A station with its moves sorted by kind, on which one run after another is made. A move is a list of steps."""

    def __init__(self, station: Station, save: str | PathLike[str] | None, assumptions: bool) -> None:
        self._station = station
        self._save = save
        machine = compile_station(station, assumptions)
        self._engine = Engine(machine)
        self._relays = [action.step for action in machine.interlocking.quick_moves]
        self._seen: set[frozenset[int]] = set()
        self.blockings = [single_steps(machine, Step("block", key.name)) for key in station.every(Key) if key.fields]
        self.levers = [[step] for step in machine.steps if step.verb in _OF_HANDS]
        self.trains = [[step] for step in machine.steps if step.verb in _OF_TRAINS]
        self.whole_moves = self.levers + self.blockings + self.trains
        self.single_steps = [[step] for step in dict.fromkeys(action.step for action in machine.actions)]

    def start_from_rest(self) -> None:
        self._engine.undo(0)
        self._seen = {frozenset(self._engine.state)}
        self._judge(self._engine.broken())

    def make_one(self, moves: list[list[Step]], choice: int) -> None:
        """Makes one of the moves, if it can one that leads somewhere new. Else a run would only rattle one lever."""
        engine = self._engine
        self._settle(choice)
        possible = [move for move in moves if engine.action_for(move[0])]
        start = len(engine.log)
        for number in range(len(possible)):
            engine.undo(start)
            for step in possible[(choice + number) % len(possible)]:
                if engine.action_for(step):
                    self._judge(engine.take(step).breaches)
                    self._settle(choice)
            if engine.state not in self._seen:
                break
        self._seen.add(frozenset(engine.state))

    def _settle(self, choice: int) -> None:
        """Lets the relays come to rest, in a random order too."""
        order = random.Random(choice)
        for _ in range(_MOVES_PER_RELAY * len(self._relays)):
            moving = [step for step in self._relays if self._engine.action_for(step)]
            if not moving:
                break
            self._judge(self._engine.take(order.choice(moving)).breaches)

    def _judge(self, breaches: list[Breach]) -> None:
        """Raises a Violation for the first of the breaches, if there are any."""
        if breaches:
            violation = _shrink(self._engine.machine, self._engine, breaches[0])
            if self._save:
                files.write(Path(self._save), violation.sequence, self._station.files)
            raise violation


def state_machine(
    station: Station, *, save: str | PathLike[str] | None = None, assumptions: bool = True
) -> type[RuleBasedStateMachine]:
    """Returns a state machine that checks every safety rule at each step. `save` names a .ops file for a failure."""
    working = _RandomWorking(station, save, assumptions)

    class RandomOperators(RuleBasedStateMachine):
        """Operators and drivers who do whatever the station lets them."""

        @initialize(overlapping=st.booleans())
        def start_from_rest(self, overlapping: bool) -> None:
            """Begins a run. Keys that overlap soon leave the apparatus stuck, so half the runs do without that."""
            self.overlapping = overlapping
            working.start_from_rest()

        @rule(choice=_CHOICE)
        def throw_a_lever(self, choice: int) -> None:
            working.make_one(working.levers, choice)

        @rule(choice=_CHOICE)
        def block_a_field(self, choice: int) -> None:
            working.make_one(working.blockings, choice)

        @rule(choice=_CHOICE)
        def move_a_train(self, choice: int) -> None:
            working.make_one(working.trains, choice)

        @rule(choice=_CHOICE)
        def take_any_step(self, choice: int) -> None:
            working.make_one(working.single_steps if self.overlapping else working.whole_moves, choice)

    return RandomOperators


def _shrink(machine: Machine, engine: Engine, breach: Breach) -> Violation:
    """Returns the violation that the engine's log has led to, made short.

    Hypothesis would shrink the choices; leaving out steps gives a shorter sequence, and sooner.
    """
    actions = [entry.action for entry in engine.log]
    if actions and any(accident.rule is breach.rule for accident in actions[-1].accidents):
        # The goal of an accident's rule is the state before it. Its own step is put back at the end.
        engine.undo(len(actions) - 1)
        if machine.logic.holds(breach.rule.goal, engine.state):
            actions.pop()
    engine.undo(0)
    shortened = Shortener(machine, Clock()).shorten(breach.rule.goal, actions)
    steps = [engine.take(action.step).action.step for action in shortened]
    case = case_met(machine, breach.rule, engine.state)
    if case and case.action:
        steps.append(case.action.step)
    return Violation(breach.rule.name, tuple(map(str, steps)), refutation_text(machine, breach.rule.name, steps))


def fuzz(
    station: Station,
    *,
    seed: int = 0,
    runs: int = 100,
    steps: int = 100,
    save: str | PathLike[str] | None = None,
    assumptions: bool = True,
) -> None:
    """Works the station at random, and raises Violation if a safety rule breaks."""
    settings = hypothesis.settings(
        max_examples=runs,
        stateful_step_count=steps,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        derandomize=False,
        report_multiple_bugs=False,
        database=None,
        deadline=None,
        print_blob=False,
    )
    operators = state_machine(station, save=save, assumptions=assumptions)
    run_state_machine_as_test(hypothesis.seed(seed)(operators), settings=settings)
