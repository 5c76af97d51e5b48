"""A lever frame without route levers. Signal levers lock the points, on condition of the facing points before them."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.controls import SignalControls
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.draft import WIDTH, DesignDraft
from blocksim.design.lock.electric_locks import ElectricLocks, lever_for
from blocksim.design.lock.numbering import number_levers
from blocksim.design.lock.statements import (
    ABOUT_OVERLAPS,
    TRACK_CIRCUITS,
    direction_relays,
    excludes,
    holds,
    needs,
    titled_route,
    track_locking,
)
from blocksim.design.lock.timers import Timers
from blocksim.language import writer
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of, atoms
from blocksim.station.gear import Replacement, Slow
from blocksim.station.pulls import pulls
from blocksim.station.track import Points, Signal

ABOUT = (
    "The locking of a lever frame. Throw the points and pull the signal lever; put it back behind the train. Track "
    "circuits hold the points ahead of a train, and keep a signal lever normal while its line is not clear."
)


def design_frame(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft the levers, routes and locks that meet the table in the manner of a lever frame."""
    _FrameDesign(table, draft).write()


class _FrameDesign:
    def __init__(self, table: ControlTable, draft: DesignDraft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        self._pulled = {signal.name: signals.pulled(self._station, signal) for signal in table.rows_from}
        self._chosen: dict[ControlRow, list[Condition]] = {}
        """For each row, the lies that tell it from the other rows of its signal. `_points_locks` finds them."""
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
        for signal in self._made_electric:
            draft.make_replaced(signal.name)
        for signal, rows in table.rows_from.items():
            locks = list(self._points_locks(self._pulled[signal.name], rows, [], []))
            draft.paragraph(f"Signal {signal.name}", [*self._routes(rows), *locks, *self._signal_locks(signal, rows)])
        draft.paragraph("Signals that conflict, although their points could lie for both.", self._exclusions())
        signals.work_distants(draft, trains_replace_signals=bool(self._made_electric))
        about_stale = "An arm that is still off behind a train promises nothing to the next one."
        draft.paragraph(about_stale, self._distants_after_passed_arms())
        about_holding = "Points stay as they lie under a train, and before one that no signal will stop."
        draft.paragraph(about_holding, [*self._electric.route_holding(), *track_locking(table)])
        draft.paragraph("Flank points stay as they lie until the train has passed.", self._electric.flank_holding())
        draft.paragraph(ABOUT_OVERLAPS, [*self._timers.overlap_timers(), *self._electric.overlap_holding()])
        by_lever = (signal for signal in table.rows_from if pulls(station, signal) and not signal.shunt)
        if any(not signal.replaced and signal not in self._made_electric for signal in by_lever):
            draft.paragraph("The arms stay off until their levers go back.", [writer.rule_book("put back")])
        add_assumptions(table, draft, self._in_use)
        self._say_what_is_left_open()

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
            cause = "the plan has no track circuits, so only people can put a signal back before a vehicle"
            self._draft.leave_open("fail-safe", cause, 'name its track circuits, with "detect trains in"')
        elif self._arms:
            names = listed([signal.name for signal in self._arms], most=6)
            cause = f"nothing but the signalman puts {names} back when a vehicle turns up or points are out of place"
            self._draft.leave_open("fail-safe", cause, 'write "require fail-safe", and the signals are made electric')

    def _points_locks(
        self, pulled: Is, rows: list[ControlRow], chosen: list[Condition], stated: list[Is]
    ) -> Iterator[Lock]:
        """Yields the locks of a signal on points, for the rows that are left once some facing points lie as `chosen`.

        The signal needs what all these rows need, unless that is `stated` already. It holds the first points at which
        they part, and each branch from there is locked in the same way, on condition of how those points lie.
        """
        when = all_of(chosen) if chosen else None
        wanted = {row: [need for need in self._table.to_be_locked(row) if need not in stated] for row in rows}
        common = [need for need in wanted[rows[0]] if all(need in own for own in wanted.values())]
        yield needs(pulled, common, when)
        branches = _branches(rows)
        if not branches:
            rest = {row: [need for need in own if need not in common] for row, own in wanted.items()}
            yield from self._locks_without_fork(pulled, rest, chosen)
            return
        fork = self._station.part(next(iter(branches)).part, Points)
        if len(branches) <= len(fork.positions):  # The points have a position for which there is no row.
            yield needs(pulled, [any_of(branches)], when)
        yield holds(pulled, [lever_for(self._station, Is(fork.name, ""))], when)
        literal = self._table.machine.literal
        for lie, branch in branches.items():
            on_same_lever = [need for row in branch for need in wanted[row] if literal(need) == literal(lie)]
            yield from self._points_locks(pulled, branch, [*chosen, lie], [*stated, *common, *on_same_lever])

    def _locks_without_fork(
        self, pulled: Is, rest: dict[ControlRow, list[Is]], chosen: list[Condition]
    ) -> Iterator[Lock]:
        """Yields the locks for rows that no one set of points tells apart, given what each needs beyond the others."""
        for row, own in rest.items():
            self._chosen[row] = [*chosen, *own]
        if len(rest) > 1 and all(rest.values()):
            when = all_of(chosen) if chosen else None
            yield needs(pulled, [any_of(map(all_of, rest.values()))], when)
            yield holds(pulled, (lever_for(self._station, need) for own in rest.values() for need in own), when)

    def _is_signalled(self, row: ControlRow) -> Condition:
        """Returns the condition that the signal is off for this row."""
        return all_of([self._pulled[row.signal.name], *self._chosen[row]])

    def _routes(self, rows: list[ControlRow]) -> Iterator[Stated]:
        """Yields the new routes, which only name the movements and say what protects each, and locks the user's."""
        for row in rows:
            if not row.route:
                yield titled_route(self._station, row, self._is_signalled(row))
            elif self._has_route_lever(row):
                yield needs(self._is_signalled(row), [row.is_set])
                yield needs(row.is_set, self._table.to_be_locked(row))

    def _has_route_lever(self, row: ControlRow) -> bool:
        """Returns whether the row has a route of the user's that, unlike ours, does not just follow its signal."""
        if not row.route:
            return False
        named = {atom.part for atom in atoms(row.route.when)} if row.route.when else set()
        return named.isdisjoint(pull.lever.part for pull in pulls(self._station, row.signal))

    def _signal_locks(self, signal: Signal, rows: list[ControlRow]) -> Iterator[Stated]:
        yield from signals.aspect_locks(self._table, signal, self._chosen.__getitem__)
        yield from self._timers.approach_timer(signal)
        controls = SignalControls(self._table, signal, self._chosen.__getitem__)
        can_fall = signal not in self._arms
        for row in rows:
            yield from controls.against_clearing(row, self._electric.dangers, TRACK_CIRCUITS)
            yield from controls.against_clearing(row, self._electric.overlaps_held, "overlap")
            if can_fall:
                yield from controls.replacements(row)
        if can_fall and all(self._chosen[row] for row in rows):  # Points that are not detected choose no row.
            yield Replacement(signal.name, Not(any_of(all_of(self._chosen[row]) for row in rows)))

    def _exclusions(self) -> Iterator[Lock]:
        for row, others in self._table.exclusions():
            rivals = (self._is_signalled(other) for other in others if other.signal is not row.signal)
            yield excludes(self._is_signalled(row), rivals)
            yield excludes(row.is_set, (other.is_set for other in others if self._can_both_be_set(row, other)))

    def _can_both_be_set(self, row: ControlRow, other: ControlRow) -> bool:
        """Returns whether the locks between signals and points leave two conflicting routes free to be set together.

        Routes for two aspects over one way follow their levers, which stay pulled when a train replaces the signal.
        """
        if self._has_route_lever(row) or self._has_route_lever(other):
            return True
        return bool(row.route and other.route) and row.signal is other.signal and row.path == other.path

    def _in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        if for_overlap:
            return [row.is_set, *self._electric.arriving(row), *self._timers.not_yet_stopped(row)]
        if timer := self._timers.after.get(row.signal.name):
            return [row.is_set, all_of([Is(timer.name, "running"), *self._chosen[row]])]
        return [row.is_set]


def _branches(rows: list[ControlRow]) -> dict[Is, list[ControlRow]]:
    """Returns the rows by how they need the first points that all run over, but not all alike. There may be none."""
    lies = {row: {lie.part: lie for lie in row.lies} for row in rows}
    for points in lies[rows[0]]:
        if all(points in own for own in lies.values()):
            branches: dict[Is, list[ControlRow]] = defaultdict(list)
            for row, own in lies.items():
                branches[own[points]].append(row)
            if len(branches) > 1:
                return branches
    return {}
