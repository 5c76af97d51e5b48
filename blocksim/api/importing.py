"""A locking table or a track plan, turned into a station."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from blocksim.api.stations import check, loads
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, InputError, Location, counted, listed
from blocksim.station.design import Station

if TYPE_CHECKING:
    from blocksim.formats.layouts import station_text
    from blocksim.formats.tables.table import Answers, ColumnReading, Table


@dataclass(frozen=True)
class Imported:
    """The `station` in a file of some `form`, and its `text`. `columns` say how those of a table were read.

    `findings` have what was not read or was guessed, and then what `check` finds.
    """

    text: str = field(repr=False)
    station: Station
    form: str
    columns: "tuple[ColumnReading, ...]"
    findings: tuple[Diagnostic, ...]


@interrupts.remembered()
def import_station(
    path: str | PathLike[str],
    *,
    title: str = "",
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    brackets: str | None = None,
    spaces: str | None = None,
    track: str | PathLike[str] | None = None,
    station_block: bool = False,
    encoding: str | None = None,
) -> Imported:
    """Read a locking table or a track plan of any known format. Its flaws are kept. Raises InputError.

    `columns` gives headings their meanings. `track` is a .boda file with a plan, over which the table is laid.
    """
    from blocksim.formats.tables.table import BRACKETS, SPACES, Answers
    from blocksim.formats.tables.vocabulary import MEANINGS, meaning_named

    for name, word, words in (("brackets", brackets, BRACKETS), ("spaces", spaces, SPACES)):
        if word is not None and word not in words:
            raise ValueError(f"{name} must be {listed(words, 'or')}")
    meanings = []
    for heading, word in (columns or {}).items():
        if not (meaning := meaning_named(word)):
            raise ValueError(f'"{word}" is no meaning of a column. The meanings are: {", ".join(MEANINGS)}')
        meanings.append((heading, meaning))
    if track is not None and station_block:
        raise ValueError("a station block cannot be added to a table that is laid over a track")
    answers = Answers(tuple(meanings), brackets or "", spaces or "")
    plan = None if track is None else Path(track)
    notes: list[Diagnostic] = []
    try:
        read, taken = read_any(Path(path), title, sheet, answers, plan, station_block, encoding, notes)
    except InputError as error:
        raise InputError(*error.diagnostics, *notes) from None
    station = loads(read.text)
    return Imported(read.text, station, read.form, tuple(taken), (*notes, *check(station)))


def read_any(
    file: Path,
    title: str,
    sheet: str | None,
    answers: "Answers",
    track: Path | None,
    station_block: bool,
    encoding: str | None,
    notes: list[Diagnostic],
) -> "tuple[station_text.ImportedText, list[ColumnReading]]":
    """Returns the text of the station in a track plan or a table, and how the columns of a table were read."""
    from blocksim.formats.layouts.reader import read_layout

    if imported := read_layout(file, title, encoding, notes):
        options = {"--station-block": station_block, "--sheet": sheet is not None, "--column": answers.columns}
        others = {"--brackets": answers.brackets, "--spaces": answers.spaces, "--track": track}
        _refuse_table_options(file, {**options, **others})
        return imported, []
    table = _read_table(file, encoding, sheet, notes, answers)
    return _drafted(table, title, station_block, track, encoding), table.columns


def _refuse_table_options(file: Path, options: dict[str, object]) -> None:
    if option := next((option for option, given in options.items() if given), ""):
        message = f"{option} is for locking tables, and this is a track plan"
        raise InputError(Diagnostic("bad-option", message, Location(str(file)), "import it without that option"))


def _read_table(
    file: Path, encoding: str | None, sheet: str | None, notes: list[Diagnostic], answers: "Answers"
) -> "Table":
    from blocksim.formats.layouts.other_files import READ
    from blocksim.formats.sheets.spreadsheets import NoTable
    from blocksim.formats.tables.reader import read_table

    try:
        return read_table(file, encoding, sheet, notes, answers)
    except NoTable as error:
        [cause] = error.diagnostics
        told = replace(cause, details=(*cause.details, READ)) if cause.suggestion else replace(cause, suggestion=READ)
        raise InputError(told) from None


def _drafted(
    table: "Table", title: str, station_block: bool, track: Path | None, encoding: str | None
) -> "station_text.ImportedText":
    from blocksim.formats.layouts import station_text
    from blocksim.formats.tables.drafting import TableDraft

    if station_block and not table.routes:
        message = "a station block works on routes, and a lever table names none"
        raise InputError(Diagnostic("bad-table", message, Location(table.file), "import it without that option"))
    size = counted(len(table.routes), "route") if table.routes else counted(len(table.levers), "lever")
    if track:
        from blocksim.formats.tables.over_track.station import laid_over

        text, inputs = laid_over(table, track, title, encoding)
        return station_text.ImportedText(text, table.form, size, inputs)
    return station_text.ImportedText(TableDraft(table).text(title, station_block), table.form, size, (table.file,))
