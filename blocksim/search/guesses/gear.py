"""Guesses for tokens, shunting, routes that a train frees, and timed releases."""

from collections import defaultdict
from itertools import combinations

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.search import budgets
from blocksim.search.guesses import Guesses
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.apparatus import Field, Key, KeyLock, RepetitionLock
from blocksim.station.gear import TimedRelease, Token
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, RailContact, Route, Signal


def tokens(machine: Machine, locked: LockedMovements) -> Guesses:
    """Each token is in one place. It lies ready for a train that may enter its line, and one on the line has it."""
    for token in machine.station.every(Token):
        off_the_train = [machine.literal_of(token.name, state) for state in token.states[:-1]]
        yield from combinations(off_the_train, 2)
        entries = list(ends(machine, token))
        claimed = track_logic.claimed(machine, locked.passable)
        for end, boundary in entries:
            ready = machine.literal_of(token.name, end)
            yield claimed[boundary], -ready
            yield machine.railway.admitted[boundary], -ready
        pieces = _with_sidings(machine, token, outside={origin for _, (origin, _) in entries})
        occupied = machine.logic.any(machine.literal_of(piece, "occupied") for piece in pieces)
        trains = sorted(machine.logic.support(occupied))
        # These are the two ends of the line, and before them `home` for the kind that has that state.
        elsewhere = off_the_train[: 3 if token.kind == "token" else 2]
        yield from ((train, place) for train in trains for place in elsewhere)
        yield from combinations(trains, 2)


def _with_sidings(machine: Machine, token: Token, outside: set[str]) -> list[str]:
    """Returns the pieces of a token's line, and those that hang on it without lying beyond its ends."""
    pieces = list(token.line)
    for piece in pieces:
        for other in machine.layout.neighbours.get(piece, ()):
            is_siding = other in machine.movements.part and other not in outside
            if is_siding and other not in pieces and len(pieces) < budgets.PIECES_PER_TOKEN:
                pieces.append(other)
    return pieces


def shunting(machine: Machine, locked: LockedMovements) -> Guesses:
    """Whoever may come finds the points right, and unless at sight finds the track empty and nobody else's."""
    railway, logic, movements, layout = machine.railway, machine.logic, machine.movements, machine.layout
    if not railway.at_sight_in:
        return
    shunt_clear = {place: machine.literal_of(signal.name, "clear") for place, signal in layout.shunt_at.items()}
    shunted = track_logic.claimed(machine, shunt_clear, stops=shunt_clear)
    claimed = track_logic.claimed(machine, locked.passable)
    passable_at_speed = {
        place: logic.all([passable, -machine.calls_on(layout.signal_at[place].name)])
        for place, passable in locked.passable.items()
    }
    claimed_at_speed = track_logic.claimed(machine, passable_at_speed)
    for boundary in railway.head_across:
        yield shunted[boundary], -track_logic.open_at(machine, boundary)
        for user, its_own in (
            (claimed_at_speed[boundary], claimed),
            (railway.admitted_at_speed[boundary], railway.admitted),
        ):
            yield user, shunted[boundary], track_logic.head(machine, boundary, FALSE)
            if movements.enters(boundary):
                yield user, machine.literal_of(movements.section(boundary), "occupied")
            for other in (boundary, *movements.rivals[boundary]):
                rivals = (
                    rival for rival in (shunted, claimed, railway.admitted) if other != boundary or rival is not its_own
                )
                yield from ((user, rival[other]) for rival in rivals)
    with_wagons = machine.station.sections_with_wagons
    for section, left in railway.left_standing.items():
        yield from ([standing] for standing in left.values() if section not in with_wagons)
    for section, running in railway.running_in.items():
        yield running, railway.at_sight_in.get(section, FALSE)
    for section, note in (*railway.running_in.items(), *railway.at_sight_in.items()):
        yield note, *(-track_logic.head(machine, boundary, FALSE) for boundary in movements.into[section])
    discs = {signal.name for signal in layout.shunt_at.values()}
    shunted_over = {boundary for movement in locked if movement.signal in discs for boundary in movement.boundaries}
    for section, at_sight in railway.at_sight_in.items():  # Over most boundaries, trains only come at speed.
        at_speed = (boundary for boundary in movements.into[section] if boundary not in shunted_over)
        yield from ((at_sight, track_logic.head(machine, boundary, FALSE)) for boundary in at_speed)


def route_fields(machine: Machine, locked: LockedMovements) -> Guesses:
    """Until a train has passed the rail contact of its route, the route's key is locked and its signal used up."""
    yield from _keys_are_locked_up(machine)
    routes_over: dict[Boundary, list[int]] = defaultdict(list)
    for movement in locked:
        if movement.route != TRUE:
            yield from _kept_until_passed(machine, locked, movement)
            for boundary in movement.boundaries:
                routes_over[boundary].append(movement.route)
    for place, seen in machine.railway.seen_clear.items():
        yield seen, -machine.logic.any(routes_over[place])
        yield seen, -track_logic.running_up_to(machine, place)
    for boundary, routes in routes_over.items():
        yield _still_to_cross(machine, boundary), -machine.logic.any(routes)


