"""Finds text that looks as if it counted, and does not."""

import re
from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.language.braces import QUOTED
from blocksim.language.outline import Outline, Statement
from blocksim.language.syntax import Source, clause, subtrees, tokens
from blocksim.language.vocabulary import body_of

_FALSE_LINE_ENDS = {
    "\v": "a vertical tab",
    "\f": "a form feed",
    "\x85": "the character NEL",
    "\u2028": "a line separator",
    "\u2029": "a paragraph separator",
}
_FALSE_LINE_END = re.compile(f"[{''.join(_FALSE_LINE_ENDS)}]")
_TITLE_OR_COMMENT = re.compile(rf"({QUOTED})|#.*")
_RULES = ("claim", "assumption", "rule_book", "requirement")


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


def unplaced_rules(outline: Outline) -> Iterator[Diagnostic]:
    """Yields a warning for each station with rules that the main file defines and nothing places.

    A file of nothing but definitions gets none, and neither does an included one: they are a stock to choose from.
    """
    if all(statement.node.data == "title" for statement in outline.statements):
        return
    main, _ = outline.sources[0]
    for definition in unplaced_with_rules(outline):
        if definition.scope.source is main:
            name = tokens(clause(definition.node, "call"))[0]
            message = f'station "{name}" is never placed, so its rules and assumptions do not count'
            hint = "place it, or move the rules out of its braces"
            yield Diagnostic("unplaced-rules", message, main.at(name), hint, "warning")


def unplaced_with_rules(outline: Outline) -> Iterator[Statement]:
    """Yields the definitions, of any file, that have rules or assumptions and that nothing places."""
    placed = {id(placement.definition) for placement in outline.placements}
    for definition in outline.definitions.values():
        if id(definition) not in placed and subtrees(body_of(definition.node), *_RULES):
            yield definition
