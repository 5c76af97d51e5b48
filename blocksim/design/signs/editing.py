"""Writes derived signs into the text of a station, so that its comments and layout stay."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

from blocksim.base.diagnostics import InputError
from blocksim.design.signs.deriving import Derivation, derive, summary
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.printer import print_parts, print_sign, print_station
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import Edit, edited, last_token, spelt_in, whole_text
from blocksim.language.syntax import Source, clause, subtrees, tokens
from blocksim.station.apparatus import EARTH, Contact, Post, Sign
from blocksim.station.conditions import Is
from blocksim.station.design import Station


def with_signs(station: Station, derivation: Derivation, encoding: str | None) -> str:
    """The whole station, with its includes written in."""
    return _written_in(whole_text(Path(station.files[0]), encoding), station, derivation, encoding)


def wired(text: str, file: str) -> tuple[str, Station]:
    """A text without includes, with the signs merged coil by coil where a post has none; and its station."""
    if (station := parse_station(text, file)).unwired:
        text = _written_in(text, station, derive(station, plain=True), None)
        station = parse_station(text, file)
    return text, station


def _written_in(text: str, station: Station, derivation: Derivation, encoding: str | None) -> str:
    derived = {post.name: post for post in derivation.station.posts if post.name in derivation.minimal}
    before = {post.name: post for post in station.posts}
    edits: dict[int, str] = {}
    for statement in Outline(Source(text, station.files[0]), encoding, []).statements:
        name = statement.scope.full(tokens(statement.node)[0]) if statement.node.data == "post" else ""
        if name in derived:
            own: dict[int, str] = defaultdict(str)
            for place, insertion in _edits(text, statement, before[name], derived[name], derivation):
                own[place] += insertion
            edits.update(own)
    text = edited(text, (Edit(place, place, insertion) for place, insertion in edits.items()))
    try:
        written = parse_station(text).posts
    except InputError:
        written = ()
    if [(set(p.parts), p.signs) for p in written] == [(set(p.parts), p.signs) for p in derivation.station.posts]:
        return text
    # One definition would need different signs in different places, so the definitions are written out.
    comments = [line.strip() for line in text.split("\n") if line.lstrip().startswith("#")]
    return "\n".join([*dict.fromkeys(comments), "", print_station(derivation.station)])


def _edits(text: str, statement: Statement, old: Post, new: Post, derivation: Derivation) -> list[tuple[int, str]]:
    scope = Scope(statement.scope.source, f"{new.name}.", statement.scope)

    spelt = partial(spelt_in, scope, parameters=statement.scope.arguments)
    edits, added = [], list(new.parts[len(old.parts) :])
    body = clause(statement.node, "post_body")
    for node in subtrees(body, "key", "lever"):
        worked = Is(scope.full(tokens(node)[0]), "down" if node.data == "key" else "reversed")
        own = [part for part in added if isinstance(part, Contact) and part.when == worked]
        if own and len(tokens(node)) == 1 and not clause(node, "works"):
            edits.append((last_token(node).end_pos or 0, f" works {' '.join(spelt(part.name) for part in own)}"))
            added = [part for part in added if part not in own]
    lines = [f"# Derived from the formulas: {summary(derivation, new.name)}.", *print_parts(added, spelt)]
    for sign in new.signs:
        lines.append(f"{print_sign(sign, spelt):28}  # from {', '.join(sources(derivation.station, new, sign))}")
    indent = re.match(r"[^\S\n]*", statement.at.text)
    margin = indent[0] if indent else ""
    block = "".join(f"\n{margin}  {line}" for line in lines)
    if body is None:
        end = re.compile(r"[^)\n#;}]*\)|").match(text, last_token(statement.node).end_pos or 0)
        return [(end.end() if end else 0, f" {{{block}\n{margin}}}")]
    brace = last_token(body).start_pos or 0
    place = len(text[:brace].rstrip())
    return [
        *edits,
        (place if "\n" in text[place:brace] else brace, block + f"\n{margin}" * ("\n" not in text[place:brace])),
    ]


def sources(station: Station, post: Post, sign: Sign) -> list[str]:
    """The formulas that went into a sign: those of its coil, or else those that pass through its contact."""
    chains = dict.fromkeys(f.chain for o in station.operations for f in o.formulas if f.post == post.name)
    coils = {
        name
        for name in sign.stem
        if any(name in getattr(p, "coils", ()) or (p.name, p.noun) == (name, "bell") for p in post.parts)
    }
    names = coils or set(sign.names) - {EARTH}
    shared = {chain: len(names.intersection(chain)) for chain in chains}
    least = max(1, min(2, max(shared.values())))
    found = [" ".join(name.rpartition(".")[2] for name in chain) for chain, count in shared.items() if count >= least]
    return found[:6] + [f"and {len(found) - 6} more"] * (len(found) > 6) or ["the need to keep current out"]
