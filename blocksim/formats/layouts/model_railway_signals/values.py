"""Reads the values of a .sig file. Places on its canvas are complex numbers, so that a product turns a shape."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.layouts.plan import Spot

MAX_ENTRIES = 100
MAX_FIGURE = 1_000_000


class SigValue(NamedTuple):
    """A part of the file, which refuses to be read as what it is not. What is missing has the program's default."""

    raw: Any
    at: Location
    key: str = ""

    def wrong(self, wanted: str) -> InputError:
        """Returns the error for this value not being what is wanted."""
        found = "missing" if self.raw is None else ascii(self.raw)[:40]
        message = f"{self.at.text}: {self.key or 'it'} should be {wanted}, but is {found}"
        return InputError(Diagnostic("wrong-value", message, Location(self.at.file), "save it anew from its program"))

    def of(self, key: str) -> "SigValue":
        """Returns the value under a key of this object."""
        if not isinstance(self.raw, dict | None):
            raise self.wrong("an object")
        return SigValue((self.raw or {}).get(key), self.at, key)

    def entries(self) -> list["SigValue"]:
        if not isinstance(self.raw, list | None) or len(self.raw or ()) > MAX_ENTRIES:
            raise self.wrong(f"a list of at most {MAX_ENTRIES} entries")
        return [SigValue(raw, self.at, f"{self.key}[{index}]") for index, raw in enumerate(self.raw or ())]

    def entry(self, index: int) -> "SigValue":
        """Returns an entry of this list. One beyond its end counts as missing."""
        entries = self.entries()
        return entries[index] if index < len(entries) else SigValue(None, self.at, f"{self.key}[{index}]")

    def flag(self, default: bool = False) -> bool:
        if self.raw not in (None, False, True):
            raise self.wrong("true or false")
        return default if self.raw is None else bool(self.raw)

    def number(self, default: int = 0) -> int:
        if self.raw is not None and (type(self.raw) not in (int, float) or not 0 <= self.raw <= MAX_FIGURE):
            raise self.wrong(f"a number from 0 to {MAX_FIGURE:,}")
        if self.raw and self.raw % 1:
            raise self.wrong("a whole number")
        return default if self.raw is None else int(self.raw)

    def choice(self, allowed: Iterable[int], default: int) -> int:
        if (number := self.number(default)) not in allowed:
            raise self.wrong(listed(map(str, allowed), "or"))
        return number

    def numbers(self) -> list[int]:
        """Returns the numbers of a list. Older versions have one number for a list, or fill the list with noughts."""
        values = self.entries() if isinstance(self.raw, list) else [self]
        return [value.number() for value in values if value.number()]

    def text(self) -> str:
        if not isinstance(self.raw, str | int | None):
            raise self.wrong("text")
        return str(self.raw or "").strip()[:100]

    def place(self, prefix: str = "pos") -> complex:
        x, y = self.of(f"{prefix}x"), self.of(f"{prefix}y")
        for figure in (x, y):
            if type(figure.raw) not in (int, float) or not abs(figure.raw) <= MAX_FIGURE:
                raise figure.wrong(f"a number within {MAX_FIGURE:,} of 0")
        return complex(x.raw, y.raw)

    def heading(self) -> complex:
        """Returns the direction that an object faces, as a complex number of length 1."""
        return (1, 1j, -1, -1j)[self.of("orientation").choice((0, 90, 180, 270), 0) // 90]


def number_in(name: str) -> int:
    """Returns the number of the object in this file that a name stands for, or 0 for one elsewhere, like `box2-7`."""
    return int(name) if name.isascii() and name.isdigit() else 0


def spot_of(place: complex) -> Spot:
    return place.real, place.imag
