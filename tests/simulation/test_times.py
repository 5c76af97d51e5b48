"""Figures in stations, times in sequences, and timetables as people save them."""

import datetime

import openpyxl
import pytest
from support import STATIONS, errors_in, library, run, run_json

import blocksim

pytestmark = pytest.mark.without_reliance

STATION = """
end West entry; end East exit; section a b; track West a b East
points W by A.w; signal S from a to b by A.k
post A {
  lever k w; lever x works o; field m free; key T blocks m; battery B; relay R slow up
  (o) E B {R E}/-
}
"""


def times(sequence, figures=""):
    return [(event.step, event.time) for event in blocksim.simulate(blocksim.loads(STATION + figures), sequence).log]


def test_a_sequence_without_times_takes_none():
    assert times("reverse A.k; reverse A.x; wait") == [("reverse A.k", 0), ("reverse A.x", 0), ("drop A.R", 0)]


def test_moves_take_their_time():
    sequence = "at 08:15; reverse A.k; reverse A.w; wait 1.5 min; block A.T; at 09:00:00.5 restore A.k"
    assert [time - 29700 for _, time in times(sequence)] == [4, 10, 107, 107, 107, 2700.5]
    figures = "duration signal: 1 s; duration W: 20 s; duration A: 10 s; duration key: 0 s"
    assert [time - 29700 for _, time in times(sequence, figures)] == [1, 21, 121, 121, 121, 2700.5]


def test_a_slow_relay_drops_by_the_clock_and_bridges_a_short_gap():
    slow = "duration A.R: 10 s"
    assert times("at 0:00 reverse A.x; wait 9 s; expect A.R up; wait 5 s; expect A.R down", slow)[-1] == (
        "drop A.R",
        10,
    )
    assert times("at 0:00 reverse A.x; restore A.x; reverse A.x; wait", slow)[-1] == ("drop A.R", 16)


def test_time_does_not_go_back():
    with pytest.raises(blocksim.SequenceError, match="2: it is 08:00:04 already"):
        times("at 8:00; reverse A.k\nat 8:00:03 restore A.k")


@pytest.mark.parametrize("line", ["at 8:61", "at noon", "wait 30", "wait 30 m", "wait 9999 h", "at 8:00 expect S"])
def test_a_bad_time_is_an_error_of_input(line):
    with pytest.raises(blocksim.InputError):
        times(line)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("measure a: length 300", "is no length"),
        ("measure a: length 2,5 km", "has a decimal comma"),
        ("measure a: length -3 m", "out of range"),
        ("measure a: lenght 3 m", "no figure"),
        ("measure a: gradient 8 ‰", "which way"),
        ("measure S: length 3 m", "is no section"),
        ("measure a: length 3 m; measure a b: length 4 m", "has a length already"),
        ("train t: length 3 m, speed 3 m/s, power 3 kW", "needs its braking, mass and effort"),
        ("train t: length 3 m, speed 3 m/s, braking 1 m/s², resistance davis", "no formula"),
        ("duration S: 3 s", "not thrown under its own name"),
        ("duration nothing: 3 s", "there is no"),
    ],
)
def test_a_bad_figure_is_named(line, cause):
    assert cause in errors_in(STATION + line)[0].message


def test_no_proof_depends_on_figures():
    timed = library("schmitz-two-groups")
    lines = blocksim.dumps(timed).split("\n")
    bare = blocksim.loads("\n".join(x for x in lines if not x.startswith(("measure", "train ", "duration"))))
    assert bare != timed
    assert blocksim.verify(timed, blocksim.prove(bare, explore=0).certificate) == []


JUNCTION = STATIONS / "junction.boda"
CLEAN = "Train,From,To,Time,Via\nZüg 1,Town,ToHills,08:00,approach 08:03\n2,Coast,,24:00:30,\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        ("Fahrplan;;\n\nZug;Von;Nach;Abfahrt;Über\n;;;;\n" + CLEAN.partition("\n")[2].replace(",", ";")).encode(
            "utf-8-sig"
        ),
        CLEAN.replace("08:00,", "8:00 AM,").replace(",", "\t").encode(),
        None,
    ],
)
def test_a_timetable_reads_the_same_however_it_is_saved(tmp_path, data):
    (tmp_path / "clean.csv").write_text(CLEAN, encoding="utf-8")
    if data:
        (tmp_path / "other").write_bytes(data)
    else:
        book = openpyxl.Workbook()
        book.active.append(["Train", "From", "To", "Time", "Via"])
        book.active.append(["Züg 1", "Town", "ToHills", datetime.time(8), "approach 08:03"])
        book.active.append([2, "Coast", None, datetime.timedelta(days=1, seconds=30)])
        book.save(tmp_path / "other")
    clean = run_json("traffic", JUNCTION, tmp_path / "clean.csv")
    assert [train["due"] for train in clean[1]["trains"]] == [28800, 86430]
    assert run_json("traffic", JUNCTION, tmp_path / "other") == clean


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,Twon", "did you mean Town?"),
        ("1,coastward", "no train can start"),
        ("1,Town,ToTown", "no track leads"),
        ("1,Town,,8.75", "is no time"),
        ("1,Town,,8:15,approach 8:10", "is before"),
        ("1,Town,,,approach 8:10", "none to start at"),
        ("1,Town,,8:15,approach soon", "no time and no duration"),
        ("0,Town", "in row 2 already"),
        (",Town", "under Train is empty"),
        ("1,Town,,,,7", 'no train "7"'),
        ("1,Town,,,approach,hillward,x", "more cells"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    (tmp_path / "t.csv").write_text(f"Train,From,To,Time,Via,After\n0,Town\n{row}\n")
    result = run("traffic", JUNCTION, tmp_path / "t.csv")
    assert result.exit_code == 2
    assert "t.csv:3: " in result.output
    assert cause in result.output
