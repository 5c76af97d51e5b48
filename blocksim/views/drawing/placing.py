"""Where each piece of track lies on the plan.

The steps are those of Luteberget and others (2019): which way the tracks run (facing.py), their order along the plan
(ordering.py) and across it (stacking.py), and then the least levels and lengths that keep these orders.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from math import cos, pi, sin
from random import Random
from typing import NamedTuple

from blocksim.station.layout import Layout
from blocksim.views.drawing.facing import Chain, chains_of
from blocksim.views.drawing.lengths import BEND, Lengths
from blocksim.views.drawing.levels import levels_of
from blocksim.views.drawing.network import Network, Stop
from blocksim.views.drawing.ordering import best_stacking, is_too_wide, natural_order, with_short_sidings
from blocksim.views.drawing.sketch import sketch_of
from blocksim.views.drawing.stacking import Stack, Stacking
from blocksim.views.drawing.svg import Point
from blocksim.views.drawing.trackside import Stops

_EFFORT = 250_000
"""Counted in clauses and conflicts, not in time, so that a station always gets the same plan."""
_PER_STRAND = 100
"""What it is worth to find the facings and levels."""
_FACINGS = 24
_CROSSINGS = 300
_ARC = [(sin(pi * n / 12), 1 - cos(pi * n / 12)) for n in range(7)]

Course = list[tuple[Point, Stop | None]]


class TooTangled(Exception):
    """Its text is the cause."""


class _Draft(NamedTuple):
    """`faults` counts crossings and departures from the sketch."""

    faults: int
    sprawl: int
    network: Network
    stack: Stack


def arranged(layout: Layout, stops: Stops, keep_right: bool) -> tuple[Network, Stack]:
    """Where the track bends back, the bends are tried in other places: for fewer crossings, then for shorter slants."""
    sketch, chance = sketch_of(layout), Random(0)
    tried: list[list[Chain]] = []
    best, work, cause = None, 0, "too many tracks would lie side by side"
    for attempt in range(_FACINGS):
        if (chains := chains_of(layout, sketch, chance if attempt else None)) in tried:
            continue
        tried.append(chains)
        network = Network(layout, sketch, chains, stops.along)
        if is_too_wide(network, natural_order(network)):
            break
        stacking, more = best_stacking(network, keep_right, chance, _EFFORT // (8 if attempt else 2))
        work += more + _PER_STRAND * len(network.strands)
        if len(stacking.crossed) > _CROSSINGS:
            cause = f"tracks would cross in more than {_CROSSINGS} places"
        elif not best or stacking.faults <= best.faults:
            stack = stacking.settled()
            draft = _Draft(stacking.faults, _sprawl(network, stack), network, stack)
            best = min(best or draft, draft, key=lambda draft: draft[:2])
        stacking.close()
        if work > _EFFORT or not any(chain.bends for chain in chains) or (sketch and not stacking.faults):
            break
    if not best:
        raise TooTangled(cause)
    return best.network, best.stack if sketch or work > _EFFORT else _tidied(best, keep_right)


def _tidied(draft: _Draft, keep_right: bool) -> Stack:
    if (order := with_short_sidings(draft.network, draft.stack)) == draft.stack.order:
        return draft.stack
    stacking = Stacking(draft.network, order, keep_right)
    stack = stacking.settled() if stacking.faults <= draft.faults else draft.stack
    stacking.close()
    return stack


def _sprawl(network: Network, stack: Stack) -> int:
    """The levels that slants have to pass, and a price for each bend and each level."""
    if not (bends := sum(node.kind == "bend" for node in network.nodes)):
        return 0
    levels, passed = levels_of(network, stack, ()), 0
    for number, strand in enumerate(network.strands):
        own = (levels.of_node.get(strand.left), levels.of_strand.get(number), levels.of_node.get(strand.right))
        passed += sum(abs(one - other) for one, other in pairwise(level for level in own if level is not None))
    return passed + 3 * bends + 2 * len(set(levels.of_strand.values()))


class Placing:
    """`ways` has the line from each piece to the joint with each neighbour.

    `stops` has all else that stands along the track: each with its place, and 1 if its key reads to the right there.
    `slants` has the line of each strand without a level, and `on_slants` the strand of each section on one.
    `shelved` strands are given a level.
    """

    def __init__(self, network: Network, stack: Stack, stops: Stops, pitch: int, shelved: Collection[int]) -> None:
        self._network, self._pitch = network, pitch
        levels = levels_of(network, stack, shelved)
        self._lengths = Lengths(network, stack, levels, stops.name_width)
        self.at: dict[str, Point] = {
            name: (self._lengths.x[node], levels.of_node[node] * pitch) for name, node in network.junctions.items()
        }
        self.on_slants = {name: strand for name, strand in network.strand_of.items() if strand not in levels.of_strand}
        self.slants = {
            number: [self._scaled(corner) for corner in self._lengths.laid(number).line]
            for number in range(len(network.strands))
            if number not in levels.of_strand
        }
        self.ways: dict[str, dict[str, list[Point]]] = defaultdict(dict)
        self.stops: list[tuple[Stop, Point, int]] = []
        for chain, strands in zip(network.chains, network.courses, strict=True):
            self._split(chain.pieces, self._course(strands))

    @property
    def level(self) -> dict[str, float]:
        return {name: y / self._pitch for name, (_, y) in self.at.items()}

    def _scaled(self, point: Point) -> Point:
        return round(point[0], 1), round(point[1] * self._pitch, 1)

    def _course(self, strands: list[int]) -> Course:
        """The corners and stops of a chain, in its order."""
        course: Course = []
        for number in strands:
            strand, laid = self._network.strands[number], self._lengths.laid(number)
            stops = [(self._scaled(spot), stop) for spot, stop in zip(laid.stops, strand.stops, strict=False)]
            self.stops += [(stop, spot, strand.way) for spot, stop in stops]
            own: Course = [*((self._scaled(corner), None) for corner in laid.line), *stops]
            own = sorted(own, key=lambda entry: entry[0][0])[:: strand.way]
            if course:
                course += [(corner, None) for corner in _bend(course[-1][0], own[0][0], -strand.way)]
            course += own
        return course

    def _split(self, pieces: tuple[str, ...], course: Course) -> None:
        cuts = [index for index, (_, stop) in enumerate(course) if stop and stop.kind in ("piece", "joint")]
        cuts = [0] * (pieces[0] in self._network.junctions) + cuts
        cuts += [len(course) - 1] * (pieces[-1] in self._network.junctions)
        parts = [[spot for spot, _ in course[start : end + 1]] for start, end in pairwise(cuts)]
        for (one, other), out, back in zip(pairwise(pieces), parts[::2], parts[1::2], strict=True):
            self.ways[one][other], self.ways[other][one] = _corners(out), _corners(back[::-1])
            self.at[one], self.at[other] = out[0], back[-1]


def _bend(start: Point, end: Point, way: int) -> list[Point]:
    down = 1 if end[1] > start[1] else -1
    leaving = [(start[0] + BEND * way * x, start[1] + BEND * down * y) for x, y in _ARC]
    arriving = [(end[0] + BEND * way * x, end[1] - BEND * down * y) for x, y in reversed(_ARC)]
    return [(round(x, 1), round(y, 1)) for x, y in leaving + arriving]


def _corners(line: list[Point]) -> list[Point]:
    """Without the points that lie on a level between two others."""
    line = list(dict.fromkeys(line))
    inner = (b for a, b, c in zip(line, line[1:], line[2:], strict=False) if not a[1] == b[1] == c[1])
    return [line[0], *inner, line[-1]]
