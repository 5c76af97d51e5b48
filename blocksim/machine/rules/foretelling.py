"""What a driver learns from one signal about the main signals further on: from a distant, or from a promise."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.station.conditions import And, Condition, Is, Or, atoms, renamed
from blocksim.station.design import NEXT, Promise
from blocksim.station.track import Boundary, Signal

FARTHEST_NAMED = 8
"""A signal that a distant or a promise names is looked for so many signals ahead."""
FARTHEST_IMPLIED = 3
"""Promises of promises are followed so many signals ahead. With `green promises next green` they would never end."""

Foretold = tuple[int, Boundary, int]
"""How many signals further on a place is, that place, and the literal that the driver is told that it is clear."""


def next_signals(machine: Machine, starts: Literals) -> Literals:
    """Returns for the place of each main signal that a movement from one of the starts ends there."""
    logic, movements = machine.logic, machine.movements
    reached = track_logic.claimed(machine, starts)
    found: Literals = {}
    for (boundary, position), place in movements.signals_ahead(sorted(movements.beyond(starts))):
        arrives = logic.all([reached[boundary], machine.lies(boundary[1], position)])
        found[place] = logic.any([found.get(place, FALSE), arrives])
    return found


class Foretelling:
    """The order in which a train meets the main signals, and what each signal tells of them."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._logic = machine.logic
        self._signal_at = machine.layout.signal_at
        self._further: dict[tuple[Boundary, int], Literals] = {}
        self._following: dict[Boundary, set[Boundary]] = {}
        self._promises: dict[str, list[Promise]] = defaultdict(list)
        for promise in machine.station.promises:
            for name in promise.signals:
                self._promises[name].append(promise)

    def further(self, place: Boundary, count: int) -> Literals:
        """Returns for each place that it is `count` signals further on, as the points lie."""
        if count == 0:
            return {place: TRUE}
        if (place, count) not in self._further:
            self._further[place, count] = next_signals(self._machine, self.further(place, count - 1))
        return self._further[place, count]

    def first_places(self, distant: Signal) -> list[Boundary]:
        """Returns the places of that main signal of a distant which a train meets first."""
        mains = [self._machine.station.part(name, Signal) for name in (distant.announces, *distant.further)]
        places = [place for main in mains for place in main.places]
        if not distant.further:
            return places
        later = {found for place in places for _, found in self._within_reach(place)}
        return [place for place in places if place not in later] or list(mains[0].places)

    def told_by(self, seen: Signal, place: Boundary) -> Iterator[Foretold]:
        """Yields what the signal that is `seen` foretells to a train whose next main signal is in the place."""
        named = self._named_by(seen)
        if named:
            for count, ahead in self._within_reach(place):
                if told := named.get(self._signal_at[ahead].name):
                    yield count, ahead, self._logic.all([told, self.further(place, count)[ahead]])
        if not seen.announces:
            for aspect in dict.fromkeys(promise.aspect for promise in self._promises[seen.name]):
                yield from self._implied(place, [aspect], self._machine.literal_of(seen.name, aspect), 1)

    def _within_reach(self, place: Boundary) -> Iterator[tuple[int, Boundary]]:
        """Yields the places that a train can come to before it is back at this one, each after its count."""
        movements, places = self._machine.movements, {place}
        for count in range(1, FARTHEST_NAMED + 1):
            for rear in places - self._following.keys():
                self._following[rear] = {ahead for _, ahead in movements.signals_ahead(movements.beyond([rear]))}
            places = {ahead for rear in places for ahead in self._following[rear]} - {place}
            yield from ((count, ahead) for ahead in sorted(places))

    def _named_by(self, seen: Signal) -> dict[str, int]:
        """Returns for each signal that the one that is `seen` names the literal that it is foretold to be clear."""
        machine, logic = self._machine, self._logic
        found = {}
        if seen.further:
            found = dict.fromkeys((seen.announces, *seen.further), machine.literal_of(seen.name, "clear"))
        for promise in self._promises[seen.name]:
            for name in dict.fromkeys(atom.part for atom in atoms(promise.condition)):
                if isinstance(machine.station.named.get(name), Signal):
                    told = [machine.literal_of(seen.name, promise.aspect), self._broken_if(promise, {name}, "stop")]
                    found[name] = logic.any([found.get(name, FALSE), logic.all(told)])
        return found

    def _implied(self, place: Boundary, aspects: list[str], told: int, count: int) -> Iterator[Foretold]:
        """Yields what follows for the next signals if the driver is `told` that this one shows one of the aspects."""
        if count > FARTHEST_IMPLIED or not self._promises[self._signal_at[place].name]:
            return
        for ahead, leads_there in self.further(place, 1).items():
            is_clear = self._logic.all([told, leads_there, self._rules_out(place, aspects, ahead, "stop")])
            if is_clear != FALSE:
                yield count, ahead, is_clear
                its_aspects = [aspect for aspect, _ in self._signal_at[ahead].aspects] or ["clear"]
                possible = [aspect for aspect in its_aspects if self._rules_out(place, aspects, ahead, aspect) != TRUE]
                if possible:
                    yield from self._implied(ahead, possible, is_clear, count + 1)

    def _rules_out(self, place: Boundary, aspects: list[str], ahead: Boundary, shown: str) -> int:
        """Returns the literal that each of some aspects promises that the signal `ahead` shows other than `shown`."""
        names = {NEXT, self._signal_at[ahead].name}
        promises = [promise for promise in self._promises[self._signal_at[place].name] if _speaks_of_next(promise)]
        return self._logic.all(
            self._logic.any(
                self._broken_if(promise, names, shown) for promise in promises if promise.aspect in (aspect, "clear")
            )
            for aspect in aspects
        )

    def _broken_if(self, promise: Promise, names: Collection[str], shown: str) -> int:
        """Returns the literal that a promise would be broken if the signal of these names showed an aspect, or stop.

        If that signal is not the next, it must be broken whatever the next one shows.
        """
        condition = if_shown(promise.condition, names, shown)
        of_next = ["stop", "clear", *(atom.state for atom in atoms(condition) if atom.part == NEXT)]
        return self._logic.all(-self._machine.literal(if_shown(condition, {NEXT}, state)) for state in of_next)


def if_shown(condition: Condition, names: Collection[str], shown: str) -> Condition:
    """Returns what is left of a condition if the signal of these names shows an aspect, or stop."""
    states = {shown} if shown == "stop" else {shown, "clear"}

    def meaning(atom: Is) -> Condition:
        if atom.part not in names:
            return atom
        return And(()) if atom.state in states else Or(())

    return renamed(condition, meaning)


def _speaks_of_next(promise: Promise) -> bool:
    return any(atom.part == NEXT for atom in atoms(promise.condition))
