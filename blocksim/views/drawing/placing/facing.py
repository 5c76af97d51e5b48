"""Which way each piece faces on the plan, and where the track has to bend back, as in an oval or a reversing loop.

Two pieces that are joined should face so that the track runs on from one into the other. Round a reversing loop not
all can. So each joint is a wish with a weight, as are the sketch and custom, and the wishes are granted from the
weightiest down, as Kruskal's algorithm takes the edges of a spanning tree. The track bends where a wish is refused.

An oval is still a circle then, which cannot run from left to right all the way round. Some of its track is led back
with a bend at each end: a feedback arc set, which is chosen greedily.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import NamedTuple

import networkx as nx

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Points
from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.placing.sketch import Sketch, bearing

_Turnable = tuple[str, int]
"""What is turned round as a whole: a piece, or one of the two tracks of a diamond crossing, by name and number."""
_PAGE: _Turnable = ("", 0)
"""The page is never turned round, so a wish to face as it does is a wish for a fixed direction."""
_Sides = dict[Boundary, tuple[_Turnable, int]]
"""For a piece and a neighbour: what turns there, and the side on which the neighbour lies while it is not turned."""

_RETURNS_TRIED = 24
_MANY_ON_CIRCLES = 200
"""With so many tracks on circles, the longest is led back without trying others."""
_COMPASS = {
    RIGHT: re.compile(r"(^|_|From|To)[Ww]est(en)?($|[\d_A-Z])"),
    LEFT: re.compile(r"(^|_|From|To)([Ee]ast|Ost(en)?)($|[\d_A-Z])"),
}
"""The names of line ends from which the track should set out to the right, and to the left."""


class PlainTrack(NamedTuple):
    """The track from one junction or dead end to the next."""

    pieces: tuple[str, ...]
    """Its pieces, with both ends. A ring without points begins and ends with the same section."""
    direction: int
    """Whether it sets out from its first piece to the left or to the right."""
    bends: tuple[int, ...]
    """The joints at which it bends back. Joint 0 lies between the first two pieces."""


class _FacingWish(NamedTuple):
    """A wish that two things face alike, or opposite ways."""

    weight: float
    one: _Turnable
    other: _Turnable
    likeness: int
    """It is 1 if both or neither should be turned round, and -1 if one should."""


def faced_tracks(layout: Layout, sketch: Sketch, chance: Random | None = None) -> list[PlainTrack]:
    """Returns all plain tracks with their directions and bends. With `chance`, the bends may come to lie elsewhere."""
    sides = _unturned_sides(layout)
    rows = _rows_of_pieces(layout)
    wishes = [*_sketched_wishes(sides, sketch), *_joint_wishes(sides, rows, chance), *_customary_wishes(sides, layout)]
    turned = _grant(wishes)
    side_of = {joint: turned[turnable] * side for joint, (turnable, side) in sides.items()}

    tracks = []
    for pieces in rows:
        # Where each of two pieces has the other on the same side, the track between them bends back.
        joints = enumerate(pairwise(pieces))
        bends = tuple(number for number, (one, other) in joints if side_of[one, other] == side_of[other, one])
        tracks.append(PlainTrack(pieces, side_of[pieces[0], pieces[1]], bends))
    for number in _tracks_to_lead_back(tracks, chance):
        last_joint = len(tracks[number].pieces) - 2
        tracks[number] = tracks[number]._replace(bends=(0, last_joint))
    return tracks


def _rows_of_pieces(layout: Layout) -> list[tuple[str, ...]]:
    """Splits the graph of the track at every piece that does not have two neighbours. Rings come last."""
    neighbours = layout.neighbours
    rows = []
    covered: set[Boundary] = set()
    for start in sorted(neighbours, key=lambda name: len(neighbours[name]) == 2):
        for first in neighbours[start]:
            if (start, first) in covered:
                continue
            pieces = [start, first]
            while len(neighbours[pieces[-1]]) == 2 and pieces[-1] != start:
                pieces.append(next(name for name in neighbours[pieces[-1]] if name != pieces[-2]))
            covered.update(pairwise(pieces), pairwise(reversed(pieces)))
            rows.append(tuple(pieces))
    return rows


def _unturned_sides(layout: Layout) -> _Sides:
    sides: _Sides = {}
    for name, neighbours in layout.neighbours.items():
        piece = layout.station.named[name]
        if isinstance(piece, Points | Crossing) and len(neighbours) > 2:
            for number, passage in enumerate(piece.passages):
                turnable = (name, number if isinstance(piece, Crossing) else 0)
                sides.setdefault((name, passage.one), (turnable, LEFT))
                sides.setdefault((name, passage.other), (turnable, RIGHT))
        for number, other in enumerate(neighbours):
            sides.setdefault((name, other), ((name, 0), LEFT if number == 0 else RIGHT))
    return sides


def _sketched_wishes(sides: _Sides, sketch: Sketch) -> Iterator[_FacingWish]:
    """Wishes each piece to face as in the sketch. That outweighs a joint only where all its legs plainly agree."""
    agreements: dict[_Turnable, list[float]] = defaultdict(list)
    for joint, (turnable, side) in sides.items():
        if direction := bearing(sketch, *joint):
            agreements[turnable].append(direction[0] * side)
    for turnable, of_legs in agreements.items():
        likeness = 1 if sum(of_legs) > 0 else -1
        least = min(agreement * likeness for agreement in of_legs)
        weight = 2 + least if least > 0.3 else abs(sum(of_legs)) / 100
        yield _FacingWish(weight, _PAGE, turnable, likeness)


def _joint_wishes(sides: _Sides, rows: list[tuple[str, ...]], chance: Random | None) -> Iterator[_FacingWish]:
    """Wishes the track to run on at each joint. The wish is weakest in the middle of a long track, to bend it there."""
    for pieces in rows:
        firmness = 0.1 + 1 / len(pieces)
        if chance:
            firmness += chance.random() * 0.6
        for number, (one, other) in enumerate(pairwise(pieces)):
            off_centre = abs(2 * number + 2 - len(pieces)) / len(pieces)
            turnable, side = sides[one, other]
            next_turnable, next_side = sides[other, one]
            yield _FacingWish(firmness + off_centre / 100, turnable, next_turnable, -side * next_side)


def _customary_wishes(sides: _Sides, layout: Layout) -> Iterator[_FacingWish]:
    """Yields wishes without weight, which decide in their order what nothing else does.

    West is on the left, or else the first line end. One-way lines that are not joined run against each other.
    """
    ends = [end for end in layout.station.every(End) if end.name in layout.neighbours]
    entries = [end for end in ends if end.entry and not end.exit]
    setting_out: list[tuple[str, int]] = []
    for direction, names in _COMPASS.items():
        setting_out += [(end.name, direction) for end in ends if names.search(end.name)]
    if ends:
        setting_out.append((ends[0].name, RIGHT))
    setting_out += [(end.name, LEFT if number % 2 else RIGHT) for number, end in enumerate(entries)]
    setting_out += [(end.name, RIGHT) for end in ends]
    setting_out += [(name, RIGHT) for name in layout.neighbours]
    for name, direction in setting_out:
        turnable, side = sides[name, layout.neighbours[name][0]]
        yield _FacingWish(0, _PAGE, turnable, side * direction)


def _grant(wishes: list[_FacingWish]) -> dict[_Turnable, int]:
    """Grants each wish that weightier ones have not settled. Returns -1 for what is turned round, and 1 for the rest.

    Granted wishes join things into groups. To grant one between two groups, the smaller may have to be turned.
    """
    turned = {turnable: 1 for wish in wishes for turnable in (wish.one, wish.other)}
    group = {turnable: [turnable] for turnable in turned}
    for _, one, other, likeness in sorted(wishes, key=lambda wish: -wish.weight):
        if group[one] is group[other]:
            continue
        smaller, larger = sorted((group[one], group[other]), key=len)
        correction = turned[one] * turned[other] * likeness
        for turnable in smaller:
            turned[turnable] *= correction
            group[turnable] = larger
        larger.extend(smaller)
    return {turnable: sign * turned[_PAGE] for turnable, sign in turned.items()}


def _tracks_to_lead_back(tracks: list[PlainTrack], chance: Random | None) -> list[int]:
    """Returns the numbers of tracks without which no circle is left: few of them, and long ones."""
    arcs: dict[int, tuple[str, str]] = {}
    length: dict[int, float] = {}
    for number, track in enumerate(tracks):
        if not track.bends:
            first, last = track.pieces[0], track.pieces[-1]
            arcs[number] = (first, last) if track.direction == RIGHT else (last, first)
            length[number] = len(track.pieces) + (3 * chance.random() if chance else 0)

    def left_on_circles_without(number: int) -> int:
        return len(_on_circles({other: arc for other, arc in arcs.items() if other != number}))

    led_back = []
    while arcs := _on_circles(arcs):
        longest_first = sorted(arcs, key=lambda number: -length[number])
        tried = _RETURNS_TRIED if len(arcs) < _MANY_ON_CIRCLES else 1
        best = min(longest_first[:tried], key=left_on_circles_without)
        led_back.append(best)
        del arcs[best]
    return led_back


def _on_circles(arcs: dict[int, tuple[str, str]]) -> dict[int, tuple[str, str]]:
    """Returns the arcs that lie on a circle, which are those within one strongly connected component."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_edges_from(arcs.values())
    components = enumerate(nx.strongly_connected_components(graph))
    component = {name: number for number, names in components for name in names}
    return {number: (left, right) for number, (left, right) in arcs.items() if component[left] == component[right]}
