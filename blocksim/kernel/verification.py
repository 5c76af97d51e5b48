"""Checks a certificate against a station. Every version is held to today's model, with the plain checker."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from blocksim.kernel.certificate import Certificate, Evidence
from blocksim.kernel.clauses import as_cubes
from blocksim.kernel.enumeration import Enumeration
from blocksim.kernel.findings import TOPICS, findings_of, rules_about
from blocksim.kernel.hazard_table import hazard_table, is_proved_safe
from blocksim.kernel.ledger import Ledger, asks_anything
from blocksim.kernel.plain_checker import Invariant, NotInvariant
from blocksim.kernel.replay import NotReached
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Hazard
from blocksim.language.printer import fingerprint
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.station.design import Station
from blocksim.station.spelling import canonical
from blocksim.station.steps import Step

_NOT_COVERED = "the certificate does not cover it"


class Verification(NamedTuple):
    """What a certificate has been found to show. It is valid if there are no objections."""

    machine: Machine
    objections: list[str]
    table: tuple[Hazard, ...] = ()
    """The table of hazards, as far as a valid certificate decides it."""
    uncovered: tuple[str, ...] = ()
    """The names of the rules that one of version 1 does not prove. Each is an objection too."""

    @property
    def hazards(self) -> list[str]:
        """The ids of the hazards that it proves."""
        return [entry.hazard for entry in self.table if is_proved_safe(entry)]


class _Objection(Exception):
    """The clauses of a certificate are of no use."""


def verify_certificate(station: Station, certificate: Certificate) -> Verification:
    """Returns what the certificate proves of the station, and every reason to reject it."""
    machine = compile_station(
        station, certificate.with_assumptions, required=station.required | certificate.own.required
    )
    if certificate.fingerprint != fingerprint(station):
        objection = "the certificate was made for another station, or the station has changed since"
        return Verification(machine, [objection])
    if not asks_anything(machine):
        return Verification(machine, ["the station has no rule that a certificate could prove"])
    try:
        if certificate.version == 1:
            ledger = _ledger_of_version_1(machine, certificate.own)
        else:
            ledger = _ledger(_invariant(machine, certificate.own), machine.rules, certificate.own)
        verdicts = [ledger.verdict_on(rule, _NOT_COVERED) for rule in machine.rules]
        if unproved := [verdict.name for verdict in verdicts if verdict.verdict != "proved"]:
            objections = [f'the certificate does not prove "{name}"' for name in unproved]
            return Verification(machine, objections, uncovered=tuple(unproved) if certificate.version == 1 else ())
        return Verification(machine, [], _table(ledger, certificate))
    except _Objection as objection:
        return Verification(machine, [str(objection)])


def _table(ledger: Ledger, certificate: Certificate) -> tuple[Hazard, ...]:
    """Makes the table of hazards just as `prove` does, but from the certificate in place of a search."""
    survey = Survey(ledger, _NOT_COVERED)
    for evidence in certificate.further:
        machine = compile_station(ledger.machine.station, certificate.with_assumptions, required=evidence.required)
        further = _ledger(_invariant(machine, evidence), rules_about(machine, TOPICS), evidence)
        survey.take(findings_of(further, TOPICS, _NOT_COVERED))
    return hazard_table(survey)


def _invariant(machine: Machine, evidence: Evidence) -> Invariant:
    try:
        return Invariant(machine, as_cubes(machine, evidence.invariant))
    except KeyError:
        raise _Objection("a clause speaks of a variable that the station does not have") from None
    except NotInvariant as error:
        raise _Objection(f"the clauses are no invariant: {error}") from None


def _ledger(invariant: Invariant, rules: list[Rule], evidence: Evidence) -> Ledger:
    """Returns a ledger with all that the invariant and the witnesses decide."""
    ledger = Ledger(invariant, rules)
    witnesses = _witnesses(invariant.machine, evidence)
    # In this order, witnesses that begin alike follow each other. A goal that holds at rest needs none.
    for rule in sorted(rules, key=lambda rule: witnesses.get(rule.name, [])):
        if rule.name in witnesses or not rule.safety:
            _try_witness(ledger, rule, witnesses.get(rule.name, []))
        if rule.safety:
            ledger.exclude(rule)
    return ledger


def _witnesses(machine: Machine, evidence: Evidence) -> dict[str, list[Step]]:
    """Returns the witnesses as the station spells its rules and steps. One with a step that it lacks is left out."""
    steps = {canonical(str(step)): step for step in machine.steps}
    by_any_spelling = {canonical(name): trace for name, trace in evidence.witnesses.items()}
    found = {}
    for rule in machine.rules:
        trace = evidence.witnesses.get(rule.name, by_any_spelling.get(canonical(rule.name)))
        if trace is not None:
            with suppress(KeyError):
                found[rule.name] = [steps[canonical(text)] for text in trace]
    return found


def _try_witness(ledger: Ledger, rule: Rule, steps: Sequence[Step]) -> None:
    """A witness must run to its end, and meet the goal there or just before its last step."""
    with suppress(NotReached):
        end = ledger.replay.follow(steps)
        ledger.confirm(rule, steps if ledger.machine.logic.holds(rule.goal, end) else steps[:-1])


def _ledger_of_version_1(machine: Machine, evidence: Evidence) -> Ledger:
    """Version 1 was written for fewer rules and trains. Visiting states may settle what it leaves open.

    Its clauses are used only if they are still an invariant.
    """
    try:
        invariant = _invariant(machine, evidence)
    except _Objection:
        invariant = _invariant(machine, evidence._replace(invariant={"variables": [], "gates": [], "clauses": []}))
    ledger = _ledger(invariant, machine.rules, evidence)
    states = Enumeration(machine, _witnesses(machine, evidence).values())
    for rule in machine.rules:
        if rule not in ledger.verdicts:
            ledger.settle(rule, states)
    return ledger
