"""What a table can show or leave unclear, besides the text of its cells."""

import io

import openpyxl
import pytest
import xlwt
from openpyxl.styles import Border, Side
from support.tables import errors, said, station_of

import blocksim
from blocksim.formats.sheets.number_formats import shown

LEVERS = [["Lever", "Locks"], [1, 2], [2, None]]


def warnings(table):
    return [finding.message for finding in blocksim.check(station_of(table)) if finding.severity == "warning"]


def xlsx(value=2, **style):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in LEVERS:
        book.active.append(row)
    book.active["B2"] = value
    for name, setting in style.items():
        setattr(book.active["B2"], name, setting)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (2, "General", "2"),
        (2, "\\(0\\)", "(2)"),
        (-2, "0_);[Red](0)", "(2)"),
        (2, "0_);[Red](0)", "2"),
        (2, '0"R"', "2R"),
        (7, '"W"000', "W007"),
        (2, ";;;", ""),
        ("2", ";;;", ""),
        ("W1", '@"+"', "W1+"),
        ("W1", "0.00", "W1"),
        (0, '0;-0;"-"', "-"),
        (101102, "#,##0", "101,102"),
        (2, "@", "2"),
    ],
)
def test_a_cell_is_what_its_number_format_shows(value, number_format, text):
    assert shown(value, number_format) == text


def test_brackets_that_a_format_adds_count(read):
    assert said(read(xlsx(-2, number_format="0;(0)"), brackets="reversed")) == "1 needs 2"


def test_a_cell_that_its_format_hides_locks_nothing(read):
    table = read(xlsx(number_format=";;;"))
    assert said(table) == "" and any("left out" in message for message in warnings(table))


def test_a_diagonal_line_through_a_cell_is_an_error(read):
    assert "struck-out" in errors(read(xlsx(border=Border(diagonal=Side("thin"), diagonalUp=True))))
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, crossed = book.add_sheet("Levers"), xlwt.easyxf("borders: diag thin")
    crossed.borders.need_diag1 = 1
    for number, row in enumerate(LEVERS):
        sheet.write(number, 0, row[0])
        sheet.write(number, 1, row[1], crossed if number == 1 else xlwt.easyxf())
    book.save(data)
    assert "struck-out" in errors(read(data.getvalue()))


def test_a_ditto_does_not_reach_over_a_row_that_is_struck_out(read):
    table = read("|Route|Sections|\n|-|-|\n|a|T1|\n|~~old~~|~~T2~~|\n|b|do.|\n")
    assert table.routes[1].sections == [] and "unread-cell" in errors(table)


@pytest.mark.parametrize(
    ("one", "other", "doubted"),
    [
        ("Down_Loop", "Down Loop, T2", True),
        ("Süd", "Sued", True),
        ("Gleis 1", "Gl. 1", True),
        ("Gleis II", "Gleis 2, Gleis II", True),
        ("AA-AC", "AB", True),
        ("Gleis 1", "Gl. 2", False),
        ("T1_2", "T12", False),
    ],
)
def test_sections_that_may_be_one_are_reported(read, one, other, doubted):
    table = read(f"Route;Points;Sections\na;W1+;{one}\nb;W2+;{other}\n", spaces="join")
    assert ("ambiguous-name" in errors(table)) == doubted


@pytest.mark.parametrize(("cell", "warned"), [("3, 4 when 2 normal", True), ("3, (4 when 2 normal)", False)])
def test_a_condition_that_may_be_for_several_levers_is_reported(read, cell, warned):
    table = read(f"Lever;Locks\n1;{cell}\n2;\n3;\n4;\n")
    assert said(table) == "1 locks 3; 1 locks 4 if 2+"
    assert any("last lever only" in message for message in warnings(table)) == warned


def test_a_condition_among_the_remarks_is_reported(read):
    table = read("Lever;Locks;Remarks\n1;2;only when 3 reversed\n2;1;painted in 1950\n3;;\n")
    assert sum("reads like a condition" in message for message in warnings(table)) == 1


def test_a_condition_after_two_levers_joined_by_and_locks_nothing(read):
    table = read("Lever;Locks\n1;3 & 4 when 2 normal\n2;\n3;\n4;\n")
    assert said(table) == "" and "unread-cell" in errors(table)
