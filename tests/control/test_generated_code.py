"""The generated C: it answers as the live interlocking does, and the check that reads it back sees any damage."""

import random
import re
import subprocess
from functools import cache

import pytest
from support import LONG, changed, library, needs, program, run
from support.arduino import HAS_TOOLS, TOOLS, Arduino, compile_sketch
from support.arduino.samples import FORK, FORK_WIRINGS, HEAD, frame, locked, oval
from support.linked_layouts import locked_fork
from support.random_relays import random_relays

import blocksim
from blocksim.control.code.check import Mismatch, check_code
from blocksim.control.code.fixed_parts import MAIN, SOURCE, around_station, fixed_text
from blocksim.control.code.writer import write_code
from blocksim.control.equipment import as_connected, usual_equipment
from blocksim.control.journal import Journal
from blocksim.control.links.lines import read_lines, run_by_manual_clock
from blocksim.control.live import LiveInterlocking
from blocksim.control.supervision.build import build_program
from blocksim.machine.compile import compile_interlocking

needs_cc = needs(program("cc"), "a C compiler")
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsanitize=undefined", "-fno-sanitize-recover"]


def compiled(folder):
    subprocess.run(["cc", *STRICT, "-o", folder / "built", *folder.glob("*.c")], check=True, timeout=300)
    return folder / "built"


def answers_in_c(executable, data):
    done = subprocess.run([executable], input=data, capture_output=True, check=True, timeout=300)
    return without_reasons(done.stdout.decode().splitlines())


def answers_in_python(tables, data):
    said = []
    lines = read_lines(iter([data, b""]).__next__)
    run_by_manual_clock(LiveInterlocking(tables), lines, said.extend, Journal(), standing=True)
    return without_reasons(said)


def without_reasons(lines):
    return ["refused" if line.startswith("refused") else line for line in lines]


def random_day(tables, count, seed):
    """Returns lines of every kind. Most track is soon empty again and points mostly arrive, so that signals clear."""
    dice, live = random.Random(seed), LiveInterlocking(tables)
    live.start(standing=True)
    anything = [command.line for command in tables.commands.values()]
    steps = [command.line for command in tables.commands.values() if command.kind in ("step", "way")] or anything
    calm = [each.line(each.words[0]) for each in tables.inputs if each.kind in ("track", "contact")] or anything
    waits = ["wait 0.5 s", "wait 3 s", "wait 31 s", "wait 2 min", "standing"]
    day, coming = [], list(calm)
    while len(day) < count:
        kind = dice.choice([anything, steps, steps, steps, calm, calm, waits])
        line = coming.pop() if coming and dice.random() < 0.9 else dice.choice(kind)
        answer = live.wait(line[5:]) if line.startswith("wait") else live.answer(line)
        coming += [f"report {change.part} {change.word}" for change in answer.changes if change.verb == "drive"]
        coming += [*calm, "standing"] if line == "lost" else []
        day.append(line)
    return "\n".join(day).encode()


def assert_same_answers(station, folder, count=1500):
    """Returns the answers."""
    tables = build_program(station)
    files = write_code(tables).files
    check_code(files, tables, interlocking_of(station))
    for name, text in (files | {MAIN: fixed_text(MAIN)}).items():
        (folder / name).write_text(text, encoding="ascii")
    day = random_day(tables, count, seed=25)
    answers = answers_in_python(tables, day)
    assert answers_in_c(compiled(folder), day) == answers
    return answers


def interlocking_of(station):
    return compile_interlocking(as_connected(station, usual_equipment(station)))


# The same answers


@needs_cc
@pytest.mark.parametrize("station", [oval, lambda: frame(8)], ids=["oval", "frame"])
def test_the_c_answers_a_random_day_as_the_live_interlocking_does(station, tmp_path):
    answers = assert_same_answers(station(), tmp_path)
    assert "refused" in answers and any(re.fullmatch(r"show \S+ (clear|main)", line) for line in answers)


QUICK = ("boda-93", "level-crossing", "token-line")


@needs_cc
@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=LONG) for name in blocksim.library() if "/" not in name],
)
def test_so_does_that_of_each_bundled_station(name, tmp_path):
    assert "ok" in assert_same_answers(library(name), tmp_path, count=500)


@needs_cc
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=LONG) for seed in range(2, 12))])
def test_so_does_that_of_relays_that_race_or_never_settle(seed, tmp_path):
    assert "ok" in assert_same_answers(blocksim.loads(random_relays(seed)), tmp_path, count=200)


