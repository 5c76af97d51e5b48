"""The movements that signals are cleared for: the routes, or else the ways that the locking leaves a signal."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import takewhile

from blocksim.base.diagnostics import Location
from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.search.ways import Way, Ways
from blocksim.station.conditions import And, Condition, Is, spell
from blocksim.station.track import Boundary, Route, Signal


@dataclass(frozen=True, eq=False)
class Movement:
    """It is signalled while the condition holds. A route without a signal need only be set."""

    name: str
    at: Location
    signal: str
    route: str
    signalled: Condition
    boundaries: tuple[Boundary, ...]


def movements_of(machine: Machine, clock: Clock) -> tuple[list[Movement], list[str]]:
    """With the routes and signals of which it is not known what track they take."""
    station, layout = machine.station, machine.layout
    routes = station.every(Route)
    found = [_of_route(route, machine) for route in routes if layout.sections(route.path)]
    unknown = [f"route {route.name} (it names no section)" for route in routes if not layout.sections(route.path)]
    routed = {route.signal for route in routes}
    if bare := [s for s in station.every(Signal) if not (s.name in routed or s.fixed or s.announces)]:
        ways = Ways(machine, clock).of
        for signal in bare:
            found += _of_ways(signal, ways[signal.name], layout.shunt_at if signal.shunt else ())
            unknown += [f"signal {signal.name} (its ways are not known)"] * (not ways[signal.name])
    return found, unknown


def _of_route(route: Route, machine: Machine) -> Movement:
    terms = [Is(route.name, "set"), *(step for step in route.path if step.state)]
    terms += [Is(route.signal, "clear")] * bool(route.signal)
    boundaries = tuple(machine.layout.boundaries(route))
    return Movement(f"route {route.name}", route.at, route.signal, route.name, And(tuple(terms)), boundaries)


def _of_ways(signal: Signal, ways: list[Way], stops: Collection[Boundary]) -> list[Movement]:
    courses = list(dict.fromkeys(_up_to(way, stops) for way in ways))
    ends = Counter((course[0][0], course[-1][0][1]) for course in courses)
    found = []
    for course in courses:
        boundaries, lies = tuple(b for b, _ in course), [Is(piece, lie) for (_, piece), lie in course if lie]
        start, end = boundaries[0], boundaries[-1][1]
        name = f"signal {signal.name}" + f" from {start[0]}" * (len(signal.places) > 1) + f" to {end}"
        name += f" over {', '.join(map(spell, lies))}" * bool(ends[start, end] > 1 and lies)
        found.append(Movement(name, signal.at, signal.name, "", And((Is(signal.name, "clear"), *lies)), boundaries))
    return found


def _up_to(way: Way, stops: Collection[Boundary]) -> tuple[tuple[Boundary, str], ...]:
    """Shunting ends at the next shunt signal, which a running train passes."""
    first, *rest = zip(way.boundaries, way.positions, strict=True)
    return (first, *takewhile(lambda step: step[0] not in stops, rest))
