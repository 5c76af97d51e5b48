"""The track as runs of plain line, each from points, a crossing or an end to the next, taken in one direction."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import dist
from typing import NamedTuple

from blocksim.design.lock.detection import is_detected
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, LevelCrossing, Piece, Section
from blocksim.station.ways import reach

LINK = 100
"""A run that is shorter than this in the drawing only joins points, unless it has a track circuit of its own."""


class Run(NamedTuple):
    """Plain track in one direction. The first boundary leads into it and the last out of it, so there may be just one.

    Where the track just stops, a boundary has an empty name for what is not there.
    """

    boundaries: tuple[Boundary, ...]

    @property
    def start(self) -> str:
        return self.boundaries[0][0]

    @property
    def end(self) -> str:
        return self.boundaries[-1][1]

    @property
    def pieces(self) -> list[str]:
        return [piece for _, piece in self.boundaries[:-1]]


class PlainRuns:
    """All runs of a station, and what a signal engineer sees in each."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.station = layout, layout.station
        self._spots = {position.part: (position.x, position.y) for position in self.station.positions}
        pieces = self.station.every(Piece)
        self._with_points = {piece.section for piece in pieces if not isinstance(piece, Section)}
        self.road_on = {piece: road.name for road in self.station.every(LevelCrossing) for piece in road.on}
        self._foul = {piece for fouling in self.station.foulings for piece in fouling.pieces}
        self.runs = list(self._all_runs())
        self.run_of = {boundary: run for run in self.runs for boundary in run.boundaries}

    def _all_runs(self) -> Iterator[Run]:
        neighbours = self.layout.neighbours
        boundaries = [(name, other) for name, others in neighbours.items() for other in others]
        boundaries += [("", name) for name, others in neighbours.items() if self.is_plain(name) and len(others) == 1]
        seen: set[Boundary] = set()
        # Runs are begun at their ends first. What is left over then is a ring, which ends where it began.
        for first in sorted(boundaries, key=lambda boundary: self.is_plain(boundary[0])):
            if first not in seen:
                run = Run(tuple(reach([first], lambda here: self.following(here) if self.is_plain(here[1]) else [])))
                seen.update(run.boundaries)
                yield run

    def following(self, boundary: Boundary) -> list[Boundary]:
        """Returns the boundaries that come next, and one with an empty name where the track just stops."""
        if not self.layout.is_piece(boundary[1]):
            return []
        return [leg.exit or (boundary[1], "") for leg in self.layout.legs(boundary)]

    def preceding(self, boundary: Boundary) -> list[Boundary]:
        return [far[::-1] for far in self.following(boundary[::-1])]

    def against(self, run: Run) -> Run:
        """Returns the same track in the other direction."""
        return self.run_of[run.boundaries[0][::-1]]

    def is_plain(self, name: str) -> bool:
        return isinstance(self.station.named.get(name), Section)

    def is_junction(self, name: str) -> bool:
        """Tells whether a name is that of points or a crossing."""
        return self.layout.is_piece(name) and not self.is_plain(name)

    def is_dead_end(self, name: str) -> bool:
        """Tells whether a name is that of a buffer stop, or is empty since the track just stops."""
        end = self.station.named.get(name)
        return not name or (isinstance(end, End) and not end.entry and not end.exit)

    def is_entry(self, name: str) -> bool:
        end = self.station.named.get(name)
        return isinstance(end, End) and end.entry

    def is_exit(self, name: str) -> bool:
        end = self.station.named.get(name)
        return isinstance(end, End) and end.exit

    def section(self, name: str) -> str:
        """Returns the section of a piece. A line end stands for itself."""
        return self.station.part(name, Piece).section if self.layout.is_piece(name) else name

    def is_joint(self, boundary: Boundary) -> bool:
        """Tells whether a signal can stand at a boundary: where one section ends, and a train can come up to it."""
        origin, to = boundary
        has_two_sides = not self.is_dead_end(origin) and not self.is_dead_end(to)
        return has_two_sides and self.section(origin) != self.section(to)

    def joints(self, run: Run) -> list[Boundary]:
        return list(filter(self.is_joint, run.boundaries))

    def may_wait_in(self, name: str) -> bool:
        """Tells whether a train that waits in a piece stands clear of roads and of other tracks."""
        return name not in self.road_on and name not in self._foul

    def has_points(self, name: str) -> bool:
        """Tells whether the section of a piece has points or a crossing in it."""
        return self.section(name) in self._with_points

    def is_block(self, name: str) -> bool:
        """Tells whether a piece lies in a track circuit that has plain track only."""
        return self.is_plain(name) and not self.has_points(name) and is_detected(self.station, name)

    def blocks(self, run: Run) -> list[str]:
        return list(dict.fromkeys(self.section(piece) for piece in run.pieces if self.is_block(piece)))

    def is_track(self, run: Run) -> bool:
        """Tells whether a run is a place for a train to wait, and not a link between the points of one throat."""
        if not run.pieces:
            return False
        if self.blocks(run) or not (self.is_junction(run.start) and self.is_junction(run.end)):
            return True
        spots = [self._spots[name] for name in (run.start, *run.pieces, run.end) if name in self._spots]
        if len(spots) > 2:
            return sum(dist(*pair) for pair in pairwise(spots)) >= LINK
        return not all(map(self.has_points, run.pieces))

    @cached_property
    def parts(self) -> list[list[Boundary]]:
        """Returns the boundaries of each part of the track that hangs together."""

        def joined(boundary: Boundary) -> list[Boundary]:
            return [boundary[::-1], *self.following(boundary)]

        found: list[list[Boundary]] = []
        seen: set[Boundary] = set()
        for boundary in self.run_of:
            if boundary not in seen:
                found.append(list(reach([boundary], joined)))
                seen.update(found[-1])
        return found
