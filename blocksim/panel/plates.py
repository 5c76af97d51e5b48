"""The paint and the plate of each lever. Where the station does not say, they follow from what the lever works."""

from collections import defaultdict
from typing import NamedTuple

from blocksim.station.apparatus import LEVER_KINDS, Lever, Slide
from blocksim.station.conditions import Condition, Is, Or, atoms, conjuncts
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import lever_of, lever_positions, pulls
from blocksim.station.track import LevelCrossing, Points, Route, Signal
from blocksim.views.drawing.svg import short

_ORDER_OF_PULLS = ("release", "gate", "points", "lock", "", "spare", "route", "shunt", "signal", "distant")
_NOUNS = {"lock": "FPL for", "gate": "crossing"}


class Need(NamedTuple):
    """Levers of which one is to be reversed first."""

    levers: tuple[str, ...]
    always: bool


class Plate(NamedTuple):
    """`pulls` are in the order of pulling."""

    lever: Lever
    kind: str
    colour: str
    words: str
    pulls: list[Need]


class Plates:
    """`worked` has for each lever the parts outside that it works."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self._kinds: dict[str, str] = {}
        self.worked: dict[str, list[str]] = defaultdict(list)
        for lever, kind, part in _workings(station):
            if self._kinds.setdefault(lever, kind) == kind and part not in self.worked[lever]:
                self.worked[lever].append(part)
        self._needs: dict[str, list[tuple[str, list[str], bool]]] = defaultdict(list)
        for lock in (lock for lock in station.all_locks if lock.kind == "needs" and lock.subject):
            assert lock.subject
            needed = [found for term in lock.objects for each in conjuncts(term) if (found := self._pulled(each))]
            for held in self._pulled(lock.subject):
                self._needs[held.part] += [(held.state, [x.part for x in found], bool(lock.when)) for found in needed]

    def of(self, lever: Lever) -> Plate:
        kind = self._kind(lever.name)
        names = [short(name) for name in self.worked.get(lever.name, ())]
        works = f"{_NOUNS.get(kind, kind)} {', '.join(names[:3])}{' …' * (len(names) > 3)}" if names else kind
        if names == [short(lever.name)]:
            works = kind
            route = self.station.named[lever.name]
            if isinstance(route, Route) and route.signal and route.path:
                works = f"{short(route.signal)} to {short(route.path[-1].part)}"
        words = works if names and lever.title in ("", kind) else lever.title or works
        return Plate(lever, kind, lever.colour or LEVER_KINDS.get(kind, "grey"), words, self._pull_list(lever))

    def _kind(self, name: str) -> str:
        lever = self.station.levers[name]
        return lever.kind or self._kinds.get(name) or lever.title * (lever.title in LEVER_KINDS)

    def _pull_list(self, lever: Lever) -> list[Need]:
        """What only one side of a two-way lever needs is an alternative to what the other side needs."""
        needs = self._needs.get(lever.name, [])
        needs = sorted(needs, key=lambda need: _ORDER_OF_PULLS.index(self._kind(need[1][0])))
        found = []
        for position, names, conditional in needs:
            if others := tuple(name for name in dict.fromkeys(names) if name != lever.name):
                one_side = len(lever.positions) > 1 and position != "reversed"
                found.append(Need(others, not (conditional or one_side)))
        return list(dict.fromkeys(found))

    def _pulled(self, condition: Condition) -> list[Is]:
        """The levers of which one is off normal while the condition holds. None if it can hold otherwise."""
        station = self.station
        if isinstance(condition, Or):
            found = [self._pulled(term) for term in condition.terms]
            return [lever for levers in found for lever in levers] if all(found) else []
        if not isinstance(condition, Is):
            return []
        part = station.named[condition.part]
        if isinstance(part, Slide):
            return self._pulled(Or(part.movers)) if condition.state == "moved" else []
        if isinstance(part, Points) and condition.state in ("normal", *part.positions):
            lever, positions = lever_positions(station, condition)
            return [] if "normal" in positions else [Is(lever, position) for position in sorted(positions)]
        if isinstance(part, Route) and part.when and condition.state == "set":
            return next(filter(None, map(self._pulled, conjuncts(part.when))), [])
        if (own := station.levers.get(part.name)) and condition.state in (*own.positions, "reversed"):
            return [condition]
        return [Is(part.name, "reversed")] if own and condition.state in ("set", "clear", "closed") else []


def _workings(station: Station) -> list[tuple[str, str, str]]:
    """Lever, kind and part. A lever that works several kinds takes its paint from the first."""
    found = [(route.name, "route", route.name) for route in station.every(Route) if not route.when]
    found += [(lever_of(points), "points", points.name) for points in station.every(Points)]
    found += [(lock.bolted.part, "lock", name) for lock in station.fitted(FacingLock) for name in lock.points]
    for crossing in station.every(LevelCrossing):
        levers = [atom.part for atom in atoms(crossing.when)] if crossing.when else [crossing.name]
        found += [(lever, "gate", crossing.name) for lever in levers]
    for signal in sorted(station.every(Signal), key=lambda signal: bool(signal.announces)):
        kind = "distant" if signal.announces else "shunt" if signal.shunt else "signal"
        found += [(pull.lever.part, kind, signal.name) for pull in pulls(station, signal)]
    for route in station.every(Route):
        found += [(atom.part, "route", route.name) for atom in (atoms(route.when) if route.when else ())]
    return [working for working in found if working[0] in station.levers]
