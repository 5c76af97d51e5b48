"""Looks for the first failures: the safety rules that can be broken while no other has been.

The search keeps to sequences that break no rule on their way. So a second fault is found even if the shortest way to
what it breaks leads through the first. It has a fixed amount of work, and finding nothing says nothing.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.replay import REST
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search.budgets import Budget
from blocksim.search.sequences.sat_planning import Harmless, SatPlanner
from blocksim.search.traces import Shortener
from blocksim.station.steps import Step


class FirstBreach(NamedTuple):
    """The first moment in a sequence at which any rule is broken."""

    length: int
    """The number of steps up to then, with the one that does it."""
    goals: dict[Rule, list[Action]]
    """The rules that are broken then, each with the actions that lead to its goal."""


def first_breach(machine: Machine, rules: Collection[Rule], actions: list[Action]) -> FirstBreach | None:
    """Returns where some actions first break any of the safety rules."""
    holds, watched = machine.logic.holds, set(rules)
    by_a_state = [(rule, _broken_by_state(machine, [rule])) for rule in rules]
    state = REST
    goals: dict[Rule, list[Action]] = {}
    for length in range(len(actions) + 1):
        if length:
            action = actions[length - 1]
            happening = (own for own in action.accidents if own.rule in watched and holds(own.when, state))
            goals = {accident.rule: actions[: length - 1] for accident in happening}
            state = machine.after(action, state)
        goals |= {rule: actions[:length] for rule, is_broken in by_a_state if holds(is_broken, state)}
        if goals:
            return FirstBreach(length, goals)
    return None


def actions_of(machine: Machine, steps: Iterable[Step]) -> list[Action]:
    """Returns the actions by which steps are taken from rest. None of them may be refused."""
    actions, state = [], REST
    for step in steps:
        actions.append(next(action for action in machine.steps[step] if machine.logic.holds(action.guard, state)))
        state = machine.after(actions[-1], state)
    return actions


def first_failures(
    machine: Machine,
    in_doubt: list[Rule],
    sought: list[Rule],
    invariant: list[tuple[int, ...]],
    budget: Budget,
    clock: Clock,
) -> Iterator[tuple[Rule, list[Action]]]:
    """Yields some of the `sought` rules, each with a sequence to its goal that breaks none `in_doubt` before it.

    A rule that is broken only at the same moment as one that is not sought is passed over, as it has the same cause.
    """
    logic = machine.logic
    unharmed = -_broken_by_state(machine, in_doubt)
    nothing_known = -_broken_by_state(machine, [rule for rule in in_doubt if rule not in sought])

    def goal_of(rule: Rule) -> int:
        return logic.any(logic.all([case.when, unharmed if case.action else nothing_known]) for case in rule.cases)

    own_of = {replace(rule, goal=goal_of(rule)): rule for rule in sought}
    planner = SatPlanner(machine, invariant, clock, Harmless(frozenset(in_doubt), unharmed))
    shortener = Shortener(machine, clock)
    for rule, actions in planner.sequences(list(own_of), budget):
        for sequence in (shortener.shorten(rule.goal, actions), actions):
            breach = first_breach(machine, in_doubt, sequence)
            if not breach or breach.length == len(sequence) and own_of[rule] in breach.goals:
                yield own_of[rule], sequence
                break


def _broken_by_state(machine: Machine, rules: Iterable[Rule]) -> int:
    """Returns the literal that a state breaks one of the rules by itself, and not by a step that is taken from it."""
    return machine.logic.any(case.when for rule in rules for case in rule.cases if not case.action)
