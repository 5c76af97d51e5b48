"""What a way needs against other trains: its flank, its overlap, the line ahead, and the track that it fouls."""

from collections.abc import Collection
from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.demands import Demands
from blocksim.design.control_table.flank import with_flank
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.machine.core import Machine
from blocksim.machine.railway.flank_search import ever_crossed
from blocksim.station.track import Route, Signal
from blocksim.station.ways import Way


class Protection:
    """Makes the rows of a station with their protection, which takes in the optional `hazards`."""

    def __init__(self, machine: Machine, unsignalled: UnsignalledTrack, hazards: Collection[str]) -> None:
        self._machine, self._unsignalled, self._hazards = machine, unsignalled, hazards
        self._demands = Demands(machine)
        self._used = ever_crossed(machine)

    def row(self, signal: Signal, way: Way, route: Route | None = None) -> ControlRow:
        """Returns the row for a movement. Shunting goes at sight, and so gets neither flank nor overlap."""
        row = self._demands.row(signal, way, route)
        if not signal.shunt:
            row = with_flank(self._machine, self._used, row, in_full="flank" in self._hazards)
            if "overlap" in self._hazards:
                row = self._with_overlap(row)
            row = self._with_line_ahead(row)
            if "clear-line" in self._hazards:
                row = self._with_advice_on_own_train(row)
        if "long-train" in self._hazards:
            row = self._with_advice_on_tail(row)
        return replace(row, danger_zone=(*row.danger_zone, *self._fouled(row)))

    def _with_overlap(self, row: ControlRow) -> ControlRow:
        """Returns the row with an overlap (Durchrutschweg) of one section, unless its route declares one."""
        machine, end = self._machine, row.way.exit
        if row.overlap or end not in machine.layout.signal_at or end not in machine.movements.after:
            return row
        unit = machine.movements.unit
        if unit[end[1]] != unit.get(row.place[0]):
            return replace(row, overlap=(end,))
        ahead = machine.layout.signal_at[end]
        cause = gettext(
            "the overlap beyond {ahead} is {piece}, where the train for {signal} waits itself",
            ahead=ahead.name,
            piece=end[1],
            signal=row.signal.name,
        )
        cure = gettext("add a section between {one} and {other}", one=end[0], other=end[1])
        return replace(row, advice=(*row.advice, TrackAdvice("overlap", cause, cure, (ahead.name, end[1]), ahead.at)))

    def _with_line_ahead(self, row: ControlRow) -> ControlRow:
        """Returns the row with what could come towards it on the plain line beyond its end."""
        unsignalled, last = self._unsignalled, row.way.boundaries[-1]
        zone = unsignalled.turning_zone(last)
        if row.overlap:
            zone += unsignalled.coming_back_into(row.overlap[-1])
        return replace(row, against=tuple(unsignalled.against(unsignalled.line_ahead(last))), danger_zone=tuple(zone))

    def _with_advice_on_own_train(self, row: ControlRow) -> ControlRow:
        """Returns the row with advice, if its way comes round to the section in which its own train waits."""
        movements, (berth, _) = self._machine.movements, row.place
        entered = (movements.section(boundary) for boundary in row.way.boundaries if movements.enters(boundary))
        if berth not in movements.unit or movements.section(("", berth)) not in entered:
            return row
        cause = gettext(
            "the way from {signal} comes round to {section}, where its own train waits",
            signal=row.signal.name,
            section=berth,
        )
        advice = TrackAdvice("clear-line", cause, gettext("add a signal in the loop"), (berth,), row.signal.at)
        return replace(row, advice=(*row.advice, advice))

    def _with_advice_on_tail(self, row: ControlRow) -> ControlRow:
        """Returns the row with advice, if its way comes round to a section that its own train may still be in."""
        movements = self._machine.movements
        behind = {movements.unit.get(row.place[0], "")}
        for section in (movements.section(boundary) for boundary in row.way.boundaries if movements.enters(boundary)):
            if section in behind:
                cause = gettext(
                    "the way from {signal} comes round to {section}, where a long train still has its tail",
                    signal=row.signal.name,
                    section=section,
                )
                advice = TrackAdvice(
                    "long-train", cause, gettext("add a signal in the loop"), (section,), row.signal.at
                )
                return replace(row, advice=(*row.advice, advice))
            behind.add(section)
        return row

    def _fouled(self, row: ControlRow) -> list[str]:
        """Returns the pieces beside its path in which a train would stand foul of it."""
        found: list[str] = []
        for fouling in self._machine.station.foulings:
            if fouling.junction not in row.pieces:
                if not set(fouling.pieces).isdisjoint(row.pieces):
                    found.append(fouling.junction)
            elif fouling.pieces[0] not in (*row.pieces, row.place[0]):
                found += [piece for piece in fouling.pieces if row.way.exit != (fouling.junction, piece)]
        return found
