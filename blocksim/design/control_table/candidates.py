"""The ways from a signal that a new route could take."""

from contextlib import suppress
from functools import partial
from itertools import islice

from blocksim.design.control_table.lever_settings import can_lie_together
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary
from blocksim.station.ways import TooManyWays, Way, cheapest_ways

MAX_WAYS = 64
"""Where more ways than this lead from one signal, only the best to each end is looked at."""
MAX_STEPS = 100 * MAX_WAYS
TRIES = 2
"""So many ways are then followed on from each boundary, in case the best comes to need a lever both ways."""


def candidate_ways(layout: Layout, place: Boundary, shunting: bool) -> tuple[list[Way], bool]:
    """Returns the ways from the place of a signal, the straightest and shortest first, and whether they are all."""

    def is_complete(way: Way) -> bool:
        return layout.ends_movement(way.exit, shunting)

    def cost(way: Way) -> tuple[int, int]:
        return way.turnouts, len(way.boundaries)

    def can_be_set(way: Way) -> bool:
        return not way.positions[-1] or can_lie_together(layout.station, (lie for lie in way.path if lie.state))

    search = partial(cheapest_ways, [place], layout.legs, is_complete, cost, allows=can_be_set)
    with suppress(TooManyWays):
        ways = list(islice(search(most_steps=MAX_STEPS - 1), MAX_WAYS + 1))
        if len(ways) <= MAX_WAYS:
            return ways, True
    best: dict[Boundary, Way] = {}
    for way in search(most_visits=TRIES):
        best.setdefault(destination(way), way)
    return list(best.values()), False


def destination(way: Way) -> Boundary:
    """Returns where a way ends. Two ways from one place with the same destination are choices for one movement."""
    return way.exit or (way.boundaries[-1][1], "")
