"""The commands for a builder's documents: `export`, and `run --test-sheet`."""

import csv
import re
from xml.etree import ElementTree

import openpyxl
import pytest
from support import CASES, ROOT, run

MARLCOMBE = CASES / "frames" / "marlcombe.boda"
THREE = 'station "<b>Box</b>"\nlever 1 "<script>Home"; lever 2 "Bolt & bar"; lever 3\nlock 1 needs 2; lock 2 holds 3\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "three.boda").write_text(THREE)


def test_titles_stay_text_on_every_page(tmp_path):
    options = ["--dog-chart", "a.html", "--dog-chart", "b.svg", "--test-sheet", "c.html", "--plates", "d.html"]
    assert run("export", "three.boda", *options).exit_code == 0
    for name in options[1::2]:
        text = (tmp_path / name).read_text("utf-8")
        assert "&lt;b&gt;Box" in text and "<b>Box" not in text and "<script>" not in text


@pytest.mark.parametrize(("scale", "pitch"), [(1, 100), (5, 100), (5, 150)])
def test_a_chart_is_drawn_at_its_scale(scale, pitch, tmp_path):
    run("export", MARLCOMBE, "--dog-chart", "chart.svg", "--scale", scale, "--lever-pitch", pitch)
    drawing = ElementTree.parse(tmp_path / "chart.svg").getroot()
    width = float(drawing.get("width").removesuffix("mm"))
    assert width == pytest.approx(float(drawing.get("viewBox").split()[2]), abs=0.1)
    assert 32 * pitch / scale <= width <= 35 * pitch / scale + 40
    words = " ".join(drawing.itertext())
    assert f"Scale 1:{scale}." in words and "locking bar" in words and "no safety approval" in words


def test_the_diagram_has_the_lever_numbers(tmp_path):
    run("export", MARLCOMBE, "--diagram", "box.svg")
    words = " ".join(ElementTree.parse(tmp_path / "box.svg").getroot().itertext())
    assert {"6", "8", "24"} <= set(re.findall(r"\d+", words))


@pytest.mark.parametrize("option", ["--dog-chart=a.svg", "--test-sheet=a.ops", "--plates=a.html"])
@pytest.mark.parametrize("is_designed", [False, True])
def test_a_station_with_no_lever_frame_is_refused(option, is_designed, tmp_path):
    file = ROOT / "benchmarks" / "plans" / "fork.boda"
    if is_designed:
        run("lock", file, "-o", file := tmp_path / "plant.boda")
    result = run("export", file, option)
    assert result.exit_code == 2 and "no-frame" in result.output and not list(tmp_path.glob("a.*"))


