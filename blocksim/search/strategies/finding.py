"""The strategies that propose sequences. They take rules in the order in which one sequence helps to find the next."""

from collections.abc import Callable
from functools import partial
from itertools import islice

from blocksim.base import cores
from blocksim.machine.core import Rule
from blocksim.machine.rules.groups import APPROACH, FLANK, IN_FULL
from blocksim.search import budgets, traces
from blocksim.search.budgets import Budget
from blocksim.search.first_failures import actions_of, first_breach
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.sequences.sat_planning import suits
from blocksim.search.strategies.strategy import strategy
from blocksim.search.workspace import Workspace

Finder = Callable[[int], ActionPlan | None]
"""Looks for a sequence from rest to a goal."""


@strategy()
def breadth_first(proof: Workspace, _: Budget) -> None:
    """Looks at the states nearest to rest, which gives the shortest sequences in a small machine."""
    for rule, actions in traces.breadth_first(proof.machine, proof.agenda.open):
        proof.agenda.reached(rule, actions, shortest=True)


@strategy()
def intended_uses(proof: Workspace, budget: Budget) -> None:
    """Plans for the goals that the station is built to meet, and asks whether the invariant rules out the rest."""
    uses = [rule for rule in _nearest_first(proof) if not rule.safety]
    _seek(proof, uses, proof.planner.as_intended)
    lost_uses.run(proof, budget)


@strategy()
def lost_uses(proof: Workspace, _: Budget) -> None:
    """Asks whether the invariant rules out a goal that the station is built to meet."""
    for rule in proof.agenda.open:
        if not rule.safety:
            proof.agenda.exclude(rule)


@strategy()
def samples(proof: Workspace, budget: Budget) -> None:
    """Glances at a few rules of each group that most stations break, from all over the station."""
    glance = partial(proof.planner.at_a_glance, alternatives=budget.alternatives)
    for group in IN_FULL:
        _seek(proof, _spread(_open_in(proof, group), budget.rules), glance)


