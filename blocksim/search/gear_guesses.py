"""Candidate cubes for tokens, shunting, routes that a train frees, and timed releases."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.search.ways import Ways
from blocksim.station.apparatus import Key, KeyLock, RepetitionLock
from blocksim.station.gear import TimedRelease, Token
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, Signal

MAX_PIECES = 40


def tokens(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """Each is in one place. It lies ready for a train that may enter its line, and one on the line has it."""
    for token in machine.station.every(Token):
        at = [machine.literal_of(token.name, state) for state in token.states[:-1]]
        yield from combinations(at, 2)
        entries = list(ends(machine, token))
        claimed = track_logic.claimed(machine, ways.passable)
        for end, boundary in entries:
            ready = machine.literal_of(token.name, end)
            yield from ((user, -ready) for user in (claimed[boundary], machine.admitted[boundary]))
        pieces, outside = list(token.line), {origin for _, (origin, _) in entries}
        for piece in pieces:
            sidings = (leg for leg in machine.layout.neighbours.get(piece, ()) if leg in machine.movements.part)
            pieces += [leg for leg in sidings if leg not in outside and leg not in pieces and len(pieces) < MAX_PIECES]
        occupied = machine.logic.any(machine.literal_of(piece, "occupied") for piece in pieces)
        trains = sorted(machine.logic.support(occupied))
        yield from ((train, place) for train in trains for place in at[: 2 + (token.kind == "token")])
        yield from combinations(trains, 2)


def shunting(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """Whoever may come finds the points right, and unless at sight finds the track empty and nobody else's."""
    if not machine.at_sight:
        return
    logic, movements, at = machine.logic, machine.movements, machine.layout.signal_at
    shunts = {place: machine.literal_of(signal.name, "clear") for place, signal in machine.layout.shunt_at.items()}
    shunted, claimed = track_logic.claimed(machine, shunts, stops=shunts), track_logic.claimed(machine, ways.passable)
    fast = track_logic.claimed(
        machine, {p: logic.all([x, -machine.calls_on(at[p].name)]) for p, x in ways.passable.items()}
    )
    for boundary in machine.spans:
        yield shunted[boundary], -track_logic.open_at(machine, boundary)
        for user in (fast[boundary], machine.at_speed[boundary]):
            yield user, shunted[boundary], track_logic.head(machine, boundary, FALSE)
            if movements.enters(boundary):
                yield user, machine.literal_of(movements.section(boundary), "occupied")
            for other in (boundary, *movements.rivals[boundary]):
                yield from ((user, rival[other]) for rival in (shunted, claimed, machine.admitted))
    for section, running in machine.running.items():
        yield running, machine.at_sight.get(section, FALSE)
    for notes in (machine.running, machine.at_sight):
        for section, note in notes.items():
            yield note, *(-track_logic.head(machine, boundary, FALSE) for boundary in movements.into[section])


def route_fields(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """Until a train has passed the rail contact of its route, the route's key is locked and its signal used up."""
    station, logic = machine.station, machine.logic
    over: dict[Boundary, list[int]] = defaultdict(list)
    for way in (way for way in ways if way.route != TRUE):
        own = logic.support(machine.literal_of(way.signal, "clear"))
        kept = [x for x in sorted(ways.companions(way) - own) if x > 0 and machine.variables[x].kind == "lever"]
        for lock in station.every(KeyLock):
            contacts = (station.named[name] for name, _ in lock.causes)
            if any(way.boundaries[-1] in getattr(contact, "places", ()) for contact in contacts):
                fields = (machine.literal_of(field, "free") for field in station.part(lock.key, Key).fields)
                kept += [machine.literal_of(lock.name, "locked"), *fields]
        yield from ((ways.passable.get(way.boundaries[0], FALSE), way.route, -holder) for holder in kept)
        levers = {pull.lever.part for pull in pulls(station, station.part(way.signal, Signal))}
        repeating = (lock for lock in station.every(RepetitionLock) if lock.levers[0].part in levers)
        kept += [machine.literal_of(lock.name, "locked") for lock in repeating]
        latches = [x for x in kept if machine.variables[abs(x)].kind == "latch"]
        yield from ((-x, -holder) for x in latches if x < 0 for holder in kept if holder != x)
        seen = machine.sighted.get(way.boundaries[0], FALSE)
        yield from ((seen, way.route, -holder) for holder in kept)
        for boundary in way.boundaries:
            train = machine.literal_of(machine.movements.section(boundary), "occupied")
            yield from ((seen, way.route, user) for user in (train, machine.admitted[boundary]))
            over[boundary].append(way.route)
            train = _before_tail(machine, boundary)
            yield from ((train, way.route, -holder) for holder in kept)
    for place, seen in machine.sighted.items():
        yield seen, -logic.any(over[place])
        yield seen, -track_logic.running_up_to(machine, place)
    for boundary, routes in over.items():
        yield _before_tail(machine, boundary), -logic.any(routes)


def _before_tail(machine: Machine, boundary: Boundary) -> int:
    """That the last axle of a train is still to cross it."""
    return machine.logic.any([machine.across(boundary), machine.admitted[boundary]])


def timed_releases(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """While one runs, the way from its signal is kept as if that were clear. Sectional release has its own guesses."""
    station, movements, starts = machine.station, machine.movements, dict[Boundary, int]()
    for release in () if machine.awaiting else station.every(TimedRelease):
        running = machine.literal_of(release.name, "running")
        for place in (place for name in release.signals for place in station.part(name, Signal).places):
            yield from ((user.get(place, FALSE), -running) for user in (ways.passable, machine.sighted))
            starts[place] = running
    kept = track_logic.claimed(machine, starts)
    claimed = track_logic.claimed(machine, ways.passable) if starts else kept
    for boundary in sorted(movements.beyond(starts)):
        yield kept[boundary], -track_logic.open_at(machine, boundary)
        yield kept[boundary], machine.admitted[boundary]
        yield kept[boundary], machine.literal_of(boundary[1], "occupied")
        for rival in movements.rivals[boundary]:
            yield from ((kept[boundary], user[rival]) for user in (kept, claimed, machine.admitted))
