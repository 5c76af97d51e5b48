"""Good and bad days that MQTT and JMRI have alike. The broker is a real mosquitto."""

import pytest
from support import changed, needs
from support.jmri_server import DIRECT
from support.linked_layouts import TRACK, JmriLayout, MqttLayout
from support.mosquitto import MOSQUITTO, until

from blocksim.control.supervision import drives


@pytest.fixture(params=[pytest.param(MqttLayout, marks=needs(MOSQUITTO, "mosquitto")), JmriLayout])
def layout(request, tmp_path):
    made = request.param(tmp_path)
    yield made
    made.close()


def without_detection(layout):
    lines = layout.connections.splitlines()
    layout.connections = "\n".join("travel = 0.1" if line.startswith("detection") else line for line in lines)
    layout.detect = lambda position: None
    if isinstance(layout, JmriLayout):
        layout.server.beans["turnout", "LT1"]["feedbackMode"] = DIRECT


def test_a_train_is_signalled_once_its_points_are_detected(layout):
    layout.ready()
    assert layout.ask("way A to branch") == "ok"
    assert layout.drives() == ["normal", "reversed"]
    assert set(layout.aspects()) == {"stop"}
    layout.detect("reversed")
    until(lambda: layout.aspects()[-1] == "clear")
    layout.occupy("P", True)
    until(lambda: layout.aspects()[-1] == "stop")
    assert layout.ask("way A to main").startswith("refused")
    assert layout.drives() == ["normal", "reversed"]


def test_the_end_of_a_run_puts_signals_to_stop(layout):
    layout.ready().clear()
    layout.stop()
    until(lambda: layout.aspects()[-1] == "stop")


@pytest.mark.parametrize("occupied", [("P",), ("berth", "P"), ("P", "branch"), TRACK])
def test_no_points_move_under_a_train_at_power_up(layout, occupied):
    layout.start()
    layout.report_all(occupied, "reversed")
    for line in ("way A to main", "way A to branch", "reverse P"):
        assert layout.ask(line).startswith("refused")
    assert layout.drives() == []
    assert set(layout.aspects()) == {"stop"}


def test_nothing_is_driven_before_its_track_has_reported(layout):
    layout.start()
    for name in ("berth", "main", "branch"):
        layout.occupy(name, False)
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.drives() == []


def test_the_counterpart_goes_away_and_comes_back_with_a_train_on_the_points(layout):
    layout.ready().clear()
    layout.server.kill()
    until(lambda: layout.has_noted("is lost") and layout.word("show", "A") == "stop")
    layout.occupy("P", True)
    layout.come_back()
    layout.report_all(("berth", "P"))
    assert layout.ask("standing") == "ok"
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.drives() == []
    assert set(layout.aspects()) == {"stop"}


def test_what_was_told_while_the_counterpart_was_away_is_not_delivered(layout):
    layout.ready()
    layout.server.kill()
    until(lambda: layout.has_noted("is lost"))
    for line in (*(f"report {name} empty" for name in TRACK), "report P normal", "standing", "way A to main"):
        layout.runner.post(line)
    until(lambda: layout.word("show", "A") == "clear")
    layout.occupy("P", True)
    layout.come_back()
    layout.settle()
    assert layout.drives() == []
    assert set(layout.aspects()) == {"stop"}


def test_work_goes_on_after_the_counterpart_is_back(layout):
    layout.ready()
    layout.server.kill()
    until(lambda: layout.has_noted("is lost"))
    layout.come_back()
    layout.report_all()
    assert layout.drives() == []
    assert layout.ask("standing") == "ok"
    layout.clear()
    assert layout.drives() == ["normal"]


def test_a_flickering_detector_frees_nothing(layout):
    layout.ready().clear()
    for _ in range(50):
        layout.occupy("main", True)
        layout.occupy("main", False)
    layout.settle()
    assert layout.aspects()[-2:] == ["clear", "stop"]
    assert layout.aspects().count("clear") == 1
    assert layout.drives() == ["normal"]


def test_a_detector_that_flickers_under_a_train_lets_no_points_move(layout):
    layout.connections = changed(layout.connections, "debounce = 0\n", "debounce = 10\n")
    layout.start()
    for _ in range(50):
        layout.occupy("P", False)
        layout.occupy("P", True)
    assert layout.ask("reverse P").startswith("refused")
    assert layout.drives() == []


def test_points_that_never_arrive_keep_the_signal_at_stop(layout, monkeypatch):
    monkeypatch.setattr(drives, "PATIENCE", 0.2)
    layout.ready()
    assert layout.ask("way A to branch") == "ok"
    layout.detect("moving")
    until(lambda: layout.has_noted("alarm P late"))
    layout.settle()
    assert set(layout.aspects()) == {"stop"}


def test_points_that_leave_their_position_put_the_signal_to_stop(layout):
    layout.ready().clear()
    layout.detect("reversed")
    until(lambda: layout.aspects()[-1] == "stop" and layout.has_noted("alarm P moved"))
    assert layout.drives() == ["normal"]


def test_points_with_no_detection_that_someone_else_throws_put_the_signal_to_stop(layout):
    without_detection(layout)
    layout.ready().clear()
    layout.throw()
    until(lambda: layout.aspects()[-1] == "stop" and layout.has_noted("alarm P moved"))
    assert layout.has_noted("someone else has thrown P")
    assert layout.drives().count("normal") == 1
    layout.ask("cancel A")
    layout.clear()
    assert layout.drives().count("normal") == 2


def test_a_signal_that_someone_else_clears_is_put_to_stop(layout):
    layout.ready()
    for _ in range(2):
        before = layout.aspects().count("stop")
        layout.set_signal("Clear")
        until(lambda before=before: layout.aspects().count("stop") > before)
    assert layout.aspects()[-1] == "stop"
    assert layout.has_noted("someone else has set signal A")


def test_a_signal_that_someone_else_puts_to_stop_stays_there(layout):
    layout.ready().clear()
    layout.set_signal("Stop")
    until(lambda: layout.word("show", "A") == "stop")
    layout.settle()
    assert layout.aspects()[-1] == "stop"


def test_our_own_commands_are_not_taken_for_someone_elses(layout):
    without_detection(layout)
    layout.ready()
    for line in ("reverse P", "restore P") * 10:
        layout.runner.post(line)
    until(lambda: len(layout.drives()) == 21)
    layout.clear()
    assert not layout.has_noted("someone else")


def test_a_counterpart_that_is_not_there_is_an_error(layout):
    layout.server.kill()
    layout.start()
    assert [error.kind for error in layout.errors] == ["no-link"]
