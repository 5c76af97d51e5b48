"""Mechanical locks. A hand movement that would enter a forbidden combination is refused; current never is."""

from collections.abc import Iterator
from itertools import combinations

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Restraint
from blocksim.machine.faults.kinds import numbered_locks
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Not, conjuncts

MAX_HINTS = 2000


def fit_locks(shop: Workshop) -> None:
    for lock, names in numbered_locks(shop.station):
        common = [term for part in (lock.subject, lock.when) if part for term in conjuncts(part)]
        if lock.kind == "holds":
            for name, held in zip(names, lock.objects, strict=True):
                assert isinstance(held, Is)
                _hold(shop, held, Restraint("lock", lock.title, lock.at, tuple(common)), -shop.fault("lock", name))
            continue
        for index, one, other in _combinations(lock):
            restraint = Restraint("lock", lock.title, lock.at, (*common, *one, *other))
            intact = -shop.fault("lock", names[index])
            if lever := _own_dog(shop, conjuncts(lock.subject) if lock.subject else one, other):
                others = tuple(term for term in restraint.terms if term != lever)
                away = Is(lever.part, "normal" if lever.state in ("reversed", "set") else f"not {lever.state}")
                _hold(shop, away, restraint._replace(terms=others), intact, -shop.literal(lever))
            else:
                _forbid(shop, restraint, intact)
    machine = shop.machine
    machine.interlocking.forbidden_cubes = list(dict.fromkeys(machine.interlocking.forbidden_cubes))
    machine.interlocking.exclusive_pairs = list(dict.fromkeys(machine.interlocking.exclusive_pairs))


def _combinations(lock: Lock) -> Iterator[tuple[int, list[Condition], list[Condition]]]:
    """Each is a piece of metal of its own, with the number of its object: if one is overcome, the others act.

    It has the terms of two objects, or none for the subject and those of one object.
    """
    if lock.kind == "one of":
        for one, other in combinations(lock.objects, 2):
            yield 0, conjuncts(one), conjuncts(other)
    elif lock.kind == "excludes":
        yield from ((index, [], conjuncts(term)) for index, term in enumerate(lock.objects))
    else:
        for index, term in enumerate(lock.objects):
            yield from ((index, [], conjuncts(Not(needed))) for needed in conjuncts(term))


def _own_dog(shop: Workshop, one: list[Condition], other: list[Condition]) -> Is | None:
    """The lever that is locked against a slide that it moves itself. Its dog catches it only at rest.

    A slide on the lever's own side of the lock, or in its condition, is no dog: it only says when the lock acts.
    """
    leaves = shop.logic.leaves
    for slides, levers in ((one, other), (other, one)) if shop.has_slides else ():
        for slide in (term for term in slides if isinstance(term, Is) and term.state == "moved"):
            for lever in (term for term in levers if isinstance(term, Is) and term.part in shop.station.levers):
                if lever.state != "normal" and leaves(shop.literal(lever)) <= leaves(shop.literal(slide)):
                    return lever
    return None


def _before_and_after(shop: Workshop, literal: int, action: Action) -> tuple[int, int]:
    """With all that the movement brings about: it may also clear a signal anew, or set a key lock."""
    after = shop.logic.substitute(literal, shop.machine.updates(action))
    return shop.logic.given(literal, action.situation), shop.logic.given(after, action.situation)


def _forbid(shop: Workshop, restraint: Restraint, intact: int) -> None:
    logic, machine = shop.logic, shop.machine
    forbidden = logic.all([*map(shop.literal, restraint.terms), intact])
    machine.interlocking.forbidding_locks.append((forbidden, restraint))
    terms = logic.terms(forbidden)
    if len(terms) == 2 and _between_two_levers(shop, *terms, restraint):
        return
    meanings = [machine.variables.get(abs(term)) for term in terms]
    if len({meaning.part for meaning in meanings if meaning and meaning.kind != "latch"}) == len(terms):
        for term in terms:
            for action in shop.by_hand.get(abs(term), ()):
                if action.effects[0].makes[0] == term:
                    action.holds.append((-logic.all([other for other in terms if other != term]), restraint))
    else:
        for action in shop.movers(forbidden):
            before, after = _before_and_after(shop, forbidden, action)
            if before != after and (enters := logic.all([-before, after])) != FALSE:
                action.holds.append((-enters, restraint))
    cubes = logic.cubes(forbidden, MAX_HINTS) or []
    if all(any(x > 0 for x in cube) for cube in cubes):
        machine.interlocking.forbidden_cubes += cubes
        if all(_by_hand_alone(shop, x) for cube in cubes for x in cube):
            machine.interlocking.exclusive_pairs += [cube for cube in cubes if len(cube) == 2]


def _between_two_levers(shop: Workshop, one: int, other: int, restraint: Restraint) -> bool:
    """The commonest lock, which is worth its own path in a frame with tens of thousands."""
    machine = shop.machine
    first, second = machine.variables.get(abs(one)), machine.variables.get(abs(other))
    if not (first and second and first.kind == second.kind == "lever" and first.part != second.part):
        return False
    for term, barring in ((one, other), (other, one)):
        for action in shop.by_hand[abs(term)]:
            if action.effects[0].makes[0] == term:
                action.holds.append((-barring, restraint))
    if one > 0 or other > 0:
        machine.interlocking.forbidden_cubes.append(pair := frozenset((one, other)))
        machine.interlocking.exclusive_pairs.append(pair)
    return True


def _by_hand_alone(shop: Workshop, literal: int) -> bool:
    """Whether only a movement that locks can refuse makes the literal hold."""
    kind = shop.machine.variables[abs(literal)].kind
    return kind == "lever" or (kind == "key" and literal > 0)


def _hold(shop: Workshop, held: Is, restraint: Restraint, intact: int, kept: int | None = None) -> None:
    logic = shop.logic
    shop.machine.interlocking.holding_locks.append((held, restraint))
    acts = logic.all([*map(shop.literal, restraint.terms), intact])
    rest = next(s for s in ("normal", "home", "up", "unset") if Is(held.part, s) in shop.machine.atoms)
    kept = kept or shop.state(held.part, held.state or rest)
    for action in shop.movers(kept):
        before, after = _before_and_after(shop, kept, action)
        leaves = logic.any([logic.all([before, -after]), FALSE if held.state else logic.all([-before, after])])
        if (free := -logic.all([logic.given(acts, action.situation), leaves])) != TRUE:
            action.holds.append((free, restraint))
