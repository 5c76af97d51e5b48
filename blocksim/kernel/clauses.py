"""An invariant by the names of its variables, so that it can be stored, or tried on another machine of the station."""

from collections.abc import Collection, Iterable
from typing import TypedDict

from blocksim.kernel.gates import gates_under
from blocksim.machine.core import Machine
from blocksim.station.spelling import canonical


class Clauses(TypedDict):
    """The variables are numbered from 1 and the gates after them, and a number is negative if it is denied.

    A gate holds if all of its numbers do. A clause is the denial of a cube: one of its numbers always holds.
    """

    variables: list[str]
    gates: list[list[int]]
    clauses: list[list[int]]


def as_clauses(machine: Machine, invariant: Iterable[Collection[int]]) -> Clauses:
    """Returns the cubes of a machine in a form that does not depend on how the machine numbers its literals."""
    cubes = list(invariant)
    gates = sorted(gates_under(machine.logic, (literal for cube in cubes for literal in cube)))
    numbers = {}
    for number, node in enumerate([*machine.variables, *gates], 1):
        numbers[node], numbers[-node] = number, -number
    return {
        "variables": [machine.label(variable) for variable in machine.variables],
        "gates": [[numbers[term] for term in machine.logic.gates[gate]] for gate in gates],
        "clauses": [[-numbers[literal] for literal in cube] for cube in cubes],
    }


def as_cubes(machine: Machine, stored: Clauses) -> list[list[int]]:
    """Returns stored clauses as cubes of a machine. Nothing is checked but that they can be read.

    Raises KeyError if they use a variable that the machine lacks, or a gate before its terms.
    """
    logic = machine.logic
    variables = {canonical(machine.label(variable)): variable for variable in machine.variables}
    literals = {}
    for number, name in enumerate(map(canonical, stored["variables"]), 1):
        if name in variables:
            literals[number], literals[-number] = variables[name], -variables[name]
    for number, numbers in enumerate(stored["gates"], len(stored["variables"]) + 1):
        terms = [literals[term] for term in numbers]
        # A gate of one term is a seal. Without it the gates above would not be the machine's own, and a solver can
        # take minutes to find out that they are the same.
        gate = -logic.sealed(-terms[0]) if len(terms) == 1 else logic.all(terms)
        literals[number], literals[-number] = gate, -gate
    return [[-literals[number] for number in clause] for clause in stored["clauses"]]
