"""A track plan in no format: pieces with named ports, joins between ports, and signals at ports."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Location, listed
from blocksim.formats.layouts.station_text import Script

Kind = Literal["section", "points", "three-way", "slip", "single slip", "crossing", "derailer", "buffer", "end"]
Spot = tuple[float, float]
"""In the source's drawing, with the second figure growing downwards."""

_PASSAGES: dict[Kind, tuple[tuple[int, int, str], ...]] = {
    "section": ((0, 1, ""),),
    "points": ((0, 1, "+"), (0, 2, "-")),
    "slip": ((0, 1, "+"), (2, 3, "+"), (0, 3, "-"), (2, 1, "-")),
    "three-way": ((0, 1, "+"), (0, 2, " left"), (0, 3, " right")),
    "single slip": ((0, 1, "+"), (2, 3, "+"), (0, 3, "-")),
    "crossing": ((0, 1, ""), (2, 3, "")),
    "derailer": ((0, 1, "-"),),
    "buffer": (),
    "end": (),
}
_NAMED_AS = {"three-way": "points", "single slip": "slip", "derailer": "points", "end": "buffer"}


@dataclass(eq=False)
class Piece:
    """Its ports are in the order of the language: tip, normal, reversed; tip, normal, left, right; or a, b, c, d
    for "a to b, c to d". An end or a buffer has one.

    `working` ends its statement: "by Box.5" for points, and for an end "entry", "exit" or nothing for both.

    `detectors` tell that a train is on it. The length is in metres, and 0 if it is not known.
    A link is a part of its `owner`.
    """

    name: str
    kind: Kind
    port_names: tuple[str, ...]
    at: Location
    detectors: tuple[str, ...] = ()
    length: float = 0
    turning: bool = False
    owner: Piece | None = None
    holder: str = ""
    working: str = ""
    spot: Spot | None = None

    @property
    def ports(self) -> list[Port]:
        return [Port(self, name) for name in self.port_names]

    @property
    def section(self) -> str:
        return self.holder or self.name


class Port(NamedTuple):
    piece: Piece
    name: str

    def __str__(self) -> str:
        return f"{self.piece.name}.{self.name}"

    def onward(self) -> Iterator[tuple[Port, str]]:
        """Where a train that enters here can leave, and how the piece must lie for that: "+", "-" or any way."""
        ports = self.piece.ports
        for one, other, lie in _PASSAGES[self.piece.kind]:
            if self in (ports[one], ports[other]):
                yield ports[other if self == ports[one] else one], lie


@dataclass(eq=False)
class Signal:
    """It is for trains that leave a piece by `port`. `working` is the end of its statement."""

    name: str
    port: Port
    at: Location
    working: str = ""
    spot: Spot | None = None


