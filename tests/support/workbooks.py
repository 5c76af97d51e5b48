"""Writes pages of cells as each kind of spreadsheet file."""

import csv
import io
import zipfile
from html import escape
from typing import NamedTuple

import openpyxl
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font


class Page(NamedTuple):
    """In a cell, `~` starts and ends what is struck out. A merge is (row, column, rows, columns), from 0."""

    rows: list
    merges: tuple = ()
    hidden: bool = False
    hidden_rows: tuple = ()


def runs(cell):
    return [(text, bool(index % 2)) for index, text in enumerate(str(cell).split("~")) if text]


def each_cell(page):
    return ((r, c, cell) for r, row in enumerate(page.rows) for c, cell in enumerate(row) if cell != "")


def as_xlsx(*pages):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for page in pages:
        sheet = book.create_sheet()
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        for r, c, cell in each_cell(page):
            if len(parts := runs(cell)) > 1:
                cell = CellRichText(*(TextBlock(InlineFont(strike=struck), text) for text, struck in parts))
            elif parts[0][1]:
                cell, sheet.cell(r + 1, c + 1).font = parts[0][0], Font(strike=True)
            sheet.cell(r + 1, c + 1, cell)
        for r, c, rows, columns in page.merges:
            sheet.merge_cells(None, r + 1, c + 1, r + rows, c + columns)
        for r in page.hidden_rows:
            sheet.row_dimensions[r + 1].hidden = True
    book.save(data)
    return data.getvalue()


def as_xls(*pages):
    book, data = xlwt.Workbook(), io.BytesIO()
    styles = [xlwt.easyxf(), xlwt.easyxf("font: struck_out on")]
    for number, page in enumerate(pages):
        sheet = book.add_sheet(f"Sheet{number}", cell_overwrite_ok=True)
        sheet.visibility = int(page.hidden)
        for r, c, rows, columns in page.merges:
            sheet.merge(r, r + rows - 1, c, c + columns - 1)
        for r, c, cell in each_cell(page):
            if len(parts := runs(cell)) > 1:
                sheet.write_rich_text(r, c, [(text, styles[struck].font) for text, struck in parts])
            elif cell == "#REF!":
                sheet.row(r).set_cell_error(c, cell)
            else:
                sheet.write(r, c, parts[0][0] if parts[0][1] else cell, styles[parts[0][1]])
        for r in page.hidden_rows:
            sheet.row(r).hidden = True
    book.save(data)
    return data.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def ods_of(tables, doctype=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    struck = '<style:text-properties style:text-line-through-style="solid"/></style:style>'
    content = (
        f"{doctype}<office:document-content {spaces}><office:automatic-styles>"
        f'<style:style style:name="T1" style:family="text">{struck}'
        f'<style:style style:name="Old" style:family="table-cell">{struck}'
        '<style:style style:name="ce1" style:family="table-cell" style:parent-style-name="Old"/>'
        '<style:style style:name="ta1" style:family="table"><style:table-properties table:display="false"/>'
        f"</style:style></office:automatic-styles><office:body><office:spreadsheet>{tables}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def as_ods(*pages):
    def cell_of(page, r, c, cell):
        parts = runs(cell)
        sizes = (size for *corner, size in ((m[0], m[1], m[2:]) for m in page.merges) if corner == [r, c])
        traits = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(*next(sizes, (1, 1)))
        if len(parts) == 1 and parts[0][1]:
            traits, parts = f'{traits} table:style-name="ce1"', [(parts[0][0], False)]
        spans = (f'<text:span text:style-name="T{struck:d}">{escape(text)}</text:span>' for text, struck in parts)
        note = "<office:annotation><text:p>ask Jo</text:p></office:annotation>"
        text = "".join(spans).replace("\n", "<text:line-break/>")
        return f"<table:table-cell {traits}>{note}<text:p>{text}</text:p></table:table-cell>"

    tables = ""
    for number, page in enumerate(pages):
        tables += f'<table:table table:name="Sheet{number}" table:style-name="ta{page.hidden:d}">'
        for r, row in enumerate(page.rows):
            tables += f'<table:table-row table:visibility="{"collapse" if r in page.hidden_rows else "visible"}">'
            tables += "".join(cell_of(page, r, c, cell) for c, cell in enumerate(row))
            tables += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        tables += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        tables += "</table:table>"
    return ods_of(tables)


def as_markdown(page):
    head, *rows = ([str(c).replace("~", "~~").replace("\n", "<br>") for c in row] for row in page.rows)
    lines = ["| " + " | ".join(row) + " |" for row in [head, [":--"] * len(head), *rows]]
    return "\n".join(["# Locking", "", "As built, in 1929.", "", *lines, "", "The end."]).encode()


def as_csv(page, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(page.rows)
    return text.getvalue().encode()
