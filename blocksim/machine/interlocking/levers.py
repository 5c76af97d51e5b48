"""Levers, and what follows them: slides, points and routes."""

from functools import partial

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Variable
from blocksim.machine.logic import FALSE
from blocksim.station.apparatus import Slide
from blocksim.station.track import SIDES, Points, Route


def fit_levers(shop: Workshop) -> None:
    for name, lever in shop.station.levers.items():
        ways = {position: shop.variable(Variable(name, position, "normal", "lever")) for position in lever.positions}
        shop.define(name, shop.logic.any(ways.values()), "reversed", "normal")
        for position, variable in ways.items():
            shop.define(name, variable, position)
            step = f"reverse {name}" if len(ways) == 1 else f"set {name} {position}"
            others = [-other for other in ways.values() if other != variable]
            shop.add_move(step, name, [-variable, *others], variable, f"{name} is not normal", f"move {name}")
            shop.add_move(f"restore {name}", name, [variable, *others], -variable, f"{name} is normal", f"move {name}")
        if len(ways) > 1:
            both = frozenset(ways.values())
            shop.machine.interlocking.forbidden_cubes.append(both)
            shop.machine.interlocking.exclusive_pairs.append(both)
    for part in shop.station.named.values():
        if isinstance(part, Points):
            shop.define(part.name, FALSE, "moving")
        if isinstance(part, Slide | Route) or (isinstance(part, Points) and part.lever):
            shop.derive(part.name, partial(_follow, shop, part))


def _follow(shop: Workshop, part: Slide | Route | Points) -> None:
    if isinstance(part, Slide):
        shop.define(part.name, shop.logic.any(map(shop.literal, part.movers)), "moved", "home")
    elif isinstance(part, Route):
        is_set = shop.literal(part.when) if part.when else shop.state(part.name, "reversed")
        shop.define(part.name, is_set, "set", "unset")
    else:
        for position, literal in called_for(shop, part).items():
            shop.define(part.name, literal, position, "normal" * (position == "reversed"))


def called_for(shop: Workshop, points: Points) -> dict[str, int]:
    """For each position of points other than normal, that their lever stands so."""
    assert points.lever
    found = {"reversed": shop.literal(points.lever)}
    if points.three_way:
        positions = shop.station.levers[points.lever.part].positions
        if sorted(position.lower() for position in positions) == sorted(SIDES):
            positions = tuple(sorted(positions, key=lambda position: SIDES.index(position.lower())))
        found.update((side, shop.state(points.lever.part, p)) for side, p in zip(SIDES, positions, strict=True))
    return found
