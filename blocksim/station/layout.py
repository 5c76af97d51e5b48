"""The track as a graph: which pieces meet, where a train can go, and which routes conflict."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Route, Signal
from blocksim.station.ways import Leg, Way, follow

MOST_CONFLICTS = 5_000_000


class _Course(NamedTuple):
    route: Route
    boundaries: list[Boundary]
    passed: list[str]
    exit: Boundary | None


class Layout:
    """`signal_at` has the signals that stop a running train, and `shunt_at` the others; for `shunting`, it has all."""

    def __init__(self, station: Station, shunting: bool = False) -> None:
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
        self._courses: dict[str, _Course] = {}
        self._legs: dict[Boundary, tuple[Leg, ...]] = {}
        placed = [(place, signal) for signal in station.every(Signal) for place in signal.places]
        self.signal_at: dict[Boundary, Signal] = {p: signal for p, signal in placed if shunting or not signal.shunt}
        self.shunt_at: dict[Boundary, Signal] = {place: signal for place, signal in placed if signal.shunt}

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
        """Those that a laid route crosses, from its signal's place to the one into its last piece."""
        return self._course(route).boundaries

    def passed(self, route: Route) -> list[str]:
        """The signals that a laid route passes after its first, in running order."""
        return self._course(route).passed

    def shunts_passed(self, route: Route) -> list[str]:
        return [self.shunt_at[place].name for place in self.boundaries(route) if place in self.shunt_at]

    def exit(self, route: Route) -> Boundary | None:
        """Where a train would leave a laid route, if the track goes on. Its overlap begins there."""
        return self._course(route).exit

    def _course(self, route: Route) -> _Course:
        known = self._courses.get(route.name)
        if known is None or known.route is not route:
            start = self._start(route)
            crossed = [start, *pairwise(step.part for step in route.path)] if start else []
            passed = [self.signal_at[place].name for place in crossed[1:] if place in self.signal_at]
            to = self._leads_to(crossed[-1], route.path[-1]) if crossed else ""
            known = self._courses[route.name] = _Course(route, crossed, passed, (crossed[-1][1], to) if to else None)
        return known

    def _start(self, route: Route) -> Boundary | None:
        if not (route.signal and route.path):
            return None
        first, *rest = (*route.path[:2], *route.overlap[:1])
        places = [
            place
            for place in self.station.part(route.signal, Signal).places
            if place[1] == first.part
            and (to := self._leads_to(place, first)) is not None
            and (not rest or to == rest[0].part)
        ]
        return min(places, key=lambda place: place[0] != route.approach, default=None)

    def _leads_to(self, entry: Boundary, step: Is) -> str | None:
        """What follows a piece that lies as the step says: nothing at a dead end, and None if it lies wrong."""
        return next((to for to, position in self.onward(*entry) or [("", "")] if position == step.state), None)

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

        Routes conflict when they share a section, or need the same points in different positions. A route does not
        conflict with the one that continues it over its own overlap, or from a signal inside their only shared section.
        """
        routes = self.station.every(Route)
        running: dict[str, list[str]] = defaultdict(list)
        sliding: dict[str, list[str]] = defaultdict(list)
        needing: dict[tuple[str, str], list[str]] = defaultdict(list)
        positions: dict[str, dict[str, None]] = defaultdict(dict)
        for route in routes:
            for section in self.sections(route.path):
                running[section].append(route.name)
            for section in self.sections(route.overlap):
                sliding[section].append(route.name)
            for need in route.needs:
                needing[need.part, need.state].append(route.name)
                positions[need.part][need.state] = None
        if len(routes) * (len(routes) - 1) > 2 * MOST_CONFLICTS:
            alike = [(users, users) for users in running.values()]
            alike += [(users, users + running.get(section, [])) for section, users in sliding.items()]
            alike += [(running[section], users) for section, users in sliding.items()]
            opposed = [
                (u, needing[p, other]) for (p, own), u in needing.items() for other in positions[p] if other != own
            ]
            _refuse_too_many(routes, alike + opposed)
        over_overlap, inside = self._continuations(routes)
        found: dict[str, dict[str, str]] = {route.name: {} for route in routes}
        for (part, state), users in needing.items():
            others = {name: part for other in positions[part] if other != state for name in needing[part, other]}
            for name in users:
                found[name].update(others)
        for section, users in sliding.items():
            for name in users:
                spared = over_overlap[name] | inside.get((name, section), set())
                for other in users + running[section]:
                    if other not in spared:
                        found[name][other] = found[other][name] = section
        for section, users in running.items():
            others = dict.fromkeys(users, section)
            for name in users:
                spared = inside.get((name, section), set())
                found[name].update({other: section for other in users if other not in spared} if spared else others)
        for name, others in found.items():
            others.pop(name, None)
        return found

    def _continuations(self, routes: list[Route]) -> tuple[dict[str, set[str]], dict[tuple[str, str], set[str]]]:
        """The routes that continue a route or that it continues: over an overlap, and inside a section."""
        starting: dict[Boundary | None, list[Route]] = defaultdict(list)
        for route in routes:
            for start in self.boundaries(route)[:1]:
                starting[start].append(route)
        over_overlap: dict[str, set[str]] = defaultdict(set)
        inside: dict[tuple[str, str], set[str]] = defaultdict(set)
        for first in routes:
            for second in starting.get(self.exit(first), ()):
                section = self._divided_section(first, second)
                for one, other in ((first.name, second.name), (second.name, first.name)):
                    if first.overlap:
                        over_overlap[one].add(other)
                    if section:
                        inside[one, section].add(other)
        return over_overlap, inside

    def _divided_section(self, first: Route, second: Route) -> str:
        """The section in which the second route continues the first, if they share no other, and no piece of it."""
        section = self.station.part(first.path[-1].part, Piece).section
        if section != self.station.part(second.path[0].part, Piece).section:
            return ""
        apart = {step.part for step in first.path}.isdisjoint(step.part for step in second.path + second.overlap)
        shared = set(self.sections(first.path)).intersection(self.sections(second.path))
        return section if apart and len(shared) == 1 else ""


def _refuse_too_many(routes: list[Route], clashing: list[tuple[list[str], list[str]]]) -> None:
    """Counts the pairs, with a bit for each route, before they fill the memory."""
    bit = {route.name: 1 << index for index, route in enumerate(routes)}
    against = dict(bit)
    for names, others in clashing:
        bits = sum(bit[other] for other in set(others))
        for name in names:
            against[name] |= bits
    if (pairs := sum(bits.bit_count() - 1 for bits in against.values()) // 2) > MOST_CONFLICTS:
        worst = max(routes, key=lambda route: against[route.name].bit_count())
        message = f"{pairs:,} pairs of routes conflict, and the limit is {MOST_CONFLICTS:,}"
        hint = f"route {worst.name} alone conflicts with {against[worst.name].bit_count() - 1:,}; divide the station"
        raise InputError(Diagnostic("too-large", message, worst.at, hint))
