"""Block fields, their locking rods, and keys."""

from collections import defaultdict

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Restraint, Variable
from blocksim.station.apparatus import Field, Key
from blocksim.station.conditions import Is


def fit_fields(shop: Workshop) -> dict[str, int]:
    """Returns for each field the condition that a key of it is down."""
    for field in shop.station.every(Field):
        moved, rest = ("free", "blocked") if field.blocked else ("blocked", "free")
        shop.switch(Variable(field.name, moved, rest, "field"))
    keys: dict[str, list[int]] = defaultdict(list)
    for key in shop.station.every(Key):
        down = shop.switch(Variable(key.name, "down", "up", "key"))
        press = shop.add_move(f"press {key.name}", key.name, [-down], down, f"{key.name} is down already")
        # A key springs back, so no lock is trusted to keep it down.
        let_go = shop.action(f"let go {key.name}", press.post, [-down])
        let_go.holds.append((down, Restraint("situation", f"{key.name} is not down")))
        for name in key.fields:
            keys[name].append(down)
            restraint = Restraint("lock", at=key.at, terms=(Is(name, "blocked"),))
            press.holds.append((shop.state(name, "free"), restraint))
    pressed = {field.name: shop.logic.any(keys[field.name]) for field in shop.station.every(Field)}
    for name, down in pressed.items():
        shop.define(name, shop.logic.any([down, shop.state(name, "blocked")]), "rod down", "rod up")
    return pressed
