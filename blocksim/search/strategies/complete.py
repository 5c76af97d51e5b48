"""The strategies that can decide any rule, either way, given time."""

from blocksim.machine.core import Rule
from blocksim.search.budgets import Budget
from blocksim.search.strategies.strategy import strategy
from blocksim.search.workspace import Workspace


@strategy()
def pdr(proof: Workspace, budget: Budget) -> None:
    """Sets PDR on each open rule in turn."""
    for rule in proof.ledger.open:
        pursue(proof, rule, budget.questions)


@strategy()
def pdr_on_one_rule_of_each_group(proof: Workspace, budget: Budget) -> None:
    """Sets PDR on the first open rule of each group."""
    first_of_group = {rule.group: rule for rule in reversed(proof.ledger.open)}
    for rule in first_of_group.values():
        pursue(proof, rule, budget.questions)


def pursue(proof: Workspace, rule: Rule, questions: int) -> None:
    """Proposes what PDR finds for a rule, until the rule is decided or so many questions are not enough."""
    ledger = proof.ledger
    ledger.exclude(rule)
    while rule not in ledger.verdicts:
        found = proof.pdr.decide(rule, questions)
        if found is None:
            return
        if found.plan:
            proof.planner.remember(found.plan)
            ledger.reached(rule, found.plan.actions)
        else:
            proof.searched = True
            ledger.strengthen(found.cubes, [rule])
            ledger.exclude(rule)
