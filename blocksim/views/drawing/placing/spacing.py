"""Finds whole numbers that keep given distances: the linear programme behind levels and lengths.

Each demand says that one number exceeds another by at least so much, and has a price for each unit by which it is
missed. The cheapest numbers are the dual of a cheapest circulation in which each demand is an arc, with its price as
the capacity. So the network simplex method solves it exactly, as it does for the ranks of Graphviz (Gansner and others,
"A technique for drawing directed graphs", 1993).
"""

from collections import defaultdict, deque
from collections.abc import Hashable

import networkx as nx

_BINDING = 10**9
"""The price of a demand that has to be met."""


class Spacing:
    """Demands on the distances between items, which can be anything hashable."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._prices: dict[tuple[int, int, int], int] = defaultdict(int)
        """The price of each demand, by the numbers of its two items and its least distance."""

    def add(self, item: Hashable) -> int:
        """Makes an item known, so that it gets a value even if no demand names it. Returns its number."""
        return self._numbers.setdefault(item, len(self._numbers))

    def apart(self, low: Hashable, high: Hashable, least: float, price: int = _BINDING) -> None:
        """Demands that `high` exceeds `low` by at least so much. Each unit that is missing costs the price."""
        one, other = self.add(low), self.add(high)
        if one != other:
            self._prices[one, other, round(least)] += price

    def close(self, low: Hashable, high: Hashable, price: int) -> None:
        """Puts a price on each unit by which `high` exceeds `low`."""
        self.apart(high, low, 0, price)

    def together(self, one: Hashable, other: Hashable, price: int) -> None:
        """Puts a price on each unit by which two items differ."""
        self.apart(one, other, 0, price)
        self.apart(other, one, 0, price)

    def solve(self) -> dict[Hashable, int]:
        """Returns a value for each item: of the cheapest solutions without a negative number, the least."""
        graph: nx.MultiDiGraph[int] = nx.MultiDiGraph()
        for (low, high, least), price in self._prices.items():
            graph.add_edge(low, high, key=least, weight=-least, capacity=price)
        flows = nx.network_simplex(graph)[1] if self._prices else {}
        # By complementary slackness, a cheapest solution meets each demand whose arc is not full, and does not exceed
        # any whose arc has a flow.
        bounds: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (low, high, least), price in self._prices.items():
            flow = flows[low][high][least]
            if flow < price:
                bounds[low].append((high, least))
            if flow > 0:
                bounds[high].append((low, -least))
        values = _least_values(len(self._numbers), bounds)
        return {item: values[number] for item, number in self._numbers.items()}


def _least_values(count: int, bounds: dict[int, list[tuple[int, int]]]) -> list[int]:
    """Returns the least values from 0 up that keep the bounds. They are longest paths, found as Bellman and Ford do."""
    values = [0] * count
    queue = deque(range(count))
    queued = set(queue)
    while queue:
        low = queue.popleft()
        queued.remove(low)
        for high, least in bounds[low]:
            if values[high] < values[low] + least:
                values[high] = values[low] + least
                if high not in queued:
                    queued.add(high)
                    queue.append(high)
    return values
