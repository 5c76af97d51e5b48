"""A layout on a DCC-EX command station, through a pseudo-terminal and over TCP, on good days and bad."""

import os
import random
import re
import subprocess
import sys
from functools import cache

import pytest
from support import changed, needs
from support.dcc_ex_station import CommandStation
from support.devices import Running, Server, Terminal, eventually

import blocksim
from blocksim.control.connections.reader import read_connections
from blocksim.control.connections.sensors import Sensors
from blocksim.control.links import dcc_ex, serial_ports
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner
from blocksim.control.supervision import drives

pytestmark = needs(hasattr(os, "openpty"), "pseudo-terminals")
both_ways = pytest.mark.parametrize("end", [Terminal, Server])

FORK = """end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
DRIVE = '{address = "turnout 1", define = "DCC 10"}'
DETECTION = 'detection = {normal = "pin 26", reversed = "pin 27"}'
WIRING = f"""format = 1
link = "dcc-ex"
debounce = 0.05
[track]
berth = "pin 22"
P = "pin 23"
main = "pin 24"
branch = 25
[points.P]
drive = {DRIVE}
{DETECTION}
[signals]
A = "pin 30"
[settings]
boot = 0
"""
POINTS, NORMAL, REVERSED, SIGNAL = 23, 26, 27, 30
UNDETECTED = changed(WIRING, DETECTION, "travel = 0.05")


@cache
def design():
    return blocksim.lock(blocksim.loads(FORK)).text


def connections_of(folder, wiring, station=None):
    (folder / "wiring.toml").write_text(wiring)
    connections = read_connections(folder / "wiring.toml", blocksim.loads(station or design()))
    dcc_ex.check(connections)
    return connections


class Layout(Running):
    """The fork on a command station. Its points lie normal."""

    def __init__(self, folder, end=Terminal, wiring=WIRING, low=(NORMAL,), has_power=True, station=None):
        self.station = CommandStation()
        self.station.low, self.station.has_power = set(low), has_power
        self.end = end(self.station.receive, folder)
        self.station.say = self.end.write
        connections = connections_of(folder, wiring, station)
        super().__init__(
            connections.program, lambda runner: dcc_ex.DccExLink(Sensors(connections, runner), self.end.target)
        )

    @property
    def throws(self):
        return [command for command in self.station.commands if re.fullmatch(r"<T 1 [01]>", command)]

    def clear_signal(self):
        for part in ("P", "main", "branch"):
            self.await_line(f"report {part} empty")
        assert not self.say("standing") and not self.say("way A to main")
        self.await_signal(True)

    def await_signal(self, is_clear):
        eventually(lambda: self.station.pins.get(SIGNAL) is is_clear)

    def let_heartbeats_pass(self):
        """Whatever was to be sent has been by then."""
        count = self.station.commands.count("<#>")
        eventually(lambda: self.station.commands.count("<#>") >= count + 2)

    def assert_safe_with_a_train_on_the_points(self, throws):
        self.await_line("report P occupied")
        self.await_line("report branch empty")
        assert not self.say("standing") and self.say("way A to branch")
        self.let_heartbeats_pass()
        assert self.station.pins[SIGNAL] is False and self.throws == throws


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr(dcc_ex, "_SETTLING", 0.02)
    monkeypatch.setattr(serial_ports, "_RETRY", 0.02)
    layouts = []

    def start(*arguments, **options):
        layouts.append(Layout(tmp_path, *arguments, **options))
        return layouts[-1]

    yield start
    for layout in layouts:
        layout.stop()
        layout.end.unplug()
        assert not any(re.fullmatch(r"<T \d+ *>", command) for command in layout.station.commands)
        assert layout.station.longest_burst <= 63


# Good days


@both_ways
def test_a_train_takes_the_branch(start, end):
    layout = start(end)
    layout.await_line("report branch empty")
    assert layout.station.sensors == {pin: pin for pin in range(22, 28)}
    assert not layout.say("way A to branch")
    eventually(lambda: layout.station.accessories == {10: 1})
    layout.let_heartbeats_pass()
    assert layout.station.pins[SIGNAL] is False, "<H 1 1> is no detection"
    layout.station.hold(NORMAL, False)
    layout.station.hold(REVERSED, True)
    layout.await_signal(True)
    layout.station.hold(POINTS, True)
    layout.await_signal(False)
    assert layout.say("reverse P") and layout.throws == ["<T 1 0>", "<T 1 1>"]


@pytest.mark.parametrize(
    ("wire", "stop", "clear"),
    [
        ('{address = "pin 30", inverted = true}', ["<z 30>"], ["<z -30>"]),
        ('"accessory 7"', ["<a 7 0>"], ["<a 7 1>"]),
        ('{address = "aspect 100", values = {stop = 0, clear = 5}}', ["<A 100 0>"], ["<A 100 5>"]),
        (
            '{address = "servo 100", profile = 4, values = {stop = 90, clear = 300}}',
            ["<z 100 90 4>"],
            ["<z 100 300 4>"],
        ),
        ('{on = {stop = "pin 30", clear = "pin 31"}}', ["<z -31>", "<z 30>"], ["<z -30>", "<z 31>"]),
    ],
)
def test_each_kind_of_signal_clears_and_is_at_stop_when_the_run_ends(start, wire, stop, clear):
    layout = start(wiring=changed(WIRING, '"pin 30"', wire))
    layout.await_line("report branch empty")
    assert not layout.say("way A to main")
    eventually(lambda: clear[-1] in layout.station.commands)
    layout.stop()
    shown = [command for command in layout.station.commands if command[1] in "zaA"]
    assert shown[: len(stop)] == stop == shown[-len(stop) :] and "".join(clear) in "".join(shown)
    assert not any(command.startswith("<!") for command in layout.station.commands)


def test_levers_have_switches_and_locks_and_an_alarm_has_a_lamp(start):
    frame = FORK.replace("reversed branch", "reversed branch by 1").replace("to P", "to P by 2")
    levers = '[levers.1]\nswitch = 40\nlock = 42\n[levers.2]\nswitch = 41\nlock = 43\n[alarms]\nany = "pin 44"\n'
    layout = start(
        wiring=WIRING + levers, station=frame + "detect trains everywhere\nlever 1 2\nlock 2 needs 1 normal\n"
    )
    for line in ("lever 1 normal", "lever 2 normal", "report branch empty", "report P normal"):
        layout.await_line(line)
    eventually(lambda: layout.station.pins[42])
    layout.station.hold(41, True)
    layout.await_signal(True)
    eventually(lambda: not layout.station.pins[42])
    layout.station.hold(40, True)
    eventually(lambda: layout.station.pins.get(44))
    assert layout.throws == ["<T 1 0>"]


@both_ways
def test_the_command_runs_a_layout_and_ends_with_all_at_stop(tmp_path, end):
    station = CommandStation()
    device = end(station.receive, tmp_path)
    station.say, station.low = device.write, {NORMAL}
    buttons = '[buttons]\ngo = {address = "pin 35", press = "way A to main"}\n'
    (tmp_path / "fork.boda").write_text(design())
    (tmp_path / "fork.toml").write_text(WIRING + 'power = "on"\nstop-trains = ["end"]\n' + buttons)
    words = ["run", "fork.boda", "--dcc-ex", device.target, "--connections", "fork.toml", "--standing", "--log", "log"]
    environment = {**os.environ, "PYTHONPATH": os.path.dirname(blocksim.__path__[0])}
    with subprocess.Popen(
        [sys.executable, "-m", "blocksim", *words], cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL
    ) as process:
        try:
            eventually(
                lambda: "<Q>" in station.commands and "report branch empty" in (tmp_path / "log").read_text(), 90
            )
            station.hold(35, True)
            eventually(lambda: station.pins[SIGNAL])
        finally:
            process.terminate()
    device.unplug()
    assert process.returncode == 0 and station.pins[SIGNAL] is False and "<!>" in station.commands


# Bad days


@pytest.mark.parametrize("trains", [(22,), (23,), (22, 23, 24), (24, 25)], ids=str)
def test_power_up_moves_no_points_under_a_train_not_even_by_defining_a_servo(start, trains):
    wiring = changed(WIRING, "DCC 10", "SERVO 100 400 200 2")
    layout = start(wiring=wiring, low=(REVERSED, *trains))
    layout.await_line("report P reversed")
    layout.let_heartbeats_pass()
    assert layout.station.servos == ({} if POINTS in trains else {100: 200}) and layout.station.pins == {SIGNAL: False}
    assert POINTS not in trains or "report P empty" not in layout.log.getvalue()


def test_detectors_count_for_nothing_while_the_track_has_no_power(start):
    layout = start(has_power=False)
    layout.await_note("track power off")
    layout.let_heartbeats_pass()
    assert layout.say("way A to branch") and not layout.throws and not layout.station.has_power
    layout.station.throttle("<1>")
    layout.clear_signal()
    layout.station.throttle("<0>")
    layout.await_signal(False)
    layout.station.hold(POINTS, True)
    layout.station.throttle("<1>")
    layout.assert_safe_with_a_train_on_the_points(["<T 1 0>"])


@both_ways
def test_the_port_goes_away_and_comes_back_with_a_train_on_the_points(start, end):
    layout = start(end)
    layout.clear_signal()
    layout.end.unplug()
    layout.await_note("has gone away")
    layout.station.hold(POINTS, True)
    layout.end.plug_in()
    layout.assert_safe_with_a_train_on_the_points(["<T 1 0>"])


@pytest.mark.parametrize(("end", "is_announced"), [(Terminal, True), (Server, False)])
def test_a_restart_is_noticed_and_the_power_is_left_off(start, end, is_announced):
    layout = start(end, WIRING + 'power = "on"\ntimeout = 0.8\n', has_power=False)
    layout.clear_signal()
    layout.station.restart(is_announced)
    layout.station.hold(POINTS, True)
    eventually(lambda: len(layout.station.sensors) == 6 and 1 in layout.station.turnouts)
    layout.let_heartbeats_pass()
    assert not layout.station.has_power
    layout.station.throttle("<1>")
    layout.assert_safe_with_a_train_on_the_points(["<T 1 0>"])
    layout.station.hold(POINTS, False)
    layout.clear_signal()


@both_ways
def test_a_station_that_falls_silent_is_still_sent_stop(start, end):
    layout = start(end, WIRING + 'timeout = 0.8\nstop-trains = ["alarm"]\nhold-trains = true\n')
    layout.clear_signal()
    assert not layout.station.is_paused
    layout.station.is_mute = True
    layout.await_note("has not answered")
    layout.await_signal(False)
    assert layout.station.is_paused
    layout.station.hold(POINTS, True)
    layout.station.is_mute = False
    layout.assert_safe_with_a_train_on_the_points(["<T 1 0>"])


def test_the_heartbeat_makes_up_for_a_message_that_was_lost(start):
    layout = start()
    layout.clear_signal()
    layout.station._active.add(POINTS)
    layout.station.low.add(POINTS)
    layout.await_signal(False)


def test_a_flickering_detector_frees_nothing(start):
    layout = start(
        wiring=changed(WIRING, 'P = "pin 23"', 'P = {address = "pin 23", debounce = 60}'), low=(NORMAL, POINTS)
    )
    layout.await_line("report branch empty")
    for _ in range(200):
        layout.station.hold(POINTS, False)
        layout.station.hold(POINTS, True)
    layout.station.hold(POINTS, False)
    layout.assert_safe_with_a_train_on_the_points([])


def test_points_that_never_arrive_clear_no_signal_and_stop_the_trains(start, monkeypatch):
    monkeypatch.setattr(drives, "PATIENCE", 0.3)
    layout = start(wiring=WIRING + 'stop-trains = ["alarm"]\n')
    layout.await_line("report branch empty")
    assert not layout.say("way A to branch")
    layout.await_note("alarm P late")
    eventually(lambda: "<!>" in layout.station.commands)
    assert "<z 30>" not in layout.station.commands


@pytest.mark.parametrize("wiring", [WIRING, UNDETECTED], ids=["detected", "undetected"])
def test_points_that_a_throttle_throws_put_the_signal_to_stop_until_they_are_driven_again(start, wiring):
    layout = start(wiring=wiring)
    layout.clear_signal()
    layout.station.throttle("<T 1 1>")
    layout.await_signal(False)
    layout.await_note("alarm P moved")
    layout.station.throttle("<T 1 0>")
    layout.let_heartbeats_pass()
    assert layout.throws == ["<T 1 0>"] and layout.station.pins[SIGNAL] is False
    layout.clear_signal()
    assert layout.throws == ["<T 1 0>"] * 2


def test_points_with_no_track_circuit_get_their_time_only_once_the_station_can_drive_them(start):
    frame = FORK.replace("reversed branch", "reversed branch by 1").replace("to P", "to P by 2")
    wiring = UNDETECTED[: UNDETECTED.index("[track]")] + UNDETECTED[UNDETECTED.index("[points.P]") :]
    wiring += "[levers]\n1 = false\n2 = false"
    layout = start(wiring=wiring, has_power=False, station=frame + "lever 1 2\nlock 2 needs 1 normal\n")
    layout.await_note("track power off")
    layout.say("reverse 2")
    layout.let_heartbeats_pass()
    layout.station.throttle("<1>")
    eventually(lambda: layout.station.accessories == {10: 0})
    layout.let_heartbeats_pass()
    assert "<z 30>" not in layout.station.commands


def test_a_signal_that_a_throttle_clears_is_put_back(start):
    layout = start(wiring=changed(WIRING, '"pin 30"', '{address = "turnout 2", define = "DCC 20"}'))
    layout.await_line("report branch empty")
    layout.let_heartbeats_pass()
    layout.station.throttle("<T 2 1>")
    layout.await_note("someone else has set turnout 2 of A")
    eventually(lambda: layout.station.accessories[20] == 0)


def test_points_whose_command_is_refused_are_not_taken_to_arrive(start):
    layout = start(wiring=changed(UNDETECTED, DRIVE, '"turnout 1"'))
    layout.await_note("has refused one of")
    layout.say("way A to main")
    layout.let_heartbeats_pass()
    assert "<z 30>" not in layout.station.commands


@pytest.mark.parametrize("wire", ['"sensor 99"', '{address = "pin 164", inverted = true}'])
def test_a_sensor_that_is_not_there_counts_as_occupied(start, wire):
    layout = start(wiring=changed(WIRING, '"pin 23"', wire))
    layout.await_line("report branch empty")
    layout.let_heartbeats_pass()
    assert layout.say("way A to branch") and not layout.throws
    assert any("does not have sensor 99" in note for note in layout.notes) == ("99" in wire)


@both_ways
def test_garbage_and_over_long_lines_change_nothing_and_a_flood_loses_the_link(start, end):
    layout = start(end)
    layout.clear_signal()
    noise = bytes(random.Random(2).choices(range(256), k=3000)).replace(b"<*", b"")
    layout.end.write(noise + b"\n<Q 23 23 1><Q 0x17><Q -23><H 1><Q " + b"2" * 9000 + b">\n<* <Q 23> *>\n")
    layout.let_heartbeats_pass()
    assert layout.station.pins[SIGNAL] is True
    layout.station.hold(POINTS, True)
    layout.flood(layout.end, b"<Q 22><q 22>" * 6000)
    layout.await_note("more than can be dealt with")
    layout.await_note("is ready", times=2)
    layout.assert_safe_with_a_train_on_the_points(["<T 1 0>"])


def test_a_port_that_is_not_there_is_an_error(tmp_path):
    connections = connections_of(tmp_path, WIRING)
    runner = Runner(LiveInterlocking(connections.program))
    runner.links.append(dcc_ex.DccExLink(Sensors(connections, runner), str(tmp_path / "none")))
    with pytest.raises(blocksim.InputError, match=r"none: error\[cannot-connect\]: cannot open it: No such file"):
        runner.run()


# Connections


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"pin 22"', '"pin 22><T 1"', 5, "is no input"),
        ('"pin 22"', '"accessory 3"', 5, "is no input"),
        ('"pin 22"', '"pin 65558"', 5, "from 2 to 32767"),
        ('"pin 24"', '"sensor 22"', 7, "used twice"),
        ('"pin 30"', '"PIN 025"', 13, "used twice"),
        ('"pin 30"', '"accessory 10"', 13, "used twice"),
        ('"pin 30"', '"aspect 100"', 13, "not said what A is sent"),
        ('"pin 30"', '{address = "aspect 9", values = {stop = 0, clear = 32}}', 13, "from 0 to 31"),
        ('"pin 30"', '{address = "pin 30", define = "DCC 4"}', 13, "only a turnout"),
        ('"pin 30"', '{on = {stop = "aspect 1", clear = "pin 31"}}', 13, "cannot be switched"),
        ("DCC 10", "", 10, "defines no turnout"),
        ("DCC 10", "DCC 10><T 1", 10, "defines no turnout"),
        ("DCC 10", "VPIN 22", 10, "used twice"),
        ("boot = 0", "timeout = nan", 15, "timeout must be from"),
        ("boot = 0", 'stop-trains = ["always"]', 15, "stop-trains takes"),
        ("boot = 0", 'power = "off"', 15, "power takes"),
    ],
)
def test_bad_connections_are_refused_with_their_line(tmp_path, old, new, line, cause):
    with pytest.raises(blocksim.InputError) as raised:
        connections_of(tmp_path, changed(WIRING, old, new))
    (error,) = raised.value.diagnostics
    assert error.at.line == line and cause in error.message


@pytest.mark.parametrize(
    ("old", "new", "meaning"),
    [
        ('"pin 22"', '"pin 164"', "empty"),
        ('"pin 22"', '"sensor 5"', "empty"),
        ('"pin 26"', '{address = "pin 164", inverted = true}', "detected normal"),
        ('"pin 22"', '{address = "pin 164", inverted = true}', None),
        ('"pin 26"', '"pin 164"', None),
    ],
)
def test_a_sensor_whose_missing_expander_would_look_safe_is_warned_of(tmp_path, old, new, meaning):
    found = dcc_ex.warnings(connections_of(tmp_path, changed(WIRING, old, new)))
    assert [warning.message.split("count as ")[1] for warning in found] == ([meaning] if meaning else [])
