"""Reads a file of any known kind of spreadsheet as sheets."""

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.formats.sheets.markdown import markdown_sheets
from blocksim.formats.sheets.spreadsheets import NoTable, Sheet, text_sheets
from blocksim.formats.sheets.workbooks import is_workbook, workbook_sheets


def all_sheets(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> list[Sheet]:
    """Returns the sheets of a workbook, the tables of a Markdown page, or each way to read a text as a sheet."""
    if is_workbook(data):
        return workbook_sheets(data, file)
    try:
        text = files.decode(data, file, encoding, notes)
    except InputError as error:
        if b"\0" in data and not encoding:
            raise NoTable(*error.diagnostics) from None
        raise
    return markdown_sheets(text, file) or list(text_sheets(text, file))
