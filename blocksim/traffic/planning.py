"""Finds the handlings that meet a goal from the present state, without any train moving.

The search goes forward, led by what the goal would cost if nothing ever had to be undone. It notes which
variables it looked at, so its answer is used again wherever those stand alike. Sets of variables are bit masks.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from math import inf
from typing import NamedTuple

from blocksim.engine.explain import Hold, Refused
from blocksim.engine.replay import perform, why
from blocksim.engine.settling import NeverSettles
from blocksim.engine.simulation import Engine, Entry
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE, State
from blocksim.traffic.handlings import BY_ITSELF, Handlings

PATIENCE = 400
_ASIDE = 1000
_PULLS = ("reverse ", "set ")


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
    def __init__(self, machine: Machine) -> None:
        self.machine, self.logic = machine, machine.logic
        self.handlings = Handlings(machine)
        self.bit = {variable: 1 << index for index, variable in enumerate(machine.variables)}
        self._engine = Engine(machine, watch=False)
        self._known: dict[Goal, dict[int, dict[tuple[int, int], Plan]]] = defaultdict(dict)
        self._signals: dict[int, list[int]] = defaultdict(list)
        for clear in {machine.literal_of(signal.name, "clear") for signal in machine.layout.signal_at.values()}:
            for variable in self.logic.support(clear):
                self._signals[variable].append(clear)

    def mask(self, literals: Iterable[int]) -> int:
        return sum(self.bit[variable] for variable in set(map(abs, literals)))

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
        return plan

    def _search(self, goal: Goal, start: frozenset[int], pinned: int) -> Plan:
        order, seen, looked = count(), {start}, set[int]()
        pending: list[tuple[float, int, frozenset[int], tuple[str, ...]]] = [(0, 0, start, ())]
        first: _Relaxation | None = None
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
            relaxed = _Relaxation(self, goal, state, pinned)
            first = first or relaxed
            looked |= relaxed.looked
            if not relaxed.cost:
                return self._finished(goal, start, self._shortened(goal, start, steps, pinned), pinned, looked, tried)
            for step, helpful in relaxed.steps():
                heapq.heappush(pending, (relaxed.cost + _ASIDE * (not helpful), next(order), state, (*steps, step)))
        assert first
        self._engine.state = set(start)
        holds = next(filter(None, (self._locks(step) for step in first.stuck_steps())), ())
        return Plan(None, self.mask(looked) | tried, holds=holds)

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
        if step.startswith(_PULLS) and (goal.signal == TRUE or not holds(goal.signal, engine.state)):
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

    def _finished(
        self, goal: Goal, start: State, steps: tuple[str, ...], pinned: int, looked: set[int], tried: int
    ) -> Plan:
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
        return Plan(steps, self.mask(looked) | needs | writes | tried, needs, writes)


class _Relaxation:
    """The unmet conditions that the goal hangs on, and what each would cost if nothing had to be undone."""

    def __init__(self, planner: Planner, goal: Goal, state: State, pinned: int) -> None:
        self._gates, self._state, self._goal = planner.logic.gates, state, goal.literal
        self._values: dict[int, bool] = {}
        self.looked: set[int] = set()
        self._costs: dict[int, float] = {}
        self._best: dict[int, tuple[str, int]] = {}
        self._needs: dict[int, list[tuple[str, int]]] = {}
        if self._holds(goal.literal):
            self.cost = 0.0
            return
        users: dict[int, list[tuple[int, str]]] = defaultdict(list)
        pending = [goal.literal]
        while pending:
            if (node := pending.pop()) in self._needs:
                continue
            if abs(node) in self._gates:
                terms = [x if node > 0 else -x for x in self._gates[abs(node)]]
                needs = [(BY_ITSELF, x) for x in terms if not self._holds(x)]
            elif planner.bit[abs(node)] & pinned:
                needs = []
            else:
                making = (m for m in planner.handlings.making(node) if not (goal.tidy and m[0].startswith(_PULLS)))
                needs = [(step, TRUE if self._holds(when) else when) for step, when in making]
            self._needs[node] = needs
            for step, need in needs:
                users[need].append((node, step))
                pending += [need] * (need != TRUE)
        self._spread(users)
        self.cost = self._costs.get(goal.literal, inf)

    def _holds(self, literal: int) -> bool:
        node = abs(literal)
        if node not in self._gates:
            self.looked.add(node)
            return (node in self._state) == (literal > 0)
        if node not in self._values:
            self._values[node] = all(map(self._holds, self._gates[node]))
        return self._values[node] == (literal > 0)

    def _spread(self, users: dict[int, list[tuple[int, str]]]) -> None:
        missing = {node: len(needs) for node, needs in self._needs.items() if node in self._gates}
        sums: dict[int, float] = defaultdict(float)
        ready: list[tuple[float, int, str, int]] = [(0, TRUE, BY_ITSELF, TRUE)]
        while ready:
            cost, node, step, need = heapq.heappop(ready)
            if node not in self._costs:
                self._costs[node], self._best[node] = cost, (step, need)
                for user, step in users.get(node, ()):
                    if user not in missing:
                        own = 1 if step else 0.01 * (abs(user) not in self._gates)
                        heapq.heappush(ready, (cost + own, user, step, node))
                        continue
                    missing[user] -= 1
                    sums[user] += cost
                    if not missing[user]:
                        heapq.heappush(ready, (sums[user], user, step, node))

    def steps(self) -> list[tuple[str, bool]]:
        """The steps that can be taken now, and whether each is on the cheapest way."""
        if self.cost == inf:
            return []
        helpful, pending, seen = {}, [self._goal], {TRUE}
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                for step, need in self._needs[node] if node in self._gates else [self._best[node]]:
                    pending.append(need)
                    if step and need == TRUE:
                        helpful[step] = True
        others = {step: False for needs in self._needs.values() for step, need in needs if step and need == TRUE}
        return list({**others, **helpful}.items())

    def stuck_steps(self) -> list[str]:
        """The steps that the goal needs and that are out of reach, nearest to the goal first."""
        found, pending, seen = [], [self._goal], {TRUE}
        for node in pending:
            if node not in seen and (self.cost < inf or node not in self._costs):
                seen.add(node)
                found += [step for step, need in self._needs[node] if step and need != TRUE]
                pending += [need for _, need in self._needs[node]]
        return found
