"""Timetables as people spell them."""

import datetime
from functools import cache

import openpyxl
import pytest
from support import STATIONS, library, run, run_json

from blocksim.base.diagnostics import InputError
from blocksim.formats.timetables.reader import read_timetable
from blocksim.machine.compile import compile_station
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.station.units import clock


@cache
def junction():
    return PreparedStation(compile_station(library("junction")))


@pytest.fixture
def read(tmp_path):
    def go(*rows, workbook=False):
        rows, notes, file = [("Train", "From", "Time", "Via", "After", "To", "Rank"), *rows], [], tmp_path / "day"
        if workbook:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(file)
        else:
            file.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
        return read_timetable(file, junction(), None, notes), [note.severity for note in notes]

    return go


@pytest.fixture
def times(read):
    def go(*cells, workbook=False):
        services, notes = read(*((n, "Town", cell) for n, cell in enumerate(cells)), workbook=workbook)
        return " ".join(clock(service.time).removesuffix(":00") for service in services), notes

    return go


def test_every_spelling_of_a_time(times):
    morning = ["8.15", "8.15 Uhr", "8:15 UHR", "0815", "815", "8h15", "8 Uhr 15", "8,15", "08.15.00", "8:15 a.m."]
    morning += ["8.15AM", "0815 hrs", "2026-03-01T08:15:00", "0.34375"]
    evening = ["8:15 p.m.", "8.15 PM", "2015", "1.3.2026 20:15", "3/1/26 8:15:00 PM"]
    for cells, right in ((morning, "08:15"), (evening, "20:15"), (["8 Uhr", "8am", "8.00"], "08:00")):
        assert {cell: times(cell) for cell in cells} == dict.fromkeys(cells, (right, []))
    assert times("12:05 a.m.", "12:05 p.m.") == ("00:05 12:05", [])


def test_a_workbook_has_dates_and_drops_zeros(times):
    eve = datetime.datetime(2026, 12, 31, 23, 55)
    later = [eve + datetime.timedelta(minutes=minutes) for minutes in (5, 600)]
    assert times(*later, eve, workbook=True) == ("24:00 33:55 23:55", [])
    assert times(8.15, 8.3, 9, workbook=True) == ("08:15 08:30 09:00", ["warning"])
    assert times(5, 815, workbook=True) == ("00:05 08:15", ["warning"])
    with pytest.raises(InputError, match="is a date, and no time"):
        times(datetime.datetime(2026, 10, 8), workbook=True)


@pytest.mark.parametrize("cell", ["8.5", "8.75", "0875", "13:00 am", "soon", "1.3.2026", "8:15-8:20"])
def test_what_is_no_certain_time_is_refused(times, cell):
    with pytest.raises(InputError, match="day:2"):
        times(cell)


@pytest.mark.parametrize(
    ("written", "meant", "notes"),
    [
        ("23:55 00:05", "23:55 24:05", ["note"]),
        ("22:00 23:55 00:05 01:00 06:00", "22:00 23:55 24:05 25:00 30:00", ["note"]),
        ("00:00 12:00 23:55 00:05 00:30", "00:00 12:00 23:55 24:05 24:30", ["note"]),
        ("06:00 23:55 00:05 05:50 23:50 00:10", "06:00 23:55 24:05 05:50 23:50 24:10", ["note"]),
        ("06:00 22:00 05:50 21:00", "06:00 22:00 05:50 21:00", []),
        ("00:05 23:55 09:00 08:00", "00:05 23:55 09:00 08:00", []),
        ("00:30 23:30 00:10 12:10", "00:30 23:30 00:10 12:10", ["warning"]),
        ("20:00 07:00", "20:00 07:00", ["warning"]),
    ],
)
def test_midnight_is_never_crossed_or_missed_in_silence(times, written, meant, notes):
    assert times(*written.split()) == (meant, notes)


def test_stops_dashes_and_letter_case(read):
    stays = ["1,5 min", "1.5 MIN", "90 Sek.", "1 min 30 s", "1,5min"]
    services, _ = read(*((n, "town", "-", f"APPROACH {stay}, hillward", "–", "—", "-") for n, stay in enumerate(stays)))
    assert {(s.start, s.goal, s.time, s.after, s.calls[0][:2], len(s.calls)) for s in services} == {
        ("Town", "ToHills", None, (), ("approach", 90), 2)
    }
    services, _ = read(("Ab", "Town", "23.58", "approach 0.03 Uhr"), ("c", "Town", "0005", "approach 0010", "aB"))
    assert ([clock(s.calls[0].until) for s in services], services[1].after) == (["24:03:00", "24:10:00"], ("Ab",))
    with pytest.raises(InputError, match="could be Ab or aB"):
        read(("Ab", "Town"), ("aB", "Town"), ("c", "Town", "", "", "ab"))


def test_a_deadlock_that_via_would_cure_says_so(tmp_path):
    station, table = STATIONS / "single-track.boda", tmp_path / "day.csv"
    table.write_text("Train,From,Time,Via\n1,X.Beyond,8:00\n2,Y.Beyond,8:01\n")
    assert "Via would cure this: send train 2 (row 3) via Y.track2" in run("traffic", station, table).output
    table.write_text("Train,From,Time,Via\n1,X.Beyond,8:00\n2,Y.Beyond,8:01,Y.track2\n")
    status, results = run_json("traffic", station, table)
    assert (status, results["cure"]) == (0, [])
