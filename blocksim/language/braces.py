"""Where statements and blocks begin and end, as far as a text with errors still tells."""

import re
from collections.abc import Iterator

QUOTED = r'"(?:[^"\\\n]|\\.)*"|[“„][^“”\n]*[“”]'
_PASSED_OVER = rf'{QUOTED}|\\"|„[^\n]*'
"""A title, or the remains of one that is never closed. Each of its quotes would start a search to the line's end."""
_MARKS = re.compile(rf"{_PASSED_OVER}|#[^\n]*|_\{{\w+\}}|([{{}};\n])")
_UNSAID = re.compile(rf"({_PASSED_OVER})|#[^\n]*")
_HEAD = re.compile(r'(?i)[^\S\n]*(?:post[^\S\n]+\w|ground[^\S\n]+frame\b|operation[^\S\n]*["“„]|define[^\S\n]+\w)')
_SIGHT = 50_000
"""So many characters ahead are searched for a brace, so that many errors in a long file cost little."""


def marks(text: str, start: int = 0, end: int | None = None) -> Iterator[tuple[int, str]]:
    """Yields the place and the character of each brace and each end of a statement outside titles and comments."""
    found = _MARKS.finditer(text, start, len(text) if end is None else end)
    return ((mark.start(), mark[1]) for mark in found if mark[1])


def without_comments(text: str) -> str:
    """Returns the text with spaces in place of its comments, so that all else keeps its place."""
    return _UNSAID.sub(lambda match: match[1] or " " * len(match[0]), text)


def line_start(text: str, place: int) -> int:
    """Returns the place of the first character of the line."""
    return text.rfind("\n", 0, place) + 1


def line_end(text: str, place: int) -> int:
    """Returns the place of the line's end, or that of the text's."""
    end = text.find("\n", place)
    return len(text) if end < 0 else end


def margin(text: str, place: int) -> int:
    """Returns how far the line is indented."""
    start = line_start(text, place)
    head = text[start : min(line_end(text, place), start + 200)].expandtabs(4)
    return len(head) - len(head.lstrip())


def is_head(text: str, place: int) -> bool:
    """Returns whether a post, an operation or a definition begins here."""
    return bool(_HEAD.match(text, place))


def ends_line(text: str, place: int) -> bool:
    """Returns whether nothing but a comment follows the character in its line."""
    return not text[place + 1 : min(line_end(text, place), place + 200)].partition("#")[0].strip()


def closer_ahead(text: str, start: int) -> int | None:
    """Returns the place of a brace that closes what is open now, if one comes before the next block begins.

    One that is left open in the middle of a line, or that clings to a word, belongs to the arm of a fraction.
    """
    if is_head(text, start):
        return None
    blocks = 0
    arms = 0
    for place, mark in marks(text, start, start + _SIGHT):
        if mark == "{" and ends_line(text, place):
            blocks += 1
        elif mark == "{":
            arms += 1
        elif mark != "}":
            if mark == "\n":
                arms = 0
            if not blocks and is_head(text, place + 1):
                return None
        elif arms:
            arms -= 1
        elif place == start or text[place - 1] in " \t\n;":
            if not blocks:
                return place
            blocks -= 1
    return None
