"""Movements (Fahrten): the ways from a signal, a line end or a standing train to the next signal or an end.

They follow from the track alone. Their number grows exponentially in a throat of crossovers, so they are kept as a
graph of the boundaries that a train crosses. Where a list is wanted, `ways.py` makes one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple, TypeVar

import networkx as nx

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Section
from blocksim.station.ways import follow, reach, reach_depth_first

Value = TypeVar("Value")


class Link(NamedTuple):
    """A neighbouring boundary, and how the piece between the two must lie."""

    boundary: Boundary
    position: str


class Berth(NamedTuple):
    """A place where a train can be put on a closed layout: in a section, before a signal."""

    origin: str
    """The piece behind the train. It is empty where the track just stops."""
    section: str
    to: str
    """The piece beyond the signal."""


class Movements:
    """The graph of all movements. Its nodes are the boundaries that lead into a piece of track.

    No link leads across a signal that faces the train. A train that has turned where the track just stops comes from
    nowhere, so its boundary begins with an empty name.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._pieces = {piece.name: piece for piece in layout.station.every(Piece)}
        self.after: dict[Boundary, list[Link]] = {}
        """The boundaries that a movement can cross next after each one."""
        for name, piece in self._pieces.items():
            origins = layout.neighbours.get(name, [])
            self.after.update(((origin, name), []) for origin in origins)
            if isinstance(piece, Section) and len(origins) == 1:
                self.after["", name] = []
        self.before: dict[Boundary, list[Link]] = {boundary: [] for boundary in self.after}
        """The boundaries that it can have crossed last before each one."""
        for (origin, name), links in self.after.items():
            for to, position in layout.onward(origin, name):
                if to in self._pieces and (name, to) not in layout.signal_at:
                    links.append(Link((name, to), position))
                    self.before[name, to].append(Link((origin, name), position))

    def section(self, boundary: Boundary) -> str:
        """Returns the section that a train is in once it has crossed the boundary."""
        return self._pieces[boundary[1]].section

    def enters(self, boundary: Boundary) -> bool:
        """Tells whether the boundary lies between two sections."""
        return boundary[0] not in self._pieces or self._pieces[boundary[0]].section != self.section(boundary)

    def way(self, start: Boundary, lies: Callable[[str, str], bool]) -> Iterator[Boundary]:
        """Yields the boundaries of the one movement from a start. `lies(piece, position)` tells how points lie.

        If points lie wrong for it, the boundary into them is the last.
        """

        def following(here: Boundary) -> list[Boundary]:
            lying = (far for far, position in self.after[here] if not position or lies(here[1], position))
            return list(islice(lying, 1))

        return reach([start] if start in self.after else [], following)

    def unbranched(self, start: Boundary) -> Iterator[Link]:
        """Yields the boundaries of the movement from a start, as far as it has no choice.

        Each comes with the position that the piece beyond it needs.
        """
        if start in self.after:
            for leg in follow(start, self.layout.legs, self.layout.ends_movement):
                yield Link(leg.entry, leg.position)

    def beyond(self, starts: Iterable[Boundary]) -> set[Boundary]:
        """Returns the boundaries that some movement from the starts crosses."""
        return _linked(self.after, starts)

    def behind(self, ends: Iterable[Boundary]) -> set[Boundary]:
        """Returns the boundaries that some movement crosses on its way to the ends."""
        return _linked(self.before, ends)

    def comes_back(self, starts: Iterable[Boundary]) -> bool:
        """Tells whether a movement from the starts can go round a ring or a reversing loop."""
        beyond = self.beyond(starts)
        return any(boundary[::-1] in beyond or len(self._turns_of[boundary]) > 1 for boundary in beyond)

    def in_order(self) -> list[Boundary]:
        """Returns all boundaries, each after those that lead to it, as far as rings allow."""
        return list(dict.fromkeys(boundary for _, boundary in self._turns))

    def spread(
        self,
        value: Callable[[Boundary], Value],
        values: dict[Boundary, Value],
        within: set[Boundary] | None = None,
        backwards: bool = False,
    ) -> None:
        """Fills in `values` by calling `value` for each boundary, or for each of those `within`.

        Each has its turn after those that lead to it, or, if `backwards`, after those that it leads to. So `value` can
        build on its neighbours. A ring without a signal is gone round as often as a movement can need, and `values`
        must give a default for a boundary that has had no turn yet.
        """
        turns = self._turns
        if within is not None:
            turns = sorted(turn for boundary in within for turn in self._turns_of[boundary])
        if backwards:
            turns = turns[::-1]
        for _, boundary in turns:
            values[boundary] = value(boundary)

    @cached_property
    def _turns(self) -> list[tuple[int, Boundary]]:
        """The numbered turns of the boundaries in `spread`.

        They are in reverse postorder, as in data-flow analysis. A way crosses each boundary at which a ring closes at
        most once, so a ring is repeated once more for each of those.
        """
        graph: nx.DiGraph[Boundary] = nx.DiGraph()
        graph.add_nodes_from(self.after)
        graph.add_edges_from((boundary, far) for boundary, links in self.after.items() for far, _ in links)
        order = list(nx.dfs_postorder_nodes(graph))[::-1]
        index = {boundary: number for number, boundary in enumerate(order)}
        closing = {far for boundary, far in graph.edges if index[far] <= index[boundary]}
        rings = [ring for ring in nx.strongly_connected_components(graph) if len(ring) > 1] if closing else []
        instead: dict[Boundary, list[Boundary]] = {}
        for ring in rings:
            members = sorted(ring, key=index.__getitem__)
            instead.update(dict.fromkeys(members, []))
            instead[members[0]] = members * (1 + len(ring & closing))
        return list(enumerate(each for boundary in order for each in instead.get(boundary, [boundary])))

    @cached_property
    def _turns_of(self) -> dict[Boundary, list[tuple[int, Boundary]]]:
        """The turns of each boundary. Only one in a ring has several."""
        found: dict[Boundary, list[tuple[int, Boundary]]] = defaultdict(list)
        for turn in self._turns:
            found[turn[1]].append(turn)
        return found

    @cached_property
    def stretch(self) -> dict[str, str]:
        """For each piece, the first piece of its stretch: the track that hangs together with no signal between."""
        signals = self.layout.signal_at
        return self._joined(lambda one, other: (one, other) not in signals and (other, one) not in signals)

    @cached_property
    def part(self) -> dict[str, str]:
        """For each piece, the first piece of all the track that hangs together with it."""
        return self._joined(lambda *_: True)

    def _joined(self, joins: Callable[[str, str], bool]) -> dict[str, str]:
        """Returns for each piece the first piece of the track that hangs together with it by joints that `joins`."""

        def joined_to(name: str) -> list[str]:
            neighbours = self.layout.neighbours.get(name, ())
            return [other for other in neighbours if other in self._pieces and joins(name, other)]

        first: dict[str, str] = {}
        for start in self._pieces:
            if start not in first:
                first.update(dict.fromkeys(reach_depth_first([start], joined_to), start))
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
            pairs += self._meeting_in_section(group)
        found: dict[Boundary, list[Boundary]] = {boundary: [] for boundary in self.after}
        for one, other in dict.fromkeys(pairs):
            found[one].append(other)
            found[other].append(one)
        return found

    def _meeting_in_section(self, entries: list[Boundary]) -> list[tuple[Boundary, Boundary]]:
        """Returns the pairs of entries to one section, but for those of which one lies ahead of the other."""
        if all(map(self.enters, entries)):
            return list(combinations(entries, 2))

        def inside(boundary: Boundary) -> list[Boundary]:
            return [far for far in self.layout.following(boundary) if far in self.after and not self.enters(far)]

        ahead = {entry: set(reach(inside(entry), inside)) for entry in entries}
        return [
            (one, other)
            for one, other in combinations(entries, 2)
            if one not in ahead[other] and other not in ahead[one]
        ]

    def up_to(self, place: Boundary) -> list[Link]:
        """Returns the boundaries from which a train comes next to this one, even if a signal stands there."""
        piece, to = place
        links = []
        for origin in ("", *self.layout.neighbours.get(piece, ())):
            entry = (origin, piece)
            if entry in self.after:
                links += [Link(entry, position) for far, position in self.layout.onward(*entry) if far == to]
        return links

    def is_plain(self, name: str) -> bool:
        """Tells whether the name is that of a piece of track which no train can leave in two ways."""
        piece = self._pieces.get(name)
        return piece.kind == "derailer" if isinstance(piece, Points) else piece is not None

    def plain_lines(self) -> Iterator[tuple[list[tuple[str, str, str]], bool]]:
        """Yields each longest run of track without points, and whether it is a ring.

        Each piece of the run is given between its neighbours, as (origin, piece, to).
        """
        seen: set[Boundary] = set()

        def stops_at(boundary: Boundary) -> bool:
            return boundary in seen or not self.is_plain(boundary[1])

        entries = [boundary for boundary in self.after if self.is_plain(boundary[1])]
        # Lines are begun at their ends first. What is left over then has no end, and so is a ring.
        for start in sorted(entries, key=lambda boundary: self.is_plain(boundary[0])):
            if start in seen:
                continue
            line = []
            for leg in follow(start, self.layout.legs, stops_at):
                line.append((leg.origin, leg.piece, leg.to))
                seen.update([leg.entry, (leg.to, leg.piece)])
            yield line, self.is_plain(start[0])

    def signals_ahead(self, boundaries: Iterable[Boundary]) -> list[tuple[Link, Boundary]]:
        """Returns the places of the signals that trains meet next after these boundaries, each after its link back."""
        legs = (leg for boundary in boundaries for leg in self.layout.legs(boundary))
        signals = self.layout.signal_at
        return [(Link(leg.entry, leg.position), leg.exit) for leg in legs if leg.exit and leg.exit in signals]

    def coming_round(self, start: Boundary, signals: int) -> set[Boundary]:
        """Returns the rivals of a boundary that a train can come to from there, past at most so many signals.

        While no points move, a way can meet itself only on a crossing or a slip, or in a section of several pieces.
        """
        piece = self._pieces[start[1]]
        is_slip = isinstance(piece, Points) and piece.kind == "slip"
        if not (piece.within or isinstance(piece, Crossing) or is_slip):
            return set()
        seen = fresh = self.beyond([start])
        for _ in range(signals):
            fresh = self.beyond(place for _, place in self.signals_ahead(fresh)) - seen
            seen = seen | fresh
        return seen.intersection(self.rivals[start])

    @cached_property
    def berths(self) -> dict[Berth, list[Berth]]:
        """The berths on track that has no line end, each with those that cannot be taken as well."""
        berth_at = self._berths_by_signal()
        barred: dict[Berth, dict[Berth, None]] = {berth: {} for berth in berth_at.values()}
        for berth in barred:
            for place in self._places_against(berth):
                other = berth_at.get(place)
                if other and other != berth:
                    barred[berth][other] = barred[other][berth] = None
        return {berth: list(others) for berth, others in barred.items()}

    def _berths_by_signal(self) -> dict[Boundary, Berth]:
        """Returns the berths by the place of the signal that each stands before."""
        layout = self.layout
        line_ends = [end.name for end in layout.station.every(End) if end.entry or end.exit]
        open_parts = {self.part.get(first) for end in line_ends for first in layout.neighbours.get(end, ())}
        found = {}
        for name, to in layout.signal_at:
            if isinstance(self._pieces.get(name), Section) and self.part[name] not in open_parts:
                origin = next((other for other in layout.neighbours[name] if other != to), "")
                found[name, to] = Berth(origin, name, to)
        return found

    def _places_against(self, berth: Berth) -> list[Boundary]:
        """Returns the places before which no second train may stand while a berth is taken.

        These face the berth on the plain line ahead, and the last is the first signal that its train would meet if it
        turned round.
        """
        facing = [(name, origin) for origin, name in self.plain_line((berth.section, berth.to))]
        behind = (place for place in self.plain_line((berth.section, berth.origin)) if place in self.layout.signal_at)
        return [*facing, *islice(behind, 1)]

    def berths_by_part(self) -> list[list[Berth]]:
        """Returns the berths of each closed part of the track that has any."""
        found: dict[str, list[Berth]] = defaultdict(list)
        for berth in self.berths:
            found[self.part[berth.section]].append(berth)
        return list(found.values())

    def plain_line(self, start: Boundary) -> Iterator[Boundary]:
        """Yields the boundaries from a start on, past any signal, up to where the track branches or ends."""

        def following(here: Boundary) -> list[Boundary]:
            onward = self.layout.following(here) if here in self.after else []
            # Trailing points leave only one leg too, but they have two for a train that comes the other way.
            is_plain = len(onward) == 1 and len(self.layout.onward(onward[0][1], here[1])) == 1
            return onward if is_plain else []

        return reach([start], following)


def _linked(links: dict[Boundary, list[Link]], starts: Iterable[Boundary]) -> set[Boundary]:
    """Returns the starts that lead into a piece of track, and all boundaries that links lead to from them."""
    return set(reach((start for start in starts if start in links), lambda here: [far for far, _ in links[here]]))