@strategy()
def first_samples(proof: Workspace, budget: Budget) -> None:
    """Takes samples, and with sectional release also the flank rules that the locks alone leave open.

    Flank protection that is nearly whole fails only where the locks allow it without any train.
    """
    glance = partial(proof.planner.at_a_glance, alternatives=budget.alternatives)
    for group in IN_FULL:
        rules = _open_in(proof, group)
        _seek(proof, _spread(rules, budget.rules), glance)
        if group == FLANK and proof.machine.interlocking.awaiting:
            unguarded = (
                rule for rule in rules if rule not in proof.agenda.verdicts and proof.locked_movements.allows(rule.goal)
            )
            _seek(proof, list(islice(unguarded, budget.rules // 2)), glance)


@strategy()
def some_directly(proof: Workspace, budget: Budget) -> None:
    """Plans straight for the goals of a few rules, from all over the station."""
    _seek(proof, _spread(proof.agenda.open, budget.rules), proof.planner.directly)


@strategy()
def all_directly(proof: Workspace, _: Budget) -> None:
    """Plans straight for the goal of every open rule."""
    _seek(proof, proof.agenda.open, proof.planner.directly)


@strategy()
def known_tactics(proof: Workspace, budget: Budget) -> None:
    """Tries the tactics that have worked so far on every open rule."""
    _seek(proof, _nearest_first(proof), partial(proof.planner.by_known_tactics, alternatives=budget.alternatives))


@strategy()
def new_tactic(proof: Workspace, budget: Budget) -> None:
    """Tries a few rules of each kind, and stops once a train has been led astray in a new way."""
    planner, verdicts = proof.planner, proof.agenda.verdicts
    rules = _nearest_first(proof)
    suspects = planner.suspects
    by_known = partial(planner.by_known_tactics, alternatives=budget.alternatives)
    by_new = partial(planner.by_new_tactics, suspects=budget.suspects, blamed=proof.blamed)
    for group, failures in budgets.TACTIC_FAILURES:
        tries_left = failures * budget.failures
        for rule in rules:
            if not tries_left or planner.suspects != suspects:
                break
            if rule in verdicts or group not in (rule.group, None):
                continue
            _seek(proof, [rule], by_known)
            _seek(proof, [rule], by_new)
            if rule not in verdicts or group is None:
                tries_left -= 1


@strategy()
def new_tactic_on_every_rule(proof: Workspace, budget: Budget) -> None:
    """Seeks a new tactic, and then tries all that are known on every open rule."""
    new_tactic.run(proof, budget)
    known_tactics.run(proof, budget)


@strategy()
def waiting_trains(proof: Workspace, budget: Budget) -> None:
    """Lets one train wait somewhere while the other goes its way."""
    _seek(proof, _nearest_first(proof), partial(proof.planner.by_waiting, attempts=budget.attempts))


@strategy()
def regression(proof: Workspace, budget: Budget) -> None:
    """Searches backwards from each goal. Its moves know nothing of what a driver has seen, so approach is left out."""

    def backwards(goal: int) -> ActionPlan | None:
        return proof.regression.reach(goal, patience=budget.cubes)

    _seek(proof, [rule for rule in proof.agenda.rules if rule.group != APPROACH], backwards)


@strategy(applies=lambda proof: suits(proof.machine))
def sat_planning(proof: Workspace, budget: Budget) -> None:
    """Asks the SAT solver for sequences to all open goals at once."""
    agenda = proof.agenda
    for rule, actions in proof.sat_planner.sequences(agenda.open, budget):
        if rule not in agenda.verdicts:
            agenda.reached(rule, actions)


@strategy(applies=lambda proof: not proof.agenda.first_refuted)
def scouted(proof: Workspace, _: Budget) -> None:
    """Takes what has been found on the spare core by now."""
    if found := proof.scout.found():
        rules = [rule for rule in proof.agenda.open if rule.name == found.name]
        if breach := first_breach(proof.machine, rules, actions_of(proof.machine, found.steps)):
            proof.agenda.reached(rules[0], breach.goals[rules[0]])


def _open_in(proof: Workspace, group: str) -> list[Rule]:
    return [rule for rule in proof.agenda.open if rule.group == group]


def _spread(rules: list[Rule], number: int) -> list[Rule]:
    """Returns about so many of the rules: half from the beginning, and half at even distances from the rest."""
    half = number // 2
    distance = 1 + 2 * len(rules) // number
    return rules[:half] + rules[half::distance]


def _nearest_first(proof: Workspace) -> list[Rule]:
    """Returns the open rules, beginning with those whose goals lie nearest to rest."""
    return sorted(proof.agenda.open, key=lambda rule: proof.planner.cost(rule.goal))


def _seek(proof: Workspace, rules: list[Rule], find: Finder) -> None:
    """Proposes a sequence for each of the rules for which one is found. Many rules are shared among the cores."""
    agenda = proof.agenda
    are_many = sum(rule.safety for rule in rules) > budgets.RULES_WORTH_FORKING
    one_may_end_others = agenda.until_refuted or agenda.moot
    shares = cores.count() if are_many and not one_may_end_others else 1
    if shares == 1:
        _seek_in_turn(proof, rules, find)
        return
    share_of = {rule: index // budgets.RULES_IN_A_ROW % shares for index, rule in enumerate(agenda.rules)}

    def seek_share(share: int) -> None:
        _seek_in_turn(proof, [rule for rule in rules if share_of[rule] == share], find)

    agenda.on_each_core(seek_share, shares)


def _seek_in_turn(proof: Workspace, rules: list[Rule], find: Finder) -> None:
    for rule in rules:
        if rule not in proof.agenda.verdicts:
            proof.clock.say(f'looking for a sequence: "{rule.name}"')
            if plan := find(rule.goal):
                proof.agenda.reached(rule, plan.actions)
