"""What a proof comes to, for the first screen of a report and for a notebook."""

from collections import Counter
from functools import partial

from blocksim.base.messages import gettext
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.station.design import Station
from blocksim.station.hazards import HAZARDS
from blocksim.views.report.hazards import cause, left_open, standing


def refuted_rules(proof: Proof) -> list[Verdict]:
    """Returns the rules that are refuted: safety rules first, and of those the ones with the shortest sequences."""
    refuted = (rule for rule in proof.rules if rule.verdict == "refuted")
    return sorted(refuted, key=lambda rule: (not rule.safety, len(rule.trace)))


def headline(station: Station | None, rule: str, reason: str) -> str:
    """Returns the clause that heads a broken rule. Only the name of a `never` rule does not read as if it held."""
    if station and any(claim.kind == "never" and claim.title == rule for claim in station.claims):
        return rule + ": " + reason
    return reason


def _what_goes_wrong(station: Station | None, rule: Verdict) -> str:
    if rule.safety:
        return headline(station, rule.name, rule.reason)
    return gettext('no sequence bears out "{rule}"', rule=rule.name)


def proof_summary(proof: Proof, station: Station | None) -> dict[str, object]:
    """Returns what the templates need for the verdict and the table of hazards."""
    advised = {advice for hazard in proof.hazards for advice in hazard.advice}
    has_safety_rule = any(rule.safety for rule in proof.rules)
    is_qualified = proof.gaps or left_open(proof) or not has_safety_rule
    return {
        "proof": proof,
        # A page must never look better than the proof is, so one that leaves something open is not green.
        "colour_of_verdict": "undecided" if proof.verdict == "proved" and is_qualified else proof.verdict,
        "has_safety_rule": has_safety_rule,
        "has_unshown_requirement": any(own.required and own.verdict == "not shown" for own in proof.hazards),
        "failures": refuted_rules(proof),
        "tally": Counter(rule.verdict for rule in proof.rules),
        "other_gaps": [gap for gap in proof.gaps if gap not in advised],
        "left_open": left_open(proof),
        "meanings": HAZARDS,
        "standing": standing,
        "cause": cause,
        "headline": partial(headline, station),
        "what_goes_wrong": partial(_what_goes_wrong, station),
    }
