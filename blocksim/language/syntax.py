"""The text of a file, its tree, and the parts of a tree."""

import re
from collections.abc import Collection
from functools import cache

from lark import Token, Tree, UnexpectedInput

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.base.messages import known
from blocksim.language.grammar import MAX_NAME as MAX_NAME
from blocksim.language.grammar import MAX_NESTING as MAX_NESTING
from blocksim.language.grammar import PastLimit, all_keywords, parser_of
from blocksim.language.recovery import Recovery
from blocksim.language.syntax_errors import explain, located
from blocksim.station.spelling import Spelling
from blocksim.station.spelling import canonical as canonical

Node = Tree[Token]
"""A statement or a clause of one. Its `data` is the name of its rule in the grammar."""

_NEVER_BESIDE_NAMES = {
    *("fixed", "at", "left", "right", "require", "promises", "fouling", "sight", "colour", "color", "kind"),
    *("ground", "frame", "released", "polarised", "trap", "shunt", "slotted", "limit", "facing", "point", "locking"),
    *("bar", "level", "wagons", "token", "staff", "between", "release", "timed"),
    *("sectional", "direction", "relays", "rule", "book", "as", "the"),
    *("detect", "trains", "everywhere", "no", "replace", "before"),
    *("direct", "sends", "receives", "commands"),
}
"""Keywords that stand only where no name can, so that a table may use them as names."""


class Source:
    """The text of one file, and how its station spells names and the states that it declares."""

    spelt = Spelling()
    """Gives a name in the spelling in which it was declared."""
    spelt_state = Spelling()
    """Gives a position, an aspect or the place of a token in the spelling in which it was declared."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.lines = text.split("\n")

    def at(self, where: Node | Token) -> Location:
        """Returns the place of a token, or of the first token in a node."""
        token = where if isinstance(where, Token) else next(where.scan_values(lambda _: True), None)
        return located(token, self.file, self.lines)

    def word(self, text: str) -> Token:
        """Returns a token for a text that is one name."""
        return Token("NAME", text, line=1, column=1)

    def parse(self, grammar: str, start: str = "start") -> Node:
        """Returns the tree of the text, or raises `InputError` with its errors of syntax."""
        tree, errors = self.parse_partly(grammar, start)
        if errors:
            raise InputError(*errors)
        return tree

    def parse_partly(self, grammar: str, start: str = "start") -> tuple[Node, list[Diagnostic]]:
        """Returns a tree of the statements that are right, and the errors in the others.

        Only stations and sequences have lines to resume at. In any other text, the first error is the only one.
        """
        parser = parser_of(grammar, start)
        try:
            return parser.parse(self.text), []
        except (UnexpectedInput, PastLimit) as error:
            if grammar not in ("station", "sequence") or start != "start":
                return Tree("start", []), [explain(error, parser, self.file, self.lines)]
        return Recovery(self.text, self.file, "station" if grammar == "station" else "sequence").run()


def folded(state: str) -> str:
    """Returns the form in which states are compared: they ignore letter case as well as spelling."""
    return canonical(state).lower()


def state_meant(typed: str, states: Collection[str]) -> str:
    """Returns the one of the states that a word means, whatever its case and spelling, or nothing."""
    if typed in states:
        return typed
    return next((state for state in states if folded(state) == folded(typed)), "")


def unquoted(token: str) -> str:
    """Returns the text between the quotes of a STRING token. Only straight quotes have escapes."""
    return re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token[0] == '"' else token[1:-1]


def tokens(node: Node | None, kind: str = "NAME") -> list[Token]:
    """Returns the node's own tokens of one kind."""
    return [c for c in node.children if isinstance(c, Token) and c.type == kind] if node else []


def subtrees(node: Node | None, *rules: str) -> list[Node]:
    """Returns the node's own subtrees: those of the given rules, or all."""
    children = node.children if node else []
    return [c for c in children if isinstance(c, Tree) and (not rules or c.data in rules)]


def clause(node: Node, rule: str) -> Node | None:
    """Returns the node's first subtree of the rule, if it has one."""
    return next(iter(subtrees(node, rule)), None)


def names_in(node: Node, rule: str) -> list[Token]:
    """Returns the names in all of the node's clauses of one rule."""
    return [token for tree in subtrees(node, rule) for token in tokens(tree)]


def title_of(node: Node) -> str:
    """Returns the node's first text in quotes, or nothing. One that blocksim has written can be translated."""
    return known("title", next((unquoted(token) for token in tokens(node, "STRING")), ""))


@cache
def keywords() -> frozenset[str]:
    """Returns the words that generated text should not use as names."""
    return all_keywords() - _NEVER_BESIDE_NAMES
