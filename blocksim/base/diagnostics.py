"""Errors and findings as data: a stable code, a place in a file, a cause and a suggestion."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from blocksim.base.messages import Message, changed, gettext, joined

Severity = Literal["error", "warning", "note"]

_EXCERPT = 100
"""How many characters of a line are shown."""
_MOST_ALIKE = 4
"""With more names that are equally likely, none is suggested."""
_MOST_COMPARED = 5000
_DIGITS = "0123456789"
MAX_ERRORS = 100


class Location(NamedTuple):
    """A place in a file."""

    file: str = ""
    line: int = 0
    """Lines and columns count from 1, and 0 means that they are not known."""
    column: int = 0
    width: int = 1
    """How many characters are meant."""
    text: str = ""
    """The whole line."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file

    @property
    def word(self) -> str:
        """The characters that are meant."""
        return self.text[self.column - 1 : self.column - 1 + self.width]


NOWHERE = Location()


@dataclass(frozen=True)
class Diagnostic:
    """Something wrong with, or worth knowing about, a file or the design in it."""

    kind: str
    """A code that programs can rely on, such as `unknown-name`."""
    message: str
    at: Location = NOWHERE
    suggestion: str = ""
    severity: Severity = "error"
    parts: tuple[str, ...] = ()
    """The names of the parts that it is about."""
    details: tuple[str, ...] = ()
    """Further lines that explain it."""

    def __str__(self) -> str:
        """Returns the diagnostic as a terminal shows it, with its line and a mark under the place.

        That can be translated if the `message` can. Otherwise all of it stays English, whatever its suggestion is.
        """
        at = self.at
        place = f"{at}:{at.column}" if at.column else str(at)
        headline = f"{self.severity}[{self.kind}]: " + self.message
        lines = [f"{place}: " + headline if place else headline]
        if at.text and at.column:
            start = max(0, at.column - _EXCERPT + 20)
            excerpt = at.text[start : start + _EXCERPT].replace("\t", " ")
            caret = " " * (at.column - 1 - start) + "^" * max(1, min(at.width, _EXCERPT))
            lines += [f"{at.line:5} | {excerpt}", changed(f"      | {caret} " + self.suggestion, str.rstrip)]
        elif self.suggestion:
            lines.append("      " + self.suggestion)
        lines += ["      " + detail for detail in self.details]
        text = changed(joined("\n", lines), printable)
        return text if isinstance(self.message, Message) else str(text)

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
    """Returns the text without characters that a terminal would take as commands."""
    if text.isprintable():
        return text
    return "".join(map(_printable_letter, text))


def _printable_letter(letter: str) -> str:
    if letter.isprintable() or letter == "\n":
        return letter
    return " " if letter.isspace() else "?"


