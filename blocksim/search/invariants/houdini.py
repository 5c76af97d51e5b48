"""Strikes out guessed cubes that an action can lead into, until those that are left are an invariant.

This is Houdini (Flanagan and Leino, 2001) with a SAT solver. Each cell of the track has a solver of its own, since
finding a state costs as much as the solver is large. Unlike the original it need not keep the most cubes that it
could: it sees only what is near a cell, and in a flawed throat it gives up what is hard to decide.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Set
from functools import cache
from math import inf
from operator import neg
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.fast_checker import Induction, Question
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search import budgets
from blocksim.search.budgets import MANY_CUBES
from blocksim.search.districts import Districts, by_district

SortedCube = tuple[int, ...]


class Survivors(NamedTuple):
    """What Houdini leaves."""

    cubes: list[SortedCube]
    blamed: list[int]
    """The variables that had a part in striking cubes out, the earliest first. A flaw is often there."""


class _Cell(NamedTuple):
    """Some neighbouring districts, with all that is assumed around them."""

    actions: list[Action]
    """The actions that change something in the districts."""
    cubes: list[SortedCube]
    facts: list[Collection[int]]
    settled: int
    """The literal that says that the relays around the districts are at rest."""


class _TooHard(Exception):
    """A question is given up, and the cubes that it was about are struck out."""


def worth_trying(machine: Machine, guesses: Iterable[Iterable[int]], known: Set[frozenset[int]]) -> list[SortedCube]:
    """Returns each guess once, without those that are known, that hold at rest, or that cannot hold at all."""
    at_rest = cache(lambda literal: machine.logic.holds(literal, frozenset()))
    cubes = dict.fromkeys(frozenset(guess) - {TRUE} for guess in guesses)
    possible = (cube for cube in cubes if FALSE not in cube and cube.isdisjoint(map(neg, cube)))
    return [tuple(sorted(cube)) for cube in possible if cube not in known and not all(map(at_rest, cube))]


def strike_out(
    machine: Machine,
    districts: Districts,
    cubes: list[SortedCube],
    facts: Iterable[Collection[int]],
    clock: Clock,
    exact: bool,
    first_action: Action | None = None,
) -> Survivors:
    """Returns cubes that no action leads into, given that the `facts` never hold. If `exact`, as many as can be.

    `first_action` is one that is known to break a cube, so the work in its cells begins there.
    """
    cells = _cells(machine, districts, cubes, facts)
    cells_assuming: dict[SortedCube, list[int]] = defaultdict(list)
    for number, cell in enumerate(cells):
        if first_action and first_action in cell.actions:
            first = cell.actions.index(first_action)
            cell.actions[:] = cell.actions[first:] + cell.actions[:first]
        for cube in cell.cubes:
            cells_assuming[cube].append(number)
    widest_stretch = max(Counter(machine.movements.stretch.values()).values(), default=0)
    exact = exact or widest_stretch < budgets.PIECES_FOR_HASTE

    alive = set(cubes)
    pending = dict.fromkeys(range(len(cells)))
    blamed: dict[int, None] = {}
    while pending:
        clock.say(f"sifting {len(alive):,} clauses, {len(pending)} of {len(cells)} cells to go")
        number = next(iter(pending))
        houdini = _Houdini(machine, cells[number], alive, clock, exact)
        struck = houdini.run()
        blamed.update(houdini.blamed)
        pending.update((other, None) for cube in struck for other in cells_assuming[cube])
        del pending[number]
    return Survivors([cube for cube in cubes if cube in alive], list(blamed))


def _cells(
    machine: Machine, districts: Districts, cubes: list[SortedCube], facts: Iterable[Collection[int]]
) -> list[_Cell]:
    """Returns the cells that have any of the cubes around them."""
    cubes_in = by_district(cubes, districts)
    facts_in = by_district(facts, districts)
    resting_in = by_district(([-action.guard] for action in machine.interlocking.quick_moves), districts)
    actions_in: dict[str, list[Action]] = defaultdict(list)
    for action in machine.actions:
        for name in districts.touched(literal for effect in action.effects for literal in effect.makes):
            actions_in[name].append(action)
    order = _running_order(machine)
    cells = []
    for names in districts.cells():
        window = sorted(districts.around(names))
        if own := list(dict.fromkeys(cube for name in window for cube in cubes_in[name])):
            actions = sorted({action for name in names for action in actions_in[name]}, key=order.__getitem__)
            assumed = {id(cube): cube for name in window for cube in facts_in[name]}
            settled = machine.logic.all(term for name in window for (term,) in resting_in[name])
            cells.append(_Cell(actions, own, list(assumed.values()), machine.logic.sealed(settled)))
    return cells


def _running_order(machine: Machine) -> dict[Action, tuple[int, int]]:
    """Returns keys that sort the moves of points and trains along the track.

    A stray train is then followed to its end in one round of the actions. At each boundary the points beyond come
    first, then a train across it, and then a train wholly beyond it.
    """
    rank: dict[int, int] = {}
    for number, boundary in enumerate(machine.movements.in_order()):
        for _, position in machine.layout.onward(*boundary):
            for variable in machine.logic.support(machine.lies(boundary[1], position)):
                rank.setdefault(variable, 3 * number)
        rank[machine.railway.head_across.get(boundary, 0)] = 3 * number + 1
        rank[machine.railway.wholly_beyond.get(boundary, 0)] = 3 * number + 2

    def place(action: Action) -> int:
        """A train's step goes by the place that it comes to, and points go by their place whichever way they move."""
        makes = action.effects[0].makes if action.effects else ()
        return max(
            (rank.get(x if abs(x) in machine.railway.train_variables else abs(x), -1) for x in makes), default=-1
        )

    return {action: (place(action), number) for number, action in enumerate(machine.actions)}


