"""Makes a cause of a failure: its message, its place in the station's files, and how bad it is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.base.messages import gettext
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.failure_words import told
from blocksim.design.mend.sequences import Replayer
from blocksim.kernel.verdicts import Hazard, Proof, Verdict
from blocksim.machine.rules.groups import HAZARD_OF
from blocksim.station.design import Finding, Station

# fmt: off
WORST_FIRST = (
    "collision", "head-on", "points", "level-crossing", "conflict", "stated", "aspects", "clear-line", "long-train",
    "flank", "approach", "overlap", "fail-safe", "settling", "usable",
)
# fmt: on
"""The hazards: accidents, then what leads straight to one, then lost margins, then a station that does not work."""
_KINDS = ("mistake", "fault", "not provided", "edge")
_AT_EDGE = gettext('if the real line has a signal further out, this is no fault; "blocksim lock --signals" places one')


def cause_of(replayer: Replayer, first: Verdict, rules: Sequence[Verdict], at: Location = NOWHERE) -> Cause:
    """Returns the cause of some refuted rules, which is the `first` failure. It is `at` the statement to change.

    Where that is not known, it is at the rule if the designer typed it, and otherwise at the part that is at fault.
    """
    machine = replayer.machine
    message, parts, is_at_edge = told(replayer, first)
    if not at.line:
        typed = (rule.at for rule in machine.rules if rule.claim and rule.name == first.name)
        at = next(typed, None) or _declaration(machine.station, parts)
    hazard = min((HAZARD_OF[rule.group] if rule.safety else "usable" for rule in rules), key=WORST_FIRST.index)
    names = tuple(rule.name for rule in rules)
    cause = Cause(names, (), message, parts, at.file, at.line, first.trace, hazard)
    return replace(cause, kind="edge", advice=_AT_EDGE) if is_at_edge else cause


def open_causes(station: Station, proof: Proof) -> tuple[Cause, ...]:
    """Returns a cause for each refuted hazard whose rule is none of the proof's own, as those that are not required."""
    own = {rule.name for rule in proof.rules if rule.verdict == "refuted"}
    refuted = (hazard for hazard in proof.hazards if hazard.verdict == "refuted" and hazard.rule not in own)
    return worst_first(_open_cause(station, hazard) for hazard in refuted)


def _open_cause(station: Station, hazard: Hazard) -> Cause:
    at = _declaration(station, hazard.parts)
    return Cause(
        (hazard.rule,), (), hazard.reason, hazard.parts, at.file, at.line, hazard.trace, hazard.hazard, hazard.required
    )


def _declaration(station: Station, parts: Iterable[str]) -> Location:
    """Returns where the first of some parts is declared, or else the head of the station's file."""
    declared = (station.named[name].at for name in parts if name in station.named)
    return next((at for at in declared if at.line), Location(station.files[0] if station.files else "", 1))


def worst_first(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """Returns causes by their kind, then by the worst that they lead to, and then by the length of the sequence."""

    def rank(cause: Cause) -> tuple[int, ...]:
        return not cause.required, _KINDS.index(cause.kind), WORST_FIRST.index(cause.hazard), len(cause.trace)

    return tuple(sorted(causes, key=rank))


def placed_in(station: Station, text: str, causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """Returns causes that have lines of a text, the station's with its includes written in, with those of its files."""
    places: dict[str, list[Location]] = {}
    for file, content in zip(station.files, station.texts, strict=False):
        for number, line in enumerate(content.split("\n"), 1):
            places.setdefault(line.strip(), []).append(Location(file, number))
    lines = [line.strip() for line in text.split("\n")]

    def placed(cause: Cause) -> Cause:
        line = lines[cause.line - 1] if cause.line <= len(lines) else ""
        alike = places.get(line) or [_declaration(station, cause.parts)]
        at = alike[min(lines[: cause.line - 1].count(line), len(alike) - 1)]
        return replace(cause, file=at.file, line=at.line)

    return tuple(map(placed, causes))


def doubts_of(station: Station) -> list[Finding]:
    """Returns the findings of an importer that a verdict may rest on: all that are no mere notes."""
    return [finding for finding in station.findings if finding.severity != "note"]
