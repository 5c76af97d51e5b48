"""Folds together all that no detector or signal divides, so that the prover gets few pieces, and gives its figures."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from blocksim.formats.layouts.plan import PlanPiece, Port
from blocksim.formats.layouts.railjson.network import CutTrack, other_end
from blocksim.station.figures import Figure, Figures
from blocksim.station.units import UNITS, plain_number

LONGEST_LEG = 500
"""So many metres of plain track can be part of a switch. More stays a piece of its own, in the switch's section."""

_SHORTEST = UNITS["length"][1]


class Folding:
    """The step that makes the final pieces of the plan out of the many small ones."""

    def __init__(self, network: CutTrack) -> None:
        self.network = network
        self.infra = network.infra
        self.plan = network.plan

    def fold(self) -> None:
        """Folds plain track into its longest piece and short legs into their switches, and closes the plan."""
        plan = self.plan
        gone: set[PlanPiece] = set()
        sections = [piece for piece in plan.pieces if piece.kind == "section"]
        for piece in sorted(sections, key=lambda piece: -piece.length):
            if piece in gone:
                continue
            for port in piece.ports:
                while self._is_undivided(port):
                    gone.add(self._take_in(port))
        for piece in plan.pieces:
            if len(piece.ports) > 2:
                gone.update(self._fold_switch(piece))
        plan.pieces = [piece for piece in plan.pieces if piece not in gone]
        self._name()
        plan.close()

    def _fold_switch(self, piece: PlanPiece) -> list[PlanPiece]:
        """Lets a switch take in the short plain track at its ports, and returns the pieces that are gone."""
        lengths = dict.fromkeys(piece.ports, 0.0)
        gone = []
        for port in piece.ports:
            if self._has_leg(port):
                lengths[port] = self.plan.joins[port].piece.length
                gone.append(self._take_in(port))
        self._measure_switch(piece, lengths)
        return gone

    def _is_undivided(self, port: Port) -> bool:
        """Tells whether plain track follows a port, with no detector or signal between."""
        far = self.plan.joins[port]
        is_marked = port in self.network.detectors or port in self.plan.signals or far in self.plan.signals
        return far.piece.kind == "section" and far.piece is not port.piece and not is_marked

    def _has_leg(self, port: Port) -> bool:
        """Tells whether the track beyond a port can be part of its switch. Where trains stand, it cannot."""
        if not self._is_undivided(port):
            return False
        outer = other_end(self.plan.joins[port])
        is_last = self.plan.joins[outer].piece.kind in ("end", "buffer")
        return outer.piece.length <= LONGEST_LEG and outer not in self.plan.signals and not is_last

    def _take_in(self, port: Port) -> PlanPiece:
        """Makes the plain track beyond a port a part of the port's piece, and returns the piece that is gone."""
        far = self.plan.joins[port]
        own, taken = self.network.profiles[port.piece], self.network.profiles[far.piece]
        own.rise += taken.rise if port.name != far.name else -taken.rise
        own.limit = min(own.limit, taken.limit)
        if other_end(far) in self.network.detectors:
            self.network.detectors[port] = self.network.detectors[other_end(far)]
        if taken.rise and port.piece.kind != "section":
            self.infra.remark_on("note", "left-out", "slopes in switches are left out", port.piece.name)
        self.plan.take_in(port)
        return far.piece

    def _measure_switch(self, piece: PlanPiece, legs: dict[Port, float]) -> None:
        lengths = [legs[port] + legs[out] for port in piece.ports for out, _ in port.onward()]
        piece.length = lengths[0]
        if max(lengths) - min(lengths) > 1:
            message = "the ways through these switches differ in length, and each has that of its normal way"
            self.infra.remark_on("note", "unclear", message, piece.name)

    def _name(self) -> None:
        """Gives each piece its name and its zone. The sections of one track are numbered along it."""
        totals = Counter(piece.name for piece in self.plan.pieces if piece.kind == "section")
        counts: Counter[str] = Counter()
        for piece in sorted(self.plan.pieces, key=lambda piece: piece.kind == "section"):
            name = piece.name
            if piece.kind == "section" and totals[name] > 1:
                counts[name] += 1
                name = f"{name} s{counts[name]}"
            self.plan.name(piece, name)
            if piece.kind not in ("end", "buffer"):
                piece.length = max(piece.length, _SHORTEST)
                piece.detectors = (str(id(self.network.zones[piece])),)

    def figures(self) -> Iterator[Figures]:
        """Yields the speed limits and gradients of the pieces, and the times that switches take."""
        for piece in self.plan.pieces:
            profile = self.network.profiles[piece]
            figures = []
            uphill = ""
            if profile.limit < inf and self._fits("speed", profile.limit, piece):
                figures.append(Figure("speed", profile.limit, f"{plain_number(profile.limit * 3.6, 3)} km/h"))
            gradient = profile.rise * 1000 / piece.length if piece.kind == "section" and piece.length else 0
            if round(gradient, 3) and self._fits("gradient", gradient, piece):
                uphill = self.plan.joins[piece.ports[1 if gradient > 0 else 0]].piece.name
                figures.append(Figure("gradient", abs(gradient), f"{plain_number(abs(gradient), 3)} permille"))
            if figures:
                yield Figures("measure", (piece.name,), tuple(figures), uphill)
            delay = self.network.delays.get(piece)
            if delay and self._fits("duration", delay, piece):
                yield Figures("duration", (piece.name,), (Figure("duration", delay, f"{plain_number(delay, 3)} s"),))

    def _fits(self, kind: str, value: float, piece: PlanPiece) -> bool:
        """Tells whether the language allows a value, and reports it if not."""
        _, least, most = UNITS[kind]
        if not least <= value <= most:
            self.infra.remark_on("warning", "left-out", f"a {kind} that is out of range is left out", piece.name)
        return least <= value <= most
