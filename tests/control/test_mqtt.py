"""What is MQTT's own: topics, retained messages, wills, steps, floods and logging in. The broker is mosquitto."""

import signal
import socket
import subprocess
import threading

import pytest
from support import changed, needs, program
from support.linked_layouts import TRACK, MqttLayout
from support.mosquitto import MOSQUITTO, Mosquitto, Node, until

import blocksim
from blocksim.control.equipment import usual_equipment
from blocksim.control.links import mqtt, mqtt_session, mqtt_topics
from blocksim.control.links.mqtt_broker import PASSWORD_VARIABLE, broker_at
from blocksim.control.links.places import place_of
from blocksim.control.supervision.build import build_program

pytestmark = needs(MOSQUITTO, "mosquitto")

STOP, CLEAR = "Stop; Lit; Unheld", "Clear; Lit; Unheld"
WILL = '[settings]\nwill = "node/status"\n'


@pytest.fixture
def layout(tmp_path):
    made = MqttLayout(tmp_path, "persistence true", f"persistence_location {tmp_path}/")
    yield made
    made.close()


def leave_retained_states(layout):
    layout.retain = True
    layout.detect("normal")
    for name in TRACK:
        layout.occupy(name, False)
    layout.node.catch_up()


def test_a_run_with_no_file_that_is_killed_leaves_lost_and_stop(layout):
    layout.start_process("--mqtt", layout.server.place, "--standing")
    until(layout.is_linked, 120)
    layout.report_all()
    layout.clear()
    assert layout.node.last["track/signalmast/A"] == CLEAR
    assert layout.node.on("track/turnout/P") == ["CLOSED"]
    assert layout.retained()["track/signalmast/A"] == STOP
    layout.process.kill()
    until(lambda: layout.node.last["blocksim/state"] == "lost")
    retained = layout.retained()
    assert (retained["blocksim/state"], retained["track/signalmast/A"]) == ("lost", STOP)
    assert "track/turnout/P" not in retained


def test_a_run_that_ends_leaves_stopped(layout):
    layout.ready().stop()
    assert layout.retained()["blocksim/state"] == "stopped"
    assert layout.node.on("blocksim/state") == ["running", "stopped"]


@pytest.mark.parametrize(
    "line",
    ["report P empty", " REPORT  P empty", "wait 1 s", "lever P reversed", "lost", "x" * 10**6, b"\xff\0", "a\nb"],
    ids=lambda line: repr(line[:20]),
)
def test_steps_that_are_not_an_operators_are_refused(layout, line):
    layout.start()
    assert layout.ask(line).startswith("refused: ")
    assert layout.drives() == []


def test_a_retained_step_is_never_obeyed(layout):
    leave_retained_states(layout)
    layout.node.publish("blocksim/step", "way A to main", retain=True)
    layout.node.catch_up()
    layout.ready()
    assert "blocksim/step" not in layout.retained()
    assert layout.ask("way A to main", retain=True) == "refused: a retained step is never obeyed"
    assert set(layout.aspects()) == {"stop"}
    assert "blocksim/step" not in layout.retained()


def test_retained_commands_of_others_are_put_right(layout):
    for has_started in (False, True):
        layout.node.publish("track/signalmast/A", CLEAR, retain=True)
        layout.node.publish("track/turnout/P", "THROWN", retain=True)
        layout.node.catch_up()
        layout.settle() if has_started else layout.start()
        assert layout.retained()["track/signalmast/A"] == STOP
        assert "track/turnout/P" not in layout.retained()


def test_a_proceed_that_another_retains_while_the_signal_is_clear_is_overwritten(layout):
    layout.ready().clear()
    layout.node.publish("track/signalmast/A", CLEAR, retain=True)
    layout.settle()
    assert layout.retained()["track/signalmast/A"] == STOP


def test_a_signal_that_is_clear_from_the_start_leaves_stop_retained(layout):
    station = blocksim.loads(
        "end W entry; end E exit\nsection a b\ntrack W a b E\nlever 1\nsignal A from a to b shows clear when 1 normal"
    )
    equipment = usual_equipment(station)
    layout.node.publish("track/signalmast/A", CLEAR, retain=True)
    layout.node.catch_up()
    layout.start(connections=mqtt_topics.usual(build_program(station, equipment), equipment))
    assert layout.aspects()[-2:] == ["stop", "clear"]
    assert layout.retained()["track/signalmast/A"] == STOP


def test_an_echo_is_not_detection(layout):
    layout.ready()
    assert layout.ask("way A to branch") == "ok"
    layout.throw()
    layout.settle()
    assert set(layout.aspects()) == {"stop"}
    assert not layout.has_noted("someone else")


def test_retained_states_free_nothing_until_the_operator_vouches(layout):
    leave_retained_states(layout)
    layout.start(standing=False)
    assert layout.ask("way A to main").startswith("refused")
    assert layout.has_noted("6 states of unknown age")
    assert not any(state is not None for state in layout.sensors.states.values())
    assert layout.ask("standing") == "ok"
    layout.clear()


