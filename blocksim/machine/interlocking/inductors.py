"""Cranking. Alternating current blocks a field whose key is down and frees one whose key is up.

Either kind of pulse also picks a relay, which then settles as usual. A foreign voltage cranks by itself.
"""

from collections import defaultdict

from blocksim.circuits.graph import Branch, answers
from blocksim.circuits.loops import Loops
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Restraint
from blocksim.machine.interlocking.wiring import conducting, flowing
from blocksim.machine.logic import FALSE
from blocksim.station.relays import Relay


def fit_inductors(shop: Workshop, pressed: dict[str, int]) -> None:
    machine, logic = shop.machine, shop.logic
    loops = _loops(shop)
    relays = {coil: relay for relay in shop.station.every(Relay) for coil in relay.coils}

    def outcomes(load: Branch) -> list[tuple[int, int]]:
        """What current in a load brings about, and under which condition."""
        if load.kind == "coil":
            field = machine.interlocking.circuit.field_of[load.name]
            return [(pressed[field], shop.state(field, "blocked")), (-pressed[field], shop.state(field, "free"))]
        if load.kind == "relay":
            relay = relays[load.name]
            to, held = ("down", "up") if relay.kind == "stick" and load.name == relay.coils[1] else ("up", "down")
            return [(-shop.fault("stuck", relay.name, position=held), shop.state(relay.name, to))]
        return []

    for sender, sources in machine.interlocking.circuit.sources.items():
        crank = shop.action(sender if sender.startswith("surge ") else f"crank {sender}", sender)
        for source in sources:
            if source.kind == "foreign":
                crank.holds.append((machine.interlocking.conducts[source], Restraint("situation", "the line is sound")))
            for loop in loops.of(source):
                loads = tuple(load for load in loop.loads if answers(load, source))
                if loads and (when := flowing(shop, loop)) != FALSE:
                    made: dict[int, dict[int, None]] = {when: {}}
                    for condition, literal in (outcome for load in loads for outcome in outcomes(load)):
                        made.setdefault(logic.all([when, condition]), {})[literal] = None
                    made.pop(FALSE, None)
                    crank.effects += [Effect(c, tuple(makes), loads * (c == when)) for c, makes in made.items()]


def _loops(shop: Workshop) -> Loops:
    machine, closed = shop.machine, conducting(shop)
    switches = {x for literal in machine.interlocking.conducts.values() for x in shop.logic.terms(literal)}
    machine.interlocking.premises = [premise for premise in machine.interlocking.exclusive_pairs if premise <= switches]
    apart: dict[int, set[int]] = defaultdict(set)
    for one, other in machine.interlocking.premises:
        apart[one].add(other)
        apart[other].add(one)
    return Loops(machine.interlocking.circuit, closed, apart)
