"""Which word of which file stands for what.

A dotted name is several words. A word in a definition stands for something else wherever that is placed, and the
name of a field for its coil as well, so a word has a set of symbols.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from lark import Token

from blocksim.base.diagnostics import InputError
from blocksim.editor.lookups import Lookups
from blocksim.editor.texts import Span, real
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.reader import read_statements
from blocksim.language.sequence import read_instruction
from blocksim.language.syntax import Node, Source, canonical, names_in, subtrees, tokens
from blocksim.language.vocabulary import declared_names, declared_states, own_names
from blocksim.station.figures import DEFAULT_DURATIONS

SPACES = ("part", "post", "wiring", "contact")
_LOCKS = ("mechanical", "electric", "repetition")
_FAULTS_IN_WIRING = ("broken", "earth", "crossed", "voltage", "open", "burnt", "swapped")


class Symbol(NamedTuple):
    """The space is one of `SPACES`, or train, state, aspect, definition or parameter. Placed stations are posts."""

    space: str
    name: str


class Index:
    def __init__(self, names: Lookups | None = None) -> None:
        self.names = Lookups(names)
        self.statements: list[Statement] = []
        self.trail: list[tuple[Span, Symbol]] = []
        """In an order that does not depend on the names."""
        self.symbols: dict[Span, dict[Symbol, None]] = defaultdict(dict)
        self.spans: dict[Symbol, dict[Span, None]] = defaultdict(dict)
        self.declared: dict[Symbol, tuple[Span, Statement]] = {}
        self._definitions: dict[Scope | None, str] = {}
        self._real = cache(real)

    @classmethod
    def of_station(cls, outline: Outline) -> "Index":
        index = cls()
        with suppress(InputError):
            outline.place_unused()
        read_statements(outline, index.names)
        index.statements = [own for statement in outline.statements for own in (statement, *statement.fittings)]
        index.statements += [p.statement for p in outline.placements if p.statement.node.data == "place"]
        index.names.spelling = outline.sources[0][0].spelt
        index._declare_definitions(outline)
        for statement in index.statements:
            index._declare(statement)
        for statement in index.statements:
            index._refer(statement)
        for statement, _, _ in outline.placements:
            for argument in names_in(statement.node, "call")[1:]:
                if index._spans(argument, statement.scope)[-1] not in index.symbols:  # Its parameter is not used.
                    index._guess(argument, statement.scope, SPACES)
        return index

    @classmethod
    def of_sequence(cls, source: Source, station: "Index") -> "Index":
        index = cls(station.names)
        index.declared, scope = station.declared, index.names.scope_of(source)
        index.statements = [Statement(node, scope) for node in subtrees(source.parse_partly("sequence")[0])]
        for statement in index.statements:
            read_instruction(statement.node, scope, index.names)
            index._refer(statement)
        return index

    def word_at(self, file: str, line: int, column: int) -> Span | None:
        return next((s for s in self.symbols if s.line == line and s.start <= column <= s.end and s.file == file), None)

    def clauses(self, statement: Statement) -> Iterator[tuple[Node, Scope]]:
        """The statement and all in it but the fittings of a post. Formulas are read inside the post that they name."""
        due = [(statement.node, statement.scope)]
        for tree, scope in due:
            yield tree, scope
            if tree.data == "formulas" and (post := self.names.of_word(tokens(tree)[0], scope)):
                scope = Scope(scope.source, f"{post.name}.", scope)
            due += [(child, scope) for child in subtrees(tree) if child.data != "post_body"]

    def _spans(self, token: Token, scope: Scope) -> list[Span | None]:
        """Of each word of a dotted name. One that the reader made up has no place."""
        spans: list[Span | None] = []
        file, start = self._real(scope.source.file), (token.column or 1) - 1
        for word in token.split("."):
            spans.append(Span(file, token.line - 1, start, start + len(word)) if token.line else None)
            start += len(word) + 1
        return spans

    def _note(self, span: Span | None, symbol: Symbol) -> None:
        if span and symbol not in self.symbols[span]:
            self.trail.append((span, symbol))
            self.symbols[span][symbol] = self.spans[symbol][span] = None

    def _note_declaration(self, token: Token, statement: Statement, symbol: Symbol) -> None:
        spans = self._spans(token, statement.scope)
        self._note_name(spans, symbol)
        if spans[-1]:
            self.declared.setdefault(symbol, (spans[-1], statement))

    def _note_name(self, spans: list[Span | None], symbol: Symbol) -> None:
        """The words before the last name what it lies in. A key lock is called after its key."""
        space, name = symbol
        holder, _, own = name.rpartition(".")
        if own in _LOCKS and space == "part" and self.names.noun(name).endswith("lock"):
            spans, name = spans[:-1], holder
        for span in reversed(spans):
            self._note(span, Symbol(space, name))
            space, name = "post", name.rpartition(".")[0]

    def _declare_definitions(self, outline: Outline) -> None:
        for (kind, plain), definition in outline.definitions.items():
            name, *parameters = names_in(definition.node, "call")
            self._note_declaration(name, definition, Symbol("definition", f"{kind} {plain}"))
            for word in parameters:
                self._note_declaration(word, definition, Symbol("parameter", f"{kind} {plain} {canonical(word)}"))
        for statement, called, inner in outline.placements:
            name = names_in(statement.node, "call")[0]
            self._definitions[inner] = title = (
                f"{'post' if statement.node.data == 'post' else 'station'} {canonical(name)}"
            )
            if called:
                self._note_name(self._spans(name, statement.scope), Symbol("definition", title))

    def _declare(self, statement: Statement) -> None:
        node, scope = statement.node, statement.scope
        for word in declared_names(node):
            name, at = scope.full(word), scope.source.at(word)
            spaces = [s for s in SPACES if (entry := self.names.spaces[s].get(name)) and entry.at == at]
            for space in {"place": ["post"], "train": ["train"]}.get(node.data, spaces):
                self._note_declaration(word, statement, Symbol(space, name))
        for word in declared_states(node):
            for part in map(scope.full, own_names(node)):
                self._note_declaration(word, statement, self._state(part, word, node.data == "signal"))

    def _state(self, part: str, state: str, is_aspect: bool) -> Symbol:
        """Aspects of one name are one: a distant signal's promises that of its main signal."""
        return Symbol("aspect", canonical(state)) if is_aspect else Symbol("state", f"{part} {canonical(state)}")

    def _refer(self, statement: Statement) -> None:
        for tree, scope in self.clauses(statement):
            words, part = tokens(tree), ""
            for number, word in enumerate(words):
                if lookup := self.names.of_word(word, scope):
                    part = lookup.name * (lookup.space in ("part", "lever"))
                    if lookup.name:
                        self._follow(word, scope, lookup.name, Symbol("part" if part else lookup.space, lookup.name))
                    else:
                        self._guess(word, scope, ())
                elif part and (state := self.names.state_meant(part, word, scope)):
                    symbol = self._state(part, state, self.names.noun(part) == "signal")
                    if self.names.noun(part) == "token" and symbol in self.declared:
                        self._follow(word, scope, scope.meanings(word)[-1], symbol)
                    else:
                        self._refer_to_state(word, scope, symbol)
                else:
                    self._refer_unasked(tree, words, number, scope)
        for string in tokens(statement.node, "STRING")[2:] if statement.node.data == "finding" else ():
            quoted = Token("NAME", string[1:-1], line=string.line, column=(string.column or 0) + 1)
            self._guess(quoted, statement.scope, SPACES)

    def _refer_to_state(self, word: Token, scope: Scope, symbol: Symbol) -> None:
        if symbol in self.declared:
            self._note_name(self._spans(word, scope), symbol)

    def _refer_unasked(self, tree: Node, words: list[Token], number: int, scope: Scope) -> None:
        """A word that the reader takes without looking it up as a name."""
        word, first = words[number], words[0].lower()
        if (tree.data in ("aspect", "promise") and not number) or (tree.data == "atom" and number and first == "next"):
            self._refer_to_state(word, scope, self._state("", word, True))
        elif tree.data == "duration" and word.lower() not in DEFAULT_DURATIONS:
            self._guess(word, scope, ["post"])
        elif tree.data == "step" and first in ("inject", "mend") and number > 1:
            self._guess(word, scope, spaces_of_fault(words[1].lower(), words[-1].lower()))

    def _guess(self, word: Token, scope: Scope, spaces: Sequence[str]) -> None:
        """Of a name that is declared nowhere, such as `A.lock3`, at least the post is known."""
        meant = (Symbol(space, name) for name in scope.meanings(word) for space in spaces)
        if symbol := next((s for s in meant if s in self.declared or s.name in self.names.spaces[s.space]), None):
            self._follow(word, scope, symbol.name, symbol)
        elif "." in word:
            self._guess(word.update(value=word.rpartition(".")[0]), scope, ["post"])
        else:
            self._follow(word, scope, "", Symbol("", ""))

    def _follow(self, token: Token, scope: Scope | None, name: str, symbol: Symbol) -> None:
        """Goes the way of `Scope.meanings`: outwards, and from a parameter to its argument."""
        assert scope
        spans, words = self._spans(token, scope), scope.source.spelt(token).split(".")
        while scope:
            if words[0] in scope.arguments:
                self._note(spans[0], Symbol("parameter", f"{self._definitions[scope]} {canonical(words[0])}"))
                argument, scope = scope.arguments[words[0]]
                spans[:1], words[:1] = self._spans(argument, scope), scope.source.spelt(argument).split(".")
            elif scope.prefix + scope.source.spelt(".".join(words)) == name:
                return self._note_name(spans, symbol)
            else:
                scope = scope.outer
        return None


def spaces_of_fault(kind: str, last: str) -> tuple[str, ...]:
    if kind == "strapped" or (kind in ("stuck", "broken") and last in ("rest", "pressed")):
        return ("contact",)
    return ("post",) if kind == "together" else ("wiring", "part", "post") if kind in _FAULTS_IN_WIRING else ("part",)
