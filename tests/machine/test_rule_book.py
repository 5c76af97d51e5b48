"""The usual rule book: each rule follows from the track, keeps some hazard, and forbids no more than it says."""

import pytest
from support import STATIONS, changed, library, refuted, run

import blocksim

FORK = """
end West entry; end X Y exit
section approach main branch
track West approach; track main X; track branch Y
points P tip approach normal main reversed branch
signal A from approach to P
lock A reversed holds P
"""
LINE = """
end West East; section w1 w2 s1 s2 e2 e1; track West w1 w2 s1 s2 e2 e1 East
signal A from w1 to w2 replaced by train; signal B from s1 to s2 replaced by train
signal F from e1 to e2 replaced by train; signal G from s2 to s1 replaced by train
lock A reversed excludes F, G; lock B reversed excludes F, G
"""
GROUP = """
end A B entry; end X exit; section a b x; track A a; track B b; track x X
points P tip x normal a reversed b
signal G from a to P, b to P replaced by train
lock G reversed holds P
"""


def hazards_open(text):
    return {
        hazard.hazard
        for hazard in blocksim.prove(blocksim.loads(text), explore=0, quick=True).hazards
        if hazard.verdict == "refuted"
    }


@pytest.mark.parametrize(
    ("text", "rules", "hazard"),
    [
        (FORK, "put back, points, clear line", "collision"),
        (FORK, "clear line, points, put back", "collision"),
        (FORK, "clear line, put back, points", "points"),
        (LINE, "clear line, single line", "head-on"),
        (GROUP, "clear line, points, group signals", "points"),
    ],
)
def test_the_last_rule_is_what_keeps_a_hazard(text, rules, hazard):
    assert hazards_open(f"{text}rule book {rules}") == hazards_open(f"{text}rule book usual") == set()
    assert hazard in hazards_open(f"{text}rule book {rules.rpartition(',')[0]}")


def test_the_rule_about_keys_does_what_the_typed_one_did():
    text = (STATIONS / "boda-93.boda").read_text(encoding="utf-8")
    typed = next(a for a in library("boda-93").assumptions if "let go" in a.title)
    without = changed(text, f'assume "{typed.title}":\n  crank S, crank A only when', 'possible "held": A.m1 free or')
    assert refuted(without)
    assert refuted(without + "rule book keys") == []


def test_it_does_not_hold_points_before_a_train():
    longer = changed(FORK, "from approach to P", "from outer to approach").replace(
        "West approach", "West outer approach"
    )
    assert hazards_open(longer + "section outer\nrule book usual") >= {"points"}


def test_a_following_train_and_another_track_are_not_barred():
    two = blocksim.loads(FORK + "rule book usual")
    first = "enter West; reverse A; run approach to main; restore A; enter West"
    blocksim.simulate(two, f"{first}; expect refused reverse A; reverse P; reverse A; run approach to branch")
    line = blocksim.loads(LINE + "rule book usual")
    following = "enter West; reverse A; reverse B; run w1 to s2; restore A; enter West; reverse A; run w1 to s1"
    assert blocksim.simulate(line, following).why("enter East")[0].kind == "assumption"


def test_verdicts_spell_out_each_rule_that_they_rest_on(tmp_path):
    (tmp_path / "fork.boda").write_text(FORK + "rule book usual")
    output = run("prove", tmp_path / "fork.boda").stdout
    assert '"a signal is cleared only for a clear line"\n' in output
    assert "reverse A only when not A obstructed" in output
    assert "move P only when P empty" in output


def test_it_reads_back_and_serves_only_its_own_placed_station():
    station = blocksim.loads(
        f"define station Fork {{ {FORK} rule book usual }}\nplace One is Fork\n{GROUP.replace('X', 'Z')}"
    )
    assert {assumption.steps[0].part.partition(".")[0] for assumption in station.assumptions} == {"One"}
    assert blocksim.loads(blocksim.dumps(station)) == station


def test_an_aspect_keeps_its_name():
    station = blocksim.loads('lever k; signal A shows Opposed when k; possible "p": A opposed')
    assert blocksim.simulate(station, "reverse k").holds("A opposed")


def test_the_country_station_has_no_assumption_of_its_own():
    assert "assume" not in (STATIONS / "country-station.boda").read_text(encoding="utf-8")
    assert refuted(library("country-station"), assumptions=False)
