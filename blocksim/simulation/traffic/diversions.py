"""A new way for a train: as the points lie, and from there on to where it is bound, if it can still get there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from blocksim.base.diagnostics import InputError
from blocksim.simulation.traffic.itineraries import Itineraries, Stretch
from blocksim.simulation.traffic.journey import Journey
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary
from blocksim.station.ways import Leg, follow


def diverted(
    prepared: PreparedStation, service: Service, so_far: Sequence[Stretch], standing: bool
) -> tuple[Service, Journey]:
    """Returns the service and the journey of a train that must take the stretches `so_far`.

    Calls that the new way misses are dropped. Where it leads to no exit, the train goes as far as it can.
    """
    for way in _itineraries(prepared, service, list(so_far)):
        try:
            journey = prepared.journey_over(way, service.type, standing, service.at)
        except InputError:
            continue
        pieces = {stretch.piece for stretch in way}
        calls = tuple(call for call in service.calls if call.place in pieces)
        return replace(service, goal=way[-1].to or way[-1].piece, calls=calls), journey
    raise AssertionError("a way that ends where it is always fits")


def _itineraries(prepared: PreparedStation, service: Service, so_far: list[Stretch]) -> Iterator[list[Stretch]]:
    """Yields itineraries that begin with `so_far`, the best first."""
    layout, last = prepared.machine.layout, so_far[-1]
    if len(layout.legs(last.entry)) < 2:
        # On plain track the search begins in the last piece, where the train may have to stay or turn round.
        fixed, start = so_far[:-1], last.entry
    else:
        fixed, start = so_far, last.exit
    behind = {stretch.piece for stretch in so_far}
    via = tuple(call.place for call in service.calls if call.place not in behind)
    for onward in _continuations(prepared.itineraries, start, via, service.goal):
        yield fixed + onward
    further = so_far + _to_next_signal(layout, last.exit)
    yield [*further[:-1], further[-1].as_last()]
    yield [*so_far[:-1], last.as_last()]


def _continuations(
    itineraries: Itineraries, start: Boundary, via: tuple[str, ...], goal: str
) -> Iterator[list[Stretch]]:
    """Yields the ways on to the goal, and last the way to any exit.

    To the goal the train makes all its calls, all but the next, or none. Any of these that turns round comes later.
    """
    turning = []
    if goal:
        for calls in dict.fromkeys([via, via[1:], ()]):
            onward = itineraries.onward_from(start, calls, goal)
            if onward is None:
                continue
            if any(stretch.turned for stretch in onward):
                turning.append(onward)
            else:
                yield onward
    yield from turning
    way_out = itineraries.out_from(start)
    if way_out is not None:
        yield way_out


def _to_next_signal(layout: Layout, start: Boundary) -> list[Stretch]:
    """Returns the stretches up to the next signal, since on a closed layout a train asks for one signal at a time."""
    signal = layout.signal_facing(start)
    if not layout.is_piece(start[1]) or (signal and signal.fixed):
        return []

    def keeping_to_routes(entry: Boundary) -> list[Leg]:
        return sorted(layout.legs(entry), key=lambda leg: layout.is_astray(leg.piece, leg.to))[:1]

    return [Stretch.of(leg) for leg in follow(start, keeping_to_routes, layout.signal_facing)]