def _keys_are_locked_up(machine: Machine) -> Guesses:
    """A key is down against its lock only after it has blocked its field, which is what locks it again."""
    for lock in machine.station.every(KeyLock):
        down, locked = machine.literal_of(lock.key, "down"), machine.literal_of(lock.name, "locked")
        for field in machine.station.part(lock.key, Key).fields:
            yield down, locked, machine.literal_of(field, "free")


def _kept_until_passed(machine: Machine, locked: LockedMovements, movement: LockedMovement) -> Guesses:
    """What holds a route stays set from the clearing of its signal until the train's last axle is through."""
    route, start = movement.route, movement.boundaries[0]
    holders = _set_before_clearing(machine, locked, movement)
    yield from ((locked.passable.get(start, FALSE), route, -holder) for holder in holders)
    holders += _repetition_locks(machine, movement.signal)
    for latch in holders:
        if latch < 0 and machine.variables[-latch].kind == "latch":
            yield from ((-latch, -holder) for holder in holders if holder != latch)
    seen = machine.railway.seen_clear.get(start, FALSE)
    yield from ((seen, route, -holder) for holder in holders)
    for boundary in movement.boundaries:
        yield seen, route, machine.literal_of(machine.movements.section(boundary), "occupied")
        yield seen, route, machine.railway.admitted[boundary]
        train = _still_to_cross(machine, boundary)
        yield from ((train, route, -holder) for holder in holders)


def _set_before_clearing(machine: Machine, locked: LockedMovements, movement: LockedMovement) -> list[int]:
    """Returns the levers of a route but the signal's own, and the key locks and fields that its rail contact frees."""
    station = machine.station
    of_signal = machine.logic.support(machine.literal_of(movement.signal, "clear"))
    companions = sorted(locked.companions(movement) - of_signal)
    found = [literal for literal in companions if literal > 0 and machine.variables[literal].kind == "lever"]
    when_set = frozenset(machine.logic.terms(movement.route)).union(found)
    for lock in station.every(KeyLock):
        own = (name for name, when in lock.causes if not when or machine.logic.holds(machine.sensed(when), when_set))
        contacts = (station.named[name] for name in own)
        if any(movement.boundaries[-1] in getattr(contact, "places", ()) for contact in contacts):
            found.append(machine.literal_of(lock.name, "locked"))
            found += [machine.literal_of(field, "free") for field in station.part(lock.key, Key).fields]
    for field in station.every(Field):
        places = (place for name in field.freed_by for place in station.part(name, RailContact).places)
        if not set(places).isdisjoint(movement.boundaries):
            found.append(machine.literal_of(field.name, "blocked"))
    return found


def _repetition_locks(machine: Machine, signal: str) -> list[int]:
    """Returns the literals that say that the repetition locks on the levers of a signal are locked."""
    station = machine.station
    levers = {pull.lever.part for pull in pulls(station, station.part(signal, Signal))}
    locks = (lock for lock in station.every(RepetitionLock) if any(own.part in levers for own, _ in lock.pulls))
    return [machine.literal_of(lock.name, "locked") for lock in locks]


def _still_to_cross(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that says that the last axle of a train is still to cross a boundary."""
    return machine.logic.any([machine.railway.train_across(boundary), machine.railway.admitted[boundary]])


def timed_releases(machine: Machine, locked: LockedMovements) -> Guesses:
    """While one runs, the way from its signal is kept as if that were clear. Sectional release has its own guesses."""
    station, movements, admitted = machine.station, machine.movements, machine.railway.admitted
    releases = () if machine.interlocking.awaiting else station.every(TimedRelease)
    starts: dict[Boundary, int] = {}
    for release in releases:
        running = machine.literal_of(release.name, "running")
        routes = [route.name for route in station.every(Route) if route.signal in release.signals]
        if routes:
            yield running, *(-machine.literal_of(route, "set") for route in routes)
        for name in release.signals:
            for place in station.part(name, Signal).places:
                yield locked.passable.get(place, FALSE), -running
                yield machine.railway.seen_clear.get(place, FALSE), -running
                starts[place] = running
    kept = track_logic.claimed(machine, starts)
    claimed = track_logic.claimed(machine, locked.passable) if starts else kept
    for boundary in sorted(movements.beyond(starts)):
        yield kept[boundary], -track_logic.open_at(machine, boundary)
        yield kept[boundary], admitted[boundary]
        yield kept[boundary], machine.literal_of(boundary[1], "occupied")
        for rival in movements.rivals[boundary]:
            yield from ((kept[boundary], user[rival]) for user in (kept, claimed, admitted))
