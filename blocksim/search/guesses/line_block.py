"""Guesses for a line block of fields. Its two ends lie too far apart for the windows of short cubes."""

from collections.abc import Iterator
from itertools import combinations

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search.guesses import Guesses
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.apparatus import Field, Key, KeyLock, Line, RepetitionLock
from blocksim.station.design import Station


def block_sections(machine: Machine, locked: LockedMovements) -> Guesses:
    """From when a signal sends a train until that has cleared the overlap, the line has not been given back."""
    station, state = machine.station, machine.literal_of
    for repetition in station.every(RepetitionLock):
        pulls = [(machine.literal(lever), machine.literal(when) if when else TRUE) for lever, when in repetition.pulls]
        sending = [movement for movement in locked if _counts(machine, pulls, locked.companions(movement))]
        crossed = dict.fromkeys(boundary for movement in sending for boundary in movement.boundaries)
        overlap = dict.fromkeys(far for own in sending for far in machine.layout.following(own.boundaries[-1]))
        pieces = dict.fromkeys(piece for _, piece in (*crossed, *overlap) if machine.layout.is_piece(piece))
        occupied = (machine.logic.support(state(piece, "occupied")) for piece in pieces)
        trains = sorted(frozenset[int]().union(*occupied))
        claims = [*_at_signals(machine, locked, sending), *((train,) for train in trains)]
        is_free = state(repetition.until, "free"), state(repetition.name, "released")
        yield from ((*claim, *is_free) for claim in claims)
        yield from ((*one, *other) for one, other in combinations(claims, 2))
        for lock in _giving_back(station, repetition.until):
            released, down = state(lock.name, "released"), state(lock.key, "down")
            yield released, *is_free
            yield from ((*claim, released) for claim in claims)
            for field in station.part(lock.key, Key).fields:
                yield from ((*claim, down, state(field, "free")) for claim in claims)
                yield down, state(field, "free"), -released


def _counts(machine: Machine, pulls: list[tuple[int, int]], companions: frozenset[int]) -> bool:
    """Tells whether a repetition lock counts the pull for a movement."""
    return any(lever in companions and machine.logic.holds(when, companions) for lever, when in pulls)


def _at_signals(machine: Machine, locked: LockedMovements, sending: list[LockedMovement]) -> Guesses:
    """Yields that a signal lets a train onto the line. If it leads elsewhere too, its route says which way."""
    for signal in dict.fromkeys(movement.signal for movement in sending):
        own = [movement for movement in sending if movement.signal == signal]
        is_junction = len(own) < len(locked.of[signal])
        for start, route in dict.fromkeys((each.boundaries[0], each.route if is_junction else TRUE) for each in own):
            for lets_go in (locked.passable.get(start, FALSE), machine.railway.seen_clear.get(start, FALSE)):
                yield (lets_go,) if route == TRUE else (lets_go, route)


def _giving_back(station: Station, field: str) -> Iterator[KeyLock]:
    """Yields the electric key locks of the fields that share a line with a field."""
    lines = _lines_of(station, field)
    for lock in station.every(KeyLock):
        if lock.kind == "electric" and any(
            lines & _lines_of(station, own) for own in station.part(lock.key, Key).fields
        ):
            yield lock


def _lines_of(station: Station, field: str) -> set[str]:
    coils = set(station.part(field, Field).coils)
    signs = (sign for post in station.posts for sign in post.signs if not coils.isdisjoint(sign.names))
    return {name for sign in signs for name in sign.names} & {line.name for line in station.every(Line)}
