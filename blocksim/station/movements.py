"""Movements (Fahrten): the ways from a signal, a line end or a standing train to the next signal or an end.

They follow from the track alone. Their number grows exponentially in a throat of crossovers, so they are kept as a
graph of the boundaries that a train crosses, and listed only where a list is wanted.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, TypeVar

import networkx as nx

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Section

Value = TypeVar("Value")


class Link(NamedTuple):
    """A neighbouring boundary, and how the piece between the two must lie."""

    boundary: Boundary
    position: str


class Berth(NamedTuple):
    """Where a train can be put on a closed layout: in a section, before the signal that stands towards `to`."""

    origin: str
    section: str
    to: str


class Movements:
    """`after` and `before` link the boundaries into pieces of track, but never across a signal that faces the train.

    A train that has turned at a loose end comes from nowhere, so its boundary begins with an empty name.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._pieces = pieces = {piece.name: piece for piece in layout.station.every(Piece)}
        self.after: dict[Boundary, list[Link]] = {}
        for name, piece in pieces.items():
            origins = layout.neighbours.get(name, [])
            self.after.update(((origin, name), []) for origin in origins)
            if isinstance(piece, Section) and len(origins) == 1:
                self.after["", name] = []
        self.before: dict[Boundary, list[Link]] = {boundary: [] for boundary in self.after}
        for (origin, name), links in self.after.items():
            for to, position in layout.onward(origin, name):
                if to in pieces and (name, to) not in layout.signal_at:
                    links.append(Link((name, to), position))
                    self.before[name, to].append(Link((origin, name), position))

    def section(self, boundary: Boundary) -> str:
        """The section that a train is in once it has crossed the boundary."""
        return self._pieces[boundary[1]].section

    def enters(self, boundary: Boundary) -> bool:
        """Whether the boundary lies between two sections."""
        return boundary[0] not in self._pieces or self._pieces[boundary[0]].section != self.section(boundary)

    def way(self, start: Boundary, lies: Callable[[str, str], bool]) -> Iterator[Boundary]:
        """The boundaries of the one movement from a start, as the points lie."""
        seen: set[Boundary] = set()
        here: Boundary | None = start
        while here in self.after and here not in seen:
            assert here
            yield here
            seen.add(here)
            piece = here[1]
            here = next((far for far, position in self.after[here] if not position or lies(piece, position)), None)

    def unbranched(self, start: Boundary) -> Iterator[Link]:
        """The boundaries of the movement from a start as far as it has no choice, each with how its piece must lie."""
        for boundary in self.way(start, lambda *_: True):
            if len(ways := self.layout.onward(*boundary)) > 1:
                return
            yield Link(boundary, ways[0][1] if ways else "")

    def beyond(self, starts: Iterable[Boundary]) -> set[Boundary]:
        """The boundaries that some movement from the starts crosses."""
        return _linked(self.after, starts)

    def behind(self, ends: Iterable[Boundary]) -> set[Boundary]:
        """The boundaries that some movement crosses on its way to the ends."""
        return _linked(self.before, ends)

    def comes_back(self, starts: Iterable[Boundary]) -> bool:
        """Whether a movement from the starts can go round a ring or a reversing loop."""
        beyond = self.beyond(starts)
        return any(boundary[::-1] in beyond or len(self._turns_of[boundary]) > 1 for boundary in beyond)

    def in_order(self) -> list[Boundary]:
        """Each boundary after those that lead to it, as far as rings allow."""
        return list(dict.fromkeys(boundary for _, boundary in self._turns))

    def spread(
        self,
        value: Callable[[Boundary], Value],
        values: dict[Boundary, Value],
        within: set[Boundary] | None = None,
        backwards: bool = False,
    ) -> None:
        """Fill in `values`, each after those that lead to it, or `backwards` after those that it leads to.

        A ring without a signal is gone round as often as a movement can need. `values` must give a value for a
        boundary that has none yet.
        """
        turns = self._turns if within is None else sorted(t for b in within for t in self._turns_of[b])
        for _, boundary in reversed(turns) if backwards else turns:
            values[boundary] = value(boundary)

    @cached_property
    def _turns(self) -> list[tuple[int, Boundary]]:
        """A reverse postorder, in which each ring is repeated once for every boundary where it closes."""
        graph: nx.DiGraph[Boundary] = nx.DiGraph()
        graph.add_nodes_from(self.after)
        graph.add_edges_from((boundary, far) for boundary, links in self.after.items() for far, _ in links)
        order = list(nx.dfs_postorder_nodes(graph))[::-1]
        index = {boundary: number for number, boundary in enumerate(order)}
        closing = {far for boundary, far in graph.edges if index[far] <= index[boundary]}
        rings = (ring for ring in nx.strongly_connected_components(graph) if len(ring) > 1) if closing else ()
        instead: dict[Boundary, list[Boundary]] = {}
        for ring in rings:
            members = sorted(ring, key=index.__getitem__)
            instead.update(dict.fromkeys(members, []))
            instead[members[0]] = members * (1 + len(ring & closing))
        return list(enumerate(each for boundary in order for each in instead.get(boundary, [boundary])))

    @cached_property
    def _turns_of(self) -> dict[Boundary, list[tuple[int, Boundary]]]:
        found: dict[Boundary, list[tuple[int, Boundary]]] = defaultdict(list)
        for turn in self._turns:
            found[turn[1]].append(turn)
        return found

    @cached_property
    def stretch(self) -> dict[str, str]:
        """For each piece, the first piece of its stretch: the track that hangs together with no signal between."""
        at = self.layout.signal_at
        return self._joined(lambda one, other: (one, other) not in at and (other, one) not in at)

    @cached_property
    def part(self) -> dict[str, str]:
        """For each piece, the first piece of all the track that hangs together with it."""
        return self._joined(lambda *_: True)

    def _joined(self, joins: Callable[[str, str], bool]) -> dict[str, str]:
        first: dict[str, str] = {}
        for start in self._pieces:
            pending = [start]
            while pending:
                if (name := pending.pop()) in self._pieces and name not in first:
                    first[name] = start
                    pending += [other for other in self.layout.neighbours.get(name, ()) if joins(name, other)]
        return first

    @cached_property
    def unit(self) -> dict[str, str]:
        """For each piece, what is locked and released as one: its section, unless a signal stands inside that."""
        places = (*self.layout.signal_at, *self.layout.shunt_at)
        divided = {self.section(place) for place in places if place in self.after and not self.enters(place)}
        return {name: name if piece.section in divided else piece.section for name, piece in self._pieces.items()}

    @cached_property
    def into(self) -> dict[str, list[Boundary]]:
        """The boundaries into the pieces of each section."""
        found: dict[str, list[Boundary]] = defaultdict(list)
        for boundary in self.after:
            found[self.section(boundary)].append(boundary)
        return found

    @cached_property
    def rivals(self) -> dict[Boundary, list[Boundary]]:
        """For a boundary, the others by which a second movement would come into the same piece or section.

        At a signal inside a section, the movement that carries on is no rival of the one that ends there.
        """
        into: dict[str, list[Boundary]] = defaultdict(list)
        entries: dict[str, list[Boundary]] = defaultdict(list)
        for boundary in self.after:
            if boundary[0]:
                into[boundary[1]].append(boundary)
                if self.enters(boundary) or boundary in self.layout.signal_at:
                    entries[self.section(boundary)].append(boundary)
        pairs = [pair for group in into.values() for pair in combinations(group, 2)]
        for group in entries.values():
            inner = not all(map(self.enters, group))
            ahead = {boundary: self._ahead_in_section(boundary) if inner else set() for boundary in group}
            pairs += [(a, b) for a, b in combinations(group, 2) if a not in ahead[b] and b not in ahead[a]]
        found: dict[Boundary, list[Boundary]] = {boundary: [] for boundary in self.after}
        for one, other in dict.fromkeys(pairs):
            found[one].append(other)
            found[other].append(one)
        return found

    def _ahead_in_section(self, start: Boundary) -> set[Boundary]:
        found, pending = set(), [start]
        while pending:
            origin, piece = pending.pop()
            for to, _ in self.layout.onward(origin, piece):
                if to in self._pieces and not self.enters((piece, to)) and (piece, to) not in found:
                    found.add((piece, to))
                    pending.append((piece, to))
        return found

    def up_to(self, place: Boundary) -> list[Link]:
        """The boundaries from which a train comes next to this one, even if a signal stands there."""
        piece, to = place
        entries = ((origin, piece) for origin in ("", *self.layout.neighbours.get(piece, ())))
        ways = ((entry, way) for entry in entries if entry in self.after for way in self.layout.onward(*entry))
        return [Link(entry, position) for entry, (far, position) in ways if far == to]

    def is_plain(self, name: str) -> bool:
        """Whether it is a piece of track that no train can leave in two ways."""
        piece = self._pieces.get(name)
        return bool(piece) and not (isinstance(piece, Points) and piece.kind != "derailer")

    def plain_lines(self) -> Iterator[tuple[list[tuple[str, str, str]], bool]]:
        """Each longest run of track without points, and whether it is a ring. A piece stands between its neighbours."""
        is_plain = self.is_plain
        seen: set[Boundary] = set()
        entries = [boundary for boundary in self.after if is_plain(boundary[1])]
        for start in sorted(entries, key=lambda boundary: is_plain(boundary[0])):
            line, (origin, piece) = [], start
            while is_plain(piece) and (origin, piece) not in seen:
                to = next((to for to, _ in self.layout.onward(origin, piece)), "")
                line.append((origin, piece, to))
                seen.update([(origin, piece), (to, piece)])
                origin, piece = piece, to
            if line:
                yield line, is_plain(start[0])

    def signals_ahead(self, boundaries: Iterable[Boundary]) -> list[tuple[Link, Boundary]]:
        """The places of the signals that trains meet next after these boundaries, each with the link back."""
        at, onward = self.layout.signal_at, self.layout.onward
        return [
            (Link((origin, piece), position), (piece, to))
            for origin, piece in boundaries
            for to, position in onward(origin, piece)
            if (piece, to) in at
        ]

    def coming_round(self, start: Boundary, signals: int) -> set[Boundary]:
        """The rivals of a boundary that a train can come to from there, past at most so many signals.

        While no points move, a way can meet itself only on a crossing or a slip, or in a section of several pieces.
        """
        piece = self._pieces[start[1]]
        if not (piece.within or isinstance(piece, Crossing) or (isinstance(piece, Points) and piece.kind == "slip")):
            return set()
        seen = fresh = self.beyond([start])
        for _ in range(signals):
            fresh = self.beyond(place for _, place in self.signals_ahead(fresh)) - seen
            seen = seen | fresh
        return seen.intersection(self.rivals[start])

    @cached_property
    def berths(self) -> dict[Berth, list[Berth]]:
        """On track that has no line end, each berth with those that cannot be taken as well."""
        layout = self.layout
        ends = [end.name for end in layout.station.every(End) if end.entry or end.exit]
        part = self.part
        is_open = {part.get(first) for end in ends for first in layout.neighbours.get(end, ())}
        found = {
            (name, to): Berth(next((other for other in layout.neighbours[name] if other != to), ""), name, to)
            for name, to in layout.signal_at
            if isinstance(self._pieces.get(name), Section) and part[name] not in is_open
        }
        barred: dict[Berth, dict[Berth, None]] = {berth: {} for berth in found.values()}
        for berth in barred:
            facing = [(name, origin) for origin, name in self.plain_line((berth.section, berth.to))]
            behind = (place for place in self.plain_line((berth.section, berth.origin)) if place in layout.signal_at)
            for place in (*facing, next(behind, ("", ""))):
                if (other := found.get(place)) and other != berth:
                    barred[berth][other] = barred[other][berth] = None
        return {berth: list(others) for berth, others in barred.items()}

    def berths_by_part(self) -> list[list[Berth]]:
        """For each closed part of the track that has any."""
        found: dict[str, list[Berth]] = defaultdict(list)
        for berth in self.berths:
            found[self.part[berth.section]].append(berth)
        return list(found.values())

    def plain_line(self, start: Boundary) -> Iterator[Boundary]:
        """The boundaries from a start on, past any signal, up to where the track branches or ends."""
        here = start
        while True:
            yield here
            ways = self.layout.onward(*here) if here in self.after else []
            if len(ways) != 1 or len(self.layout.onward(ways[0][0], here[1])) != 1:
                return
            if (here := (here[1], ways[0][0])) == start:
                return


def _linked(links: dict[Boundary, list[Link]], starts: Iterable[Boundary]) -> set[Boundary]:
    found = {start for start in starts if start in links}
    pending = list(found)
    while pending:
        fresh = {far for far, _ in links[pending.pop()]} - found
        found |= fresh
        pending += fresh
    return found
