"""Guesses for sectional release, direction relays and timed releases. Each speaks of a few neighbours only.

A boundary is *awaiting* a train from when that is admitted over it until its tail has passed. At most joints a relay of
sectional release says just that.
"""

from collections import defaultdict
from itertools import combinations, product

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.head_on import bound_for
from blocksim.search import budgets
from blocksim.search.guesses import Guesses
from blocksim.search.guesses.approach import without_slides
from blocksim.search.guesses.long_trains import places_across
from blocksim.station.conditions import And, atoms
from blocksim.station.gear import FacingLock, TimedRelease
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, LevelCrossing, Route, Signal

Awaiting = dict[Boundary, int]


def sectional_release(machine: Machine) -> Guesses:
    """Yields all kinds, if the station has sectional release."""
    if machine.interlocking.awaiting:
        awaiting = _awaiting(machine)
        yield from _relays_that_lag(machine, awaiting)
        yield from _trains_are_awaited(machine, awaiting)
        yield from _awaiting_has_a_cause(machine, awaiting)
        yield from _awaiting_runs_ahead(machine, awaiting)
        yield from _one_train_is_awaited(machine, awaiting)
        yield from _overlaps(machine, awaiting)
        yield from directions(machine, awaiting)
        yield from _signals(machine)
        yield from _gear(machine, awaiting)


def _awaiting(machine: Machine) -> Awaiting:
    """Returns the literal that a boundary awaits a train, also where it has no relay or one that may pick later."""
    logic, railway, movements = machine.logic, machine.railway, machine.movements
    relays, arrived = machine.interlocking.awaiting, machine.interlocking.arrived
    found: Awaiting = {}

    def awaits(boundary: Boundary) -> int:
        across = railway.train_across(boundary)
        if boundary in arrived:
            coming = logic.all([railway.admitted[boundary], -arrived[boundary]])
            return logic.all([relays[boundary], logic.any([coming, across])])
        if machine.track_circuits.is_entered_at(boundary) or boundary not in railway.head_across:
            return relays.get(boundary, FALSE)
        causes = [across]
        for rear, position in movements.before[boundary]:
            before = logic.any([found.get(rear, FALSE), railway.wholly_beyond.get(rear, FALSE)])
            causes.append(logic.all([before, machine.lies(rear[1], position)]))
        if boundary in machine.layout.shunt_at:
            causes = [across, railway.admitted[boundary]]
        return logic.any(causes)

    movements.spread(awaits, found)
    return {boundary: literal for boundary, literal in found.items() if literal != FALSE}


def _relays_that_lag(machine: Machine, awaiting: Awaiting) -> Guesses:
    """Such a relay is down for as long as it should be. Inside a track circuit it stays so until the train has left."""
    railway, circuits = machine.railway, machine.track_circuits
    for boundary, arrived in machine.interlocking.arrived.items():
        relay = machine.interlocking.awaiting[boundary]
        yield arrived, -relay
        yield relay, -arrived, -railway.admitted[boundary]
    for boundary, relay in machine.interlocking.awaiting.items():
        if not circuits.is_entered_at(boundary):
            yield awaiting[boundary], -relay
            for far in sorted(machine.movements.beyond([boundary])):
                if circuits.of(far[0]) == circuits.of(boundary[0]):
                    yield from ((place, -relay) for place in places_across(machine, [far]))
                if circuits.of(far[1]) == circuits.of(boundary[0]):
                    yield railway.wholly_beyond.get(far, FALSE), -relay


def _coming_at_speed(machine: Machine, awaiting: Awaiting, boundary: Boundary) -> int:
    """Returns the literal that says that a train is to cross a boundary, and not at sight."""
    if machine.railway.at_sight_in:
        return track_logic.at_speed(machine, boundary)
    return awaiting.get(boundary, FALSE)


def _trains_are_awaited(machine: Machine, awaiting: Awaiting) -> Guesses:
    """Beyond a signal a train crosses only boundaries that await it, and keeps out of sections that await none."""
    movements = machine.movements
    for boundary in sorted(movements.beyond([*machine.layout.signal_at, *machine.layout.shunt_at])):
        yield from ((place, -awaiting.get(boundary, FALSE)) for place in places_across(machine, [boundary]))
        if awaiting.keys().isdisjoint(movements.into[movements.section(boundary)]):
            yield from ([train] for train in sorted(machine.logic.support(machine.literal_of(boundary[1], "occupied"))))


def _awaiting_has_a_cause(machine: Machine, awaiting: Awaiting) -> Guesses:
    """A boundary awaits a train only if the points lie for it, and one is across it, or before it, or awaited there."""
    railway = machine.railway
    for boundary, relay in awaiting.items():
        yield relay, -track_logic.open_at(machine, boundary)
        if railway.at_sight_in:
            yield railway.admitted[boundary], -relay
        causes = places_across(machine, [boundary])
        for rear, position in machine.movements.before[boundary]:
            for before in (awaiting.get(rear, FALSE), railway.wholly_beyond.get(rear, FALSE)):
                causes.append(machine.logic.all([before, machine.lies(rear[1], position)]))
        yield relay, *(-cause for cause in causes)


def _awaiting_runs_ahead(machine: Machine, awaiting: Awaiting) -> Guesses:
    """From a train to its next signal every boundary awaits it."""
    railway = machine.railway
    for boundary, links in machine.movements.after.items():
        causes = [places[boundary] for places in (awaiting, railway.wholly_beyond) if boundary in places]
        for far, position in links:
            if far in railway.head_across:
                yield from ((cause, machine.lies(boundary[1], position), -awaiting.get(far, FALSE)) for cause in causes)


