"""Certificates: a proof as a file. docs/proofs.md describes the format, and verification.py checks one."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.kernel.clauses import Clauses, as_clauses
from blocksim.kernel.findings import Findings
from blocksim.kernel.ledger import Ledger
from blocksim.language.printer import fingerprint
from blocksim.station.hazards import HAZARDS

FORMAT = "blocksim certificate"
VERSION = 4
MAX_BYTES = 200_000_000
MAX_FURTHER = 8
"""Each further part takes a machine of its own to check. `prove` writes two at most."""


class Evidence(NamedTuple):
    """What a certificate holds for one machine of the station."""

    required: frozenset[str]
    """The hazards that the machine is to be compiled for."""
    invariant: Clauses
    witnesses: dict[str, list[str]]
    """For the name of a rule, the steps that meet its goal."""


class Certificate(NamedTuple):
    """A certificate as it was read. Nothing in it is believed."""

    version: int
    fingerprint: object
    with_assumptions: bool
    own: Evidence
    """For the station's own rules."""
    further: list[Evidence]
    """For the hazards that the station does not require."""
    interlocking: Evidence | None = None
    """For the hazard `fail-safe`, on the interlocking alone."""


def write_certificate(ledger: Ledger, further: Sequence[Findings], interlocking: Clauses | None = None) -> str:
    """Returns the text of a certificate for a ledger in which every rule is proved, and for the further findings.

    `interlocking` is the invariant that proves `fail-safe`, if there is one.
    """
    machine = ledger.machine
    content = {
        "format": FORMAT,
        "version": VERSION,
        "station": machine.station.title,
        "fingerprint": fingerprint(machine.station),
        "assumptions": list(machine.rule_book),
        "required": _in_order(machine.required),
        **as_clauses(machine, ledger.invariant.cubes),
        "witnesses": {rule.name: ledger.verdicts[rule].trace for rule in machine.rules if not rule.safety},
        "further": [_further_part(findings, findings.clauses) for findings in further if findings.clauses],
        "interlocking": interlocking,
    }
    rows = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in content.items())
    return "{\n" + ",\n".join(rows) + "\n}\n"


def _further_part(findings: Findings, clauses: Clauses) -> dict[str, object]:
    """A hazard that short trains bring about is not held against long ones, so its refutation is part of the proof."""
    refutations = {
        v.name: v.trace for topic, v in findings.verdicts.items() if topic.in_full and v.verdict == "refuted"
    }
    return {"required": _in_order(findings.required), **clauses, "witnesses": refutations}


def _in_order(hazards: frozenset[str]) -> list[str]:
    return [hazard for hazard in HAZARDS if hazard in hazards]


def read_certificate(text: str, file: str) -> Certificate:
    """Reads a certificate of any version, or raises InputError."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _unreadable("this is no certificate, or it is cut short", file, getattr(error, "lineno", 0)) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise _unreadable("this is no blocksim certificate", file)
    version = content.get("version")
    if type(version) is not int or not 1 <= version <= VERSION:
        raise _unreadable(f"this blocksim reads certificates up to version {VERSION}, not {str(version)[:20]}", file)
    further = content.get("further", [])
    if not _is_list_of(dict, further) or len(further) > MAX_FURTHER:
        raise _unreadable(f'the certificate\'s "further" is damaged, or has more than {MAX_FURTHER} parts', file)
    if not _is_list_of(str, content.get("assumptions")):
        raise _unreadable('the certificate\'s "assumptions" are missing or damaged', file)
    own, *others = (_evidence(part, file) for part in (content, *further))
    alone = content.get("interlocking")
    if alone is not None and not isinstance(alone, dict):
        raise _unreadable('the certificate\'s "interlocking" is damaged', file)
    interlocking = None if alone is None else _evidence({**alone, "witnesses": {}}, file)
    return Certificate(version, content.get("fingerprint"), bool(content["assumptions"]), own, others, interlocking)


def _evidence(part: dict[str, Any], file: str) -> Evidence:
    """Reads the keys that are about one machine. Version 1 has no `required` and no `gates`."""
    part = {"required": [], "gates": [], **part}
    witnesses = part.get("witnesses")
    is_sound = {
        "required": _is_list_of(str, part["required"]) and HAZARDS.keys() >= set(part["required"]),
        "variables": _is_list_of(str, part.get("variables")),
        "gates": _is_table_of_numbers(part["gates"]),
        "clauses": _is_table_of_numbers(part.get("clauses")),
        "witnesses": isinstance(witnesses, dict) and all(_is_list_of(str, steps) for steps in witnesses.values()),
    }
    for key, sound in is_sound.items():
        if not sound:
            raise _unreadable(f'the certificate\'s "{key}" are missing or damaged', file)
    invariant = Clauses(variables=part["variables"], gates=part["gates"], clauses=part["clauses"])
    return Evidence(frozenset(part["required"]), invariant, part["witnesses"])


def _is_list_of(kind: type, items: object) -> bool:
    return type(items) is list and all(type(item) is kind for item in items)


def _is_table_of_numbers(rows: object) -> bool:
    return type(rows) is list and all(_is_list_of(int, row) for row in rows)


def _unreadable(message: str, file: str, line: int = 0) -> InputError:
    return InputError(Diagnostic("bad-certificate", message, Location(file, line)))
