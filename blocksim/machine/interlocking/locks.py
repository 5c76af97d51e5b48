"""Mechanical locks. A movement by hand that would enter a forbidden combination is refused. Current never is."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Action, Restraint
from blocksim.machine.faults.kinds import numbered_locks
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.apparatus import Lock, Slide
from blocksim.station.conditions import Condition, Is, Not, conjuncts

MAX_HINTS = 2000
"""A lock that forbids more combinations of variables than this gives the prover no hints."""


class _Combination(NamedTuple):
    """Something that a lock forbids. Each is a piece of metal of its own: if one is overcome, the others act."""

    name: str
    """The name by which a fault breaks it."""
    terms: tuple[Condition, ...]
    """It is forbidden that all of these hold."""
    one_side: list[Condition]
    other_side: list[Condition]
    """The terms of the two things that are locked against each other."""


def fit_locks(builder: MachineBuilder) -> None:
    """Adds the holds of the `lock` statements to the movements by hand, and notes what they forbid."""
    has_slides = bool(builder.station.every(Slide))
    for lock, names in numbered_locks(builder.station):
        if lock.kind == "holds":
            _fit_holding_lock(builder, lock, names)
            continue
        for combination in _forbidden_by(lock, names):
            restraint = Restraint("lock", lock.title, lock.at, combination.terms)
            intact = -builder.fault("lock", combination.name)
            lever = _locked_by_own_slide(builder, combination) if has_slides else None
            if lever:
                _catch_at_rest(builder, lever, restraint, intact)
            else:
                _forbid(builder, restraint, intact)
    interlocking = builder.interlocking
    interlocking.forbidden_cubes = list(dict.fromkeys(interlocking.forbidden_cubes))
    interlocking.exclusive_pairs = list(dict.fromkeys(interlocking.exclusive_pairs))


def _acts_while(lock: Lock) -> tuple[Condition, ...]:
    """Returns the terms of the lock's subject and of its condition."""
    return tuple(term for condition in (lock.subject, lock.when) if condition for term in conjuncts(condition))


def _forbidden_by(lock: Lock, names: list[str]) -> Iterator[_Combination]:
    """Yields what a lock of the kind `one of`, `excludes` or `needs` forbids. `names` has a name for each object."""
    common = _acts_while(lock)
    subject = conjuncts(lock.subject) if lock.subject else []
    if lock.kind == "one of":
        for one, other in combinations(map(conjuncts, lock.objects), 2):
            yield _Combination(names[0], (*common, *one, *other), subject or one, other)
        return
    for name, target in zip(names, lock.objects, strict=True):
        excluded = [target] if lock.kind == "excludes" else [Not(needed) for needed in conjuncts(target)]
        for other in map(conjuncts, excluded):
            yield _Combination(name, (*common, *other), subject, other)


# Locks that forbid a combination


def _forbid(builder: MachineBuilder, restraint: Restraint, intact: int) -> None:
    """Refuses each movement by hand after which all the terms of the restraint would hold, and before it did not."""
    forbidden = builder.logic.all([*map(builder.sensed, restraint.terms), intact])
    builder.interlocking.forbidding_locks.append((forbidden, restraint))
    _forbid_literal(builder, forbidden, restraint)
    if builder.interlocking.calls:
        # Points that have lost their detection must not come free by that, so the lock acts on their lever as well.
        by_levers = builder.logic.all([*map(builder.as_called, restraint.terms), intact])
        if by_levers not in (forbidden, FALSE):
            builder.interlocking.forbidding_by_levers.append((by_levers, restraint))
            _forbid_literal(builder, by_levers, restraint)


def _forbid_literal(builder: MachineBuilder, forbidden: int, restraint: Restraint) -> None:
    terms = builder.logic.terms(forbidden)
    if _are_two_levers(builder, terms):
        _forbid_pair_of_levers(builder, terms[0], terms[1], restraint)
        return
    if _move_one_at_a_time(builder, terms):
        _refuse_the_last_term(builder, terms, restraint)
    else:
        _refuse_entering(builder, forbidden, restraint)
    _note_hints(builder, forbidden)


def _are_two_levers(builder: MachineBuilder, terms: tuple[int, ...]) -> bool:
    if len(terms) != 2:
        return False
    one, other = builder.machine.variables.get(abs(terms[0])), builder.machine.variables.get(abs(terms[1]))
    if one is None or other is None:
        return False
    return one.kind == other.kind == "lever" and one.part != other.part


def _forbid_pair_of_levers(builder: MachineBuilder, one: int, other: int, restraint: Restraint) -> None:
    """Does the same as the general case, but faster. A large frame has tens of thousands of such locks."""
    for term, barring in ((one, other), (other, one)):
        for action in _moves_making(builder, term):
            action.holds.append((-barring, restraint))
    if one > 0 or other > 0:
        pair = frozenset((one, other))
        builder.interlocking.forbidden_cubes.append(pair)
        builder.interlocking.exclusive_pairs.append(pair)


def _moves_making(builder: MachineBuilder, literal: int) -> list[Action]:
    return [action for action in builder.by_hand.get(abs(literal), ()) if action.effects[0].makes[0] == literal]


def _move_one_at_a_time(builder: MachineBuilder, terms: tuple[int, ...]) -> bool:
    """Tells whether each term is a variable of a different part. A latch will not do: it moves with something else."""
    meanings = [builder.machine.variables.get(abs(term)) for term in terms]
    return len({meaning.part for meaning in meanings if meaning and meaning.kind != "latch"}) == len(terms)


