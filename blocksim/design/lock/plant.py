"""A route-setting plant, with track circuits and sectional release."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.design.control_table.rows import Run
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import common_lines
from blocksim.design.lock.draft import Draft
from blocksim.station.conditions import Condition, Is, any_of
from blocksim.station.pulls import pulls
from blocksim.station.track import Boundary, Signal

ABOUT = (
    "The locking of a route-setting plant. Throw the points, set the route, and clear its signal. The train puts the "
    "signal back and keeps the track ahead of it locked, so the route can be restored at once, and each set of points "
    "is free again as the train leaves it."
)


def plant(table: ControlTable, draft: Draft) -> None:
    direction_lines, directions = common_lines.direction_relays(table)
    names = list(dict.fromkeys(run.name for run in table.runs))
    has_all = all(table.layout.boundaries(route) for route in table.routes_given)
    release = "sectional release" + f" on {' '.join(names)}" * (not has_all)
    draft.paragraph(ABOUT, [release] * (not table.is_released) + direction_lines)
    for signal, runs in table.runs_from.items():
        if not signal.replaced and pulls(table.station, signal):
            draft.extend(signal.name, "replaced by train")
        draft.paragraph(f"Signal {signal.name}", _signal(table, draft, signal, runs, directions))
    exclusions = (
        line
        for run, others in table.exclusions()
        for line in draft.lock(run.is_set, "excludes", (o.is_set for o in others))
    )
    draft.paragraph("Routes that conflict, although their points could lie for both.", exclusions)
    draft.paragraph("Bolts and barriers are held for the train.", _gear(table, draft))
    draft.paragraph("Distant signals", common_lines.work_distants(table, draft, True))
    common_lines.assumptions(table, draft, lambda run, overlap: [run.is_set, *[_arriving(table, run)] * overlap])


def _arriving(table: ControlTable, run: Run) -> Is:
    return Is(table.movements.section(run.leg.boundaries[-1]), "awaiting")


def _signal(
    table: ControlTable, draft: Draft, signal: Signal, runs: list[Run], directions: dict[Boundary, Is]
) -> Iterator[str]:
    lever = common_lines.own_lever(table, signal)
    for run in runs:
        yield from common_lines.route_line(table, run)
        yield from draft.lock(run.is_set, "needs", table.needs(run))
        for showing, at_sight in common_lines.showings(table, signal):
            chosen: list[Condition] = [run.is_set] * (len(runs) > 1)
            dangers = _dangers(table, run, at_sight, directions)
            yield from common_lines.keeping_at_stop(draft, lever, showing, chosen, dangers, "track circuits")
    routes = [run.is_set for run in runs]
    yield from draft.lock(lever or Is(signal.name, "clear"), "needs", [any_of(routes)])
    yield from common_lines.aspect_locks(table, draft, signal, lambda run: [run.is_set])
    if table.needs_approach_locking(signal):
        timer = table.timer(signal)
        yield from [f"timed release {timer} after {signal.name}"] * (timer not in table.station.named)
        held = (run.is_set for run in runs if table.can_change(run))
        yield from draft.lock(Is(timer, "running"), "holds", held, title="approach locking")


def _dangers(table: ControlTable, run: Run, at_sight: bool, directions: dict[Boundary, Is]) -> list[Condition]:
    clear = table.must_be_clear(run, at_sight)
    own = (table.movements.unit[piece] for piece in run.pieces)
    awaiting = [Is(name, "awaiting") for name in own] + [_arriving(table, other) for other in table.overruns(run)]
    opposing = [] if at_sight else [directions[entry] for entry in table.opposing(run)]
    dangers = [*(Is(name, "locked") for name in clear), *(a for a in awaiting if a.part not in clear), *opposing]
    return list(dict.fromkeys(dangers))


def _gear(table: ControlTable, draft: Draft) -> Iterator[str]:
    kept: dict[Is, list[Condition]] = defaultdict(list)
    for need, piece in (entry for run in table.runs for entry in run.gear):
        if held := common_lines.holding(table, need):
            kept[held].append(Is(table.movements.unit[piece], "locked"))
    for held, locked in kept.items():
        yield from draft.lock(any_of(locked), "holds", [held], title="route holding")
