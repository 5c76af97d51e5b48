"""The values of a .sig file. Places on its canvas are complex numbers, so that a product turns a shape."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.layouts.plan import Spot

MAX_ENTRIES = 100
MAX_FIGURE = 1_000_000


class Value(NamedTuple):
    """A part of the file, which refuses to be read as what it is not. What is missing has the program's default."""

    raw: Any
    at: Location
    key: str = ""

    def wrong(self, wanted: str) -> InputError:
        found = "missing" if self.raw is None else ascii(self.raw)[:40]
        message = f"{self.at.text}: {self.key or 'it'} should be {wanted}, but is {found}"
        return InputError(Diagnostic("wrong-value", message, Location(self.at.file), "save it anew from its program"))

    def of(self, key: str) -> "Value":
        if not isinstance(self.raw, dict | None):
            raise self.wrong("an object")
        return Value((self.raw or {}).get(key), self.at, key)

    def entries(self) -> list["Value"]:
        if not isinstance(self.raw, list | None) or len(self.raw or ()) > MAX_ENTRIES:
            raise self.wrong(f"a list of at most {MAX_ENTRIES} entries")
        return [Value(raw, self.at, f"{self.key}[{index}]") for index, raw in enumerate(self.raw or ())]

    def entry(self, index: int) -> "Value":
        entries = self.entries()
        return entries[index] if index < len(entries) else Value(None, self.at, f"{self.key}[{index}]")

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
        """Older versions have one number for a list, or fill the list with noughts."""
        values = self.entries() if isinstance(self.raw, list) else [self]
        return [number for value in values if (number := value.number())]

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
        return (1, 1j, -1, -1j)[self.of("orientation").choice((0, 90, 180, 270), 0) // 90]


def number_in(name: str) -> int:
    """Objects of this file are named by a number, and those of other nodes as in `box2-7`, for which this is 0."""
    return int(name) if name.isascii() and name.isdigit() else 0


def spot_of(place: complex) -> Spot:
    return place.real, place.imag
