"""Listens to the reader as it looks names up, so that the editor and the commands agree on what each one means."""

from collections.abc import Iterable
from typing import NamedTuple

from lark import Token

from blocksim.base.diagnostics import Location
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.syntax import Node, tokens
from blocksim.station.conditions import Is


class Lookup(NamedTuple):
    """What the reader wanted of a word."""

    space: str
    nouns: tuple[str, ...]
    name: str
    """The full name that it found, which is empty if there is none."""


class Lookups(Names):
    """Names that keep a record of each look-up, and go on past any number of errors."""

    def __init__(self, declared: Names | None = None) -> None:
        super().__init__()
        self.incomplete = True
        self._made: dict[object, Lookup] = {}
        if declared:
            self.spaces, self.spelling = declared.spaces, declared.spelling

    def of_word(self, token: Token, scope: Scope) -> Lookup | None:
        """Returns what the reader wanted of a word, or None if it never looked that up."""
        return self._made.get(_key(token, scope))

    def fail(self, kind: str, message: str, at: Location, suggestion: str = "") -> None:
        """Drops the error. The editor has its errors from a reading of their own."""

    def find(self, space: str, token: Token, scope: Scope, nouns: Iterable[str] = (), owner: str = "") -> str:
        name = next(filter(self.spaces[space].__contains__, scope.meanings(token)), "")
        self._made[_key(token, scope)] = lookup = Lookup(space, tuple(nouns), name)
        return super().find(space, token, scope, lookup.nouns, owner)

    def atom(self, node: Node, scope: Scope, bare: bool = False) -> Is:
        """Reads an atom, and notes its part only then, since the state can decide which part is meant."""
        atom = self._read_atom(node, scope, bare)
        self._made[_key(tokens(node)[0], scope)] = Lookup("part", (), atom.part)
        return atom

    def state_meant(self, part: str, word: Token, scope: Scope) -> str:
        """Returns the state of the part that a word names, or "" if it names none."""
        return self._state(part, scope.meanings(word)[-1] if self.noun(part) == "token" else word)


def _key(token: Token, scope: Scope) -> object:
    return scope.source, scope.prefix, token.start_pos
