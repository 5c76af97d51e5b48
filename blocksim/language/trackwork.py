"""Reads track, signals and routes as they are written. routes.py then holds them against the track."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from lark import Token

from blocksim.language.grammar import AfterComma
from blocksim.language.names import PIECES, PLACES, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, clause, names_in, state_meant, subtrees, title_of, tokens
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import And, Condition, Is
from blocksim.station.design import Hint, Look, Position, Track
from blocksim.station.track import (
    PASSED,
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

_SAID_ONCE = ("by", "within", "origin", "destination", "aspect")
"""The clauses that the grammar lets a statement repeat, though it may not."""
_UNSIGNED = {"flank": ("signal", "points"), "over": (*PIECES, "signal"), "overlap": PIECES}
"""For each list of a route, the nouns of what can stand in it without a `+` or `-`."""


def read_trackwork(statement: Statement, names: Names) -> Sequence[Stated]:
    """Returns what a statement about track, signals, routes or their drawing says."""
    node, scope = statement.node, statement.scope
    for rule in _SAID_ONCE:
        for extra in subtrees(node, rule)[1:]:
            names.said_twice(scope.source.at(extra))
    match node.data:
        case "end":
            return _ends(statement)
        case "sections":
            return _sections(statement, names)
        case "track":
            return [Track(tuple(names.find("part", word, scope, PLACES) for word in tokens(node)), at=statement.at)]
        case "points" | "slip" | "derailer":
            return [_points(statement, names)]
        case "crossing":
            return [_crossing(statement, names)]
        case "rail_contact":
            return [RailContact(_name(statement), _places(statement, names), title=title_of(node), at=statement.at)]
        case "signal":
            return [_signal(statement, names)]
        case "route":
            return [_route(statement, names)]
        case "hint":
            one, other = (names.find("part", word, scope, PLACES) for word in tokens(node))
            return [Hint(one, other, at=statement.at) if tokens(node, "ABOVE") else Hint(other, one, at=statement.at)]
        case "position":
            return [_position(statement, names)]
        case "look":
            return _looks(statement, names)
    raise AssertionError(f"the grammar has a statement {node.data} that nothing reads")


def _name(statement: Statement) -> str:
    return statement.scope.full(tokens(statement.node)[0])


def _part_in(rule: str, statement: Statement, names: Names, *nouns: str) -> str | None:
    """Returns the part that a clause with one name refers to, or None if the statement has no such clause."""
    words = names_in(statement.node, rule)
    return names.find("part", words[0], statement.scope, nouns) if words else None


def _holder(statement: Statement, names: Names) -> str:
    """Returns the section that a piece lies `in`, or nothing."""
    return _part_in("within", statement, names, "section") or ""


def _places(statement: Statement, names: Names) -> tuple[Boundary, ...]:
    """Returns the pairs of `from a to b, c to d`."""
    found = [names.find("part", word, statement.scope, PLACES) for word in names_in(statement.node, "places")]
    return tuple(zip(found[::2], found[1::2], strict=True))


# Track


def _ends(statement: Statement) -> list[End]:
    node, scope, title = statement.node, statement.scope, title_of(statement.node)
    is_open_line = bool(tokens(node, "END"))
    enters = is_open_line and not tokens(node, "EXIT")
    leaves = is_open_line and not tokens(node, "ENTRY")
    return [End(scope.full(word), enters, leaves, title=title, at=scope.source.at(word)) for word in tokens(node)]


def _sections(statement: Statement, names: Names) -> list[Section]:
    node, scope, title = statement.node, statement.scope, title_of(statement.node)
    turning, holder = bool(tokens(node, "TURNING")), _holder(statement, names)
    return [
        Section(scope.full(word), turning, within=holder, title=title, at=scope.source.at(word))
        for word in tokens(node)
    ]


def _crossing(statement: Statement, names: Names) -> Crossing:
    holder, places = _holder(statement, names), _places(statement, names)
    _check_tracks(statement, places, 2, names)
    passages = tuple(Passage(*place) for place in places)
    return Crossing(_name(statement), passages, within=holder, title=title_of(statement.node), at=statement.at)


def _check_tracks(statement: Statement, places: tuple[Boundary, ...], wanted: Literal[1, 2], names: Names) -> bool:
    """Returns whether a piece lies in as many tracks as its kind does, and notes an error if not."""
    if len(places) == wanted:
        return True
    tracks, form = ("one track", "from a to b") if wanted == 1 else ("two tracks", "from a to b, c to d")
    names.fail("wrong-track", f"a {statement.node.data} lies in {tracks}", statement.at, f"write: {form}")
    return False


def _points(statement: Statement, names: Names) -> Points:
    node, scope = statement.node, statement.scope
    points = Points(
        _name(statement),
        trap=bool(tokens(node, "TRAP")),
        within=_holder(statement, names),
        title=title_of(node),
        at=statement.at,
    )
    if node.data == "derailer":
        points = replace(points, kind="derailer", passages=_derailer_passages(statement, names))
    elif node.data == "slip":
        points = replace(points, kind="slip", passages=_slip_passages(statement, names))
    elif legs := clause(node, "legs"):
        points = replace(points, passages=_branching_passages(legs, scope, names))
    by = clause(node, "by")
    if by is None:
        return points
    lever = names.lever_position(subtrees(by)[0], scope)
    if lever.part and points.three_way:
        lever = _three_way_lever(lever, by, scope, names)
    return replace(points, lever=lever)


def _derailer_passages(statement: Statement, names: Names) -> tuple[Passage, ...]:
    places = _places(statement, names)
    if not places or not _check_tracks(statement, places, 1, names):
        return ()
    return (Passage(*places[0], "reversed"),)


def _slip_passages(statement: Statement, names: Names) -> tuple[Passage, ...]:
    places = _places(statement, names)
    if not _check_tracks(statement, places, 2, names):
        return ()
    (a, b), (c, d) = places
    single = (Passage(a, b, "normal"), Passage(c, d, "normal"), Passage(a, d, "reversed"))
    return single if tokens(statement.node, "SINGLE") else (*single, Passage(c, b, "reversed"))


def _branching_passages(legs: Node, scope: Scope, names: Names) -> tuple[Passage, ...]:
    """Returns the passages from the tip of points: normal first, then reversed, or left and right."""
    tip, normal, *branches = (names.find("part", word, scope, PLACES) for word in tokens(legs))
    sides = [child.type.lower() for child in legs.children if isinstance(child, Token) and child.type != "NAME"]
    by_position = sorted(zip(sides or ["reversed"], branches, strict=True))
    return (Passage(tip, normal, "normal"), *(Passage(tip, leg, position) for position, leg in by_position))


def _three_way_lever(lever: Is, by: Node, scope: Scope, names: Names) -> Is:
    """Returns the lever of three-way points as "reversed", which means off normal to either side."""
    at = scope.source.at(by)
    names_a_position = len(subtrees(by)[0].children) > 1
    if not names.is_three_way(lever.part):
        message = f"three-way points need a lever with three positions, and {lever.part} has two"
        names.fail("wrong-kind", message, at, "declare one: lever k positions left right")
    elif lever.state != "reversed" and names_a_position:
        names.fail("wrong-kind", "three-way points follow both positions of their lever", at, f"write: by {lever.part}")
    return Is(lever.part, "reversed")


# Signals


def _signal(statement: Statement, names: Names) -> Signal:
    node, scope = statement.node, statement.scope
    places = _places(statement, names)
    announced = names.parts(names_in(node, "announces"), scope, "signal")
    slots = tuple(names.atom(atom, scope) for atom in subtrees(clause(node, "slots")))
    return Signal(
        _name(statement),
        places,
        aspects=(("clear", And(slots)),) if slots else _aspects(statement, names),
        replaced=bool(clause(node, "replaced")),
        announces=announced[0] if announced else "",
        fixed=_is_fixed(statement, names) or bool(tokens(node, "LIMIT")),
        further=announced[1:],
        shunt=bool(tokens(node, "SHUNT")),
        slots=slots,
        title=title_of(node),
        at=statement.at,
    )


def _is_fixed(statement: Statement, names: Names) -> bool:
    fixed = clause(statement.node, "fixed")
    allowed = ("caution", "stop") if clause(statement.node, "announces") else ("stop",)
    for word in tokens(fixed):
        if word.lower() not in allowed:
            at = statement.scope.source.at(word)
            names.fail("unknown-state", f'this signal cannot be fixed at "{word}"', at, f"write: fixed at {allowed[0]}")
    return bool(fixed)


def _aspects(statement: Statement, names: Names) -> tuple[tuple[str, Condition], ...]:
    node, scope = statement.node, statement.scope
    if by := clause(node, "by"):
        return (("clear", names.atom(subtrees(by)[0], scope)),)
    shows = clause(node, "shows")
    taken = ["stop", "passed", "normal", "reversed"]
    if clause(node, "announces"):
        taken.append("caution")
    if len(tokens(shows)) > 1:
        taken.append("clear")
    aspects: dict[str, Condition] = {}
    for word, when in zip(tokens(shows), subtrees(shows), strict=True):
        name = scope.source.spelt_state(word)
        if name in aspects or name.lower() in taken:
            hint = '"clear" means any aspect but stop; try "main" or "proceed"'
            names.fail("duplicate-name", f'the signal has a state "{name}" already', scope.source.at(word), hint)
        aspects[name] = names.condition(subtrees(when)[0], scope)
    return tuple(aspects.items())


# Routes


def _route(statement: Statement, names: Names) -> Route:
    node, scope = statement.node, statement.scope
    signal = _part_in("origin", statement, names, "signal")
    path = _path(statement, names)
    if signal == "":
        # Its signal was not found. With an empty name in its path, it is not taken for a route that has none.
        path += (Is("", ""),)
    return Route(
        _name(statement),
        signal or "",
        path,
        aspect=_aspect_of_route(statement, signal or "", names),
        when=names.by_or_when(node, scope),
        flank=_lies(node, "flank", scope, names),
        overlap=_lies(node, "overlap", scope, names),
        title=title_of(node),
        at=statement.at,
    )


def _path(statement: Statement, names: Names) -> tuple[Is, ...]:
    """Returns what a route is said to run `over`, and last where it runs `to`, unless the list ends with that."""
    path = _lies(statement.node, "over", statement.scope, names)
    last = _part_in("destination", statement, names, *PLACES, "signal")
    if last is None:
        return path
    if path and path[-1] == Is(last, PASSED):
        path = path[:-1]
    return path if path and path[-1].part == last else (*path, Is(last, ""))


def _aspect_of_route(statement: Statement, signal: str, names: Names) -> str:
    words, source = names_in(statement.node, "aspect"), statement.scope.source
    if not words:
        return ""
    typed = source.spelt_state(words[0])
    aspect = state_meant(typed, names.states(signal)) or typed
    if aspect not in names.states(signal) or aspect in ("stop", "passed", "normal"):
        names.fail("unknown-state", f'the route\'s signal has no aspect "{aspect}"', source.at(words[0]))
    return aspect


def _lies(node: Node, rule: str, scope: Scope, names: Names) -> tuple[Is, ...]:
    """Returns the parts in a route's `over`, `flank` or `overlap` lists, each with the state that it is wanted in."""
    found = []
    for tree in subtrees(node, rule):
        unread = subtrees(tree)[::-1]
        while unread:
            item = unread.pop()
            word, state = tokens(item)[0], _signed_state(item)
            name = names.find("part", word, scope, ("points",) if state else _UNSIGNED[rule])
            if names.noun(name) == "signal":
                state = "stop" if rule == "flank" else PASSED
            elif not state and unread and names.is_three_way(name) and _is_position(unread[-1]):
                state = tokens(unread.pop())[0].lower()
            found.append(_checked_lie(Is(name, state), rule, word, scope, names))
    return tuple(found)


