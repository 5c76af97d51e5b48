"""Parses BahnDSL, and divides its lists of blocks."""

from dataclasses import replace
from typing import NamedTuple

from lark import Token, UnexpectedInput, UnexpectedToken

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.language.grammar import PastLimit, parser_of
from blocksim.language.syntax import MAX_NESTING, Node, Source, subtrees, tokens
from blocksim.language.syntax_errors import explain

MAX_CHARACTERS = 1_000_000

_METRES = {"cm": 0.01, "m": 1.0, "km": 1000.0}


class BahnBlock(NamedTuple):
    """A block or platform, which is BahnDSL's word for a stretch of plain track."""

    name: Token
    segments: list[Token]
    clauses: list[str]
    """The names of the grammar's rules for what is said of it, such as "main" and "limit"."""


def parse(source: Source) -> Node:
    """Returns the parse tree of a file, or raises InputError."""
    if len(source.text) > MAX_CHARACTERS:
        message = f"a BahnDSL file has at most {MAX_CHARACTERS:,} characters"
        raise InputError(Diagnostic("too-large", message, Location(source.file)))
    parser = parser_of("bahn", "start")
    try:
        tree = parser.parse(source.text)
    except (UnexpectedInput, PastLimit) as error:
        found = explain(error, parser, source.file, source.lines)
        raise InputError(replace(found, suggestion=_own_hint(error) or found.suggestion)) from None
    for function in subtrees(tree, "function"):
        level = [function]
        for _ in range(MAX_NESTING):
            level = [inner for node in level for inner in subtrees(node)]
        if level:
            raise InputError(Diagnostic("too-deep", f"nothing nests more than {MAX_NESTING} deep", source.at(function)))
    return tree


def _own_hint(error: UnexpectedInput | PastLimit) -> str:
    """Returns a hint for a missing number or `end`, which the hints for stations do not know, or an empty string."""
    if not isinstance(error, UnexpectedToken):
        return ""
    accepted = set(error.accepts or error.expected)
    if accepted <= {"HEX", "NUMBER"}:
        return "expected a number: an address such as 0x0A, or a figure such as 12.5"
    if error.token.type == "$END" and "END" in accepted:
        return 'an "end" is missing'
    return ""


def metres(segment: Node, source: Source) -> float:
    """Returns the length of a segment in metres."""
    unit = tokens(segment)[1]
    if unit not in _METRES:
        raise InputError(Diagnostic("syntax", f'"{unit}" is no unit of length', source.at(unit), "write cm, m or km"))
    return float(tokens(segment, "NUMBER")[0]) * _METRES[unit]


def blocks(node: Node, source: Source) -> list[BahnBlock]:
    """Returns the blocks of a list. Each begins with a name that `main` follows, at once or after one overlap."""
    kinds = ["name" if isinstance(item, Token) else str(item.data) for item in node.children]
    found: list[BahnBlock] = []
    for index, item in enumerate(node.children):
        kind = kinds[index]
        following = kinds[index + 1 : index + 3]
        block = found[-1] if found else None
        if isinstance(item, Token) and (following[:1] == ["main"] or following == ["overlap", "main"]):
            found.append(BahnBlock(item, [], []))
        elif block and isinstance(item, Token) and block.clauses[-1] == "main":
            block.segments.append(item)
        elif block and not isinstance(item, Token) and not (kind == "main" and "main" in block.clauses):
            block.clauses.append(kind)
            if kind in ("overlap", "main"):
                block.segments.extend(tokens(item))
        else:
            hint = "write: NAME overlap SEGMENT main SEGMENT overlap SEGMENT"
            raise InputError(Diagnostic("syntax", 'a block needs a name and one "main"', source.at(item), hint))
    return found
