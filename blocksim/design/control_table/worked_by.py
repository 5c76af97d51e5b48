"""Which levers work a part, and what a lock says in terms of the machine."""

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Not, atoms
from blocksim.station.track import Route


def levers_for(machine: Machine, state: Is) -> list[Is]:
    """Returns the positions of levers that bring a part into a state.

    These are the part's own lever if it has one, or else those that the state cannot do without, or else all that have
    a say in it. The two sides of one lever are given as that lever reversed.
    """
    literal = machine.literal(state)
    if literal == TRUE:
        return []
    found = []
    for variable in sorted(machine.logic.leaves(literal)):
        if variable > 0 and machine.variables[variable].kind == "lever":
            meaning = machine.variables[variable]
            is_route = isinstance(machine.station.named[meaning.part], Route)
            found.append(Is(meaning.part, "set" if is_route else meaning.true))
    own = [lever for lever in found if lever.part == state.part]
    needed = [lever for lever in found if machine.literal(lever) in machine.logic.terms(literal)]
    found = own or needed or found
    return [Is(found[0].part, "reversed")] if len(found) == 2 and found[0].part == found[1].part else found


def holds_at_rest(machine: Machine, condition: Condition) -> bool:
    """Returns whether a condition holds while the whole station is at rest."""
    return machine.logic.holds(machine.literal(condition), frozenset())


def atoms_of(lock: Lock) -> list[Is]:
    """Returns every state that a lock names."""
    return [atom for term in (lock.subject, lock.when, *lock.objects) if term for atom in atoms(term)]


def barred_by(lock: Lock) -> Condition:
    """Returns what a `needs` or `excludes` lock with one object does not allow together with its subject."""
    return lock.objects[0] if lock.kind == "excludes" else Not(lock.objects[0])


def meaning_of_held(machine: Machine, held: Condition) -> Is | int:
    """Returns a value that is equal for objects of `holds` that are only spelt differently."""
    return held if isinstance(held, Is) and not held.state else machine.literal(held)
