"""Signals: their aspects, what puts them back to stop, and whether a train has passed since they were cleared.

A signal is *fresh* from when it is cleared until it is put back or a train passes. Only some signals have a variable,
their *memory*, for that.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Component, Variable
from blocksim.machine.interlocking.inputs import Event, Inputs, Occasion
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.conditions import Condition, Is, all_of, signed_atoms
from blocksim.station.gear import Replacement, TimedRelease
from blocksim.station.pulls import called_off_by, pulls
from blocksim.station.steps import Step
from blocksim.station.track import Signal

_FRESH = "cleared and not yet passed"
_HELD_OFF = "cleared and not put back"


def declare_signals(builder: MachineBuilder, watched: Collection[str]) -> None:
    """Gives a memory to the signals that need one. The `watched` signals need it only for the sake of the rules."""
    station = builder.station
    needed = {atom.part for atom in station.atoms() if atom.state == "passed"}
    needed.update(name for release in station.every(TimedRelease) for name in release.signals)
    needed.update(signal.name for signal in station.every(Signal) if signal.replaced)
    dangers = _dangers(builder)
    for signal in station.every(Signal):
        name, memory, stick = signal.name, None, None
        if not signal.fixed and (name in needed or name in watched):
            component: Component = "interlocking" if name in needed else "monitor"
            memory = builder.variable(Variable(name, _FRESH, "", "latch", component))
        if signal.replaced:
            stick = memory
        elif dangers[name] and pulls(station, signal):
            stick = builder.variable(Variable(name, _HELD_OFF, "", "latch", "interlocking"))
        builder.define_later(name, partial(_define_signal, builder, signal, memory, stick, dangers[name]))


def _dangers(builder: MachineBuilder) -> dict[str, list[Condition]]:
    """Returns for each signal the conditions of its `replace` lines."""
    found: dict[str, list[Condition]] = defaultdict(list)
    for line in builder.station.fitted(Replacement):
        danger = line.when
        failed = builder.fault("lock", line.signal, position="replace")
        if failed != FALSE:
            sound = Is(f"{line.signal} replacement", "sound")
            builder.derive(sound.part, -failed, sound.state)
            danger = all_of([danger, sound])
        found[line.signal].append(danger)
    return found


def memory_of(machine: Machine, signal: str) -> int | None:
    """Returns the literal that no train has passed the signal since it was cleared, or None if it has no memory."""
    return machine.atoms.get(Is(signal, _FRESH))


def aspects_called_for(builder: MachineBuilder, signal: Signal) -> dict[str, int]:
    """Returns for each aspect the literal that levers or lamps call for it, whether or not a train has passed."""
    return builder.aspects_called_for[signal.name]


def _is_worked(builder: MachineBuilder, signal: Signal) -> int:
    """Returns the literal that any aspect is called for. It leaves out what only chooses among them."""
    lever = called_off_by(signal) if pulls(builder.station, signal) else None
    return builder.sensed(lever) if lever else builder.logic.any(aspects_called_for(builder, signal).values())


def _aspects_worked(builder: MachineBuilder, signal: Signal) -> dict[str, int]:
    logic = builder.logic
    if not signal.aspects and not signal.fixed:
        return {"clear": builder.machine.literal_of(signal.name, "reversed")}
    if signal.slots:
        # A slotted signal is clear only while each of several boxes has pulled its lever.
        off = [logic.any([builder.sensed(s), builder.fault("lock", signal.name, s.part)]) for s in signal.slots]
        return {"clear": logic.all(off)}
    return {aspect: builder.sensed(when) for aspect, when in signal.aspects}


def _define_signal(
    builder: MachineBuilder, signal: Signal, memory: int | None, stick: int | None, dangers: list[Condition]
) -> None:
    """Defines the states of a signal. The `stick` is the variable that keeps it at stop once it has been replaced."""
    logic, name = builder.logic, signal.name
    aspects = _aspects_worked(builder, signal)
    is_worked_by_hand = bool(pulls(builder.station, signal))
    # This also defines the signals that the conditions follow.
    danger = logic.any(map(builder.sensed, dangers))
    is_off_at_rest = logic.holds(logic.any(aspects.values()), frozenset())
    if not is_worked_by_hand:
        aspects = {aspect: logic.all([literal, -danger]) for aspect, literal in aspects.items()}
    builder.aspects_called_for[name] = aspects
    worked = _is_worked(builder, signal)
    builder.signals_in_order.append(signal)  # Any signal that this one follows has been defined by now.

    if memory:
        fresh = _fresh_from(builder, memory, worked)
        define = builder.derive if builder.machine.variables[memory].component == "interlocking" else builder.define
        define(name, fresh, _FRESH)
        define(name, logic.all([worked, -fresh]), "passed")
    elif signal.fixed:
        builder.derive(name, FALSE, "passed")
    not_replaced = TRUE
    if stick:
        not_replaced = _fresh_from(builder, stick, worked)
        if is_worked_by_hand:
            builder.sticks[name] = not_replaced, dangers
            if is_off_at_rest:  # Its stick is up at rest, though a danger may hold there.
                not_replaced = logic.all([not_replaced, -danger])
    for aspect, literal in aspects.items():
        builder.derive(name, logic.all([literal, not_replaced]), aspect)
    builder.derive(name, logic.all([worked, not_replaced]), "clear", "stop")


def _fresh_from(builder: MachineBuilder, memory: int, worked: int) -> int:
    """Returns the literal that a signal is fresh. If it is clear at rest, its memory must say the opposite."""
    if not builder.logic.holds(worked, frozenset()):
        return memory
    variables = builder.machine.variables
    opposite = "put back" if variables[memory].true in (_HELD_OFF, "put back") else "at stop or passed"
    variables[memory] = variables[memory]._replace(true=opposite)
    return -memory


def note_clearing_and_passing(builder: MachineBuilder, actions: list[Action]) -> None:
    """Adds to these actions the effects that keep the memories and sticks of the signals true."""
    inputs = Inputs(builder, actions)
    for signal in builder.signals_in_order:
        fresh = memory_of(builder.machine, signal.name)
        stick, dangers = builder.sticks.get(signal.name, (None, []))
        if fresh is not None:
            passing = _passing(builder, inputs, signal, fresh)
            _follow(builder, inputs, signal, fresh, passing, dangers if stick == fresh else [])
        if stick is not None and stick != fresh:
            _follow(builder, inputs, signal, stick, [], dangers)


def _passing(builder: MachineBuilder, inputs: Inputs, signal: Signal, fresh: int) -> Event:
    """Returns the event that ends a signal's being fresh. A memory that only the rules have sees the train itself."""
    if builder.machine.variables[abs(fresh)].component == "monitor":
        return inputs.told(Step("pass", signal.name))
    return inputs.replacing(signal) if signal.replaced else inputs.passing(signal)


