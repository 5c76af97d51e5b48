"""Assumptions as a last resort, and only on steps that no lock can refuse."""

from collections.abc import Iterator

from blocksim.design.mend.changes import RULE_BOOK, Change
from blocksim.design.mend.run_bitsets import Tape
from blocksim.design.mend.track_locks import all_of
from blocksim.design.mend.ways import Way, levers_for
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Key
from blocksim.station.conditions import And, Condition, Is, Not, Or, any_of
from blocksim.station.design import Assumption
from blocksim.station.track import APPROACHED, OPPOSED, End, Piece, Signal

_ENTERING = "no apparatus governs a train that enters at a line end without a signal"
_CRANKING = "no lock can stop a crank, or make anyone let go of a key"
_GROUP = "no apparatus tells which train takes a group signal"


def assumptions(machine: Machine, ways: list[Way], tape: Tape) -> Iterator[Change]:
    for step in list(tape.steps):
        verb, _, name = step.partition(" ")
        if verb == "enter":
            yield from _entering(machine, ways, name)
        elif verb == "crank":
            yield from _cranking(machine, name, tape.parts)
    yield from _passing(machine, ways)


def _assume(title: str, steps: list[str], condition: Condition, why: str, extra: int = 0) -> Change:
    return Change(RULE_BOOK + extra, why, Assumption(title, tuple(steps), condition))


def _entering(machine: Machine, ways: list[Way], end: str) -> Iterator[Change]:
    layout = machine.layout
    for first in layout.neighbours.get(end, ()):
        if (end, first) in layout.signal_at:
            continue
        reached = {to for _, to in machine.movements.beyond([(end, first)])} | {first}
        signals = dict.fromkeys(w.signal for w in ways if w.signal and reached & {*w.parts, *w.beyond})
        pieces = [piece.name for piece in machine.station.every(Piece) if piece.name in reached]
        terms: list[Condition] = [*(Is(s, "stop") for s in signals), *(Not(Is(p, APPROACHED)) for p in pieces)]
        title = f"a train enters at {end} only when the line is free for it"
        yield from (_assume(title, [f"enter {end}"], term, _ENTERING, 2) for term in terms)
        yield _assume(title, [f"enter {end}"], all_of(*terms), _ENTERING, len(terms) + 2)
        routes = dict.fromkeys(w.route.name for w in ways if w.route and reached & {*w.parts, *w.beyond})
        given = Not(any_of([Is(end, OPPOSED), *(Is(route, "set") for route in routes)]))
        yield _assume(title, [f"enter {end}"], given, _ENTERING, 1)


def _cranking(machine: Machine, post: str, moving: set[str]) -> Iterator[Change]:
    station = machine.station
    for key in (key for key in station.every(Key) if key.name in moving):
        down, own = Is(key.name, "down"), station.post_of[key.name]
        steps = [f"crank {name}" for name in dict.fromkeys((own, post))]
        for field in key.fields:
            held = Not(And((down, Is(field, "blocked"))))
            yield _assume("a key is let go once its field is blocked", steps, held, _CRANKING, -len(steps))
        if own != post:
            title = "nobody cranks while a key is down at another post"
            yield _assume(title, [f"crank {post}"], Is(key.name, "up"), _CRANKING, 4)


def _passing(machine: Machine, ways: list[Way]) -> Iterator[Change]:
    for signal in (signal for signal in machine.station.every(Signal) if len(signal.places) > 1):
        for place in (p for p in signal.places if not isinstance(machine.station.named[p[0]], End)):
            own = [way for way in ways if way.signal == signal.name and way.place == place and way.route]
            routes = [lever for w in own if w.route for lever in levers_for(machine, Is(w.route.name, "set"))]
            if routes:
                title = "only the train whose route is set takes a group signal"
                condition = routes[0] if len(routes) == 1 else Or(tuple(routes))
                yield _assume(title, [f"pass {signal.name} from {place[0]}"], condition, _GROUP)
