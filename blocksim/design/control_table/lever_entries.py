"""The locks between levers, in the form of a British locking table.

Each ban or hold becomes an entry in the row of one of its levers: "2 locks 5 normal when 7 is reversed" bans that 2, 5
and 7 are all reversed.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

from blocksim.base.messages import pgettext
from blocksim.design.control_table.lever_locks import Hold, LeverLocks, Written
from blocksim.machine.core import Machine


class Relation(Enum):
    """What a lever has to do with another. The value is the heading of its column."""

    RELEASED_BY = pgettext("column", "Released by")
    LOCKS_NORMAL = pgettext("column", "Locks normal")
    LOCKS_BOTH_WAYS = pgettext("column", "Locks both ways")
    RELEASES = pgettext("column", "Releases")
    HOLDS_NORMAL = pgettext("column", "Holds normal")
    HOLDS_REVERSED = pgettext("column", "Holds reversed")


class Stroke(NamedTuple):
    """A lever with one of the positions that it can be thrown to. A lever of three positions has two strokes."""

    lever: str
    position: str

    def __str__(self) -> str:
        """Returns the name under which a table lists it, such as `4` or `k_left`."""
        return self.lever if self.position == "reversed" else f"{self.lever}_{self.position}"


class LockEntry(NamedTuple):
    """One entry in the row of a lever."""

    relation: Relation
    others: tuple[Stroke, ...]
    """The lever that is locked or held, or the levers of which any one releases."""
    when: tuple[tuple[Stroke, bool], ...] = ()
    """The levers on whose positions the lock depends, each with whether it must be reversed for the lock to act.

    The row's own lever is among them if it acts while it is normal.
    """


def by_number(name: str) -> list[tuple[int, str]]:
    """Returns the key that sorts 2 before 10, and W2 before W10."""
    return [(int(part), "") if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", name)]


def parties_to(ban: Written, of_points: Collection[int]) -> tuple[int, list[int]]:
    """Returns the lever in whose row a ban stands, and what it is locked against. The rest is the condition.

    The second is one lever that is reversed, or else the levers that are normal, of which any would release the first.
    Points rather make the condition.
    """
    lever, *also_reversed = (literal for literal in ban if literal > 0)
    normal = [literal for literal in ban if literal < 0]
    for literal in also_reversed:
        if literal not in of_points:
            return lever, [literal]
    releasing = [literal for literal in normal if -literal not in of_points]
    if releasing or not also_reversed:
        return lever, releasing or normal
    return lever, [ban[-1] if ban[-1] != lever else max(also_reversed)]


class Tabulation:
    """Sorts the bans and holds of a machine into the rows of its levers."""

    def __init__(self, machine: Machine, locks: LeverLocks) -> None:
        self._locks = locks
        meanings = ((variable, machine.variables[variable]) for variable in locks.variables)
        self.strokes = {variable: Stroke(meaning.part, meaning.true) for variable, meaning in meanings}
        self._key = {stroke: (by_number(stroke.lever), variable) for variable, stroke in self.strokes.items()}
        self._entries: dict[Stroke, set[LockEntry]] = defaultdict(set)
        for pair in locks.both_sides:
            self._enter_ban(tuple(sorted(pair)))
        for ban in locks.bans.values():
            self._enter_ban(ban)
        for hold in locks.holds.values():
            self._enter_hold(hold)

    def entries_of(self, stroke: Stroke) -> tuple[LockEntry, ...]:
        """Returns the entries of a row in the order of the levers, the plain ones before those with a condition."""
        key = self._key.__getitem__

        def order(entry: LockEntry) -> tuple[object, ...]:
            when = [(key(other), is_reversed) for other, is_reversed in entry.when]
            return bool(when) or len(entry.others) > 1, [*map(key, entry.others)], when, entry.relation.value

        return tuple(sorted(self._entries[stroke], key=order))

    def _enter_ban(self, ban: Written) -> None:
        lever, others = parties_to(ban, self._locks.of_points)
        if others[0] > 0:
            self._enter(lever, Relation.LOCKS_NORMAL, others, ban)
            self._enter(others[0], Relation.LOCKS_NORMAL, [lever], ban)
            return
        self._enter(lever, Relation.RELEASED_BY, others, ban)
        for other in others:
            self._enter(-other, Relation.RELEASES, [lever], tuple(literal for literal in ban if literal != other))

    def _enter_hold(self, hold: Hold) -> None:
        relation = Relation.HOLDS_NORMAL if hold.throw > 0 else Relation.HOLDS_REVERSED
        if (-hold.throw, frozenset(hold.given)) in self._locks.holds:
            relation = Relation.LOCKS_BOTH_WAYS
            hold = self._locks.holds[abs(hold.throw), frozenset(hold.given)]
        holder = next((literal for literal in hold.given if literal > 0), -hold.given[0])
        self._enter(holder, relation, [hold.throw], hold.given)

    def _enter(self, lever: int, relation: Relation, others: list[int], written: Written) -> None:
        """Adds an entry to the row of a lever. What else is written becomes its condition."""
        strokes, key = self.strokes, self._key.__getitem__
        when = [(strokes[abs(literal)], literal > 0) for literal in written if literal not in (lever, *others)]
        named = sorted((strokes[abs(literal)] for literal in others), key=key)
        entry = LockEntry(relation, tuple(named), tuple(sorted(when, key=lambda term: key(term[0]))))
        self._entries[strokes[lever]].add(entry)
