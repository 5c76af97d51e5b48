"""A time limit ends whatever phase is under way. The phases here never end by themselves, so nothing is timed."""

import threading

import pytest
from support import STATIONS, library, run_json

import blocksim

pytestmark = pytest.mark.forks


def for_ever(*_, **__):
    while True:
        sum(range(100))


@pytest.mark.parametrize("phase", ["language.reader.Outline", "machine.compile.derive_rules"])
def test_before_there_are_rules(phase, monkeypatch, tmp_path):
    monkeypatch.setattr(f"blocksim.{phase}", for_ever)
    status, proof = run_json("prove", STATIONS / "junction.boda", "--timeout", 0.1, "--report", tmp_path / "r.html")
    assert (status, proof["verdict"], proof["rules"]) == (3, "undecided", [])
    assert "before the rules were derived" in proof["gaps"][0]
    assert not (tmp_path / "r.html").exists()


@pytest.mark.parametrize(
    "phase", ["guesses.locking.first_guesses", "invariants.houdini.worth_trying", "traces.breadth_first"]
)
def test_in_a_phase_that_never_looks_at_the_clock(phase, monkeypatch):
    monkeypatch.setattr(f"blocksim.search.{phase}", for_ever)
    proof = blocksim.prove(library("junction"), timeout=0.3)
    assert {rule.reason for rule in proof.rules if rule.verdict == "undecided"} == {"the time limit was reached"}


def test_in_a_thread_of_the_caller(monkeypatch):
    station, found = library("junction"), []
    monkeypatch.setattr("blocksim.machine.compile.derive_rules", for_ever)
    thread = threading.Thread(target=lambda: found.append(blocksim.prove(station, timeout=0).verdict))
    thread.start()
    thread.join()
    assert found == ["undecided"]


def test_a_proof_that_ends_in_time_leaves_no_alarm_behind():
    before = set(threading.enumerate())
    assert blocksim.prove(library("junction"), timeout=3600).verdict == "proved"
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()
