"""Words that are part of a statement only where they cannot be names, since stored stations may use them as such.

The parser takes them for names. Each function here gives the statements in which they are keywords a new tree: a new
one, since all placements of a definition share the old.
"""

from collections import Counter
from collections.abc import Iterator

from lark import Token, Tree

from blocksim.base.diagnostics import Diagnostic
from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import Node, canonical, clause, subtrees, tokens
from blocksim.station.apparatus import COLOURS, LEVER_KINDS

_STYLES = {"colour": COLOURS, "color": COLOURS, "kind": LEVER_KINDS}


def mark_styles(statements: list[Statement]) -> Iterator[Diagnostic]:
    """Reads `lever 1 colour red` as one red lever if another such line would declare `colour` again.

    Otherwise it is three levers, and a warning is yielded. The statements are those of one post, or those outside any.
    """
    levers = [statement for statement in statements if statement.node.data == "lever"]
    lines_with = Counter(word for statement in levers for word in set(map(str, tokens(statement.node))))
    for statement in levers:
        words = tokens(statement.node)
        if not _ends_with_style(words):
            continue
        if not any(lines_with[str(word)] > 1 for word in words if word.lower() in _STYLES):
            message = f'"{words[-2]}" and "{words[-1]}" are read as names of levers'
            hint = f'put a title before them, if only "": lever {words[0]} "" {words[-2]} {words[-1]}'
            yield Diagnostic("read-as-name", message, statement.at, hint, "warning")
            continue
        clauses = statement.node.children[len(words) :]
        while _ends_with_style(words):
            value = words.pop()
            keyword = words.pop()
            clauses.append(Tree("style", [keyword.update(keyword.upper()), value]))
        statement.node = Tree("lever", [*words, *clauses])


def _ends_with_style(words: list[Token]) -> bool:
    return len(words) > 2 and words[-1].lower() in _STYLES.get(words[-2].lower(), ())


def mark_needles(statements: list[Statement]) -> None:
    """Reads `needle N` as a needle and not as a sign, unless some other kind of statement has the word as a name."""
    doubtful = [statement for statement in statements if _may_be_needles(statement.node)]
    if not doubtful or any(_names_a_needle(statement.node) for statement in statements):
        return
    for statement in doubtful:
        keyword, *needles = (word for sign in subtrees(statement.node) for word in tokens(sign))
        statement.node = Tree("loads", [keyword.update("NEEDLE"), *needles])


def _may_be_needles(node: Node) -> bool:
    if node.data != "signs":
        return False
    words = [word for sign in subtrees(node) for word in tokens(sign)]
    has_fractions = any(subtrees(sign) for sign in subtrees(node))
    return len(words) > 1 and words[0].lower() == "needle" and not has_fractions


def _names_a_needle(node: Node) -> bool:
    if node.data in ("signs", "post"):
        return False
    return any(canonical(word).lower() == "needle" for word in node.scan_values(lambda _: True))


def may_name_holder(statement: Statement) -> bool:
    """Returns whether the statement is like `section link in throat`, which could also declare three sections."""
    if statement.node.data != "sections" or clause(statement.node, "within"):
        return False
    words = tokens(statement.node)
    return len(words) > 2 and words[-2].lower() == "in"


def mark_holders(doubtful: list[Statement], names: Names) -> None:
    """Reads the last word as the holder of the others where it could not be declared by this statement.

    All statements but the doubtful ones must be declared in `names` by now.
    """
    lines_with: Counter[str] = Counter()
    for statement in doubtful:
        lines_with.update({statement.scope.full(word) for word in tokens(statement.node)})
    for statement in doubtful:
        node, scope = statement.node, statement.scope
        *pieces, _, holder = tokens(node)
        name = scope.full(holder)
        if name in names.spaces["part"] or lines_with[name] > 1 or scope.is_parameter(holder):
            clauses = node.children[len(pieces) + 2 :]
            statement.node = Tree(node.data, [*pieces, Tree("within", [holder]), *clauses])
