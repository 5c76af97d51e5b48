"""A route-setting plant, with track circuits. Its routes are released section by section, or as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from blocksim.base.messages import pgettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.controls import SignalControls
from blocksim.design.lock.detection import by_detection, refuse_plant_without_track_circuits
from blocksim.design.lock.draft import WIDTH, DesignDraft
from blocksim.design.lock.statements import (
    ABOUT_OVERLAPS,
    FLANK_HOLDING,
    OVERLAP_HOLDING,
    ROUTE_HOLDING,
    TRACK_CIRCUITS,
    TRACK_LOCKING,
    direction_relays,
    excludes,
    held,
    holds,
    lever_keeping,
    lever_to_hold,
    needs,
    titled_route,
    track_locking,
)
from blocksim.design.lock.timers import Timers
from blocksim.design.lock.whole_routes import points_holding, route_holding, train_in
from blocksim.language.writer import comment
from blocksim.machine.railway.flank_search import ever_crossed, flank_of
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.gear import Replacement, SectionalRelease
from blocksim.station.pulls import pulls
from blocksim.station.track import APPROACHED, Route, Signal

ABOUT = (
    "The locking of a route-setting plant. Throw the points, set the route, and clear its signal. The train puts the "
    "signal back and keeps the track ahead of it locked, so the route can be restored at once, and each set of points "
    "is free again as the train leaves it."
)
ABOUT_WHOLE_ROUTES = (
    "The locking of a route-setting plant. Its routes are released as a whole. Throw the points, set the route, and "
    "clear its signal. The train puts the signal back, and the route can be restored once the train has arrived."
)


def design_plant(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft the routes and locks that meet the table in the manner of a plant, with sectional release."""
    refuse_plant_without_track_circuits(table)
    _PlantDesign(table, draft).write()


def design_plant_with_whole_routes(table: ControlTable, draft: DesignDraft) -> None:
    """Does the same for a plant whose routes stay set until their trains have arrived."""
    _WholeRoutePlant(table, draft).write()


