"""One name has several spellings: `m1`, `m_1`, `m_{1}` and `m₁`. A station keeps the one that was declared."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any, TypeVar

V = TypeVar("V")

_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SUBSCRIPT = re.compile(r"_\{(\w+)\}|(?<=[^\W\d_])_(?=\d)|(?<=\b[^\W\d_])_(?=[^\W_])")
_PROSE = ("title", "message")


def canonical(name: str) -> str:
    """What all spellings of a name share. It serves to compare names, or sentences with names, never to show them."""
    name = str(name)  # Tokens are slow to compare.
    return name if name.isascii() and "_" not in name else _canonical(name)


@lru_cache(maxsize=65536)
def _canonical(name: str) -> str:
    name = name.translate(_DIGITS)
    while (plainer := _SUBSCRIPT.sub(lambda match: match[1] or "", name)) != name:
        name = plainer
    return name


def as_typed(name: str) -> str:
    """How a declared name is shown. LaTeX's braces are typesetting, and no part of it."""
    return canonical(name) if "{" in name else str(name)


def as_known(name: str, known: Iterable[str]) -> str:
    """The known spelling of a name, a step or the name of a rule; itself if there is none."""
    plain = canonical(name)
    alike = [other for other in known if canonical(other) == plain]
    return name if name in alike or not alike else alike[0]


def plainly_keyed(named: Mapping[str, V]) -> dict[str, V]:
    """For JSON, whose keys programs rely on. A key that would fall together with another stays as it is."""
    plain = {canonical(name): value for name, value in named.items()}
    return plain if len(plain) == len(named) else dict(named)


class ByName(dict[str, str]):
    """Lists its names as they were declared, and finds them in any spelling."""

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
        if (typed := list(map(as_typed, names))) != list(map(canonical, typed)):
            for word in (word for name in typed for word in name.split(".")):
                self._known.setdefault(canonical(word), word)

    @classmethod
    def of_whole(cls, names: Iterable[str]) -> "Spelling":
        """For a station that is built already: derived parts may spell a word otherwise than declared ones do."""
        spelling = cls(whole := list(names))
        if spelling._known:
            spelling._known.update((canonical(name), name) for name in whole)
        return spelling

    def further(self, name: str) -> str:
        """How a name will be spelt once a further line of the station declares it."""
        return ".".join(self._known.get(canonical(word), word) for word in as_typed(name).split("."))

    def __call__(self, name: str) -> str:
        plain, known = canonical(name), self._known
        return known.get(plain) or ".".join(known.get(word, word) for word in plain.split(".")) if known else plain


def alike(one: object, other: object) -> bool:
    """Whether two things that a station states differ at most in the spelling of names."""
    if isinstance(one, str) and isinstance(other, str):
        return one == other or canonical(one) == canonical(other)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return one == other or (len(one) == len(other) and all(map(alike, one, other)))
    if not is_dataclass(one) or type(one) is not type(other):
        return one == other
    pairs = ((f.name, getattr(one, f.name), getattr(other, f.name)) for f in fields(one) if f.compare)
    return all(a == b if name in _PROSE else alike(a, b) for name, a, b in pairs)