@pytest.mark.parametrize(
    "options",
    [
        ["--dog-chart", "a.png"],
        ["--dog-chart", "a.svg", "--bridles", "0"],
        ["--dog-chart", "a.svg", "--lever-pitch", "nan"],
        ["--dog-chart", "a.html", "--channel-pitch", "2000", "--scale", "0.1"],
        ["--diagram", "a.svg"],
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(options, tmp_path):
    assert run("export", "three.boda", *options).exit_code == 2 and not list(tmp_path.glob("a.*"))


def test_a_sheet_replaces_an_earlier_sheet_but_no_sequence_of_the_users(tmp_path):
    assert [run("export", "three.boda", "--test-sheet", "a.ops").exit_code for _ in range(2)] == [0, 0]
    (tmp_path / "a.ops").write_text("reverse 2\n")
    assert run("export", "three.boda", "--test-sheet", "a.ops").exit_code == 2
    assert (tmp_path / "a.ops").read_text() == "reverse 2\n"


def test_the_control_table_shows_what_the_locks_of_a_plant_do(tmp_path):
    def first_route():
        assert run("export", "plant.boda", "--control-table", "controls.csv").exit_code == 0
        with (tmp_path / "controls.csv").open(encoding="utf-8-sig", newline="") as file:
            return next(csv.DictReader(file))

    plan = "end A B entry; end X exit; section a b x; track A a; track B b; track x X\n"
    plan += "points P tip x normal a reversed b; signal S from a to P; signal T from b to P\n"
    (tmp_path / "plan.boda").write_text(plan)
    run("lock", "plan.boda", "-o", "plant.boda")
    row = first_route()
    assert (row["Signal"], row["Exit"], row["Class"], row["Points normal"]) == ("S", "X", "main", "P")
    assert (row["Tracks clear"], row["Approach locked by"]) == ("x, P", "TimerS")
    text = (tmp_path / "plant.boda").read_text()
    (tmp_path / "plant.boda").write_text(re.sub(r'(?m)^(lock "track circuits"|replace) .*\n', "", text))
    assert "x" not in first_route().get("Tracks clear", "")


def test_the_control_table_is_the_same_as_a_workbook(tmp_path):
    run("lock", ROOT / "benchmarks" / "plans" / "fork.boda", "-o", "plant.boda")
    for name in ("controls.csv", "controls.xlsx"):
        assert run("export", "plant.boda", "--control-table", name).exit_code == 0
    with (tmp_path / "controls.csv").open(encoding="utf-8-sig", newline="") as file:
        expected = [[cell for cell in row if cell] for row in csv.reader(file)]
    sheet = openpyxl.load_workbook(tmp_path / "controls.xlsx").active
    assert [[cell for cell in row if cell] for row in sheet.values] == expected and [] in expected


# A connected frame

SHEET = "expect refused reverse 1\nreverse 2\nexpect refused reverse 3\nrestore 2\n"
AT_REST = ["lever 1 normal", "lever 2 normal", "lever 3 normal"]


def worked(tmp_path, *typed, sheet=SHEET):
    (tmp_path / "sheet.ops").write_text(sheet)
    return run("run", "three.boda", "--lines", "--test-sheet", "sheet.ops", input="\n".join(typed) + "\n")


def test_a_sound_frame_passes_its_sheet(tmp_path):
    result = worked(tmp_path, *AT_REST, "", "lever 2 reversed", "", "lever 2 normal")
    assert result.exit_code == 0 and "4 of 4 lines done, with 0 faults" in result.output
    assert "1. Try to pull 1: it must not move\n2. Pull 2\n" in result.output


def test_a_lever_that_moves_when_it_must_be_locked_is_a_fault(tmp_path):
    result = worked(tmp_path, *AT_REST, "", "lever 2 reversed", "lever 3 reversed", "lever 3 normal", "lever 2 normal")
    assert result.exit_code == 1 and "FAULT at line 3, pull 3: it has moved" in result.output
    assert "Waiting for 3 normal." in result.output and "4 of 4 lines done" in result.output


def test_a_lever_that_sticks_is_a_fault(tmp_path):
    result = worked(tmp_path, *AT_REST, "", "stuck")
    assert result.exit_code == 1 and "it is locked, though it should be free" in result.output


def test_enter_does_not_stand_for_a_switch_and_a_sheet_that_is_broken_off_is_not_passed(tmp_path):
    result = worked(tmp_path, *AT_REST, "", "", "quit")
    assert result.exit_code == 3 and "The switch of 2 has not moved." in result.output


def test_the_sheet_of_another_frame_is_refused(tmp_path):
    result = worked(tmp_path, sheet="reverse 1\n")
    assert result.exit_code == 2 and "other-sheet" in result.output


def test_a_locked_lever_that_moves_out_of_turn_is_a_fault_but_a_free_one_is_not(tmp_path):
    locked = worked(tmp_path, *AT_REST, "", "lever 1 reversed", "quit")
    assert locked.exit_code == 1 and "1 has moved too, though it must be locked" in locked.output
    free = worked(tmp_path, *AT_REST, "", "lever 3 reversed", "quit")
    assert free.exit_code == 3 and "Waiting for 3 normal." in free.output
