"""Follows includes and places definitions, to give a flat list of statements, each with its scope."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lark import Token, Tree

from blocksim.base import files
from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Location, counted, did_you_mean, listed
from blocksim.language.false_signs import false_signs
from blocksim.language.field_definitions import standard_fields, written_out
from blocksim.language.syntax import Node, Source, canonical, clause, subtrees, title_of, tokens
from blocksim.language.vocabulary import declared_names, declared_states, nested
from blocksim.station.spelling import Spelling

MAX_DEPTH = 20
MAX_STATEMENTS = 200_000
MAX_PLACED_WORDS = 4_000_000
"""As many words as the largest file can hold. A few nested definitions could otherwise fill any memory."""
UNPLACED = "?"
"""Leads the name under which an unused definition is placed, and stands for its arguments. Nobody can write it."""

Reader = Callable[[Path], str]
"""Gives the text of an included file."""


@dataclass(frozen=True, eq=False)
class Scope:
    """Where a statement stands, which decides what the names in it mean."""

    source: Source
    prefix: str = ""
    """What leads the full names that are declared here: `Aheim.A.` in post A of the placed station Aheim."""
    outer: "Scope | None" = None
    """Where a name is looked for that is not declared here."""
    arguments: dict[str, tuple[Token, "Scope"]] = field(default_factory=dict)
    """For each parameter, the name that was given for it and the scope in which that was written."""
    placed: bool = False
    """Whether this is the body of a definition, and so was not written inside the outer scope."""

    @property
    def holder(self) -> str:
        """The full name of the post or placed station that this scope is the inside of, or nothing."""
        return self.prefix.removesuffix(".")

    def full(self, token: str) -> str:
        """Returns the full name of something that is declared here."""
        return self.prefix + self.source.spelt(token)

    def meanings(self, name: str) -> list[str]:
        """Returns the full names that a name may stand for, the nearest first."""
        name = self.source.spelt(name)
        head, dot, rest = name.partition(".")
        if head in self.arguments:
            argument, caller = self.arguments[head]
            return caller.meanings(argument + dot + rest)
        return [self.prefix + name, *(self.outer.meanings(name) if self.outer else ())]

    def written_meanings(self, name: str, own: bool = True) -> list[str]:
        """Returns the meanings without the parameters of other definitions, which the writer of this one cannot see.

        `own` says whether this scope still belongs to the definition in which the name was written.
        """
        name = self.source.spelt(name)
        head, dot, rest = name.partition(".")
        if own and head in self.arguments:
            argument, caller = self.arguments[head]
            return caller.written_meanings(argument + dot + rest)
        return [self.prefix + name, *(self.outer.written_meanings(name, own and not self.placed) if self.outer else ())]

    def is_parameter(self, word: str) -> bool:
        """Returns whether the word is a parameter of the definition that this scope is the body of."""
        return self.source.spelt(word) in self.arguments

    def origin(self, token: Token) -> Location:
        """Returns where a name was typed. For a parameter, that is where the definition is placed."""
        if self.is_parameter(token):
            argument, caller = self.arguments[self.source.spelt(token)]
            return caller.origin(argument)
        return self.source.at(token)


@dataclass
class Statement:
    """The tree of one statement, with the scope that it stands in."""

    node: Node
    scope: Scope
    fittings: list["Statement"] = field(default_factory=list)
    """The statements in a post, with those of its definition first. Those of an instrument are what it stands for."""

    @property
    def at(self) -> Location:
        return self.scope.source.at(self.node)


class Placement(NamedTuple):
    """A statement that calls a definition, and the scope that its body gets."""

    statement: Statement
    definition: Statement | None = None
    inner: Scope | None = None


class Outline:
    """The statements of a station and of all that it includes, with every definition placed."""

    def __init__(
        self, source: Source, encoding: str | None, notes: list[Diagnostic], read: Reader | None = None
    ) -> None:
        self.statements: list[Statement] = []
        self.definitions: dict[tuple[str, str], Statement] = {}
        """By their kind, "post" or "station", and their name in its plain spelling."""
        self._fields: dict[str, Statement] = {}
        """The definitions of fields, by their name in its plain spelling."""
        self.placements: list[Placement] = []
        self.files = [source.file]
        self.sources: list[tuple[Source, Node]] = []
        """The text and the tree of each of the files."""
        self.flaws: list[Diagnostic] = []
        """The errors that kept some of the text from being read."""
        self.errors: list[Diagnostic] = []
        """The errors of meaning."""
        self.notes = notes
        self._text_of = read or (lambda path: files.read_text(path, encoding, notes))
        self._seen = {Path(source.file).resolve()} if "\0" not in source.file else set()
        self._statement_count = 0
        self._placed_words = 0
        self._words_of: dict[tuple[str, str], int] = {}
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
            if any(placement.definition is definition for placement in self.placements):
                continue
            name, *parameters = tokens(clause(definition.node, "call"))
            call: Node = Tree("call", [Token("NAME", name), *(Token("NAME", UNPLACED) for _ in parameters)])
            node: Node = Tree("post" if kind == "post" else "place", [Token("NAME", f"{UNPLACED}{number}"), call])
            self._place(Statement(node, definition.scope), ())

    def _learn_spelling(self) -> None:
        """Tells every source how names and states are spelt where they are first declared."""
        nodes = list(nested(node for _, tree in self.sources for node in subtrees(tree)))
        nodes.sort(key=lambda node: node.data.startswith("define"))  # A part goes before a parameter.
        names = Spelling(word for node in nodes for word in declared_names(node))
        states = Spelling(word for node in nodes for word in declared_states(node))
        for source, _ in self.sources:
            source.spelt = names
            source.spelt_state = states

    def _read(self, source: Source, depth: int) -> list[Statement]:
        """Returns the statements of a file and of those that it includes, and sets their definitions aside."""
        found = []
        scope = Scope(source)
        tree, flaws = source.parse_partly("station")
        self.sources.append((source, tree))
        self.flaws += flaws
        for node in subtrees(tree):
            statement = Statement(node, scope)
            if node.data == "include":
                if len(self.flaws) < MAX_ERRORS:
                    found += self._include(statement, depth + 1)
            elif node.data in ("define_post", "define_station"):
                self._define(statement)
            elif node.data == "define_field":
                self._define_field(statement)
            elif node.data != "title" or depth == 0:
                found.append(statement)
        return found

    def _define(self, statement: Statement) -> None:
        name = tokens(clause(statement.node, "call"))[0]
        key = (statement.node.data.removeprefix("define_"), canonical(name))
        if key in self.definitions:
            first = f"first defined at {self.definitions[key].at}"
            self._fail("duplicate-name", f'"{name}" is defined twice', statement.scope.source.at(name), first)
        self.definitions[key] = statement
        self._words_of[key] = sum(1 for _ in statement.node.scan_values(lambda _: True))

    def _define_field(self, statement: Statement) -> None:
        name = tokens(clause(statement.node, "call"))[0]
        first = self._fields.setdefault(canonical(name), statement)
        if first is not statement:
            at = statement.scope.source.at(name)
            self._fail("duplicate-name", f'"{name}" is defined twice', at, f"first defined at {first.at}")

    def _include(self, statement: Statement, depth: int) -> list[Statement]:
        """Returns the statements of an included file, or none if it has been read before."""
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
        """Adds a statement, or those that it places. `within` are the bodies of the definitions that it stands in."""
        rule = statement.node.data
        if rule in ("include", "define_post", "define_station", "define_field") or (rule == "title" and within):
            self._fail("misplaced", "this cannot stand inside a definition", statement.at, "move it outside")
        elif rule == "place":
            self._place_station(statement, within)
        else:
            if rule == "post":
                statement.fittings = self._fittings(statement)
                for instrument in (own for own in statement.fittings if own.node.data == "instrument"):
                    instrument.fittings = self._written_out(instrument)
                    self._count(len(instrument.fittings), instrument)
            self.statements.append(statement)
        self._count(1 + len(statement.fittings), statement)

    def _count(self, statements: int, statement: Statement) -> None:
        self._statement_count += statements
        if self._statement_count > MAX_STATEMENTS:
            message = f"a station has at most {MAX_STATEMENTS:,} statements, with all definitions placed"
            raise InputError(Diagnostic("too-large", message, statement.at))

    def _place_station(self, statement: Statement, within: tuple[Node, ...]) -> None:
        called = self._called("station", statement)
        if called is None:
            return
        body, inner = called
        if any(body is outer for outer in within) or len(within) >= MAX_DEPTH:
            message = f"a station cannot contain itself, nor nest more than {MAX_DEPTH} deep"
            raise InputError(Diagnostic("too-deep", message, statement.at))
        for child in subtrees(body):
            self._place(Statement(child, inner), (*within, body))

    def _fittings(self, post: Statement) -> list[Statement]:
        node, scope = post.node, post.scope
        own = Scope(scope.source, scope.full(tokens(node)[0]) + ".", scope)
        fittings = [Statement(child, own) for child in subtrees(clause(node, "post_body"))]
        called = self._called("post", post) if clause(node, "call") else None
        if called is None:
            return fittings
        body, inner = called
        return [*(Statement(child, inner) for child in subtrees(body)), *fittings]

    def _written_out(self, instrument: Statement) -> list[Statement]:
        """Returns the statements that a field from a definition stands for, or none after an error."""
        source, name = instrument.scope.source, tokens(instrument.node)[1]
        sound = standard_fields() | {plain: own.node for plain, own in self._fields.items()}
        known = standard_fields(flawed=True) | sound
        if canonical(name) not in known:
            hint = did_you_mean(name, sound) or f"there are {listed(sound)}"
            self._fail("unknown-name", f'no field "{name}" is defined', source.at(name), hint)
            return []
        try:
            nodes = written_out(instrument.node, known[canonical(name)], source)
        except InputError as error:
            self.errors += error.diagnostics
            return []
        self._count_words(sum(1 for node in nodes for _ in node.scan_values(lambda _: True)), instrument)
        return [Statement(node, instrument.scope) for node in nodes]

    def _count_words(self, words: int, statement: Statement) -> None:
        self._placed_words += words
        if self._placed_words > MAX_PLACED_WORDS:
            message = f"the definitions that a station places have at most {MAX_PLACED_WORDS:,} words in all"
            raise InputError(Diagnostic("too-large", message, statement.at))

    def _called(self, kind: str, statement: Statement) -> tuple[Node, Scope] | None:
        """Returns the body of the definition that a statement calls and the scope for it, or None after an error."""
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
        self._count_words(self._words_of[kind, canonical(name)], statement)
        bound = self._bound(parameters, arguments, scope, definition)
        prefix = scope.full(tokens(statement.node)[0]) + "."
        inner = Scope(definition.scope.source, prefix, scope, bound, placed=True)
        self.placements[-1] = Placement(statement, definition, inner)
        return subtrees(definition.node)[-1], inner

    def _bound(
        self, parameters: list[Token], arguments: list[Token], scope: Scope, definition: Statement
    ) -> dict[str, tuple[Token, Scope]]:
        """Returns the argument for each parameter. One that is listed twice must be given the same name twice."""
        bound: dict[str, tuple[Token, Scope]] = {}
        for parameter, argument in zip(parameters, arguments, strict=True):
            first, _ = bound.setdefault(scope.source.spelt(parameter), (argument, scope))
            if first is not argument and scope.meanings(first) != scope.meanings(argument):
                message = f'the parameter "{parameter}" is listed twice, and could mean {first} or {argument}'
                hint = f"give each parameter a name of its own; the definition is placed at {scope.source.at(argument)}"
                self._fail("duplicate-name", message, definition.scope.source.at(parameter), hint)
        return bound

    def _fail(self, kind: str, message: str, at: Location, suggestion: str) -> None:
        self.errors.append(Diagnostic(kind, message, at, suggestion))
