"""The station that is to be mended: its text, its machine, and which statement says what."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import count
from typing import TypeVar

from lark import Token

from blocksim.base.diagnostics import Location
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import Edit, end_of, last_token, spelt_in
from blocksim.language.syntax import Node, Source, canonical, tokens
from blocksim.language.writer import Writer
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.signs.deriving import derive
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, atoms
from blocksim.station.design import Station

S = TypeVar("S", bound=Stated)
Reader = Callable[[str], Station]
_REST_OF_STATEMENT = re.compile(r"[^\n;#}]*")


def read_and_wire(text: str) -> Station:
    """Returns the station of a text, with signs derived for the posts that have only formulas."""
    station = parse_station(text)
    return derive(station).station if station.unwired else station


class FlawedStation:
    """The text of a station as the user gave it. It is held to the `required` hazards besides its own."""

    def __init__(self, text: str, required: frozenset[str], read: Reader) -> None:
        self.text, self._required, self._read = text, required, read
        self.machine = self.compile(text)
        self.station = self.machine.station

    def compile(self, text: str) -> Machine:
        """Returns the machine for this text or a changed one."""
        station = self._read(text)
        return compile_station(station, required=station.required | self._required)

    def changed_to(self, text: str) -> "FlawedStation":
        """Returns the station of a changed text, held to the same hazards."""
        return FlawedStation(text, self._required, self._read)

    # Finding statements.

    @cached_property
    def statements(self) -> list[Statement]:
        """Returns the statements outside posts. One in a definition is there once for each time that it is placed."""
        return Outline(Source(self.text, "<text>"), None, []).statements

    @cached_property
    def posts(self) -> dict[str, Statement]:
        """Returns the statement of each post, by the post's full name."""
        return {_declared_name(statement): statement for statement in self.statements if statement.node.data == "post"}

    @cached_property
    def locks(self) -> list[tuple[Lock, Statement]]:
        """Returns each lock with its statement."""
        found = list(paired(self.station.locks, _of_kind(self.statements, "lock")))
        for post in self.station.posts:
            found += paired(post.locks, _of_kind(self.posts[post.name].fittings, "lock"))
        return found

    def every(self, kind: str) -> list[Statement]:
        """Returns the statements of a kind, as the grammar names it, inside posts and outside."""
        return _of_kind((inner for outer in self.statements for inner in (outer, *outer.fittings)), kind)

    def declaring(self, name: str, kind: str) -> Statement | None:
        """Returns the statement of a kind that declares a part."""
        return next((statement for statement in self.every(kind) if _declared_name(statement) == name), None)

    def last_in(self, post: str, *kinds: str) -> Statement | None:
        """Returns the last statement of these kinds in a post, or else its last of any."""
        fittings = self.posts[post].fittings
        return next(reversed(_of_kind(fittings, *kinds) or fittings), None)

    def after_last(self, kind: str) -> int:
        """Returns the end of the last statement of a kind at the top of the text, or else the end of the text."""
        alike = [own for own in self.statements if own.node.data == kind and not own.scope.prefix]
        return self.end(alike[-1]) if alike else len(self.text.rstrip())

    def end(self, statement: Statement) -> int:
        """Returns where a statement ends. A sign may do so with the brace of an arm, or go on after it."""
        text, end = self.text, end_of(self.text, statement.node)
        if statement.node.data == "signs":
            start = max(text.rfind("\n", 0, end) + 1, span_of(statement.node)[0])
            while text.count("{", start, end) > text.count("}", start, end):
                rest = _REST_OF_STATEMENT.match(text, text.index("}", end) + 1)
                assert rest
                end = rest.start() + len(rest[0].rstrip())
        return end

    # Saying something beside a statement.

    def spelt(self, scope: Scope, full: str) -> str:
        """Returns how a name is best written in a scope: by a parameter of its definition, or else briefly."""
        words = full.split(".")
        tails = ["", *("." + ".".join(words[index:]) for index in range(1, len(words)))]
        parameters = [name for outer in _outwards(scope) for name in outer.arguments]
        return spelt_in(scope, full, [name + tail for name in parameters for tail in tails])

    def writer_beside(self, statement: Statement) -> Writer:
        """Returns a writer that spells names as they are best written beside a statement."""
        return Writer(name=partial(self.spelt, statement.scope))

    def can_say(self, statement: Statement, conditions: Iterable[Condition | None]) -> bool:
        """Returns whether the conditions can be written beside a statement.

        Each name must mean the same there. In a definition that is placed several times, it must also mean something of
        each placing's own.
        """
        scope = statement.scope
        names = {atom.part for condition in conditions if condition for atom in atoms(condition)}
        for name in names:
            meanings = (meaning for meaning in scope.meanings(self.spelt(scope, name)) if meaning in self.station.named)
            if next(meanings, "") != name:
                return False
        placings = [other for other in self.every(str(statement.node.data)) if other.node is statement.node]
        return len(placings) < 2 or all(self.spelt(scope, name) != name for name in names)

    def fresh(self, stem: str) -> str:
        """Returns the stem with the first number that makes a name which the text does not use."""
        text = canonical(self.text)
        return next(f"{stem}{number}" for number in count(1) if canonical(f"{stem}{number}") not in text)


def paired(stated: Iterable[S], statements: Iterable[Statement]) -> Iterator[tuple[S, Statement]]:
    """Yields each thing with the statement that it was read from. Placings of one statement keep their order."""
    waiting: dict[Location, list[Statement]] = defaultdict(list)
    for statement in statements:
        waiting[statement.at._replace(file="")].append(statement)
    for item in stated:
        if found := waiting[item.at._replace(file="")]:
            yield item, found.pop(0)


def first_token(node: Node) -> Token:
    """Returns the first word of a node. Keywords and brackets that the parser leaves out may still stand before it."""
    return min(node.scan_values(lambda token: isinstance(token, Token)), key=lambda token: token.start_pos or 0)


def span_of(node: Node) -> tuple[int, int]:
    """Returns where the first word of a node begins, and where its last word ends."""
    return first_token(node).start_pos or 0, last_token(node).end_pos or 0


def replacing(token: Token, text: str) -> Edit:
    """Returns the edit that puts a text in the place of a word."""
    return Edit(token.start_pos or 0, token.end_pos or 0, text)


def inserting(offset: int, text: str) -> Edit:
    """Returns the edit that puts a text in at an offset."""
    return Edit(offset, offset, text)


def _of_kind(statements: Iterable[Statement], *kinds: str) -> list[Statement]:
    return [statement for statement in statements if statement.node.data in kinds]


def _declared_name(statement: Statement) -> str:
    return statement.scope.full(tokens(statement.node)[0])


def _outwards(scope: Scope | None) -> Iterator[Scope]:
    while scope:
        yield scope
        scope = scope.outer
