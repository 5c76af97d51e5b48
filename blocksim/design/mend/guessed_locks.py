"""Guesses at locks that the track does not call for: any between two parts that would refuse a harmful step."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

from blocksim.design.control_table.worked_by import holds_at_rest
from blocksim.design.mend.pricing import LockPrices
from blocksim.design.mend.sequence_bits import SequenceBits
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Field, Key, Lever, Lock, Part, Slide
from blocksim.station.conditions import Condition, Is, Not, any_of, atoms
from blocksim.station.track import Piece, Points, Signal

SMALL_POST = 120
"""In a post with more states than this, only those that a harmful sequence changes are tried."""
MOST_IN_FAMILY = 4
_RANKS = {"moved": 0, "down": 2, "rod down": 3}
"""Of two states that exclude each other, the one of lower rank stands first in the lock. Any other has the rank 1."""
_UNFELT = {
    "passed",
    "moving",
    "empty",
    "free",
    "blocked",
    "pressed",
    "idle",
    "ringing",
    "silent",
    "lit",
    "dark",
    "steady",
}
"""The states that no lock can feel, or that it feels better in another way."""


class LockGuess(NamedTuple):
    """What a lock is to do, before it is put as an engineer would put it."""

    kind: Literal["needs", "excludes", "holds"]
    subject: Condition
    other: Condition


class LockGuesses:
    """Makes the guesses for one station."""

    def __init__(self, machine: Machine, prices: LockPrices) -> None:
        self._machine, self._station, self._prices = machine, machine.station, prices

    def against(self, harmful: SequenceBits) -> Iterator[LockGuess]:
        """Yields guesses that may refuse a step of the harmful sequences."""
        variables, support, moving = self._machine.variables, self._machine.logic.support, harmful.parts
        varying = [literal for literal in self._states if any(variables[v].part in moving for v in support(literal))]
        for moved in varying:
            if self._is_by_hand(self._states[moved]):
                yield from self._on_one_state(harmful, moved, varying)
        rods = [Is(field.name, "rod up") for field in self._station.every(Field) if field.name in moving]
        for family, rod in product(filter(harmful.where, self._families), rods):
            yield LockGuess("needs", family, rod)

    def _on_one_state(self, harmful: SequenceBits, moved: int, varying: list[int]) -> Iterator[LockGuess]:
        """Yields guesses that refuse a step into or out of one state, because of what varies or stands beside it."""
        support, atom = self._machine.logic.support, self._states[moved]
        is_rest = holds_at_rest(self._machine, atom)
        states = harmful.states_of(moved)
        leaving = harmful.entering(~states)
        near = (self._states_at_post[post] for post in (self._prices.post(atom.part), ""))
        beside = [literal for own in near if len(own) <= SMALL_POST for literal in own]
        for literal in dict.fromkeys(varying + beside):
            if not support(moved).isdisjoint(support(literal)):
                continue
            other, with_other = self._states[literal], harmful.states_of(literal)
            if not is_rest and harmful.entering(states & with_other):
                yield LockGuess("excludes", atom, other)
            if not is_rest and -literal not in self._states and harmful.entering(states & ~with_other):
                yield LockGuess("needs", atom, other)
            if leaving & with_other:
                yield LockGuess("holds", other, atom)
                yield LockGuess("holds", other, Is(atom.part, ""))
        if not is_rest:
            yield from (LockGuess("needs", atom, family) for family in self._families)

    def as_lock(self, guess: LockGuess) -> Lock | None:
        """Returns the lock for a guess, or None if nobody would build it."""
        kind, subject, other = guess
        if not isinstance(subject, Is):
            return Lock("needs", subject, (other,))
        if kind == "needs" or not isinstance(other, Is):
            needs_a_train = isinstance(other, Is) and other.state == "occupied"
            needs_itself = any(atom.part == subject.part for atom in atoms(other))
            return None if needs_a_train or needs_itself else Lock("needs", subject, (other,))
        if kind == "holds":
            return None if isinstance(self._station.named[other.part], Field) else Lock("holds", subject, (other,))
        return self._exclusion(subject, other)

    def _exclusion(self, subject: Is, other: Is) -> Lock | None:
        """Returns the lock that keeps two states apart. Points, rods and rest are needed, rather than excluded."""
        outranks = _RANKS.get(other.state, 1) < _RANKS.get(subject.state, 1)
        if outranks and self._is_by_hand(other) and not holds_at_rest(self._machine, other):
            subject, other = other, subject
        if other.state == "occupied":
            return None
        opposite = self._states.get(-self._machine.literal(other))
        if holds_at_rest(self._machine, other):
            return Lock("needs", subject, (opposite or Not(other),))
        if opposite and (other.state == "rod down" or self._prices.works_points(other.part)):
            return Lock("needs", subject, (opposite,))
        return Lock("excludes", subject, (other,))

    def _is_by_hand(self, atom: Is) -> bool:
        """Returns whether it takes a move by hand to bring a state about, so that a lock can refuse that."""
        part = self._station.named[atom.part]
        if isinstance(part, Piece | Signal) and atom.state not in ("normal", "reversed", "left", "right"):
            return False
        return atom.part in self._station.levers or isinstance(part, Key | Slide) or atom.state == "rod down"

    @cached_property
    def _states(self) -> dict[int, Is]:
        """Returns for each literal that a lock can feel one way to say it, if possible of a lever or key."""
        levers = self._station.levers

        def preference(part: Part) -> tuple[bool, bool]:
            return part.name not in levers, not isinstance(part, Lever | Key)

        found: dict[int, Is] = {}
        for part in sorted(self._station.named.values(), key=preference):
            as_lever = ("reversed", "normal") if isinstance(part, Signal) and part.name in levers else ()
            for word in (*as_lever, *part.states):
                literal = self._machine.atoms.get(Is(part.name, word), TRUE)
                is_part_of_section = word == "occupied" and isinstance(part, Piece) and part.within
                if word not in _UNFELT and not is_part_of_section and abs(literal) != TRUE:
                    found.setdefault(literal, Is(part.name, word))
        return found

    @cached_property
    def _states_at_post(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for literal, atom in self._states.items():
            found[self._prices.post(atom.part)].append(literal)
        return found

    @cached_property
    def _families(self) -> list[Condition]:
        """Returns, for each few levers whose names differ only in a number, the condition that any is reversed."""
        found: dict[str, list[Is]] = defaultdict(list)
        for name in self._station.levers:
            if not isinstance(self._station.named[name], Points) and re.search(r"[^\d.]\d+$", name):
                found[re.sub(r"\d+$", "", name)].append(Is(name, "reversed"))
        return [any_of(levers) for levers in found.values() if 1 < len(levers) <= MOST_IN_FAMILY]
