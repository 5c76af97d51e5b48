"""Builds the conditions of an imported station. What is decided already folds away: the language cannot say it."""

from collections.abc import Iterable

from blocksim.station.conditions import And, Condition, Is, Not, Or

ALWAYS: Condition = And(())
NEVER: Condition = Or(())


def every(conditions: Iterable[Condition]) -> Condition:
    """Returns the condition that all of these hold."""
    terms: list[Condition] = []
    for condition in dict.fromkeys(conditions):
        terms += condition.terms if isinstance(condition, And) else [condition]
    if NEVER in terms:
        return NEVER
    return terms[0] if len(terms) == 1 else And(tuple(terms))


def either(conditions: Iterable[Condition]) -> Condition:
    """Returns the condition that at least one of these holds."""
    terms: list[Condition] = []
    for condition in dict.fromkeys(conditions):
        terms += condition.terms if isinstance(condition, Or) else [condition]
    if ALWAYS in terms:
        return ALWAYS
    return terms[0] if len(terms) == 1 else Or(tuple(terms))


def negated(condition: Condition) -> Condition:
    """Returns the condition that this one does not hold."""
    if condition == ALWAYS:
        return NEVER
    return ALWAYS if condition == NEVER else Not(condition)


def always_true(section: str) -> Condition:
    """Returns a condition on a section that always holds, for where `ALWAYS` would have to be written."""
    return Or((Is(section, "empty"), Is(section, "occupied")))
