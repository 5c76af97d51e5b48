"""Reads a timetable from CSV or a workbook, and holds it against the station."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.formats.sheets.spreadsheets import Row, Sheet
from blocksim.formats.tables.reader import sheets_of
from blocksim.formats.timetables.times import (
    DAY,
    DECIMAL_COMMA,
    Moment,
    Spelling,
    after_noon,
    days_of,
    duration,
    past_midnight,
)
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.services import Call, Service
from blocksim.station.spelling import as_known, canonical
from blocksim.station.units import clock

MAX_ERRORS = 20
HEADINGS = {
    "train": ("train", "number", "zug", "zugnummer"),
    "type": ("type", "class", "gattung", "zuggattung"),
    "from": ("from", "von"),
    "to": ("to", "nach"),
    "time": ("time", "departure", "zeit", "abfahrt"),
    "via": ("via", "stops", "calls", "über", "ueber", "halte"),
    "after": ("after", "anschluss"),
    "rank": ("rank", "priority", "rang"),
}
_NOTHING = re.compile("-*")
_COLUMN = {word: column for column, words in HEADINGS.items() for word in words}


def _columns(row: Row) -> list[str]:
    return [_COLUMN.get(cell.casefold().strip(" :."), "") for cell in row.cells]


def _header(sheet: Sheet) -> tuple[int, int]:
    """How many headings the best row has, and less than nothing for its index."""
    return max(((len(set(_columns(row)) - {""}), -index) for index, row in enumerate(sheet.rows[:50])), default=(0, 0))


def read_timetable(path: Path, plant: Plant, encoding: str | None, notes: list[Diagnostic]) -> list[Service]:
    file, sheets = str(path), sheets_of(path, encoding, notes)
    sheet = max(sheets, key=lambda sheet: _header(sheet)[0], default=Sheet("", []))
    if sheet.fault:
        raise InputError(sheet.fault)
    head, *rows = sheet.rows[-_header(sheet)[1] :] or [Row(1, [])]
    columns, at = _columns(head), Location(file, head.number)
    if not {"train", "from"} <= set(columns):
        hint = "a row must have Train and From; it may have Type, To, Time, Via, After and Rank"
        raise InputError(Diagnostic("bad-table", "no row of headings was found", at, hint))
    if twice := next((column for column in columns if column and columns.count(column) > 1), None):
        raise InputError(Diagnostic("bad-table", f"two columns are headed as {twice.title()}", at))
    unread = [f'the column "{cell}"' for cell, column in zip(head.cells, columns, strict=True) if cell and not column]
    unread += [f'the sheet "{other.name}"' for other in sheets if other.name != sheet.name and other.rows]
    notes += [Diagnostic("unread-column", f"{what} is not read", at, severity="warning") for what in unread]
    body = [row for row in rows if _columns(row) != columns and not all(map(_NOTHING.fullmatch, row.cells))]
    if not body:
        raise InputError(Diagnostic("bad-table", "the timetable has no trains", at))
    return _services(body, columns, plant, file, notes)


def _services(rows: list[Row], columns: list[str], plant: Plant, file: str, notes: list[Diagnostic]) -> list[Service]:
    table = [
        {column: cell for column, cell in zip(columns, row.cells, strict=False) if not _NOTHING.fullmatch(cell)}
        for row in rows
    ]
    places = [Location(file, row.number) for row in rows]
    errors: list[Diagnostic] = []
    times = _times([cells.get("time", "") for cells in table], places, errors, notes)
    faulty = {error.at for error in errors}
    services: dict[str, Service] = {}
    for row, cells, time, at in zip(rows, table, times, places, strict=True):
        try:
            if len(row.cells) > len(columns):
                raise _error("this row has more cells than there are headings", at, "put a cell with commas in quotes")
            if at not in faulty:
                service = service_from(cells, plant, at, time)
                if (first := services.setdefault(service.name, service)) is not service:
                    hint = "list its stops under Via"
                    raise _error(f"train {service.name} is in row {first.at.line} already", at, hint)
        except InputError as error:
            errors += error.diagnostics
        if len(errors) >= MAX_ERRORS:
            break
    for name, service in () if errors else services.items():
        try:
            after = tuple(known(other, services, "train", service.at) for other in service.after)
            services[name] = replace(service, after=after)
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*sorted(errors, key=lambda error: error.at.line)[:MAX_ERRORS])
    return list(services.values())


def _times(
    cells: list[str], places: list[Location], errors: list[Diagnostic], notes: list[Diagnostic]
) -> list[float | None]:
    """Seconds from the first midnight, for each row that has a time."""
    spelling, moments = Spelling(cells), dict[int, Moment]()
    for row, cell in enumerate(cells):
        try:
            if cell:
                moments[row] = spelling.read(cell)
        except ValueError as error:
            errors += _error(error.args[0], places[row], error.args[1]).diagnostics
    for row, moment in [(row, moment) for row, moment in moments.items() if moment.doubt][:1]:
        message = f'"{cells[row]}" is read as {clock(moment.time)}, like the other times, and not as {moment.doubt}'
        notes.append(Diagnostic("time-read-as", message, places[row], "write times with a colon", severity="warning"))
    dated = {row: moment.date for row, moment in moments.items() if moment.date}
    try:
        days = days_of(dated.values())
    except ValueError as error:
        raise _error(error.args[0], places[min(dated)], error.args[1]) from None
    times = {row: moment.time + DAY * days.get(moment.date, 0) for row, moment in moments.items()}
    if any(days.values()) and (undated := moments.keys() - dated.keys()):
        raise _error("this time has no date, though others have several", places[min(undated)], "give it one too")
    if not any(days.values()):
        _cross_midnight(times, set(dated), places, notes)
    return [times.get(row) for row in range(len(cells))]


def _cross_midnight(times: dict[int, float], dated: set[int], places: list[Location], notes: list[Diagnostic]) -> None:
    rows = list(times)
    moved, doubtful = ([rows[index] for index in found] for found in past_midnight(list(times.values())))
    for row in sorted({*doubtful, *dated.intersection(moved)})[:MAX_ERRORS]:
        message = f"{clock(times[row])} follows a late train, but is taken as early on the first day"
        hint = "for the next day, " + ("change its date" if row in dated else f"write {clock(times[row] + DAY)}")
        notes.append(Diagnostic("midnight", message, places[row], hint, severity="warning"))
    for row in (rows[index] for index in after_noon(list(times.values()))[:MAX_ERRORS]):
        message = f"{clock(times[row])} follows a train at about noon, but is taken as early in the morning"
        hint = f"for the afternoon, write {clock(times[row] + DAY / 2)} or add p.m."
        notes.append(Diagnostic("midnight", message, places[row], hint, severity="warning"))
    if moved := [row for row in moved if row not in dated]:
        lines = listed([str(places[row].line) for row in moved], most=8)
        message = f"{clock(times[moved[0]])} follows a late train, so the next day is taken for "
        message += f"row{'s' * (len(moved) > 1)} {lines}"
        hint = "a train that runs early on the first day goes above the late ones"
        notes.append(Diagnostic("midnight", message, places[moved[0]], hint, severity="note"))
        times.update({row: times[row] + DAY for row in moved})


def _error(message: str, at: Location, hint: str = "") -> InputError:
    return InputError(Diagnostic("bad-timetable", message, at, hint))


def known(word: str, names: Collection[str], what: str, at: Location, kind: str = "bad-timetable") -> str:
    """Letter case matters only where it tells two names apart."""
    if word in names or (word := as_known(word, names)) in names:
        return word
    alike = [name for name in names if canonical(name).casefold() == canonical(word).casefold()]
    if len(alike) > 1:
        raise InputError(Diagnostic(kind, f'"{word}" could be {" or ".join(alike)}', at, "mind the letter case"))
    if not alike:
        hint = did_you_mean(word, names) or f"there are {listed(names)}"
        raise InputError(Diagnostic(kind, f'there is no {what} "{word}"', at, hint))
    return alike[0]


def _items(cell: str) -> list[str]:
    return [item.strip() for item in re.split("[,;]", cell) if not _NOTHING.fullmatch(item.strip())]


def service_from(cells: dict[str, str], plant: Plant, at: Location, time: float | None = None) -> Service:
    """`cells` has the text under each heading but Time."""
    places = plant.track.places
    for column in ("train", "from"):
        if not cells.get(column):
            raise _error(f"the cell under {column.title()} is empty", at)
    if not cells.get("type") and len(plant.types) > 1:
        raise _error("the train has no type", at, f"the station has {listed(plant.types)}")
    kind = known(cells.get("type") or next(iter(plant.types)), plant.types, "type of train", at)
    start = known(cells["from"], places, "place", at)
    if not plant.track.entries(start):
        raise _error(
            f"no train can start at {start}",
            at,
            "name a line end where trains enter, or the piece next to it; a turning place goes under Via"
            if any(map(plant.track.entries, places))
            else "traffic does not run on a closed layout",
        )
    try:
        calls = [_call(item, places, at) for item in _items(DECIMAL_COMMA.sub(r"\1.", cells.get("via", "")))]
    except ValueError as error:
        raise _error(error.args[0], at, error.args[1]) from None
    goal = cells.get("to") or plant.track.furthest_exit(start, [call.place for call in calls])
    if not goal:
        raise _error(f"no train from {start} can leave the station that way", at, "say where it ends, under To")
    if (rank := cells.get("rank", "")) and not re.fullmatch("[0-9]{1,6}", rank):
        raise _error(f'"{rank}" is no rank', at, "write a whole number; 1 goes before 2")
    after = tuple(_items(cells.get("after", "")))
    service = Service(cells["train"], kind, start, known(goal, places, "place", at), time, _in_order(calls, time, at))
    plant.journey(service := replace(service, after=after, at=at, rank=float(rank or "inf")))
    return service


def _call(item: str, places: Collection[str], at: Location) -> Call:
    word, _, rest = item.partition(" ")
    place = known(word, places, "place", at)
    if _NOTHING.fullmatch(rest):
        return Call(place)
    if (dwell := duration(rest)) is not None:
        return Call(place, dwell)
    if re.match(r"\d", rest) and not re.fullmatch(r"\d{1,3}(?:\.\d)?|[\d.]+ ?(?![ap]\.? ?m|uhr)[a-z]+", rest, re.I):
        return Call(place, until=Spelling().read(rest).time)
    raise _error(f'"{rest}" is no time and no duration', at, f"write {word} 08:20, or {word} 2 min")


def _in_order(calls: list[Call], time: float | None, at: Location) -> tuple[Call, ...]:
    """A time that would go backwards is on the next day, if that is within twelve hours."""
    for index, call in enumerate(calls):
        if call.until < 0:
            continue
        if time is None:
            raise _error(f"the train has a time at {call.place}, but none to start at", at, "give a duration instead")
        until = call.until if call.until >= time else time + (call.until - time) % DAY
        if call.until < time < until - DAY / 2:
            hint = f"that is {clock(time)}; for the next day, write {clock(until)}"
            raise _error(f"its time at {call.place} is before the one before it", at, hint)
        calls[index], time = call._replace(until=until), until
    return tuple(calls)
