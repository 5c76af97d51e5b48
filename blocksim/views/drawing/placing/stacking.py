"""Which strand lies above which, with the fewest crossings, for one order of the nodes from left to right.

A line sweeps over the nodes in their order. Any two strands that it cuts at once are side by side, and get a variable
that says which is on top. Strands that are never side by side get none, so a long line costs no more than its stations.

At a node, a strand that passes is either above all its legs or below them all, or else it is crossed. That it is not
crossed is a wish, and the solver grants as many as it can.
"""

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import combinations, product
from statistics import median
from typing import NamedTuple

from blocksim.station.track import Crossing, Points
from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.placing.customs import Custom, customs, leg_pairs, three_way_points
from blocksim.views.drawing.placing.sketch import bearing
from blocksim.views.drawing.placing.strands import StrandGraph, StrandNode
from blocksim.views.drawing.placing.wishes import Clauses, WishSolver, alike

_PROPAGATIONS_FOR_CROSSINGS = 10_000_000
_PROPAGATIONS_FOR_CUSTOMS = 30_000_000


class StrandStack(NamedTuple):
    """The order of the track along the plan and across it."""

    order: list[int]
    """The nodes from left to right."""
    beside: dict[int, dict[int, list[int]]]
    """For each node and side, the strands that meet in it or pass it there, from the top down."""

    def legs(self, graph: StrandGraph, node: int, side: int) -> list[int]:
        """Returns the strands that meet in a node on one side, from the top down."""
        return [strand for strand in self.beside[node][side] if strand in graph.nodes[node].strands[side]]


