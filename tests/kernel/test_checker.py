"""The checkers against brute force, on cubes of gates such as the prover proposes, and on damaged sets of them."""

from functools import partial
from random import Random

import pytest
from support import LONG
from support.random_layouts import random_layout

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.plain_checker import Invariant, NotInvariant
from blocksim.kernel.solver import Solver
from blocksim.machine.compile import compile_station
from blocksim.search.guesses.locking import guesses
from blocksim.search.invariants.houdini import worth_trying
from blocksim.search.locked_movements import LockedMovements
from blocksim.search.prover import Prover


def is_inductive(machine, cubes):
    """One plain question for each action, with nothing left out."""
    logic, solver = machine.logic, Solver(machine.logic)
    solver.forbid(cubes)
    broken = logic.any(map(logic.all, cubes))
    return not any(solver.can_hold([a.guard, logic.substitute(broken, machine.updates(a))]) for a in machine.actions)


def damaged_invariant(machine, random):
    """The prover's first invariant, with a few cubes dropped and perhaps a wild guess added."""
    prover = Prover(machine, Clock())
    prover.find_invariant()
    wild = worth_trying(machine, guesses(machine, LockedMovements(machine, Clock()), True), set())
    kept = [cube for cube in prover.invariant if random.random() > 0.02]
    return kept + random.sample(wild, min(len(wild), random.randint(0, 1)))


def accepts(check, cubes):
    try:
        check(cubes)
    except NotInvariant:
        return False
    return True


@pytest.mark.parametrize("examples", [20, pytest.param(100, marks=LONG)])
@pytest.mark.parametrize("far", [0, 15])
def test_both_checkers_accept_just_what_is_inductive(far, examples, monkeypatch):
    monkeypatch.setattr("blocksim.kernel.fast_checker.FAR", far)
    outcomes = set()
    for seed in range(examples):
        random = Random(seed)
        machine = compile_station(blocksim.loads(random_layout(random).text()))
        cubes = damaged_invariant(machine, random)
        expected = is_inductive(machine, cubes)
        assert accepts(FastChecker(machine).accept, cubes) == expected, seed
        assert accepts(partial(Invariant, machine), cubes) == expected, seed
        outcomes.add(expected)
    assert outcomes == {True, False}
