"""Which way each piece faces on the plan, and where the track has to bend back, as in an oval or a reversing loop."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import pairwise
from random import Random
from typing import NamedTuple

import networkx as nx

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Points
from blocksim.views.drawing.sketch import Sketch, bearing

Unit = tuple[str, int]
"""What is turned round as a whole: a piece, or one of the two tracks of a diamond crossing."""
_PAGE: Unit = ("", 0)
_RETURNS_TRIED = 24
_COMPASS = {
    1: re.compile(r"(^|_|From|To)[Ww]est(en)?($|[\d_A-Z])"),
    -1: re.compile(r"(^|_|From|To)([Ee]ast|Ost(en)?)($|[\d_A-Z])"),
}


class Chain(NamedTuple):
    """Plain track from one junction or dead end to the next, with both.

    It sets out to the right if `way` is 1, and to the left if -1. `bends` numbers the links in which it bends back.
    """

    pieces: tuple[str, ...]
    way: int
    bends: tuple[int, ...]


def plain_tracks(layout: Layout) -> list[tuple[str, ...]]:
    """A ring without points begins and ends with the same section."""
    neighbours, found = layout.neighbours, []
    walked: set[Boundary] = set()
    for start in sorted(neighbours, key=lambda name: len(neighbours[name]) == 2):
        for first in neighbours[start]:
            if (start, first) not in walked:
                pieces = [start, first]
                while len(neighbours[pieces[-1]]) == 2 and pieces[-1] != start:
                    pieces.append(next(name for name in neighbours[pieces[-1]] if name != pieces[-2]))
                walked.update(pairwise(pieces), pairwise(reversed(pieces)))
                found.append(tuple(pieces))
    return found


def _legs(layout: Layout) -> dict[Boundary, tuple[Unit, int]]:
    """For each piece and neighbour, the side on which that lies while the unit is not turned round."""
    legs: dict[Boundary, tuple[Unit, int]] = {}
    for name, neighbours in layout.neighbours.items():
        piece = layout.station.named[name]
        if isinstance(piece, Points | Crossing) and len(neighbours) > 2:
            for number, passage in enumerate(piece.passages):
                unit = name, number * isinstance(piece, Crossing)
                legs.setdefault((name, passage.one), (unit, -1))
                legs.setdefault((name, passage.other), (unit, 1))
        for number, other in enumerate(neighbours):
            legs.setdefault((name, other), ((name, 0), 1 if number else -1))
    return legs


def _sketched(legs: dict[Boundary, tuple[Unit, int]], sketch: Sketch) -> list[tuple[float, Unit, Unit, int]]:
    """The sketch outweighs the track only where all legs of a piece plainly agree."""
    seen: dict[Unit, list[float]] = defaultdict(list)
    for link, (unit, side) in legs.items():
        if way := bearing(sketch, *link):
            seen[unit].append(way[0] * side)
    wishes = []
    for unit, shares in seen.items():
        sign = 1 if sum(shares) > 0 else -1
        least = min(share * sign for share in shares)
        weight = 2 + least if least > 0.3 else abs(sum(shares)) / 100
        wishes.append((weight, _PAGE, unit, sign))
    return wishes


def _granted(wishes: list[tuple[float, Unit, Unit, int]]) -> dict[Unit, int]:
    """Each wish, that two units face alike (1) or not (-1), is granted unless weightier ones have settled it."""
    sign = {unit: 1 for _, one, other, _ in wishes for unit in (one, other)}
    group = {unit: [unit] for unit in sign}
    for _, one, other, alike in sorted(wishes, key=lambda wish: -wish[0]):
        if group[one] is not group[other]:
            small, large = sorted((group[one], group[other]), key=len)
            turn = sign[one] * sign[other] * alike
            for unit in small:
                sign[unit], group[unit] = sign[unit] * turn, large
            large += small
    return {unit: value * sign[_PAGE] for unit, value in sign.items()}


def _customary(layout: Layout) -> list[tuple[str, int]]:
    """Pieces, with the side on which their first neighbour should lie.

    West is on the left, or else the first line end. One-way lines that are not joined run against each other.
    """
    ends = [end for end in layout.station.every(End) if end.name in layout.neighbours]
    named = [(end.name, way) for way, word in _COMPASS.items() for end in ends if word.search(end.name)]
    entries = [end.name for end in ends if end.entry and not end.exit]
    first = [(end.name, 1) for end in ends[:1]]
    against = [(name, (-1) ** number) for number, name in enumerate(entries)]
    return named + first + against + [(name, 1) for name in [*(end.name for end in ends), *layout.neighbours]]


def chains_of(layout: Layout, sketch: Sketch, chance: Random | None = None) -> list[Chain]:
    """With `chance`, the bends may come to lie elsewhere."""
    legs, tracks = _legs(layout), plain_tracks(layout)
    wishes = _sketched(legs, sketch)
    for pieces in tracks:
        firmness = 0.1 + 1 / len(pieces) + (chance.random() * 0.6 if chance else 0)
        for number, (one, other) in enumerate(pairwise(pieces)):
            off_centre = abs(2 * number + 2 - len(pieces)) / len(pieces)
            (unit, side), (next_unit, next_side) = legs[one, other], legs[other, one]
            wishes.append((firmness + off_centre / 100, unit, next_unit, -side * next_side))
    for name, way in _customary(layout):
        unit, side = legs[name, layout.neighbours[name][0]]
        wishes.append((0, _PAGE, unit, side * way))
    sign = _granted(wishes)
    sides = {link: sign[unit] * side for link, (unit, side) in legs.items()}
    chains = []
    for pieces in tracks:
        bends = tuple(n for n, link in enumerate(pairwise(pieces)) if sides[link] == sides[link[::-1]])
        chains.append(Chain(pieces, sides[pieces[0], pieces[1]], bends))
    for number in _returning(chains, chance):
        chains[number] = chains[number]._replace(bends=(0, len(chains[number].pieces) - 2))
    return chains


def _returning(chains: list[Chain], chance: Random | None) -> list[int]:
    """Chains to be led back from right to left, so that no circle is left: few of them, and long ones."""
    onward = {n: (c.pieces[0], c.pieces[-1])[:: c.way] for n, c in enumerate(chains) if not c.bends}
    worth = {n: len(chains[n].pieces) + (3 * chance.random() if chance else 0) for n in onward}
    found = []
    while onward := _on_circles(onward):
        tried = sorted(onward, key=lambda n: -worth[n])[: _RETURNS_TRIED if len(onward) < 200 else 1]
        found.append(min(tried, key=lambda n: len(_on_circles({m: ends for m, ends in onward.items() if m != n}))))
        del onward[found[-1]]
    return found


def _on_circles(onward: dict[int, tuple[str, ...]]) -> dict[int, tuple[str, ...]]:
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_edges_from((left, right) for left, right in onward.values())
    part = {name: n for n, names in enumerate(nx.strongly_connected_components(graph)) for name in names}
    return {n: ends for n, ends in onward.items() if part[ends[0]] == part[ends[1]]}
