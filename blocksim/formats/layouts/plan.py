"""A track plan as every importer builds it: pieces with named ports, joins between ports, and signals at ports."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Location, listed
from blocksim.formats.layouts.station_text import StationDraft
from blocksim.station.conditions import Condition, Is
from blocksim.station.ways import Leg, follow

PieceKind = Literal["section", "points", "three-way", "slip", "single slip", "crossing", "buffer", "end"]
Spot = tuple[float, float]
"""A place in the source's drawing, with the second figure growing downwards."""

PASSAGES: dict[PieceKind, tuple[tuple[int, int, str], ...]] = {
    "section": ((0, 1, ""),),
    "points": ((0, 1, "normal"), (0, 2, "reversed")),
    "slip": ((0, 1, "normal"), (2, 3, "normal"), (0, 3, "reversed"), (2, 1, "reversed")),
    "three-way": ((0, 1, "normal"), (0, 2, "left"), (0, 3, "right")),
    "single slip": ((0, 1, "normal"), (2, 3, "normal"), (0, 3, "reversed")),
    "crossing": ((0, 1, ""), (2, 3, "")),
    "buffer": (),
    "end": (),
}
"""For each kind of piece, the indices of the ports that it joins, and how it must lie for that."""
_NAMED_AS = {"three-way": "points", "single slip": "slip", "end": "buffer"}


@dataclass(eq=False)
class PlanPiece:
    """A length of plain track, a set of points, a crossing or an end of the track."""

    name: str
    kind: PieceKind
    port_names: tuple[str, ...]
    """Its ports, in the order of the language: tip, normal, reversed; tip, normal, left, right; or a, b, c, d for
    "a to b, c to d". An end or a buffer has one."""
    at: Location
    detectors: tuple[str, ...] = ()
    """What tells that a train is on it. Pieces that share a detector become one section."""
    length: float = 0
    """In metres, or 0 if it is not known."""
    turning: bool = False
    owner: PlanPiece | None = None
    """For a link that `TrackPlan.close` has added, the piece that it is a part of."""
    holder: str = ""
    """The section of several pieces that it lies in."""
    lever: str = ""
    """For points, the lever that works them, unless they are their own."""
    exit_only: bool = False
    """For a line end, whether no train comes in there."""
    spot: Spot | None = None

    @property
    def ports(self) -> list[Port]:
        return [Port(self, name) for name in self.port_names]

    @property
    def section(self) -> str:
        """Returns the name of the section that a train on this piece occupies."""
        return self.holder or self.name


class Port(NamedTuple):
    """One end of a piece. In a walk over a plan, the port by which a train leaves a piece stands for a boundary."""

    piece: PlanPiece
    name: str

    def __str__(self) -> str:
        return f"{self.piece.name}.{self.name}"

    def onward(self) -> Iterator[tuple[Port, str]]:
        """Yields each port by which a train that enters here can leave, with how the piece must lie for that."""
        names = self.piece.port_names
        for one, other, position in PASSAGES[self.piece.kind]:
            if self.name == names[one]:
                yield Port(self.piece, names[other]), position
            elif self.name == names[other]:
                yield Port(self.piece, names[one]), position


def exit_of(leg: Leg[Port]) -> Port:
    """Returns the port by which a leg leaves its piece. Every leg of a plan has one."""
    assert leg.exit
    return leg.exit


def lie_of(leg: Leg[Port]) -> Is:
    """Returns the piece of a leg with its position, as the path of a route lists it."""
    return Is(exit_of(leg).piece.name, leg.position)


class SignalWorking(NamedTuple):
    """What makes a signal clear. With none of these, it is its own lever."""

    lever: str = ""
    aspects: tuple[tuple[str, Condition], ...] = ()
    fixed: bool = False
    replaced: bool = False
    """Whether a train puts it back to stop."""


@dataclass(eq=False)
class PlanSignal:
    """A signal for trains that leave a piece by `port`."""

    name: str
    port: Port
    at: Location
    working: SignalWorking = SignalWorking()
    spot: Spot | None = None


