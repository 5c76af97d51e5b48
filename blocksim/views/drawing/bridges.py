"""Where two tracks cross without a connection, one is broken off and the other goes over it between parapets."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations, pairwise
from math import dist
from typing import NamedTuple

from markupsafe import Markup

from blocksim.station.track import Boundary
from blocksim.views.drawing.free_space import box_around, columns, turn
from blocksim.views.drawing.svg import Point, element, line, towards

_PARAPET = 7
"""From the middle of the upper track."""


class Bridge(NamedTuple):
    """`along` is the direction of the upper track, and `gap` how far the lower one is broken off on each side."""

    at: Point
    over: Boundary
    under: Boundary
    along: Point
    gap: float


class _Rail(NamedTuple):
    leg: Boundary
    start: Point
    end: Point

    @property
    def along(self) -> Point:
        length = dist(self.start, self.end)
        return (self.end[0] - self.start[0]) / length, (self.end[1] - self.start[1]) / length


def bridges_of(ways: Mapping[str, Mapping[str, list[Point]]]) -> list[Bridge]:
    rails = [_Rail((name, to), *ends) for name, legs in ways.items() for to in legs for ends in pairwise(legs[to])]
    filed: dict[int, list[_Rail]] = defaultdict(list)
    for rail in (rail for rail in rails if rail.start != rail.end):
        for column in columns(box_around(rail[1:])):
            filed[column].append(rail)
    found: dict[tuple[int, int], Bridge] = {}
    for near in filed.values():
        slanting = [rail for rail in near if rail.start[1] != rail.end[1]]
        level = [rail for rail in near if rail.start[1] == rail.end[1]]
        for over, under in [*combinations(slanting, 2), *((one, other) for one in slanting for other in level)]:
            if bridge := _bridge(over, under):
                found.setdefault((round(bridge.at[0]), round(bridge.at[1])), bridge)
    return list(found.values())


def _bridge(over: _Rail, under: _Rail) -> Bridge | None:
    a, b = (turn(over.start, over.end, end) for end in under[1:])
    c, d = (turn(under.start, under.end, end) for end in over[1:])
    if a * b > 0 or c * d > 0 or a == b or over.leg == under.leg[::-1]:
        return None
    at = towards(under.start, under.end, dist(under.start, under.end) * a / (a - b))
    if over.leg[0] == under.leg[0] and {*over[1:]} & {*under[1:]}:
        return None
    sine = abs(turn((0, 0), over.along, under.along))
    return Bridge(at, over.leg, under.leg, over.along, (_PARAPET + 3) / max(sine, 0.5))


def broken(way: list[Point], bridges: list[Bridge]) -> list[list[Point]]:
    """The parts of a line that are to be seen under these bridges."""
    parts = [[way[0]]]
    for start, end in pairwise(way):
        above = (b for b in bridges if dist(start, b.at) + dist(b.at, end) < dist(start, end) + 0.2)
        for far, gap in sorted((dist(start, bridge.at), bridge.gap) for bridge in above):
            parts[-1].append(towards(start, end, max(0, far - gap)))
            parts.append([towards(start, end, far + gap)])
        parts[-1].append(end)
    return parts


def parapets(bridge: Bridge) -> Markup:
    (x, y), (dx, dy) = bridge.at, bridge.along
    outline = [(-17, _PARAPET + 3), (-14, _PARAPET), (14, _PARAPET), (17, _PARAPET + 3)]
    walls = (
        line(*((round(x + a * dx - b * dy * side, 1), round(y + a * dy + b * dx * side, 1)) for a, b in outline))
        for side in (-1, 1)
    )
    tip = element("title", f"{bridge.over[0]} and {bridge.under[0]} do not meet here")
    return element("g", tip, *walls, class_="bridge")
