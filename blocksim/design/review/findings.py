"""What a review hands back."""

from dataclasses import dataclass, field
from typing import Literal

from blocksim.base.diagnostics import Location
from blocksim.design.review.lock_pieces import Catch
from blocksim.station.design import Assumption

Word = Literal["needless", "rule book", "optional", "principle", "not shown", "undecided", "needed"]
WORDS: tuple[Word, ...] = ("needless", "rule book", "optional", "principle", "not shown", "undecided", "needed")


@dataclass(frozen=True)
class LockVerdict:
    """Whether one catch is needed, and why."""

    catch: Catch
    verdict: Word
    reason: str
    implied_by: tuple[Catch, ...] = ()
    """Other catches that together forbid the same."""
    rule: str = ""
    """The rule that is broken without the catch."""
    trace: tuple[str, ...] = ()
    """The steps that break it."""
    hazards: tuple[str, ...] = ()
    """The further hazards that must be required for that."""
    disregarded: tuple[str, ...] = ()
    """The titles of the assumptions that must be dropped for that."""
    principle: str = ""
    """The signalling principle that asks for the catch, where no sequence shows that it is needed."""


@dataclass(frozen=True)
class Pair:
    """Two movements that have no reason to exclude each other, and were not shown to be signalled together."""

    movements: tuple[str, str]
    at: Location
    verdict: Literal["apart", "undecided"]
    locks: tuple[Catch, ...] = ()
    """The catches that keep them apart, as far as is known."""
    assumptions: tuple[Assumption, ...] = ()
    """The assumptions that keep them apart, as far as is known."""


@dataclass
class Pairs:
    """What is known of the pairs of movements from different signals."""

    movements: int = 0
    conflicting: int = 0
    """The number of pairs that have a reason to exclude each other."""
    together: int = 0
    """The number of pairs that were shown to be signalled together."""
    unexamined: int = 0
    """The number of pairs that the review did not come to."""
    found: list[Pair] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The routes and signals that are in no pair, each with the reason."""
    begun: bool = False
    """Whether the review came as far as counting the pairs."""


@dataclass
class ReviewFindings:
    """All that a review has found."""

    locks: list[LockVerdict] = field(default_factory=list)
    together: list[Catch] = field(default_factory=list)
    """Needless catches that can all go at once."""
    together_complete: bool = False
    """Whether it is known that no further one can go with them."""
    pairs: Pairs = field(default_factory=Pairs)
    refuted: list[str] = field(default_factory=list)
    """The safety rules that count and are broken already."""
    gaps: list[str] = field(default_factory=list)
    """What says which rules could not be derived."""
    stopped: str = ""
    """Why the review ended early, if it did."""

    @property
    def is_decided(self) -> bool:
        pairs = self.pairs
        verdicts = [*(lock.verdict for lock in self.locks), *(pair.verdict for pair in pairs.found)]
        return self.together_complete and pairs.begun and not pairs.unexamined and "undecided" not in verdicts