def too_deep(at: Location = NOWHERE, suggestion: str = "") -> Diagnostic:
    """Returns the error that a user is shown in place of a RecursionError."""
    return Diagnostic("too-deep", "the station's track or conditions are chained too deeply to follow", at, suggestion)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Returns a suggestion that names the known word which was likely meant, or "" if there is none."""
    close = likely(word, known)
    return f"did you mean {close[0]}?" if 0 < len(close) <= _MOST_ALIKE else ""


def with_likely_word(refusal: str, word: str, known: Iterable[str]) -> str:
    """Returns a refusal, followed by what `did_you_mean` suggests, if anything. This can be translated."""
    close = likely(word, known)
    if 0 < len(close) <= _MOST_ALIKE:
        return refusal + "; " + gettext("did you mean {word}?", word=close[0])
    return refusal


def word_meant(text: str) -> str:
    """Returns the word that `did_you_mean` has put into a text, or "" if there is none."""
    found = re.search(r"did you mean ([\w.']+)\?", text)
    return found[1] if found else ""


def likely(word: str, known: Iterable[str]) -> list[str]:
    """Returns the known words that are fewest slips of the hand away, if that is few for their length."""
    word = str(word)  # It may be a token of the parser.
    names = sorted(set(known))
    typed = _bare(word)
    if same := [name for name in names if _bare(name) == typed]:
        return same[:1]
    if within := [name for name in names if name.endswith(("." + word, "/" + word))]:
        return within[:1]
    slips = {name: _slips(typed, _bare(name)) for name in names[:_MOST_COMPARED]}
    fewest = min((count for count in slips.values() if count), default=None)
    close = [name for name, count in slips.items() if count == fewest]
    # Letters are more often swapped or left out than replaced, and the first is seldom wrong.
    return sorted(close, key=lambda name: (sorted(_bare(name)) != sorted(typed), name[:1] != word[:1]))


def _bare(word: str) -> str:
    """Returns a word without what people often type otherwise: case, subscripts and underscores."""
    return unicodedata.normalize("NFKC", word).casefold().replace("_", "")


def _slips(typed: str, name: str) -> int:
    """Returns how many slips a word is from a name, or 0 if it is hardly meant for it.

    docs/benchmarks.md says how often that is right.
    """
    shared = len(os.path.commonprefix([typed, name]))
    dot = typed.rfind(".", 0, shared) + 1  # That both lie in one post makes them no more alike.
    typed, name = typed[dot:], name[dot:]
    shared -= dot
    short, long = sorted((len(typed), len(name)))
    if _within(typed, name, 1):
        # Short words are all one slip apart, so they need a further likeness.
        is_renumbered = shared > 0 and typed.rstrip(_DIGITS) == name.rstrip(_DIGITS)
        has_same_letters = set(typed) == set(name) and short > 1
        begins_alike = (shared > 0 and long == 4) or shared == short > 1
        return 1 if long > 4 or is_renumbered or has_same_letters or begins_alike else 0
    if shared > 0 and long >= 7 and _within(typed, name, 2) and (long > 7 or len(set(typed) ^ set(name)) < 3):
        return 2
    if long >= 15 and _within(typed, name, 3):
        return 3
    is_abbreviation = shared == len(typed) >= 4 and 2 * short >= long
    return 3 if is_abbreviation else 0


def _within(one: str, other: str, slips: int) -> bool:
    """Tells whether so many letters added, dropped, replaced or swapped make one word the other (Damerau 1964)."""
    if abs(len(one) - len(other)) > slips or not slips:
        return one == other
    shared = len(os.path.commonprefix([one, other]))
    one, other = one[shared:], other[shared:]
    rests = [(one[1:], other[1:]), (one[1:], other), (one, other[1:])]
    if one[:2] == other[1::-1]:  # Two letters are swapped.
        rests.append((one[2:], other[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)


def listed(words: Iterable[str], last: str = "and", most: int = 12) -> str:
    """Returns the words as a sentence lists them: "a, b and c", or with "or". Those beyond `most` are counted."""
    items = list(words)
    if len(items) > most:
        items[most:] = [gettext("{number} more", number=len(items) - most)]
    if len(items) < 2:
        return items[0] if items else ""
    first, final = joined(", ", items[:-1]), items[-1]
    if last == "or":
        return gettext("{first} or {last}", first=first, last=final)
    return gettext("{first} and {last}", first=first, last=final)


def tallied(words: Iterable[str]) -> str:
    """Returns how often each word occurs, as in "3 proved, 1 refuted"."""
    return ", ".join(f"{number:,} {word}" for word, number in sorted(Counter(words).items()))


def counted(number: int, noun: str) -> str:
    """Returns a number with its noun, as in "1 rule" or "1,200 rules"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """Returns a text in quotes, as the language writes it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") + '"'


def table_row(at: Location) -> str:
    """Returns the row of a table that an imported line came from, or "". The importer leaves it in a comment."""
    match = re.search(r"# ([^#]+, (?:row|line) \d+)\s*$", at.text)
    return match[1] if match else ""
