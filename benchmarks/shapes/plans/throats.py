"""A one-way line of parallel tracks. At each station, crossovers lead from every track to every other."""

from ..plan import ShapePlan, at_least
from ..routes import find_routes


def throats(tracks, stations=1):
    at_least(2, tracks=tracks)
    at_least(1, stations=stations)
    plan = ShapePlan("Throats of crossovers")
    rows = range(tracks)
    plan.end(*(f"West{row}" for row in rows), kind="entry")
    plan.end(*(f"East{row}" for row in rows), kind="exit")
    for station in range(stations + 1):
        plan.post = f"Box{max(station - 1, 0)}"
        plan.section(*(f"t{station}_{row}" for row in rows))
    for row in rows:
        plan.track(f"West{row}", f"t0_{row}")
    for row in rows:
        plan.track(f"t{stations}_{row}", f"East{row}")
    for station in range(stations):
        plan.post = f"Box{station}"
        _throat(plan, station, tracks)
    return find_routes(plan, name=lambda signal, berth: f"r{signal[1:]}_{berth.partition('_')[2]}")


def _throat(plan, station, tracks):
    rows = [[f"t{station}_{row}"] for row in range(tracks)]
    across = {}
    for column in range(2 * tracks):
        for upper in range(column % 2, tracks - 1, 2):
            facing, trailing = f"F{station}_{column}_{upper}", f"G{station}_{column}_{upper}"
            across[facing], across[trailing] = trailing, facing
            start, end = (upper, upper + 1) if column % 4 < 2 else (upper + 1, upper)
            rows[start].append(facing)
            rows[end].append(trailing)
    for number, row in enumerate(rows):
        row.append(f"t{station + 1}_{number}")
        for west, name, east in zip(row, row[1:], row[2:], strict=False):
            tip, normal = (west, east) if name.startswith("F") else (east, west)
            plan.points(name, tip, normal, across[name])
        plan.signal(f"A{station}_{number}", row[0], row[1])
