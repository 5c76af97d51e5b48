"""Reads Excel's workbooks since 2007."""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText
from openpyxl.worksheet.cell_range import CellRange

from blocksim.formats.sheets.sheet_cells import CellBudget, SheetCells, TextRun
from blocksim.formats.sheets.spreadsheets import MAX_CELLS, MAX_COLUMNS, Sheet, too_large

_RANGE = re.compile(rb"""(?:mergeCell|hyperlink)\s[^<>]{0,500}?\bref\s*=\s*["']([^"'<>]+)""")
_CELL = re.compile(rb"<(?:\w+:)?(?:c|row|si)[\s/>]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")


def xlsx_sheets(parts: dict[str, bytes], budget: CellBudget) -> list[Sheet]:
    """Returns the sheets of a workbook, given the unpacked members of its archive."""
    markup = b"".join(parts.values()).replace(b"\0", b"")
    # openpyxl makes an object for each cell of a range before we see any.
    sizes = (CellRange(ref.decode()).size for ref in _RANGE.findall(markup))
    if sum(size["rows"] * size["columns"] for size in sizes) + len(_CELL.findall(markup)) > MAX_CELLS:
        raise too_large(budget.file)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    values = openpyxl.load_workbook(data, data_only=True, rich_text=True, keep_links=False)
    formulas = openpyxl.load_workbook(data, keep_links=False) if _FORMULA.search(markup) else values
    return [_sheet(*pair, budget) for pair in zip(values.worksheets, formulas.worksheets, strict=True)]


def _sheet(values: Any, formulas: Any, budget: CellBudget) -> Sheet:
    """Returns a sheet, given the same worksheet loaded once with its values and once with its formulas."""
    cells = SheetCells(values.title, values.sheet_state != "visible", budget)
    # Only the cells that exist: one stray format can make a sheet a million rows long.
    for (row, column), cell in values._cells.items():
        place = (row, column - 1)
        if cell.value is not None and _has_diagonal(cell.border):
            cells.looks.crossed.add(place)
        if isinstance(cell.value, CellRichText):
            cells.write(place, (_run(block, cell.font) for block in cell.value))
        elif cell.value is not None:
            cells.write_value(place, cell.value, cell.number_format, bool(cell.font.strike))
        elif cell.data_type == "n" and formulas.cell(row, column).data_type == "f":
            cells.unsaved_formula(place)
    for merged in values.merged_cells.ranges:
        cells.merge((merged.min_row, merged.min_col - 1), merged.size["rows"], merged.size["columns"])
    cells.looks.hidden_rows = {number for number, row in values.row_dimensions.items() if row.hidden}
    for columns in values.column_dimensions.values():
        if columns.hidden and columns.min:
            cells.looks.hidden_columns.update(range(columns.min - 1, min(columns.max or 0, MAX_COLUMNS)))
    cells.looks.struck_by_rule = any(
        rule.dxf and rule.dxf.font and rule.dxf.font.strike
        for formatting in values.conditional_formatting
        for rule in formatting.rules
    )
    return cells.sheet()


def _has_diagonal(border: Any) -> bool:
    return bool((border.diagonalUp or border.diagonalDown) and border.diagonal and border.diagonal.style)


def _run(block: Any, cell_font: Any) -> TextRun:
    font, text = (cell_font, block) if isinstance(block, str) else (block.font, block.text)
    return TextRun(text or "", bool(font.strike), font.vertAlign == "superscript")