class Stacking:
    """A stacking with few crossings, in which the rest is still open. It has to be closed."""

    def __init__(self, graph: StrandGraph, order: list[int], keep_right: bool) -> None:
        self.graph = graph
        self.order = order
        self._keep_right = keep_right
        self._solver = WishSolver()
        self._variables: dict[tuple[int, int], int] = {}
        """For two strands that are side by side, the lower number first, the variable that puts the first on top."""
        self._passing: dict[int, list[int]] = {}
        """The strands that pass each node without meeting in it."""

        self._sweep()
        self._solver.find_first_model(_PROPAGATIONS_FOR_CROSSINGS)
        for wish in [*self._normal_legs_in_the_middle(), *self._as_hinted()]:
            self._solver.grant(wish)
        uncrossed = list(self._uncrossed())
        wishes = [*(wish for _, wish in uncrossed), *self._legs_as_sketched()]
        self._solver.grant_most(wishes)

        self.blemishes = sum(not self._solver.holds(wish) for wish in wishes)
        """The number of crossings and of departures from the sketch."""
        self.crossed = [place for place, wish in uncrossed if not self._solver.holds(wish)]
        """For each crossing, a node and the passing strand that one of its legs crosses."""

    @property
    def work(self) -> int:
        return self._solver.work

    def close(self) -> None:
        self._solver.close()

    def settled(self) -> StrandStack:
        """Decides what is still open, by the sketch and then by custom, and returns the result."""
        self._solver.allow_more(_PROPAGATIONS_FOR_CUSTOMS)
        for wish in self._heights_as_sketched():
            self._solver.grant(wish)
        for custom in customs(self.graph, self.order, self._keep_right):
            self._solver.grant(self._as_wish(custom))
        downwards = cmp_to_key(self._compare)
        beside = {
            number: {side: sorted(self._passing[number] + legs, key=downwards) for side, legs in node.strands.items()}
            for number, node in enumerate(self.graph.nodes)
        }
        return StrandStack(self.order, beside)

    def _above(self, one: int, other: int) -> int:
        """Returns the literal which says that one strand lies above another."""
        return self._variables[one, other] if one < other else -self._variables[other, one]

    def _are_side_by_side(self, one: int, other: int) -> bool:
        return (min(one, other), max(one, other)) in self._variables

    def _compare(self, one: int, other: int) -> int:
        return -1 if self._solver.is_true(self._above(one, other)) else 1

    # What is required of every stacking.

    def _sweep(self) -> None:
        abreast: list[int] = []
        for number in self.order:
            node = self.graph.nodes[number]
            abreast = [strand for strand in abreast if strand not in node.strands[LEFT]]
            self._passing[number] = list(abreast)
            for strand in node.strands[RIGHT]:
                self._require_a_place_among(strand, abreast)
                abreast.append(strand)
            self._require_legs_around_anchor(node, self._passing[number])
            self._require_tracks_of_diamond_to_cross(node)

    def _require_a_place_among(self, new: int, abreast: list[int]) -> None:
        """Gives a strand its variables. They form an order if no three strands lie above each other in a circle."""
        for old in abreast:
            self._variables[min(new, old), max(new, old)] = self._solver.new_variable()
        over = {old: self._above(new, old) for old in abreast}
        for one, other in combinations(abreast, 2):
            self._solver.require(_not_all_alike([over[one], self._above(one, other), -over[other]]))

    def _require_legs_around_anchor(self, node: StrandNode, passing: list[int]) -> None:
        """Keeps a passing strand from lying between the tip of points and all their other legs."""
        for legs, strand in product(node.strands.values(), passing):
            if len(legs) > 1 and node.anchor not in legs:
                legs_below = (-self._above(leg, strand) for leg in legs)
                self._solver.require(_not_all_alike([self._above(node.anchor, strand), *legs_below]))

    def _require_tracks_of_diamond_to_cross(self, node: StrandNode) -> None:
        """Has the track that comes in above go out below."""
        piece = self.graph.layout.station.named.get(node.name)
        if not isinstance(piece, Points | Crossing) or not node.is_diamond:
            return
        (first_in, first_out), (second_in, second_out) = (
            sorted((node.strand_towards[passage.one], node.strand_towards[passage.other]), key=node.all_strands.index)
            for passage in piece.passages[:2]
        )
        self._solver.require(alike(self._above(first_in, second_in), self._above(second_out, first_out)))

    # Wishes, the weightiest first.

    def _normal_legs_in_the_middle(self) -> Iterator[Clauses]:
        for _, (normal, left, right) in three_way_points(self.graph):
            if len({normal, left, right}) == 3:
                yield alike(self._above(left, normal), self._above(normal, right))

    def _as_hinted(self) -> Iterator[Clauses]:
        """Yields the wishes of `draw … above`: for the pieces named, and then for all of their straight tracks."""
        hints = self.graph.layout.station.hints
        straight = self.graph.straight_tracks() if hints else []
        for hint in hints:
            upper, lower = self._strand_at(hint.upper), self._strand_at(hint.lower)
            if upper is None or lower is None:
                continue
            if self._are_side_by_side(upper, lower):
                yield [[self._above(upper, lower)]]
            upper_track = [strand for strand, track in enumerate(straight) if track == straight[upper]]
            lower_track = [strand for strand, track in enumerate(straight) if track == straight[lower]]
            for pair in product(upper_track, lower_track):
                if self._are_side_by_side(*pair):
                    yield [[self._above(*pair)]]

    def _strand_at(self, piece: str) -> int | None:
        if piece in self.graph.junctions:
            return self.graph.nodes[self.graph.junctions[piece]].anchor
        return self.graph.strand_of.get(piece)

    def _uncrossed(self) -> Iterator[tuple[tuple[int, int], Clauses]]:
        """Yields a node and a passing strand, with the wish that one of the node's legs does not cross the strand."""
        for number in self.order:
            node = self.graph.nodes[number]
            for leg, passing in product(node.all_strands, self._passing[number]):
                if leg != node.anchor:
                    yield (number, passing), alike(self._above(leg, passing), self._above(node.anchor, passing))

    def _legs_as_sketched(self) -> Iterator[Clauses]:
        for node, neighbours, (one, other) in leg_pairs(self.graph, self.order):
            first, second = (bearing(self.graph.sketch, self.graph.nodes[node].name, name) for name in neighbours)
            if first and second and abs(first[1] - second[1]) > 0.01:
                yield [[self._above(one, other) if first[1] < second[1] else self._above(other, one)]]

    def _heights_as_sketched(self) -> Iterator[Clauses]:
        """Wishes strands to lie above each other as in the sketch, those that are furthest apart there first."""
        heights = sketched_heights(self.graph)
        pairs = [sorted(pair, key=heights.__getitem__) for pair in self._variables if heights.keys() >= set(pair)]
        for upper, lower in sorted(pairs, key=lambda pair: heights[pair[0]] - heights[pair[1]]):
            if heights[upper] < heights[lower]:
                yield [[self._above(upper, lower)]]

    def _as_wish(self, custom: Custom) -> Clauses:
        if not all(self._are_side_by_side(*pair) for pair in custom):
            return []
        literals = [self._above(*pair) for pair in custom]
        return alike(*literals) if len(literals) == 2 else [literals]


def _not_all_alike(literals: list[int]) -> Clauses:
    return [literals, [-literal for literal in literals]]


def sketched_heights(graph: StrandGraph) -> dict[int, float]:
    """Returns the y of each strand in the sketch: the median of its pieces, or of its nodes if it has no piece."""
    heights = {}
    for number, strand in enumerate(graph.strands):
        spots = [graph.sketch.get(name) for name in strand.pieces]
        if not spots:
            spots = [graph.nodes[strand.left].sketched, graph.nodes[strand.right].sketched]
        if known := [spot[1] for spot in spots if spot]:
            heights[number] = median(known)
    return heights
