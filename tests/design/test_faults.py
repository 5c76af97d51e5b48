import csv
import io

import openpyxl
import pytest
from support import CASES, LONG, STATIONS, library, reachable, run, run_json

import blocksim
from blocksim.design.faults.analysis import Analysis
from blocksim.design.faults.workings import sticking, working_operations, workings
from blocksim.machine.compile import compile_station
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.station.steps import Step

pytestmark = pytest.mark.forks

CURE = CASES / "boda-92b-one-wire.boda"


def effects(file, *options):
    status, output = run_json("faults", file, *options)
    return status, {fault["name"]: fault for fault in output["faults"]}


def test_crossing_l2_with_l3_brings_bodas_flaw_back():
    status, faults = effects(CURE)
    crossed = faults["crossed L2 L3"]
    assert (status, crossed["kind"], crossed["parts"], crossed["effect"]) == (1, "crossed", ["L2", "L3"], "unsafe")
    assert crossed["rule"] == "B's signal is freed by mistake"
    earthed = [(fault["parts"], fault["effect"]) for fault in faults.values() if fault["kind"] == "earth"]
    assert earthed == [([line], "blocking") for line in ("L1", "L2", "L3")]
    assert effects(CURE, "--kinds", "earth")[0] == 0


def by_enumeration(station, fault):
    def working(machine):
        stuck = [there for there in sticking(machine) if any(there in state for state in reachable(machine)[0])]
        rules = workings(machine, machine.logic.all(stuck))
        return {*working_operations(machine), *(reachable(machine, rules=rules)[1] & {rule.name for rule in rules})}

    machine = compile_station(station, faults=[fault])
    if reachable(machine)[1] & {rule.name for rule in machine.rules if rule.safety}:
        return "unsafe"
    whole = working(compile_station(station)) <= working(compile_station(station, faults=[fault], standing=True))
    return "hidden" if whole else "blocking"


@LONG
@pytest.mark.parametrize("name", ["boda-92", "boda-92b", "blazek", "zuleger-one-lever", "relay-route"])
def test_every_effect_equals_the_enumerations_and_every_unsafe_sequence_replays(name):
    station = library(name)
    outcomes = list(Analysis(station).outcomes([(fault,) for fault in catalogue(station)]))
    assert {"unsafe", "hidden"} <= {outcome.effect for outcome in outcomes}
    for outcome in outcomes:
        assert outcome.effect == by_enumeration(station, *outcome.faults), outcome
        if outcome.effect == "unsafe":
            assert f"inject {outcome.faults[0]}" in outcome.trace
            blocksim.simulate(station, [*outcome.trace, f'expect broken "{outcome.rule}"'])


def test_the_library_has_every_kind_of_fault():
    names = ("boda-94-train", "relay-route", "level-crossing", "absolute-block")
    stations = [*map(library, names), library("accidents/waterloo-2017-cured")]
    assert {fault.kind for station in stations for fault in catalogue(station)} == set(KINDS)


@pytest.mark.parametrize(
    ("name", "lamps"),
    [
        ("zuleger-apart", ["Main.white", "Distant.white", "Cabin.white", "Cabin.distant"]),
        ("zuleger-one-mast", ["Mast.white", "Mast.distant", "Cabin.white", "Cabin.distant"]),
    ],
)
def test_a_failed_white_lamp_never_leaves_a_less_restrictive_aspect(name, lamps):
    station = library(name)
    for lamp in lamps:
        machine = compile_station(station, faults=[Fault("burnt", (lamp,))])
        states, met = reachable(machine)
        assert not met & {rule.name for rule in machine.rules if rule.safety}
        (inject,) = machine.steps[Step("inject", f"burnt {lamp}")]
        simulation = blocksim.Simulation(station)
        simulation.why(str(inject.step))
        for state in (state for state in states if machine.logic.holds(inject.guard, state)):
            simulation._engine.state = set(state)
            before = {signal: simulation.state(signal) for signal in "HV"}
            simulation.do(str(inject.step))
            assert all(simulation.state(signal) in (was, "stop", "caution") for signal, was in before.items())


