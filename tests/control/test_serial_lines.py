"""The lines on a serial port, with a board at the far end of a pseudo-terminal."""

import os
import subprocess
import sys
from functools import cache

import pytest
from support import needs
from support.devices import Running, Terminal, eventually

import blocksim
from blocksim.control.links import serial_ports
from blocksim.control.links.serial_lines import SerialLinesLink
from blocksim.control.supervision.build import build_program

pytestmark = needs(hasattr(os, "openpty"), "pseudo-terminals")

FORK = """end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
CALM = ("report berth empty", "report P empty", "report main empty", "report branch empty", "report P normal")


@cache
def design():
    return blocksim.lock(blocksim.loads(FORK)).text


class Board:
    def __init__(self, folder):
        self.heard = bytearray()
        self.end = Terminal(self.heard.extend, folder)

    @property
    def lines(self):
        return self.heard.decode().split("\n")[:-1]

    def await_start(self):
        """Returns what is told when the link comes up."""
        eventually(lambda: self.lines[-2:] == ["alarm inputs unknown", "ok"])
        return self.lines

    def say(self, *lines):
        """Returns the answers."""
        self.heard.clear()
        self.end.write("".join(f"{line}\r\n" for line in lines).encode("latin-1"))
        eventually(lambda: sum(line == "ok" or line.startswith("refused: ") for line in self.lines) >= len(lines))
        return self.lines

    def clear_signal(self):
        assert self.say(*CALM, "standing", "way A to main")[-2:] == ["show A clear", "ok"]
        self.heard.clear()

    def assert_safe_with_a_train_on_the_points(self):
        told = self.await_start()
        answers = self.say("report P occupied", "report branch empty", "standing", "way A to branch")
        assert "show A stop" in told and answers[-1].startswith("refused: ")
        assert not [line for line in told + answers if line.startswith("drive") or line == "show A clear"]


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_ports, "_RETRY", 0.02)
    board, runs = Board(tmp_path), []

    def start(heartbeat=None):
        program = build_program(blocksim.loads(design()))
        runs.append(Running(program, lambda _: SerialLinesLink(board.end.target, heartbeat=heartbeat)))
        assert board.await_start()[0] == "show A stop"
        return board, runs[0]

    yield start
    runs[0].stop()
    board.end.unplug()


def test_the_command_speaks_on_a_port_and_ends_with_all_at_stop(tmp_path):
    board = Board(tmp_path)
    (tmp_path / "fork.boda").write_text(design())
    words = ["run", str(tmp_path / "fork.boda"), "--lines", "--serial", board.end.target, "--standing"]
    with subprocess.Popen([sys.executable, "-m", "blocksim", *words], stdin=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: board.lines, 90)
            board.await_start()
            board.clear_signal()
        finally:
            process.terminate()
    eventually(lambda: board.lines == ["show A stop"])
    board.end.unplug()
    assert process.returncode == 0


def test_a_board_that_the_opening_has_reset_is_told_all_again_and_trains_still_stand(start):
    board, _ = start()
    assert board.say("hello")[0] == "show A stop" and board.await_start()
    assert "drive P normal" in board.say(*CALM)


def test_the_port_goes_away_in_the_middle_of_a_line_and_comes_back(start):
    board, running = start()
    board.clear_signal()
    board.end.write(b"report P emp")
    board.end.unplug()
    running.await_note("has gone away")
    board.end.plug_in()
    board.assert_safe_with_a_train_on_the_points()


def test_a_board_that_restarts_has_lost_the_link(start):
    board, running = start()
    board.clear_signal()
    board.say("hello")
    running.await_note("has restarted")
    board.assert_safe_with_a_train_on_the_points()


def test_silence_loses_the_link_and_the_next_line_brings_it_back(start):
    board, running = start(heartbeat=1)
    board.clear_signal()
    running.await_note("has been silent for 1 s")
    eventually(lambda: "show A stop" in board.lines)
    board.heard.clear()
    board.end.write(b"hello\n")
    board.assert_safe_with_a_train_on_the_points()
    assert board.say("ping") == ["ok"]


def test_garbage_is_refused_and_an_echo_gets_no_answer(start):
    board, _ = start()
    board.clear_signal()
    answers = board.say("\xff\x00\x1b", "report P " + "x" * 5000, "wait 1 s")
    assert len(answers) == 3 and all(answer.startswith("refused: ") for answer in answers)
    assert board.say("ok\nrefused: no\nshow A clear\nping") == ["ok"]


def test_a_flood_loses_the_link(start):
    board, running = start()
    board.clear_signal()
    running.flood(board.end, b"report berth occupied\nreport berth empty\n" * 1700)
    running.await_note("more than can be dealt with")
    eventually(lambda: "show A stop" in board.lines)
    assert not [line for line in board.lines if line.startswith("drive") or line == "show A clear"]


def test_a_second_run_cannot_take_the_port(start):
    board, running = start()
    with pytest.raises(blocksim.InputError, match="another program has it open"):
        SerialLinesLink(board.end.target).open(running.runner)
