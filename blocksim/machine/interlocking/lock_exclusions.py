"""What follows from the locks between levers and keys alone, with no search."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import networkx as nx

from blocksim.machine.core import Machine


class Consequences:
    """The implication graph of the pairs that the locks keep apart: if one holds, the other does not."""

    def __init__(self, machine: Machine) -> None:
        self._forced_directly: dict[int, set[int]] = defaultdict(set)
        self._forced: dict[int, set[int]] = {}
        for one, other in machine.interlocking.exclusive_pairs:
            self._forced_directly[one].add(-other)
            self._forced_directly[other].add(-one)

    def of(self, cube: Iterable[int]) -> set[int]:
        """Returns the literals, and all that the locking forces with them."""
        return set(cube).union(*[self._forced_by(literal) for literal in cube if literal in self._forced_directly])

    def gathered(self, literals: Iterable[int], bits: Callable[[int], int]) -> dict[int, int]:
        """Returns for each literal the union of the `bits` of all that it forces, itself included.

        Literals that force each other are taken as one component. The components are gone through from the last to
        the first, so that what many literals force is gathered only once.
        """
        wanted = list(literals)
        graph: nx.DiGraph[int] = nx.DiGraph({**dict.fromkeys(wanted, ()), **self._forced_directly})
        components = nx.condensation(graph)
        found: dict[int, int] = {}
        for component in reversed(list(nx.topological_sort(components))):
            union = 0
            for member in components.nodes[component]["members"]:
                union |= bits(member)
            for forced in components[component]:
                union |= found[forced]
            found[component] = union
        component_of = components.graph["mapping"]
        return {literal: found[component_of[literal]] for literal in wanted}

    def _forced_by(self, literal: int) -> set[int]:
        if literal not in self._forced:
            directly = self._forced_directly
            found, fresh = {literal}, {literal}
            while fresh:
                fresh = set().union(*[directly[each] for each in fresh & directly.keys()]) - found
                found |= fresh
            self._forced[literal] = found
        return self._forced[literal]
