"""Changes to the text of a station that leave its comments and layout as they are."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from lark import Token

from blocksim.base import files
from blocksim.language import braces
from blocksim.language.lost_statements import unplaced_with_rules
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.syntax import Node, Source, clause, subtrees, title_of, tokens


class Edit(NamedTuple):
    """A change to a text: what stands from `start` to `end` gives way to `text`."""

    start: int
    end: int
    text: str


def edited(text: str, edits: Iterable[Edit]) -> str:
    """Returns the text with the edits made.

    Insertions at one place keep their order. An edit counts once, however often its definition is placed.
    """
    pieces = []
    done = 0
    for start, end, new in sorted(dict.fromkeys(edits), key=lambda edit: edit[:2]):
        pieces += [text[done:start], new]
        done = max(done, end)
    return "".join([*pieces, text[done:]])


def whole_text(path: Path, encoding: str | None = None) -> str:
    """Returns the text of a station with its includes written in, so that it can be saved anywhere."""
    seen: set[Path] = set()
    text = _inlined(path, encoding, seen)
    if len(seen) > 1 and "define" in text.lower():
        return _without_spare_definitions(text, path, encoding)
    return text


def _without_spare_definitions(text: str, path: Path, encoding: str | None) -> str:
    """Returns the whole text without the included stations that have rules and that nothing places.

    They are harmless in a file of their own, but in the main file each would be warned of as lost rules.
    """
    main = Source(files.read_text(path, encoding), str(path))
    unplaced = unplaced_with_rules(Outline(main, encoding, []))
    spare = {str(_defined_name(unused.node)) for unused in unplaced if unused.scope.source is not main}
    if not spare:
        return text
    edits = []
    for node in subtrees(Source(text, str(path)).parse("station"), "define_station"):
        name = _defined_name(node)
        if str(name) in spare:
            start = _start_of_keyword("define", text, _start_of_keyword("station", text, name.start_pos or 0))
            edits.append(Edit(start, _end_of_braces(text, start), ""))
    return edited(text, edits)


def _defined_name(definition: Node) -> Token:
    return tokens(clause(definition, "call"))[0]


def _end_of_braces(text: str, start: int) -> int:
    """Returns the place after the brace that closes the first one from `start` on."""
    depth = 0
    for place, mark in braces.marks(text, start):
        if mark == "{":
            depth += 1
        elif mark == "}":
            depth -= 1
            if depth == 0:
                return place + 1
    return len(text)


def _inlined(path: Path, encoding: str | None, seen: set[Path]) -> str:
    if path.resolve() in seen:
        return ""
    rules = ("include", "title") if seen else ("include",)  # The title of an included file is left out.
    seen.add(path.resolve())
    text = files.read_text(path, encoding)
    edits = []
    for node in subtrees(Source(text, str(path)).parse("station"), *rules):
        (string,) = tokens(node, "STRING")
        inner = ""
        if node.data == "include":
            inner = _inlined(path.parent / title_of(node).replace("\\", "/"), encoding, seen)
        keyword = "include" if node.data == "include" else "station"
        start = _start_of_keyword(keyword, text, string.start_pos or 0)
        edits.append(Edit(start, string.end_pos or 0, inner.strip("\n") + "\n" if inner else ""))
    return edited(text, edits)


def _start_of_keyword(keyword: str, text: str, before: int) -> int:
    """Returns where the keyword begins that stands before a place. The parser leaves it out of the tree."""
    end = before
    while not text[end - 1].isalpha():
        end -= 1
    return end - len(keyword)


def last_token(node: Node) -> Token:
    """Returns the last token of a node. Keywords and brackets that the parser leaves out may still follow it."""
    return max(
        node.scan_values(lambda token: isinstance(token, Token) and token.type != "_NL"),
        key=lambda token: token.end_pos or 0,
    )


def end_of(text: str, node: Node) -> int:
    """Returns where a statement without braces ends, before any comment."""
    rest = re.compile(r"[^\n;#}]*").match(text, last_token(node).end_pos or 0)
    assert rest
    return rest.start() + len(rest[0].rstrip())


def at_end_of_post(text: str, statement: Statement, lines: list[str]) -> tuple[int, str]:
    """Returns the place and the text that add lines to the body of a post. One without a body gets braces too."""
    head = statement.at.text
    margin = head[: len(head) - len(head.lstrip())]
    block = "".join(f"\n{margin}  {line}" for line in lines)
    body = clause(statement.node, "post_body")
    if body is None:
        # The bracket that closes the arguments of `post A is Cabin(L1)` is no token of the tree.
        end = re.compile(r"[^)\n#;}]*\)|").match(text, last_token(statement.node).end_pos or 0)
        return end.end() if end else 0, f" {{{block}\n{margin}}}"
    brace = last_token(body).start_pos or 0
    last_word_end = len(text[:brace].rstrip())
    if "\n" in text[last_word_end:brace]:
        return last_word_end, block
    return brace, f"{block}\n{margin}"


def spelt_in(scope: Scope, full: str, parameters: Iterable[str] = ()) -> str:
    """Returns the shortest way to say a full name in a scope, or one of the `parameters` if that stands for it."""
    words = full.split(".")
    tails = [".".join(words[index:]) for index in reversed(range(len(words)))]
    spelt = scope.source.spelt(full)
    return next((name for name in (*parameters, *tails) if spelt in scope.meanings(name)), full)
