"""Which track a draughtsman would put above which, where nothing else decides it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise

from blocksim.station.track import End, Points
from blocksim.views.drawing.network import Network, Node

Custom = list[tuple[int, int]]
"""Two strands, of which the first lies above the second; or two such pairs, which lie the same way up."""


def forks(network: Network, order: list[int]) -> Iterator[tuple[int, Node, tuple[str, int], tuple[str, int]]]:
    """Each two legs on one side of a junction."""
    for number in order:
        node = network.nodes[number]
        for one, other in combinations(node.legs.items(), 2):
            if (one[1] in node.strands[1]) == (other[1] in node.strands[1]):
                yield number, node, one, other


def customs(network: Network, order: list[int], keep_right: bool) -> Iterator[Custom]:
    """The weightiest first."""
    yield from _three_way(network)
    yield from _crossovers(network)
    yield from ([pair if keep_right else (pair[1], pair[0])] for pair in _double_lines(network, order))
    yield from _ladders(network)
    for number, _, (_, one), (_, other) in forks(network, order):
        yield [(other, one) if (number, one) in network.branching else (one, other)]
    for bend in (node for node in network.nodes if node.kind == "bend"):
        one, other = sorted(bend.every, key=lambda strand: len(network.strands[strand].pieces))
        yield [(one, other)]
    starts = [node.anchor for node in network.nodes if node.kind == "end" and node.strands[1]]
    yield from ([pair] for pair in pairwise(starts))


def _three_way(network: Network) -> Iterator[Custom]:
    for points in network.layout.station.every(Points):
        if points.three_way and points.name in network.junctions:
            node = network.nodes[network.junctions[points.name]]
            left, right = (node.legs[passage.other] for passage in points.passages[1:])
            yield [(left, right) if left in node.strands[1] else (right, left)]


def _crossovers(network: Network) -> Iterator[Custom]:
    """A strand that branches from one track into another lies between them."""
    runs = network.runs()
    for number, strand in sorted(enumerate(network.strands), key=lambda entry: entry[1].length):
        if {(strand.left, number), (strand.right, number)} <= network.branching:
            left, right = (
                next((other for other in network.nodes[node].strands[side] if other != number), number)
                for node, side in ((strand.left, 1), (strand.right, -1))
            )
            if number not in (left, right) and runs[left] != runs[right]:
                yield [(left, number), (number, right)]


def _ladders(network: Network) -> Iterator[Custom]:
    """Points on a branch send their own branch further out the same way, so that the tracks keep their order."""
    for number, strand in enumerate(network.strands):
        for fork, tip, side in ((strand.left, strand.right, 1), (strand.right, strand.left, -1)):
            legs, onward = network.nodes[fork].strands[side], network.nodes[tip].strands[side]
            if (fork, number) in network.branching and len(legs) == len(onward) == 2:
                level, branch = sorted(onward, key=lambda leg: (tip, leg) in network.branching)
                if network.nodes[tip].strands[-side] == [number]:
                    yield [(legs[legs[0] == number], number), (level, branch)]


def _double_lines(network: Network, order: list[int]) -> Iterator[tuple[int, int]]:
    """A strand for trains to the left, and one beside it for trains to the right."""
    for side in (1, -1):
        ends = [node for node in network.nodes if node.kind == "end" and node.strands[side]]
        parts = [(network.layout.station.named[node.name], node.anchor) for node in ends]
        entries = [strand for end, strand in parts if isinstance(end, End) and end.entry and not end.exit]
        exits = [strand for end, strand in parts if isinstance(end, End) and end.exit and not end.entry]
        yield from zip(*(exits, entries)[::side], strict=False)
    ways = _signalled_ways(network)
    for _, _, (_, one), (_, other) in forks(network, order):
        if ways[one] * ways[other] < 0:
            yield (one, other) if ways[one] < 0 else (other, one)


def _signalled_ways(network: Network) -> list[int]:
    """For each strand, 1 if its main signals are all for trains to the right and -1 if to the left.

    One without signals is judged by the straight track that it is part of.
    """
    own: list[set[int]] = []
    for strand in network.strands:
        joints = [(stop.key[0], stop.key[1]) for stop in strand.stops if stop.kind == "joint"]
        facing = [(joint, strand.way) for joint in joints] + [((b, a), -strand.way) for a, b in joints]
        own.append({way for place, way in facing if (s := network.layout.signal_at.get(place)) and not s.fixed})
    runs, of_run = network.runs(), defaultdict[int, set[int]](set)
    for run, ways in zip(runs, own, strict=True):
        of_run[run] |= ways
    return [sum(ways or of_run[run]) for run, ways in zip(runs, own, strict=True)]
