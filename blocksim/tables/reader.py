"""From a file of any of the known forms to a table."""

import re
from pathlib import Path

from blocksim import files
from blocksim.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.tables.forms import header_of, read_sheet
from blocksim.tables.sheets import Sheet, text_sheets, workbook_sheets
from blocksim.tables.table import Table


def sheets_of(path: Path, encoding: str | None, notes: list[Diagnostic]) -> list[Sheet]:
    """The sheets of a workbook, or the ways to read a text file as one."""
    data = files.read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an old or password-protected Excel file"
        raise InputError(Diagnostic("bad-table", message, Location(str(path)), "save it as xlsx or CSV"))
    if data.startswith(b"PK\x03\x04"):
        return workbook_sheets(data, str(path))
    return list(text_sheets(files.decode(data, str(path), encoding, notes), str(path)))


def read_table(path: Path, encoding: str | None, sheet: str | None, notes: list[Diagnostic]) -> Table:
    file, data = str(path), files.read_bytes(path)
    if b"interlocking-table" in data.replace(b"\0", b""):
        text = files.decode(data, file, encoding, [])
        if re.search(r"""^\W*interlocking-table["']? *:""", text, re.M):
            from blocksim.tables.swtbahn import read_swtbahn

            return read_swtbahn(files.decode(data, file, encoding, notes), file)
    sheets = sheets_of(path, encoding, notes)
    named = [found for found in sheets if sheet in (None, found.name)]
    if not named:
        hint = did_you_mean(sheet or "", (found.name for found in sheets))
        raise InputError(Diagnostic("unknown-name", f'there is no sheet "{sheet}"', Location(file), hint))
    chosen = max(named, key=lambda found: header_of(found)[0])
    if chosen.fault:
        raise InputError(chosen.fault)
    if not header_of(chosen)[0]:
        hint = "a row must have Route (Fahrstraße), or Lever with Released by or Locks normal, and one more heading"
        raise InputError(Diagnostic("bad-table", "no row of headings was found", Location(file, 1), hint))
    table = read_sheet(chosen, file)
    for other in sheets:
        if other.name != chosen.name and other.rows and sheet is None:
            message = f'the sheet "{other.name}" was not read; --sheet chooses another than "{chosen.name}"'
            table.remark(1, "warning" if header_of(other)[0] else "note", "unread-sheet", message, other.name)
    return table
