"""A relay plant in which the route relay locks all its points, and sticks until the train has cleared them all."""

from ..routes import ShapeControlTable
from .plant import plant, route_relay, track
from .wiring import Wiring, back


def relays(plan, one_post=False):
    return plant(
        plan,
        ShapeControlTable(plan),
        Wiring(one_post),
        lockers=[(route.needs, back(route_relay(route))) for route in plan.routes],
        free=lambda route: [],
        holding=lambda route: [back(track(section)) for section in route.passed],
    )
