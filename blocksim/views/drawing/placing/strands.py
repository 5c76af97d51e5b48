"""The track as the plan sees it: strands that run from left to right between junctions, bends and dead ends.

Strands and nodes are known by their numbers in the lists of a `StrandGraph`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from blocksim.station.layout import Layout
from blocksim.station.track import End
from blocksim.views.drawing.geometry import LEFT, RIGHT, Point
from blocksim.views.drawing.placing.branching import branching_legs
from blocksim.views.drawing.placing.facing import PlainTrack
from blocksim.views.drawing.placing.sketch import Sketch

NodeKind = Literal["junction", "bend", "end"]


class Fixture(NamedTuple):
    """Something that takes room along the track: a piece with its name, a joint with its signals, and the like."""

    kind: Literal["piece", "joint", "gear", "distant"]
    names: tuple[str, ...]
    """The piece that it is or stands on, or the two pieces of a joint. Distant signals have their main one's joint."""
    before: float
    """The room that it takes before its place."""
    after: float
    """The room that it takes after its place."""
    fits_a_slant: bool = False
    road: str = ""
    """The level crossing that it is part of, if any. The parts of one are brought into line."""
    backwards: bool = False
    """Whether it is a row of distant signals that face against the direction of their plain track."""
    number: int = 0
    """For gear, its number among the gear of its piece."""

    def mirrored(self) -> "Fixture":
        return self._replace(before=self.after, after=self.before)


FixturesAlong = Callable[[tuple[str, ...]], list[Fixture]]
"""Returns what stands along the pieces of a plain track, in their order."""


@dataclass
class StrandNode:
    """A place where strands end."""

    kind: NodeKind
    name: str
    """The piece that it is. A bend has no name."""
    sketched: Point | None
    """Its place in the user's drawing."""
    strands: dict[int, list[int]] = field(default_factory=lambda: {LEFT: [], RIGHT: []})
    """The strands on its left and on its right."""
    strand_towards: dict[str, int] = field(default_factory=dict)
    """The strand that leads to each neighbouring piece."""

    @property
    def all_strands(self) -> list[int]:
        return self.strands[LEFT] + self.strands[RIGHT]

    @property
    def is_diamond(self) -> bool:
        return len(self.strands[LEFT]) == len(self.strands[RIGHT]) == 2

    @property
    def anchor(self) -> int:
        """The strand that tells where the node lies among other tracks: for points, the one at their tip."""
        return min((side for side in self.strands.values() if side), key=len)[0]


class Strand(NamedTuple):
    """A plain track, or the part of it between two bends."""

    left: int
    right: int
    """The nodes at its two ends."""
    fixtures: list[Fixture]
    """What stands along it, from left to right."""
    direction: int
    """Whether its plain track runs to the left or to the right here."""

    def end(self, side: int) -> int:
        """Returns the node at its left or right end."""
        return self.right if side == RIGHT else self.left

    @property
    def pieces(self) -> list[str]:
        return [fixture.names[0] for fixture in self.fixtures if fixture.kind == "piece"]

    @property
    def length(self) -> float:
        """The room that its fixtures take."""
        return sum(fixture.before + fixture.after for fixture in self.fixtures)


