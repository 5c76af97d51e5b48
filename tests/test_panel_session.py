import shutil

import pytest
from support import STATIONS, run

from blocksim import loads
from blocksim.panel import guidance
from blocksim.panel.boxes import Boxes
from blocksim.panel.clock import Timetable
from blocksim.panel.orders import obey
from blocksim.panel.readout import readout
from blocksim.panel.session import Session
from blocksim.station.apparatus import Key
from blocksim.station.track import End, Signal


def session_of(name):
    return Session(STATIONS / f"{name}.boda", None, True)


def let_pass(session, seconds):
    session.clock.live.advance(seconds)
    session.note_traffic()


def test_a_flaw_is_found_and_stepped_through():
    session = session_of("flawed/line-no-repetition-lock")
    guidance.find_flaw(session)
    for _ in range(len(session.pending)):
        session.next()
    assert (session.pending, session.alarm, readout(session)["log"][-1]["breaks"]) == ([], True, True)
    sound = session_of("blazek")
    guidance.find_flaw(sound)
    assert sound.message.startswith("There is no flaw")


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
        for end, legs in session.fittings.ways.starting_at(start).items():
            obey(session, "way", f"{start} {end}")
            session.take_all()
            view, tried = readout(session)["view"], tried + 1
            assert (session.pending, session.alarm) == ([], False)
            assert all(view.get(f"s:{leg.signal}") for leg in legs)
            assert all(view[f"p:{key.name}"] == "up" for key in session.station.every(Key))
            while session.done:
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
    session.refresh()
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
        end W E; section a b; track W a b E
        signal il.sig.A from a to b shows clear when rt.a_to_b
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
