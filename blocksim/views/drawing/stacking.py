"""Which track lies above which, with the fewest crossings, for one order of the nodes from left to right.

After Luteberget and others, "Automated drawing of railway schematics using numerical optimization in SAT" (2019), but
only the order is left to the solver, and only for strands that are side by side. So a long line costs no more than
its stations. The fewest crossings are found by the MSU3 method, within a number of conflicts.
"""

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import combinations, product
from statistics import median
from typing import NamedTuple

from pysat.card import ITotalizer
from pysat.solvers import Solver

from blocksim.station.track import Crossing, Points
from blocksim.views.drawing.network import Network, Node
from blocksim.views.drawing.sketch import bearing
from blocksim.views.drawing.track_order import Custom, customs, forks

Wish = list[list[int]]
"""Clauses that are granted together or not at all."""

_CONFLICTS = 2000
_CORES = 12
_PROPAGATIONS = 10_000_000
"""What the solver may spend on crossings. Customs get three times as much."""


class Stack(NamedTuple):
    """`beside` has the strands that pass each node or meet in it, from the top down, on its left (-1) and right (1)."""

    order: list[int]
    beside: dict[int, dict[int, list[int]]]


class Stacking:
    """`crossed` lists a node and a strand that one of its legs crosses. `work` counts the clauses and conflicts."""

    def __init__(self, network: Network, order: list[int], keep_right: bool) -> None:
        self.network, self.order, self.keep_right = network, order, keep_right
        self._pairs: dict[tuple[int, int], int] = {}
        self._passing: dict[int, list[int]] = {}
        self._top = self.work = 0
        self._model: list[int] = []
        self._allowance = _PROPAGATIONS
        self._solver = Solver(name="glucose4")
        self._sweep()
        for wish in self._stated():
            self._grant(wish)
        straight = list(self._uncrossed())
        wishes = [wish for _, wish in straight] + list(self._forks_as_sketched())
        self._grant_most(wishes)
        self.faults = sum(not self._holds(wish) for wish in wishes)
        self.crossed = [place for place, wish in straight if not self._holds(wish)]

    def close(self) -> None:
        self._solver.delete()

    def settled(self) -> Stack:
        """What is still open is decided by the sketch, and then by custom."""
        self._allowance = self._solver.accum_stats()["propagations"] + 3 * _PROPAGATIONS
        for wish in [
            *self._as_sketched(),
            *map(self._alike_or_above, customs(self.network, self.order, self.keep_right)),
        ]:
            self._grant(wish)
        downwards = cmp_to_key(self._compared)
        beside = {
            number: {side: sorted(self._passing[number] + own, key=downwards) for side, own in node.strands.items()}
            for number, node in enumerate(self.network.nodes)
        }
        return Stack(self.order, beside)

    def _alike_or_above(self, custom: Custom) -> Wish:
        if not all(self._side_by_side(*pair) for pair in custom):
            return []
        first, *second = (self._above(*pair) for pair in custom)
        return _alike(first, *second) if second else [[first]]

    def _compared(self, one: int, other: int) -> int:
        return -1 if self._true(self._above(one, other)) else 1

    def _fresh(self) -> int:
        self._top += 1
        return self._top

    def _above(self, one: int, other: int) -> int:
        return self._pairs[one, other] if one < other else -self._pairs[other, one]

    def _side_by_side(self, one: int, other: int) -> bool:
        return (min(one, other), max(one, other)) in self._pairs

    def _add(self, clauses: Wish) -> None:
        self.work += len(clauses)
        self._solver.append_formula(clauses)

    def _sweep(self) -> None:
        """Strands that are side by side are in some order, and the legs of a node spread from it."""
        present: list[int] = []
        for number in self.order:
            node = self.network.nodes[number]
            present = [strand for strand in present if strand not in node.strands[-1]]
            self._passing[number] = list(present)
            for new in node.strands[1]:
                self._pairs.update(((min(new, old), max(new, old)), self._fresh()) for old in present)
                over = {old: self._above(new, old) for old in present}
                for one, other in combinations(present, 2):
                    circle = [over[one], self._above(one, other), -over[other]]
                    self._add([circle, [-literal for literal in circle]])
                present.append(new)
            for legs, passing in product(node.strands.values(), self._passing[number]):
                if legs[1:] and node.anchor not in legs:
                    clause = [self._above(node.anchor, passing), *(-self._above(leg, passing) for leg in legs)]
                    self._add([clause, [-literal for literal in clause]])
            self._add(self._diamond(node))
        self._solver.solve()
        self._model = self._solver.get_model() or []

    def _diamond(self, node: Node) -> Wish:
        """The track that comes in above goes out below."""
        piece = self.network.layout.station.named.get(node.name)
        if not isinstance(piece, Points | Crossing) or not node.is_diamond:
            return []
        (a, b), (c, d) = (
            sorted((node.legs[way.one], node.legs[way.other]), key=node.every.index) for way in piece.passages[:2]
        )
        return _alike(self._above(a, c), self._above(d, b))

    def _true(self, literal: int) -> bool:
        return (abs(literal) <= len(self._model) and self._model[abs(literal) - 1] > 0) == (literal > 0)

    def _holds(self, wish: Wish) -> bool:
        return all(any(map(self._true, clause)) for clause in wish)

    def _switch(self, wish: Wish) -> int:
        switch = self._fresh()
        self._add([[-switch, *clause] for clause in wish])
        return switch

    def _solve(self, assumed: list[int]) -> bool | None:
        before = self._solver.accum_stats()
        if before["propagations"] > self._allowance:
            return None
        self._solver.conf_budget(_CONFLICTS)
        answer: bool | None = self._solver.solve_limited(assumed)
        self.work += 5 * (self._solver.accum_stats()["conflicts"] - before["conflicts"]) + len(assumed) // 20
        if answer:
            self._model = self._solver.get_model()
        return answer

    def _grant(self, wish: Wish) -> None:
        if self._holds(wish) or self._solve([self._switch(wish)]):
            self._add(wish)

    def _grant_most(self, wishes: list[Wish]) -> None:
        firm = {self._switch(wish): wish for wish in wishes}
        doubtful: list[int] = []
        limit: list[int] = []
        allowed = 0
        while not (answer := self._solve([*firm, *limit])) and (answer is False or limit):
            core = self._solver.get_core() if answer is False else []
            doubtful += [-switch for switch in core or () if firm.pop(switch, None)]
            allowed = allowed + 1 if answer is False else _CORES
            limit = self._at_most(allowed, doubtful) if allowed < _CORES else []
        for wish in sorted(wishes, key=lambda wish: not self._holds(wish)):
            self._grant(wish)

    def _at_most(self, allowed: int, literals: list[int]) -> list[int]:
        with ITotalizer(literals, ubound=allowed, top_id=self._top) as count:
            self._add(count.cnf.clauses)
            self._top = max(self._top, count.top_id)
            return [-bound for bound in count.rhs[allowed:]]

    def _uncrossed(self) -> Iterator[tuple[tuple[int, int], Wish]]:
        for number in self.order:
            node = self.network.nodes[number]
            for leg, passing in product(node.every, self._passing[number]):
                if leg != node.anchor:
                    yield (number, passing), _alike(self._above(leg, passing), self._above(node.anchor, passing))

    def _stated(self) -> Iterator[Wish]:
        """The order of the legs of three-way points, and `draw … above`."""
        network = self.network
        for points in network.layout.station.every(Points):
            if points.three_way and points.name in network.junctions:
                node = network.nodes[network.junctions[points.name]]
                normal, left, right = (node.legs[passage.other] for passage in points.passages)
                if len({normal, left, right}) == 3:
                    yield _alike(self._above(left, normal), self._above(normal, right))
        hints = network.layout.station.hints
        runs = network.runs() if hints else []
        for hint in hints:
            upper, lower = (self._strands_at(name) for name in (hint.upper, hint.lower))
            yield [[self._above(*pair)] for pair in product(upper, lower) if self._side_by_side(*pair)]
            tracks = ([n for n, run in enumerate(runs) if run in {runs[s] for s in own}] for own in (upper, lower))
            yield from ([[self._above(*pair)]] for pair in product(*tracks) if self._side_by_side(*pair))

    def _strands_at(self, name: str) -> list[int]:
        network = self.network
        if name in network.junctions:
            return [network.nodes[network.junctions[name]].anchor]
        return [network.strand_of[name]] if name in network.strand_of else []

    def _forks_as_sketched(self) -> Iterator[Wish]:
        for _, node, (piece, one), (other_piece, other) in forks(self.network, self.order):
            first, second = (bearing(self.network.sketch, node.name, name) for name in (piece, other_piece))
            if first and second and abs(first[1] - second[1]) > 0.01:
                yield [[self._above(one, other) if first[1] < second[1] else self._above(other, one)]]

    def _as_sketched(self) -> Iterator[Wish]:
        heights = sketched_heights(self.network)
        pairs = [sorted(pair, key=heights.__getitem__) for pair in self._pairs if heights.keys() >= set(pair)]
        for upper, lower in sorted(pairs, key=lambda pair: heights[pair[0]] - heights[pair[1]]):
            if heights[upper] < heights[lower]:
                yield [[self._above(upper, lower)]]


def _alike(one: int, other: int) -> Wish:
    return [[one, -other], [-one, other]]


def sketched_heights(network: Network) -> dict[int, float]:
    heights = {}
    for number, strand in enumerate(network.strands):
        own = [network.sketch.get(name) for name in strand.pieces]
        spots = own or [network.nodes[strand.left].spot, network.nodes[strand.right].spot]
        if known := [spot[1] for spot in spots if spot]:
            heights[number] = median(known)
    return heights
