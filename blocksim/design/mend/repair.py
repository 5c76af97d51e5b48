"""From the text of a station to that text mended."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from blocksim.base import files
from blocksim.base.diagnostics import InputError
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.causes import cured_causes, uncured_causes
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.flawed_station import Original, Reader, read_and_wire
from blocksim.design.mend.search import Effort, Search
from blocksim.kernel.verdicts import Proof
from blocksim.machine.core import Machine
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.search.whole_proof import NO_RULES, TO_COMPILE, prove_machine

THOROUGH = Effort(trials=200, better=10, rewritings=400, ways=24)
PATIENCE = 60.0
"""Seconds of search without a time limit, besides so many `PROOFS` times as long as the first proof took."""
PROOFS = 10
AFTER_REFUTATION = 4.0
SEARCH_SHARE = 0.7
"""Of the time that is left. The rest is for a partial repair and the last proof."""

BRIEF = Effort(trials=6, better=2, rewritings=30, ways=8)
BRIEF_SECONDS = 3.0
SMALL = 150
"""State variables, up to which a cure is sought in passing."""


@dataclass(frozen=True)
class Repair:
    """`proof` is that of `text`, which is the text given if nothing was or could be cured.

    `causes` are those of the refutations in the text given. `given_up` names movements that could run together
    before, and no longer can. If rules stay refuted, the `obstacle` is what had to stay possible and stood in the way.
    """

    text: str
    proof: Proof
    causes: tuple[Cause, ...] = ()
    given_up: tuple[str, ...] = ()
    obstacle: str = ""

    @property
    def changed(self) -> bool:
        return any(cause.cures for cause in self.causes)


def mend(
    text: str,
    *,
    require: Iterable[str] = (),
    keep: Iterable[Sequence[str]] = (),
    timeout: float | None = None,
    progress: Callable[[str], None] | None = None,
    read: Reader = read_and_wire,
) -> Repair:
    """The station with the best repair that was found and checked. Raises InputError if it cannot be read.

    The text has its includes written in. `require` names further hazards, and `keep` sequences of single steps that
    must stay possible.
    """
    start, clock = time.monotonic(), Clock(timeout, progress)
    try:
        with clock.alarm(TO_COMPILE):
            original = Original(files.plain(text), frozenset(require), read)
    except TimeUp:
        return Repair(text, NO_RULES)
    before = _prove(original.machine, _Impatient(timeout and timeout - (time.monotonic() - start), progress))
    if before.verdict != "refuted" or any(rule.reason == INTERRUPTED for rule in before.rules):
        return Repair(text, before, uncured_causes(original.machine, before.rules))
    spent = time.monotonic() - start
    seconds = PATIENCE + PROOFS * spent if timeout is None else (timeout - spent) * SEARCH_SHARE
    search = Search(original, before, searching := Clock(seconds, progress), THOROUGH)
    with suppress(TimeUp, *INTERRUPTS), searching.alarm():
        search.run(map(tuple, keep))
    if not search.best or search.best.left:
        with suppress(TimeUp, *INTERRUPTS), (salvaging := Clock(seconds / 4, progress)).alarm():
            search.salvage(salvaging)
    repair = _proved(original, before, search, clock) or Repair(
        text, before, uncured_causes(original.machine, before.rules)
    )
    return replace(repair, obstacle=search.obstacle) if repair.proof.verdict == "refuted" else repair


class _Impatient(Clock):
    """Once a rule is refuted, the other rules get only a few seconds: the cure may well change them all."""

    def __init__(self, timeout: float | None, progress: Callable[[str], None] | None) -> None:
        super().__init__(timeout, progress)
        self.is_refuted: Callable[[], bool] = bool
        self._next = time.monotonic() + AFTER_REFUTATION

    def watch(self) -> None:
        super().watch()
        if (now := time.monotonic()) > self._next:
            if self.is_refuted():
                raise TimeUp("another rule is refuted")
            self._next = now + AFTER_REFUTATION / 5


def _prove(machine: Machine, clock: Clock) -> Proof:
    """A hazard that is required by name has a verdict of its own, besides its rules."""
    prover = Prover(machine, clock)
    if isinstance(clock, _Impatient):
        clock.is_refuted = lambda: bool(prover.ledger.broken)
    verdicts, checker = prover.verdicts(), prover.checker if prover.ledger.checked else None
    proof = Proof(verdicts, tuple(machine.rule_book), tuple(machine.monitor.gaps), _checker=checker)
    if machine.required and proof.verdict == "proved":
        return prove_machine(machine, clock, explore=0, quick=True)
    return proof


def _proved(original: Original, before: Proof, search: Search, clock: Clock) -> Repair | None:
    if not (best := search.best):
        return None
    text = search.offers.writer.text(best.changes)
    # The trial was of this very text, but it decided only the rules.
    proof = best.proof if best.proof and not original.machine.required else _prove(original.compile(text), clock)
    return Repair(text, proof, cured_causes(original.machine, before.rules, search), best.given_up)


def brief_causes(
    original: Callable[[], Original], machine: Machine, proof: Proof, seconds: float | None
) -> tuple[Cause, ...]:
    """The causes of a proof's refutations, with the cures that a small effort finds within the seconds."""
    seconds = BRIEF_SECONDS if seconds is None else min(seconds, BRIEF_SECONDS)
    if proof.verdict != "refuted":
        return ()
    if seconds > 0 and len(machine.variables) <= SMALL and all(rule.verdict != "undecided" for rule in proof.rules):
        clock, search = Clock(seconds), None
        with suppress(TimeUp, InputError, *INTERRUPTS), clock.alarm():
            search = Search(original(), proof, clock, BRIEF)
            search.run()
        if search:
            return cured_causes(machine, proof.rules, search)
    return uncured_causes(machine, proof.rules)
