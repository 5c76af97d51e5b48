"""A cure that has passed its trial, and its price, by which the best is chosen."""

from typing import NamedTuple

from blocksim.design.mend.changes import Changes
from blocksim.kernel.verdicts import Proof

GIVING_UP = 10
"""What it adds to the price of a cure that it does away with any working."""
ASSUMING = 60
"""What each assumption adds to it."""


class ProvedCure(NamedTuple):
    """Changes that have passed their trial together."""

    changes: Changes
    left: frozenset[str]
    """The rules that they do not cure."""
    given_up: tuple[str, ...]
    """The dispensable workings that they do away with."""
    proof: Proof | None
    """The proof from the trial, if no rule is left."""

    @property
    def price(self) -> int:
        """Returns the cost of the changes, and of what they give up."""
        loss = GIVING_UP + len(self.given_up) if self.given_up else 0
        return cost_of(self.changes) + loss


def cost_of(changes: Changes) -> int:
    """Returns what changes cost as a cure, where an assumption counts for much more than it does as a candidate."""
    return sum(change.cost + ASSUMING if change.assumes else change.cost for change in changes)
