"""Candidate cubes for a station with a flaw, in which trains stray from their routes or follow each other into one.

Most places are then unsafe, and the cubes of locking_guesses.py fall with them. These finer ones show that the rest are
safe: a train may be able to come to a piece, but not while a second one is there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, pairwise, product

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.search.ways import Way, Ways
from blocksim.station.track import Boundary


def _route_by_route(machine: Machine, ways: Ways, unsafe: Collection[str]) -> Iterator[Iterable[int]]:
    """In sections where trains can meet, they may still be unable to while some other route is set."""
    movements, claimed = machine.movements, track_logic.claimed(machine, ways.passable)
    for way in (way for way in ways if way.route != TRUE):
        for boundary in (b for b in way.boundaries if movements.section(b) in unsafe):
            admitted, claim = machine.admitted[boundary], claimed[boundary]
            yield way.route, admitted, claim
            if movements.enters(boundary):
                yield from ((way.route, user, track_logic.head(machine, boundary, FALSE)) for user in (admitted, claim))


def suspect_ways(machine: Machine, ways: Ways, section: str, state: State) -> list[Way]:
    """Those that are set over a section, in a state in which trains meet there."""
    over = (way for way in ways if section in map(machine.movements.section, way.boundaries))
    return [way for way in over if all(machine.logic.holds(x, state) for x in (way.route, *way.lies))]


def apart_from(machine: Machine, ways: Ways, suspects: list[Way]) -> Iterator[Iterable[int]]:
    """On the track of a flawed way, trains may still keep their distance while it is not set."""
    movements, claimed, logic = machine.movements, track_logic.claimed(machine, ways.passable), machine.logic
    unset = [-way.route if way.route != TRUE else -logic.all(way.lies) for way in suspects]
    for boundary in dict.fromkeys(boundary for way in suspects for boundary in way.boundaries):
        users = (machine.admitted[boundary], claimed[boundary])
        yield *users, *unset
        for user in users if movements.enters(boundary) else ():
            yield user, machine.literal_of(movements.section(boundary), "occupied"), *unset
            yield user, track_logic.head(machine, boundary, FALSE), *unset


def leading_to(machine: Machine, section: str) -> set[Boundary]:
    """The track before a section, and whatever runs into that."""
    movements = machine.movements
    return movements.behind(with_rivals(machine, movements.behind(movements.into[section])))


def with_rivals(machine: Machine, boundaries: Collection[Boundary]) -> set[Boundary]:
    return {*boundaries, *(rival for boundary in boundaries for rival in machine.movements.rivals[boundary])}


def strays(machine: Machine, ways: Ways, focus: set[Boundary]) -> Iterator[Iterable[int]]:
    """For some boundaries: whoever may come to them if free points are thrown finds nobody there."""
    logic, movements = machine.logic, machine.movements
    before = movements.behind(focus)
    claimed = track_logic.claimed(machine, {place: x for place, x in ways.passable.items() if place in before})
    trains = _may_come(machine, {}, before, True)
    signals = _may_come(machine, ways.passable, before, False)
    users = {b: (machine.admitted[b], claimed[b], trains[b], signals[b]) for b in sorted(focus & machine.stands.keys())}
    for boundary, own in users.items():
        covering = sorted(logic.support(machine.literal_of(movements.section(boundary), "occupied")))
        yield from ((train, signal) for train in own[::2] for signal in own[1::2])
        for user in own:
            yield from ((user, train) for train in covering if movements.enters(boundary))
            yield from ((user, other) for rival in movements.rivals[boundary] for other in users.get(rival, ()))
    yield from _route_by_route(machine, ways, {movements.section(boundary) for boundary in focus})


def one_stray(machine: Machine, ways: Ways, suspect: Way) -> Iterator[Iterable[int]]:
    """A flawed way still takes one train at a time. So of two trains on it, or bound for it, one has another route,
    which the second is clear of."""
    movements, claimed = machine.movements, track_logic.claimed(machine, ways.passable)
    over: dict[int | Boundary, dict[int, set[str]]] = defaultdict(dict)
    for way in ways:
        is_set = way.route if way.route != TRUE else machine.logic.all(way.lies)
        sections = set(map(movements.section, way.boundaries))
        for boundary in way.boundaries:
            for key in (boundary, machine.spans.get(boundary, 0), machine.stands.get(boundary, 0)):
                over[key][is_set] = sections
    places = [
        (place, {movements.section(boundary)})
        for boundary in suspect.boundaries[:-1]
        for place in (machine.spans.get(boundary), machine.stands.get(boundary))
        if place
    ]
    for before, boundary in pairwise(suspect.boundaries):
        leaving = ((before[1], to) for to, _ in machine.layout.onward(*before) if to != boundary[1])
        places += [(machine.spans[exit], {movements.section(before)}) for exit in leaving if exit in machine.spans]
    if last := machine.spans.get(suspect.boundaries[-1]):
        places.append((last, {movements.section(suspect.boundaries[-1][::-1])}))

    def clear_of(key: int | Boundary, sections: set[str]) -> list[int]:
        return [-is_set for is_set, own in over[key].items() if own.isdisjoint(sections)]

    for (one, first), (other, second) in combinations(places, 2):
        yield one, other, *clear_of(one, second), *clear_of(other, first)
    joining = {rival for boundary in suspect.boundaries for rival in movements.rivals[boundary]}
    for boundary in [suspect.boundaries[0], *sorted(joining & machine.stands.keys())]:
        coming = track_logic.head(machine, boundary, machine.admitted[boundary], wholly=False)
        users = [claimed[boundary], *[coming] * (boundary != suspect.boundaries[0])]
        for (place, sections), user in product(places, users):
            yield user, place, *clear_of(boundary, sections)


def _may_come(
    machine: Machine, starts: track_logic.Literals, within: set[Boundary], trains: bool
) -> track_logic.Literals:
    """That a train, or a movement from one of the starts, can come to each boundary if free points are thrown."""
    logic, found = machine.logic, defaultdict[Boundary, int](lambda: FALSE)

    def can_lie(piece: str, position: str) -> int:
        lies = machine.lies(piece, position)
        makers = (maker for literal in logic.leaves(lies) for maker in machine.makers.get(literal, ()))
        return logic.any([lies, *(machine.guard_but_settling(action) for action, _ in makers)])

    def coming(boundary: Boundary) -> int:
        ways = []
        for rear, position in machine.movements.before[boundary]:
            there = track_logic.head(machine, rear, FALSE) if trains else FALSE
            ways.append(logic.all([logic.sealed(logic.any([there, found[rear]])), can_lie(rear[1], position)]))
            ways += [there] * (len(machine.layout.onward(*rear)) == 1)
        return logic.any([starts.get(boundary, FALSE), *ways])

    machine.movements.spread(coming, found, within)
    return found
