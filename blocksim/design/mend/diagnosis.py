"""The causes that `prove` tells of, with what cures a small effort finds for them."""

from collections.abc import Callable
from contextlib import suppress

from blocksim.base.diagnostics import InputError
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.causes import cured_causes, uncured_causes
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.fail_safe import made_fail_safe
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.design.mend.imported_logic import fair_causes, is_imported_layout, lacks_of
from blocksim.design.mend.repair import prove_rules, refuted_names
from blocksim.design.mend.search import CureSearch, Effort
from blocksim.design.mend.telling import open_causes, placed_in, worst_first
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.search.agenda import NOT_PURSUED
from blocksim.search.fail_safe import decide_fail_safe
from blocksim.search.prover import INTERRUPTS

BRIEF = Effort(trials=6, better=2, rewritings=30, ways=8)
BRIEF_SECONDS = 3.0
SMALL = 150
MIDDLING = 350
"""A cure is sought if a station has at most `SMALL` state variables, or at most `MIDDLING` variables and rules."""


def diagnosis(
    machine: Machine, proof: Proof, read_flawed: Callable[[], FlawedStation] | None = None, seconds: float | None = None
) -> tuple[Cause, ...]:
    """Returns all causes of a proof, the worst first. Cures are proved only for a station that can be read anew.

    `seconds` is what is left of a time limit.
    """
    for_cures = BRIEF_SECONDS if seconds is None else min(seconds, BRIEF_SECONDS)
    for_sequences = None if seconds is None else max(0.0, seconds)
    was_cut_short = any(rule.verdict == "undecided" and rule.reason != NOT_PURSUED for rule in proof.rules)
    causes: tuple[Cause, ...] = ()
    if proof.verdict == "refuted" and _is_told_fairly(machine):
        causes = tuple(
            fair_causes(machine, proof.rules, _with_suggestions(machine, proof, seconds), Clock(for_sequences))
        )
    elif proof.verdict == "refuted":
        if read_flawed and for_cures > 0 and _is_worth_a_search(machine) and not was_cut_short:
            causes = _with_proved_cures(machine, proof, read_flawed, for_cures)
        causes = causes or _with_suggestions(machine, proof, seconds)
    return worst_first([*causes, *open_causes(machine.station, proof)])


def first_cause(machine: Machine, failure: Verdict) -> Cause:
    """Returns what is told at once of the first failure that is found. Of imported logic, that is its first mistake."""
    causes = uncured_causes(machine, [failure])
    if _is_told_fairly(machine):
        return worst_first(fair_causes(machine, [failure], causes, None))[0]
    return causes[0]


def _is_told_fairly(machine: Machine) -> bool:
    """Tells whether a station has imported logic of a kind that never provides some protection."""
    return is_imported_layout(machine.station) and bool(lacks_of(machine.station))


def _is_worth_a_search(machine: Machine) -> bool:
    return len(machine.variables) <= SMALL or len(machine.variables) + len(machine.rules) <= MIDDLING


def _with_suggestions(machine: Machine, proof: Proof, seconds: float | None) -> tuple[Cause, ...]:
    """Returns the causes with locks to try, or without them if the time runs out."""
    with suppress(TimeUp), Clock(None if seconds is None else max(0.0, seconds)).alarm():
        return uncured_causes(machine, proof.rules, suggest=True)
    return uncured_causes(machine, proof.rules)


def _with_proved_cures(
    machine: Machine, proof: Proof, read_flawed: Callable[[], FlawedStation], seconds: float
) -> tuple[Cause, ...]:
    """Returns the causes if a cure for any is proved in time, and otherwise none."""
    clock = Clock(seconds)
    search = None
    with suppress(TimeUp, InputError, *INTERRUPTS), clock.alarm():
        flawed = read_flawed()
        if not refuted_names(proof, with_free_inputs=False):
            cure = made_fail_safe(flawed, clock)
            is_proved = prove_rules(cure.station.machine, clock).verdict == "proved"
            return placed_in(machine.station, flawed.text, cure.causes) if is_proved else ()
        search = CureSearch(flawed, proof, clock, BRIEF)
        search.run()
    if not search or not search.best:
        return ()
    if "fail-safe" in machine.required and not refuted_names(proof, with_free_inputs=True):
        cured = flawed.compile(search.candidates.writer.text(search.best.changes))
        if not decide_fail_safe(cured, Clock(seconds), until_refuted=True).holds:
            return ()
    return placed_in(machine.station, flawed.text, cured_causes(flawed.machine, proof.rules, search))
