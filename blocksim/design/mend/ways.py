"""The ways over which trains are signalled: the routes, and for a signal without any, what the track allows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, Piece, Route, Signal

MOST_WAYS = 24
MOST_APPROACH = 6


@dataclass(frozen=True)
class Way:
    """`facing` are the points on the `path` that choose it. `beyond` is its overlap, declared or not."""

    signal: str
    shown: Is | None
    place: Boundary | None
    path: tuple[Is, ...]
    facing: tuple[Is, ...] = ()
    beyond: tuple[str, ...] = ()
    route: Route | None = None

    @property
    def name(self) -> str:
        return f"route {self.route.name}" if self.route else f"the way from {self.signal} to {self.path[-1].part}"

    @property
    def needs(self) -> tuple[Is, ...]:
        return self.route.needs if self.route else tuple(step for step in self.path if step.state)

    @property
    def signalled(self) -> tuple[Is, ...]:
        """What holds while a train may take it."""
        is_set = [Is(self.route.name, "set")] if self.route else []
        return (*self.needs, *is_set, *filter(None, [self.shown]))

    @property
    def parts(self) -> set[str]:
        return {atom.part for atom in (*self.signalled, *self.path)}


def ways_of(machine: Machine) -> list[Way]:
    routes = machine.station.every(Route)
    found, routed = [_of_route(machine, route) for route in routes], {route.signal for route in routes}
    for signal in machine.station.every(Signal):
        for place in signal.places if signal.name not in routed and not signal.fixed else ():
            found += islice(_onward(machine, signal, place, [place], (), ()), MOST_WAYS)
    return found


def _of_route(machine: Machine, route: Route) -> Way:
    layout = machine.layout
    shown = Is(route.signal, route.aspect or "clear") if route.signal else None
    beyond = [step.part for step in route.overlap] or [end[1] for end in [layout.exit(route)] if end]
    place = next(iter(layout.boundaries(route)), None)
    return Way(route.signal, shown, place, route.path, (), _pieces(machine, beyond), route)


def _onward(
    machine: Machine,
    signal: Signal,
    start: Boundary,
    seen: list[Boundary],
    path: tuple[Is, ...],
    facing: tuple[Is, ...],
) -> Iterator[Way]:
    layout, piece = machine.layout, seen[-1][1]
    if not _pieces(machine, [piece]):
        return
    exits = layout.onward(*seen[-1]) or [("", "")]
    for to, position in exits:
        step, boundary = Is(piece, position), (piece, to)
        chosen = (*facing, step) if len(exits) > 1 else facing
        stops = boundary in layout.signal_at or (signal.shunt and boundary in layout.shunt_at)
        if stops or boundary in seen or not _pieces(machine, [to]):
            yield Way(signal.name, Is(signal.name, "clear"), start, (*path, step), chosen, _pieces(machine, [to]))
        else:
            yield from _onward(machine, signal, start, [*seen, boundary], (*path, step), chosen)


def _pieces(machine: Machine, names: list[str]) -> tuple[str, ...]:
    return tuple(name for name in names if isinstance(machine.station.named.get(name), Piece))


def approach_to(machine: Machine, place: Boundary) -> list[str]:
    """The pieces from which a train runs up to a signal, the nearest first."""
    found = [place]
    for boundary in found:
        if len(found) < MOST_APPROACH and (boundary == place or boundary not in machine.layout.signal_at):
            found += [rear for rear, _ in machine.movements.up_to(boundary) if rear not in found]
    behind = (origin for origin, to in found if (origin, to) == place or (origin, to) not in machine.layout.signal_at)
    return list(_pieces(machine, list(dict.fromkeys(behind))))


def levers_for(machine: Machine, state: Is) -> list[Is]:
    """The positions of levers that bring a part into a state."""
    found = []
    literal = machine.literal(state)
    for variable in sorted(machine.logic.leaves(literal)) if literal != TRUE else ():
        if variable > 0 and (meaning := machine.variables[variable]).kind == "lever":
            is_route = isinstance(machine.station.named[meaning.part], Route)
            found.append(Is(meaning.part, "set" if is_route else meaning.true))
    own = [lever for lever in found if lever.part == state.part]
    needed = [lever for lever in found if machine.literal(lever) in machine.logic.terms(literal)]
    found = own or needed or found
    return [Is(found[0].part, "reversed")] if len(found) == 2 and found[0].part == found[1].part else found
