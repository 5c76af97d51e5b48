"""Checks a certificate against a station. Every version is held to today's model, with the plain checker."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from blocksim.kernel.certificate import VERSION, Certificate, Evidence
from blocksim.kernel.clauses import as_cubes
from blocksim.kernel.enumeration import Enumeration
from blocksim.kernel.fail_safe import free_findings, required_alone
from blocksim.kernel.findings import TOPICS, Findings, findings_of, rules_about
from blocksim.kernel.hazard_table import hazard_table, is_proved_safe
from blocksim.kernel.ledger import Ledger, asks_anything
from blocksim.kernel.plain_checker import Invariant, NotInvariant
from blocksim.kernel.replay import NotReached
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Hazard
from blocksim.language.printer import fingerprint
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.fail_safe import has_inputs
from blocksim.station.design import Station
from blocksim.station.spelling import canonical
from blocksim.station.steps import Step

_NOT_COVERED = "the certificate does not cover it"
_NO_EVIDENCE = Evidence(frozenset(), {"variables": [], "gates": [], "clauses": []}, {})


class Verification(NamedTuple):
    """What a certificate has been found to show. It is valid if there are no objections."""

    machine: Machine
    objections: list[str]
    table: tuple[Hazard, ...] = ()
    """The table of hazards, as far as a valid certificate decides it."""
    uncovered: tuple[str, ...] = ()
    """The names of the rules that one of an older version does not prove. Each is an objection too."""
    rules: int = 0
    """The number of rules that a valid one proves."""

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
        return _verified(machine, certificate)
    except _Objection as objection:
        return Verification(machine, [str(objection)])


def _verified(machine: Machine, certificate: Certificate) -> Verification:
    """Makes the verdicts and the table of hazards as `prove` does, but from the certificate in place of a search."""
    is_older = certificate.version < VERSION
    ledger = _own_ledger(machine, certificate.own, is_older)
    survey = Survey(ledger, _NOT_COVERED)
    verdicts = [ledger.verdict_on(rule, _NOT_COVERED) for rule in machine.rules]
    counts_free = "fail-safe" in machine.required
    if has_inputs(machine.station) and (counts_free or certificate.interlocking):
        alone = compile_interlocking(machine.station, required=required_alone(machine))
        free_ledger = _own_ledger(alone, certificate.interlocking or _NO_EVIDENCE, is_older)
        survey.take_free(free_findings(free_ledger, _NOT_COVERED))
    if counts_free:
        verdicts += survey.free.verdicts
    if unproved := [verdict.name for verdict in verdicts if verdict.verdict != "proved"]:
        objections = [f'the certificate does not prove "{name}"' for name in unproved]
        return Verification(machine, objections, uncovered=tuple(unproved) if is_older else ())
    if is_older:
        _take_older_parts(survey, certificate)
    else:
        for evidence in certificate.further:
            survey.take(_findings(machine.station, certificate, evidence))
    return Verification(machine, [], hazard_table(survey), rules=len(verdicts))


def _findings(station: Station, certificate: Certificate, evidence: Evidence) -> Findings:
    machine = compile_station(station, certificate.with_assumptions, required=evidence.required)
    ledger = _ledger(_invariant(machine, evidence), rules_about(machine, TOPICS), evidence)
    return findings_of(ledger, TOPICS, _NOT_COVERED)


def _take_older_parts(survey: Survey, certificate: Certificate) -> None:
    """Takes in the parts that are still an invariant. They may exclude `clear-line`, which they did not know of."""
    parts = list(certificate.further)
    if certificate.own.required and "clear-line" not in survey.machine.required:
        parts.append(certificate.own)
    for evidence in parts:
        with suppress(_Objection):
            widened = evidence._replace(required=evidence.required | {"clear-line"})
            survey.take(_findings(survey.machine.station, certificate, widened))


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


def _own_ledger(machine: Machine, evidence: Evidence, is_older: bool) -> Ledger:
    """Returns a ledger of all the rules of a machine.

    An older certificate was written for fewer rules, or other apparatus. Its clauses are used only if they are still an
    invariant, and visiting states may settle what it leaves open.
    """
    if not is_older:
        return _ledger(_invariant(machine, evidence), machine.rules, evidence)
    try:
        invariant = _invariant(machine, evidence)
    except _Objection:
        invariant = _invariant(machine, _NO_EVIDENCE)
    ledger = _ledger(invariant, machine.rules, evidence)
    states = Enumeration(machine, _witnesses(machine, evidence).values())
    for rule in machine.rules:
        if rule not in ledger.verdicts:
            ledger.settle(rule, states)
    return ledger
