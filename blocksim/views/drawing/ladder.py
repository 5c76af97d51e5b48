"""Lays a network out like a ladder: each edge is level, and each node an upright wire that joins its edges.

The network is taken apart into ears, paths that begin and end on what is there already (Whitney, 1932), and each ear
gets a row. Inner ears go first, so that contacts in series and in parallel are drawn without a crossing.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

Edge = tuple[str, str]


class Place(NamedTuple):
    """Where an edge lies, with its nodes from left to right."""

    left: str
    right: str
    row: int


class _Ear(NamedTuple):
    nodes: list[str]
    edges: list[int]


class Ladder:
    """A connected network without an edge from a node to itself. It is drawn from the `starts` towards the `ends`.

    Node n stands on the left side of column `column[n]`. Nodes that would touch there have a `lane` each.
    The edge that is `lowest` gets the last row that it can.
    """

    def __init__(self, edges: Sequence[Edge], starts: Sequence[str], ends: Sequence[str], lowest: int | None) -> None:
        self.edges, self._starts, self._ends, self._lowest = edges, starts, set(ends), lowest
        self._at: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for number, (one, other) in enumerate(edges):
            self._at[one].append((number, other))
            self._at[other].append((number, one))
        self._order: list[str] = []
        self._ears = self._take_apart()
        rank = {node: number for number, node in enumerate(self._order)}
        self.column: dict[str, int] = {}
        for node in self._order:
            self.column[node] = max((self.column[n] + 1 for _, n in self._at[node] if rank[n] < rank[node]), default=0)
        self.places: dict[int, Place] = {}
        self.rows: dict[str, list[int]] = defaultdict(list)
        self.lane: dict[str, int] = {}

    def _take_apart(self) -> list[_Ear]:
        """Also puts the nodes in order, from left to right."""
        ears: list[_Ear] = []
        self._order = list(self._starts or self.edges[0][:1])
        known, used = set(self._order), set[int]()
        for left_out in (self._lowest, None):
            waiting = deque(self._order)
            while waiting:
                node = waiting.popleft()
                for edge, far in self._at[node]:
                    if edge not in used and edge != left_out:
                        ears.append(ear := self._ear(node, edge, far, known, used))
                        new = self._put_in_order(ear, known)
                        known.update(new)
                        used.update(ear.edges)
                        waiting.extend(new)
        return ears

    def _put_in_order(self, ear: _Ear, known: set[str]) -> list[str]:
        """Its new nodes come directly after the earlier of its ends."""
        new = [node for node in ear.nodes if node not in known]
        first = self._order.index(ear.nodes[0])
        if ear.nodes[-1] in known and (last := self._order.index(ear.nodes[-1])) < first:
            first, new = last, new[::-1]
        first = max(first + 1, len(self._starts))
        self._order[first:first] = new
        return new

    def _ear(self, start: str, edge: int, far: str, known: set[str], used: set[int]) -> _Ear:
        """The shortest way on to an end or a known node. If there is none, the edge alone."""
        came = {far: (edge, start)}
        reached = [far]
        for node in reached:
            if node in known or node in self._ends:
                ear = _Ear([node], [])
                while ear.nodes[0] != start:
                    over, before = came[ear.nodes[0]]
                    ear = _Ear([before, *ear.nodes], [over, *ear.edges])
                return ear
            for over, onward in self._at[node]:
                if onward != start and onward not in came and over not in used and onward not in self._starts:
                    came[onward] = over, node
                    reached.append(onward)
        return _Ear([start, far], [edge])

    def fill(self) -> None:
        """Gives out rows and lanes. Before that, an end may be moved to a later column."""
        depth: dict[int, int] = defaultdict(lambda: -1)
        tapped: dict[tuple[int, int], str] = {}
        for ear in self._inner_first():
            first, *_, last = sorted(self.column[node] for node in ear.nodes)
            spots = range(2 * first + 1, 2 * last)  # Even numbers are the sides of the columns.
            row = max(depth[spot] + 1 for spot in spots)
            row = max([row, *(self.rows[node][0] for node in ear.nodes if self.rows[node])])
            while any(tapped.get((self.column[node], row), node) != node for node in ear.nodes):
                row += 1
            depth.update(dict.fromkeys(spots, row))
            for node in ear.nodes:
                tapped[self.column[node], row] = node
                self.rows[node] = sorted({*self.rows[node], row})
                depth[2 * self.column[node]] = max(row, depth[2 * self.column[node]])
            for edge in ear.edges:
                left, right = sorted(self.edges[edge], key=self.column.__getitem__)
                self.places[edge] = Place(left, right, row)
        lowest: dict[tuple[int, int], int] = defaultdict(lambda: -1)
        for node in sorted(self._order, key=lambda node: self.rows[node][0]):
            lane = next(n for n in range(len(self._order)) if lowest[self.column[node], n] < self.rows[node][0])
            self.lane[node], lowest[self.column[node], lane] = lane, self.rows[node][-1]

    def _inner_first(self) -> list[_Ear]:
        """Of the ears whose ends are there, the one that starts furthest right, and then the shortest."""
        laid_by: dict[str, int] = {}
        needs: list[set[int]] = []
        needed_by: dict[int, list[int]] = defaultdict(list)
        for number, ear in enumerate(self._ears):
            needs.append({laid_by.setdefault(node, number) for node in ear.nodes} - {number})
            for other in needs[number]:
                needed_by[other].append(number)

        def urgency(number: int) -> tuple[bool, int, float, int]:
            ear = self._ears[number]
            columns = [self.column[node] for node in ear.nodes]
            reach = float("inf") if ear.nodes[-1] in self._ends else max(columns)
            return self._lowest in ear.edges, -min(columns), reach if number else 0, number

        ready = [urgency(number) for number, before in enumerate(needs) if not before]
        heapify(ready)
        found = []
        while ready:
            found.append(self._ears[number := heappop(ready)[-1]])
            for other in needed_by[number]:
                needs[other].remove(number)
                if not needs[other]:
                    heappush(ready, urgency(other))
        return found
