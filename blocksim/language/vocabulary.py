"""The words that statements declare, as far as their text alone tells."""

from collections.abc import Iterable, Iterator

from lark import Token

from blocksim.language.syntax import Node, clause, names_in, subtrees, tokens
from blocksim.station.spelling import canonical

_EACH_NAME = ("lines", "joints", "bells", "loads", "contacts", "lever", "end", "sections")
_FIRST_NAME = (
    *("post", "place", "field", "key", "relay", "track_circuit", "slide", "points", "crossing", "slip", "derailer"),
    *("rail_contact", "signal", "route", "level_crossing", "token", "release_key", "timed_release", "train"),
)
_OWN_STATES = ("normal", "reversed", "left", "right", "clear", "stop", "caution", "passed", "home", "carried")


def nested(nodes: Iterable[Node]) -> Iterator[Node]:
    """The statements, each followed by those in its braces."""
    for node in nodes:
        yield node
        if node.data in ("post", "define_post", "define_station"):
            yield from nested(subtrees(body_of(node)))


def body_of(node: Node) -> Node | None:
    return clause(node, "start" if node.data == "define_station" else "post_body")


def own_names(node: Node) -> list[Token]:
    """Of the parts that the statement is about."""
    return tokens(node) if node.data in _EACH_NAME else tokens(node)[:1] if node.data in _FIRST_NAME else []


def declared_names(node: Node) -> list[Token]:
    """With coils and contacts, or a definition's name and parameters."""
    if node.data in ("define_post", "define_station"):
        return names_in(node, "call")
    return own_names(node) + names_in(node, "coils") + names_in(node, "works")


def declared_states(node: Node) -> list[Token]:
    """Positions, aspects and places of tokens, but for those that the language gives a meaning."""
    words = [word for tree in subtrees(node, "positions", "shows", "between") for word in tokens(tree)]
    words += tokens(node)[1:] if node.data == "release_key" else []
    return [word for word in words if canonical(word).lower() not in _OWN_STATES]
