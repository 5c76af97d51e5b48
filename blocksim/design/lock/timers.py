"""The timed releases of a design: one holds the way beyond a signal that is put back, and one an overlap."""

from collections.abc import Iterator
from dataclasses import replace

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.draft import DesignDraft
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, all_of
from blocksim.station.gear import OverlapTimer, TimedRelease
from blocksim.station.track import APPROACHED, Signal


class Timers:
    """The timed releases that a table calls for. Those that the user has already are used."""

    def __init__(self, table: ControlTable, draft: DesignDraft, are_wanted: bool = True) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        timed = (signal for signal in table.rows_from if are_wanted and signal.name in table.approach_locked)
        self.after = {signal.name: self._release_after(signal) for signal in timed}
        """The timed release for the approach locking of each signal that has any."""
        self._before: dict[str, OverlapTimer] = {}
        overrun = {other for row in table.rows for other in table.overruns(row)}
        for row in table.rows:
            ahead = table.signal_before_overlap(row)
            is_wanted = are_wanted and (row in overrun or row.overlap_lies)
            if is_wanted and ahead and ahead not in self._before and is_detected(self._station, row.pieces[-1]):
                self._before[ahead] = self._timer_before(ahead)

    def not_yet_stopped(self, row: ControlRow) -> list[Condition]:
        """Returns the condition that a train has come up to the signal before a row's overlap, and may still move.

        Without a track circuit to start a timer, only people can tell.
        """
        ahead = self._table.signal_before_overlap(row)
        if ahead and not is_detected(self._station, row.pieces[-1]):
            return [Is(ahead, APPROACHED)]
        return [Is(self._before[ahead].name, "running")] if ahead in self._before else []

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
        beyond = (self._table.circuit(piece) for origin, piece in signal.places if self._is_joint(origin, piece))
        empty = [Is(name, "empty") for name in dict.fromkeys(beyond)]
        if release.name not in self._station.named:
            yield replace(release, when=all_of(empty) if empty else None)
        elif empty:
            self._draft.give_condition(release.name, all_of(empty))

    def _is_joint(self, origin: str, piece: str) -> bool:
        """Returns whether a track circuit begins between two pieces, which shows a train that slides into it."""
        return is_detected(self._station, piece) and self._table.circuit(origin) != self._table.circuit(piece)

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
