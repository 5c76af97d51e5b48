"""The control table: the ways of a station and what keeps them apart, in no particular kind of apparatus."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.conflicts import Conflicts
from blocksim.design.control_table.lever_settings import are_opposed
from blocksim.design.control_table.rows import ControlRow
from blocksim.machine.core import Machine
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Piece, Signal


@dataclass(frozen=True, eq=False)
class ControlTable:
    """What the track of a station demands of its locking. `declared_table` and `designed_table` make one."""

    machine: Machine
    """The station that the table was derived from."""
    rows: tuple[ControlRow, ...]
    conflicts: Conflicts
    approach_locked: frozenset[str] = frozenset()
    """The signals whose ways must stay held for a while if they are put back before a train."""
    advice: tuple[TrackAdvice, ...] = ()
    """Where the track does not allow the protection that was asked for."""

    @property
    def station(self) -> Station:
        """Returns the station that the table was derived from."""
        return self.machine.station

    @property
    def unit(self) -> dict[str, str]:
        """Returns for each piece what is locked and released as one: its section, unless a signal divides that."""
        return self.machine.movements.unit

    @cached_property
    def rows_from(self) -> dict[Signal, list[ControlRow]]:
        """Returns the rows of each signal that has any, in the order in which the signals are declared."""
        found: dict[str, list[ControlRow]] = defaultdict(list)
        for row in self.rows:
            found[row.signal.name].append(row)
        return {signal: found[signal.name] for signal in self.station.every(Signal) if signal.name in found}

    @cached_property
    def signalled(self) -> frozenset[Boundary]:
        """Returns the boundaries that the ways cross."""
        return frozenset(boundary for row in self.rows for boundary in row.way.boundaries)

    def restricted_to(self, rows: Iterable[ControlRow]) -> "ControlTable":
        """Returns the table with only some of its rows."""
        kept = dict.fromkeys(rows)
        conflicts = {row: {other: why for other, why in self.conflicts[row].items() if other in kept} for row in kept}
        return replace(self, rows=tuple(kept), conflicts=conflicts)

    def are_apart(self, one: ControlRow, other: ControlRow) -> bool:
        """Returns whether two rows conflict, or need some lever in different positions."""
        return other in self.conflicts[one] or are_opposed(one.setting, other.setting)

    def exclusions(self) -> Iterator[tuple[ControlRow, list[ControlRow]]]:
        """Yields rows with the later ones that they must be locked against, as their points do not keep them apart.

        A route that passes signals has several rows, but each pair of routes comes only once.
        """
        seen: set[frozenset[str]] = set()
        order = {row: index for index, row in enumerate(self.rows)}
        for row in self.rows:
            later = []
            for other in sorted(self.conflicts[row], key=order.__getitem__):
                if order[other] < order[row] or are_opposed(row.setting, other.setting):
                    continue
                routes = frozenset((row.name, other.name))
                if routes not in seen:
                    seen.add(routes)
                    later.append(other)
            if later:
                yield row, later

    def to_be_locked(self, row: ControlRow) -> list[Is]:
        """Returns the points and gear that a row must lock.

        Of points on one lever the first stands for all, unless they are slow and so each must be detected.
        """
        lies: dict[int, Is] = {}
        for lie in row.points:
            lies.setdefault(self.machine.literal(lie), lie)
        return list(dict.fromkeys([*lies.values(), *(need.state for need in row.gear)]))

    def circuit(self, name: str) -> str:
        """Returns the track circuit of a piece or section. A line end has none, and gives nothing."""
        part = self.station.named[name]
        return part.section if isinstance(part, Piece) else ""

    def circuits_to_be_clear(self, row: ControlRow, at_sight: bool) -> list[str]:
        """Returns the track circuits that must show empty for a row. That in which its own train waits cannot."""
        track = row.must_be_clear_at_sight if at_sight else row.must_be_clear
        return [name for name in dict.fromkeys(map(self.circuit, track)) if name != self.circuit(row.place[0])]

    def signal_before_overlap(self, row: ControlRow) -> str:
        """Returns the name of the signal that the overlap of a row lies beyond, or nothing if there is none."""
        signal = self.machine.layout.signal_at.get(row.overlap[0]) if row.overlap else None
        return signal.name if signal else ""

    def flanks_entered(self, row: ControlRow) -> list[tuple[ControlRow, int]]:
        """Returns the rows on whose flank this one runs, each with the index of the piece that must be passed first.

        Pieces that this row runs over itself are left out, since it waits for those in any case.
        """
        crossed = set(row.way.boundaries)
        found = (
            (other, other.pieces.index(piece))
            for other in self.conflicts[row]
            for barred, piece in other.flank_track
            if piece not in row.pieces and not crossed.isdisjoint(barred)
        )
        return list(dict.fromkeys(found))

    def overruns(self, row: ControlRow) -> list[ControlRow]:
        """Returns the rows whose overlap this one would take, so that their trains must have stopped first."""
        rivals = self.machine.movements.rivals
        taken = {rival for boundary in row.way.boundaries for rival in rivals[boundary]}
        others = (other for other in self.conflicts[row] if not taken.isdisjoint(other.overlap))
        return [other for other in others if other.overlap[0] != row.place and other.way.exit != row.way.exit]
