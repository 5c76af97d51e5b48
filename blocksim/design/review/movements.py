"""The movements that a review compares: the routes, or else the ways that the locking leaves a signal."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import takewhile

from blocksim.base.diagnostics import Location
from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.search.locked_movements import LockedMovements
from blocksim.station.conditions import And, Condition, Is, spell
from blocksim.station.track import Boundary, Route, Signal
from blocksim.station.ways import Way


@dataclass(frozen=True, eq=False)
class NamedMovement:
    """A route, or a way from a signal without routes, with a name by which a reader knows it."""

    name: str
    at: Location
    signal: str
    route: str
    signalled: Condition
    """It holds while the movement is signalled. A route without a signal need only be set."""
    boundaries: tuple[Boundary, ...]


def movements_of(machine: Machine, clock: Clock) -> tuple[list[NamedMovement], list[str]]:
    """Returns the movements, and words for the routes and signals of which it is not known what track they take."""
    station, layout = machine.station, machine.layout
    found = []
    unknown = []
    for route in station.every(Route):
        if layout.sections(route.path):
            found.append(_of_route(route, machine))
        else:
            unknown.append(f"route {route.name} (it names no section)")
    routed = {route.signal for route in station.every(Route)}
    locked = LockedMovements(machine, clock)
    for signal in station.every(Signal):
        if signal.name in routed or signal.fixed or signal.announces:
            continue
        ways = [movement.way for movement in locked.of[signal.name]]
        if signal.shunt:
            ways = [_up_to(way, layout.shunt_at) for way in ways]
        if not ways:
            unknown.append(f"signal {signal.name} (its ways are not known)")
        found += _of_ways(signal, ways)
    return found, unknown


def _of_route(route: Route, machine: Machine) -> NamedMovement:
    terms = [Is(route.name, "set"), *(lie for lie in route.path if lie.state)]
    if route.signal:
        terms.append(Is(route.signal, "clear"))
    boundaries = tuple(machine.layout.boundaries(route))
    return NamedMovement(f"route {route.name}", route.at, route.signal, route.name, And(tuple(terms)), boundaries)


def _of_ways(signal: Signal, ways: list[Way]) -> list[NamedMovement]:
    """Returns a movement for each different way. Its name has just enough to tell it from the others."""
    ways = list(dict.fromkeys(ways))
    with_same_ends = Counter((way.boundaries[0], way.pieces[-1]) for way in ways)
    found = []
    for way in ways:
        start, end = way.boundaries[0], way.pieces[-1]
        lies = [lie for lie in way.path if lie.state]
        name = f"signal {signal.name}"
        if len(signal.places) > 1:
            name += f" from {start[0]}"
        name += f" to {end}"
        if with_same_ends[start, end] > 1 and lies:
            name += f" over {', '.join(map(spell, lies))}"
        signalled = And((Is(signal.name, "clear"), *lies))
        found.append(NamedMovement(name, signal.at, signal.name, "", signalled, way.boundaries))
    return found


def _up_to(way: Way, shunt_signals: Collection[Boundary]) -> Way:
    """Returns a way as far as shunting goes. That ends at the next shunt signal, which a running train passes."""
    first, *rest = way.legs
    return Way.of([first, *takewhile(lambda leg: leg.entry not in shunt_signals, rest)])
