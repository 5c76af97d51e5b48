"""The ways that a user can ask for on the plan: from a signal, a section or a line end, over a few signals."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, State
from blocksim.search import ways as locked
from blocksim.simulation.traffic.signal_ways import SignalWay, ways_from
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, End, Route, Section, Signal

MOST_SIGNALS = 3


class Leg(NamedTuple):
    """A signal to clear, and the signal, section, line end or route that tells its way."""

    signal: str
    towards: str | None


_Start = tuple[Signal, Boundary | None]
"""A signal, and for one that serves several tracks which of them, if that is known."""


class Ways:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._named, self._locking = machine, machine.station.named, locked.Ways(machine, Clock())
        self._routes: dict[str, list[Route]] = defaultdict(list)
        for route in machine.station.every(Route):
            self._routes[route.signal].append(route)
        self._allowed = cache(self._allowed_from)

    def starting_at(self, name: str) -> dict[str, list[Leg]]:
        """For each signal, section and line end that can be reached, the legs of the way with the fewest."""
        found: dict[str, list[Leg]] = {}
        reached: list[tuple[_Start, list[Leg]]] = [(start, []) for start in self._first_signals(name)]
        for _ in range(MOST_SIGNALS):
            further: dict[str, tuple[_Start, list[Leg]]] = {}
            for (signal, place), before in reached:
                for way in (
                    way for way in self._allowed(signal.name) if not (place and way.start not in (place, None))
                ):
                    legs = [*before, Leg(signal.name, way.names[-1 if signal.places[1:] else 0])]
                    for end in (*way.names, *way.pieces):
                        if isinstance(self._named[end], Signal | Section | End):
                            found.setdefault(end, legs)
                    if isinstance(ahead := self._named[way.names[0]], Signal) and not signal.shunt:
                        at = next((at for at in ahead.places if at[0] in way.pieces[-1:]), None)
                        further.setdefault(f"{ahead.name} {at}", ((ahead, at), legs))
            reached = list(further.values())
        found.pop(name, None)
        return found

    def occupied(self, leg: Leg, state: State) -> list[str]:
        """The track that is occupied, if every way of the leg has some."""
        atoms, holds = self._machine.atoms, self._machine.logic.holds
        ways = [way for way in self._allowed(leg.signal) if leg.towards in (None, *way.names)]
        taken = [[p for p in way.pieces if holds(atoms.get(Is(p, "occupied"), FALSE), state)] for way in ways]
        return list(dict.fromkeys(piece for pieces in taken for piece in pieces)) if all(taken) else []

    def _allowed_from(self, name: str) -> list[SignalWay]:
        """The track may offer ways for which the locking never lets the signal clear."""
        signal = self._machine.station.part(name, Signal)
        if signal.fixed or signal.announces:
            return []
        clear, ways = self._machine.literal_of(name, "clear"), ways_from(self._machine, signal, self._routes[name])
        return [way for way in ways if way.names and not self._locking.rules_out([clear, way.needs])]

    def _first_signals(self, name: str) -> list[_Start]:
        part, movements, layout = self._named[name], self._machine.movements, self._machine.layout
        if isinstance(part, Signal):
            return [(part, None)]
        exits = [(name, other) for other in layout.neighbours.get(name, ()) if isinstance(part, Section | End)]
        unsignalled = movements.beyond(place for place in exits if place not in layout.signal_at)
        ahead = [place for _, place in movements.signals_ahead(sorted(unsignalled))]
        main: list[_Start] = [(layout.signal_at[at], at) for at in (*exits, *ahead) if at in layout.signal_at]
        return main + [(layout.shunt_at[at], at) for at in exits if at in layout.shunt_at]
