"""Moves tried out on a copy of the state, and put into the order of a good signalman."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.replay import single_steps
from blocksim.simulation.planning.plan_trial import Trial
from blocksim.simulation.traffic.operator_moves import PULLS, QUICK_RELAY
from blocksim.station.steps import Step


class Footprint(NamedTuple):
    """The variables that a move relies on, and those that it changes."""

    reads: set[int]
    writes: set[int]

    def clashes(self, other: "Footprint") -> bool:
        """Tells whether the order of the two moves matters, since one changes what the other relies on or changes."""
        return not (self.writes.isdisjoint(other.reads | other.writes) and self.reads.isdisjoint(other.writes))


def _net_changes(entries: Iterable[LogEntry]) -> set[int]:
    """Returns the variables that stand otherwise after these steps than before them."""
    changed: set[int] = set()
    for entry in entries:
        changed.symmetric_difference_update(map(abs, entry.changes))
    return changed


class Rehearsal(Trial):
    """An engine on which operators try whole moves, and take them back."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.snags = 0
        """How many of the moves that the search attempted went wrong."""
        self.in_the_way: set[int] = set()
        """The pinned variables that a move would have changed."""
        self._first_signal: int | None = None
        self._made: list[tuple[int, Step]] = []
        """The moves so far, each after the length that the log had before it."""
        self._reasons: dict[tuple[int, frozenset[int]], set[int]] = {}
        self._guard = cache(machine.guard_but_settling)
        self._signals_reading: dict[int, list[int]] = defaultdict(list)
        """For a variable, the literals that depend on it and say that a main signal is clear."""
        for clear in {machine.literal_of(signal.name, "clear") for signal in machine.layout.signal_at.values()}:
            for variable in machine.logic.support(clear):
                self._signals_reading[variable].append(clear)

    def begin(self, state: State, pinned: Iterable[int], signal: int | None) -> bool:
        """Begins anew from a state, and tells whether its relays come to rest.

        No move will change a `pinned` variable. `signal` limits which signals are cleared, as in a `Goal`.
        """
        settled = self.start(state)
        self.pinned = {variable if variable in self.state else -variable for variable in pinned}
        self.log = []
        self.snags = 0
        self.in_the_way = set()
        self._first_signal = signal
        self._made = []
        return settled

    def moves(self) -> list[Step]:
        """Returns the moves that have been made since the beginning."""
        return [move for _, move in self._made]

    def undo(self, length: int) -> None:
        super().undo(length)
        while self._made and self._made[-1][0] >= length:
            self._made.pop()

    def attempt(self, action: Action) -> bool:
        """Makes the move that the search has chosen, and tells whether it could be made."""
        if action.step != QUICK_RELAY and self.make(action.step):
            return True
        self.snags += 1
        return False

    def make(self, move: Step) -> bool:
        """Makes a whole move or nothing of it, and tells which."""
        length = len(self.log)
        if self._take_all(single_steps(self.machine, move)) and self._is_allowed(move, self.log[length:]):
            self._made.append((length, move))
            return True
        self.undo(length)
        return False

    def _take_all(self, steps: list[Step]) -> bool:
        for step in steps:
            action = self.action_for(step)
            if action is None:
                return False
            changes = self.apply(action).changes
            if self._readers and not self._settle(self._reading(changes)):
                return False
        return True

    def _is_allowed(self, move: Step, entries: list[LogEntry]) -> bool:
        """Tells whether the move that was just made has left alone what is pinned, and the other signals."""
        changed = _net_changes(entries)
        undone = {
            variable for variable in changed if (-variable if variable in self.state else variable) in self.pinned
        }
        self.in_the_way |= undone
        if undone:
            return False
        return move.verb not in PULLS or not self._clears_another_signal(entries[0].changes, changed)

    def _clears_another_signal(self, pulled: list[int], changed: set[int]) -> bool:
        first = self._first_signal
        if first is None or (first != TRUE and self.holds(first)):
            return False
        signals = (clear for literal in pulled for clear in self._signals_reading.get(abs(literal), ()))
        return any(self.holds(clear) and not self._holds(clear, self.state ^ changed) for clear in signals)

    def shorten(self, goal: int) -> None:
        """Makes the moves again from the beginning, leaving out each one that the goal does not need.

        A move is tried without, together with the later ones that then fall away.
        """
        rest = self.moves()
        self.undo(0)
        while len(rest) > 1 or (rest and self.holds(goal)):
            length = len(self.log)
            without_first = [move for move in rest[1:] if self._changes_anything(move)]
            needless = self.holds(goal)
            self.undo(length)
            if needless:
                rest = without_first
            else:
                self.make(rest.pop(0))
        for move in rest:
            self.make(move)

    def _changes_anything(self, move: Step) -> bool:
        """Makes the move if it can, and tells whether that made any difference."""
        length = len(self.log)
        return self.make(move) and bool(_net_changes(self.log[length:]))

    def footprints(self) -> list[Footprint]:
        """Returns the footprint of each move that has been made."""
        state = self.state ^ _net_changes(self.log)
        found = []
        for start, end in pairwise([*(start for start, _ in self._made), len(self.log)]):
            reads: set[int] = set()
            for entry in self.log[start:end]:
                effects = (effect.when for effect in self.effects_in(entry.action, state) if effect.makes)
                for condition in (self._guard(entry.action), *effects):
                    reads |= self._reason(condition, state)
                state.symmetric_difference_update(map(abs, entry.changes))
                for relay in self._reading(entry.changes):  # The move relies also on the relays that stay as they are.
                    reads |= self._reason(relay.guard if self._holds(relay.guard, state) else -relay.guard, state)
            found.append(Footprint(reads, _net_changes(self.log[start:end])))
        return found

    def _reason(self, condition: int, state: State) -> set[int]:
        """Returns variables that alone make the condition hold in the state."""
        logic = self.machine.logic
        key = (condition, logic.support(condition) & state)
        if key not in self._reasons:
            self._reasons[key] = set(map(abs, logic.reason(condition, state)))
        return self._reasons[key]

    def reorder(self, footprints: list[Footprint], rank: Callable[[Step], int]) -> bool:
        """Makes the same moves again, those of low rank as early as the others allow. Tells whether any moved."""
        moves = self.moves()
        ordered = _by_rank(moves, footprints, rank)
        if ordered == moves:
            return False
        end = set(self.state)
        self.undo(0)
        if all(map(self.make, ordered)) and self.state == end:
            return True
        self.undo(0)
        for move in moves:
            self.make(move)
        return False


def _by_rank(moves: list[Step], footprints: list[Footprint], rank: Callable[[Step], int]) -> list[Step]:
    """Returns the moves sorted by rank, but with no move before an earlier one that it clashes with."""
    left = sorted(range(len(moves)), key=lambda index: rank(moves[index]))

    def is_free(index: int) -> bool:
        return not any(other < index and footprints[other].clashes(footprints[index]) for other in left)

    ordered = []
    while left:
        index = next(filter(is_free, left))
        left.remove(index)
        ordered.append(moves[index])
    return ordered
