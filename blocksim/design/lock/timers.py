"""The timed releases of a design: one holds the way beyond a signal that is put back, and one an overlap."""

from collections.abc import Iterator
from dataclasses import replace

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import by_detection, is_detected
from blocksim.design.lock.draft import DesignDraft
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, all_of
from blocksim.station.design import Assumption
from blocksim.station.gear import OverlapTimer, TimedRelease
from blocksim.station.steps import Step
from blocksim.station.track import Signal

NOT_SLID = "a way is released by time only once it is seen that no train has slid past the signal"


class Timers:
    """The timed releases that a table calls for. Those that the user has already are used."""

    def __init__(self, table: ControlTable, draft: DesignDraft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        timed = (signal for signal in table.rows_from if signal.name in table.approach_locked)
        self.after = {signal.name: self._release_after(signal) for signal in timed}
        """The timed release for the approach locking of each signal that has any."""
        self._before: dict[str, OverlapTimer] = {}
        overrun = {other for row in table.rows for other in table.overruns(row)}
        for row in table.rows:
            ahead = self._signal_ahead(row)
            if ahead and ahead not in self._before and (row in overrun or row.overlap_lies):
                self._before[ahead] = self._timer_before(ahead)

    def overlap_held(self, row: ControlRow) -> list[Condition]:
        """Returns the condition that a train has come up to the end of a row and may still be moving, if it is timed."""
        timer = self._before.get(self._signal_ahead(row))
        return [Is(timer.name, "running")] if timer else []

    def overlap_timers(self) -> list[OverlapTimer]:
        """Returns the new timers of overlaps."""
        return [timer for timer in self._before.values() if timer.name not in self._station.named]

    def approach_timer(self, signal: Signal) -> Iterator[Stated]:
        """Yields the timed release of a signal, whose time must not run out while a train has slid past that.

        A release of the user's that has no condition is given this one.
        """
        release = self.after.get(signal.name)
        if not release or release.when:
            return
        told, looked_for = by_detection(self._station, self._nothing_has_slid_past(signal))
        if release.name not in self._station.named:
            yield replace(release, when=all_of(told) if told else None)
        elif told:
            self._draft.give_condition(release.name, all_of(told))
        if looked_for:
            yield Assumption(NOT_SLID, (Step("expire", release.name),), all_of(looked_for))

    def _nothing_has_slid_past(self, signal: Signal) -> list[Condition]:
        """Returns that the first track circuit on each way is empty, other than that in which the signal stands."""
        table = self._table
        firsts: list[str] = []
        for row in table.rows_from[signal]:
            firsts += [name for name in map(table.circuit, row.pieces) if name != table.circuit(row.place[0])][:1]
        return [Is(name, "empty") for name in dict.fromkeys(firsts)]

    def _signal_ahead(self, row: ControlRow) -> str:
        """Returns the signal that the overlap of a row lies beyond, if a track circuit tells of a train before that."""
        signal = self._table.machine.layout.signal_at.get(row.overlap[0]) if row.overlap else None
        return signal.name if signal and is_detected(self._station, row.pieces[-1]) else ""

    def _release_after(self, signal: Signal) -> TimedRelease:
        for release in self._station.every(TimedRelease):
            if release.signals == (signal.name,):
                return release
        return TimedRelease(self._draft.names.after(signal.name, "Timer"), (signal.name,))

    def _timer_before(self, signal: str) -> OverlapTimer:
        for timer in self._station.every(OverlapTimer):
            if timer.signal == signal:
                return timer
        return OverlapTimer(self._draft.names.after(signal, "Overlap"), signal)
