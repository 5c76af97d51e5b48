"""Lays a network out like a ladder: each edge is level, and each node an upright wire that joins its edges.

1. The network is taken apart into ears, paths that begin and end on what is there already (Whitney, 1932). That puts
   the nodes in order from left to right.
2. Each node gets the first column that lies beyond all its neighbours on the left.
3. Each ear gets the first row that is free under all its columns. Inner ears go first, so that contacts in series and
   in parallel are drawn without a crossing.
4. Upright wires that would overlap in one column are moved apart into lanes.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple


class Rung(NamedTuple):
    """Where an edge lies: between which nodes, and in which row."""

    left: str
    right: str
    row: int


class _Ear(NamedTuple):
    """A path, as its nodes and the numbers of the edges between them."""

    nodes: list[str]
    edges: list[int]


class Ladder:
    """A connected network without an edge from a node to itself, which is drawn from the `starts` towards the `ends`.

    Edges are known by their numbers. The one that is `lowest` gets the last row that it can.
    """

    def __init__(
        self, edges: Sequence[tuple[str, str]], starts: Sequence[str], ends: Sequence[str], lowest: int | None
    ) -> None:
        self._edges = edges
        self._starts = starts
        self._ends = set(ends)
        self._lowest = lowest
        self._onward: dict[str, list[tuple[int, str]]] = defaultdict(list)
        """The edges at each node, each with the node at its other end."""
        for number, (one, other) in enumerate(edges):
            self._onward[one].append((number, other))
            self._onward[other].append((number, one))
        self._order = list(starts) or [edges[0][0]]
        """The nodes from left to right."""
        self._ears = self._take_apart()
        self.column = self._columns()
        """The column on whose left side each node stands."""
        self.rungs: dict[int, Rung] = {}
        self.rows: dict[str, list[int]] = defaultdict(list)
        """The rows in which each node has an edge, from the top down."""
        self.lane: dict[str, int] = {}

    def give_out_rows(self) -> None:
        """Fills `rungs`, `rows` and `lane`. Before this is called, an end may be moved to a later column."""
        # The last row that is taken at each place. Places are half columns: the even ones are the sides of the columns.
        depth: dict[int, int] = defaultdict(lambda: -1)
        node_at: dict[tuple[int, int], str] = {}
        for ear in self._inner_ears_first():
            columns = [self.column[node] for node in ear.nodes]
            spanned = range(2 * min(columns) + 1, 2 * max(columns))
            tops = [self.rows[node][0] for node in ear.nodes if self.rows[node]]
            row = max([*(depth[place] + 1 for place in spanned), *tops])
            while any(node_at.get((self.column[node], row), node) != node for node in ear.nodes):
                row += 1
            depth.update(dict.fromkeys(spanned, row))
            for node, column in zip(ear.nodes, columns, strict=True):
                node_at[column, row] = node
                self.rows[node] = sorted({*self.rows[node], row})
                depth[2 * column] = max(row, depth[2 * column])
            for edge in ear.edges:
                left, right = sorted(self._edges[edge], key=self.column.__getitem__)
                self.rungs[edge] = Rung(left, right, row)
        self._give_out_lanes()

    def _take_apart(self) -> list[_Ear]:
        """Returns the ears, and puts their nodes in order. The lowest edge is left for a second round."""
        ears: list[_Ear] = []
        known = set(self._order)
        used: set[int] = set()
        for left_out in (self._lowest, None):
            waiting = deque(self._order)
            while waiting:
                node = waiting.popleft()
                for edge, far in self._onward[node]:
                    if edge in used or edge == left_out:
                        continue
                    ear = self._shortest_ear(node, edge, far, known, used)
                    new = self._put_in_order(ear, known)
                    ears.append(ear)
                    known.update(new)
                    used.update(ear.edges)
                    waiting.extend(new)
        return ears

    def _shortest_ear(self, start: str, edge: int, far: str, known: set[str], used: set[int]) -> _Ear:
        """Returns the shortest path over an edge to an end or a known node, or the edge alone if there is none."""
        came_by = {far: (edge, start)}
        queue = deque([far])
        while queue:
            node = queue.popleft()
            if node in known or node in self._ends:
                ear = _Ear([node], [])
                while ear.nodes[0] != start:
                    over, before = came_by[ear.nodes[0]]
                    ear = _Ear([before, *ear.nodes], [over, *ear.edges])
                return ear
            for over, onward in self._onward[node]:
                if onward != start and onward not in came_by and over not in used and onward not in self._starts:
                    came_by[onward] = over, node
                    queue.append(onward)
        return _Ear([start, far], [edge])

    def _put_in_order(self, ear: _Ear, known: set[str]) -> list[str]:
        """Puts the new nodes of an ear directly after the earlier of its ends, and returns them."""
        new = [node for node in ear.nodes if node not in known]
        earlier = self._order.index(ear.nodes[0])
        if ear.nodes[-1] in known and self._order.index(ear.nodes[-1]) < earlier:
            earlier = self._order.index(ear.nodes[-1])
            new.reverse()
        index = max(earlier + 1, len(self._starts))
        self._order[index:index] = new
        return new

    def _columns(self) -> dict[str, int]:
        column: dict[str, int] = {}
        for node in self._order:
            column[node] = max((column[other] + 1 for _, other in self._onward[node] if other in column), default=0)
        return column

    def _inner_ears_first(self) -> list[_Ear]:
        """Returns the ears so that each comes after those on which it hangs, and otherwise by their urgency."""
        brought_by: dict[str, int] = {}
        hangs_on: list[set[int]] = []
        carries: dict[int, list[int]] = defaultdict(list)
        for number, ear in enumerate(self._ears):
            hangs_on.append({brought_by.setdefault(node, number) for node in ear.nodes} - {number})
            for other in hangs_on[number]:
                carries[other].append(number)

        ready = [(self._urgency(number), number) for number, others in enumerate(hangs_on) if not others]
        heapify(ready)
        ears = []
        while ready:
            _, number = heappop(ready)
            ears.append(self._ears[number])
            for other in carries[number]:
                hangs_on[other].remove(number)
                if not hangs_on[other]:
                    heappush(ready, (self._urgency(other), other))
        return ears

    def _urgency(self, number: int) -> tuple[bool, int, float]:
        """Returns the sort key of an ear. First comes the one that starts furthest right, and then the shortest."""
        ear = self._ears[number]
        columns = [self.column[node] for node in ear.nodes]
        reach = inf if ear.nodes[-1] in self._ends else max(columns)
        if number == 0:  # The first ear is the main line of the circuit, and stays on top.
            reach = 0
        return self._lowest in ear.edges, -min(columns), reach

    def _give_out_lanes(self) -> None:
        """Gives each node, from the top down, the first lane of its column that is free from its first row on."""
        depth: dict[tuple[int, int], int] = defaultdict(lambda: -1)
        for node in sorted(self._order, key=lambda node: self.rows[node][0]):
            column, rows = self.column[node], self.rows[node]
            self.lane[node] = next(lane for lane in count() if depth[column, lane] < rows[0])
            depth[column, self.lane[node]] = rows[-1]