def test_a_fresh_state_replaces_one_that_is_held(layout):
    leave_retained_states(layout)
    layout.start(standing=False)
    layout.occupy("P", True)
    assert layout.ask("standing") == "ok"
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.drives() == []


@pytest.mark.parametrize(
    ("settings", "status", "standing", "is_believed"),
    [
        ("", None, True, True),
        ('[settings]\nretained = "never"', None, True, False),
        ('[settings]\nretained = "always"', None, False, True),
        (WILL, "online", False, True),
        (WILL, None, False, False),
        (WILL, "offline", True, False),
    ],
)
def test_what_vouches_for_retained_states(layout, settings, status, standing, is_believed):
    layout.connections += settings
    if status:
        layout.node.publish("node/status", status, retain=True)
    leave_retained_states(layout)
    layout.start(standing).settle()
    assert layout.sensors.states.get("track/sensor/P") is (False if is_believed else None)


def test_states_that_a_broker_has_kept_over_a_crash_free_nothing(layout):
    layout.connections += WILL
    layout.node.publish("node/status", "online", retain=True)
    leave_retained_states(layout)
    layout.start().clear()
    layout.server.process.send_signal(signal.SIGUSR1)
    until((layout.folder / "mosquitto.db").exists)
    layout.server.kill()
    until(lambda: layout.has_noted("is lost"))
    layout.come_back()
    until(lambda: layout.has_noted("6 states of unknown age"))
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.drives() == []
    assert set(layout.aspects()) == {"stop"}


def test_states_on_a_broker_that_has_forgotten_everything_are_fresh(layout):
    layout.ready()
    layout.server.kill()
    until(lambda: layout.has_noted("is lost"))
    connect, layout.link._new_session = layout.link._new_session, lambda: until(lambda: layout.retain) or connect()
    layout.server.start()
    layout.node.close()
    layout.node = Node(layout.server.port)
    for name in (*TRACK, "P-normal", "P-reversed"):
        layout.node.publish(f"track/sensor/{name}", "ACTIVE" if name == "P-normal" else "INACTIVE", retain=True)
    layout.node.catch_up()
    layout.retain = True
    until(layout.is_linked)
    layout.clear()


def test_the_will_of_a_node_puts_signals_to_stop(layout):
    layout.connections += WILL
    detector = Node(layout.server.port, will=("node/status", "offline"))
    layout.ready().clear()
    detector.client.socket().shutdown(2)
    until(lambda: layout.aspects()[-1] == "stop")
    layout.node.publish("node/status", "online")
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.drives() == ["normal"]


def test_a_broker_that_hangs_is_lost(layout, monkeypatch):
    monkeypatch.setattr(mqtt_session, "KEEPALIVE", 1)
    layout.ready().clear()
    layout.server.process.send_signal(signal.SIGSTOP)
    until(lambda: layout.word("show", "A") == "stop")
    layout.server.process.send_signal(signal.SIGCONT)
    until(lambda: layout.has_noted("is back") and layout.is_linked())
    assert layout.aspects()[-1] == "stop"


@pytest.mark.parametrize("payload", ["inactive?", "", b"\xff\xfe", "INACTIVE" + " " * 10**6], ids=range(4))
def test_garbage_from_a_sensor_counts_as_occupied(layout, payload):
    layout.ready().clear()
    layout.node.publish("track/sensor/P", payload)
    assert layout.ask("way A to branch").startswith("refused")
    assert layout.aspects()[-1] == "stop"
    assert layout.drives() == ["normal"]


@pytest.mark.parametrize("topic", ["track/sensor/branch", "blocksim/step"])
def test_a_flood_puts_signals_to_stop_and_passes(layout, monkeypatch, topic):
    monkeypatch.setattr(mqtt_session, "MAX_RATE", 100)
    layout.ready().clear()
    for _ in range(1000):
        layout.node.publish(topic, "INACTIVE")
    until(lambda: layout.has_noted("is back") and layout.node.on("blocksim/state").count("running") > 1)
    assert layout.aspects()[-1] == "stop"
    assert layout.drives() == ["normal"]


def test_messages_that_have_waited_too_long_are_not_trusted(layout, monkeypatch):
    layout.ready().clear()
    monkeypatch.setattr(mqtt, "MAX_DELAY", -1)
    layout.occupy("branch", False)
    until(lambda: layout.aspects()[-1] == "stop" and "lost" in layout.node.on("blocksim/state"))


