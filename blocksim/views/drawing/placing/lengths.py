"""Where everything lies along the plan.

It is a linear programme with one x for each node, for each place where a slant passes a level, and for each road.

1. Each of these claims room on the levels that it touches.
2. The claims on one level have to keep their order and their room, and to leave space for the fixtures of the strands.
3. Every strand has a price for its length, so the solution is as short as that allows.
4. Dead ends are drawn out to be in line, and the fixtures of each strand are spread over the room that it got.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import accumulate, pairwise
from typing import NamedTuple

from blocksim.views.drawing.geometry import DOWN, LEFT, RIGHT, UP, Point
from blocksim.views.drawing.placing.levels import Levels
from blocksim.views.drawing.placing.spacing import Spacing
from blocksim.views.drawing.placing.stacking import StrandStack
from blocksim.views.drawing.placing.strands import Fixture, StrandGraph

SLANT_RUN = 44
"""How far a slant runs along the plan for each level."""
BEND_RADIUS = 26
_CLEARANCE = 26
"""What a slant needs on each side of the place where it meets a level."""
_GAP = 20
"""The least distance between things on one level that no track joins."""
_LINE_END_REACH = 600
_BUFFER_STOP_REACH = 160
"""How far a line end and a buffer stop are drawn out to be in line with others."""

# What it costs to be one unit off.
_PRICE_OF_LENGTH = 1
_PRICE_OF_SKETCH = 4
_PRICE_OF_ROAD = 12
_PRICE_OF_FLAT_SLANT = 60


class StrandLine(NamedTuple):
    """A strand as it lies from left to right, with levels for y."""

    corners: list[Point]
    fixtures: list[Point]
    """The place of each of its fixtures."""


class _RoomClaim(NamedTuple):
    """The room that something takes on one level."""

    owner: Hashable
    """Its item in the programme. A node is there by its bare number."""
    low: float
    high: float
    """How far the room reaches to the left (below zero) and to the right, from the x of the owner."""
    rank: float = 0
    """Its place in the order from left to right."""


class _FixtureRow(NamedTuple):
    """Fixtures that follow each other on a strand, between two things whose places the programme decides."""

    start: _RoomClaim
    end: _RoomClaim
    fixtures: list[Fixture]


class Lengths:
    """The places along the plan. `name_width` gives the width of the words at a junction."""

    def __init__(
        self, graph: StrandGraph, stack: StrandStack, levels: Levels, name_width: Callable[[str], float]
    ) -> None:
        self._graph = graph
        self._stack = stack
        self._levels = levels
        self._name_width = name_width
        self._spacing = Spacing()
        self._rank = {node: rank for rank, node in enumerate(stack.order)}
        self._strands_on: dict[int, list[int]] = defaultdict(list)
        """The strands on each level."""
        for strand, level in levels.of_strand.items():
            self._strands_on[level].append(strand)
        self._claims: dict[int, dict[Hashable, _RoomClaim]] = defaultdict(dict)
        """The claims on each level, by their owners."""
        self._leads: dict[tuple[int, int], list[Point]] = {}
        """For a node and a strand, the line from the node to the strand's level, with x counted from the node."""
        self._slants: dict[int, list[tuple[Hashable, int]]] = {}
        """For a strand without a level, its item in the programme on each level from end to end."""
        self._fixture_gaps: dict[int, tuple[_RoomClaim, _RoomClaim]] = {}
        """For a strand with a level, the two claims between which its fixtures stand."""

        self._claim_all_room()
        rows = {level: sorted(own.values(), key=lambda claim: claim.rank) for level, own in self._claims.items()}
        for level, row in rows.items():
            self._keep_apart(level, row)
        self._keep_order_of_sketch()
        self.x = self._spacing.solve()
        """The place of each node, and of the other items of the programme."""
        self._align_ends([row[0] for row in rows.values()], LEFT)
        self._align_ends([row[-1] for row in rows.values()], RIGHT)

    def line_of(self, number: int) -> StrandLine:
        """Returns where a strand and its fixtures lie."""
        if number in self._slants:
            return self._line_of_slant(number)
        strand = self._graph.strands[number]
        left, right = (
            [(self.x[node] + x, level) for x, level in self._leads[node, number]]
            for node in (strand.left, strand.right)
        )
        xs: list[float] = []
        for start, end, fixtures in self._fixture_rows(number):
            room = self.x[start.owner] + start.high, self.x[end.owner] + end.low
            xs += _spread(fixtures, *room, self._kind(start.owner), self._kind(end.owner))
            xs.append(self.x[end.owner])  # This is a road, but for the last.
        return StrandLine(left + right[::-1], [(x, self._levels.of_strand[number]) for x in xs[:-1]])

    def _line_of_slant(self, number: int) -> StrandLine:
        """Puts the fixtures, a joint or a section between two joints, halfway between the two middle levels."""
        corners: list[Point] = [(self.x[owner], level) for owner, level in self._slants[number]]
        middle = (len(corners) - 1) // 2
        (x0, y0), (x1, y1) = corners[middle], corners[middle + 1]
        shares = [0.5] if len(self._graph.strands[number].fixtures) == 1 else [0.3, 0.5, 0.7]
        return StrandLine(corners, [(x0 + (x1 - x0) * share, y0 + (y1 - y0) * share) for share in shares])

    def _kind(self, owner: Hashable) -> str:
        """Returns the kind of node that an item of the programme is, or nothing if it is no node."""
        return self._graph.nodes[owner].kind if isinstance(owner, int) else ""

    # Step 1: the claims.

    def _claim_all_room(self) -> None:
        for node in self._stack.order:
            self._spacing.add(node)
            if node in self._levels.of_node:
                self._claim_for_junction(node)
            else:
                self._claim_for_bend_or_end(node)
        for strand in range(len(self._graph.strands)):
            if strand not in self._levels.of_strand:
                self._claim_for_slant(strand)

    def _claim(self, level: int, node: int, low: float, high: float) -> None:
        """Claims room for a node on a level, in addition to what it has there."""
        if known := self._claims[level].get(node):
            low, high = min(low, known.low), max(high, known.high)
        self._claims[level][node] = _RoomClaim(node, low, high, self._rank[node])

    def _claim_for_junction(self, node: int) -> None:
        room = self._room_for_name(node)
        self._claim(self._levels.of_node[node], node, -room[LEFT], room[RIGHT])
        for side in (LEFT, RIGHT):
            for leg in self._stack.legs(self._graph, node, side):
                if leg in self._levels.of_strand:
                    self._claim_for_lead(node, leg, side, room[side])

    def _room_for_name(self, number: int) -> dict[int, float]:
        """Returns the room on each side of a junction.

        Its name stands over it or under it. If slants are in the way of both, it stands on the side with fewer.
        """
        node = self._graph.nodes[number]
        width = self._name_width(node.name)
        slopes = {
            side: [self._levels.slope(self._graph, number, strand) for strand in strands]
            for side, strands in node.strands.items()
        }
        if not {UP, DOWN} <= {*slopes[LEFT], *slopes[RIGHT]}:
            return dict.fromkeys((RIGHT, LEFT), max(_CLEARANCE, width / 2 + 6))
        side = min((RIGHT, LEFT), key=lambda side: (sum(map(abs, slopes[side])), len(slopes[side])))
        is_between_slants = {UP, DOWN} <= set(slopes[side])
        return {side: max(_CLEARANCE, width + (34 if is_between_slants else 16)), -side: _CLEARANCE}

    def _claim_for_lead(self, node: int, leg: int, side: int, room_for_name: float) -> None:
        """Leads a leg from its junction to its level. The outermost leg slants at once, and others after the name."""
        level, goal = self._levels.of_node[node], self._levels.of_strand[leg]
        slope = self._levels.slope(self._graph, node, leg)
        legs = self._stack.legs(self._graph, node, side)
        is_outermost = len(legs) > 1 and leg == (legs[0] if slope == UP else legs[-1])
        slants_at_once = is_outermost and not self._graph.must_stay_level(node, leg)
        start: float = 0
        if slope and not slants_at_once:
            start = side * (room_for_name + 10)
            self._claim(level, node, start - _CLEARANCE, start + _CLEARANCE)
        x = start
        for distance in range(1, abs(goal - level) + 1):
            passed = level + slope * distance
            x += side * SLANT_RUN
            beyond = 8 if passed == goal else _CLEARANCE
            low, high = sorted((x - side * _CLEARANCE, x + side * beyond))
            self._claim(passed, node, low, high)
        self._leads[node, leg] = [(0, level), (start, level), (x, goal)]

    def _claim_for_bend_or_end(self, number: int) -> None:
        node = self._graph.nodes[number]
        levels = [self._levels.of_strand[strand] for strand in node.all_strands]
        reach = BEND_RADIUS + 6 if node.kind == "bend" else 0
        for level in range(min(levels), max(levels) + 1):
            self._claim(level, number, -reach, reach)
        for strand, level in zip(node.all_strands, levels, strict=True):
            self._leads[number, strand] = [(0, level)]

    def _claim_for_slant(self, number: int) -> None:
        strand = self._graph.strands[number]
        first, last = self._levels.of_node[strand.left], self._levels.of_node[strand.right]
        between = range(first, last, DOWN if last > first else UP)[1:]
        rank = self._rank_of_slant(number, between)
        passings: list[tuple[Hashable, int]] = [(("slant", number, level), level) for level in between]
        for owner, level in passings:
            self._claims[level][owner] = _RoomClaim(owner, -_CLEARANCE, _CLEARANCE, rank)
        self._slants[number] = [(strand.left, first), *passings, (strand.right, last)]
        for (one, _), (other, _) in pairwise(self._slants[number]):
            self._spacing.apart(one, other, SLANT_RUN)
        self._spacing.close(strand.left, strand.right, _PRICE_OF_FLAT_SLANT)

    def _rank_of_slant(self, number: int, levels: range) -> float:
        """Returns the place between two nodes at which a slant finds the fewest tracks on these levels in its way."""
        spans = [self._ranks_of_ends(other) for level in levels for other in self._strands_on[level]]
        first, last = self._ranks_of_ends(number)
        choices = [rank + 0.5 for rank in range(first, last)]
        best = min(choices, key=lambda rank: sum(start < rank < end for start, end in spans))
        # Slants that choose the same place keep the order of their left ends.
        return best + first / (4 * len(self._rank))

    def _ranks_of_ends(self, number: int) -> tuple[int, int]:
        strand = self._graph.strands[number]
        return self._rank[strand.left], self._rank[strand.right]

    # Steps 2 and 3: the demands.

    def _keep_apart(self, level: int, row: list[_RoomClaim]) -> None:
        """Keeps the claims of one level apart. A strand that is crossed has all its fixtures in one gap."""
        gaps = list(pairwise(row))
        index_of = {claim.owner: index for index, claim in enumerate(row)}
        filled = set()
        for number in self._strands_on[level]:
            strand = self._graph.strands[number]
            self._fixture_gaps[number] = self._best_gap(gaps[index_of[strand.left] : index_of[strand.right]])
            filled.add(self._fixture_gaps[number])
            self._make_room_for_fixtures(number)
        for before, after in gaps:
            if (before, after) not in filled:
                self._spacing.apart(before.owner, after.owner, before.high - after.low + _GAP)

    def _best_gap(self, gaps: list[tuple[_RoomClaim, _RoomClaim]]) -> tuple[_RoomClaim, _RoomClaim]:
        """Returns the gap of a strand that spans the most nodes, but one at a dead end if it has any."""
        at_dead_end = [gap for gap in (gaps[0], gaps[-1]) if any(self._kind(claim.owner) == "end" for claim in gap)]
        return max(at_dead_end or gaps, key=lambda gap: gap[1].rank - gap[0].rank)

    def _make_room_for_fixtures(self, number: int) -> None:
        strand = self._graph.strands[number]
        for start, end, fixtures in self._fixture_rows(number):
            length = sum(fixture.before + fixture.after for fixture in fixtures)
            self._spacing.apart(start.owner, end.owner, start.high - end.low + length)
        self._spacing.close(strand.left, strand.right, _PRICE_OF_LENGTH)
        for index, fixture in enumerate(strand.fixtures):
            if fixture.road:
                self._spacing.together(("fixture", number, index), ("road", fixture.road), _PRICE_OF_ROAD)

    def _fixture_rows(self, number: int) -> list[_FixtureRow]:
        """Divides the fixtures of a strand at its roads, which have places of their own in the programme."""
        start, last = self._fixture_gaps[number]
        rows = []
        fixtures: list[Fixture] = []
        for index, fixture in enumerate(self._graph.strands[number].fixtures):
            if fixture.road:
                road = _RoomClaim(("fixture", number, index), -fixture.before, fixture.after)
                rows.append(_FixtureRow(start, road, fixtures))
                start, fixtures = road, []
            else:
                fixtures.append(fixture)
        return [*rows, _FixtureRow(start, last, fixtures)]

    def _keep_order_of_sketch(self) -> None:
        nodes = enumerate(self._graph.nodes)
        sketched = sorted((node.sketched[0], number) for number, node in nodes if node.sketched and node.kind != "bend")
        for (x, one), (next_x, other) in pairwise(sketched):
            if x == next_x:
                self._spacing.together(one, other, _PRICE_OF_SKETCH)
            else:
                self._spacing.apart(one, other, 0, _PRICE_OF_SKETCH)

    # Step 4: the finish.

    def _align_ends(self, outermost: list[_RoomClaim], side: int) -> None:
        """Draws dead ends on one side out to the next one that lies further out, if that is near enough.

        `outermost` has the last claim of each level. Distances count outwards, up to where the name of an end begins.
        """
        ends = [claim.owner for claim in outermost if isinstance(claim.owner, int) and self._kind(claim.owner) == "end"]
        edge = None
        for end in sorted(ends, key=lambda end: -side * self.x[end]):
            node = self._graph.nodes[end]
            fixtures = self._graph.strands[node.anchor].fixtures
            name_width = fixtures[0].before if side == LEFT else fixtures[-1].after
            own_edge = side * self.x[end] - name_width
            reach = _LINE_END_REACH if self._graph.is_line_end(end) and not node.sketched else _BUFFER_STOP_REACH
            if edge is None or edge - own_edge > reach:
                edge = own_edge
            self.x[end] = side * round(max(edge + name_width, side * self.x[end]))


