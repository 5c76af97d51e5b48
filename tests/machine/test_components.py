"""Each variable and each action belongs to one part of the machine."""

import pytest
from support import CASES, STATIONS

import blocksim
from blocksim.machine.compile import compile_station
from blocksim.machine.faults.catalogue import catalogue
from blocksim.station.hazards import HAZARDS

FILES = [
    STATIONS / "country-station.boda",
    STATIONS / "boda-93-train.boda",
    STATIONS / "accidents" / "moreton-on-lugg-2010-cured.boda",
    STATIONS / "accidents" / "waterloo-2017-cured.boda",
    CASES / "track" / "oval.boda",
    CASES / "verdicts" / "chatter-signals.boda",
]


@pytest.fixture(scope="module", params=FILES, ids=lambda file: file.stem)
def machine(request):
    station = blocksim.load(request.param)
    one_of_each_kind = {fault.kind: fault for fault in catalogue(station)}
    return compile_station(station, faults=one_of_each_kind.values(), required=HAZARDS)


def components(machine, variables):
    return {machine.variables[variable].component for variable in variables}


def test_each_part_indexes_only_what_is_its_own(machine):
    interlocking, railway = machine.interlocking, machine.railway
    assert components(machine, [*railway.train_variables, *railway.under_way.values()]) == {"railway"}
    assert components(machine, machine.monitor.notes) <= {"monitor"}
    assert components(machine, railway.sightings) <= {"railway"}
    assert {move.component for move in interlocking.quick_moves + interlocking.slow_moves} <= {"interlocking"}
    assert {move.component for move in railway.slow_moves} <= {"railway"}
    assert {action.component for action in machine.actions} >= {"interlocking", "railway", "faults"}


def test_the_monitor_bars_no_step_of_the_other_parts(machine):
    for action in machine.actions:
        if action.component != "monitor":
            assert "monitor" not in components(machine, machine.logic.support(action.guard)), action.step


def test_nothing_that_the_monitor_notes_changes_the_other_parts(machine):
    for action in machine.actions:
        for effect in action.effects:
            changed = {abs(literal) for literal in effect.makes} - {machine.railway.work_begun}
            if components(machine, changed) - {"monitor"}:
                assert action.component != "monitor", action.step
                assert "monitor" not in components(machine, machine.logic.support(effect.when)), action.step