class StrandGraph:
    """The strands and nodes of a layout, for one choice of directions and bends. It has no circle."""

    def __init__(self, layout: Layout, sketch: Sketch, tracks: list[PlainTrack], along: FixturesAlong) -> None:
        self.layout = layout
        self.sketch = sketch
        self.tracks = tracks
        self.nodes: list[StrandNode] = []
        self.strands: list[Strand] = []
        self.junctions: dict[str, int] = {}
        """The node of each piece at which the track forks or crosses."""
        self.strands_of_tracks = [self._add_track(track, along(track.pieces)) for track in tracks]
        """The strands of each plain track, in its order."""
        self.strand_of = {name: number for number, strand in enumerate(self.strands) for name in strand.pieces}
        """The strand of each piece that is no junction."""
        self._branching = {
            (self.junctions[name], self.nodes[self.junctions[name]].strand_towards[other])
            for name, other in branching_legs(layout, sketch)
        }

    def branches_off(self, node: int, strand: int) -> bool:
        """Tells whether a strand should slant away from the level of a node, rather than go straight on."""
        return (node, strand) in self._branching

    def is_crossover(self, strand: int) -> bool:
        """Tells whether a strand branches off at both its ends."""
        return all(self.branches_off(self.strands[strand].end(side), strand) for side in (LEFT, RIGHT))

    def must_stay_level(self, node: int, strand: int) -> bool:
        """Tells whether a strand is the straight track of a diamond, without which the two would seem only to touch."""
        return self.nodes[node].is_diamond and not self.branches_off(node, strand)

    def is_line_end(self, node: int) -> bool:
        """Tells whether trains come or go at a node, as they do not at a buffer stop."""
        end = self.layout.station.named.get(self.nodes[node].name)
        return isinstance(end, End) and (end.entry or end.exit)

    def straight_tracks(self) -> list[int]:
        """Returns for each strand the leftmost of those that go straight on into each other, which stands for all."""
        leftmost = list(range(len(self.strands)))
        for start in range(len(self.strands)):
            if self._straight_on(start, LEFT) is None:
                onward = self._straight_on(start, RIGHT)
                while onward is not None:
                    leftmost[onward] = start
                    onward = self._straight_on(onward, RIGHT)
        return leftmost

    def _straight_on(self, strand: int, side: int) -> int | None:
        node = self.strands[strand].end(side)
        if self.branches_off(node, strand):
            return None
        return next((other for other in self.nodes[node].strands[side] if not self.branches_off(node, other)), None)

    def _add_track(self, track: PlainTrack, fixtures: list[Fixture]) -> list[int]:
        """Adds the nodes and strands of a plain track, and returns the strands."""
        pieces = track.pieces
        directions = [track.direction * (-1) ** number for number in range(len(track.bends) + 1)]
        bends = [
            self._add_bend(pieces[joint : joint + 2], direction)
            for joint, direction in zip(track.bends, directions, strict=False)
        ]
        nodes = [self._end_node(pieces[0]), *bends, self._end_node(pieces[-1])]
        added = []
        for (start, end), own, direction in zip(pairwise(nodes), _cut(track, fixtures), directions, strict=True):
            if direction == RIGHT:
                strand = Strand(start, end, own, RIGHT)
            else:
                strand = Strand(end, start, [fixture.mirrored() for fixture in reversed(own)], LEFT)
            added.append(self._add_strand(strand))
        self.nodes[nodes[0]].strand_towards[pieces[1]] = added[0]
        self.nodes[nodes[-1]].strand_towards[pieces[-2]] = added[-1]
        return added

    def _add_strand(self, strand: Strand) -> int:
        number = len(self.strands)
        self.strands.append(strand)
        self.nodes[strand.left].strands[RIGHT].append(number)
        self.nodes[strand.right].strands[LEFT].append(number)
        return number

    def _add_node(self, kind: NodeKind, name: str, sketched: Point | None) -> int:
        self.nodes.append(StrandNode(kind, name, sketched))
        return len(self.nodes) - 1

    def _add_bend(self, pieces: tuple[str, ...], direction: int) -> int:
        """Adds the bend between two pieces. In the sketch it lies at the one that is further in this direction."""
        spots = [self.sketch[name] for name in pieces if name in self.sketch]
        return self._add_node("bend", "", max(spots, key=lambda spot: spot[0] * direction, default=None))

    def _end_node(self, name: str) -> int:
        """Returns the node of the piece at which a plain track ends, and adds it if it is new."""
        if len(self.layout.neighbours[name]) == 1:
            return self._add_node("end", name, self.sketch.get(name))
        if name not in self.junctions:
            self.junctions[name] = self._add_node("junction", name, self.sketch.get(name))
        return self.junctions[name]


def _cut(track: PlainTrack, fixtures: list[Fixture]) -> list[list[Fixture]]:
    """Divides the fixtures of a plain track at its bends.

    A bend belongs to a section rather than to points. So it comes after its joint, unless that is the last one.
    """
    joints = [index for index, fixture in enumerate(fixtures) if fixture.kind == "joint"]
    last_joint = len(track.pieces) - 2
    cuts = []
    for number, joint in enumerate(track.bends):
        is_second_there = joint in track.bends[:number]
        cuts.append(joints[joint] + 1 if joint < last_joint or is_second_there else joints[joint])
    return [fixtures[start:end] for start, end in pairwise([0, *cuts, len(fixtures)])]