@dataclass
class TrackPlan:
    """A track plan in the making. Add pieces, joins and signals, and then `close` it.

    What contradicts an earlier call becomes a finding.
    """

    draft: StationDraft
    pieces: list[PlanPiece] = field(default_factory=list)
    joins: dict[Port, Port] = field(default_factory=dict)
    """For each port, the one that it meets."""
    signals: dict[Port, PlanSignal] = field(default_factory=dict)
    shunts: dict[Port, PlanSignal] = field(default_factory=dict)
    holders: dict[str, list[PlanPiece]] = field(default_factory=dict)
    """The sections of several pieces. `close` makes them."""

    def legs(self, port: Port) -> list[Leg[Port]]:
        """Returns the legs through the piece beyond a port. This is the track as `station.ways` walks it."""
        far = self.joins.get(port)
        return [Leg(port, position, out) for out, position in far.onward()] if far else []

    def plain_line(self, start: Port, through: tuple[PieceKind, ...] = ("section",)) -> Iterator[Port]:
        """Yields a port, and each by which a train then leaves a piece, while it meets only pieces of these kinds."""

        def onward(port: Port) -> list[Leg[Port]]:
            return [leg for leg in self.legs(port) if exit_of(leg).piece.kind in through and leg.exit != start]

        yield start
        yield from map(exit_of, follow(start, onward))

    def add(self, kind: PieceKind, name: str, ports: tuple[str, ...], at: Location) -> PlanPiece:
        """Returns a new piece of the plan, with a name that is made from the one given."""
        self.pieces.append(PlanPiece(self.draft.names.declare(_NAMED_AS.get(kind, kind), name), kind, ports, at))
        return self.pieces[-1]

    def name(self, piece: PlanPiece, original: str) -> None:
        """Gives its name in the station to a piece that was not made by `add`."""
        piece.name = self.draft.names.declare(_NAMED_AS.get(piece.kind, piece.kind), original)

    def join(self, one: Port, other: Port, at: Location) -> None:
        """Joins two ports, or reports that one of them is taken."""
        taken = [port for port, far in ((one, other), (other, one)) if self.joins.get(port, far) != far]
        if taken or one == other:
            cause = f"{taken[0]} meets {self.joins[taken[0]]} already" if taken else "they are one"
            message = f"the join of {one} and {other} is left out: {cause}"
            self.draft.remark(at, "error", "wrong-track", message, one.piece.name, other.piece.name)
        else:
            self._connect(one, other)

    def place(self, name: str, port: Port, at: Location, shunt: bool = False) -> PlanSignal | None:
        """Returns a new signal, or None if the port has one. A shunt signal may stand at the foot of a main one."""
        placed = self.shunts if shunt else self.signals
        if first := placed.get(port):
            message = f"signal {name} is left out: {first.name} stands at {port} already"
            self.draft.remark(at, "error", "wrong-track", message, name, first.name)
            return None
        placed[port] = PlanSignal(self.draft.names.declare("signal", name), port, at)
        return placed[port]

    def merge_plain_track(self) -> dict[PlanPiece, PlanPiece]:
        """Makes one of sections in a row that have the same detectors and no signal between them.

        Returns for each piece that is gone the one that has taken it in. Call this before `close`.
        """
        gone: dict[PlanPiece, PlanPiece] = {}
        for piece in self.pieces:
            if piece.kind != "section" or piece in gone:
                continue
            spots = [piece.spot]
            for port in piece.ports:
                while (far := self.joins.get(port)) and self._continues(port, far):
                    gone[far.piece] = piece
                    spots.append(far.piece.spot)
                    self.take_in(port)
            known = sorted(filter(None, spots))
            piece.spot = known[len(known) // 2] if known else None
        self.pieces = [piece for piece in self.pieces if piece not in gone]
        for piece, taker in gone.items():
            while taker in gone:
                taker = gone[piece] = gone[taker]
        return gone

    def _continues(self, port: Port, far: Port) -> bool:
        """Tells whether the piece beyond a join is only more of the same section."""
        one, other = port.piece, far.piece
        signalled = any(end in placed for end in (port, far) for placed in (self.signals, self.shunts))
        return other.kind == "section" and other is not one and other.detectors == one.detectors and not signalled

    def take_in(self, port: Port) -> None:
        """Makes the section beyond a port a part of the port's piece. The caller takes it out of `pieces`."""
        far = self.joins[port]
        (outer,) = (end for end in far.piece.ports if end != far)
        port.piece.length += far.piece.length
        port.piece.turning |= far.piece.turning
        del self.joins[port], self.joins[far]
        if beyond := self.joins.pop(outer, None):
            self._connect(port, beyond)
        self._move_signals(outer, port)

    def _move_signals(self, old: Port, new: Port) -> None:
        for placed in (self.signals, self.shunts):
            if signal := placed.pop(old, None):
                signal.port = new
                placed[new] = signal

    def close(self) -> None:
        """Adds what the language needs to say this track: buffers, approaches, links and sections."""
        self._add_buffers()
        self._add_approaches()
        self._add_links()
        self._share_sections()

    def _connect(self, one: Port, other: Port) -> None:
        self.joins[one], self.joins[other] = other, one

    def _add_buffers(self) -> None:
        for port in [port for piece in self.pieces for port in piece.ports if port not in self.joins]:
            piece = port.piece
            if piece.kind != "section":
                message = f"{port} is joined to nothing, so it ends at a buffer"
                self.draft.remark(piece.at, "warning", "open-track", message, piece.name)
            self._connect(port, self.add("buffer", f"{piece.name}_{port.name}_end", ("end",), piece.at).ports[0])

    def _add_approaches(self) -> None:
        """Adds a section behind each line end that has none, since trains never come in straight onto points."""
        for end in [piece for piece in self.pieces if piece.kind == "end" and not piece.exit_only]:
            far = self.joins[end.ports[0]]
            if far.piece.kind != "section":
                approach = self.add("section", f"{end.name}_approach", ("inner", "outer"), end.at)
                approach.spot = end.spot
                self._connect(far, approach.ports[0])
                self._connect(approach.ports[1], end.ports[0])
                self._move_signals(end.ports[0], approach.ports[0])

    def _add_links(self) -> None:
        """Adds short pieces until the neighbours of each piece differ, since the language tells its ends by them."""

        def suits_a_link(port: Port) -> tuple[bool, bool]:
            return port not in self.signals and port not in self.shunts, port.piece.kind != "section"

        met: set[frozenset[PlanPiece]] = set()
        for ends in list({frozenset(ends): ends for ends in self.joins.items()}.values()):
            pair = frozenset(port.piece for port in ends)
            near = max(ends, key=suits_a_link)
            if len(pair) == 1:  # The piece meets itself, and one link would still meet it twice.
                self._lengthen(self._lengthen(near))
            elif pair in met:
                self._lengthen(near)
            met.add(pair)

    def _lengthen(self, port: Port) -> Port:
        """Adds a link beyond a port, and returns its far port.

        The link lies in its owner's section, and a signal moves to its far end, so no train is ever unseen in it.
        """
        owner = port.piece.owner or port.piece
        far = self.joins[port]
        owner.detectors = owner.detectors or (owner.name,)
        link = self.add("section", f"{owner.name}_link", ("inner", "outer"), owner.at)
        link.owner = owner
        link.detectors = owner.detectors
        link.turning = owner.turning
        inner, outer = link.ports
        self._connect(port, inner)
        self._connect(outer, far)
        self._move_signals(port, outer)
        return outer

    def _share_sections(self) -> None:
        """Makes a section of each group of pieces that hang together by common detectors."""
        watched: dict[str, list[PlanPiece]] = defaultdict(list)
        for piece in self.pieces:
            for detector in piece.detectors:
                watched[detector].append(piece)
        for first in self.pieces:
            group = [first]
            for piece in group:  # The group grows while it is gone through.
                found = (other for detector in piece.detectors for other in watched.pop(detector, ()))
                group += [other for other in dict.fromkeys(found) if other not in group]
            if len(group) > 1:
                self._hold(group)

    def _hold(self, group: list[PlanPiece]) -> None:
        holder = self.draft.names.declare("section", f"{group[0].name}_section")
        self.holders[holder] = group
        for piece in group:
            piece.holder = holder
        if len({frozenset(piece.detectors) for piece in group}) > 1:
            names = [piece.name for piece in group if not piece.owner]
            message = f"{listed(names)} share only some of their detection, but are taken as one section"
            self.draft.remark(group[0].at, "warning", "shared-section", message, *names)
