"""The locks between levers, as the machine has them. The table, the dog chart and the test sheet all begin here.

There are two kinds. A *ban* is a combination of levers that cannot be entered, whichever comes last. A *hold* refuses
one throw of a lever while some others stand so.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Action, Machine, Restraint
from blocksim.machine.logic import Cube, Logic
from blocksim.station.gear import FacingLock
from blocksim.station.steps import THROWS
from blocksim.station.track import Points

MAX_COMBINATIONS = 10_000
"""A lock that forbids more combinations than this is not taken apart."""

Written = tuple[int, ...]
"""Literals of levers in the order of their lock: the lock's own lever, its condition, and last what it needs."""


class Hold(NamedTuple):
    """A throw that is refused while some other levers stand so."""

    throw: int
    """The literal that the throw would make hold."""
    given: Written


def enters_no_ban(logic: Logic, throw: int, bans: Iterable[Collection[int]]) -> int:
    """Returns the literal that a throw, given as the literal that it makes hold, completes none of the bans."""
    return -logic.any(logic.all(other for other in ban if other != throw) for ban in bans if throw in ban)


class LeverLocks:
    """The bans and holds of a machine, and the locks of which they do not say all."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.variables = [variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"]
        self._is_lever = set(self.variables)
        self.of_points = {variable for points in machine.station.every(Points) for variable in self._working(points)}
        """The variables of the levers that work points."""
        self.bans: dict[Cube, Written] = {}
        self.holds: dict[tuple[int, Cube], Hold] = {}
        self.incomplete: dict[Restraint, None] = {}
        """The locks that refuse a move for some other reason too, such as a train, a block field or detection."""
        self.complete: set[Restraint] = set()
        for forbidden, restraint in machine.interlocking.forbidding_locks:
            self._add_ban(forbidden, restraint)
        for forbidden, restraint in machine.interlocking.forbidding_by_levers:
            self._add_ban(forbidden, restraint)
        self._add_holds()
        self.complete -= self.incomplete.keys()

    @property
    def both_sides(self) -> list[Cube]:
        """Returns for each lever of three positions that it is at both sides, as it never is."""
        variables, pairs = self._machine.variables, self._machine.interlocking.exclusive_pairs
        return [pair for pair in pairs if len({variables[abs(literal)].part for literal in pair}) == 1]

    @property
    def incomplete_at(self) -> set[Location]:
        return {restraint.at for restraint in self.incomplete}

    def throws(self) -> Iterator[Action]:
        """Yields the action of each throw of each lever."""
        actions = (action for action in self._machine.actions if action.step.verb in THROWS)
        return (action for action in actions if abs(action.movement[0]) in self._is_lever)

    def are_of_levers(self, literals: Cube) -> bool:
        return self._is_lever.issuperset(map(abs, literals))

    def _working(self, points: Points) -> Cube:
        machine = self._machine
        if points.lever:
            return machine.logic.support(machine.literal(points.lever))
        return frozenset(variable for variable in self.variables if machine.variables[variable].part == points.name)

    def _add_ban(self, forbidden: int, restraint: Restraint) -> None:
        """A combination that also holds for another reason can be entered while it does, so it gives no ban at all."""
        cubes = self._machine.logic.cubes(forbidden, MAX_COMBINATIONS)
        if cubes is None or not all(self.are_of_levers(cube) and max(cube, default=0) > 0 for cube in cubes):
            self.incomplete[restraint] = None
            return
        self.complete.add(restraint)
        for cube in cubes:
            if len(cube) == 1:  # A lever that can never be pulled is locked against nothing.
                self.incomplete[restraint] = None
            elif cube not in self.bans:
                self.bans[cube] = self._as_written(cube, restraint)

    def _add_holds(self) -> None:
        machine = self._machine
        bolts = {(lock.at, (lock.bolted,)) for lock in machine.station.fitted(FacingLock)}
        # Two restraints can be equal and yet belong to locks of different kinds, so they are told apart by identity.
        holding = {id(restraint) for _, restraint in machine.interlocking.holding_locks}
        for action in machine.actions:
            for free, restraint in action.holds:
                is_bolt = bool(bolts) and (restraint.at, restraint.terms) in bolts
                if is_bolt or id(restraint) in holding:
                    self._add_hold(action, machine.logic.given(-free, action.situation), restraint)

    def _add_hold(self, action: Action, refusing: int, restraint: Restraint) -> None:
        cubes = self._machine.logic.cubes(refusing, MAX_COMBINATIONS)
        throw = action.movement[0]
        self.complete.add(restraint)
        if cubes is None:
            self.incomplete[restraint] = None
        for cube in cubes or ():
            if cube and self.are_of_levers(cube | {throw}):
                self.holds.setdefault((throw, cube), Hold(throw, self._as_written(cube, restraint)))
            else:
                self.incomplete[restraint] = None

    def _as_written(self, cube: Cube, restraint: Restraint) -> Written:
        machine = self._machine
        if len(cube) == 1 or (len(cube) == 2 and min(cube) > 0 and self.of_points.isdisjoint(cube)):
            return tuple(sorted(cube))  # The order does not matter, and a large frame has tens of thousands of these.
        named = [v for term in restraint.terms for v in sorted(machine.logic.support(machine.literal(term)))]
        place = {variable: index for index, variable in enumerate(dict.fromkeys(named))}
        return tuple(sorted(cube, key=lambda literal: (place.get(abs(literal), len(place)), abs(literal))))
