"""A lever frame without route levers. Signal levers lock the points, on condition of the facing points before them."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.controls import SignalControls
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.distants import distants_for_the_straight_road
from blocksim.design.lock.draft import WIDTH, DesignDraft
from blocksim.design.lock.electric_locks import ElectricLocks
from blocksim.design.lock.numbering import number_levers
from blocksim.design.lock.signal_levers import SignalLevers
from blocksim.design.lock.statements import (
    ABOUT_OVERLAPS,
    OVERLAP_HOLDING,
    TRACK_CIRCUITS,
    direction_relays,
    excludes,
    track_locking,
)
from blocksim.design.lock.timers import Timers
from blocksim.language import writer
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.gear import Replacement, Slow
from blocksim.station.pulls import pulls
from blocksim.station.track import Signal

ABOUT = (
    "The locking of a lever frame. Throw the points and pull the signal lever; put it back behind the train. Track "
    "circuits hold the points ahead of a train, and keep a signal lever normal while its line is not clear."
)


def design_frame(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft the levers, routes and locks that meet the table in the manner of a lever frame."""
    FrameDesign(table, draft, SignalLevers(table)).write()


class FrameDesign:
    """A frame with electric locks wherever it has track circuits, and assumptions in their place elsewhere."""

    def __init__(self, table: ControlTable, draft: DesignDraft, levers: SignalLevers) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        self._levers = levers
        self._chosen = levers.chosen
        arms = [signal for signal in table.rows_from if not signals.can_fall_by_itself(self._station, signal)]
        is_electric = "fail-safe" in self._station.required and self._has_inputs()
        self._made_electric = arms if is_electric else []
        """The signals that are given the means to fall by themselves, since the plan requires that."""
        self._arms = [] if is_electric else arms
        """The signals that stay off until their levers go back."""
        self._timers = Timers(table, draft)
        self._direction_relays, directions = direction_relays(table)
        self._electric = ElectricLocks(table, self._timers, directions)

    def write(self) -> None:
        table, draft, station = self._table, self._draft, self._station
        apparatus: list[Stated | str] = [*number_levers(table, draft), *self._direction_relays]
        if apparatus:
            draft.paragraph(ABOUT, apparatus)
        elif not station.all_locks:
            draft.add(writer.comment(ABOUT, WIDTH))
        for signal, rows in table.rows_from.items():
            by_levers = [*self._levers.routes(rows), *self._levers.on_points[signal]]
            by_levers += signals.aspect_locks(table, signal, self._chosen.__getitem__)
            draft.paragraph(f"Signal {signal.name}", [*by_levers, *self._signal_controls(signal, rows)])
        draft.paragraph("Signals that conflict, although their points could lie for both.", self._levers.exclusions())
        self._work_signals(distants_for_the_straight_road(table, self._levers))
        self._write_holding()
        by_lever = (signal for signal in table.rows_from if pulls(station, signal) and not signal.shunt)
        if any(not signal.replaced and signal not in self._made_electric for signal in by_lever):
            draft.paragraph("The arms stay off until their levers go back.", [writer.rule_book("put back")])
        add_assumptions(table, draft, self._in_use)
        self._say_what_is_left_open()

    def write_all_but_lever_locks(self) -> None:
        """Adds what a mechanical box needs besides its tappets, if its plan requires more than those can give."""
        rows_from = self._table.rows_from
        controls = (line for signal, rows in rows_from.items() for line in self._signal_controls(signal, rows))
        self._draft.paragraph("What keeps each signal at stop.", [*self._direction_relays, *controls])
        self._work_signals([])
        self._write_holding()
        add_assumptions(self._table, self._draft, self._in_use)
        self._say_what_is_left_open()

    def _work_signals(self, of_distants: list[Lock]) -> None:
        for signal in self._made_electric:
            self._draft.make_replaced(signal.name)
        signals.work_distants(self._draft, bool(self._made_electric), of_distants)
        about_stale = "An arm that is still off behind a train promises nothing to the next one."
        self._draft.paragraph(about_stale, self._distants_after_passed_arms())

    def _write_holding(self) -> None:
        draft, electric = self._draft, self._electric
        about_holding = "Points stay as they lie under a train, and before one that no signal will stop."
        draft.paragraph(about_holding, [*electric.route_holding(), *track_locking(self._table)])
        draft.paragraph("Flank points stay as they lie until the train has passed.", electric.flank_holding())
        draft.paragraph(ABOUT_OVERLAPS, [*self._timers.overlap_timers(), *electric.overlap_holding()])

    def _distants_after_passed_arms(self) -> Iterator[Lock]:
        """Yields the locks that keep a distant at caution while a further arm of it has been passed, and is still off.

        The timed release of that arm has stopped, so nothing would hold its way for a driver who counted on it.
        """
        arms = {signal.name for signal in self._arms if signal.name in self._timers.after}
        for distant in self._station.every(Signal):
            if distant.announces and not distant.fixed:
                passed = (Is(name, "passed") for name in distant.further if name in arms)
                yield excludes(Is(distant.name, "clear"), passed)

    def _has_inputs(self) -> bool:
        """Returns whether any track circuit or detection could tell the frame that a signal must fall."""
        station = self._station
        return bool(station.fitted(Slow)) or any(is_detected(station, name) for name in station.sections)

    def _say_what_is_left_open(self) -> None:
        if not self._has_inputs():
            cause = gettext("the plan has no track circuits, so only people can put a signal back before a vehicle")
            self._draft.leave_open("fail-safe", cause, gettext('name its track circuits, with "detect trains in"'))
        elif self._arms:
            names = listed([signal.name for signal in self._arms], most=6)
            cause = gettext(
                "nothing but the signalman puts {signals} back when a vehicle turns up or points are out of place",
                signals=names,
            )
            cure = gettext('write "require fail-safe", and the signals are made electric')
            self._draft.leave_open("fail-safe", cause, cure)

    def _signal_controls(self, signal: Signal, rows: list[ControlRow]) -> Iterator[Stated]:
        yield from self._timers.approach_timer(signal)
        controls = SignalControls(self._table, signal, self._chosen.__getitem__)
        can_fall = signal not in self._arms
        for row in rows:
            yield from controls.against_clearing(row, self._electric.dangers, TRACK_CIRCUITS)
            yield from controls.against_clearing(row, self._electric.overlaps_held, OVERLAP_HOLDING)
            if can_fall:
                yield from controls.replacements(row)
        if can_fall and all(self._chosen[row] for row in rows):  # Points that are not detected choose no row.
            yield Replacement(signal.name, Not(any_of(all_of(self._chosen[row]) for row in rows)))

    def _in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        if for_overlap:
            return [row.is_set, *self._electric.arriving(row), *self._timers.not_yet_stopped(row)]
        if timer := self._timers.after.get(row.signal.name):
            return [row.is_set, all_of([Is(timer.name, "running"), *self._chosen[row]])]
        return [row.is_set]
