"""When each branch of the circuit conducts, and when current flows round a loop."""

from collections.abc import Callable

from blocksim.circuits.graph import Branch
from blocksim.circuits.loops import Loop
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.logic import FALSE, TRUE, Cube
from blocksim.station.apparatus import Contact


def conducting(builder: MachineBuilder) -> Callable[[Branch], Cube | None]:
    """Fills in `Interlocking.conducts`, and returns it in the form that the search for loops takes.

    That is a function which gives the literals under which a branch conducts, or None if it never does.
    """
    conducts = builder.interlocking.conducts
    pressed = {contact.name: _is_pressed(builder, contact) for contact in builder.station.every(Contact)}
    for branch in builder.interlocking.circuit.branches:
        if branch not in conducts:
            conducts[branch] = _conducts(builder, branch, pressed)

    def conditions(branch: Branch) -> Cube | None:
        return None if conducts[branch] == FALSE else frozenset(builder.logic.terms(conducts[branch]))

    return conditions


def _is_pressed(builder: MachineBuilder, contact: Contact) -> int:
    sticks_pressed = builder.fault("stuck", contact.name, position="pressed")
    sticks_at_rest = builder.fault("stuck", contact.name, position="rest")
    return builder.logic.all([builder.logic.any([builder.sensed(contact.when), sticks_pressed]), -sticks_at_rest])


def _conducts(builder: MachineBuilder, branch: Branch, pressed: dict[str, int]) -> int:
    """Returns the literal that a branch conducts. The two arms of a contact are branches of their own."""
    closed, strapped = TRUE, FALSE
    if branch.kind == "rest":
        closed = -pressed[branch.name]
    elif branch.kind == "pressed":
        closed = pressed[branch.name]
        strapped = builder.fault("strapped", branch.name)
    return builder.logic.any([builder.logic.all([closed, -_is_severed(builder, branch)]), strapped])


def _is_severed(builder: MachineBuilder, branch: Branch) -> int:
    """Returns the literal that a fault has cut the branch."""
    name = branch.name
    match branch.kind:
        case "wire":
            return builder.fault("broken", *name.split(" to "))
        case "rest" | "pressed":
            return builder.fault("broken", name, position=branch.kind)
        case "line":
            return builder.logic.any([builder.fault("broken", name), builder.fault("broken", name, branch.post)])
        case "lamp":
            return builder.fault("burnt", name)
    return builder.fault("open", name)


def flowing(builder: MachineBuilder, loop: Loop) -> int:
    """Returns the literal that current flows round a loop: it is closed, and none of its short circuits is."""
    logic = builder.logic
    return logic.all([*loop.closed, *(-logic.all(shunt) for shunt in loop.shunts)])
