"""The locks between levers, in the form of a British locking table.

The machine has each lock as a combination of states that it forbids. A combination of levers alone becomes an entry in
the row of one of them: "2 locks 5 normal when 7 is reversed" forbids that 2, 5 and 7 are all reversed.
"""

from collections import defaultdict
from enum import Enum
from typing import NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Machine, Restraint
from blocksim.machine.logic import Cube
from blocksim.station.conditions import And, Is
from blocksim.station.gear import FacingLock
from blocksim.station.track import Points

MAX_COMBINATIONS = 10_000
"""A lock that forbids more combinations than this is not taken apart into entries."""


class Relation(Enum):
    """What a lever has to do with another. The value is the heading of its column."""

    RELEASED_BY = "Released by"
    LOCKS_NORMAL = "Locks normal"
    LOCKS_BOTH_WAYS = "Locks both ways"
    HOLDS_NORMAL = "Holds normal"
    HOLDS_REVERSED = "Holds reversed"


_HOLDING = {"": Relation.LOCKS_BOTH_WAYS, "normal": Relation.HOLDS_NORMAL, "reversed": Relation.HOLDS_REVERSED}


class Stroke(NamedTuple):
    """A lever with one of the positions that it can be thrown to. A lever of three positions has two strokes."""

    lever: str
    position: str

    def __str__(self) -> str:
        """Returns the name under which a table lists it, such as `4` or `k_left`."""
        return self.lever if self.position == "reversed" else f"{self.lever}_{self.position}"


class LockEntry(NamedTuple):
    """One entry in the row of a lever."""

    relation: Relation
    others: tuple[Stroke, ...]
    """The lever that is locked or held, or the levers of which any one releases."""
    when: tuple[tuple[Stroke, bool], ...] = ()
    """The levers on whose positions the lock depends, each with whether it must be reversed for the lock to act."""


class Tabulation:
    """Sorts the locks of a machine into entries, and notes the locks that entries cannot say in full."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.strokes = {
            variable: Stroke(meaning.part, meaning.true)
            for variable, meaning in machine.variables.items()
            if meaning.kind == "lever"
        }
        self.entries: dict[Stroke, dict[LockEntry, None]] = defaultdict(dict)
        self.incomplete: set[Location] = set()
        """Where the `lock` statements stand of which something is in no entry."""
        self.bolts: set[tuple[Location, Is]] = set()
        """The facing point locks that have entries: where each is stated, and the position in which it bolts."""
        self._points_levers = {
            variable
            for points in machine.station.every(Points)
            for variable in machine.logic.support(machine.lies(points.name, "normal"))
        }
        self._enter_strokes_of_one_lever()
        for forbidden, restraint in machine.interlocking.forbidding_locks:
            self._enter_forbidding_lock(forbidden, restraint)
        for held, restraint in machine.interlocking.holding_locks:
            self._enter_holding_lock(held, restraint)
        for lock in machine.station.fitted(FacingLock):
            self._enter_facing_point_lock(lock)

    def _enter_strokes_of_one_lever(self) -> None:
        """Enters that the two strokes of a lever of three positions lock each other."""
        for cube in self._machine.interlocking.exclusive_pairs:
            if len({self._machine.variables[abs(literal)].part for literal in cube}) == 1:
                self._enter_combination(sorted(cube))

    def _enter_forbidding_lock(self, forbidden: int, restraint: Restraint) -> None:
        cubes = self._lever_cubes(forbidden)
        if cubes is None or any(len(cube) < 2 for cube in cubes):
            self.incomplete.add(restraint.at)
        for cube in cubes or ():
            if len(cube) > 1:
                self._enter_combination(self._as_written(cube, restraint))

    def _enter_combination(self, written: list[int]) -> None:
        """Enters a forbidden combination in the row of the first lever that is reversed in it."""
        cube = frozenset(written)
        lever, *also_reversed = (literal for literal in written if literal > 0)
        if not also_reversed:
            self._enter(lever, Relation.RELEASED_BY, sorted(cube - {lever}, key=abs), cube)
            return
        other = self._chief_partner(lever, also_reversed, written)
        if other > 0:
            self._enter(lever, Relation.LOCKS_NORMAL, [other], cube)
            self._enter(other, Relation.LOCKS_NORMAL, [lever], cube)
        else:
            self._enter(lever, Relation.RELEASED_BY, [other], cube)

    def _chief_partner(self, lever: int, also_reversed: list[int], written: list[int]) -> int:
        """Returns the literal that the lever is said to be locked against. Points rather make the condition."""
        for literal in also_reversed:
            if literal not in self._points_levers:
                return literal
        return written[-1] if written[-1] != lever else max(also_reversed)

    def _enter_holding_lock(self, held: Is, restraint: Restraint) -> None:
        machine = self._machine
        cubes = self._lever_cubes(machine.literal(And(restraint.terms)))
        if cubes is None or held.part not in machine.station.levers or held.state not in _HOLDING:
            self.incomplete.add(restraint.at)
            return
        held_levers = sorted(machine.logic.support(machine.literal_of(held.part, "reversed")))
        for cube in cubes:
            holder = next(literal for literal in self._as_written(cube, restraint) if literal > 0)
            for lever in held_levers:
                self._enter(holder, _HOLDING[held.state], [lever], cube)

    def _enter_facing_point_lock(self, lock: FacingLock) -> None:
        """Enters that the lever of the bolt locks the levers of its points both ways.

        A bolt that is in while its lever is normal gets no entry, since a row says what a reversed lever does.
        """
        machine = self._machine
        cubes = self._lever_cubes(machine.literal(lock.bolted))
        held_levers: list[int] = []
        for name in lock.points:
            worked = machine.station.part(name, Points).lever or Is(name, "reversed")
            held_levers += sorted(machine.logic.support(machine.literal(worked)))
        if cubes is None or not self.strokes.keys() >= set(held_levers):
            return
        self.bolts.add((lock.at, lock.bolted))
        for cube in cubes:
            for lever in held_levers:
                self._enter(max(cube), Relation.LOCKS_BOTH_WAYS, [lever], cube)

    def _enter(self, lever: int, relation: Relation, others: list[int], cube: Cube) -> None:
        """Adds an entry to the row of a lever. What else the cube has becomes its condition."""
        rest = sorted(cube - {lever, *others}, key=abs)
        when = tuple((self.strokes[abs(literal)], literal > 0) for literal in rest)
        entry = LockEntry(relation, tuple(self.strokes[abs(literal)] for literal in others), when)
        self.entries[self.strokes[lever]][entry] = None

    def _lever_cubes(self, literal: int) -> list[Cube] | None:
        """Returns the combinations in which a literal holds, if each is of levers alone and has a reversed one."""
        cubes = self._machine.logic.cubes(literal, MAX_COMBINATIONS)
        for cube in cubes or ():
            if max(cube, default=0) <= 0 or not self.strokes.keys() >= set(map(abs, cube)):
                return None
        return cubes

    def _as_written(self, cube: Cube, restraint: Restraint) -> list[int]:
        """Returns the cube in the order of its lock: the lock's own lever, its condition, and last what it needs."""
        if len(cube) <= 2:
            return sorted(cube, key=abs)
        machine = self._machine
        order = [v for term in restraint.terms for v in sorted(machine.logic.support(machine.literal(term)))]
        return sorted(cube, key=lambda literal: order.index(abs(literal)))
