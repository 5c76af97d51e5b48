"""Checks a proof without the prover. With the compiler and the SAT solver, this is all that must be trusted.

An invariant is a list of cubes: combinations of literals, of variables or of gates, that never hold together. It is
sound when no cube holds at rest, and no action leads from a state where none holds to a state where one does. A
rule's goal is then out of reach if it can hold only together with some cube.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy
from operator import neg
from typing import NamedTuple

from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.interlocking.nearby_relays import Nearby
from blocksim.machine.logic import FALSE, TRUE

Cube = Collection[int]

FAR = 15
MAX_SPLITS = 300


class NotInvariant(Exception):
    """The cubes are no invariant of this machine. The checker that raised it is of no further use."""

    step = ""
    """The step that leads out of them, if that is the reason."""


class Doubt(NamedTuple):
    """The action leads into one of the `cubes` if its entry in `choices` can hold together with `before`."""

    before: list[int]
    cubes: list[Cube]
    choices: list[list[int]]


class Induction:
    """What has to be asked of a solver, to be sure that an action leads into none of some cubes."""

    def __init__(self, machine: Machine, cubes: Iterable[Cube]) -> None:
        self._machine, self._logic = machine, machine.logic
        self.containing: dict[int, list[Cube]] = defaultdict(list)
        for cube in cubes:
            for literal in cube:
                self.containing[literal].append(cube)
        self._above: dict[int, list[int]] = defaultdict(list)
        gates = machine.logic.gates
        seen = set(map(abs, self.containing)) & gates.keys()
        pending = list(seen)
        while pending:
            gate = pending.pop()
            for node in map(abs, gates[gate]):
                self._above[node].append(gate)
                if node in gates and node not in seen:
                    seen.add(node)
                    pending.append(node)

    def doubts(self, action: Action, guard: Cube, solver: Solver, switches: Sequence[int] = ()) -> Iterator[Doubt]:
        """A cube comes to hold only if a literal of it does. The solver must take all the cubes for granted."""
        updates = self._machine.updates(action)
        solver.numbers([*updates.values(), *(effect.when for effect in action.effects)])
        cases, splits = [(list(guard), True)], MAX_SPLITS
        while cases:
            (case, may_split), after, plain = cases.pop(), dict(updates), None
            rising = {literal for effect in action.effects for literal in effect.makes}
            if not self._above.keys().isdisjoint(after):
                if (plain := solver.implied(case, switches)) is None:
                    continue
                if fork := self._follow(after, rising, plain, may_split and splits > 0):
                    splits -= 1
                    if abs(fork) not in self._logic.gates:
                        cases += [([*case, fork], True), ([*case, -fork], True)]
                    else:
                        never = solver.soon_refutes([*case, fork], switches)
                        cases.append(([*case, -fork] if never else case, never))
                    continue
            gates = sorted(x for x in rising if abs(x) in self._logic.gates)
            after.update({-node: -value for node, value in after.items()})
            for when, makes in [*(effect[:2] for effect in action.effects), (TRUE, gates)]:
                if made := [x for x in makes if x in self.containing and after[x] != FALSE]:
                    before = [*case, when]
                    known = plain if plain and when in plain else solver.implied(before, switches)
                    if known is not None and (doubt := self._doubt(before, known, made, after)).cubes:
                        yield doubt

    def _follow(self, after: dict[int, int], rising: set[int], known: set[int], may_split: bool) -> int:
        """Add the gates that the action can change, the lower first, and those of their literals that can come to hold.

        Where `known` shows no change, that ends it. A change that spreads far, as a signal's claim does through a
        throat, is better taken in two cases. Then this stops, and returns the literal on which it first hangs.
        """

        def plainly(literal: int) -> int:
            return TRUE if literal in known else FALSE if -literal in known else literal

        seen = {gate for variable in after for gate in self._above.get(variable, ())}
        pending, fork, beyond = sorted(seen), 0, 0
        while pending:
            gate = heapq.heappop(pending)
            terms = self._logic.gates[gate]
            values = [plainly(after.get(x, x) if x > 0 else -after.get(-x, -x)) for x in terms]
            if (value := FALSE if FALSE in values else plainly(self._logic.all(values))) != plainly(gate):
                after[gate] = value
                rising.update(sign * gate for sign in (1, -1) if any(sign * x in rising for x in terms))
                if may_split and gate in self._above:
                    fork = fork or (value if value in terms or abs(value) in self._machine.variables else 0)
                    beyond += any(x in rising and x in self.containing for x in (gate, -gate))
                    if fork and beyond > FAR:
                        return fork
                for higher in self._above.get(gate, ()):
                    if higher not in seen:
                        seen.add(higher)
                        heapq.heappush(pending, higher)
        return 0

    def _doubt(self, before: list[int], known: set[int], made: list[int], after: dict[int, int]) -> Doubt:
        """Most cubes have a literal that is plainly false afterwards. Only the rest need a search."""
        false = set(map(neg, known))
        false.difference_update(after)
        false.update([-x for x, value in after.items() if value in known])
        cubes = {
            id(cube): cube for x in made if x not in known for cube in self.containing[x] if false.isdisjoint(cube)
        }
        return Doubt(before, list(cubes.values()), [[after.get(x, x) for x in cube] for cube in cubes.values()])


def _broken(induction: Induction, action: Action, guard: list[int], solver: Solver) -> Cube | None:
    for before, cubes, choices in induction.doubts(action, guard, solver):
        if (index := solver.one_that_can(before, choices)) is not None:
            return cubes[index]
    return None


class Checker:
    def __init__(self, machine: Machine, tick: Callable[[], None] = lambda: None) -> None:
        """`tick` is called now and then, and may raise to stop the work."""
        self.machine = machine
        self._tick = tick
        self._first = self._solver = Solver(machine.logic, tick)
        self._assumed: dict[int, Cube] = {}
        self._nearby = Nearby(machine)
        self._unchecked = machine.premises

    def accept(self, cubes: Collection[Cube]) -> None:
        """Add cubes to the invariant, or raise. The machine's premises are added with the first."""
        self.check_actions(self.assume(cubes), self.machine.actions)

    def assume(self, cubes: Collection[Cube]) -> Induction:
        """The first half of `accept`: initiation."""
        logic, cubes, self._unchecked = self.machine.logic, [*self._unchecked, *cubes], []
        induction = Induction(self.machine, cubes)
        if any(abs(x) not in self.machine.variables and abs(x) not in logic.gates for x in induction.containing):
            raise NotInvariant("a cube speaks of something that is no variable")
        false_at_rest = {literal for literal in induction.containing if not logic.holds(literal, frozenset())}
        for cube in filter(false_at_rest.isdisjoint, cubes):
            raise NotInvariant(f"{self._spell(cube)} holds at rest")
        self._solver.forbid(cubes)
        self._assumed.update(zip(map(id, cubes), cubes, strict=True))
        return induction

    def narrowed(self, cubes: Iterable[Cube]) -> "Checker":
        """The same checker, which first asks a solver that knows only some cubes of the invariant.

        A solver of a whole line is slow to find the place that a question is about.
        """
        narrow, solver = copy(self), Solver(self.machine.logic, self._tick)
        solver.forbid(cube for cube in cubes if id(cube) in self._assumed)
        narrow._first = solver
        return narrow

    def check_actions(self, induction: Induction, actions: Iterable[Action]) -> None:
        """The second half: consecution."""
        for action in actions:
            self._tick()
            for solver, guard in self._tries(list(self.machine.logic.terms(action.guard))):
                if (cube := _broken(induction, action, guard, solver)) is None:
                    break
            else:
                objection = NotInvariant(f'"{action.step}" can lead to {self._spell(cube or ())}')
                objection.step = action.step
                raise objection

    def can_hold(self, literals: list[int]) -> bool:
        """Whether some state that the invariant allows has all the literals true."""
        return all(solver.can_hold(asked) for solver, asked in self._tries(literals))

    def _tries(self, literals: list[int]) -> Iterator[tuple[Solver, list[int]]]:
        """What cannot hold with less taken for granted cannot hold at all."""
        near = self._nearby.weakened(literals)
        if near != literals or self._first is not self._solver:
            yield self._first, near
        yield self._solver, literals

    def example(self, literals: list[int]) -> set[int] | None:
        """Such a state, with little in it off rest."""
        self._solver.numbers(literals)
        self._solver.prefer_rest()
        return self._solver.state() if self._solver.can_hold(literals) else None

    def implied(self, literals: list[int]) -> set[int] | None:
        """Some of what follows from the literals and the invariant, or None if they plainly clash."""
        return self._solver.implied(literals)

    def _spell(self, cube: Cube) -> str:
        variables = self.machine.variables
        words = (f"{'not ' * (x < 0)}{self.machine.label(abs(x)) if abs(x) in variables else 'a gate'}" for x in cube)
        return " and ".join(words) or "the empty cube"
