"""Finds text that looks as if it counted, and does not."""

import re
from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.language.braces import QUOTED
from blocksim.language.syntax import Source

_FALSE_LINE_ENDS = {
    "\v": "a vertical tab",
    "\f": "a form feed",
    "\x85": "the character NEL",
    "\u2028": "a line separator",
    "\u2029": "a paragraph separator",
}
_FALSE_LINE_END = re.compile(f"[{''.join(_FALSE_LINE_ENDS)}]")
_TITLE_OR_COMMENT = re.compile(rf"({QUOTED})|#.*")


def false_line_ends(source: Source) -> Iterator[Diagnostic]:
    """Yields a warning for each line that some editors show as two, since a comment in it would run on over both."""
    for number, line in enumerate(source.lines, 1):
        if not _FALSE_LINE_END.search(line):
            continue
        # One inside a title, or with nothing before or after it, hides no statement.
        outside_titles = _TITLE_OR_COMMENT.sub(lambda match: "_" * len(match[0]) if match[1] else match[0], line)
        indent = len(line) - len(line.lstrip())
        if found := _FALSE_LINE_END.search(outside_titles, indent, len(line.rstrip())):
            message = f"{_FALSE_LINE_ENDS[found[0]]} (U+{ord(found[0]):04X}) may look like a line end, but is none"
            at = Location(source.file, number, found.start() + 1, text=line)
            hint = "what follows belongs to the same comment or statement; put a line end or a space here"
            yield Diagnostic("false-line-end", message, at, hint, "warning")
