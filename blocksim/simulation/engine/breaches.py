"""Finds the safety rules that a step has broken, without looking at every rule after every step."""

from collections import Counter, defaultdict
from typing import NamedTuple

from blocksim.machine.core import Machine, Rule
from blocksim.machine.explain import describe_all, tell
from blocksim.machine.logic import TRUE, State
from blocksim.machine.rules.groups import SETTLING


class Breach(NamedTuple):
    """A safety rule that is broken, with a sentence that says what is wrong."""

    rule: Rule
    text: str


_WatchedCase = tuple[int, Rule]
"""The condition under which a rule is broken, and that rule."""


def breach_in(machine: Machine, rule: Rule, state: State) -> Breach | None:
    """Returns how the state breaks the rule, or None if it does not. Accidents, which take a step, are left out."""
    for case in rule.cases:
        if case.action is None and machine.logic.holds(case.when, state):
            if rule.claim:
                return Breach(rule, describe_all(machine, [rule.claim.condition], state))
            return Breach(rule, tell(case, state))
    return None


class RuleWatch:
    """An index of the cases in which a state breaks a safety rule.

    A case can become true only when one of its literals does, so it is filed under each of them. The cases under one
    literal are grouped by a further condition that they need, so that one test rules out a whole group.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        stirring = _relays_stirring(machine)
        self._groups = {
            literal: _grouped_by_need(machine, literal, cases, stirring)
            for literal, cases in _cases_by_literal(machine).items()
        }

    def conditions_with(self, literal: int) -> list[int]:
        """Returns the conditions that break a safety rule and can become true when the literal does."""
        return [when for cases in self._groups.get(literal, {}).values() for when, _ in cases]

    def newly_broken(self, changes: list[int], state: set[int]) -> list[Breach]:
        """Returns the rules that a step broke, given the literals that it made true and the state after it."""
        machine, groups = self._machine, self._groups
        holds, settled, variables = machine.logic.holds, machine.interlocking.settled, machine.variables
        came_true = changes
        if settled in groups and holds(settled, state):
            came_true = [*changes, settled]
        met = []
        for literal in came_true:
            for need, cases in groups.get(literal, {}).items():
                if need in state or (need not in variables and holds(need, state)):
                    met += [(literal, when, rule) for when, rule in cases if holds(when, state)]
        if not met:
            return []
        before = state.symmetric_difference(map(abs, changes))
        just_settled = not holds(settled, before)
        rules = dict.fromkeys(
            rule for literal, when, rule in met if not holds(when, before) or (literal == settled and just_settled)
        )
        breaches = (breach_in(machine, rule, state) for rule in rules)
        return [breach for breach in breaches if breach]


def _cases_by_literal(machine: Machine) -> dict[int, list[_WatchedCase]]:
    """Returns, for each literal, the cases that can become true when it does.

    A case that is judged only with the relays at rest would depend on every variable. It is filed under `settled`
    alone, and without that term.
    """
    logic, settled = machine.logic, machine.interlocking.settled
    found: dict[int, list[_WatchedCase]] = defaultdict(list)
    for rule in machine.rules:
        if not rule.safety:
            continue
        for case in rule.cases:
            if case.action is not None:
                continue
            if settled != TRUE and settled in logic.terms(case.when):
                rest = logic.all(term for term in logic.terms(case.when) if term != settled)
                found[settled].append((rest, rule))
            else:
                for literal in logic.leaves(case.when):
                    found[literal].append((case.when, rule))
    return found


def _grouped_by_need(
    machine: Machine, literal: int, cases: list[_WatchedCase], stirring: dict[Rule, int]
) -> dict[int, list[_WatchedCase]]:
    """Groups the cases under one literal, each by the commonest other variable that must be true for it."""
    terms, variables = machine.logic.terms, machine.variables
    needs = [[term for term in terms(when) if term in variables and term != literal] for when, _ in cases]
    uses = Counter(variable for needed in needs for variable in needed)
    groups: dict[int, list[_WatchedCase]] = {}
    for needed, (when, rule) in zip(needs, cases, strict=True):
        need = stirring.get(rule) or max(needed, key=uses.__getitem__, default=TRUE)
        groups.setdefault(need, []).append((when, rule))
    return groups


def _relays_stirring(machine: Machine) -> dict[Rule, int]:
    """Returns, for each rule that quick relays come to rest, the condition that one of them is about to move.

    They can go on for ever only while that holds, and it is much quicker to test than the rule.
    """
    logic = machine.logic
    about_to_move = defaultdict(list)
    for move in machine.interlocking.quick_moves:
        about_to_move[move.step.part].append(logic.all(move.situation))
    rules = (rule for rule in machine.rules if rule.group == SETTLING and not rule.watched)
    return {rule: logic.any(literal for relay in rule.parts for literal in about_to_move[relay]) for rule in rules}
