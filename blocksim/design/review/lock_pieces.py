"""The pieces of a locking that can be taken out one by one, and the station without some of them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TypeVar, cast

from blocksim.base.diagnostics import Location
from blocksim.language.printer import print_lock
from blocksim.machine.core import Restraint
from blocksim.station.apparatus import KeyLock, Lock, RepetitionLock
from blocksim.station.conditions import atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import LockingBar

Locking = Lock | KeyLock | RepetitionLock | LockingBar
Line = TypeVar("Line")

_MARK = "(catch)"


@dataclass(frozen=True, order=True)
class Catch:
    """One object of a lock, one piece under a locking bar, or a whole lock that has no `index` to tell them by.

    `number` counts the catches of the station, so that two alike stay two.
    """

    number: int
    lock: Locking = field(compare=False)
    index: int | None = field(compare=False)

    @property
    def at(self) -> Location:
        return self.lock.at

    @property
    def parts(self) -> list[str]:
        """Those that it speaks of."""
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
    """Some catches of one lock, much as the language writes them."""
    lock, chosen = catches[0].lock, [catch.index for catch in catches if catch.index is not None]
    match lock:
        case Lock() if lock.kind == "one of" and 0 < len(chosen) < len(lock.objects):
            return f"{', '.join(spell(lock.objects[n]) for n in chosen)} in {print_lock(lock)}"
        case Lock():
            return print_lock(replace(lock, objects=tuple(lock.objects[n] for n in chosen) or lock.objects))
        case LockingBar():
            return f"locking bar {lock.lever} on {' '.join(lock.pieces[n] for n in chosen)}"
        case KeyLock():
            return f"{lock.kind} key lock on {lock.key}"
        case RepetitionLock():
            return f"repetition lock on {', '.join(lever.part for lever in lock.levers)} until {lock.until} blocked"


def catches_of(station: Station) -> list[Catch]:
    found: list[Catch] = []

    def note(lock: Locking) -> list[Locking]:
        found.extend([Catch(number, lock, index) for number, index in enumerate(_indices(lock), len(found))])
        return [lock]

    _rebuilt(station, note)
    return found


def is_read(station: Station, catch: Catch) -> bool:
    """Whether other lines name the state of a lock, so that they would mean nothing without it."""
    lock = catch.lock
    return isinstance(lock, KeyLock | RepetitionLock) and any(atom.part == lock.name for atom in station.atoms())


def without(station: Station, catches: Collection[Catch]) -> Station:
    gone, numbers = {catch.number for catch in catches}, _numbering()

    def thinned(lock: Locking) -> list[Locking]:
        own = numbers(lock)
        kept = [index for index, number in enumerate(own) if number not in gone]
        if len(kept) == len(own):
            return [lock]
        if isinstance(lock, LockingBar) and kept:
            return [replace(lock, pieces=tuple(lock.pieces[n] for n in kept))]
        if isinstance(lock, Lock) and len(kept) > (lock.kind == "one of"):
            return [replace(lock, objects=tuple(lock.objects[n] for n in kept))]
        return []

    return _rebuilt(station, thinned)


def marked(station: Station) -> Station:
    """The same locking with a line for each catch, whose place tells a machine's restraints apart. See `owners`."""
    numbers = _numbering()

    def split(lock: Locking) -> list[Locking]:
        own = numbers(lock)
        places = [Location(_MARK, number, number) for number in own]
        if isinstance(lock, LockingBar):
            return [replace(lock, pieces=(piece,), at=at) for piece, at in zip(lock.pieces, places, strict=True)]
        if not isinstance(lock, Lock) or len(own) == 1:
            return [replace(lock, at=places[0])]
        if lock.kind == "one of":
            pairs = combinations(zip(own, lock.objects, strict=True), 2)
            return [replace(lock, objects=(a, b), at=Location(_MARK, m, n)) for (m, a), (n, b) in pairs]
        return [replace(lock, objects=(term,), at=at) for term, at in zip(lock.objects, places, strict=True)]

    return _rebuilt(station, split)


def owners(restraint: Restraint) -> set[int]:
    """In the machine of a marked station: the numbers of the catches without any of which a restraint is gone."""
    return {restraint.at.line, restraint.at.column} if restraint.at.file == _MARK else set()


def by_lock(catches: Collection[Catch]) -> list[list[Catch]]:
    found: dict[int, list[Catch]] = defaultdict(list)
    for catch in sorted(catches):
        found[catch.number - (catch.index or 0)].append(catch)
    return list(found.values())


def _indices(lock: Locking) -> Iterator[int | None]:
    if isinstance(lock, LockingBar):
        yield from range(len(lock.pieces))
    elif isinstance(lock, Lock) and (lock.kind != "one of" or len(lock.objects) > 2):
        yield from range(len(lock.objects))
    else:
        yield None


def _numbering() -> Callable[[Locking], range]:
    """Gives the numbers of the catches of each lock in turn."""
    last = range(0)

    def numbers(lock: Locking) -> range:
        nonlocal last
        last = range(last.stop, last.stop + len(list(_indices(lock))))
        return last

    return numbers


def _rebuilt(station: Station, instead: Callable[[Locking], list[Locking]]) -> Station:
    """With other locks for each, always asked for in the same order."""

    def each(lines: tuple[Line, ...]) -> tuple[Line, ...]:
        changed = (instead(line) if isinstance(line, Locking) else [line] for line in lines)
        return tuple(cast(Line, line) for own in changed for line in own)

    posts = tuple(replace(post, parts=each(post.parts), locks=each(post.locks)) for post in station.posts)
    return replace(station, posts=posts, parts=each(station.parts), locks=each(station.locks), gear=each(station.gear))
