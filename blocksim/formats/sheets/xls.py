"""Reads Excel's workbooks before 2007. xlrd shows fonts and error values, which other readers drop in silence."""

import io
from typing import Any, Literal

import xlrd

from blocksim.formats.sheets.sheet_cells import CellBudget, SheetCells, TextRun
from blocksim.formats.sheets.spreadsheets import DATE, Sheet

_SUPERSCRIPT = 1


def xls_sheets(data: bytes, budget: CellBudget) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [_sheet(book, index, budget) for index in range(book.nsheets)]


def _sheet(book: Any, index: int, budget: CellBudget) -> Sheet:
    sheet = book.sheet_by_index(index)
    cells = SheetCells(sheet.name, bool(sheet.visibility), budget)
    budget.spend(0, 10 * sum(map(sheet.row_len, range(sheet.nrows))))
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                _write(cells, book, sheet, row, column)
    for top, bottom, left, right in sheet.merged_cells:
        cells.merge((top + 1, left), bottom - top, right - left)
    cells.looks.hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
    cells.looks.hidden_columns = {column for column, info in sheet.colinfo_map.items() if info.hidden}
    book.unload_sheet(index)
    return cells.sheet()


def _write(cells: SheetCells, book: Any, sheet: Any, row: int, column: int) -> None:
    cell = sheet.cell(row, column)
    style = book.xf_list[cell.xf_index]
    value = cell.value
    if style.border.diag_line_style and (style.border.diag_up or style.border.diag_down):
        cells.looks.crossed.add((row + 1, column))
    if changes := sheet.rich_text_runlist_map.get((row, column)):
        starts, fonts = zip((0, style.font_index), *changes, strict=True)
        stretches = zip(starts, [*starts[1:], None], (book.font_list[font] for font in fonts), strict=True)
        runs = [TextRun(value[a:b], bool(font.struck_out), font.escapement == _SUPERSCRIPT) for a, b, font in stretches]
        cells.write((row + 1, column), (run for run in runs if run.text))
        return
    if cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#N/A")
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        value = _moment(value, book.datemode)
    number_format = getattr(book.format_map.get(style.format_key), "format_str", None) or ""
    cells.write_value((row + 1, column), value, number_format, bool(book.font_list[style.font_index].struck_out))


def _moment(days: float, epoch: Literal[0, 1]) -> object:
    """Returns the date that Excel's count of days stands for, or the time of day if that is less than one."""
    try:
        moment = xlrd.xldate_as_datetime(days, epoch)
    except OverflowError:
        return f"{DATE}{days}"
    return moment.time() if days < 1 else moment
