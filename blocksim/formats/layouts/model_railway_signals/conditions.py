"""Conditions as the text of a station, in which `ALWAYS` and `NEVER` fold away."""

import re
from collections.abc import Iterable

from blocksim.base.diagnostics import quoted

ALWAYS, NEVER = "(always)", "(never)"


def _grouped(condition: str, weaker: str) -> str:
    depth = 0
    for token in re.findall(rf"[()]| (?:{weaker}) ", condition):
        depth += (token == "(") - (token == ")")
        if not depth and token != ")":
            return f"({condition})"
    return condition


def every(conditions: Iterable[str]) -> str:
    terms = [term for term in dict.fromkeys(conditions) if term != ALWAYS]
    if NEVER in terms or len(terms) < 2:
        return NEVER if NEVER in terms else (*terms, ALWAYS)[0]
    return " and ".join(_grouped(term, "or") for term in terms)


def either(conditions: Iterable[str]) -> str:
    terms = [term for term in dict.fromkeys(conditions) if term != NEVER]
    return ALWAYS if ALWAYS in terms else " or ".join(terms) or NEVER


def negated(condition: str) -> str:
    return {ALWAYS: NEVER, NEVER: ALWAYS}.get(condition) or f"not {_grouped(condition, 'and|or')}"


def holding(title: str, condition: str, lever: str, state: str = "normal") -> list[str]:
    if condition == NEVER:
        return []
    cause = f"{lever} normal" if condition == ALWAYS else condition
    return [f"lock {quoted(title)} {cause} holds {lever} {state}".rstrip()]
