"""The track as a graph: which pieces meet, where a train can go, and where the routes run."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.route_conflicts import RouteExtent, conflicts_among
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Route, Signal
from blocksim.station.ways import Leg, Way, follow


class _Course(NamedTuple):
    """Where a laid route runs. It is worked out once for each route."""

    route: Route
    boundaries: list[Boundary]
    passed: list[str]
    exit: Boundary | None


class Layout:
    """The track of a station, with its signals and routes."""

    def __init__(self, station: Station, shunting: bool = False) -> None:
        self.station = station
        self.neighbours = _neighbours(station)
        """The names that each piece and line end meets. What lies nowhere on the track is not among the keys."""
        self.signal_at: dict[Boundary, Signal] = {}
        """The signals that stop a running train, by their places. In a layout for `shunting`, shunt signals do too."""
        self.shunt_at: dict[Boundary, Signal] = {}
        """The shunt signals, by their places."""
        for signal in station.every(Signal):
            for place in signal.places:
                if signal.shunt:
                    self.shunt_at[place] = signal
                if shunting or not signal.shunt:
                    self.signal_at[place] = signal
        self._courses: dict[str, _Course] = {}
        self._legs: dict[Boundary, tuple[Leg, ...]] = {}

    def onward(self, origin: str, name: str) -> list[tuple[str, str]]:
        """Returns the neighbours to which a train that came from `origin` can leave a piece.

        Each comes with the position that the piece needs for that. `legs` says the same in boundaries.
        """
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

    def legs(self, entry: Boundary) -> tuple[Leg, ...]:
        """Returns the legs that begin at a boundary. There is none into a line end, and at least one into a piece."""
        if entry not in self._legs:
            name = entry[1]
            legs = [Leg(entry, position, (name, to)) for to, position in self.onward(*entry)]
            if not legs and self.is_piece(name):
                legs.append(Leg(entry, "", None))
            self._legs[entry] = tuple(legs)
        return self._legs[entry]

    def following(self, entry: Boundary) -> list[Boundary]:
        """Returns the boundaries that a train can come to next after this one, whether or not a signal stands there."""
        return [leg.exit for leg in self.legs(entry) if leg.exit]

    def is_piece(self, name: str) -> bool:
        """Tells whether the name is that of a piece of track, and not of a line end or of nothing."""
        return isinstance(self.station.named.get(name), Piece)

    def signal_facing(self, place: Boundary | None, shunting: bool = False) -> Signal | None:
        """Returns the signal that stops a train at a boundary, if any. Shunt signals count only for `shunting`."""
        if place is None:
            return None
        if place in self.signal_at:
            return self.signal_at[place]
        return self.shunt_at.get(place) if shunting else None

    def ends_movement(self, place: Boundary | None, shunting: bool = False) -> bool:
        """Tells whether a movement ends before a boundary: at a signal, at a line end, or where the track stops."""
        return place is None or not self.is_piece(place[1]) or self.signal_facing(place, shunting) is not None

    def way_of(self, route: Route) -> Way:
        """Returns the way of a laid route, without its overlap. It has no legs if the route is not on the track."""
        boundaries = tuple(self.boundaries(route))
        positions = tuple(lie.state for lie in route.path) if boundaries else ()
        return Way(boundaries, positions, self.exit(route))

    def movements_of(self, route: Route) -> list[Way]:
        """Returns the way of a laid route, cut at each signal that it passes.

        A route that is written too short runs on to the next signal, as far as the track leaves it no choice.
        """
        way = self.way_of(route)
        if not way.boundaries:
            return []
        shunting = self.station.part(route.signal, Signal).shunt
        legs, crossed = way.legs, set(way.boundaries)

        def stops_at(place: Boundary) -> bool:
            return self.ends_movement(place, shunting) or place in crossed

        if way.exit and not stops_at(way.exit):
            legs += follow(way.exit, self.legs, stops_at)
        movements: list[list[Leg]] = []
        for leg in legs:
            if not movements or self.signal_facing(leg.entry, shunting):
                movements.append([])
            movements[-1].append(leg)
        return [Way.of(movement) for movement in movements]

    def boundaries(self, route: Route) -> list[Boundary]:
        """Returns the boundaries that a laid route crosses, from its signal's place to the one into its last piece."""
        return self._course(route).boundaries

    def passed(self, route: Route) -> list[str]:
        """Returns the signals that a laid route passes after its first, in running order."""
        return self._course(route).passed

    def shunts_passed(self, route: Route) -> list[str]:
        """Returns the shunt signals that face a train on a laid route, with any at its start."""
        return [self.shunt_at[place].name for place in self.boundaries(route) if place in self.shunt_at]

    def exit(self, route: Route) -> Boundary | None:
        """Returns the boundary by which a train leaves a laid route, if the track goes on. Its overlap begins there."""
        return self._course(route).exit

    def _course(self, route: Route) -> _Course:
        known = self._courses.get(route.name)
        if known is None or known.route is not route:
            known = self._courses[route.name] = self._trace(route)
        return known

    def _trace(self, route: Route) -> _Course:
        start = self._start(route)
        if start is None:
            return _Course(route, [], [], None)
        crossed = [start, *pairwise(lie.part for lie in route.path)]
        passed = [self.signal_at[place].name for place in crossed[1:] if place in self.signal_at]
        last = self._leg_for(crossed[-1], route.path[-1])
        return _Course(route, crossed, passed, last.exit if last else None)

    def _start(self, route: Route) -> Boundary | None:
        """Returns the place of its signal at which a route begins, or None if it is not on the track."""
        if not (route.signal and route.path):
            return None
        first, *rest = (*route.path[:2], *route.overlap[:1])
        fitting = []
        for place in self.station.part(route.signal, Signal).places:
            leg = self._leg_for(place, first) if place[1] == first.part else None
            if leg and (not rest or leg.to == rest[0].part):
                fitting.append(place)
        return min(fitting, key=lambda place: place[0] != route.approach, default=None)

    def _leg_for(self, entry: Boundary, lie: Is) -> Leg | None:
        """Returns the leg that a train takes from a boundary while the piece lies so, or None if that is wrong."""
        return next((leg for leg in self.legs(entry) if leg.position == lie.state), None)

    def is_astray(self, origin: str, to: str) -> bool:
        """Tells whether routes lead on from the piece `origin`, but none of them to `to`."""
        guided, routed = self._routed
        return origin in guided and (origin, to) not in routed

    @cached_property
    def _routed(self) -> tuple[set[str], set[Boundary]]:
        """The pieces in which routes go on and none ends, and the boundaries that have a route or a signal."""
        paths = [[lie.part for lie in route.path] for route in self.station.every(Route)]
        routed = {boundary for path in paths for boundary in pairwise(path)} | self.signal_at.keys()
        last_pieces = {path[-1] for path in paths if path}
        return {origin for origin, _ in routed} - last_pieces, routed

    def sections(self, path: tuple[Is, ...]) -> list[str]:
        """Returns the sections of a path, each once. Points that lie nowhere on the track are no section."""
        pieces = (self.station.part(lie.part, Piece) for lie in path)
        placed = (piece for piece in pieces if not isinstance(piece, Points) or piece.passages or piece.within)
        return list(dict.fromkeys(piece.section for piece in placed))

    @cached_property
    def conflicts(self) -> dict[str, dict[str, str]]:
        """For each route, the routes that must never be set with it, each with a place where the two clash."""
        extents = []
        for route in self.station.every(Route):
            start = next(iter(self.boundaries(route)), None)
            sections, overlap = self.sections(route.path), self.sections(route.overlap)
            extents.append(RouteExtent(route, start, self.exit(route), sections, overlap, self._shunt_places(route)))
        return conflicts_among(self.station, extents)

    def _shunt_places(self, route: Route) -> dict[Boundary, int]:
        """Returns the places within a main route at which a shunt signal stands alone, each with its index."""
        boundaries = self.boundaries(route)
        if not boundaries or self.station.part(route.signal, Signal).shunt:
            return {}
        return {
            place: index
            for index, place in enumerate(boundaries)
            if place in self.shunt_at and place not in self._main_places
        }

    @cached_property
    def _main_places(self) -> set[Boundary]:
        return {place for signal in self.station.every(Signal) if not signal.shunt for place in signal.places}


def _neighbours(station: Station) -> dict[str, list[str]]:
    """Returns the names that each piece and line end meets: first by points and crossings, then by `track` lines."""
    joints: list[Boundary] = []
    for piece in station.every(Piece):
        if isinstance(piece, Points | Crossing):
            for passage in piece.passages:
                joints += [(piece.name, passage.one), (piece.name, passage.other)]
    for track in station.tracks:
        joints += pairwise(track.pieces)
    neighbours: dict[str, list[str]] = defaultdict(list)
    for one, other in joints:
        if other not in neighbours[one]:
            neighbours[one].append(other)
            neighbours[other].append(one)
    return dict(neighbours)
