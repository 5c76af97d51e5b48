"""Finds the gates that an invariant is built from, for both checkers and for certificates."""

from collections import defaultdict
from collections.abc import Iterable

from blocksim.machine.logic import Logic


def gates_under(logic: Logic, literals: Iterable[int]) -> set[int]:
    """Returns the gates among the literals, and all gates that those are made from."""
    found = set(map(abs, literals)) & logic.gates.keys()
    pending = list(found)
    while pending:
        for node in map(abs, logic.gates[pending.pop()]):
            if node in logic.gates and node not in found:
                found.add(node)
                pending.append(node)
    return found


def gates_over(logic: Logic, literals: Iterable[int]) -> dict[int, list[int]]:
    """Returns for each variable and gate the gates that have it as a term, as far as the literals depend on them."""
    over: dict[int, list[int]] = defaultdict(list)
    for gate in gates_under(logic, literals):
        for term in logic.gates[gate]:
            over[abs(term)].append(gate)
    return over
