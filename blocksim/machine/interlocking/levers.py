"""Levers, and what follows them at once: slides, points and routes."""

from collections.abc import Sequence
from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.logic import FALSE
from blocksim.station.apparatus import Slide
from blocksim.station.steps import Step
from blocksim.station.track import SIDES, Points, Route


def declare_levers(builder: MachineBuilder) -> None:
    """Makes the variables and steps of the levers, and says how other parts follow them."""
    for name, lever in builder.station.levers.items():
        _declare_lever(builder, name, lever.positions)
    for part in builder.station.named.values():
        if isinstance(part, Slide):
            builder.define_later(part.name, partial(_define_slide, builder, part))
        elif isinstance(part, Route):
            builder.define_later(part.name, partial(_define_route, builder, part))
        elif isinstance(part, Points):
            builder.define(part.name, FALSE, "moving")  # Slow points are defined anew in railway/slow_parts.py.
            if part.lever:
                builder.define_later(part.name, partial(_define_points, builder, part))


def _declare_lever(builder: MachineBuilder, name: str, positions: Sequence[str]) -> None:
    """Gives a lever one variable for each of its positions other than normal."""
    variables = {
        position: builder.variable(Variable(name, position, "normal", "lever", "interlocking"))
        for position in positions
    }
    builder.define(name, builder.logic.any(variables.values()), "reversed", "normal")
    restore, aliases = Step("restore", name), [Step("move", name)]
    for position, there in variables.items():
        builder.define(name, there, position)
        pull = Step("reverse", name) if len(variables) == 1 else Step("set", name, position)
        no_other = [-other for other in variables.values() if other != there]
        builder.hand_move(pull, there, before=[-there, *no_other], objection=f"{name} is not normal", aliases=aliases)
        builder.hand_move(restore, -there, before=[there, *no_other], objection=f"{name} is normal", aliases=aliases)
    if len(variables) > 1:
        both = frozenset(variables.values())
        builder.interlocking.forbidden_cubes.append(both)
        builder.interlocking.exclusive_pairs.append(both)


def _define_slide(builder: MachineBuilder, slide: Slide) -> None:
    builder.define(slide.name, builder.logic.any(map(builder.literal, slide.movers)), "moved", "home")


def _define_route(builder: MachineBuilder, route: Route) -> None:
    is_set = builder.literal(route.when) if route.when else builder.state(route.name, "reversed")
    builder.define(route.name, is_set, "set", "unset")


def _define_points(builder: MachineBuilder, points: Points) -> None:
    for position, literal in called_for(builder, points).items():
        builder.define(points.name, literal, position, "normal" if position == "reversed" else "")


def called_for(builder: MachineBuilder, points: Points) -> dict[str, int]:
    """Returns for each position of the points, other than normal, the literal that their lever calls for it."""
    assert points.lever
    found = {"reversed": builder.literal(points.lever)}
    if points.three_way:
        # The lever's first position is for left and its second for right, unless they are named after the sides.
        positions = builder.station.levers[points.lever.part].positions
        if sorted(position.lower() for position in positions) == sorted(SIDES):
            positions = tuple(sorted(positions, key=lambda position: SIDES.index(position.lower())))
        for side, position in zip(SIDES, positions, strict=True):
            found[side] = builder.state(points.lever.part, position)
    return found
