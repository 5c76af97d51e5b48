"""The locks that the track calls for along a way. A station need not have them all: others may do their work."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Literal

from blocksim.design.mend.ways import Way, approach_to, levers_for
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import And, Condition, Is, Or
from blocksim.station.gear import FacingLock, TimedRelease, Token
from blocksim.station.track import LevelCrossing, Piece, Points, Signal

Suggestion = tuple[Lock, str]


def lock(kind: Literal["needs", "excludes", "holds"], subject: Condition, other: Condition, *when: Is) -> Lock:
    return Lock(kind, subject, (other,), all_of(*when) if when else None)


def all_of(*terms: Condition) -> Condition:
    return terms[0] if len(terms) == 1 else And(terms)


def any_of(*terms: Condition) -> Condition:
    return terms[0] if len(terms) == 1 else Or(terms)


class Suggestions:
    def __init__(self, machine: Machine, ways: list[Way]) -> None:
        self._machine, self._station, self._ways = machine, machine.station, ways
        self._of_signal: dict[str, list[Way]] = defaultdict(list)
        for way in ways:
            self._of_signal[way.signal].append(way)

    def along(self, way: Way) -> Iterator[Suggestion]:
        yield from self._bolts(way)
        yield from self._points(way)
        yield from self._conflicts(way)
        yield from self._signal(way)
        yield from self._holding(way)
        yield from self._road(way)
        yield from self._tokens(way)

    def _pulls(self, way: Way) -> list[Is]:
        return levers_for(self._machine, way.shown) if way.shown else []

    def setters(self, way: Way) -> list[Is]:
        return levers_for(self._machine, Is(way.route.name, "set")) if way.route else self._pulls(way)

    def _worked(self, state: Is) -> Is:
        """The same state of what works the part, if a lock can say that."""
        part = self._station.named[state.part]
        if isinstance(part, Points) and part.lever:
            literal, lever = self._machine.literal(state), part.lever.part
            same = (Is(lever, word) for word in self._station.named[lever].states)
            return next((atom for atom in same if self._machine.atoms.get(atom) == literal), state)
        return state

    def _points(self, way: Way) -> Iterator[Suggestion]:
        for setter in self.setters(way):
            for index, need in enumerate(way.needs):
                when = [self._worked(step) for step in way.needs[:index] if step in way.facing]
                why = f"{way.name} needs {need.part} {need.state}"
                if need.state == "stop":
                    pulls = levers_for(self._machine, Is(need.part, "clear"))
                    yield from ((lock("excludes", setter, pull), why) for pull in pulls)
                elif need in way.facing:
                    held = Is(self._worked(need).part, "")
                    yield lock("holds", all_of(setter, *when), held), f"{need.part} lies in the way of {way.signal}"
                    yield lock("needs", setter, self._worked(need)), why
                else:
                    yield lock("needs", setter, self._worked(need), *when), why

    def _conflicts(self, way: Way) -> Iterator[Suggestion]:
        for other in self._ways:
            if other is not way and (place := clash(self._machine, way, other)):
                when = dict.fromkeys(map(self._worked, (*way.facing, *other.facing)))
                why = f"{way.name} and {other.name} conflict at {place}"
                for one, two in ((a, b) for a in self.setters(way) for b in self.setters(other) if a.part != b.part):
                    yield lock("excludes", one, two, *when), why

    def _signal(self, way: Way) -> Iterator[Suggestion]:
        for pull in self._pulls(way):
            alike = [w for w in self._of_signal[way.signal] if self._serves(pull, w)]
            if way.route and pull not in self.setters(way):
                routes = dict.fromkeys(setter for own in alike for setter in self.setters(own))
                if routes:
                    yield lock("needs", pull, any_of(*routes)), f"signal {way.signal} clears only for a route"
            choice = self.setters(way) if way.route else list(map(self._worked, way.facing))
            for section in self._sections([step.part for step in way.path] + list(way.beyond)):
                common = all(section in self._sections([s.part for s in w.path] + list(w.beyond)) for w in alike)
                occupied = all_of(Is(section, "occupied"), *(() if common else choice))
                why = f"signal {way.signal} clears only onto empty track"
                yield lock("holds", occupied, Is(pull.part, "normal")), why
            for distant in (s for s in self._station.every(Signal) if way.signal in (s.announces, *s.further)):
                for lever in levers_for(self._machine, Is(distant.name, "clear")):
                    yield lock("needs", lever, pull), f"distant signal {distant.name} follows {way.signal}"

    def _serves(self, pull: Is, way: Way) -> bool:
        return any(own == pull or (own.part == pull.part and own.state == "reversed") for own in self._pulls(way))

    def _holding(self, way: Way) -> Iterator[Suggestion]:
        pieces = [step.part for step in way.path]
        for index, step in enumerate(way.path):
            if step.state:
                points = Is(self._worked(step).part, "")
                for section in self._sections(pieces[: index + 1]):
                    yield lock("holds", Is(section, "occupied"), points), f"{step.part} is held for a train"
        for held in self.held_for(way):
            for section in self._sections(pieces) if way.route else ():
                yield lock("holds", Is(section, "occupied"), held), f"{way.name} is held until the train has passed"
            for waiting in self._approaching(way):
                yield lock("holds", waiting, held), f"approach locking for signal {way.signal}"

    def held_for(self, way: Way) -> list[Is]:
        """What must stay as it is while a train needs the way."""
        if way.route:
            return self.setters(way)
        points = [Is(self._worked(step).part, "") for step in way.needs]
        return points + [lever for road in self._roads(way) for lever in self._closers(road)]

    def _approaching(self, way: Way) -> list[Is]:
        if not way.place or "approach" not in self._machine.required:
            return []
        timers = [Is(t.name, "running") for t in self._station.every(TimedRelease) if way.signal in t.signals]
        return timers or [Is(name, "occupied") for name in self._sections(approach_to(self._machine, way.place))]

    def _bolts(self, way: Way) -> Iterator[Suggestion]:
        pieces = [step.part for step in way.path]
        for bolt, (index, name) in product(self._station.fitted(FacingLock), enumerate(pieces)):
            if name in bolt.points:
                why = f"{name} stays bolted for each train"
                yield from ((lock("needs", pull, bolt.bolted), why) for pull in self._pulls(way))
                for section in self._sections(pieces[: index + 1]):
                    yield lock("holds", Is(section, "occupied"), Is(bolt.bolted.part, "")), why

    def _tokens(self, way: Way) -> Iterator[Suggestion]:
        for token in self._station.every(Token):
            if way.place and way.place[0] not in token.line and not way.parts.isdisjoint(token.line):
                for pull, place in product(self._pulls(way), token.places[:2]):
                    yield lock("needs", pull, Is(token.name, place)), f"{token.name} releases signal {way.signal}"

    def _roads(self, way: Way) -> list[LevelCrossing]:
        pieces = {step.part for step in way.path}
        return [road for road in self._station.every(LevelCrossing) if not pieces.isdisjoint(road.on)]

    def _closers(self, road: LevelCrossing) -> list[Is]:
        return [road.when] if isinstance(road.when, Is) else levers_for(self._machine, Is(road.name, "closed"))

    def _road(self, way: Way) -> Iterator[Suggestion]:
        for road in self._roads(way):
            why = f"{road.name} is closed for each train"
            yield from ((lock("needs", pull, Is(road.name, "closed")), why) for pull in self._pulls(way))
            pieces = [step.part for step in way.path]
            last = max(index for index, piece in enumerate(pieces) if piece in road.on)
            for section in self._sections(pieces[: last + 1]):
                yield from ((lock("holds", Is(section, "occupied"), lever), why) for lever in self._closers(road))

    def _sections(self, pieces: list[str]) -> list[str]:
        return list(dict.fromkeys(self._station.part(name, Piece).section for name in pieces))


def clash(machine: Machine, one: Way, other: Way) -> str:
    """Where two ways conflict, if they do."""
    if one.route and other.route:
        return machine.layout.conflicts[one.route.name].get(other.route.name, "")
    lies = {need.part: need.state for need in one.needs}
    sections = set(machine.layout.sections(one.path))
    shared = [name for name in machine.layout.sections(other.path) if name in sections]
    return next(iter(shared + [n.part for n in other.needs if lies.get(n.part, n.state) != n.state]), "")
