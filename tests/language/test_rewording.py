"""Comments, titles, the case of keywords, the order of statements and the choice of names never change a verdict."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import text as reference
from support import CASES, LONG, STATIONS, errors_in
from support.random_hazards import random_station
from support.random_layouts import random_layout
from support.random_stations import stations
from support.rewording import REWORDINGS, WORDS, with_comments, with_other_case

import blocksim
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import whole_text

pytestmark = pytest.mark.without_reliance

READING = CASES / "reading"
LIBRARY = sorted(path for path in STATIONS.rglob("*.boda") if path.parent.name != "parts")
QUICK = ("boda-92", "level-crossing", "boda-93-swapped-lines")


def verdicts_of(text):
    """Returns the verdicts on the whole, on each hazard and on the rules of each group, whose names may differ."""
    proof = blocksim.prove(blocksim.loads(text), explore=0)
    rules = Counter((rule.group, rule.safety, rule.verdict) for rule in proof.rules)
    return proof.verdict, {hazard.hazard: hazard.verdict for hazard in proof.hazards}, rules


def reworded(text, seed):
    """Returns the text with all changes made. Comments come last, since a new order would drop them."""
    random = Random(seed)
    for change in reversed(REWORDINGS):
        text = change(text, random)
    return text


def assert_alike(text, seed):
    changed = reworded(text, seed)
    assert verdicts_of(changed) == verdicts_of(text), changed


def cases(values, is_quick):
    return [pytest.param(value, marks=() if is_quick(value) else LONG) for value in values]


@pytest.mark.parametrize("path", cases(LIBRARY, lambda path: path.stem in QUICK), ids=lambda path: path.stem)
def test_the_library_keeps_its_verdicts(path):
    assert_alike(whole_text(path), path.stem)


@pytest.mark.parametrize("seed", cases(range(30), lambda seed: seed < 3))
def test_random_layouts_keep_their_verdicts(seed):
    assert_alike(random_layout(Random(seed)).text(), seed)


@pytest.mark.parametrize("seed", cases(range(30), lambda seed: seed < 2))
def test_random_stations_with_hazards_keep_their_verdicts(seed):
    assert_alike(reference.text(random_station(Random(seed))), seed)


@pytest.mark.parametrize("examples", cases([3, 30], lambda examples: examples < 10))
def test_random_instruments_keep_their_verdicts(examples):
    settings(max_examples=examples)(given(stations(), st.integers(0, 99))(assert_alike))()


@pytest.mark.parametrize(
    "path", [READING / "every-list.boda", *sorted(CASES.glob("gear/*.boda"))], ids=lambda p: p.stem
)
def test_comments_and_the_case_of_keywords_leave_the_same_station(path):
    text, random = whole_text(path), Random(path.stem)
    assert parse_station(with_comments(text, random)) == parse_station(text)
    assert parse_station(with_other_case(text, random)).named.keys() == parse_station(text).named.keys()


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("comment-changes-verdict", "refuted"),
        ("comment-changes-verdict-bare", "refuted"),
        ("comment-changes-verdict-sound", "proved"),
    ],
)
def test_the_word_from_in_a_comment_changes_nothing(name, verdict):
    assert blocksim.prove(blocksim.load(READING / f"{name}.boda"), explore=0, quick=True).verdict == verdict


def test_no_word_in_a_title_keeps_a_route_from_being_held_against_the_track():
    text = (READING / "from-title.boda").read_text()
    for title in ("in from west", " ".join(WORDS)):
        assert [error.kind for error in errors_in(text.replace("in from west", title))] == ["impossible-route"]


def test_an_aspect_is_found_in_any_case():
    text = "lever k j; signal A shows main when k, slow when j; route r from A aspect {}; aspect {} at sight"
    assert parse_station(text.format("MAIN", "Slow")) == parse_station(text.format("main", "slow"))


def test_a_route_from_an_unknown_signal_gets_only_that_error():
    assert [error.kind for error in errors_in("section a b; track a b; route r from X over a b")] == ["unknown-name"]
