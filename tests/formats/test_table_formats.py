"""One table in each kind of file, and files that are no table."""

import csv
import io
import zipfile
from html import escape
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from support import run_json
from test_table_spellings import errors, read, said  # noqa: F401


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


WORKBOOKS = [as_xlsx, as_xls, as_ods]
HEAD = ["Route", "Signal", "Sections", "Conflicts"]


@pytest.mark.parametrize("saved", [*WORKBOOKS, as_markdown])
def test_what_is_struck_out_is_left_out_and_reported(read, saved):  # noqa: F811
    table = read(saved(Page([HEAD, [1, "A", "t1 ~t2~ t3", "~2~"], [2, "B", "t4\nt5", ""], ["~3~", "~C~", "~t1~", ""]])))
    assert said(table) == "1 A t1 t3; 2 B t4 t5"
    assert [remark.kind for remark in table.remarks] == ["struck-out"] * 2


@pytest.mark.parametrize("saved", WORKBOOKS)
def test_merged_cells_count_for_all_that_they_cover(read, saved):  # noqa: F811
    rows = [["Route", "Signal", "Points", "", "Sections"], ["", "", 1, 2, ""], ["Arrivals", "", "", "", ""]]
    rows += [["a", "A", "+", "", "t1"], ["b", "", "-", "+", "t2"], ["", "", "", "", "t3"]]
    merges = [(0, 0, 2, 1), (0, 1, 2, 1), (0, 2, 1, 2), (0, 4, 2, 1), (2, 0, 1, 5), (3, 1, 3, 1), (3, 2, 1, 2)]
    table = read(saved(Page(rows, [*merges, (4, 0, 2, 1)])))
    assert (said(table), errors(table)) == ("a A 1+ 2+ t1; b A 1- 2+ t2 t3", set())
    assert errors(read(saved(Page([HEAD, ["a", "A", "", ""]], [(1, 1, 1, 2)])))) == {"unread-cell"}


@pytest.mark.parametrize("saved", WORKBOOKS)
def test_hidden_sheets_and_rows_and_error_values(read, saved):  # noqa: F811
    old = Page([[*HEAD, "Points"], ["old", "A", "t", "", "W+"]], hidden=True)
    table = read(saved(old, Page([HEAD, ["a", "A", "#REF!", ""], ["b", "B", "t", ""]], hidden_rows=(2,))))
    assert said(table) == "a A; b B t"
    assert {(r.kind, r.severity) for r in table.remarks} == {
        ("unread-cell", "error"),
        ("hidden-cells", "warning"),
        ("unread-sheet", "note"),
    }


def test_markdown_keeps_names_and_lines_and_reports_a_second_table(read):  # noqa: F811
    page = as_markdown(Page([["**Route**", "W1", "W2", "Sections"], ["`a_1_`", "+*", "+", "[t1](x.md)"]]))
    table = read(page + b"\n\n" + page)
    assert (said(table), table.routes[0].row, errors(table)) == ("a_1_ W2+ t1 [W1+]", 7, {"unread-sheet"})


CELL = '<table:table-cell table:number-columns-repeated="1999"><text:p>x</text:p></table:table-cell>'
REPEATED = 'table:number-rows-repeated="9999999"'
SPAN = '<table:table-cell table:number-rows-spanned="99999999"/>'
MERGE = "<worksheet><mergeCells><mergeCell  ref='A1:XFD1048576'/></mergeCells></worksheet>"


@pytest.mark.parametrize(
    ("content", "cause", "lists_formats"),
    [
        (lambda: zipped({"xl/a.xml": bytes(31_000_000)}), "unpacks to more", False),
        (lambda: zipped({"xl/worksheets/sheet1.xml": MERGE}), "at most", False),
        (
            lambda: ods_of(f"<table:table><table:table-row {REPEATED}>{CELL}</table:table-row></table:table>"),
            "at most",
            False,
        ),
        (lambda: ods_of(f"<table:table><table:table-row>{SPAN}</table:table-row></table:table>"), "at most", False),
        (lambda: ods_of("&a;", '<!DOCTYPE x [<!ENTITY a "b">]>'), "damaged", True),
        (lambda: as_xls(Page([HEAD]))[:700], "damaged", True),
        (lambda: zipped({"a.csv": "Route,Points"}), "zip archive", True),
        (lambda: zipped({"xl/workbook.bin": ""}), "xlsb", True),
        (lambda: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password-protected Office", True),
        (lambda: b"Dear Sir,\nthe signal is broken.", "text in which no row of headings", True),
        (lambda: b"", "empty", True),
        (lambda: bytes(range(64)), "not", True),
        (lambda: b"|Route|Sections|\n|-|-|\n|a|t1|t2|\n", "more cells than headings", False),
        (lambda: b"|Route|Sections|\n|-|-|\n|a|t1|\n\n|b|t1|\n", "cut off", False),
    ],
    ids=range(14),
)
def test_other_files_are_refused_with_their_cause(tmp_path, content, cause, lists_formats):
    (tmp_path / "t").write_bytes(content())
    status, output = run_json("import", tmp_path / "t", "-o", tmp_path / "s.boda")
    [finding] = output["findings"]
    assert (status, cause in finding["message"], "ODS and" in str(finding)) == (2, True, lists_formats), finding
