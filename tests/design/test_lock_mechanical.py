"""`lock --manner mechanical`, the rule book that it rests on, and the distants of any frame."""

import random
import re
from functools import cache

import pytest
from support import CASES, LONG, ROOT, changed, first_refuted
from support.random_plans import random_plan

import blocksim
from blocksim.design.lock.design import design
from blocksim.language.rule_book import BOOKS
from blocksim.station.apparatus import Lever
from blocksim.station.gear import FacingLock, TimedRelease

pytestmark = pytest.mark.without_reliance

FRAMES = CASES / "frames"
MARLCOMBE = (ROOT / "docs" / "guides" / "marlcombe-track.boda").read_text("utf-8")
TYPED = (FRAMES / "marlcombe.boda").read_text("utf-8")
PLANS = sorted((ROOT / "benchmarks" / "plans").glob("*.boda"))
JUNCTION = """
end W entry; end X Y exit; section app home main branch
track W app home; track main X; track branch Y
points P tip home normal main reversed branch
level crossing Road on home
distant signal D for H
signal H from app to home
"""


@cache
def designed(text, manner="mechanical"):
    found = design(text, manner=manner)
    assert found.proof.verdict == "proved"
    return found


def station_of(text, manner="mechanical"):
    return blocksim.loads(designed(text, manner).text)


def test_a_box_without_track_circuits_gets_tappets_and_the_rule_book_alone():
    station = station_of(MARLCOMBE)
    assert not station.track_circuits and not station.every(TimedRelease)
    assert "\nassume" not in designed(MARLCOMBE).text and "\nrule book mechanical" in designed(MARLCOMBE).text


def test_it_has_no_more_conditional_locks_than_the_locking_in_the_usual_manner():
    def conditional(station):
        return sum(len(lock.objects) for lock in station.all_locks if lock.when)

    assert conditional(station_of(MARLCOMBE)) <= conditional(blocksim.loads(TYPED))


@pytest.mark.parametrize(
    "steps",
    [
        "refused 9; 10; 9",
        "12; refused 21",
        "refused 24; 23; 24",
        "refused 4; 8; 4; refused 9",
        "10; 9; 8; 23; 24; 2; 3; 6; 5; 7; refused 1",
        "8; 23; 24; 2; 3; 4; 5; 1; 27; 28; 31; 32",
        "17; 18; refused 28",
    ],
)
def test_the_junction_is_locked_as_is_usual(steps):
    lines = [
        re.sub(r"(\d+)", r"reverse Box.\1", step).replace("refused", "expect refused") for step in steps.split("; ")
    ]
    blocksim.simulate(station_of(MARLCOMBE), lines)


def test_a_design_that_is_locked_again_gains_no_lock():
    again = design(designed(MARLCOMBE).text)
    assert len(blocksim.loads(again.text).all_locks) == len(station_of(MARLCOMBE).all_locks)


def test_levers_are_numbered_and_coloured_as_is_usual():
    station = station_of(JUNCTION)
    levers = [(lever.title, lever.painted) for lever in station.every(Lever)]
    assert levers == [
        ("Distant D", "yellow"),
        ("Signal H", "red"),
        ("FPL for 4", "blue"),
        ("Points P", "black"),
        ("Wickets, Road", "brown"),
        ("Gate lock, Road", "brown"),
    ]
    assert [lock.points for lock in station.fitted(FacingLock)] == [("P",)]


def test_only_declared_track_circuits_are_used():
    station = station_of(JUNCTION + "detect trains in P")
    felt = {atom.part for _, atom in station.apparatus_atoms() if atom.state in ("occupied", "empty")}
    assert felt == {"P"}


@pytest.mark.parametrize("hazard", ["flank", "overlap", "approach"])
def test_a_hazard_that_the_plan_requires_is_closed(hazard):
    plan = (ROOT / "benchmarks" / "plans" / "junction.boda").read_text("utf-8")
    assert hazard not in designed(plan).closed and hazard in designed(f"{plan}\nrequire {hazard}\n").closed


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.stem)
def test_each_plan_gets_a_proved_frame(plan):
    assert station_of(plan.read_text("utf-8")).every(Lever)


@pytest.mark.parametrize("seed", [17, 37, *(pytest.param(seed, marks=LONG) for seed in (*range(13), 21, 41))])
def test_random_plans_get_a_proved_frame(seed):
    assert not station_of(random_plan(random.Random(seed), 2 + seed % 2).text()).track_circuits


# The rule book


def test_the_usual_rule_book_is_what_was_released():
    assert BOOKS["usual"] == ("clear line", "put back", "points", "keys", "single line", "group signals")


@pytest.mark.parametrize("rule", ["before a train", "flank", "shunting"])
def test_the_design_is_refuted_without_each_further_rule(rule):
    others = ", ".join(name for name in BOOKS["mechanical"] if name != rule)
    text = changed(designed(MARLCOMBE).text, "rule book mechanical", f"rule book {others}")
    assert first_refuted(blocksim.loads(text))


@LONG
def test_the_rule_book_does_the_work_of_seven_assumptions():
    text = re.sub(r"(?m)^assume .*\n", "", changed(TYPED, "rule book usual", "rule book mechanical"))
    assert blocksim.prove(blocksim.loads(text), quick=True).verdict == "proved"


@pytest.mark.parametrize("manner", ["frame", "mechanical"])
@pytest.mark.parametrize("name", ["distant-off-for-branch", "distant-promise-refuted"])
def test_a_distant_is_released_by_the_main_arm_alone(name, manner):
    station = station_of((FRAMES / f"{name}.boda").read_text("utf-8"), manner)
    bolt = [f"reverse {lock.bolted.part}" for lock in station.fitted(FacingLock)]
    blocksim.simulate(station, [*bolt, "reverse 2", "reverse 1"])
    blocksim.simulate(station, ["reverse 5", *bolt, "reverse 3", "expect refused reverse 1"])


@pytest.mark.parametrize("manner", ["frame", "mechanical"])
def test_a_signal_that_two_routes_pass_clears_for_either(manner):
    proof = designed((FRAMES / "frame-passed-signal.boda").read_text("utf-8"), manner).proof
    assert {rule.verdict for rule in proof.rules if not rule.safety} == {"proved"}


# Mending


BOX = """
end W entry; end X Y exit; section app main branch
track W app; track main X; track branch Y
lever 2 kind signal; lever 3 kind spare; lever 5 kind points
points P tip app normal main reversed branch by 5
signal H from app to P by 2
"""


def cures_of(text):
    mended = blocksim.mend(blocksim.loads(text))
    assert mended.proof.verdict == "proved"
    return [line for cause in mended.causes for cure in cause.cures for line in cure.added]


def test_mend_offers_a_box_without_track_circuits_the_plain_lock():
    assert cures_of(BOX + "rule book mechanical") == ["lock 2 reversed holds 5"]


def test_mend_offers_such_a_box_the_rule_book_and_no_track_circuit():
    cures = cures_of(BOX + "lock 2 holds 5; rule book put back")
    assert any(cure.startswith("assume") for cure in cures)
    assert not any("occupied" in cure or " 3 " in cure for cure in cures if cure.startswith("lock"))
