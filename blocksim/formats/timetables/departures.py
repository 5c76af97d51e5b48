"""Puts the column of times on the one clock of a run, which counts seconds from the first midnight."""

from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, Location, listed
from blocksim.formats.timetables.days import after_noon, days_of, past_midnight
from blocksim.formats.timetables.errors import MAX_ERRORS, timetable_error
from blocksim.formats.timetables.times import TimeSpelling, WrittenTime
from blocksim.simulation.traffic.services import DAY, HOUR
from blocksim.station.units import clock


class Departure(NamedTuple):
    """When the train of one row starts."""

    time: float
    """The time on the clock of the run."""
    written: WrittenTime
    clock_offset: int | None = None
    """The UTC offset of the clock of the run, if the timetable has offsets."""


def read_departures(
    cells: dict[Location, str], errors: list[Diagnostic], notes: list[Diagnostic]
) -> dict[Location, Departure]:
    """Returns the departures, given the filled cells under Time, each by the place of its row.

    A cell that cannot be read adds to `errors`. Raises InputError if the cells do not fit together.
    """
    written = _read_cells(cells, errors, notes)
    times = _with_days(written, notes)
    clock_offset = _clock_offset(written, times)
    if clock_offset is not None:
        shifts = {at: clock_offset - (time.utc_offset or 0) for at, time in written.items()}
        times = {at: time + shifts[at] for at, time in times.items()}
        if shifted := [at for at, shift in shifts.items() if shift]:
            message = (
                f"the times have different UTC offsets, and all are shown in that of the first train, "
                f'{_offset_text(clock_offset)}: "{cells[shifted[0]]}" is {clock(times[shifted[0]])}'
            )
            notes.append(Diagnostic("time-read-as", message, shifted[0], severity="note"))
    return {at: Departure(times[at], written[at], clock_offset) for at in written}


def _read_cells(
    cells: dict[Location, str], errors: list[Diagnostic], notes: list[Diagnostic]
) -> dict[Location, WrittenTime]:
    spelling = TimeSpelling(cells.values())
    written = {}
    for at, cell in cells.items():
        try:
            written[at] = spelling.read(cell)
        except ValueError as error:
            errors += timetable_error(error.args[0], at, error.args[1]).diagnostics
    if doubtful := [at for at, time in written.items() if time.doubt]:
        at, time = doubtful[0], written[doubtful[0]]
        message = f'"{cells[at]}" is read as {clock(time.time)}, like the other times, and not as {time.doubt}'
        notes.append(Diagnostic("time-read-as", message, at, "write times with a colon", severity="warning"))
    return written


def _with_days(written: dict[Location, WrittenTime], notes: list[Diagnostic]) -> dict[Location, float]:
    """Returns the times as they are written, each moved to its day."""
    dated = [at for at, time in written.items() if time.date]
    try:
        days = days_of(written[at].date for at in dated)
    except ValueError as error:
        raise timetable_error(error.args[0], dated[0], error.args[1]) from None
    times = {at: time.time + DAY * days.get(time.date, 0) for at, time in written.items()}
    if not any(days.values()):
        _cross_midnight(times, set(dated), notes)
    elif undated := [at for at, time in written.items() if not time.date]:
        raise timetable_error("this time has no date, though others have several", undated[0], "give it one too")
    return times


def _cross_midnight(times: dict[Location, float], dated: set[Location], notes: list[Diagnostic]) -> None:
    """Moves the times that come after midnight to the next day, and tells of these and of the doubtful ones."""
    rows, column = list(times), list(times.values())
    found = past_midnight(column)
    certain = [rows[index] for index in found.certain]
    doubtful = {rows[index] for index in found.doubtful} | dated.intersection(certain)
    for at in sorted(doubtful)[:MAX_ERRORS]:
        message = f"{clock(times[at])} follows a late train, but is taken as early on the first day"
        cure = "change its date" if at in dated else f"write {clock(times[at] + DAY)}"
        notes.append(Diagnostic("midnight", message, at, f"for the next day, {cure}", severity="warning"))
    for index in after_noon(column)[:MAX_ERRORS]:
        message = f"{clock(column[index])} follows a train at about noon, but is taken as early in the morning"
        hint = f"for the afternoon, write {clock(column[index] + DAY / 2)} or add p.m."
        notes.append(Diagnostic("midnight", message, rows[index], hint, severity="warning"))
    moved = [at for at in certain if at not in dated]
    if moved:
        which = f"{'rows' if len(moved) > 1 else 'row'} {listed([str(at.line) for at in moved], most=8)}"
        message = f"{clock(times[moved[0]])} follows a late train, so the next day is taken for {which}"
        hint = "a train that runs early on the first day goes above the late ones"
        notes.append(Diagnostic("midnight", message, moved[0], hint, severity="note"))
    for at in moved:
        times[at] += DAY


def _clock_offset(written: dict[Location, WrittenTime], times: dict[Location, float]) -> int | None:
    """Returns the UTC offset of the earliest train, or None if no time has one. Raises InputError if only some have.

    The run keeps that clock throughout, also past a change of summer time, so that its intervals are the true ones.
    """
    offsets = {at: time.utc_offset for at, time in written.items() if time.utc_offset is not None}
    if not offsets:
        return None
    if without := [at for at in written if at not in offsets]:
        message = f"this time has no UTC offset, though that in row {next(iter(offsets)).line} has one"
        raise timetable_error(message, without[0], "give every time its offset, or none")
    earliest = min(offsets, key=lambda at: times[at] - offsets[at])
    return offsets[earliest]


def _offset_text(offset: int) -> str:
    hours, seconds = divmod(abs(offset), HOUR)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{seconds // 60:02}"
