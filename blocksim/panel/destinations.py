"""Where a user can ask a train to go on the plan: from a signal, a section or a line end, over a few signals."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, State
from blocksim.search.locked_movements import LockedMovements
from blocksim.simulation.traffic.signal_choices import SignalChoice, choices_of
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, End, Route, Section, Signal

_MOST_SIGNALS = 3


class SignalToClear(NamedTuple):
    """A signal on the way to a destination."""

    signal: str
    towards: str | None
    """The signal, section, line end or route that tells for which way it is to be cleared. With None, any will do."""


class _SignalAhead(NamedTuple):
    """A signal that a train comes to."""

    signal: Signal
    place: Boundary | None
    """Where the train meets it, if that is known. A group signal serves several tracks."""


class Destinations:
    """Finds the places that can be reached by ways which the locking allows."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._named = machine.station.named
        self._locking = LockedMovements(machine, Clock())
        self._routes: dict[str, list[Route]] = defaultdict(list)
        for route in machine.station.every(Route):
            self._routes[route.signal].append(route)
        self._allowed_ways = cache(self._find_allowed_ways)

    def starting_at(self, name: str) -> dict[str, list[SignalToClear]]:
        """Returns each signal, section and line end that can be reached, with the fewest signals to clear for it."""
        found: dict[str, list[SignalToClear]] = {}
        reached: list[tuple[_SignalAhead, list[SignalToClear]]] = [(first, []) for first in self._first_signals(name)]
        for _ in range(_MOST_SIGNALS):
            further: dict[_SignalAhead, list[SignalToClear]] = {}
            for (signal, place), before in reached:
                for way in self._ways_at(signal, place):
                    is_group_signal = len(signal.places) > 1
                    to_clear = [*before, SignalToClear(signal.name, way.names[-1] if is_group_signal else way.names[0])]
                    for end in (*way.names, *way.pieces):
                        if isinstance(self._named[end], Signal | Section | End):
                            found.setdefault(end, to_clear)
                    if not signal.shunt and (ahead := self._signal_at_end(way)):
                        further.setdefault(ahead, to_clear)
            reached = list(further.items())
        found.pop(name, None)
        return found

    def occupied(self, wanted: SignalToClear, state: State) -> list[str]:
        """Returns the occupied pieces beyond a signal, if each way that is wanted has some."""

        def is_occupied(piece: str) -> bool:
            return self._machine.logic.holds(self._machine.atoms.get(Is(piece, "occupied"), FALSE), state)

        ways = [way for way in self._allowed_ways(wanted.signal) if wanted.towards in (None, *way.names)]
        on_each_way = [list(filter(is_occupied, way.pieces)) for way in ways]
        if not all(on_each_way):
            return []
        return list(dict.fromkeys(piece for pieces in on_each_way for piece in pieces))

    def _ways_at(self, signal: Signal, place: Boundary | None) -> list[SignalChoice]:
        return [way for way in self._allowed_ways(signal.name) if place is None or way.start in (place, None)]

    def _signal_at_end(self, way: SignalChoice) -> _SignalAhead | None:
        signal = self._named[way.names[0]]
        if not isinstance(signal, Signal):
            return None
        return _SignalAhead(signal, next((place for place in signal.places if place[0] in way.pieces[-1:]), None))

    def _find_allowed_ways(self, name: str) -> list[SignalChoice]:
        """Returns the ways beyond a signal, without those for which the locking never lets it clear."""
        signal = self._machine.station.part(name, Signal)
        if signal.fixed or signal.announces:
            return []
        clear = self._machine.literal_of(name, "clear")
        ways = choices_of(self._machine, signal, self._routes[name])
        return [way for way in ways if way.names and not self._locking.rules_out([clear, way.needs])]

    def _first_signals(self, name: str) -> list[_SignalAhead]:
        """Returns the signals that a train from this part comes to first. A signal is its own first."""
        part, movements, layout = self._named[name], self._machine.movements, self._machine.layout
        if isinstance(part, Signal):
            return [_SignalAhead(part, None)]
        if not isinstance(part, Section | End):
            return []
        exits = [(name, neighbour) for neighbour in layout.neighbours.get(name, ())]
        unsignalled = movements.beyond(place for place in exits if place not in layout.signal_at)
        further = [place for _, place in movements.signals_ahead(sorted(unsignalled))]
        main = [_SignalAhead(layout.signal_at[place], place) for place in exits + further if place in layout.signal_at]
        return main + [_SignalAhead(layout.shunt_at[place], place) for place in exits if place in layout.shunt_at]