@dataclass
class Plan:
    """Add pieces, joins and signals, then `close` it. What contradicts an earlier call becomes a finding."""

    script: Script
    pieces: list[Piece] = field(default_factory=list)
    joins: dict[Port, Port] = field(default_factory=dict)
    signals: dict[Port, Signal] = field(default_factory=dict)
    shunts: dict[Port, Signal] = field(default_factory=dict)
    holders: dict[str, list[Piece]] = field(default_factory=dict)

    def add(self, kind: Kind, name: str, ports: tuple[str, ...], at: Location) -> Piece:
        self.pieces.append(Piece(self.script.names.declare(_NAMED_AS.get(kind, kind), name), kind, ports, at))
        return self.pieces[-1]

    def name(self, piece: Piece, original: str) -> None:
        """For a piece that was not made by `add`."""
        piece.name = self.script.names.declare(_NAMED_AS.get(piece.kind, piece.kind), original)

    def join(self, one: Port, other: Port, at: Location) -> None:
        taken = [port for port, far in ((one, other), (other, one)) if self.joins.get(port, far) != far]
        if taken or one == other:
            cause = f"{taken[0]} meets {self.joins[taken[0]]} already" if taken else "they are one"
            message = f"the join of {one} and {other} is left out: {cause}"
            self.script.remark(at, "error", "wrong-track", message, one.piece.name, other.piece.name)
        else:
            self._connect(one, other)

    def place(self, name: str, port: Port, at: Location, shunt: bool = False) -> Signal | None:
        """A shunt signal may stand at the foot of a main one."""
        placed = self.shunts if shunt else self.signals
        if first := placed.get(port):
            message = f"signal {name} is left out: {first.name} stands at {port} already"
            self.script.remark(at, "error", "wrong-track", message, name, first.name)
            return None
        placed[port] = Signal(self.script.names.declare("signal", name), port, at)
        return placed[port]

    def merge_plain_track(self) -> dict[Piece, Piece]:
        """Sections in a row become one, if they have the same detectors and no signal stands between.

        Returns for each piece that is gone the one that has taken it in. Call this before `close`.
        """
        gone: dict[Piece, Piece] = {}
        for piece in (piece for piece in self.pieces if piece.kind == "section" and piece not in gone):
            spots = [piece.spot]
            for port in piece.ports:
                while (far := self.joins.get(port)) and self._continues(port, far):
                    gone[far.piece] = piece
                    spots.append(far.piece.spot)
                    self._take_in(port, far)
            known = sorted(filter(None, spots))
            piece.spot = known[len(known) // 2] if known else None
        self.pieces = [piece for piece in self.pieces if piece not in gone]
        for piece, taker in gone.items():
            while taker in gone:
                taker = gone[piece] = gone[taker]
        return gone

    def _continues(self, port: Port, far: Port) -> bool:
        one, other = port.piece, far.piece
        signalled = any(end in placed for end in (port, far) for placed in (self.signals, self.shunts))
        return other.kind == "section" and other is not one and other.detectors == one.detectors and not signalled

    def take_in(self, port: Port) -> None:
        """The section beyond a port becomes part of the port's piece. The caller takes it out of `pieces`."""
        self._take_in(port, self.joins[port])

    def _take_in(self, port: Port, far: Port) -> None:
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
                signal.port, placed[new] = new, signal

    def close(self) -> None:
        """Make it track that the language can say."""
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
                self.script.remark(piece.at, "warning", "open-track", message, piece.name)
            self._connect(port, self.add("buffer", f"{piece.name}_{port.name}_end", ("end",), piece.at).ports[0])

    def _add_approaches(self) -> None:
        """Trains come in onto plain track, never straight onto points."""
        for end in [piece for piece in self.pieces if piece.kind == "end" and piece.working != "exit"]:
            if (far := self.joins[end.ports[0]]).piece.kind != "section":
                approach = self.add("section", f"{end.name}_approach", ("inner", "outer"), end.at)
                approach.spot = end.spot
                self._connect(far, approach.ports[0])
                self._connect(approach.ports[1], end.ports[0])
                self._move_signals(end.ports[0], approach.ports[0])

    def _add_links(self) -> None:
        """The language tells a piece's ends by its neighbours, so these must all differ."""
        met: set[frozenset[Piece]] = set()
        for ends in list({frozenset(ends): ends for ends in self.joins.items()}.values()):
            near, far = sorted(
                ends, key=lambda port: (port in self.signals or port in self.shunts, port.piece.kind == "section")
            )
            pair = frozenset((near.piece, far.piece))
            for _ in range(2 if len(pair) == 1 else int(pair in met)):
                near = self._lengthen(near)
            met.add(pair)

    def _lengthen(self, port: Port) -> Port:
        """A link lies in its owner's section, and a signal moves to its far end: no train is ever unseen in it."""
        owner, far = port.piece.owner or port.piece, self.joins[port]
        owner.detectors = owner.detectors or (owner.name,)
        link = self.add("section", f"{owner.name}_link", ("inner", "outer"), owner.at)
        link.owner, link.detectors, link.turning = owner, owner.detectors, owner.turning
        inner, outer = link.ports
        self._connect(port, inner)
        self._connect(outer, far)
        self._move_signals(port, outer)
        return outer

    def _share_sections(self) -> None:
        watched: dict[str, list[Piece]] = defaultdict(list)
        for piece in self.pieces:
            for detector in piece.detectors:
                watched[detector].append(piece)
        for first in self.pieces:
            group = [first]
            for piece in group:
                found = (other for detector in piece.detectors for other in watched.pop(detector, ()))
                group += [other for other in dict.fromkeys(found) if other not in group]
            if len(group) > 1:
                self._hold(group)

    def _hold(self, group: list[Piece]) -> None:
        holder = self.script.names.declare("section", f"{group[0].name}_section")
        self.holders[holder] = group
        for piece in group:
            piece.holder = holder
        if len({frozenset(piece.detectors) for piece in group}) > 1:
            names = [piece.name for piece in group if not piece.owner]
            message = f"{listed(names)} share only some of their detection, but are taken as one section"
            self.script.remark(group[0].at, "warning", "shared-section", message, *names)
