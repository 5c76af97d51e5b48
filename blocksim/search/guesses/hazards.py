"""Guesses for the hazards that look beyond a train's own way: head-on, flank, overlap and approach.

Most stations have these rules refuted at once or kept by the locks alone, so the guesses are tried only for the rest.
"""

from collections import defaultdict
from itertools import combinations

from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Machine, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import arrivals, track_logic
from blocksim.machine.rules.declared_flank import Declaration, declarations
from blocksim.machine.rules.groups import (
    APPROACH,
    DECLARED_FLANK,
    DECLARED_OVERLAP,
    FLANK,
    FOULING,
    HEAD_ON,
    OVERLAP,
    TRAPPED,
)
from blocksim.machine.rules.head_on import bound_for
from blocksim.search.guesses import Guesses
from blocksim.search.guesses.long_trains import places_across
from blocksim.search.guesses.sectional_release import directions
from blocksim.search.locked_movements import LockedMovements
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Route

GROUPS = (HEAD_ON, FOULING, TRAPPED, DECLARED_FLANK, FLANK, DECLARED_OVERLAP, OVERLAP, APPROACH)


def held_for_trains(machine: Machine, rules: list[Rule]) -> Guesses:
    """Yields the few guesses that settle flank and overlap where sectional release and timers hold them.

    Only the rules that count are taken up, since a station is likely to keep those.
    """
    counted = (TRAPPED, DECLARED_FLANK, DECLARED_OVERLAP)
    own = [
        rule
        for rule in rules
        if rule.group in counted or (rule.group in (FLANK, OVERLAP) and rule.hazard in machine.station.required)
    ]
    declared = declarations(machine) if not machine.railway.at_sight_in else []
    if declared and all(each.is_for_all and each.leg.entry in machine.interlocking.awaiting for each in declared):
        yield from _flanks_by_relays(machine, declared)
        own = [rule for rule in own if rule.group != DECLARED_FLANK]
    yield from _unbroken(machine, own)
    if any(rule.hazard == "overlap" for rule in own):
        yield from arriving_trains(machine)
        for needed, routes in machine.monitor.overlap_needed.items():
            yield needed, *(-train for train in _running_on(machine, routes))


def kept_by_whole_routes(machine: Machine, locked: LockedMovements, rules: list[Rule]) -> Guesses:
    """Yields the same for routes that stay set until their trains have arrived, and those for head-on and approach."""
    coming = _coming(machine, locked)
    yield from held_for_trains(machine, rules)
    yield from _unbroken(machine, [rule for rule in rules if rule.group in (HEAD_ON, APPROACH)])
    yield from directions(machine, coming)
    yield from _shunts_have_a_clear_line(machine, coming)
    yield from _alone_in_a_dead_end(machine, locked, coming)
    for place, arriving in machine.railway.arriving.items():
        yield from ((arriving, coming.get(rival, FALSE)) for rival in machine.movements.rivals[place])
    for place, seen in machine.railway.seen_clear.items():
        yield seen, -track_logic.running_up_to(machine, place)


def _shunts_have_a_clear_line(machine: Machine, coming: dict[Boundary, int]) -> Guesses:
    """What a clear shunt signal would admit a train to is empty and nobody else's, as for a main signal."""
    movements = machine.movements
    clear = {place: machine.literal_of(signal.name, "clear") for place, signal in machine.layout.shunt_at.items()}
    shunted = track_logic.claimed(machine, clear, stops=clear)
    for boundary in sorted(movements.beyond(clear)):
        yield shunted[boundary], machine.railway.admitted[boundary]
        yield shunted[boundary], track_logic.head(machine, boundary, FALSE)
        if movements.enters(boundary):
            yield shunted[boundary], machine.literal_of(movements.section(boundary), "occupied")
        for rival in movements.rivals[boundary]:
            yield from ((shunted[boundary], other.get(rival, FALSE)) for other in (shunted, coming))


def _alone_in_a_dead_end(machine: Machine, locked: LockedMovements, coming: dict[Boundary, int]) -> Guesses:
    """A train that has come in to where it can turn round has the plain track behind it to itself."""
    wholly_beyond, movements = machine.railway.wholly_beyond, machine.movements
    for last in dict.fromkeys(movement.boundaries[-1] for movement in locked):
        if Step("turn", last[1]) not in machine.steps:
            continue
        line = [boundary[::-1] for boundary in movements.plain_line(last[::-1])]
        for far, near in combinations(line, 2):
            yield wholly_beyond.get(far, FALSE), machine.literal_of(near[1], "occupied")
            for train in (wholly_beyond.get(far, FALSE), machine.railway.head_across.get(far, FALSE)):
                yield train, coming.get(near, FALSE)
                yield train, track_logic.head(machine, near, FALSE)


def _coming(machine: Machine, locked: LockedMovements) -> dict[Boundary, int]:
    """Returns for each boundary the literal that a train is admitted over it, or a clear signal would admit one."""
    claimed = track_logic.claimed(machine, locked.passable)
    return {own: machine.logic.any([machine.railway.admitted[own], claimed[own]]) for own in claimed}