def _spread(fixtures: list[Fixture], start: float, end: float, start_kind: str, end_kind: str) -> list[float]:
    """Returns the x of fixtures that stand between two places, at which there are nodes of these kinds."""
    if not fixtures:
        return []
    least = [fixtures[0].before, *(one.after + other.before for one, other in pairwise(fixtures)), fixtures[-1].after]
    shares = _shares_of_spare_room(fixtures, start_kind, end_kind)
    spare = (end - start - sum(least)) / (sum(shares) or 1)
    gaps = (gap + share * spare for gap, share in zip(least, shares, strict=True))
    return [float(round(start + distance)) for distance in accumulate(gaps)][:-1]


def _shares_of_spare_room(fixtures: list[Fixture], start_kind: str, end_kind: str) -> list[float]:
    """Returns a weight for the gap before each fixture, and for that after the last.

    Sections and bends take what is to spare, so that joints and their signals stay close to the points. The piece at
    a dead end stays at that end.
    """
    shares = [0.001] * (len(fixtures) + 1)
    for index, fixture in enumerate(fixtures):
        if fixture.kind == "piece":
            is_dead_end = (index == 0 and start_kind == "end") or (index == len(fixtures) - 1 and end_kind == "end")
            share = 0.02 if is_dead_end else 1
            shares[index] += share
            shares[index + 1] += share
    for index, kind in ((0, start_kind), (-1, end_kind)):
        if kind == "bend":
            shares[index] += 1
        elif kind == "end":
            shares[index] = 0
    return shares
