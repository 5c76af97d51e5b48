"""The commands among closed pipes, full disks, Ctrl-C and consoles that lack letters.

Each run is a forked process that goes through `main`, which spares it the imports.
"""

import io
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from support import CASES, STATIONS, needs, run, run_json

from blocksim.__main__ import main
from blocksim.cli import COMMANDS

pytestmark = [needs(sys.platform == "linux", "fork, signals and /dev/full"), pytest.mark.forks]

INPUTS = {
    "safe.boda": STATIONS / "boda-92b.boda",
    "safe.ops": STATIONS / "boda-92b.ops",
    "flawed.boda": STATIONS / "flawed" / "boda-92-one-wire.boda",
    "formulas.boda": CASES / "boda-92-formulas.boda",
    "stored.boda": CASES / "stored.boda",
    "stored.certificate": CASES / "stored.certificate",
    "junction.boda": STATIONS / "junction.boda",
    "table.csv": CASES / "lever-locking.csv",
}
PLAN = "end West East\nsection west platform\ntrack West west platform East\nsignal A from west to platform\n"

# Each with its status. `panel`, `lsp` and `run` serve until they are ended.
RUNS = {
    "check flawed.boda": 1,
    "signs formulas.boda -o out": 0,
    "formulas safe.boda": 0,
    "replay safe.boda safe.ops --vcd out": 0,
    "prove safe.boda --report out --certificate out2 --junit out3": 0,
    "prove flawed.boda --explore 0 --trace out --json": 1,
    "mend flawed.boda -o out": 0,
    "review safe.boda": 0,
    "verify stored.boda stored.certificate": 0,
    "lock plan.boda -o out": 0,
    "fuzz safe.boda --runs 1 --steps 2": 0,
    "faults safe.boda --kinds broken --xlsx out": 0,
    "traffic junction.boda --rounds 1 --save out": 0,
    "import table.csv -o out": 0,
    "export safe.boda --aiger out": 0,
    "connections junction.boda --for mqtt -o out": 0,
    "new --tracks 1": 0,
    "stations boda-92b --to out": 0,
    "demo --to out": 0,
    "--help": 0,
}


@pytest.fixture
def folder(tmp_path):
    for name, source in INPUTS.items():
        shutil.copy(source, tmp_path / name)
    (tmp_path / "plan.boda").write_text(PLAN)
    with chdir(tmp_path):
        yield tmp_path


def started(line, *, out=None, err=None, encoding="utf-8", before=None):
    """The status, and what came to each stream that was not given as a descriptor."""

    def child():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for name, number, given, own in (("stdout", 1, out, pipes[0]), ("stderr", 2, err, pipes[1])):
            os.dup2(own[1] if given is None else given, number)
            setattr(sys, name, open(number, "w", encoding=encoding, closefd=False))  # noqa: SIM115
        sys.argv = ["blocksim", *line.split()]
        if before:
            before()
        main()

    pipes = [os.pipe(), os.pipe()]
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    texts = []
    for reading, writing in pipes:
        os.close(writing)
        with open(reading, "rb") as stream:
            texts.append(stream.read())
    process.join()
    return process.exitcode, texts[0], texts[1].decode(encoding)


def written():
    """The files that are no inputs, drafts included."""
    found = (path for path in Path().rglob("*") if path.is_file() and ".hypothesis" not in path.parts)
    return {str(path): path.read_bytes() for path in found if str(path) not in (*INPUTS, "plan.boda")}


def test_every_command_is_tried():
    assert {line.split()[0] for line in RUNS} >= set(COMMANDS) - {"panel", "lsp", "run"}


@pytest.mark.parametrize("line", RUNS)
def test_a_closed_pipe_loses_no_file_and_leaves_the_status(folder, line):
    assert run(*line.split()).exit_code == RUNS[line]
    expected = written()
    assert bool(expected) == (" out" in line)
    for name in expected:
        os.remove(name)
    reading, writing = os.pipe()
    os.close(reading)
    assert started(line, out=writing, err=writing)[0] == RUNS[line]
    os.close(writing)
    # A workbook has the time in it.
    assert written() == expected or ("--xlsx" in line and written().keys() == expected.keys())


def test_a_closed_pipe_is_not_worth_a_message(folder):
    reading, writing = os.pipe()
    os.close(reading)
    assert started("prove safe.boda --junit out", out=writing) == (0, b"", "Wrote out\n")
    os.close(writing)


@pytest.mark.parametrize("line", ["prove safe.boda --junit out", "new --tracks 1", "check safe.boda --json", "--help"])
def test_a_full_disk_under_standard_output_is_told(folder, line):
    with open("/dev/full", "w") as full:
        status, _, told = started(line, out=full.fileno())
    assert status == 2 and told.endswith(
        "standard output: error[unwritable]: cannot be written: no space left on device\n"
    )
    assert bool(written()) == (" out" in line)


