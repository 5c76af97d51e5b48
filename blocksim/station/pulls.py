"""The levers that clear a signal, and that work points."""

from collections.abc import Iterator
from typing import NamedTuple

from blocksim.station.apparatus import Slide
from blocksim.station.conditions import Condition, Is, Or, conjuncts
from blocksim.station.design import Station
from blocksim.station.gear import AtSight
from blocksim.station.steps import Step
from blocksim.station.track import SIDES, Points, Route, Signal


class Pull(NamedTuple):
    """A lever's position that makes the signal show an aspect, if all `beside` it holds too."""

    lever: Is
    aspect: str
    beside: tuple[Condition, ...] = ()

    @property
    def step(self) -> Step:
        part, state = self.lever.part, self.lever.state
        return Step("reverse", part) if state == "reversed" else Step("set", part, state)


def pulls(station: Station, signal: Signal) -> list[Pull]:
    """None for a signal that only relays or fields clear. Points that select an aspect are no lever of it."""
    if signal.name in station.levers:
        return [Pull(Is(signal.name, "reversed"), "clear")]
    selecting = {lever_of(points) for points in station.every(Points)}
    found = (pull for aspect, when in signal.aspects for pull in _pulls(station, when, aspect, ()))
    return [pull for pull in dict.fromkeys(found) if pull.lever.part not in selecting]


def _pulls(station: Station, when: Condition, aspect: str, beside: tuple[Condition, ...]) -> Iterator[Pull]:
    if isinstance(when, Or):
        yield from (pull for term in when.terms for pull in _pulls(station, term, aspect, beside))
    elif len(terms := conjuncts(when)) > 1:
        for term in terms:
            yield from _pulls(station, term, aspect, (*beside, *(other for other in terms if other != term)))
    elif isinstance(when, Is):
        part = station.named[when.part]
        if isinstance(part, Slide) and when.state == "moved":
            yield from _pulls(station, Or(part.movers), aspect, beside)
        elif isinstance(part, Route) and part.when and when.state == "set":
            yield from _pulls(station, part.when, aspect, beside)
        elif lever := station.levers.get(when.part):
            positions = (p for p in lever.positions if when.state in (p, "reversed", "set"))
            yield from (Pull(Is(lever.name, position), aspect, beside) for position in positions)


def aspects_at_sight(station: Station, signal: Signal) -> set[str]:
    return {line.aspect for line in station.fitted(AtSight) if signal.name in line.signals}


def levers_at_sight(station: Station) -> set[str]:
    """The signals that can send a train at sight, and the levers that make them."""
    found: set[str] = set()
    for signal in station.every(Signal):
        if signal.shunt or (aspects := aspects_at_sight(station, signal)):
            own = (pull for pull in pulls(station, signal) if signal.shunt or pull.aspect in aspects)
            found.update([signal.name, *(pull.lever.part for pull in own)])
    return found


def lever_of(points: Points) -> str:
    return points.lever.part if points.lever else points.name


def lever_positions(station: Station, lie: Is) -> tuple[str, frozenset[str]]:
    """The lever of points, and those of its positions in which they lie so."""
    points = station.part(lie.part, Points)
    lever = station.levers[lever_of(points)]
    every = frozenset(("normal", *lever.positions))
    if points.three_way and lie.state in SIDES:
        named = [position for position in lever.positions if position.lower() == lie.state]
        by_name = sorted(map(str.lower, lever.positions)) == sorted(SIDES)
        return lever.name, frozenset(named if by_name else [lever.positions[SIDES.index(lie.state)]])
    worked = points.lever.state if points.lever else "reversed"
    thrown = frozenset([worked] if worked in lever.positions else lever.positions)
    return lever.name, every - thrown if lie.state == "normal" else thrown
