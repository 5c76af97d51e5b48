"""What must be clear for each designed row, and what else depends on where trains run in the whole station."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.machine.core import Machine
from blocksim.station.track import Section


class ClearTrack:
    """Completes the rows of a station, once it is known which rows there are."""

    def __init__(self, machine: Machine, unsignalled: UnsignalledTrack, rows: Iterable[ControlRow]) -> None:
        self._station, self._movements = machine.station, machine.movements
        entries = [boundaries for _, boundaries in unsignalled.entries()]
        self._unsignalled_pieces = [[piece for _, piece in boundaries] for boundaries in entries]
        starts = {(berth.origin, berth.section) for berth in self._movements.berths}
        starts.update(*entries, *(row.way.boundaries for row in rows))
        self._run_over = starts.union(*map(unsignalled.turning_back, starts))
        """The boundaries that any train crosses, signalled or not."""

    def completed(self, row: ControlRow) -> ControlRow:
        """Returns the row with what must be clear, the trains that may oppose it, and whether it can change."""
        unit = self._movements.unit
        clear = self._must_be_clear(row, at_sight=False)
        return replace(
            row,
            must_be_clear=clear,
            must_be_clear_at_sight=self._must_be_clear(row, at_sight=True),
            opposing=tuple(entry for entry in row.against if entry in self._run_over and unit[entry[1]] not in clear),
            can_change=self._can_change(row),
        )

    def _must_be_clear(self, row: ControlRow, at_sight: bool) -> tuple[str, ...]:
        unit = self._movements.unit
        pieces = [*row.pieces, *row.danger_zone, *row.flank_space]
        if not at_sight:
            pieces += [piece for _, piece in row.overlap]
        # A train that has come in past no signal cannot be stopped before any of these pieces that lies in its way.
        for entered in self._unsignalled_pieces:
            last = max((index for index, piece in enumerate(entered) if piece in pieces), default=0)
            pieces += entered[:last]
        spared = {unit.get(row.place[0])}
        if at_sight and isinstance(self._station.named[row.pieces[-1]], Section):
            spared.add(unit[row.pieces[-1]])
        units = dict.fromkeys(unit[piece] for piece in self._whole_sections(row, pieces))
        return tuple(name for name in units if name not in spared)

    def _whole_sections(self, row: ControlRow, pieces: list[str]) -> Iterator[str]:
        """Yields all the pieces in the sections of these, since a section holds one train even if a signal divides it.

        Only a section that the row's own signal or the next one divides is shared.
        """
        movements = self._movements
        shared = {movements.section(place) for place in (row.place, *row.overlap[:1]) if not movements.enters(place)}
        shared -= {movements.section(boundary) for boundary in row.way.boundaries if movements.enters(boundary)}
        for piece in pieces:
            section = movements.section(("", piece))
            if section in shared:
                yield piece
            else:
                yield from (other for _, other in movements.into[section])

    def _can_change(self, row: ControlRow) -> bool:
        rivals = (rival for boundary in row.way.boundaries for rival in self._movements.rivals[boundary])
        return bool(row.lies or row.roads) or not self._run_over.isdisjoint(rivals)
