"""The statement that is being typed, and what it stands in. The text around it need not parse."""

import re
from typing import NamedTuple

from blocksim.language import braces
from blocksim.language.grammar import Context, following

_WORD_BEFORE = re.compile(r"[\w'.]*$")
_WORD_AFTER = re.compile(r"[\w'.]*")
_OPEN_TEXT = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[“„][^“”]*[“”]|[^"“„#])*+(.?)')
"""It passes over all that is closed, and captures the mark that opens a text or a comment after that."""
_MOST_TEXT = 300
"""A word is sought only so far back."""


class Cursor(NamedTuple):
    """The word at the cursor and its statement, as places in the whole text."""

    context: Context
    """The kind of block that the statement stands in."""
    start: int
    """Where the statement begins."""
    word_start: int
    word_end: int
    end: int
    """Where the statement ends."""


def opened_by(line: str) -> str:
    """Returns the quote or "#" that is still open after this beginning of a line, or "" if there is none."""
    return _sure(_OPEN_TEXT.match(line))[1]


def cursor_at(text: str, place: int, is_sequence: bool) -> Cursor:
    """Returns the word and the statement at a place in the text."""
    earliest = max(0, place - _MOST_TEXT)
    line = text[earliest:place].rpartition("\n")[2]
    word_start = place - len(_sure(_WORD_BEFORE.search(line))[0])
    word_end = _sure(_WORD_AFTER.match(text, place)).end()
    context, start, open_arms = _statement_before(text, word_start, is_sequence)
    return Cursor(context, start, word_start, word_end, _end(text, word_end, open_arms, context))


def _sure(match: re.Match[str] | None) -> re.Match[str]:
    """Returns the match of a pattern that cannot fail, since it matches the empty text too."""
    assert match
    return match


def _statement_before(text: str, place: int, is_sequence: bool) -> tuple[Context, int, int]:
    """Returns the kind of block that a place lies in, the start of its statement, and how many arms are open there.

    It goes through the braces and the ends of statements from the top. A brace opens a block in a station, and
    anywhere else the arm of a fraction, as in `{L2 L3}/c`.
    """
    blocks: list[Context] = ["sequence" if is_sequence else "station"]
    start = 0
    line_start = 0  # This is later than the start if the statement has gone on after a comma or a colon.
    open_arms = 0
    for at, mark in braces.marks(text, 0, place):
        if mark == "{" and blocks[-1] == "station":
            # The head of a block may stand on the line before its brace.
            blocks.append(_block(text[start:at].strip() or text[braces.line_start(text, max(0, start - 1)) : at]))
        elif mark == "{" or (mark == "}" and open_arms):
            open_arms += 1 if mark == "{" else -1
            continue
        elif mark == "}" and len(blocks) > 1:
            blocks.pop()
        elif mark == "\n" and not is_sequence and _goes_on(text[line_start:at]):
            line_start = at + 1
            continue
        start = line_start = at + 1
        open_arms = 0
        if blocks[-1] in ("post", "operation") and braces.is_head(text, start):  # Its closing brace is missing.
            blocks.pop()
    if start < line_start and not following(text[start:place], blocks[-1]):
        start = line_start  # The comma was a slip, since nothing could follow.
    return blocks[-1], start, open_arms


def _goes_on(line: str) -> bool:
    """Tells whether a statement goes on in the next line."""
    return braces.without_comments(line).rstrip().endswith((",", ":"))


def _block(head: str) -> Context:
    """Returns the kind of block that begins with these words."""
    if head.lower().split()[:2] == ["define", "station"]:
        return "station"
    return "operation" if "operation" in head.lower()[:12] else "post"


def _end(text: str, place: int, open_arms: int, context: Context) -> int:
    """Returns where the statement ends that a place lies in."""
    for at, mark in braces.marks(text, place):
        if mark in "\n;" or (mark == "{" and context == "station") or (mark == "}" and not open_arms):
            return at
        open_arms += 1 if mark == "{" else -1
    return len(text)
