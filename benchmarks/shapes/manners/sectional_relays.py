"""A relay plant with sectional route locking.

The route relay drops its sub-route relays, which lock the points, and is released as the train passes the signal.
Each sub-route relay picks again once the one before it has, and its own section is empty.
"""

from ..routes import ShapeControlTable, unique
from .plant import plant, route_relay, track
from .wiring import Wiring, back, front, parallel, series


def sectional_relays(plan, one_post=False):
    table, wiring = ShapeControlTable(plan), Wiring(one_post)
    for subroute in table.subroutes:
        relay = _relay(subroute)
        wiring.declare(plan.post_of[subroute.section], "relay", relay, "up")
        unset = [back(route_relay(route)) for route in table.routes_over[subroute]]
        released = [front(_relay(rear)) for rear in table.before[subroute]]
        if not subroute.is_berth:
            released.append(front(track(subroute.section)))
        wiring.feed(relay, series(*unset, parallel(front(relay), series(*released))) if released else series(*unset))

    def free(route):
        return unique(front(_relay(other)) for subroute in route.subroutes for other in table.opposing(subroute))

    lockers = [(subroute.needs, front(_relay(subroute))) for subroute in table.subroutes]
    return plant(plan, table, wiring, lockers, free, holding=lambda route: [])


def _relay(subroute):
    return f"{subroute.name}_UR"
