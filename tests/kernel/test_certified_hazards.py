"""A certificate covers each hazard that is called proved, and no change to it gets an open one listed."""

import json
import subprocess
import sys
from functools import cache
from random import Random

import pytest
from reference.text import text
from support import CASES, LONG, STATIONS, run, run_json
from support.fuzzing import mutants, result_or_error
from support.random_hazards import random_station

import blocksim
from blocksim.kernel.certificate import read_certificate
from blocksim.kernel.verification import verify_certificate
from blocksim.station.hazards import ON_REQUEST

pytestmark = pytest.mark.without_reliance

HAZARD_CASES = CASES / "hazards"
QUICK = [
    *(HAZARD_CASES / f"{name}.boda" for name in ("approach", "approach-sound", "flank", "flank-sound", "long-train")),
    STATIONS / "junction.boda",
    STATIONS / "boda-92b.boda",
]
SOUND = [path for name, path in blocksim.library().items() if "flawed" not in name and path not in QUICK]


def with_verdict(proof, verdict):
    return [entry.hazard for entry in proof.hazards if entry.verdict == verdict and entry.hazard != "usable"]


def verified(station, content):
    return verify_certificate(station, read_certificate(json.dumps(content), "proof"))


@cache
def certified(name):
    station = blocksim.load(HAZARD_CASES / f"{name}.boda")
    proof = blocksim.prove(station, explore=0)
    return station, proof, json.loads(proof.certificate)


@pytest.mark.parametrize(
    "file", [*QUICK, *(pytest.param(path, marks=LONG) for path in SOUND)], ids=lambda path: path.stem
)
def test_verify_lists_just_the_hazards_that_prove_calls_proved(file, tmp_path):
    _, told = run_json("prove", file, "--explore", 0, "--certificate", tmp_path / "proof")
    status, found = run_json("verify", file, tmp_path / "proof")
    proved = [entry["hazard"] for entry in told["hazards"] if entry["verdict"] == "proved"]
    assert (status, found["hazards"]) == (0, [hazard for hazard in proved if hazard != "usable"])
    assert not set(found["hazards"]) & set(found["uncovered_hazards"])


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 300), marks=LONG)], ids=["few", "many"])
def test_on_random_stations_too_with_any_options(seeds):
    certificates = 0
    for seed in seeds:
        random = Random(seed)
        station = blocksim.loads(text(random_station(random)))
        require = random.sample(ON_REQUEST, random.randrange(3))
        proof = blocksim.prove(station, explore=0, require=require, quick=random.random() < 0.3)
        if proof.certificate:
            certificates += 1
            found = verified(station, json.loads(proof.certificate))
            assert (found.objections, found.hazards) == ([], with_verdict(proof, "proved")), seed
    assert certificates


def test_the_text_names_what_is_excluded_and_what_is_not(tmp_path):
    run("prove", HAZARD_CASES / "approach.boda", "--certificate", tmp_path / "proof")
    excluded, left_out = run("verify", HAZARD_CASES / "approach.boda", tmp_path / "proof").output.splitlines()[1:3]
    assert "long-train" in excluded and "approach" not in excluded
    assert "approach" in left_out and "long-train" not in left_out


def test_without_its_further_parts_it_proves_only_what_is_required():
    station, proof, content = certified("approach-sound")
    assert {"approach", "long-train"} <= set(with_verdict(proof, "proved"))
    found = verified(station, {**content, "further": []})
    assert found.objections == [] and not set(found.hazards) & set(ON_REQUEST)


@pytest.mark.parametrize("hazard", ["approach", "flank", "long-train"])
def test_an_open_hazard_is_not_listed_whatever_the_further_parts_say(hazard):
    station, proof, content = certified(hazard)
    assert hazard in with_verdict(proof, "refuted")
    borrowed = certified(f"{hazard}-sound")[2]["further"]
    empty = {"variables": [], "gates": [], "clauses": [], "witnesses": {}}
    for further in (
        [],
        borrowed,
        [{**part, "witnesses": {}} for part in content["further"]],
        [{**part, "required": []} for part in content["further"]],
        [{**empty, "required": [hazard]}],
        [{**empty, "required": list(ON_REQUEST)}, {**empty, "required": ["long-train"]}],
    ):
        assert hazard not in verified(station, {**content, "further": further}).hazards


