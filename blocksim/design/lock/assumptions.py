"""What no apparatus can keep, in any manner: trains from the open line, and which train takes a group signal."""

from collections.abc import Callable, Iterator

from blocksim.base.messages import pgettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.design.lock.draft import DesignDraft
from blocksim.station.conditions import Condition, Is, Not, any_of
from blocksim.station.design import Assumption
from blocksim.station.steps import Step
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Boundary

ABOUT = "No apparatus in this station can keep these, so the proof rests on the rule book for them."
GROUP_SIGNAL = pgettext("title", "only the train whose route is set starts on a group signal")
OPEN_LINE = pgettext("title", "no train is sent in from the open line unless the way is clear for it")

InUse = Callable[[ControlRow, bool], list[Condition]]
"""Gives the conditions of which any says that a row is in use. If it is told that only the row's overlap is at stake,
they must also take in a train that has not yet stopped."""


def add_assumptions(table: ControlTable, draft: DesignDraft, in_use: InUse) -> None:
    """Adds the paragraph of assumptions to the draft, if the station needs any."""
    draft.paragraph(ABOUT, [*at_line_ends(table, in_use), *_at_group_signals(table)])


def _at_group_signals(table: ControlTable) -> Iterator[Assumption]:
    for signal, rows in table.rows_from.items():
        if len(signal.places) < 2:
            continue
        for place in signal.places:
            if routes := [row.is_set for row in rows if row.place == place]:
                yield Assumption(GROUP_SIGNAL, (Step("pass", signal.name, place[0]),), any_of(routes))


def at_line_ends(table: ControlTable, in_use: InUse) -> Iterator[Assumption]:
    """Yields an assumption for each line end at which a train comes in past no signal, and could meet another."""
    unsignalled = UnsignalledTrack(table.machine)
    run_over = table.signalled.union(*(crossed for _, crossed in unsignalled.entries()))
    for end, crossed in unsignalled.entries():
        against = set(unsignalled.against([*crossed, *unsignalled.line_ahead(crossed[-1])]))
        barring: list[Condition] = []
        if len(set(map(table.machine.movements.section, crossed))) > 1:
            barring.append(Is(end.name, OBSTRUCTED))
        if not against.isdisjoint(run_over):
            barring.append(Is(end.name, OPPOSED))
        barring += [Is(piece, APPROACHED) for piece in unsignalled.turning_zone(crossed[-1])]
        barring += _rows_in_the_way(table, crossed, against, in_use)
        if barring:
            yield Assumption(OPEN_LINE, (Step("enter", end.name),), Not(any_of(barring)))


def _rows_in_the_way(
    table: ControlTable, crossed: list[Boundary], against: set[Boundary], in_use: InUse
) -> Iterator[Condition]:
    """Yields that a row is in use which needs a section that an unsignalled train would run into."""
    movements = table.machine.movements
    sections = set(map(movements.section, crossed))
    for row in table.rows:
        needed = [movements.section(boundary) for boundary in row.way.boundaries if movements.enters(boundary)]
        needed += [movements.section(("", piece)) for piece in (*row.flank_space, *row.danger_zone)]
        if not sections.isdisjoint(needed):
            yield from in_use(row, False)
        elif not sections.isdisjoint(map(movements.section, row.overlap)) and row.overlap[0] not in crossed:
            yield from in_use(row, against.isdisjoint(row.way.boundaries))
