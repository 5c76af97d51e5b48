"""The strategies that propose invariants. Each makes guesses, and has Houdini strike out the wrong ones."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from blocksim.kernel.plain_checker import NotInvariant
from blocksim.machine.core import Rule
from blocksim.machine.rules.groups import APPROACH, CLEAR_LINE, IN_FULL, MEETING
from blocksim.search import budgets
from blocksim.search.budgets import Budget
from blocksim.search.guesses import Guesses, clear_line, flaws, gear, hazards, line_block, locking
from blocksim.search.invariants import houdini, windows
from blocksim.search.locked_movements import LockedMovement
from blocksim.search.strategies.strategy import strategy
from blocksim.search.workspace import Workspace
from blocksim.simulation.engine.engine import Engine
from blocksim.station.apparatus import Field, KeyLock, RepetitionLock
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Boundary, Route


@strategy()
def first_invariant(proof: Workspace, budget: Budget) -> None:
    """Tries what is enough for most stations: the seed, short cubes for block fields, or guesses from the locking."""
    machine = proof.machine
    if proof.seed and machine.railway.long_trains and not proof.has_fields:
        _propose(proof, chain(proof.seed, locking.first_guesses(machine, proof.locked_movements)))
    elif proof.seed:
        _propose(proof, proof.seed)
    elif has_many_route_fields(proof):
        _propose(proof, windows.apparatus_pairs(machine, proof.moves, proof.districts, proof.clock), exact=True)
        _propose(proof, _route_field_guesses(proof), exact=True)
    elif proof.has_fields:
        short_cubes.run(proof, budget)
    else:
        _propose(proof, chain(locking.first_guesses(machine, proof.locked_movements), _held_for_trains(proof)))


def _held_for_trains(proof: Workspace) -> Guesses:
    """Returns the guesses for the further hazards of a plant, which has sectional release or routes with timers."""
    machine = proof.machine
    if machine.interlocking.awaiting:
        return hazards.held_for_trains(machine, proof.agenda.open)
    has_timers, has_routes = bool(machine.station.every(TimedRelease)), bool(machine.station.every(Route))
    if has_timers and has_routes and machine.station.required:
        return hazards.kept_by_whole_routes(machine, proof.locked_movements, proof.agenda.open)
    return iter(())


def has_many_route_fields(proof: Workspace) -> bool:
    """Returns whether one post has so many fields that trains free that short cubes are better put off."""
    station = proof.machine.station
    in_post = Counter(station.post_of[lock.key] for lock in station.every(KeyLock) if lock.kind == "electric")
    return max(in_post.values(), default=0) > budgets.ROUTE_FIELDS_IN_A_POST


@strategy()
def without_trains(proof: Workspace, _: Budget) -> None:
    """Tries the guesses for the interlocking alone."""
    _propose(proof, locking.without_trains(proof.machine, proof.locked_movements))


@strategy()
def short_cubes(proof: Workspace, _: Budget) -> None:
    """Tries all cubes of two literals and many of three, window by window. It needs no knowledge of railways."""
    cubes = windows.find_invariant(proof.machine, proof.moves, proof.districts, proof.clock)
    try:
        proof.agenda.strengthen(cubes)
    except NotInvariant:
        if not proof.moves.left_out:
            raise
        proof.agenda.withdraw()  # A sneak path does come to something.
        _propose(proof, cubes, exact=True)


@strategy(applies=lambda proof: locking.first_guesses_are_fewer(proof.machine))
def locking_beyond_sectional_release(proof: Workspace, _: Budget) -> None:
    """Tries all guesses from the locking, where the first invariant relied on the relays of sectional release."""
    _propose(proof, locking.guesses(proof.machine, proof.locked_movements))


@strategy()
def generous_locking(proof: Workspace, _: Budget) -> None:
    """Tries, around the open rules, also the guesses for which the locking gives no direct sign."""
    _propose(proof, locking.guesses(proof.machine, proof.locked_movements, generous=True), near=proof.agenda.open)


def _open_safety_rules(proof: Workspace) -> list[Rule]:
    return [rule for rule in proof.agenda.open if rule.safety]


def _may_rest_on_route_fields(proof: Workspace) -> bool:
    station = proof.machine.station
    if not proof.has_fields or not (station.every(KeyLock) or any(field.freed_by for field in station.every(Field))):
        return False
    return bool(_open_safety_rules(proof)) and all(rule.group in IN_FULL for rule in proof.agenda.broken)


@strategy(applies=_may_rest_on_route_fields)
def route_fields(proof: Workspace, _: Budget) -> None:
    """Tries the guesses about routes that a train frees. Short cubes do not say which of several routes it has."""
    _propose(proof, _route_field_guesses(proof), near=_open_safety_rules(proof), exact=True)


def _route_field_guesses(proof: Workspace) -> Guesses:
    yield from gear.route_fields(proof.machine, proof.locked_movements)
    yield from locking.guesses(proof.machine, proof.locked_movements)


def _may_rest_on_line_block(proof: Workspace) -> bool:
    return bool(proof.machine.station.every(RepetitionLock)) and _may_rest_on_route_fields(proof)


@strategy(applies=_may_rest_on_line_block)
def block_sections(proof: Workspace, _: Budget) -> None:
    """Tries the guesses about the trains between an Anfangsfeld and its Endfeld."""
    _propose(proof, line_block.block_sections(proof.machine, proof.locked_movements), exact=True)


@strategy(applies=lambda proof: any(rule.group == APPROACH for rule in proof.agenda.open))
def after_sighting(proof: Workspace, _: Budget) -> None:
    """Tries the guesses about what stays as it is once a driver has seen a signal clear."""
    _propose(proof, hazards.after_sighting(proof.checker, proof.locked_movements), exact=True)


def _open_clear_line_rules(proof: Workspace) -> list[Rule]:
    return [rule for rule in proof.agenda.open if rule.group == CLEAR_LINE]


@strategy(applies=lambda proof: bool(_open_clear_line_rules(proof)))
def clear_lines(proof: Workspace, _: Budget) -> None:
    """Tries the guesses that keep signals from clearing onto trains."""
    machine, agenda = proof.machine, proof.agenda
    if cubes := houdini.worth_trying(machine, clear_line.track_relays_answer_first(machine), set()):
        try:
            agenda.strengthen(cubes)
        except NotInvariant:
            agenda.withdraw()
    if rules := _open_clear_line_rules(proof):
        _propose(proof, clear_line.nothing_is_about_to_clear(machine, rules), exact=True)


def _open_safeguard_rules(proof: Workspace) -> list[Rule]:
    return [rule for rule in proof.agenda.open if rule.group in hazards.GROUPS]


@strategy(applies=lambda proof: bool(_open_safeguard_rules(proof)))
def safeguards(proof: Workspace, _: Budget) -> None:
    """Tries the guesses for the hazards that look beyond a train's own way."""
    rules = _open_safeguard_rules(proof)
    _propose(proof, hazards.safeguards(proof.machine, proof.locked_movements, rules), near=rules, exact=True)