class _Houdini:
    """Houdini in one cell, with a solver from which cubes can be taken out again.

    Points that can be thrown before a train put all the track beyond them in doubt, and most of that is lost indeed.
    So once many cubes are in doubt and some are broken, it becomes hasty: it gives up whatever is hard to decide.
    """

    def __init__(self, machine: Machine, cell: _Cell, alive: set[SortedCube], clock: Clock, exact: bool) -> None:
        self._machine = machine
        self._cell = cell
        self._alive = alive
        """The cubes that no cell has struck out yet. All cells share this set."""
        self._clock = clock
        self._exact = exact
        self._hasty = False
        self._spells_left = inf
        """How many further spells the solver may spend on the present question."""
        self.blamed: dict[int, None] = {}
        self._renew()

    def run(self) -> list[SortedCube]:
        """Goes round the actions until none strikes anything out, and returns the cubes that were."""
        struck: list[SortedCube] = []
        actions = deque(self._cell.actions)
        unchecked = len(actions)
        while unchecked:
            self._clock.watch()
            found = self._strike(actions[0])
            struck += found
            unchecked = len(actions) if found else unchecked - 1
            if len(found) > MANY_CUBES:
                self._renew()  # The same action is looked at again, since it may break more.
                continue
            actions.rotate(-1)
            has_shrunk = len(self._switch_of) < self._first_count - budgets.STRUCK_BEFORE_RENEWAL
            is_bloated = self._solver.size > 2 * self._first_size + budgets.SOLVER_SLACK
            if has_shrunk or (found and is_bloated):
                self._renew()
        return struck

    def _renew(self) -> None:
        """Sets up a fresh solver with the cubes that are still alive."""
        cubes = [cube for cube in self._cell.cubes if cube in self._alive]
        self._solver = Solver(self._machine.logic, self._after_spell)
        self._solver.forbid(self._cell.facts)
        self._induction = Induction(self._machine, cubes)
        self._bundles: dict[int, list[SortedCube]] = {}
        self._switch_of: dict[SortedCube, int] = {}
        for start in range(0, len(cubes), budgets.CUBES_PER_SWITCH):
            self._bundle(cubes[start : start + budgets.CUBES_PER_SWITCH])
        self._first_count = len(cubes)
        self._first_size = self._solver.size

    def _bundle(self, cubes: list[SortedCube]) -> None:
        """Gives cubes to the solver under a switch of their own."""
        if cubes:
            switch = self._solver.switch()
            self._bundles[switch] = cubes
            self._switch_of.update(dict.fromkeys(cubes, switch))
            self._solver.forbid(cubes, switch)

    def _after_spell(self) -> None:
        self._clock.watch()
        self._spells_left -= 1
        if self._spells_left < 0:
            raise _TooHard

    def _strike(self, action: Action) -> list[SortedCube]:
        """Strikes out and returns cubes that the action leads into. If they are many, there may be more."""
        settled = self._machine.interlocking.settled
        guard = [self._cell.settled if term == settled else term for term in self._machine.logic.terms(action.guard)]
        found: dict[SortedCube, None] = {}
        for doubt in self._induction.doubts(action, guard, self._solver, list(self._bundles)):
            found.update(dict.fromkeys(self._broken(action, doubt, found)))
            if len(found) > MANY_CUBES:
                break
        self._alive.difference_update(found)
        for switch in dict.fromkeys([self._switch_of.pop(cube) for cube in found]):
            self._solver.turn_off(switch)
            self._bundle([cube for cube in self._bundles.pop(switch) if cube in self._switch_of])
        return list(found)

    def _broken(self, action: Action, doubt: Question, known: Collection[SortedCube]) -> list[SortedCube]:
        """Returns the cubes of a doubt that are broken or given up, apart from those `known` to be."""
        solver, switches = self._solver, list(self._bundles)
        pairs = zip(map(tuple, doubt.cubes), doubt.choices, strict=True)
        left = {cube: choice for cube, choice in pairs if cube in self._switch_of and cube not in known}
        if known and len(left) > MANY_CUBES and not self._exact:
            self._hasty = True
            return list(left)
        found: list[SortedCube] = []
        try:
            while left:
                self._spells_left = 0 if self._hasty and len(left) > MANY_CUBES else inf
                if solver.one_that_can(doubt.before, list(left.values()), switches) is None:
                    break
                broken = [cube for cube, choice in left.items() if solver.in_model(choice)]
                if not found and not known:
                    self._blame(action, broken[0])
                if len(left) > MANY_CUBES and (found or self._hasty) and not self._exact:
                    self._hasty = True
                    raise _TooHard
                for cube in broken:
                    found.append(cube)
                    del left[cube]
        except _TooHard:
            found += left
        self._spells_left = inf
        return found

    def _blame(self, action: Action, cube: SortedCube) -> None:
        """Notes what the action changes, what is off rest in the cube, and what let the action be taken."""
        changed = map(abs, action.effects[0].makes)
        off_rest = (literal for literal in cube if literal > 0)
        read = self._machine.logic.support(self._machine.guard_but_settling(action))
        enabling = (variable for variable in sorted(read) if self._solver.in_model([variable]))
        self.blamed.update(dict.fromkeys([*changed, *off_rest, *enabling]))
