"""A cheap set of changes that between them meet every known flaw: a weighted hitting set, by branch and bound.

The search is cut short, so the set is cheap but need not be the cheapest.
"""

from collections import Counter
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from blocksim.design.mend.changes import Change, Changes

NODES = 400
"""The search tries little more once it has visited so many sets, or ten times as many if it has found none."""
BRANCHES = 10
"""For each flaw, so many of the most promising changes are tried."""
ALIKE = 3
"""Of the untried changes that meet the same flaws, so many are kept."""


class Offer(NamedTuple):
    """A change with what it costs at present."""

    change: Change
    cost: float
    meets: int
    """The harmful sequences that it stops, a bit for each."""


class HittingSet:
    """One search for a set of changes.

    `flaws` has the bits that must be met once certain changes are chosen; those under the empty set must always be.
    No set will do that includes a `barred` one, or that has been `tried`.
    """

    def __init__(
        self, offers: Iterable[Offer], flaws: dict[Changes, int], barred: list[Changes], tried: set[Changes]
    ) -> None:
        self._flaws, self._tried = flaws, tried
        self._barred = [own for own in barred if len(own) > 1]
        barred_alone = {change for own in barred if len(own) == 1 for change in own}
        used = {change for own in tried for change in own}
        untried: Counter[int] = Counter()
        self._offers: list[Offer] = []
        for offer in sorted(offers, key=lambda offer: offer.cost):
            if offer.change not in barred_alone and untried[offer.meets] < ALIKE:
                self._offers.append(offer)
                if offer.change not in used:
                    untried[offer.meets] += 1
        self._meeting: dict[int, list[Offer]] = {}
        self._nodes = 0
        self._best: Changes | None = None
        self._best_cost = inf

    def can_meet(self, flaws: int, below: float) -> bool:
        """Returns whether there are changes for all these bits that each cost less than `below`."""
        for offer in self._offers:
            if offer.change.cost < below:
                flaws &= ~offer.meets
        return not flaws

    def cheapest(self) -> Changes | None:
        """Returns the cheapest set that is found, if any."""
        self._extend(Changes(), 0, 0)
        return self._best

    def _extend(self, chosen: Changes, cost: float, met: int) -> None:
        """Tries further changes for the first flaw that the chosen ones do not meet."""
        self._nodes += 1
        left = sum(bits for given, bits in self._flaws.items() if given <= chosen) & ~met
        if not left:
            if chosen not in self._tried:
                self._best, self._best_cost = chosen, cost
            return
        first_flaw = left & -left
        offers = [offer for offer in self._offers_for(first_flaw) if cost + offer.cost < self._best_cost]
        offers.sort(key=lambda offer: offer.cost / (offer.meets & left).bit_count())
        finishing = [offer for offer in offers if not left & ~offer.meets][:BRANCHES]
        for offer in dict.fromkeys(finishing + offers[:BRANCHES]):
            more = chosen | {offer.change}
            if cost + offer.cost < self._best_cost and not any(own <= more for own in self._barred):
                self._extend(more, cost + offer.cost, met | offer.meets)
            if self._nodes > (NODES if self._best else 10 * NODES) and offer not in finishing:
                return

    def _offers_for(self, flaw: int) -> list[Offer]:
        if flaw not in self._meeting:
            self._meeting[flaw] = [offer for offer in self._offers if offer.meets & flaw]
        return self._meeting[flaw]
