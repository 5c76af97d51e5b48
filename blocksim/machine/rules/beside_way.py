"""What the hazard `fail-safe` demands beside a way: of its trap points, its fouling track and its flank."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.railway.flank_search import ever_crossed, outwards
from blocksim.machine.rules.flank import first_beyond_plain_track
from blocksim.station.track import Boundary, Crossing, Piece, Points
from blocksim.station.ways import Leg


class SideNeed(NamedTuple):
    """Points that must be detected in one of the positions `away`, or else a piece that must show empty."""

    part: str
    is_foul: bool = False
    """Whether it lies foul of the junction, and not on its flank."""
    away: tuple[str, ...] = ()


class SideNeeds:
    """Tells what each leg of a junction needs beside it."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._station, self._layout = machine, machine.station, machine.layout

    @cached_property
    def _used(self) -> set[Boundary]:
        return ever_crossed(self._machine)

    def of(self, leg: Leg, shunt: bool) -> Iterator[SideNeed]:
        """Yields the needs of a leg. A shunt signal is owed no flank protection.

        The junction's own track circuit is left out: either the way enters that, or the signal stands in it.
        """
        junction = self._station.named[leg.piece]
        if not isinstance(junction, Points | Crossing):
            return
        for side in self._layout.neighbours[leg.piece]:
            if side not in (leg.origin, leg.to):
                for need in (*self._fouling(leg.piece, side), *(() if shunt else self._flank(leg.piece, side))):
                    if need.away or self._station.part(need.part, Piece).section != junction.section:
                        yield need

    def _fouling(self, junction: str, side: str) -> Iterator[SideNeed]:
        for fouling in self._station.foulings:
            if (fouling.junction, fouling.pieces[0]) == (junction, side):
                yield from (SideNeed(piece, is_foul=True) for piece in fouling.pieces)

    def _flank(self, junction: str, side: str) -> Iterator[SideNeed]:
        in_full = "flank" in self._machine.required
        first = self._station.named[first_beyond_plain_track(self._machine, (junction, side))]
        if not in_full and not (isinstance(first, Points) and first.trap):
            return
        for kind, near, far in outwards(self._machine, self._used, (junction, side)):
            if kind == "points":
                (towards,) = self._layout.legs((near, far))
                positions = dict.fromkeys(("normal", *self._station.part(far, Points).positions))
                if in_full or far == first.name:
                    yield SideNeed(far, away=tuple(away for away in positions if away != towards.position))
            elif kind == "space" and in_full:
                yield SideNeed(far)
