"""A cure that has passed its trial, and its price, by which the best is chosen."""

from typing import NamedTuple

from blocksim.design.mend.changes import Changes
from blocksim.kernel.verdicts import Proof

GIVING_UP, ASSUMING = 10, 60
"""What it adds to the price of a cure that it does away with a working, or asks something of people."""


class Found(NamedTuple):
    """Changes that cure all but the rules `left`, and the dispensable workings that they cost."""

    changes: Changes
    left: frozenset[str]
    given_up: tuple[str, ...]
    proof: Proof | None

    @property
    def price(self) -> int:
        return cost_of(self.changes) + GIVING_UP * bool(self.given_up) + len(self.given_up)


def cost_of(changes: Changes) -> int:
    return sum(change.cost + ASSUMING * change.assumes for change in changes)
