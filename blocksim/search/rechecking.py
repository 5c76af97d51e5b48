"""Has the kernel decide rules by an invariant or a sequence that is already at hand, with no search.

A review and a table of faults ask about many machines that differ little. What served one mostly serves the next.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from blocksim.base.time_limit import Clock
from blocksim.kernel.clauses import Clauses, as_cubes
from blocksim.kernel.growing_invariant import GrowingInvariant
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.plain_checker import NotInvariant
from blocksim.kernel.replay import NotReached
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Case, Machine, Rule
from blocksim.station.steps import Step


@dataclass(frozen=True)
class _NoInvariant:
    """Stands in for an invariant where the kernel is only to replay a sequence. It excludes nothing."""

    machine: Machine
    cubes: Sequence[Collection[int]] = ()

    def excludes(self, goal: int) -> bool:
        return False


def can_be_met(name: str, goal: int) -> Rule:
    """Returns a rule that is proved if the goal can be reached, and refuted if it cannot."""
    return Rule(name, group="", safety=False, cases=[Case(goal)], goal=goal)


def carried_over(machine: Machine, clauses: Clauses) -> list[list[int]]:
    """Returns the invariant of a similar machine as cubes of this one, or none if this one lacks a variable of it."""
    try:
        return as_cubes(machine, clauses)
    except KeyError:
        return []


def checked(machine: Machine, cubes: Iterable[Iterable[int]], clock: Clock) -> GrowingInvariant | None:
    """Returns the cubes as an invariant that the kernel has accepted, or None if it rejects them."""
    invariant = GrowingInvariant(machine, clock.watch)
    try:
        invariant.strengthen(list(map(tuple, cubes)), goals=[])
    except NotInvariant:
        return None
    return invariant


def are_out_of_reach(invariant: GrowingInvariant | None, rules: list[Rule]) -> bool:
    """Returns whether the kernel finds that the invariant excludes the goals of all the rules."""
    return invariant is not None and all(map(Ledger(invariant, rules).exclude, rules))


def replaying_ledger(machine: Machine, rules: list[Rule]) -> Ledger:
    """Returns a ledger that can decide rules by sequences alone."""
    return Ledger(_NoInvariant(machine), rules)


def verdict_by_sequence(machine: Machine, rule: Rule, steps: Sequence[Step]) -> Verdict | None:
    """Returns the kernel's verdict on a rule if the steps lead from rest to its goal, and otherwise None."""
    ledger = replaying_ledger(machine, [rule])
    try:
        ledger.confirm(rule, steps)
    except NotReached:
        return None
    return ledger.verdicts[rule]
