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
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.search.traces import Shortener, case_met
from blocksim.simulation.engine.replay import refutation_text, single_steps
from blocksim.simulation.engine.simulation import Breach, Engine
from blocksim.station.apparatus import Key
from blocksim.station.design import Station

__all__ = ["Violation", "fuzz", "state_machine"]

_OF_TRAINS = ("enter", "put", "advance", "stretch", "vacate", "turn", "sight", "halt", "uncouple", "couple", "start")
_OF_HANDS = ("reverse", "restore", "set", "take", "insert", "follow", "expire")
_CHOICE = st.integers(0, 255)


class Violation(AssertionError):
    """A safety rule was broken. `trace` has no needless step, and `sequence` is the text of a .ops file."""

    def __init__(self, rule: str, trace: tuple[str, ...], sequence: str) -> None:
        super().__init__(f'"{rule}" is broken after {counted(len(trace), "step")}:\n{sequence}')
        self.rule, self.trace, self.sequence = rule, trace, sequence

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.rule, self.trace, self.sequence)


def state_machine(
    station: Station, *, save: str | PathLike[str] | None = None, assumptions: bool = True
) -> type[RuleBasedStateMachine]:
    """A state machine that checks every safety rule at each step. `save` names a .ops file for a failure."""
    machine = compile_station(station, assumptions)
    engine = Engine(machine)
    operations = [single_steps(machine, f"block {key.name}") for key in station.every(Key) if key.fields]
    relays = [action.step for action in machine.quick]
    levers = [[step] for step in machine.steps if step.startswith(_OF_HANDS)]
    trains = [[step] for step in machine.steps if step.startswith(_OF_TRAINS)]
    anything = [[step] for step in dict.fromkeys(action.step for action in machine.actions)]

    def judge(breaches: list[Breach]) -> None:
        if breaches:
            violation = _shrink(machine, engine, breaches[0])
            if save:
                files.write(Path(save), violation.sequence, station.files)
            raise violation

    class Operators(RuleBasedStateMachine):
        @initialize(overlapping=st.booleans())
        def start_from_rest(self, overlapping: bool) -> None:
            """Overlapping keys soon leave the apparatus stuck, so half the runs do without them."""
            engine.undo(0)
            self.overlapping = overlapping
            self.seen = {frozenset(engine.state)}
            judge(engine.broken())

        @rule(choice=_CHOICE)
        def throw_a_lever(self, choice: int) -> None:
            self._take_one(levers, choice)

        @rule(choice=_CHOICE)
        def block_a_field(self, choice: int) -> None:
            self._take_one(operations, choice)

        @rule(choice=_CHOICE)
        def move_a_train(self, choice: int) -> None:
            self._take_one(trains, choice)

        @rule(choice=_CHOICE)
        def take_any_step(self, choice: int) -> None:
            self._take_one(anything if self.overlapping else levers + operations + trains, choice)

        def _settle(self, choice: int) -> None:
            """Relays move in a random order too."""
            order = random.Random(choice)
            for _ in range(10 * len(relays)):
                if not (moving := [step for step in relays if engine.action_for(step)]):
                    break
                judge(engine.take(order.choice(moving)).breaches)

        def _take_one(self, moves: list[list[str]], choice: int) -> None:
            """Prefers a move that leads somewhere new, or a run would rattle one lever for ever."""
            self._settle(choice)
            possible = [steps for steps in moves if engine.action_for(steps[0])]
            start = len(engine.log)
            for number in range(len(possible)):
                engine.undo(start)
                for step in possible[(choice + number) % len(possible)]:
                    if engine.action_for(step):
                        judge(engine.take(step).breaches)
                        self._settle(choice)
                if engine.state not in self.seen:
                    break
            self.seen.add(frozenset(engine.state))

    return Operators


def _shrink(machine: Machine, engine: Engine, breach: Breach) -> Violation:
    """Hypothesis would shrink the choices; leaving out steps gives a shorter sequence, and sooner."""
    actions = [entry.action for entry in engine.log]
    if actions and any(accident.rule is breach.rule for accident in actions[-1].accidents):
        engine.undo(len(actions) - 1)
        if machine.logic.holds(breach.rule.goal, engine.state):
            actions.pop()
    engine.undo(0)
    shortened = Shortener(machine, Clock()).shorten(breach.rule.goal, actions)
    steps = [engine.take(action.step).action.step for action in shortened]
    case = case_met(machine, breach.rule, engine.state)
    steps += [case.action.step] if case and case.action else []
    return Violation(breach.rule.name, tuple(steps), refutation_text(machine, breach.rule.name, steps))


def fuzz(
    station: Station,
    *,
    seed: int = 0,
    runs: int = 100,
    steps: int = 100,
    save: str | PathLike[str] | None = None,
    assumptions: bool = True,
) -> None:
    """Work the station at random, and raise Violation if a safety rule breaks."""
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