@pytest.mark.parametrize("line", [line for line in RUNS if " out" in line and "--to" not in line])
def test_a_full_disk_leaves_the_file_as_it_was(folder, line):
    def fill():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    Path("out").write_text("mine")
    status, _, told = started(line + " --force" * (" -o " in line), before=fill)
    assert status == 2 and "file too large" in told.splitlines()[-1] and "Traceback" not in told
    assert written() == {"out": b"mine"}


def pressing_at(function):
    """Ctrl-C comes as a function is first called."""

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == function:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    return lambda: sys.setprofile(watch)


@pytest.mark.parametrize(
    ("line", "function"),
    [
        *(("signs formulas.boda -o out", f) for f in ("guard", "parse_args", "derive", "prove_machine", "replace")),
        ("signs formulas.boda -o out", "_replace"),
        ("lock plan.boda -o out", "prove_machine"),
        ("mend flawed.boda -o out", "tick"),
        ("traffic junction.boda --save out", "go"),
        ("fuzz safe.boda --runs 2", "take"),
        ("faults safe.boda --kinds broken", "tick"),
        ("review junction.boda", "tick"),
        ("prove safe.boda --certificate out", "tick"),
    ],
)
def test_ctrl_c_gives_a_message_and_no_doubtful_file(folder, line, function):
    status, _, told = started(line, before=pressing_at(function))
    assert (status, told.splitlines()[-1]) == (3, "Interrupted.") and "Traceback" not in told
    assert not written()


def test_ctrl_c_during_start_up_gives_a_message():
    """At the first import of anything that is not ours, so a slow one cannot creep in ahead of `main`."""
    script = (
        "import os, sys, _signal\n"
        "_signal.signal(2, _signal.default_int_handler)\n"
        "first = iter([True])\n"
        "def hook(event, about):\n"
        "    if event == 'import' and not about[0].startswith('blocksim') and next(first, False):\n"
        "        os.kill(os.getpid(), 2)\n"
        "sys.addaudithook(hook)\n"
        "from blocksim.__main__ import main\n"
        "main()"
    )
    result = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (3, "", "Interrupted.\n")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_subscripts_are_spelt_out_for_a_console_that_lacks_them(folder, encoding):
    whole = run("signs", "safe.boda", "--form", "stacked").stdout
    status, text, _ = started("signs safe.boda --form stacked", encoding=encoding)
    assert "m₁" in whole and status == 0 and b"m1" in text and b"?" not in text and b"\\" not in text
    assert list(map(len, text.decode(encoding).splitlines())) == list(map(len, whole.splitlines()))


def test_what_is_meant_for_a_file_keeps_every_letter(folder):
    Path("s.boda").write_text('station "Plzeň"\nlever páka₁\nnever "Plzeň": páka₁ reversed\n', encoding="utf-8")
    assert "Plzeň".encode() in started("signs s.boda", encoding="cp1252")[1]
    assert rb"Plze\u0148" in started("prove s.boda --json", encoding="cp1252")[1]


def test_a_waveform_spells_each_name_one_way_and_keeps_names_apart(folder):
    from vcd.reader import TokenKind, tokenize

    Path("s.boda").write_text("lever Süd Sued páka\n", encoding="utf-8")
    Path("s.ops").write_text("reverse Süd\nreverse Sued\nreverse páka\n", encoding="utf-8")
    assert run("replay", "s.boda", "s.ops", "--vcd", "out").exit_code == 0
    assert (data := Path("out").read_bytes()).isascii()
    tokens = list(tokenize(io.BytesIO(data)))
    wires = {token.var.id_code: token.var.reference for token in tokens if token.kind is TokenKind.VAR}
    steps = [token.data.value for token in tokens if token.kind is TokenKind.CHANGE_STRING]
    raised = [wires[t.data.id_code] for t in tokens if t.kind is TokenKind.CHANGE_SCALAR and t.data.value == "1"]
    assert steps == ["rest", "reverse_Sued_2", "reverse_Sued", "reverse_paka"]
    assert raised == ["Sued_2_reversed", "Sued_reversed", "paka_reversed"]


def test_formulas_says_so_when_it_finds_none(folder):
    result = run("formulas", "junction.boda")
    assert (result.exit_code, result.stdout) == (0, "") and "There are no formulas: " in result.stderr
    assert run_json("formulas", "junction.boda") == (0, {"operations": []})


def test_a_report_never_replaces_a_sequence_but_a_trace_does(tmp_path):
    (mine := tmp_path / "train.ops").write_text("press S.T1\n")
    station = STATIONS / "flawed" / "boda-92-one-wire.boda"
    assert (run("prove", station, "--report", mine).exit_code, mine.read_text()) == (2, "press S.T1\n")
    assert run("prove", station, "--trace", mine).exit_code == 1 and "expect broken" in mine.read_text()
