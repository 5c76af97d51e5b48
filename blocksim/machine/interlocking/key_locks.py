"""The locks that remember: mechanical and electric key locks, and the repetition lock."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Action, Restraint, Variable
from blocksim.machine.interlocking.inputs import Inputs
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Key, KeyLock, RepetitionLock
from blocksim.station.conditions import Is
from blocksim.station.steps import Step


def declare_key_locks(builder: MachineBuilder) -> None:
    """Makes their variables. At rest a key lock is locked, and a repetition lock released."""
    for lock in builder.station.every(KeyLock):
        builder.switch(Variable(lock.name, "released", "locked", "latch", "interlocking"))
    for repetition in builder.station.every(RepetitionLock):
        builder.switch(Variable(repetition.name, "locked", "released", "latch", "interlocking"))


def fit_key_locks(builder: MachineBuilder, inputs: Inputs) -> None:
    """Adds their holds and effects to the steps of keys and levers, and lets rail contacts release them."""
    for lock in builder.station.every(KeyLock):
        _fit_key_lock(builder, inputs, lock)
    for repetition in builder.station.every(RepetitionLock):
        _fit_repetition_lock(builder, repetition)


def _fit_key_lock(builder: MachineBuilder, inputs: Inputs, lock: KeyLock) -> None:
    """Holds a key until a lever has been pulled and put back, or a train has passed. Blocking locks it again."""
    logic = builder.logic
    released, broken = builder.sensed_state(lock.name, "released"), builder.fault("lock", lock.name)
    (press,) = builder.known_as[Step("press", lock.key)]
    while_locked = Restraint("lock", at=lock.at, terms=(Is(lock.name, "locked"),))
    press.holds.append((logic.any([released, broken]), while_locked))
    for field in builder.station.part(lock.key, Key).fields:
        builder.consequences[builder.sensed_state(field, "blocked")].append(-released)
    for cause, condition in lock.causes:
        when = builder.sensed(condition) if condition else TRUE
        if lock.kind == "electric":
            inputs.on(inputs.provided(inputs.told(Step("over", cause)), when), released)
            continue
        while_pulled = Restraint("lock", gettext("mechanical key lock"), lock.at, (Is(cause, "reversed"),))
        press.holds.append((logic.any([builder.sensed_state(cause, "normal"), broken]), while_pulled))
        for action in _pulls(builder, Is(cause, "reversed")):
            action.also_makes(released, when=when)


def _fit_repetition_lock(builder: MachineBuilder, lock: RepetitionLock) -> None:
    """Lets only one of its levers be pulled, and only once, until its field is blocked."""
    locked = builder.sensed_state(lock.name, "locked")
    builder.consequences[builder.sensed_state(lock.until, "blocked")].append(-locked)
    while_locked = Restraint("lock", at=lock.at, terms=(Is(lock.name, "locked"),))
    for lever, condition in lock.pulls:
        counts = builder.sensed(condition) if condition else TRUE
        for action in _pulls(builder, lever):
            action.holds.append((builder.logic.any([-locked, -counts, builder.fault("lock", lock.name)]), while_locked))
            action.also_makes(locked, when=counts)


def _pulls(builder: MachineBuilder, position: Is) -> list[Action]:
    """Returns the actions that take a lever from normal to the position."""
    state = "reversed" if position.state in ("set", "clear") else position.state
    return [action for action in builder.movers(builder.sensed_state(position.part, state)) if action.movement[0] > 0]
