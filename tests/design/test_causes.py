"""Causes: first failures, the worst first, each with its line, its sequence and its cure."""

import pytest
from support import CASES, STATIONS, changed, run, run_json

import blocksim
from blocksim.editor.findings import findings
from blocksim.editor.project import Project
from blocksim.editor.texts import real

pytestmark = pytest.mark.without_reliance

MERGING = """end West entry; end North entry; end East exit
section w n main
points P tip main normal w reversed n
track West w; track North n; track main East
signal A from w to P replaced by train
signal B from n to P replaced by train
lock A reversed needs P normal
lock B reversed needs P reversed
lock P occupied holds P
lock P occupied or main occupied holds A normal
lock P occupied or main occupied holds B normal
"""
BLIND_A = changed(MERGING, " or main occupied holds A", " holds A")
BOTH_BLIND = changed(BLIND_A, " or main occupied holds B", " holds B")
MARLCOMBE = (CASES / "frames/marlcombe.boda").read_text(encoding="utf-8")


def causes_of(tmp_path, text, *options):
    file = tmp_path / "station.boda"
    file.write_text(text, encoding="utf-8")
    return run_json("prove", file, "--explore", 0, *options)[1]["causes"]


def counting(causes):
    return [cause for cause in causes if cause["required"]]


@pytest.mark.cures(600)
def test_a_cause_names_the_signal_at_fault_and_the_line_to_change(tmp_path):
    (cause,) = counting(causes_of(tmp_path, BLIND_A))
    assert (cause["message"], cause["parts"]) == ("A can clear while main is occupied", ["A", "main"])
    assert (cause["file"], cause["line"], cause["hazard"]) == (str(tmp_path / "station.boda"), 10, "collision")
    broken = blocksim.simulate(blocksim.loads(BLIND_A), cause["trace"]).log
    assert [bool(event.broken) for event in broken] == [False] * (len(broken) - 1) + [True]


@pytest.mark.cures(600)
def test_two_faults_that_break_one_rule_are_two_causes(tmp_path):
    causes = counting(causes_of(tmp_path, BOTH_BLIND))
    assert sorted((cause["parts"][0], cause["line"], len(cause["cures"])) for cause in causes) == [
        ("A", 10, 1),
        ("B", 11, 1),
    ]


@pytest.mark.cures(600)
def test_the_line_of_a_cause_is_in_the_included_file_that_has_it(tmp_path):
    track, locks = BLIND_A.split("lock A reversed")
    (tmp_path / "locks.boda").write_text("# The locks.\nlock A reversed" + locks)
    (cause,) = counting(causes_of(tmp_path, track + 'include "locks.boda"\n'))
    assert (cause["file"], cause["line"]) == (str(tmp_path / "locks.boda"), 5)


def test_the_worst_cause_comes_first_and_open_hazards_last(tmp_path):
    causes = causes_of(tmp_path, BLIND_A + 'lever j\nnever "pulled": j\n')
    assert [cause["hazard"] for cause in counting(causes)] == ["collision", "stated"]
    assert causes[1]["line"] == 13
    assert causes[2:] and not counting(causes[2:])


def test_a_sound_station_has_a_cause_for_each_open_hazard(tmp_path):
    (tmp_path / "station.boda").write_text(MERGING)
    status, answer = run_json("prove", tmp_path / "station.boda")
    still_open = {entry["hazard"]: entry["trace"] for entry in answer["hazards"] if entry["verdict"] == "refuted"}
    assert status == 0 and "approach" in still_open
    assert {cause["hazard"]: cause["trace"] for cause in answer["causes"]} == still_open
    assert all(cause["parts"] and cause["line"] > 1 for cause in answer["causes"])


@pytest.mark.parametrize("lock", ["lock 3 excludes 11, 16", "lock 6 needs 8, 9", "lock 16 excludes 18"])
def test_without_a_proved_cure_a_lock_is_suggested_that_mends_the_station(tmp_path, lock):
    flawed = changed(MARLCOMBE, lock)
    (cause,) = counting(causes_of(tmp_path, flawed, "--quick"))
    (suggestion,) = cause["suggested"]
    assert not cause["cures"]
    assert blocksim.prove(blocksim.loads(flawed + suggestion["added"][0]), quick=True, explore=0).verdict == "proved"


def test_a_second_fault_is_found_though_the_shortest_way_to_it_leads_through_the_first(tmp_path):
    text = 'lever a b c d\nlock b needs a or c and d\nnever "first": a\nnever "second": b\n'
    first, second = causes_of(tmp_path, text, "--quick")
    assert (first["rules"], second["rules"]) == (["first"], ["second"])
    assert "reverse a" not in second["trace"]


def test_the_first_failure_is_told_before_all_else():
    file = STATIONS / "flawed/country-station-short-bar.boda"
    text = run("prove", file, "--quick").output
    assert text.index("found     10 moves ahead") < text.index("\nrefuted ") < text.index("\ncollision ")
    as_json = run("prove", file, "--quick", "--json")
    assert as_json.stderr.startswith("found") and as_json.stdout.startswith("{")


def test_a_proof_that_runs_out_of_time_says_what_was_slow_and_what_might_help():
    text = " ".join(run("prove", STATIONS / "junction.boda", "--timeout", 0).output.split())
    assert "Give a longer --timeout" in text
    assert "went into reading the station" in text or "No file is written" in text


@pytest.mark.cures(600)
def test_the_editor_marks_the_line_of_a_cause_and_gives_its_sequence_and_cure(tmp_path):
    file = tmp_path / "station.boda"
    file.write_text(BLIND_A)
    *_, last = findings(Project(), real(str(file)))
    ((span, warning, _),) = [own for own in last if own.diagnostic.kind == "refuted"]
    assert (span.line + 1, warning.message) == (10, "A can clear while main is occupied")
    assert "enter West" in warning.details[1] and "main occupied" in " ".join(warning.details[2:])


@pytest.mark.parametrize("typed", ['never "at rest": P normal', 'never "on the way": A clear'])
def test_a_typed_rule_hides_no_fault_of_the_locking(tmp_path, typed):
    causes = counting(causes_of(tmp_path, f"{BLIND_A}{typed}\n", "--quick"))
    assert [cause["hazard"] for cause in causes] == ["collision", "stated"]


def test_a_lock_that_needs_the_wrong_position_is_corrected_and_not_contradicted(tmp_path):
    (cause,) = counting(causes_of(tmp_path, changed(MARLCOMBE, "6 needs 8, 9", "6 needs 8, 9 normal"), "--quick"))[:1]
    (cure,) = cause["suggested"]
    assert "Box.9 normal" in cure["removed"][0] and "Box.9 reversed" in cure["added"][0]
    assert "6 needs 8, 9" in MARLCOMBE.split("\n")[cause["line"] - 1]


def test_no_lock_is_suggested_that_keeps_a_distant_from_ever_clearing(tmp_path):
    causes = causes_of(tmp_path, MARLCOMBE, "--quick", "--require", "approach")
    suggested = [line for cause in causes for cure in cause["suggested"] for line in cure["added"]]
    assert causes and not any(line.startswith("lock Box.1 reversed needs") for line in suggested)
