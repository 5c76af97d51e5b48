"""No route levers and no routes: signal levers lock the points, on condition of the facing points before them.

Once the signal lever is back, track circuits hold the way as it lies. They cannot tell which way a train runs, so
they hold the points behind it too, until it is in its berth.
"""

from collections import defaultdict

from ..routes import ShapeControlTable, written
from .frame import frame, occupied, once, track_locks


def signal_levers(plan):
    table = ShapeControlTable(plan)
    yield from frame(plan)
    yield from track_locks(plan, plan.detection)
    choices = {}
    for signal, routes in table.routes_from.items():
        yield from _points_locks(signal, routes, 0, [], choices)
    rivals = {route: table.conflicting(route) for route in plan.routes}
    for route, later in once(rivals.items()):
        pulled = [_all(f"{way.signal} reversed", *choices[way]) for way in (route, *later)]
        yield f"lock {pulled[0]} excludes {', '.join(pulled[1:])}"
    for route in plan.routes:
        yield f"lock {_all(*choices[route], f'({occupied(route.proved)})')} holds {route.signal} normal"
        if route.passed:
            in_use = _all(*(lever + position for lever, position in route.needs), f"({occupied(route.passed)})")
            if route.needs:
                yield f"lock {in_use} holds {', '.join(lever for lever, _ in route.needs)}"
            for rival in rivals[route]:
                if set(route.passed) - set(rival.proved):
                    yield f"lock {in_use} holds {rival.signal} normal{_when(choices[rival])}"


def _points_locks(signal, routes, depth, chosen, choices):
    """For routes that agree in their first `depth` levers. Notes for each the choices that tell it from the others."""
    first, fork = routes[0], depth
    while fork < len(first.needs) and all(route.needs[fork] == first.needs[fork] for route in routes):
        fork += 1
    if fork > depth:
        yield f"lock {signal} reversed needs {written(first.needs[depth:fork], ', ')}{_when(chosen)}"
    if len(routes) == 1:
        choices[first] = chosen
        return
    yield f"lock {signal} reversed holds {first.needs[fork][0]}{_when(chosen)}"
    branches = defaultdict(list)
    for route in routes:
        branches["".join(route.needs[fork])].append(route)
    for lie, branch in branches.items():
        yield from _points_locks(signal, branch, fork + 1, [*chosen, lie], choices)


def _all(*terms):
    return " and ".join(terms)


def _when(lies):
    return f" when {_all(*lies)}" if lies else ""
