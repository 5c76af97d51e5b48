"""What follows from the locks between levers and keys alone, with no search."""

from collections import defaultdict
from collections.abc import Iterable

from blocksim.machine.core import Machine


class Consequences:
    def __init__(self, machine: Machine) -> None:
        self._next: dict[int, set[int]] = defaultdict(set)
        self._all: dict[int, set[int]] = {}
        for one, other in machine.apart:
            self._next[one].add(-other)
            self._next[other].add(-one)

    def of(self, cube: Iterable[int]) -> set[int]:
        """The literals, and all that the locking forces with them."""
        return set(cube).union(*[self._following(x) for x in cube if x in self._next])

    def _following(self, literal: int) -> set[int]:
        if literal not in self._all:
            found, fresh = {literal}, {literal}
            while fresh:
                fresh = set().union(*[self._next[x] for x in fresh & self._next.keys()]) - found
                found |= fresh
            self._all[literal] = found
        return self._all[literal]
