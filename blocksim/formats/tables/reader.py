"""Reads a locking table from a file of any known form: it picks the sheet, finds the headings and reads the rows."""

import re
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.formats.sheets.reader import all_sheets
from blocksim.formats.sheets.spreadsheets import NoTable, Sheet, no_table
from blocksim.formats.sheets.workbooks import is_workbook
from blocksim.formats.tables.columns import TableColumns
from blocksim.formats.tables.headings import TableHeader, find_header
from blocksim.formats.tables.lever_table import read_levers
from blocksim.formats.tables.route_list import read_routes
from blocksim.formats.tables.table import Answers, Table

_OTHER_TEXT = {
    r"\A\s*\Z": "an empty file",
    r"\A#!": "a script",
    r"^\\(?:documentclass|begin\{)": "a LaTeX document",
    r'^(?:station "|post \w+ .{0,200}\{|lock \S+ (?:needs|excludes) |route \S+ from )': "a station already",
    r"\A(?:---\n|%YAML|[\w-]+:\n +[\w-])": "YAML, but no interlocking table of SWTbahn",
}


def read_table(
    path: Path, encoding: str | None, sheet: str | None, notes: list[Diagnostic], answers: Answers | None = None
) -> Table:
    """Returns what the table in a file says. Without a `sheet`, the one with the most known headings is read."""
    file = str(path)
    data = files.read_bytes(path)
    answers = answers or Answers()
    is_text = not is_workbook(data)
    if is_text and b"interlocking-table" in data.replace(b"\0", b""):
        text = files.decode(data, file, encoding, [])
        if re.search(r"""^[^\w\n]*interlocking-table["']? *:""", text, re.M):
            return _swtbahn(files.decode(data, file, encoding, notes), file, answers)
    sheets = all_sheets(data, file, encoding, notes)
    headed = [(found, find_header(found, answers)) for found in _candidates(sheets, sheet, file)]
    chosen, header = max(headed, key=lambda pair: pair[1].score if pair[1] else 0)
    if not header and is_text:
        _name_other_text(files.decode(data, file, encoding, []), file)
    if chosen.fault and (header or any(len(row.cells) > 1 for row in chosen.rows)):
        raise InputError(chosen.fault)
    if not header:
        raise _no_headings(sheets, is_text, file)
    table = _read_sheet(chosen, header, file, answers)
    if sheet is None:
        for other in sheets:
            if other.name != chosen.name and other.rows:
                _report_sheet(table, other, chosen, answers)
    return table


def _swtbahn(text: str, file: str, answers: Answers) -> Table:
    from blocksim.formats.tables.swtbahn import read_swtbahn

    if answers.columns:
        message = "--column is for tables with headings, and this is SWTbahn's YAML"
        raise InputError(Diagnostic("bad-option", message, Location(file), "import it without that option"))
    return read_swtbahn(text, file)


def _candidates(sheets: list[Sheet], name: str | None, file: str) -> list[Sheet]:
    """Returns the sheets of this name, or without a name all that are not hidden."""
    if name is None:
        return [sheet for sheet in sheets if not sheet.hidden] or [Sheet("", [])]
    if named := [sheet for sheet in sheets if sheet.name == name]:
        return named
    hint = did_you_mean(name, (sheet.name for sheet in sheets))
    raise InputError(Diagnostic("unknown-name", f'there is no sheet "{name}"', Location(file), hint))


def _name_other_text(text: str, file: str) -> None:
    """Raises NoTable with what a text is, if that can be told."""
    for pattern, what in _OTHER_TEXT.items():
        if re.search(pattern, text[:20_000], re.M):
            raise no_table(file, what)


def _no_headings(sheets: list[Sheet], is_text: bool, file: str) -> NoTable:
    message = f"this is {'text' if is_text else 'a workbook'} in which no row of headings was found"
    hint = (
        "a row must have Route (Fahrstraße), or Lever with Released by or Locks normal, and one more heading; "
        "--column HEADING=MEANING explains others"
    )
    hidden = tuple(f'the sheet "{sheet.name}" is hidden; --sheet reads it' for sheet in sheets if sheet.hidden)
    return NoTable(Diagnostic("bad-table", message, Location(file, 1), hint, details=hidden))


def _read_sheet(sheet: Sheet, header: TableHeader, file: str, answers: Answers) -> Table:
    table = Table(file, "")
    columns = TableColumns(sheet, header, table, answers)
    if header.of_levers:
        read_levers(columns, table)
    else:
        read_routes(columns, table)
    if not table.routes and not table.levers:
        raise InputError(Diagnostic("bad-table", "the table has headings, but no rows", Location(file, columns.line)))
    columns.finish()
    return table


def _report_sheet(table: Table, other: Sheet, chosen: Sheet, answers: Answers) -> None:
    """Reports a sheet that was not read. A second table in plain view is an error: it may be half of this one."""
    is_second_table = not other.hidden and find_header(other, answers)
    noun = "hidden sheet" if other.hidden else "sheet"
    message = f'the {noun} "{other.name}" was not read, only "{chosen.name}"; --sheet chooses'
    table.remark(1, "error" if is_second_table else "note", "unread-sheet", message, other.name)
