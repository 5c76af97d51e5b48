"""Follows includes and places definitions, to give a flat list of statements, each with its scope."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lark import Token, Tree

from blocksim.base import files
from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Location, counted, did_you_mean
from blocksim.language.false_signs import false_signs
from blocksim.language.syntax import Node, Source, canonical, clause, subtrees, title_of, tokens
from blocksim.language.vocabulary import declared_names, declared_states, nested
from blocksim.station.spelling import Spelling

MAX_DEPTH = 20
MAX_STATEMENTS = 200_000
UNPLACED = "?"
_SUBSCRIPT = re.compile("[_₀-₉]")

Reader = Callable[[Path], str]


@dataclass(frozen=True, eq=False)
class Scope:
    """Where a statement stands: its file, the prefix of the names it declares, and its parameters.

    One that is `placed` is the body of a definition, so it was not written inside its `outer` scope.
    """

    source: Source
    prefix: str = ""
    outer: "Scope | None" = None
    arguments: dict[str, tuple[Token, "Scope"]] = field(default_factory=dict)
    placed: bool = False

    def full(self, token: str) -> str:
        return self.prefix + self.source.spelt(token)

    def meanings(self, name: str) -> list[str]:
        """The full names that a name may stand for, the nearest first."""
        name = self.source.spelt(name)
        head, dot, rest = name.partition(".")
        if head in self.arguments:
            argument, caller = self.arguments[head]
            return caller.meanings(argument + dot + rest)
        return [self.prefix + name, *(self.outer.meanings(name) if self.outer else ())]

    def written_meanings(self, name: str, own: bool = True) -> list[str]:
        """The same without the parameters of other definitions, which the writer of this one could not see."""
        name = self.source.spelt(name)
        head, dot, rest = name.partition(".")
        if own and head in self.arguments:
            argument, caller = self.arguments[head]
            return caller.written_meanings(argument + dot + rest)
        return [self.prefix + name, *(self.outer.written_meanings(name, own and not self.placed) if self.outer else ())]

    def is_parameter(self, word: str) -> bool:
        return self.source.spelt(word) in self.arguments

    def origin(self, token: Token) -> Location:
        """Where a name was typed: for a parameter, that is where the definition is placed."""
        if self.is_parameter(token):
            argument, caller = self.arguments[self.source.spelt(token)]
            return caller.origin(argument)
        return self.source.at(token)


@dataclass
class Statement:
    node: Node
    scope: Scope
    fittings: list["Statement"] = field(default_factory=list)

    @property
    def at(self) -> Location:
        return self.scope.source.at(self.node)


class Placement(NamedTuple):
    """A statement that calls a definition, and the scope that its body gets."""

    statement: Statement
    definition: Statement | None = None
    inner: Scope | None = None


class Outline:
    """`flaws` kept some of the text from being read. `errors` are errors of meaning."""

    def __init__(
        self, source: Source, encoding: str | None, notes: list[Diagnostic], read: Reader | None = None
    ) -> None:
        self._text_of = read or (lambda path: files.read_text(path, encoding, notes))
        self.flaws: list[Diagnostic] = []
        self.notes = notes
        self.errors: list[Diagnostic] = []
        self.files = [source.file]
        self.statements: list[Statement] = []
        self._seen = {Path(source.file).resolve()} if "\0" not in source.file else set()
        self.definitions: dict[tuple[str, str], Statement] = {}
        self.placements: list[Placement] = []
        self._size = 0
        self.sources: list[tuple[Source, Node]] = []
        written = self._read(source, 0)
        self.flaws += islice(false_signs(self.sources), MAX_ERRORS)
        self._learn_spelling()
        try:
            for statement in written:
                self._place(statement, ())
        except InputError:
            if not self.flaws:  # After a missing brace, a definition seems to contain the line that places it.
                raise

    def place_unused(self) -> None:
        """Places each definition that nothing places, under a name that nobody can write, to learn of its names."""
        for number, ((kind, _), definition) in enumerate(self.definitions.items()):
            if not any(placement.definition is definition for placement in self.placements):
                name, *parameters = tokens(clause(definition.node, "call"))
                call: Node = Tree("call", [Token("NAME", word) for word in (name, *[UNPLACED] * len(parameters))])
                node: Node = Tree("post" if kind == "post" else "place", [Token("NAME", f"{UNPLACED}{number}"), call])
                self._place(Statement(node, definition.scope), ())

    def _learn_spelling(self) -> None:
        if any(_SUBSCRIPT.search(source.text) for source, _ in self.sources):
            nodes = list(nested(node for _, tree in self.sources for node in subtrees(tree)))
            nodes.sort(key=lambda node: node.data.startswith("define"))  # A part goes before a parameter.
            names = Spelling(word for node in nodes for word in declared_names(node))
            states = Spelling(word for node in nodes for word in declared_states(node))
            for source, _ in self.sources:
                source.spelt, source.spelt_state = names, states

    def _read(self, source: Source, depth: int) -> list[Statement]:
        found = []
        scope = Scope(source)
        tree, flaws = source.parse_partly("station")
        self.sources.append((source, tree))
        self.flaws += flaws
        for node in subtrees(tree):
            if node.data == "include":
                found += self._include(Statement(node, scope), depth + 1) if len(self.flaws) < MAX_ERRORS else []
            elif node.data in ("define_post", "define_station"):
                name = tokens(clause(node, "call"))[0]
                key = (node.data.removeprefix("define_"), canonical(name))
                if key in self.definitions:
                    first = f"first defined at {self.definitions[key].at}"
                    self._fail("duplicate-name", f'"{name}" is defined twice', source.at(name), first)
                self.definitions[key] = Statement(node, scope)
            elif node.data != "title" or not depth:
                found.append(Statement(node, scope))
        return found

    def _include(self, statement: Statement, depth: int) -> list[Statement]:
        """A file is read once, however often it is included."""
        path = Path(statement.scope.source.file).parent / title_of(statement.node).replace("\\", "/")
        if depth > MAX_DEPTH:
            message = f"includes nest at most {MAX_DEPTH} deep"
            raise InputError(Diagnostic("too-deep", message, statement.at))
        try:
            text = self._text_of(path)
        except InputError as error:
            cause = error.diagnostics[0]
            message = f"cannot include {path}: {cause.message}"
            self.flaws.append(Diagnostic(cause.kind, message, statement.at, cause.suggestion))
            return []
        if path.resolve() in self._seen:
            return []
        self._seen.add(path.resolve())
        self.files.append(str(path))
        return self._read(Source(text, str(path)), depth)

    def _place(self, statement: Statement, within: tuple[Node, ...]) -> None:
        node, scope = statement.node, statement.scope
        if node.data in ("include", "define_post", "define_station") or (node.data == "title" and within):
            self._fail("misplaced", "this cannot stand inside a definition", statement.at, "move it outside")
        elif node.data == "place":
            if not (found := self._definition("station", statement)):
                return
            body, inner = found
            if any(body is outer for outer in within) or len(within) >= MAX_DEPTH:
                message = f"a station cannot contain itself, nor nest more than {MAX_DEPTH} deep"
                raise InputError(Diagnostic("too-deep", message, statement.at))
            for child in subtrees(body):
                self._place(Statement(child, inner), (*within, body))
        else:
            if node.data == "post":
                own = Scope(scope.source, scope.full(tokens(node)[0]) + ".", scope)
                if clause(node, "call") and (found := self._definition("post", statement)):
                    statement.fittings += [Statement(child, found[1]) for child in subtrees(found[0])]
                statement.fittings += [Statement(child, own) for child in subtrees(clause(node, "post_body"))]
            self.statements.append(statement)
        self._size += 1 + len(statement.fittings)
        if self._size > MAX_STATEMENTS:
            message = f"a station has at most {MAX_STATEMENTS:,} statements, with all definitions placed"
            raise InputError(Diagnostic("too-large", message, statement.at))

    def _definition(self, kind: str, statement: Statement) -> tuple[Node, Scope] | None:
        scope = statement.scope
        name, *arguments = tokens(clause(statement.node, "call"))
        definition = self.definitions.get((kind, canonical(name)))
        self.placements.append(Placement(statement, definition))
        if not definition:
            hint = did_you_mean(name, (scope.source.spelt(known) for sort, known in self.definitions if sort == kind))
            self._fail("unknown-name", f'no {kind} "{name}" is defined', scope.source.at(name), hint)
            return None
        parameters = tokens(clause(definition.node, "call"))[1:]
        if len(parameters) != len(arguments):
            message = f"{name} takes {counted(len(parameters), 'name')}, not {len(arguments)}"
            self._fail("wrong-arguments", message, scope.source.at(name), f"{name}({', '.join(parameters)})")
            return None
        bound = {scope.source.spelt(p): (argument, scope) for p, argument in zip(parameters, arguments, strict=True)}
        prefix = scope.full(tokens(statement.node)[0]) + "."
        inner = Scope(definition.scope.source, prefix, scope, bound, placed=True)
        self.placements[-1] = Placement(statement, definition, inner)
        return subtrees(definition.node)[-1], inner

    def _fail(self, kind: str, message: str, at: Location, suggestion: str) -> None:
        self.errors.append(Diagnostic(kind, message, at, suggestion))
