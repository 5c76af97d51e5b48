"""The track as a graph: which pieces meet, where a train can go, and which routes conflict."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Route, Signal


class Layout:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for piece in station.every(Piece):
            if isinstance(piece, Points | Crossing):
                for passage in piece.passages:
                    self._join(piece.name, passage.one)
                    self._join(piece.name, passage.other)
        for track in station.tracks:
            for one, other in zip(track.pieces, track.pieces[1:], strict=False):
                self._join(one, other)
        self.neighbours = dict(self.neighbours)
        self.known_ways: dict[tuple[Boundary, int], list[tuple[tuple[Is, ...], str]]] = {}
        self.signal_at: dict[Boundary, Signal] = {
            place: signal for signal in station.every(Signal) for place in signal.places
        }

    def _join(self, one: str, other: str) -> None:
        if other not in self.neighbours[one]:
            self.neighbours[one].append(other)
            self.neighbours[other].append(one)

    def onward(self, origin: str, name: str) -> list[tuple[str, str]]:
        """Where a train that came from `origin` can leave a piece, and how the piece must lie for that."""
        piece = self.station.named[name]
        if isinstance(piece, End):
            return []
        if isinstance(piece, Points | Crossing):
            return [
                (passage.other if passage.one == origin else passage.one, passage.position)
                for passage in piece.passages
                if origin in (passage.one, passage.other)
            ]
        return [(other, "") for other in self.neighbours[name] if other != origin]

    def ways(self, start: Boundary, signals: int = 0) -> Iterator[tuple[tuple[Is, ...], str]]:
        """Every run from a boundary up to a signal or an end, and what follows it there.

        A run goes past as many signals as `signals` says, and never over a piece twice.
        """
        pending: list[tuple[Boundary, tuple[Is, ...], int]] = [(start, (), signals)]
        while pending:
            (origin, name), path, left = pending.pop()
            onward = self.onward(origin, name)
            if not onward and not isinstance(self.station.named[name], End):
                yield (*path, Is(name, "")), ""
            elif not onward or any(step.part == name for step in path):
                yield path, name
            else:
                for following, position in reversed(onward):
                    longer = (*path, Is(name, position))
                    guarded = (name, following) in self.signal_at
                    if guarded and not left:
                        yield longer, following
                    else:
                        pending.append(((name, following), longer, left - guarded))

    def is_astray(self, origin: str, to: str) -> bool:
        """Whether routes lead on from a piece, but none this way."""
        guided, routed = self._routed
        return origin in guided and (origin, to) not in routed

    @cached_property
    def _routed(self) -> tuple[set[str], set[Boundary]]:
        routes = self.station.every(Route)
        routed = {(a.part, b.part) for route in routes for a, b in pairwise(route.path)} | self.signal_at.keys()
        return {origin for origin, _ in routed} - {route.path[-1].part for route in routes if route.path}, routed

    def sections(self, steps: tuple[Is, ...]) -> list[str]:
        """The sections of a path. Points that are placed nowhere tell only how they must lie."""
        pieces = (self.station.part(step.part, Piece) for step in steps)
        placed = (p for p in pieces if not isinstance(p, Points) or p.passages or p.within)
        return list(dict.fromkeys(piece.section for piece in placed))

    @cached_property
    def conflicts(self) -> dict[str, dict[str, str]]:
        """For each route, the routes that must never be set with it, and a place where they clash.

        Routes conflict when they share a section, or need the same points in different positions. A route
        does not conflict with the one that continues it over its own overlap.
        """
        routes = self.station.every(Route)
        running: dict[str, list[Route]] = defaultdict(list)
        sliding: dict[str, list[Route]] = defaultdict(list)
        needing: dict[Is, list[Route]] = defaultdict(list)
        for route in routes:
            for section in self.sections(route.path):
                running[section].append(route)
            for section in self.sections(route.overlap):
                sliding[section].append(route)
            for need in route.needs:
                needing[need].append(route)
        found: dict[str, dict[str, str]] = {route.name: {} for route in routes}
        for need, users in needing.items():
            opposite = {"normal": "reversed", "reversed": "normal"}.get(need.state, "")
            others = dict.fromkeys((r.name for r in needing.get(Is(need.part, opposite), ())), need.part)
            for route in users:
                found[route.name].update(others)
        for section, users in sliding.items():
            for route in users:
                for other in users + running[section]:
                    if not self._continues(route, other) and not self._continues(other, route):
                        found[route.name][other.name] = found[other.name][route.name] = section
        for section, users in running.items():
            others = dict.fromkeys((route.name for route in users), section)
            for route in users:
                found[route.name].update(others)
        for name, others in found.items():
            others.pop(name, None)
        return found

    def _continues(self, first: Route, second: Route) -> bool:
        if not (first.path and first.overlap and second.signal and second.path):
            return False
        place = (first.path[-1].part, first.overlap[0].part)
        return second.path[0].part == place[1] and place in self.station.part(second.signal, Signal).places
