"""Cranking. Alternating current blocks a field whose key is down and frees one whose key is up."""

from collections import defaultdict

from blocksim.circuits.graph import Branch, answers
from blocksim.circuits.loops import Loop, Loops
from blocksim.machine.core import Effect
from blocksim.machine.logic import FALSE, TRUE, Cube
from blocksim.machine.workshop import Workshop
from blocksim.station.apparatus import Contact


def trace_wiring(shop: Workshop) -> Loops:
    """Note when each branch conducts, and prepare to find the loops."""
    machine = shop.machine
    worked = {contact.name: shop.literal(contact.when) for contact in shop.station.every(Contact)}
    for branch in machine.circuit.branches:
        sign = {"pressed": 1, "rest": -1}.get(branch.kind)
        machine.closed[branch] = sign * worked[branch.name] if sign else TRUE
    switches = {x for literal in machine.closed.values() for x in shop.logic.terms(literal)}
    machine.premises = [premise for premise in machine.apart if premise <= switches]
    apart: dict[int, set[int]] = defaultdict(set)
    for one, other in machine.premises:
        apart[one].add(other)
        apart[other].add(one)

    def closed(branch: Branch) -> Cube | None:
        return None if machine.closed[branch] == FALSE else frozenset(shop.logic.terms(machine.closed[branch]))

    return Loops(machine.circuit, closed, apart)


def flowing(shop: Workshop, loop: Loop) -> int:
    return shop.logic.all([*loop.closed, *(-shop.logic.all(shunt) for shunt in loop.shunts)])


def fit_inductors(shop: Workshop, loops: Loops, pressed: dict[str, int]) -> None:
    logic, circuit = shop.logic, shop.machine.circuit
    for post in shop.station.posts:
        crank = shop.action(f"crank {post.name}", post.name)
        for source in circuit.sources[post.name]:
            for loop in loops.of(source):
                loads = tuple(load for load in loop.loads if answers(load, source))
                if not loads or (when := flowing(shop, loop)) == FALSE:
                    continue
                outcomes: dict[int, list[int]] = {when: []}
                for field in dict.fromkeys(circuit.field_of[load.name] for load in loads if load.kind == "coil"):
                    for key, state in ((pressed[field], "blocked"), (-pressed[field], "free")):
                        outcomes.setdefault(logic.all([when, key]), []).append(shop.state(field, state))
                outcomes.pop(FALSE, None)
                crank.effects += [Effect(c, tuple(made), loads * (c == when)) for c, made in outcomes.items()]
