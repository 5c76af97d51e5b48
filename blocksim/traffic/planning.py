"""Finds the handlings that meet a goal from the present state, without any train moving.

The search goes forward, led by what the goal would cost if nothing ever had to be undone. It notes which
variables it looked at, so its answer is used again wherever those stand alike. Sets of variables are bit masks.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from blocksim.engine.explain import Hold, Refused
from blocksim.engine.replay import perform, why
from blocksim.engine.settling import NeverSettles
from blocksim.engine.simulation import Engine, Entry
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE, State
from blocksim.traffic.handlings import PULLS, Handlings
from blocksim.traffic.relaxation import Relaxation

PATIENCE = 400
_ASIDE = 1000


class Plan(NamedTuple):
    """Without a way there are no `steps`, and `holds` tells what refuses."""

    steps: tuple[str, ...] | None
    looked: int
    reads: int = 0
    writes: int = 0
    holds: tuple[Hold, ...] = ()


class Goal(NamedTuple):
    """`signal` is the only one that may be cleared for it. To `tidy`, no lever is reversed."""

    literal: int
    signal: int = TRUE
    tidy: bool = False


class Planner:
    """`usual` has the shortest plan so far for each goal."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.logic = machine, machine.logic
        self.handlings = Handlings(machine)
        self._variables = list(machine.variables)
        self.bit = {variable: 1 << index for index, variable in enumerate(machine.variables)}
        self.usual: dict[Goal, Plan] = {}
        self._engine = Engine(machine, watch=False)
        self._known: dict[Goal, dict[int, dict[tuple[int, int], Plan]]] = defaultdict(dict)
        self._signals: dict[int, list[int]] = defaultdict(list)
        for clear in {machine.literal_of(signal.name, "clear") for signal in machine.layout.signal_at.values()}:
            for variable in self.logic.support(clear):
                self._signals[variable].append(clear)

    def from_rest(self, goal: Goal) -> Plan:
        """If only a roundabout way leads there, as where two keys are worked at once, such ways count from now on."""
        if (plan := self.plan(goal, frozenset(), 0, 0)).steps is None:
            plain, self.handlings = self.handlings, Handlings(self.machine, roundabout=True)
            if (plan := self._search(goal, frozenset(), 0)).steps is None:
                self.handlings = plain
            else:
                self._known.clear()
        return plan

    def mask(self, literals: Iterable[int]) -> int:
        return sum(self.bit[variable] for variable in set(map(abs, literals)))

    def _variables_in(self, mask: int) -> Iterator[int]:
        while mask:
            yield (variable := self._variables[mask.bit_length() - 1])
            mask ^= self.bit[variable]

    def changed_by(self, entries: list[Entry]) -> int:
        changed = 0
        for entry in entries:
            for literal in entry.changes:
                changed ^= self.bit[abs(literal)]
        return changed

    def plan(self, goal: Goal, state: State, bits: int, pinned: int, afresh: bool = False) -> Plan:
        """`bits` is the state as a mask. No step changes what is `pinned`."""
        known = self._known[goal]
        if afresh:
            known.clear()
        for looked, plans in known.items():
            if plan := plans.get((bits & looked, pinned & looked)):
                return plan
        plan = self._search(goal, frozenset(state), pinned)
        known.setdefault(plan.looked, {})[bits & plan.looked, pinned & plan.looked] = plan
        if plan.steps and len(plan.steps) < len(self.usual.setdefault(goal, plan).steps or ()):
            self.usual[goal] = plan
        return plan

    def _search(self, goal: Goal, start: frozenset[int], pinned: int) -> Plan:
        order, seen, met = count(), {start}, list[Relaxation]()
        barred = {x for variable in self._variables_in(pinned) for x in (variable, -variable)}
        barred |= self.handlings.left_alone(goal.literal)
        pending: list[tuple[float, int, frozenset[int], tuple[str, ...]]] = [(0, 0, start, ())]
        tried = 0
        while pending and len(seen) < PATIENCE:
            _, _, state, steps = heapq.heappop(pending)
            if steps:
                entries = self._take(goal, state, steps[-1], pinned)
                state = frozenset(self._engine.state)
                tried |= pinned & self.changed_by(self._engine.log)
                if not entries or state in seen:
                    continue
                seen.add(state)
            relaxed = Relaxation(self.handlings, goal.literal, state, barred, not goal.tidy)
            met.append(relaxed)
            if not relaxed.cost:
                return self._finished(goal, start, self._shortened(goal, start, steps, pinned), pinned)
            way, after, ahead = relaxed.cheapest_way(), state, steps
            for step in relaxed.possible():
                heapq.heappush(pending, (relaxed.cost + _ASIDE * (step not in way), next(order), state, (*steps, step)))
            # Mostly the cheapest way can be gone as it is, so how far that gets is tried first.
            for step in way:
                if self._take(goal, after, step, pinned):
                    before, after, ahead = after, frozenset(self._engine.state), (*ahead, step)
                    heapq.heappush(pending, (relaxed.cost - len(ahead) + len(steps), next(order), before, ahead))
        self._engine.state = set(start)
        holds = next(filter(None, (self._locks(step) for step in met[0].stuck_steps() if not goal.tidy)), ())
        return Plan(None, self.mask(x for relaxed in met for x in relaxed.looked()) | tried, holds=holds)

    def _locks(self, step: str) -> tuple[Hold, ...]:
        try:
            return tuple(hold for hold in why(self._engine, step) if hold.kind != "situation")
        except NeverSettles:
            return ()

    def _take(self, goal: Goal, state: State, step: str, pinned: int) -> list[Entry]:
        """The step's entries, or none if it is refused or is not for this goal to take."""
        engine, holds = self._engine, self.logic.holds
        engine.state, engine.log = set(state), []
        try:
            entries = perform(engine, step)
        except (Refused, NeverSettles):
            return []
        if self.changed_by(entries) & pinned:
            return []
        if step.startswith(PULLS) and (goal.signal == TRUE or not holds(goal.signal, engine.state)):
            signals = (clear for x in entries[0].changes for clear in self._signals.get(abs(x), ()))
            if any(holds(clear, engine.state) and not holds(clear, state) for clear in signals):
                return []
        return entries

    def _shortened(self, goal: Goal, start: frozenset[int], steps: tuple[str, ...], pinned: int) -> tuple[str, ...]:
        """Leave out each step that can be, with the later ones that then fall away."""
        index, before = 0, start
        while index < len(steps):
            kept, state = [], before
            for step in steps[index + 1 :]:
                if self._take(goal, state, step, pinned) and self._engine.state != state:
                    kept.append(step)
                    state = frozenset(self._engine.state)
            if self.logic.holds(goal.literal, state):
                steps = (*steps[:index], *kept)
            else:
                self._take(goal, before, steps[index], pinned)
                index, before = index + 1, frozenset(self._engine.state)
        return steps

    def _finished(self, goal: Goal, start: State, steps: tuple[str, ...], pinned: int) -> Plan:
        logic, state, reads, writes = self.logic, set(start), set[int](), 0
        for step in steps:
            entries = self._take(goal, state, step, pinned)
            for entry in entries:
                effects = (e.when for e in entry.action.effects if e.makes and logic.holds(e.when, state))
                for condition in (entry.action.guard, *effects):
                    reads |= logic.reason(condition, state)
                state.symmetric_difference_update(map(abs, entry.changes))
            writes |= self.changed_by(entries)
        needs = self.mask(reads | logic.reason(goal.literal, state))
        return Plan(steps, needs | writes, needs, writes)
