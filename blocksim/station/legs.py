"""The old names of `Way` and `Layout.movements_of`."""  # TRANSITIONAL

from blocksim.station.movements import Movements
from blocksim.station.track import Route
from blocksim.station.ways import Way

Leg = Way  # TRANSITIONAL


def legs_of(movements: Movements, route: Route) -> list[Way]:  # TRANSITIONAL
    return movements.layout.movements_of(route)
