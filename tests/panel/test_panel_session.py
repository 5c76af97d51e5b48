import shutil

import pytest
from support import STATIONS, run
from support.panel_sessions import let_pass, session_of

from blocksim import loads, lock
from blocksim.panel import guidance
from blocksim.panel.boxes import Boxes
from blocksim.panel.clock import Timetable
from blocksim.panel.edits import refresh
from blocksim.panel.orders import obey
from blocksim.panel.readout import readout
from blocksim.panel.session import Session
from blocksim.station.apparatus import Key
from blocksim.station.track import End, Signal

pytestmark = pytest.mark.without_reliance


def test_a_flaw_is_found_and_stepped_through():
    session = session_of("flawed/line-no-repetition-lock")
    guidance.find_flaw(session)
    for _ in range(len(session.pending)):
        session.next()
    assert (session.pending, session.alarm, readout(session)["log"][-1]["breaks"]) == ([], True, True)
    sound = session_of("blazek")
    guidance.find_flaw(sound)
    assert sound.message.startswith("Proved in this model")


def test_show_me_how_names_the_train_in_the_way_and_works_the_block_behind_it():
    session = session_of("line-two-wire-series")
    assert session.do("enter West.From; reverse A.ka; run West.departure to up1; restore A.ka")
    guidance.show_how(session, "West.Exit")
    assert (session.pending, session.message.endswith("Occupied: up1.")) == ([], True)
    obey(session, "way", "up1 up2")
    session.take_all()
    assert session.do("run up1 to up2")
    guidance.show_how(session, "West.Exit")
    session.take_all()
    assert readout(session)["view"]["p:West.Exit"] == "clear"


@pytest.mark.parametrize(
    "name", ["boda-94", "country-station", "single-track", "terminus", "absolute-block", "relay-route"]
)
def test_every_way_on_offer_is_cleared_with_no_key_left_down(name):
    session, tried = session_of(name), 0
    for start in (name for name, part in session.station.named.items() if isinstance(part, Signal | End)):
        for end, signals in session.cache.destinations.starting_at(start).items():
            obey(session, "way", f"{start} {end}")
            session.take_all()
            view, tried = readout(session)["view"], tried + 1
            assert (session.pending, session.alarm) == ([], False)
            assert all(view.get(f"s:{wanted.signal}") for wanted in signals)
            assert all(view[f"p:{key.name}"] == "up" for key in session.station.every(Key))
            while session.can_undo:
                session.undo()
    assert tried >= 10


def test_advice_is_struck_off_when_a_key_is_worked_step_by_step():
    session = session_of("boda-94")
    obey(session, "way", "Home track1")
    assert "block S.T1" in map(str, session.pending)
    session.do("reverse S.k1; press S.T1; crank S; let go S.T1")
    assert list(map(str, session.pending)) == ["reverse A.k1", "block A.T3", "reverse A.kI"]


def test_things_are_put_back_in_a_signalmans_order():
    session = session_of("country-station")
    session.do("reverse Box.10; reverse Box.4; reverse Box.2")
    guidance.tidy(session)
    assert list(map(str, session.pending)) == ["restore Box.2", "restore Box.4", "restore Box.10"]


def test_pull_lists_give_the_order_of_pulling():
    box = session_of("country-station").boxes.named["Box"]
    plates = {box.badges[plate.lever.name]: (plate.colour, box.pull_list(plate)) for plate in box.frame}
    assert (plates["1"], plates["3"], plates["4"]) == (("yellow", ["2", "3"]), ("red", ["10", "9", "11"]), ("blue", []))


def test_a_run_with_relays_is_saved_undone_and_taken_over_by_a_changed_file(tmp_path):
    file = shutil.copy(STATIONS / "relay-route.boda", tmp_path / "s.boda")
    session = Session(file, None, True)
    obey(session, "post", "")
    obey(session, "send", next(end.name for end in session.station.every(End) if end.entry))
    let_pass(session, 600)
    assert "has left" in readout(session)["clock"]["trains"][0][2]
    steps = [entry.action.step for entry in session.engine.log]
    (tmp_path / "s.ops").write_text(session.script())
    assert run("replay", file, tmp_path / "s.ops").exit_code == 0
    file.write_text(f"{file.read_text()}\n# changed\n")
    refresh(session)
    assert (session.alarm, [entry.action.step for entry in session.engine.log]) == (False, steps)


def test_undo_stops_the_clock_and_takes_back_what_traffic_did_since():
    session = session_of("country-station")
    obey(session, "send", "West East")
    session.do("reverse Box.10; reverse Box.4; reverse Box.2")
    let_pass(session, 200)
    assert readout(session)["view"].get("o:down")
    session.undo()
    state = readout(session)
    assert (state["clock"]["running"], state["view"].get("o:down"), state["view"]["p:2"]) == (False, None, "stop")


def test_a_bad_timetable_is_named_and_loses_nothing():
    session = session_of("country-station")
    session.do("reverse Box.10")
    session.follow(Timetable("day.csv", b"Train,From,To,Time\n1,Wets,East,8:00\n"))
    assert session.message.startswith("day.csv:2")
    assert (session.alarm, session.script()) == (True, "reverse Box.10\n")


