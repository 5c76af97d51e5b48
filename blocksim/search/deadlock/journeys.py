"""Follows single trains through the machine's actions, and says when one has got away."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blocksim.machine.components import WAGONS
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, State
from blocksim.station.ways import reach

AWAY = 0
"""The place of a train that has got away. No variable has this number."""


class Passage(NamedTuple):
    """A step that takes a train from one place to another, or `AWAY`."""

    action: Action
    origin: int
    place: int


class Journeys:
    """Where the track lets trains go, whatever the locks say. A place is the variable of a train's head.

    A train has got away when it leaves the station, or comes to track from which no way leads out. Where it has no
    way out but can run round or to and fro, it has got away when it passes a signal. Any other train is stabled.
    """

    def __init__(self, machine: Machine) -> None:
        railway = machine.railway
        self._wagons = {left[WAGONS] for left in railway.left_standing.values() if WAGONS in left}
        self.places = railway.train_variables - self._wagons - set(railway.body_across.values())
        passages = [passage for action in machine.actions for passage in self._passages(action)]
        leaving = _leading_to(
            [p.origin for p in passages if p.place == AWAY and p.action.step.verb != "couple"], passages
        )
        circling = _circling([passage for passage in passages if passage.origin not in leaving])
        self.under_way = leaving | circling
        """The places of trains that have somewhere to go."""
        self.onward: dict[int, dict[Action, int]] = {place: {} for place in self.places}
        """For each place, the actions that move its train, each with the place that it comes to."""
        for action, origin, place in passages:
            stays = place in leaving if origin in leaving else place in circling and not _passes_signal(action)
            self.onward[origin][action] = place if stays else AWAY
        standing = self.under_way.intersection(railway.wholly_beyond.values())
        self.halts = sorted(place for place in standing if any(map(_begins_at_a_halt, self.onward[place])))
        """The places at which a train waits for a signal, or turns."""

    def _passages(self, action: Action) -> list[Passage]:
        """Returns what an action does to each train that it moves. A train that is coupled up is not followed."""
        if action.guard == FALSE:
            return []
        origins = [-literal for literal in action.movement if -literal in self.places]
        places = [literal for literal in action.movement if literal in self.places]
        # A train that draws up to another moves that one too, and the movement names both in the same order.
        return [
            Passage(action, origin, place)
            for origin, place in zip(origins, places or [AWAY] * len(origins), strict=False)
        ]

    def is_obstructed(self, state: State) -> bool:
        """Returns whether wagons or a stabled train stand somewhere. To wait behind those is no deadlock."""
        return not (self._wagons.isdisjoint(state) and self.places.intersection(state) <= self.under_way)


def _passes_signal(action: Action) -> bool:
    return any(restraint.kind == "signal" for _, restraint in action.holds)


def _begins_at_a_halt(action: Action) -> bool:
    return action.step.verb == "turn" or _passes_signal(action)


def _leading_to(targets: Iterable[int], passages: list[Passage]) -> set[int]:
    """Returns the targets, and the places from which the passages lead to one."""
    origins: dict[int, list[int]] = defaultdict(list)
    for passage in passages:
        origins[passage.place].append(passage.origin)
    return set(reach(list(targets), lambda place: origins[place]))


def _circling(passages: list[Passage]) -> set[int]:
    """Returns the places from which a train can go on passing signals for ever."""
    at_signals = [passage for passage in passages if _passes_signal(passage.action)]
    while True:
        found = _leading_to((passage.origin for passage in at_signals), passages)
        kept = [passage for passage in at_signals if passage.place in found]
        if len(kept) == len(at_signals):
            return found
        at_signals = kept
