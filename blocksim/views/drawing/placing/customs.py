"""Which track a draughtsman would put above which, where nothing else decides it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

from blocksim.station.track import End, Points
from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.placing.strands import StrandGraph, StrandNode

Custom = list[tuple[int, int]]
"""Two strands, of which the first lies above the second; or two such pairs, which lie the same way up."""


class LegPair(NamedTuple):
    """Two legs on the same side of a junction."""

    node: int
    neighbours: tuple[str, str]
    strands: tuple[int, int]


def leg_pairs(graph: StrandGraph, order: list[int]) -> Iterator[LegPair]:
    """Yields all pairs of legs that lie on the same side of a junction, for the nodes in this order."""
    for number in order:
        node = graph.nodes[number]
        for (piece, one), (other_piece, other) in combinations(node.strand_towards.items(), 2):
            if (one in node.strands[RIGHT]) == (other in node.strands[RIGHT]):
                yield LegPair(number, (piece, other_piece), (one, other))


def three_way_points(graph: StrandGraph) -> Iterator[tuple[StrandNode, list[int]]]:
    """Yields the node of all three-way points, with the strands of their normal, left and right legs."""
    for points in graph.layout.station.every(Points):
        if points.three_way and points.name in graph.junctions:
            node = graph.nodes[graph.junctions[points.name]]
            yield node, [node.strand_towards[passage.other] for passage in points.passages]


def customs(graph: StrandGraph, order: list[int], keep_right: bool) -> Iterator[Custom]:
    """Yields all customs, the weightiest first. `keep_right` tells on which side a double line is worked."""
    yield from _left_legs_on_the_left(graph)
    yield from _crossovers_between_their_tracks(graph)
    for leftwards, rightwards in _double_lines(graph, order):
        yield [(leftwards, rightwards)] if keep_right else [(rightwards, leftwards)]
    yield from _ladders_in_order(graph)
    yield from _branches_downwards(graph, order)
    yield from _short_side_of_a_bend_on_top(graph)
    yield from _left_ends_in_the_order_of_the_file(graph)


def _left_legs_on_the_left(graph: StrandGraph) -> Iterator[Custom]:
    for node, (_, left, right) in three_way_points(graph):
        yield [(left, right)] if left in node.strands[RIGHT] else [(right, left)]


def _crossovers_between_their_tracks(graph: StrandGraph) -> Iterator[Custom]:
    straight = graph.straight_tracks()
    for number, strand in sorted(enumerate(graph.strands), key=lambda entry: entry[1].length):
        if not graph.is_crossover(number):
            continue
        leaves = [other for other in graph.nodes[strand.left].strands[RIGHT] if other != number]
        joins = [other for other in graph.nodes[strand.right].strands[LEFT] if other != number]
        if leaves and joins and straight[leaves[0]] != straight[joins[0]]:
            yield [(leaves[0], number), (number, joins[0])]


def _ladders_in_order(graph: StrandGraph) -> Iterator[Custom]:
    """Has points on a branch send their own branch further out the same way, so that the tracks keep their order."""
    for number, strand in enumerate(graph.strands):
        for side in (RIGHT, LEFT):
            first, second = strand.end(-side), strand.end(side)
            first_legs = graph.nodes[first].strands[side]
            second_legs = graph.nodes[second].strands[side]
            leads_to_tip = graph.nodes[second].strands[-side] == [number]
            if graph.branches_off(first, number) and leads_to_tip and len(first_legs) == len(second_legs) == 2:
                (beside,) = (leg for leg in first_legs if leg != number)
                straight, branch = sorted(second_legs, key=lambda leg: graph.branches_off(second, leg))
                yield [(beside, number), (straight, branch)]


def _branches_downwards(graph: StrandGraph, order: list[int]) -> Iterator[Custom]:
    for node, _, (one, other) in leg_pairs(graph, order):
        yield [(other, one)] if graph.branches_off(node, one) else [(one, other)]


def _short_side_of_a_bend_on_top(graph: StrandGraph) -> Iterator[Custom]:
    for node in graph.nodes:
        if node.kind == "bend":
            shorter, longer = sorted(node.all_strands, key=lambda strand: len(graph.strands[strand].pieces))
            yield [(shorter, longer)]


def _left_ends_in_the_order_of_the_file(graph: StrandGraph) -> Iterator[Custom]:
    strands = [node.anchor for node in graph.nodes if node.kind == "end" and node.strands[RIGHT]]
    for pair in pairwise(strands):
        yield [pair]


def _double_lines(graph: StrandGraph, order: list[int]) -> Iterator[tuple[int, int]]:
    """Yields pairs of a strand for trains to the left and one beside it for trains to the right."""
    entries, exits = _one_way_ends(graph, LEFT)
    yield from zip(exits, entries, strict=False)
    entries, exits = _one_way_ends(graph, RIGHT)
    yield from zip(entries, exits, strict=False)
    direction = _signalled_directions(graph)
    for _, _, (one, other) in leg_pairs(graph, order):
        if (direction[one], direction[other]) == (LEFT, RIGHT):
            yield one, other
        elif (direction[one], direction[other]) == (RIGHT, LEFT):
            yield other, one


def _one_way_ends(graph: StrandGraph, side: int) -> tuple[list[int], list[int]]:
    """Returns the strands that end on this side of the plan where trains only come in, and where they only go out."""
    entries, exits = [], []
    for node in graph.nodes:
        end = graph.layout.station.named.get(node.name)
        if node.kind == "end" and node.strands[-side] and isinstance(end, End):
            if end.entry and not end.exit:
                entries.append(node.anchor)
            elif end.exit and not end.entry:
                exits.append(node.anchor)
    return entries, exits


def _signalled_directions(graph: StrandGraph) -> list[int]:
    """Returns for each strand the direction that all its main signals are for, or 0 if they do not agree.

    A strand without signals is judged by the straight track that it is part of.
    """

    def is_signalled(one: str, other: str) -> bool:
        signal = graph.layout.signal_at.get((one, other))
        return signal is not None and not signal.fixed

    straight = graph.straight_tracks()
    of_strand: dict[int, set[int]] = defaultdict(set)
    of_track: dict[int, set[int]] = defaultdict(set)
    for number, strand in enumerate(graph.strands):
        joints = [fixture.names for fixture in strand.fixtures if fixture.kind == "joint"]
        if any(is_signalled(one, other) for one, other in joints):
            of_strand[number].add(strand.direction)
        if any(is_signalled(other, one) for one, other in joints):
            of_strand[number].add(-strand.direction)
        of_track[straight[number]] |= of_strand[number]
    return [sum(of_strand[number] or of_track[track]) for number, track in enumerate(straight)]
