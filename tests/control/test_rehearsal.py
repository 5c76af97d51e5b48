"""The rehearsal: simulated trains and points that meet the interlocking only by lines."""

import random
import subprocess
import sys
from functools import cache

import pytest
from support import LONG, ROOT, STATIONS

import blocksim
from blocksim.control.equipment import usual_equipment
from blocksim.control.journal import Journal
from blocksim.control.live import LiveInterlocking
from blocksim.control.rehearsal.link import Rehearsal
from blocksim.control.rehearsal.terminal import Terminal
from blocksim.control.supervision.build import build_program

FORK = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
OVAL = """
buffer Stop
section west back east main loop siding
track east back west; track siding Stop
points P1 tip west normal main reversed loop
points P2 tip east normal main reversed P3
points P3 tip P2 normal loop reversed siding
signal HW from west to P1; signal HE from east to P2
signal ME from main to P2; signal LE from loop to P3
signal MW from main to P1; signal LW from loop to P1
shunt signal D1 from siding to P3; shunt signal D2 from east to P2
"""


@cache
def designed(plan):
    return blocksim.lock(blocksim.loads(plan)).text


@cache
def program_of(text):
    return build_program(blocksim.loads(text))


def rehearse(text, lines):
    """Returns all that is said, and the rehearsal as it ends. The lines may be a function of the rehearsal."""
    program, said = program_of(text), []
    rehearsal = Rehearsal(program, usual_equipment(blocksim.loads(text)))
    typed = lines(rehearsal) if callable(lines) else iter(lines.split("; "))
    Terminal(rehearsal, typed, said.extend).run_by_manual_clock(LiveInterlocking(program), Journal(), standing=True)
    return said, rehearsal


def in_order(said, *wanted):
    rest = iter(said)
    return all(line in rest for line in wanted)


def test_a_train_waits_for_its_signal_follows_the_points_and_frees_its_route():
    said, rehearsal = rehearse(designed(FORK), "train West; wait 5 s; way A to branch; wait 20 s; way A to main")
    assert in_order(
        said,
        *("train 1 in berth waits at A", "drive P reversed", "show A clear", "train 1 passes A", "show A stop"),
        *("train 1 leaves at Y", "drive P normal"),
    )
    assert rehearsal.harms == []


def test_points_that_stick_keep_the_signal_at_stop_until_they_are_mended():
    said, _ = rehearse(designed(FORK), "train West; stick P; way A to branch; wait 40 s; mend P; wait 1 s")
    assert said.index("alarm P late") < said.index("P is mended") < said.index("show A clear")


@pytest.mark.parametrize("trouble", ["flicker main", "throw P", "disconnect"])
def test_trouble_puts_the_signal_back_and_the_train_stays(trouble):
    said, _ = rehearse(designed(FORK), f"way A to main; {trouble}; train West; wait 10 s; trains")
    assert in_order(said, "show A clear", "train 1 in berth waits at A")
    assert "train 1 passes A" not in said


def test_the_layout_reports_anew_when_the_link_is_back():
    lines = "disconnect; train main towards P; halt 1; connect; standing; way A to main; way A to branch; wait 3 s"
    said, _ = rehearse(designed(FORK), lines)
    assert in_order(said, "alarm start waiting", "the link is back", "show A clear")
    assert sum(line.startswith("refused:") for line in said) == 1


def test_a_train_that_is_lifted_off_leaves_its_route_locked_until_it_is_released():
    before = "train berth towards A; way A to main; wait 1.25 s; lift 1; way A to main"
    said, _ = rehearse(designed(FORK), f"{before}; release all; wait 121 s; way A to main")
    assert said[said.index("train 1 is lifted off") + 2].startswith("refused:")
    assert in_order(said, "alarm release main off", "show A clear")


@pytest.mark.parametrize(
    ("more", "lines", "harm"),
    [
        ("", "train main towards X; halt 1; train West; reverse A; wait 9 s", "train 2 runs into train 1 in main"),
        ("", "train branch towards P; wait 5 s", "train 1 is derailed on P, which does not lie for it"),
        ("", "train berth towards A; reverse A; wait 1 s; throw P", "P moves under train 1"),
        (
            "level crossing LC on main",
            "train West; reverse A; wait 20 s",
            "train 1 runs onto LC, whose barriers are not down",
        ),
    ],
)
def test_harm_is_told_and_the_wreck_stays(more, lines, harm):
    said, rehearsal = rehearse(FORK + more, f"wait 4 s; {lines}; wait 30 s")
    assert f"HARM: {harm}" in said
    assert {train.status for train in rehearsal.layout.trains} == {"is wrecked"}


