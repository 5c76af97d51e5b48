"""The paint and the plate of each lever. Where the station does not say, they follow from what the lever works."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import NamedTuple

from blocksim.base.messages import joined, known, pgettext
from blocksim.station.apparatus import LEVER_KINDS, Lever, Slide
from blocksim.station.conditions import Condition, Is, Or, atoms, conjuncts
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import lever_of, lever_positions, pulls
from blocksim.station.track import LevelCrossing, Points, Route, Signal
from blocksim.views.drawing.svg import short

_ORDER_OF_PULLS = ("release", "gate", "points", "lock", "", "spare", "route", "shunt", "signal", "distant")
_MOST_NAMES = 3


class PullItem(NamedTuple):
    """An item of a pull list: levers of which one is to be reversed first."""

    levers: tuple[str, ...]
    always: bool


class Plate(NamedTuple):
    """What is painted and written on a lever."""

    lever: Lever
    kind: str
    colour: str
    words: str
    """What the lever works."""
    pulls: list[PullItem]
    """The pull list, in the order of pulling."""

    @property
    def kind_in_words(self) -> str:
        return _word_for(self.kind)

    @property
    def colour_in_words(self) -> str:
        return known("paint", self.colour)


class _Prerequisite(NamedTuple):
    """What a lock demands before a lever goes to a position."""

    position: str
    levers: list[str]
    """The levers of which one has to be off normal."""
    is_conditional: bool


class Plates:
    """Makes the plates of a station's levers."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._kinds: dict[str, str] = {}
        self.worked: dict[str, list[str]] = defaultdict(list)
        """The parts outside that each lever works. If they are of several kinds, only those of the first count."""
        for lever, kind, part in _workings(station):
            if lever in station.levers:
                first_kind = self._kinds.setdefault(lever, kind)
                if kind == first_kind and part not in self.worked[lever]:
                    self.worked[lever].append(part)
        self._prerequisites = _prerequisites(station)

    def of(self, lever: Lever) -> Plate:
        kind = self._kind(lever.name)
        colour = lever.colour or LEVER_KINDS.get(kind, "grey")
        has_own_words = lever.title not in ("", kind)
        words = lever.title if has_own_words else self._what_it_works(lever, kind)
        return Plate(lever, kind, colour, words, self._pull_list(lever))

    def _kind(self, name: str) -> str:
        lever = self._station.levers[name]
        kind_in_title = lever.title if lever.title in LEVER_KINDS else ""
        return lever.kind or self._kinds.get(name) or kind_in_title

    def _what_it_works(self, lever: Lever, kind: str) -> str:
        names = [short(name) for name in self.worked.get(lever.name, ())]
        if names == [short(lever.name)]:  # The part is its own lever, and its name is on the badge or plate already.
            route = self._station.named[lever.name]
            if isinstance(route, Route) and route.signal and route.path:
                return pgettext(
                    "plate", "{signal} to {end}", signal=short(route.signal), end=short(route.path[-1].part)
                )
            return _word_for(kind)
        if not names:
            return _word_for(kind)
        parts = ", ".join(names[:_MOST_NAMES]) + (" …" if len(names) > _MOST_NAMES else "")
        if kind == "lock":
            return pgettext("plate", "FPL for {points}", points=parts)
        if kind == "gate":
            return pgettext("plate", "crossing {crossings}", crossings=parts)
        return joined(" ", [_word_for(kind), parts])

    def _pull_list(self, lever: Lever) -> list[PullItem]:
        """Returns the pull list. What only one side of a two-way lever needs is not always needed."""
        prerequisites = self._prerequisites.get(lever.name, [])
        items = []
        for needed in sorted(prerequisites, key=lambda own: _ORDER_OF_PULLS.index(self._kind(own.levers[0]))):
            others = tuple(name for name in dict.fromkeys(needed.levers) if name != lever.name)
            for_one_side = len(lever.positions) > 1 and needed.position != "reversed"
            if others:
                items.append(PullItem(others, always=not (needed.is_conditional or for_one_side)))
        return list(dict.fromkeys(items))


