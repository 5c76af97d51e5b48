"""Tells `section link in throat` from a list of three sections, of which one is named `in`."""

from collections import Counter

from lark import Tree

from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import clause, tokens


def may_name_holder(statement: Statement) -> bool:
    if statement.node.data != "sections" or clause(statement.node, "within"):
        return False
    words = tokens(statement.node)
    return len(words) > 2 and words[-2].lower() == "in"


def mark_holders(doubtful: list[Statement], names: Names) -> None:
    """Once all other statements are declared: the last word names a holder if it could not be declared here."""
    listing = Counter(name for s in doubtful for name in {s.scope.full(word) for word in tokens(s.node)})
    for statement in doubtful:
        node, scope = statement.node, statement.scope
        *pieces, _, holder = tokens(node)
        name = scope.full(holder)
        if name in names.spaces["part"] or listing[name] > 1 or scope.is_parameter(holder):
            # A new node, since all placements of a definition share the old one.
            rest = node.children[len(pieces) + 2 :]
            statement.node = Tree(node.data, [*pieces, Tree("within", [holder]), *rest])
