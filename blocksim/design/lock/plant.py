"""A route-setting plant, with track circuits and sectional release."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.statements import direction_relays, excludes, holds, lever_to_hold, needs, titled_route
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, any_of
from blocksim.station.gear import SectionalRelease
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, Route, Signal

ABOUT = (
    "The locking of a route-setting plant. Throw the points, set the route, and clear its signal. The train puts the "
    "signal back and keeps the track ahead of it locked, so the route can be restored at once, and each set of points "
    "is free again as the train leaves it."
)


def design_plant(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft the routes and locks that meet the table in the manner of a plant."""
    relays, directions = direction_relays(table)
    draft.paragraph(ABOUT, [*_sectional_release(table), *relays])
    for signal in table.rows_from:
        if not signal.replaced and pulls(table.station, signal):
            draft.make_replaced(signal.name)
        draft.paragraph(f"Signal {signal.name}", _signal(table, draft, signal, directions))
    exclusions = (excludes(row.is_set, (other.is_set for other in others)) for row, others in table.exclusions())
    draft.paragraph("Routes that conflict, although their points could lie for both.", exclusions)
    draft.paragraph("Bolts and barriers are held for the train.", _gear_locks(table))
    signals.work_distants(draft, trains_replace_signals=True)
    add_assumptions(table, draft, partial(_in_use, table))


def _sectional_release(table: ControlTable) -> list[SectionalRelease]:
    """Returns the sectional release, unless the user's own will serve every route."""
    names = tuple(dict.fromkeys(row.name for row in table.rows))
    served = {name for line in table.station.fitted(SectionalRelease) for name in line.routes}
    if served.issuperset(names):
        return []
    all_are_laid = all(table.machine.layout.boundaries(route) for route in table.station.every(Route))
    return [SectionalRelease(() if all_are_laid else names)]


def _signal(
    table: ControlTable, draft: DesignDraft, signal: Signal, directions: dict[Boundary, Is]
) -> Iterator[Stated]:
    """Yields the routes from a signal, and all the locks on them and on it."""
    station, rows = table.station, table.rows_from[signal]
    lever = signals.own_lever(station, signal)
    for row in rows:
        if not row.route:
            yield titled_route(station, row)
        yield needs(row.is_set, table.to_be_locked(row))
        chosen: list[Condition] = [row.is_set] if len(rows) > 1 else []
        yield from signals.track_circuit_locks(
            station, signal, lever, chosen, partial(_dangers, table, directions, row)
        )
    yield needs(signals.pulled(station, signal), [any_of(row.is_set for row in rows)])
    yield from signals.aspect_locks(table, signal, lambda row: [row.is_set])
    if signal.name in table.approach_locked:
        timer = signals.timer_for(draft, signal)
        if timer.name not in station.named:
            yield timer
        yield holds(Is(timer.name, "running"), (row.is_set for row in rows if row.can_change), title="approach locking")


def _dangers(table: ControlTable, directions: dict[Boundary, Is], row: ControlRow, at_sight: bool) -> list[Condition]:
    """Returns the states of the track of which each keeps the signal from clearing for a row."""
    clear = row.must_be_clear_at_sight if at_sight else row.must_be_clear
    dangers = [Is(name, "locked") for name in clear]
    awaiting = [Is(table.unit[piece], "awaiting") for piece in row.pieces]
    awaiting += [_arriving(table, other) for other in table.overruns(row)]
    dangers += [state for state in awaiting if state.part not in clear]
    if not at_sight:
        dangers += [directions[entry] for entry in row.opposing]
    return list(dict.fromkeys(dangers))


def _arriving(table: ControlTable, row: ControlRow) -> Is:
    """Returns the condition that a train has yet to run into the last section of a row."""
    return Is(table.machine.movements.section(row.way.boundaries[-1]), "awaiting")


def _in_use(table: ControlTable, row: ControlRow, for_overlap: bool) -> list[Condition]:
    return [row.is_set, _arriving(table, row)] if for_overlap else [row.is_set]


def _gear_locks(table: ControlTable) -> Iterator[Lock]:
    """Yields the locks that hold each bolt and level crossing while its track is locked for a train."""
    held_while: dict[Is, list[Condition]] = defaultdict(list)
    for row in table.rows:
        for need in row.gear:
            if lever := lever_to_hold(table.station, need):
                held_while[lever].append(Is(table.unit[need.piece], "locked"))
    for lever, locked in held_while.items():
        yield holds(any_of(locked), [lever], title="route holding")
