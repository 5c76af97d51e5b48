"""Any row of words in a post parses as a sign. This finds those that were meant as something else."""

from collections.abc import Iterator
from functools import cache

from lark import Token

from blocksim.base.diagnostics import Diagnostic, did_you_mean
from blocksim.language.grammar import first_words
from blocksim.language.syntax import Node, Source, canonical, subtrees
from blocksim.language.syntax_errors import belongs_elsewhere
from blocksim.language.vocabulary import body_of, declared_names, nested


def false_signs(sources: list[tuple[Source, Node]]) -> Iterator[Diagnostic]:
    """Yields an error for each sign whose first word is declared nowhere, and is a keyword or nearly one."""

    @cache
    def declared() -> set[str]:
        nodes = nested(node for _, tree in sources for node in subtrees(tree))
        names = (canonical(word) for node in nodes for word in declared_names(node))
        return {part for name in names for part in name.split(".")}

    for source, tree in sources:
        for word, is_closed in _first_words_of_signs(tree):
            if len(word) < 3 or not word.isalpha() or word.lower() == "needle" or word in declared():
                continue
            hint = belongs_elsewhere(word, "post")
            if hint and not is_closed:
                continue  # The missing brace is the error, and not what follows the post.
            hint = hint or did_you_mean(word, first_words("post") | {"needle"})
            if hint:
                yield Diagnostic("syntax", f'"{word}" does not belong here', source.at(word), hint)


def _first_words_of_signs(tree: Node) -> Iterator[tuple[Token, bool]]:
    """Yields the name with which each line of signs begins, and whether its post has a closing brace in the text."""
    for node in nested(subtrees(tree)):
        body = body_of(node) if node.data in ("post", "define_post") else None
        if body is None:
            continue
        brace = body.children[-1]
        is_closed = isinstance(brace, Token) and bool(brace.line)
        for signs in subtrees(body, "signs"):
            first = subtrees(signs)[0].children[0]
            if isinstance(first, Token):
                yield first, is_closed
