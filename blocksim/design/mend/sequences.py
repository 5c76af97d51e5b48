"""Sequences as the states that they pass through, and the other orders in which their steps can be taken."""

from collections.abc import Collection, Iterable
from functools import cached_property
from random import Random
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.station.steps import Step

State = frozenset[int]
Steps = tuple[Step, ...]
LONGEST_REORDERED = 70
"""A longer sequence is left in the order that it has."""


class PlayedSequence(NamedTuple):
    """Steps that were taken in a machine."""

    machine: Machine
    steps: Steps
    states: tuple[State, ...]
    """The state of rest, and then the state after each step."""


class BrokenRule(NamedTuple):
    """A safety rule, with the steps of which the last breaks it."""

    rule: str
    steps: Steps
    story: str
    """What goes wrong."""


class Replayer:
    """Takes steps in one machine, and remembers where they led."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._next: dict[tuple[State, Step], State | None] = {}

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.machine)

    @cached_property
    def _broken_at_rest(self) -> list[BrokenRule]:
        """It is first asked for before the engine has taken a step."""
        return [BrokenRule(rule.name, (), story) for rule, story in self._engine.broken()]

    def after(self, state: State, step: Step) -> State | None:
        """Returns the state after a step, or None if the step is refused."""
        if (state, step) not in self._next:
            machine = self.machine
            possible = (action for action in machine.steps.get(step, ()) if machine.logic.holds(action.guard, state))
            action = next(possible, None)
            self._next[state, step] = machine.after(action, state) if action else None
        return self._next[state, step]

    def play(self, steps: Iterable[Step]) -> PlayedSequence:
        """Takes the steps from rest, up to the first that is refused."""
        taken: list[Step] = []
        states = [State()]
        for step in steps:
            state = self.after(states[-1], step)
            if state is None:
                break
            taken.append(step)
            states.append(state)
        return PlayedSequence(self.machine, tuple(taken), tuple(states))

    def first_broken(self, steps: Steps, ignored: Collection[str] = ()) -> BrokenRule | None:
        """Returns the first safety rule that the steps break before any is refused, other than the `ignored` ones."""
        for broken in self._broken_at_rest:
            if broken.rule not in ignored:
                return broken
        self._engine.undo(0)
        for number, step in enumerate(steps, 1):
            try:
                breaches = self._engine.take(step).breaches
            except Refused:
                return None
            for breach in breaches:
                if breach.rule.name not in ignored:
                    return BrokenRule(breach.rule.name, steps[:number], breach.text)
        return None

    def reorderings(self, steps: Steps, count: int) -> list[Steps]:
        """Returns the steps as they are, and in up to `count` other orders that lead to the same state.

        A lock that refuses only some of these has met the sequence by chance. Each order is either the opposite of the
        one before, as far as the steps allow, or a random one. The seed is fixed, so that cures repeat.
        """
        if len(steps) > LONGEST_REORDERED or self.play(steps).steps != steps:
            return [steps]
        found = [steps]
        random = Random(len(steps))
        ranks: list[float] = list(range(len(steps)))
        for number in range(count):
            ranks = [random.random() for _ in steps] if number % 2 else [-rank for rank in ranks]
            found.append(self._sorted(steps, list(ranks)))
        return list(dict.fromkeys(found))

    def _sorted(self, given: Steps, ranks: list[float]) -> Steps:
        """Returns the steps sorted by rank: an insertion sort that swaps two steps only if both orders end alike."""
        steps, states = list(given), list(self.play(given).states)
        for start in range(1, len(steps)):
            for at in range(start, 0, -1):
                between = self.after(states[at - 1], steps[at]) if ranks[at] < ranks[at - 1] else None
                if between is None or self.after(between, steps[at - 1]) != states[at + 1]:
                    break
                if states[at] == states[at + 1]:  # An accident leaves the state as it was.
                    break
                states[at] = between
                steps[at - 1], steps[at] = steps[at], steps[at - 1]
                ranks[at - 1], ranks[at] = ranks[at], ranks[at - 1]
        return tuple(steps)
