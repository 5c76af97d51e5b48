"""Every single fault of a station, tried."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from blocksim.api.arguments import demand_station
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, InputError, counted, did_you_mean, listed, tallied
from blocksim.base.messages import gettext
from blocksim.kernel.ledger import asks_anything
from blocksim.kernel.verdicts import Word
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.station.apparatus import Line
from blocksim.station.design import Station
from blocksim.station.hazards import hazards_named
from blocksim.station.spelling import as_known
from blocksim.views.report.hazards import limits

if TYPE_CHECKING:
    from blocksim.design.faults.analysis import Analysis, Outcome

TIMEOUT = 60


@dataclass(frozen=True)
class FaultTable:
    """What each fault that was tried does to a station.

    The `verdict` is "proved" if every one of them is safe, and so is the sound station.
    Rules that are `refuted_without_fault` or `unusable_without_fault` are left out of the `outcomes`.
    `gaps` say what the analysis does not show.
    """

    verdict: Word
    outcomes: "tuple[Outcome, ...]"
    refuted_without_fault: tuple[str, ...]
    unusable_without_fault: tuple[str, ...]
    gaps: tuple[str, ...]
    _station: Station = field(repr=False, compare=False)

    def __repr__(self) -> str:
        tally = tallied(outcome.effect for outcome in self.outcomes)
        return f"<FaultTable: {self.verdict}; {tally or 'no faults'}>"


@interrupts.remembered()
def try_faults(
    station: Station,
    *,
    kinds: Iterable[str] | None = None,
    together: Iterable[Iterable[str]] = (),
    pairs: bool = False,
    require: Iterable[str] = (),
    assumptions: bool = True,
    timeout: float | None = TIMEOUT,
    progress: Callable[[str], None] | None = None,
) -> FaultTable:
    """Try every single fault: is it unsafe, does it block the working, or does it stay hidden?

    `together` has groups of lines that can cross. With `pairs`, each hidden fault is also tried with a second one.
    The `timeout` is for each fault.
    """
    from blocksim.design.faults.analysis import Analysis

    demand_station(station)
    station = station.requiring(hazards_named(require))
    chosen = chosen_faults(station, kinds, together)
    return fault_table(Analysis(station, assumptions, timeout), chosen, pairs, progress)


def chosen_faults(
    station: Station, kinds: Iterable[str] | None = None, together: Iterable[Iterable[str]] = ()
) -> list[Fault]:
    """Returns the station's faults of some kinds. A text can stand for a list, with commas between its words."""
    lines = [line.name for line in station.every(Line)]
    groups = [together] if isinstance(together, str) else together
    cables = [_known(words, lines, "line") for words in groups] + [list(cable.lines) for cable in station.cables]
    wanted = _known(kinds or (), list(KINDS), "kind of fault") or list(KINDS)
    return [fault for fault in catalogue(station, cables or None) if fault.kind in wanted]


def _known(words: Iterable[str], names: list[str], what: str) -> list[str]:
    """Returns the words as the names spell them, or raises InputError for one that is none of the names."""
    if isinstance(words, str):
        words = re.findall(r"[^,\s]+", words)
    found = [as_known(word, names) for word in words]
    for word in found:
        if word not in names:
            hint = did_you_mean(word, names) or f"there are {listed(names) or 'none'}"
            raise InputError(Diagnostic("unknown-name", f'there is no {what} "{word}"', suggestion=hint))
    return found


def fault_table(
    analysis: "Analysis", chosen: list[Fault], in_pairs: bool, progress: Callable[[str], None] | None
) -> FaultTable:
    """Tries the chosen faults, and if asked each hidden one with a second."""
    from blocksim.design.faults.analysis import pairs

    outcomes = _tried(analysis, [(fault,) for fault in chosen], progress)
    if in_pairs:
        outcomes += _tried(analysis, pairs(outcomes), progress)
    machine = analysis.machine
    failing = [rule for rule in analysis.sound if rule.verdict == "refuted"]
    refuted = tuple(rule.name for rule in failing if rule.safety)
    own = {rule.name for rule in machine.rules if not rule.safety}
    words: set[str] = {outcome.effect for outcome in outcomes} | {rule.verdict for rule in analysis.sound}
    verdict: Word = "proved"
    if refuted or "unsafe" in words:
        verdict = "refuted"
    elif "undecided" in words or any(map(machine.monitor.unshown.get, machine.required)) or not asks_anything(machine):
        verdict = "undecided"
    return FaultTable(
        verdict,
        tuple(outcomes),
        refuted,
        tuple(rule.name for rule in failing if rule.name in own),
        tuple(limits(machine, gettext("The analysis"))),
        analysis.station,
    )


def _tried(
    analysis: "Analysis", cases: list[tuple[Fault, ...]], progress: Callable[[str], None] | None
) -> "list[Outcome]":
    outcomes = []
    for outcome in analysis.outcomes(cases):
        outcomes.append(outcome)
        if progress:
            progress(f"tried {len(outcomes):,} of {counted(len(cases), 'pair' if outcome.faults[1:] else 'fault')}")
    return outcomes
