"""Reads a timetable from any kind of spreadsheet, and holds it against the station."""

from dataclasses import replace
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.sheets.reader import all_sheets
from blocksim.formats.sheets.spreadsheets import Row, Sheet
from blocksim.formats.timetables import appearance
from blocksim.formats.timetables.departures import read_departures
from blocksim.formats.timetables.errors import BAD_TIMETABLE, MAX_ERRORS, timetable_error
from blocksim.formats.timetables.rows import is_blank, service_from
from blocksim.simulation.traffic.names import known_name
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service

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
"""For each meaning that a column can have, the words that may head it."""
_MEANING = {word: meaning for meaning, words in HEADINGS.items() for word in words}
_ROWS_SEARCHED = 50
"""The headings are looked for in so many rows."""


def read_timetable(
    path: Path, prepared: PreparedStation, encoding: str | None, notes: list[Diagnostic]
) -> list[Service]:
    """Returns the rows of a timetable, and adds to `notes` what was not read or was in doubt. Raises InputError."""
    return parse_timetable(files.read_bytes(path), str(path), prepared, encoding, notes)


def parse_timetable(
    data: bytes, file: str, prepared: PreparedStation, encoding: str | None, notes: list[Diagnostic]
) -> list[Service]:
    """Does as `read_timetable`, given the content of a file and the name by which messages are to call it."""
    sheets = all_sheets(data, file, encoding, notes)
    sheet = max((sheet for sheet in sheets if not sheet.hidden), key=_most_headings, default=Sheet("", []))
    if sheet.fault:
        raise InputError(sheet.fault)
    left_out = appearance.struck_out(sheet, file) + _hidden_sheets(sheets, file)
    try:
        head, body = _head_and_body(sheet, file)
        if doubts := appearance.perhaps_struck_out(sheet, head, body, file):
            raise InputError(*doubts[:MAX_ERRORS])
        read_columns = [index for index, meaning in enumerate(_meanings(head)) if meaning]
        others = [other for other in sheets if other.name != sheet.name and other.rows and not other.hidden]
        notes += _unread(head, body, others, file)
        notes += left_out + appearance.hidden_cells(sheet, head, body, read_columns, file)
        return _services(body, _meanings(head), prepared, file, notes)
    except InputError as error:
        # What was left out may be why something is missing.
        raise InputError(*error.diagnostics, *left_out[:MAX_ERRORS]) from None


def _meanings(row: Row) -> list[str]:
    """Returns what each cell of the row means as a heading, or "" if it is none."""
    return [_MEANING.get(cell.casefold().strip(" :."), "") for cell in row.cells]


def _headings_in(row: Row) -> int:
    return len(set(_meanings(row)) - {""})


def _most_headings(sheet: Sheet) -> int:
    return max(map(_headings_in, sheet.rows[:_ROWS_SEARCHED]), default=0)


def _head_and_body(sheet: Sheet, file: str) -> tuple[Row, list[Row]]:
    """Returns the row of headings, and the rows of trains below it. Blank rows and repeated headings are left out."""
    head = max(sheet.rows[:_ROWS_SEARCHED], key=_headings_in, default=Row(1, []))
    meanings, at = _meanings(head), Location(file, head.number)
    if not {"train", "from"} <= set(meanings):
        hint = "a row must have Train and From; it may have Type, To, Time, Via, After and Rank"
        raise InputError(Diagnostic("bad-table", "no row of headings was found", at, hint))
    for meaning in meanings:
        if meaning and meanings.count(meaning) > 1:
            raise InputError(Diagnostic("bad-table", f"two columns are headed as {meaning.title()}", at))
    below = [row for row in sheet.rows if row.number > head.number]
    body = [row for row in below if _meanings(row) != meanings and not all(map(is_blank, row.cells))]
    if not body:
        raise InputError(Diagnostic("bad-table", "the timetable has no trains", at))
    return head, body


def _hidden_sheets(sheets: list[Sheet], file: str) -> list[Diagnostic]:
    return [
        Diagnostic("unread-sheet", f'the hidden sheet "{sheet.name}" is not read', Location(file), severity="note")
        for sheet in sheets
        if sheet.hidden and sheet.rows
    ]


def _unread(head: Row, body: list[Row], other_sheets: list[Sheet], file: str) -> list[Diagnostic]:
    """Returns a warning for each column whose heading is unknown or missing, and for each further sheet."""
    unread = []
    for index, (heading, meaning) in enumerate(zip(head.cells, _meanings(head), strict=True)):
        if heading and not meaning:
            unread.append(f'the column "{heading}"')
        elif not heading and appearance.is_filled(index, body):
            unread.append(f"column {index + 1}, which has no heading,")
    unread += [f'the sheet "{sheet.name}"' for sheet in other_sheets]
    at = Location(file, head.number)
    return [Diagnostic("unread-column", f"{what} is not read", at, severity="warning") for what in unread]


def _services(
    rows: list[Row], meanings: list[str], prepared: PreparedStation, file: str, notes: list[Diagnostic]
) -> list[Service]:
    """Returns the service of each row, or raises an InputError with the errors of all rows."""
    table = {Location(file, row.number): _cells_by_meaning(row, meanings) for row in rows}
    errors: list[Diagnostic] = []
    departures = read_departures({at: cells["time"] for at, cells in table.items() if "time" in cells}, errors, notes)
    with_bad_time = {error.at for error in errors}
    services: dict[str, Service] = {}
    for row, (at, cells) in zip(rows, table.items(), strict=True):
        try:
            if len(row.cells) > len(meanings):
                hint = "put a cell with commas in quotes"
                raise timetable_error("this row has more cells than there are headings", at, hint)
            if at not in with_bad_time:
                _add(services, service_from(cells, prepared, at, departures.get(at)))
        except InputError as error:
            errors += error.diagnostics
        if len(errors) >= MAX_ERRORS:
            break
    if not errors:
        errors = _resolve_connections(services)
    if errors:
        raise InputError(*sorted(errors, key=lambda error: error.at.line)[:MAX_ERRORS])
    return list(services.values())


def _cells_by_meaning(row: Row, meanings: list[str]) -> dict[str, str]:
    return {meaning: cell for meaning, cell in zip(meanings, row.cells, strict=False) if not is_blank(cell)}


def _add(services: dict[str, Service], service: Service) -> None:
    if service.name in services:
        message = f"train {service.name} is in row {services[service.name].at.line} already"
        raise timetable_error(message, service.at, "list its stops under Via")
    services[service.name] = service


def _resolve_connections(services: dict[str, Service]) -> list[Diagnostic]:
    """Spells the names under After as their own rows do. Returns an error for each row that names an unknown train."""
    errors: list[Diagnostic] = []
    for name, service in services.items():
        try:
            after = tuple(known_name(other, services, "train", service.at, BAD_TIMETABLE) for other in service.after)
            services[name] = replace(service, after=after)
        except InputError as error:
            errors += error.diagnostics
    return errors
