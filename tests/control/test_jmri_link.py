"""What is JMRI's own: its objects, errors, feedback and heartbeat. The server is a stand-in."""

import json

import pytest
from support import changed
from support.jmri_server import DIRECT, MONITORING
from support.linked_layouts import JmriLayout
from support.mosquitto import until

import blocksim
from blocksim.control.links import jmri, jmri_session


@pytest.fixture
def layout(tmp_path):
    made = JmriLayout(tmp_path)
    yield made
    made.close()


def test_objects_that_jmri_lacks_are_reported_before_anything_is_set(layout):
    del layout.server.beans["sensor", "ISmain"], layout.server.beans["signalMast", "IM1"]
    layout.start()
    assert [(error.at.line, "404" in error.message) for error in layout.errors] == [(8, True), (14, True)]
    assert layout.server.posts == []


def test_a_user_name_is_refused_with_the_system_name(layout):
    layout.server.beans["signalMast", "IM1"]["userName"] = "Home signal"
    layout.connections = changed(layout.connections, "IM1", "Home signal")
    assert [error.suggestion for error in layout.start().errors] == ["write IM1"]


@pytest.mark.parametrize("mode", [DIRECT, MONITORING, 4, 128, None])
def test_feedback_that_repeats_the_command_is_no_detection(layout, mode):
    layout.server.beans["turnout", "LT1"]["feedbackMode"] = mode
    assert [error.kind for error in layout.start().errors] == ["no-feedback"]
    assert layout.server.posts == []


def test_feedback_that_is_switched_off_later_counts_as_unknown(layout):
    layout.ready().clear()
    layout.server.beans["turnout", "LT1"]["feedbackMode"] = DIRECT
    layout.server.broadcast(json.dumps([layout.server.message("turnout", "LT1")]))
    until(lambda: layout.aspects()[-1] == "stop")


def test_a_head_is_set_and_set_right(layout):
    layout.server.add("signalHead", "IH1")
    head = '{ address = "head IH1", values = { stop = "red", clear = "flashing yellow" } }'
    layout.connections = changed(layout.connections, '"mast IM1"', head)
    layout.ready()
    layout.server.change("signalHead", "IH1", 16)
    layout.settle()
    assert layout.ask("way A to main") == "ok"
    assert [state for name, state in layout.server.posts if name == "IH1"] == [1, 1, 1, 8]


def test_an_aspect_that_jmri_refuses_puts_the_signal_back(layout):
    mast = '{ address = "mast IM1", values = { stop = "Stop", clear = "Hp1" } }'
    layout.connections = changed(layout.connections, '"mast IM1"', mast)
    layout.ready().ask("way A to main")
    assert layout.has_noted("JMRI refuses to set signalMast IM1")
    assert layout.word("show", "A") == "stop"


def test_a_stop_that_jmri_refuses_ends_the_run_before_points_are_driven(layout):
    mast = '{ address = "mast IM1", values = { stop = "Hp0", clear = "Clear" } }'
    layout.connections = changed(layout.connections, '"mast IM1"', mast)
    layout.occupy("P", False)
    layout.start()
    until(lambda: layout.errors)
    assert (layout.errors[0].kind, layout.errors[0].at.line) == ("bad-value", 14)
    assert layout.server.posts == []


def test_the_heartbeat_keeps_the_connection(layout):
    layout.server.heartbeat = 1000
    layout.ready()
    until(lambda: layout.server.pings >= 3)
    assert not layout.has_noted("is lost")


def test_the_heartbeat_sensor_changes_while_the_interlocking_works(layout, monkeypatch):
    monkeypatch.setattr(jmri, "BEAT", 0.02)
    layout.server.add("sensor", "ISB")
    layout.connections += '[settings]\nheartbeat = "sensor ISB"\n'
    layout.ready()
    until(lambda: {("ISB", 2), ("ISB", 4)} <= set(layout.server.posts))


def test_a_server_that_hangs_is_lost(layout, monkeypatch):
    layout.ready().clear()
    monkeypatch.setattr(jmri_session, "PATIENCE", 0.2)
    layout.server.broadcast('{"type": "pong"}')
    layout.server.is_mute = True
    until(lambda: layout.has_noted("does not answer") and layout.aspects()[-1] == "stop")


@pytest.mark.parametrize("text", ["{", "7", "[" * 10**5, b"\xff", " " * (jmri_session.MAX_MESSAGE + 1)], ids=range(5))
def test_garbage_puts_signals_to_stop(layout, text):
    layout.ready().clear()
    layout.server.broadcast(text)
    until(lambda: layout.has_noted("is back") and layout.aspects()[-1] == "stop")
    assert "reversed" not in layout.drives()


@pytest.mark.parametrize("state", [0, 8, "4", None, [4], {}])
def test_a_state_that_is_not_understood_counts_as_occupied(layout, state):
    layout.ready().clear()
    layout.server.change("sensor", "ISP", state)
    assert layout.ask("way A to branch").startswith("refused")
    assert (layout.aspects()[-1], layout.drives()) == ("stop", ["normal"])


def test_a_flood_that_cannot_be_kept_up_with_puts_signals_to_stop(layout, monkeypatch):
    layout.ready().clear()
    monkeypatch.setattr(jmri, "MAX_DELAY", 0.001)
    layout.server.broadcast(json.dumps([layout.server.message("sensor", "ISbranch")] * 30_000))
    until(lambda: layout.aspects()[-1] == "stop")
    assert "reversed" not in layout.drives()


def test_a_signal_that_a_killed_run_left_clear_is_put_to_stop_by_the_next(layout):
    layout.read()
    layout.set_signal("Clear")
    layout.occupy("P", True)
    layout.detect("reversed")
    layout.start_process("--jmri", layout.server.place, "--connections", layout.folder / "fork.toml", "--standing")
    until(lambda: layout.server.pings, 120)
    assert (set(layout.aspects()), layout.drives()) == ({"stop"}, [])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"sensor ISmain"', '"ISmain"', "then a system name"),
        ('"sensor ISmain"', '"sensor  ISP"', "used twice"),
        ('"turnout LT1"', '"sensor ISP"', "used twice"),
        ('"turnout LT1"', '"mast IM2"', "no signal"),
        ('"closed LT1"', '{ address = "closed LT1", inverted = true }', "cannot be inverted"),
        ('"mast IM1"', '{ address = "head IH1", values = { stop = "red", clear = "blue" } }', "cannot show"),
        ('"mast IM1"', '{ address = "mast IM1", values = { stop = "Held", clear = "Clear" } }', "no aspect"),
        ('"mast IM1"', '{ address = "head IH1", values = { stop = "green", clear = "red" } }', "proceed at stop"),
        ('"turnout LT1"', '{ address = "turnout LT1", inverted = true }', "cannot detect"),
        ('"turnout LT1"', '"turnout LT2"', "cannot detect"),
    ],
)
def test_bad_connections_are_refused_with_their_line(layout, old, new, cause):
    layout.connections = changed(layout.connections, old, new)
    with pytest.raises(blocksim.InputError, match=cause) as raised:
        layout.read()
    assert raised.value.diagnostics[0].at.line > 4
