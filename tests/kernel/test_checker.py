"""The checker against brute force, on cubes of gates such as the prover proposes, and on damaged sets of them."""

from random import Random

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.random_layouts import random_layout

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.kernel.solver import Solver
from blocksim.machine.compile import compile_station
from blocksim.search.guess_filter import worth_sifting
from blocksim.search.locking_guesses import candidates
from blocksim.search.prover import Prover
from blocksim.search.ways import Ways


def is_inductive(machine, cubes):
    """One plain question for each action, with nothing left out."""
    logic, solver = machine.logic, Solver(machine.logic)
    solver.forbid(cubes)
    broken = logic.any(map(logic.all, cubes))
    return not any(solver.can_hold([a.guard, logic.substitute(broken, machine.updates(a))]) for a in machine.actions)


@pytest.mark.parametrize("far", [0, 15])
@given(st.integers(0, 2**32))
def test_the_checker_accepts_just_what_is_inductive(far, seed):
    random = Random(seed)
    machine = compile_station(blocksim.loads(random_layout(random).text()))
    prover = Prover(machine, Clock())
    prover.find_invariant()
    guesses = worth_sifting(machine, candidates(machine, Ways(machine, Clock()), True), set())
    assume(guesses)
    cubes = [cube for cube in prover.invariant if random.random() > 0.02] + random.sample(guesses, random.randint(0, 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("blocksim.kernel.checker.FAR", far)
        try:
            Checker(machine).accept(cubes)
            accepted = True
        except NotInvariant:
            accepted = False
    assert accepted == is_inductive(machine, cubes)
