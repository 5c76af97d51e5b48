import io
from functools import cache
from xml.etree import ElementTree

import openpyxl
import pytest
from support import STATIONS, changed, library, run
from support.cabins import designed
from support.languages import blank_german, prose_of, words_left

import blocksim
from blocksim.base.languages import speaking
from blocksim.design.verschlussplan.plan import verschlussplan
from blocksim.views.builder.verschlussplan_drawing import as_sheet, as_strips
from blocksim.views.builder.verschlussplan_signs import sign_of
from blocksim.views.builder.verschlussplan_workbook import as_workbook


@cache
def lindenau():
    return verschlussplan(designed("lindenau-plan").station)


def row(plan, name):
    """The cells of a movement that are not empty, each as its sign and its figures."""
    (movement,) = [own for own in plan.movements if own.name == name]
    cells = zip(plan.columns, movement.cells, strict=True)
    return {f"{own.post} {own.label}": (sign_of(cell), cell.first, cell.last) for own, cell in cells if cell.mark}


def test_the_head_has_the_fields_of_each_post_with_their_sperren_and_then_its_levers():
    west = [column for column in lindenau().columns if column.post == "Lw"]
    assert list(dict.fromkeys(column.kind for column in west)) == ["field", "route lever", "signal lever", "points"]
    sperren = {column.label: column.sperren for column in west}
    assert sperren["Bea1"] == ("route lever",) and sperren["Ffa"] == ("route locking",)
    assert sperren["AnfAdorf"] == ("signal lever", "repetition", "mechanical")
    assert sperren["EndAdorf"] == ("mechanical", "electric")


def test_the_row_of_an_exit_has_its_positions_exclusions_and_order():
    assert row(lindenau(), "n3") == {
        "Fdl Ban3": ("↓", 2, 12),
        "Fdl ba a1": ("+", 0, 0),
        "Fdl bn n1": ("|", 0, 0),
        "Fdl bn n3": ("−", 1, 13),
        "Lo Ben3": ("↑", 2, 12),
        "Lo Ffn": ("↓", 6, 8),
        "Lo AnfCedorf": ("↓", 10, 0),
        "Lo za1": ("|", 0, 0),
        "Lo kn n1": ("|", 0, 0),
        "Lo kn n3": ("−", 5, 11),
        "Lo hN1": ("(+)", 0, 0),
        "Lo hN3": ("−", 7, 9),
        "Lo W3": ("−", 3, 0),
        "Lo W4": ("−", 4, 0),
        "Cedorf EndLo": ("↑", 10, 0),
    }


def test_points_of_another_cabin_are_shown_as_locked_by_its_consent():
    a1 = row(lindenau(), "a1")
    assert (a1["Lw W2"][0], a1["Lo W4"][0], a1["Lo za1"][0]) == ("(+)", "[+]", "−")


def test_every_order_runs_as_a_sequence_and_has_its_train():
    for movement in lindenau().movements:
        assert movement.train and blocksim.simulate(lindenau().station, list(map(str, movement.order.replayed)))


def test_a_lock_that_is_lacking_is_marked_and_named():
    plan = verschlussplan(blocksim.loads(changed(designed("two-cabins").text, "  lock za a1 needs W2+\n")))
    assert row(plan, "a1")["Lo W2"][0] == "[+]!" and "every lock that these need: a1 and n2." in plan.notes[0]


def test_a_signal_that_needs_no_route_is_marked():
    text = changed(designed("two-cabins").text, "  lock hA needs ka a1 or ka a2\n")
    text = changed(text, "Festlegefeld(ka a1 or ka a2, hA,", "Festlegefeld(ka a1 or ka a2, spare,")
    text = changed(text, "lever w1 hA", "lever w1 hA spare")
    assert row(verschlussplan(blocksim.loads(text)), "a1")["Lw hA"][0] == "−!"


