"""Cranking. Alternating current blocks a field whose key is down, and frees one whose key is up.

Either kind of pulse also picks a relay, which then settles as usual. A foreign voltage cranks by itself.
"""

from collections import defaultdict

from blocksim.base.messages import gettext
from blocksim.circuits.graph import Branch, answers
from blocksim.circuits.loops import Loop, Loops
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Effect
from blocksim.machine.interlocking.fields import pressed_fields
from blocksim.machine.interlocking.wiring import conducting, flowing
from blocksim.machine.logic import FALSE
from blocksim.station.relays import Relay
from blocksim.station.steps import Step


def add_crank_steps(builder: MachineBuilder) -> None:
    """Adds the step `crank` for each post and `surge` for each foreign voltage, with effects for each loop it feeds."""
    interlocking = builder.interlocking
    loops = _loops(builder)
    coils = _Coils(builder)
    for sender, sources in interlocking.circuit.sources.items():
        foreign = next((source for source in sources if source.kind == "foreign"), None)
        if foreign:
            crank = builder.action(Step("surge", foreign.one), post=sender)
            crank.needs(interlocking.conducts[foreign], gettext("the line is sound"))
        else:
            crank = builder.action(Step("crank", sender), post=sender)
        for source in sources:
            for loop in loops.of(source):
                crank.effects += coils.effects_of(loop, source)


def _loops(builder: MachineBuilder) -> Loops:
    """Returns the search for loops. It skips those that need two positions which the locks keep apart.

    That is sound only if those pairs really never occur, so they become `premises` that every proof must prove.
    """
    interlocking = builder.interlocking
    conditions = conducting(builder)
    switches = {term for literal in interlocking.conducts.values() for term in builder.logic.terms(literal)}
    interlocking.premises = [pair for pair in interlocking.exclusive_pairs if pair <= switches]
    apart: dict[int, set[int]] = defaultdict(set)
    for one, other in interlocking.premises:
        apart[one].add(other)
        apart[other].add(one)
    return Loops(interlocking.circuit, conditions, apart)


class _Coils:
    """The coils of fields and relays, and what the current of an inductor does in them."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._pressed = pressed_fields(builder)
        self._relay_of = {coil: relay for relay in builder.station.every(Relay) for coil in relay.coils}

    def effects_of(self, loop: Loop, source: Branch) -> list[Effect]:
        """Returns the effects of current from a source round a loop. The first says which loads carry it."""
        loads = tuple(load for load in loop.loads if answers(load, source))
        flows = flowing(self._builder, loop) if loads else FALSE
        if flows == FALSE:
            return []
        made_when: dict[int, list[int]] = {flows: []}
        for load in loads:
            for condition, literal in self._outcomes(load):
                when = self._builder.logic.all([flows, condition])
                if when != FALSE:
                    made_when.setdefault(when, []).append(literal)
        return [
            Effect(when, tuple(dict.fromkeys(makes)), loads if when == flows else ())
            for when, makes in made_when.items()
        ]

    def _outcomes(self, load: Branch) -> list[tuple[int, int]]:
        """Returns what current in a load brings about, as pairs of a condition and the literal that then holds."""
        builder = self._builder
        if load.kind == "coil":
            field = builder.interlocking.circuit.field_of[load.name]
            pressed = self._pressed[field]
            return [(pressed, builder.sensed_state(field, "blocked")), (-pressed, builder.sensed_state(field, "free"))]
        if load.kind == "relay":
            relay = self._relay_of[load.name]
            is_dropping_coil = relay.kind == "stick" and load.name == relay.coils[1]
            start, end = ("up", "down") if is_dropping_coil else ("down", "up")
            return [(-builder.fault("stuck", relay.name, position=start), builder.sensed_state(relay.name, end))]
        return []