def _flanks_by_relays(machine: Machine, declared: list[Declaration]) -> Guesses:
    """A declared flank is shut off while its junction awaits a train or holds one.

    The rules say the same of admitted trains, but in a wide throat that takes the checker far longer.
    """
    for need, leg, _, _ in declared:
        users = [machine.interlocking.awaiting[leg.entry], machine.railway.wholly_beyond[leg.entry]]
        users += places_across(machine, [leg.exit] if leg.exit else [])
        yield from ((user, machine.lies(leg.piece, leg.position), -machine.literal(need)) for user in users)


def _unbroken(machine: Machine, rules: list[Rule]) -> Guesses:
    """No state breaks these rules."""
    for rule in rules:
        for case in rule.cases:
            if not case.action:
                yield [term for term in machine.logic.terms(case.when) if term != machine.interlocking.settled]


def _running_on(machine: Machine, routes: list[Route]) -> list[int]:
    """Returns the literals that a train runs up to the end of some routes: from further back, or in the berth."""
    end = machine.layout.exit(routes[0])
    assert end
    return [machine.railway.bound_for_berth[end], machine.railway.arriving[end]]


def safeguards(machine: Machine, locked: LockedMovements, rules: list[Rule]) -> Guesses:
    """Yields that no state breaks some rules of the `GROUPS`, and what it may take to show that."""
    yield from _unbroken(machine, rules)
    groups = {rule.group for rule in rules}
    if any(rule.hazard == "flank" for rule in rules):
        yield from _signalled_trains(machine)
    if APPROACH in groups:
        yield from _way_is_kept_once_seen(machine, locked)
    if DECLARED_OVERLAP in groups or OVERLAP in groups:
        yield from arriving_trains(machine)
        yield from _overlap_is_kept(machine, locked)
        yield from _arriving_train_has_its_route(machine, locked)
    if HEAD_ON in groups:
        pieces = {piece for rule in rules if rule.group == HEAD_ON for piece in rule.parts}
        yield from _one_direction(machine, locked, pieces)


def after_sighting(checker: FastChecker, locked: LockedMovements) -> Guesses:
    """Once a driver has seen a signal clear, the train runs up to it, and much that the signal needed must stay."""
    machine, logic = checker.machine, checker.machine.logic
    for place, seen in machine.railway.seen_clear.items():
        given = [track_logic.running_up_to(machine, place)]
        over = (movement for movement in locked if place in movement.boundaries)
        when_set = {logic.all([movement.route, *movement.lies]): movement for movement in over}
        any_is_set = logic.any(when_set)
        if any_is_set != FALSE:
            given.append(any_is_set)
        while_clear = checker.implied([locked.passable[place], *given]) or set()
        needed = while_clear - (checker.implied([]) or set())
        lasting = _lasting(checker, {literal for literal in needed if abs(literal) in machine.variables}, given, seen)
        yield from ((seen, -literal) for literal in (*given, *sorted(lasting)))
        for is_set, movement in when_set.items():
            yield seen, is_set, machine.literal_of(machine.movements.section(movement.boundaries[-1]), "occupied")


def _lasting(checker: FastChecker, literals: set[int], given: list[int], seen: int) -> set[int]:
    """Returns those of the literals that no step plainly undoes while the others hold, unless it ends the sighting.

    What is at rest only because another of them is off rest is left out. That is most of a large station.
    """
    machine, terms = checker.machine, checker.machine.logic.terms
    ending = {action for action, when in machine.makers.get(-seen, ()) if when == TRUE}
    while True:
        known = checker.implied([*given, *literals]) or set()
        following = checker.implied([*given, *(literal for literal in literals if literal > 0)]) or set()
        telling = {literal for literal in literals if literal > 0 or literal not in following}
        undone = set()
        for literal in telling:
            for action, when in machine.makers.get(-literal, ()):
                needs = [*terms(machine.guard_but_settling(action)), *terms(when)]
                is_harmless = action in ending or any(-need in known for need in needs)
                if not is_harmless and checker.implied([*given, *literals, *needs]) is not None:
                    undone.add(literal)
                    break
        if not undone:
            return telling
        literals = literals - undone


def _way_is_kept_once_seen(machine: Machine, locked: LockedMovements) -> Guesses:
    """The way beyond a signal that a driver has seen clear stays set, and no other train comes into it."""
    seen_clear = machine.railway.seen_clear
    for place, seen in seen_clear.items():
        yield seen, -track_logic.running_up_to(machine, place)
        for movement in locked:
            if place in movement.boundaries:
                for holder in sorted(locked.companions(movement)):
                    yield seen, movement.route, *movement.lies, -holder
    for boundary, kept in track_logic.claimed(machine, seen_clear).items():
        yield kept, -track_logic.open_at(machine, boundary)
        for rival in machine.movements.rivals[boundary]:
            yield kept, track_logic.head(machine, rival, machine.railway.admitted[rival])


