"""Whole numbers that keep their distances: the linear programme behind levels and lengths.

It is the dual of a cheapest circulation, so the network simplex method solves it exactly.
"""

from collections import defaultdict, deque
from collections.abc import Hashable

import networkx as nx

_ALWAYS = 10**9


class Spacing:
    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._prices: dict[tuple[int, int, int], int] = defaultdict(int)

    def add(self, item: Hashable) -> int:
        return self._numbers.setdefault(item, len(self._numbers))

    def apart(self, low: Hashable, high: Hashable, least: float, price: int = _ALWAYS) -> None:
        """`high` exceeds `low` by at least so much, or else each unit that is missing has its price."""
        one, other = self.add(low), self.add(high)
        if one != other:
            self._prices[one, other, round(least)] += price

    def together(self, one: Hashable, other: Hashable, price: int) -> None:
        self.apart(one, other, 0, price)
        self.apart(other, one, 0, price)

    def solve(self) -> dict[Hashable, int]:
        """Of the cheapest solutions without a negative number, the least."""
        graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
        for (low, high, least), price in self._prices.items():
            graph.add_edge(low, high, key=least, weight=-least, capacity=price)
        flows = nx.network_simplex(graph)[1] if self._prices else {}
        bounds: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (low, high, least), price in self._prices.items():
            if flows[low][high][least] < price:
                bounds[low].append((high, least))
            if flows[low][high][least]:
                bounds[high].append((low, -least))
        values = _longest_paths(len(self._numbers), bounds)
        return {item: values[number] for item, number in self._numbers.items()}


def _longest_paths(count: int, bounds: dict[int, list[tuple[int, int]]]) -> list[int]:
    values, pending, waiting = [0] * count, deque(range(count)), set(range(count))
    while pending:
        waiting.remove(low := pending.popleft())
        for high, least in bounds[low]:
            if values[high] < values[low] + least:
                values[high] = values[low] + least
                if high not in waiting:
                    waiting.add(high)
                    pending.append(high)
    return values
