"""Two faults of the block instrument: a crank that is broken off half way, and two inductors turning at once."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Action, Effect
from blocksim.machine.logic import TRUE
from blocksim.station.steps import Step

_NOT_INJECTED = gettext("that fault has not been injected")


def add_faulty_cranks(builder: MachineBuilder) -> None:
    """Adds a faulty variant of the crank steps for each such fault."""
    for fault, struck in builder.faults.items():
        if fault.kind == "halfway":
            _break_off(builder, fault.parts[0], struck)
        elif fault.kind == "together" and struck != TRUE:
            _crank_together(builder, fault.parts[0], fault.parts[1], struck)


def _crank_of(builder: MachineBuilder, post: str) -> Action:
    return builder.known_as[Step("crank", post)][0]


def _break_off(builder: MachineBuilder, field: str, struck: int) -> None:
    """Adds cranks after which all else has moved, but this field has not. With a standing fault, it never moves."""
    variable = abs(builder.state(field, "free"))
    for post in builder.station.posts:
        crank = _crank_of(builder, post.name)
        effects = [_without(variable, effect) for effect in crank.effects]
        if struck == TRUE:
            crank.effects = effects
        elif effects != crank.effects:
            story = gettext("the crank is broken off before field {field} has moved", field=field)
            step = Step("break off", post.name, field)
            action = builder.action(step, post=post.name, story=story, aliases=[crank.step])
            action.effects = effects
            action.needs(struck, _NOT_INJECTED)


def _without(variable: int, effect: Effect) -> Effect:
    return effect._replace(makes=tuple(literal for literal in effect.makes if abs(literal) != variable))


def _crank_together(builder: MachineBuilder, one_post: str, other_post: str, struck: int) -> None:
    """Adds the step in which two inductors turn in opposite phase. In phase, they would do what each does alone."""
    logic = builder.logic
    one, other = _crank_of(builder, one_post), _crank_of(builder, other_post)
    story = gettext("both inductors turn, and their currents cancel in each coil that both reach")
    step = Step("crank", one_post, other_post)
    action = builder.action(step, post=one_post, story=story, aliases=[one.step, other.step])
    action.needs(struck, _NOT_INJECTED)
    for crank, opposed in ((one, other), (other, one)):
        for effect in crank.effects:
            for made in effect.makes:
                cancelled = logic.any(rival.when for rival in opposed.effects if made in rival.makes)
                action.also_makes(made, when=logic.all([effect.when, -cancelled]))
