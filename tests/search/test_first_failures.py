"""What the prover does once a station is refuted, and block instruments with no locks between their keys."""

import time

import pytest
from support import CASES, changed, library

import blocksim
from blocksim.machine.compile import compile_station
from blocksim.search.agenda import NOT_PURSUED
from blocksim.search.scout import Scout

pytestmark = pytest.mark.without_reliance

LINDENAU = (CASES / "instruments/lindenau.boda").read_text(encoding="utf-8")
FREE_KEYS = "".join(line for line in LINDENAU.splitlines(keepends=True) if "lock one of" not in line)
W4_UNWATCHED = changed(FREE_KEYS, next(line for line in FREE_KEYS.splitlines() if "only when W4 empty" in line))


def test_block_instruments_are_proved_without_locks_between_their_keys():
    station = blocksim.loads(FREE_KEYS)
    proof = blocksim.prove(station, quick=True, explore=0)
    assert proof.verdict == "proved" and blocksim.verify(station, proof.certificate) == []


def test_a_flaw_far_from_rest_among_many_keys_is_found_and_no_hazard_is_left_undecided():
    proof = blocksim.prove(blocksim.loads(W4_UNWATCHED), explore=0)
    assert [rule.name for rule in proof.rules if rule.verdict == "refuted"] == ["the overlap of route a1 is kept free"]
    assert "undecided" not in {hazard.verdict for hazard in proof.hazards}


@pytest.mark.forks
def test_the_scout_finds_that_flaw_with_no_invariant(monkeypatch):
    monkeypatch.setattr("blocksim.base.cores.count", lambda: 2)
    machine = compile_station(blocksim.loads(W4_UNWATCHED))
    scout = Scout(machine, machine.rules)
    with scout.at_work():
        deadline = time.monotonic() + 120
        while not scout.found() and time.monotonic() < deadline:
            time.sleep(0.02)
        assert scout.found().name == "the overlap of route a1 is kept free"


def test_a_rule_that_is_not_pursued_is_undecided_and_is_decided_on_request(monkeypatch):
    for budget in ("MODEST_MACHINE", "SMALL_MACHINE", "LARGE_MACHINE"):
        monkeypatch.setattr(f"blocksim.search.budgets.{budget}", 0)
    station = library("flawed/junction-route-holding")
    brief, pursued = (blocksim.prove(station, quick=True, explore=0, pursue=pursue) for pursue in (False, True))
    left = {rule.name for rule in brief.rules if rule.verdict == "undecided"}
    assert left and {brief[name].reason for name in left} == {NOT_PURSUED}
    assert all(rule.verdict != "undecided" for rule in pursued.rules)
    assert all(rule.verdict == pursued[rule.name].verdict for rule in brief.rules if rule.name not in left)