class _PlantDesign:
    def __init__(self, table: ControlTable, draft: DesignDraft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        self._direction_relays, self._directions = direction_relays(table)
        self._timers = Timers(table, draft)

    def write(self) -> None:
        table, draft = self._table, self._draft
        self._begin()
        for signal in table.rows_from:
            if not signal.replaced and pulls(self._station, signal):
                draft.make_replaced(signal.name)
            draft.paragraph(f"Signal {signal.name}", self._signal(signal))
        exclusions = (excludes(row.is_set, (other.is_set for other in others)) for row, others in table.exclusions())
        draft.paragraph("Routes that conflict, although their points could lie for both.", exclusions)
        draft.paragraph(ABOUT_OVERLAPS, [*self._timers.overlap_timers(), *self._overlap_holding()])
        draft.paragraph("Flank points stay as they lie until the train has passed.", self._flank_holding())
        self._hold_points()
        draft.paragraph("Bolts and barriers are held for the train.", self._gear_locks())
        signals.work_distants(draft, trains_replace_signals=True)
        add_assumptions(table, draft, self._in_use)

    def _begin(self) -> None:
        self._draft.paragraph(ABOUT, [*self._sectional_release(), *self._direction_relays])

    def _hold_points(self) -> None:
        about = "Points that no route passes do not move under a vehicle either."
        self._draft.paragraph(about, track_locking(self._table))

    def _holding(self, _: ControlRow) -> Iterable[Stated]:
        """Returns what holds a route for its train. Sectional release needs nothing."""
        return ()

    def _sectional_release(self) -> list[SectionalRelease]:
        """Returns the sectional release, unless the user's own will serve every route."""
        names = tuple(dict.fromkeys(row.name for row in self._table.rows))
        served = {name for line in self._station.fitted(SectionalRelease) for name in line.routes}
        if served.issuperset(names):
            return []
        all_are_laid = all(self._table.machine.layout.boundaries(route) for route in self._station.every(Route))
        return [SectionalRelease(() if all_are_laid else names)]

    def _signal(self, signal: Signal) -> Iterator[Stated]:
        """Yields the routes from a signal, and all the locks on them and on it."""
        table, station, rows = self._table, self._station, self._table.rows_from[signal]
        controls = SignalControls(table, signal, lambda row: [row.is_set] if len(rows) > 1 else [])
        for row in rows:
            if not row.route:
                yield titled_route(station, row)
            yield needs(row.is_set, table.to_be_locked(row))
            yield from self._holding(row)
            yield from controls.against_clearing(row, self._dangers, TRACK_CIRCUITS)
            yield from controls.against_clearing(row, self._overlaps_held, OVERLAP_HOLDING)
            yield from controls.replacements(row)
        has_route = any_of(row.is_set for row in rows)
        if controls.is_by_hand:
            yield needs(signals.pulled(station, signal), [has_route])
        else:
            yield Replacement(signal.name, Not(has_route))
        yield from signals.aspect_locks(table, signal, lambda row: [row.is_set])
        yield from self._timers.approach_timer(signal)
        if timer := self._timers.after.get(signal.name):
            changing = (row.is_set for row in rows if row.can_change)
            yield holds(Is(timer.name, "running"), changing, title=pgettext("title", "approach locking"))

    def _dangers(self, row: ControlRow, at_sight: bool) -> list[Condition]:
        """Returns the states of the track of which each keeps the signal from clearing for a row."""
        table = self._table
        clear = table.circuits_to_be_clear(row, at_sight)
        dangers: list[Condition] = [Is(name, "locked") for name in clear]
        awaiting = [Is(table.unit[piece], "awaiting") for piece in row.pieces]
        awaiting += [self._arriving(other) for other in table.overruns(row)]
        dangers += [state for state in awaiting if table.circuit(state.part) not in clear]
        for other, index in table.flanks_entered(row):
            if table.circuit(other.pieces[index]) not in clear:
                dangers.append(self._still_to_pass(other.path[index]))
        if not at_sight:
            dangers += [self._directions[entry] for entry in row.opposing]
        return by_detection(self._station, dict.fromkeys(dangers))[0]

    def _overlaps_held(self, row: ControlRow, _at_sight: bool) -> list[Condition]:
        """Returns the conditions that a train may yet slide past a signal onto the way of a row."""
        return [term for other in self._table.overruns(row) for term in self._timers.not_yet_stopped(other)]

    def _arriving(self, row: ControlRow) -> Is:
        """Returns the condition that a train has yet to run into the last section of a row."""
        return Is(self._table.circuit(row.pieces[-1]), "awaiting")

    def _still_to_pass(self, lie: Is) -> Condition:
        """Returns the condition that a train is on a piece or bound for it, while it lies so."""
        locked = Is(self._table.circuit(lie.part), "locked")
        return all_of([locked, lie]) if lie.state else locked

    def _in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        if for_overlap:
            return [row.is_set, self._arriving(row), *self._timers.not_yet_stopped(row)]
        return [row.is_set]

    def _overlap_holding(self) -> Iterator[Stated]:
        """Yields the locks that hold the points of each overlap, from when the train takes its route over."""
        table = self._table
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in table.rows:
            # The track before the last section tells this train from one that comes in from the other end.
            circuits = list(dict.fromkeys(map(table.circuit, (row.place[0], *row.pieces))))
            behind, _ = by_detection(self._station, (Is(name, "locked") for name in circuits[-2:-1] if name))
            on_its_way = all_of([self._arriving(row), *behind])
            for lie in row.overlap_lies:
                held_while[lever_keeping(self._station, lie)] += [on_its_way, *self._timers.not_yet_stopped(row)]
        for lever, terms in held_while.items():
            yield holds(any_of(terms), [lever], title=OVERLAP_HOLDING)

    def _flank_holding(self) -> Iterator[Stated]:
        """Yields the locks on the flank points that sectional release does not hold.

        It holds the nearest, if the route declares them.
        That leaves those on its own way, those that stand in for others, and those that a route of the user's omits.
        """
        machine = self._table.machine
        used = ever_crossed(machine)
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in self._table.rows:
            for lie, piece in row.flank_points:
                leg = row.way.legs[row.pieces.index(piece)]
                is_nearest = any(met.far == lie.part for met in flank_of(machine, used, leg.entry, leg.position))
                if not is_nearest or lie not in (row.route or row).flank:
                    held_while[lever_keeping(self._station, lie)].append(self._still_to_pass(leg.lie))
        for lever, terms in held_while.items():
            yield holds(any_of(terms), [lever], title=FLANK_HOLDING)

    def _gear_locks(self) -> Iterator[Stated]:
        """Yields the locks that hold each bolt and level crossing while its track is locked for a train."""
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in self._table.rows:
            for need in row.gear:
                if lever := lever_to_hold(self._station, need):
                    held_while[lever].append(Is(self._table.circuit(need.piece), "locked"))
        for lever, locked in held_while.items():
            yield holds(any_of(locked), [lever], title=ROUTE_HOLDING)


class _WholeRoutePlant(_PlantDesign):
    """A route that stays set holds its points, flank, overlap and gear, so little is left to hold once it is gone.

    Without sectional release no relay knows for sure which way a train runs. So a line that is run both ways takes one
    train at a time.
    """

    def _begin(self) -> None:
        self._draft.add(comment(ABOUT_WHOLE_ROUTES, WIDTH))

    def _hold_points(self) -> None:
        self._draft.paragraph("Points do not move under a vehicle.", points_holding(self._table))

    def _holding(self, row: ControlRow) -> Iterable[Stated]:
        return route_holding(self._table, row)

    def _dangers(self, row: ControlRow, at_sight: bool) -> list[Condition]:
        table = self._table
        own = table.circuit(row.place[0])
        dangers: list[Condition] = [train_in(table, name) for name in table.circuits_to_be_clear(row, at_sight)]
        if row.signal.shunt and row.pieces[-1] not in self._station.sections_with_wagons:
            dangers.append(train_in(table, row.pieces[-1]))  # There is nothing there that a shunt could be bound for.
        for other, index in table.flanks_entered(row):
            if self._is_in_last_section(other, other.pieces[index]):
                dangers.append(self._still_to_pass(other.path[index]))
        if not at_sight:
            ahead = (piece for _, piece in row.opposing)
            dangers += [
                Is(piece, APPROACHED) if table.circuit(piece) == own else train_in(table, piece) for piece in ahead
            ]
        # Its own train occupies the track circuit that a signal stands in, so somebody must look at the rest of that.
        track = row.must_be_clear_at_sight if at_sight else row.must_be_clear
        dangers += [Is(name, APPROACHED) for name in track if table.circuit(name) == own]
        return list(dict.fromkeys(dangers))

    def _is_in_last_section(self, row: ControlRow, piece: str) -> bool:
        return self._table.circuit(piece) == self._table.circuit(row.pieces[-1])

    def _still_to_pass(self, lie: Is) -> Condition:
        train = train_in(self._table, lie.part)
        return all_of([train, lie]) if lie.state else train

    def _in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        return [row.is_set, *(self._timers.not_yet_stopped(row) if for_overlap else ())]

    def _overlap_holding(self) -> Iterator[Stated]:
        rows = self._table.rows
        stopping = (
            (lie, term) for row in rows for lie in row.overlap_lies for term in self._timers.not_yet_stopped(row)
        )
        return self._held(((lever_keeping(self._station, lie), term) for lie, term in stopping), OVERLAP_HOLDING)

    def _flank_holding(self) -> Iterator[Stated]:
        """Yields the locks on the flank points of the last section, which a train is in after its route has gone."""
        guarded = (
            (lever_keeping(self._station, lie), self._still_to_pass(row.path[row.pieces.index(piece)]))
            for row in self._table.rows
            for lie, piece in row.flank_points
            if self._is_in_last_section(row, piece)
        )
        return self._held(guarded, FLANK_HOLDING)

    def _gear_locks(self) -> Iterator[Stated]:
        needs = (need for row in self._table.rows for need in row.gear)
        levers = ((lever_to_hold(self._station, need), train_in(self._table, need.piece)) for need in needs)
        return self._held(((lever, train) for lever, train in levers if lever), TRACK_LOCKING)

    def _held(self, pairs: Iterable[tuple[Is, Condition]], title: str) -> Iterator[Stated]:
        """Yields what holds each lever while any of the conditions does that it is paired with."""
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for lever, condition in pairs:
            held_while[lever].append(condition)
        for lever, conditions in held_while.items():
            yield from held(self._station, lever, conditions, title)
