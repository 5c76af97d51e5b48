"""Finds the comma at the end of a list that makes the next statement read as further names.

In `section a, b,` with `require all` in the next line, the grammar sees four sections, since few words are reserved.
Such a line is taken for names only if the station also uses its first word as one, and then with a warning.

A lost line break does the same, as in `lever k require all`. That is found here too.
"""

from collections.abc import Iterator

from lark import Token, Tree

from blocksim.base.diagnostics import Diagnostic
from blocksim.language import braces
from blocksim.language.grammar import AfterComma, Context, begins_statement, first_words, is_statement
from blocksim.language.names import Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, canonical, names_in
from blocksim.language.vocabulary import own_names
from blocksim.station.apparatus import EARTH, INDUCTOR_TERMINALS

_NEVER_IN_DOUBT = ("call", "duration", "shows", "also")
"""The rules whose names must be followed by `)`, `:` or `when`. So `slow when k` in a further line is an aspect."""
_SHOWN = 40
"""So many characters of the line are quoted in a message."""
_LONGEST_JOINED = 2000
"""So many characters are tried as the statement that a list has taken in."""


def stray_commas(statements: list[Statement], names: Names) -> Iterator[Diagnostic]:
    """Yields an error or a warning for each such comma. All statements must have been read with `names` before."""
    continuations: dict[int, list[AfterComma]] = {}
    for statement, context in _with_contexts(statements):
        key = id(statement.node)  # All placements of a definition share its nodes.
        if key not in continuations:
            continuations[key] = _continuations(statement.node)
        for word in continuations[key]:
            if line := _statement_at(word, statement.scope, context, names):
                yield _diagnostic(word, line, statement.scope, names)


def lost_line_breaks(statements: list[Statement], names: Names) -> Iterator[Diagnostic]:
    """Yields a warning for each list of declared names that ends in what reads as a further statement.

    All statements must have been read with `names` before.
    """
    for statement, context in _with_contexts(statements):
        node, scope = statement.node, statement.scope
        for words in (own_names(node), names_in(node, "coils"), names_in(node, "works")):
            for word in words[1:]:
                if line := _joined_statement(word, scope, context, names):
                    message = f'"{_shortened(line)}" is read as part of this list of names, and is no statement'
                    hint = f'begin a new line for it; or, if "{word}" is a name, choose another'
                    yield Diagnostic("read-as-name", message, scope.source.at(word), hint, "warning")
                    break


def _joined_statement(word: Token, scope: Scope, context: Context, names: Names) -> str:
    """Returns the statement that seems to begin with a declared name that nothing uses, or else nothing."""
    if word.lower() not in first_words(context) or _is_used_as_name(word, scope, names):
        return ""
    start = word.start_pos or 0
    line = _rest_of_statement(scope.source.text[start : start + _LONGEST_JOINED], 0)
    if word.lower() == "require":
        # Even `require, all` is hardly meant as two names, as `signal, box` may be.
        return line if _parses(line, context) or _parses(line.replace(",", " ", 1), context) else ""
    return line if _parses(line, context) else ""


def _rest_of_statement(text: str, start: int) -> str:
    """Returns the text up to the next line end, `;` or brace, without a comment."""
    end = next((place for place, _ in braces.marks(text, start)), len(text))
    return braces.without_comments(text[start:end]).strip()


def _parses(line: str, context: Context) -> bool:
    """Returns whether the line is a whole statement, or the first line of one."""
    return begins_statement(line, context) if line.endswith((",", ":")) else is_statement(line, context)


def _shortened(line: str) -> str:
    return line if len(line) <= _SHOWN else f"{line[:_SHOWN]}…"


def _with_contexts(statements: list[Statement]) -> Iterator[tuple[Statement, Context]]:
    """Yields the statements that have lists. A comma after a sign is harmless, since the next line stands alone."""
    for statement in statements:
        if statement.node.data not in ("post", "operation"):
            yield statement, "station"
        for fitting in statement.fittings:
            if fitting.node.data != "signs":
                yield fitting, "post"


def _continuations(node: Node) -> list[AfterComma]:
    """Returns the names with which a list of the statement goes on in a further line."""
    found = []
    due = [node]
    while due:
        tree = due.pop()
        for child in tree.children:
            if isinstance(child, Tree):
                due.append(child)
            elif isinstance(child, AfterComma) and child.on_next_line and tree.data not in _NEVER_IN_DOUBT:
                found.append(child)
    return found


def _statement_at(word: AfterComma, scope: Scope, context: Context, names: Names) -> str:
    """Returns the line that begins with the word if it could be a statement of its own, or else nothing."""
    has_keyword = word.lower() in first_words(context) or (context == "post" and word.lower() == "needle")
    if not has_keyword and not (context == "post" and _is_other_wiring(word, word, scope, names)):
        return ""
    line = _rest_of_statement(scope.source.text, word.start_pos or 0)
    words = line.replace(",", " ").split()
    if len(words) < 2:
        return ""
    if not has_keyword:
        # Any row of names parses as a sign, so it counts as one only if the post could be wired so.
        is_sign = "," not in line and all(_is_other_wiring(name, word, scope, names) for name in words)
        return line if is_sign else ""
    return line if _parses(line, context) else ""


def _is_other_wiring(name: str, first: AfterComma, scope: Scope, names: Names) -> bool:
    """Returns whether a name means something in a sign without the line that begins with `first`."""
    if canonical(name) in (EARTH, *INDUCTOR_TERMINALS):
        return True
    wiring, here = names.spaces["wiring"], (scope.source.file, first.line)
    places = (wiring[meaning].at for meaning in scope.meanings(name) if meaning in wiring)
    return any((at.file, at.line) != here for at in places)


def _is_used_as_name(word: Token, scope: Scope, names: Names) -> bool:
    """Returns whether the word refers to something, or declares something that another word refers to."""
    name, at = scope.full(word), scope.source.at(word)
    declared_in = [space for space, known in names.spaces.items() if name in known and known[name].at == at]
    if not declared_in:
        return any((space, meaning) in names.used for space in names.spaces for meaning in scope.meanings(word))
    if "part" in declared_in:
        declared_in.append("lever")
    return any((space, name) in names.used for space in declared_in)


def _diagnostic(word: AfterComma, line: str, scope: Scope, names: Names) -> Diagnostic:
    shown = _shortened(line)
    at = scope.source.at(word.comma)
    hint = f'delete the comma; or, if "{word}" is a name, join the two lines'
    if _is_used_as_name(word, scope, names):
        message = f'after this comma, "{shown}" in line {word.line} is read as part of the list, and is no statement'
        return Diagnostic("read-as-name", message, at, hint, "warning")
    message = f'this comma would make "{shown}" in line {word.line} part of the list, and no statement'
    return Diagnostic("syntax", message, at, hint)
