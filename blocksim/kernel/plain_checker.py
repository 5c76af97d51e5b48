"""The checker that `verify` uses. It is written to be read, and `prove` has a faster one.

An invariant is a list of cubes. A cube is a combination of literals, of variables or of gates, that is claimed never
to hold. The claim is true if no cube holds at rest, and no action leads from a state where none holds to a state where
one does. A goal is then out of reach if it can hold only together with some cube.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Sequence

from blocksim.kernel.gates import gates_over
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE

GROWTH = 1.5
"""A solver keeps every gate that it was asked about, and grows slow. So it is replaced once it has grown this much."""


class NotInvariant(Exception):
    """The cubes are no invariant of the machine: `cube` holds at rest, or `action` can lead to it."""

    def __init__(self, machine: Machine, cube: Collection[int], action: Action | None = None) -> None:
        named = [x for x in cube if abs(x) in machine.variables]
        states = [machine.label(x) if x > 0 else f"not {machine.label(-x)}" for x in named]
        words = "what a clause forbids" + (f" ({', '.join(states)})" if states else "")
        super().__init__(f'"{action.step}" can lead to {words}' if action else f"{words} holds at rest")
        self.action = action


class Invariant:
    """Cubes that never hold in a machine. Making one checks that, and raises NotInvariant if it is not so."""

    def __init__(self, machine: Machine, cubes: Sequence[Collection[int]]) -> None:
        self.machine = machine
        self.cubes = [*machine.interlocking.premises, *cubes]
        self._gates_over = gates_over(machine.logic, (literal for cube in self.cubes for literal in cube))
        self._cubes_over: dict[int, list[Collection[int]]] = defaultdict(list)
        for cube in self.cubes:
            if all(machine.logic.holds(literal, frozenset()) for literal in cube):
                raise NotInvariant(machine, cube)
            for literal in cube:
                self._cubes_over[abs(literal)].append(cube)
        self._solver = self._new_solver()
        largest = GROWTH * self._solver.size
        for action in machine.actions:
            self._check(action)
            if self._solver.size > largest:
                self._solver = self._new_solver()

    def excludes(self, goal: int) -> bool:
        """Returns whether the goal is false in every state where no cube holds, and so can never be reached."""
        return not self._solver.can_hold([goal])

    def _new_solver(self) -> Solver:
        """Returns a solver whose questions are about the states in which no cube holds."""
        solver = Solver(self.machine.logic)
        solver.forbid(self.cubes)
        return solver

    def _check(self, action: Action) -> None:
        """Raises NotInvariant if the action can lead into a cube. A cube in which nothing changes stays false."""
        changes = self._changes(action)
        for node in changes:
            for cube in self._cubes_over[node]:
                entering = _afterwards(cube, changes)
                if FALSE not in entering and self._solver.can_hold([action.guard, *entering]):
                    raise NotInvariant(self.machine, cube, action)

    def _changes(self, action: Action) -> dict[int, int]:
        """Returns each variable and gate that the action can change, with its new value in terms of the old state.

        A gate has a higher number than its terms, so taking the lowest first finds its terms already dealt with.
        """
        logic = self.machine.logic
        changes = self.machine.updates(action)
        seen = {gate for variable in changes for gate in self._gates_over[variable]}
        pending = sorted(seen)
        while pending:
            gate = heapq.heappop(pending)
            value = logic.all(_afterwards(logic.gates[gate], changes))
            if self._solver.can_hold([action.guard, logic.differ(gate, value)]):
                changes[gate] = value
                for higher in set(self._gates_over[gate]) - seen:
                    seen.add(higher)
                    heapq.heappush(pending, higher)
        return changes


def _afterwards(literals: Collection[int], changes: dict[int, int]) -> list[int]:
    """Returns what must be true before an action for each of the literals to be true after it."""
    return [changes.get(x, x) if x > 0 else -changes.get(-x, -x) for x in literals]
