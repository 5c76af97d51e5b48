"""Reads a timetable from CSV or xlsx, and holds it against the station."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from blocksim.diagnostics import Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.language.syntax import canonical
from blocksim.station.track import End, Piece
from blocksim.station.units import quantity, time_of_day
from blocksim.tables.reader import sheets_of
from blocksim.tables.sheets import DATE, Row, Sheet
from blocksim.traffic.plant import Plant
from blocksim.traffic.services import Call, Service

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
    services: dict[str, Service] = {}
    errors: list[Diagnostic] = []
    for row in (row for row in rows if _columns(row) != columns):
        at, cells = Location(file, row.number), dict(zip(columns, row.cells, strict=False))
        try:
            if len(row.cells) > len(columns):
                raise _error("this row has more cells than there are headings", at, "put a cell with commas in quotes")
            service = service_from(cells, plant, at)
            if (first := services.setdefault(service.name, service)) is not service:
                raise _error(f"train {service.name} is in row {first.at.line} already", at, "list its stops under Via")
        except InputError as error:
            errors += error.diagnostics
        if len(errors) >= MAX_ERRORS:
            break
    for service in () if errors else services.values():
        for name in (name for name in service.after if name not in services):
            errors += _error(f'there is no train "{name}"', service.at, did_you_mean(name, services)).diagnostics
    if errors or not services:
        raise InputError(*errors[:MAX_ERRORS] or [Diagnostic("bad-table", "the timetable has no trains", at)])
    return list(services.values())


def _error(message: str, at: Location, hint: str = "") -> InputError:
    return InputError(Diagnostic("bad-timetable", message, at, hint))


def _known(word: str, names: Iterable[str], what: str, at: Location) -> str:
    if (name := canonical(word)) not in (known := list(names)):
        raise _error(f'there is no {what} "{word}"', at, did_you_mean(name, known) or f"there are {listed(known)}")
    return name


def _items(cell: str) -> list[str]:
    return [item.strip() for item in re.split("[,;]", cell) if item.strip()]


def service_from(cells: dict[str, str], plant: Plant, at: Location) -> Service:
    """`cells` has the text under each heading."""
    named = plant.machine.station.named
    places = [name for name, part in named.items() if isinstance(part, Piece | End)]
    for column in ("train", "from"):
        if not cells.get(column):
            raise _error(f"the cell under {column.title()} is empty", at)
    if not cells.get("type") and len(plant.types) > 1:
        raise _error("the train has no type", at, f"the station has {listed(plant.types)}")
    kind = _known(cells.get("type") or next(iter(plant.types)), plant.types, "type of train", at)
    start = _known(cells["from"], places, "place", at)
    if not plant.track.entries(start):
        raise _error(
            f"no train can start at {start}",
            at,
            "name a line end where trains enter, or the piece next to it; a turning place goes under Via. "
            "Traffic does not run on a closed layout",
        )
    try:
        time = _time(cells["time"]) if cells.get("time") else None
        calls = tuple(_call(item, places, at) for item in _items(cells.get("via", "")))
    except ValueError as error:
        raise _error(error.args[0], at, error.args[1]) from None
    goal = cells.get("to") or plant.track.furthest_exit(start, [call.place for call in calls])
    if not goal:
        raise _error(f"no train from {start} can leave the station that way", at, "say where it ends, under To")
    if (rank := cells.get("rank", "")) and not re.fullmatch("[0-9]{1,6}", rank):
        raise _error(f'"{rank}" is no rank', at, "write a whole number; 1 goes before 2")
    after = tuple(_items(cells.get("after", "")))
    service = Service(cells["train"], kind, start, _known(goal, places, "place", at), time, _in_order(calls, time, at))
    plant.journey(service := replace(service, after=after, at=at, rank=float(rank or "inf")))
    return service


def _time(cell: str) -> float:
    """Spreadsheets keep a time as one, or as a date of January 1900 if it is past midnight."""
    text, days = cell.removeprefix(DATE).removesuffix(" Uhr"), 0
    if later := re.fullmatch(r"(?:1900-01-(\d\d)|(\d+) days?,) (.*)", text):
        text, days = later[3], int(later[1] or later[2])
    if half := re.fullmatch(r"(\d\d?)(:.*?) ?([ap])m", text, re.I):
        text = f"{int(half[1]) % 12 + 12 * (half[3] in 'pP')}{half[2]}"
    return time_of_day(text) + days * 86400


def _call(item: str, places: list[str], at: Location) -> Call:
    word, _, rest = item.partition(" ")
    place = _known(word, places, "place", at)
    if ":" in rest:
        return Call(place, until=_time(rest))
    with suppress(ValueError):
        return Call(place, quantity("duration", rest) if rest else None)
    raise _error(f'"{rest}" is no time and no duration', at, f"write {word} 08:20, or {word} 2 min")


def _in_order(calls: tuple[Call, ...], time: float | None, at: Location) -> tuple[Call, ...]:
    for call in (call for call in calls if call.until >= 0):
        if time is None:
            raise _error(f"the train has a time at {call.place}, but none to start at", at, "give a duration instead")
        if call.until < time:
            raise _error(f"its time at {call.place} is before the one before it", at, "after midnight, write 24:10")
        time = call.until
    return calls
