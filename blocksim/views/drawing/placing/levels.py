"""The level of each strand and junction, counted from the top.

It is a linear programme. Strands have to keep the order in which they are stacked. Within that order, a leg has a
price for each level that it lies off its junction, which is high for a straight leg and low for a branch.
"""

from collections import Counter
from collections.abc import Collection, Hashable
from itertools import pairwise
from typing import NamedTuple

from blocksim.views.drawing.geometry import DOWN, LEFT, RIGHT, UP
from blocksim.views.drawing.placing.spacing import Spacing
from blocksim.views.drawing.placing.stacking import StrandStack, sketched_heights
from blocksim.views.drawing.placing.strands import StrandGraph

# What it costs to be one level off.
_PRICE_OF_HINT = 1000
_PRICE_OF_HEIGHT = 100
_PRICE_OF_TIP = 40
_PRICE_OF_LOOP = 30
_PRICE_OF_STRAIGHT_LEG = 24
_PRICE_OF_BRANCH = 4
_PRICE_OF_SKETCH = 2


class Levels(NamedTuple):
    """The levels of junctions and strands."""

    of_node: dict[int, int]
    of_strand: dict[int, int]
    """A strand that is missing here is one slant from end to end, as a crossover is."""

    def slope(self, graph: StrandGraph, junction: int, strand: int) -> int:
        """Returns whether a strand goes up or down as it leaves a junction, or 0 if it is level."""
        if strand in self.of_strand:
            to = self.of_strand[strand]
        else:
            left, right = graph.strands[strand].left, graph.strands[strand].right
            to = self.of_node[right if junction == left else left]
        if to == self.of_node[junction]:
            return 0
        return DOWN if to > self.of_node[junction] else UP


def levels_of(graph: StrandGraph, stack: StrandStack, kept_level: Collection[int]) -> Levels:
    """Returns the cheapest levels. The strands that are `kept_level` get one even if they could do without."""
    slants = _slanting_crossovers(graph, stack, kept_level)
    levels = _LevelProgramme(graph, stack, slants).solve()
    for number in range(len(graph.strands)):
        if _may_slant(graph, number, kept_level) and _continues_a_slant(graph, levels, number):
            del levels.of_strand[number]
    return levels


def _may_slant(graph: StrandGraph, number: int, kept_level: Collection[int]) -> bool:
    strand = graph.strands[number]
    fits = len(strand.pieces) < 2 and all(fixture.fits_a_slant for fixture in strand.fixtures)
    return fits and number not in kept_level


def _slanting_crossovers(graph: StrandGraph, stack: StrandStack, kept_level: Collection[int]) -> dict[int, int]:
    """Returns the crossovers that need no level, and whether each goes up or down from left to right."""
    slopes = {}
    for number, strand in enumerate(graph.strands):
        if not (_may_slant(graph, number, kept_level) and graph.is_crossover(number)):
            continue
        leaving = stack.legs(graph, strand.left, RIGHT)
        arriving = stack.legs(graph, strand.right, LEFT)
        if len(leaving) > 1 and len(arriving) > 1:
            if number == leaving[-1] == arriving[0]:
                slopes[number] = DOWN
            elif number == leaving[0] == arriving[-1]:
                slopes[number] = UP
    return slopes


def _continues_a_slant(graph: StrandGraph, levels: Levels, number: int) -> bool:
    """Tells whether a branch runs into the tip of points and on through them with the same slope, as in a ladder.

    Such a strand needs no level part.
    """
    strand = graph.strands[number]
    if number not in levels.of_strand or not {strand.left, strand.right} <= levels.of_node.keys():
        return False
    for side in (RIGHT, LEFT):
        first, second = strand.end(-side), strand.end(side)
        slope = levels.slope(graph, first, number)
        branches = slope and len(graph.nodes[first].strands[side]) == 2 and not graph.must_stay_level(first, number)
        meets_tip = graph.nodes[second].strands[-side] == [number] and levels.slope(graph, second, number) == 0
        onward = sorted(levels.slope(graph, second, leg) for leg in graph.nodes[second].strands[side])
        if branches and meets_tip and onward == sorted([0, slope]):
            return True
    return False


def _junction(node: int) -> Hashable:
    """Returns what stands for a junction in the programme. A strand stands there by its bare number."""
    return "junction", node


