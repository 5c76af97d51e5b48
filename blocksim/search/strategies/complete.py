"""The strategies that can decide any rule, either way, given time."""

from blocksim.machine.core import Rule
from blocksim.search.budgets import Budget
from blocksim.search.strategies.strategy import strategy
from blocksim.search.workspace import Workspace


@strategy()
def pdr(proof: Workspace, budget: Budget) -> None:
    """Sets PDR on each open rule in turn."""
    for rule in proof.agenda.open:
        pursue(proof, rule, budget.questions)


@strategy()
def pdr_on_one_rule_of_each_group(proof: Workspace, budget: Budget) -> None:
    """Sets PDR on the first open rule of each group."""
    first_of_group = {rule.group: rule for rule in reversed(proof.agenda.open)}
    for rule in first_of_group.values():
        pursue(proof, rule, budget.questions)


def pursue(proof: Workspace, rule: Rule, questions: int) -> None:
    """Proposes what PDR finds for a rule, until the rule is decided or so many questions are not enough."""
    agenda = proof.agenda
    agenda.exclude(rule)
    while rule not in agenda.verdicts:
        found = proof.pdr.decide(rule, questions)
        if found is None:
            return
        if found.plan:
            proof.planner.remember(found.plan)
            agenda.reached(rule, found.plan.actions)
        else:
            proof.searched = True
            agenda.strengthen(found.cubes, [rule])
            agenda.exclude(rule)
