"""The coordinates of the track and of all that stands along it."""

from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import pairwise
from math import cos, pi, sin
from typing import NamedTuple

from blocksim.views.drawing.geometry import DOWN, LEFT, UP, Point
from blocksim.views.drawing.placing.arrangement import Arrangement
from blocksim.views.drawing.placing.lengths import BEND_RADIUS, Lengths
from blocksim.views.drawing.placing.levels import levels_of
from blocksim.views.drawing.placing.strands import Fixture

_QUARTER_CIRCLE = [(sin(pi * step / 12), 1 - cos(pi * step / 12)) for step in range(7)]

_Waypoints = list[tuple[Point, Fixture | None]]
"""Points along the track, each with the fixture that stands there, or with None for a corner."""


class PlacedFixture(NamedTuple):
    """A fixture with its place on the plan."""

    fixture: Fixture
    at: Point
    direction: int
    """Whether its plain track runs to the left or to the right there."""


class Placing:
    """Where each piece, each leg and each fixture lies on the plan.

    `pitch` is the distance between two levels, and `name_width` gives the width of the words at a junction. The strands
    that are `kept_level` get a level even if they could be one slant.
    """

    def __init__(
        self, arrangement: Arrangement, name_width: Callable[[str], float], pitch: int, kept_level: Collection[int]
    ) -> None:
        graph = arrangement.graph
        levels = levels_of(graph, arrangement.stack, kept_level)
        self._graph = graph
        self._pitch = pitch
        self._lengths = Lengths(graph, arrangement.stack, levels, name_width)
        self.at: dict[str, Point] = {
            name: (self._lengths.x[node], levels.of_node[node] * pitch) for name, node in graph.junctions.items()
        }
        """The middle of each piece."""
        self.legs: dict[str, dict[str, list[Point]]] = defaultdict(dict)
        """For each piece and neighbour, the line from the middle of the piece to the joint between them."""
        self.fixtures: list[PlacedFixture] = []
        self.slants = {
            number: [self._scaled(corner) for corner in self._lengths.line_of(number).corners]
            for number in range(len(graph.strands))
            if number not in levels.of_strand
        }
        """The line of each strand that has no level."""
        self.on_slants = {name: strand for name, strand in graph.strand_of.items() if strand in self.slants}
        """The strand of each section that lies on a slant."""
        for track, strands in zip(graph.tracks, graph.strands_of_tracks, strict=True):
            self._cut_into_legs(track.pieces, self._follow(strands))

    @property
    def level(self) -> dict[str, float]:
        """The level of each piece, counted from the top."""
        return {name: y / self._pitch for name, (_, y) in self.at.items()}

    def lies_to_the_left(self, piece: str, neighbour: str) -> bool:
        """Tells whether the leg from a piece to its neighbour sets out to the left."""
        middle, first, *_ = self.legs[piece][neighbour]
        return first[0] < middle[0]

    def _scaled(self, point: Point) -> Point:
        x, level = point
        return round(x, 1), round(level * self._pitch, 1)

    def _follow(self, strands: list[int]) -> _Waypoints:
        """Places the fixtures of a plain track, and returns them together with its corners, in its order."""
        waypoints: _Waypoints = []
        for number in strands:
            strand = self._graph.strands[number]
            line = self._lengths.line_of(number)
            own: _Waypoints = [(self._scaled(corner), None) for corner in line.corners]
            for spot, fixture in zip(line.fixtures, strand.fixtures, strict=False):
                own.append((self._scaled(spot), fixture))
                self.fixtures.append(PlacedFixture(fixture, self._scaled(spot), strand.direction))
            own.sort(key=lambda waypoint: waypoint[0][0])
            if strand.direction == LEFT:
                own.reverse()
            if waypoints:
                waypoints += [(corner, None) for corner in _bend(waypoints[-1][0], own[0][0], -strand.direction)]
            waypoints += own
        return waypoints

    def _cut_into_legs(self, pieces: tuple[str, ...], waypoints: _Waypoints) -> None:
        """Cuts a plain track at the middle of each piece and at each joint, which come in turns."""
        cuts = [index for index, (_, fixture) in enumerate(waypoints) if fixture and fixture.kind in ("piece", "joint")]
        if pieces[0] in self._graph.junctions:
            cuts.insert(0, 0)
        if pieces[-1] in self._graph.junctions:
            cuts.append(len(waypoints) - 1)
        lines = [[spot for spot, _ in waypoints[start : end + 1]] for start, end in pairwise(cuts)]
        for (one, other), to_joint, from_joint in zip(pairwise(pieces), lines[::2], lines[1::2], strict=True):
            self.legs[one][other] = _only_corners(to_joint)
            self.legs[other][one] = _only_corners(from_joint[::-1])
            self.at[one] = to_joint[0]
            self.at[other] = from_joint[-1]


def _bend(start: Point, end: Point, side: int) -> list[Point]:
    """Returns two quarter circles that lead from one level to another, and bulge out to this side."""
    down = DOWN if end[1] > start[1] else UP
    across, along = BEND_RADIUS * down, BEND_RADIUS * side
    leaving = [(start[0] + along * x, start[1] + across * y) for x, y in _QUARTER_CIRCLE]
    arriving = [(end[0] + along * x, end[1] - across * y) for x, y in reversed(_QUARTER_CIRCLE)]
    return [(round(x, 1), round(y, 1)) for x, y in leaving + arriving]


def _only_corners(line: list[Point]) -> list[Point]:
    """Returns a line without repeated points, and without those that lie on a level between two others."""
    line = list(dict.fromkeys(line))
    triples = zip(line, line[1:], line[2:], strict=False)
    inner = (point for before, point, after in triples if not before[1] == point[1] == after[1])
    return [line[0], *inner, line[-1]]
