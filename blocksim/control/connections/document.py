"""A TOML file in which each value knows its place. `tomllib` reads the values, and tells no lines."""

import re
import tomllib
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location

MAX_BYTES = 1_000_000
MAX_COLUMNS = 2000

Keys = tuple[str | int, ...]
"""The keys, and the positions in lists, that lead to a value."""

_TOKEN = re.compile(
    r'''\#[^\n]* | """(?:\\.|[^\\])*?"{3,5} | \'\'\'.*?'{3,5} | "(?:\\.|[^"\\])*" | '[^']*' '''
    r"""| [][{}=,.\n] | [^][{}=,.\s\#"']+""",
    re.VERBOSE | re.DOTALL,
)
_SYNTAX_ERROR = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_TWICE = ("Cannot overwrite", "Cannot declare", "Duplicate", "Cannot mutate", "Cannot redefine")
"""How the messages of `tomllib` begin when a key is given twice. Its errors have no codes."""


@dataclass(frozen=True)
class Entry:
    """A value of the file, with the place of its key."""

    keys: Keys
    value: Any
    places: dict[Keys, Location]

    @property
    def key(self) -> str:
        return next((key for key in reversed(self.keys) if isinstance(key, str)), "")

    @property
    def at(self) -> Location:
        keys = self.keys
        while keys not in self.places:
            keys = keys[:-1]
        return self.places[keys]

    def get(self, key: str) -> "Entry | None":
        """Returns the entry under a key, if this is a table that has one."""
        if isinstance(self.value, dict) and key in self.value:
            return Entry((*self.keys, key), self.value[key], self.places)
        return None

    def __iter__(self) -> Iterator["Entry"]:
        """Yields the entries of a table or a list."""
        if isinstance(self.value, dict | list):
            for key, value in self.value.items() if isinstance(self.value, dict) else enumerate(self.value):
                yield Entry((*self.keys, key), value, self.places)


def read_document(path: Path, encoding: str | None = None, notes: list[Diagnostic] | None = None) -> Entry:
    """Returns the whole of a file as one table."""
    return parse_document(files.decode(files.read_bytes(path, MAX_BYTES), str(path), encoding, notes), str(path))


def parse_document(text: str, file: str) -> Entry:
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if len(line) > MAX_COLUMNS:
            message = f"this line is longer than {MAX_COLUMNS:,} characters"
            raise InputError(Diagnostic("too-large", message, Location(file, number)))
    try:
        return Entry((), tomllib.loads(text), _Places(text, file).find())
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), lines, file)) from None
    except RecursionError:
        raise InputError(Diagnostic("too-deep", "lists or tables are nested too deeply", Location(file, 1))) from None


def _explained(error: str, lines: list[str], file: str) -> Diagnostic:
    """Returns an error of `tomllib` with its place, and with the slip that is likely behind it."""
    found = _SYNTAX_ERROR.fullmatch(error)
    cause = found[1] if found else error
    number, column = (int(found[2]), int(found[3])) if found and found[2] else (len(lines), len(lines[-1]) + 1)
    line = lines[number - 1]
    if cause.startswith(_TWICE):
        at = Location(file, number, len(line) - len(line.lstrip()) + 1, len(line.split("=")[0].strip()), line)
        return Diagnostic("part-twice", "this is given twice", at, "keep one of the two")
    code = line.split("#")[0]
    hints = (
        (re.search("[“”„‘’]", code), 'type plain quotes, as in "7"'),
        (re.search(r"[^\S \t]", code), "this line has a space that is no plain one; type it again"),
        (re.search(r"=\s*(True|False|TRUE|FALSE)\b", code), "write true and false in small letters"),
        (re.search(r"=\s*\d+,\d+\s*$", code), "write a decimal point, as in 0.5"),
        (re.search(r"=\s*[\d.]+\s*m?s\b", code), "write seconds as a plain number, as in 0.5"),
        (cause == "Invalid value" or re.search(r"=\s*\d+[^\d\s.,}]", code), 'put text in quotes, as in "A0"'),
        (re.match(r"\s*\[?[\w. ]*[^\x00-\x7f]", code), "put a name with such letters in quotes"),
    )
    hint = next((hint for applies, hint in hints if applies), "")
    message = f"this is not TOML: {cause[:1].lower()}{cause[1:]}"
    return Diagnostic("syntax", message, Location(file, number, column, 1, line), hint)


class _Places:
    """Finds the place of each key in a text that is known to be good TOML."""

    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._lines = text.split("\n")
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self._tokens = [token for token in _TOKEN.finditer(text + "\n") if not token[0].startswith("#")]
        self._tokens.reverse()
        self._places: dict[Keys, Location] = {(): Location(file, 1)}

    def find(self) -> dict[Keys, Location]:
        table: Keys = ()
        while self._tokens:
            if self._peek() == "[":
                self._skip("[")
                table = self._key(())
            elif self._peek() != "\n":
                self._pair(table)
            self._skip("]", "\n")
        return self._places

    def _peek(self) -> str:
        return self._tokens[-1][0] if self._tokens else ""

    def _skip(self, *marks: str) -> None:
        while self._peek() in marks:
            self._tokens.pop()

    def _note(self, keys: Keys, token: re.Match[str]) -> None:
        number = bisect_right(self._line_starts, token.start())
        column = token.start() - self._line_starts[number - 1] + 1
        self._places.setdefault(keys, Location(self._file, number, column, len(token[0]), self._lines[number - 1]))

    def _key(self, keys: Keys) -> Keys:
        while self._peek() not in ("=", "]"):
            token = self._tokens.pop()
            keys = (*keys, tomllib.loads(f"key = {token[0]}")["key"] if token[0][0] in "\"'" else token[0])
            self._note(keys, token)
            self._skip(".")
        return keys

    def _pair(self, table: Keys) -> None:
        keys = self._key(table)
        self._skip("=")
        self._value(keys)

    def _value(self, keys: Keys) -> None:
        closing = {"[": "]", "{": "}"}.get(self._peek())
        if not closing:
            while self._peek() not in (",", "]", "}", "\n"):
                self._tokens.pop()
            return
        self._tokens.pop()
        self._skip("\n")
        position = 0
        while self._peek() != closing:
            if closing == "}":
                self._pair(keys)
            else:
                self._note((*keys, position), self._tokens[-1])
                self._value((*keys, position))
            position += 1
            self._skip(",", "\n")
        self._tokens.pop()