def _signed_state(item: Node) -> str:
    """Returns the position that a `+` or `-` after the name stands for, or nothing."""
    if tokens(item, "PLUS"):
        return "normal"
    return "reversed" if tokens(item, "MINUS") else ""


def _is_position(item: Node) -> bool:
    """Returns whether the item after three-way points says how they lie. After a comma it is a name."""
    word = tokens(item)[0]
    is_bare = not _signed_state(item) and not isinstance(word, AfterComma)
    return is_bare and word.lower() in ("normal", "reversed", *SIDES)


def _checked_lie(lie: Is, rule: str, word: Token, scope: Scope, names: Names) -> Is:
    three_way = names.is_three_way(lie.part)
    if three_way and lie.state == "reversed":
        message = f"points {lie.part} are three-way: say to which side they lie"
        names.fail("unknown-state", message, scope.source.at(word), f"write {word} left or {word} right")
        return Is("", lie.state)
    if rule == "flank" and lie.part and not lie.state:
        hint = f"write {word}+, {word} left or {word} right" if three_way else f"write {word}+ or {word}-"
        names.fail("unknown-state", "say how these points protect the flank", scope.source.at(word), hint)
    return lie


# Drawing


def _position(statement: Statement, names: Names) -> Position:
    scope = statement.scope

    def coordinate(word: Token) -> int:
        if word.isascii() and word.isdigit() and len(word) < 10:
            return int(word)
        names.fail("wrong-kind", f'"{word}" is no coordinate', scope.source.at(word), "write a whole number")
        return 0

    part, x, y = tokens(statement.node)
    return Position(names.find("part", part, scope, (*PLACES, "signal")), coordinate(x), coordinate(y), at=statement.at)


def _looks(statement: Statement, names: Names) -> list[Look]:
    """Returns how signals are drawn. There is nothing to say in a definition that has no signals."""
    node, scope = statement.node, statement.scope
    *words, last = tokens(node)
    if tokens(node, "THE"):
        look, allowed = last.lower(), SIDES
    else:
        look, allowed = last.lower().removesuffix("s") + "s", ("lights", "semaphores")
    if look not in allowed:
        hint = "write: on the left, on the right, as lights or as semaphores"
        names.fail("wrong-kind", f'signals cannot be drawn as "{last}" says', scope.source.at(last), hint)
        return []
    if [word.lower() for word in words] != ["signals"]:
        return [Look(names.parts(words, scope, "signal"), look, at=statement.at)]
    if not scope.prefix:
        return [Look((), look, at=statement.at)]
    own = names.all_parts("signal", scope.prefix)
    return [Look(tuple(own), look, at=statement.at)] if own else []
