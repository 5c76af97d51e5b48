"""One name has several spellings: `m1`, `m_1`, `m_{1}` and `m₁`. A station keeps the one that was declared."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any, TypeVar

V = TypeVar("V")

_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
# The marks of a subscript: `_{1}`; `_` between a letter and a digit; `_` after a word of one letter.
_SUBSCRIPT = re.compile(r"_\{(\w+)\}|(?<=[^\W\d_])_(?=\d)|(?<=\b[^\W\d_])_(?=[^\W_])")
_PROSE = ("title", "message")
"""The fields that hold free text, in which every letter counts."""


def canonical(name: str) -> str:
    """Returns what all spellings of a name share.

    It serves to compare names, or sentences with names, and never to show them.
    """
    name = str(name)  # Tokens are slow to compare.
    return name if name.isascii() and "_" not in name else _canonical(name)


@lru_cache(maxsize=65536)
def _canonical(name: str) -> str:
    name = name.translate(_DIGITS)
    while (plainer := _SUBSCRIPT.sub(lambda match: match[1] or "", name)) != name:
        name = plainer
    return name


def as_typed(name: str) -> str:
    """Returns a declared name as it is shown. LaTeX's braces are typesetting, and no part of it."""
    return canonical(name) if "{" in name else str(name)


def as_known(name: str, known: Iterable[str]) -> str:
    """Returns the known spelling of a name, a step or the name of a rule. Without one, it is returned as it is."""
    plain = canonical(name)
    spellings = [other for other in known if canonical(other) == plain]
    return name if name in spellings or not spellings else spellings[0]


def plainly_keyed(named: Mapping[str, V]) -> dict[str, V]:
    """Returns the mapping with plain spellings as keys, for JSON, whose keys programs rely on.

    If two keys would then fall together, all stay as they are.
    """
    plain = {canonical(name): value for name, value in named.items()}
    return plain if len(plain) == len(named) else dict(named)


class ByName(dict[str, str]):
    """A dictionary that lists its names as they were declared, and finds them in any spelling."""

    def __missing__(self, name: str) -> str:
        if name not in self:
            raise KeyError(name)
        return self[as_known(name, self)]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and super().__contains__(as_known(name, self))

    def get(self, name: str, default: Any = None, /) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def __eq__(self, other: object) -> bool:
        return isinstance(other, dict) and len(self) == len(other) and all(alike(self.get(k), other[k]) for k in other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class Spelling:
    """The spelling of each name of a station, where that is not the plain one. The first that is given counts."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._known: dict[str, str] = {}
        typed = [as_typed(name) for name in names]
        if any(name != canonical(name) for name in typed):
            for name in typed:
                for word in name.split("."):
                    self._known.setdefault(canonical(word), word)

    @classmethod
    def of_whole(cls, names: Iterable[str]) -> "Spelling":
        """Returns the spelling of a station that is built already.

        Derived parts may spell a word otherwise than declared ones do, so each whole name is kept too.
        """
        whole = list(names)
        spelling = cls(whole)
        if spelling._known:
            spelling._known.update((canonical(name), name) for name in whole)
        return spelling

    def further(self, name: str) -> str:
        """Returns how a name will be spelt once a further line of the station declares it."""
        return ".".join(self._known.get(canonical(word), word) for word in as_typed(name).split("."))

    def __call__(self, name: str) -> str:
        """Returns a name as the station spells it."""
        plain = canonical(name)
        if not self._known:
            return plain
        return self._known.get(plain) or ".".join(self._known.get(word, word) for word in plain.split("."))


def alike(one: object, other: object) -> bool:
    """Tells whether two things that a station states differ at most in the spelling of names."""
    if isinstance(one, str) and isinstance(other, str):
        return one == other or canonical(one) == canonical(other)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return one == other or (len(one) == len(other) and all(map(alike, one, other)))
    if not is_dataclass(one) or type(one) is not type(other):
        return one == other
    pairs = ((f.name, getattr(one, f.name), getattr(other, f.name)) for f in fields(one) if f.compare)
    return all(a == b if name in _PROSE else alike(a, b) for name, a, b in pairs)
