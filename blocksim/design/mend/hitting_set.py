"""A cheap set of changes that between them meet every known flaw: a weighted hitting set, by branch and bound."""

from collections import Counter
from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import NamedTuple

from blocksim.design.mend.changes import Change, Changes

NODES = 400
BRANCHES = 10
ALIKE = 3
"""Of the untried changes that meet the same flaws, so many are kept."""


class Offer(NamedTuple):
    """`meets` has a bit for each flaw."""

    change: Change
    cost: float
    meets: int


class Cover:
    """`flaws` has the bits to be met once some changes are chosen. No set that includes a `barred` one will do, nor
    one that has been `tried`."""

    def __init__(
        self, offers: Iterable[Offer], flaws: dict[Changes, int], barred: list[Changes], tried: set[Changes]
    ) -> None:
        self._flaws, self._barred, self._tried = flaws, [own for own in barred if len(own) > 1], tried
        alone = {change for own in barred if len(own) == 1 for change in own}
        used = {change for own in tried for change in own}
        fresh: Counter[int] = Counter()
        self._offers = []
        for offer in sorted(offers, key=lambda offer: offer.cost):
            if offer.change not in alone and fresh[offer.meets] < ALIKE:
                fresh[offer.meets] += offer.change not in used
                self._offers.append(offer)
        self._meeting: dict[int, list[Offer]] = {}
        self._nodes = 0
        self._best: tuple[float, Changes | None] = (float("inf"), None)

    def _offers_for(self, flaw: int) -> list[Offer]:
        if flaw not in self._meeting:
            self._meeting[flaw] = [offer for offer in self._offers if offer.meets & flaw]
        return self._meeting[flaw]

    def can_meet(self, flaws: int, below: float) -> bool:
        """Whether there are changes for them all that each cost less than so much."""
        return not flaws & ~reduce(or_, (offer.meets for offer in self._offers if offer.change.cost < below), 0)

    def cheapest(self) -> Changes | None:
        self._extend(Changes(), 0, 0)
        return self._best[1]

    def _extend(self, chosen: Changes, cost: float, met: int) -> None:
        self._nodes += 1
        left = sum(bits for given, bits in self._flaws.items() if given <= chosen) & ~met
        if not left:
            if chosen not in self._tried:
                self._best = cost, chosen
            return
        offers = [offer for offer in self._offers_for(left & -left) if cost + offer.cost < self._best[0]]
        offers.sort(key=lambda offer: offer.cost / (offer.meets & left).bit_count())
        whole = [offer for offer in offers if not left & ~offer.meets][:BRANCHES]
        for offer in dict.fromkeys(whole + offers[:BRANCHES]):
            more = chosen | {offer.change}
            if cost + offer.cost < self._best[0] and not any(own <= more for own in self._barred):
                self._extend(more, cost + offer.cost, met | offer.meets)
            if self._nodes > (NODES if self._best[1] else 10 * NODES) and offer not in whole:
                return
