"""Reads track, signals and routes as they are written. routes.py then holds them against the track."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from lark import Token

from blocksim.language.names import Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, clause, names_in, subtrees, title_of, tokens
from blocksim.language.ways import PASSED
from blocksim.station.apparatus import Part
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.design import Hint, Look, Position, Track
from blocksim.station.track import (
    SIDES,
    Boundary,
    Crossing,
    End,
    Passage,
    Points,
    RailContact,
    Route,
    Section,
    Signal,
)

PIECES = ("section", "points", "crossing")
PLACES = (*PIECES, "line end")


def read_trackwork(statement: Statement, names: Names) -> Iterator[Part | Track | Hint | Position | Look]:
    node, scope, at = statement.node, statement.scope, statement.at
    words, title = tokens(node), title_of(node)
    name = scope.full(words[0])
    for rule in ("by", "within", "origin", "destination", "aspect"):
        for extra in subtrees(node, rule)[1:]:
            names.fail("said-twice", "this line says that twice", scope.source.at(extra))
    within = "".join(names.parts(names_in(node, "within")[:1], scope, "section"))
    places = _places(clause(node, "places"), scope, names)
    match node.data:
        case "end":
            line = bool(tokens(node, "END"))
            entry, leave = line and not tokens(node, "EXIT"), line and not tokens(node, "ENTRY")
            yield from (End(scope.full(w), entry, leave, title=title, at=scope.source.at(w)) for w in words)
        case "sections":
            turning = bool(tokens(node, "TURNING"))
            for word in words:
                yield Section(scope.full(word), turning, within=within, title=title, at=scope.source.at(word))
        case "hint":
            one, other = (names.find("part", word, scope, PLACES) for word in words)
            yield Hint(one, other, at=at) if tokens(node, "ABOVE") else Hint(other, one, at=at)
        case "position":
            part, *figures = words
            for word in (word for word in figures if not (word.isascii() and word.isdigit() and len(word) < 10)):
                names.fail("wrong-kind", f'"{word}" is no coordinate', scope.source.at(word), "write a whole number")
            x, y = (int(word) if word.isascii() and word.isdigit() else 0 for word in figures)
            yield Position(names.find("part", part, scope, (*PLACES, "signal")), x, y, at=at)
        case "look":
            yield from _look(statement, names)
        case "track":
            yield Track(tuple(names.find("part", word, scope, PLACES) for word in words), at=at)
        case "points" | "slip" | "derailer":
            by = clause(node, "by")
            lever = names.lever_position(subtrees(by)[0], scope) if by else None
            kind, passages = _passages(statement, places, names)
            points = Points(name, kind, passages, lever, bool(tokens(node, "TRAP")), within=within, title=title, at=at)
            if by and lever and lever.part and points.three_way:
                points = replace(points, lever=_both_positions(lever, by, scope, names))
            yield points
        case "crossing":
            _count(statement, places, 2, names)
            yield Crossing(name, tuple(Passage(*place) for place in places), within=within, title=title, at=at)
        case "rail_contact":
            yield RailContact(name, places, title=title, at=at)
        case "signal":
            yield _signal(statement, places, names)
        case "route":
            yield _route(statement, names)


def _look(statement: Statement, names: Names) -> Iterator[Look]:
    node, scope = statement.node, statement.scope
    *words, last = tokens(node)
    sided = bool(tokens(node, "THE"))
    word = last.lower() if sided else last.lower().removesuffix("s") + "s"
    if word not in (SIDES if sided else ("lights", "semaphores")):
        hint = "write: on the left, on the right, as lights or as semaphores"
        names.fail("wrong-kind", f'signals cannot be drawn as "{last}" says', scope.source.at(last), hint)
    elif [typed.lower() for typed in words] != ["signals"]:
        yield Look(names.parts(words, scope, "signal"), word, at=statement.at)
    elif not scope.prefix:
        yield Look((), word, at=statement.at)
    elif own := [
        name for name in names.spaces["part"] if name.startswith(scope.prefix) and names.noun(name) == "signal"
    ]:
        yield Look(tuple(own), word, at=statement.at)


def _places(node: Node | None, scope: Scope, names: Names) -> tuple[Boundary, ...]:
    found = [names.find("part", word, scope, PLACES) for word in tokens(node)]
    return tuple(zip(found[::2], found[1::2], strict=True))


def _count(statement: Statement, places: tuple[Boundary, ...], wanted: int, names: Names) -> bool:
    if len(places) != wanted:
        hint = "from a to b" + ", c to d" * (wanted - 1)
        message = f"a {statement.node.data} lies in {'one track' if wanted == 1 else 'two tracks'}"
        names.fail("wrong-track", message, statement.at, f"write: {hint}")
    return len(places) == wanted


def _passages(
    statement: Statement, places: tuple[Boundary, ...], names: Names
) -> tuple[Literal["points", "slip", "derailer"], tuple[Passage, ...]]:
    node = statement.node
    if node.data == "derailer":
        placed = places and _count(statement, places, 1, names)
        return "derailer", (Passage(*places[0], "reversed"),) if placed else ()
    if node.data == "slip":
        if not _count(statement, places, 2, names):
            return "slip", ()
        (a, b), (c, d) = places
        curves = [(a, d)] if tokens(node, "SINGLE") else [(a, d), (c, b)]
        return "slip", (*(Passage(*p, "normal") for p in places), *(Passage(*p, "reversed") for p in curves))
    if legs := [names.find("part", word, statement.scope, PLACES) for word in names_in(node, "legs")]:
        tip, normal, *branches = legs
        words = (child for child in subtrees(node, "legs")[0].children if isinstance(child, Token))
        positions = [word.lower() for word in words if word.type != "NAME"] or ["reversed"]
        branching = (Passage(tip, leg, position) for position, leg in sorted(zip(positions, branches, strict=True)))
        return "points", (Passage(tip, normal, "normal"), *branching)
    return "points", ()


def _both_positions(lever: Is, by: Node, scope: Scope, names: Names) -> Is:
    """The lever of three-way points, as off normal either way."""
    at, bare = scope.source.at(by), len(subtrees(by)[0].children) == 1
    if not names.is_three_way(lever.part):
        message = f"three-way points need a lever with three positions, and {lever.part} has two"
        names.fail("wrong-kind", message, at, "declare one: lever k positions left right")
    elif lever.state != "reversed" and not bare:
        names.fail("wrong-kind", "three-way points follow both positions of their lever", at, f"write: by {lever.part}")
    return Is(lever.part, "reversed")


def _signal(statement: Statement, places: tuple[Boundary, ...], names: Names) -> Signal:
    node, scope = statement.node, statement.scope
    main, *further = names.parts(names_in(node, "announces"), scope, "signal") or [""]
    slots = tuple(names.atom(atom, scope) for atom in subtrees(clause(node, "slots")))
    return Signal(
        scope.full(tokens(node)[0]),
        places,
        (("clear", And(slots)),) if slots else _aspects(statement, names),
        bool(clause(node, "replaced")),
        main,
        _is_fixed(statement, names) or bool(tokens(node, "LIMIT")),
        tuple(further),
        bool(tokens(node, "SHUNT")),
        slots,
        title=title_of(node),
        at=statement.at,
    )


def _is_fixed(statement: Statement, names: Names) -> bool:
    fixed, distant = clause(statement.node, "fixed"), clause(statement.node, "announces")
    for word in tokens(fixed):
        if word.lower() not in (("caution", "stop") if distant else ("stop",)):
            hint = f"write: fixed at {'caution' if distant else 'stop'}"
            names.fail(
                "unknown-state", f'this signal cannot be fixed at "{word}"', statement.scope.source.at(word), hint
            )
    return bool(fixed)


def _aspects(statement: Statement, names: Names) -> tuple[tuple[str, Condition], ...]:
    node, scope = statement.node, statement.scope
    if by := clause(node, "by"):
        return (("clear", names.atom(subtrees(by)[0], scope)),)
    shows = clause(node, "shows")
    aspects: dict[str, Condition] = {}
    for word, when in zip(tokens(shows), subtrees(shows), strict=True):
        name = scope.source.spelt_state(word)
        taken = (
            "stop",
            "caution" * bool(clause(node, "announces")),
            "passed",
            "normal",
            "reversed",
            *(("clear",) if len(tokens(shows)) > 1 else ()),
        )
        if name in aspects or name.lower() in taken:
            hint = '"clear" means any aspect but stop; try "main" or "proceed"'
            names.fail("duplicate-name", f'the signal has a state "{name}" already', scope.source.at(word), hint)
        aspects[name] = names.condition(subtrees(when)[0], scope)
    return tuple(aspects.items())


def _route(statement: Statement, names: Names) -> Route:
    node, scope = statement.node, statement.scope
    signal = "".join(names.parts(names_in(node, "origin")[:1], scope, "signal"))
    path = _lies(node, "over", scope, names)
    for last in names.parts(names_in(node, "destination")[:1], scope, *PLACES, "signal"):
        if path and path[-1] == Is(last, PASSED):
            path = path[:-1]
        if not path or path[-1].part != last:
            path += (Is(last, ""),)
    aspect = "".join(map(scope.source.spelt_state, names_in(node, "aspect")[:1]))
    if aspect and (aspect not in names.states(signal) or aspect in ("stop", "passed", "normal")):
        where = scope.source.at(names_in(node, "aspect")[0])
        names.fail("unknown-state", f'the route\'s signal has no aspect "{aspect}"', where)
    by = clause(node, "by")
    when = names.atom(subtrees(by)[0], scope) if by else names.when(node, scope)
    flank, overlap = _lies(node, "flank", scope, names), _lies(node, "overlap", scope, names)
    name = scope.full(tokens(node)[0])
    return Route(name, signal, path, flank, overlap, aspect, when, title=title_of(node), at=statement.at)


def _lies(node: Node, rule: str, scope: Scope, names: Names) -> tuple[Is, ...]:
    found = []
    unsigned = {"flank": ("signal", "points"), "over": (*PIECES, "signal"), "overlap": PIECES}[rule]
    for tree in subtrees(node, rule):
        lies = [tokens(lie) + tokens(lie, "PLUS") + tokens(lie, "MINUS") for lie in reversed(subtrees(tree))]
        while lies:
            word, *sign = lies.pop()
            name = names.find("part", word, scope, ("points",) if sign else unsigned)
            state = {"PLUS": "normal", "MINUS": "reversed"}[sign[0].type] if sign else ""
            if names.noun(name) == "signal":
                state = "stop" if rule == "flank" else PASSED
            three_way = names.is_three_way(name)
            if three_way and not sign and lies and _is_position(word, lies[-1], scope):
                state = lies.pop()[0].lower()
            if three_way and state == "reversed":
                message = f"points {name} are three-way: say to which side they lie"
                names.fail("unknown-state", message, scope.source.at(word), f"write {word} left or {word} right")
                name = ""
            elif rule == "flank" and name and not state:
                hint = f"write {word}+, {word} left or {word} right" if three_way else f"write {word}+ or {word}-"
                names.fail("unknown-state", "say how these points protect the flank", scope.source.at(word), hint)
            found.append(Is(name, state))
    return tuple(found)


def _is_position(points: Token, following: list[Token], scope: Scope) -> bool:
    """Whether the word after three-way points says how they lie. After a comma it is a name."""
    word, *sign = following
    between = scope.source.text[points.end_pos : word.start_pos]
    return not sign and word.lower() in ("normal", "reversed", *SIDES) and "," not in between
