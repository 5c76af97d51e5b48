"""Guesses for a station with a flaw, in which trains stray from their routes or follow each other into one.

Most places are then unsafe, and the guesses of `locking.py` fall with them. These finer ones show that the rest are
safe: a train may be able to come to a piece, but not while a second one is there.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations, pairwise, product

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.search.guesses import Guesses
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.station.track import Boundary


def suspect_movements(machine: Machine, locked: LockedMovements, section: str, state: State) -> list[LockedMovement]:
    """Returns the movements that are set over a section, in a state in which trains meet there."""
    over = (movement for movement in locked if section in map(machine.movements.section, movement.boundaries))
    return [
        movement for movement in over if all(machine.logic.holds(x, state) for x in (movement.route, *movement.lies))
    ]


def _is_set(machine: Machine, movement: LockedMovement) -> int:
    """Returns the literal that says that the movement's route is set, or if it has none that its points lie right."""
    return movement.route if movement.route != TRUE else machine.logic.all(movement.lies)


def apart_from(machine: Machine, locked: LockedMovements, suspects: list[LockedMovement]) -> Guesses:
    """On the track of a flawed movement, trains may still keep their distance while it is not set."""
    claimed = track_logic.claimed(machine, locked.passable)
    none_set = [-_is_set(machine, suspect) for suspect in suspects]
    for boundary in dict.fromkeys(boundary for suspect in suspects for boundary in suspect.boundaries):
        users = (machine.railway.admitted[boundary], claimed[boundary])
        yield *users, *none_set
        if machine.movements.enters(boundary):
            for user in users:
                yield user, machine.literal_of(machine.movements.section(boundary), "occupied"), *none_set
                yield user, track_logic.head(machine, boundary, FALSE), *none_set


def leading_to(machine: Machine, section: str) -> set[Boundary]:
    """Returns the track before a section, and whatever runs into that."""
    movements = machine.movements
    before = movements.behind(movements.into[section])
    return movements.behind(before.union(rival for boundary in before for rival in movements.rivals[boundary]))


def strays(machine: Machine, locked: LockedMovements, focus: set[Boundary]) -> Guesses:
    """Whoever may come to a boundary in focus, if free points are thrown, finds nobody there."""
    logic, movements, admitted = machine.logic, machine.movements, machine.railway.admitted
    before = movements.behind(focus)
    claimed = track_logic.claimed(machine, {place: x for place, x in locked.passable.items() if place in before})
    train_may_come = _may_come(machine, {}, before, with_trains=True)
    signal_may_lead = _may_come(machine, locked.passable, before, with_trains=False)
    users = {
        boundary: (admitted[boundary], claimed[boundary], train_may_come[boundary], signal_may_lead[boundary])
        for boundary in sorted(focus & machine.railway.wholly_beyond.keys())
    }
    for boundary, own in users.items():
        trains = (admitted[boundary], train_may_come[boundary])
        signals = (claimed[boundary], signal_may_lead[boundary])
        yield from product(trains, signals)
        in_section = sorted(logic.support(machine.literal_of(movements.section(boundary), "occupied")))
        for user in own:
            if movements.enters(boundary):
                yield from ((user, train) for train in in_section)
            yield from ((user, other) for rival in movements.rivals[boundary] for other in users.get(rival, ()))
    yield from _route_by_route(machine, locked, {movements.section(boundary) for boundary in focus})


def _may_come(
    machine: Machine, starts: track_logic.Literals, within: set[Boundary], with_trains: bool
) -> track_logic.Literals:
    """Returns for each boundary the literal that says that something can come there if free points are thrown.

    That is a movement from one of the starts, or if asked a train that is on the track.
    """
    logic = machine.logic
    found = defaultdict[Boundary, int](lambda: FALSE)

    def can_lie(piece: str, position: str) -> int:
        lies = machine.lies(piece, position)
        makers = (maker for literal in logic.leaves(lies) for maker in machine.makers.get(literal, ()))
        return logic.any([lies, *(machine.guard_but_settling(action) for action, _ in makers)])

    def coming(boundary: Boundary) -> int:
        causes = []
        for rear, position in machine.movements.before[boundary]:
            train = track_logic.head(machine, rear, FALSE) if with_trains else FALSE
            causes.append(logic.all([logic.sealed(logic.any([train, found[rear]])), can_lie(rear[1], position)]))
            if len(machine.layout.onward(*rear)) == 1:
                causes.append(train)
        return logic.any([starts.get(boundary, FALSE), *causes])

    machine.movements.spread(coming, found, within)
    return found


def _route_by_route(machine: Machine, locked: LockedMovements, unsafe: Collection[str]) -> Guesses:
    """In sections where trains can meet, they may still be unable to while some other route is set."""
    claimed = track_logic.claimed(machine, locked.passable)
    for movement in locked:
        if movement.route == TRUE:
            continue
        for boundary in movement.boundaries:
            if machine.movements.section(boundary) in unsafe:
                users = (machine.railway.admitted[boundary], claimed[boundary])
                yield movement.route, *users
                if machine.movements.enters(boundary):
                    yield from ((movement.route, user, track_logic.head(machine, boundary, FALSE)) for user in users)


def one_stray(machine: Machine, locked: LockedMovements, suspect: LockedMovement) -> Guesses:
    """A flawed movement still takes one train at a time.

    So of two trains on its track, or bound for it, one has another route, which the second is clear of.
    """
    railway, movements = machine.railway, machine.movements
    claimed = track_logic.claimed(machine, locked.passable)
    # For a boundary or a train's place: each movement over it, by the literal that it is set, with its sections.
    over: dict[int | Boundary, dict[int, set[str]]] = defaultdict(dict)
    for movement in locked:
        is_set = _is_set(machine, movement)
        sections = set(map(movements.section, movement.boundaries))
        for boundary in movement.boundaries:
            for key in (boundary, railway.head_across.get(boundary, 0), railway.wholly_beyond.get(boundary, 0)):
                over[key][is_set] = sections

    def no_route_clear_of(key: int | Boundary, section: str) -> list[int]:
        return [-is_set for is_set, sections in over[key].items() if section not in sections]

    places = _places_on(machine, suspect)
    for (one, first_section), (other, second_section) in combinations(places, 2):
        yield one, other, *no_route_clear_of(one, second_section), *no_route_clear_of(other, first_section)
    start = suspect.boundaries[0]
    joining = {rival for boundary in suspect.boundaries for rival in movements.rivals[boundary]}
    for boundary in [start, *sorted(joining & railway.wholly_beyond.keys())]:
        coming = track_logic.head(machine, boundary, railway.admitted[boundary], wholly=False)
        users = [claimed[boundary]] if boundary == start else [claimed[boundary], coming]
        for (place, section), user in product(places, users):
            yield user, place, *no_route_clear_of(boundary, section)


def _places_on(machine: Machine, movement: LockedMovement) -> list[tuple[int, str]]:
    """Returns the places of a train on a movement's track, or leaving it at points, each with its section there."""
    heads, section = machine.railway.head_across, machine.movements.section
    places = []
    for boundary in movement.boundaries[:-1]:
        own = (heads.get(boundary), machine.railway.wholly_beyond.get(boundary))
        places += [(place, section(boundary)) for place in own if place]
    for before, boundary in pairwise(movement.boundaries):
        aside = (far for far in machine.layout.following(before) if far != boundary)
        places += [(heads[far], section(before)) for far in aside if far in heads]
    last = movement.boundaries[-1]
    if last in heads:
        places.append((heads[last], section(last[::-1])))
    return places