def test_a_route_stands_in_the_frame_of_its_signal_whatever_its_name():
    boxes = Boxes(
        loads("""
        end W E; section il.a il.b; track W il.a il.b E
        signal il.sig.A from il.a to il.b shows clear when rt.a_to_b
        route rt.a_to_b "rt.a->to b" from il.sig.A to E
        """)
    )
    (box,) = boxes.named.values()
    (plate,) = box.frame
    assert (box.name, plate.colour, box.inscription(plate)) == ("il frame", "green", ("rt.a_to_b", "route"))


def test_numbered_levers_stand_first():
    station = loads(
        "end W E F; section a b c; track W a; track b E; track c F\npoints P tip a normal b reversed c\nlever 1"
    )
    assert [plate.lever.name for plate in Boxes(station).named["the frame"].frame] == ["1", "P"]


def test_finding_no_flaw_names_what_is_open_and_assumed():
    session = session_of("country-station")
    guidance.find_flaw(session)
    assert "approach and fail-safe are open" in session.message and "rests on the rule book" in session.message
    session.take_all()
    assert session.alarm and session.message.startswith("This breaks")


def signalled_through(name, way):
    session = session_of(name)
    obey(session, "way", way)
    session.take_all()
    obey(session, "send", way)
    return session


def test_a_way_is_cleared_with_its_distant():
    session = session_of("country-station")
    obey(session, "way", "West East")
    assert str(session.pending[-1]) == "reverse Box.1"


@pytest.mark.parametrize(("seconds", "too_late"), [(5, False), (41, True)])
def test_a_signal_thrown_back_too_late_is_an_alarm(seconds, too_late):
    session = signalled_through("country-station", "West East")
    let_pass(session, seconds)
    assert session.do("restore Box.1") and session.do("restore Box.2")
    state = readout(session)
    assert (state["alarm"], "would run past it" in state["message"], session.clock.running) == (
        too_late,
        too_late,
        not too_late,
    )


LOOP = """
end West East; section west main loop east; track West west; track east East
points W1 tip west normal main reversed loop; points W2 tip east normal main reversed loop
signal A from west to W1; signal F from east to W2
signal N1 from main to W2; signal N2 from loop to W2; signal P1 from main to W1; signal P2 from loop to W1
"""


@pytest.fixture(scope="module")
def frame_text():
    return lock(loads(LOOP), manner="frame").text


@pytest.fixture
def frame(frame_text, tmp_path):
    (tmp_path / "loop.boda").write_text(frame_text)
    return Session(tmp_path / "loop.boda", None, True)


def test_trains_run_on_while_a_timed_release_is_waited_for(frame):
    obey(frame, "way", "West main")
    frame.take_all()
    obey(frame, "send", "West East")
    let_pass(frame, 5)
    obey(frame, "click", "A")
    obey(frame, "click", "W1")
    assert "TimerA is running" in frame.message and "idle" not in frame.message and "empty" not in frame.message
    before = frame.clock.live.now
    assert frame.do("wait")
    assert frame.clock.live.now - before == pytest.approx(120, abs=2)
    assert frame.clock.live.trains()[0].state == "waits at A"


def test_a_deadlock_stops_the_clock(frame):
    obey(frame, "post", "")
    frame.follow(Timetable("day.csv", b"Train,From,To,Time,Via\nA,West,East,8:00,main\nB,East,West,8:00,main\n"))
    frame.clock.run()
    let_pass(frame, 900)
    assert frame.message.startswith("Deadlock") and not frame.clock.running


def test_a_comment_added_to_the_file_leaves_the_day_running(frame, frame_text, tmp_path):
    obey(frame, "post", "")
    frame.follow(Timetable("day.csv", b"Train,From,To,Time\nA,West,East,8:00\n"))
    let_pass(frame, 150)
    trains = frame.clock.live.trains()
    (tmp_path / "loop.boda").write_text(f"# A comment\n{frame_text}")
    refresh(frame)
    assert frame.clock.live.trains() == trains and trains[0].piece
    (tmp_path / "loop.boda").write_text(f'{frame_text}\nassume "shut": enter West only when west occupied\n')
    refresh(frame)
    assert frame.clock.live.trains()[0].state == "is due at 08:00:00"


def test_a_post_can_be_worked_together_with_its_frame():
    session = session_of("single-track")
    obey(session, "post", "A + X frame")
    assert session.clock.live.manned == {"A", "X frame"}


def test_a_release_that_is_not_running_cannot_be_waited_for_while_trains_run(frame):
    obey(frame, "send", "West East")
    assert not frame.do("expire TimerA") and frame.alarm


def test_what_cannot_be_used_does_not_end_the_search_for_a_flaw(tmp_path):
    (tmp_path / "s.boda").write_text('lever a b; lock a needs a normal; possible "pulled": a; never "b moves": b')
    session = Session(tmp_path / "s.boda", None, True)
    guidance.find_flaw(session)
    assert session.message == '1 step from rest will break "b moves".'


def test_finding_no_flaw_without_a_safety_rule_is_no_proof(tmp_path):
    (tmp_path / "s.boda").write_text("lever a")
    session = Session(tmp_path / "s.boda", None, True)
    guidance.find_flaw(session)
    assert session.message.startswith("The station has no safety rule, so nothing is shown about safety.")


def test_a_train_that_waits_for_a_numbered_train_does_not_wait_for_a_signal():
    session = session_of("country-station")
    session.follow(Timetable("day.csv", b"Train,From,To,Time,After\n1,West,East,8:00,\n2,West,East,,1\n"))
    assert "waits for 1" in [cells[2] for cells in readout(session)["clock"]["trains"]]