def _refuse_the_last_term(builder: MachineBuilder, terms: tuple[int, ...], restraint: Restraint) -> None:
    """Refuses the movement that makes one of the terms hold while all the others do."""
    for term in terms:
        for action in _moves_making(builder, term):
            the_others = builder.logic.all([other for other in terms if other != term])
            action.holds.append((-the_others, restraint))


def _refuse_entering(builder: MachineBuilder, forbidden: int, restraint: Restraint) -> None:
    for action in builder.movers(forbidden):
        before, after = _before_and_after(builder, forbidden, action)
        after = builder.logic.any([after, _after_if_not_replaced(builder, forbidden, action)])
        enters = builder.logic.all([-before, after]) if before != after else FALSE
        if enters != FALSE:
            action.holds.append((-enters, restraint))


def _before_and_after(builder: MachineBuilder, literal: int, action: Action) -> tuple[int, int]:
    """Returns the value of a literal before a movement and after it, both in terms of the state before.

    That takes in all that the movement brings about: it may also clear a signal anew, or set a key lock.
    """
    logic, situation = builder.logic, action.situation
    after = logic.substitute(literal, builder.machine.updates(action))
    return logic.given(literal, situation), logic.given(after, situation)


def _after_if_not_replaced(builder: MachineBuilder, literal: int, action: Action) -> int:
    """Returns the value that a literal would have after a movement, were it not for the `replace` lines.

    A lock on a signal must refuse a movement, and not be satisfied by the signal's falling because of it.
    """
    logic, updates = builder.logic, builder.machine.updates(action)
    replaced = False
    for name, (stick, dangers) in builder.sticks.items():
        if dangers and abs(stick) in logic.support(literal):
            was_worked = logic.any(builder.aspects_called_for[name].values())
            stays_off = logic.any([stick, -was_worked])
            updates[abs(stick)] = stays_off if stick > 0 else -stays_off
            replaced = True
    return logic.given(logic.substitute(literal, updates), action.situation) if replaced else FALSE


def _note_hints(builder: MachineBuilder, forbidden: int) -> None:
    """Lists the combinations of variables that make the literal true, unless one of them holds at rest."""
    cubes = builder.logic.cubes(forbidden, MAX_HINTS) or []
    if any(all(literal < 0 for literal in cube) for cube in cubes):
        return
    builder.interlocking.forbidden_cubes += cubes
    if all(_by_hand_alone(builder, literal) for cube in cubes for literal in cube):
        builder.interlocking.exclusive_pairs += [cube for cube in cubes if len(cube) == 2]


def _by_hand_alone(builder: MachineBuilder, literal: int) -> bool:
    """Tells whether only a movement that locks can refuse makes the literal hold."""
    kind = builder.machine.variables[abs(literal)].kind
    return kind == "lever" or (kind == "key" and literal > 0)


# Locks that keep a part where it is


def _fit_holding_lock(builder: MachineBuilder, lock: Lock, names: list[str]) -> None:
    restraint = Restraint("lock", lock.title, lock.at, _acts_while(lock))
    for name, held in zip(names, lock.objects, strict=True):
        assert isinstance(held, Is)
        kept = builder.as_called(Is(held.part, held.state or _state_of_rest(builder, held.part)))
        _hold(builder, held, kept, restraint, intact=-builder.fault("lock", name))


def _state_of_rest(builder: MachineBuilder, part: str) -> str:
    return next(state for state in ("normal", "home", "up", "unset") if Is(part, state) in builder.machine.atoms)


def _hold(builder: MachineBuilder, held: Is, kept: int, restraint: Restraint, intact: int) -> None:
    """Refuses the movements that make `kept` false while the restraint acts.

    If `held` names no position, the part is held wherever it stands, so those that make it true are refused too.
    """
    logic = builder.logic
    builder.interlocking.holding_locks.append((held, restraint))
    acts = logic.all([*map(builder.sensed, restraint.terms), intact])
    if builder.interlocking.calls:
        acts = logic.any([acts, logic.all([*map(builder.as_called, restraint.terms), intact])])
    for action in builder.movers(kept):
        before, after = _before_and_after(builder, kept, action)
        moves = logic.all([before, -after]) if held.state else logic.differ(before, after)
        free = -logic.all([logic.given(acts, action.situation), moves])
        if free != TRUE:
            action.holds.append((free, restraint))


def _locked_by_own_slide(builder: MachineBuilder, combination: _Combination) -> Is | None:
    """Returns the position of a lever, if the combination locks that against a slide which the lever itself moves.

    A slide on the lever's own side of the lock, or in its condition, does not count: it only says when the lock acts.
    """
    leaves = builder.logic.leaves
    one, other = combination.one_side, combination.other_side
    for slide_side, lever_side in ((one, other), (other, one)):
        slides = [term for term in slide_side if isinstance(term, Is) and term.state == "moved"]
        levers = [term for term in lever_side if isinstance(term, Is) and term.part in builder.station.levers]
        for slide in slides:
            for lever in levers:
                if lever.state != "normal" and leaves(builder.sensed(lever)) <= leaves(builder.sensed(slide)):
                    return lever
    return None


def _catch_at_rest(builder: MachineBuilder, lever: Is, restraint: Restraint, intact: int) -> None:
    """Fits the dog of a slide to a lever that moves this slide itself. It can catch the lever only before it moves."""
    others = tuple(term for term in restraint.terms if term != lever)
    away = Is(lever.part, "normal" if lever.state in ("reversed", "set") else f"not {lever.state}")
    _hold(builder, away, -builder.sensed(lever), restraint._replace(terms=others), intact)
