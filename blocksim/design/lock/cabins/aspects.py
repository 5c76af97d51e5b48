"""Which of Hp1 (Fahrt) and Hp2 (Langsamfahrt) a signal with two arms shows for a route."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.signals import stated_aspect

FULL_SPEED, SLOW = "Hp1", "Hp2"


def german_aspect(row: ControlRow) -> str:
    """Returns the aspect that the plan states for a row. A new route gets Hp2 if any of its points are off normal."""
    if row.route or {name for name, _ in row.signal.aspects} != {FULL_SPEED, SLOW}:
        return stated_aspect(row)
    return FULL_SPEED if all(lie.state in ("", "normal") for lie in row.lies) else SLOW


def chosen_aspects(table: ControlTable) -> Iterator[TrackAdvice]:
    """Yields a word on each signal whose aspects were chosen, since a plan tells no speeds."""
    for signal, rows in table.rows_from.items():
        if chosen := [f"{row.name} {german_aspect(row)}" for row in rows if not row.route and german_aspect(row)]:
            cause = gettext(
                "normal points are taken to be straight, so signal {signal} shows: {aspects}",
                signal=signal.name,
                aspects=listed(chosen, most=len(chosen)),
            )
            cure = gettext("if that is wrong, change the aspect of the route, and the lock on it")
            yield TrackAdvice("", cause, cure, (signal.name,), signal.at, "chosen")
