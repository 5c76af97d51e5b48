"""Block fields, their locking rods, and the keys that press them."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Restraint, Variable
from blocksim.machine.interlocking.inputs import Inputs
from blocksim.station.apparatus import Field, Key
from blocksim.station.conditions import Is
from blocksim.station.steps import Step


def declare_fields(builder: MachineBuilder) -> None:
    """Makes the variables of fields and keys, and the steps that press a key and let it go."""
    for field in builder.station.every(Field):
        moved, at_rest = ("free", "blocked") if field.blocked else ("blocked", "free")
        builder.switch(Variable(field.name, moved, at_rest, "field", "interlocking"))
    for key in builder.station.every(Key):
        _declare_key(builder, key)
    for name, pressed in pressed_fields(builder).items():
        builder.derive(name, builder.logic.any([pressed, builder.sensed_state(name, "blocked")]), "rod down", "rod up")


def _declare_key(builder: MachineBuilder, key: Key) -> None:
    down = builder.switch(Variable(key.name, "down", "up", "key", "interlocking"))
    objection = gettext("{key} is down already", key=key.name)
    press = builder.hand_move(Step("press", key.name), down, before=[-down], objection=objection)
    for field in key.fields:
        restraint = Restraint("lock", at=key.at, terms=(Is(field, "blocked"),))
        press.holds.append((builder.sensed_state(field, "free"), restraint))
        if builder.station.part(field, Field).is_direct:
            press.also_makes(builder.sensed_state(field, "blocked"))
    # A key springs back, so this is no movement by hand, and no lock is trusted to keep it down.
    let_go = builder.action(Step("let go", key.name), [-down], post=press.post)
    let_go.needs(down, gettext("{key} is not down", key=key.name))


def pressed_fields(builder: MachineBuilder) -> dict[str, int]:
    """Returns for each field the literal that one of its keys is down."""
    keys: dict[str, list[int]] = {field.name: [] for field in builder.station.every(Field)}
    for key in builder.station.every(Key):
        for name in key.fields:
            keys[name].append(builder.sensed_state(key.name, "down"))
    return {name: builder.logic.any(down) for name, down in keys.items()}


def let_rail_contacts_free_fields(builder: MachineBuilder, inputs: Inputs) -> None:
    """Frees a field when the last axle passes one of its rail contacts."""
    for field in builder.station.every(Field):
        for contact in field.freed_by:
            inputs.on(inputs.told(Step("over", contact)), builder.sensed_state(field.name, "free"))
