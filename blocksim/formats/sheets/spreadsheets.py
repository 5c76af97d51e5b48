"""Holds spreadsheets as rows of clean text, reads CSV, and writes spreadsheets in which every cell stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.sheets.markup import without_markup

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

MAX_ROWS = 10_000
MAX_COLUMNS = 2000
MAX_CELLS = 1_000_000
MAX_TEXT = 30_000_000

DATE = "(date) "
"""This marks a cell that the spreadsheet has turned into a date, as it does with 3-4 or 1/2."""

Place = tuple[int, int]
"""The number of a row, and the index of a cell in it."""

_DASHES = re.compile("[\u2010-\u2015\u2212\ufe63\uff0d]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_FORMULA = tuple("=+-@\t\r")


class Row(NamedTuple):
    """A row of a sheet, with the number that the user sees beside it."""

    number: int
    cells: list[str]


@dataclass
class Looks:
    """What a sheet shows besides its text."""

    across: set[Place] = field(default_factory=set)
    """These cells are merged with the one to their left, and are empty."""
    down: set[Place] = field(default_factory=set)
    """These cells are merged with the one above, and repeat it."""
    numbers: set[Place] = field(default_factory=set)
    """These cells are stored as one number, but shown with a comma or point, as a list would be."""
    struck: dict[Place, str] = field(default_factory=dict)
    """The text that is struck out in a cell. It is not in the cell's row."""
    crossed: set[Place] = field(default_factory=set)
    """A diagonal line runs through these cells."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_by_rule: bool = False
    """A conditional format may strike text out, and it is not known which."""


@dataclass
class Sheet:
    """The rows of a sheet that hold anything, and how they look."""

    name: str
    rows: list[Row]
    fault: Diagnostic | None = None
    """The error to raise if this turns out to be the sheet with the table."""
    hidden: bool = False
    looks: Looks = field(default_factory=Looks)


class NoTable(InputError):
    """The error for a file that is something other than a table. The command adds to it what blocksim does read."""


def no_table(file: str, what: str) -> NoTable:
    return NoTable(Diagnostic("unknown-format", f"this is {what}", Location(file)))


def clean(cell: str) -> str:
    """Returns a cell with one spelling for dashes, spaces and whole numbers. A line break becomes a comma."""
    if cell.isalnum() and cell.isascii():
        return cell
    text = _DASHES.sub("-", _INVISIBLE.sub("", cell.translate(_FULL_WIDTH))).strip()
    text = unicodedata.normalize("NFC", text)
    *lines, last = [" ".join(line.split()) for line in text.splitlines() if line.strip()] or [""]
    text = ", ".join([*(line.rstrip(",; ") for line in lines), last])
    text = "".join(c for c in text if c.isprintable())
    if text.startswith("'") and text[1:].startswith(_FORMULA):
        text = text[1:]
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


def too_large(file: str) -> InputError:
    message = f"a table has at most {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
    return InputError(Diagnostic("too-large", message, Location(file)))


def clean_rows(lines: Iterable[tuple[int, Sequence[str]]], looks: Looks, file: str) -> list[Row]:
    """Returns the rows that hold anything, cleaned. Text that markup strikes out is put into `looks`."""
    rows: list[Row] = []
    size = 0
    for number, line in lines:
        cells = list(line)
        for index, cell in enumerate(line):
            if cell:
                kept, struck = without_markup(cell)
                cells[index] = clean(kept)
                if struck.strip():
                    looks.struck[number, index] = clean(struck)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        size += len(cells)
        if len(rows) > MAX_ROWS or len(cells) > MAX_COLUMNS or size > MAX_CELLS:
            raise too_large(file)
    return rows


def text_sheets(text: str, file: str) -> Iterator[Sheet]:
    """Yields the text as a sheet, once for each separator that occurs in it."""
    for separator in [mark for mark in "\t;,|" if mark in text] or [","]:
        read: list[list[str]] = []
        fault = None
        # Stray spaces after a closing quote are common and harmless; a quote that never closes is neither.
        tidy = re.sub(rf'" ++(?={re.escape(separator)}|$)', '"', text, flags=re.M)
        reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            read.extend(reader)
        except csv.Error as error:
            # The csv module has one kind of error, so only its words tell the causes apart.
            cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is not closed, or misplaced"
            fault = Diagnostic("bad-table", f"in this row {cause}", Location(file, len(read) + 1))
        looks = Looks()
        yield Sheet("", clean_rows(enumerate(read, 1), looks, file), fault, looks=looks)


def write_csv(rows: Iterable[Sequence[str]]) -> bytes:
    """Returns the rows as CSV. An apostrophe keeps a cell from being taken for a formula.

    The file has a byte-order mark, or Excel would read it in a code page.
    """
    text = io.StringIO()
    csv.writer(text).writerows([f"'{cell}" if cell.startswith(_FORMULA) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def put_text(sheet: "Worksheet", row: int, column: int, text: str) -> "Cell":
    """Writes a cell of a workbook so that it stays text, whatever it looks like, and returns it."""
    if len(text) > 32_767:
        raise InputError(Diagnostic("too-large", "a cell is longer than xlsx allows", suggestion="write CSV"))
    cell = sheet.cell(row, column, "".join(c for c in text if c.isprintable()))
    cell.data_type = "s"
    cell.number_format = "@"
    cell.quotePrefix = text.startswith(_FORMULA)
    return cell


def write_xlsx(rows: Sequence[Sequence[str]], title: str) -> bytes:
    """Returns the rows as a workbook of one sheet, whose first row is the headings."""
    import openpyxl
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = title
    sheet.freeze_panes = "B2"
    top = Alignment(vertical="top", wrap_text=True)
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            if text:
                cell = put_text(sheet, number, column, text)
                cell.alignment = top
                if number == 1:
                    cell.font = Font(bold=True)
    for column, cells in enumerate(zip_longest(*rows, fillvalue=""), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(60, 2 + max(map(len, cells)))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
