"""Candidate cubes for sectional release, direction relays and timed releases. Each speaks of a few neighbours only."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from blocksim.machine import along
from blocksim.machine.core import Machine
from blocksim.machine.head_on import bound_for
from blocksim.machine.logic import FALSE
from blocksim.machine.signals import memory_of
from blocksim.proof.ways import Ways
from blocksim.station.conditions import And
from blocksim.station.gear import TimedRelease
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, Signal

MAX_LINE = 40


def released(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    if machine.awaiting:
        for kind in (_ahead_of_trains, _apart, _overlaps, _directions):
            yield from kind(machine)
        yield from _signals(machine, ways)


def _crossing(machine: Machine, boundary: Boundary) -> list[int]:
    return [place[boundary] for place in (machine.spans, machine.bodies) if boundary in place]


def _ahead_of_trains(machine: Machine) -> Iterator[Iterable[int]]:
    """From a train to its next signal every relay is down, and the points lie for it. No other relay is down."""
    movements, logic = machine.movements, machine.logic
    for boundary in sorted(movements.beyond(machine.layout.signal_at)):
        yield from ((place, -machine.awaiting.get(boundary, FALSE)) for place in _crossing(machine, boundary))
    for boundary, relay in machine.awaiting.items():
        yield relay, -along.open_at(machine, boundary)
        causes = (
            logic.all([place.get(rear, FALSE), machine.lies(rear[1], position)])
            for rear, position in movements.before[boundary]
            for place in (machine.awaiting, machine.stands)
        )
        yield relay, *(-cause for cause in (*_crossing(machine, boundary), *causes))
    for boundary, links in machine.movements.after.items():
        for far, position in links:
            needs = [machine.lies(boundary[1], position), -machine.awaiting.get(far, FALSE)]
            for place in (machine.awaiting, machine.stands):
                if boundary in place and far in machine.spans:
                    yield place[boundary], *needs


def _apart(machine: Machine) -> Iterator[Iterable[int]]:
    """A section awaits one train, and holds no other."""
    movements = machine.movements
    for boundary, relay in machine.awaiting.items():
        yield from ((relay, machine.awaiting.get(rival, FALSE)) for rival in movements.rivals[boundary])
        name = movements.section(boundary) if movements.enters(boundary) else boundary[1]
        own = _crossing(machine, boundary)
        for train in sorted(machine.logic.support(machine.literal_of(name, "occupied")).difference(own)):
            yield relay, train, *(-body for body in own[1:])
        for rear, _ in movements.before[boundary]:
            if rear in machine.awaiting:
                yield from ((machine.awaiting[rear], place, -machine.bodies.get(rear, FALSE)) for place in own)


def _overlaps(machine: Machine) -> Iterator[Iterable[int]]:
    """Until a train is wholly before its signal, nothing else comes beyond that."""
    movements = machine.movements
    for place in (place for place in machine.layout.signal_at if place in movements.after):
        rivals, behind = movements.rivals[place], movements.behind(rear for rear, _ in movements.up_to(place))
        own = along.leading_to(machine, place, [rival for rival in rivals if rival in behind])
        others = [[machine.awaiting.get(rival, FALSE), -own[rival]] for rival in rivals]
        others += [[machine.stands.get(r, FALSE), along.open_at(machine, r), -own[r]] for r in rivals]
        for last, position in movements.up_to(place):
            coming = (
                machine.awaiting.get(last, FALSE),
                -machine.bodies.get(last, FALSE),
                machine.lies(last[1], position),
            )
            yield from ((*coming, *other) for other in others)


def _directions(machine: Machine) -> Iterator[Iterable[int]]:
    for boundary, relay in machine.came_over.items():
        yield from ((place, -relay) for place in _crossing(machine, boundary))
        yield bound_for(machine, boundary), -machine.awaiting.get(boundary, FALSE), -relay
    for line, is_ring in machine.movements.plain_lines():
        ways = [[(origin, piece) for origin, piece, _ in line], [(to, piece) for _, piece, to in line]]
        forth, back = ([(machine.awaiting.get(b, FALSE), bound_for(machine, b)) for b in own] for own in ways)
        for one, other in combinations(range(min(len(line), MAX_LINE)), 2):
            for first, second in [(one, other), *[(other, one)] * is_ring]:
                yield from ((a, b) for a in forth[first] for b in back[second])


def _signals(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """What a signal needed in order to clear lasts until a train passes it, or its timed release has run out."""
    station, logic = machine.station, machine.logic
    timers = {signal: release.name for release in station.every(TimedRelease) for signal in release.signals}
    barring: dict[str, list[int]] = defaultdict(list)
    for held, restraint in machine.holds:
        barring[held.part] += [machine.literal(And(restraint.terms))] * (held.state == "normal")
    for signal in (signal for signal in station.every(Signal) if signal.places):
        if not (kept := memory_of(machine, signal.name)):
            continue
        if signal.name in timers:
            fresh, kept = kept, machine.literal_of(timers[signal.name], "running")
            yield fresh, -kept
            yield kept, *(-way.route for way in ways if not set(signal.places).isdisjoint(way.boundaries))
            for place in (place for place in signal.places if place in machine.sighted):
                yield machine.sighted[place], -kept
        for danger in (danger for pull in pulls(station, signal) for danger in barring[pull.lever.part]):
            yield from ((kept, *cube) for cube in logic.cubes(danger, 2000) or [frozenset([danger])])