def test_long_trains_are_let_off_a_hazard_only_if_short_ones_are_seen_to_bring_it_about():
    station, proof, content = certified("approach")
    assert "long-train" in verified(station, content).hazards
    for damage in (lambda trace: [], lambda trace: trace[1:], lambda trace: [*trace, "reverse nothing"]):
        further = [
            {**part, "witnesses": {name: damage(trace) for name, trace in part["witnesses"].items()}}
            for part in content["further"]
        ]
        assert "long-train" not in verified(station, {**content, "further": further}).hazards


def test_a_false_clause_in_a_further_part_rejects_the_certificate():
    station, _, content = certified("approach-sound")
    further = [{**part, "clauses": [*part["clauses"], [-1]]} for part in content["further"]]
    found = verified(station, {**content, "further": further})
    assert "no invariant" in found.objections[0] and found.hazards == []


@pytest.mark.parametrize("quick", [False, True])
def test_required_long_trains_are_not_excluded_if_they_bring_about_a_hazard_that_is_not_required(quick, tmp_path):
    file = CASES / "verdicts" / "long-train-by-approach.boda"
    station = blocksim.load(file)
    proof = blocksim.prove(station, explore=0, require=["long-train"], quick=quick)
    assert proof.verdict == "proved" and "long-train" in with_verdict(proof, "refuted")
    content = json.loads(proof.certificate)
    for changes in ({}, {"further": []}, {"further": [], "version": 2}, {"further": [], "version": 1}):
        (tmp_path / "proof").write_text(json.dumps({**content, **changes}))
        status, found = run_json("verify", file, tmp_path / "proof")
        assert status == 0 and "long-train" not in found["hazards"] and "long-train" in found["uncovered_hazards"]
    assert "does not exclude long-train" in run("verify", file, tmp_path / "proof").output


@pytest.mark.parametrize("count", [150, pytest.param(3000, marks=LONG)])
def test_a_mutilated_certificate_gives_an_error_or_no_more_than_the_truth(count):
    station, proof, content = certified("approach")
    words = ["null", "true", "[]", "{}", '"further"', '"required"', '"long-train"', '"approach"', "-0", "1e3"]
    for damaged in mutants([proof.certificate, json.dumps(content, indent=1)], count, seed=count, words=words):
        found = result_or_error(lambda given: verify_certificate(station, read_certificate(given, "proof")), damaged)
        if not isinstance(found, blocksim.InputError):
            assert set(found.hazards) <= set(with_verdict(proof, "proved"))


@pytest.mark.parametrize("junk", [None, True, -1, 2**70, 1.5, "x", [], [[]], [None], [{}], {}, {"x": None}, ["x"]])
def test_no_value_under_any_key_gives_a_traceback(junk):
    station, proof, content = certified("approach")
    damaged = [{**content, key: junk} for key in content]
    damaged += [{**content, "further": [{**content["further"][0], key: junk}]} for key in content["further"][0]]
    for each in damaged:
        found = result_or_error(lambda given: verified(station, given), each)
        assert isinstance(found, blocksim.InputError) or set(found.hazards) <= set(with_verdict(proof, "proved"))


@pytest.mark.parametrize("file", [STATIONS / "junction.boda", CASES / "boda-92b-formulas.boda"], ids=lambda p: p.stem)
def test_verify_loads_nothing_of_the_search_or_the_designer(file, tmp_path):
    assert run("prove", file, "--explore", 0, "--certificate", tmp_path / "proof").exit_code == 0
    command = [sys.executable, "-v", "-m", "blocksim", "verify", file, tmp_path / "proof"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0 and "import 'blocksim.kernel.plain_checker'" in finished.stderr
    for module in ("search", "design", "kernel.fast_checker"):
        assert f"import 'blocksim.{module}" not in finished.stderr
