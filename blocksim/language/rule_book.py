"""The usual rule book: rules that a station calls for by name, and that become assumptions about its own track."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import subtrees, tokens
from blocksim.station.apparatus import Key, Line, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of
from blocksim.station.design import Assumption
from blocksim.station.layout import Layout
from blocksim.station.movements import Movements
from blocksim.station.pulls import aspects_at_sight, lever_of, pulls
from blocksim.station.track import OBSTRUCTED, OPPOSED, End, Points, Signal

Demand = tuple[str, str, Condition]
"""The part that it is about, steps with commas between, and when alone those are taken."""

USUAL = "usual"


@dataclass(frozen=True)
class RuleBook(Stated):
    """Inside a definition it speaks of the parts with that station's `prefix`."""

    rules: tuple[str, ...]
    prefix: str


def _stop_signals(movements: Movements) -> list[Signal]:
    return [signal for signal in movements.layout.station.every(Signal) if signal.places and not signal.fixed]


def _cleared_unless(movements: Movements, signal: Signal, state: str) -> Iterator[Demand]:
    """A train at sight may be sent into occupied track."""
    station = movements.layout.station
    for pull in () if signal.shunt else pulls(station, signal):
        if pull.aspect not in aspects_at_sight(station, signal):
            yield signal.name, pull.step, Not(all_of([Is(signal.name, state), *pull.beside]))


def _clear_line(movements: Movements) -> Iterator[Demand]:
    for signal in _stop_signals(movements):
        if any(place in movements.after for place in signal.places):
            yield from _cleared_unless(movements, signal, OBSTRUCTED)


def _put_back(movements: Movements) -> Iterator[Demand]:
    for signal in _stop_signals(movements):
        if not signal.replaced and not signal.shunt and pulls(movements.layout.station, signal):
            yield signal.name, f"pass {signal.name}", Not(Is(signal.name, "passed"))


def _points(movements: Movements) -> Iterator[Demand]:
    worked: dict[str, list[Points]] = defaultdict(list)
    for points in movements.layout.station.every(Points):
        if points.passages:
            worked[lever_of(points)].append(points)
    for lever, own in worked.items():
        yield own[0].name, f"move {lever}", all_of(Is(points.name, "empty") for points in own)


def _keys(movements: Movements) -> Iterator[Demand]:
    """Nobody cranks on a line while a key at either end of it is still down over its blocked fields."""
    station = movements.layout.station
    lines = {line.name for line in station.every(Line)}
    wired = {post.name: {name for sign in post.signs for name in sign.names} & lines for post in station.posts}
    for formula in (formula for operation in station.operations for formula in operation.formulas):
        wired[formula.post].update(lines.intersection(formula.chain))
    keys = [key for key in station.every(Key) if key.fields]
    posts = list(dict.fromkeys(station.post_of[key.name] for key in keys))
    for key in keys:
        own, blocked = station.post_of[key.name], (Is(field, "blocked") for field in key.fields)
        near = (post for post in posts if post == own or not wired[own].isdisjoint(wired[post]))
        yield key.name, ", ".join(f"crank {post}" for post in near), Not(all_of([Is(key.name, "down"), *blocked]))


def _single_line(movements: Movements) -> Iterator[Demand]:
    layout = movements.layout
    for end in layout.station.every(End):
        if end.entry and end.exit and end.name in layout.neighbours:
            yield end.name, f"enter {end.name}", Not(Is(end.name, OPPOSED))
    for signal in _stop_signals(movements):
        ahead = (place for _, place in movements.signals_ahead(movements.beyond(signal.places)))
        lines = (movements.plain_line(place) for place in ahead if all(map(movements.is_plain, place)))
        if any(boundary[::-1] in layout.signal_at for line in lines for boundary in line):
            yield from _cleared_unless(movements, signal, OPPOSED)


def _group_signals(movements: Movements) -> Iterator[Demand]:
    for signal in (signal for signal in _stop_signals(movements) if len(signal.places) > 1):
        for place in signal.places:
            if lies := [Is(piece, position) for (_, piece), position in movements.unbranched(place) if position]:
                yield signal.name, f"pass {signal.name} from {place[0]}", all_of(lies)


RULES: dict[str, tuple[str, Callable[[Movements], Iterator[Demand]]]] = {
    "clear line": ("a signal is cleared only for a clear line", _clear_line),
    "put back": ("a signal is put back behind each train", _put_back),
    "points": ("points are not moved under a train", _points),
    "keys": ("a key is let go once its field is blocked", _keys),
    "single line": ("no train is sent onto a single line that is given to another", _single_line),
    "group signals": ("only the train whose way is set starts on a group signal", _group_signals),
}


def read_rule_book(statement: Statement, names: Names) -> RuleBook:
    found: set[str] = set()
    for node in subtrees(statement.node):
        name = " ".join(tokens(node)).lower()
        if name not in (USUAL, *RULES):
            hint = did_you_mean(name, (USUAL, *RULES)) or f'write "{USUAL}" for all, or some of: {listed(RULES)}'
            names.fail("unknown-name", f'the rule book has no rule "{name}"', statement.scope.source.at(node), hint)
        found.add(name)
    return RuleBook(tuple(name for name in RULES if found & {name, USUAL}), statement.scope.prefix, at=statement.at)


def assumptions_of(book: RuleBook, layout: Layout) -> Iterator[Assumption]:
    movements = Movements(layout)
    for title, demands in map(RULES.__getitem__, book.rules):
        for part, steps, condition in demands(movements):
            if part.startswith(book.prefix):
                yield Assumption(title, tuple(steps.split(", ")), condition, at=book.at)
