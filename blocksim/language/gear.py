"""Reads the statements of further gear: bolts and bars, things that take time, tokens, and what shunting needs."""

from collections.abc import Callable
from typing import Literal

from blocksim.language.names import PIECES, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, folded, names_in, title_of, tokens
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Is
from blocksim.station.gear import (
    DirectionRelays,
    FacingLock,
    LockingBar,
    OverlapTimer,
    Replacement,
    SectionalRelease,
    Slow,
    TimedRelease,
    Token,
    Wagons,
)
from blocksim.station.track import LevelCrossing, Route, Signal


def token_model(node: Node, scope: Scope) -> Token:
    """Returns a nameless token, staff or key with the places that the statement gives, which tell its states."""
    kind: Literal["token", "staff", "key"] = "key"
    if node.data == "token":
        kind = "staff" if tokens(node, "STAFF") else "token"
    places = names_in(node, "between") or tokens(node)[1:]
    return Token("", kind, tuple(map(scope.source.spelt_state, places)))


def _facing_lock(statement: Statement, names: Names) -> FacingLock:
    """Reads `facing point lock LEVER on POINTS`, with or without a position after the lever."""
    node, scope = statement.node, statement.scope
    first, *rest = tokens(node)
    lever = names.find("lever", first, scope)
    position = "reversed"
    if node.children[1] is not tokens(node, "ON")[0]:
        word = rest.pop(0)
        position = next((state for state in names.states(lever) if folded(state) == folded(word)), "")
        if lever and not position:
            hint = "write normal or reversed"
            names.fail("unknown-state", f'{lever} cannot be "{word}"', scope.source.at(word), hint)
    return FacingLock(Is(lever, position), names.parts(rest, scope, "points"), at=statement.at)


def _locking_bar(statement: Statement, names: Names) -> LockingBar:
    scope = statement.scope
    lever, *pieces = tokens(statement.node)
    return LockingBar(names.find("lever", lever, scope), names.parts(pieces, scope, *PIECES), at=statement.at)


def _slow(statement: Statement, names: Names) -> Slow:
    scope = statement.scope
    word, *parts = tokens(statement.node)
    if word.lower() not in ("points", "barriers", "gates"):
        names.fail("syntax", f'"{word}" does not belong here', scope.source.at(word), "write: slow points W1")
        return Slow("points", (), at=statement.at)
    kind: Literal["points", "barriers"] = "points" if word.lower() == "points" else "barriers"
    found = names.parts(parts, scope, "points" if kind == "points" else LevelCrossing.noun)
    for name in found:
        if kind == "barriers" and names.is_lever(name):
            message = f"{name} is thrown under its own name, so it could not be told from its lever"
            names.fail("wrong-kind", message, statement.at, 'declare a lever, and work it "by" that')
    return Slow(kind, found, at=statement.at)


def _level_crossing(statement: Statement, names: Names) -> LevelCrossing:
    node, scope = statement.node, statement.scope
    name, *pieces = tokens(node)
    when = names.by_or_when(node, scope)
    on = names.parts(pieces, scope, *PIECES)
    return LevelCrossing(scope.full(name), on, when, title=title_of(node), at=statement.at)


def _wagons(statement: Statement, names: Names) -> Wagons:
    return Wagons(names.parts(tokens(statement.node), statement.scope, "section"), at=statement.at)


def _token(statement: Statement, names: Names) -> Token:
    node, scope = statement.node, statement.scope
    model = token_model(node, scope)
    name, *pieces = tokens(node)
    own_places = {folded(place) for place in model.places} - {"home", "carried"}
    if len(own_places) < max(2, len(model.places)):
        message = f'a {model.kind} needs two or more places with names of their own, other than "home" and "carried"'
        names.fail("duplicate-name", message, statement.at)
    line = () if model.kind == "key" else names.parts(pieces, scope, *PIECES)
    return Token(scope.full(name), model.kind, model.places, line, title=title_of(node), at=statement.at)


def _timed_release(statement: Statement, names: Names) -> TimedRelease:
    node, scope = statement.node, statement.scope
    name, *words = tokens(node)
    signals = names.parts(words, scope, Signal.noun)
    return TimedRelease(scope.full(name), signals, names.when(node, scope), title=title_of(node), at=statement.at)


def _overlap_timer(statement: Statement, names: Names) -> OverlapTimer:
    node, scope = statement.node, statement.scope
    name, word = tokens(node)
    signal = names.find("part", word, scope, [Signal.noun])
    return OverlapTimer(scope.full(name), signal, title=title_of(node), at=statement.at)


def _replacement(statement: Statement, names: Names) -> Replacement:
    node, scope = statement.node, statement.scope
    signal = names.find("part", tokens(node)[0], scope, [Signal.noun])
    when = names.when(node, scope)
    assert when  # The grammar asks for it.
    return Replacement(signal, when, at=statement.at)


def _sectional_release(statement: Statement, names: Names) -> SectionalRelease:
    """Reads a release that serves the routes listed. Without a list it serves all, or those of its placed station."""
    scope = statement.scope
    routes = names.parts(tokens(statement.node), scope, Route.noun) or names.all_parts(Route.noun, scope.prefix)
    if not routes:
        names.fail("wrong-kind", "there is no route to release", statement.at, "declare the routes")
    return SectionalRelease(tuple(routes), at=statement.at)


def _direction_relays(statement: Statement, names: Names) -> DirectionRelays:
    # Repeats are kept, since a line can run over one crossing twice.
    pieces = (names.find("part", word, statement.scope, PIECES) for word in tokens(statement.node))
    return DirectionRelays(tuple(pieces), at=statement.at)


READERS: dict[str, Callable[[Statement, Names], Stated]] = {
    "facing_lock": _facing_lock,
    "locking_bar": _locking_bar,
    "slow": _slow,
    "level_crossing": _level_crossing,
    "wagons": _wagons,
    "token": _token,
    "release_key": _token,
    "timed_release": _timed_release,
    "overlap_timer": _overlap_timer,
    "replacement": _replacement,
    "sectional_release": _sectional_release,
    "direction_relays": _direction_relays,
}
"""The reader of each statement, by its rule in the grammar."""
