"""Looks for any failure of the whole machine on a spare core, while the prover is still at its first invariant.

It is planning with the SAT solver, with no knowledge of the station. Nobody waits for it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from blocksim.base import cores
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.search import budgets
from blocksim.search.first_failures import first_breach
from blocksim.search.rechecking import verdict_by_sequence
from blocksim.search.sequences.sat_planning import SatPlanner
from blocksim.search.traces import Shortener


class Scout:
    """One such search. It begins with `at_work`, and never if there is no core to spare."""

    def __init__(self, machine: Machine, rules: list[Rule]) -> None:
        self._machine = machine
        self._rules = [rule for rule in rules if rule.safety]
        self._job: cores.Background[Verdict | None] | None = None

    @contextmanager
    def at_work(self) -> Iterator[None]:
        is_worth_it = self._rules and len(self._machine.variables) > budgets.SMALL_MACHINE
        if not is_worth_it:
            yield
            return
        with cores.in_background(self._search) as self._job:
            yield

    def found(self) -> Verdict | None:
        """Returns the refutation, if there is one by now. The kernel has replayed it."""
        return self._job.result() if self._job else None

    def call_off(self) -> None:
        """Frees the core."""
        if self._job:
            self._job.end()

    def _search(self) -> Verdict | None:
        machine, clock = self._machine, Clock()
        planner = SatPlanner(machine, [], clock)
        for rule, actions in planner.sequences(self._rules, budgets.SCOUTING):
            if breach := first_breach(machine, self._rules, actions):
                rule, actions = next(iter(breach.goals.items()))
            steps = [action.step for action in Shortener(machine, clock).shorten(rule.goal, actions)]
            return verdict_by_sequence(machine, rule, steps)
        return None
