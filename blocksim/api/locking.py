"""The locking of a track plan, designed and proved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING

from blocksim.api.stations import loads, text_of
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.kernel.verdicts import Proof, Subject
from blocksim.language.writer import comment
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST, hazards_named

if TYPE_CHECKING:
    from blocksim.design.lock.design import DesignedText
    from blocksim.design.signalling.options import Release
    from blocksim.design.signalling.placing import PlacedSignal
    from blocksim.design.signalling.running import Running


@dataclass(frozen=True)
class Design:
    """A locked `station` and its `text`, which is safe only as far as the `proof` says.

    `routes` are those that were added. The hazards that are `closed` are required in full, and `findings` say why
    others are not.
    """

    text: str = field(repr=False)
    station: Station
    proof: Proof
    routes: tuple[str, ...]
    closed: tuple[str, ...]
    findings: tuple[Diagnostic, ...]
    signals: "tuple[PlacedSignal, ...]" = ()
    """The signals that were placed."""
    forbidden: tuple[str, ...] = ()
    """Sentences on what it forbids that the logic which was set aside allowed."""


@interrupts.remembered()
def lock(
    plan: Station | str | PathLike[str],
    *,
    manner: str | None = None,
    without: Iterable[str] = (),
    timeout: float | None = None,
    progress: Callable[[str], None] | None = None,
    encoding: str | None = None,
    signals: bool = False,
    running: "Running" = "two-way",
    anew: bool = False,
    release: "Release | None" = None,
    caution: bool | None = None,
) -> Design:
    """Design the routes and locking from the track and signals, and prove them. A path keeps the file's comments.

    The `manner` is "plant", "frame", "mechanical" or "boda". Without one, a design that is locked again keeps its own.
    A bare plan gets a plant. `without` names optional hazards that are not to be guarded against.
    With `signals`, those that the track needs are placed, for "one-way" or "two-way" `running`. With `anew`, the plan's
    routes, locks and signal logic are set aside. A plant's `release` is "sectional" or "whole".
    Raises InputError, and TimeoutError if the time is up before there is a design.
    """
    from blocksim.base.time_limit import Clock, TimeUp
    from blocksim.design.lock.design import MANNERS
    from blocksim.design.signalling.options import RELEASES, DesignOptions
    from blocksim.design.signalling.running import RUNNINGS
    from blocksim.design.signalling.whole_design import whole_design
    from blocksim.language.reader import read_station

    for noun, word, words in (
        ("manner", manner, MANNERS),
        ("running", running, RUNNINGS),
        ("release", release, RELEASES),
    ):
        if word is not None and word not in words:
            raise ValueError(f'there is no {noun} "{word}"; name {listed(words, "or")}')
    options = DesignOptions(running if signals else None, anew, release, caution)
    unguarded = dispensable(without)
    clock = Clock(timeout, progress)
    given, text = text_of(plan, encoding, read_station)
    sources = ("<text>",) if isinstance(plan, Station) else given.files
    try:
        whole = whole_design(text, sources[0], manner, unguarded, clock, options)
    except TimeUp as limit:
        raise TimeoutError(f"{limit} before there was a design") from None
    interrupts.check()
    found = whole.locked
    text = marked_text(found)
    station = loads(text)
    proof = replace(found.proof, _subject=Subject(station, options=" --explore 0 --quick"))
    findings = (*given.notes, *findings_of(found, sources))
    return Design(text, station, proof, found.routes, found.closed, findings, whole.plan.signals, whole.forbidden)


def dispensable(words: Iterable[str]) -> frozenset[str]:
    """Returns the hazards named, which must be optional ones. Raises ValueError."""
    names = [words] if isinstance(words, str) else list(words)
    hazards = hazards_named(names)
    always = sorted(hazards.difference(ON_REQUEST))
    if always and "all" not in map(str.lower, names):
        raise ValueError(f"no station does without {listed(always)}; name {listed(ON_REQUEST, 'or')}")
    return hazards


def findings_of(found: "DesignedText", sources: tuple[str, ...]) -> list[Diagnostic]:
    """Returns the design's advice, placed in the user's file. With includes written in, no line number would fit."""
    findings = []
    for entry in found.advice:
        at = entry.finding.at
        at = at._replace(file=sources[0], line=at.line if len(sources) == 1 else 0)
        findings.append(replace(entry.finding, at=at))
    return findings


def marked_text(found: "DesignedText") -> str:
    """Returns the text of a design, under a warning if it is not proved."""
    if found.proof.verdict == "proved":
        return found.text
    return f"{comment(f'NOT PROVED when it was designed: it was {found.proof.verdict}.')}\n{found.text}"
