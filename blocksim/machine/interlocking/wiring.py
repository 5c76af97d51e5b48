"""When each branch of the circuit conducts."""

from collections.abc import Callable

from blocksim.circuits.graph import Branch
from blocksim.circuits.loops import Loop
from blocksim.machine.builder import Workshop
from blocksim.machine.logic import FALSE, Cube
from blocksim.station.apparatus import Contact


def conducting(shop: Workshop) -> Callable[[Branch], Cube | None]:
    """Fills in `machine.interlocking.conducts`, and gives it in the form in which loops are found."""
    machine, logic = shop.machine, shop.logic
    worked = {}
    for contact in shop.station.every(Contact):
        pressed, rest = (shop.fault("stuck", contact.name, position=position) for position in ("pressed", "rest"))
        worked[contact.name] = logic.all([logic.any([shop.literal(contact.when), pressed]), -rest])
    for branch in machine.interlocking.circuit.branches:
        if branch not in machine.interlocking.conducts:
            lies = (
                [worked[branch.name] * (1 if branch.kind == "pressed" else -1)]
                if branch.kind in ("rest", "pressed")
                else []
            )
            strap = shop.fault("strapped", branch.name) if branch.kind == "pressed" else FALSE
            machine.interlocking.conducts[branch] = logic.any([logic.all([*lies, -_severed(shop, branch)]), strap])
    return lambda branch: (
        None
        if machine.interlocking.conducts[branch] == FALSE
        else frozenset(logic.terms(machine.interlocking.conducts[branch]))
    )


def _severed(shop: Workshop, branch: Branch) -> int:
    match branch.kind:
        case _ if not shop.faults:
            return FALSE
        case "wire":
            return shop.fault("broken", *branch.name.split(" to "))
        case "rest" | "pressed":
            return shop.fault("broken", branch.name, position=branch.kind)
        case "line":
            return shop.logic.any([shop.fault("broken", branch.name), shop.fault("broken", branch.name, branch.post)])
    return shop.fault("burnt" if branch.kind == "lamp" else "open", branch.name)


def flowing(shop: Workshop, loop: Loop) -> int:
    return shop.logic.all([*loop.closed, *(-shop.logic.all(shunt) for shunt in loop.shunts)])
