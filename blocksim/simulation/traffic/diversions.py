"""A new way for a train: as the points lie, and from there on to where it is bound, if it can still get there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from blocksim.base.diagnostics import InputError
from blocksim.simulation.traffic.journey import Journey
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.train_ways import Stretch, Track
from blocksim.station.track import Boundary, Piece


def diverted(plant: Plant, service: Service, so_far: Sequence[Stretch], standing: bool) -> tuple[Service, Journey]:
    """Calls that the new way misses are dropped. Where it leads to no exit, the train goes as far as it can."""
    train = plant.types[service.type]
    for way in _ways(plant.track, service, list(so_far)):
        try:
            journey = Journey(plant.track, train, way, standing, service.at)
        except InputError:
            continue
        pieces = {stretch.piece for stretch in way}
        calls = tuple(call for call in service.calls if call.place in pieces)
        return replace(service, goal=way[-1].to or way[-1].piece, calls=calls), journey
    raise AssertionError("a way that ends where it is always fits")


def _ways(track: Track, service: Service, so_far: list[Stretch]) -> Iterator[list[Stretch]]:
    *before, last = so_far
    # From plain track the search begins in the last piece, where the train may have to stay or turn.
    plain = len(track.layout.onward(last.origin, last.piece)) < 2
    start: Boundary = (last.origin, last.piece) if plain else (last.piece, last.to)
    behind = {stretch.piece for stretch in so_far}
    via = [call.place for call in service.calls if call.place not in behind]
    turning = []
    for calls in dict.fromkeys(tuple(via[skipped:]) for skipped in (0, 1, len(via))) if service.goal else ():
        if (on := track.way_on(start, calls, service.goal)) is not None:
            turning += [on] * any(stretch.turned for stretch in on)
            if on not in turning:
                yield (before if plain else so_far) + on
    for on in (*turning, track.way_out(start)):
        if on is not None:
            yield (before if plain else so_far) + on
    yield _one_signal_further(track, so_far)
    yield [*before, last._replace(to="", position="")]


def _one_signal_further(track: Track, way: list[Stretch]) -> list[Stretch]:
    """On a closed layout a train asks for one signal at a time."""
    way, seen = list(way), set[Boundary]()
    while isinstance(track.named.get(way[-1].to), Piece) and (place := (way[-1].piece, way[-1].to)) not in seen:
        signal = track.layout.signal_at.get(place)
        if signal and (seen or signal.fixed):
            break
        seen.add(place)
        onward = track.layout.onward(*place) or [("", "")]
        way.append(Stretch(*place, *min(onward, key=lambda leg: track.layout.is_astray(place[1], leg[0]))))
    return [*way[:-1], way[-1]._replace(to="", position="")]
