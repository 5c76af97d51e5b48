"""The search for sequences by a solver, alone."""

from shapes import FAMILIES

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.machine.compile import compile_station
from blocksim.search.budgets import Budget
from blocksim.search.sequences.sat_planning import SatPlanner


def found_in(text, passes):
    machine = compile_station(station := blocksim.loads(text))
    search = SatPlanner(machine, [], Clock())
    found = dict(
        search.sequences([rule for rule in machine.rules if rule.safety], Budget(passes=passes, spells=100, size=10**6))
    )
    for rule, actions in found.items():
        state = frozenset()
        for action in actions:
            assert machine.logic.holds(action.guard, state)
            state = machine.after(action, state)
        assert machine.logic.holds(rule.goal, state)
    return {rule.name for rule in found}, station


def test_a_few_passes_find_all_that_one_flaw_breaks():
    text = "\n".join(row for row in FAMILIES["throats-route-levers"](2).split("\n") if "lock r0_0_1 needs" not in row)
    found, station = found_in(text, 4)
    assert found
    assert found == {r.name for r in blocksim.prove(station, explore=0).rules if r.safety and r.verdict == "refuted"}


def test_in_a_sound_station_it_finds_nothing():
    assert found_in(FAMILIES["throats-route-levers"](2), 2)[0] == set()