def test_a_track_circuit_that_drops_out_frees_the_route_only_without_the_passage_sequence():
    flawed = CASES / "relay-route-no-sequence.boda"
    assert run("prove", flawed).exit_code == 0
    assert effects(STATIONS / "relay-route.boda", "--kinds", "dropout")[0] == 0
    fault = effects(flawed, "--kinds", "dropout")[1]["dropout Box.T1"]
    assert (fault["effect"], fault["trace"].count("disturb Box.T1")) == ("unsafe", 1)
    assert run("replay", flawed, STATIONS / "relay-route.ops").exit_code == 1


def test_a_rail_contact_that_fires_frees_the_line_too_early():
    faults = effects(STATIONS / "line-two-wire-series.boda", "--kinds", "fires")[1]
    assert faults["fires Kup"]["rule"] == "no two trains meet in up1"


def test_pairs_begin_with_a_hidden_fault(tmp_path):
    (tmp_path / "s.boda").write_text('lever a b\nlock a excludes b\nlock b excludes a\nnever "both": a and b')
    status, output = run_json("faults", tmp_path / "s.boda", "--pairs")
    assert [fault["effect"] for fault in output["faults"]] == ["hidden", "hidden"]
    assert (status, [pair["effect"] for pair in output["pairs"]]) == (1, ["unsafe"])


def test_lines_cross_only_where_they_run_together(tmp_path):
    assert list(effects(CURE, "--kinds", "crossed", "--together", "L3,L1")[1]) == ["crossed L1 L3"]
    (tmp_path / "s.boda").write_text(CURE.read_text() + "cable L1 L2\n")
    assert list(effects(tmp_path / "s.boda", "--kinds", "crossed")[1]) == ["crossed L1 L2"]
    assert [run("faults", CURE, *wrong).exit_code for wrong in (["--kinds", "eart"], ["--together", "L9"])] == [2, 2]


def test_a_station_that_is_refuted_anyway_is_said_to_be():
    status, output = run_json("faults", CASES / "boda-92-one-wire.boda", "--kinds", "earth")
    assert (status, output["refuted_without_fault"]) == (1, ["B's signal is freed by mistake"])


def test_no_time_leaves_the_faults_undecided():
    status, faults = effects(CURE, "--timeout", 0)
    assert (status, {fault["effect"] for fault in faults.values()}) == (3, {"undecided"})


def test_the_table_and_the_sequences_are_written(tmp_path):
    run("faults", CURE, "--csv", tmp_path / "f.csv", "--xlsx", tmp_path / "f.xlsx", "--traces", tmp_path / "t")
    rows = list(csv.reader(io.StringIO((tmp_path / "f.csv").read_text("utf-8-sig"))))
    assert rows[1][0] == "unsafe"
    assert [[cell or "" for cell in row] for row in openpyxl.load_workbook(tmp_path / "f.xlsx").active.values] == rows
    assert run("replay", CURE, tmp_path / "t" / "crossed-L2-L3.ops").exit_code == 0


def test_a_sequence_injects_mends_and_breaks_a_seal(tmp_path):
    lines = ["inject crossed L3 L2", "mend crossed L2 L3", "inject broken L1", "block S.T1", "expect A.m1 blocked"]
    (tmp_path / "s.ops").write_text("\n".join([*lines, "unseal A.m1", "expect A.m1 free"]))
    result = run("replay", CURE, tmp_path / "s.ops")
    assert (result.exit_code, "SEAL BROKEN: A.m1 is freed by hand" in result.stdout) == (0, True)
    (tmp_path / "s.ops").write_text("inject earth L7")
    assert "s.ops:1:1: error[unknown-name]" in run("replay", CURE, tmp_path / "s.ops").output
