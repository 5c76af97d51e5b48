"""The level of each strand and junction: in their order, with straight tracks level and slants short."""

from collections import Counter
from collections.abc import Collection, Hashable
from itertools import pairwise
from typing import NamedTuple

from blocksim.views.drawing.network import Network
from blocksim.views.drawing.spacing import Spacing
from blocksim.views.drawing.stacking import Stack, sketched_heights

_TIP, _STRAIGHT, _BRANCH, _SKETCHED, _STATED, _LOOP, _TOO_HIGH = 40, 24, 4, 2, 1000, 30, 100
"""What it costs to be a level off."""


class Levels(NamedTuple):
    """A strand without a level is one slant from end to end, as a crossover is."""

    of_node: dict[int, int]
    of_strand: dict[int, int]


def legs(network: Network, stack: Stack, node: int, side: int) -> list[int]:
    """From the top down."""
    return [strand for strand in stack.beside[node][side] if strand in network.nodes[node].strands[side]]


def _crossovers(network: Network, stack: Stack, shelved: Collection[int]) -> dict[int, int]:
    """The strands that need no level, with 1 if they fall to the right and -1 if they rise."""
    found = {}
    for number, strand in enumerate(network.strands):
        if _slim(network, number, shelved) and {(strand.left, number), (strand.right, number)} <= network.branching:
            left, right = legs(network, stack, strand.left, 1), legs(network, stack, strand.right, -1)
            if left[1:] and right[1:] and number == left[-1] == right[0]:
                found[number] = 1
            elif left[1:] and right[1:] and number == left[0] == right[-1]:
                found[number] = -1
    return found


def _slim(network: Network, number: int, shelved: Collection[int]) -> bool:
    strand = network.strands[number]
    return number not in shelved and len(strand.pieces) < 2 and all(stop.slim for stop in strand.stops)


def levels_of(network: Network, stack: Stack, shelved: Collection[int]) -> Levels:
    """The `shelved` strands get a level even if they could do without."""
    spacing, slants = Spacing(), _crossovers(network, stack, shelved)
    for number, strand in enumerate(network.strands):
        if number in slants:
            upper, lower = (("node", node) for node in strand[:2][:: slants[number]])
            spacing.apart(upper, lower, 1)
            spacing.apart(lower, upper, 0, 2 * _BRANCH)
        else:
            spacing.add(number)
    neighbours = {
        pair: None
        for sides in stack.beside.values()
        for strands in sides.values()
        for pair in pairwise(strand for strand in strands if strand not in slants)
    }
    for above, below in neighbours:
        spacing.apart(above, below, 1)
    for number, node in enumerate(network.nodes):
        if node.kind == "junction":
            _junction(network, stack, number, slants, spacing)
        elif node.kind == "bend":
            spacing.together(node.every[0], node.every[1], _BRANCH)
    _as_drawn(network, slants, spacing)
    if not network.sketch:
        _without_drift(network, stack, spacing)
    level = spacing.solve()
    of_node = {number: level["node", number] for number in network.junctions.values()}
    levels = Levels(of_node, {n: level[n] for n in range(len(network.strands)) if n not in slants})
    _straighten_ladders(network, levels, shelved)
    return levels


def _junction(network: Network, stack: Stack, number: int, slants: Collection[int], spacing: Spacing) -> None:
    node, own = network.nodes[number], ("node", number)
    around = stack.beside[number][1 if node.anchor in node.strands[1] else -1]
    at = around.index(node.anchor)
    above, below = ([s for s in part if s not in node.every and s not in slants] for part in (around[:at], around[at:]))
    for strand in above[-1:]:
        spacing.apart(strand, own, 1)
    for strand in below[:1]:
        spacing.apart(own, strand, 1)
    for side in (-1, 1):
        strands = legs(network, stack, number, side)
        for strand in (strand for strand in strands if strand not in slants):
            price = _BRANCH if (number, strand) in network.branching else _STRAIGHT if strands[1:] else _TIP
            spacing.together(own, strand, price)
            slants_off = len(strands) > 2 or (node.is_diamond and not network.keeps_level(number, strand))
            if strands[1:] and strand == strands[0]:
                spacing.apart(strand, own, int(slants_off))
            elif strands[1:] and strand == strands[-1]:
                spacing.apart(own, strand, int(slants_off))


def _without_drift(network: Network, stack: Stack, spacing: Spacing) -> None:
    """A loop that is straight on one track at one end and on the other at the other would lead the line downstairs."""
    junctions = set(network.junctions.values())
    for (left, right), count in Counter(strand[:2] for strand in network.strands).items():
        if (
            count > 1
            and {left, right} <= junctions
            and not (network.nodes[left].is_diamond or network.nodes[right].is_diamond)
        ):
            spacing.together(("node", left), ("node", right), _LOOP)
    for number in sorted(junctions):
        spacing.apart("top", ("node", number), 0)
        spacing.apart(("node", number), "bottom", 0)
    widest = max(len(strands) for sides in stack.beside.values() for strands in sides.values())
    spacing.apart("bottom", "top", -widest - 2, _TOO_HIGH)


def _as_drawn(network: Network, slants: Collection[int], spacing: Spacing) -> None:
    """`draw … above`, and the heights of the sketch: what is level there, or lower, should be so here."""
    items: dict[str, Hashable] = {name: ("node", number) for name, number in network.junctions.items()}
    items.update((name, number) for name, number in network.strand_of.items() if number not in slants)
    for hint in network.layout.station.hints:
        if hint.upper in items and hint.lower in items:
            spacing.apart(items[hint.upper], items[hint.lower], 1, _STATED)
    heights = {n: round(y) for n, y in sketched_heights(network).items() if network.strands[n].pieces}
    heights = {number: height for number, height in heights.items() if number not in slants}
    for number, height in heights.items():
        spacing.together(number, ("height", height), _SKETCHED)
    for upper, lower in pairwise(sorted(set(heights.values()))):
        spacing.apart(("height", upper), ("height", lower), 0, 4 * _SKETCHED)


def slope(network: Network, levels: Levels, node: int, strand: int) -> int:
    """1 if a strand falls as it leaves a junction, -1 if it rises, and 0 if it is level."""
    left, right = network.strands[strand][:2]
    to = levels.of_strand[strand] if strand in levels.of_strand else levels.of_node[left + right - node]
    return (to > levels.of_node[node]) - (to < levels.of_node[node])


def _straighten_ladders(network: Network, levels: Levels, shelved: Collection[int]) -> None:
    """A branch that runs into the tip of points, and on through them with the same slope, needs no level part."""
    for number, strand in enumerate(network.strands):
        ends = {strand.left, strand.right}
        if number in levels.of_strand and ends <= levels.of_node.keys() and _slim(network, number, shelved):
            for fork, tip, side in ((strand.left, strand.right, 1), (strand.right, strand.left, -1)):
                falls, onward = slope(network, levels, fork, number), network.nodes[tip].strands[side]
                if (
                    len(network.nodes[fork].strands[side]) == 2
                    and network.nodes[tip].strands[-side] == [number]
                    and slope(network, levels, tip, number) == 0
                    and falls
                    and not network.keeps_level(fork, number)
                    and sorted(slope(network, levels, tip, leg) * falls for leg in onward) == [0, 1]
                ):
                    del levels.of_strand[number]
                    break