ODD_LINES = [
    *(b"\xef\xbb\xbfreport P empty", b"REPORT   main\tempty\r", b"report p empty", b"report\xc2\xa0branch empty"),
    *(
        b"",
        b"  # a remark",
        b"\xff\xfe",
        b"standing\0",
        b"standing" + b" " * 192,
        b"standing" + b" " * 193,
        b"x" * 9999,
    ),
    *(b"wait", b"wait 1", b"wait 1s", b"WAIT 0.5 MIN", b"wait -1 s", b"wait 1,5 s", b"wait 1e3 s", b"wait 9999 h"),
    *(b"wait +2 s", b"wait .5 s", b"wait 0.0005 s", b"wait 1 s 1", b"report P normal", b"way A to main", b"cancel A"),
]


@needs_cc
def test_export_writes_a_program_that_reads_odd_lines_as_run_does(tmp_path):
    station = tmp_path / "fork.boda"
    station.write_text(locked_fork())
    assert run("export", station, "--c", tmp_path / "c").exit_code == 0
    day = b"\n".join(ODD_LINES)
    live = run("run", station, "--lines", "--clock", "manual", "--standing", input=day).stdout.splitlines()
    assert "show A clear" in live
    assert answers_in_c(compiled(tmp_path / "c"), day) == without_reasons(live)


@needs_cc
def test_names_and_titles_stay_text(tmp_path):
    text = (
        'station "*/ int main; /* ??/ \\ %s Příbram"\n'
        'lever int "*/ #error /*"; lever Süd; lever Sud; lever NEVER; lever m_1\n'
        "lock int needs Süd, Sud normal # */ ??/\nlock NEVER needs m_1\n"
    )
    assert "ok" in assert_same_answers(blocksim.loads(text), tmp_path, count=200)
    day = "reverse Süd\nreverse Sud\nreverse int\nreverse m₁\nreverse NEVER\n".encode()
    verdicts = [line for line in answers_in_c(tmp_path / "built", day) if line in ("ok", "refused")]
    assert verdicts == ["ok", "ok", "ok", "refused", "ok", "ok"]


def test_each_lock_has_its_source_line_beside_it():
    source = write_code(build_program(frame(4))).files[SOURCE]
    assert re.search(r"/\* \S+:7: lock 3 needs 1\+, 2- \*/\n +NOT\(v_3_reversed\)", source)


# The check


@cache
def written(station):
    tables = build_program(station())
    return write_code(tables).files, tables, interlocking_of(station())


def fork():
    return locked(FORK)


def small_frame():
    return frame(4)


def is_caught(station, source):
    files, tables, proved = written(station)
    try:
        check_code(files | {SOURCE: source}, tables, proved)
    except Mismatch:
        return True
    return False


def flips(source):
    """Yields the source with one operator of the station's part flipped, for each operator in turn."""
    before, after = around_station(SOURCE)
    for found in re.compile(r"/\*.*?\*/|\b(ALL|ANY|NOT)\((\w+\))?").finditer(
        source, len(before), len(source) - len(after)
    ):
        if found[1] == "NOT" and found[2]:
            yield source[: found.start()] + found[2][:-1] + source[found.end() :]
        elif found[1] in ("ALL", "ANY") and not found[2]:
            yield source[: found.start()] + {"ALL": "ANY(", "ANY": "ALL("}[found[1]] + source[found.end() :]


def test_one_flipped_operator_is_caught():
    source = written(small_frame)[0][SOURCE]
    assert not is_caught(small_frame, source)
    lock = "lock 3 needs 1+, 2- */\n        NOT(v_3_reversed)"
    assert is_caught(small_frame, changed(source, lock, lock.replace("NOT(v_3_reversed)", "v_3_reversed")))
    assert is_caught(
        small_frame, changed(source, "def_step_reverse_3[] FLASH = {\n    ALL", "def_step_reverse_3[] FLASH = {ANY")
    )


