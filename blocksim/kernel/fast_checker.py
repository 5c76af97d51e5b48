"""The checker that `prove` uses. It accepts the same invariants as the one in plain_checker.py, but sooner.

It takes cubes in several lots, asks the solver only about those that propagation alone does not rule out, and can check
a share of the actions with a solver that knows only the cubes nearby.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy
from operator import neg
from typing import NamedTuple

from blocksim.kernel.gates import gates_over
from blocksim.kernel.plain_checker import NotInvariant
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.interlocking.nearby_relays import Nearby
from blocksim.machine.logic import FALSE, TRUE

Cube = Collection[int]

FAR = 15
"""A change that reaches more gates of the invariant than this is taken in two cases."""
MAX_SPLITS = 300
"""How often the question about one action may be split into two cases."""


class Question(NamedTuple):
    """A question for the solver, about an action that propagation alone has not shown to be harmless.

    The action leads into one of the `cubes` if that cube's entry in `choices` can hold together with `before`.
    """

    before: list[int]
    cubes: list[Cube]
    choices: list[list[int]]


class _Case(NamedTuple):
    """Some of the states from which an action can be taken: those in which the `literals` hold."""

    literals: list[int]
    may_split: bool


class Induction:
    """Works out what has to be asked of a solver, to be sure that an action leads into none of some cubes."""

    def __init__(self, machine: Machine, cubes: Iterable[Cube]) -> None:
        self._machine = machine
        self._logic = machine.logic
        self.containing: dict[int, list[Cube]] = defaultdict(list)
        for cube in cubes:
            for literal in cube:
                self.containing[literal].append(cube)
        self._gates_over = dict(gates_over(machine.logic, self.containing))

    def doubts(self, action: Action, guard: Cube, solver: Solver, switches: Sequence[int] = ()) -> Iterator[Question]:
        """Yields the questions that are left about an action. The solver must take all the cubes for granted.

        A cube comes to hold only if one of its literals does, so only the cubes of such rising literals are looked at.
        """
        updates = self._machine.updates(action)
        solver.numbers([*updates.values(), *(effect.when for effect in action.effects)])
        changes_gates = not self._gates_over.keys().isdisjoint(updates)
        cases = [_Case(list(guard), True)]
        splits_left = MAX_SPLITS
        while cases:
            case = cases.pop()
            after = dict(updates)
            rising = {literal for effect in action.effects for literal in effect.makes}
            known = None
            if changes_gates:
                known = solver.implied(case.literals, switches)
                if known is None:
                    continue
                if fork := self._follow(after, rising, known, case.may_split and splits_left > 0):
                    splits_left -= 1
                    cases += self._split(case, fork, solver, switches)
                    continue
            after.update({-node: -value for node, value in after.items()})
            for when, made in self._risings(action, rising, after):
                before = [*case.literals, when]
                known_before = known if known and when in known else solver.implied(before, switches)
                if known_before is not None and (doubt := self._doubt(before, known_before, made, after)).cubes:
                    yield doubt

    def _split(self, case: _Case, fork: int, solver: Solver, switches: Sequence[int]) -> list[_Case]:
        """Returns cases that together cover a case. A gate is worth a split only if one side is soon ruled out."""
        if abs(fork) not in self._logic.gates:
            return [_Case([*case.literals, fork], True), _Case([*case.literals, -fork], True)]
        if solver.soon_refutes([*case.literals, fork], switches):
            return [_Case([*case.literals, -fork], True)]
        return [_Case(case.literals, False)]

    def _risings(self, action: Action, rising: set[int], after: dict[int, int]) -> Iterator[tuple[int, list[int]]]:
        """Yields the literals of cubes that the action can make true, in groups, each with the condition for that."""
        groups: list[tuple[int, Sequence[int]]] = [(effect.when, effect.makes) for effect in action.effects]
        groups.append((TRUE, sorted(x for x in rising if abs(x) in self._logic.gates)))
        for when, makes in groups:
            if made := [x for x in makes if x in self.containing and after[x] != FALSE]:
                yield when, made

    def _follow(self, after: dict[int, int], rising: set[int], known: set[int], may_split: bool) -> int:
        """Adds to `after` the gates that the action can change, and to `rising` their literals that can come to hold.

        Lower gates come first, and where the `known` literals show no change, that ends it. A change that spreads far,
        as a signal's claim does through a throat, is better taken in two cases. Then this stops, and returns the
        literal on which the change first depends. Otherwise it returns 0.
        """

        def simplified(literal: int) -> int:
            if literal in known:
                return TRUE
            return FALSE if -literal in known else literal

        seen = {gate for variable in after for gate in self._gates_over.get(variable, ())}
        pending = sorted(seen)
        fork = spread = 0
        while pending:
            gate = heapq.heappop(pending)
            terms = self._logic.gates[gate]
            values = [simplified(after.get(x, x) if x > 0 else -after.get(-x, -x)) for x in terms]
            value = FALSE if FALSE in values else simplified(self._logic.all(values))
            if value == simplified(gate):
                continue
            after[gate] = value
            rising.update(sign * gate for sign in (1, -1) if any(sign * x in rising for x in terms))
            if may_split and gate in self._gates_over:
                if not fork and (value in terms or abs(value) in self._machine.variables):
                    fork = value
                if any(x in rising and x in self.containing for x in (gate, -gate)):
                    spread += 1
                if fork and spread > FAR:
                    return fork
            for higher in self._gates_over.get(gate, ()):
                if higher not in seen:
                    seen.add(higher)
                    heapq.heappush(pending, higher)
        return 0

    def _doubt(self, before: list[int], known: set[int], made: list[int], after: dict[int, int]) -> Question:
        """Returns the question about the cubes of the `made` literals, but for those known to be false afterwards."""
        false = set(map(neg, known))
        false.difference_update(after)
        false.update([-x for x, value in after.items() if value in known])
        cubes = {
            id(cube): cube for x in made if x not in known for cube in self.containing[x] if false.isdisjoint(cube)
        }
        return Question(before, list(cubes.values()), [[after.get(x, x) for x in cube] for cube in cubes.values()])


def _cube_entered(induction: Induction, action: Action, guard: list[int], solver: Solver) -> Cube | None:
    """Returns a cube that the action can lead into, if there is any."""
    for before, cubes, choices in induction.doubts(action, guard, solver):
        if (index := solver.one_that_can(before, choices)) is not None:
            return cubes[index]
    return None


class FastChecker:
    """Checks cubes, and answers questions about the states that they allow. It is of no use after it has raised."""

    def __init__(self, machine: Machine, tick: Callable[[], None] = lambda: None) -> None:
        """`tick` is called now and then, and may raise to stop the work."""
        self.machine = machine
        self.assumed: dict[int, Cube] = {}
        """The cubes that it takes for granted, each under its `id`."""
        self._tick = tick
        self._solver = Solver(machine.logic, tick)
        self._first_solver = self._solver
        self._nearby = Nearby(machine)
        self._premises = machine.interlocking.premises

    def accept(self, cubes: Collection[Cube]) -> None:
        """Adds cubes to the invariant, or raises NotInvariant. The machine's premises are added with the first."""
        self.check_actions(self.assume(cubes), self.machine.actions)

    def assume(self, cubes: Collection[Cube]) -> Induction:
        """Does the first half of `accept`: it checks that no cube holds at rest, and takes them all for granted."""
        logic = self.machine.logic
        cubes = [*self._premises, *cubes]
        self._premises = []
        induction = Induction(self.machine, cubes)
        if any(abs(x) not in self.machine.variables and abs(x) not in logic.gates for x in induction.containing):
            raise ValueError("a cube speaks of something that is no variable or gate of this machine")
        false_at_rest = {literal for literal in induction.containing if not logic.holds(literal, frozenset())}
        for cube in cubes:
            if false_at_rest.isdisjoint(cube):
                raise NotInvariant(self.machine, cube)
        self.assumed.update(zip(map(id, cubes), cubes, strict=True))
        self._solver.forbid(cubes)
        return induction

    def check_actions(self, induction: Induction, actions: Iterable[Action]) -> None:
        """Does the second half of `accept` for some actions: it checks that none leads into a cube."""
        for action in actions:
            self._tick()
            cube = None
            for solver, guard in self._tries(list(self.machine.logic.terms(action.guard))):
                cube = _cube_entered(induction, action, guard, solver)
                if cube is None:
                    break
            if cube is not None:
                raise NotInvariant(self.machine, cube, action)

    def narrowed(self, cubes: Iterable[Cube]) -> "FastChecker":
        """Returns the same checker, but one that first asks a solver which knows only some cubes of the invariant.

        A solver of a whole line is slow to find the place that a question is about.
        """
        narrow = copy(self)
        narrow._first_solver = Solver(self.machine.logic, self._tick)
        narrow._first_solver.forbid(cube for cube in cubes if id(cube) in self.assumed)
        return narrow

    def can_hold(self, literals: list[int]) -> bool:
        """Returns whether some state that the invariant allows has all the literals true."""
        return all(solver.can_hold(asked) for solver, asked in self._tries(literals))

    def _tries(self, literals: list[int]) -> Iterator[tuple[Solver, list[int]]]:
        """Yields a quick question and then the exact one. What cannot hold with less taken for granted cannot hold."""
        near = self._nearby.weakened(literals)
        if near != literals or self._first_solver is not self._solver:
            yield self._first_solver, near
        yield self._solver, literals

    def example(self, literals: list[int]) -> set[int] | None:
        """Returns a state that the invariant allows in which the literals are true, with little in it off rest."""
        self._solver.numbers(literals)
        self._solver.prefer_rest()
        return self._solver.state() if self._solver.can_hold(literals) else None

    def implied(self, literals: list[int]) -> set[int] | None:
        """Returns some of what follows from the literals and the invariant, or None if they plainly clash."""
        return self._solver.implied(literals)
