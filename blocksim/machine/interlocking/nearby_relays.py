"""Weakens "all relays are at rest" to "those nearby are", so that a question about one place on a long line is small.

Whatever cannot happen while the near relays are at rest cannot happen while all are.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from blocksim.machine.core import Machine

BLOCK = 60
"""Moves of relays that are taken together."""
MANY = 400
"""With fewer moves of relays, nothing is gained."""


class Nearby:
    def __init__(self, machine: Machine) -> None:
        self._logic, self._settled = machine.logic, machine.interlocking.settled
        self._blocks: list[list[int]] = []
        self._blocks_of: dict[int, set[int]] = defaultdict(set)
        self._waits: dict[int, bool] = {}
        self._around = cache(self._at_rest_around)
        if len(machine.interlocking.quick_moves) > MANY:
            self._divide([action.guard for action in machine.interlocking.quick_moves])

    def _divide(self, guards: list[int]) -> None:
        support = self._logic.support
        reading: dict[int, list[int]] = defaultdict(list)
        for guard in guards:
            for variable in support(guard):
                reading[variable].append(guard)
        free = dict.fromkeys(guards)
        for first in guards:
            block: list[int] = []
            waiting = [first]
            for guard in waiting:
                if guard in free and len(block) < BLOCK:
                    del free[guard]
                    block.append(guard)
                    waiting += [other for variable in sorted(support(guard)) for other in reading[variable]]
            for variable in {variable for guard in block for variable in support(guard)}:
                self._blocks_of[variable].add(len(self._blocks))
            self._blocks += [block] * bool(block)

    def weakened(self, literals: Collection[int]) -> list[int]:
        """Literals that hold whenever these do."""
        if not self._blocks or not any(map(self._is_waiting, literals)):
            return list(literals)
        variables = {variable for literal in literals for variable in self._own_support(literal)}
        near = self._around(frozenset(block for variable in variables for block in self._blocks_of[variable]))
        return [self._replaced(literal, near) for literal in literals]

    def _at_rest_around(self, blocks: frozenset[int]) -> int:
        logic = self._logic
        variables = {variable for block in blocks for guard in self._blocks[block] for variable in logic.support(guard)}
        wider = {block for variable in variables for block in self._blocks_of[variable]}
        if len(wider) == len(self._blocks):
            return self._settled
        return logic.sealed(logic.all(-guard for block in wider for guard in self._blocks[block]))

    def _is_waiting(self, literal: int) -> bool:
        """Whether the literal is made from the condition that all relays are at rest."""
        node, settled = abs(literal), abs(self._settled)
        if node > settled and node not in self._waits:
            self._waits[node] = any(map(self._is_waiting, self._logic.gates.get(node, ())))
        return node == settled or self._waits.get(node, False)

    def _own_support(self, literal: int) -> set[int]:
        if not self._is_waiting(literal):
            return set(self._logic.support(literal))
        terms = () if abs(literal) == abs(self._settled) else self._logic.gates[abs(literal)]
        return set[int]().union(*map(self._own_support, terms))

    def _replaced(self, literal: int, near: int) -> int:
        """Only where it is needed to hold, never where it is denied."""
        if abs(literal) == abs(self._settled) or not self._is_waiting(literal):
            return near if literal == self._settled else literal
        if literal > 0:
            return self._logic.all(self._replaced(term, near) for term in self._logic.gates[literal])
        return self._logic.any(self._replaced(-term, near) for term in self._logic.gates[-literal])