def _one_train_is_awaited(machine: Machine, awaiting: Awaiting) -> Guesses:
    """A section awaits one train, and holds no other."""
    movements, railway = machine.movements, machine.railway
    yield from ([standing] for left in railway.left_standing.values() for standing in left.values())
    for boundary, relay in awaiting.items():
        yield from ((relay, awaiting.get(rival, FALSE)) for rival in movements.rivals[boundary])
        track = movements.section(boundary) if movements.enters(boundary) else boundary[1]
        own = places_across(machine, [boundary])
        not_its_body = [-body for body in own[1:]]
        for train in sorted(machine.logic.support(machine.literal_of(track, "occupied")).difference(own)):
            yield relay, train, *not_its_body
        for rear, _ in movements.before[boundary]:
            if rear in awaiting:
                yield from ((awaiting[rear], place, -railway.body_across.get(rear, FALSE)) for place in own)


def _overlaps(machine: Machine, awaiting: Awaiting) -> Guesses:
    """Until a train is wholly before its signal, nothing else comes beyond that."""
    movements, railway = machine.movements, machine.railway
    for place in machine.layout.signal_at:
        if place not in movements.after:
            continue
        rivals = movements.rivals[place]
        behind = movements.behind(rear for rear, _ in movements.up_to(place))
        is_same_train = track_logic.leading_to(machine, place, [rival for rival in rivals if rival in behind])
        others = [[awaiting.get(rival, FALSE), -is_same_train[rival]] for rival in rivals]
        for rival in rivals:
            standing = railway.wholly_beyond.get(rival, FALSE)
            others.append([standing, track_logic.open_at(machine, rival), -is_same_train[rival]])
        for last, position in movements.up_to(place):
            no_body = -railway.body_across.get(last, FALSE)
            coming = _coming_at_speed(machine, awaiting, last), no_body, machine.lies(last[1], position)
            yield from ((*coming, *other) for other in others)


def directions(machine: Machine, awaiting: Awaiting) -> Guesses:
    """A direction relay has noted each train that came over its boundary, and no two on a line face each other."""

    def users(boundary: Boundary) -> tuple[int, int]:
        return awaiting.get(boundary, FALSE), bound_for(machine, boundary)

    for boundary, relay in machine.interlocking.came_over.items():
        yield from ((place, -relay) for place in places_across(machine, [boundary]))
        yield bound_for(machine, boundary), -awaiting.get(boundary, FALSE), -relay
    for line, is_ring in machine.movements.plain_lines():
        forth = [users((origin, piece)) for origin, piece, _ in line]
        back = [users((to, piece)) for _, piece, to in line]
        for near, far in combinations(range(min(len(line), budgets.PIECES_PER_PLAIN_LINE)), 2):
            yield from product(forth[near], back[far])
            if is_ring:
                yield from product(forth[far], back[near])


def _signals(machine: Machine) -> Guesses:
    """What a signal needed in order to clear lasts until a train passes it, or its timed release has run out."""
    station = machine.station
    timer_of = {signal: release.name for release in station.every(TimedRelease) for signal in release.signals}
    routes_of: dict[str, list[str]] = defaultdict(list)
    for route in station.every(Route):
        for name in (route.signal, *machine.layout.passed(route)):
            routes_of[name].append(route.name)
    yield from machine.interlocking.replacements
    keeping_normal: dict[str, list[int]] = defaultdict(list)
    for held, restraint in machine.interlocking.holding_locks:
        condition = without_slides(machine, machine.literal(And(restraint.terms)))
        if held.state == "normal":
            keeping_normal[held.part].append(condition)

    for signal in station.every(Signal):
        if not signal.places or not (unpassed := memory_of(machine, signal.name)):
            continue
        kept = unpassed
        if signal.name in timer_of:
            kept = machine.literal_of(timer_of[signal.name], "running")
            yield unpassed, -kept
            yield kept, *(-machine.literal_of(route, "set") for route in routes_of[signal.name])
            yield from _after_sighting(machine, signal, unpassed, kept)
        for pull in pulls(station, signal):
            for danger in keeping_normal[pull.lever.part]:
                cubes = machine.logic.cubes(danger, budgets.CUBES_PER_HOLD) or [frozenset([danger])]
                yield from ((kept, *cube) for cube in cubes)


def _after_sighting(machine: Machine, signal: Signal, unpassed: int, running: int) -> Guesses:
    """Once a driver has seen a signal clear its timed release is running, and what its locks forbade stays so."""
    own = machine.logic.support(machine.literal_of(signal.name, "clear"))
    for place in signal.places:
        if seen := machine.railway.seen_clear.get(place):
            yield seen, -running
            if machine.railway.at_sight_in:
                for cube in machine.interlocking.forbidden_cubes:
                    if unpassed in cube:
                        yield seen, *(literal for literal in cube if abs(literal) not in own)


def _gear(machine: Machine, awaiting: Awaiting) -> Guesses:
    """The bolts and barriers that a locked section holds were right when the train was admitted."""
    bolts = {lock.bolted for lock in machine.station.fitted(FacingLock)}
    for held, restraint in machine.interlocking.holding_locks:
        if held in bolts:
            sections = {atom.part for term in restraint.terms for atom in atoms(term) if atom.state == "locked"}
            for boundary in awaiting:
                if machine.movements.unit[boundary[1]] in sections:
                    yield _coming_at_speed(machine, awaiting, boundary), -machine.literal(held)
    for crossing in machine.station.every(LevelCrossing):
        for boundary, relay in awaiting.items():
            if boundary[1] in crossing.on:
                closed = machine.literal_of(crossing.name, "closed")
                yield relay, -closed
                yield machine.literal_of(boundary[1], "occupied"), -closed
