"""The strategies for a station that is refuted already. They seek its causes, and spare the work on what follows."""

from blocksim.machine.core import Action, Rule
from blocksim.search.budgets import Budget
from blocksim.search.first_failures import actions_of, first_breach, first_failures
from blocksim.search.sequences.sat_planning import suits
from blocksim.search.strategies.strategy import strategy
from blocksim.search.workspace import Workspace


@strategy()
def leave_consequences(proof: Workspace, _: Budget) -> None:
    """Goes on only with the hazards that are not refuted yet, and with the rules that the designer has stated."""
    proof.agenda.leave_consequences()


@strategy()
def leave_the_rest(proof: Workspace, _: Budget) -> None:
    """Ends the work on all rules."""
    proof.agenda.leave_the_rest()


@strategy()
def further_first_failures(proof: Workspace, budget: Budget) -> None:
    """Seeks a sequence that breaks no other rule first, for each rule that is not proved and has none yet."""
    machine, agenda = proof.machine, proof.agenda
    proved = {rule for rule, found in agenda.verdicts.items() if found.verdict == "proved"}
    at_rest = {rule for rule, found in agenda.broken.items() if not found.trace}  # Nothing comes before these.
    in_doubt = [rule for rule in agenda.rules if rule.safety and rule not in proved and rule not in at_rest]
    known = set()
    on_the_way: dict[Rule, list[Action]] = {}
    for rule, refutation in agenda.broken.items():
        breach = first_breach(machine, in_doubt, actions_of(machine, refutation.steps))
        if breach and breach.length < len(refutation.trace):
            on_the_way |= breach.goals
        else:
            known.add(rule)
    for rule, actions in on_the_way.items():
        if rule not in known:
            agenda.reached(rule, actions)
            known.add(rule)
    sought = [rule for rule in in_doubt if rule not in known]
    if sought and suits(machine):
        for rule, actions in first_failures(machine, in_doubt, sought, proof.invariant, budget, proof.clock):
            agenda.reached(rule, actions, shortest=True)
