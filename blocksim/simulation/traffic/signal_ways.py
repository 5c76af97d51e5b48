"""The ways that lead on from a signal, and the one that the points now give."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import count, pairwise, starmap
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.traffic.train_ways import Stretch
from blocksim.station.track import Boundary, End, Piece, Route, Signal

VARIANTS = 4
"""So many ways over one joint are kept. A throat of crossovers has far more than anyone would set."""


class SignalWay(NamedTuple):
    """It has several `names`, of which the first tells best where it ends. `needs` says that it is set."""

    names: tuple[str, ...]
    pieces: tuple[str, ...]
    needs: int
    start: Boundary | None = None
    aspect: str = ""


def stopping_at(machine: Machine, place: Boundary, shunting: bool) -> Signal | None:
    layout = machine.layout
    return layout.signal_at.get(place) or (layout.shunt_at.get(place) if shunting else None)


def as_it_lies(machine: Machine, start: Boundary, state: State, shunting: bool = False) -> Iterator[Stretch]:
    """From a joint to the next signal or end, or to points that lie wrong."""
    (origin, piece), seen = start, set()
    while (origin, piece) not in seen and isinstance(machine.station.named[piece], Piece):
        seen.add((origin, piece))
        onward = machine.layout.onward(origin, piece) or [("", "")]
        lying = [way for way in onward if machine.logic.holds(machine.lies(piece, way[1]), state)]
        if not lying:
            return
        yield (stretch := Stretch(origin, piece, *lying[0]))
        if not stretch.to or stopping_at(machine, (piece, stretch.to), shunting):
            return
        origin, piece = piece, stretch.to


def ways_from(machine: Machine, signal: Signal, routes: list[Route]) -> list[SignalWay]:
    """Its routes, and the ways over the track to wherever none of them leads, unless they branch off a route."""
    found = [_of_route(machine, signal, route) for route in routes]
    routed = {(way.start, way.names[0]) for way in found}
    covered = {(way.start, piece) for way in found for piece in way.pieces}
    for place in signal.places:
        ways = _over_track(machine, place, signal.shunt)
        for way in (w for w in ways if (place, w.names[0]) not in routed and (place, w.pieces[-1]) not in covered):
            if not routes or not any(starmap(machine.layout.is_astray, pairwise(way.pieces))):
                found.append(way)
    return found or [SignalWay((), (), TRUE)]


def _names(machine: Machine, piece: str, to: str, shunting: bool) -> tuple[str, ...]:
    beyond, signal = machine.station.named.get(to), stopping_at(machine, (piece, to), shunting)
    section = machine.station.part(piece, Piece).section
    is_line = isinstance(beyond, End) and (beyond.entry or beyond.exit)
    names = [signal.name if signal else "", to * is_line, section, piece, to * isinstance(beyond, End)]
    return tuple(dict.fromkeys(filter(None, names)))


def _of_route(machine: Machine, signal: Signal, route: Route) -> SignalWay:
    needs = [machine.literal_of(route.name, "set"), *(machine.literal(need) for need in route.needs)]
    pieces, exit_ = tuple(step.part for step in route.path), machine.layout.exit(route)
    placed = machine.layout.sections(route.path)
    names = _names(machine, *exit_, True) if exit_ else tuple(placed[-1:])
    start = next(iter(machine.layout.boundaries(route)), None)
    if start is None and len(signal.places) == 1:
        start = signal.places[0]
    return SignalWay((*names, route.name), pieces, machine.logic.all(needs), start, route.aspect)


def _over_track(machine: Machine, place: Boundary, shunting: bool) -> Iterator[SignalWay]:
    """Those with the fewest points reversed come first."""
    named, order, visits = machine.station.named, count(), Counter[Boundary]()
    if not isinstance(named[place[1]], Piece):
        yield SignalWay((place[1],), (place[1],), TRUE, place)
        return
    pending: list[tuple[int, int, Boundary, tuple[Stretch, ...]]] = [(0, next(order), place, ())]
    while pending:
        cost, _, (origin, piece), path = heapq.heappop(pending)
        visits[origin, piece] += 1
        if visits[origin, piece] > VARIANTS or any(stretch[:2] == (origin, piece) for stretch in path):
            continue
        for to, position in machine.layout.onward(origin, piece) or [("", "")]:
            longer, end = (*path, Stretch(origin, piece, to, position)), named.get(to)
            if isinstance(end, Piece) and not stopping_at(machine, (piece, to), shunting):
                heapq.heappush(pending, (cost + (position not in ("", "normal")), next(order), (piece, to), longer))
            elif not (isinstance(end, End) and end.entry and not end.exit):
                needs = machine.logic.all(machine.lies(stretch.piece, stretch.position) for stretch in longer)
                yield SignalWay(_names(machine, piece, to, shunting), tuple(s.piece for s in longer), needs, place)
