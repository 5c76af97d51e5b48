"""What each proof rests on, and the track of which it says nothing."""

import pytest
from support import CASES, changed, run, run_json

import blocksim

LINE = """end W entry; end X exit; section a b c; track W a b c X; lever k
signal A from a to b replaced by train; signal B from b to c replaced by train
"""
FIRST = 'assume "first": reverse A only when b empty\n'
SECOND = 'assume "second": reverse B only when c empty\n'


def proof(text, **options):
    return blocksim.prove(blocksim.loads(text), explore=0, **options)


def test_a_hazard_names_just_the_assumptions_that_it_needs():
    found = proof(LINE + FIRST + 'assume "idle": reverse k only when a empty\n' + SECOND + 'never "x": k and not k')
    rests = {hazard.hazard: (hazard.rests_on, hazard.rests_on_exact) for hazard in found.hazards}
    assert rests["collision"] == rests["long-train"] == (("first", "second"), True)
    assert (rests["stated"], found.unneeded) == (((), True), ("idle",))


def test_of_two_assumptions_that_would_do_one_is_needed():
    found = proof(LINE + FIRST + SECOND + changed(SECOND, "second", "again"))
    assert {found.hazards[0].rests_on[1], *found.unneeded} == {"second", "again"}


def test_an_assumption_that_a_lock_makes_good_is_named(tmp_path):
    (tmp_path / "s.boda").write_text(LINE + FIRST + SECOND + "lock c occupied holds B normal")
    assert 'No hazard needs the assumption "second".' in run("prove", tmp_path / "s.boda").stdout
    assert run_json("prove", tmp_path / "s.boda")[1]["unneeded"] == ["second"]


def test_no_assumption_is_called_unneeded_in_an_unsafe_station():
    assert proof(LINE + FIRST).unneeded == ()


def test_a_quick_proof_claims_no_more_than_it_knows():
    found = proof(LINE + FIRST + SECOND + "lock c occupied holds B normal", quick=True)
    assert (found.hazards[0].rests_on, found.hazards[0].rests_on_exact, found.unneeded) == (
        ("first", "second"),
        False,
        (),
    )


def test_an_assumed_rule_is_said_first_with_its_condition():
    lines = run("prove", CASES / "verdicts" / "assumed-rule.boda").stdout.split("\n")
    assert (lines[0], "only when" in lines[2]) == ("collision       proved only by the rule book", True)


FORK = """end W entry; end X exit; buffer Z; section a m s t; track W a; track m X; track s t Z
points P tip a normal m reversed s; signal A from a to P replaced by train; lock A reversed needs P+
lock P occupied holds P; lock P occupied or m occupied holds A normal
"""


@pytest.mark.parametrize(
    ("more", "unreached", "usable"),
    [("", ("s", "t"), "proved"), ("signal S from s to t", ("s", "t", "S"), "not shown")],
)
def test_track_that_the_locking_keeps_trains_from_is_named(more, unreached, usable):
    found = proof(FORK + more)
    assert (found.verdict, found.unreached, found.hazards[8].verdict) == ("proved", unreached, usable)
    assert proof(FORK + more, require=["usable"]).verdict == ("proved" if usable == "proved" else "undecided")


def test_a_barred_entry_is_unreached():
    assert "V" in blocksim.prove(blocksim.load(CASES / "verdicts" / "barred-entry.boda")).unreached


def test_a_step_that_is_never_allowed_is_a_gap():
    found = proof(LINE + FIRST + SECOND + 'assume "x": restore k only when k normal')
    assert (found.hazards[8].verdict, '"restore k"' in found.gaps[0]) == ("not shown", True)
