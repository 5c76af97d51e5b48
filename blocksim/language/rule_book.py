"""The rule book: rules that a station calls for by name, and that become assumptions about its own track."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.base.messages import pgettext
from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import subtrees, tokens
from blocksim.station.apparatus import Key, Line, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption, Station
from blocksim.station.gear import FacingLock
from blocksim.station.layout import Layout
from blocksim.station.movements import Movements
from blocksim.station.pulls import aspects_at_sight, lever_of, pulls
from blocksim.station.steps import Step
from blocksim.station.track import (
    APPROACHED,
    OBSTRUCTED,
    OPPOSED,
    Crossing,
    End,
    LevelCrossing,
    Points,
    Route,
    Section,
    Signal,
)
from blocksim.station.ways import Leg, TooManyWays, Way, all_ways

MOST_STEPS = 100
"""If it takes more steps than this to follow the ways from a disc, all of its way must be clear."""


@dataclass(frozen=True)
class RuleBook(Stated):
    """A `rule book` statement. It becomes assumptions once the track is known."""

    rules: tuple[str, ...]
    prefix: str
    """Inside a definition, the rules speak only of the parts whose names begin so."""


class Demand(NamedTuple):
    """What a rule asks with regard to one part: the steps are taken only when the condition holds."""

    part: str
    steps: tuple[Step, ...]
    condition: Condition


class UsualRule(NamedTuple):
    """A rule of the book: the title of its assumptions, and how they are found in a station."""

    title: str
    demands: Callable[[Movements], Iterator[Demand]]


def _stop_signals(movements: Movements) -> list[Signal]:
    """Returns the signals that stand on the track and can be cleared."""
    return [signal for signal in movements.layout.station.every(Signal) if signal.places and not signal.fixed]


def _cleared_unless(movements: Movements, signal: Signal, state: str) -> Iterator[Demand]:
    """Yields the demands that no lever clears the signal while it is in the state.

    Shunt signals and aspects at sight are exempt, since they may send a train into occupied track.
    """
    if signal.shunt:
        return
    station = movements.layout.station
    for pull in pulls(station, signal):
        if pull.aspect not in aspects_at_sight(station, signal):
            yield Demand(signal.name, (pull.step,), Not(all_of([Is(signal.name, state), *pull.beside])))


def _clear_line(movements: Movements) -> Iterator[Demand]:
    for signal in _stop_signals(movements):
        if any(place in movements.after for place in signal.places):
            yield from _cleared_unless(movements, signal, OBSTRUCTED)


def _put_back(movements: Movements) -> Iterator[Demand]:
    for signal in _stop_signals(movements):
        if not signal.replaced and not signal.shunt and pulls(movements.layout.station, signal):
            yield Demand(signal.name, (Step("pass", signal.name),), Not(Is(signal.name, "passed")))


def _points(movements: Movements) -> Iterator[Demand]:
    worked: dict[str, list[Points]] = defaultdict(list)
    for points in movements.layout.station.every(Points):
        if points.passages:
            worked[lever_of(points)].append(points)
    for lever, own in worked.items():
        yield Demand(own[0].name, (Step("move", lever),), all_of(Is(points.name, "empty") for points in own))


def _keys(movements: Movements) -> Iterator[Demand]:
    """Yields the demands that nobody cranks on a line while a key at either end is down over its blocked fields."""
    station = movements.layout.station
    lines_at = _lines_by_post(station)
    keys = [key for key in station.every(Key) if key.fields and station.is_cranked(key.name)]
    posts = list(dict.fromkeys(station.post_of[key.name] for key in keys))
    for key in keys:
        own = station.post_of[key.name]
        near = (post for post in posts if post == own or not lines_at[own].isdisjoint(lines_at[post]))
        held_too_long = all_of([Is(key.name, "down"), *(Is(field, "blocked") for field in key.fields)])
        yield Demand(key.name, tuple(Step("crank", post) for post in near), Not(held_too_long))


def _lines_by_post(station: Station) -> dict[str, set[str]]:
    """Returns for each post the lines that its signs or formulas name."""
    lines = {line.name for line in station.every(Line)}
    found = {post.name: {name for sign in post.signs for name in sign.names} & lines for post in station.posts}
    for operation in station.operations:
        for formula in operation.formulas:
            found[formula.post].update(lines.intersection(formula.chain))
    return found


def _single_line(movements: Movements) -> Iterator[Demand]:
    layout = movements.layout
    for end in layout.station.every(End):
        if end.entry and end.exit and end.name in layout.neighbours:
            yield Demand(end.name, (Step("enter", end.name),), Not(Is(end.name, OPPOSED)))
    for signal in _stop_signals(movements):
        if _leads_onto_single_line(movements, signal):
            yield from _cleared_unless(movements, signal, OPPOSED)


def _leads_onto_single_line(movements: Movements, signal: Signal) -> bool:
    """Returns whether some plain line beyond the signal has a signal for the opposite direction."""
    ahead = (place for _, place in movements.signals_ahead(movements.beyond(signal.places)))
    lines = (movements.plain_line(place) for place in ahead if all(map(movements.is_plain, place)))
    return any((other, one) in movements.layout.signal_at for line in lines for one, other in line)


def _group_signals(movements: Movements) -> Iterator[Demand]:
    for signal in _stop_signals(movements):
        if len(signal.places) == 1:
            continue
        for place in signal.places:
            lies = [Is(piece, position) for (_, piece), position in movements.unbranched(place) if position]
            if lies:
                yield Demand(signal.name, (Step("pass", signal.name, place[0]),), all_of(lies))


def _before_a_train(movements: Movements) -> Iterator[Demand]:
    """Yields the demands that points, bolts and gates stay as they are for a train that is on them or admitted."""
    station = movements.layout.station
    needed: dict[Step, list[str]] = defaultdict(list)
    for points in station.every(Points):
        if points.passages:
            needed[Step("move", lever_of(points))].append(points.name)
    for lock in station.fitted(FacingLock):
        needed[_leaving(lock.bolted)] += [name for name in lock.points if name in movements.unit]
    for road in station.every(LevelCrossing):
        worked = road.when or Is(road.name, "reversed")
        if isinstance(worked, Is) and worked.part in station.levers:
            needed[_leaving(worked)] += road.on
    for step, pieces in needed.items():
        if pieces:
            yield Demand(pieces[0], (step,), all_of(Not(Is(piece, APPROACHED)) for piece in pieces))


def _leaving(position: Is) -> Step:
    """Returns the step that takes a lever out of a position."""
    return Step("move" if position.state == "normal" else "restore", position.part)


def _flank(movements: Movements) -> Iterator[Demand]:
    """Yields the demands that the flank of a route stays guarded while a train is bound over any of its junctions."""
    station = movements.layout.station

    def lever(part: str) -> str:
        found = station.named[part]
        return lever_of(found) if isinstance(found, Points) else part

    guarding: dict[Is, list[Condition]] = defaultdict(list)
    for route in station.every(Route):
        laid = (lie for lie in route.path if lie.part in movements.unit)
        junctions = [lie for lie in laid if isinstance(station.named[lie.part], Points | Crossing)]
        for need, lie in product(route.flank, junctions):
            if lever(lie.part) != lever(need.part):
                approached = Is(lie.part, APPROACHED)
                guarding[need].append(all_of([approached, lie]) if lie.state else approached)
    for need, trains in guarding.items():
        if need.state != "stop":
            yield Demand(need.part, (Step("move", lever(need.part)),), Not(all_of([need, any_of(trains)])))
        elif steps := tuple(pull.step for pull in pulls(station, station.part(need.part, Signal))):
            yield Demand(need.part, steps, Not(any_of(trains)))


def _shunting(movements: Movements) -> Iterator[Demand]:
    """Yields the demands that nothing is sent at sight where another train is bound. It may draw up to what stands."""
    station = movements.layout.station
    for signal in _stop_signals(movements):
        at_sight = aspects_at_sight(station, signal)
        steps = tuple(pull.step for pull in pulls(station, signal) if signal.shunt or pull.aspect in at_sight)
        if steps and (dangers := _dangers_at_sight(movements, signal)):
            yield Demand(signal.name, steps, Not(any_of(dangers)))


def _dangers_at_sight(movements: Movements, signal: Signal) -> list[Condition]:
    """Returns conditions of which each says that another train has a claim on the way beyond a signal."""
    layout = movements.layout

    def is_complete(way: Way) -> bool:
        return layout.ends_movement(way.exit, shunting=True)

    places = [place for place in signal.places if place in movements.after]
    try:
        ways = list(all_ways(places, layout.legs, is_complete, most_steps=MOST_STEPS))
    except TooManyWays:
        return [Is(signal.name, OBSTRUCTED)]
    return _claims(movements, [tuple(way.legs) for way in ways if way.legs])


def _claims(movements: Movements, ways: list[tuple[Leg, ...]]) -> list[Condition]:
    """Returns the claims on the first piece of some ways, and those further on, by how the points lie."""
    onward: dict[Leg, list[tuple[Leg, ...]]] = defaultdict(list)
    for first, *rest in ways:
        onward[first] += [tuple(rest)] if rest else []
    claims: list[Condition] = []
    for leg, rests in onward.items():
        section = movements.section(leg.entry) if movements.enters(leg.entry) else leg.piece
        is_berth = not rests and section == leg.piece and isinstance(movements.layout.station.named[section], Section)
        approached = Is(section, APPROACHED)
        claims.append(all_of([approached, Is(section, "empty")]) if is_berth else approached)
        further = _claims(movements, rests)
        is_facing = len(movements.layout.legs(leg.entry)) > 1
        claims += [all_of([leg.lie, any_of(further)])] if further and is_facing else further
    return claims


_USUAL_RULES = {
    "clear line": UsualRule(pgettext("title", "a signal is cleared only for a clear line"), _clear_line),
    "put back": UsualRule(pgettext("title", "a signal is put back behind each train"), _put_back),
    "points": UsualRule(pgettext("title", "points are not moved under a train"), _points),
    "keys": UsualRule(pgettext("title", "a key is let go once its field is blocked"), _keys),
    "single line": UsualRule(
        pgettext("title", "no train is sent onto a single line that is given to another"), _single_line
    ),
    "group signals": UsualRule(
        pgettext("title", "only the train whose way is set starts on a group signal"), _group_signals
    ),
}
RULES = {
    **_USUAL_RULES,
    "before a train": UsualRule(
        pgettext("title", "no points, bolts or gates are moved before a train"), _before_a_train
    ),
    "flank": UsualRule(pgettext("title", "flank points and signals are left alone until the train has passed"), _flank),
    "shunting": UsualRule(
        pgettext("title", "a shunt is signalled only when no other train is bound that way"), _shunting
    ),
}
"""The rules by the names that a `rule book` statement calls them."""
BOOKS = {"usual": tuple(_USUAL_RULES), "mechanical": (*_USUAL_RULES, "before a train", "flank", "shunting")}
"""The names for several rules at once. Stored proofs rest on them, so a released one never changes."""


def read_rule_book(statement: Statement, names: Names) -> RuleBook:
    """Returns the rules that a `rule book` statement names, in the order of `RULES`."""
    found: set[str] = set()
    for node in subtrees(statement.node):
        name = " ".join(tokens(node)).lower()
        if name not in (*BOOKS, *RULES):
            every = f'write "usual" or "mechanical", or some of: {listed(RULES, most=len(RULES))}'
            hint = did_you_mean(name, (*BOOKS, *RULES)) or every
            names.fail("unknown-name", f'the rule book has no rule "{name}"', statement.scope.source.at(node), hint)
        found.update(BOOKS.get(name, [name]))
    return RuleBook(tuple(name for name in RULES if name in found), statement.scope.prefix, at=statement.at)


def assumptions_of(book: RuleBook, layout: Layout) -> Iterator[Assumption]:
    """Yields what the rules of the book come to on the track of the layout."""
    movements = Movements(layout)
    for name in book.rules:
        rule = RULES[name]
        for demand in rule.demands(movements):
            if demand.part.startswith(book.prefix):
                yield Assumption(rule.title, demand.steps, demand.condition, at=book.at)
