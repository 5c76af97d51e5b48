"""Guesses for a well locked station, from its movements and from how its parts hold each other.

Most speak of the gates that follow the track, so there are a few for each piece, however many ways run over it.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain, combinations

from blocksim.machine.core import Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.search import budgets
from blocksim.search.guesses import Guesses, approach, gear
from blocksim.search.guesses.long_trains import places_across, unbroken
from blocksim.search.guesses.route_holding import RouteHolding
from blocksim.search.guesses.sectional_release import sectional_release
from blocksim.search.guesses.track_relays import TrackRelays
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Route, Signal
from blocksim.station.ways import reach


def guesses(machine: Machine, locked: LockedMovements, generous: bool = False) -> Guesses:
    """Yields all kinds. `generous` adds those for which the locking gives no direct sign, of which most are wrong."""
    about = _LockingGuesses(machine, locked, generous)
    yield from about.locks()
    yield from about.causes()
    yield from about.routes()
    yield from about.trains()
    yield from about.sections()
    yield from RouteHolding(machine, locked, generous, about.claimed, about.crossed).guesses()
    yield from about.one_train()
    yield from about.before_work()
    yield from sectional_release(machine)
    yield from gear.tokens(machine, locked)
    yield from gear.shunting(machine, locked)
    yield from gear.timed_releases(machine, locked)
    yield from approach.sliding_and_foretold(machine)


def first_guesses_are_fewer(machine: Machine) -> bool:
    """Where sectional release follows every train, its relays say what else takes gates along the whole track."""
    return bool(machine.interlocking.awaiting) and not machine.railway.at_sight_in


def first_guesses(machine: Machine, locked: LockedMovements) -> Guesses:
    """Returns the guesses for the first try at an invariant."""
    if not first_guesses_are_fewer(machine):
        return guesses(machine, locked)
    about = _LockingGuesses(machine, locked, generous=False)
    return chain(
        about.locks(),
        about.causes(),
        about.routes(),
        about.trains(),
        about.before_work(),
        sectional_release(machine),
        gear.tokens(machine, locked),
        approach.sliding_and_foretold(machine),
    )


def without_trains(machine: Machine, locked: LockedMovements) -> Guesses:
    """Yields the guesses about the apparatus alone, and that a replaced signal stays at stop while its cause lasts.

    A guess from the locking is left out if it speaks of an input, since no lock keeps that from changing.
    """
    about = _LockingGuesses(machine, locked, generous=False)
    inputs = {variable for variable, meaning in machine.variables.items() if meaning.component == "inputs"}
    for guess in map(tuple, chain(about.locks(), about.causes(), about.routes())):
        if all(inputs.isdisjoint(machine.logic.support(literal)) for literal in guess):
            yield guess
    yield from machine.interlocking.replacements


class _LockingGuesses:
    """Each public method yields one kind of guess, and its docstring says what is guessed."""

    def __init__(self, machine: Machine, locked: LockedMovements, generous: bool) -> None:
        self._machine = machine
        self._railway = railway = machine.railway
        self._logic = machine.logic
        self._locked = locked
        self._generous = generous
        self._relays = {variable for variable, meaning in machine.variables.items() if meaning.kind == "relay"}
        self._track_relays = TrackRelays(machine)
        places = (*railway.head_across.items(), *railway.body_across.items())
        self._boundary_of = {place: boundary for boundary, place in places}
        self._closure = Consequences(machine).of
        self._needs = cache(self._needs_of)
        self._in_section_after = cache(self._boundaries_in_section_after)
        signalled = (place for place in machine.layout.signal_at if place in railway.wholly_beyond)
        self.crossed = dict.fromkeys([*railway.head_across, *signalled])
        """The boundaries that trains cross."""
        starts = {place: passable for place, passable in locked.passable.items() if self._is_steady(passable)}
        self.claimed = track_logic.claimed(machine, starts)
        """For each boundary, the literal that says that a clear signal would admit a train over it."""

    def _is_steady(self, clear: int) -> bool:
        """A signal that relays work checks its track all the time, and in passing can be clear a moment too long."""
        return self._generous or self._relays.isdisjoint(self._logic.support(clear))

    def locks(self) -> Guesses:
        """What a lock forbids never holds, and a signal at stop is not waiting to be passed."""
        machine = self._machine
        yield from machine.interlocking.forbidden_cubes
        for signal in machine.station.every(Signal):
            if unpassed := memory_of(machine, signal.name):
                yield unpassed, machine.literal_of(signal.name, "stop")

    def causes(self) -> Guesses:
        """What a relay or lever needs in order to move may well last for as long as it stays so."""
        variables = self._machine.variables
        kinds = ("relay", "lever", "latch") if self._generous else ("relay",)
        depth = 2 if self._generous else 1
        for variable, meaning in variables.items():
            if meaning.kind not in kinds:
                continue
            moves = (action for action, _ in self._machine.makers.get(variable, ()))
            if meaning.kind == "relay" and all(move.guard == FALSE for move in moves):
                yield [variable]  # Nothing feeds it, so it stays at rest.
            lasting = self._needs(variable, depth) - self._closure([variable]) - {-variable}
            for literal in sorted(lasting):
                is_fleeting = variables[abs(literal)].kind == "key" or abs(literal) in self._track_relays.when_up
                if self._generous or not is_fleeting:
                    yield variable, -literal

    def _needs_of(self, literal: int, depth: int) -> frozenset[int]:
        """Returns the literals of apparatus that hold whenever this one comes to, going back so many steps."""
        machine, gates = self._machine, self._logic.gates
        if abs(literal) in self._railway.train_variables:
            return frozenset()
        if literal in gates:
            return frozenset().union(*(self._needs(term, depth) for term in gates[literal]))
        if -literal in gates:
            choices = [self._needs(-term, depth) for term in gates[-literal]]
        elif literal < 0 or not depth:
            return frozenset([literal])
        else:
            makers = machine.makers.get(literal, ())
            guards = (self._logic.all([machine.guard_but_settling(action), when]) for action, when in makers)
            choices = [self._needs(guard, depth - 1) | {literal} for guard in guards]
        return frozenset.intersection(*choices) if choices else frozenset()

    def routes(self) -> Guesses:
        """A route has its points and excludes its conflicts, and a signal has one of its routes.

        What the locks say already is left out.
        """
        machine = self._machine
        routes = machine.station.every(Route)
        is_set = {route.name: machine.literal_of(route.name, "set") for route in routes}
        forced = {name: self._closure(self._logic.terms(literal)) for name, literal in is_set.items()}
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
        none_set: dict[str, list[int]] = defaultdict(list)
        for route in routes:
            if route.signal:
                for signal in (route.signal, *machine.layout.passed(route)):
                    none_set[signal].append(-is_set[route.name])
        for signal, unset in none_set.items():
            clear = machine.literal_of(signal, "clear")
            if self._is_steady(clear):
                yield clear, *unset

    def trains(self) -> Guesses:
        """Trains keep their distance, are seen by the track relays, and find the points lying for them."""
        yield from self._one_train_in_a_section()
        yield from self._trains_are_detected()
        yield from self._points_lie_under_trains()

    def _one_train_in_a_section(self) -> Guesses:
        machine = self._machine
        for piece in machine.station.every(Piece):
            if not piece.within:
                places = sorted(self._logic.support(machine.literal_of(piece.name, "occupied")))
                for one, other in combinations(places[: budgets.PLACES_PER_SECTION], 2):
                    if not self._is_body_behind(one, other) and not self._is_body_behind(other, one):
                        yield one, other

    def _is_body_behind(self, body: int, other: int) -> bool:
        """Returns whether the first place is the body of a long train that may reach on to the other."""
        boundary = self._boundary_of.get(body)
        if boundary is None or self._railway.body_across.get(boundary) != body:
            return False
        return self._boundary_of.get(other) in self._in_section_after(boundary)

    def _boundaries_in_section_after(self, start: Boundary) -> set[Boundary]:
        """Returns the boundaries that a train crosses after one, up to those by which it leaves that section."""
        machine = self._machine

        def following(boundary: Boundary) -> list[Boundary]:
            if boundary in self._railway.head_across and (boundary == start or not machine.movements.enters(boundary)):
                return machine.layout.following(boundary)
            return []

        return set(reach([start], following)) - {start}

    def _trains_are_detected(self) -> Guesses:
        """A track relay has seen a train, unless that has only just come."""
        railway, up_in = self._railway, self._track_relays.up_in
        for (rear, _), head in railway.head_across.items():
            yield from ((head, up) for up in up_in(rear))
        for boundary, body in railway.body_across.items():
            yield from ((body, up) for piece in boundary for up in up_in(piece))
        yield from unbroken(self._machine)
        for boundary, train in railway.wholly_beyond.items():
            if boundary in railway.head_across:
                yield from ((train, up) for up in up_in(boundary[1]))

    def _points_lie_under_trains(self) -> Guesses:
        machine = self._machine
        for train, boundary in self._boundary_of.items():
            yield train, -track_logic.open_at(machine, boundary)
            yield train, -track_logic.open_at(machine, boundary[::-1])
        for boundary, body in self._railway.body_across.items():
            for far, position in machine.movements.after.get(boundary, ()):
                # A slip is open from every side however it lies, so only both ends of the train tell its position.
                if position and track_logic.open_at(machine, far[::-1]) == TRUE:
                    lies = machine.lies(boundary[1], position)
                    yield from ((body, place, -lies) for place in places_across(machine, [far]))
        shut_behind: dict[int, list[int]] = defaultdict(list)
        for boundary, train in self._railway.wholly_beyond.items():
            shut_behind[train].append(-track_logic.open_at(machine, boundary))
        for train, shut in shut_behind.items():
            yield train, self._logic.all(shut)

    def sections(self) -> Guesses:
        """What a train is admitted to, or a signal would admit one to, lies right, is empty and is nobody else's."""
        machine, railway, movements = self._machine, self._railway, self._machine.movements
        users = {boundary: (railway.admitted[boundary], self.claimed[boundary]) for boundary in self.crossed}
        for boundary, own in users.items():
            yield own
            for user in own:
                yield user, -track_logic.open_at(machine, boundary)
                if movements.enters(boundary):
                    yield user, machine.literal_of(movements.section(boundary), "occupied")
                # Where trains can meet head-on, this still shows that none follows another too closely.
                yield user, track_logic.head(machine, boundary, FALSE)
                if boundary in railway.body_across and not movements.enters(boundary):
                    yield user, railway.body_across[boundary]
                yield from ((user, other) for rival in movements.rivals[boundary] for other in users.get(rival, ()))

    def one_train(self) -> Guesses:
        """A route that comes back over itself is safe only because there is one train on it."""
        movements = self._machine.movements
        for movement in self._locked:
            if movement.route == TRUE:
                continue
            sections = [movements.section(boundary) for boundary in movement.boundaries if movements.enters(boundary)]
            if len(set(sections)) == len(sections) and not self._generous:
                continue
            stages = list(self._stages(movement))
            passable = [self._locked.passable.get(stage[0], FALSE) for stage in stages]
            occupied = [self._has_train(stage) for stage in stages]
            yield from ((movement.route, one, other) for one, other in combinations(occupied, 2))
            for index, may_enter in enumerate(passable):
                yield from ((movement.route, may_enter, train) for train in occupied[index:])
                yield from ((movement.route, may_enter, -later) for later in passable[index + 1 :] if later != FALSE)

    def _stages(self, movement: LockedMovement) -> Iterator[list[Boundary]]:
        """Yields the boundaries of a route, cut at each signal and wherever it enters a section again."""
        movements, signal_at = self._machine.movements, self._machine.layout.signal_at
        stage: list[Boundary] = []
        met: set[str] = set()
        for boundary in movement.boundaries:
            enters_again = movements.enters(boundary) and movements.section(boundary) in met
            if stage and (boundary in signal_at or enters_again):
                yield stage
                stage = []
            stage.append(boundary)
            met.add(movements.section(boundary))
        yield stage

    def _has_train(self, stage: list[Boundary]) -> int:
        """Returns the literal that says that a train is on a stage of a route, even one that has turned there."""
        machine, railway = self._machine, self._railway
        turning = (piece for _, piece in stage if Step("turn", piece) in machine.steps)
        back = [(origin, piece) for piece in turning for origin in ("", *machine.layout.neighbours[piece])]
        across = [railway.head_across.get(boundary, FALSE) for boundary in stage]
        beyond = [railway.wholly_beyond.get(boundary, FALSE) for boundary in stage + back]
        return self._logic.any(across + beyond)

    def before_work(self) -> Guesses:
        """While trains are being put on a closed layout, nothing else has moved."""
        begun = self._railway.work_begun
        if begun == FALSE:
            return
        for literal, makers in self._machine.makers.items():
            if literal < 0 or literal == begun:
                continue
            if all(any(begun in effect.makes for effect in action.effects) for action, _ in makers):
                yield literal, -begun
