"""A terminus with two tracks at each island platform. Two ladders of double slips cross in a diamond.

Across the throat from the platforms lie double lines and carriage sidings. Trains turn at every buffer stop.
"""

from ..plan import ShapePlan, at_least
from ..routes import find_routes


def terminus(islands):
    at_least(1, islands=islands)
    plan = ShapePlan(f"Terminus with {2 * islands} platform tracks")
    rows = range(2 * islands)
    down = _ladder([f"D{row}" for row in rows])
    up = _ladder([f"U{row}" for row in reversed(rows)])
    plan.crossing("X", *down["X"], *up["X"])
    for row in rows:
        outer, platform = f"outer{row}", f"platform{row}"
        first, second = (f"D{row}", f"U{row}") if row < islands else (f"U{row}", f"D{row}")
        kind = {0: "entry", 1: "exit"}.get((row - islands + 1) % 6, "buffer")
        plan.end(f"West{row}", kind=kind)
        plan.end(f"Stop{row}", kind="buffer")
        plan.section(outer, platform)
        plan.track(f"West{row}", outer)
        plan.track(platform, f"Stop{row}")
        within = f"throat{row}" if row % 3 == 0 else None
        for west, name, east in (outer, first, second), (first, second, platform):
            before, after = (down | up)[name]
            if not before:
                plan.points(name, west, east, after, within=within)
            elif not after:
                plan.points(name, east, west, before, within=within)
            elif name == first and kind == "buffer" and row % 2:
                plan.crossing(name, west, east, before, after, within=within)
            else:
                plan.slip(name, west, east, before, after, within=within)
        if kind != "exit":
            plan.signal(f"Home{row}", outer, first)
        plan.signal(f"Start{row}", platform, second)
    return find_routes(plan)


def _ladder(names):
    """For each piece of a diagonal, its neighbours to the west and east."""
    middle = len(names) // 2
    names = [None, *names[:middle], "X", *names[middle:], None]
    return {name: (west, east) for west, name, east in zip(names, names[1:], names[2:], strict=False)}
