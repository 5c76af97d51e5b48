"""An irregular junction station: platform tracks between two random throats, all worked both ways.

Each crossover has one lever. Sidings lie behind derailers. Routes have flank protection, those into a platform have
an overlap, and many have other ways besides the shortest.
"""

from random import Random

from ..plan import ShapePlan, at_least
from ..routes import find_routes


def junction(points, seed=0):
    """`points` is met to within a few."""
    at_least(6, points=points)
    plan = ShapePlan(f"Junction of about {points} points, seed {seed}")
    random = Random(seed)
    platforms = [f"platform{row}" for row in range(2 + points // 8)]
    plan.section(*platforms)
    for side in "WE":
        _throat(plan, side, platforms, points // 2, random)
    return find_routes(plan, variants=3)


def _throat(plan, side, platforms, points, random):
    """Built from the platforms outwards. One outer track runs into its neighbour, and the other ends in a siding."""
    rows = [[platform] for platform in platforms]
    inner = rows[:: random.choice((1, -1))]
    merging = inner.pop() if len(rows) > 2 else None
    siding = inner[0]
    legs = {}  # For points, whether the tip is towards the platforms, where the branch leads, and the lever.
    for number, (start, end) in enumerate(_crossovers(len(rows), (points - bool(merging)) // 2, random)):
        facing, trailing, lever = f"{side}{number}a", f"{side}{number}b", f"{side}{number}"
        rows[start].append(facing)
        rows[end].append(trailing)
        legs[facing], legs[trailing] = (True, trailing, lever), (False, facing, lever)
        plan.flanks[facing, "+"].append((trailing, "+"))
        plan.flanks[trailing, "+"].append((facing, "+"))
    if merging:
        legs[f"{side}join"] = (False, merging[-1], None)
        inner[-1].append(f"{side}join")
        merging.append(f"{side}join")
    for number, row in enumerate(rows):
        if row is not merging:
            _way_out(plan, f"{side}{'siding' if row is siding else 'line'}{number}", row, legs, row is siding)
        for inward, name, outward in zip(row, row[1:], row[2:], strict=False):
            if name in legs:
                faces, branch, lever = legs[name]
                plan.points(name, *((inward, outward) if faces else (outward, inward)), branch, lever)
            else:
                plan.derailer(name, inward, outward)
        plan.signal(f"{side}Start{number}", row[0], row[1])
        plan.overlaps.add(f"{side}Start{number}")


def _crossovers(rows, count, random):
    """Runs of crossovers, each leading on from the last as a ladder does. The first run joins all tracks."""
    found, step = [], random.choice((1, -1))
    while len(found) < count:
        run = [(row, row + step) for row in range(rows)[::step][:-1]]
        found += run[random.randrange(2) :] if len(found) > rows else run
        step = -step
    found = found[:count]
    for _ in range(count // 4):
        place = random.randrange(count - 1)
        found[place : place + 2] = found[place + 1], found[place]
    return found


def _way_out(plan, section, row, legs, is_siding):
    end = f"{section}End"
    plan.end(end, kind="buffer" if is_siding else "")
    plan.section(section)
    plan.track(section, end)
    if is_siding:
        derailer = f"{section}Trap"
        for name in row[1:]:
            if legs[name][0]:  # A train that turns off here has the siding on its flank.
                plan.flanks[name, "-"].append((derailer, "+"))
        row.append(derailer)
    else:
        plan.signal(f"{section}Block", end, section)
    plan.signal(f"{section}Home", section, row[-1])
    row.append(section)
