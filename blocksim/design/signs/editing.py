"""Writes derived signs into the text of a station, so that its comments and layout stay."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from blocksim.base.diagnostics import InputError
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.printer import station_text
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import Edit, at_end_of_post, edited, last_token, spelt_in, whole_text
from blocksim.language.syntax import Source, clause, subtrees, tokens
from blocksim.language.writer import Writer, comment, with_comment
from blocksim.machine.signs.deriving import Derivation, derive, summary
from blocksim.station.apparatus import EARTH, Bell, Contact, Post, Sign
from blocksim.station.conditions import Is
from blocksim.station.design import Station

_SIGN_WIDTH = 28
"""Signs are padded to this width, so that their comments stand under each other."""
_MOST_SOURCES = 6


def with_signs(station: Station, derivation: Derivation, encoding: str | None) -> str:
    """Returns the text of the whole station with its derived signs, and with its includes written in."""
    return _written_in(whole_text(Path(station.files[0]), encoding), station, derivation, encoding)


def wired(text: str, file: str) -> tuple[str, Station]:
    """Returns a text with signs merged coil by coil into each post that has none, and its station.

    The text must have no includes.
    """
    station = parse_station(text, file)
    if station.unwired:
        text = _written_in(text, station, derive(station, plain=True), None)
        station = parse_station(text, file)
    return text, station


def _written_in(text: str, station: Station, derivation: Derivation, encoding: str | None) -> str:
    """Returns the text with the derived signs in their posts."""
    derived = {post.name: post for post in derivation.station.posts if post.name in derivation.minimal}
    before = {post.name: post for post in station.posts}
    edits: dict[int, str] = {}
    for statement in Outline(Source(text, station.files[0]), encoding, []).statements:
        name = statement.scope.full(tokens(statement.node)[0]) if statement.node.data == "post" else ""
        if name in derived:
            own: dict[int, str] = defaultdict(str)
            for place, insertion in _edits(text, statement, before[name], derived[name], derivation):
                own[place] += insertion
            edits.update(own)  # A definition that is placed several times is written into only once.
    text = edited(text, (Edit(place, place, insertion) for place, insertion in edits.items()))
    if _reads_as(text, derivation.station):
        return text
    # One definition would need different signs in different places, so the definitions are written out.
    comments = [line.strip() for line in text.split("\n") if line.lstrip().startswith("#")]
    return "\n".join([*dict.fromkeys(comments), "", station_text(derivation.station)])


def _reads_as(text: str, station: Station) -> bool:
    """Tells whether the posts in a text have just the parts and signs that they have in the station."""
    try:
        posts = parse_station(text).posts
    except InputError:
        posts = ()
    return [(set(post.parts), post.signs) for post in posts] == [
        (set(post.parts), post.signs) for post in station.posts
    ]


def _edits(text: str, statement: Statement, old: Post, new: Post, derivation: Derivation) -> list[tuple[int, str]]:
    """Returns what to insert into the statement of one post, each after its place in the text.

    New contacts go after their key or lever if its statement declares no other. All else goes at the end of the post.
    """
    scope = Scope(statement.scope.source, f"{new.name}.", statement.scope)
    spelt = partial(spelt_in, scope, parameters=statement.scope.arguments)
    writer = Writer(spelt)
    edits = []
    added = list(new.parts[len(old.parts) :])
    for node in subtrees(clause(statement.node, "post_body"), "key", "lever"):
        worked = Is(scope.full(tokens(node)[0]), "down" if node.data == "key" else "reversed")
        own = [part for part in added if isinstance(part, Contact) and part.when == worked]
        if own and len(tokens(node)) == 1 and not clause(node, "works"):
            edits.append((last_token(node).end_pos or 0, f" works {' '.join(spelt(part.name) for part in own)}"))
            added = [part for part in added if part not in own]
    lines = [comment(f"Derived from the formulas: {summary(derivation, new.name)}."), *writer.statements(added)]
    for sign in new.signs:
        origin = f"from {', '.join(sources(derivation.station, new, sign))}"
        lines.append(with_comment(writer.statement(sign).ljust(_SIGN_WIDTH), origin))
    return [*edits, at_end_of_post(text, statement, lines)]


def sources(station: Station, post: Post, sign: Sign) -> list[str]:
    """Returns the formulas that went into a sign: those of its coil, or else those that pass through its contact."""
    formulas = (formula for operation in station.operations for formula in operation.formulas)
    chains = dict.fromkeys(formula.chain for formula in formulas if formula.post == post.name)
    loads = {coil for part in post.parts for coil in getattr(part, "coils", ())}
    loads.update(part.name for part in post.parts if isinstance(part, Bell))
    names = loads.intersection(sign.stem) or set(sign.names) - {EARTH}
    shared = {chain: len(names.intersection(chain)) for chain in chains}
    least = 2 if max(shared.values()) >= 2 else 1
    found = [" ".join(name.rpartition(".")[2] for name in chain) for chain, count in shared.items() if count >= least]
    if len(found) > _MOST_SOURCES:
        return [*found[:_MOST_SOURCES], f"and {len(found) - _MOST_SOURCES} more"]
    return found or ["the need to keep current out"]
