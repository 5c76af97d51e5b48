"""Cubes that never hold in a well locked station, guessed from its movements and from how its parts hold each other.

Most speak of the gates that follow the track, so there are a few for each piece, however many ways run over it.
A wrong guess costs only time: guess_filter.py strikes it out.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, combinations, filterfalse
from operator import neg

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.search import gear_guesses
from blocksim.search.long_train_guesses import unbroken
from blocksim.search.release_guesses import released
from blocksim.search.ways import Way, Ways
from blocksim.station.relays import Relay
from blocksim.station.track import Boundary, Piece, Route, Signal

Passage = tuple[Boundary, str]

MAX_IN_SECTION = 150


def candidates(machine: Machine, ways: Ways, generous: bool) -> Iterator[Iterable[int]]:
    """`generous` adds those for which the locking gives no direct sign. Most of them are wrong."""
    guess = _Guesses(machine, ways, generous)
    for kind in (guess.locks, guess.causes, guess.routes, guess.trains, guess.sections, guess.holders):
        yield from kind()
    yield from guess.one_train()
    yield from guess.before_work()
    yield from released(machine)
    yield from gear_guesses.tokens(machine, ways)
    yield from gear_guesses.shunting(machine, ways)
    yield from gear_guesses.timed_releases(machine, ways)


def first_candidates(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """Where sectional release follows every train, its relays say what else takes gates along the whole track."""
    if not machine.awaiting or machine.at_sight:
        return candidates(machine, ways, False)
    guess = _Guesses(machine, ways, False)
    kinds = (guess.locks(), guess.causes(), guess.routes(), guess.trains(), guess.before_work())
    return chain(*kinds, released(machine), gear_guesses.tokens(machine, ways))


class _Guesses:
    def __init__(self, machine: Machine, ways: Ways, generous: bool) -> None:
        self.machine, self.logic, self.ways, self.generous = machine, machine.logic, ways, generous
        self.relays = {v for v, meaning in machine.variables.items() if meaning.kind == "relay"}
        self.detectors: dict[str, list[int]] = defaultdict(list)
        for relay in machine.station.every(Relay):
            for piece in relay.on:
                self.detectors[piece].append(machine.literal_of(relay.name, "up"))
        self.track_relays = {abs(up): TRUE if up > 0 else FALSE for ups in self.detectors.values() for up in ups}
        signalled = (place for place in machine.layout.signal_at if place in machine.stands)
        self.crossed = dict.fromkeys([*machine.spans, *signalled])
        self.boundary_of = {place: boundary for boundary, place in (*machine.spans.items(), *machine.bodies.items())}
        self.ahead, self.reaching = cache(self._ahead), cache(self._reaching)
        self.closure = Consequences(machine).of
        self.released_by = cache(self._released_by)
        self.needs = cache(self._needs)
        # A signal that relays work checks its track all the time, and in passing can be clear for a moment too long.
        starts = {p: x for p, x in ways.passable.items() if generous or self.relays.isdisjoint(self.logic.support(x))}
        self.claimed = track_logic.claimed(machine, starts)

    def locks(self) -> Iterator[Iterable[int]]:
        yield from self.machine.forbidden
        for signal in self.machine.station.every(Signal):
            if fresh := memory_of(self.machine, signal.name):
                yield fresh, self.machine.literal_of(signal.name, "stop")

    def causes(self) -> Iterator[Iterable[int]]:
        """What a relay or lever needs in order to move may well last for as long as it stays so."""
        machine = self.machine
        for variable, meaning in machine.variables.items():
            if meaning.kind == "relay" or (self.generous and meaning.kind in ("lever", "latch")):
                lasting = self.needs(variable, 1 + self.generous) - self.closure([variable]) - {-variable}
                for literal in sorted(lasting):
                    fleeting = machine.variables[abs(literal)].kind == "key" or abs(literal) in self.track_relays
                    if self.generous or not fleeting:
                        yield variable, -literal

    def _needs(self, literal: int, depth: int) -> frozenset[int]:
        """The literals of apparatus that hold whenever this one comes to."""
        machine, gates = self.machine, self.logic.gates
        if abs(literal) in machine.trains:
            return frozenset()
        if literal in gates:
            return frozenset().union(*(self.needs(term, depth) for term in gates[literal]))
        if -literal in gates:
            choices = [self.needs(-term, depth) for term in gates[-literal]]
        elif literal < 0 or not depth:
            return frozenset([literal])
        else:
            makers = machine.makers.get(literal, ())
            guards = (self.logic.all([machine.guard_but_settling(action), when]) for action, when in makers)
            choices = [self.needs(guard, depth - 1) | {literal} for guard in guards]
        return frozenset.intersection(*choices) if choices else frozenset()

    def routes(self) -> Iterator[Iterable[int]]:
        """A route has its points and excludes its conflicts, and a signal has one of its routes."""
        machine = self.machine
        routes = machine.station.every(Route)
        is_set = {route.name: machine.literal_of(route.name, "set") for route in routes}
        forced = {name: self.closure(self.logic.terms(literal)) for name, literal in is_set.items()}
        opposed: dict[str, set[int]] = {}
        for route in routes:
            lies = {machine.literal(need) for need in route.needs if need.state != "stop"}
            yield from ((is_set[route.name], -lie) for lie in sorted(lies - forced[route.name]))
            opposed[route.name] = {-lie for lie in lies}
            forced[route.name] |= lies
        for name, others in machine.layout.conflicts.items():
            for other in others:
                if name < other and -is_set[other] not in forced[name] and opposed[name].isdisjoint(forced[other]):
                    yield is_set[name], is_set[other]
        served: dict[str, list[int]] = defaultdict(list)
        for route in (route for route in routes if route.signal):
            for signal in (route.signal, *machine.layout.passed(route)):
                served[signal].append(-is_set[route.name])
        for signal, unset in served.items():
            clear = machine.literal_of(signal, "clear")
            if self.generous or self.relays.isdisjoint(self.logic.support(clear)):
                yield clear, *unset

    def trains(self) -> Iterator[Iterable[int]]:
        """A section holds one train, which its track relay has seen unless it has only just come."""
        machine = self.machine
        for piece in machine.station.every(Piece):
            if not piece.within:
                covering = sorted(self.logic.support(machine.literal_of(piece.name, "occupied")))
                yield from filterfalse(self._one_long_train, combinations(covering[:MAX_IN_SECTION], 2))
        for (rear, _), span in machine.spans.items():
            yield from ((span, up) for up in self._detecting(rear))
        for boundary, body in machine.bodies.items():
            yield from ((body, up) for piece in boundary for up in self._detecting(piece))
        yield from unbroken(machine)
        for boundary, stand in machine.stands.items():
            yield from ((stand, up) for up in self._detecting(boundary[1]) if boundary in machine.spans)
        for span, boundary in self.boundary_of.items():
            yield span, -track_logic.open_at(machine, boundary)
            yield span, -track_logic.open_at(machine, boundary[::-1])
        shut: dict[int, list[int]] = defaultdict(list)
        for boundary, stand in machine.stands.items():
            shut[stand].append(-track_logic.open_at(machine, boundary))
        yield from ((stand, self.logic.all(lies)) for stand, lies in shut.items())

    def _one_long_train(self, places: tuple[int, int]) -> bool:
        """Whether one is its body, and the other lies further on."""
        boundaries = [self.boundary_of.get(place) for place in places]
        return any(
            first and self.machine.bodies.get(first) == place and second in self.reaching(first)
            for place, first, second in zip(places, boundaries, boundaries[::-1], strict=True)
        )

    def _reaching(self, start: Boundary) -> set[Boundary]:
        """The boundaries that a train crosses after one, up to those by which it leaves that section."""
        machine, found = self.machine, [start]
        for boundary in found:
            if boundary in machine.spans and (boundary == start or not machine.movements.enters(boundary)):
                onward = ((boundary[1], to) for to, _ in machine.layout.onward(*boundary))
                found += [far for far in onward if far not in found]
        return set(found[1:])

    def _detecting(self, piece: str) -> list[int]:
        """That the track relays of a piece are up."""
        section = self.machine.station.part(piece, Piece).section
        return self.detectors.get(piece, []) + (self.detectors.get(section, []) if section != piece else [])

    def sections(self) -> Iterator[Iterable[int]]:
        """What a train is admitted to, or a signal would admit one to, lies right, is empty and is nobody else's."""
        machine, movements = self.machine, self.machine.movements
        users = {boundary: (machine.admitted[boundary], self.claimed[boundary]) for boundary in self.crossed}
        for boundary, own in users.items():
            yield own
            for user in own:
                yield user, -track_logic.open_at(machine, boundary)
                if movements.enters(boundary):
                    yield user, machine.literal_of(movements.section(boundary), "occupied")
                # Where trains can meet head-on, this still shows that none follows another too closely.
                yield user, track_logic.head(machine, boundary, FALSE)
                if boundary in machine.bodies and not movements.enters(boundary):
                    yield user, machine.bodies[boundary]
                yield from ((user, other) for rival in movements.rivals[boundary] for other in users.get(rival, ()))

    def holders(self) -> Iterator[Iterable[int]]:
        """A train that is on its way to a piece, or in it, has something set that it alone can release."""
        machine = self.machine
        through: dict[Passage, list[tuple[Way, int]]] = defaultdict(list)
        for way in self.ways:
            for index, passage in enumerate(zip(way.boundaries, way.positions, strict=True)):
                through[passage].append((way, index))
        for (boundary, position), ways in through.items():
            if boundary in self.crossed:
                yield from self._holding(boundary, position, ways)
        used = {boundary for boundary, _ in through}
        for boundary in sorted(machine.movements.beyond(used) & machine.spans.keys()):
            for _, position in machine.layout.onward(*boundary):
                if (boundary, position) not in through and (position or self.generous):
                    lie = machine.lies(boundary[1], position)
                    yield from ((user, lie) for user in (self._on(boundary, position), self.claimed[boundary]))

    def _head(self, boundary: Boundary, wholly: bool) -> int:
        return track_logic.head(self.machine, boundary, self.machine.admitted[boundary], wholly)

    def _in(self, boundary: Boundary, position: str) -> int:
        """That a train is in the piece beyond a boundary, or is leaving it as it lies."""
        machine = self.machine
        exits = (to for to, needed in machine.layout.onward(*boundary) if needed == position)
        tails = (machine.across((boundary[1], to)) for to in exits)
        return self.logic.any([track_logic.head(machine, boundary, FALSE), *tails])

    def _on(self, boundary: Boundary, position: str) -> int:
        """The same, or that one is admitted to it."""
        return self.logic.any([self._in(boundary, position), self.machine.admitted[boundary]])

    def _holding(self, boundary: Boundary, position: str, ways: list[tuple[Way, int]]) -> Iterator[Iterable[int]]:
        machine, logic, lie = self.machine, self.logic, self.machine.lies(boundary[1], position)
        last = lie == TRUE and any(index == len(way.boundaries) - 1 for way, index in ways)
        head = self._head(boundary, False) if last else self._on(boundary, position)
        routes = [-way.route for way, _ in ways]
        yield self.claimed[boundary], lie, *routes
        if boundary in machine.layout.signal_at and (detecting := self._detecting(boundary[1])):
            first = machine.spans.get(boundary) or machine.stands[boundary]
            yield first, lie, *detecting, *(-self._lasting(way) for way, _ in ways)
        whole = FALSE not in routes and any(self._is_held(logic.leaves(w.route), w, i - last) for w, i in ways)
        if whole or self.generous:
            yield head, lie, *routes
        if self.generous:
            yield self._head(boundary, False), lie, *routes
        if whole and not self.generous:
            return
        there = machine.spans.get(boundary, FALSE) if last else self._in(boundary, position)
        if self.generous:
            yield there, lie, *(-self.ahead(way)[index + 1] for way, index in ways)
        if not any(index == len(way.boundaries) - 1 for way, index in ways):
            following = (machine.lies(way.boundaries[i + 1][1], way.positions[i + 1]) for way, i in ways)
            yield head, lie, *map(neg, following)
        held = [self._holders(way, index) for way, index in ways]
        waited_for = machine.admitted[boundary] if last else head
        common = frozenset.intersection(*held)
        yield from ((waited_for, lie, -holder) for holder in sorted(common))
        near = (piece for way, index in ways for _, piece in way.boundaries[index : index + 2])
        if not common or any(machine.station.part(piece, Piece).within for piece in near):
            # Sub-routes through one section differ in where they lead, and each holds only those that follow it.
            yield waited_for, lie, *(-logic.all(self._leading(way, index)) for way, index in ways)
        if any(self._has_no_lever(way) for way, _ in ways):
            yield there, lie, *(-logic.all(way.lies) for way, _ in ways)

    def _has_no_lever(self, way: Way) -> bool:
        """A route that follows the lever of its signal is gone once that is back, as if there were none."""
        support = self.logic.support
        return way.route == TRUE or not support(way.route).isdisjoint(
            support(self.machine.literal_of(way.signal, "clear"))
        )

    def _leading(self, way: Way, index: int) -> list[int]:
        """The lies and holders from a piece to the end of the next section, but for holders that follow another."""
        sections = list(map(self.machine.movements.section, way.boundaries))
        later = next((n for n in range(index, len(sections)) if sections[n] != sections[index]), index)
        end = next((n for n in range(later, len(sections)) if sections[n] != sections[later]), len(sections))
        lies = (self.machine.lies(way.boundaries[n][1], way.positions[n]) for n in range(index, end))
        held = (self._holders(way, n) for n in {index, later})
        return [*lies, *(x for own in held for x in own if self.released_by(x, 1).isdisjoint(map(abs, own - {x})))]

    def _ahead(self, way: Way) -> list[int]:
        """For each piece of the way, that it and those after it lie right."""
        found = [TRUE]
        for (_, piece), position in zip(way.boundaries[::-1], way.positions[::-1], strict=True):
            found.append(self.logic.all([self.machine.lies(piece, position), self.logic.sealed(found[-1])]))
        return found[::-1]

    def _lasting(self, way: Way) -> int:
        """That the relays of the way's route are set, and stay so for as long as they see no train."""
        machine, logic = self.machine, self.logic
        own = logic.terms(way.route) if way.route != TRUE else self._holders(way, 0)
        falls = [action.guard for x in own if abs(x) in self.relays for action, _ in machine.makers.get(-x, ())]
        falls += [logic.substitute(guard, self.track_relays) for guard in falls]
        return logic.all([*own, *(-guard for guard in falls)])

    def _holders(self, way: Way, index: int) -> frozenset[int]:
        """What is set with the way and waits for the train in one piece, or in the last for the one before."""
        companions = [x for x in self.ways.companions(way) if x > 0 or self.generous or way.route == TRUE]
        own = frozenset(x for x in companions if self._is_held([x], way, index))
        if index and (index == len(way.boundaries) - 1 or not own):
            before = self._holders(way, index - 1)
            following = (x for x in companions if not self.released_by(x, 1).isdisjoint(map(abs, before)))
            return own.union(x for x in following if self.machine.trains.isdisjoint(self.released_by(x, 2)))
        return own

    def _is_held(self, literals: Iterable[int], way: Way, index: int) -> bool:
        """Whether a train in a piece of the way has a say in the release of one of the literals."""
        stand = self.machine.stands.get(way.boundaries[max(0, index)])
        return any(stand in self.released_by(literal, 2) for literal in literals)

    def _released_by(self, literal: int, depth: int) -> frozenset[int]:
        """The variables that undoing the literal depends on, and beyond the first depth what its track relays see."""
        machine, support = self.machine, self.logic.support
        found: set[int] = set()
        for action, when in machine.makers.get(-literal, ()):
            found |= support(machine.guard_but_settling(action)) | support(when)
        for relay in list(found & self.relays) if depth > 1 else ():
            found |= self.released_by(relay, 1) & machine.trains
        return frozenset(found)

    def one_train(self) -> Iterator[Iterable[int]]:
        """A route that comes back over itself is safe only because there is one train on it."""
        machine = self.machine
        for way in (way for way in self.ways if way.route != TRUE):
            sections = [machine.movements.section(b) for b in way.boundaries if machine.movements.enters(b)]
            if len(set(sections)) < len(sections) or self.generous:
                legs = list(self._legs(way))
                yield from ((way.route, one, other) for (_, one), (_, other) in combinations(legs, 2))
                for index, (passable, _) in enumerate(legs):
                    yield from ((way.route, passable, occupied) for _, occupied in legs[index:])
                    yield from ((way.route, passable, -later) for later, _ in legs[index + 1 :] if later != FALSE)

    def _legs(self, way: Way) -> Iterator[tuple[int, int]]:
        """From each signal or place met again to the next: that a train may pass into it, and that one is on it."""
        machine, movements = self.machine, self.machine.movements
        legs: list[list[Boundary]] = []
        met: set[str] = set()
        for boundary in way.boundaries:
            if (
                not legs
                or boundary in machine.layout.signal_at
                or (movements.enters(boundary) and movements.section(boundary) in met)
            ):
                legs.append([])
            legs[-1].append(boundary)
            met.add(movements.section(boundary))
        for leg in legs:
            turning = (piece for _, piece in leg if f"turn {piece}" in machine.steps)
            back = [(origin, piece) for piece in turning for origin in ("", *machine.layout.neighbours[piece])]
            places = [*(machine.spans.get(b, FALSE) for b in leg), *(machine.stands.get(b, FALSE) for b in leg + back)]
            yield self.ways.passable.get(leg[0], FALSE), self.logic.any(places)

    def before_work(self) -> Iterator[Iterable[int]]:
        """While trains are being put on a closed layout, nothing else has moved."""
        machine = self.machine
        if machine.begun != FALSE:
            for variable, makers in machine.makers.items():
                if variable > 0 and all(any(machine.begun in e.makes for e in a.effects) for a, _ in makers):
                    yield from [(variable, -machine.begun)] * (variable != machine.begun)
