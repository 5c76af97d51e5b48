"""The bundled stations: the sound ones work and are proved, the flawed ones are refuted."""

import difflib
import re

import pytest
from support import LONG, ROOT, STATIONS, library, refuted, run, run_json

import blocksim
from blocksim.testing import Violation, fuzz

pytestmark = pytest.mark.without_reliance

SOUND = [name for name in blocksim.library() if not name.startswith("flawed/")]
FLAWED = {
    "absolute-block-neutral-relay": ("absolute-block", "no two trains meet in block"),
    "blazek-short-pin": ("blazek", "2. the locking roller is back while the signal is clear"),
    "boda-92-one-wire": ("boda-92", "B's signal is freed by mistake"),
    "boda-93-no-contact-u1": ("boda-93", "the route is free before the signal is put back and blocked"),
    "boda-93-short-push-rod": ("boda-93", "W1 never moves under a train or ahead of an admitted one"),
    "boda-93-swapped-lines": ("boda-93", "the signal is clear for another track than the office chose"),
    "boda-94-loose-points": ("boda-94", "no train runs through W2 lying wrong"),
    "country-station-short-bar": ("country-station", "10 never moves under a train or ahead of an admitted one"),
    "junction-route-holding": ("junction", "no train runs through W2 lying wrong"),
    "level-crossing-no-approach-lock": (
        "level-crossing",
        "Lane stays closed for a train that has seen its signal clear",
    ),
    "line-no-electric-key-lock": ("line-two-wire-series", "no two trains meet in up1"),
    "line-no-repetition-lock": ("line-two-wire-series", "no two trains meet in up1"),
    "single-track-no-rod": ("single-track", "no two trains meet in single"),
    "terminus-main-arm": ("terminus", "no two trains meet in platform"),
    "token-line-wrong-end": ("token-line", "no train enters the line of T without it"),
}


def each(names, long):
    """Runs a test for each of the names, but for those in `long` only in CI."""
    return pytest.mark.parametrize("name", [pytest.param(name, marks=LONG) if name in long else name for name in names])


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_station_checks_works_and_is_proved(name):
    station = library(name)
    assert [finding for finding in blocksim.check(station) if finding.severity != "note"] == []
    assert not any(event.broken for event in blocksim.simulate(station, STATIONS / f"{name}.ops").log)
    assert refuted(station) == []
    assert blocksim.loads(blocksim.dumps(station)) == station


@pytest.mark.parametrize("name", SOUND)
def test_random_operators_break_nothing(name):
    result = run("fuzz", STATIONS / f"{name}.boda", "--seed", 7, "--runs", 15)
    assert result.exit_code == 0
    assert result.stdout.startswith("Seed 7\nNo violation found")
    assert "proved" not in result.stdout


@each(FLAWED, long={"token-line-wrong-end", "single-track-no-rod", "boda-94-loose-points"})
def test_a_flawed_station_is_one_mistake_away_and_refuted(name):
    sound, rule = FLAWED[name]
    flawed = library(f"flawed/{name}")
    assert rule in [verdict.name for verdict in refuted(flawed)]
    texts = [blocksim.dumps(station).split("\n")[1:] for station in (library(sound), flawed)]
    assert 0 < sum(line.startswith("- ") for line in difflib.ndiff(*texts)) <= 4


def test_every_flawed_station_is_listed_here():
    assert {f"flawed/{name}" for name in FLAWED} == set(blocksim.library()) - set(SOUND)


SELDOM_MET_BY_CHANCE = {
    "absolute-block-neutral-relay",
    "country-station-short-bar",
    "level-crossing-no-approach-lock",
    "single-track-no-rod",
}


@each(
    sorted(set(FLAWED) - SELDOM_MET_BY_CHANCE),
    long={"boda-93-short-push-rod", "boda-93-no-contact-u1", "line-no-electric-key-lock"},
)
def test_random_operators_find_a_flaw_and_save_it(name, tmp_path):
    station = library(f"flawed/{name}")
    with pytest.raises(Violation) as found:
        fuzz(station, seed=1, runs=1000, save=tmp_path / "flaw.ops")
    assert len(blocksim.simulate(station, tmp_path / "flaw.ops").log) == len(found.value.trace) < 30


def test_a_seed_repeats_a_random_test():
    outcomes = [run_json("fuzz", STATIONS / "flawed/boda-92-one-wire.boda", "--seed", 3) for _ in range(2)]
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == 1


ENTRY_I = "reverse S.k1; block S.T1; reverse A.k1; block A.T3; reverse A.kI"
ENTRY_II = "reverse S.k2; block S.T1; reverse A.w1; reverse A.k2; block A.T3; reverse A.kII"
EXIT_III = "reverse S.k1; block S.T2; reverse A.k1; block A.T3; reverse A.kIII"


@pytest.mark.parametrize(
    ("sequence", "counts"),
    [(ENTRY_I, {"kIII": 4, "kII": 3}), (ENTRY_II, {"kIII": 4, "kI": 3}), (EXIT_III, {"kI": 4, "kII": 5})],
)
def test_bodas_own_counts_for_abb_94(sequence, counts):
    simulation = blocksim.simulate(library("boda-94"), sequence)
    for lever, count in counts.items():
        holds = simulation.why(f"reverse A.{lever}")
        assert [hold.kind for hold in holds] == ["lock"] * count
        assert len({hold.at.line for hold in holds}) == count
        assert all(hold.at.text.lstrip().startswith("lock") for hold in holds)


def test_without_contact_u1_the_route_is_freed_before_the_signal_is_blocked():
    early = "reverse S.k1; block S.T1; reverse A.k1; block A.T2; block S.T2"
    assert blocksim.simulate(library("boda-93"), early).state("A.m2") == "blocked"
    assert blocksim.simulate(library("flawed/boda-93-no-contact-u1"), early).state("A.m2") == "free"


def test_without_assumptions_it_shows_which_rules_rest_on_people(tmp_path):
    file = STATIONS / "blazek.boda"
    assert all(len(rule["assumptions"]) == 3 for rule in run_json("prove", file)[1]["rules"])
    status, proof = run_json("prove", file, "--without-assumptions", "--trace", tmp_path / "t.ops")
    broken = [rule for rule in proof["rules"] if rule["verdict"] == "refuted"]
    assert (status, proof["assumptions"]) == (1, [])
    assert all(rule["disregards"] and "train" in rule["name"] for rule in broken)
    assert run("replay", file, tmp_path / "t.ops").exit_code == 0


LEFT_OPEN = {
    name: words
    for names, *words in re.findall(
        r"^\| (`.*`) \| (\S+) \| (\S+) \| (\S+) \|$", (ROOT / "docs" / "library.md").read_text(encoding="utf-8"), re.M
    )
    for name in re.findall("`(.*?)`", names)
}


@each(SOUND, long={"boda-94-train", "country-station", "line-one-wire-separate", "terminus", "token-line"})
def test_the_manual_says_what_each_system_leaves_open(name):
    verdicts = {entry.hazard: entry.verdict for entry in blocksim.prove(library(name), explore=0).hazards}
    *found, long_train = (verdicts[hazard] for hazard in ("flank", "overlap", "approach", "long-train"))
    assert [{"refuted": "open", "absent": "-"}.get(word, word) for word in found] == LEFT_OPEN[name]
    assert long_train in ("proved", "absent")