def _only_meetings_are_in_doubt(proof: Workspace) -> bool:
    agenda = proof.agenda
    return any(rule.group == MEETING for rule in agenda.broken) and all(rule.group == MEETING for rule in agenda.open)


@strategy(applies=_only_meetings_are_in_doubt)
def apart_from_flaw(proof: Workspace, _: Budget) -> None:
    """If trains can meet on a way that is set, tries what may hold while it is not."""
    machine, broken = proof.machine, proof.agenda.broken
    meeting = next(rule for rule in broken if rule.group == MEETING)
    engine = Engine(machine, watch=False)
    for step in broken[meeting].steps:
        engine.take(step)
    if suspects := flaws.suspect_movements(machine, proof.locked_movements, meeting.parts[0], engine.state):
        guesses = chain(
            flaws.apart_from(machine, proof.locked_movements, suspects),
            locking.guesses(machine, proof.locked_movements),
        )
        _propose(proof, guesses, near=proof.agenda.open, exact=True)


def _is_refuted(proof: Workspace) -> bool:
    return bool(proof.agenda.broken)


@strategy(applies=_is_refuted)
def one_stray(proof: Workspace, _: Budget) -> None:
    """Tries the guess that a way from which trains have strayed still takes one train at a time."""
    suspects = [suspect for suspect in proof.planner.suspects if isinstance(suspect, LockedMovement)]
    guesses = chain.from_iterable(flaws.one_stray(proof.machine, proof.locked_movements, own) for own in suspects)
    _propose(proof, guesses, exact=True)


@strategy(applies=_is_refuted)
def strays(proof: Workspace, budget: Budget) -> None:
    """Tries the guesses about stray trains, for the open sections that have little enough track before them."""
    sections = [name for rule in proof.agenda.open if rule.group == MEETING for name in rule.parts]
    focus: set[Boundary] = set()
    for section in sections:
        track_before = flaws.leading_to(proof.machine, section)
        if len(track_before) <= budget.boundaries:
            focus |= track_before
    if not focus <= proof.followed:
        proof.followed |= focus
        _propose(proof, flaws.strays(proof.machine, proof.locked_movements, focus), exact=True)


def _propose(
    proof: Workspace, guesses: Iterable[Iterable[int]], near: list[Rule] | None = None, exact: bool = False
) -> None:
    """Proposes those of the guesses that Houdini leaves. With `near`, only the guesses around those rules are tried.

    Unless `exact`, Houdini may also drop guesses that are hard to decide.
    """
    proof.clock.say("guessing an invariant from the movements")
    machine, agenda, districts = proof.machine, proof.agenda, proof.stretches
    known = set(map(frozenset, proof.invariant))
    locked_apart = [tuple(cube) for cube in proof.locked_movements.apart if cube not in known]
    cubes = houdini.worth_trying(machine, guesses, known.union(machine.interlocking.exclusive_pairs))
    if near:
        window = districts.around(districts.around(districts.touched(rule.goal for rule in near)))
        cubes = [cube for cube in cubes if districts.touched(cube) <= window]

    # Without relays the first guesses are often all right, and Houdini would only do the checker's work twice.
    breaking_action = None
    if not agenda.checked and not machine.interlocking.quick_moves:
        breaking_action = agenda.begin_with(locked_apart + cubes, districts)
        if breaking_action is None:
            return

    facts = proof.invariant + locked_apart
    survivors = houdini.strike_out(machine, districts, cubes, facts, proof.clock, exact, breaking_action)
    proof.blamed += survivors.blamed
    if survivors.cubes or locked_apart or not agenda.checked:
        try:
            agenda.strengthen(locked_apart + survivors.cubes, districts=districts)
        except NotInvariant:
            # This is no fault: Houdini works cell by cell, and takes the relays' coming to rest for no part of any.
            agenda.withdraw()
