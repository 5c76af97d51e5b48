"""Lays track out as railways draw it: level runs, joined by slants at the points.

Each link between two pieces is given a direction from left to right. Pieces that follow each other in a straight
line form a run, and each run gets a level. A link that cannot be drawn, as in a loop, is left open and labelled.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

import networkx as nx

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Passage, Points, Section

SLANT = 44
"""How far a slant runs along the plan for each level."""
GAP = 60

Room = Callable[[str, str, int], float]
"""The least distance between the middles of two linked pieces that lie so many levels apart."""


class Placing(NamedTuple):
    """`links` run from left to right. `slanting` holds (piece, neighbour) where the way leaves the piece's level."""

    x: dict[str, float]
    level: dict[str, int]
    links: list[Boundary]
    cut: list[tuple[str, str, int]]
    slanting: set[Boundary]


def _passages(layout: Layout, name: str) -> list[Passage]:
    piece, neighbours = layout.station.named[name], layout.neighbours[name]
    if isinstance(piece, Points | Crossing):
        return list(piece.passages)
    return [Passage(*neighbours[:2])] if len(neighbours) == 2 else []


def _sides(layout: Layout) -> dict[Boundary, int]:
    """For each piece and neighbour, the side on which that lies: -1 or 1."""
    side: dict[Boundary, int] = {}
    ends = [end.name for end in layout.station.every(End) if end.name in layout.neighbours]
    for start in [(name, other) for name in [*ends, *layout.neighbours] for other in layout.neighbours[name]]:
        pending = deque([(start, 1)])
        while pending:
            (name, other), way = pending.popleft()
            if (name, other) not in side:
                side[name, other] = way
                across = [p.other if p.one == other else p.one for p in _passages(layout, name) if other in p[:2]]
                # A piece is settled as a whole, so that a reversing loop is cut between two pieces and not inside one.
                pending.extendleft(((name, far), -way) for far in across)
                pending.append(((other, name), -way))
    return side


def _slanting(layout: Layout) -> set[Boundary]:
    named = layout.station.named
    found: set[Boundary] = set()
    legs = {p.name: p.passages for p in layout.station.every(Points) if p.kind == "points" and p.passages}
    for name, ((tip, normal, _), (_, reverse, _), *third) in legs.items():
        if third:
            found.update([(name, reverse), (name, third[0].other)])
            continue
        # In a ladder the tracks stay level, and the ladder itself slants.
        goes_on = normal in legs and legs[normal][0].one == name
        comes = tip in legs and legs[tip][0].other == name and isinstance(named[legs[tip][1].other], Section)
        found.add((name, normal if (goes_on or comes) and isinstance(named[reverse], Section) else reverse))
    for name in layout.neighbours:
        if len(ways := _passages(layout, name)[:2]) == 2 and getattr(named[name], "kind", "") != "points":
            slanted = [sum((end, name) in found for end in way[:2]) for way in ways]
            for way in ways if min(slanted) == 2 else [ways[slanted[0] <= slanted[1]]]:
                found.update((name, end) for end in way[:2])
    return found


def place(layout: Layout, room: Room) -> Placing:
    side, slanting = _sides(layout), _slanting(layout)
    order: nx.DiGraph[str] = nx.DiGraph()
    order.add_nodes_from(layout.neighbours)
    order.add_edges_from(link for link, way in side.items() if way > 0 and side[link[::-1]] < 0)
    while not nx.is_directed_acyclic_graph(order):
        loop = [(one, other) for one, other, *_ in nx.find_cycle(order)]
        order.remove_edge(*min(loop, key=lambda link: not isinstance(layout.station.named[link[0]], Section)))
    straight: nx.Graph[str] = nx.Graph()
    straight.add_nodes_from(order)
    straight.add_edges_from(link for link in order.edges if link not in slanting and link[::-1] not in slanting)
    run_of = {name: index for index, run in enumerate(nx.connected_components(straight)) for name in run}
    # A slant that comes back to its own run has no other level to go to.
    order.remove_edges_from([(a, b) for a, b in order.edges if run_of[a] == run_of[b] and not straight.has_edge(a, b)])
    x = _spread(order, lambda a, b: room(a, b, (a, b) in slanting or (b, a) in slanting))
    runs = [sorted(run, key=lambda name: (x[name], name)) for run in nx.connected_components(straight)]
    levels = _Levels(layout, runs, x, [link for link in order.edges if not straight.has_edge(*link)], slanting)
    level = levels.choose()
    order.remove_edges_from(_doubled(list(order.edges), level, slanting))
    links = list(order.edges)
    cut = [(a, b, way) for (a, b), way in side.items() if not order.has_edge(a, b) and not order.has_edge(b, a)]
    least = {(a, b): room(a, b, abs(level[a] - level[b])) for a, b in links}
    for height in set(level.values()):
        beside = sorted(
            (index for index, run in enumerate(runs) if level[run[0]] == height), key=levels.reach.__getitem__
        )
        for one, other in pairwise(beside):
            for a, b in product(levels.bounds[one][1], levels.bounds[other][0]):
                slants = SLANT * (abs(level[a] - height) + abs(level[b] - height))
                least[a, b] = max(least.get((a, b), 0), room(a, b, 0) + GAP - slants)
    order.add_edges_from(least)
    return Placing(_spread(order, lambda a, b: least[a, b]), level, links, cut, slanting)


def _doubled(links: list[Boundary], level: dict[str, int], slanting: set[Boundary]) -> list[Boundary]:
    """The slants that would leave a piece in the same direction as a shorter one."""
    taken: set[tuple[str, bool, bool]] = set()
    found = []
    for left, right in sorted(links, key=lambda link: abs(level[link[0]] - level[link[1]])):
        ends = {(a, a == left, level[a] < level[b]) for a, b in ((left, right), (right, left)) if (a, b) in slanting}
        if taken.isdisjoint(ends):
            taken |= ends
        else:
            found.append((left, right))
    return found