def _word_for(kind: str) -> str:
    return known("kind of lever", kind)


def _workings(station: Station) -> Iterator[tuple[str, str, str]]:
    """Yields what may be a lever, a kind of lever, and a part that it works. A lever is painted for its first kind."""
    for route in station.every(Route):
        if not route.when:
            yield route.name, "route", route.name
    for points in station.every(Points):
        yield lever_of(points), "points", points.name
    for lock in station.fitted(FacingLock):
        yield from ((lock.bolted.part, "lock", name) for name in lock.points)
    for crossing in station.every(LevelCrossing):
        levers = [atom.part for atom in atoms(crossing.when)] if crossing.when else [crossing.name]
        yield from ((lever, "gate", crossing.name) for lever in levers)
    for signal in sorted(station.every(Signal), key=lambda signal: bool(signal.announces)):
        yield from ((pull.lever.part, _kind_of_signal(signal), signal.name) for pull in pulls(station, signal))
    for route in station.every(Route):
        if route.when:
            yield from ((atom.part, "route", route.name) for atom in atoms(route.when))


def _kind_of_signal(signal: Signal) -> str:
    if signal.announces:
        return "distant"
    return "shunt" if signal.shunt else "signal"


def _prerequisites(station: Station) -> dict[str, list[_Prerequisite]]:
    """Returns for each lever the levers that its `needs` locks demand off normal, without those that would lock it."""
    found: dict[str, list[_Prerequisite]] = defaultdict(list)
    apart = set(_locked_apart(station))
    for lock in station.all_locks:
        if lock.kind != "needs" or not lock.subject:
            continue
        demands = [_pulled_for(station, demand) for term in lock.objects for demand in conjuncts(term)]
        for held, positions in product(_pulled_for(station, lock.subject), demands):
            if levers := [own.part for own in positions if frozenset([held, own]) not in apart]:
                found[held.part].append(_Prerequisite(held.state, levers, bool(lock.when)))
    return found


def _locked_apart(station: Station) -> Iterator[frozenset[Is]]:
    """Yields each two positions of levers that a lock keeps apart at all times."""
    for lock in (lock for lock in station.all_locks if not lock.when):
        pairs: Iterable[tuple[Condition, Condition]] = combinations(lock.objects, 2) if lock.kind == "one of" else ()
        if lock.subject and lock.kind == "excludes":
            pairs = product([lock.subject], lock.objects)
        elif lock.subject and lock.kind == "needs":
            normal = (own for term in lock.objects for own in conjuncts(term) if isinstance(own, Is))
            pairs = product([lock.subject], [Is(own.part, "reversed") for own in normal if own.state == "normal"])
        for one, other in pairs:
            yield from map(frozenset, product(_pulled_for(station, one), _pulled_for(station, other)))


def _pulled_for(station: Station, condition: Condition) -> list[Is]:
    """Returns lever positions off normal, of which one is taken while a condition holds, or none if it needs none."""
    if isinstance(condition, Or):
        for_each = [_pulled_for(station, term) for term in condition.terms]
        return [position for positions in for_each for position in positions] if all(for_each) else []
    if not isinstance(condition, Is):
        return []
    part, state = station.named[condition.part], condition.state
    if isinstance(part, Slide):
        return _pulled_for(station, Or(part.movers)) if state == "moved" else []
    if isinstance(part, Points) and state in ("normal", *part.positions):
        name, positions = lever_positions(station, condition)
        return [] if "normal" in positions else [Is(name, position) for position in sorted(positions)]
    if isinstance(part, Route) and part.when and state == "set":
        for_each = [_pulled_for(station, term) for term in conjuncts(part.when)]
        return next((positions for positions in for_each if positions), [])
    lever = station.levers.get(part.name)
    if lever and state in (*lever.positions, "reversed"):
        return [condition]
    if lever and state in ("set", "clear", "closed"):
        return [Is(part.name, "reversed")]
    return []
