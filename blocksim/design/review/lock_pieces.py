"""The pieces of a locking that can be taken out one by one, and the station without some of them."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import combinations, count
from typing import TypeVar, cast

from blocksim.base.diagnostics import Location
from blocksim.language.writer import write
from blocksim.machine.core import Restraint
from blocksim.station.apparatus import KeyLock, Lock, RepetitionLock
from blocksim.station.conditions import atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import LockingBar, TrainDetection

Locking = Lock | KeyLock | RepetitionLock | LockingBar
Statement = TypeVar("Statement")

_MARK = "(catch)"
"""The file name of the places that `marked` gives to locks."""


@dataclass(frozen=True, order=True)
class Catch:
    """One object of a lock, one piece under a locking bar, or a whole lock that cannot be divided."""

    number: int
    """It counts the catches of the station, so that two alike stay two."""
    lock: Locking = field(compare=False)
    index: int | None = field(compare=False)
    """Which of the lock's objects or pieces it is, or None for the whole lock."""

    @property
    def at(self) -> Location:
        return self.lock.at

    @property
    def kind(self) -> str:
        """The kind of its lock, such as "needs" or "holds". Locking bars and repetition locks have none."""
        return self.lock.kind if isinstance(self.lock, Lock | KeyLock) else ""

    @property
    def parts(self) -> list[str]:
        """The names of the parts that it speaks of."""
        match lock := self.lock:
            case Lock():
                own = lock.objects if self.index is None or lock.kind == "one of" else [lock.objects[self.index]]
                return [atom.part for term in (*own, lock.subject, lock.when) if term for atom in atoms(term)]
            case LockingBar():
                return [lock.pieces[self.index or 0], lock.lever]
        return [lock.name]

    def __str__(self) -> str:
        return spelt([self])


def spelt(catches: list[Catch]) -> str:
    """Returns words for some catches of one lock. A key lock or repetition lock is only named, not written out."""
    lock = catches[0].lock
    chosen = [catch.index for catch in catches if catch.index is not None]
    match lock:
        case Lock() if lock.kind == "one of" and 0 < len(chosen) < len(lock.objects):
            return f"{', '.join(spell(lock.objects[index]) for index in chosen)} in {write(lock)}"
        case Lock():
            return write(replace(lock, objects=tuple(lock.objects[index] for index in chosen) or lock.objects))
        case LockingBar():
            return write(replace(lock, pieces=tuple(lock.pieces[index] for index in chosen)))
        case KeyLock():
            return f"{lock.kind} key lock on {lock.key}"
        case RepetitionLock():
            return f"repetition lock on {', '.join(lever.part for lever, _ in lock.pulls)} until {lock.until} blocked"


def catches_of(station: Station) -> list[Catch]:
    """Returns all catches of a station, in the order of their numbers."""
    found: list[Catch] = []

    def note(lock: Locking, catches: list[Catch]) -> list[Locking]:
        found.extend(catches)
        return [lock]

    _rebuilt(station, note)
    return found


def is_read(station: Station, catch: Catch) -> bool:
    """Returns whether other lines name the state of a lock, so that they would mean nothing without it."""
    lock = catch.lock
    return isinstance(lock, KeyLock | RepetitionLock) and any(atom.part == lock.name for atom in station.atoms())


def without(station: Station, catches: Collection[Catch]) -> Station:
    """Returns the station without some of its catches."""
    gone = {catch.number for catch in catches}

    def thinned(lock: Locking, own: list[Catch]) -> list[Locking]:
        kept = [index for index, catch in enumerate(own) if catch.number not in gone]
        if len(kept) == len(own):
            return [lock]
        if isinstance(lock, LockingBar) and kept:
            return [replace(lock, pieces=tuple(lock.pieces[index] for index in kept))]
        if isinstance(lock, Lock) and len(kept) >= (2 if lock.kind == "one of" else 1):
            return [replace(lock, objects=tuple(lock.objects[index] for index in kept))]
        return []

    return _with_same_track_circuits(station, _rebuilt(station, thinned))


def _with_same_track_circuits(before: Station, after: Station) -> Station:
    """Returns a station that keeps its track circuits, though the last lock that asks about one is gone."""
    if after.track_circuits == before.track_circuits:
        return after
    return replace(after, gear=(*after.gear, TrainDetection(everywhere=True)))


def marked(station: Station) -> Station:
    """Returns the same locking with a lock of its own for each catch, whose place is the number of that catch.

    The restraints of a machine keep the places of their locks, so `owners` can tell whose they are. A `lock one of`
    becomes a lock for each two of its objects, with one number as the line and the other as the column.
    """

    def split(lock: Locking, own: list[Catch]) -> list[Locking]:
        places = [Location(_MARK, catch.number, catch.number) for catch in own]
        if isinstance(lock, LockingBar):
            return [replace(lock, pieces=(piece,), at=at) for piece, at in zip(lock.pieces, places, strict=True)]
        if not isinstance(lock, Lock) or len(own) == 1:
            return [replace(lock, at=places[0])]
        if lock.kind == "one of":
            return [
                replace(lock, objects=(one, other), at=Location(_MARK, first.number, second.number))
                for (first, one), (second, other) in combinations(zip(own, lock.objects, strict=True), 2)
            ]
        return [replace(lock, objects=(term,), at=at) for term, at in zip(lock.objects, places, strict=True)]

    return _rebuilt(station, split)


def owners(restraint: Restraint) -> set[int]:
    """Returns the numbers of the catches without any one of which a restraint of a marked station is gone."""
    return {restraint.at.line, restraint.at.column} if restraint.at.file == _MARK else set()


def by_lock(catches: Collection[Catch]) -> list[list[Catch]]:
    """Returns the catches in order, in one list for each lock."""
    by_first_number: dict[int, list[Catch]] = defaultdict(list)
    for catch in sorted(catches):
        by_first_number[catch.number - (catch.index or 0)].append(catch)
    return list(by_first_number.values())


def _indices(lock: Locking) -> Collection[int | None]:
    """Returns the index of each catch of a lock. A `lock one of` with two objects cannot be divided."""
    if isinstance(lock, LockingBar):
        return range(len(lock.pieces))
    if isinstance(lock, Lock) and (lock.kind != "one of" or len(lock.objects) > 2):
        return range(len(lock.objects))
    return [None]


def _rebuilt(station: Station, instead: Callable[[Locking, list[Catch]], list[Locking]]) -> Station:
    """Returns the station with other locks in place of each. `instead` is given every lock with its catches."""
    numbers = count()

    def each(statements: tuple[Statement, ...]) -> tuple[Statement, ...]:
        found: list[Statement] = []
        for statement in statements:
            if isinstance(statement, Locking):
                catches = [Catch(next(numbers), statement, index) for index in _indices(statement)]
                found += cast(list[Statement], instead(statement, catches))
            else:
                found.append(statement)
        return tuple(found)

    posts = tuple(replace(post, parts=each(post.parts), locks=each(post.locks)) for post in station.posts)
    return replace(station, posts=posts, parts=each(station.parts), locks=each(station.locks), gear=each(station.gear))
