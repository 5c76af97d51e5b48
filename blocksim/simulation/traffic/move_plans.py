"""The moves that meet a goal from the present state, made short and orderly, and remembered.

A plan notes which variables it rests on, and is used again wherever those stand alike. Sets of them are bit masks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.explain import Hold
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.replay import why
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.move_search import MoveSearch
from blocksim.simulation.traffic.operator_moves import Moves
from blocksim.simulation.traffic.trial_moves import Rehearsal

REST = frozenset[int]()


class Plan(NamedTuple):
    """Without a way there are no `steps`, and `holds` tells what refuses."""

    steps: tuple[str, ...] | None
    looked: int
    reads: int = 0
    writes: int = 0
    holds: tuple[Hold, ...] = ()


class Goal(NamedTuple):
    """`signal` is the only one that may be cleared for it, unless it is None. To `tidy`, no lever is reversed."""

    literal: int
    signal: int | None = TRUE
    tidy: bool = False


class Plans:
    """`usual` has the shortest plan so far for each goal. Steps of low `rank` come first where they can."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.logic = machine, machine.logic
        self.moves = Moves(machine)
        self.rank: Callable[[str], int] = self.moves.rank
        self._variables = list(machine.variables)
        self.bit = {variable: 1 << index for index, variable in enumerate(machine.variables)}
        self.usual: dict[Goal, Plan] = {}
        self.rehearsal = Rehearsal(machine)
        self._move_search = MoveSearch(self.rehearsal, self.moves)
        self._known: dict[Goal, dict[int, dict[tuple[int, int], Plan]]] = defaultdict(dict)
        self._detours: dict[Goal, bool] = {}

    @cached_property
    def _roundabout(self) -> Moves:
        return Moves(self.machine, roundabout=True)

    def mask(self, literals: Iterable[int]) -> int:
        return reduce(or_, map(self.bit.__getitem__, map(abs, literals)), 0)

    def variables_in(self, mask: int) -> Iterator[int]:
        while mask:
            yield (variable := self._variables[mask.bit_length() - 1])
            mask ^= self.bit[variable]

    def changed_by(self, entries: list[LogEntry]) -> int:
        changed = 0
        for entry in entries:
            for literal in entry.changes:
                changed ^= self.bit[abs(literal)]
        return changed

    def forget(self) -> None:
        self._known.clear()
        self.usual.clear()

    def from_rest(self, goal: Goal) -> Plan:
        return self.plan(goal, REST, 0, 0)

    def plan(self, goal: Goal, state: State, bits: int, pinned: int, afresh: bool = False) -> Plan:
        """`bits` is the state as a mask. No step changes what is `pinned`."""
        known = self._known[goal]
        if afresh:
            known.clear()
        for looked, plans in known.items():
            if plan := plans.get((bits & looked, pinned & looked)):
                return plan
        plan = self.search(goal, state, list(self.variables_in(pinned)))
        known.setdefault(plan.looked, {})[bits & plan.looked, pinned & plan.looked] = plan
        if plan.steps and len(plan.steps) < len(self.usual.setdefault(goal, plan).steps or ()):
            self.usual[goal] = plan
        return plan

    def search(self, goal: Goal, state: State, pinned: list[int]) -> Plan:
        """The rehearsal is left where the plan ends."""
        if self._meet(goal, state, pinned, False):
            return self._finished(goal)
        failure = self._failure(goal)
        if self._needs_detour(goal):
            if self._meet(goal, state, pinned, True):
                return self._finished(goal)
            return failure._replace(looked=failure.looked | self._failure(goal).looked)
        return failure

    def _needs_detour(self, goal: Goal) -> bool:
        """Whether even from rest only a roundabout way leads there, as where two keys are worked at once."""
        if goal.tidy:
            return any(self._detours.values())
        if goal not in self._detours:
            self._detours[goal] = not self._meet(goal, REST, [], False) and self._meet(goal, REST, [], True)
        return self._detours[goal]

    def _meet(self, goal: Goal, state: State, pinned: list[int], roundabout: bool) -> bool:
        rehearsal = self.rehearsal
        if not rehearsal.begin(state, pinned, None if roundabout else goal.signal):
            return False
        for key in sorted(self.moves.keys.keys() & state):
            rehearsal.handle(f"let go {self.moves.keys[key]}")
        return self._move_search.meet(goal.literal, self._roundabout if roundabout else self.moves, not goal.tidy)

    def _failure(self, goal: Goal) -> Plan:
        looked, holds = self.mask(self._move_search.obstacles()), list[Hold]()
        for step in () if goal.tidy else self._move_search.stuck:
            with suppress(NeverSettles):
                if holds := [hold for hold in why(self.rehearsal, step) if hold.kind != "situation"]:
                    break
        return Plan(None, looked, holds=tuple(holds))

    def _finished(self, goal: Goal) -> Plan:
        rehearsal = self.rehearsal
        rehearsal.shortened([step for _, step in rehearsal.taken], goal.literal)
        self._let_go(goal)
        prints = rehearsal.footprints()
        if rehearsal.reorder(prints, self.rank):
            prints = rehearsal.footprints()
        reads = self.mask(self.logic.reason(goal.literal, rehearsal.state).union(*(p.reads for p in prints)))
        writes = self.mask(variable for footprint in prints for variable in footprint.writes)
        return Plan(tuple(step for _, step in rehearsal.taken), reads | writes, reads, writes)

    def _let_go(self, goal: Goal) -> None:
        """Of the keys that the plan has pressed, unless the goal hangs on one."""
        rehearsal = self.rehearsal
        for key in [step.removeprefix("press ") for _, step in rehearsal.taken if step.startswith("press ")]:
            length = len(rehearsal.log)
            if rehearsal.handle(f"let go {key}") and not rehearsal.holds(goal.literal):
                rehearsal.undo(length)
