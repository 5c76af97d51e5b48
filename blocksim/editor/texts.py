"""A text as the editor holds it and as the parser reads it, and places in both."""

import codecs
import os
import re
from bisect import bisect_right
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location

_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
"""For each way in which an editor can count columns, the codec and the bytes of one unit."""


class Span(NamedTuple):
    """Part of a line of a plain text, in a file that goes by its real path. All counts begin at 0."""

    file: str
    line: int
    start: int
    end: int


def real(file: str | Path) -> str:
    """Returns the one name that a file goes by, however it is reached."""
    return "" if "\0" in str(file) else os.path.normcase(os.path.realpath(file))


def span_at(at: Location) -> Span:
    """Returns the span of a location. One without a column stands for its whole line, less any comment."""
    statement = at.text.partition("#")[0].rstrip()
    start = at.column - 1 if at.column else len(statement) - len(statement.lstrip())
    return Span(real(at.file), max(at.line - 1, 0), start, start + at.width if at.column else len(statement))


class Text:
    """A text, both as it was typed and in the plain form that the parser reads.

    The parser reads composed accents and counts characters. An editor counts code units in what was typed.
    """

    def __init__(self, typed: str, notes: tuple[Diagnostic, ...] = ()) -> None:
        self.notes = notes
        self._typed = re.split(r"\r\n|\r|\n", typed)

    @classmethod
    def saved(cls, path: Path) -> "Text":
        """Reads a file, or raises InputError. A pipe or a device is refused, since it might never end."""
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(Diagnostic("unreadable", "this is no ordinary file", Location(str(path))))
        data = files.read_bytes(path)
        notes: list[Diagnostic] = []
        plain = files.decode(data, str(path), None, notes)
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        typed = data.decode("utf-16" if wide else "utf-8-sig", "replace")
        return cls(typed if files.plain(typed) == plain else plain, tuple(notes))

    @cached_property
    def lines(self) -> list[str]:
        return list(map(files.plain, self._typed))

    @cached_property
    def plain(self) -> str:
        return "\n".join(self.lines)

    def place(self, line: int, column: int) -> int:
        """Returns the place in the whole plain text of a line and a column."""
        return sum(map(len, self.lines[:line])) + line + column

    def word(self, span: Span) -> str:
        return self.lines[span.line][span.start : span.end]

    def units(self, line: int, column: int, encoding: str) -> int:
        """Returns the editor's count of code units for a column of the plain text."""
        if line >= len(self._typed):
            return 0
        typed = self._typed[line]
        if typed != self.lines[line]:
            column = bisect_right(range(len(typed) + 1), column, key=lambda n: len(files.plain(typed[:n]))) - 1
        codec, size = _UNITS[encoding]
        return len(typed[:column].encode(codec, "surrogatepass")) // size

    def column(self, line: int, units: int, encoding: str) -> int:
        """Returns the column of the plain text for the editor's count of code units."""
        codec, size = _UNITS[encoding]
        before = self._typed[line].encode(codec, "replace")[: units * size]
        return len(files.plain(before.decode(codec, "ignore")))
