"""Writes a Verschlussplan as a workbook: the grid on one sheet, and its legend, orders and notes on a second."""

import io

import openpyxl
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from blocksim.base.languages import translated
from blocksim.base.messages import gettext, joined
from blocksim.design.verschlussplan.plan import Cell, Verschlussplan
from blocksim.formats.sheets.spreadsheets import put_text
from blocksim.language.printer import fingerprint
from blocksim.station.apparatus import Field
from blocksim.views.builder import verschlussplan_signs as signs
from blocksim.views.report.pages import title_of

_TITLE, _POSTS, _KINDS, _LABELS, _CAPTIONS, _REST, _SPERREN, _FIRST_ROW = range(1, 9)
_FIRST_COLUMN = 3
_THIN, _THICK = Side("thin", color="97A1AA"), Side("medium")
_CENTRED = Alignment(horizontal="center", vertical="center", wrap_text=True)
_TURNED = Alignment(horizontal="center", vertical="bottom", text_rotation=90)
_BOLD = Font(bold=True)


def as_workbook(plan: Verschlussplan) -> bytes:
    book = openpyxl.Workbook()
    grid = book.worksheets[0]
    grid.title = "Verschlussplan"
    _write_head(grid, plan)
    _write_rows(grid, plan)
    _rule(grid, plan)
    _write_words(book.create_sheet(translated(gettext("Signs and notes"))), plan)
    for sheet in book.worksheets:
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.fitToHeight = 0
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    grid.page_setup.paperSize = int(grid.PAPERSIZE_A3)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _put(sheet: Worksheet, row: int, column: int, text: str, alignment: Alignment | None = None) -> None:
    if text:
        put_text(sheet, row, column, translated(text)).alignment = alignment or Alignment(vertical="center")


def _write_head(sheet: Worksheet, plan: Verschlussplan) -> None:
    station = plan.station
    _put(sheet, _TITLE, 1, joined(": ", [title_of(station), signs.TITLE]))
    _put(sheet, _LABELS, 1, signs.MOVEMENT)
    _put(sheet, _LABELS, 2, signs.TRAIN, _TURNED)
    _put(sheet, _REST, 1, gettext("At rest"))
    for row, spans in ((_POSTS, signs.post_spans(station, plan.columns)), (_KINDS, signs.kind_spans(plan.columns))):
        for span in spans:
            start = _FIRST_COLUMN + span.start
            _put(sheet, row, start, span.heading, _CENTRED)
            sheet.merge_cells(start_row=row, start_column=start, end_row=row, end_column=start + span.width - 1)
    for place, column in enumerate(plan.columns, _FIRST_COLUMN):
        field = station.part(column.part, Field) if column.kind == "field" else None
        _put(sheet, _LABELS, place, column.label, _TURNED)
        _put(sheet, _CAPTIONS, place, column.caption, _TURNED)
        _put(
            sheet,
            _REST,
            place,
            signs.rest_sign(station, column) + (" =" if field and field.is_direct else ""),
            _CENTRED,
        )
        _put(sheet, _SPERREN, place, " ".join(signs.SPERREN[sperre][0] for sperre in column.sperren), _CENTRED)
        if field and field.window == "red":
            sheet.cell(_REST, place).fill = PatternFill("solid", fgColor="F2A9A4")
    for row in (_TITLE, _POSTS, _LABELS):
        for cell in sheet[row]:
            cell.font = _BOLD
    for row, height in ((_POSTS, 32), (_KINDS, 44), (_LABELS, 80), (_CAPTIONS, 160), (_SPERREN, 44)):
        sheet.row_dimensions[row].height = height


def _write_rows(sheet: Worksheet, plan: Verschlussplan) -> None:
    for row, movement in enumerate(plan.movements, _FIRST_ROW):
        _put(sheet, row, 1, signs.heading_of(movement))
        _put(sheet, row, 2, str(movement.train or ""), _CENTRED)
        for place, cell in enumerate(movement.cells, _FIRST_COLUMN):
            _put(sheet, row, place, _text_of(cell), _CENTRED)
            if cell.is_lacking:
                sheet.cell(row, place).font = Font(bold=True, color="B3261E")
        sheet.row_dimensions[row].height = 30
    if plan.notes:
        _put(sheet, _FIRST_ROW + len(plan.movements) + 1, 1, gettext("The next sheet says what this plan cannot show."))


def _text_of(cell: Cell) -> str:
    figures = "/".join(str(figure) for figure in (cell.first, cell.last) if figure)
    return f"{signs.sign_of(cell)} {figures}".strip()


def _rule(sheet: Worksheet, plan: Verschlussplan) -> None:
    """Draws the lines of the grid, a thick one before each post, and sets the widths."""
    posts_begin = {_FIRST_COLUMN + span.start for span in signs.post_spans(plan.station, plan.columns)}
    for place in range(1, _FIRST_COLUMN + len(plan.columns)):
        sheet.column_dimensions[get_column_letter(place)].width = 5.6
        for row in range(_POSTS, _FIRST_ROW + len(plan.movements)):
            left, top = _THICK if place in posts_begin else _THIN, _THICK if row == _FIRST_ROW else _THIN
            sheet.cell(row, place).border = Border(left=left, top=top, right=_THIN, bottom=_THIN)
    sheet.column_dimensions["A"].width = min(
        50, 4 + max((len(signs.heading_of(own)) for own in plan.movements), default=12)
    )
    sheet.freeze_panes = f"{get_column_letter(_FIRST_COLUMN)}{_LABELS + 1}"


def _write_words(sheet: Worksheet, plan: Verschlussplan) -> None:
    rows = [(gettext("Signs"), ""), *signs.legend(plan), (gettext("Order of working"), "")]
    for movement in plan.movements:
        steps = enumerate(signs.order_in_words(plan.station, movement), 1)
        rows.append((signs.heading_of(movement), joined(", ", (f"{number} " + text for number, text in steps)) or "–"))
    notes = (*plan.notes, signs.closing_words(), fingerprint(plan.station))
    rows += [(gettext("Notes"), ""), *(("", note) for note in notes)]
    for row, (lead, text) in enumerate(rows, 1):
        _put(sheet, row, 1, lead, Alignment(vertical="top", wrap_text=True))
        _put(sheet, row, 2, text, Alignment(vertical="top", wrap_text=True))
        if not text:
            sheet.cell(row, 1).font = _BOLD
    sheet.column_dimensions["A"].width = 30
    sheet.column_dimensions["B"].width = 130
