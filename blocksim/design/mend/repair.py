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
from blocksim.design.mend.flawed_station import FlawedStation, Reader, read_and_wire
from blocksim.design.mend.search import CureSearch, Effort
from blocksim.kernel.conclusion import OUT_OF_TIME, proof_of_rules
from blocksim.kernel.verdicts import Proof
from blocksim.machine.core import Machine
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.search.whole_proof import TO_COMPILE, prove_machine
from blocksim.station.steps import Step

THOROUGH = Effort(trials=200, better=10, rewritings=400, ways=24)
PATIENCE = 60.0
"""Without a time limit, the search gets so many seconds, and `PROOFS` times as long as the first proof took."""
PROOFS = 10
AFTER_REFUTATION = 4.0
"""The first proof is broken off after so many seconds, as soon as any rule is refuted."""
SEARCH_SHARE = 0.7
"""The search gets this share of what is left of a time limit. The rest is for a partial repair and the last proof."""

BRIEF = Effort(trials=6, better=2, rewritings=30, ways=8)
"""The effort of the search that `prove` makes in passing."""
BRIEF_SECONDS = 3.0
SMALL = 150
"""In a station with more state variables than this, `prove` seeks no cure."""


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
    before = _prove(flawed.machine, _ImpatientClock(time_left, progress))
    if before.verdict != "refuted" or any(rule.reason == INTERRUPTED for rule in before.rules):
        return MendedText(text, before, uncured_causes(flawed.machine, before.rules))
    spent = time.monotonic() - start
    seconds = PATIENCE + PROOFS * spent if timeout is None else (timeout - spent) * SEARCH_SHARE
    search = _search(flawed, before, keep, seconds, progress)
    mended = _with_best_cure(flawed, before, search, clock)
    if not mended:
        mended = MendedText(text, before, uncured_causes(flawed.machine, before.rules))
    return replace(mended, obstacle=search.obstacle) if mended.proof.verdict == "refuted" else mended


def _search(
    flawed: FlawedStation,
    before: Proof,
    keep: Iterable[Sequence[Step]],
    seconds: float,
    progress: Callable[[str], None] | None,
) -> CureSearch:
    """Searches for a whole cure, and failing that for a quarter as long again for a partial one."""
    clock = Clock(seconds, progress)
    search = CureSearch(flawed, before, clock, THOROUGH)
    with suppress(TimeUp, *INTERRUPTS), clock.alarm():
        search.run(map(tuple, keep))
    if not search.best or search.best.left:
        clock = Clock(seconds / 4, progress)
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            search.salvage(clock)
    return search


class _ImpatientClock(Clock):
    """A clock that gives the other rules only a few seconds once one is refuted: the cure may well change them all."""

    def __init__(self, timeout: float | None, progress: Callable[[str], None] | None) -> None:
        super().__init__(timeout, progress)
        self.is_refuted: Callable[[], bool] = lambda: False
        self._next_look = time.monotonic() + AFTER_REFUTATION

    def watch(self) -> None:
        super().watch()
        now = time.monotonic()
        if now > self._next_look:
            if self.is_refuted():
                raise TimeUp("another rule is refuted")
            self._next_look = now + AFTER_REFUTATION / 5


def _prove(machine: Machine, clock: Clock) -> Proof:
    """Returns the verdicts on the rules. If all are proved, each hazard that is required by name gets its own too."""
    prover = Prover(machine, clock)
    if isinstance(clock, _ImpatientClock):
        clock.is_refuted = lambda: bool(prover.agenda.broken)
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
    proof = best.proof if best.proof and not flawed.machine.required else _prove(flawed.compile(text), clock)
    return MendedText(text, proof, cured_causes(flawed.machine, before.rules, search), best.given_up)


def brief_causes(
    read_flawed: Callable[[], FlawedStation], machine: Machine, proof: Proof, seconds: float | None
) -> tuple[Cause, ...]:
    """Returns the causes of a proof's refutations, with the cures that a small effort finds within the seconds."""
    if proof.verdict != "refuted":
        return ()
    seconds = BRIEF_SECONDS if seconds is None else min(seconds, BRIEF_SECONDS)
    if seconds <= 0 or len(machine.variables) > SMALL or any(rule.verdict == "undecided" for rule in proof.rules):
        return uncured_causes(machine, proof.rules)
    clock, search = Clock(seconds), None
    with suppress(TimeUp, InputError, *INTERRUPTS), clock.alarm():
        search = CureSearch(read_flawed(), proof, clock, BRIEF)
        search.run()
    return cured_causes(machine, proof.rules, search) if search else uncured_causes(machine, proof.rules)
