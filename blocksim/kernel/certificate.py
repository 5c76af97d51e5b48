"""Certificates: a proof as a file, and its checking. Nothing here comes from the prover."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.language.printer import fingerprint
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.station.design import Station
from blocksim.station.hazards import HAZARDS
from blocksim.station.spelling import canonical

FORMAT = "blocksim certificate"
VERSION = 2
MAX_BYTES = 200_000_000


class Verification(NamedTuple):
    """`objections` keep the certificate from proving the rules that it was written for.

    `uncovered` are the names of later rules, which one of version 1 need not prove, and does not.
    """

    machine: Machine
    objections: list[str]
    uncovered: list[str]


def as_clauses(machine: Machine, invariant: Iterable[Sequence[int]]) -> dict[str, Any]:
    """Variables go by name. They are numbered from 1, the gates after them, and a number is negative if denied."""
    cubes, gates = list(invariant), machine.logic.gates
    used = {abs(literal) for cube in cubes for literal in cube} & gates.keys()
    pending = list(used)
    while pending:
        fresh = (set(map(abs, gates[pending.pop()])) & gates.keys()) - used
        used |= fresh
        pending += fresh
    number = {
        sign * node: sign * n for n, node in enumerate([*machine.variables, *sorted(used)], 1) for sign in (1, -1)
    }
    return {
        "variables": [machine.label(variable) for variable in machine.variables],
        "gates": [[number[term] for term in gates[gate]] for gate in sorted(used)],
        "clauses": [[-number[literal] for literal in cube] for cube in cubes],
    }


def as_cubes(machine: Machine, content: Mapping[str, Any]) -> list[list[int]]:
    """The same for another machine. Raises KeyError if that lacks a variable, or a gate comes before its terms."""
    known = {canonical(machine.label(variable)): variable for variable in machine.variables}
    names = enumerate(map(canonical, content["variables"]), 1)
    literal = {sign * n: sign * known[name] for n, name in names if name in known for sign in (1, -1)}
    for number, terms in enumerate(content.get("gates", ()), len(content["variables"]) + 1):
        literal[number] = machine.logic.all([literal[term] for term in terms])
        literal[-number] = -literal[number]
    return [[-literal[number] for number in clause] for clause in content["clauses"]]


def write_certificate(
    machine: Machine, invariant: Iterable[Sequence[int]], witnesses: Mapping[str, Sequence[str]]
) -> str:
    head = {
        "format": FORMAT,
        "version": VERSION,
        "station": machine.station.title,
        "fingerprint": fingerprint(machine.station),
        "assumptions": list(machine.rule_book),
        "required": [hazard for hazard in HAZARDS if hazard in machine.required],
        **as_clauses(machine, invariant),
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
    if content.get("version") not in range(1, VERSION + 1):
        raise unreadable(f"this blocksim reads certificates up to version {VERSION}, not {content.get('version')}")
    clauses, gates, witnesses = content.get("clauses"), content.get("gates", []), content.get("witnesses")
    if not (
        isinstance(clauses, list)
        and isinstance(gates, list)
        and isinstance(witnesses, dict)
        and lists_of(int, clauses + gates)
        and lists_of(str, [content.get("variables"), content.get("assumptions"), *witnesses.values()])
        and lists_of(str, [content.get("required", [])])
    ):
        raise unreadable("the certificate's assumptions, variables, gates, clauses or witnesses are missing or damaged")
    return content


def verification(station: Station, content: dict[str, Any]) -> Verification:
    assumptions = bool(content["assumptions"])
    machine = compile_station(station, assumptions, required=station.required.union(content.get("required", ())))
    if content.get("fingerprint") != fingerprint(station):
        objection = "the certificate was made for another station, or the station has changed since"
        return Verification(machine, [objection], [])
    written_for = machine if content["version"] == VERSION else compile_station(station, assumptions, movements=False)
    try:
        objections = [f'the certificate does not prove "{name}"' for name in _unproved(written_for, content)]
    except KeyError:
        objections = ["a clause speaks of a variable that the station does not have"]
    except NotInvariant as error:
        objections = [f"the clauses are no invariant: {error}"]
    if objections or written_for is machine:
        return Verification(machine, objections, [])
    try:
        # All that a typed safety rule has gained since is endless movement, which has a rule of its own.
        typed = {rule.name for rule in machine.rules if rule.claim and rule.safety}
        return Verification(machine, [], [name for name in _unproved(machine, content) if name not in typed])
    except NotInvariant:  # It knows nothing of the trains on a closed layout.
        return Verification(machine, [], [rule.name for rule in machine.rules])


def _unproved(machine: Machine, content: dict[str, Any]) -> list[str]:
    checker = Checker(machine)
    checker.accept(as_cubes(machine, content))
    met = _met(machine, _respelt(machine, content["witnesses"]))
    return [rule.name for rule in machine.rules if (checker.can_hold([rule.goal]) if rule.safety else rule not in met)]


def _respelt(machine: Machine, witnesses: dict[str, list[str]]) -> dict[str, list[str]]:
    """A certificate may spell the names in its rules and steps otherwise than the station does."""
    steps = {canonical(step): step for step in machine.steps}
    given = {canonical(name): trace for name, trace in witnesses.items()}
    traces = {rule.name: witnesses.get(rule.name, given.get(canonical(rule.name), [])) for rule in machine.rules}
    return {name: [steps.get(canonical(step), step) for step in trace] for name, trace in traces.items()}


def _met(machine: Machine, witnesses: dict[str, list[str]]) -> set[Rule]:
    """The rules whose witness can be taken, and meets the goal at its end or just before its last step.

    Witnesses that begin alike are run together. Steps that no proof covers, such as breaking a seal, are refused.
    """
    holds, found = machine.logic.holds, set()
    unproved, taken, states = set(machine.unproved), list[str](), [frozenset[int]()]
    for rule in sorted((r for r in machine.rules if not r.safety), key=lambda r: witnesses.get(r.name, [])):
        steps = witnesses.get(rule.name, [])
        while taken != steps[: len(taken)]:
            del taken[-1], states[-1]
        for step in steps[len(taken) :]:
            action = next((action for action in machine.steps.get(step, ()) if holds(action.guard, states[-1])), None)
            if action is None or action in unproved:
                break
            taken.append(step)
            states.append(machine.after(action, states[-1]))
        if len(taken) == len(steps) and any(holds(rule.goal, state) for state in states[-2:]):
            found.add(rule)
    return found