@pytest.mark.parametrize("answer", [b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20\x04\0\0\x01\xff", b"\x20\x02\0\x01"])
def test_a_server_that_does_not_speak_mqtt_5_is_an_error(layout, answer):
    def serve():
        with listener.accept()[0] as connection:
            connection.recv(1000)
            connection.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        layout.server.place = f"127.0.0.1:{listener.getsockname()[1]}"
        (error,) = layout.start().errors
    assert error.kind == "no-link" and "does not pass messages on" not in error.message


def test_a_second_interlocking_ends_the_first(layout):
    layout.ready().clear()
    layout.node.publish("blocksim/state", "running", retain=True)
    until(lambda: not layout.thread.is_alive() and layout.aspects()[-1] == "stop")


def test_other_topics_payloads_and_a_channel(layout):
    lamps = 'A = { on = { stop = "lamp/red", clear = { address = "lamp/green", active = "1", inactive = "0" } } }'
    layout.connections = changed(layout.connections, 'A = "track/signalmast/A"', lamps)
    drive = '{ address = "servo", values = { normal = 10, reversed = 80 } }'
    layout.connections = changed(layout.connections, '"track/turnout/P"', drive)
    layout.connections += '[settings]\nchannel = "/trains/"\nactive = "1"\ninactive = "0"\n'
    layout.channel = "/trains/"
    layout.occupy = lambda name, is_active: layout.node.publish(f"/trains/track/sensor/{name}", f"{is_active:d}\n")
    layout.ready()
    assert layout.ask("way A to main") == "ok"
    assert [layout.node.last[f"/trains/{each}"] for each in ("lamp/red", "lamp/green", "servo")] == ["OFF", "1", "10"]
    assert [layout.retained()[f"/trains/lamp/{each}"] for each in ("red", "green")] == ["ON", "0"]
    layout.detect("moving")
    until(lambda: layout.node.last["/trains/blocksim/alarm/P"] == "moved")


def test_levers_and_their_locks_have_topics(layout):
    station = blocksim.loads("lever 1 2\nlock 1 needs 2")
    equipment = usual_equipment(station)
    layout.start(connections=mqtt_topics.usual(build_program(station, equipment), equipment))
    for name, is_reversed in (("1", False), ("2", False), ("2", True)):
        layout.occupy(f"{name}-reversed", is_reversed)
    layout.settle()
    assert layout.node.on("blocksim/lock/1")[-2:] == ["locked", "free"]
    assert layout.retained()["blocksim/lock/1"] == "locked"


def test_names_stay_text_in_topics():
    assert mqtt_topics.level("a/+#%2F\0Süd") == "a%2F%2B%23%252F%00Süd"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"track/sensor/main"', '"track/+/main"', "wildcards"),
        ('"track/sensor/main"', '"$SYS/main"', "broker's own"),
        ('"track/sensor/main"', '"blocksim/step"', "blocksim's own"),
        ('"track/sensor/main"', '"blocksim/alarm/P"', "used twice"),
        ('"track/sensor/P-normal"', '"track/turnout/P"', "used twice"),
        ('"track/sensor/main"', '{ address = "m", active = "INACTIVE" }', "must differ"),
        ('"track/sensor/main"', '{ address = "m", will = "m" }', "topic of its own"),
        ('"track/signalmast/A"', '{ address = "a", values = { stop = "x", clear = "x" } }', "the same"),
        ('"track/signalmast/A"', '"a"\n[settings]\nretained = "no"', "retained must be"),
    ],
)
def test_bad_connections_are_refused_with_their_line(layout, old, new, cause):
    layout.connections = changed(layout.connections, old, new)
    with pytest.raises(blocksim.InputError, match=cause) as raised:
        layout.read()
    assert raised.value.diagnostics[0].at.line > 4


@pytest.mark.parametrize(
    "text", ["", ":1883", "host:port", "host:0", "host:70000", "a/b:1", "a..b:1", "me:secret@host"]
)
def test_what_is_not_a_host_and_port_is_refused(text):
    with pytest.raises(blocksim.InputError) as raised:
        place_of(text, 1883)
    assert "secret" not in str(raised.value)


@needs(program("openssl") and program("mosquitto_passwd"), "openssl and mosquitto_passwd")
def test_user_password_and_tls(layout, tmp_path, monkeypatch):
    folder = tmp_path / "guarded"
    folder.mkdir()
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out cert.pem "
        "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -b -c users box sesame",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    authority, password = folder / "cert.pem", folder / "password"
    password.write_text("sesame\n")
    settings = (f"certfile {authority}", f"keyfile {folder}/key.pem", f"password_file {folder}/users")
    guarded = Mosquitto(folder, *settings, "allow_anonymous false")

    def failure_of(*login, **tls):
        topics = mqtt_topics.Topics(layout.read())
        session = mqtt_session.Session(broker_at(guarded.place, *login, **tls), topics, "test", *[lambda *_: None] * 3)
        if not session.connect():
            return session.failure
        session.close("stopped")
        return ""

    try:
        monkeypatch.setenv(PASSWORD_VARIABLE, "wrong")
        assert "not authorized" in failure_of("box", authority=authority)
        assert failure_of("box", password, authority=authority) == ""
        monkeypatch.setenv(PASSWORD_VARIABLE, "sesame")
        assert failure_of("box", authority=authority) == ""
        assert "not trusted" in failure_of("box", tls=True)
        assert "TLS" in failure_of("box")
    finally:
        guarded.kill()