class _LevelProgramme:
    """The demands on the levels. `slants` has the slope of each strand that gets no level."""

    def __init__(self, graph: StrandGraph, stack: StrandStack, slants: dict[int, int]) -> None:
        self._graph = graph
        self._stack = stack
        self._slants = slants
        self._spacing = Spacing()

    def solve(self) -> Levels:
        graph = self._graph
        self._add_strands()
        self._keep_stacked()
        for number, node in enumerate(graph.nodes):
            if node.kind == "junction":
                self._keep_between_passing_strands(number)
                self._keep_legs_near(number, LEFT)
                self._keep_legs_near(number, RIGHT)
            elif node.kind == "bend":
                self._spacing.together(node.all_strands[0], node.all_strands[1], _PRICE_OF_BRANCH)
        self._follow_hints()
        if graph.sketch:
            self._follow_sketch()
        else:
            self._prevent_drift()
        level = self._spacing.solve()
        return Levels(
            {number: level[_junction(number)] for number in graph.junctions.values()},
            {number: level[number] for number in range(len(graph.strands)) if number not in self._slants},
        )

    def _with_a_level(self, strands: list[int]) -> list[int]:
        return [strand for strand in strands if strand not in self._slants]

    def _add_strands(self) -> None:
        """Makes each strand known. A slant instead keeps its two junctions at least one level apart, and no more."""
        for number, strand in enumerate(self._graph.strands):
            if number not in self._slants:
                self._spacing.add(number)
                continue
            upper, lower = _junction(strand.left), _junction(strand.right)
            if self._slants[number] == UP:
                upper, lower = lower, upper
            self._spacing.apart(upper, lower, 1)
            self._spacing.close(upper, lower, 2 * _PRICE_OF_BRANCH)

    def _keep_stacked(self) -> None:
        neighbours: dict[tuple[int, int], None] = {}
        for sides in self._stack.beside.values():
            for strands in sides.values():
                neighbours.update(dict.fromkeys(pairwise(self._with_a_level(strands))))
        for above, below in neighbours:
            self._spacing.apart(above, below, 1)

    def _keep_between_passing_strands(self, number: int) -> None:
        node = self._graph.nodes[number]
        abreast = self._stack.beside[number][RIGHT if node.anchor in node.strands[RIGHT] else LEFT]
        own = abreast.index(node.anchor)
        above = [strand for strand in self._with_a_level(abreast[:own]) if strand not in node.all_strands]
        below = [strand for strand in self._with_a_level(abreast[own:]) if strand not in node.all_strands]
        if above:
            self._spacing.apart(above[-1], _junction(number), 1)
        if below:
            self._spacing.apart(_junction(number), below[0], 1)

    def _keep_legs_near(self, number: int, side: int) -> None:
        """Prices the distance of each leg from its junction, which lies between the highest leg and the lowest."""
        graph = self._graph
        legs = self._stack.legs(graph, number, side)
        for leg in self._with_a_level(legs):
            if graph.branches_off(number, leg):
                price = _PRICE_OF_BRANCH
            else:
                price = _PRICE_OF_STRAIGHT_LEG if len(legs) > 1 else _PRICE_OF_TIP
            self._spacing.together(_junction(number), leg, price)
            if len(legs) == 1:
                continue
            must_slant = len(legs) > 2 or (graph.nodes[number].is_diamond and graph.branches_off(number, leg))
            least = 1 if must_slant else 0
            if leg == legs[0]:
                self._spacing.apart(leg, _junction(number), least)
            elif leg == legs[-1]:
                self._spacing.apart(_junction(number), leg, least)

    def _follow_hints(self) -> None:
        """Adds the demands of `draw … above`."""
        graph = self._graph
        items: dict[str, Hashable] = {name: _junction(number) for name, number in graph.junctions.items()}
        items.update((name, strand) for name, strand in graph.strand_of.items() if strand not in self._slants)
        for hint in graph.layout.station.hints:
            if hint.upper in items and hint.lower in items:
                self._spacing.apart(items[hint.upper], items[hint.lower], 1, _PRICE_OF_HINT)

    def _follow_sketch(self) -> None:
        """Asks that strands of one height in the sketch share a level, and that the heights keep their order."""
        heights = {
            strand: round(y)
            for strand, y in sketched_heights(self._graph).items()
            if self._graph.strands[strand].pieces and strand not in self._slants
        }
        for strand, height in heights.items():
            self._spacing.together(strand, ("height", height), _PRICE_OF_SKETCH)
        for upper, lower in pairwise(sorted(set(heights.values()))):
            self._spacing.apart(("height", upper), ("height", lower), 0, 4 * _PRICE_OF_SKETCH)

    def _prevent_drift(self) -> None:
        """Keeps a long line from going downstairs, by pricing loops with uneven ends and the height of the whole.

        A loop that is straight on one track at one end and on the other at the other would shift the line by a level.
        """
        graph = self._graph
        between = Counter((strand.left, strand.right) for strand in graph.strands)
        for (left, right), count in between.items():
            ends = graph.nodes[left], graph.nodes[right]
            if count > 1 and all(end.kind == "junction" and not end.is_diamond for end in ends):
                self._spacing.together(_junction(left), _junction(right), _PRICE_OF_LOOP)
        for number in sorted(graph.junctions.values()):
            self._spacing.apart("top", _junction(number), 0)
            self._spacing.apart(_junction(number), "bottom", 0)
        widest = max(len(strands) for sides in self._stack.beside.values() for strands in sides.values())
        self._spacing.apart("bottom", "top", -widest - 2, _PRICE_OF_HEIGHT)