def _follow(
    builder: MachineBuilder, inputs: Inputs, signal: Signal, latch: int, passing: Event, dangers: list[Condition]
) -> None:
    """Lets a latch come to hold when a signal is worked, and end when it is put back, passed or in danger."""
    logic = builder.logic
    worked = _is_worked(builder, signal)
    passed: dict[Action, list[int]] = defaultdict(list)
    for action, when in passing:
        passed[action].append(when)
    working = inputs.becoming(worked)
    clearing = [Occasion(action, logic.all([when, -logic.any(passed[action])])) for action, when in working]
    clearing = inputs.provided(clearing, afterwards=-logic.any(map(builder.sensed, dangers)))
    ending = inputs.becoming(-worked) + passing
    for danger in dangers:
        ending += _arising(builder, inputs, danger)
        builder.interlocking.replacements[latch, builder.sensed(danger)] = None
    inputs.on(clearing, latch)
    inputs.on(ending, -latch)


def _arising(builder: MachineBuilder, inputs: Inputs, danger: Condition) -> Event:
    """Returns the event that one of the states in a condition changes so, that the condition holds afterwards."""
    leaning = [builder.sensed(atom) if sign else -builder.sensed(atom) for atom, sign in signed_atoms(danger)]
    actions = dict.fromkeys(action for literal in leaning for action, _ in inputs.becoming(literal))
    return inputs.provided([Occasion(action, TRUE) for action in actions], afterwards=builder.sensed(danger))
