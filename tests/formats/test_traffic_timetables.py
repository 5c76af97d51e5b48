"""Timetables as people spell them."""

import datetime
from functools import cache

import openpyxl
import pytest
from support import STATIONS, library, run, run_json

from blocksim.base.diagnostics import InputError
from blocksim.formats.timetables.days import after_noon
from blocksim.formats.timetables.reader import read_timetable
from blocksim.formats.timetables.times import duration
from blocksim.machine.compile import compile_station
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import HOUR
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


def test_a_twelve_hour_clock_is_noticed():
    assert after_noon([hours * HOUR for hours in (11.7, 12.3, 1.1, 2.2)]) == [2]
    assert after_noon([hours * HOUR for hours in (6, 12, 6.5, 12.5)]) == []
    assert duration("1:30 min") == 90


@pytest.mark.parametrize(
    ("written", "meant", "notes"),
    [
        (["2025-10-26T02:50+02:00", "2025-10-26T02:10+01:00"], "02:50 03:10", ["note"]),
        (["2025-10-26T02:10+01:00", "2025-10-26T02:50+02:00"], "03:10 02:50", ["note"]),
        (["2025-03-30 01:55:00+0100", "2025-03-30 03:05:00+0200"], "01:55 02:05", ["note"]),
        (["11/2/2025 1:50 AM -04:00", "11/2/2025 1:10 AM -05"], "01:50 02:10", ["note"]),
        (["2025-06-01T23:30Z", "2025-06-02T05:10+05:30"], "23:30 23:40", ["note"]),
        (["2025-06-01T23:30Z", "2025-06-02T00:10+02:00"], "25:30 24:10", ["note"]),
        (["08:00 UTC", "10:30+02:00", "7:00 GMT-2"], "08:00 08:30 09:00", ["note"]),
        (["2025-06-01T08:00+02:00", "2025-06-01T09:00+02:00"], "08:00 09:00", []),
    ],
)
def test_utc_offsets_count_and_the_run_keeps_the_clock_of_the_first_train(times, written, meant, notes):
    assert times(*written) == (meant, notes)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2025-10-26T02:50+02:00", "2025-10-26T03:10"], "day:3: .*no UTC offset, though that in row 2 has one"),
        (["08:00", "09:00Z"], "day:2: .*no UTC offset, though that in row 3 has one"),
        (["2025-10-26 08:15-08:20"], "a UTC offset that no place has"),
        (["2025-10-26T08:15+25:00"], "a UTC offset that no place has"),
        (["08:15-09:00"], "is no time"),
        (["00:10+1"], "is no time"),
    ],
)
def test_a_utc_offset_that_is_in_doubt_is_refused(times, cells, cause):
    with pytest.raises(InputError, match=cause):
        times(*cells)


def test_a_time_under_via_has_the_offset_of_its_train_unless_it_gives_its_own(read):
    services, _ = read(
        ("a", "Town", "2025-10-26T02:50+02:00", "approach 02:55, hillward 02:05+01:00"),
        ("b", "Town", "2025-10-26T02:10+01:00", "approach 02:15, hillward 2025-10-27T02:20+01:00"),
    )
    assert [clock(call.until) for service in services for call in service.calls] == [
        "02:55:00",
        "03:05:00",
        "03:15:00",
        "27:20:00",
    ]
    with pytest.raises(InputError, match="its time at approach has a UTC offset, though its time to start has none"):
        read(("a", "Town", "08:00", "approach 08:10Z"))
    with pytest.raises(InputError, match="its time at approach is before the one before it"):
        read(("a", "Town", "2025-10-26 23:50", "approach 2025-10-26 00:10"))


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
