"""What it costs to bring about each literal from rest, if nothing ever had to be undone."""

import heapq
from collections import defaultdict

from blocksim.machine.core import Machine

NEVER = float("inf")
TRAIN = 1e6
"""Of bringing in a train. Whatever costs less needs none."""


def costs_from_rest(machine: Machine) -> dict[int, float]:
    """For variables, and for the gates that guard them. This is Knuth's generalisation of Dijkstra's algorithm."""
    logic, rest = machine.logic, frozenset[int]()
    # A node is a literal, or the number of a way to make one. Sums wait for all their inputs, the others for one.
    users: dict[int, list[tuple[int, int]]] = defaultdict(list)
    sums: list[list[float]] = []
    ready: list[tuple[float, int]] = []
    seen: set[int] = set()
    pending: list[int] = []

    def add(result: int, needs: list[int], cost: float) -> None:
        sums.append([len(needs), cost])
        for need in needs:
            users[need].append((len(sums) - 1, result))
            if abs(need) in logic.gates and need not in seen:
                seen.add(need)
                pending.append(need)
        if not needs:
            ready.append((cost, result))

    def unmet(terms: tuple[int, ...]) -> list[int]:
        return [x for x in terms if (not logic.holds(x, rest) if -x in logic.gates else x > 0)]

    for action in machine.actions:
        guard = unmet(logic.terms(machine.guard_but_settling(action))) if action.effects else []
        for when, makes, _ in action.effects:
            needs = list({*guard, *unmet(logic.terms(when))})
            enters = not machine.trains.isdisjoint(makes) and machine.trains.isdisjoint(guard)
            for variable in (x for x in makes if x > 0):
                add(variable, needs, TRAIN if enters else 1)
    while pending:
        gate = pending.pop()
        for terms in [logic.gates[gate]] if gate > 0 else (logic.terms(-x) for x in logic.gates[-gate]):
            add(gate, unmet(terms), 0)
    costs: dict[int, float] = {}
    heapq.heapify(ready)
    while ready:
        cost, literal = heapq.heappop(ready)
        if literal not in costs:
            costs[literal] = cost
            for index, result in users.get(literal, ()):
                total = sums[index]
                # One train can serve several needs, and along a line the sum would double at every signal.
                total[:] = total[0] - 1, max(total[1], cost) + 1 if min(total[1], cost) >= TRAIN else total[1] + cost
                if not total[0]:
                    heapq.heappush(ready, (total[1], result))
    return costs
