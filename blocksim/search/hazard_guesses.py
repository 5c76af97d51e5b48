"""Candidate cubes for the hazards that look beyond a train's own way: head-on, flank, overlap and approach.

Most stations have these rules refuted at once or kept by the locks alone, so the cubes are sifted only for the rest.
"""

from collections.abc import Iterable, Iterator

from blocksim.kernel.checker import Checker
from blocksim.machine.core import Machine, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules import overlap
from blocksim.machine.rules.groups import APPROACH, DECLARED_OVERLAP, FLANK, FOULING, HEAD_ON, OVERLAP
from blocksim.machine.rules.head_on import bound_for
from blocksim.search.ways import Ways
from blocksim.station.track import Piece

GROUPS = (HEAD_ON, FOULING, FLANK, DECLARED_OVERLAP, OVERLAP, APPROACH)


def safeguards(machine: Machine, ways: Ways, rules: list[Rule]) -> Iterator[Iterable[int]]:
    for case in (case for rule in rules if rule.group in GROUPS for case in rule.cases if not case.action):
        yield [term for term in machine.logic.terms(case.when) if term != machine.settled]
    groups = {rule.group for rule in rules}
    if APPROACH in groups:
        yield from _sighted(machine, ways)
    if not groups.isdisjoint((DECLARED_OVERLAP, OVERLAP)):
        yield from _running(machine, ways)
    if HEAD_ON in groups:
        yield from _directions(machine, ways, {piece for r in rules if r.group == HEAD_ON for piece in r.parts})


def after_sighting(checker: Checker, ways: Ways) -> Iterator[Iterable[int]]:
    """Once a driver has seen a signal clear, the train runs up to it, and much that the signal needed must stay."""
    machine, logic = checker.machine, checker.machine.logic
    for place, seen in machine.sighted.items():
        running = track_logic.running_up_to(machine, place)
        own = {logic.all([way.route, *way.lies]): way for way in ways if place in way.boundaries}
        routed = logic.any(own)
        given = [running, routed] if routed != FALSE else [running]
        known = (checker.implied([ways.passable[place], *given]) or set()) - (checker.implied([]) or set())
        lasting = _lasting(checker, {x for x in known if abs(x) in machine.variables}, given, seen)
        yield from ((seen, -literal) for literal in (*given, *sorted(lasting)))
        for is_set, way in own.items():
            yield seen, is_set, machine.literal_of(machine.movements.section(way.boundaries[-1]), "occupied")


def _lasting(checker: Checker, literals: set[int], given: list[int], seen: int) -> set[int]:
    """Those that no step plainly undoes while the others hold, unless it ends the sighting."""
    machine, terms = checker.machine, checker.machine.logic.terms
    ending = {action for action, when in machine.makers.get(-seen, ()) if when == TRUE}
    while True:
        known, struck = checker.implied([*given, *literals]) or set(), set()
        for literal in literals:
            for action, when in machine.makers.get(-literal, ()):
                needs = [*terms(machine.guard_but_settling(action)), *terms(when)]
                barred = action in ending or any(-need in known for need in needs)
                if not barred and checker.implied([*given, *literals, *needs]) is not None:
                    struck.add(literal)
                    break
        if not struck:
            return literals
        literals = literals - struck


def _sighted(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    for place, seen in machine.sighted.items():
        yield seen, -track_logic.running_up_to(machine, place)
        for way in (way for way in ways if place in way.boundaries):
            yield from ((seen, way.route, *way.lies, -holder) for holder in sorted(ways.companions(way)))
    for boundary, kept in track_logic.claimed(machine, machine.sighted).items():
        yield kept, -track_logic.open_at(machine, boundary)
        for rival in machine.movements.rivals[boundary]:
            yield kept, track_logic.head(machine, rival, machine.admitted[rival])


def _running(machine: Machine, ways: Ways) -> Iterator[Iterable[int]]:
    """A train that needs an overlap is still on its way, and has its route and the points beyond."""
    logic = machine.logic
    for needed, routes in machine.overlaps.items():
        yield needed, *(-overlap.running(machine, route) for route in routes)
        is_set = [machine.literal_of(route.name, "set") for route in routes]
        for running in (TRUE, *(overlap.running(machine, route) for route in routes)):
            yield needed, running, *(-literal for literal in is_set)
            yield from ((needed, running, -machine.literal(step)) for step in routes[0].overlap if step.state)
        for section in dict.fromkeys(machine.station.part(step.part, Piece).section for step in routes[0].overlap):
            yield needed, machine.literal_of(section, "occupied")
            yield from ((needed, machine.admitted[boundary]) for boundary in machine.movements.into[section])
        own = [way for way in ways if way.route in is_set]
        for holder in sorted(frozenset[int]().union(*map(ways.companions, own))):
            yield needed, -holder
    ending: dict[int, list[int]] = {}
    for way in ways:
        if arrival := next((b for b in reversed(way.boundaries) if machine.movements.enters(b)), None):
            running = track_logic.head(machine, arrival, machine.admitted[arrival], wholly=False)
            ending.setdefault(running, []).append(logic.all([way.route, *way.lies]))
            for lies in (way.lies, ()):
                yield from ((running, *lies, -holder) for holder in sorted(ways.companions(way)))
    yield from ((running, *(-literal for literal in own)) for running, own in ending.items())


def _directions(machine: Machine, ways: Ways, pieces: set[str]) -> Iterator[Iterable[int]]:
    """A train on a two-way line keeps something set that a signal into the line needed, and shuts out the other end."""
    claimed = track_logic.claimed(machine, ways.passable)
    for line, _ in machine.movements.plain_lines():
        if line[0][1] not in pieces:
            continue
        ends = [(origin, piece) for origin, piece, _ in line], [(to, piece) for _, piece, to in reversed(line)]
        trains = [machine.logic.any(bound_for(machine, boundary) for boundary in own) for own in ends]
        signals = [claimed.get(own[0], FALSE) for own in ends]
        yield from (signals, trains, (trains[0], signals[1]), (trains[1], signals[0]))
        for own, train in zip(ends, trains, strict=True):
            into = [way for way in ways if own[0] in way.boundaries]
            for user in (train, *(bound_for(machine, boundary) for boundary in own)):
                yield user, *(-way.route for way in into)
                yield from ((user, -holder) for way in into for holder in sorted(ways.companions(way)))
