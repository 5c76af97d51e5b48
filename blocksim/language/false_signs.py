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
    """They begin with a word that is declared nowhere, and is a keyword of another place or nearly one of this."""

    @cache
    def declared() -> set[str]:
        nodes = (node for _, tree in sources for node in nested(subtrees(tree)))
        return {part for node in nodes for word in declared_names(node) for part in canonical(word).split(".")}

    for source, tree in sources:
        for body in (body_of(node) for node in nested(subtrees(tree)) if node.data in ("post", "define_post")):
            closed = body and getattr(body.children[-1], "line", None)
            for signs in subtrees(body, "signs"):
                word = subtrees(signs)[0].children[0]
                if not isinstance(word, Token) or len(word) < 3 or not word.isalpha() or word in declared():
                    continue
                # Where the closing brace is missing, that is the error, and not what follows the post.
                if elsewhere := belongs_elsewhere(word, "post"):
                    hint = elsewhere * bool(closed)
                else:
                    hint = did_you_mean(word, first_words("post") | {"needle"}) * (word.lower() != "needle")
                if hint:
                    yield Diagnostic("syntax", f'"{word}" does not belong here', source.at(word), hint)
