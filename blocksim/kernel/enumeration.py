"""Visits the states of a small machine one by one. That settles the rules which a certificate is too old to know of."""

from collections.abc import Iterable, Sequence

from blocksim.kernel.replay import REST, NotReached, Replay
from blocksim.machine.core import Machine
from blocksim.station.steps import Step

WORK = 2_000_000
"""The number of states that are visited, times the number of actions, stays below this."""


class Enumeration:
    """The states nearest to rest, and to the states of some sequences. They are visited as they are needed."""

    def __init__(self, machine: Machine, sequences: Iterable[Sequence[Step]]) -> None:
        self.machine = machine
        self._came_from: dict[frozenset[int], tuple[frozenset[int], Step] | None] = {REST: None}
        replay = Replay(machine)
        for steps in sequences:
            try:
                replay.follow(steps)
            except NotReached:
                continue
            for before, step, after in zip(replay.states, steps, replay.states[1:], strict=False):
                self._came_from.setdefault(after, (before, step))
        self._states = list(self._came_from)
        self._visited = 0

    def steps_to(self, goal: int) -> list[Step] | None:
        """Returns steps from rest to a state that meets the goal, if there is one within the limit of work."""
        for number, state in enumerate(self._states):
            if self.machine.logic.holds(goal, state):
                return self._steps_to(state)
            if number == self._visited and number * len(self.machine.actions) < WORK:
                self._visit(state)
        return None

    @property
    def is_complete(self) -> bool:
        """Whether every state that can be reached has been visited."""
        return self._visited == len(self._states)

    def _visit(self, state: frozenset[int]) -> None:
        for action in self.machine.actions:
            if self.machine.logic.holds(action.guard, state):
                after = self.machine.after(action, state)
                if after not in self._came_from:
                    self._came_from[after] = (state, action.step)
                    self._states.append(after)
        self._visited += 1

    def _steps_to(self, state: frozenset[int]) -> list[Step]:
        steps = []
        while origin := self._came_from[state]:
            state, step = origin
            steps.append(step)
        return steps[::-1]
