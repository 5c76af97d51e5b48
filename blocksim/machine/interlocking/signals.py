"""Signals: their aspects, and whether a train has passed since they were cleared."""

from collections import defaultdict
from collections.abc import Collection
from functools import partial

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Effect, Machine, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.conditions import Is, atoms
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Signal

_FRESH = "cleared and not yet passed"


def declare_signals(shop: Workshop, watched: Collection[str]) -> None:
    """Of the `watched` signals it is noted whether they are passed, even if the station never asks."""
    watched = {*watched, *(atom.part for atom in shop.station.atoms() if atom.state == "passed")}
    watched.update(name for release in shop.station.every(TimedRelease) for name in release.signals)
    for signal in shop.station.every(Signal):
        remembers = (signal.replaced or signal.name in watched) and not signal.fixed
        memory = shop.variable(Variable(signal.name, _FRESH, "", "latch")) if remembers else None
        shop.derive(signal.name, partial(_show, shop, signal, memory))


def _worked(shop: Workshop, signal: Signal) -> dict[str, int]:
    """What the levers or lamps call for, before a train has had its say."""
    if not signal.aspects and not signal.fixed:
        return {"clear": shop.machine.atoms[Is(signal.name, "reversed")]}
    if signal.slots:
        slots = (shop.logic.any([shop.literal(s), shop.fault("lock", signal.name, s.part)]) for s in signal.slots)
        return {"clear": shop.logic.all(slots)}
    return {aspect: shop.literal(when) for aspect, when in signal.aspects}


def _show(shop: Workshop, signal: Signal, memory: int | None) -> None:
    logic, name = shop.logic, signal.name
    aspects = _worked(shop, signal)
    worked, standing = logic.any(aspects.values()), TRUE
    shop.signals_in_order.append(signal)  # After any signal that this one follows.
    if memory:
        fresh = memory
        if logic.holds(worked, frozenset()):
            fresh = -memory
            shop.machine.variables[memory] = Variable(name, "at stop or passed", "", "latch")
        shop.define(name, fresh, _FRESH)
        shop.define(name, logic.all([worked, -fresh]), "passed")
        standing = fresh if signal.replaced else TRUE
    elif signal.fixed:
        shop.define(name, FALSE, "passed")
    for aspect, literal in aspects.items():
        shop.define(name, logic.all([literal, standing]), aspect)
    shop.define(name, logic.all([worked, standing]), "clear", "stop")


def fit_passed(shop: Workshop, actions: list[Action]) -> None:
    """A signal is fresh from when it is cleared until it is put back or a train passes."""
    machine, logic = shop.machine, shop.logic
    writers: dict[int, list[Action]] = defaultdict(list)
    for action in actions:
        for variable in {abs(x) for effect in action.effects for x in effect.makes}:
            writers[variable].append(action)
    own = set(actions)
    for signal in shop.signals_in_order:
        if not (fresh := machine.atoms.get(Is(signal.name, _FRESH))):
            continue
        worked = logic.any(_worked(shop, signal).values())
        passing = [action for action in shop.known_as[f"pass {signal.name}"] if action.effects and action in own]
        for action in dict.fromkeys(a for v in sorted(logic.support(worked)) for a in writers[v]):
            if action not in passing and (situation := logic.all(action.situation)) != FALSE:
                known = [x for x in logic.terms(situation) if abs(x) in machine.variables]
                before = logic.given(worked, known)
                after = logic.given(logic.substitute(worked, machine.updates(action)), known)
                for when, made in ((logic.all([-before, after]), fresh), (logic.all([before, -after]), -fresh)):
                    if when != FALSE and before != after:
                        action.effects.append(Effect(when, (made,)))
                        writers[abs(fresh)].append(action)
        for action in passing:
            action.effects.append(Effect(TRUE, (-fresh,)))
            writers[abs(fresh)].append(action)


def never_passed(shop: Workshop) -> list[str]:
    """The signals of which a typed rule asks whether they are passed, though each passing train puts them back."""
    logic, found = shop.logic, []
    asked = (atom.part for claim in shop.station.claims for atom in atoms(claim.condition) if atom.state == "passed")
    for name in dict.fromkeys(asked):
        worked = logic.any(_worked(shop, shop.station.part(name, Signal)).values())
        passing = [action for action in shop.known_as[f"pass {name}"] if action.effects]
        after = (logic.substitute(worked, shop.machine.updates(action)) for action in passing)
        if worked != FALSE and passing and all(literal == FALSE for literal in after):
            found.append(name)
    return found


def memory_of(machine: Machine, signal: str) -> int | None:
    """That no train has passed the signal since it was cleared, if the machine keeps a note of that."""
    return machine.atoms.get(Is(signal, _FRESH))
