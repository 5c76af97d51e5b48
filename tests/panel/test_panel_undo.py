"""The panel loses nothing."""

import base64
import shutil

import pytest
from support import STATIONS, changed
from support.panel_sessions import let_pass, session_of, texts

from blocksim.panel.clock import Timetable
from blocksim.panel.edits import refresh
from blocksim.panel.orders import obey
from blocksim.panel.readout import readout
from blocksim.panel.session import Session

pytestmark = pytest.mark.without_reliance

DAY = Timetable(
    "day.csv", b"Train,From,To,Time\nA,West,East,8:00\nB,East,West,8:01\nC,West,East,8:09\nD,West,East,8:10\n"
)


def encoded(text):
    return base64.b64encode(text.encode()).decode()


def seen(session):
    state = readout(session)
    state["clock"].pop("running")
    return [state[key] for key in ("view", "log", "pending", "clock", "has_timetable")]


def under_way(seconds, name="country-station", day=DAY):
    session = session_of(name)
    obey(session, "post", "")
    session.follow(day)
    obey(session, "run", "")
    let_pass(session, seconds)
    return session


@pytest.mark.parametrize(
    ("order", "text"),
    [("reset", ""), ("load", encoded("reverse Box.10")), ("flaw", ""), ("unload", ""), ("send", "West")],
)
def test_undo_brings_back_the_work_and_the_timetable(order, text):
    session, undisturbed = under_way(200), under_way(200)
    before = seen(session)
    obey(session, order, text)
    assert seen(session) != before and (order == "send" or '"Undo" brings back' in session.message)
    session.undo()
    assert seen(session) == before
    for each in (session, undisturbed):
        let_pass(each, 1500)
    assert seen(session) == seen(undisturbed)


@pytest.mark.parametrize("seconds", [60, 130, 250, 640])
@pytest.mark.parametrize("step", ["expect 5 normal or 5 reversed", "inject lock Box.lock1.1"])
def test_undo_under_a_timetable_neither_loses_nor_invents_a_train(step, seconds):
    session = under_way(seconds)
    before = seen(session)
    assert session.do(step)
    let_pass(session, 400)
    session.undo()
    assert seen(session) == before and not session.engine.machine.faults
    let_pass(session, 2500)
    assert [(name, doing[:8]) for name, _, doing, _ in readout(session)["clock"]["trains"]] == [
        (name, "has left") for name in "ABCD"
    ]


def test_with_no_step_of_ones_own_undo_goes_back_to_the_start_of_the_day():
    session = under_way(300)
    session.undo()
    clock = readout(session)["clock"]
    assert (clock["time"], len(clock["trains"]), session.engine.log) == ("07:58:00", 4, [])


@pytest.mark.parametrize("way_out", ["undo", "mend", "refusal"])
def test_a_fault_that_is_not_in_force_is_no_flaw(way_out):
    session = session_of("blazek")
    fault = "lock A.lock1"
    if way_out == "refusal":
        assert not session.do(f"mend {fault}")
    else:
        assert session.do(f"inject {fault}")
        obey(session, "flaw", "")
        assert f"inject {fault}" in texts(session.pending)
        session.undo()
        session.undo() if way_out == "undo" else session.do(f"mend {fault}")
    obey(session, "flaw", "")
    assert session.message.startswith("Proved in this model")


@pytest.fixture
def edited(tmp_path):
    file = shutil.copy(STATIONS / "country-station.boda", tmp_path / "s.boda")
    session, text = Session(file, None, True), file.read_text(encoding="utf-8")

    def edit(more):
        file.write_text(text + more, encoding="utf-8")
        refresh(session)

    return session, edit


def test_steps_that_an_edit_stops_are_kept_to_do_and_run_once_it_is_mended(edited):
    session, edit = edited
    edit("lever spare\n")
    session.do("reverse Box.10; reverse spare; reverse Box.4")
    for more in ("lever spare; lock spare needs Box.10 normal\n", "lever renamed\n"):
        edit(more)
        assert texts(session.pending) == ["reverse spare", "reverse Box.4"]
        assert not session.next() and "spare" in session.message
    obey(session, "skip", "")
    assert texts(session.pending) == ["reverse Box.4"]
    session.undo()
    edit("lever spare\n")
    session.take_all()
    assert session.script() == "reverse Box.10\nreverse spare\nreverse Box.4\n"


def test_a_day_outlives_an_edit_and_a_file_that_its_timetable_does_not_fit(edited):
    session, edit = edited
    obey(session, "post", "")
    session.follow(DAY)
    let_pass(session, 200)
    before = readout(session)["taken"]
    session.source.file.write_text("")
    refresh(session)
    assert readout(session)["error"].startswith("The timetable does not fit")
    edit("lever spare\n")
    state = readout(session)
    assert (state["error"], state["view"]["l:spare"], state["taken"] >= before) == ("", "normal", True)
    let_pass(session, 2500)
    assert [row[2][:8] for row in readout(session)["clock"]["trains"]] == ["has left"] * 4


def test_a_comment_keeps_a_loaded_list(edited):
    session, edit = edited
    session.load("reverse Box.10\nreverse Box.4\nexpect Box.4 reversed", "s.ops")
    session.next()
    edit("# a comment\n")
    assert (session.script(), texts(session.pending)) == (
        "reverse Box.10\n",
        ["reverse Box.4", "expect Box.4 reversed"],
    )


def test_advice_that_takes_the_place_of_a_sequence_can_be_undone():
    session = session_of("country-station")
    session.load("reverse Box.5", "s.ops")
    obey(session, "way", "West East")
    session.undo()
    assert texts(session.pending) == ["reverse Box.5"]


def test_a_sequence_of_another_station_gets_one_sentence():
    session = session_of("country-station")
    other = (STATIONS / "accidents" / "welwyn-1935.ops").read_text(encoding="utf-8")
    obey(session, "load", "welwyn.ops:" + encoded(other))
    assert session.message.startswith("welwyn.ops seems to be for another station") and len(session.message) < 160
    obey(session, "load", "own.ops:" + encoded(changed("reverse Box.10\nreverse Box.4\n", "4", "44")))
    assert session.message.startswith("own.ops:2: ") and "\n" not in session.message


def test_every_train_stays_in_the_list_and_the_day_ends_with_how_each_ran():
    session = under_way(2500)
    heading, *lines = session.message.split("\n  ")
    assert heading.startswith("The day is over. On time: ") and heading.endswith(" of 4 trains.")
    assert lines[0].startswith("A has left at East, 08:0") and len(lines) == 4
    assert lines[3].endswith(" min") and not session.clock.running
    assert [row[0] for row in readout(session)["clock"]["trains"]] == list("ABCD")
    obey(session, "unload", "")
    obey(session, "reset", "")
    assert readout(session)["clock"]["trains"] == []


def test_train_on_line_is_pegged_while_the_train_is_in_the_section():
    session = under_way(0, "absolute-block", Timetable("day.csv", b"Train,From,To,Time\nA,Rear,Onward,8:00\n"))
    needles = []
    for _ in range(40):
        let_pass(session, 10)
        view = readout(session)["view"]
        needles.append(view["p:Aston.N"])
        assert "o:block" not in view or needles[-1] == "train"
    assert list(dict.fromkeys(needles)) == ["normal", "clear", "train"] and needles[-1] == "normal"
