"""A refuted station, cured."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING

from blocksim.api.proofs import prove
from blocksim.api.simulation import SequenceError, simulate
from blocksim.api.stations import loads, text_of
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.kernel.verdicts import Proof, Subject
from blocksim.station.design import Station
from blocksim.station.hazards import hazards_named
from blocksim.station.steps import Step

if TYPE_CHECKING:
    from blocksim.design.mend.cures import Cause
    from blocksim.design.mend.repair import MendedText

Steps = str | PathLike[str] | Iterable[str]


@dataclass(frozen=True)
class Repair:
    """The mended `station`, its `text` and its `proof`. Unless it is `changed`, it is the one that was given.

    `causes` are those of the refutations, each with its cures. `given_up` names movements that could run together
    before, and no longer can. If rules stay refuted, the `obstacle` is what had to stay possible and stood in the way.
    """

    text: str = field(repr=False)
    station: Station
    proof: Proof
    changed: bool
    causes: "tuple[Cause, ...]"
    given_up: tuple[str, ...]
    obstacle: str


@interrupts.remembered()
def mend(
    station: Station | str | PathLike[str],
    *,
    require: Iterable[str] = (),
    keep: Iterable[Steps] = (),
    timeout: float | None = None,
    progress: Callable[[str], None] | None = None,
    encoding: str | None = None,
) -> Repair:
    """Find the smallest change that cures the refutations. A path keeps the file's comments. Raises InputError.

    `keep` has sequences that must stay possible, each as `simulate` takes it.
    """
    start = time.monotonic()
    required = hazards_named(require)
    sequences = [keep] if isinstance(keep, str | PathLike) else keep
    given, text = text_of(station, encoding)
    found = repaired(given, text, required, sequences, timeout, progress)
    mended = loads(found.text)
    left = None if timeout is None else max(0.0, timeout - (time.monotonic() - start))
    # The search needs no table of hazards, but a proof without one would not say what it leaves open.
    proof = prove(mended, timeout=left, explore=0, progress=progress, require=required)
    interrupts.check()
    if proof.verdict == "undecided" and found.proof.verdict != "undecided":
        hazards = found.proof.hazards or proof.hazards
        proof = replace(found.proof, hazards=hazards, _subject=Subject(mended, required))
    return Repair(found.text, mended, proof, found.changed, found.causes, found.given_up, found.obstacle)


def repaired(
    station: Station,
    text: str,
    required: frozenset[str],
    keep: Iterable[Steps],
    timeout: float | None,
    progress: Callable[[str], None] | None,
) -> "MendedText":
    """Returns the mended text of a station, for the function and the command alike."""
    from blocksim.design.mend import repair as repairing
    from blocksim.design.mend.telling import placed_in

    kept = [_single_steps(station, sequence) for sequence in keep]
    repair = repairing.mend(text, require=required, keep=kept, timeout=timeout, progress=progress, read=loads)
    interrupts.check()
    return replace(repair, causes=placed_in(station, text, repair.causes))


def _single_steps(station: Station, sequence: Steps) -> list[Step]:
    try:
        return [Step.parse(event.step) for event in simulate(station, sequence).log]
    except SequenceError as error:
        message = "this sequence fails in the station as it is, so it cannot be kept"
        at = Location(str(sequence) if isinstance(sequence, PathLike) else "<text>")
        raise InputError(Diagnostic("not-possible", message, at, details=(str(error),))) from None
