"""Signals: their aspects, and whether a train has passed since they were cleared.

A signal is *fresh* from when it is cleared until it is put back or a train passes. Only some signals have a variable,
their *memory*, for that.
"""

from collections.abc import Collection
from functools import partial

from blocksim.machine.builder import MachineBuilder, writers
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Component, Effect, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.conditions import Is
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Signal

_FRESH = "cleared and not yet passed"


def declare_signals(builder: MachineBuilder, watched: Collection[str]) -> None:
    """Gives a memory to the signals that need one. The `watched` signals need it only for the sake of the rules."""
    station = builder.station
    needed = {atom.part for atom in station.atoms() if atom.state == "passed"}
    needed.update(name for release in station.every(TimedRelease) for name in release.signals)
    needed.update(signal.name for signal in station.every(Signal) if signal.replaced)
    for signal in station.every(Signal):
        memory = None
        if not signal.fixed and (signal.name in needed or signal.name in watched):
            component: Component = "interlocking" if signal.name in needed else "monitor"
            memory = builder.variable(Variable(signal.name, _FRESH, "", "latch", component))
        builder.define_later(signal.name, partial(_define_signal, builder, signal, memory))


def memory_of(machine: Machine, signal: str) -> int | None:
    """Returns the literal that no train has passed the signal since it was cleared, or None if it has no memory."""
    return machine.atoms.get(Is(signal, _FRESH))


def aspects_called_for(builder: MachineBuilder, signal: Signal) -> dict[str, int]:
    """Returns for each aspect the literal that levers or lamps call for it, whether or not a train has passed."""
    logic = builder.logic
    if not signal.aspects and not signal.fixed:
        return {"clear": builder.machine.literal_of(signal.name, "reversed")}
    if signal.slots:
        # A slotted signal is clear only while each of several boxes has pulled its lever.
        off = [logic.any([builder.literal(s), builder.fault("lock", signal.name, s.part)]) for s in signal.slots]
        return {"clear": logic.all(off)}
    return {aspect: builder.literal(when) for aspect, when in signal.aspects}


def _define_signal(builder: MachineBuilder, signal: Signal, memory: int | None) -> None:
    logic, name = builder.logic, signal.name
    aspects = aspects_called_for(builder, signal)
    worked = logic.any(aspects.values())
    builder.signals_in_order.append(signal)  # Any signal that this one follows has been defined by now.
    not_replaced = TRUE
    if memory:
        fresh = _fresh_from(builder, memory, worked)
        builder.define(name, fresh, _FRESH)
        builder.define(name, logic.all([worked, -fresh]), "passed")
        if signal.replaced:
            not_replaced = fresh
    elif signal.fixed:
        builder.define(name, FALSE, "passed")
    for aspect, literal in aspects.items():
        builder.define(name, logic.all([literal, not_replaced]), aspect)
    builder.define(name, logic.all([worked, not_replaced]), "clear", "stop")


def _fresh_from(builder: MachineBuilder, memory: int, worked: int) -> int:
    """Returns the literal that a signal is fresh. If it is clear at rest, its memory must say the opposite."""
    if not builder.logic.holds(worked, frozenset()):
        return memory
    variables = builder.machine.variables
    variables[memory] = variables[memory]._replace(true="at stop or passed")
    return -memory


def note_clearing_and_passing(builder: MachineBuilder, actions: list[Action]) -> None:
    """Adds to these actions the effects that keep the memories of the signals true."""
    logic = builder.logic
    writers_of, own = writers(actions), set(actions)
    for signal in builder.signals_in_order:
        fresh = memory_of(builder.machine, signal.name)
        if fresh is None:
            continue
        worked = logic.any(aspects_called_for(builder, signal).values())
        passing = [action for action in builder.passing(signal.name) if action in own]
        working = dict.fromkeys(action for read in sorted(logic.support(worked)) for action in writers_of[read])
        added = []
        for action in working:
            if action not in passing:
                added += [(action, effect) for effect in _clearing_effects(builder, action, worked, fresh)]
        added += [(action, Effect(TRUE, (-fresh,))) for action in passing]
        for action, effect in added:
            action.effects.append(effect)
            writers_of[abs(fresh)].append(action)  # A later signal may follow this one.


def _clearing_effects(builder: MachineBuilder, action: Action, worked: int, fresh: int) -> list[Effect]:
    """Returns the effects that make `fresh` true if the action makes `worked` true, and false if it makes it false."""
    machine, logic = builder.machine, builder.logic
    situation = logic.all(action.situation)
    if situation == FALSE:
        return []
    known = [term for term in logic.terms(situation) if abs(term) in machine.variables]
    before = logic.given(worked, known)
    after = logic.given(logic.substitute(worked, machine.updates(action)), known)
    effects = [Effect(logic.all([-before, after]), (fresh,)), Effect(logic.all([before, -after]), (-fresh,))]
    if before == after:
        return []
    return [effect for effect in effects if effect.when != FALSE]
