"""Checks a proof without the prover. With the compiler and the SAT solver, this is all that must be trusted.

An invariant is a list of cubes: combinations of literals that never hold together. It is sound when no cube
holds at rest, and no action leads from a state where none holds to a state where one does. A rule's goal is
then out of reach if it can hold only together with some cube.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from pysat.solvers import Solver

from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import TRUE


class NotInvariant(Exception):
    """The cubes are no invariant of this machine. The checker that raised it is of no further use."""


class Checker:
    def __init__(self, machine: Machine, tick: Callable[[], None] = lambda: None) -> None:
        """`tick` is called now and then, and may raise to stop the work."""
        self.machine = machine
        self._tick = tick
        self._solver = Solver(name="minisat22", bootstrap_with=[[TRUE]])
        self._encoded = {TRUE, *machine.variables}
        self._constants = {TRUE}

    def accept(self, cubes: Collection[Collection[int]]) -> None:
        """Add cubes to the invariant, or raise. The machine's premises are always added with them."""
        self.check_actions(self.assume(cubes), self.machine.actions)

    def assume(self, cubes: Collection[Collection[int]]) -> dict[int, list[Collection[int]]]:
        """The first half of `accept`: initiation. Returns the cubes by the literals in them."""
        containing: dict[int, list[Collection[int]]] = defaultdict(list)
        for cube in (*self.machine.premises, *cubes):
            if not cube or max(cube) < 0:
                raise NotInvariant(f"{self._spell(cube)} holds at rest")
            self._solver.add_clause([-literal for literal in cube])
            for literal in cube:
                containing[literal].append(cube)
        if not self.machine.variables.keys() >= set(map(abs, containing)):
            raise NotInvariant("a cube speaks of something that is no variable")
        self._constants.update(-literal for cube in cubes if len(cube) == 1 for literal in cube)
        return containing

    def check_actions(self, containing: dict[int, list[Collection[int]]], actions: Iterable[Action]) -> None:
        """The second half: consecution. A cube comes to hold only if an effect makes a literal of it hold."""
        for action in actions:
            self._tick()
            after = self.machine.updates(action)
            after.update({-variable: -value for variable, value in after.items()})
            for when, makes, _ in action.effects:
                for made in makes:
                    before = [action.guard, when, -made]
                    if made not in containing or (known := self.implied(before, after.values())) is None:
                        continue
                    # Most cubes have a literal that is plainly false afterwards. Only the rest need a search.
                    false = {-x for x in known if x not in after} | {-x for x in after if after[x] in known}
                    for cube in containing[made]:
                        if false.isdisjoint(cube) and self.can_hold(before + [after.get(x, x) for x in cube]):
                            raise NotInvariant(f'"{action.step}" can lead to {self._spell(cube)}')

    def can_hold(self, literals: list[int]) -> bool:
        """Whether some state that the invariant allows has all the literals true."""
        self._encode(literals)
        while True:
            self._solver.conf_budget(20_000)
            if (answer := self._solver.solve_limited(literals, expect_interrupt=True)) is not None:
                return bool(answer)
            self._tick()

    def implied(self, literals: list[int], asked: Iterable[int] = ()) -> set[int] | None:
        """Some of what follows from the literals and the invariant, or None if they plainly clash."""
        self._encode([*literals, *asked])
        consistent, following = self._solver.propagate(literals)
        return {*following, *literals, *self._constants} if consistent else None

    def _encode(self, literals: Iterable[int]) -> None:
        """Tell the solver what the gates among the literals stand for (Tseitin)."""
        pending = [abs(literal) for literal in literals]
        while pending:
            if (gate := pending.pop()) not in self._encoded:
                self._encoded.add(gate)
                terms = self.machine.logic.gates[gate]
                self._solver.append_formula([[gate, *(-term for term in terms)], *([-gate, t] for t in terms)])
                pending += map(abs, terms)

    def _spell(self, cube: Collection[int]) -> str:
        words = (f"{'not ' * (x < 0)}{self.machine.label(abs(x))}" for x in cube if abs(x) in self.machine.variables)
        return " and ".join(words) or "the empty cube"
