"""What is struck out or hidden in a timetable is treated as in a locking table, and never passed over in silence."""

import io
from functools import cache

import openpyxl
import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Border, Font, Side
from support import STATIONS, library, run
from support.workbooks import Page, as_ods, as_xls, as_xlsx

from blocksim.base.diagnostics import InputError
from blocksim.formats.timetables.reader import parse_timetable
from blocksim.machine.compile import compile_station
from blocksim.simulation.traffic.prepared_station import PreparedStation

HEAD = ["Train", "From", "Time", "Via"]
PLAIN = [HEAD, ["a", "Town", "08:00", "approach 1 min"], ["b", "Town", "09:00", ""]]
STRUCK = [
    HEAD,
    ["a", "Town", "~08:00~ 08:05", "~approach 5 min~"],
    ["~b~", "~Town~", "~08:30~", ""],
    ["c", "Town", "~09:00~", ""],
]
WORKBOOKS = [as_xlsx, as_xls, as_ods]


def marked(cell, opening, closing):
    """Returns the cell with the two marks in place of the pair of `~` that it may have."""
    return cell.replace("~", "{}").format(opening, closing)


def as_csv(page):
    return "\n".join(",".join(marked(cell, "<s>", "</s>") for cell in row) for row in page.rows).encode()


def as_markdown(page):
    head, *body = ("|" + "|".join(marked(cell, "~~", "~~") for cell in row) + "|" for row in page.rows)
    return "\n".join([head, "|-|-|-|-|", *body]).encode()


@cache
def junction():
    return PreparedStation(compile_station(library("junction")))


def read(data):
    """Returns the name, time and number of calls of each train, and the kind and message of each note."""
    notes = []
    services = parse_timetable(data, "day", junction(), None, notes)
    return [(s.name, s.time, len(s.calls)) for s in services], [(note.kind, note.message) for note in notes]


def changed_workbook(change):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(Page(PLAIN))))
    change(book.worksheets[-1])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("saved", [*WORKBOOKS, as_csv, as_markdown])
def test_what_is_struck_out_is_left_out_with_a_warning(saved):
    trains, notes = read(saved(Page(STRUCK)))
    assert trains == [("a", 8 * 3600 + 300, 0), ("c", None, 0)]
    assert notes == [
        ("struck-out", 'what is struck out was left out: "08:00" and "approach 5 min"'),
        ("struck-out", 'what is struck out was left out: "b", "Town" and "08:30"'),
        ("struck-out", 'what is struck out was left out: "09:00"'),
    ]


def test_a_column_whose_heading_is_struck_out_is_named():
    trains, notes = read(b"Train,<s>Time</s>,From\na,08:00,Town")
    assert trains == [("a", None, 0)]
    assert notes == [
        ("unread-column", "column 2, which has no heading, is not read"),
        ("struck-out", 'what is struck out was left out: "Time"'),
    ]


def test_an_error_comes_with_what_was_struck_out(tmp_path):
    (tmp_path / "day.csv").write_text("Train,From\na,<s>Town</s>")
    result = run("traffic", STATIONS / "junction.boda", tmp_path / "day.csv")
    assert result.exit_code == 2
    assert "the cell under From is empty" in result.output
    assert 'what is struck out was left out: "Town"' in result.output


@pytest.mark.parametrize("saved", WORKBOOKS)
def test_a_hidden_row_is_read_and_a_hidden_sheet_is_not_and_both_are_named(saved):
    trains, notes = read(saved(Page([HEAD, ["old", "Town"]], hidden=True), Page(PLAIN, hidden_rows=(2,))))
    assert [name for name, _, _ in trains] == ["a", "b"]
    assert [kind for kind, _ in notes] == ["unread-sheet", "hidden-cells"]
    assert notes[1][1] == "hidden rows were read like the others: 3"


def test_a_timetable_that_is_only_on_a_hidden_sheet_says_so():
    with pytest.raises(InputError, match=r"(?s)no row of headings.*the hidden sheet"):
        read(as_xlsx(Page([["Notes"]]), Page(PLAIN, hidden=True)))


def test_a_hidden_column_is_read_with_a_warning():
    def hide(sheet):
        sheet.column_dimensions["D"].hidden = True

    trains, notes = read(changed_workbook(hide))
    assert trains == [("a", 8 * 3600, 1), ("b", 9 * 3600, 0)]
    assert notes == [("hidden-cells", "hidden columns were read like the others: Via")]


def test_text_that_may_or_may_not_be_struck_out_is_refused():
    def draw_diagonal(sheet):
        sheet["C3"].border = Border(diagonal=Side("thin"), diagonalUp=True)

    def strike_by_rule(sheet):
        sheet.conditional_formatting.add("A2:D3", FormulaRule(["$A2=1"], font=Font(strike=True)))

    with pytest.raises(InputError, match=r'day:3: .*a diagonal line runs through "09:00"'):
        read(changed_workbook(draw_diagonal))
    with pytest.raises(InputError, match="a conditional format can strike text out"):
        read(changed_workbook(strike_by_rule))
