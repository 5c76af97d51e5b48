"""Where two tracks cross without a connection, one is broken off and the other goes over it between parapets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise, product
from math import dist
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext
from blocksim.station.track import Boundary
from blocksim.views.drawing.geometry import Point, Rectangle, cross_product, towards
from blocksim.views.drawing.svg import element, line, tooltip
from blocksim.views.drawing.track_plan.paper import columns

_PARAPET = 7
"""The distance of a parapet from the middle of the upper track."""
_PARAPET_OUTLINE = [(-17, _PARAPET + 3), (-14, _PARAPET), (14, _PARAPET), (17, _PARAPET + 3)]
"""Its corners, along the upper track and across it."""


class Bridge(NamedTuple):
    """A place where two tracks cross without meeting."""

    at: Point
    over: Boundary
    under: Boundary
    """The two tracks, each as a piece and the neighbour that it leads towards there."""
    direction: Point
    """The direction of the upper track, with a length of one."""
    gap: float
    """How far the lower track is broken off on each side."""


class _StraightRail(NamedTuple):
    """A straight part of the line from a piece towards a neighbour."""

    leg: Boundary
    start: Point
    end: Point

    @property
    def direction(self) -> Point:
        length = dist(self.start, self.end)
        return (self.end[0] - self.start[0]) / length, (self.end[1] - self.start[1]) / length


def find_bridges(legs: Mapping[str, Mapping[str, list[Point]]]) -> list[Bridge]:
    """Returns a bridge for each place where two of these lines cross. A slant goes over a level track."""
    rails_in: dict[int, list[_StraightRail]] = defaultdict(list)
    for rail in _straight_rails(legs):
        for column in columns(Rectangle.around([rail.start, rail.end])):
            rails_in[column].append(rail)
    found: dict[tuple[int, int], Bridge] = {}
    for near in rails_in.values():
        slanting = [rail for rail in near if rail.start[1] != rail.end[1]]
        level = [rail for rail in near if rail.start[1] == rail.end[1]]
        for over, under in [*combinations(slanting, 2), *product(slanting, level)]:
            if bridge := _bridge(over, under):
                found.setdefault((round(bridge.at[0]), round(bridge.at[1])), bridge)
    return list(found.values())


def _straight_rails(legs: Mapping[str, Mapping[str, list[Point]]]) -> Iterator[_StraightRail]:
    for piece, own in legs.items():
        for neighbour, corners in own.items():
            yield from (
                _StraightRail((piece, neighbour), start, end) for start, end in pairwise(corners) if start != end
            )


def _bridge(over: _StraightRail, under: _StraightRail) -> Bridge | None:
    """Returns the bridge of two rails if they cross, which they do if each has its ends on both sides of the other."""
    start_side, end_side = (cross_product(over.start, over.end, end) for end in (under.start, under.end))
    one_side, other_side = (cross_product(under.start, under.end, end) for end in (over.start, over.end))
    if start_side * end_side > 0 or one_side * other_side > 0 or start_side == end_side:
        return None
    meet_at_joint = over.leg == under.leg[::-1]
    meet_in_piece = over.leg[0] == under.leg[0] and {over.start, over.end} & {under.start, under.end}
    if meet_at_joint or meet_in_piece:
        return None
    at = towards(under.start, under.end, dist(under.start, under.end) * start_side / (start_side - end_side))
    sine = abs(cross_product((0, 0), over.direction, under.direction))
    return Bridge(at, over.leg, under.leg, over.direction, (_PARAPET + 3) / max(sine, 0.5))


def visible_parts(corners: list[Point], bridges: list[Bridge]) -> list[list[Point]]:
    """Returns the parts of a line that are to be seen under these bridges."""
    parts = [[corners[0]]]
    for start, end in pairwise(corners):
        above = (bridge for bridge in bridges if dist(start, bridge.at) + dist(bridge.at, end) < dist(start, end) + 0.2)
        for distance, gap in sorted((dist(start, bridge.at), bridge.gap) for bridge in above):
            parts[-1].append(towards(start, end, max(0, distance - gap)))
            parts.append([towards(start, end, distance + gap)])
        parts[-1].append(end)
    return parts


def parapets(bridge: Bridge) -> Markup:
    x, y = bridge.at
    dx, dy = bridge.direction
    walls = []
    for side in (-1, 1):
        corners = [
            (round(x + along * dx - across * dy * side, 1), round(y + along * dy + across * dx * side, 1))
            for along, across in _PARAPET_OUTLINE
        ]
        walls.append(line(*corners))
    return element(
        "g",
        tooltip(gettext("{upper} and {lower} do not meet here", upper=bridge.over[0], lower=bridge.under[0])),
        *walls,
        class_="bridge",
    )
