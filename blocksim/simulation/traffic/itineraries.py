"""Chooses the pieces over which a train runs, from where it starts, through its calls, to its goal.

An itinerary keeps to the routes, turns round only if it must, and prefers points lying normal.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.base.messages import gettext
from blocksim.simulation.traffic.measured_track import MeasuredTrack
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Route, Signal
from blocksim.station.ways import Leg, best_way

# What the search pays for these, where a piece of track costs 1.
_COST_OF_TURNOUT = 10
_COST_OF_TURNING_ROUND = 1e4
_COST_OF_LEAVING_ROUTES = 1e6

_RoutesAhead = frozenset[tuple[str, ...]]
"""For each route that a train may be on, the pieces of it that are still to come."""
_ON_NO_ROUTE: _RoutesAhead = frozenset({()})
"""With nothing of a route still to come, a train may go anywhere."""


class Stretch(NamedTuple):
    """A piece as one train runs over it. Unlike the legs of a way, the stretches of an itinerary can turn round."""

    origin: str
    piece: str
    to: str
    """What follows. It is empty if the train ends its journey here, or the track stops."""
    position: str
    """How the piece must lie. It is empty for plain track."""
    turned: bool = False
    """Whether the train has just turned round, so that the stretch before this one is the same piece."""

    @classmethod
    def of(cls, leg: Leg) -> "Stretch":
        return cls(leg.origin, leg.piece, leg.to, leg.position)

    @property
    def entry(self) -> Boundary:
        return self.origin, self.piece

    @property
    def exit(self) -> Boundary:
        return self.piece, self.to

    def as_last(self) -> "Stretch":
        """Returns the same stretch for a train that ends its journey in it."""
        return self._replace(to="", position="")


@dataclass(unsafe_hash=True, slots=True)  # It never changes, but a frozen class is slower to make.
class _Progress:
    """How far the search has got: a boundary, with all that decides how a train may go on from it."""

    entry: Boundary
    calls_made: int
    """How many of its calls lie behind the train."""
    running: bool
    """Whether it is past a main signal since it last turned round. Otherwise a limit of shunt stops it."""
    routes: _RoutesAhead
    turned: bool = field(default=False, compare=False)

    def calls_with_this_piece(self, via: Sequence[str]) -> int:
        """Returns how many calls the train has made once it is in the piece."""
        if not self.turned and self.calls_made < len(via) and via[self.calls_made] == self.entry[1]:
            return self.calls_made + 1
        return self.calls_made


class Itineraries:
    """The search for itineraries over the track of one station."""

    def __init__(self, track: MeasuredTrack) -> None:
        self._track = track
        self._machine = track.machine
        self._layout = track.layout
        self.routes_from: dict[str, list[Route]] = defaultdict(list)
        """The routes that begin at each signal."""
        for route in track.machine.station.every(Route):
            self.routes_from[route.signal].append(route)
        self._route_pieces = {
            signal: frozenset(tuple(lie.part for lie in route.path) for route in routes)
            for signal, routes in self.routes_from.items()
        }
        self._turning_pieces = {step.part for step in track.machine.steps if step.verb == "turn"}
        ends = [part for part in track.places.values() if isinstance(part, End)]
        self._exits = [end.name for end in ends if end.exit]
        self._no_exits = {end.name for end in ends if not end.exit}
        self._entries = [
            (end.name, first) for end in ends if end.entry for first in self._layout.neighbours.get(end.name, ())
        ]

    def entries(self, start: str) -> list[Boundary]:
        """Returns where a train comes in that starts at a line end, or stands in the piece next to one."""
        return [boundary for boundary in self._entries if start in boundary]

    def between(self, start: str, via: Sequence[str], goal: str, at: Location) -> list[Stretch]:
        """Returns the itinerary of a train that comes into the station, or raises InputError."""
        visited: list[_Progress] = []
        found = self._search(self._open_entries(start), via, goal, visited)
        if found is None:
            raise InputError(self._why_no_way(start, via, goal, at, visited))
        return found

    def onward_from(self, start: Boundary, via: Sequence[str], goal: str) -> list[Stretch] | None:
        """Returns the itinerary of a train that is on the track already, or None if there is none."""
        return self._search([start], via, goal, [])

    def furthest_exit(self, start: str, via: Sequence[str]) -> str:
        """Returns the line end to which a through train would go, or "" if it can reach none."""
        return self._furthest_exit(self._open_entries(start), via)

    def out_from(self, start: Boundary) -> list[Stretch] | None:
        """Returns the itinerary to the furthest exit for a train on the track, or None if it can reach none."""
        goal = self._furthest_exit([start], ())
        return self.onward_from(start, (), goal) if goal else None

    def _open_entries(self, start: str) -> list[Boundary]:
        return [entry for entry in self.entries(start) if not self._fixed_signal(entry, running=True)]

    def _fixed_signal(self, boundary: Boundary, running: bool) -> Signal | None:
        """Returns the fixed signal that closes a boundary, if any. A running train passes a limit of shunt."""
        signal = self._layout.signal_facing(boundary, shunting=not running)
        return signal if signal and signal.fixed else None

    def _furthest_exit(self, starts: list[Boundary], via: Sequence[str]) -> str:
        """Returns the furthest exit, but prefers one that is reached on routes, and then without turning round."""
        merits = {}
        for name in self._exits:
            way = self._search(starts, via, name, [])
            if way is not None:
                astray = any(self._layout.is_astray(*stretch.exit) for stretch in way[:-1])
                turns = any(stretch.turned for stretch in way)
                merits[name] = (astray, turns, -sum(self._track.length(stretch.piece) for stretch in way))
        return min(merits, key=merits.__getitem__, default="")

    def _search(
        self, starts: list[Boundary], via: Sequence[str], goal: str, visited: list[_Progress]
    ) -> list[Stretch] | None:
        """Returns the cheapest itinerary, or None. All that the search gets to is added to `visited`."""

        def is_goal(here: _Progress) -> bool:
            visited.append(here)
            return here.entry[1] == goal and here.calls_with_this_piece(via) == len(via)

        first = [
            _Progress(start, 0, True, self._routes_beyond(_ON_NO_ROUTE, start) or _ON_NO_ROUTE) for start in starts
        ]
        way = best_way(first, lambda here: self._onward(here, via), is_goal)
        if way is None or way.exit is None:
            return None
        stretches = []
        nexts = (*way.boundaries[1:], way.exit)
        for here, position, following in zip(way.boundaries, way.positions, nexts, strict=False):
            # A train that turns round comes back from where it was heading.
            to = following.entry[0] if following.turned else following.entry[1]
            stretches.append(Stretch(*here.entry, to, position, here.turned))
        if self._layout.is_piece(goal):
            stretches.append(Stretch(*way.exit.entry, "", "", way.exit.turned))
        return stretches

    def _onward(self, here: _Progress, via: Sequence[str]) -> Iterator[tuple[Leg[_Progress], float]]:
        """Yields each way for a train to go on through the piece, or to turn round in it, with its cost."""
        layout = self._layout
        calls_made = here.calls_with_this_piece(via)
        legs = layout.legs(here.entry)
        for leg in legs:
            boundary = leg.exit
            if boundary is None or boundary[1] in self._no_exits or self._fixed_signal(boundary, here.running):
                continue
            routes = self._routes_beyond(here.routes, boundary)
            cost = 1.0
            if leg.position not in ("", "normal"):
                cost += _COST_OF_TURNOUT
            if (not routes or layout.is_astray(*boundary)) and layout.is_piece(boundary[1]):
                cost += _COST_OF_LEAVING_ROUTES
            running = here.running or boundary in layout.signal_at
            yield Leg(here, leg.position, _Progress(boundary, calls_made, running, routes or _ON_NO_ROUTE)), cost
        if legs and not here.turned and self._may_turn(here.entry):
            back = (legs[0].to, here.entry[1])
            turned = _Progress(back, calls_made, not layout.shunt_at, _ON_NO_ROUTE, turned=True)
            yield Leg(here, "", turned), _COST_OF_TURNING_ROUND

    def _may_turn(self, entry: Boundary) -> bool:
        """Tells whether a train that has come over the boundary may turn round in the piece beyond it."""
        if entry[1] not in self._turning_pieces:
            return False
        there = self._machine.railway.wholly_beyond.get(entry)
        return any(there in action.situation for action in self._machine.steps[Step("turn", entry[1])])

    def _routes_beyond(self, routes: _RoutesAhead, boundary: Boundary) -> _RoutesAhead:
        """Returns the routes that a train may be on once it has crossed the boundary. None are left if it strays.

        They are followed so that, where routes cross twice, a train cannot change from one to the other.
        """
        signal = self._layout.signal_at.get(boundary)
        if signal and signal.name in self._route_pieces:
            routes = self._route_pieces[signal.name]
        return frozenset(rest[1:] for rest in routes if not rest or rest[0] == boundary[1])

    def _why_no_way(
        self, start: str, via: Sequence[str], goal: str, at: Location, visited: list[_Progress]
    ) -> Diagnostic:
        """Names the first place that the search could not get to, and the fixed signals that it met."""
        places = [start, *via, goal]
        furthest = max((here.calls_with_this_piece(via) for here in visited), default=0)
        message = gettext("no track leads from {start} on to {end}", start=places[furthest], end=places[furthest + 1])
        reached = set(self.entries(start))
        for here in visited:
            reached.update(self._layout.following(here.entry))
        signals = (self._fixed_signal(boundary, running=False) for boundary in reached)
        fixed = sorted({signal.name for signal in signals if signal})
        hint = gettext("no train passes a fixed signal: {signals}", signals=listed(fixed)) if fixed else ""
        return Diagnostic("no-way", message, at, hint)
