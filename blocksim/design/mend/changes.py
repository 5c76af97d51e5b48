"""One thing that can be done to a station, and what it costs."""

from dataclasses import dataclass

from blocksim.language.rewriting import Edit
from blocksim.station.apparatus import Lock
from blocksim.station.design import Assumption

SLIP = 4
"""A word that is likely to be a slip of the pen."""
SUGGESTED = 6
"""A lock that the track calls for."""
USUAL = 14
UNUSUAL = 22
RULE_BOOK = 48
FAR_FETCHED = 120
"""A lock that nobody would think of. It may be proved only because it makes the station awkward to work."""


@dataclass(frozen=True, eq=False)
class Change:
    """Either it `adds` a lock or an assumption, which only refuses steps, or it is a rewriting of the text.

    `edits` stay within a statement. `lines` are new statements, each after the one that ends at its offset.
    """

    cost: int
    why: str
    adds: Lock | Assumption | None = None
    edits: tuple[Edit, ...] = ()
    lines: tuple[tuple[int, str], ...] = ()

    @property
    def assumes(self) -> bool:
        return isinstance(self.adds, Assumption)


Changes = frozenset[Change]
