"""Where a signal can be cleared to, and where the points now lead."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE, State
from blocksim.station.track import Boundary, End, Piece, Route, Signal
from blocksim.station.ways import Leg, Way, as_it_lies, cheapest_ways, follow

VARIANTS = 4
"""So many ways over one boundary are kept. A throat of crossovers has far more than anyone would set."""


class SignalChoice(NamedTuple):
    """One of the things that a signal can be cleared for: a route, or a way over the track that is no route."""

    names: tuple[str, ...]
    """The names by which a user can ask for it. The first tells best where it ends."""
    pieces: tuple[str, ...]
    needs: int
    """The literal that it is set."""
    start: Boundary | None = None
    """Where it begins, if the signal has a place on the track."""
    aspect: str = ""
    """The aspect that the signal shows for it, if its route names one."""


def legs_as_set(machine: Machine, start: Boundary, state: State, shunting: bool = False) -> Iterator[Leg]:
    """Yields the legs from a boundary on, up to the next signal or end, or to points that lie wrong."""
    layout = machine.layout
    onward = as_it_lies(layout.legs, lambda piece, position: machine.logic.holds(machine.lies(piece, position), state))
    return follow(start, onward, lambda boundary: layout.ends_movement(boundary, shunting))


def choices_of(machine: Machine, signal: Signal, routes: list[Route]) -> list[SignalChoice]:
    """Returns the signal's routes, and the ways over the track to wherever none of them leads.

    A way that branches off a route is left out. A signal that has neither gets one choice without a name.
    """
    found = [_choice_of_route(machine, signal, route) for route in routes]
    routed_to = {(choice.start, choice.names[0]) for choice in found}
    routed_over = {(choice.start, piece) for choice in found for piece in choice.pieces}
    for place in signal.places:
        for choice in _choices_over_track(machine, place, signal.shunt):
            if (place, choice.names[0]) in routed_to or (place, choice.pieces[-1]) in routed_over:
                continue
            if routes and any(machine.layout.is_astray(*boundary) for boundary in pairwise(choice.pieces)):
                continue
            found.append(choice)
    return found or [SignalChoice((), (), TRUE)]


def _choice_of_route(machine: Machine, signal: Signal, route: Route) -> SignalChoice:
    layout = machine.layout
    needs = [machine.literal_of(route.name, "set"), *(machine.literal(need) for need in route.needs)]
    if end := layout.exit(route):
        names = _names_of_end(machine, *end, shunting=True)
    else:
        names = tuple(layout.sections(route.path)[-1:])
    start = next(iter(layout.boundaries(route)), None)
    if start is None and len(signal.places) == 1:
        start = signal.places[0]
    pieces = tuple(lie.part for lie in route.path)
    return SignalChoice((*names, route.name), pieces, machine.logic.all(needs), start, route.aspect)


def _choices_over_track(machine: Machine, place: Boundary, shunting: bool) -> Iterator[SignalChoice]:
    """Yields the ways from a signal's place to the next signal or end, those with the fewest points reversed first."""
    layout = machine.layout
    if not layout.is_piece(place[1]):
        yield SignalChoice((place[1],), (place[1],), TRUE, place)
        return

    def ends(way: Way) -> bool:
        return layout.ends_movement(way.exit, shunting)

    def cost(way: Way) -> tuple[int]:
        """Counts the turnouts. Points that are the last piece of a way do not count."""
        positions = way.positions[:-1] if ends(way) else way.positions
        return (sum(1 for position in positions if position not in ("", "normal")),)

    for way in cheapest_ways([place], layout.legs, ends, cost, most_visits=VARIANTS):
        last = way.legs[-1]
        beyond = machine.station.named.get(last.to)
        if isinstance(beyond, End) and beyond.entry and not beyond.exit:
            continue
        needs = machine.logic.all(machine.lies(lie.part, lie.state) for lie in way.path)
        yield SignalChoice(_names_of_end(machine, last.piece, last.to, shunting), way.pieces, needs, place)


def _names_of_end(machine: Machine, piece: str, to: str, shunting: bool) -> tuple[str, ...]:
    """Returns the names for the end of a way, given its last piece and what follows. The most telling comes first."""
    beyond = machine.station.named.get(to)
    names = []
    if signal := machine.layout.signal_facing((piece, to), shunting):
        names.append(signal.name)
    if isinstance(beyond, End) and (beyond.entry or beyond.exit):
        names.append(to)
    names += [machine.station.part(piece, Piece).section, piece]
    if isinstance(beyond, End):
        names.append(to)
    return tuple(dict.fromkeys(names))
