"""The state that an operation is meant for."""

from blocksim.machine.core import Machine
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.design import Operation


def setting(machine: Machine, terms: list[Condition]) -> frozenset[int] | None:
    """A state in which the terms hold, with as much else at rest as can be."""
    wanted = machine.literal(And(tuple(terms)))
    states = [frozenset(x for x in cube if x > 0) for cube in machine.logic.cubes(wanted, 10_000) or ()]
    sound = (state for state in states if len({machine.variables[v].part for v in state}) == len(state))
    return min(sound, key=lambda state: (len(state), sorted(state)), default=None)


def operation_state(machine: Machine, operation: Operation) -> frozenset[int] | None:
    return setting(machine, [Is(operation.key, "down"), *operation.given])
