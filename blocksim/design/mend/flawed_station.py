"""The station that is to be mended: its text, its machine, and which statement says what."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TypeVar

from blocksim.base.diagnostics import Location
from blocksim.design.signs.deriving import derive
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.reader import parse_station
from blocksim.language.rewriting import end_of, spelt_in
from blocksim.language.syntax import Source, canonical, tokens
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, atoms
from blocksim.station.design import Station

S = TypeVar("S", bound=Stated)
Reader = Callable[[str], Station]
_REST = re.compile(r"[^\n;#}]*")


def read_and_wire(text: str) -> Station:
    station = parse_station(text)
    return derive(station).station if station.unwired else station


class Original:
    def __init__(self, text: str, required: frozenset[str], read: Reader) -> None:
        self.text, self._required, self._read = text, required, read
        self.machine = self.compile(text)
        self.station = self.machine.station

    def compile(self, text: str) -> Machine:
        station = self._read(text)
        return compile_station(station, required=station.required | self._required)

    @cached_property
    def statements(self) -> list[Statement]:
        """Those outside posts. One in a definition is there for each time that it is placed."""
        return Outline(Source(self.text, "<text>"), None, []).statements

    @cached_property
    def posts(self) -> dict[str, Statement]:
        return {s.scope.full(tokens(s.node)[0]): s for s in self.statements if s.node.data == "post"}

    def every(self, *kinds: str) -> Iterator[Statement]:
        return (inner for s in self.statements for inner in (s, *s.fittings) if inner.node.data in kinds)

    def declaring(self, name: str, *kinds: str) -> Statement | None:
        return next((s for s in self.every(*kinds) if name == s.scope.full(tokens(s.node)[0])), None)

    @cached_property
    def locks(self) -> list[tuple[Lock, Statement]]:
        found = list(paired(self.station.locks, (s for s in self.statements if s.node.data == "lock")))
        for post in self.station.posts:
            found += paired(post.locks, (s for s in self.posts[post.name].fittings if s.node.data == "lock"))
        return found

    def end(self, statement: Statement) -> int:
        """Where a statement ends. A sign may do so with the brace of an arm, or go on after it."""
        text, end = self.text, end_of(self.text, statement.node)
        start = text.rfind("\n", 0, end) + 1
        if statement.node.data == "signs":
            start = max(start, min(word.start_pos or 0 for word in statement.node.scan_values(bool)))
            while text.count("{", start, end) > text.count("}", start, end):
                rest = _REST.match(text, text.index("}", end) + 1)
                assert rest
                end = rest.start() + len(rest[0].rstrip())
        return end

    def last_in(self, post: str, *kinds: str) -> Statement | None:
        """The last statement of these kinds in a post, or else its last of any."""
        fittings = self.posts[post].fittings
        return next(reversed([s for s in fittings if s.node.data in kinds] or fittings), None)

    def is_shared(self, statement: Statement) -> bool:
        """Whether it stands in a definition that is placed more than once."""
        return sum(other.node is statement.node for other in self.every(str(statement.node.data))) > 1

    def spelt(self, scope: Scope, full: str) -> str:
        words = full.split(".")
        tails = ["", *("." + ".".join(words[index:]) for index in range(1, len(words)))]
        parameters = [name + tail for outer in _outwards(scope) for name in outer.arguments for tail in tails]
        return spelt_in(scope, full, parameters)

    def can_say(self, statement: Statement, conditions: Iterable[Condition | None]) -> bool:
        """Whether the names mean the same beside a statement, and something of its own wherever it is placed."""
        scope, names = statement.scope, {atom.part for c in conditions if c for atom in atoms(c)}
        meanings = {name: scope.meanings(self.spelt(scope, name)) for name in names}
        if any(next((m for m in own if m in self.station.named), "") != name for name, own in meanings.items()):
            return False
        return not self.is_shared(statement) or all(self.spelt(scope, name) != name for name in names)

    def fresh(self, stem: str) -> str:
        """A name that the text does not use."""
        text = canonical(self.text)
        return next(name for n in range(1, len(text) + 2) if canonical(name := f"{stem}{n}") not in text)


def _outwards(scope: Scope | None) -> Iterator[Scope]:
    while scope:
        yield scope
        scope = scope.outer


def paired(stated: Iterable[S], statements: Iterable[Statement]) -> Iterator[tuple[S, Statement]]:
    """Each thing with the statement that it was read from. Placings of one statement keep their order."""
    waiting: dict[Location, list[Statement]] = defaultdict(list)
    for statement in statements:
        waiting[statement.at._replace(file="")].append(statement)
    for item in stated:
        if found := waiting[item.at._replace(file="")]:
            yield item, found.pop(0)