def _spread(order: nx.DiGraph[str], room: Callable[[str, str], float]) -> dict[str, float]:
    """All as far left as it can be. Then what has more links to the right than to the left moves up to them."""
    names = list(nx.topological_sort(order))
    x: dict[str, float] = {}
    for name in names:
        x[name] = max((x[before] + room(before, name) for before in order.pred[name]), default=0.0)
    loose: set[str] = set()
    for name in names:
        if all(before in loose and order.out_degree(before) == 1 for before in order.pred[name]):
            loose.add(name)
    for name in reversed(names):
        trailing = (
            order.in_degree(name) > 1
            and order.out_degree(name) == 1
            and order.in_degree(next(iter(order.succ[name]))) > 1
        )
        if order.succ[name] and (name in loose or trailing):
            x[name] = min(x[after] - room(name, after) for after in order.succ[name])
    return x


class _Levels:
    """Puts each run where its slants are short and cross nothing.

    `bounds` has, for each run, the pieces that limit it on the left and on the right: its own ends, and the points
    that it stays level up to. Runs share a level only if the `reach` between those is apart.
    """

    def __init__(
        self,
        layout: Layout,
        runs: list[list[str]],
        x: dict[str, float],
        slants: list[Boundary],
        slanting: set[Boundary],
    ) -> None:
        self.runs, self.x, self.slanting = runs, x, slanting
        self.run_of = {name: index for index, run in enumerate(runs) for name in run}
        self.hints = [hint for hint in layout.station.hints if {hint.upper, hint.lower} <= self.run_of.keys()]
        self.slants: dict[int, list[Boundary]] = defaultdict(list)
        self.span = [[x[run[0]] - 30, x[run[-1]] + 30] for run in runs]
        self.bounds = [([run[0]], [run[-1]]) for run in runs]
        self.sides = {
            (points.name, passage.other): passage.position
            for points in layout.station.every(Points)
            if points.three_way
            for passage in points.passages[1:]
        }
        for link in slants:
            for own, other in (link, link[::-1]):
                self.slants[self.run_of[own]].append(link)
                if (own, other) not in slanting:  # The run stays level up to the slant, which lies at the other piece.
                    span, near = self.span[self.run_of[own]], x[other] + (30 if x[other] < x[own] else -30)
                    span[:] = min(span[0], near), max(span[1], near)
                    self.bounds[self.run_of[own]][own == link[0]].append(other)
        self.reach = [[min(map(x.__getitem__, west)), max(map(x.__getitem__, east))] for west, east in self.bounds]
        self.level: dict[int, int] = {}

    def choose(self) -> dict[str, int]:
        by_size = sorted(
            range(len(self.runs)), key=lambda index: (self.span[index][0] - self.span[index][1], self.runs[index])
        )
        order: list[int] = []
        for first in by_size:
            pending = [first]
            while pending:
                if (run := pending.pop(0)) not in order:
                    order.append(run)
                    pending += sorted(
                        {self.run_of[name] for link in self.slants[run] for name in link}, key=by_size.index
                    )
        for run in order * 3:
            self.level.pop(run, None)
            near = [other for other in self.level if self._overlap(self.span[run], self.span[other], 200)]
            taken = {self.level[other] for other in near if self._meet(run, other)}
            heights = [self.level[other] for other in near] or [0]
            free = [h for h in range(max(heights) + 2, min(heights) - 3, -1) if h not in taken]
            self.level[run] = min(free, key=lambda height: self._cost(run, height, near))
        top = min(self.level.values(), default=0)
        return {name: self.level[run] - top for name, run in self.run_of.items()}

    def _meet(self, one: int, other: int) -> bool:
        return self._overlap(self.span[one], self.span[other], 0) or self._overlap(
            self.reach[one], self.reach[other], 1
        )

    @staticmethod
    def _overlap(one: list[float], other: list[float], margin: float) -> bool:
        return one[0] < other[1] + margin and other[0] < one[1] + margin

    def _cost(self, run: int, height: int, near: list[int]) -> float:
        level = {**self.level, run: height}
        cost = 0.01 * abs(height) + 0.001 * (height < 0)
        rises: dict[str, list[int]] = defaultdict(list)
        for link in dict.fromkeys(link for other in [run, *near] for link in self.slants[other]):
            left, right = (self.run_of[name] for name in link)
            if left not in level or right not in level:
                continue
            low, high = sorted((level[left], level[right]))
            at = [self.x[name] for name, other in (link, link[::-1]) if (name, other) in self.slanting]
            between = (other for other in ([*near] if run in (left, right) else [run]) if low < level[other] < high)
            cost += 10 * sum(self._overlap([min(at) - 25, max(at) + 25], self.span[other], 0) for other in between)
            cost += (high - low if high > low else 100) * (run in (left, right))
            for name, other in (link, link[::-1]):
                falls = level[right] > level[left]
                if (name, other) in self.sides:  # Whichever way the points face, their right leg falls to the right.
                    cost += 200 * (falls != (self.sides[name, other] == "right"))
                elif (name, other) in self.slanting:
                    rises[name].append(1 if falls else -1)
        # A line that crosses another goes on the way it came.
        cost += 20 * sum(len(ways) == 2 and ways[0] != ways[1] or abs(sum(ways)) == 4 for ways in rises.values())
        for hint in self.hints:
            upper, lower = level.get(self.run_of[hint.upper]), level.get(self.run_of[hint.lower])
            cost += 50 * (upper is not None and lower is not None and upper >= lower)
        return cost
