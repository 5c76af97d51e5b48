"""Levers, and what follows them at once: slides and routes."""

from collections.abc import Sequence
from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.station.apparatus import Slide
from blocksim.station.steps import Step
from blocksim.station.track import Route


def declare_levers(builder: MachineBuilder) -> None:
    """Makes the variables and steps of the levers, and says how other parts follow them."""
    for name, lever in builder.station.levers.items():
        _declare_lever(builder, name, lever.positions)
    for part in builder.station.named.values():
        if isinstance(part, Slide):
            builder.define_later(part.name, partial(_define_slide, builder, part))
        elif isinstance(part, Route):
            builder.define_later(part.name, partial(_define_route, builder, part))


def _declare_lever(builder: MachineBuilder, name: str, positions: Sequence[str]) -> None:
    """Gives a lever one variable for each of its positions other than normal."""
    variables = {
        position: builder.variable(Variable(name, position, "normal", "lever", "interlocking"))
        for position in positions
    }
    builder.derive(name, builder.logic.any(variables.values()), "reversed", "normal")
    restore, aliases = Step("restore", name), [Step("move", name)]
    for position, there in variables.items():
        builder.derive(name, there, position)
        pull = Step("reverse", name) if len(variables) == 1 else Step("set", name, position)
        no_other = [-other for other in variables.values() if other != there]
        objection = gettext("{name} is not normal", name=name)
        builder.hand_move(pull, there, before=[-there, *no_other], objection=objection, aliases=aliases)
        objection = gettext("{name} is normal", name=name)
        builder.hand_move(restore, -there, before=[there, *no_other], objection=objection, aliases=aliases)
    if len(variables) > 1:
        both = frozenset(variables.values())
        builder.interlocking.forbidden_cubes.append(both)
        builder.interlocking.exclusive_pairs.append(both)


def _define_slide(builder: MachineBuilder, slide: Slide) -> None:
    builder.derive(slide.name, builder.logic.any(map(builder.sensed, slide.movers)), "moved", "home")


def _define_route(builder: MachineBuilder, route: Route) -> None:
    is_set = builder.sensed(route.when) if route.when else builder.sensed_state(route.name, "reversed")
    builder.derive(route.name, is_set, "set", "unset")
