"""`blocksim lock` in German: all that it says is translated, and nothing that it writes."""

import re

import pytest
from support import run
from support.languages import blank_german, words_left

import blocksim
from blocksim.base.diagnostics import Diagnostic, Location, listed
from blocksim.base.languages import speaking, translated
from blocksim.base.messages import gettext

FORK = """
end West; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
SIDING = """
end West entry; end East exit; buffer Z
section w a b e siding
track West w a; track b e East; track siding Z
points P tip a normal b reversed siding
signal A from a to P; signal B from b to e
"""
BARE = """
end West East
section w a e
track West w a e East
"""
BALLOON = "end W\nsection w a b\ntrack W w; track a b\npoints P tip w normal a reversed b\n"
CARELESS = FORK + "lock A clear needs P normal\n"

PLANS = {
    "plant": (SIDING, []),
    "frame": (SIDING + "detect no trains\n", ["--manner", "frame"]),
    "mechanical": (SIDING, ["--manner", "mechanical"]),
    "boda": (FORK, ["--manner", "boda"]),
    "signals": (BALLOON, ["--signals"]),
    "one way": (BARE, ["--signals", "--running", "one-way"]),
    "no place for a signal": (BARE + "detect trains in a\n", ["--signals"]),
    "anew": (CARELESS, ["--anew"]),
    "refuted": (FORK + 'never "no": A clear\n', []),
    "no signal": (BARE, []),
    "no track circuit": (SIDING + "detect trains in a\n", []),
    "no time": (BALLOON, ["--signals", "--timeout", "0"]),
}
NOT_PROSE = re.compile(r"(warning|error)\[[\w-]+\]|^ {6}.* only when .*$", re.MULTILINE)
"""The code of a finding, and what an assumption demands, which is in the language of the station's file."""


@pytest.fixture
def lock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def lock(plan, *options):
        (tmp_path / "plan.boda").write_text(plan)
        return run("lock", "plan.boda", *options)

    return lock


@pytest.mark.parametrize("case", PLANS)
def test_no_english_is_left_and_the_station_is_the_same(lock, case):
    plan, options = PLANS[case]
    english = lock(plan, *options)
    with blank_german():
        german = lock(plan, *options, "--language", "de")
    assert (german.exit_code, german.stdout) == (english.exit_code, english.stdout)
    statements = re.sub('#.*|".*?"', "", english.stdout)
    said = NOT_PROSE.sub("", german.stderr).splitlines()
    assert said and [line for line in said if words_left(line, "plan.boda", plan, statements)] == []


@pytest.mark.parametrize("case", ["mechanical", "one way", "anew", "no track circuit"])
def test_json_is_the_same(lock, case):
    plan, options = PLANS[case]
    english, german = (lock(plan, *options, "--json", "--language", code).stdout for code in ("en", "de"))
    assert german == english


def test_a_finding_keeps_its_code_and_the_words_of_the_language(lock):
    said = lock(SIDING, "--language", "de").stderr
    assert "warning[left-out]: keine Fahrstraße führt nach siding" in said
    assert "ergänzen Sie ein Signal „from siding to P“" in said


def test_an_error_in_reading_stays_wholly_english(lock):
    assert lock("sektion a\n", "--language", "de").stderr == lock("sektion a\n").stderr
    choice, at = listed(["a", "b"], "or"), Location("plan.boda", 1, 1, 1, "x")
    with speaking("de"):
        assert translated(str(Diagnostic("unknown-name", "no such part", at, choice))).endswith("^ a or b")
        assert translated(str(Diagnostic("left-out", gettext("all circuits"), at, choice))).endswith("^ a oder b")


@pytest.mark.parametrize("case", ["plant", "frame", "mechanical", "boda", "new"])
def test_the_titles_that_are_written_are_german_once_they_are_read(lock, case):
    text = run("new", "--stations", "2").stdout if case == "new" else lock(PLANS[case][0], *PLANS[case][1]).stdout
    station = blocksim.loads(text)
    titles = {each.title for each in (*station.all_locks, *station.assumptions, *station.posts) if each.title}
    with speaking("de"):
        assert titles and [title for title in titles if translated(title) == title] == []
