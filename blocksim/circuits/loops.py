"""Where current flows for every position of the contacts at once.

A load carries current when it lies on a closed loop through the source whose stretches between loads are
not joined to each other by wires. So each loop is listed with the conditions that close it and those that
shunt it. The work grows with the number of loops, not with the combinations of contacts.

Conditions are sets of signed integers that must all hold; this module does not know what they stand for.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from itertools import combinations, product
from typing import NamedTuple

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.circuits.current import Current, region
from blocksim.circuits.graph import Branch, Circuit
from blocksim.station.apparatus import EARTH

MAX_STEPS = 200_000
MAX_CASES = 4096

Cube = frozenset[int]


class Loop(NamedTuple):
    """The loads carry current if `closed` holds and none of `shunts` does.

    A source drives it out of its right end. `backwards` are the polarised loads that it takes from right to left.
    """

    loads: tuple[Branch, ...]
    closed: Cube
    shunts: tuple[Cube, ...] = ()
    backwards: frozenset[str] = frozenset()


class _Link(NamedTuple):
    far: str
    closed: Cube
    barred: Cube
    load: Branch | None


class _Walk(NamedTuple):
    links: tuple[_Link, ...]
    closed: Cube


class _TooMany(Exception):
    pass


class Loops:
    """`closed` gives a branch's condition, or None if it never conducts.

    `apart` gives, for a literal, others that the locking never lets hold with it.
    """

    def __init__(self, circuit: Circuit, closed: Callable[[Branch], Cube | None], apart: Mapping[int, Set[int]]):
        self._circuit = circuit
        self._apart = apart
        self._closed = {b: cube for b in circuit.branches if (cube := closed(b)) is not None}
        self._node: UnionFind[str] = UnionFind()
        for branch, cube in self._closed.items():
            if branch.ideal and not cube:
                self._node.union(branch.one, branch.other)
        self._earth = self._node[EARTH]
        self._links: dict[str, list[_Link]] = defaultdict(list)
        for branch, cube in self._closed.items():
            one, other = self._node[branch.one], self._node[branch.other]
            if one != other:
                load, barred = None if branch.ideal else branch, self._barred(cube)
                self._links[one].append(_Link(other, cube, barred, load))
                self._links[other].append(_Link(one, cube, barred, load))
        self._steps = 0

    def of(self, source: Branch) -> list[Loop]:
        if source not in self._closed:
            return []
        self._steps = 0
        try:
            return list(dict.fromkeys(self._by_paths(source)))
        except _TooMany:
            return self._by_cases(source)

    def _barred(self, cube: Cube) -> Cube:
        return frozenset(-x for x in cube).union(*(self._apart.get(x, ()) for x in cube))

    def _walks(self, start: str, stops: Set[str], known: Cube, source: Branch | None) -> Iterator[_Walk]:
        """Every simple way to one of the stops. Without a source, along wires and contacts only."""
        trail: list[_Link] = []
        visited = {start}
        pending = [(iter(self._links[start]), known)]
        while pending:
            links, known = pending[-1]
            link = next(links, None)
            if link is None:
                pending.pop()
                if trail:
                    visited.remove(trail.pop().far)
            elif link.far in visited or not link.barred.isdisjoint(known):
                continue
            elif link.load is None or (source and link.load is not source):
                self._spend()
                if link.far in stops:
                    yield _Walk((*trail, link), known | link.closed)
                else:
                    trail.append(link)
                    visited.add(link.far)
                    pending.append((iter(self._links[link.far]), known | link.closed))

    def _spend(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise _TooMany

    def _by_paths(self, source: Branch) -> Iterator[Loop]:
        start, end = sorted((self._node[source.one], self._node[source.other]), key=self._earth.__eq__)
        if start == end:
            return
        for out in self._walks(start, {end, self._earth}, self._closed[source], source):
            if out.links[-1].far == end:
                yield from self._loop(source, start, out.links, out.closed)
                continue
            # The earth touches everything, so the rest of the loop is walked from the source's other end.
            for back in self._walks(end, {start, *(link.far for link in out.links)}, out.closed, source):
                if back.links[-1].far == self._earth:
                    nodes = [end, *(link.far for link in back.links)]
                    turned = [link._replace(far=near) for link, near in zip(back.links, nodes, strict=False)]
                    yield from self._loop(source, start, (*out.links, *reversed(turned)), back.closed)

    def _loop(self, source: Branch, start: str, links: tuple[_Link, ...], closed: Cube) -> Iterator[Loop]:
        loads: list[Branch] = []
        stretch = {start: 0}
        for link in links:
            loads += [link.load] if link.load else []
            stretch[link.far] = len(loads)
        shunts: dict[Cube, None] = {}
        earthed: list[tuple[int, Cube]] = []
        stops = {self._earth, *stretch}
        for node, number in stretch.items():
            if number != stretch.get(self._earth):
                for walk in self._walks(node, stops, closed, None):
                    far = walk.links[-1].far
                    if far not in stretch:
                        earthed.append((number, walk.closed - closed))
                    elif stretch[far] != number:
                        shunts[walk.closed - closed] = None
        for (one, first), (other, second) in combinations(earthed, 2):
            self._spend()
            if one != other:
                shunts[first | second] = None
        if loads and all(shunts):
            outwards = start == self._node[source.other]
            backwards = frozenset(
                load.name
                for far, _, _, load in links
                if load and load.name in self._circuit.polarised and (far == self._node[load.other]) != outwards
            )
            yield Loop(tuple(loads), closed, tuple(shunts), backwards)

    def _by_cases(self, source: Branch) -> list[Loop]:
        """A dense mesh has too many loops to list. With few contacts, try each of their positions instead."""
        near = [source, *region(self._circuit, source, self._closed.__contains__)]
        switches = sorted({abs(x) for branch in near for x in self._closed[branch]})
        if 2 ** len(switches) > MAX_CASES or any(branch.name in self._circuit.polarised for branch in near):
            message = f"current from post {source.post} can take more than {MAX_STEPS:,} turns"
            hint = "lock keys and levers that are never used together: lock one of T1, T2"
            raise InputError(Diagnostic("too-large", message, source.at, hint))
        cases = (frozenset(case) for case in product(*((x, -x) for x in switches)))
        return [Loop(loads, case) for case in cases if (loads := self._loads(source, case))]

    def _loads(self, source: Branch, case: Cube) -> tuple[Branch, ...]:
        def closed(branch: Branch) -> bool:
            return branch in self._closed and self._closed[branch] <= case

        return tuple(Current(self._circuit, source, closed).loads) if closed(source) else ()
