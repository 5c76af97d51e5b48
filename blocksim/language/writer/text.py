"""Writes titles, comments and blocks, and the few statements that leave no data of their own in a station."""

import re
import textwrap
from collections.abc import Iterable

from blocksim.base.diagnostics import printable, quoted

INDENT = "  "
_LINE_END = re.compile(r"\r\n|[\r\n]")


def quote(text: str) -> str:
    """Returns any text as a title in quotes. A line end in it becomes a space."""
    return quoted(_LINE_END.sub(" ", text))


def comment(text: str, width: int | None = None) -> str:
    """Returns any text as a comment on lines of its own. With a `width`, long lines are wrapped between words."""
    lines = [printable(line) for line in _LINE_END.split(text)]
    if width is not None:
        lines = [row for line in lines for row in textwrap.wrap(line, width - 2, break_on_hyphens=False) or [""]]
    return "\n".join(f"# {line}".rstrip() for line in lines)


def with_comment(statement: str, text: str) -> str:
    """Returns the statement with any text as a comment at the end of its first line, or as it is if there is none."""
    if not text:
        return statement
    first, line_end, rest = statement.partition("\n")
    return f"{first}  {comment(_LINE_END.sub(' ', text))}{line_end}{rest}"


def document(paragraphs: Iterable[Iterable[str]]) -> str:
    """Returns the text of a whole file, with a blank line between paragraphs. Empty paragraphs are left out."""
    texts = ("\n".join(paragraph) for paragraph in paragraphs)
    return "\n\n".join(text for text in texts if text) + "\n"


def station_title(title: str) -> str:
    """Returns the `station` statement."""
    return f"station {quote(title)}"


def include(path: str) -> str:
    """Returns the statement that includes another file."""
    return f"include {quote(path)}"


def rule_book(*rules: str) -> str:
    """Returns the statement that assumes the named rules of the usual rule book, or all if none is named."""
    return f"rule book {', '.join(rules) or 'usual'}"


def place(name: str, definition: str, arguments: Iterable[str] = ()) -> str:
    """Returns the statement that places a defined station under a name."""
    return f"place {name} is {_call(definition, arguments)}"


def define_station(name: str, body: Iterable[str], parameters: Iterable[str] = ()) -> str:
    """Returns the definition of a station, given its statements as text."""
    return block(f"define station {_call(name, parameters)}", body)


def define_post(name: str, body: Iterable[str], parameters: Iterable[str] = ()) -> str:
    """Returns the definition of a post, given its statements as text."""
    return block(f"define post {_call(name, parameters)}", body)


def post_block(
    name: str, body: Iterable[str] = (), title: str = "", definition: str = "", arguments: Iterable[str] = ()
) -> str:
    """Returns a post, given its statements as text, among which may be comments and empty lines.

    With a `definition`, the post is one of that kind, and `body` holds only what is added to it.
    """
    head = f"post {titled(name, title)}"
    if not definition:
        return block(head, body)
    head += f" is {_call(definition, arguments)}"
    lines = list(body)
    return block(head, lines) if lines else head


def instrument(name: str, title: str, definition: str, arguments: Iterable[str], clauses: str = "") -> str:
    """Returns the statement that makes a field from a definition. The `clauses` may give it another state at rest."""
    return f"field {titled(name, title)} is {_call(definition, arguments)} {clauses}".rstrip()


def block(head: str, body: Iterable[str]) -> str:
    """Returns the head, followed by the statements of the body in braces and indented."""
    lines = [line for statement in body for line in statement.split("\n")]
    return "\n".join([f"{head} {{", *(INDENT + line if line else "" for line in lines), "}"])


def titled(name: str, title: str) -> str:
    """Returns a name, followed by its title if it has one."""
    return f"{name} {quote(title)}" if title else name


def _call(name: str, arguments: Iterable[str]) -> str:
    listed = ", ".join(arguments)
    return f"{name}({listed})" if listed else name
