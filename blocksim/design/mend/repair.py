"""From the text of a station to that text mended."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from blocksim.base import files
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.causes import cured_causes, uncured_causes
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.fail_safe import made_fail_safe
from blocksim.design.mend.flawed_station import FlawedStation, Reader, read_and_wire
from blocksim.design.mend.search import KEPT, CureSearch, Effort
from blocksim.design.mend.sequences import Replayer, Steps
from blocksim.kernel.conclusion import OUT_OF_TIME, proof_of_rules
from blocksim.kernel.verdicts import Proof
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import FAIL_SAFE
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.search.whole_proof import TO_COMPILE, prove_machine
from blocksim.station.steps import Step

THOROUGH = Effort(trials=200, better=10, rewritings=400, ways=24)
PATIENCE = 60.0
"""Without a time limit, the search gets so many seconds, and `PROOFS` times as long as the first proof took."""
PROOFS = 10
SEARCH_SHARE = 0.7
"""The search gets this share of what is left of a time limit. The rest is for a partial repair and the last proof."""


@dataclass(frozen=True)
class MendedText:
    """The result of `mend`."""

    text: str
    """The mended text, or the text that was given if nothing was or could be cured."""
    proof: Proof
    """The proof of that text."""
    causes: tuple[Cause, ...] = ()
    """The causes of the refutations in the text that was given."""
    given_up: tuple[str, ...] = ()
    """What was possible before and no longer is, such as two movements together."""
    obstacle: str = ""
    """If rules stay refuted, what had to stay possible and stood in the way."""

    @property
    def changed(self) -> bool:
        """Returns whether the text differs from the one that was given."""
        return any(cause.cures for cause in self.causes)


def mend(
    text: str,
    *,
    require: Iterable[str] = (),
    keep: Iterable[Sequence[Step]] = (),
    timeout: float | None = None,
    progress: Callable[[str], None] | None = None,
    read: Reader = read_and_wire,
) -> MendedText:
    """Returns the station with the best repair that was found and checked. Raises InputError if it cannot be read.

    The text has its includes written in. `require` names further hazards, and `keep` has sequences of single steps that
    must stay possible.
    """
    start, clock = time.monotonic(), Clock(timeout, progress)
    try:
        with clock.alarm(TO_COMPILE):
            flawed = FlawedStation(files.plain(text), frozenset(require), read)
    except TimeUp:
        return MendedText(text, OUT_OF_TIME)
    time_left = timeout - (time.monotonic() - start) if timeout else timeout
    before = prove_rules(flawed.machine, Clock(time_left, progress))
    if before.verdict != "refuted" or any(rule.reason == INTERRUPTED for rule in before.rules):
        return MendedText(text, before, uncured_causes(flawed.machine, before.rules))
    spent = time.monotonic() - start
    seconds = PATIENCE + PROOFS * spent if timeout is None else (timeout - spent) * SEARCH_SHARE
    mending = _Mending([tuple(steps) for steps in keep], time.monotonic() + seconds, clock, progress)
    mended = mending.searched(flawed, before)
    if "fail-safe" in flawed.machine.required:
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            mended = mending.fail_safe(flawed.changed_to(mended.text), mended)
    return mended if mended.changed else replace(mended, text=text)


@dataclass(frozen=True)
class _Mending:
    """The two stages of a repair. The searches of both end at the `deadline`, and the proofs go by the `clock`."""

    keep: list[Steps]
    deadline: float
    clock: Clock
    progress: Callable[[str], None] | None

    def searched(self, flawed: FlawedStation, before: Proof) -> MendedText:
        """Returns the station with the best cure that a search finds for the rules that trains take part in."""
        unchanged = MendedText(flawed.text, before, uncured_causes(flawed.machine, before.rules))
        if not refuted_names(before, with_free_inputs=False):
            return unchanged
        seconds = self.deadline - time.monotonic()
        search = _search(flawed, before, self.keep, seconds, self.progress)
        mended = _with_best_cure(flawed, before, search, self.clock) or unchanged
        return replace(mended, obstacle=search.obstacle) if mended.proof.verdict == "refuted" else mended

    def fail_safe(self, flawed: FlawedStation, so_far: MendedText) -> MendedText:
        """Returns the station made fail-safe too, unless that breaks a rule or stops a sequence that is to be kept.

        A signal that falls may do so before a train, so the search gets a further turn.
        """
        station, causes = made_fail_safe(flawed, self.clock)
        if not causes:
            return so_far
        replayer = Replayer(station.machine)
        if any(replayer.play(steps).steps != steps for steps in self.keep):
            return replace(so_far, obstacle=KEPT)
        proof = prove_rules(station.machine, self.clock)
        further = MendedText(station.text, proof)
        if refuted_names(proof, with_free_inputs=False) - refuted_names(so_far.proof, with_free_inputs=False):
            further = self.searched(station, proof)
        if refuted_names(further.proof, with_free_inputs=False) - refuted_names(so_far.proof, with_free_inputs=False):
            return so_far
        cured = [cause for cause in (*so_far.causes, *causes, *further.causes) if cause.cures]
        left = uncured_causes(station.machine, further.proof.rules)
        return MendedText(
            further.text, further.proof, (*cured, *left), so_far.given_up + further.given_up, so_far.obstacle
        )


def refuted_names(proof: Proof, with_free_inputs: bool) -> set[str]:
    """Returns the names of the refuted rules: either those of `fail-safe`, or all others."""
    refuted = (rule for rule in proof.rules if rule.verdict == "refuted")
    return {rule.name for rule in refuted if (rule.group == FAIL_SAFE) == with_free_inputs}


def _search(
    flawed: FlawedStation,
    before: Proof,
    keep: list[Steps],
    seconds: float,
    progress: Callable[[str], None] | None,
) -> CureSearch:
    """Searches for a whole cure, and failing that for a quarter as long again for a partial one."""
    clock = Clock(seconds, progress)
    search = CureSearch(flawed, before, clock, THOROUGH)
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        search.run(keep)
    if not search.best or search.best.left:
        clock = Clock(seconds / 4, progress)
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            search.salvage(clock)
    return search


def prove_rules(machine: Machine, clock: Clock) -> Proof:
    """Returns the verdicts on the rules. If all are proved, each hazard that is required by name gets its own too."""
    prover = Prover(machine, clock, pursue=False)
    verdicts = prover.verdicts()
    checker = prover.checker if prover.agenda.checked else None
    proof = proof_of_rules(machine, verdicts, checker)
    if machine.required and proof.verdict == "proved":
        return prove_machine(machine, clock, explore=0, quick=True)
    return proof


def _with_best_cure(flawed: FlawedStation, before: Proof, search: CureSearch, clock: Clock) -> MendedText | None:
    best = search.best
    if not best:
        return None
    text = search.candidates.writer.text(best.changes)
    # The trial was of this very text, but it decided only the rules, and no hazards.
    proof = best.proof if best.proof and not flawed.machine.required else prove_rules(flawed.compile(text), clock)
    return MendedText(text, proof, cured_causes(flawed.machine, before.rules, search), best.given_up)