def test_gates_that_are_not_locked_are_marked():
    text = designed("two-cabins").text + "level crossing BU on g1 by Tor.t\npost Tor { lever t }"
    assert row(verschlussplan(blocksim.loads(text)), "a1")["Tor t"][0] == "−!"


def test_a_flaw_that_has_no_sign_is_told_in_the_first_note(tmp_path):
    flawed = changed(designed("two-cabins").text, " is Festlegefeld(", " is FestlegefeldOhneSperre(")
    (tmp_path / "s.boda").write_text(flawed, encoding="utf-8")
    assert "is refuted" in run("export", tmp_path / "s.boda", "--verschlussplan", tmp_path / "plan.svg").stderr
    assert "is refuted" in prose_of((tmp_path / "plan.svg").read_text(encoding="utf-8"))
    assert all("route locking" not in column.sperren for column in verschlussplan(blocksim.loads(flawed)).columns)


def test_what_only_the_rule_book_keeps_is_not_drawn_as_a_lock():
    text = changed(designed("two-cabins").text, "  lock za a1 needs W2+\n")
    text += 'assume "x": reverse Lo.w2 only when Lo.za normal\nassume "x": set Lo.za a1 only when W2+'
    assert row(verschlussplan(blocksim.loads(text)), "a1")["Lo W2"][0] == "[+]!"


def test_locks_without_a_sign_are_named_on_the_sheet_and_by_the_command(tmp_path):
    result = run("export", STATIONS / "junction.boda", "--verschlussplan", tmp_path / "plan.svg")
    note = 'Not in the plan: lock "route holding" W1 occupied holds a1 set'
    assert note in result.stderr and note in prose_of((tmp_path / "plan.svg").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["boda-93-train", "country-station", "single-track", "relay-route", "four-window"])
def test_each_movement_of_an_unlike_station_gets_an_order(name):
    plan = verschlussplan(library(name))
    assert all(movement.order and not any(cell.is_lacking for cell in movement.cells) for movement in plan.movements)
    ElementTree.fromstring(as_sheet(plan))


def test_users_text_stays_text():
    text = changed(designed("two-cabins").text, '"Stellwerk West"', '"<b>&"')
    plan = verschlussplan(blocksim.loads('station "=1+1"\n' + text))
    assert "Lw · <b>&" in "".join(ElementTree.fromstring(as_sheet(plan)).itertext())
    grid = openpyxl.load_workbook(io.BytesIO(as_workbook(plan))).worksheets[0]
    assert {cell.data_type for cells in grid.iter_rows() for cell in cells if cell.value} == {"s"}


def test_the_workbook_has_the_same_cells():
    with speaking("de"):
        grid = openpyxl.load_workbook(io.BytesIO(as_workbook(lindenau()))).worksheets[0]
    labels, *_ = rows = list(grid.iter_rows(min_row=4, values_only=True))
    (n3,) = [own for own in rows if str(own[0]).startswith("n3")]
    assert labels[0] == "Fahrt" and n3[labels.index("Ffn")] == "↓ 6/8" and n3[labels.index("W4")] == "− 4"


def test_the_german_sheet_has_no_english_left():
    with blank_german(), speaking("de"):
        left = words_left(prose_of(as_sheet(lindenau())), designed("lindenau-plan").text)
    assert {word for word in left if set(word) - set("abcdef")} == {"Ff", "Fh", "mT", "eT", "sha"}


def test_the_report_has_it_in_strips_that_keep_a_post_together():
    assert len(as_strips(lindenau(), 28)) == 2
    assert 'id="verschlussplan"' in blocksim.html_report(designed("two-cabins").proof)


def test_a_file_of_another_kind_is_refused(tmp_path):
    assert run("export", STATIONS / "junction.boda", "--verschlussplan", tmp_path / "plan.pdf").exit_code == 2
    assert "no movement" in run("export", STATIONS / "boda-92.boda", "--verschlussplan", tmp_path / "p.svg").stderr
