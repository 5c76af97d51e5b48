"""The locks that might be added: those that the track calls for, and any other between two parts that a run meets."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

from blocksim.design.mend.changes import Change
from blocksim.design.mend.pricing import Prices, kept
from blocksim.design.mend.run_bitsets import Tape
from blocksim.design.mend.track_locks import Suggestions, any_of, lock
from blocksim.design.mend.ways import Way
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Field, Key, Lever, Lock, Slide
from blocksim.station.conditions import Condition, Is, Not, atoms, spell
from blocksim.station.track import Piece, Points, Signal

SMALL_POST = 120
"""With more states than this, only those of a post that a run changes are tried."""
_RANKS = {"moved": 0, "down": 2, "rod down": 3}
"""Of two states that exclude each other, the lower stands first."""
_UNSEEN = (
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
)
"""What no lock can feel, or feels better in another way."""


class Locks:
    def __init__(self, machine: Machine, ways: list[Way]) -> None:
        self._machine, self._station, self._ways = machine, machine.station, ways
        self.suggestions = Suggestions(machine, ways)
        self._followed: set[int] = set()
        self._suggested: dict[object, Change] = {}
        self._meant: dict[object, Change] = {}
        self._others: dict[tuple[str, Condition, Condition], Change | None] = {}
        self._prices = Prices(machine)

    def against(self, tape: Tape) -> Iterator[Change]:
        """All that may refuse a step on the tape."""
        moving = tape.parts
        for number, way in enumerate(self._ways):
            if number not in self._followed and not moving.isdisjoint(self._concerned[number]):
                self._followed.add(number)
                for suggestion, why in self.suggestions.along(way):
                    if not self._acts_at_rest(suggestion):
                        cost = self._prices.suggested(suggestion)
                        self._suggested.setdefault(self._meaning(suggestion), Change(cost, why, suggestion))
        yield from self._suggested.values()
        yield from filter(None, self._between_two(tape, moving))
        rods = [Is(field.name, "rod up") for field in self._station.every(Field) if field.name in moving]
        for family, rod in product((f for f in self._families if tape.where(f)), rods):
            if change := self._other("needs", family, rod):
                yield change

    def is_suggested(self, change: Change) -> bool:
        return isinstance(change.adds, Lock) and self._suggested.get(self._meaning(change.adds)) is change

    def calls_for(self, corrected: Lock, lock: Lock) -> bool:
        """Whether a lock would say something that the track calls for, with one of its objects corrected."""
        fresh = (replace(corrected, objects=(term,)) for term in corrected.objects if term not in lock.objects)
        return any(self._meaning(own) in self._suggested for own in fresh)

    def _meaning(self, made: Lock) -> object:
        """Equal for locks that are only spelt differently."""
        literal, other = self._machine.literal, made.objects[0]
        acts = frozenset(literal(term) for term in (made.subject, made.when) if term)
        if made.kind == "holds":
            return acts, kept(self._machine, other)
        return acts | {literal(other) * (1 if made.kind == "excludes" else -1)}

    @cached_property
    def _concerned(self) -> list[set[str]]:
        machine = self._machine
        supports = (
            (v for atom in w.signalled for v in machine.logic.support(machine.literal(atom))) for w in self._ways
        )
        return [w.parts | {machine.variables[v].part for v in own} for w, own in zip(self._ways, supports, strict=True)]

    @cached_property
    def _states(self) -> dict[int, Is]:
        """One way to say each state that a lock can feel."""
        found: dict[int, Is] = {}
        parts = sorted(self._station.named.values(), key=lambda part: not isinstance(part, Lever | Key))
        for part in sorted(parts, key=lambda part: part.name not in self._station.levers):
            words = ("reversed", "normal") if isinstance(part, Signal) and part.name in self._station.levers else ()
            for atom in (Is(part.name, word) for word in (*words, *part.states) if word not in _UNSEEN):
                if abs(literal := self._machine.atoms.get(atom, TRUE)) != TRUE:
                    found.setdefault(literal, atom)
        return found

    @cached_property
    def _at_post(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for literal, atom in self._states.items():
            found[self._prices.post(atom.part)].append(literal)
        return found

    @cached_property
    def _families(self) -> list[Condition]:
        """That any of several levers with like names is reversed."""
        found: dict[str, list[Is]] = defaultdict(list)
        for name, lever in self._station.levers.items():
            if not isinstance(self._station.named[name], Points) and re.search(r"[^\d.]\d+$", name):
                found[re.sub(r"\d+$", "", lever.name)].append(Is(name, "reversed"))
        return [any_of(*levers) for levers in found.values() if 1 < len(levers) < 5]

    def _between_two(self, tape: Tape, moving: set[str]) -> Iterator[Change | None]:
        variables, support = self._machine.variables, self._machine.logic.support
        varying = [x for x in self._states if any(variables[v].part in moving for v in support(x))]
        for moved in varying:
            atom, states = self._states[moved], tape.bits(moved)
            if not self._by_hand(atom):
                continue
            leaving = tape.entering(~states)
            near = (self._at_post[post] for post in (self._prices.post(atom.part), ""))
            beside = [literal for own in near if len(own) <= SMALL_POST for literal in own]
            for other in dict.fromkeys(varying + beside):
                if support(moved).isdisjoint(support(other)):
                    if tape.entering(states & tape.bits(other)) and not self._rests(moved):
                        yield self._other("excludes", atom, self._states[other])
                    if (
                        -other not in self._states
                        and tape.entering(states & ~tape.bits(other))
                        and not self._rests(moved)
                    ):
                        yield self._other("needs", atom, self._states[other])
                    if leaving & tape.bits(other):
                        yield self._other("holds", self._states[other], atom)
                        yield self._other("holds", self._states[other], Is(atom.part, ""))
            yield from (self._other("needs", atom, family) for family in self._families * (not self._rests(moved)))

    def _other(self, kind: str, subject: Condition, other: Condition) -> Change | None:
        if (kind, subject, other) not in self._others:
            change = None
            if (made := self._lock(kind, subject, other)) and (meaning := self._meaning(made)) not in self._suggested:
                fresh = Change(self._prices.guessed(made), _why(made), made)
                change = self._meant.setdefault(meaning, fresh)
            self._others[kind, subject, other] = change
        return self._others[kind, subject, other]

    def _lock(self, kind: str, subject: Condition, other: Condition) -> Lock | None:
        if not isinstance(subject, Is):
            return lock("needs", subject, other)
        if kind == "needs" or not isinstance(other, Is):
            if isinstance(other, Is) and other.state == "occupied":
                return None
            return None if subject.part in {atom.part for atom in atoms(other)} else lock("needs", subject, other)
        if kind == "excludes" and _RANKS.get(other.state, 1) < _RANKS.get(subject.state, 1) and self._by_hand(other):
            subject, other = (subject, other) if self._rests(self._machine.literal(other)) else (other, subject)
        if kind == "holds":
            return None if isinstance(self._station.named[other.part], Field) else lock("holds", subject, other)
        literal = self._machine.literal(other)
        if other.state == "occupied":
            return None
        opposite = self._states.get(-literal)
        if self._rests(literal) or (opposite and (other.state == "rod down" or self._prices.works_points(other.part))):
            return lock("needs", subject, opposite or Not(other))
        return lock("excludes", subject, other)

    def _by_hand(self, atom: Is) -> bool:
        part = self._station.named[atom.part]
        if isinstance(part, Piece | Signal) and atom.state not in ("normal", "reversed", "left", "right"):
            return False
        return atom.part in self._station.levers or isinstance(part, Key | Slide) or atom.state == "rod down"

    def _rests(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, frozenset())

    def _acts_at_rest(self, made: Lock) -> bool:
        other = made.objects[0] if made.kind == "excludes" else Not(made.objects[0])
        terms = (term for term in (made.subject, made.when, other) if term)
        return made.kind != "holds" and all(self._rests(self._machine.literal(term)) for term in terms)


def _why(made: Lock) -> str:
    assert made.subject
    subject, other = spell(made.subject), spell(made.objects[0]).strip()
    if made.kind == "holds":
        return f"nothing held {other} while {subject}"
    return (
        f"nothing kept {subject} from {other}" if made.kind == "excludes" else f"{subject} was possible without {other}"
    )
