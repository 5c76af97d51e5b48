"""The words that statements declare, as far as their trees alone tell."""

from collections.abc import Iterable, Iterator

from lark import Token

from blocksim.language.syntax import Node, clause, names_in, subtrees, tokens
from blocksim.station.spelling import canonical

_EACH_NAME = ("lines", "joints", "bells", "loads", "contacts", "lever", "end", "sections")
_FIRST_NAME = (
    *("post", "place", "field", "key", "relay", "track_circuit", "slide", "points", "crossing", "slip", "derailer"),
    *("rail_contact", "signal", "route", "level_crossing", "token", "release_key", "timed_release", "train"),
    *("overlap_timer", "instrument"),
)
_OWN_STATES = ("normal", "reversed", "left", "right", "clear", "stop", "caution", "passed", "home", "carried")


def nested(nodes: Iterable[Node]) -> Iterator[Node]:
    """Yields the statements, each followed by those in its braces."""
    for node in nodes:
        yield node
        if node.data in ("post", "define_post", "define_station"):
            yield from nested(subtrees(body_of(node)))


def body_of(node: Node) -> Node | None:
    """Returns what stands in the braces of a post or a definition."""
    return clause(node, "start" if node.data == "define_station" else "post_body")


def own_names(node: Node) -> list[Token]:
    """Returns the names of the parts, post or train that the statement declares."""
    if node.data in _EACH_NAME:
        return tokens(node)
    return tokens(node)[:1] if node.data in _FIRST_NAME else []


def declared_names(node: Node) -> list[Token]:
    """Returns the statement's own names with its coils and contacts, or a definition's name and parameters."""
    if node.data in ("define_post", "define_station"):
        return names_in(node, "call")
    return own_names(node) + names_in(node, "coils") + names_in(node, "works")


def declared_states(node: Node) -> list[Token]:
    """Returns the positions, aspects or places of a token that it declares, but for the language's own words."""
    words = [word for tree in subtrees(node, "positions", "shows", "between") for word in tokens(tree)]
    if node.data == "release_key":
        words += tokens(node)[1:]
    return [word for word in words if canonical(word).lower() not in _OWN_STATES]
