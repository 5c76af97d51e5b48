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
"""A condition: literals that must all hold."""


class Loop(NamedTuple):
    """A loop through a source, which drives current out of its right end."""

    loads: tuple[Branch, ...]
    """They carry current if `closed` holds and none of `shunts` does."""
    closed: Cube
    shunts: tuple[Cube, ...] = ()
    backwards: frozenset[str] = frozenset()
    """The polarised loads that the current takes from right to left."""


class _Hop(NamedTuple):
    """A branch, as seen from one of its ends."""

    far: str
    closed: Cube
    """The condition under which it conducts."""
    barred: Cube
    """The literals that cannot hold together with that."""
    load: Branch | None
    """The branch, unless it is a wire or a contact."""


class _Path(NamedTuple):
    """A row of hops, with the condition under which all of them conduct."""

    hops: tuple[_Hop, ...]
    closed: Cube


class _TooManyPaths(Exception):
    """Listing the loops of one source has used up its steps."""


class Loops:
    """The loops of a circuit.

    `closed` gives the condition of a branch, or None if it never conducts. `apart` gives, for a literal, others that
    the locking never lets hold with it.
    """

    def __init__(self, circuit: Circuit, closed: Callable[[Branch], Cube | None], apart: Mapping[int, Set[int]]):
        self._circuit = circuit
        self._apart = apart
        conditions = ((branch, closed(branch)) for branch in circuit.branches)
        self._closed = {branch: cube for branch, cube in conditions if cube is not None}
        self._node: UnionFind[str] = UnionFind()
        """Nodes that are joined for good count as one."""
        for branch, cube in self._closed.items():
            if branch.ideal and not cube:
                self._node.union(branch.one, branch.other)
        self._earth = self._node[EARTH]
        self._hops: dict[str, list[_Hop]] = defaultdict(list)
        for branch, cube in self._closed.items():
            one, other = self._node[branch.one], self._node[branch.other]
            if one != other:
                load = None if branch.ideal else branch
                barred = self._barred(cube)
                self._hops[one].append(_Hop(other, cube, barred, load))
                self._hops[other].append(_Hop(one, cube, barred, load))
        self._steps = 0

    def of(self, source: Branch) -> list[Loop]:
        """Returns the loops through a source."""
        if source not in self._closed:
            return []
        self._steps = 0
        try:
            return list(dict.fromkeys(self._by_paths(source)))
        except _TooManyPaths:
            return self._by_cases(source)

    def _barred(self, cube: Cube) -> Cube:
        """Returns the literals that cannot hold together with a condition."""
        return frozenset(-x for x in cube).union(*(self._apart.get(x, ()) for x in cube))

    def _paths(self, start: str, stops: Set[str], known: Cube, source: Branch | None) -> Iterator[_Path]:
        """Yields every simple path to one of the stops that can conduct while `known` holds, depth first.

        It may lead through any load but the source. Without a source, it keeps to wires and contacts.
        """
        trail: list[_Hop] = []
        visited = {start}
        pending = [(iter(self._hops[start]), known)]
        while pending:
            hops, known = pending[-1]
            hop = next(hops, None)
            if hop is None:
                pending.pop()
                if trail:
                    visited.remove(trail.pop().far)
            elif hop.far in visited or not hop.barred.isdisjoint(known):
                continue
            elif hop.load is None or (source and hop.load is not source):
                self._spend()
                if hop.far in stops:
                    yield _Path((*trail, hop), known | hop.closed)
                else:
                    trail.append(hop)
                    visited.add(hop.far)
                    pending.append((iter(self._hops[hop.far]), known | hop.closed))

    def _spend(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise _TooManyPaths

    def _by_paths(self, source: Branch) -> Iterator[Loop]:
        """Yields the loops of a source by following each path from one of its ends to the other."""
        start, end = sorted((self._node[source.one], self._node[source.other]), key=lambda node: node == self._earth)
        if start == end:
            return
        for out in self._paths(start, {end, self._earth}, self._closed[source], source):
            if out.hops[-1].far == end:
                yield from self._loop(source, start, out.hops, out.closed)
                continue
            # The earth touches everything, so the rest of the loop is walked from the source's other end.
            for back in self._paths(end, {start, *(hop.far for hop in out.hops)}, out.closed, source):
                if back.hops[-1].far == self._earth:
                    nodes = [end, *(hop.far for hop in back.hops)]
                    turned = [hop._replace(far=near) for hop, near in zip(back.hops, nodes, strict=False)]
                    yield from self._loop(source, start, (*out.hops, *reversed(turned)), back.closed)

    def _loop(self, source: Branch, start: str, hops: tuple[_Hop, ...], closed: Cube) -> Iterator[Loop]:
        """Yields the loop that these hops make, unless it has no load or is always shunted."""
        loads: list[Branch] = []
        stretch_of = {start: 0}
        for hop in hops:
            if hop.load:
                loads.append(hop.load)
            stretch_of[hop.far] = len(loads)
        shunts = self._shunts(stretch_of, closed)
        if loads and all(shunts):
            outwards = start == self._node[source.other]
            backwards = frozenset(
                load.name
                for far, _, _, load in hops
                if load and load.name in self._circuit.polarised and (far == self._node[load.other]) != outwards
            )
            yield Loop(tuple(loads), closed, shunts, backwards)

    def _shunts(self, stretch_of: dict[str, int], closed: Cube) -> tuple[Cube, ...]:
        """Returns the further conditions under which wires join two stretches of a loop, directly or by the earth.

        A stretch is the wiring between two loads. `stretch_of` gives its number for each node of the loop.
        """
        shunts: dict[Cube, None] = {}
        earthed: list[tuple[int, Cube]] = []
        stops = {self._earth, *stretch_of}
        for node, stretch in stretch_of.items():
            if stretch == stretch_of.get(self._earth):
                continue  # What joins the earthed stretch is found from the other side.
            for path in self._paths(node, stops, closed, None):
                far = path.hops[-1].far
                if far not in stretch_of:
                    earthed.append((stretch, path.closed - closed))
                elif stretch_of[far] != stretch:
                    shunts[path.closed - closed] = None
        for (one, first), (other, second) in combinations(earthed, 2):
            self._spend()
            if one != other:
                shunts[first | second] = None
        return tuple(shunts)

    def _by_cases(self, source: Branch) -> list[Loop]:
        """Returns the loops of a source by trying each position of the contacts.

        This serves for a dense mesh, which has too many paths to list, provided that it has few contacts.
        """
        near = [source, *region(self._circuit, source, self._closed.__contains__)]
        switches = sorted({abs(x) for branch in near for x in self._closed[branch]})
        if 2 ** len(switches) > MAX_CASES or any(branch.name in self._circuit.polarised for branch in near):
            message = f"current from post {source.post} can take more than {MAX_STEPS:,} turns"
            hint = "lock keys and levers that are never used together: lock one of T1, T2"
            raise InputError(Diagnostic("too-large", message, source.at, hint))
        cases = (frozenset(case) for case in product(*((x, -x) for x in switches)))
        return [Loop(loads, case) for case in cases if (loads := self._loads(source, case))]

    def _loads(self, source: Branch, case: Cube) -> tuple[Branch, ...]:
        """Returns the loads that carry current while the contacts lie as the case says."""

        def closed(branch: Branch) -> bool:
            return branch in self._closed and self._closed[branch] <= case

        return tuple(Current(self._circuit, source, closed).loads) if closed(source) else ()
