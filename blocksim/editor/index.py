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
"""The spaces in which the reader looks names up. One name can stand for something else in each."""
_LOCKS = ("mechanical", "electric", "repetition")
_FAULTS_IN_WIRING = ("broken", "earth", "crossed", "voltage", "open", "burnt", "swapped")


class Symbol(NamedTuple):
    """A thing that a word can stand for."""

    space: str
    """One of `SPACES`, or "train", "state", "aspect", "definition" or "parameter". Placed stations count as posts."""
    name: str


class WordIndex:
    """The words of one station or sequence, each with the symbols that it stands for."""

    def __init__(self, names: Lookups | None = None) -> None:
        self.names = Lookups(names)
        self.statements: list[Statement] = []
        self.trail: list[tuple[Span, Symbol]] = []
        """Each word with each of its symbols, in an order that does not depend on the names."""
        self.symbols: dict[Span, dict[Symbol, None]] = defaultdict(dict)
        """What each word stands for."""
        self.spans: dict[Symbol, dict[Span, None]] = defaultdict(dict)
        """The words that stand for each symbol."""
        self.declared: dict[Symbol, tuple[Span, Statement]] = {}
        """The word and the statement that declare each symbol."""
        self._definitions: dict[Scope | None, str] = {}
        """The name of the definition whose body each scope is."""
        self._real = cache(real)

    @classmethod
    def of_station(cls, outline: Outline) -> "WordIndex":
        """Reads a station, with the definitions that it does not place too, and returns its index."""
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
    def of_sequence(cls, source: Source, station: "WordIndex") -> "WordIndex":
        """Reads a sequence with the names of its station, and returns its index."""
        index = cls(station.names)
        index.declared = station.declared
        scope = index.names.scope_of(source)
        index.statements = [Statement(node, scope) for node in subtrees(source.parse_partly("sequence")[0])]
        for statement in index.statements:
            read_instruction(statement.node, scope, index.names)
            index._refer(statement)
        return index

    def word_at(self, file: str, line: int, column: int) -> Span | None:
        """Returns the word at a place, if it stands for anything."""
        for span in self.symbols:
            if span.line == line and span.start <= column <= span.end and span.file == file:
                return span
        return None

    def clauses(self, statement: Statement) -> Iterator[tuple[Node, Scope]]:
        """Yields the statement and all clauses in it but the body of a post, each with its scope.

        Formulas are read inside the post that they name.
        """
        due = [(statement.node, statement.scope)]
        for tree, scope in due:
            yield tree, scope
            if tree.data == "formulas" and (post := self.names.of_word(tokens(tree)[0], scope)):
                scope = Scope(scope.source, f"{post.name}.", scope)
            due += [(child, scope) for child in subtrees(tree) if child.data != "post_body"]

    def _spans(self, token: Token, scope: Scope) -> list[Span | None]:
        """Returns the span of each word of a dotted name. A name that the reader has made up has None for each."""
        spans: list[Span | None] = []
        file = self._real(scope.source.file)
        start = (token.column or 1) - 1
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
        """Notes what a dotted name stands for. Its earlier words name what that lies in, or the key of a key lock."""
        space, name = symbol
        holder, _, own = name.rpartition(".")
        if own in _LOCKS and space == "part" and self.names.noun(name).endswith("lock"):
            spans, name = spans[:-1], holder
        for span in reversed(spans):
            self._note(span, Symbol(space, name))
            space, name = "post", name.rpartition(".")[0]

    def _declare_definitions(self, outline: Outline) -> None:
        """Notes the name and the parameters of each definition, and where it is placed."""
        for (kind, plain), definition in outline.definitions.items():
            name, *parameters = names_in(definition.node, "call")
            self._note_declaration(name, definition, Symbol("definition", f"{kind} {plain}"))
            for word in parameters:
                self._note_declaration(word, definition, Symbol("parameter", f"{kind} {plain} {canonical(word)}"))
        for statement, called, inner in outline.placements:
            name = names_in(statement.node, "call")[0]
            kind = "post" if statement.node.data == "post" else "station"
            title = self._definitions[inner] = f"{kind} {canonical(name)}"
            if called:
                self._note_name(self._spans(name, statement.scope), Symbol("definition", title))

    def _declare(self, statement: Statement) -> None:
        """Notes the names and states that a statement declares."""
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
        """Returns the symbol of a state.

        All aspects of one name are one symbol, since that of a distant signal promises that of its main signal.
        """
        return Symbol("aspect", canonical(state)) if is_aspect else Symbol("state", f"{part} {canonical(state)}")

    def _refer(self, statement: Statement) -> None:
        """Notes what each word of a statement refers to."""
        for tree, scope in self.clauses(statement):
            self._refer_in_clause(tree, scope)
        if statement.node.data == "finding":  # After its code and its message, it names parts in quotes.
            for string in tokens(statement.node, "STRING")[2:]:
                quoted = Token("NAME", string[1:-1], line=string.line, column=(string.column or 0) + 1)
                self._guess(quoted, statement.scope, SPACES)

    def _refer_in_clause(self, tree: Node, scope: Scope) -> None:
        """Notes what each word of one clause refers to."""
        words = tokens(tree)
        part = ""  # The part that the last name stood for. A word after it may be one of its states.
        for number, word in enumerate(words):
            if lookup := self.names.of_word(word, scope):
                part = lookup.name if lookup.space in ("part", "lever") else ""
                if lookup.name:
                    self._follow(word, scope, lookup.name, Symbol("part" if part else lookup.space, lookup.name))
                else:
                    self._guess(word, scope, ())
            elif part and (state := self.names.state_meant(part, word, scope)):
                symbol = self._state(part, state, self.names.noun(part) == "signal")
                if self.names.noun(part) == "token" and symbol in self.declared:  # Its place may be a parameter.
                    self._follow(word, scope, scope.meanings(word)[-1], symbol)
                else:
                    self._refer_to_state(word, scope, symbol)
            else:
                self._refer_unasked(tree, words, number, scope)

    def _refer_to_state(self, word: Token, scope: Scope, symbol: Symbol) -> None:
        if symbol in self.declared:
            self._note_name(self._spans(word, scope), symbol)

    def _refer_unasked(self, tree: Node, words: list[Token], number: int, scope: Scope) -> None:
        """Notes a word that the reader takes without looking it up as a name."""
        word, first = words[number], words[0].lower()
        if (tree.data in ("aspect", "promise") and not number) or (tree.data == "atom" and number and first == "next"):
            self._refer_to_state(word, scope, self._state("", word, True))
        elif tree.data == "duration" and word.lower() not in DEFAULT_DURATIONS:
            self._guess(word, scope, ["post"])
        elif tree.data == "step" and first in ("inject", "mend") and number > 1:
            self._guess(word, scope, spaces_of_fault(words[1].lower(), words[-1].lower()))

    def _guess(self, word: Token, scope: Scope, spaces: Sequence[str]) -> None:
        """Notes a word as the first thing of its name in these spaces.

        Of a name that is declared nowhere, such as `A.lock3`, at least the post is noted.
        """
        meant = (Symbol(space, name) for name in scope.meanings(word) for space in spaces)
        if symbol := next((s for s in meant if s in self.declared or s.name in self.names.spaces[s.space]), None):
            self._follow(word, scope, symbol.name, symbol)
        elif "." in word:
            self._guess(word.update(value=word.rpartition(".")[0]), scope, ["post"])
        else:
            self._follow(word, scope, "", Symbol("", ""))

    def _follow(self, token: Token, scope: Scope | None, name: str, symbol: Symbol) -> None:
        """Notes the words by which a token comes to mean the full name.

        It goes the way of `Scope.meanings`: outwards, and from a parameter to its argument.
        """
        assert scope
        spans = self._spans(token, scope)
        words = scope.source.spelt(token).split(".")
        while scope:
            if words[0] in scope.arguments:
                self._note(spans[0], Symbol("parameter", f"{self._definitions[scope]} {canonical(words[0])}"))
                argument, scope = scope.arguments[words[0]]
                spans[:1] = self._spans(argument, scope)
                words[:1] = scope.source.spelt(argument).split(".")
            elif scope.prefix + scope.source.spelt(".".join(words)) == name:
                self._note_name(spans, symbol)
                return
            else:
                scope = scope.outer


def spaces_of_fault(kind: str, last: str) -> tuple[str, ...]:
    """Returns the spaces in which the names of a fault are declared, given its first and its last word."""
    if kind == "strapped" or (kind in ("stuck", "broken") and last in ("rest", "pressed")):
        return ("contact",)
    if kind == "together":
        return ("post",)
    return ("wiring", "part", "post") if kind in _FAULTS_IN_WIRING else ("part",)
