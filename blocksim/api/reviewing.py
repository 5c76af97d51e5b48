"""Needless locks, and movements that are kept apart for no reason."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from blocksim.api.arguments import demand_station
from blocksim.base import interrupts
from blocksim.base.diagnostics import Location, counted, tallied
from blocksim.station.design import Station
from blocksim.station.hazards import hazards_named

TIMEOUT = 60.0


@dataclass(frozen=True)
class ReviewedLock:
    """The verdict on one object of a lock. All that are `spare` can go at once.

    Without it the `trace` breaks the `rule`: if need be with some `hazards` required, or with some assumptions
    `disregarded`. If the verdict is "principle", there is no such trace, and `principle` says what asks for the lock.
    """

    lock: str
    at: Location
    verdict: str
    reason: str
    spare: bool
    implied_by: tuple[str, ...]
    rule: str
    trace: tuple[str, ...]
    hazards: tuple[str, ...]
    disregarded: tuple[str, ...]
    principle: str = ""


@dataclass(frozen=True)
class ReviewedPair:
    """Two movements with no reason to exclude each other. If they are "apart", `locks` and `assumptions` do so."""

    movements: tuple[str, str]
    at: Location
    verdict: str
    locks: tuple[str, ...]
    assumptions: tuple[str, ...]


@dataclass(frozen=True)
class Review:
    """The verdicts on a station's locks and pairs of movements.

    If it is not `decided`, `stopped` may name the limit. `left_out` are movements that were not compared.

    `refuted` are the safety rules that are broken with all locks in, and `gaps` say which could not be derived.
    """

    decided: bool
    locks: tuple[ReviewedLock, ...]
    pairs: tuple[ReviewedPair, ...]
    left_out: tuple[str, ...]
    refuted: tuple[str, ...]
    gaps: tuple[str, ...]
    stopped: str

    def __repr__(self) -> str:
        tally = tallied(lock.verdict for lock in self.locks)
        apart = counted(sum(pair.verdict == "apart" for pair in self.pairs), "pair")
        caveat = "" if self.decided else "; not all decided"
        return f"<Review: locks: {tally or 'none'}; {apart} apart{caveat}>"


@interrupts.remembered()
def review(
    station: Station,
    *,
    require: Iterable[str] = (),
    timeout: float | None = TIMEOUT,
    progress: Callable[[str], None] | None = None,
) -> Review:
    """Judge each lock, and each pair of movements. What is not decided in time is undecided."""
    from blocksim.base.time_limit import Clock
    from blocksim.design.review.review import review_station

    demand_station(station)
    found = review_station(station.requiring(hazards_named(require)), Clock(timeout, progress))
    spare = set(found.together)
    locks = tuple(
        ReviewedLock(
            str(own.catch),
            own.catch.at,
            own.verdict,
            own.reason,
            own.catch in spare,
            tuple(map(str, own.implied_by)),
            own.rule,
            own.trace,
            own.hazards,
            own.disregarded,
            own.principle,
        )
        for own in found.locks
    )
    pairs = tuple(
        ReviewedPair(p.movements, p.at, p.verdict, tuple(map(str, p.locks)), tuple(a.title for a in p.assumptions))
        for p in found.pairs.found
    )
    left_out = tuple(found.pairs.left_out)
    return Review(found.is_decided, locks, pairs, left_out, tuple(found.refuted), tuple(found.gaps), found.stopped)
