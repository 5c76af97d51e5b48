"""The track with its figures, and the way that a train takes over it."""

import heapq
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from math import inf
from typing import NamedTuple

import networkx as nx

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.machine.core import Machine
from blocksim.station.track import Boundary, End, Piece, Route, Section, Signal

SECTION, POINTS = 1000.0, 30.0
"""The lengths that are assumed."""
_ASTRAY, _TURN = 1e6, 1e4

_Ahead = frozenset[tuple[str, ...]]
"""Of each route that a train may be on, the pieces still to come."""
_Progress = tuple[str, str, int, bool, _Ahead]
"""A joint, how many calls have been made, and whether the train has passed a main signal since it last turned."""
_ANYWHERE: _Ahead = frozenset({()})


class Stretch(NamedTuple):
    """A piece as one train runs over it. After turning round, it is in the same piece once more."""

    origin: str
    piece: str
    to: str
    position: str
    turned: bool = False


class Track:
    def __init__(self, machine: Machine) -> None:
        self.machine, self.layout, self.named = machine, machine.layout, machine.station.named
        self.places = {name: part for name, part in self.named.items() if isinstance(part, Piece | End)}
        measures = [line for line in machine.station.figures if line.kind == "measure"]
        self._figures = {(s, f.name): f.value for line in measures for s in line.subjects for f in line.figures}
        self._uphill: dict[str, str] = {}
        for line in (line for line in measures if line.towards):
            graph: nx.Graph[str] = nx.Graph()
            graph.add_edges_from((one, other) for one, others in self.layout.neighbours.items() for other in others)
            ways = nx.single_source_shortest_path(graph, line.towards) if line.towards in graph else {}
            for piece in line.subjects:
                if len(ways.get(piece, ())) < 2:
                    message = f"no track leads from {piece} towards {line.towards}"
                    raise InputError(Diagnostic("wrong-track", message, line.at, "name a place beyond its end"))
                self._uphill[piece] = ways[piece][-2]
        self.routes_from: dict[str, list[Route]] = {}
        for route in machine.station.every(Route):
            self.routes_from.setdefault(route.signal, []).append(route)

    def is_measured(self, piece: str) -> bool:
        return (piece, "length") in self._figures

    def length(self, piece: str) -> float:
        part = self.named[piece]
        return self._figures.get((piece, "length"), SECTION if isinstance(part, Section) else POINTS)

    def limit(self, piece: str) -> float:
        return self._figures.get((piece, "speed"), inf)

    def gradient(self, stretch: Stretch) -> float:
        if stretch.piece not in self._uphill:
            return 0.0
        rising = any(to == self._uphill[stretch.piece] for to, _ in self.layout.onward(stretch.origin, stretch.piece))
        return self._figures[stretch.piece, "gradient"] * (1 if rising else -1)

    def entries(self, start: str) -> list[Boundary]:
        """Where a train comes in that starts at a line end, or stands in the piece next to one."""
        return [boundary for boundary in self._entries if start in boundary]

    @cached_property
    def _entries(self) -> list[Boundary]:
        ends = [name for name, part in self.places.items() if isinstance(part, End) and part.entry]
        return [(end, first) for end in ends for first in self.layout.neighbours.get(end, ())]

    def _is_closed(self, boundary: Boundary) -> bool:
        return bool(self._closing(boundary, True))

    def _closing(self, boundary: Boundary, running: bool) -> Signal | None:
        """The fixed signal that stands there. A running train passes a limit of shunt."""
        signal = self.layout.signal_at.get(boundary) or (None if running else self.layout.shunt_at.get(boundary))
        return signal if signal and signal.fixed else None

    def may_turn(self, origin: str, piece: str) -> bool:
        there = self.machine.stands.get((origin, piece))
        return any(there in action.situation for action in self.machine.steps.get(f"turn {piece}", ()))

    def way(self, start: str, via: Sequence[str], goal: str, at: Location) -> list[Stretch]:
        """It keeps to routes, turns round only if it must, and prefers points lying normal."""
        done: dict[_Progress, None] = {}
        starts = [entry for entry in self.entries(start) if not self._is_closed(entry)]
        if (found := self._search(starts, via, goal, done)) is not None:
            return found
        places = [start, *via, goal]
        furthest = max((met + (met < len(via) and via[met] == piece) for _, piece, met, *_ in done), default=0)
        message = f"no track leads from {places[furthest]} on to {places[furthest + 1]}"
        reached = {*self.entries(start), *((b, to) for a, b, *_ in done for to, _ in self.layout.onward(a, b))}
        fixed = sorted({signal.name for place in reached if (signal := self._closing(place, False))})
        hint = f"no train passes a fixed signal: {listed(fixed)}" if fixed else ""
        raise InputError(Diagnostic("no-way", message, at, hint))

    def way_on(self, start: Boundary, via: Sequence[str], goal: str) -> list[Stretch] | None:
        """For a train that is on the track."""
        return self._search([start], via, goal, {})

    def _search(
        self, starts: list[Boundary], via: Sequence[str], goal: str, done: dict[_Progress, None]
    ) -> list[Stretch] | None:
        order = count()
        pending: list[tuple[float, int, _Progress, bool, tuple[Stretch, ...]]]
        pending = [
            (0.0, next(order), (*start, 0, True, self._ahead(_ANYWHERE, start) or _ANYWHERE), False, ())
            for start in starts
        ]
        while pending:
            cost, _, progress, turned, path = heapq.heappop(pending)
            if progress in done:
                continue
            done[progress] = None
            origin, piece, met, running, routes = progress
            met += not turned and met < len(via) and via[met] == piece
            onward = self.layout.onward(origin, piece)
            if piece == goal and met == len(via):
                return [*path, *[Stretch(origin, piece, "", "", turned)] * isinstance(self.named[piece], Piece)]
            for to, position in onward:
                end = self.named[to]
                if (not isinstance(end, End) or end.exit) and not self._closing((piece, to), running):
                    ahead = self._ahead(routes, (piece, to))
                    astray = (not ahead or self.layout.is_astray(piece, to)) and not isinstance(end, End)
                    more = cost + 1 + 10 * (position not in ("", "normal")) + _ASTRAY * astray
                    beyond = (piece, to, met, running or (piece, to) in self.layout.signal_at, ahead or _ANYWHERE)
                    longer = (*path, Stretch(origin, piece, to, position, turned))
                    heapq.heappush(pending, (more, next(order), beyond, False, longer))
            if not turned and self.may_turn(origin, piece):
                far = onward[0][0] if onward else ""
                longer = (*path, Stretch(origin, piece, far, ""))
                beyond = (far, piece, met, not self.layout.shunt_at, _ANYWHERE)
                heapq.heappush(pending, (cost + _TURN, next(order), beyond, True, longer))
        return None

    def _ahead(self, routes: _Ahead, boundary: Boundary) -> _Ahead:
        """Where routes cross twice, a train cannot change from one to the other. Empty if it leaves them all."""
        if (signal := self.layout.signal_at.get(boundary)) and signal.name in self.routes_from:
            routes = frozenset(tuple(step.part for step in route.path) for route in self.routes_from[signal.name])
        return frozenset(rest[1:] for rest in routes if rest[:1] in ((), boundary[1:]))

    def furthest_exit(self, start: str, via: Sequence[str]) -> str:
        """Where a through train would go: the line end that it reaches last without turning round."""
        return self._furthest([entry for entry in self.entries(start) if not self._is_closed(entry)], via)

    def way_out(self, start: Boundary) -> list[Stretch] | None:
        return self.way_on(start, (), exit_) if (exit_ := self._furthest([start], ())) else None

    def _furthest(self, starts: list[Boundary], via: Sequence[str]) -> str:
        found = []
        for name in (name for name, part in self.places.items() if isinstance(part, End) and part.exit):
            if (way := self._search(starts, via, name, {})) is not None:
                astray = any(self.layout.is_astray(s.piece, s.to) for s in way[:-1])
                found.append((astray, any(s.turned for s in way), -sum(self.length(s.piece) for s in way), name))
        return min(found, key=lambda way: way[:3])[3] if found else ""
