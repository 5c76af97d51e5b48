"""From a file of any of the known forms to a table."""

import re
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.formats.sheets.markdown import markdown_sheets
from blocksim.formats.sheets.spreadsheets import NoTable, Sheet, no_table, text_sheets
from blocksim.formats.sheets.workbooks import COMPOUND, ZIP, workbook_sheets
from blocksim.formats.tables.columns import Columns
from blocksim.formats.tables.headings import Header, find_header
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


def sheets_of(path: Path, encoding: str | None, notes: list[Diagnostic]) -> list[Sheet]:
    """The visible sheets of a workbook, the tables of a Markdown page, or the ways to read a text file as a sheet."""
    return [sheet for sheet in _all_sheets(files.read_bytes(path), str(path), encoding, notes) if not sheet.hidden]


def _all_sheets(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> list[Sheet]:
    if data.startswith((*ZIP, COMPOUND)):
        return workbook_sheets(data, file)
    try:
        text = files.decode(data, file, encoding, notes)
    except InputError as error:
        raise (NoTable(*error.diagnostics) if b"\0" in data and not encoding else error) from None
    return markdown_sheets(text, file) or list(text_sheets(text, file))


def read_table(
    path: Path, encoding: str | None, sheet: str | None, notes: list[Diagnostic], answers: Answers | None = None
) -> Table:
    file, data, answers = str(path), files.read_bytes(path), answers or Answers()
    is_text = not data.startswith((*ZIP, COMPOUND))
    if is_text and b"interlocking-table" in data.replace(b"\0", b""):
        text = files.decode(data, file, encoding, [])
        if re.search(r"""^[^\w\n]*interlocking-table["']? *:""", text, re.M):
            return _swtbahn(files.decode(data, file, encoding, notes), file, answers)
    sheets = _all_sheets(data, file, encoding, notes)
    headed = [(found, find_header(found, answers)) for found in _candidates(sheets, sheet, file)]
    chosen, header = max(headed, key=lambda pair: pair[1].score if pair[1] else 0)
    if not header and is_text:
        _name_other_text(files.decode(data, file, encoding, []), file)
    if chosen.fault and (header or any(len(row.cells) > 1 for row in chosen.rows)):
        raise InputError(chosen.fault)
    if not header:
        raise _no_headings(sheets, is_text, file)
    table = _read_sheet(chosen, header, file, answers)
    for other in sheets if sheet is None else ():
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
    if name is None:
        return [sheet for sheet in sheets if not sheet.hidden] or [Sheet("", [])]
    if named := [sheet for sheet in sheets if sheet.name == name]:
        return named
    hint = did_you_mean(name, (sheet.name for sheet in sheets))
    raise InputError(Diagnostic("unknown-name", f'there is no sheet "{name}"', Location(file), hint))


def _name_other_text(text: str, file: str) -> None:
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


def _read_sheet(sheet: Sheet, header: Header, file: str, answers: Answers) -> Table:
    table = Table(file, "")
    columns = Columns(sheet, header, table, answers)
    (read_levers if header.of_levers else read_routes)(columns, table)
    if not table.routes and not table.levers:
        raise InputError(Diagnostic("bad-table", "the table has headings, but no rows", Location(file, columns.line)))
    columns.finish()
    return table


def _report_sheet(table: Table, other: Sheet, chosen: Sheet, answers: Answers) -> None:
    """A second table in plain view may be the other half of this one."""
    rival = not other.hidden and find_header(other, answers)
    message = f'the {"hidden " * other.hidden}sheet "{other.name}" was not read, only "{chosen.name}"; --sheet chooses'
    table.remark(1, "error" if rival else "note", "unread-sheet", message, other.name)
