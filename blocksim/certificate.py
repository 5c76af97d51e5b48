"""Certificates: a proof as a file, and its checking. Nothing here comes from the prover."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from blocksim.checker import Checker, NotInvariant
from blocksim.diagnostics import Diagnostic, InputError, Location
from blocksim.language.printer import fingerprint
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.station.design import Station

FORMAT = "blocksim certificate"
VERSION = 1
MAX_BYTES = 200_000_000


def write_certificate(
    machine: Machine, invariant: Iterable[Sequence[int]], witnesses: Mapping[str, Sequence[str]]
) -> str:
    """Variables go by name. A clause lists their numbers, counted from 1 and negative if denied."""
    number = {sign * v: -sign * n for n, v in enumerate(machine.variables, 1) for sign in (1, -1)}
    head = {
        "format": FORMAT,
        "version": VERSION,
        "station": machine.station.title,
        "fingerprint": fingerprint(machine.station),
        "assumptions": list(dict.fromkeys(assumption.title for assumption in machine.assumptions)),
        "variables": [machine.label(variable) for variable in machine.variables],
        "clauses": [[number[literal] for literal in cube] for cube in invariant],
        "witnesses": witnesses,
    }
    rows = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in head.items())
    return "{\n" + ",\n".join(rows) + "\n}\n"


def read_certificate(text: str, file: str) -> dict[str, Any]:
    def unreadable(message: str, line: int = 0) -> InputError:
        return InputError(Diagnostic("bad-certificate", message, Location(file, line)))

    def lists_of(kind: type, lists: Iterable[object]) -> bool:
        return all(type(items) is list and all(type(item) is kind for item in items) for items in lists)

    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise unreadable("this is no certificate, or it is cut short", getattr(error, "lineno", 0)) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise unreadable("this is no blocksim certificate")
    if content.get("version") != VERSION:
        raise unreadable(f"this blocksim reads certificates of version {VERSION}, not {content.get('version')}")
    clauses, witnesses = content.get("clauses"), content.get("witnesses")
    if not (
        isinstance(clauses, list)
        and isinstance(witnesses, dict)
        and lists_of(int, clauses)
        and lists_of(str, [content.get("variables"), content.get("assumptions"), *witnesses.values()])
    ):
        raise unreadable("the certificate's assumptions, variables, clauses or witnesses are missing or damaged")
    return content


def objections(station: Station, content: dict[str, Any]) -> tuple[Machine, list[str]]:
    """All that keeps the certificate from proving every rule of the station. Nothing, if it does."""
    machine = compile_station(station, assumptions=bool(content["assumptions"]))
    if content.get("fingerprint") != fingerprint(station):
        return machine, ["the certificate was made for another station, or the station has changed since"]
    known = {machine.label(variable): variable for variable in machine.variables}
    names = enumerate(content["variables"], 1)
    denial = {sign * n: -sign * known[name] for n, name in names if name in known for sign in (1, -1)}
    checker = Checker(machine)
    try:
        checker.accept([[denial[literal] for literal in clause] for clause in content["clauses"]])
    except KeyError:
        return machine, ["a clause speaks of a variable that the station does not have"]
    except NotInvariant as error:
        return machine, [f"the clauses are no invariant: {error}"]
    return machine, [
        f'the certificate does not prove "{rule.name}"'
        for rule in machine.rules
        if (checker.can_hold([rule.goal]) if rule.safety else not _met(machine, rule, content["witnesses"]))
    ]


def _met(machine: Machine, rule: Rule, witnesses: dict[str, list[str]]) -> bool:
    """Whether the rule's witness can be taken, and meets the goal at its end or just before its last step."""
    holds = machine.logic.holds
    before = state = frozenset[int]()
    for step in witnesses.get(rule.name, ()):
        action = next((action for action in machine.steps.get(step, ()) if holds(action.guard, state)), None)
        if action is None:
            return False
        before, state = state, machine.after(action, state)
    return holds(rule.goal, state) or holds(rule.goal, before)
