"""Folds together all that no detector or signal divides, so that the prover gets few pieces, and gives its figures."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from blocksim.formats.layouts.plan import Piece, Port
from blocksim.formats.layouts.railjson.network import Network, other_end
from blocksim.station.units import UNITS

LONGEST_LEG = 500
"""Metres of plain track that can be part of a switch. More stays a piece of its own, in the switch's section."""

_SHORTEST = UNITS["length"][1]


class Folding:
    def __init__(self, network: Network) -> None:
        self.network, self.infra, self.plan = network, network.infra, network.plan

    def fold(self) -> None:
        plan, gone = self.plan, set[Piece]()
        for piece in sorted((p for p in plan.pieces if p.kind == "section"), key=lambda piece: -piece.length):
            for port in piece.ports if piece not in gone else ():
                while self._is_undivided(port):
                    gone.add(self._take_in(port))
        for piece in (piece for piece in plan.pieces if len(piece.ports) > 2):
            legs = dict.fromkeys(piece.ports, 0.0)
            for port in filter(self._has_leg, piece.ports):
                legs[port] = plan.joins[port].piece.length
                gone.add(self._take_in(port))
            self._measure_switch(piece, legs)
        plan.pieces = [piece for piece in plan.pieces if piece not in gone]
        self._name()
        plan.close()

    def _is_undivided(self, port: Port) -> bool:
        far = self.plan.joins[port]
        is_marked = port in self.network.detectors or port in self.plan.signals or far in self.plan.signals
        return far.piece.kind == "section" and far.piece is not port.piece and not is_marked

    def _has_leg(self, port: Port) -> bool:
        """Trains stand on plain track before a signal or an end, so that is no part of a switch."""
        if not self._is_undivided(port):
            return False
        outer = other_end(self.plan.joins[port])
        is_last = self.plan.joins[outer].piece.kind in ("end", "buffer")
        return outer.piece.length <= LONGEST_LEG and outer not in self.plan.signals and not is_last

    def _take_in(self, port: Port) -> Piece:
        far = self.plan.joins[port]
        own, taken = self.network.profiles[port.piece], self.network.profiles[far.piece]
        own.rise += taken.rise if port.name != far.name else -taken.rise
        own.limit = min(own.limit, taken.limit)
        if other_end(far) in self.network.detectors:
            self.network.detectors[port] = self.network.detectors[other_end(far)]
        if taken.rise and port.piece.kind != "section":
            self.infra.alike("note", "left-out", "slopes in switches are left out", port.piece.name)
        self.plan.take_in(port)
        return far.piece

    def _measure_switch(self, piece: Piece, legs: dict[Port, float]) -> None:
        lengths = [legs[port] + legs[out] for port in piece.ports for out, _ in port.onward()]
        piece.length = lengths[0]
        if max(lengths) - min(lengths) > 1:
            message = "the ways through these switches differ in length, and each has that of its normal way"
            self.infra.alike("note", "unclear", message, piece.name)

    def _name(self) -> None:
        """Sections of one track are numbered along it."""
        totals, counts = Counter(p.name for p in self.plan.pieces if p.kind == "section"), Counter[str]()
        for piece in sorted(self.plan.pieces, key=lambda piece: piece.kind == "section"):
            name = piece.name
            if piece.kind == "section" and totals[name] > 1:
                counts[name] += 1
                name = f"{name} s{counts[name]}"
            self.plan.name(piece, name)
            if piece.kind not in ("end", "buffer"):
                piece.length = max(piece.length, _SHORTEST)
                piece.detectors = (str(id(self.network.zones[piece])),)

    def figures(self) -> Iterator[str]:
        for piece in self.plan.pieces:
            profile, figures = self.network.profiles[piece], []
            if profile.limit < inf and self._fits("speed", profile.limit, piece):
                figures.append(f"speed {_decimal(profile.limit * 3.6)} km/h")
            gradient = profile.rise * 1000 / piece.length if piece.kind == "section" and piece.length else 0
            if round(gradient, 3) and self._fits("gradient", gradient, piece):
                uphill = self.plan.joins[piece.ports[gradient > 0]].piece
                figures.append(f"gradient {_decimal(abs(gradient))} permille towards {uphill.name}")
            if figures:
                yield f"measure {piece.name}: {', '.join(figures)}"
            if piece in self.network.delays and self._fits("duration", self.network.delays[piece], piece):
                yield f"duration {piece.name}: {_decimal(self.network.delays[piece])} s"

    def _fits(self, kind: str, value: float, piece: Piece) -> bool:
        _, least, most = UNITS[kind]
        if not least <= value <= most:
            self.infra.alike("warning", "left-out", f"a {kind} that is out of range is left out", piece.name)
        return least <= value <= most


def _decimal(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")
