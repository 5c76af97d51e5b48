"""The unmet conditions that a goal hangs on, and what each would cost if nothing had to be undone."""

import heapq
from collections import defaultdict
from math import inf

from blocksim.machine.logic import TRUE, State
from blocksim.traffic.handlings import BY_ITSELF, PULLS, Handlings


class Relaxation:
    """No literal in `barred` may be brought about, and levers may be reversed only with `pulls`."""

    def __init__(self, handlings: Handlings, goal: int, state: State, barred: set[int], pulls: bool) -> None:
        self._handlings, self._gates, self._goal = handlings, handlings.logic.gates, goal
        self._costs: dict[int, float] = {}
        self._best: dict[int, tuple[str, int]] = {}
        self._needs: dict[int, list[tuple[str, int]]] = {}
        gates, holds = self._gates, handlings.logic.holds
        users: dict[int, list[tuple[int, str]]] = defaultdict(list)
        pending = [] if holds(goal, state) else [goal]
        while pending:
            node = pending.pop()
            if node in gates:
                needs = [(BY_ITSELF, x) for x in gates[node] if not holds(x, state)]
            elif -node in gates:
                needs = [(BY_ITSELF, -x) for x in gates[-node]]
            elif node in barred:
                needs = []
            else:
                making = (way for way in handlings.making(node) if pulls or not way[0].startswith(PULLS))
                needs = [(step, TRUE if holds(when, state) else when) for step, when in making]
            self._needs[node] = needs
            for step, need in needs:
                if need not in users and need not in (TRUE, goal):
                    pending.append(need)
                users[need].append((node, step))
        self._spread(users)
        self.cost = self._costs.get(goal, inf) if self._needs else 0.0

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

    def cheapest_way(self) -> list[str]:
        """Its steps, each after those that it needs."""
        found, pending, seen = [], [self._goal] * (self.cost < inf), {TRUE}
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                for step, need in self._needs[node] if node in self._gates else [self._best[node]]:
                    pending.append(need)
                    found += [(self._costs[node], step)] * bool(step)
        return list(dict.fromkeys(step for _, step in sorted(found, key=lambda pair: pair[0])))

    def possible(self) -> list[str]:
        """The steps that bear on the goal and can be taken now."""
        ways = (way for needs in self._needs.values() for way in needs if self.cost < inf)
        return list(dict.fromkeys(step for step, need in ways if step and need == TRUE))

    def looked(self) -> set[int]:
        """The variables that the answer rests on. Few of them are enough to keep a goal out of reach."""
        if self.cost < inf:
            making = (when for node in self._needs for _, when in self._handlings.making(node))
            return {variable for x in (*self._needs, *making) for variable in self._handlings.logic.support(x)}
        pending, seen = [self._goal], set[int]()
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                dead = [need for _, need in self._needs[node] if need not in self._costs]
                if node in self._gates:
                    dead = [min(dead, key=lambda need: (need not in seen, len(self._needs[need])))]
                pending += dead
        return {abs(node) for node in seen} - self._gates.keys()

    def stuck_steps(self) -> list[str]:
        """The steps that the goal needs and that are out of reach, nearest to the goal first."""
        found, pending, seen = [], [self._goal], {TRUE}
        for node in pending:
            if node not in seen and (self.cost < inf or node not in self._costs):
                seen.add(node)
                found += [step for step, need in self._needs[node] if step and need != TRUE]
                pending += [need for _, need in self._needs[node]]
        return found
