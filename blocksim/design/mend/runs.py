"""Sequences as the states that they pass through, and the other orders in which they can be done."""

from collections.abc import Collection, Iterable, Sequence
from random import Random
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.simulation import Engine

State = frozenset[int]
Steps = tuple[str, ...]
LONGEST_REORDERED = 70


class Run(NamedTuple):
    """`states` begin with rest, and has one more than there are steps."""

    machine: Machine
    steps: Steps
    states: tuple[State, ...]


class Runner:
    """Takes steps in one machine, and remembers where they led."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._next: dict[tuple[State, str], State | None] = {}
        self._engine = Engine(machine)
        self._at_rest = [breach.rule.name for breach in self._engine.broken()]

    def after(self, state: State, step: str) -> State | None:
        if (state, step) not in self._next:
            machine = self.machine
            action = next((a for a in machine.steps.get(step, ()) if machine.logic.holds(a.guard, state)), None)
            self._next[state, step] = machine.after(action, state) if action else None
        return self._next[state, step]

    def run(self, steps: Iterable[str]) -> Run:
        """As far as the steps are not refused."""
        taken: list[str] = []
        states = [State()]
        for step in steps:
            if (state := self.after(states[-1], step)) is None:
                break
            taken.append(step)
            states.append(state)
        return Run(self.machine, tuple(taken), tuple(states))

    def can_take(self, steps: Steps) -> bool:
        return self.run(steps).steps == steps

    def breach(self, steps: Steps, ignored: Collection[str] = ()) -> tuple[str, Steps] | None:
        """The first safety rule that is broken, and the steps up to there."""
        if rule := next((name for name in self._at_rest if name not in ignored), ""):
            return rule, ()
        self._engine.undo(0)
        for number, step in enumerate(steps, 1):
            try:
                broken = [breach.rule.name for breach in self._engine.take(step).breaches]
            except Refused:
                return None
            if rule := next((name for name in broken if name not in ignored), ""):
                return rule, steps[:number]
        return None

    def reorderings(self, steps: Steps, count: int) -> list[Steps]:
        """The steps as they are, then with those that do not depend on each other in other orders.

        A lock that refuses only some of these has met the sequence by chance.
        """
        found, random, size = [steps], Random(len(steps)), len(steps)
        if size <= LONGEST_REORDERED and self.can_take(steps):
            ranks: Sequence[float] = range(size)
            for number in range(count):
                ranks = [random.random() for _ in steps] if number % 2 else [-rank for rank in ranks]
                found.append(self._sorted(steps, list(ranks)))
        return list(dict.fromkeys(found))

    def _sorted(self, given: Steps, ranks: list[float]) -> Steps:
        steps, states = list(given), list(self.run(given).states)
        for start in range(1, len(steps)):
            for at in range(start, 0, -1):
                between = self.after(states[at - 1], steps[at]) if ranks[at] < ranks[at - 1] else None
                if between is None or self.after(between, steps[at - 1]) != states[at + 1]:
                    break
                if states[at] == states[at + 1]:  # An accident leaves the state as it was.
                    break
                states[at] = between
                steps[at - 1], steps[at], ranks[at - 1], ranks[at] = steps[at], steps[at - 1], ranks[at], ranks[at - 1]
        return tuple(steps)
