"""The table of hazards in words, for the terminal and the report alike.

`blocksim verify` uses this file, so it must import nothing from `search/` or `design/`.
"""

from collections.abc import Collection

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.kernel.verdicts import Hazard, Proof
from blocksim.machine.core import Machine
from blocksim.machine.rules.fail_safe import has_inputs
from blocksim.station.hazards import HAZARDS, ON_REQUEST
from blocksim.views.report.verdict_words import after_steps, verdict_word

_NOT_PROVED = {"refuted": "open", "undecided": "undecided", "not shown": "not shown"}
"""The word for each verdict that leaves a hazard possible."""


def standing(hazard: Hazard) -> str:
    """Returns the verdict on a hazard in words."""
    if hazard.rests_on:
        return (
            gettext("proved only by the rule book") if hazard.rests_on_exact else gettext("proved under the rule book")
        )
    if hazard.verdict not in _NOT_PROVED:
        return verdict_word(hazard.verdict)
    word = verdict_word(_NOT_PROVED[hazard.verdict])
    return word if hazard.required else gettext("{verdict}, not required", verdict=word)


def cause(hazard: Hazard) -> str:
    """Returns what goes wrong with a hazard that is not proved, or which limit was reached."""
    if hazard.hazard == "usable" and hazard.verdict == "refuted":
        return gettext('no sequence bears out "{rule}"', rule=hazard.rule)
    if hazard.trace:
        return after_steps(hazard.reason, len(hazard.trace))
    return hazard.reason


def left_open(proof: Proof) -> str:
    """Returns a sentence that names the hazards which are not proved, or nothing if there are none."""
    clauses = []
    for verdict in _NOT_PROVED:
        if names := [hazard.hazard for hazard in proof.hazards if hazard.verdict == verdict]:
            clauses.append(_all_with_verdict(names, verdict))
    # Translators: {clauses} is one or more such as "flank and overlap are open", parted by semicolons.
    return gettext("Of the hazards, {clauses}.", clauses=joined("; ", clauses)) if clauses else ""


def _all_with_verdict(names: list[str], verdict: str) -> str:
    number, hazards = len(names), listed(names, most=20)
    if verdict == "refuted":
        return ngettext("{hazards} is open", "{hazards} are open", number, hazards=hazards)
    if verdict == "undecided":
        return ngettext("{hazards} is undecided", "{hazards} are undecided", number, hazards=hazards)
    return ngettext("{hazards} is not shown", "{hazards} are not shown", number, hazards=hazards)


def left_out(machine: Machine, covered: Collection[str] = ()) -> list[str]:
    """Returns the hazards of which a machine does not have all the rules.

    Those that are `covered` were not asked for either, but the further parts of a certificate prove them.
    """
    not_asked_for = [*_not_asked_for(machine, covered), *_needs_free_inputs(machine, covered)]
    return [hazard for hazard in HAZARDS if machine.monitor.unshown.get(hazard) or hazard in not_asked_for]


def limits(machine: Machine, subject: str, covered: Collection[str] = ()) -> list[str]:
    """Returns sentences on what a result on the rules of a machine does not show.

    `subject` is a message that names the result, and `covered` is as for `left_out`.
    """
    unshown = machine.monitor.unshown
    sentences = []
    if hazards := _not_asked_for(machine, covered):
        sentences.append(
            gettext(
                "{subject} leaves out what the station does not declare of these hazards: {hazards}.",
                subject=subject,
                hazards=listed(hazards),
            )
        )
    if _needs_free_inputs(machine, covered):
        sentences.append(
            gettext(
                '{subject} leaves out fail-safe, although it is required. "blocksim prove" decides it.', subject=subject
            )
        )
    for text in dict.fromkeys([*machine.monitor.gaps, *(text for own in unshown.values() for text in own)]):
        concerned = [hazard for hazard in HAZARDS if text in unshown.get(hazard, ())]
        lead = gettext("{subject} does not show {hazards}.", subject=subject, hazards=listed(concerned, "or", 20))
        sentences.append(lead + " " + text if concerned else text)
    return sentences


def _needs_free_inputs(machine: Machine, covered: Collection[str]) -> list[str]:
    """Returns `fail-safe` if it is required and not covered, since no machine with trains has its rules."""
    is_due = "fail-safe" in machine.required and "fail-safe" not in covered
    return ["fail-safe"] if is_due and has_inputs(machine.station) else []


def _not_asked_for(machine: Machine, covered: Collection[str]) -> list[str]:
    return [hazard for hazard in ON_REQUEST if hazard not in machine.required and hazard not in covered]
