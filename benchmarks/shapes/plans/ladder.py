"""A station on a single line, worked both ways, with a ladder of points at each end."""

from ..plan import ShapePlan, at_least
from ..routes import find_routes


def ladder(tracks):
    at_least(2, tracks=tracks)
    plan = ShapePlan(f"Ladder {tracks} tracks")
    plan.section(*(f"t{track}" for track in range(tracks)))
    for side in "WE":
        line, approach = f"{side}line", f"{side}app"
        plan.end(line)
        plan.section(approach)
        plan.track(approach, line)
        rungs = [approach, *(f"{side}{track}" for track in range(tracks - 1)), f"t{tracks - 1}"]
        for track in range(tracks - 1):
            plan.points(rungs[track + 1], rungs[track], f"t{track}", rungs[track + 2])
        # The neighbour's starting signal stands for the line block, so that nothing has to be assumed.
        plan.signal(f"{side}Block", line, approach)
        plan.signal(f"{side}Home", approach, rungs[1])
        for track in range(tracks):
            plan.signal(f"{side}X{track}", f"t{track}", f"{side}{min(track, tracks - 2)}")
    return find_routes(plan)
