"""Strikes out candidate cubes that an action can lead into, until those that are left are an invariant.

This is Houdini (Flanagan and Leino, 2001) with a solver. Each cell of the track has a solver of its own, since
finding a state costs as much as the solver is large.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Set
from functools import cache
from itertools import count
from operator import neg
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.checker import Doubt, Induction
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search.districts import Districts, by_district

Cube = tuple[int, ...]

BUNDLE = 64
"""Cubes under one switch. To strike one out, the others are given to the solver again."""
MANY = 100
THROAT = 50
"""Where fewer pieces lie between signals, it costs little to be exact."""


class _Cell(NamedTuple):
    """The actions that change some districts, and all that is assumed around them."""

    actions: list[Action]
    cubes: list[Cube]
    facts: list[Collection[int]]
    settled: int


class Sifted(NamedTuple):
    """`blamed` are variables that had a part in striking cubes out, the earliest first. A flaw is often there."""

    cubes: list[Cube]
    blamed: list[int]


class _TooHard(Exception):
    pass


def worth_sifting(machine: Machine, guesses: Iterable[Iterable[int]], known: Set[frozenset[int]]) -> list[Cube]:
    """Each once, without those that are known, that hold at rest, or that cannot hold at all."""
    at_rest = cache(lambda literal: machine.logic.holds(literal, frozenset()))
    cubes = dict.fromkeys(frozenset(guess) - {TRUE} for guess in guesses)
    possible = (cube for cube in cubes if FALSE not in cube and cube.isdisjoint(map(neg, cube)))
    return [tuple(sorted(cube)) for cube in possible if cube not in known and not all(map(at_rest, cube))]


def sift(
    machine: Machine,
    districts: Districts,
    cubes: list[Cube],
    facts: Iterable[Collection[int]],
    clock: Clock,
    exact: bool,
    suspect: Action | None = None,
) -> Sifted:
    """Cubes that no action leads into, given the facts. If `exact`, as many as can be. The `suspect` goes first."""
    cells = _cells(machine, districts, cubes, facts)
    for cell in (cell for cell in cells if suspect in cell.actions):
        first = cell.actions.index(suspect) if suspect else 0
        cell.actions[:] = cell.actions[first:] + cell.actions[:first]
    assuming: dict[Cube, list[int]] = defaultdict(list)
    for number, cell in enumerate(cells):
        for cube in cell.cubes:
            assuming[cube].append(number)
    alive, pending = set(cubes), dict.fromkeys(range(len(cells)))
    exact = exact or max(Counter(machine.movements.stretch.values()).values(), default=0) < THROAT
    blamed: dict[int, None] = {}
    while pending:
        clock.say(f"sifting {len(alive):,} clauses, {len(pending)} of {len(cells)} cells to go")
        number = next(iter(pending))
        sieve = _Sieve(machine, cells[number], alive, clock, exact)
        struck = sieve.sift()
        blamed.update(sieve.blamed)
        pending.update((other, None) for cube in struck for other in assuming[cube])
        del pending[number]
    return Sifted([cube for cube in cubes if cube in alive], list(blamed))


def _cells(machine: Machine, districts: Districts, cubes: list[Cube], facts: Iterable[Collection[int]]) -> list[_Cell]:
    near, known = by_district(cubes, districts), by_district(facts, districts)
    resting = by_district(([-action.guard] for action in machine.quick), districts)
    changing: dict[str, list[Action]] = defaultdict(list)
    for action in machine.actions:
        for name in districts.touched(x for effect in action.effects for x in effect.makes):
            changing[name].append(action)
    order = _running_order(machine)
    cells = []
    for names in districts.cells():
        window = sorted(districts.around(names))
        if own := list(dict.fromkeys(cube for name in window for cube in near[name])):
            actions = sorted({action for name in names for action in changing[name]}, key=order.__getitem__)
            assumed = {id(cube): cube for name in window for cube in known[name]}
            settled = machine.logic.all(term for name in window for (term,) in resting[name])
            cells.append(_Cell(actions, own, list(assumed.values()), machine.logic.sealed(settled)))
    return cells


def _running_order(machine: Machine) -> dict[Action, tuple[int, int]]:
    """Points and trains in the order of the track, so that a stray train is followed to its end in one round."""
    rank: dict[int, int] = {}
    for number, boundary in enumerate(machine.movements.in_order()):
        lies = (machine.lies(boundary[1], position) for _, position in machine.layout.onward(*boundary))
        for variable in (variable for lie in lies for variable in machine.logic.support(lie)):
            rank.setdefault(variable, 3 * number)
        for later, places in enumerate((machine.spans, machine.stands), 1):
            rank[places.get(boundary, 0)] = 3 * number + later

    def place(action: Action) -> int:
        makes = action.effects[0].makes if action.effects else ()
        return max((rank.get(x if abs(x) in machine.trains else abs(x), -1) for x in makes), default=-1)

    return {action: (place(action), number) for number, action in enumerate(machine.actions)}


class _Sieve:
    """A cell's solver, from which cubes can be taken out again.

    Points that can be thrown before a train put all the track beyond them in doubt, and most of that is lost indeed.
    So once many cubes are in doubt and some are broken, it is `hasty`: it gives up whatever is hard to decide.
    """

    def __init__(self, machine: Machine, cell: _Cell, alive: set[Cube], clock: Clock, exact: bool) -> None:
        self._machine, self._cell, self._alive, self._clock = machine, cell, alive, clock
        self._exact, self._hasty = exact, False
        self._patience = float("inf")
        self.blamed: dict[int, None] = {}
        self._bundles: dict[int, list[Cube]] = {}
        self._switch_of: dict[Cube, int] = {}
        self._renew()

    def _renew(self) -> None:
        cubes = [cube for cube in self._cell.cubes if cube in self._alive]
        self._solver = Solver(self._machine.logic, self._tick)
        self._solver.forbid(self._cell.facts)
        self._induction = Induction(self._machine, cubes)
        self._bundles, self._switch_of = {}, {}
        for start in range(0, len(cubes), BUNDLE):
            self._bundle(cubes[start : start + BUNDLE])
        self._cubes, self._size = len(cubes), self._solver.size

    def _bundle(self, cubes: list[Cube]) -> None:
        if cubes:
            switch = self._solver.switch()
            self._bundles[switch] = cubes
            self._switch_of.update(dict.fromkeys(cubes, switch))
            self._solver.forbid(cubes, switch)

    def _tick(self) -> None:
        self._clock.watch()
        self._patience -= 1
        if self._patience < 0:
            raise _TooHard

    def sift(self) -> list[Cube]:
        """Go round the actions until none has struck anything out. Returns what was."""
        struck: list[Cube] = []
        actions, unchecked = deque(self._cell.actions), len(self._cell.actions)
        while unchecked:
            self._clock.watch()
            found = self._strike(actions[0])
            struck += found
            unchecked = len(actions) if found else unchecked - 1
            actions.rotate(-(len(found) <= MANY))
            left = len(self._switch_of)
            if (
                len(found) > MANY
                or left < self._cubes - 4 * MANY
                or (found and self._solver.size > 2 * self._size + 2000)
            ):
                self._renew()
        return struck

    def _strike(self, action: Action) -> list[Cube]:
        """Cubes that the action leads into, from a state where none holds. There may be more, if there are many."""
        settled, found = self._machine.settled, dict[Cube, None]()
        guard = [self._cell.settled if term == settled else term for term in self._machine.logic.terms(action.guard)]
        for doubt in self._induction.doubts(action, guard, self._solver, list(self._bundles)):
            found.update(dict.fromkeys(self._broken(action, doubt, found)))
            if len(found) > MANY:
                break
        self._alive.difference_update(found)
        for switch in dict.fromkeys([self._switch_of.pop(cube) for cube in found]):
            self._solver.turn_off(switch)
            self._bundle([cube for cube in self._bundles.pop(switch) if cube in self._switch_of])
        return list(found)

    def _broken(self, action: Action, doubt: Doubt, known: Collection[Cube]) -> list[Cube]:
        solver, switches = self._solver, list(self._bundles)
        pairs = zip(map(tuple, doubt.cubes), doubt.choices, strict=True)
        left = {cube: choice for cube, choice in pairs if cube in self._switch_of and cube not in known}
        found: list[Cube] = []
        if known and len(left) > MANY and not self._exact:
            self._hasty = True
            return list(left)
        try:
            for answers in count():
                self._patience = 0 if self._hasty and len(left) > MANY else float("inf")
                if not left or solver.one_that_can(doubt.before, list(left.values()), switches) is None:
                    break
                broken = [cube for cube, choice in left.items() if solver.in_model(choice)]
                if not answers and not known:
                    self._blame(action, broken[0])
                if len(left) > MANY and (answers or self._hasty) and not self._exact:
                    self._hasty = True
                    raise _TooHard
                for cube in broken:
                    found.append(cube)
                    del left[cube]
        except _TooHard:
            found += left
        self._patience = float("inf")
        return found

    def _blame(self, action: Action, cube: Cube) -> None:
        read = self._machine.logic.support(self._machine.guard_but_settling(action))
        held = (variable for variable in sorted(read) if self._solver.in_model([variable]))
        self.blamed.update(dict.fromkeys([*map(abs, action.effects[0].makes), *(x for x in cube if x > 0), *held]))
