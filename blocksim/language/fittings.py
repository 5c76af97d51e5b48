"""Reads what stands in a post, and the levers, slides and locks that may also stand outside one."""

from collections.abc import Sequence
from typing import Literal

from lark import Token

from blocksim.base.diagnostics import listed
from blocksim.language.declarations import load_class, positions
from blocksim.language.locks import read_key_lock, read_lock, read_repetition_lock
from blocksim.language.names import PIECES, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.signs import read_sign
from blocksim.language.syntax import folded, names_in, subtrees, title_of, tokens
from blocksim.station.apparatus import (
    COLOURS,
    LEVER_KINDS,
    Bell,
    Contact,
    Field,
    Joint,
    Key,
    Lever,
    Part,
    Slide,
    Stated,
)
from blocksim.station.conditions import Condition, Is
from blocksim.station.relays import Relay

WINDOWS = ("red", "white", "green", "black")


def read_fitting(statement: Statement, names: Names) -> Sequence[Stated]:
    """Returns the parts, locks or signs that one statement of a post states."""
    node, scope = statement.node, statement.scope
    words = tokens(node)
    match node.data:
        case "field":
            return [_field(statement, names)]
        case "instrument":
            return [item for fitting in statement.fittings for item in read_fitting(fitting, names)]
        case "current":  # Its formula is part of an operation, which `instruments.py` puts together.
            return []
        case "key":
            fields = dict.fromkeys(names.own_part(word, scope, "field") for word in names_in(node, "blocks"))
            key = Key(scope.full(words[0]), tuple(fields), title=title_of(node), at=statement.at)
            return [key, *_contacts(names_in(node, "works"), Is(key.name, "down"), scope)]
        case "lever":
            return _levers(statement, names)
        case "joints":
            return _each(Joint, statement)
        case "bells":
            return _each(Bell, statement)
        case "loads":
            return _each(load_class(node), statement)
        case "relay" | "track_circuit":
            relay = _relay(statement, names) if node.data == "relay" else _track_circuit(statement, names)
            return [relay, *_contacts(names_in(node, "works"), Is(relay.name, "up"), scope)]
        case "contacts":
            (when,) = subtrees(node, "when")
            return _contacts(words, names.condition(subtrees(when)[0], scope), scope)
        case "slide":
            movers = tuple(names.atom(atom, scope) for atom in subtrees(node))
            return [Slide(scope.full(words[0]), movers, title=title_of(node), at=statement.at)]
        case "lock":
            return [read_lock(statement, names)]
        case "key_lock":
            return [read_key_lock(statement, names)]
        case "repetition_lock":
            return [read_repetition_lock(statement, names)]
    return [item for sign in subtrees(node) for item in read_sign(sign, scope, names)]


def _each(kind: type[Part], statement: Statement) -> list[Part]:
    """Returns a part of the class for each name of the statement."""
    scope, title = statement.scope, title_of(statement.node)
    return [kind(scope.full(word), title=title, at=scope.source.at(word)) for word in tokens(statement.node)]


def _contacts(words: list[Token], when: Condition, scope: Scope) -> list[Contact]:
    return [Contact(scope.full(word), when, at=scope.source.at(word)) for word in words]


def _coils(statement: Statement) -> tuple[str, ...]:
    """Returns the coils of a field or relay. Unless it names others, it has one with its own name."""
    return tuple(map(statement.scope.full, names_in(statement.node, "coils") or tokens(statement.node)))


def _field(statement: Statement, names: Names) -> Field:
    node, scope = statement.node, statement.scope
    freed_by = names.parts(names_in(node, "freed_by"), scope, "rail contact")
    window = ""
    for word in names_in(node, "window"):
        window = word.lower()
        if window not in WINDOWS:
            hint = f"use {listed(WINDOWS, 'or')}"
            names.fail("unknown-state", f'no window is "{window}"', scope.source.at(word), hint)
    name, blocked = scope.full(tokens(node)[0]), bool(tokens(node, "BLOCKED"))
    coils = () if tokens(node, "DIRECT") else _coils(statement)
    return Field(name, blocked, coils, freed_by, window, title=title_of(node), at=statement.at)


def _track_circuit(statement: Statement, names: Names) -> Relay:
    word, *pieces = tokens(statement.node)
    on = names.parts(pieces, statement.scope, *PIECES)
    return Relay(statement.scope.full(word), "track", up=True, on=on, title=title_of(statement.node), at=statement.at)


def _relay(statement: Statement, names: Names) -> Relay:
    node = statement.node
    (word,) = tokens(node)
    coils = _coils(statement)
    kind: Literal["neutral", "slow", "stick"] = "slow" if tokens(node, "SLOW") else "neutral"
    if tokens(node, "STICK"):
        if len(coils) != 2 or kind == "slow":
            message = "a stick relay is not slow, and has two coils: one picks it and one drops it"
            names.fail("wrong-kind", message, statement.at, f"write: relay {word} stick coils {word}p {word}d")
        kind = "stick"
    return Relay(
        statement.scope.full(word),
        kind,
        up=bool(tokens(node, "UP")),
        coils=coils,
        polarised=bool(tokens(node, "POLARISED")),
        title=title_of(node),
        at=statement.at,
    )


def _levers(statement: Statement, names: Names) -> list[Part]:
    node, scope = statement.node, statement.scope
    words, works, title = tokens(node), names_in(node, "works"), title_of(node)
    own = positions(node, scope)
    if len(own) == 2 and (folded(own[0]) == folded(own[1]) or any(p.lower() in ("normal", "reversed") for p in own)):
        message = 'a lever\'s two positions need names of their own, other than "normal" and "reversed"'
        names.fail("duplicate-name", message, statement.at, "for instance: positions left right")
    if works and len(words) > 1:
        message = "several levers cannot work one contact"
        names.fail("wrong-kind", message, scope.source.at(works[0]), "give each lever a line of its own")
    colour, kind = _style(statement, names)
    levers = [Lever(scope.full(word), own, colour, kind, title=title, at=scope.source.at(word)) for word in words]
    return [*levers, *_contacts(works, Is(levers[0].name, "reversed"), scope)]


def _style(statement: Statement, names: Names) -> tuple[str, str]:
    """Returns the colour and the kind that a statement gives its levers. Each is empty if it is not given."""
    style = {"colour": "", "kind": ""}
    for tree in subtrees(statement.node, "style"):
        (word,) = tokens(tree)
        at = statement.scope.source.at(word)
        key = "kind" if tokens(tree, "KIND") else "colour"
        known = LEVER_KINDS if key == "kind" else COLOURS
        if style[key]:
            names.said_twice(at)
        elif word.lower() not in known:
            names.fail("unknown-state", f'no lever has the {key} "{word}"', at, f"use {listed(known, 'or', 12)}")
        style[key] = word.lower()
    return style["colour"], style["kind"]
