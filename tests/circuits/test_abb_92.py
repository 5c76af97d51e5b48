"""Boda's closing problem. The expected values were found by solving Kirchhoff's equations in every state."""

import pytest
from support import CASES, reachable, run, run_json

import blocksim
from blocksim.machine.compile import compile_station

TWO_WIRE = ["S.m1 A.m1", "S.m1 S.m2 A.m1 A.m2", "B.m A.m2", "S.m2 A.m2"]
EXPECTED = {
    "boda-92-two-wire": (TWO_WIRE, 226),
    "boda-92-one-wire": ([*TWO_WIRE[:3], "S.m2 A.m2 B.n"], 444),
    "boda-92b-one-wire": (["S.m1 A.m1", "S.m1 S.r2 A.m1 A.r1", "B.m A.r2", "S.r1 A.r1"], 264),
}
FLAWED = CASES / "boda-92-one-wire.boda"


@pytest.mark.parametrize("name", EXPECTED)
def test_each_key_feeds_the_expected_coils(name):
    simulation = blocksim.simulate(blocksim.load(CASES / f"{name}.boda"))
    fed = [set(simulation.do(f"block {key}")[1].coils) for key in ("S.T1", "A.T", "B.T", "S.T2")]
    assert fed == [set(coils.split()) for coils in EXPECTED[name][0]]


@pytest.mark.parametrize("name", EXPECTED)
def test_number_of_reachable_states(name):
    states, _ = reachable(compile_station(blocksim.load(CASES / f"{name}.boda")))
    assert len(states) == EXPECTED[name][1]


@pytest.mark.parametrize("name", ["boda-92-two-wire", "boda-92b-one-wire"])
def test_the_sound_circuits_check_replay_and_prove(name):
    file = CASES / f"{name}.boda"
    assert run_json("check", file) == (0, {"findings": []})
    assert run("replay", file, CASES / "recall.ops").exit_code == 0
    status, proof = run_json("prove", file)
    assert (status, [rule["verdict"] for rule in proof["rules"]]) == (0, ["proved"] * 3)
    assert proof["rules"][2]["trace"] == ["press S.T1", "crank S"]


def test_check_finds_the_split_from_the_wiring_alone():
    status, output = run_json("check", FLAWED)
    (finding,) = output["findings"]
    assert (status, finding["kind"], finding["severity"], finding["parts"]) == (1, "stray-current", "error", ["B.n"])
    assert "L2 L3 (B.u) B.n E" in finding["details"][0]


def test_on_one_wire_only_the_last_line_of_the_recall_fails():
    result = run("replay", FLAWED, CASES / "recall.ops")
    assert result.exit_code == 1
    assert result.stdout.endswith("recall.ops:19: expected B.n blocked, but field B.n is free\n")


def test_the_refutation_has_seven_steps_and_replays(tmp_path):
    status, proof = run_json("prove", FLAWED, "--trace", tmp_path / "flaw.ops")
    assert (status, [rule["verdict"] for rule in proof["rules"]]) == (1, ["refuted", "proved", "proved"])
    assert len(proof["rules"][0]["trace"]) == 7
    status, replay = run_json("replay", FLAWED, tmp_path / "flaw.ops")
    assert (status, replay["broken"]) == (0, ["B's signal is freed by mistake"])


def test_the_demonstration_shows_the_flaw_and_the_cure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("demo")
    flaw, cure = result.stdout.split("His cure")
    assert result.exit_code == 0
    assert "stray-current" in flaw
    assert "refuted" in flaw
    assert "3 rules: 3 proved" in cure
