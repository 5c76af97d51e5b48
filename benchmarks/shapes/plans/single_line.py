"""A single line with passing loops. Each stretch has a direction lever, and block signals for both directions."""

from itertools import pairwise

from ..plan import ShapePlan, at_least
from ..routes import find_routes


def single_line(loops, blocks=2):
    """`blocks` is the number of block sections in each stretch."""
    at_least(1, loops=loops, blocks=blocks)
    plan = ShapePlan(f"Single line with {loops} passing loops")
    plan.end("West", "East")
    for stretch in range(loops + 1):
        plan.post = f"Box{min(stretch, loops - 1)}"
        sections = [f"b{stretch}_{block}" for block in range(blocks)]
        line = [f"E{stretch - 1}" if stretch else "West", *sections, f"W{stretch}" if stretch < loops else "East"]
        plan.section(*sections)
        plan.track(*line)
        plan.direction(f"direction{stretch}", line)
        for block, (west, east) in enumerate(pairwise(sections), 1):
            plan.signal(f"Up{stretch}_{block}", west, east)
            plan.signal(f"Down{stretch}_{block}", east, west)
        if stretch == 0:
            plan.signal("FromWest", "West", sections[0])
        if stretch == loops:
            plan.signal("FromEast", "East", sections[-1])
        else:
            _loop(plan, stretch, sections[-1], f"b{stretch + 1}_0")
    return find_routes(plan)


def _loop(plan, number, west, east):
    main, loop = f"main{number}", f"loop{number}"
    plan.section(main, loop)
    for points, approach in (f"W{number}", west), (f"E{number}", east):
        plan.points(points, approach, main, loop)
        plan.signal(f"{points}Home", approach, points)
        plan.signal(f"{points}Main", main, points)
        plan.signal(f"{points}Loop", loop, points)
