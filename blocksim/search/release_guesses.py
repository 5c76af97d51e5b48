"""Candidate cubes for sectional release, direction relays and timed releases. Each speaks of a few neighbours only."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.head_on import bound_for
from blocksim.station.conditions import And, atoms
from blocksim.station.gear import FacingLock, TimedRelease
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, LevelCrossing, Route, Signal

MAX_LINE = 40


def released(machine: Machine) -> Iterator[Iterable[int]]:
    if machine.awaiting:
        for kind in (_ahead_of_trains, _apart, _overlaps, _directions, _signals, _gear):
            yield from kind(machine)


def _crossing(machine: Machine, boundary: Boundary) -> list[int]:
    return [place[boundary] for place in (machine.spans, machine.bodies) if boundary in place]


def _at_speed(machine: Machine, boundary: Boundary) -> int:
    """That a train is to cross it, and not at sight."""
    return track_logic.at_speed(machine, boundary) if machine.at_sight else machine.awaiting.get(boundary, FALSE)


def _gear(machine: Machine) -> Iterator[Iterable[int]]:
    """What a locked section holds was right when the train was admitted."""
    unit, bolts = machine.movements.unit, {lock.bolted for lock in machine.station.fitted(FacingLock)}
    for held, restraint in (hold for hold in machine.holds if hold[0] in bolts):
        locked = {atom.part for term in restraint.terms for atom in atoms(term) if atom.state == "locked"}
        for boundary in (b for b in machine.awaiting if unit[b[1]] in locked):
            yield _at_speed(machine, boundary), -machine.literal(held)
    for crossing in machine.station.every(LevelCrossing):
        for boundary in (boundary for boundary in machine.awaiting if boundary[1] in crossing.on):
            there = machine.awaiting[boundary], machine.literal_of(boundary[1], "occupied")
            yield from ((train, -machine.literal_of(crossing.name, "closed")) for train in there)


def _ahead_of_trains(machine: Machine) -> Iterator[Iterable[int]]:
    """From a train to its next signal every relay is down, and the points lie for it. No other relay is down."""
    movements, logic = machine.movements, machine.logic
    for boundary in sorted(movements.beyond([*machine.layout.signal_at, *machine.layout.shunt_at])):
        yield from ((place, -machine.awaiting.get(boundary, FALSE)) for place in _crossing(machine, boundary))
        if machine.awaiting.keys().isdisjoint(movements.into[movements.section(boundary)]):
            yield from ([train] for train in sorted(logic.support(machine.literal_of(boundary[1], "occupied"))))
    for boundary, relay in machine.awaiting.items():
        yield relay, -track_logic.open_at(machine, boundary)
        yield from [(machine.admitted[boundary], -relay)] * bool(machine.at_sight)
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
    yield from ([further] for left in machine.left.values() for further in left.values())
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
        own = track_logic.leading_to(machine, place, [rival for rival in rivals if rival in behind])
        others = [[machine.awaiting.get(rival, FALSE), -own[rival]] for rival in rivals]
        others += [[machine.stands.get(r, FALSE), track_logic.open_at(machine, r), -own[r]] for r in rivals]
        for last, position in movements.up_to(place):
            coming = _at_speed(machine, last), -machine.bodies.get(last, FALSE), machine.lies(last[1], position)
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


def _signals(machine: Machine) -> Iterator[Iterable[int]]:
    """What a signal needed in order to clear lasts until a train passes it, or its timed release has run out."""
    station, logic = machine.station, machine.logic
    timers = {signal: release.name for release in station.every(TimedRelease) for signal in release.signals}
    serving: dict[str, list[str]] = defaultdict(list)
    for route in station.every(Route):
        for name in (route.signal, *machine.layout.passed(route)):
            serving[name].append(route.name)
    barring: dict[str, list[int]] = defaultdict(list)
    for held, restraint in machine.holds:
        barring[held.part] += [machine.literal(And(restraint.terms))] * (held.state == "normal")
    for signal in (signal for signal in station.every(Signal) if signal.places):
        if not (kept := memory_of(machine, signal.name)):
            continue
        if signal.name in timers:
            fresh, kept = kept, machine.literal_of(timers[signal.name], "running")
            yield fresh, -kept
            yield kept, *(-machine.literal_of(route, "set") for route in serving[signal.name])
            for place in (place for place in signal.places if place in machine.sighted):
                yield machine.sighted[place], -kept
                own = logic.support(machine.literal_of(signal.name, "clear"))
                lasting = (cube for cube in machine.forbidden if fresh in cube) if machine.at_sight else ()
                yield from ((machine.sighted[place], *(x for x in cube if abs(x) not in own)) for cube in lasting)
        for danger in (danger for pull in pulls(station, signal) for danger in barring[pull.lever.part]):
            yield from ((kept, *cube) for cube in logic.cubes(danger, 2000) or [frozenset([danger])])
