"""The movements that signals are cleared for: the routes, or else the ways that the locking leaves a signal."""

from collections import Counter
from dataclasses import dataclass

from blocksim.diagnostics import Location
from blocksim.machine.core import Machine
from blocksim.proof.clock import Clock
from blocksim.proof.ways import Way, Ways
from blocksim.station.conditions import And, Condition, Is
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
    unknown = [f"route {route.name}" for route in routes if not layout.sections(route.path)]
    routed = {route.signal for route in routes}
    if bare := [s for s in station.every(Signal) if not (s.name in routed or s.fixed or s.announces)]:
        ways = Ways(machine, clock).of
        for signal in bare:
            found += _of_ways(signal, ways[signal.name])
            unknown += [f"signal {signal.name}"] * (not ways[signal.name])
    return found, unknown


def _of_route(route: Route, machine: Machine) -> Movement:
    terms = [Is(route.name, "set"), *(step for step in route.path if step.state)]
    terms += [Is(route.signal, "clear")] * bool(route.signal)
    boundaries = tuple(machine.layout.boundaries(route))
    return Movement(f"route {route.name}", route.at, route.signal, route.name, And(tuple(terms)), boundaries)


def _of_ways(signal: Signal, ways: list[Way]) -> list[Movement]:
    ends = Counter(way.boundaries[-1][1] for way in ways)
    found = []
    for way in ways:
        lies = [Is(piece, lie) for (_, piece), lie in zip(way.boundaries, way.positions, strict=True) if lie]
        origin, end = way.boundaries[0][0], way.boundaries[-1][1]
        name = f"signal {signal.name}" + f" from {origin}" * (len(signal.places) > 1) + f" to {end}"
        name += f" over {', '.join(f'{lie.part} {lie.state}' for lie in lies)}" * bool(ends[end] > 1 and lies)
        found.append(Movement(name, signal.at, signal.name, "", And((Is(signal.name, "clear"), *lies)), way.boundaries))
    return found
