"""Reads and prints the statements of further gear."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, clause, folded, names_in, subtrees, title_of, tokens
from blocksim.language.trackwork import PIECES
from blocksim.station.apparatus import Part, Stated
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import (
    DirectionRelays,
    FacingLock,
    Gear,
    LockingBar,
    SectionalRelease,
    Slow,
    TimedRelease,
    Token,
    Wagons,
)
from blocksim.station.layout import Layout
from blocksim.station.track import DIRECTIONS, RELEASE_STATES, LevelCrossing, Piece, Points, Route, Section, Signal


def token_model(node: Node, scope: Scope) -> Token:
    """Complete enough to tell its states."""
    kind: Literal["token", "staff", "key"]
    kind = "token" if tokens(node, "TOKEN") else "staff" if tokens(node, "STAFF") else "key"
    return Token("", kind, tuple(map(scope.source.spelt_state, names_in(node, "between") or tokens(node)[1:])))


def _facing_lock(statement: Statement, names: Names) -> Gear:
    scope, (first, *rest) = statement.scope, tokens(statement.node)
    lever = names.find("lever", first, scope)
    positioned = len(rest) > 1 and "on" in scope.source.text[rest[0].end_pos : rest[1].start_pos].lower()
    word = rest.pop(0) if positioned else None
    position = next((s for s in names.states(lever) if word and folded(s) == folded(word)), "")
    if lever and word and not position:
        names.fail("unknown-state", f'{lever} cannot be "{word}"', scope.source.at(word), "write normal or reversed")
    return FacingLock(Is(lever, position or "reversed"), names.parts(rest, scope, "points"), at=statement.at)


def _locking_bar(statement: Statement, names: Names) -> Gear:
    scope, (lever, *pieces) = statement.scope, tokens(statement.node)
    return LockingBar(names.find("lever", lever, scope), names.parts(pieces, scope, *PIECES), at=statement.at)


def _slow(statement: Statement, names: Names) -> Gear:
    scope, (word, *parts) = statement.scope, tokens(statement.node)
    if word.lower() not in ("points", "barriers", "gates"):
        names.fail("syntax", f'"{word}" does not belong here', scope.source.at(word), "write: slow points W1")
        return Slow("points", (), at=statement.at)
    kind: Literal["points", "barriers"] = "points" if word.lower() == "points" else "barriers"
    found = names.parts(parts, scope, "points" if kind == "points" else LevelCrossing.noun)
    for name in filter(names.is_lever, found):
        message = f"{name} is thrown under its own name, so it could not be told from its lever"
        names.fail("wrong-kind", message, statement.at, 'declare a lever, and work it "by" that')
    return Slow(kind, found, at=statement.at)


def _level_crossing(statement: Statement, names: Names) -> Part:
    node, scope = statement.node, statement.scope
    (name, *pieces), by = tokens(node), clause(node, "by")
    when = names.atom(subtrees(by)[0], scope) if by else names.when(node, scope)
    on = names.parts(pieces, scope, *PIECES)
    return LevelCrossing(scope.full(name), on, when, title=title_of(node), at=statement.at)


def _wagons(statement: Statement, names: Names) -> Gear:
    return Wagons(names.parts(tokens(statement.node), statement.scope, "section"), at=statement.at)


def _token(statement: Statement, names: Names) -> Part:
    node, scope, model = statement.node, statement.scope, token_model(statement.node, statement.scope)
    name, *pieces = tokens(node)
    if len({folded(state) for state in (*model.states, "home")}) < len(model.places) + 2 or len(model.places) < 2:
        message = f'a {model.kind} needs two or more places with names of their own, other than "home" and "carried"'
        names.fail("duplicate-name", message, statement.at)
    line = names.parts(pieces, scope, *PIECES) if model.kind != "key" else ()
    return Token(scope.full(name), model.kind, model.places, line, title=title_of(node), at=statement.at)


def _timed_release(statement: Statement, names: Names) -> Part:
    scope, (name, *signals) = statement.scope, tokens(statement.node)
    found = names.parts(signals, scope, Signal.noun)
    return TimedRelease(scope.full(name), found, title=title_of(statement.node), at=statement.at)


def _sectional_release(statement: Statement, names: Names) -> Gear:
    """Without a list it serves every route, or inside a definition those of that station."""
    scope, parts = statement.scope, names.spaces["part"]
    every = (name for name, entry in parts.items() if entry.noun == Route.noun and name.startswith(scope.prefix))
    if not (routes := names.parts(tokens(statement.node), scope, Route.noun) or tuple(every)):
        names.fail("wrong-kind", "there is no route to release", statement.at, "declare the routes")
    return SectionalRelease(routes, at=statement.at)


def _direction_relays(statement: Statement, names: Names) -> Gear:
    """A line can run over one crossing twice."""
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
    "sectional_release": _sectional_release,
    "direction_relays": _direction_relays,
}


def check_gear(layout: Layout, names: Names) -> None:
    """Against the track. Call this only if all names were found."""
    for stated, message, hint in (*_misfits(layout), *_astray(layout)):
        names.fail("wrong-track", message, stated.at, hint)
    _check_states(layout.station, names)


def _check_states(station: Station, names: Names) -> None:
    """Of track, that only some gear gives it."""
    relayed = {piece for line in station.fitted(DirectionRelays) for piece in line.pieces}
    first = next((atom for atom in names.further_atoms if atom.state in RELEASE_STATES), None)
    for atom, at in names.further_atoms.items():
        if atom == first and not station.fitted(SectionalRelease):
            message = f'nothing makes {atom.part} "{atom.state}"'
            names.fail("unknown-state", message, at, 'add the line "sectional release"')
        elif atom.state in DIRECTIONS and atom.part not in relayed:
            message = f"nothing tells which way trains run in {atom.part}"
            names.fail("unknown-state", message, at, 'list it after "direction relays on"')


def _astray(layout: Layout) -> Iterator[tuple[Stated, str, str]]:
    station, seen = layout.station, set()
    for release in station.fitted(SectionalRelease):
        for name in (name for name in release.routes if not layout.boundaries(station.part(name, Route))):
            yield release, f"route {name} does not begin at a signal on the track", "list the others after on"
    for line in station.fitted(DirectionRelays):
        hint = "list two or more pieces of a plain line, from one end to the other"
        if len(line.pieces) < 2:
            yield line, "one piece alone has no direction", hint
        for one, other in pairwise(line.pieces):
            if other not in layout.neighbours.get(one, ()):
                yield line, f"{one} does not meet {other}", hint
        for name in line.pieces:
            if getattr(station.named[name], "kind", "derailer") != "derailer":
                yield line, f"{name} is no plain line", hint
            elif name in seen and isinstance(station.named[name], Section):
                yield line, f"{name} has direction relays already", "list it once"
            seen.add(name)


def _misfits(layout: Layout) -> Iterator[tuple[Stated, str, str]]:
    station, neighbours = layout.station, layout.neighbours
    for lock in station.fitted(FacingLock):
        for points in (station.part(name, Points) for name in lock.points):
            if lock.bolted.part == (points.lever.part if points.lever else points.name):
                yield lock, f"the lever of {points.name} cannot bolt them too", "give the bolt a lever of its own"
    for line in station.fitted(Wagons):
        for name in line.sections:
            if station.part(name, Section).within or name not in neighbours:
                yield line, f"wagons stand only in a section that is one piece of the track, and {name} is not", ""
    for crossing in station.every(LevelCrossing):
        for name in (name for name in crossing.on if name not in neighbours and neighbours):
            yield crossing, f"{name} is no piece of the track", "name the pieces that the road crosses"
    for token in station.every(Token):
        for one, other in zip(token.line, token.line[1:], strict=False):
            if other not in neighbours.get(one, ()):
                yield token, f"{one} does not meet {other}", "list the pieces of the line from one end to the other"
        if len(token.line) == 1 and (
            not isinstance(station.part(token.line[0], Piece), Section) or token.line[0] not in neighbours
        ):
            yield token, f"{token.line[0]} is no line with two ends", "name the sections of the single line"
    for release in station.every(TimedRelease):
        for signal in (station.part(name, Signal) for name in release.signals):
            if signal.announces or signal.fixed:
                yield release, f"no train is let past signal {signal.name}", "name a stop signal that can be cleared"
    for signal in station.every(Signal):
        if signal.shunt and len(signal.places) > 1:
            yield signal, "a shunt signal stands at one place", f"it stands at {listed(a for a, _ in signal.places)}"
