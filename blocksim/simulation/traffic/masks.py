"""Sets of a machine's variables as the bits of an integer, which makes them quick to compare and to look up."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from blocksim.machine.core import Machine
from blocksim.simulation.engine.engine import LogEntry

EVERYTHING = -1
"""The mask of all variables."""


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class Masks:
    """The bit of each variable of one machine. A state is the mask of the variables that are true in it."""

    def __init__(self, machine: Machine) -> None:
        self._variables = list(machine.variables)
        self.bit = {variable: 1 << index for index, variable in enumerate(self._variables)}

    def of(self, literals: Iterable[int]) -> int:
        """Returns the mask of the variables of these literals."""
        return reduce(or_, map(self.bit.__getitem__, map(abs, literals)), 0)

    def variables_in(self, mask: int) -> Iterator[int]:
        """Yields the variables of a mask, the last first."""
        while mask:
            variable = self._variables[mask.bit_length() - 1]
            yield variable
            mask ^= self.bit[variable]

    def changed_by(self, entries: list[LogEntry]) -> int:
        """Returns the mask of the variables that stand otherwise after these steps than before them."""
        changed = 0
        for entry in entries:
            for literal in entry.changes:
                changed ^= self.bit[abs(literal)]
        return changed
