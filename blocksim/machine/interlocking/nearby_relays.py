"""Weakens "all relays are at rest" to "those nearby are", so that a question about one place on a long line is small.

Whatever cannot happen while the near relays are at rest cannot happen while all are.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from blocksim.machine.core import Machine

BLOCK = 60
"""So many moves of relays are taken together."""
MANY = 400
"""With no more moves of relays than this, nothing is gained."""


class Nearby:
    """The quick moves of a machine, divided into blocks of moves that read the same variables."""

    def __init__(self, machine: Machine) -> None:
        self._logic = machine.logic
        self._settled = machine.interlocking.settled
        self._blocks: list[list[int]] = []
        """The guards of the moves in each block."""
        self._blocks_reading: dict[int, set[int]] = defaultdict(set)
        """For a variable, the numbers of the blocks that read it."""
        self._waits: dict[int, bool] = {}
        self._at_rest_around = cache(self._find_at_rest_around)
        if len(machine.interlocking.quick_moves) > MANY:
            self._divide([move.guard for move in machine.interlocking.quick_moves])

    def _divide(self, guards: list[int]) -> None:
        """Grows each block breadth first, from a guard that is in none yet, over the variables that guards share."""
        support = self._logic.support
        reading: dict[int, list[int]] = defaultdict(list)
        for guard in guards:
            for variable in support(guard):
                reading[variable].append(guard)
        free = set(guards)
        for first in guards:
            block: list[int] = []
            queue = [first]
            for guard in queue:  # The queue grows while it is gone through.
                if guard in free and len(block) < BLOCK:
                    free.remove(guard)
                    block.append(guard)
                    queue += [other for variable in sorted(support(guard)) for other in reading[variable]]
            if block:
                for variable in self._read_by(block):
                    self._blocks_reading[variable].add(len(self._blocks))
                self._blocks.append(block)

    def _read_by(self, guards: list[int]) -> set[int]:
        return {variable for guard in guards for variable in self._logic.support(guard)}

    def weakened(self, literals: Collection[int]) -> list[int]:
        """Returns literals that hold whenever these do, and that need only the relays nearby to be at rest."""
        if not self._blocks or not any(map(self._is_waiting, literals)):
            return list(literals)
        variables = {variable for literal in literals for variable in self._own_support(literal)}
        blocks = frozenset(block for variable in variables for block in self._blocks_reading[variable])
        near = self._at_rest_around(blocks)
        return [self._replaced(literal, near) for literal in literals]

    def _find_at_rest_around(self, blocks: frozenset[int]) -> int:
        """Returns the literal that no move is possible in these blocks, nor in any that shares a variable with them."""
        variables = self._read_by([guard for block in blocks for guard in self._blocks[block]])
        wider = {block for variable in variables for block in self._blocks_reading[variable]}
        if len(wider) == len(self._blocks):
            return self._settled
        return self._logic.sealed(self._logic.all(-guard for block in wider for guard in self._blocks[block]))

    def _is_waiting(self, literal: int) -> bool:
        """Tells whether the literal is made from the condition that all relays are at rest."""
        node, settled = abs(literal), abs(self._settled)
        if node <= settled:  # A gate is made only of what has a lower number.
            return node == settled
        if node not in self._waits:
            self._waits[node] = any(map(self._is_waiting, self._logic.gates.get(node, ())))
        return self._waits[node]

    def _own_support(self, literal: int) -> set[int]:
        """Returns the variables that a literal reads, other than by way of the condition that all are at rest."""
        if not self._is_waiting(literal):
            return set(self._logic.support(literal))
        if abs(literal) == abs(self._settled):
            return set()
        return set[int]().union(*map(self._own_support, self._logic.gates[abs(literal)]))

    def _replaced(self, literal: int, near: int) -> int:
        """Returns the literal with `near` wherever it needs all relays at rest. Where it denies that, it is kept."""
        if literal == self._settled:
            return near
        if literal == -self._settled or not self._is_waiting(literal):
            return literal
        if literal > 0:
            return self._logic.all(self._replaced(term, near) for term in self._logic.gates[literal])
        return self._logic.any(self._replaced(-term, near) for term in self._logic.gates[-literal])
