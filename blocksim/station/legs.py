"""The legs of a route: from each signal that it passes to the next."""

from typing import NamedTuple

from blocksim.station.conditions import Is
from blocksim.station.movements import Movements
from blocksim.station.track import Boundary, Piece, Route, Signal


class Leg(NamedTuple):
    """It crosses the `boundaries` into pieces that lie as `positions` say, and ends before `exit`, if track goes on."""

    boundaries: tuple[Boundary, ...]
    positions: tuple[str, ...]
    exit: Boundary | None

    @property
    def path(self) -> tuple[Is, ...]:
        return tuple(Is(piece, position) for (_, piece), position in zip(self.boundaries, self.positions, strict=True))


def legs_of(movements: Movements, route: Route) -> list[Leg]:
    """A route that is written too short runs on to the next signal, as far as the track leaves it no choice."""
    layout = movements.layout
    steps = list(zip(layout.boundaries(route), (step.state for step in route.path), strict=False))
    if not steps:
        return []
    shunting = layout.station.part(route.signal, Signal).shunt

    def is_signalled(place: Boundary) -> bool:
        return place in layout.signal_at or (shunting and place in layout.shunt_at)

    end = layout.exit(route)
    while end and not is_signalled(end) and isinstance(layout.station.named[end[1]], Piece):
        if len(ways := layout.onward(*end) or [("", "")]) > 1 or end in dict(steps):
            break
        steps.append((end, ways[0][1]))
        end = (end[1], ways[0][0]) if ways[0][0] else None
    starts = [index for index, (boundary, _) in enumerate(steps) if not index or is_signalled(boundary)]
    return [
        Leg(
            tuple(boundary for boundary, _ in steps[start:stop]),
            tuple(position for _, position in steps[start:stop]),
            steps[stop][0] if stop < len(steps) else end,
        )
        for start, stop in zip(starts, [*starts[1:], len(steps)], strict=True)
    ]
