"""The track as the plan sees it: strands that run from left to right between junctions, bends and dead ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, Points, Section
from blocksim.views.drawing.facing import Chain
from blocksim.views.drawing.sketch import Sketch, bearing
from blocksim.views.drawing.svg import Point


class Stop(NamedTuple):
    """Something that takes room along the track: so much `before` its place and so much `after` it.

    A `slim` one can also stand on a slant. Stops with the same `tie` are brought into line. `heading` is -1
    for distant signals that face against their chain.
    """

    kind: Literal["piece", "joint", "mark", "distant"]
    key: tuple[str, ...]
    before: float
    after: float
    slim: bool = False
    tie: str = ""
    heading: int = 1

    def mirrored(self) -> "Stop":
        return self._replace(before=self.after, after=self.before)


Along = Callable[[tuple[str, ...]], list[Stop]]
"""What stands along plain track, in its order."""


@dataclass
class Node:
    """`strands` holds those on its left (-1) and right (1), and `legs` the strand towards each neighbouring piece."""

    kind: Literal["junction", "bend", "end"]
    name: str
    spot: Point | None
    strands: dict[int, list[int]] = field(default_factory=lambda: {-1: [], 1: []})
    legs: dict[str, int] = field(default_factory=dict)

    @property
    def every(self) -> list[int]:
        return self.strands[-1] + self.strands[1]

    @property
    def is_diamond(self) -> bool:
        return len(self.strands[-1]) == len(self.strands[1]) == 2

    @property
    def anchor(self) -> int:
        """The strand that tells where the node lies among other tracks: for points, the one at their tip."""
        return min((side for side in self.strands.values() if side), key=len)[0]


class Strand(NamedTuple):
    """`stops` are in order from left to right. `way` is -1 if its chain runs the other way."""

    left: int
    right: int
    stops: list[Stop]
    way: int

    @property
    def pieces(self) -> list[str]:
        return [stop.key[0] for stop in self.stops if stop.kind == "piece"]

    @property
    def length(self) -> float:
        return sum(stop.before + stop.after for stop in self.stops)


class Network:
    """`courses` has the strands of each chain. `branching` holds (node, strand) where that should leave the level."""

    def __init__(self, layout: Layout, sketch: Sketch, chains: list[Chain], stops: Along) -> None:
        self.layout, self.sketch, self.chains = layout, sketch, chains
        self.nodes: list[Node] = []
        self.strands: list[Strand] = []
        self.junctions: dict[str, int] = {}
        self.courses = [self._lay(chain, stops(chain.pieces)) for chain in chains]
        self.strand_of = {name: number for number, strand in enumerate(self.strands) for name in strand.pieces}
        self.branching = {
            (self.junctions[name], self.nodes[self.junctions[name]].legs[other])
            for name, other in _branching(layout, sketch)
        }

    def _node(self, kind: Literal["junction", "bend", "end"], name: str, spot: Point | None) -> int:
        self.nodes.append(Node(kind, name, spot))
        return len(self.nodes) - 1

    def _terminal(self, name: str) -> int:
        if len(self.layout.neighbours[name]) == 1:
            return self._node("end", name, self.sketch.get(name))
        if name not in self.junctions:
            self.junctions[name] = self._node("junction", name, self.sketch.get(name))
        return self.junctions[name]

    def _bend(self, link: tuple[str, ...], way: int) -> int:
        spots = [self.sketch[name] for name in link if name in self.sketch]
        return self._node("bend", "", max(spots, key=lambda spot: spot[0] * way, default=None))

    def _lay(self, chain: Chain, stops: list[Stop]) -> list[int]:
        pieces, bends = chain.pieces, chain.bends
        joints = [number for number, stop in enumerate(stops) if stop.kind == "joint"]
        # A bend belongs to a section rather than to points.
        cuts = [joints[n] + (n + 2 < len(pieces) or n in bends[:k]) for k, n in enumerate(bends)]
        ways = [chain.way * (-1) ** number for number in range(len(bends) + 1)]
        turning = [self._bend(pieces[n : n + 2], way) for n, way in zip(bends, ways, strict=False)]
        nodes, course = [self._terminal(pieces[0]), *turning, self._terminal(pieces[-1])], []
        for ends, (start, end), way in zip(pairwise(nodes), pairwise([0, *cuts, len(stops)]), ways, strict=True):
            left, right = ends[::way]
            own = stops[start:end] if way > 0 else [stop.mirrored() for stop in reversed(stops[start:end])]
            course.append(len(self.strands))
            self.strands.append(Strand(left, right, own, way))
            self.nodes[left].strands[1].append(course[-1])
            self.nodes[right].strands[-1].append(course[-1])
        self.nodes[nodes[0]].legs[pieces[1]], self.nodes[nodes[-1]].legs[pieces[-2]] = course[0], course[-1]
        return course

    def keeps_level(self, node: int, strand: int) -> bool:
        """One track of a diamond goes straight through it, or the two would seem only to touch."""
        return self.nodes[node].is_diamond and (node, strand) not in self.branching

    def runs(self) -> list[int]:
        """For each strand, the first of those that go straight on into each other."""
        first = list(range(len(self.strands)))
        for start, strand in enumerate(self.strands):
            if self._straight_on(strand.left, start, -1) is None:
                number = start
                while (onward := self._straight_on(self.strands[number].right, number, 1)) is not None:
                    first[onward], number = start, onward
        return first

    def _straight_on(self, node: int, strand: int, side: int) -> int | None:
        level = [other for other in self.nodes[node].strands[side] if (node, other) not in self.branching]
        return level[0] if level and (node, strand) not in self.branching else None


def _branching(layout: Layout, sketch: Sketch) -> set[Boundary]:
    named = layout.station.named
    junctions = [named[name] for name, neighbours in layout.neighbours.items() if len(neighbours) > 2]
    legs = {p.name: p.passages for p in junctions if isinstance(p, Points) and p.kind == "points" and p.passages}
    found: set[Boundary] = set()
    for name, ((tip, normal, _), (_, reverse, _), *third) in legs.items():
        if third:
            found.update([(name, reverse), (name, third[0].other)])
            continue
        # In a ladder the tracks stay level, and the ladder itself slants.
        goes_on = normal in legs and legs[normal][0].one == name
        comes = tip in legs and legs[tip][0].other == name and isinstance(named[legs[tip][1].other], Section)
        ladder = (goes_on or comes) and isinstance(named[reverse], Section)
        steeper = _steeper(sketch, name, (normal,), (reverse,))
        found.add((name, normal if (ladder if steeper is None else steeper) else reverse))
    for piece in junctions:
        if isinstance(piece, Points | Crossing) and piece.name not in legs and piece.passages[1:]:
            ways = [passage[:2] for passage in piece.passages[:2]]
            slanted = [sum((end, piece.name) in found for end in way) for way in ways]
            steeper = _steeper(sketch, piece.name, *ways)
            first = slanted[0] > slanted[1] if steeper is None else steeper
            found.update((piece.name, end) for way in (ways if min(slanted) == 2 else [ways[not first]]) for end in way)
    return found


def _steeper(sketch: Sketch, name: str, one: tuple[str, ...], other: tuple[str, ...]) -> bool | None:
    """Whether the sketch shows the first legs as further from the level than the second, if it tells them apart."""
    steep = [sum(abs(way[1]) for leg in legs if (way := bearing(sketch, name, leg))) for legs in (one, other)]
    return steep[0] > steep[1] if max(steep) > 1.3 * min(steep) + 0.02 else None
