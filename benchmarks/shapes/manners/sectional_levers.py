"""Sectional release, as in a solid-state interlocking, with a lever for each sub-route.

A route needs its sub-routes, and those lock the points. The route can go back once the train is past the signal. A
sub-route can go back once the one before it has, and its own section is empty.
"""

from ..routes import ShapeControlTable, written
from .frame import frame, once, signal_locks, track_locks


def sectional_levers(plan):
    table = ShapeControlTable(plan)
    yield from frame(plan)
    yield from track_locks(plan, plan.detection)
    for subroute in table.subroutes:
        yield f"lever {subroute.name}"
        if subroute.needs:
            yield f"lock {subroute.name} needs {written(subroute.needs, ', ')}"
        holders = [rear.name for rear in table.before[subroute]]
        if not subroute.is_berth:
            holders.append(f"{subroute.section} occupied")
        if holders:
            yield f"lock {' or '.join(holders)} holds {subroute.name} reversed"
    for subroute, others in once((subroute, table.opposing(subroute)) for subroute in table.subroutes):
        yield f"lock {subroute.name} excludes {', '.join(other.name for other in others)}"
    for signal, routes in table.routes_from.items():
        for route in routes:
            yield route.text()
            yield f"lock {route.name} needs {', '.join(subroute.name for subroute in route.subroutes)}"
        yield from signal_locks(signal, routes)
