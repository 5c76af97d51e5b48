"""A lever for each route, which locks all its points and is held until the train has cleared them all."""

from ..routes import ShapeControlTable, written
from .frame import frame, occupied, once, signal_locks, track_locks


def route_levers(plan):
    table = ShapeControlTable(plan)
    yield from frame(plan)
    yield from track_locks(plan, plan.directions)
    for signal, routes in table.routes_from.items():
        for route in routes:
            yield route.text()
            if route.needs:
                yield f"lock {route.name} needs {written(route.needs, ', ')}"
            if route.passed:
                yield f"lock {occupied(route.passed)} holds {route.name} set"
        yield from signal_locks(signal, routes)
    for route, rivals in once((route, table.conflicting(route)) for route in plan.routes):
        yield f"lock {route.name} excludes {', '.join(rival.name for rival in rivals)}"
