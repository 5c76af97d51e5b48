"""The locks that remember: mechanical and electric key locks, and the repetition lock."""

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Effect, Restraint, Variable
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Key, KeyLock, RepetitionLock
from blocksim.station.conditions import Is


def declare_key_locks(shop: Workshop) -> None:
    for lock in shop.station.every(KeyLock):
        shop.switch(Variable(lock.name, "released", "locked", "latch"))
    for repetition in shop.station.every(RepetitionLock):
        shop.switch(Variable(repetition.name, "locked", "released", "latch"))


def fit_key_locks(shop: Workshop) -> None:
    for lock in shop.station.every(KeyLock):
        released = shop.state(lock.name, "released")
        (press,) = shop.known_as[f"press {lock.key}"]
        broken = shop.fault("lock", lock.name)
        press.holds.append(
            (shop.logic.any([released, broken]), Restraint("lock", at=lock.at, terms=(Is(lock.name, "locked"),)))
        )
        for field in shop.station.part(lock.key, Key).fields:
            shop.consequences[shop.state(field, "blocked")].append(-released)
        for name, condition in lock.causes:
            when = shop.literal(condition) if condition else TRUE
            if lock.kind == "mechanical":
                restraint = Restraint("lock", "mechanical key lock", lock.at, (Is(name, "reversed"),))
                press.holds.append((shop.logic.any([shop.state(name, "normal"), broken]), restraint))
            causes = shop.known_as[f"over {name}"] if lock.kind == "electric" else _pulls(shop, Is(name, "reversed"))
            for action in causes:
                action.effects.append(Effect(when, (released,)))
    for repetition in shop.station.every(RepetitionLock):
        locked = shop.state(repetition.name, "locked")
        shop.consequences[shop.state(repetition.until, "blocked")].append(-locked)
        restraint = Restraint("lock", at=repetition.at, terms=(Is(repetition.name, "locked"),))
        for action in (pull for lever in repetition.levers for pull in _pulls(shop, lever)):
            action.holds.append((shop.logic.any([-locked, shop.fault("lock", repetition.name)]), restraint))
            action.effects.append(Effect(TRUE, (locked,)))


def _pulls(shop: Workshop, position: Is) -> list[Action]:
    """The actions that take a lever to the position."""
    state = position.state if position.state not in ("set", "clear") else "reversed"
    return [action for action in shop.movers(shop.state(position.part, state)) if action.effects[0].makes[0] > 0]
