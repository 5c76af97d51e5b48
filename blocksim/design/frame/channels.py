"""Lays the bars of a frame in as few channels as can be found.

In one channel, each edge of a tappet has room for one dog, and a swinger takes both. Only so many bridles can pass a
tappet side by side. A bar can be turned round, so that its dogs change edges.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from math import ceil
from typing import NamedTuple

from pysat.card import CardEnc, EncType

from blocksim.base.diagnostics import Diagnostic, InputError, listed
from blocksim.design.frame.bars import Bar
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.packing import Placed, pack

LEFT, RIGHT = -1, 1


class Edge(NamedTuple):
    """The left or right edge of the tappet at a place."""

    place: int
    side: int

    @property
    def order(self) -> int:
        """Counts edges and the middles of tappets from the left."""
        return 3 * self.place + self.side


class Bridle(NamedTuple):
    """One piece of a bar, with the edges at which it has a dog, and those at which it butts on a swinger."""

    dogs: tuple[Edge, ...]
    butts: tuple[Edge, ...] = ()
    lane: int = 0
    """Which of the bridles of its channel it is, counted from 0."""

    @property
    def start(self) -> Edge:
        return min((*self.dogs, *self.butts))

    @property
    def end(self) -> Edge:
        return max((*self.dogs, *self.butts))


class LaidBar(NamedTuple):
    """A bar in its channel, which is counted from 1."""

    bar: Bar
    channel: int
    bridles: tuple[Bridle, ...]


def bridles_of(frame: Frame, bar: Bar) -> list[Bridle]:
    """Returns the pieces of a bar. A dog on the right of its tappet pushes its piece to the right, into a swinger."""
    left = tuple(Edge(frame.levers[dog.lever].place, LEFT) for dog in bar.left)
    right = tuple(Edge(frame.levers[dog.lever].place, RIGHT) for dog in bar.right)
    places = [frame.levers[swinger.lever].place for swinger in bar.swingers]
    if not places:
        return [Bridle((*left, *right))]
    between = [Bridle((), (Edge(one, RIGHT), Edge(other, LEFT))) for one, other in pairwise(places)]
    return [Bridle(right, (Edge(places[0], LEFT),)), *between, Bridle(left, (Edge(places[-1], RIGHT),))]


def fewest_channels(frame: Frame, bars: list[Bar], most_bridles: int) -> list[LaidBar]:
    """Returns the bars by channel and from the left."""
    packing = pack(_Tray(frame, bars, most_bridles))
    channels = [[bars[number].turned() if way else bars[number] for number, way in own] for own in packing]
    channels.sort(key=lambda own: min(bridle.start for bar in own for bridle in bridles_of(frame, bar)))
    return [bar for number, own in enumerate(channels, start=1) for bar in _in_lanes(frame, own, number)]


def _in_lanes(frame: Frame, bars: list[Bar], channel: int) -> list[LaidBar]:
    """Gives each bridle the first lane that is free, going from the left. That needs no more than lie side by side."""
    pieces = sorted(
        ((bridle, bar) for bar in bars for bridle in bridles_of(frame, bar)), key=lambda pair: pair[0].start
    )
    last: list[tuple[Edge, Bar]] = []
    laid: dict[Bar, list[Bridle]] = defaultdict(list)
    for bridle, bar in pieces:
        is_free = (end < bridle.start if own == bar else end.place < bridle.start.place for end, own in last)
        lane = next((number for number, free in enumerate(is_free) if free), len(last))
        last[lane : lane + 1] = [(bridle.end, bar)]
        laid[bar].append(bridle._replace(lane=lane))
    return [LaidBar(bar, channel, tuple(bridles)) for bar, bridles in laid.items()]


class _Shape(NamedTuple):
    """The room that a bar takes, one way round."""

    edges: frozenset[Edge]
    load: dict[int, int]
    """For the place of each tappet that it reaches, how many of its bridles lie side by side there."""


def _shape_of(bridles: list[Bridle]) -> _Shape:
    passing = Counter(order for bridle in bridles for order in range(bridle.start.order, bridle.end.order + 1))
    load: dict[int, int] = {}
    for order, count in passing.items():
        place = (order + 1) // 3
        load[place] = max(count, load.get(place, 0))
    return _Shape(frozenset(edge for bridle in bridles for edge in (*bridle.dogs, *bridle.butts)), load)


class _Tray:
    """Bars, as things to pack into channels."""

    def __init__(self, frame: Frame, bars: list[Bar], most_bridles: int) -> None:
        self.count, self._most = len(bars), most_bridles
        self._shapes: dict[Placed, _Shape] = {}
        for number, bar in enumerate(bars):
            shapes = [_shape_of(bridles_of(frame, each)) for each in (bar, bar.turned())]
            if (needed := min(max(shape.load.values()) for shape in shapes)) > most_bridles:
                levers = listed(frame.levers[term.lever].number for term in (*bar.left, *bar.right, *bar.swingers))
                message = f"the conditional lock between {levers} needs {needed} bridles side by side"
                raise InputError(Diagnostic("too-few-bridles", message, suggestion=f"say --bridles {needed}"))
            if max(shapes[0].load.values()) > most_bridles:  # A new channel takes a bar as it is.
                bars[number], shapes = bar.turned(), shapes[::-1]
            self._shapes[number, False], self._shapes[number, True] = shapes

    def fits(self, thing: Placed, others: Sequence[Placed]) -> bool:
        own, shapes = self._shapes[thing], [self._shapes[other] for other in others]
        if not all(own.edges.isdisjoint(shape.edges) for shape in shapes):
            return False
        return all(
            count + sum(shape.load.get(place, 0) for shape in shapes) <= self._most for place, count in own.load.items()
        )

    def at_least(self) -> tuple[int, list[int]]:
        edges = Counter(edge.place for thing in range(self.count) for edge in self._shapes[thing, False].edges)
        load: Counter[int] = Counter()
        for thing in range(self.count):
            one, other = self._shapes[thing, False].load, self._shapes[thing, True].load
            load.update({place: min(count, other.get(place, 0)) for place, count in one.items()})
        apart: list[int] = []
        for thing in sorted(range(self.count), key=lambda thing: -len(self._shapes[thing, False].edges)):
            ways = [(one, other) for one in (False, True) for other in (False, True)]
            if not any(self.fits((thing, one), [(taken, other)]) for taken in apart for one, other in ways):
                apart.append(thing)
        by_edges, by_load = max(edges.values(), default=0) / 2, max(load.values(), default=0) / self._most
        return max(ceil(by_edges), ceil(by_load), len(apart)), apart

    def clauses(self, inside: dict[Placed, int], top: int) -> tuple[list[list[int]], int]:
        at_edge: dict[Edge, list[int]] = defaultdict(list)
        passing: dict[int, list[int]] = defaultdict(list)
        for placed, variable in inside.items():
            for edge in self._shapes[placed].edges:
                at_edge[edge].append(variable)
            for place, count in self._shapes[placed].load.items():
                passing[place] += [variable] * count
        clauses = [[-one, -other] for own in at_edge.values() for one, other in combinations(own, 2)]
        for variables in passing.values():
            if len(variables) > self._most:
                counter = CardEnc.atmost(variables, self._most, top, encoding=EncType.seqcounter)
                clauses += counter.clauses
                top = max(top, counter.nv)
        return clauses, top
