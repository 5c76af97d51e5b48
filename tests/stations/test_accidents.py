"""Each accident is refuted for the reason that its inquiry found, and its cure is proved."""

import pytest
from support import STATIONS, library, run, run_json

import blocksim

FOLDER = STATIONS / "accidents"

# The hazard, a rule of it that the accident breaks, and the step of the accident that the cure refuses.
ACCIDENTS = {
    "abermule-1921": ("head-on", "no train enters the line of NewtownTablet without it", "reverse Abermule.starter"),
    "hull-paragon-1927": (
        "points",
        "Facing never moves under a train or ahead of an admitted one",
        "reverse Box.crossover",
    ),
    "welwyn-1935": ("collision", "no two trains meet in berth", "reverse Rear.starter"),
    "clapham-1988": ("collision", "no two trains meet in cutting", "advance rear"),
    "moreton-on-lugg-2010": (
        "approach",
        "Crossing stays closed for a train that has seen its signal clear",
        "restore Box.barriers",
    ),
    "waterloo-2017": ("points", "no train runs through Slip lying wrong", "advance platform"),
}
STRAY_WIRES = {"clapham-1988", "waterloo-2017"}

each = pytest.mark.parametrize("name", ACCIDENTS)


def prove(name):
    return run_json("prove", FOLDER / f"{name}.boda", "--quick", "--explore", 0)


def test_every_file_is_tested():
    expected = {name + ending for name in ACCIDENTS for ending in (".boda", ".ops", "-cured.boda")}
    assert {file.name for file in FOLDER.iterdir()} == expected


@each
def test_the_flaw_is_refuted_for_its_hazard(name):
    hazard, rule, _ = ACCIDENTS[name]
    status, proof = prove(name)
    assert status == 1
    assert hazard in {row["hazard"] for row in proof["hazards"] if row["required"] and row["verdict"] == "refuted"}
    refuted = [row for row in proof["rules"] if row["verdict"] == "refuted"]
    assert rule in {row["name"] for row in refuted}
    assert all(row["safety"] for row in refuted)


@each
def test_the_sequence_breaks_the_rule(name):
    sequence = FOLDER / f"{name}.ops"
    assert sequence.read_text(encoding="utf-8").splitlines()[-1].startswith("expect broken")
    result = run("replay", FOLDER / f"{name}.boda", sequence)
    assert result.exit_code == 0
    assert f'BREAKS "{ACCIDENTS[name][1]}"' in result.output


@each
def test_the_cure_is_proved_with_no_further_assumption(name):
    status, proof = prove(f"{name}-cured")
    assert (status, proof["verdict"]) == (0, "proved")
    assert {row["hazard"]: row["verdict"] for row in proof["hazards"]}[ACCIDENTS[name][0]] == "proved"

    def assumptions(file):
        return [line for line in (FOLDER / file).read_text(encoding="utf-8").splitlines() if line.startswith("assume")]

    assert assumptions(f"{name}-cured.boda") == assumptions(f"{name}.boda")


@each
def test_the_cure_stops_the_sequence_before_any_harm(name):
    sequence = FOLDER / f"{name}.ops"
    status, replay = run_json("replay", FOLDER / f"{name}-cured.boda", sequence)
    assert status == 1
    assert not replay["broken"]
    last = replay["steps"][-1]
    assert last["holds"]
    assert sequence.read_text(encoding="utf-8").splitlines()[last["line"] - 1] == ACCIDENTS[name][2]


@each
def test_check_finds_nothing_but_the_flaw(name):
    assert not blocksim.check(library(f"accidents/{name}-cured"))
    allowed = {"shunted"} if name in STRAY_WIRES else set()
    assert {finding.kind for finding in blocksim.check(library(f"accidents/{name}"))} <= allowed
