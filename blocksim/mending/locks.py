"""The locks that might be added: those that the track calls for, and any other between two parts that a run meets."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.mending.changes import SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.mending.suggested import Suggestions, any_of, lock
from blocksim.mending.tape import Tape
from blocksim.mending.ways import Way
from blocksim.station.apparatus import Field, Key, Lever, Lock, Slide
from blocksim.station.conditions import And, Condition, Is, Not, atoms, spell
from blocksim.station.gear import LockingBar
from blocksim.station.track import Piece, Points, Route, Signal

NEW_TRACK_CIRCUITS = 8
BETWEEN_POSTS = 22
"""No rod reaches from one post to another, so such a lock needs a wire and an electric lock."""
SMALL_POST = 120
"""With more states than this, only those of a post that a run changes are tried."""
_RANKS = {"moved": 0, "down": 2, "rod down": 3}
"""Of two states that exclude each other, the lower stands first."""
_UNSEEN = ("passed", "moving", "empty", "free", "blocked", "pressed", "ringing", "silent", "lit", "dark", "steady")
"""What no lock can feel, or feels better in another way."""


class Locks:
    def __init__(self, machine: Machine, ways: list[Way]) -> None:
        self._machine, self._station, self._ways = machine, machine.station, ways
        self.suggestions = Suggestions(machine, ways)
        self._followed: set[int] = set()
        self._suggested: dict[object, Change] = {}
        self._meant: dict[object, Change] = {}
        self._others: dict[tuple[str, Condition, Condition], Change | None] = {}
        used = [atom for own in self._station.all_locks if own.subject for atom in atoms(own.subject)]
        self._has_circuits = any(atom.state == "occupied" for atom in used) or bool(self._station.fitted(LockingBar))

    def against(self, tape: Tape) -> Iterator[Change]:
        """All that may refuse a step on the tape."""
        moving = tape.parts
        for number, way in enumerate(self._ways):
            if number not in self._followed and not moving.isdisjoint(self._concerned[number]):
                self._followed.add(number)
                for suggestion, why in self.suggestions.along(way):
                    if not self._acts_at_rest(suggestion):
                        cost = SUGGESTED - self._lengthens(suggestion) + self._extra(suggestion)
                        self._suggested.setdefault(self._meaning(suggestion), Change(cost, why, suggestion))
        yield from self._suggested.values()
        yield from filter(None, self._between_two(tape, moving))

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
            return acts, self._kept(other)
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
            found[self._post(atom.part)].append(literal)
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
            near = (self._at_post[post] for post in (self._post(atom.part), ""))
            beside = [literal for own in near if len(own) <= SMALL_POST for literal in own]
            for other in dict.fromkeys(varying + beside):
                if support(moved).isdisjoint(support(other)):
                    if tape.entering(states & tape.bits(other)) and not self._rests(moved):
                        yield self._other("excludes", atom, self._states[other])
                    if leaving & tape.bits(other):
                        yield self._other("holds", self._states[other], atom)
                        yield self._other("holds", self._states[other], Is(atom.part, ""))
            yield from (self._other("needs", atom, family) for family in self._families * (not self._rests(moved)))

    def _other(self, kind: str, subject: Condition, other: Condition) -> Change | None:
        if (kind, subject, other) not in self._others:
            change = None
            if (made := self._lock(kind, subject, other)) and (meaning := self._meaning(made)) not in self._suggested:
                fresh = Change(self._cost(made) + self._extra(made), _why(made), made)
                change = self._meant.setdefault(meaning, fresh)
            self._others[kind, subject, other] = change
        return self._others[kind, subject, other]

    def _lock(self, kind: str, subject: Condition, other: Condition) -> Lock | None:
        assert isinstance(subject, Is)
        if not isinstance(other, Is):
            return None if subject.part in {atom.part for atom in atoms(other)} else lock("needs", subject, other)
        if kind == "excludes" and _RANKS.get(other.state, 1) < _RANKS.get(subject.state, 1) and self._by_hand(other):
            subject, other = (subject, other) if self._rests(self._machine.literal(other)) else (other, subject)
        if kind == "holds":
            return None if isinstance(self._station.named[other.part], Field) else lock("holds", subject, other)
        literal = self._machine.literal(other)
        if other.state == "occupied":
            return None
        opposite = self._states.get(-literal)
        if self._rests(literal) or (opposite and (other.state == "rod down" or self._is_points(other.part))):
            return lock("needs", subject, opposite or Not(other))
        return lock("excludes", subject, other)

    def _cost(self, made: Lock) -> int:
        """Locks that work both ways round are the usual ones, and a lever is seldom held by a part at rest."""
        assert isinstance(made.subject, Is)
        parts = [self._station.named[atom.part] for atom in _atoms(made)]
        cost = USUAL + sum(isinstance(p, Signal | Route) and p.name not in self._station.levers for p in parts) * 4
        if made.kind == "needs" and any(
            atom.state == "down" and isinstance(self._station.named[atom.part], Key) for atom in atoms(made.objects[0])
        ):
            return UNUSUAL + 4
        if rebate := self._lengthens(made):
            return SUGGESTED - rebate
        if made.kind != "holds":
            return cost - any(isinstance(part, Slide) for part in parts) + isinstance(parts[0], Field) + len(parts) - 2
        if self._rests(self._machine.literal(made.subject)) and self._by_hand(made.subject):
            return UNUSUAL
        return cost + 2 + any(atom.state != "" for atom in atoms(made.objects[0]))

    def _lengthens(self, made: Lock) -> int:
        """The rebate for one that only adds track, or better a timed release, to what holds a lever already."""
        state = made.subject.state if isinstance(made.subject, Is) and made.kind == "holds" else ""
        rebate = {"occupied": 1, "running": 2}.get(state, 0)
        return rebate and rebate * ((state, self._kept(made.objects[0])) in self._holding)

    @cached_property
    def _holding(self) -> set[tuple[str, object]]:
        locks = ((own.subject, own.objects) for own in self._station.all_locks if own.kind == "holds" and own.subject)
        found = {(atom.state, self._kept(held[0])) for subject, held in locks for atom in atoms(subject)}
        return found | {("occupied", Is(bar.lever, "")) for bar in self._station.fitted(LockingBar)}

    def _kept(self, held: Condition) -> object:
        return held if isinstance(held, Is) and not held.state else self._machine.literal(held)

    def _extra(self, made: Lock) -> int:
        named = _atoms(made)
        posts = {self._post(atom.part) for atom in named if atom.state != "occupied"} - {""}
        circuits = not self._has_circuits and any(atom.state == "occupied" for atom in named)
        conditional = bool(made.when) or isinstance(made.subject, And)
        return BETWEEN_POSTS * (len(posts) > 1) + NEW_TRACK_CIRCUITS * circuits + conditional

    def _post(self, name: str) -> str:
        """The post at which a part is, or from which it is worked."""
        part, post_of = self._station.named[name], self._station.post_of
        if name in post_of or not isinstance(part, Signal | Route | Points):
            return post_of.get(name, "")
        word = "clear" if isinstance(part, Signal) else "set" if isinstance(part, Route) else "reversed"
        variables = sorted(self._machine.logic.support(self._machine.literal_of(name, word)))
        return next(filter(None, (post_of.get(self._machine.variables[v].part) for v in variables)), "")

    def _by_hand(self, atom: Is) -> bool:
        part = self._station.named[atom.part]
        if isinstance(part, Piece | Signal) and atom.state not in ("normal", "reversed", "left", "right"):
            return False
        return atom.part in self._station.levers or isinstance(part, Key | Slide) or atom.state == "rod down"

    def _is_points(self, lever: str) -> bool:
        return any(lever in (p.name, p.lever and p.lever.part) for p in self._station.every(Points))

    def _rests(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, frozenset())

    def _acts_at_rest(self, made: Lock) -> bool:
        other = made.objects[0] if made.kind == "excludes" else Not(made.objects[0])
        terms = (term for term in (made.subject, made.when, other) if term)
        return made.kind != "holds" and all(self._rests(self._machine.literal(term)) for term in terms)


def _atoms(made: Lock) -> list[Is]:
    return [atom for term in (made.subject, made.when, *made.objects) if term for atom in atoms(term)]


def _why(made: Lock) -> str:
    assert made.subject
    subject, other = spell(made.subject), spell(made.objects[0]).strip()
    if made.kind == "holds":
        return f"nothing held {other} while {subject}"
    return (
        f"nothing kept {subject} from {other}" if made.kind == "excludes" else f"{subject} was possible without {other}"
    )