def _signalled_trains(machine: Machine) -> Guesses:
    """A note of where a train has come from holds only while the train is there, and only for some ways in."""
    railway = machine.railway
    entries_of: dict[int, list[Boundary]] = defaultdict(list)
    for boundary, train in railway.wholly_beyond.items():
        entries_of[train].append(boundary)
    for note, train in machine.monitor.signalled.items():
        entries = entries_of[train]
        across = [railway.train_across(way) for way in (*entries, *machine.layout.following(entries[0]))]
        yield note, -train, *(-place for place in across)
        yield note, railway.at_sight_in.get(machine.movements.section(entries[0]), FALSE)
        yield from ((note, place) for place in across)
        yield from ((note, track_logic.open_at(machine, entry)) for entry in entries)
        yield from ((-note, railway.train_across(entry)) for entry in entries)


def arriving_trains(machine: Machine) -> Guesses:
    """A train that is not known to have stopped is before its signal, with its timer running and its overlap free."""
    logic, railway, movements = machine.logic, machine.railway, machine.movements
    for place, arriving in railway.arriving.items():
        on_the_way = movements.behind(rear for rear, _ in movements.up_to(place))
        berth = [boundary for boundary in arrivals.berth_of(machine, place) if boundary in on_the_way]
        leads_up = track_logic.leading_to(machine, place, berth)
        heads = (logic.all([track_logic.head(machine, boundary, FALSE), leads_up[boundary]]) for boundary in berth)
        yield arriving, *(-head for head in heads)
        for timer in arrivals.timers_before(machine, place):
            yield arriving, machine.literal_of(timer.name, "idle")
        for rival in movements.rivals[place]:
            if rival not in on_the_way:
                yield arriving, machine.interlocking.awaiting.get(rival, FALSE)
                yield arriving, railway.wholly_beyond.get(rival, FALSE), track_logic.open_at(machine, rival)


def _overlap_is_kept(machine: Machine, locked: LockedMovements) -> Guesses:
    """A train that needs an overlap is still on its way, and has its route and the points beyond."""
    for needed, routes in machine.monitor.overlap_needed.items():
        running = _running_on(machine, routes)
        yield needed, *(-train for train in running)
        is_set = [machine.literal_of(route.name, "set") for route in routes]
        beyond = routes[0].overlap
        for train in (TRUE, *running):
            yield needed, train, *(-literal for literal in is_set)
            yield from ((needed, train, -machine.literal(lie)) for lie in beyond if lie.state)
        for section in dict.fromkeys(machine.station.part(lie.part, Piece).section for lie in beyond):
            yield needed, machine.literal_of(section, "occupied")
            yield from ((needed, machine.railway.admitted[boundary]) for boundary in machine.movements.into[section])
        holders = {holder for movement in locked if movement.route in is_set for holder in locked.companions(movement)}
        yield from ((needed, -holder) for holder in sorted(holders))


def _arriving_train_has_its_route(machine: Machine, locked: LockedMovements) -> Guesses:
    """Until a train is in the last section of its movement, one of the movements that end there is still set."""
    ending_with: dict[int, list[int]] = defaultdict(list)
    for movement in locked:
        entries = [boundary for boundary in movement.boundaries if machine.movements.enters(boundary)]
        if not entries:
            continue
        arriving = track_logic.head(machine, entries[-1], machine.railway.admitted[entries[-1]], wholly=False)
        ending_with[arriving].append(machine.logic.all([movement.route, *movement.lies]))
        holders = sorted(locked.companions(movement))
        yield from ((arriving, *movement.lies, -holder) for holder in holders)
        yield from ((arriving, -holder) for holder in holders)
    for arriving, own in ending_with.items():
        yield arriving, *(-is_set for is_set in own)


def _one_direction(machine: Machine, locked: LockedMovements, pieces: set[str]) -> Guesses:
    """A train on a two-way line keeps something set that a signal into the line needed, and shuts out the other end."""
    claimed = track_logic.claimed(machine, locked.passable)
    for line, _ in machine.movements.plain_lines():
        _, first_piece, _ = line[0]
        if first_piece not in pieces:
            continue
        forth = [(origin, piece) for origin, piece, _ in line]
        back = [(to, piece) for _, piece, to in reversed(line)]
        train_forth = machine.logic.any(bound_for(machine, boundary) for boundary in forth)
        train_back = machine.logic.any(bound_for(machine, boundary) for boundary in back)
        signal_forth = claimed.get(forth[0], FALSE)
        signal_back = claimed.get(back[0], FALSE)
        yield signal_forth, signal_back
        yield train_forth, train_back
        yield train_forth, signal_back
        yield train_back, signal_forth
        for boundaries, train in ((forth, train_forth), (back, train_back)):
            into_line = [movement for movement in locked if boundaries[0] in movement.boundaries]
            for user in (train, *(bound_for(machine, boundary) for boundary in boundaries)):
                yield user, *(-movement.route for movement in into_line)
                for movement in into_line:
                    yield from ((user, -holder) for holder in sorted(locked.companions(movement)))
