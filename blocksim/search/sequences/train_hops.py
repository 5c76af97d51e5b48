"""The steps of trains as a graph over their places. A place is a variable of the machine that stands for a train.

This is no walk over the track: it follows the machine's actions, so it knows just what the model lets a train do.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE
from blocksim.search import budgets
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.conditions import Is

Suspect = LockedMovement | str
"""A movement, or the name of a signal, that a train is to take and then leave if the locking lets it."""

OUTSIDE = 0
"""The place from which a new train comes."""


@dataclass(frozen=True, eq=False)
class Hop:
    """A step of a train from one place to the next."""

    action: Action
    origin: int
    place: int
    lies: tuple[int, ...]
    """The literals that say how points must lie for it."""
    passes_signal: bool

    @property
    def signal(self) -> str:
        """The name of the signal that it passes."""
        restraint = next(restraint for _, restraint in self.action.holds if restraint.kind == "signal")
        return next(term.part for term in restraint.terms if isinstance(term, Is))


class Hops:
    """All hops of a machine, and those along each locked movement."""

    def __init__(self, machine: Machine, locked: LockedMovements) -> None:
        self._railway = machine.railway
        self._locked = locked
        self._standing_places = set(machine.railway.wholly_beyond.values())
        self.into: dict[int, list[Hop]] = defaultdict(list)
        """For each place, the hops that lead to it."""
        for hop in _hops(machine):
            self.into[hop.place].append(hop)

    @cached_property
    def along(self) -> dict[LockedMovement, tuple[Hop, ...]]:
        """The hops of each movement, as far as a train can take them."""
        return {movement: tuple(self._hops_along(movement)) for movement in self._locked}

    def _hops_along(self, movement: LockedMovement) -> Iterator[Hop]:
        kinds = (self._railway.head_across, self._railway.wholly_beyond)
        places = [own[boundary] for boundary in movement.boundaries for own in kinds if boundary in own]
        for number, place in enumerate(places):
            if number == 0:
                fitting = [hop for hop in self.into[place] if hop.passes_signal]
            else:
                fitting = [hop for hop in self.into[place] if hop.origin == places[number - 1]]
            if not fitting:
                return
            yield fitting[0]

    @cached_property
    def through(self) -> dict[int, list[tuple[LockedMovement, int]]]:
        """For a place, each movement over it, with the number of its hops that lead there."""
        found = defaultdict(list)
        for movement, hops in self.along.items():
            for number, hop in enumerate(hops, 1):
                found[hop.place].append((movement, number))
        return found

    def suspects(self, place: int) -> Iterator[Suspect]:
        """Yields the movements and signals from which a train could come to a place, the nearest first."""
        seen = {place, OUTSIDE}
        places = [place]
        for here in places:
            yield from (movement for movement, _ in self.through[here])
            for hop in self.into[here]:
                if hop.passes_signal:
                    yield hop.signal
                elif hop.origin not in seen:
                    seen.add(hop.origin)
                    places.append(hop.origin)

    def waiting_places(self, place: int) -> list[int]:
        """Returns where a train can wait on its way to a place, the nearest first."""
        seen = {place, OUTSIDE}
        places = [place]
        for here in places:
            if len(places) >= budgets.WAITING_PLACES:
                break
            fresh = dict.fromkeys(hop.origin for hop in self.into[here] if hop.origin not in seen)
            seen.update(fresh)
            places += fresh
        return [here for here in places[1:] if here in self._standing_places]


def _hops(machine: Machine) -> Iterator[Hop]:
    """Yields a hop for each possible action that brings a whole train to a place."""
    trains, logic = machine.railway.train_variables, machine.logic
    for action in machine.actions:
        if action.guard == FALSE or action.step.verb == "stretch":
            continue
        if place := next((literal for literal in action.movement if literal in trains), None):
            origin = next((-literal for literal in action.movement if -literal in trains), OUTSIDE)
            terms = (term for literal in action.situation for term in logic.terms(literal))
            lies = tuple(x for x in terms if trains.isdisjoint(logic.support(x)) and x != -machine.railway.work_begun)
            passes_signal = any(restraint.kind == "signal" for _, restraint in action.holds)
            yield Hop(action, origin, place, lies, passes_signal)
