"""The state that an operation of a block instrument is meant for."""

from blocksim.machine.core import Machine
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.design import Operation

MAX_ALTERNATIVES = 10_000


def setting(machine: Machine, terms: list[Condition]) -> frozenset[int] | None:
    """Returns a state in which the terms hold, with as much else at rest as can be, or None if none is found."""

    def has_each_part_in_one_position(state: frozenset[int]) -> bool:
        return len({machine.variables[variable].part for variable in state}) == len(state)

    cubes = machine.logic.cubes(machine.literal(And(tuple(terms))), MAX_ALTERNATIVES) or []
    states = [frozenset(literal for literal in cube if literal > 0) for cube in cubes]
    possible = [state for state in states if has_each_part_in_one_position(state)]
    return min(possible, key=lambda state: (len(state), sorted(state)), default=None)


def operation_state(machine: Machine, operation: Operation) -> frozenset[int] | None:
    """Returns the state in which the key of an operation is down, and all that it takes as given holds."""
    return setting(machine, [Is(operation.key, "down"), *operation.given])
