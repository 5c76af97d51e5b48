"""The rules that the designer has stated with `never`, `always` and `possible`."""

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Case
from blocksim.machine.rules.groups import TYPED


def add_stated_rules(builder: MachineBuilder) -> None:
    """Adds a rule for each statement. The goal of `always` is a state in which its condition fails."""
    for claim in builder.station.claims:
        condition = builder.literal(claim.condition)
        rule = builder.rules.new(claim.title, TYPED, claim.at, safety=claim.kind != "possible")
        rule.claim = claim
        rule.cases.append(Case(-condition if claim.kind == "always" else condition))
