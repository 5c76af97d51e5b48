"""Moves tried out on a copy of the state, and put into the order of a good signalman."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.replay import single_steps
from blocksim.simulation.planning.plan_trial import Trial
from blocksim.simulation.traffic.operator_moves import BY_ITSELF, PULLS


class Footprint(NamedTuple):
    """The variables that a move relies on, and those that it changes."""

    reads: set[int]
    writes: set[int]

    def clashes(self, other: "Footprint") -> bool:
        return not (self.writes.isdisjoint(other.reads | other.writes) and self.reads.isdisjoint(other.writes))


def net_changes(entries: Iterable[LogEntry]) -> set[int]:
    changed: set[int] = set()
    for entry in entries:
        changed.symmetric_difference_update(map(abs, entry.changes))
    return changed


class Rehearsal(Trial):
    """No main signal is cleared before `signal` is, unless that is None. `snags` counts moves that went wrong."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.signal: int | None = None
        self.snags = 0
        self.in_the_way: set[int] = set()
        self.taken: list[tuple[int, str]] = []
        self._reasons: dict[tuple[int, frozenset[int]], set[int]] = {}
        self._guard = cache(machine.guard_but_settling)
        self._signals: dict[int, list[int]] = defaultdict(list)
        for clear in {machine.literal_of(signal.name, "clear") for signal in machine.layout.signal_at.values()}:
            for variable in machine.logic.support(clear):
                self._signals[variable].append(clear)

    def begin(self, state: State, pinned: Iterable[int], signal: int | None) -> bool:
        """The `pinned` variables stay as they are. False if the relays do not come to rest."""
        settled = self.start(state)
        self.pinned = {variable if variable in self.state else -variable for variable in pinned}
        self.log, self.taken, self.signal, self.snags, self.in_the_way = [], [], signal, 0, set()
        return settled

    def undo(self, length: int) -> None:
        super().undo(length)
        while self.taken and self.taken[-1][0] >= length:
            self.taken.pop()

    def attempt(self, action: Action) -> bool:
        done = action.step != BY_ITSELF and self.handle(action.step)
        self.snags += not done
        return done

    def handle(self, step: str) -> bool:
        """Take a whole move, or nothing of it."""
        length = len(self.log)
        for single in single_steps(self.machine, step):
            action = self.action_for(single)
            changes = self.apply(action).changes if action else []
            if not action or (self._readers and not self._settle(self._reading(changes))):
                self.undo(length)
                return False
        changed = net_changes(self.log[length:])
        undone = {v for v in changed if (-v if v in self.state else v) in self.pinned}
        self.in_the_way |= undone
        if undone or (step.startswith(PULLS) and self._clears_another(self.log[length].changes, changed)):
            self.undo(length)
            return False
        self.taken.append((length, step))
        return True

    def _clears_another(self, moved: list[int], changed: set[int]) -> bool:
        if self.signal is None or (self.signal != TRUE and self.holds(self.signal)):
            return False
        clear = [signal for x in moved for signal in self._signals.get(abs(x), ()) if self.holds(signal)]
        return any(not self._holds(signal, self.state ^ changed) for signal in clear)

    def shortened(self, steps: Sequence[str], goal: int) -> list[str]:
        """From the beginning, leave out each step that can be, with the later ones that then fall away."""
        self.undo(0)
        rest = list(steps)
        while len(rest) > 1 or (rest and self.holds(goal)):
            length = len(self.log)
            kept = [step for step in rest[1:] if self._changes_anything(step)]
            needless = self.holds(goal)
            self.undo(length)
            if needless:
                rest = kept
            else:
                self.handle(rest.pop(0))
        for step in rest:
            self.handle(step)
        return [step for _, step in self.taken]

    def _changes_anything(self, step: str) -> bool:
        length = len(self.log)
        return self.handle(step) and bool(net_changes(self.log[length:]))

    def footprints(self) -> list[Footprint]:
        """Of the moves taken."""
        state, found = self.state ^ net_changes(self.log), []
        starts = [start for start, _ in self.taken]
        for start, end in zip(starts, [*starts[1:], len(self.log)], strict=False):
            reads: set[int] = set()
            for entry in self.log[start:end]:
                effects = (e.when for e in self.effects_in(entry.action, state) if e.makes)
                for condition in (self._guard(entry.action), *effects):
                    reads |= self._reason(condition, state)
                state.symmetric_difference_update(map(abs, entry.changes))
                for relay in self._reading(entry.changes):  # The move relies also on the relays that stay as they are.
                    reads |= self._reason(relay.guard if self._holds(relay.guard, state) else -relay.guard, state)
            found.append(Footprint(reads, net_changes(self.log[start:end])))
        return found

    def _reason(self, condition: int, state: State) -> set[int]:
        logic = self.machine.logic
        if (key := (condition, logic.support(condition) & state)) not in self._reasons:
            self._reasons[key] = set(map(abs, logic.reason(condition, state)))
        return self._reasons[key]

    def reorder(self, prints: list[Footprint], rank: Callable[[str], int]) -> bool:
        """Take the same moves again, those of low rank as early as the others allow. Says whether any moved."""
        steps = [step for _, step in self.taken]
        left, order = sorted(range(len(steps)), key=lambda index: rank(steps[index])), list[str]()
        while left:
            free = next(n for n in left if not any(m < n and prints[m].clashes(prints[n]) for m in left))
            left.remove(free)
            order.append(steps[free])
        if order == steps:
            return False
        end = set(self.state)
        self.undo(0)
        if all(map(self.handle, order)) and self.state == end:
            return True
        self.undo(0)
        for step in steps:
            self.handle(step)
        return False
