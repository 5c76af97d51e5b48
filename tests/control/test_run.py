"""`blocksim run --lines`: the proof that comes first, the lines as people send them, the real clock and the log."""

import subprocess
import sys
import threading

import pytest

import blocksim
from blocksim.control import runner as running
from blocksim.control.links.lines import read_lines
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner
from blocksim.control.supervision.build import build_program

FORK = """end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
CALM = "report berth empty\nreport P empty\nreport main empty\nreport branch empty\nreport P normal\n"


@pytest.fixture(scope="module")
def design():
    return blocksim.lock(blocksim.loads(FORK)).text


def run(folder, station, lines, *options):
    (folder / "station.boda").write_text(station)
    command = [sys.executable, "-m", "blocksim", "run", str(folder / "station.boda"), "--lines", *options]
    done = subprocess.run(command, input=lines.encode(), capture_output=True, timeout=120)
    return done.returncode, done.stdout.decode().splitlines(), done.stderr.decode()


def test_a_proved_station_is_run_and_says_what_it_rests_on(tmp_path, design):
    status, out, said = run(tmp_path, design, CALM + "way A to main\nwait 1 s\n", "--standing")
    assert status == 0 and out[:2] == ["show A stop", "ok"]
    assert out[-3:-1] == ["show A clear", "ok"] and out[-1].startswith("refused: time passes by itself")
    assert "fail-safe" in said and "long enough" in said and "never for a railway that carries people" in said


def test_a_station_that_is_safe_only_without_detection_is_not_run(tmp_path, design):
    blind = design.replace(" or not P+", "").replace(" or not P-", "")
    assert blind != design and blocksim.prove(blocksim.loads(blind)).verdict == "proved"
    status, out, said = run(tmp_path, blind, CALM)
    assert (status, out) == (1, []) and "P is not detected" in said
    status, out, said = run(tmp_path, blind, CALM, "--unproved")
    assert status == 0 and out and "UNPROVED" in said


def test_the_advice_on_a_frame_that_is_refused_leads_to_one_that_runs(tmp_path):
    status, _, said = run(tmp_path, blocksim.lock(blocksim.loads(FORK), manner="frame").text, "")
    added = "".join(line for line in said.splitlines(keepends=True) if line.startswith("    ") and "(" not in line)
    assert status == 1 and added.split() == ["slow", "points", "P", "require", "fail-safe"]
    assert run(tmp_path, blocksim.lock(blocksim.loads(FORK + added), manner="frame").text, "")[0] == 0


def test_the_log_gives_the_same_outputs_again(tmp_path, design):
    day = CALM + "way A to main\ncancel A\nnonsense\nwait 90 min\nway A to branch\nwait 40 s\n"
    _, first, _ = run(tmp_path, design, day, "--clock", "manual", "--log", str(tmp_path / "log"))
    _, again, _ = run(tmp_path, design, (tmp_path / "log").read_text(), "--clock", "manual")
    outputs = [[line for line in out if line.startswith(("show", "drive", "alarm"))] for out in (first, again)]
    assert outputs[0] == outputs[1] and "alarm P late" in outputs[0]


def test_a_log_is_not_added_to_a_file_of_the_users(tmp_path, design):
    (tmp_path / "notes.txt").write_text("mine")
    status, _, said = run(tmp_path, design, "", "--log", str(tmp_path / "notes.txt"))
    assert status == 2 and "no log" in said and (tmp_path / "notes.txt").read_text() == "mine"


def test_lines_are_read_however_they_are_cut_and_ended():
    pieces = [b"\xef\xbb", b"\xbfreverse a\r", b"\n\r\n  # remark\n", *[b"x" * 1000] * 50, b"\nrest", b"ore a", b""]
    first, long, last = read_lines(iter(pieces).__next__)
    assert (first, last) == ("reverse a", "restore a") and 200 < len(long) < 300


class Recorder:
    """A link that notes all that it is sent, and lets a test wait for it."""

    def __init__(self):
        self.sent, self._news = [], threading.Condition()

    def open(self, runner):
        pass

    def send(self, changes):
        with self._news:
            self.sent += map(str, changes)
            self._news.notify_all()

    def resynchronise(self):
        self.send(["asked again"])

    def close(self):
        self.send(["closed"])

    def awaits(self, line, times=1):
        with self._news:
            return self._news.wait_for(lambda: self.sent.count(line) >= times, timeout=60)


@pytest.fixture
def started(design):
    runner, link = (
        Runner(LiveInterlocking(build_program(blocksim.loads(design + "duration TimerA: 0.2 s\n")))),
        Recorder(),
    )
    runner.links.append(link)
    thread = threading.Thread(target=runner.run)
    thread.start()
    for line in CALM.splitlines():
        runner.post(line)
    assert link.awaits("drive P normal")  # The wait after the start has run out by the real clock.
    runner.post("way A to main")
    assert link.awaits("show A clear")
    yield runner, link
    runner.stop()
    thread.join()


def test_signals_go_to_stop_when_the_run_ends(started):
    runner, link = started
    runner.stop()
    assert link.awaits("closed") and link.sent[-2] == "show A stop"


def test_a_flood_counts_as_a_lost_link(started):
    runner, link = started
    busy, go_on = threading.Event(), threading.Event()
    runner.call(lambda: (busy.set(), go_on.wait()))
    busy.wait()
    for _ in range(running.MAX_WAITING + 1):
        runner.post("report berth occupied")
    go_on.set()
    assert link.awaits("asked again") and link.sent.count("show A stop") == 2