def test_a_train_at_sight_stops_short_and_a_running_one_passes_shunt_signals():
    text = """
    end West entry; end East exit
    section a b c d
    track West a b c d East
    signal A from a to b; shunt signal S from b to c
    """
    said, _ = rehearse(text, "train West; reverse A; wait 20 s")
    assert "train 1 leaves at East" in said
    said, rehearsal = rehearse(text, "train d towards East; halt 1; train b towards S; wait 5 s; reverse S; wait 9 s")
    assert in_order(said, "train 2 in b waits at S", "train 2 in c stops short of the train in d")
    assert rehearsal.harms == []


def test_trains_work_rail_contacts_and_treadles():
    text = """
    end West entry; end East exit
    section a b c
    track West a b c East
    signal A from a to b replaced by train
    rail contact C from b to c
    """
    heard = []

    def lines(rehearsal):
        carry_out = rehearsal._carry_out
        rehearsal.attach(lambda line: heard.append(line) or carry_out(line))
        yield from ("reverse A", "train West", "wait 20 s")

    said, _ = rehearse(text, lines)
    assert in_order(heard, "report A passed", "report C pressed", "report C idle")
    assert in_order(said, "show A clear", "show A stop")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("train mian", "did you mean main?"),
        ("train berth", 'say "train berth towards A" or "train berth towards West"'),
        ("train X", "no train comes in at X"),
        ("turn 3", "there is none"),
        ("stick main", "name points or a level crossing"),
        ("flicker A", "name a track circuit"),
        ("connect", "the link is up already"),
        ("report main occupied", "the simulated layout makes the reports"),
        ("train " + "x" * 300, "longer than 200 bytes"),
        ("wait soon", ""),
    ],
)
def test_a_bad_line_is_refused_with_its_reason(line, reason):
    said, _ = rehearse(designed(FORK), line)
    assert said[-1].startswith("refused: ")
    assert reason in said[-1]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=LONG) for seed in range(1, 6))])
def test_no_train_comes_to_harm_on_a_proved_oval_on_a_bad_day(seed):
    text, chance = designed(OVAL), random.Random(seed)
    ways = [f"way {signal} to {end}" for signal, ends in program_of(text).ways.items() for end in ends]
    others = [f"{verb} {name}" for verb in ("stick", "mend", "mend", "mend") for name in ("P1", "P2", "P3")]
    others += [f"cancel {signal}" for signal in program_of(text).ways] + ["disconnect", *["connect"] * 5]

    def lines(rehearsal):
        yield from ("train main towards ME", "train loop towards LE")
        for _ in range(300):
            awaited = [train.status.split()[-1] for train in rehearsal.layout.trains]
            helpful = [way for way in ways if way.split()[1] in awaited] or ways
            (choices,) = chance.choices([helpful, ways, others], weights=[14, 1, 5])
            yield (line := chance.choice(choices))
            yield f"wait {chance.choice([0.25, 1, 3, 20])} s"
            if line in ways and line not in helpful:
                yield f"cancel {line.split()[1]}"
            for train in rehearsal.layout.trains:
                if train.status == "stands at Stop":
                    yield f"turn {train.number}"

    said, rehearsal = rehearse(text, lines)
    assert rehearsal.harms == []
    assert sum(" passes " in line for line in said) >= 5


@pytest.mark.parametrize("file", sorted(STATIONS.glob("*.boda")), ids=lambda file: file.stem)
@LONG
def test_every_bundled_station_can_be_rehearsed(file):
    station, said = blocksim.load(file), []
    program = build_program(station)
    rehearsal = Rehearsal(program, usual_equipment(station))
    lines = [f"train {name}" for name in station.named] + ["wait 30 s", "disconnect", "connect", "wait 5 s"]
    Terminal(rehearsal, iter(lines), said.extend).run_by_manual_clock(LiveInterlocking(program), Journal(), True)
    assert said[-1] == "ok"
    assert rehearsal.harms == []


def test_the_command_rehearses_by_the_real_clock_and_fails_after_harm(tmp_path):
    (tmp_path / "fork.boda").write_text(FORK)
    command = [sys.executable, "-m", "blocksim", "run", tmp_path / "fork.boda", "--rehearse", "--unproved"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        process.stdin.write("train branch towards P\n")
        process.stdin.flush()
        assert any(line.startswith("HARM: train 1 is derailed") for line in process.stdout)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "HARM: train 1 is derailed on P" in errors
