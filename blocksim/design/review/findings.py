"""What a review hands back."""

from dataclasses import dataclass, field
from typing import Literal

from blocksim.base.diagnostics import Location
from blocksim.design.review.lock_pieces import Catch
from blocksim.station.design import Assumption

Word = Literal["needless", "rule book", "optional", "not shown", "undecided", "needed"]
WORDS: tuple[Word, ...] = ("needless", "rule book", "optional", "not shown", "undecided", "needed")


@dataclass(frozen=True)
class LockVerdict:
    """Without the catch, the `trace` breaks the `rule`: if need be with some `hazards` required, or with the
    assumptions of some titles `disregarded`."""

    catch: Catch
    verdict: Word
    reason: str
    implied_by: tuple[Catch, ...] = ()
    rule: str = ""
    trace: tuple[str, ...] = ()
    hazards: tuple[str, ...] = ()
    disregarded: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pair:
    """Two movements with no reason to exclude each other. `locks` and `assumptions` do so, as far as is known."""

    movements: tuple[str, str]
    at: Location
    verdict: Literal["apart", "undecided"]
    locks: tuple[Catch, ...] = ()
    assumptions: tuple[Assumption, ...] = ()


@dataclass
class Pairs:
    """Pairs of movements from different signals. `unexamined` are those that the review did not come to."""

    movements: int = 0
    conflicting: int = 0
    together: int = 0
    unexamined: int = 0
    found: list[Pair] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    begun: bool = False


@dataclass
class Review:
    """`together` are needless catches that can all go at once; if `together_complete`, no further one can.

    `refuted` are the safety rules that count and are broken already, and `gaps` say which could not be derived.
    """

    locks: list[LockVerdict] = field(default_factory=list)
    together: list[Catch] = field(default_factory=list)
    together_complete: bool = False
    pairs: Pairs = field(default_factory=Pairs)
    refuted: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    stopped: str = ""

    @property
    def is_decided(self) -> bool:
        pairs = self.pairs
        verdicts = [*(lock.verdict for lock in self.locks), *(pair.verdict for pair in pairs.found)]
        return self.together_complete and pairs.begun and not pairs.unexamined and "undecided" not in verdicts
