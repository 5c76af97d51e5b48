"""Spreadsheets as rows of clean text, and rows as spreadsheets in which every cell stays text."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from blocksim.diagnostics import Diagnostic, InputError, Location

MAX_ROWS = 10_000
MAX_COLUMNS = 2000
MAX_CELLS = 1_000_000
MAX_UNPACKED = 30_000_000

_DASHES = re.compile("[\u2010-\u2015\u2212\ufe63\uff0d]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_FORMULA = tuple("=+-@\t\r")


class Row(NamedTuple):
    number: int
    cells: list[str]


class Sheet(NamedTuple):
    """`fault` is raised if this turns out to be the sheet with the table."""

    name: str
    rows: list[Row]
    fault: Diagnostic | None = None


def clean(cell: str) -> str:
    """One spelling for dashes, spaces and whole numbers. A line break in a cell separates, as a comma does."""
    text = _DASHES.sub("-", _INVISIBLE.sub("", cell.translate(_FULL_WIDTH))).strip()
    text = unicodedata.normalize("NFC", text)
    text = " ".join(re.sub(r"[,;]?\s*\n\s*", ", ", text).split())
    text = "".join(c for c in text if c.isprintable())
    text = text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA) else text
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


def _too_large(file: str) -> InputError:
    message = f"a table has at most {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
    return InputError(Diagnostic("too-large", message, Location(file)))


def _rows(lines: Iterable[Sequence[str]], file: str) -> list[Row]:
    rows: list[Row] = []
    size = 0
    for number, line in enumerate(lines, 1):
        cells = [cell and clean(cell) for cell in line]
        while cells and not cells[-1]:
            cells.pop()
        rows += [Row(number, cells)] * bool(cells)
        size += len(cells)
        if len(rows) > MAX_ROWS or len(cells) > MAX_COLUMNS or size > MAX_CELLS:
            raise _too_large(file)
    return rows


def text_sheets(text: str, file: str) -> Iterator[Sheet]:
    """The text as it reads with each separator that occurs in it."""
    for separator in [mark for mark in "\t;,|" if mark in text] or [","]:
        read: list[list[str]] = []
        fault = None
        # Stray spaces after a closing quote are common and harmless; a quote that never closes is neither.
        tidy = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.M)
        reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            read.extend(reader)
        except csv.Error as error:
            cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is not closed, or misplaced"
            fault = Diagnostic("bad-table", f"in this row {cause}", Location(file, len(read) + 1))
        yield Sheet("", _rows(read, file), fault)


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(file)
            merges = (archive.read(n) for n in archive.namelist() if n.startswith("xl/worksheets/") and ".xml" in n)
            if any(_merged_cells(sheet) > MAX_CELLS for sheet in merges):
                raise _too_large(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            books = [openpyxl.load_workbook(io.BytesIO(data), data_only=computed) for computed in (True, False)]
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise.
        message, hint = "this is no xlsx workbook, or it is damaged", "save it as xlsx or CSV"
        raise InputError(Diagnostic("bad-table", message, Location(file), hint)) from None
    sheets = []
    for values, formulas in zip(books[0].worksheets, books[1].worksheets, strict=True):
        # Only the cells that exist: one stray format can make a sheet a million rows long.
        cells = {place: cell.value for place, cell in values._cells.items() if cell.value is not None}
        fault = None
        for place, cell in formulas._cells.items():
            if cell.data_type == "f" and place not in cells and values.cell(*place).data_type == "n":
                message = f"cell {cell.coordinate} is a formula whose result was not saved"
                fault = Diagnostic("bad-table", message, Location(file, place[0]), "open and save the workbook")
        for merged in values.merged_cells.ranges:
            if (corner := (merged.min_row, merged.min_col)) in cells:
                cells.update(
                    ((row, merged.min_col), cells[corner]) for row in range(merged.min_row, merged.max_row + 1)
                )
        if max((row for row, _ in cells), default=0) > 10 * MAX_ROWS:
            raise _too_large(file)
        lines: list[list[str]] = [[] for _ in range(max((row for row, _ in cells), default=0))]
        for (row, column), value in sorted(cells.items()):
            if column > MAX_COLUMNS:
                raise _too_large(file)
            text = (
                DATE + str(value)
                if isinstance(value, datetime.date | datetime.time | datetime.timedelta)
                else str(value)
            )
            lines[row - 1] += [""] * (column - 1 - len(lines[row - 1])) + [text]
        sheets.append(Sheet(values.title, _rows(lines, file), fault))
    return sheets


DATE = "(date) "
"""Marks a cell that the spreadsheet has turned into a date, as it does with 3-4 or 1/2."""


def _merged_cells(sheet: bytes) -> int:
    from openpyxl.worksheet.cell_range import CellRange

    ranges = (CellRange(ref.decode()).size for ref in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', sheet))
    return sum(size["rows"] * size["columns"] for size in ranges)


def write_csv(rows: Iterable[Sequence[str]]) -> bytes:
    """With a byte-order mark, or Excel takes it for a code page. An apostrophe keeps a cell from being a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([f"'{cell}" if cell.startswith(_FORMULA) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def write_xlsx(rows: Sequence[Sequence[str]], title: str) -> bytes:
    import openpyxl
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = title, "B2"
    top = Alignment(vertical="top", wrap_text=True)
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            if len(text) > 32_767:
                raise InputError(Diagnostic("too-large", "a cell is longer than xlsx allows", suggestion="write CSV"))
            if text:
                cell = sheet.cell(number, column, "".join(c for c in text if c.isprintable()))
                cell.data_type, cell.number_format, cell.alignment = "s", "@", top
                cell.quotePrefix = text.startswith(_FORMULA)
                if number == 1:
                    cell.font = Font(bold=True)
    for column, cells in enumerate(zip(*rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(60, 2 + max(map(len, cells)))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
