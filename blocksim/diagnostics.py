"""Errors and findings as data: a stable code, a place in a file, a cause and a suggestion."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]

_EXCERPT = 100


class Location(NamedTuple):
    """A place in a file. Line and column count from 1; 0 means that they are not known."""

    file: str = ""
    line: int = 0
    column: int = 0
    width: int = 1
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


NOWHERE = Location()


@dataclass(frozen=True)
class Diagnostic:
    """Something wrong with, or worth knowing about, a file or the design in it."""

    kind: str
    message: str
    at: Location = NOWHERE
    suggestion: str = ""
    severity: Severity = "error"
    parts: tuple[str, ...] = ()
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        at = self.at
        place = f"{at}:{at.column}" if at.column else str(at)
        lines = [f"{place + ': ' if place else ''}{self.severity}[{self.kind}]: {self.message}"]
        if at.text and at.column:
            start = max(0, at.column - _EXCERPT + 20)
            excerpt = at.text[start : start + _EXCERPT].replace("\t", " ")
            caret = " " * (at.column - 1 - start) + "^" * max(1, min(at.width, _EXCERPT))
            lines += [f"{at.line:5} | {excerpt}", f"      | {caret} {self.suggestion}".rstrip()]
        elif self.suggestion:
            lines.append(f"      {self.suggestion}")
        return "\n".join(printable(line) for line in [*lines, *(f"      {d}" for d in self.details)])

    def to_json(self) -> dict[str, object]:
        return {
            "kind": self.kind,
            "severity": self.severity,
            "parts": list(self.parts),
            "message": self.message,
            "suggestion": self.suggestion,
            "details": list(self.details),
            "file": self.at.file,
            "line": self.at.line,
            "column": self.at.column,
        }


class InputError(Exception):
    """A file cannot be read or written. `diagnostics` holds every cause that was found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def printable(text: str) -> str:
    """The text without characters that a terminal would take as commands."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "?" for c in text)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion that names the closest known word, or nothing."""
    names = sorted(known)
    close = [name for name in names if name.lower() == word.lower() or name.endswith("." + word)]
    if not close:
        likeness = difflib.SequenceMatcher(b=word)
        best = 0.49
        for name in names[:5000]:
            likeness.set_seq1(name)
            if likeness.quick_ratio() > best and likeness.ratio() > best:
                best, close = likeness.ratio(), [name]
    return f"did you mean {close[0]}?" if close else ""


def listed(words: Iterable[str], last: str = "and", most: int = 12) -> str:
    """Words as a sentence lists them: "a, b and c"."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[:most])} {last} {len(items) - most} more"
    return "".join(items) if len(items) < 2 else f"{', '.join(items[:-1])} {last} {items[-1]}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """A text as the language writes it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") + '"'


def table_row(at: Location) -> str:
    """The row of a table that an imported line came from. The importer leaves it in a comment."""
    match = re.search(r"# ([^#]+, (?:row|line) \d+)\s*$", at.text)
    return match[1] if match else ""
