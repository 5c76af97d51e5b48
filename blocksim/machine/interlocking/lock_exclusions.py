"""What follows from the locks between levers and keys alone, with no search."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import networkx as nx

from blocksim.machine.core import Machine


class Consequences:
    def __init__(self, machine: Machine) -> None:
        self._next: dict[int, set[int]] = defaultdict(set)
        self._all: dict[int, set[int]] = {}
        for one, other in machine.interlocking.exclusive_pairs:
            self._next[one].add(-other)
            self._next[other].add(-one)

    def of(self, cube: Iterable[int]) -> set[int]:
        """The literals, and all that the locking forces with them."""
        return set(cube).union(*[self._following(x) for x in cube if x in self._next])

    def gathered(self, literals: Iterable[int], bits: Callable[[int], int]) -> dict[int, int]:
        """For each literal, the `bits` of all that it forces. What many literals force is gathered only once."""
        wanted = list(literals)
        graph: nx.DiGraph[int] = nx.DiGraph({**dict.fromkeys(wanted, ()), **self._next})
        circles = nx.condensation(graph)
        found: dict[int, int] = {}
        for circle in reversed(list(nx.topological_sort(circles))):
            found[circle] = 0
            for more in (*map(bits, circles.nodes[circle]["members"]), *map(found.__getitem__, circles[circle])):
                found[circle] |= more
        return {literal: found[circles.graph["mapping"][literal]] for literal in wanted}

    def _following(self, literal: int) -> set[int]:
        if literal not in self._all:
            found, fresh = {literal}, {literal}
            while fresh:
                fresh = set().union(*[self._next[x] for x in fresh & self._next.keys()]) - found
                found |= fresh
            self._all[literal] = found
        return self._all[literal]
