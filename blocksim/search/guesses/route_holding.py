"""Guesses that a train on its way to a piece, or in it, has something set that it alone can release.

That something is a *holder*: a lever, field or relay that is set with a movement and waits for the train to pass.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.search.guesses import Guesses
from blocksim.search.guesses.track_relays import TrackRelays
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.track import Boundary, Piece


class _Visit(NamedTuple):
    """A movement at one of its pieces."""

    movement: LockedMovement
    number: int
    """The index of the piece in the movement's way."""

    @property
    def is_last(self) -> bool:
        return self.number == len(self.movement.boundaries) - 1


class RouteHolding:
    """The guesses for one machine.

    `claimed` says for each boundary that a clear signal would admit a train over it. `crossed` are those that trains
    cross. `generous` adds guesses for which the locking gives no direct sign.
    """

    def __init__(
        self,
        machine: Machine,
        locked: LockedMovements,
        generous: bool,
        claimed: track_logic.Literals,
        crossed: Collection[Boundary],
    ) -> None:
        self._machine = machine
        self._railway = machine.railway
        self._logic = machine.logic
        self._locked = locked
        self._generous = generous
        self._claimed = claimed
        self._crossed = crossed
        self._relays = {variable for variable, meaning in machine.variables.items() if meaning.kind == "relay"}
        self._track_relays = TrackRelays(machine)
        self._lies_from = cache(self._lies_from_each_piece)
        self._released_by = cache(self._variables_that_release)

    def guesses(self) -> Guesses:
        """Yields the guesses for each leg that movements use, and that no train takes a leg that none uses."""
        machine = self._machine
        visits: dict[tuple[Boundary, str], list[_Visit]] = defaultdict(list)
        for movement in self._locked:
            for number, leg in enumerate(zip(movement.boundaries, movement.positions, strict=True)):
                visits[leg].append(_Visit(movement, number))
        for (boundary, position), own in visits.items():
            if boundary in self._crossed:
                yield from self._for_leg(boundary, position, own)
        used = {boundary for boundary, _ in visits}
        beside = {piece for _, piece in machine.movements.beyond(used)} - {piece for _, piece in used}
        for piece in sorted(beside):
            yield from ([train] for train in sorted(self._logic.support(machine.literal_of(piece, "occupied"))))
        for boundary in sorted(machine.movements.beyond(used) & self._railway.head_across.keys()):
            for _, position in machine.layout.onward(*boundary):
                if (boundary, position) not in visits and (position or self._generous):
                    lie = machine.lies(boundary[1], position)
                    yield self._coming_or_in(boundary, position), lie
                    yield self._claimed[boundary], lie

    def _for_leg(self, boundary: Boundary, position: str, visits: list[_Visit]) -> Guesses:
        """Whoever uses a leg has one of the routes over it, or at least what is left of one."""
        machine, railway = self._machine, self._railway
        lie = machine.lies(boundary[1], position)
        # Plain track at the end of a route releases it as soon as the train is in, so only its coming counts there.
        is_goal = lie == TRUE and any(visit.is_last for visit in visits)
        train = self._arriving(boundary) if is_goal else self._coming_or_in(boundary, position)
        no_route = [-movement.route for movement, _ in visits]
        yield self._claimed[boundary], lie, *no_route

        if boundary in machine.layout.signal_at and (unseen := self._track_relays.up_in(boundary[1])):
            just_passed = railway.head_across.get(boundary) or railway.wholly_beyond[boundary]
            yield just_passed, lie, *unseen, *(-self._stays_set(movement) for movement, _ in visits)

        are_held = [
            FALSE not in no_route
            and self._is_held(self._logic.leaves(movement.route), movement, number - 1 if is_goal else number)
            for movement, number in visits
        ]
        if any(are_held) or self._generous:
            yield train, lie, *no_route
        if self._generous:
            yield self._arriving(boundary), lie, *no_route
        if self._generous or not all(are_held):
            yield from self._piece_by_piece(boundary, position, visits, is_goal, train)

    def _piece_by_piece(
        self, boundary: Boundary, position: str, visits: list[_Visit], is_goal: bool, train: int
    ) -> Guesses:
        """Where the route may be gone before the train is through, the points and holders ahead of it are not."""
        machine, logic = self._machine, self._logic
        lie = machine.lies(boundary[1], position)
        inside = self._railway.head_across.get(boundary, FALSE) if is_goal else self._in(boundary, position)
        if self._generous:
            yield inside, lie, *(-self._lies_from(movement)[number + 1] for movement, number in visits)
        if not any(visit.is_last for visit in visits):
            yield train, lie, *(-self._lie_at(movement, number + 1) for movement, number in visits)

        awaited = self._railway.admitted[boundary] if is_goal else train
        common = frozenset.intersection(*[self._holders(*visit) for visit in visits])
        yield from ((awaited, lie, -holder) for holder in sorted(common))
        near = (piece for movement, number in visits for _, piece in movement.boundaries[number : number + 2])
        if not common or any(machine.station.part(piece, Piece).within for piece in near):
            # Sub-routes through one section differ in where they lead, and each holds only those that follow it.
            yield awaited, lie, *(-logic.all(self._through_next_section(*visit)) for visit in visits)
        if any(self._has_no_lever(movement) for movement, _ in visits):
            yield inside, lie, *(-logic.all(movement.lies) for movement, _ in visits)

    def _arriving(self, boundary: Boundary) -> int:
        """Returns the literal that says that a train is admitted over a boundary, or has its head across it."""
        return track_logic.head(self._machine, boundary, self._railway.admitted[boundary], wholly=False)

    def _in(self, boundary: Boundary, position: str) -> int:
        """Returns the literal that says that a train is in the piece beyond a boundary, or leaves it as it lies."""
        machine = self._machine
        exits = (to for to, needed in machine.layout.onward(*boundary) if needed == position)
        tails = (self._railway.train_across((boundary[1], to)) for to in exits)
        return self._logic.any([track_logic.head(machine, boundary, FALSE), *tails])

    def _coming_or_in(self, boundary: Boundary, position: str) -> int:
        return self._logic.any([self._in(boundary, position), self._railway.admitted[boundary]])

    def _lie_at(self, movement: LockedMovement, number: int) -> int:
        """Returns the literal that says that one piece of a movement lies right."""
        return self._machine.lies(movement.boundaries[number][1], movement.positions[number])

    def _lies_from_each_piece(self, movement: LockedMovement) -> list[int]:
        """Returns for each piece of a movement the literal that says that it and all after it lie right."""
        found = [TRUE]
        for number in reversed(range(len(movement.boundaries))):
            found.append(self._logic.all([self._lie_at(movement, number), self._logic.sealed(found[-1])]))
        return found[::-1]

    def _has_no_lever(self, movement: LockedMovement) -> bool:
        """A route that follows the lever of its signal is gone once that is back, as if there were none."""
        if movement.route == TRUE:
            return True
        clear = self._machine.literal_of(movement.signal, "clear")
        return not self._logic.support(movement.route).isdisjoint(self._logic.support(clear))

    def _through_next_section(self, movement: LockedMovement, number: int) -> list[int]:
        """Returns the lies and holders from a piece to the end of the next section.

        A holder that only follows another is left out.
        """
        sections = list(map(self._machine.movements.section, movement.boundaries))
        later = next((n for n in range(number, len(sections)) if sections[n] != sections[number]), number)
        end = next((n for n in range(later, len(sections)) if sections[n] != sections[later]), len(sections))
        found = [self._lie_at(movement, n) for n in range(number, end)]
        for place in {number, later}:
            holders = self._holders(movement, place)
            found += [x for x in holders if self._released_by(x, False).isdisjoint(map(abs, holders - {x}))]
        return found

    def _stays_set(self, movement: LockedMovement) -> int:
        """Returns the literal that says that a route's relays are set, and stay so while they see no train."""
        machine, logic = self._machine, self._logic
        own = logic.terms(movement.route) if movement.route != TRUE else self._holders(movement, 0)
        falls = [action.guard for x in own if abs(x) in self._relays for action, _ in machine.makers.get(-x, ())]
        falls += [logic.substitute(guard, self._track_relays.when_up) for guard in falls]
        return logic.all([*own, *(-guard for guard in falls)])

    def _holders(self, movement: LockedMovement, number: int) -> frozenset[int]:
        """Returns the holders that wait for the train in one piece of a movement.

        In the last piece, and in one that has none, those count too that wait for a holder of the piece before.
        """
        takes_levers_at_rest = self._generous or movement.route == TRUE
        companions = [x for x in self._locked.companions(movement) if x > 0 or takes_levers_at_rest]
        own = frozenset(x for x in companions if self._is_held([x], movement, number))
        if number == 0 or (own and number < len(movement.boundaries) - 1):
            return own
        before = self._holders(movement, number - 1)
        following = (x for x in companions if not self._released_by(x, False).isdisjoint(map(abs, before)))
        return own.union(x for x in following if self._railway.train_variables.isdisjoint(self._released_by(x, True)))

    def _is_held(self, literals: Iterable[int], movement: LockedMovement, number: int) -> bool:
        """Returns whether a train in a piece of the movement has a say in the release of one of the literals."""
        train = self._railway.wholly_beyond.get(movement.boundaries[max(0, number)])
        return any(train in self._released_by(literal, True) for literal in literals)

    def _variables_that_release(self, literal: int, through_relays: bool) -> frozenset[int]:
        """Returns the variables that undoing a literal depends on, and if asked the trains that its relays see."""
        machine, support = self._machine, self._logic.support
        found: set[int] = set()
        for action, when in machine.makers.get(-literal, ()):
            found |= support(machine.guard_but_settling(action)) | support(when)
        if through_relays:
            for relay in found & self._relays:
                found |= self._released_by(relay, False) & self._railway.train_variables
        return frozenset(found)
