"""`blocksim run --commission`, on a layout with the usual slips in its wiring."""

import os
import subprocess
import sys
import threading

import pytest
from support import needs
from support.dcc_ex_station import CommandStation
from support.devices import Terminal, eventually
from support.linked_layouts import locked_fork

pytestmark = needs(hasattr(os, "openpty"), "pseudo-terminals")

WIRING = """format = 1
link = "dcc-ex"
debounce = 0
bounce = 0
track = { berth = 22, P = 23, main = 24, branch = 25 }
points.P = { drive = { address = "turnout 1", define = "DCC 10" }, detection = { normal = 26, reversed = 27 } }
signals.A = 30
settings = { boot = 0, power = "ignore" }
"""
POINTS, NORMAL, REVERSED, SIGNAL = 23, 26, 27, 30


class Session:
    """The command, with a command station on which points are detected normal."""

    def __init__(self, folder):
        (folder / "fork.boda").write_text(locked_fork())
        (folder / "fork.toml").write_text(WIRING)
        self.station, self.heard = CommandStation(), []
        self.station.low = {NORMAL}
        self.end = Terminal(self.station.receive, folder)
        self.station.say = self.end.write
        options = ["--connections", "fork.toml", "--dcc-ex", self.end.target, "--commission"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "blocksim", "run", "fork.boda", *options], cwd=folder, **pipes
        )
        self.listener = threading.Thread(target=self._listen)
        self.listener.start()

    def _listen(self):
        for line in self.process.stdout:
            self.heard.append(line)

    def hear(self, text):
        eventually(lambda: any(text in line for line in list(self.heard)))

    def type(self, line, answer):
        print(line, file=self.process.stdin, flush=True)
        self.hear(answer)

    def quit(self):
        self.process.stdin.close()
        self.listener.join(30)
        return self.process.wait(30)


@pytest.fixture
def session(tmp_path):
    session = Session(tmp_path)
    try:
        session.hear("is ready")
        session.hear("detection P: 27 is inactive")
        yield session
    finally:
        session.process.kill()
        session.quit()
        session.process.stdout.close()
        session.end.unplug()


def test_inputs_are_shown_and_outputs_worked_in_turn(session):
    session.station.hold(24, True)
    session.hear("track main: 24 is active, so occupied")
    session.type("", "drive P normal: look")
    session.type("", "drive P reversed: look")
    eventually(lambda: "<T 1 1>" in session.station.commands)
    session.station.hold(NORMAL, False)
    session.station.hold(REVERSED, True)
    session.hear("27 is active")
    session.type("A", "next: show A clear")
    session.type("", "show A clear: look")
    eventually(lambda: session.station.pins.get(SIGNAL))
    assert session.quit() == 0
    eventually(lambda: not session.station.pins[SIGNAL])
    (idle,) = [line for line in session.heard if line.startswith("Inputs that never changed")]
    assert "track berth (22)" in idle and "track main" not in idle


def test_points_that_are_detected_the_other_way_are_a_fault(session):
    session.type("", "drive P normal: look")
    session.type("", "drive P reversed: look")
    session.type("", "FAULT after drive P reversed: normal is detected")
    session.type("skip", "next: show A clear")
    assert session.quit() == 1


def test_points_under_a_train_are_not_tried(session):
    session.station.hold(POINTS, True)
    session.hear("track P: 23 is active")
    session.type("", "refused: the track circuit P is occupied")
    assert session.quit() == 0
    assert not {"<T 1 0>", "<T 1 1>"} & set(session.station.commands)
