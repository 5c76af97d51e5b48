"""An engine on which a plan is tried out. Relays follow each step at once, and steps can be taken back."""

from collections import deque
from collections.abc import Iterable

from blocksim.machine.core import Action, Machine
from blocksim.simulation.engine.engine import Engine

TIMES_PER_MOVE = 4
"""If each move of a relay is taken more often than this after one step, on average, the relays are taken to chatter."""


class Trial(Engine):
    """An engine that watches no rule, and takes no step that would undo one of its `pinned` literals."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, watch=False)
        self.pinned: set[int] = set()
        self._quick_moves = machine.interlocking.quick_moves
        self._readers = machine.interlocking.relays_reading if self._quick_moves else {}

    def holds(self, literal: int) -> bool:
        return self._holds(literal, self.state)

    def actions(self) -> list[Action]:
        """Returns the actions taken since the start, those of relays included."""
        return [entry.action for entry in self.log]

    def start(self, state: Iterable[int] = ()) -> bool:
        """Begins anew from a state. Returns False if its relays do not come to rest."""
        self.state = set(state)
        self.log = []
        self.pinned = set()
        # The moves that are possible at rest are listed under 0.
        return not self._quick_moves or self._settle(self._reading([0, *sorted(self.state)]))

    def attempt(self, action: Action) -> bool:
        """Takes an action whose guard holds, and returns True, unless that undoes a pin or sets relays chattering."""
        length = len(self.log)
        changes = self.apply(action).changes
        keeps_pins = self.pinned.isdisjoint([-literal for literal in changes])
        if keeps_pins and (not self._readers or self._settle(self._reading(changes))):
            return True
        self.undo(length)
        return False

    def _reading(self, changes: Iterable[int]) -> list[Action]:
        """Returns the quick moves of relays that depend on what has changed."""
        return [self._quick_moves[number] for literal in changes for number in self._readers.get(abs(literal), ())]

    def _settle(self, moves: list[Action]) -> bool:
        """Takes those of the moves that are due, and all that follow. Returns whether the relays came to rest."""
        pending = deque(moves)
        moves_left = TIMES_PER_MOVE * len(self._quick_moves)
        while pending:
            move = pending.popleft()
            if self.holds(move.guard):
                if not moves_left:
                    return False
                moves_left -= 1
                pending += self._reading(self.apply(move).changes)
        return True
