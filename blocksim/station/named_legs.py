"""The legs of the track with the names by which a route, or a row of a table, can speak of them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Piece, Points, Signal
from blocksim.station.ways import Leg, Way, reach


class NamedLeg(NamedTuple):
    """A leg, with all that a search for a written route asks about it."""

    entry: Boundary
    """The boundary into its piece."""
    lie: Is
    """Its piece, and how that must lie."""
    exit: Boundary
    """The boundary out of its piece. Where the track just stops, the second name is empty."""
    names: tuple[str, ...]
    """In running order: the section that the piece lies in, the piece, and the signal and line end at its exit."""
    signal: Signal | None
    """The signal that faces a train at its exit."""
    is_last: bool
    """Whether no piece follows."""
    contrary: tuple[Is, ...]
    """The other positions of its points."""

    @property
    def leg(self) -> Leg:
        """The plain leg."""
        return Leg(self.entry, self.lie.state, self.exit if self.exit[1] else None)


class NamedLegs(dict[Boundary, list[NamedLeg]]):
    """The named legs that begin at each boundary. They are worked out on first use, once for all routes."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.held: dict[str, list[str]] = defaultdict(list)
        """The pieces of each section that has several."""
        for piece in layout.station.every(Piece):
            if piece.within:
                self.held[piece.within].append(piece.name)

    def __missing__(self, entry: Boundary) -> list[NamedLeg]:
        self[entry] = [self._named(leg) for leg in self.layout.legs(entry)]
        return self[entry]

    def _named(self, leg: Leg) -> NamedLeg:
        piece = self.layout.station.part(leg.piece, Piece)
        signal = self.layout.signal_facing(leg.exit)
        is_last = not self.layout.is_piece(leg.to)
        names = (piece.within, piece.name, signal.name if signal else "", leg.to if is_last else "")
        positions = ("normal", *piece.positions) if isinstance(piece, Points) else ()
        contrary = tuple(Is(piece.name, other) for other in positions if other != leg.position)
        return NamedLeg(leg.entry, leg.lie, (piece.name, leg.to), tuple(filter(None, names)), signal, is_last, contrary)

    def of(self, leg: Leg) -> NamedLeg:
        """Returns a leg of the layout with its names."""
        return self[leg.entry][self.layout.legs(leg.entry).index(leg)]

    def along(self, way: Way) -> list[NamedLeg]:
        """Returns the legs of a way with their names."""
        return [self.of(leg) for leg in way.legs]

    def leading_into(self, section: str) -> set[Boundary]:
        """Returns the boundaries from which a train comes into a section of several pieces without passing a signal."""
        layout = self.layout

        def unsignalled(boundaries: Iterable[Boundary]) -> list[Boundary]:
            return [boundary for boundary in boundaries if boundary not in layout.signal_at]

        def before(boundary: Boundary) -> list[Boundary]:
            origin, piece = boundary
            return unsignalled((rear, origin) for rear, _ in layout.onward(piece, origin))

        entries = ((origin, name) for name in self.held[section] for origin in layout.neighbours.get(name, ()))
        return set(reach(unsignalled(entries), before))


class Trail:
    """The legs that a depth-first search has taken so far. It tells at once whether a further one may follow.

    Each leg leaves *marks*: its piece, so that no later leg enters that again. If the trail may run over a piece
    `twice`, they are its entry and its lie instead, so that no later leg crosses that boundary or throws those points.
    """

    def __init__(self, twice: bool) -> None:
        self.twice = twice
        self.legs: list[NamedLeg] = []
        self.marks: set[Hashable] = set()
        self._added: list[list[Hashable]] = []
        """For each leg, the marks that it was the first to leave."""

    def barring(self, leg: NamedLeg) -> Hashable | None:
        """Returns the mark of an earlier leg that rules this one out, or None if it may follow."""
        fatal = (leg.entry, *leg.contrary) if self.twice else (leg.lie.part,)
        for mark in fatal:
            if mark in self.marks:
                return mark
        return None

    def push(self, leg: NamedLeg) -> None:
        """Adds a leg at the end."""
        marks = (leg.entry, leg.lie) if self.twice else (leg.lie.part,)
        self._added.append([mark for mark in marks if mark not in self.marks])
        self.marks.update(marks)
        self.legs.append(leg)

    def cut_back(self, length: int) -> None:
        """Takes legs off the end until only so many are left."""
        while len(self.legs) > length:
            self.legs.pop()
            self.marks.difference_update(self._added.pop())
