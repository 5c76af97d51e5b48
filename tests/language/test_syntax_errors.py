"""One run reports every syntax error, each once."""

import random
import re
from contextlib import suppress

import pytest
from support import STATIONS, changed, errors_in, library, run

import blocksim
from blocksim.base.diagnostics import MAX_ERRORS, did_you_mean
from blocksim.language.sequence import parse_sequence

NEWCOMER = """station Halt
lines L1
post S {
  field m
  key T block m works u
  (u) L1 m E/c
}
section a b ?
signal A from a too b
never both: S.m free
"""


def places(errors):
    return [(error.at.line, error.kind) for error in errors]


def test_seven_errors_take_one_run(tmp_path):
    errors = errors_in(NEWCOMER)
    assert [error.at.line for error in errors] == [1, 2, 4, 5, 8, 9, 10]
    assert [e.suggestion for e in errors if "mean" in e.suggestion] == [
        f"did you mean {word}?" for word in ("line", "blocks", "to")
    ]
    (tmp_path / "s.boda").write_text(NEWCOMER)
    result = run("check", tmp_path / "s.boda")
    assert result.exit_code == 2 and result.output.count("error[syntax]") == 7


@pytest.mark.parametrize(
    ("text", "lines", "hint"),
    [
        ("post S {\n  field m free\npost A {\n  field m free\n}\nsection a", [1], "}"),
        ("post S\n  field m free\n}\nsection a", [1], '"{" is missing'),
        ("post S {\n  field m free\n}\n}\nsection a", [4], 'no "{" is open'),
        ("psot S {\n  field m free\n  key T blocks m\n}", [1], "did you mean post?"),
        ("post S {\n  section a\n}", [2], "outside any post"),
        ("field m free\nsection a", [1], "inside a post"),
        ("post S {\n  feild m free\n}", [2], "did you mean field?"),
        ('station "open\nsection a ?', [1, 2], "end it with"),
    ],
)
def test_one_slip_gives_one_error(text, lines, hint):
    errors = errors_in(text)
    assert [error.at.line for error in errors] == lines
    assert hint in errors[0].message + errors[0].suggestion


def test_a_lost_declaration_makes_no_name_unknown():
    assert places(errors_in("lever k positions a\nlever j\nlock j needs k a")) == [(1, "syntax")]


def test_errors_in_included_files_come_in_the_same_run(tmp_path):
    (tmp_path / "a.boda").write_text('include "b.boda"\nsection ?\ninclude "none.boda"')
    (tmp_path / "b.boda").write_text("lever\n")
    with pytest.raises(blocksim.InputError) as raised:
        blocksim.load(tmp_path / "a.boda")
    assert [(e.at.file[-6:], e.at.line) for e in raised.value.diagnostics] == [
        ("a.boda", 2),
        ("a.boda", 3),
        ("b.boda", 1),
    ]


@pytest.mark.parametrize("name", ["boda-94-train", "junction", "relay-route", "single-track"])
def test_spoilt_lines_of_a_station_are_exactly_those_reported(name):
    lines, choice = (STATIONS / f"{name}.boda").read_text().split("\n"), random.Random(name)
    plain = [n for n, line in enumerate(lines) if re.fullmatch(r"\s*\w+ [^#{}]*[^#{},:]", line)]
    plain = [n for n in plain if not lines[n - 1].endswith((",", ":"))]
    for _ in range(10):
        spoilt = sorted(choice.sample(plain, 4))
        text = "\n".join(f"{line} ?" if n in spoilt else line for n, line in enumerate(lines))
        text = re.sub(r'(?m)^include "', f'include "{STATIONS.as_posix()}/', text)
        assert [error.at.line - 1 for error in errors_in(text)] == spoilt


def test_a_text_cut_anywhere_gives_no_traceback():
    text, choice = (STATIONS / "boda-92.boda").read_text(), random.Random(0)
    refused = 0
    for _ in range(150):
        start = choice.randrange(len(text))
        with suppress(blocksim.InputError):
            refused += 1
            blocksim.loads(
                text[:start] + choice.choice(["", "{", "}", '"', ",\n"]) + text[start + choice.randrange(40) :]
            )
            refused -= 1
    assert refused > 50


def test_the_errors_stop_at_their_limit():
    errors = errors_in("section ?\n" * 5000)
    assert len(errors) == MAX_ERRORS + 1 and errors[-1].kind == "too-many-errors"


def test_a_sequence_reports_errors_of_syntax_and_of_meaning_together():
    text = "block S.T1 ?\nexpect\npress S.Nothing\nexpect (S.m1 free\nblock S.T1\nblokc S.T1\nexpect broken x"
    with pytest.raises(blocksim.InputError) as raised:
        parse_sequence(text, library("boda-92"))
    kinds = ["syntax", "syntax", "unknown-name", "syntax", "unknown-step", "syntax"]
    assert places(raised.value.diagnostics) == list(zip([1, 2, 3, 4, 6, 7], kinds, strict=True))


@pytest.mark.parametrize(
    ("word", "known", "meant"),
    [
        ("facing", ["finding", "fouling"], None),
        ("west", ["east"], None),
        ("B", ["A"], None),
        ("S.wecker", ["S.m1"], None),
        ("W9", [f"W{n}" for n in range(1, 8)], None),
        ("singal", ["signal", "single"], "signal"),
        ("TRACK1", ["track1", "track2"], "track1"),
        ("m1", ["S.m1"], "S.m1"),
        ("L5", ["L1", "m1"], "L1"),
    ],
)
def test_only_what_is_likely_is_suggested(word, known, meant):
    assert did_you_mean(word, known) == (f"did you mean {meant}?" if meant else "")


def test_a_misspelt_keyword_after_a_list_is_suggested():
    (error,) = errors_in(
        changed("post S { field m free; key T blocks m works u; (u) m E/c }", "works u; (u) m E/c", "wroks")
    )
    assert error.suggestion == "did you mean works?"
