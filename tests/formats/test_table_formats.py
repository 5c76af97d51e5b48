"""One table in each kind of file, and files that are no table."""

import pytest
from support import run_json
from support.tables import errors, said
from support.workbooks import Page, as_markdown, as_ods, as_xls, as_xlsx, ods_of, zipped

WORKBOOKS = [as_xlsx, as_xls, as_ods]
HEAD = ["Route", "Signal", "Sections", "Conflicts"]


@pytest.mark.parametrize("saved", [*WORKBOOKS, as_markdown])
def test_what_is_struck_out_is_left_out_and_reported(read, saved):
    table = read(saved(Page([HEAD, [1, "A", "t1 ~t2~ t3", "~2~"], [2, "B", "t4\nt5", ""], ["~3~", "~C~", "~t1~", ""]])))
    assert said(table) == "1 A t1 t3; 2 B t4 t5"
    assert [remark.kind for remark in table.remarks] == ["struck-out"] * 2


@pytest.mark.parametrize("saved", WORKBOOKS)
def test_merged_cells_count_for_all_that_they_cover(read, saved):
    rows = [["Route", "Signal", "Points", "", "Sections"], ["", "", 1, 2, ""], ["Arrivals", "", "", "", ""]]
    rows += [["a", "A", "+", "", "t1"], ["b", "", "-", "+", "t2"], ["", "", "", "", "t3"]]
    merges = [(0, 0, 2, 1), (0, 1, 2, 1), (0, 2, 1, 2), (0, 4, 2, 1), (2, 0, 1, 5), (3, 1, 3, 1), (3, 2, 1, 2)]
    table = read(saved(Page(rows, [*merges, (4, 0, 2, 1)])))
    assert (said(table), errors(table)) == ("a A 1+ 2+ t1; b A 1- 2+ t2 t3", set())
    assert errors(read(saved(Page([HEAD, ["a", "A", "", ""]], [(1, 1, 1, 2)])))) == {"unread-cell"}


@pytest.mark.parametrize("saved", WORKBOOKS)
def test_hidden_sheets_and_rows_and_error_values(read, saved):
    old = Page([[*HEAD, "Points"], ["old", "A", "t", "", "W+"]], hidden=True)
    table = read(saved(old, Page([HEAD, ["a", "A", "#REF!", ""], ["b", "B", "t", ""]], hidden_rows=(2,))))
    assert said(table) == "a A; b B t"
    assert {(r.kind, r.severity) for r in table.remarks} == {
        ("unread-cell", "error"),
        ("hidden-cells", "warning"),
        ("unread-sheet", "note"),
    }


def test_markdown_keeps_names_and_lines_and_reports_a_second_table(read):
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
