"""Tokens, staffs and release keys: things that are in one place at a time.

The token or staff that lies ready at one end of a line is handed to the driver who enters it, and received from him
where he comes out. The interlocking knows only of those two steps, and nothing of the train.
"""

from collections.abc import Iterator

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.inputs import Inputs
from blocksim.station.gear import Token
from blocksim.station.steps import Step
from blocksim.station.track import Boundary


def declare_tokens(builder: MachineBuilder) -> None:
    """Gives each a variable for being away from its place of rest, and one for each other place.

    It is carried while it is away, and in none of the other places.
    """
    for token in builder.station.every(Token):
        name = token.name
        rest, *places, carried = token.states
        away = builder.variable(Variable(name, f"not {rest}", rest, "latch", "interlocking"))
        builder.derive(name, -away, rest)
        nowhere = []
        for place in places:
            there = builder.variable(Variable(name, place, "", "latch", "interlocking"))
            builder.derive(name, there, place)
            nowhere.append(-there)
        builder.derive(name, builder.logic.all([away, *nowhere]), carried)


def ends(machine: Machine, token: Token) -> Iterator[tuple[str, Boundary]]:
    """Yields each boundary into the token's line, with the name of the end at which it lies.

    If the line is a single section, its first neighbour lies at the first end.
    """
    line, layout = token.line, machine.layout
    if len(line) == 1:
        for end, outside in zip(token.places[:2], layout.neighbours[line[0]], strict=False):
            yield end, (outside, line[0])
    elif line:
        outwards = [(line[1], line[0]), (line[-2], line[-1])]
        for end, boundary in zip(token.places, outwards, strict=False):
            for last, outside in layout.following(boundary):
                yield end, (outside, last)


def fit_tokens(builder: MachineBuilder, inputs: Inputs) -> None:
    """Adds the steps `take` and `insert`, and lets drivers be handed tokens and staffs."""
    for token in builder.station.every(Token):
        # The first two places of a token or staff are the ends of its line. Any further place is a lock for it.
        locks = token.places if token.kind == "key" else token.places[2:]
        for place in locks:
            _fit_lock(builder, token, place)
        if token.kind == "token":
            for end in token.places[:2]:
                _fit_instrument(builder, token, end)
        _let_drivers_carry(builder, inputs, token)


def _fit_lock(builder: MachineBuilder, token: Token, place: str) -> None:
    carried, there = builder.sensed_state(token.name, "carried"), builder.sensed_state(token.name, place)
    _add_step(builder, Step("insert", token.name, place), carried, [there], gettext("nobody is carrying it"))
    _add_step(builder, Step("take", token.name, place), there, [-there], gettext("it is not there"))


def _fit_instrument(builder: MachineBuilder, token: Token, end: str) -> None:
    """Adds the steps that draw a token from the instrument at one end, so that it lies ready, and put it back."""
    logic, name = builder.logic, token.name
    home, ready = builder.sensed_state(name, "home"), builder.sensed_state(name, end)
    can_be_drawn = logic.any([home, logic.all([builder.fault("lock", name), -ready])])
    _add_step(builder, Step("take", name, end), can_be_drawn, [ready, -home], gettext("one is out already"))
    _add_step(builder, Step("insert", name, end), ready, [-ready, home], gettext("it is not at that end"))


def _add_step(builder: MachineBuilder, step: Step, before: int, makes: list[int], objection: str) -> None:
    """Adds a movement by hand. It is made at the post that has the name of the step's place, if there is one."""
    action = builder.hand_move(step, makes[0], before=[before], objection=objection)
    for made in makes[1:]:
        action.also_makes(made)
    posts = (post.name for post in builder.station.posts if post.name.rpartition(".")[2] == step.detail)
    action.post = next(posts, "")


def _let_drivers_carry(builder: MachineBuilder, inputs: Inputs, token: Token) -> None:
    carried = builder.sensed_state(token.name, "carried")
    for end in dict.fromkeys(end for end, _ in ends(builder.machine, token)):
        ready = builder.sensed_state(token.name, end)
        inputs.on(inputs.provided(inputs.told(Step("hand", token.name, end)), ready), -ready)
        inputs.on(inputs.provided(inputs.told(Step("receive", token.name, end)), carried), ready)
