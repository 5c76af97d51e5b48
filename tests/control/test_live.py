"""The running interlocking, line by line: power-up, ways, levers, timers and bad days."""

import random
from functools import cache
from pathlib import Path

import pytest

import blocksim
from blocksim.control.equipment import Equipment
from blocksim.control.live import LiveInterlocking
from blocksim.control.supervision.build import build_program

STATIONS = Path(__file__).parents[2] / "stations"

FORK = """
end West entry; end X Y exit
section berth near main branch
track West berth near; track main X; track branch Y
points P tip near normal main reversed branch
signal A from berth to near
"""
FRAME = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
lever 1 2 3 4
points P tip berth normal main reversed branch by 3
facing point lock 4 on P
signal A from berth to P by 2
distant signal V for A by 1
lock 2 needs 4
lock 1 needs 2, 3 normal
"""


@cache
def designed(plan, manner="plant"):
    return blocksim.loads(blocksim.lock(blocksim.loads(plan), manner=manner).text)


@cache
def program_of(station_text, manner=None):
    return build_program(designed(station_text, manner) if manner else blocksim.loads(station_text))


class Box:
    """A live interlocking, with the last word of each of its outputs."""

    def __init__(self, program, standing=True, reported=True):
        self.live, self.words = LiveInterlocking(program), {}
        self.started = self._note(self.live.start(standing))
        if reported:
            self(*(each.line(each.words[0]) for each in program.inputs if each.kind != "treadle"))

    def _note(self, answer):
        self.words.update({(change.verb, change.part): change.word for change in answer.changes})
        return answer.lines()

    def __call__(self, *lines):
        """Returns the lines of all the answers, without `ok`."""
        answers = (self.live.wait(line[5:]) if line.startswith("wait ") else self.live.answer(line) for line in lines)
        return [line for answer in answers for line in self._note(answer) if line != "ok"]

    def refuses(self, line):
        before = set(self.live.state)
        *changes, last = self(line) or ["ok"]
        return last.startswith("refused: ") and not changes and self.live.state == before


def plant(**options):
    return Box(program_of(FORK, "plant"), **options)


def frame(**options):
    return Box(program_of(FRAME), **options)


def only(verb, lines):
    return [line for line in lines if line.startswith(f"{verb} ")]


def shows(*changes):
    return [f"report {change[1:]} {'occupied' if change[0] == '+' else 'empty'}" for change in changes]


# Power-up


def test_at_power_up_all_is_at_stop_and_nothing_is_driven_or_cleared():
    box = plant(reported=False)
    assert box.started == ["show A stop", "ok"]
    assert box.refuses("way A to main") and box.refuses("reverse P")
    assert box("report near empty", "report main empty", "report P normal") == []
    assert box("report P empty") == ["drive P normal"]


def test_a_station_with_no_timed_release_waits_two_minutes_after_a_start():
    box = Box(program_of(FORK + "lock P occupied holds P\n"), standing=False, reported=False)
    assert box("report P empty", "wait 119 s") == []
    assert only("drive", box("wait 1 s")) == ["drive P normal"]
    assert box("lost", "report P empty") == ["alarm start waiting"]


def test_points_with_no_track_circuit_wait_for_a_word_however_long_that_takes():
    box = Box(program_of(FRAME), standing=False)
    assert box("wait 5 h") == [] and ("drive", "P") not in box.words
    assert only("drive", box("standing")) == ["drive P normal"]


def test_points_and_their_track_circuit_are_unknown_together_or_each_alone():
    box = plant()
    box("report P unknown", "report P normal")
    assert box.refuses("reverse P")
    box = plant()
    assert box("report P track unknown") == [] and box.refuses("reverse P")
    assert box("report P empty", "way A to main") == ["show A clear"]
    box = plant()
    assert box("report P position unknown") == ["alarm P moved"]
    assert only("drive", box("reverse P")) == ["drive P reversed"]


def test_a_signal_does_not_clear_before_its_points_are_detected():
    box = plant(reported=False)
    box(*shows("-berth", "-near", "-P", "-main", "-branch"))
    assert box("way A to main") == []
    assert box("report P normal") == ["show A clear"]


@pytest.mark.parametrize("word", ["wait 2 min", "standing"])
def test_after_a_restart_points_wait_for_the_longest_release_or_for_a_word(word):
    box = plant(standing=False)
    assert ("drive", "P") not in box.words
    assert box.refuses("way A to branch") and box.refuses("reverse P")
    assert box("wait 0.5 s") == []
    assert only("drive", box(word)) == ["drive P normal"]
    assert box("way A to branch") == ["drive P reversed"]


def test_points_that_lie_wrong_under_a_train_at_power_up_are_not_moved():
    box = plant(reported=False)
    assert only("drive", box(*shows("-berth", "-near", "+P"), "report P reversed", "wait 10 min")) == []


# Ways


def test_a_way_is_set_cleared_once_detected_and_put_back_behind_the_train():
    box = plant()
    assert box(*shows("+berth"), "way A to branch") == ["drive P reversed"]
    assert box("report P moving") == []
    assert box("report P reversed") == ["show A clear"]
    assert box(*shows("+near")) == ["show A stop"]
    for change in shows("-berth", "+P", "-near", "+branch"):
        assert box(change) == [] and box.refuses("reverse P")
    box(*shows("-P"))
    assert box("way A to main") == ["drive P normal"]


@pytest.mark.parametrize("exit", ["branch", "Y", "a2"])
def test_a_way_goes_by_any_name_of_its_exit(exit):
    assert plant()(f"WAY  A to {exit}") == ["drive P reversed"]


def test_names_that_differ_only_in_case_are_told_apart():
    box = Box(program_of("section x y\ntrack x y\nsignal A from x to y\nroute a from A over y\nlock A needs a\n"))
    assert box.refuses("reverse A")
    assert box("reverse a", "reverse A") == ["show A clear"]


def test_a_way_that_the_locking_refuses_moves_nothing():
    box = plant()
    box(*shows("+branch"))
    assert box.refuses("way A to branch")
    assert "branch" in box("way A to branch")[0]


def test_a_cancelled_way_is_freed_when_its_time_is_out():
    box = plant()
    assert box("way A to main", "cancel A") == ["show A clear", "show A stop"]
    box("wait 119 s")
    assert box.refuses("way A to branch")
    box("wait 1 s")
    assert box("way A to branch") == ["drive P reversed"]


def test_a_way_that_stands_is_not_changed_by_asking_again():
    box = plant()
    box("way A to main")
    assert box("way A to main") == []
    assert box.refuses("way A to branch")


def test_a_way_is_refused_while_another_waits_for_the_same_points():
    box = Box(
        program_of(FORK.replace("end West entry; end X Y exit", "end West X Y") + "signal B from main to P\n", "plant")
    )
    box("way A to branch", "report P disturbed")
    assert box.refuses(f"way B to {box.live.program.ways['B'][0]}")


def test_a_way_through_a_frame_draws_the_bolt_and_puts_it_in_again():
    box = frame()
    assert only("show", box("way A to main")) == ["show A clear"]
    box("cancel A")
    assert only("drive", box("way A to branch")) == ["drive P reversed"]
    assert only("show", box("report P reversed")) == ["show A clear"]


def test_a_way_that_takes_block_instruments_is_refused_with_advice():
    box = Box(build_program(blocksim.load(STATIONS / "boda-93-train.boda")))
    signal = next(part for verb, part in box.words if verb == "show")
    assert "one by one" in box(f"way {signal} to anywhere")[0]


# Bad days


def test_a_flicker_puts_the_signal_back_for_good_and_frees_nothing():
    box = plant()
    box("way A to main")
    assert box(*shows("+main", "-main", "+P", "-P")) == ["show A stop"]
    assert box.refuses("reverse P")
    assert box("way A to main") == ["show A clear"]


def test_a_signal_that_only_follows_its_track_circuit_stays_at_stop_too_if_a_lever_works_it():
    text = "section a b\ntrack a b\nlever k\nsignal A from a to b shows clear when k reversed and b empty\n"
    box = Box(program_of(text))
    assert only("show", box("reverse k", *shows("+b", "-b"))) == ["show A clear", "show A stop"]
    assert only("show", box("restore k", "reverse k")) == ["show A clear"]


def test_an_automatic_signal_clears_again_and_reads_what_the_next_really_shows():
    box = Box(
        program_of(
            "section a b c\ntrack a b c\nlever k\nsignal B from b to c shows clear when k reversed and c empty\n"
            "signal A from a to b shows green when b empty and B clear, yellow when b empty and B stop\n"
        )
    )
    assert only("show", box("reverse k")) == ["show B clear", "show A green"]
    assert only("show", box(*shows("+c", "-c"))) == ["show B stop", "show A yellow"]
    assert only("show", box(*shows("+b", "-b"))) == ["show A stop", "show A yellow"]


@pytest.mark.parametrize("box", [plant, frame])
def test_points_that_someone_else_throws_put_the_signal_back_and_raise_an_alarm(box):
    box = box()
    box("way A to main")
    assert {"show A stop", "alarm P moved"} <= set(box("report P reversed"))
    assert only("show", box("report P normal")) == []
    assert box.words["alarm", "P"] == "off"


@pytest.mark.parametrize("box", [plant, frame])
def test_points_that_a_throttle_has_thrown_count_only_once_they_are_driven_again(box):
    box = box()
    box("way A to main")
    assert {"show A stop", "alarm P moved"} <= set(box("report P disturbed"))
    assert {"drive P normal", "show A clear"} <= set(box("way A to main"))


def test_points_that_never_arrive_raise_an_alarm_and_are_driven_again_when_asked_for():
    box = plant()
    box("way A to branch")
    assert box("wait 2 min") == ["alarm P late", "alarm way A given up"]
    assert "drive P reversed" in box("way A to branch")


@pytest.mark.parametrize("line", ["lost", "report near unknown"])
def test_what_is_lost_or_unknown_is_not_taken_for_a_train_that_has_passed(line):
    box = plant()
    box(*shows("+berth"), "way A to main")
    assert box(line)[0] == "show A stop"
    box("standing", *shows("+berth", "-near", "-P", "-main", "-branch"), "report P normal")
    assert box.refuses("way A to branch")
    box("wait 2 min")
    assert box("way A to branch") == ["drive P reversed"]


def test_what_a_lifted_train_leaves_locked_is_released_after_a_time():
    box = plant()
    box(*shows("+berth"), "way A to main", *shows("+near", "-berth", "-near"), "wait 10 min")
    assert box.refuses("reverse P")
    assert "alarm release P running" in box("release all")
    box("wait 119 s")
    assert box.refuses("reverse P")
    box("wait 1 s")
    assert box("reverse P") == ["drive P reversed"]


def test_relays_that_never_settle_put_all_signals_to_stop():
    buzzer = "post P { battery B; lever k works a; relay R works r; joint p x; E B p; (a) p -/x; (r) x {R E}/- }"
    box = Box(program_of(f"section a b; track a b; signal A from a to b; {buzzer}"))
    box("reverse A")
    assert {"show A stop", "alarm relays restless"} <= set(box("reverse P.k"))
    assert only("show", box("lost", "restore P.k")) == []


@pytest.mark.parametrize("line", ["expire TimerA", "enter West", "way", "report P sideways", "x" * 5000, "\0\udcff"])
def test_a_line_that_is_not_understood_changes_nothing(line):
    assert plant().refuses(line)


# Levers


def test_a_lever_that_is_pulled_wrongly_changes_nothing_but_an_alarm():
    box = frame()
    assert box.words["lock", "2"] == "locked"
    assert only("alarm", box("lever 2 reversed")) == ["alarm lever 2 wrong"]
    assert only("show", box("lever 4 reversed")) == []
    assert only("alarm", box("lever 2 normal")) == ["alarm lever 2 off"]
    assert only("show", box("lever 2 reversed")) == ["show A clear"]


def test_a_signal_goes_back_with_its_lever_although_that_is_locked():
    box = frame()
    box("lever 4 reversed", "lever 2 reversed", "lever 1 reversed")
    assert box.words["lock", "2"] == "locked"
    assert only("show", box("lever 2 normal")) == ["show A stop", "show V caution"]


def test_a_lever_that_is_found_reversed_at_power_up_must_be_put_back():
    box = frame(reported=False)
    assert only("drive", box("lever 3 reversed")) == []
    assert box.words["alarm", "lever 3"] == "wrong"
    assert only("drive", box("lever 3 normal", "lever 3 reversed")) == ["drive P reversed"]


def test_points_with_no_detection_are_given_their_time():
    box = Box(build_program(blocksim.loads(FRAME), Equipment(travel={"P": 5.0})), reported=False)
    assert only("show", box("reverse 3", "reverse 4", "reverse 2", "wait 4.9 s")) == []
    assert box("wait 0.1 s") == ["show A clear"]


def test_block_instruments_are_worked_and_shown():
    station = blocksim.load(STATIONS / "boda-93.boda")
    box, simulation = Box(build_program(station)), blocksim.Simulation(station, assumptions=False)
    steps = [line.split("#")[0].strip() for line in (STATIONS / "boda-93.ops").read_text().splitlines()]
    steps = [
        step for step in steps if step and not step.startswith(("expect", "why", "enter", "run", "advance", "vacate"))
    ]
    for step in steps:
        simulation.do(step)
        assert not only("refused:", box(step, "wait 5 s"))
        fields = {
            part: word for (verb, part), word in box.words.items() if word in ("free", "blocked") and verb != "lock"
        }
        assert fields and all(simulation.holds(f"{part} {word}") for part, word in fields.items())


# Whatever comes in


@pytest.mark.parametrize("manner", ["plant", "frame"])
def test_no_line_at_all_moves_points_under_a_train_or_leaves_a_signal_clear_into_one(manner):
    program = program_of(FORK + "require fail-safe\n", manner)
    box, dice, last = Box(program), random.Random(25), {}
    lines = [command.line for command in program.commands.values()]
    calm = [each.line(each.words[0]) for each in program.inputs if each.kind == "track"]
    cleared = 0
    for _ in range(6000):
        line = dice.choice(dice.choice([lines, calm, calm, ["wait 40 s", "standing", "way A to main", "way A to Y"]]))
        if dice.random() < 0.2:
            line = f"report P {box.words.get(('drive', 'P'), 'normal')}"
        verb, *rest = line.split()
        if line == "lost":
            last = dict.fromkeys(["near", "P", "main", "branch"], "occupied") | {"lies": "moving"}
        elif verb == "report" and rest[1] != "disturbed":
            is_track = rest[1] in ("occupied", "empty", "track") or rest[0] != "P"
            last[rest[0] if is_track else "lies"] = rest[1]
            if rest == ["P", "unknown"]:
                last["P"] = "unknown"
        told = box(line)
        assert not (only("drive", told) and last.get("P", "empty") != "empty")
        if box.words["show", "A"] == "clear":
            cleared += 1
            lies = last.get("lies", "normal")
            way = ["near", "P", "main" if lies == "normal" else "branch"]
            assert lies in ("normal", "reversed") and all(last.get(name, "empty") == "empty" for name in way)
    assert cleared > 100
