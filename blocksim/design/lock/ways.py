"""The ways from a signal that a route could take."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count, islice

from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.legs import Leg
from blocksim.station.movements import Movements
from blocksim.station.pulls import lever_positions
from blocksim.station.track import Boundary

MAX_WAYS = 64
"""From one signal. Where there are more, only the best to each end is looked at."""
MAX_STEPS = 100 * MAX_WAYS
TRIES = 2
"""So many ways are followed on from each boundary, in case the best comes to need a lever both ways."""

Setting = dict[str, frozenset[str]]
"""For each lever, the positions that would do."""


def narrowed(station: Station, setting: Setting, lie: Is) -> Setting | None:
    """None if the points cannot lie so as well."""
    lever, positions = lever_positions(station, lie)
    left = setting.get(lever, positions) & positions
    return {**setting, lever: left} if left else None


def are_opposed(one: Setting, other: Setting) -> bool:
    return any(one[lever].isdisjoint(other[lever]) for lever in one.keys() & other.keys())


def ways_from(movements: Movements, place: Boundary, shunting: bool) -> tuple[list[Leg], bool]:
    """The straightest and shortest first, and whether they are all."""
    steps = count()
    ways = list(islice(_search(movements, place, shunting, lambda _: next(steps) < MAX_STEPS), MAX_WAYS + 1))
    if len(ways) <= MAX_WAYS and next(steps) < MAX_STEPS:
        return ways, True
    visits: dict[Boundary, int] = {}

    def is_fresh(boundary: Boundary) -> bool:
        visits[boundary] = visits.get(boundary, 0) + 1
        return visits[boundary] <= TRIES

    best: dict[object, Leg] = {}
    for way in _search(movements, place, shunting, is_fresh):
        best.setdefault(destination(way), way)
    return list(best.values()), False


def destination(way: Leg) -> Boundary:
    return way.exit or (way.boundaries[-1][1], "")


def _search(
    movements: Movements, place: Boundary, shunting: bool, goes_on: Callable[[Boundary], bool]
) -> Iterator[Leg]:
    layout, order = movements.layout, count()
    pending: list[tuple[int, int, int, Leg, Setting]] = [(0, 0, next(order), Leg((), (), place), {})]
    while pending:
        turns, length, _, way, setting = heapq.heappop(pending)
        here = way.exit
        signalled = here in layout.signal_at or (shunting and here in layout.shunt_at)
        if not here or here not in movements.after or (length and signalled):
            yield from [way] * bool(length)
        elif here not in way.boundaries and goes_on(here):
            for to, position in layout.onward(*here) or [("", "")]:
                further = narrowed(layout.station, setting, Is(here[1], position)) if position else setting
                if further is not None:
                    longer = Leg((*way.boundaries, here), (*way.positions, position), (here[1], to) if to else None)
                    cost = turns + (position not in ("", "normal"))
                    heapq.heappush(pending, (cost, length + 1, next(order), longer, further))
