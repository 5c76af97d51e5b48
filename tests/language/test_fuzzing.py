"""Damaged and made-up stations and sequences give a result or a clear error, and never a traceback."""

from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CASES, LONG, STATIONS, library, run
from support.fuzzing import ODD_TEXTS, mutants, result_or_error
from support.rewording import WORDS

import blocksim
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import whole_text
from blocksim.machine.compile import compile_station

EVERY_LIST = CASES / "reading" / "every-list.boda"
SMALL = ("boda-92", "junction", "level-crossing", "token-line", "absolute-block", "relay-route", "boda-93-train")
COUNTS = [60, pytest.param(1000, marks=LONG)]


def samples():
    paths = [*(STATIONS / f"{name}.boda" for name in SMALL), *sorted(CASES.glob("gear/*.boda")), EVERY_LIST]
    texts = (whole_text(path) for path in paths)
    return ["\n".join(line for line in text.split("\n") if not line.startswith("#")) for text in texts]


def use_station(text):
    """Does what `check` does, and what every other command does first."""
    station = blocksim.loads(text)
    blocksim.check(station)
    compile_station(station)


def use_sequence(station, text):
    with suppress(blocksim.SequenceError):
        blocksim.simulate(station, text)


def assert_placed(result):
    """An error names a line."""
    if isinstance(result, blocksim.InputError):
        assert all(error.at.line or error.kind == "too-many-errors" for error in result.diagnostics), result


@pytest.mark.parametrize("count", COUNTS)
def test_damaged_stations(count):
    results = [result_or_error(use_station, text) for text in mutants(samples(), count, seed=count, words=WORDS)]
    for result in results:
        assert_placed(result)
    assert count / 20 < results.count(None) < count / 2


@pytest.mark.parametrize("count", COUNTS)
def test_damaged_sequences(count):
    for name in SMALL:
        use, sequence = partial(use_sequence, library(name)), (STATIONS / f"{name}.ops").read_text()
        for text in mutants([sequence], count // 10, seed=count, words=WORDS):
            assert_placed(result_or_error(use, text))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param('"\\' * 100_000, id="escaped quotes"),
        pytest.param("\u201e{" * 100_000, id="low quotes"),
        pytest.param("section a," + "\n" * 50_000 + "?", id="empty lines in a list"),
        pytest.param('include "a\0b"; include ""; include "\ud800"', id="impossible paths"),
        pytest.param("post P { key T\n" + "c \\frac{E}{k}\n" * 20_000 + "}", id="implied contacts", marks=LONG),
        pytest.param(
            "".join(f"signal S{n}; aspect clear of S{n} promises next clear\n" for n in range(10_000)),
            id="promises",
            marks=LONG,
        ),
    ],
)
def test_extreme_texts(text):
    assert_placed(result_or_error(parse_station, text))


def test_damaged_bytes(tmp_path):
    def check(data):
        (tmp_path / "s.boda").write_bytes(data)
        return run("check", tmp_path / "s.boda").exit_code

    text = (STATIONS / "boda-92.boda").read_text()
    for data in mutants([text.encode(encoding) for encoding in ("utf-8", "utf-16")], 20):
        assert result_or_error(check, data) in (0, 1, 2)


LINES = st.lists(st.sampled_from([*WORDS, *ODD_TEXTS, "a", "k", "A", "V", "P.T", "r1", "08:15"]), max_size=7).map(
    " ".join
)


@given(st.lists(LINES | st.text(max_size=20), max_size=4).map("\n".join), st.sampled_from(["{}", "post P {{\n{}\n}}"]))
def test_made_up_stations(text, frame):
    assert_placed(result_or_error(use_station, frame.format(text)))


@pytest.fixture(scope="module")
def use_in_small_station():
    return partial(use_sequence, blocksim.loads("end A; section a V; track A a V; lever k; post P { key T }"))


@given(st.lists(LINES | st.text(max_size=20), max_size=4).map("\n".join))
def test_made_up_sequences(use_in_small_station, text):
    assert_placed(result_or_error(use_in_small_station, text))
