"""Words that are part of a statement only where they cannot be names, since stored stations may use them so."""

from collections import Counter

from lark import Token, Tree

from blocksim.base.diagnostics import Diagnostic
from blocksim.language.outline import Statement
from blocksim.language.syntax import Node, canonical, subtrees, tokens
from blocksim.station.apparatus import COLOURS, LEVER_KINDS

_STYLES = {"colour": COLOURS, "color": COLOURS, "kind": LEVER_KINDS}


def mark_styles(statements: list[Statement], notes: list[Diagnostic]) -> None:
    """`lever 1 colour red` could be three levers. It is not if another such line would declare them again."""
    levers = [statement for statement in statements if statement.node.data == "lever"]
    uses = Counter(word for statement in levers for word in set(map(str, tokens(statement.node))))
    for statement in levers:
        words, styles = tokens(statement.node), []
        while len(words) > 2 and words[-1].lower() in _STYLES.get(words[-2].lower(), ()):
            if not any(uses[str(word)] > 1 for word in tokens(statement.node) if word.lower() in _STYLES):
                message = f'"{words[-2]}" and "{words[-1]}" are read as names of levers'
                hint = f'put a title before them, if only "": lever {words[0]} "" {words[-2]} {words[-1]}'
                notes.append(Diagnostic("read-as-name", message, statement.at, hint, "warning"))
                break
            styles.append(Tree("style", [words[-2].update(words[-2].upper()), words[-1]]))
            words = words[:-2]
        if styles:
            statement.node = Tree("lever", [*words, *statement.node.children[len(words) + 2 * len(styles) :], *styles])


def mark_needles(fittings: list[Statement]) -> None:
    """`needle N` could be a sign. It is not if nothing in the station's wiring has been given that name."""
    for statement in fittings:
        signs = subtrees(statement.node) if statement.node.data == "signs" else []
        words = [word for sign in signs for word in tokens(sign)]
        if len(words) > 1 and words[0].lower() == "needle" and not any(map(subtrees, signs)):
            statement.node = Tree("loads", list[Token | Node](words))
            statement.node.children[0] = words[0].update("NEEDLE")


def names_a_needle(statements: list[Statement]) -> bool:
    """Whether something other than a sign has the word."""
    others = (statement.node for statement in statements if statement.node.data not in ("signs", "post"))
    return any(canonical(word).lower() == "needle" for node in others for word in node.scan_values(lambda _: True))
