"""One thing that can be done to a station, and what it costs. The search tries cheaper changes first."""

from dataclasses import dataclass

from blocksim.language.rewriting import Edit
from blocksim.station.apparatus import Lock
from blocksim.station.design import Assumption

SLIP = 4
"""The cost of correcting a word that is likely to be a slip of the pen."""
SUGGESTED = 6
"""The cost of a lock that the track calls for."""
USUAL = 14
"""The cost of a lock or fitting of a kind that engineers often use."""
UNUSUAL = 22
"""The cost of one that they seldom use."""
OVERRULING = 6
"""What it adds to the cost of a change that it overrules a lock with a title, which somebody wrote on purpose."""
RULE_BOOK = 48
"""The cost of an assumption."""
FAR_FETCHED = 120
"""The cost of a lock that nobody would think of. It may be proved only because it makes the station awkward to work."""


@dataclass(frozen=True, eq=False)
class Change:
    """A change to a station: either it `adds` something that only refuses steps, or it is a rewriting of the text.

    What only refuses steps can be judged on known sequences. A rewriting must be compiled before anything is known.
    """

    cost: int
    why: str
    adds: Lock | Assumption | None = None
    edits: tuple[Edit, ...] = ()
    """The edits of a rewriting, each within one statement."""
    lines: tuple[tuple[int, str], ...] = ()
    """The new statements of a rewriting, each with the offset at which the statement before it ends."""
    overrules: str = ""
    """The title of the lock that it turns round, weakens or takes out, if that lock has one."""

    @property
    def assumes(self) -> bool:
        """Returns whether it asks something of people."""
        return isinstance(self.adds, Assumption)


Changes = frozenset[Change]
