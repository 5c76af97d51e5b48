"""The designs that `new` writes, and proofs that take more than one window."""

import re

import pytest
from support import CASES, LONG, library, refuted, run, run_json

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.design.new_design import starter
from blocksim.machine.compile import compile_station
from blocksim.search.prover import Prover
from blocksim.station.track import Route

pytestmark = [pytest.mark.forks, pytest.mark.without_reliance]


@pytest.mark.parametrize(("tracks", "stations"), [(1, 1), (1, 2), (3, 1), pytest.param(2, 3, marks=LONG)])
def test_a_new_design_is_complete_and_proved(tmp_path, tracks, stations):
    file = tmp_path / "new.boda"
    assert run("new", "--tracks", tracks, "--stations", stations, "-o", file).exit_code == 0
    station = blocksim.load(file)
    assert (len(station.every(Route)), len(station.posts)) == (4 * tracks * stations, 3 * stations)
    assert blocksim.check(station) == []
    assert run("prove", file, "--certificate", tmp_path / "c", "--explore", 0).exit_code == 0
    assert run("verify", file, tmp_path / "c").exit_code == 0


def test_new_keeps_a_file_that_is_there_and_refuses_silly_sizes(tmp_path):
    (tmp_path / "mine.boda").write_text("# mine")
    assert run("new", "-o", tmp_path / "mine.boda").exit_code == 2
    assert (tmp_path / "mine.boda").read_text() == "# mine"
    assert run("new", "-o", tmp_path / "mine.boda", "--force").exit_code == 0
    assert [run("new", "--tracks", tracks).exit_code for tracks in (0, 10**9)] == [2, 2]


@LONG
def test_a_lock_missing_in_the_middle_of_a_line_gives_a_full_sequence():
    head, marker, tail = starter(2, 6).partition("define station Station3")
    text = head + marker + tail.replace("repetition lock on kN1, kN2 until a blocked", "", 1)
    (rule,) = refuted(text)
    assert rule.name == "no two trains meet in up3"
    assert rule.trace.count("enter FromWest") == 2


@LONG
def test_windows_come_from_the_structure_and_not_from_names():
    def windows(text):
        prover = Prover(compile_station(blocksim.loads(text)), Clock())
        return sorted(len(prover.districts.inside(window)) for window in prover.districts.windows())

    text = starter(2, 5)
    renamed = re.sub(r"\bS(\d)\b", lambda match: "ZYXWV"[int(match[1]) - 1] + "dorf", text).replace("Office", "Amt")
    assert windows(renamed) == windows(text)
    assert max(windows(text)) < len(compile_station(blocksim.loads(text)).variables) / 2


def test_an_interrupt_keeps_the_verdicts_reached():
    def interrupt(news):
        if news.startswith("looking for a sequence"):
            raise KeyboardInterrupt

    proof = blocksim.prove(blocksim.loads(starter(3, 1)), progress=interrupt)
    assert {rule.verdict for rule in proof.rules if rule.safety} == {"proved"}
    assert {rule.reason for rule in proof.rules if rule.verdict == "undecided"} == {"the proof was interrupted"}
    assert (proof.verdict, proof.certificate) == ("undecided", None)


def test_pdr_decides_what_the_windows_leave(monkeypatch):
    monkeypatch.setattr("blocksim.search.invariants.windows.find_invariant", lambda *_: [])
    monkeypatch.setattr("blocksim.search.traces.breadth_first", lambda *_: [])
    monkeypatch.setattr("blocksim.search.guesses.locking.guesses", lambda *_, **__: [])
    monkeypatch.setattr("blocksim.search.sequences.planner.Planner._meet", lambda *_: False)
    monkeypatch.setattr("blocksim.search.sequences.regression.Regression._lead", lambda *_: None)
    assert refuted(library("line-two-wire-series")) == []
    assert "no two trains meet in up1" in [rule.name for rule in refuted(library("flawed/line-no-repetition-lock"))]


def test_a_chosen_rule_is_not_passed_off_as_the_whole():
    status, proof = run_json("prove", CASES / "boda-92-one-wire.boda", "--rule", "both hold")
    assert (status, len(proof["rules"])) == (0, 1)
    assert "Only the rules" in proof["gaps"][0]
