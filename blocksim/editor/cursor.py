"""The statement that is being typed, and what it stands in. The text around it need not parse."""

import re
from typing import NamedTuple

from blocksim.language import braces
from blocksim.language.grammar import Context, following

_WORD_BEFORE = re.compile(r"[\w'.]*$")
_WORD_AFTER = re.compile(r"[\w'.]*")
_OPEN_TEXT = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[“„][^“”]*[“”]|[^"“„#])*+(.?)')
_MOST_TEXT = 300


class Cursor(NamedTuple):
    """Places in the text: of the statement's beginning, of the word's beginning and end, and of the statement's end."""

    context: Context
    start: int
    word_start: int
    word_end: int
    end: int


def opened_by(line: str) -> str:
    """The quote or "#" that is open at the end of this beginning of a line, if any."""
    return _OPEN_TEXT.match(line)[1]  # type: ignore[index]


def cursor_at(text: str, place: int, is_sequence: bool) -> Cursor:
    near = max(0, place - _MOST_TEXT)
    word_start = near + _WORD_BEFORE.search(text[near:place].rpartition("\n")[2].rjust(place - near)).start()  # type: ignore[union-attr]
    word_end = _WORD_AFTER.match(text, place).end()  # type: ignore[union-attr]
    blocks: list[Context] = ["sequence" if is_sequence else "station"]
    start = piece = arms = 0
    for at, mark in braces.marks(text, 0, word_start):
        if mark == "{" and blocks[-1] == "station":
            blocks.append(_block(text[start:at].strip() or text[braces.line_start(text, max(0, start - 1)) : at]))
        elif mark == "{" or (mark == "}" and arms):
            arms += 1 if mark == "{" else -1
            continue
        elif mark == "}" and len(blocks) > 1:
            blocks.pop()
        elif mark == "\n" and not is_sequence and braces.without_comments(text[piece:at]).rstrip().endswith((",", ":")):
            piece = at + 1
            continue
        start = piece = at + 1
        arms = 0
        if blocks[-1] in ("post", "operation") and braces.is_head(text, start):  # Its brace is missing.
            blocks.pop()
    if start < piece and not following(text[start:word_start], blocks[-1]):
        start = piece
    return Cursor(blocks[-1], start, word_start, word_end, _end(text, word_end, arms, blocks[-1]))


def _block(head: str) -> Context:
    words = head.lower().split()
    return (
        "station" if words[:2] == ["define", "station"] else "operation" if "operation" in head.lower()[:12] else "post"
    )


def _end(text: str, place: int, arms: int, context: Context) -> int:
    for at, mark in braces.marks(text, place):
        if mark in "\n;" or (mark == "{" and context == "station") or (mark == "}" and not arms):
            return at
        arms += 1 if mark == "{" else -1
    return len(text)
