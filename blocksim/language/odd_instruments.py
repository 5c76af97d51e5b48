"""Warns of standard instruments that are put together as no real ones are."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, Location, listed
from blocksim.language.outline import Statement
from blocksim.language.syntax import tokens
from blocksim.station.apparatus import Field, Lever, Post
from blocksim.station.conditions import atoms

_PAIRS = (
    ("Befehlsabgabe", "Befehlsempfang"),
    ("Zustimmungsabgabe", "Zustimmungsempfang"),
    ("Anfangsfeld", "Endfeld"),
    ("Erlaubnisfeld", "Erlaubnisfeld"),
)
_PARTNER = {one: other for pair in _PAIRS for one, other in (pair, pair[::-1])}


def odd_instruments(instruments: list[tuple[Statement, list[str]]], posts: list[Post]) -> Iterator[Diagnostic]:
    """Yields a warning for each line whose fields are no pair, and for each lever that lies in another post.

    Each instrument comes with the lines that it sends on.
    """
    fields = {part.name: part for post in posts for part in post.parts if isinstance(part, Field)}
    on_line: dict[str, list[tuple[str, Field]]] = defaultdict(list)
    for statement, lines in instruments:
        name, called = tokens(statement.node)
        kind, field = called.partition("Ohne")[0], fields.get(statement.scope.full(name))
        if kind in _PARTNER and field and lines:
            on_line[lines[0]].append((kind, field))
    for line, own in on_line.items():
        if cause := _why_no_pair(own):
            message = f"{listed(field.name for _, field in own)} share the line {line}, but {cause}"
            hint = "give each pair a line of its own, with one field blocked at rest and the other free"
            yield Diagnostic("odd-instrument", message, own[-1][1].at, hint, "warning")
    yield from _reaching_out({own.at for statement, _ in instruments for own in statement.fittings}, posts)


def _why_no_pair(own: list[tuple[str, Field]]) -> str:
    """A field that is alone on its line may have a partner that is wired by hand."""
    if len(own) != 2:
        return "a line joins only two" if own[2:] else ""
    (kind, field), (other_kind, other) = own
    if _PARTNER[kind] != other_kind:
        return f"{kind} works with {_PARTNER[kind]}"
    if field.blocked == other.blocked:
        return f"both are {'blocked' if field.blocked else 'free'} at rest"
    return ""


def _reaching_out(places: set[Location], posts: list[Post]) -> Iterator[Diagnostic]:
    post_of = {part.name: post.name for post in posts for part in post.parts if isinstance(part, Lever)}
    for post in posts:
        for lock in (lock for lock in post.locks if lock.at in places):
            named = (atom.part for term in filter(None, (lock.subject, *lock.objects)) for atom in atoms(term))
            for lever in (name for name in named if post_of.get(name, post.name) != post.name):
                message = f"this instrument of {post.name} locks {lever}, and no rod reaches into another post"
                yield Diagnostic("odd-instrument", message, lock.at, "name a lever of its own post", "warning")
