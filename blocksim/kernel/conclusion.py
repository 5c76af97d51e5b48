"""Puts a whole proof together from what the rest of the kernel has decided."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from blocksim.base.messages import gettext
from blocksim.kernel.certificate import write_certificate
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.hazard_table import hazard_table, unneeded, with_fewer_assumptions
from blocksim.kernel.ledger import Ledger, asks_anything
from blocksim.kernel.reliance import Reliance
from blocksim.kernel.replay import disregarded
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Deadlock, Hazard, Proof, Standstill, Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.rules.trust import every_assumption, taken_on_trust
from blocksim.station.hazards import HAZARDS, ON_REQUEST

_TOO_LATE = gettext("the time limit was reached before the rules were derived")

OUT_OF_TIME = Proof(
    (),
    gaps=(gettext("The time limit was reached before the rules were derived, so nothing is decided."),),
    hazards=tuple(Hazard(hazard, "undecided", hazard not in ON_REQUEST, reason=_TOO_LATE) for hazard in HAZARDS),
)
"""The proof of a station that there was no time to compile."""


def conclude(
    ledger: Ledger,
    survey: Survey,
    *,
    stopped: str,
    reliance: Reliance | None,
    unreached: tuple[str, ...],
    standstill: Standstill | None,
    deadlock: Deadlock | None,
    checker: FastChecker | None,
) -> Proof:
    """Returns the proof. `stopped` says why the ledger's open rules are undecided."""
    machine = ledger.machine
    verdicts = tuple(ledger.verdict_on(rule, stopped) for rule in ledger.rules)
    free, counts_free = survey.free, "fail-safe" in machine.required
    hazards = hazard_table(survey)
    if reliance:
        hazards = with_fewer_assumptions(hazards, reliance)
    has_content = asks_anything(machine)
    certify = None
    all_proved = all(ledger.verdict_on(rule, stopped).verdict == "proved" for rule in machine.rules)
    if has_content and all_proved and (free.holds or not counts_free):
        further = survey.further if _excludes_any_on_request(hazards) else []
        certify = partial(write_certificate, ledger, further, free.clauses)
    verdicts = _with_disregarded_assumptions(machine, verdicts)
    if counts_free:
        verdicts += tuple(verdict for verdict in free.verdicts if verdict.name in free.asked)
    return Proof(
        verdicts,
        every_assumption(machine),
        tuple(machine.monitor.gaps),
        standstill,
        hazards=hazards,
        unneeded=unneeded(machine, hazards),
        unreached=unreached,
        deadlock=deadlock,
        trusted=tuple(taken_on_trust(machine)),
        _checker=checker,
        _certify=certify,
        _falls_short=not has_content or any(_is_required_in_vain(machine, entry) for entry in hazards),
    )


def _excludes_any_on_request(table: tuple[Hazard, ...]) -> bool:
    """Returns whether further machines may have shown anything that is worth a place in the certificate."""
    with_trains = (entry for entry in table if entry.hazard in ON_REQUEST and entry.hazard != "fail-safe")
    return any(entry.verdict in ("proved", "absent") for entry in with_trains)


def _is_required_in_vain(machine: Machine, entry: Hazard) -> bool:
    """Returns whether a hazard is required by name, and neither proved nor refuted."""
    return entry.required and entry.hazard in machine.required and entry.verdict in ("undecided", "not shown")


def _with_disregarded_assumptions(machine: Machine, verdicts: tuple[Verdict, ...]) -> tuple[Verdict, ...]:
    """In a proof without the station's assumptions, names those that each refutation goes against."""
    if machine.assumptions or not machine.station.assumptions:
        return verdicts
    bound = compile_station(machine.station, required=machine.required)
    return tuple(replace(v, disregards=disregarded(bound, v.steps)) if v.safety else v for v in verdicts)


def proof_of_rules(machine: Machine, verdicts: Iterable[Verdict], checker: FastChecker | None = None) -> Proof:
    """Returns a proof that has only the verdicts of a ledger on the machine's rules, and no table of hazards."""
    return Proof(
        tuple(verdicts),
        every_assumption(machine),
        tuple(machine.monitor.gaps),
        trusted=tuple(taken_on_trust(machine)),
        _checker=checker,
        _falls_short=not asks_anything(machine),
    )
