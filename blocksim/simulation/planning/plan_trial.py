"""An engine on which a plan is tried out. Relays follow each step at once, and steps can be taken back."""

from collections import deque
from collections.abc import Iterable

from blocksim.machine.core import Action, Machine
from blocksim.simulation.engine.simulation import Engine

MOVES_PER_RELAY = 8
"""Relays that move more often than this, on average, are taken to chatter."""


class Trial(Engine):
    """No step is taken that would undo one of the `pinned` literals."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, watch=False)
        self.pinned: set[int] = set()
        self._readers = machine.relays_reading if machine.quick else {}

    def holds(self, literal: int) -> bool:
        return self._holds(literal, self.state)

    def start(self, state: Iterable[int] = ()) -> bool:
        """Begin anew from a state. False if its relays do not come to rest."""
        self.state, self.log, self.pinned = set(state), [], set()
        return not self.machine.quick or self._settle(self._reading([0, *sorted(self.state)]))

    def attempt(self, action: Action) -> bool:
        """Take an action whose guard holds, unless that undoes a pinned literal or sets relays chattering."""
        length = len(self.log)
        changes = self.apply(action).changes
        if self.pinned.isdisjoint([-x for x in changes]) and (
            not self._readers or self._settle(self._reading(changes))
        ):
            return True
        self.undo(length)
        return False

    def _reading(self, changes: Iterable[int]) -> list[Action]:
        quick = self.machine.quick
        return [quick[number] for literal in changes for number in self._readers.get(abs(literal), ())]

    def _settle(self, actions: list[Action]) -> bool:
        pending, allowance = deque(actions), MOVES_PER_RELAY * len(self.machine.quick)
        while pending:
            action = pending.popleft()
            if self.holds(action.guard):
                if (allowance := allowance - 2) < 0:
                    return False
                pending += self._reading(self.apply(action).changes)
        return True

    def actions(self) -> list[Action]:
        return [entry.action for entry in self.log]