@needs_cc
@pytest.mark.parametrize("station", [fork, small_frame])
@pytest.mark.parametrize("count", [6, pytest.param(60, marks=LONG)])
def test_a_flip_that_is_not_caught_changes_no_answer(station, count, tmp_path):
    """A group of one term means the same under ALL and under ANY."""
    files, tables, _ = written(station)
    sample = random.Random(count).sample(list(flips(files[SOURCE])), count)
    passed = [source for source in sample if not is_caught(station, source)]
    assert len(passed) <= count // 6
    day = random_day(tables, 1000, seed=1)
    for source in passed:
        for name, text in (files | {SOURCE: source, MAIN: fixed_text(MAIN)}).items():
            (tmp_path / name).write_text(text, encoding="ascii")
        assert answers_in_c(compiled(tmp_path), day) == answers_in_python(tables, day)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("TIMER(3000,", "TIMER(300,"),
        ('"reverse 3"', '"reverse 4"'),
        ("{text_reverse_1, do_reverse_1}", "{text_reverse_1, do_reverse_2}"),
        ("WORD(w_main,", "WORD(w_branch,"),
        ("MOVE(TAKE(step_reverse_3))", "MOVE(MAKE, v_3_reversed)"),
        ("    v_3_reversed, END", "    v_3_reversed, v_4_reversed, END"),
        ("POWER_UP = IL_DO_lost", "POWER_UP = IL_DO_standing"),
        ("WHILE(\n        v_S1_has_been_shown,", "WHILE(\n        v_S1_has_fallen,"),
        ("/* reverse 3 */", "#define NOT(name) (name)"),
        ("/* reverse 3 */", "/* reverse 3 *\\\n/"),
        ("return head == MAKE ||", "return head != MAKE ||"),
    ],
)
def test_other_damage_is_caught(old, new):
    assert is_caught(small_frame, changed(written(small_frame)[0][SOURCE], old, new))


def test_the_c_of_another_interlocking_than_the_proved_one_is_caught():
    levers = "lever 1 2 3\nlock 1 needs 2"
    tables = build_program(blocksim.loads(levers))
    with pytest.raises(Mismatch, match="as it was proved"):
        check_code(write_code(tables).files, tables, interlocking_of(blocksim.loads(levers + ", 3")))


# The command


@pytest.fixture
def station(tmp_path):
    (tmp_path / "fork.boda").write_text(locked_fork())
    return tmp_path / "fork.boda"


def test_c_that_fails_its_check_is_not_written(station, monkeypatch):
    monkeypatch.setattr("blocksim.control.code.writer._locks", lambda action: [])
    result = run("export", station, "--c", station.parent / "c")
    assert result.exit_code == 2 and "code-differs" in result.stderr and not (station.parent / "c").exists()


def test_the_header_says_what_is_proved_and_a_refuted_station_is_written_only_on_demand(station):
    folder = station.parent / "c"
    station.write_text(locked_fork().replace(" or not P+", "").replace(" or not P-", ""))
    result = run("export", station, "--c", folder)
    assert result.exit_code == 1 and "nothing is written" in result.stderr and not folder.exists()
    assert run("export", station, "--c", folder, "--unproved").exit_code == 0
    assert "/* UNPROVED" in (folder / "interlocking.h").read_text()
    station.write_text(locked_fork())
    assert run("export", station, "--c", folder).exit_code == 0
    header = (folder / "interlocking.h").read_text()
    assert "UNPROVED" not in header and "/* Proved as connected" in header and "/* Assumed: the timer" in header


def test_a_file_of_the_users_is_not_replaced(station):
    (station.parent / "main.c").write_text("mine")
    result = run("export", station, "--c", station.parent)
    assert result.exit_code == 2 and (station.parent / "main.c").read_text() == "mine"
    assert not (station.parent / "interlocking.c").exists()


def test_a_sketch_is_not_mixed_with_a_program(station):
    assert run("export", station, "--c", station.parent / "code").exit_code == 0
    result = run("export", station, "--arduino", station.parent / "code")
    assert result.exit_code == 2 and "main.c" in result.stderr and "left from another export" in result.stderr


@pytest.mark.parametrize("options", [["--csv", "-", "--unproved"], ["--c", "c", "--board", "uno"]])
def test_an_option_that_would_do_nothing_is_refused(station, options):
    result = run("export", station, *options)
    assert result.exit_code == 2 and re.search("go(es)? with", result.stderr)


@needs(HAS_TOOLS, TOOLS)
def test_an_exported_sketch_builds_and_starts_at_stop(station):
    wiring, sketch = station.with_suffix(".toml"), station.parent / "fork"
    wiring.write_text(HEAD + FORK_WIRINGS["pins"])
    result = run("export", station, "--arduino", sketch, "--connections", wiring)
    assert result.exit_code == 0 and "On the Uno" in result.stderr
    with Arduino(compile_sketch(sketch, "uno")) as board:
        assert "show A stop" in board.answer()
        assert (board.level("D10"), board.level("D11")) == (1, 0)
