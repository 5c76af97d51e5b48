"""What can stand at the cursor.

The parser knows the keywords. For the names, the statement is finished with a stand-in at the cursor and read with the
rest of the station, and the reader tells what it wanted of that word.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from lark import Token

from blocksim.base.diagnostics import Severity
from blocksim.editor.cursor import Cursor, cursor_at, opened_by
from blocksim.editor.index import SPACES, WordIndex, spaces_of_fault
from blocksim.editor.keywords import STEPS, explanation
from blocksim.editor.project import Project
from blocksim.editor.texts import Span
from blocksim.language.figures import MEASURES, OF_TRAINS
from blocksim.language.fittings import WINDOWS
from blocksim.language.grammar import fits, following, keywords_among, shortest_ending
from blocksim.language.names import PIECES, PLACES
from blocksim.language.outline import UNPLACED, Scope, Statement
from blocksim.language.rewriting import spelt_in
from blocksim.language.rule_book import BOOKS, RULES
from blocksim.language.steps import ASSUMPTION_STEPS, SEQUENCE_STEPS, StepForm, read_slot, reported_states
from blocksim.language.syntax import Node, names_in, tokens
from blocksim.machine.faults.kinds import KINDS
from blocksim.station.apparatus import COLOURS, EARTH, INDUCTOR_TERMINALS, LEVER_KINDS
from blocksim.station.figures import DEFAULT_DURATIONS
from blocksim.station.hazards import HAZARDS
from blocksim.station.track import SIDES

_STAND_IN = "word_at_the_cursor"
_INCLUDE = re.compile(r'(?i)include\s*"((?:[^"]*/)?)([^"/]*)$')


class Completion(NamedTuple):
    """A word that can stand at the cursor."""

    word: str
    kind: Literal["name", "state", "keyword", "file"]
    detail: str = ""
    """What the editor shows beside it."""


def completions(project: Project, file: str, line: int, column: int) -> tuple[Span, list[Completion]]:
    """Returns the span of what is typed of the word at the cursor, and all that could take its place."""
    whole = project.text(file)
    before = whole.lines[line][:column]
    if opener := opened_by(before):  # In a text or a comment, only the file of an `include` can be completed.
        named = _INCLUDE.search(before) if opener == '"' else None
        if named is None:
            return Span(file, line, column, column), []
        return Span(file, line, named.start(2), column), _files(Path(project.path_of(file)).parent / named[1])
    text, place = whole.plain, whole.place(line, column)
    cursor = cursor_at(text, place, project.is_sequence(file))
    terminals = following(text[cursor.start : cursor.word_start], cursor.context)
    is_first = not text[cursor.start : cursor.word_start].strip()
    offers = []
    for word in keywords_among(terminals, cursor.context):
        told = explanation(word, cursor.context) if is_first else None
        offers.append(Completion(word, "keyword", told.meaning if told else ""))
    if "NAME" in terminals:
        offers = [*_names(project.supposing({file: _finished(text, cursor)}).index(file)), *offers]
    first_of: dict[str, Completion] = {}
    for offer in offers:
        if UNPLACED not in offer.word:
            first_of.setdefault(offer.word, offer)
    return Span(file, line, column - (place - cursor.word_start), column), list(first_of.values())


def _files(folder: Path) -> list[Completion]:
    """Returns the stations and folders in a folder."""
    with suppress(OSError, ValueError), os.scandir(folder) as entries:
        visible = (entry for entry in entries if not entry.name.startswith("."))
        names = sorted(f"{entry.name}/" if entry.is_dir() else entry.name for entry in visible)
        return [Completion(name, "file") for name in names if name.lower().endswith((".boda", "/"))]
    return []


def _finished(text: str, cursor: Cursor) -> str:
    """Returns the text with the stand-in at the cursor, and with an ending that makes its statement parse."""
    head = text[cursor.start : cursor.word_start] + _STAND_IN
    rest = text[cursor.word_end : cursor.end]
    brace = "{" if text.startswith("{", cursor.end) else ""
    if not fits(head + rest + brace, cursor.context):
        rest = " at _" if head.split()[0].lower() == "fouling" else shortest_ending(head, cursor.context) or ""
    return text[: cursor.start] + head + rest + text[cursor.end :]


def _names(index: WordIndex) -> Iterator[Completion]:
    """Yields the names and states that fit where the stand-in is."""
    for statement in index.statements:
        for tree, scope in index.clauses(statement):
            words = list(map(str, tokens(tree)))
            if _STAND_IN in words:
                place = _StandIn(index, Statement(statement.node, scope), tree, words.index(_STAND_IN))
                yield from (offer for offer in place.offers() if _STAND_IN not in offer.word)
                return


class _StandIn:
    """The stand-in at its place: the word of some number in a clause of a statement."""

    def __init__(self, index: WordIndex, statement: Statement, tree: Node, number: int) -> None:
        self.index = index
        self.names = index.names
        self.statement = statement
        self.scope = statement.scope
        self.tree = tree
        """The clause that it stands in."""
        self.word = tokens(tree)[number]
        self.before = tokens(tree)[:number]
        """The words before it in that clause."""

    def offers(self) -> Iterator[Completion]:
        """Yields what can take its place."""
        rule, first = self.tree.data, not self.before
        if rule in ("step", "handling") and self.statement.node.data != "rule_book":
            yield from self._step(SEQUENCE_STEPS if rule == "step" else ASSUMPTION_STEPS)
        elif rule in ("sign", "arm"):
            yield from self._wiring()
        elif rule == "atom" and not first:
            yield from self._states(self.before[0])
        elif rule == "call" and self.statement.node.data in ("post", "place"):
            yield from self._definitions() if first else self._any_name()
        else:
            yield from self._looked_up(self.word)
            yield from self._own_words()

    def _any_name(self) -> Iterator[Completion]:
        for space in SPACES:
            yield from self._named(space)

    def _looked_up(self, word: Token) -> Iterator[Completion]:
        """Yields the names of the kind that the reader wanted when it looked the word up."""
        if lookup := self.names.of_word(word, self.scope):
            own = lookup.space == "contact" or self.tree.data in ("blocks", "repetition_lock")
            stateful = self.tree.data == "atom"
            yield from self._named(lookup.space, lookup.nouns, own=own, stateful=stateful)

    def _named(
        self, space: str, nouns: Iterable[str] = (), own: bool = False, stateful: bool = False
    ) -> Iterator[Completion]:
        """Yields the names in a space, the nearest first.

        They can be limited to some `nouns`, to lines and this post's `own` parts, and to parts that have states.
        """
        scope, wanted = self.scope, tuple(nouns)
        fitting = []
        for name, entry in self.names.spaces[space].items():
            is_within_reach = not own or entry.noun == "line" or name.rpartition(".")[0] == scope.prefix[:-1]
            if is_within_reach and (not wanted or entry.noun in wanted) and (entry.states or not stateful):
                fitting.append((name, entry.noun))
        offers = [Completion(spelt_in(scope, name), "name", noun) for name, noun in fitting]
        for parameter in _parameters(scope):
            offers.append(Completion(parameter, "name", "parameter"))
            for meaning in scope.meanings(parameter):  # If it stands for a post, the parts of that can be named by it.
                inside = ((name, noun) for name, noun in fitting if name.startswith(f"{meaning}."))
                offers += [Completion(parameter + name.removeprefix(meaning), "name", noun) for name, noun in inside]
        yield from sorted(offers, key=lambda offer: offer.word.count("."))

    def _wiring(self) -> Iterator[Completion]:
        yield from self._named("wiring", own=True)
        yield Completion(EARTH, "name", "earth")
        yield from (Completion(terminal, "name", "terminal of the inductor") for terminal in INDUCTOR_TERMINALS)

    def _states(self, part: Token) -> Iterator[Completion]:
        """Yields the states of the part that stands before the cursor."""
        lookup = self.names.of_word(part, self.scope)
        if not lookup:
            if part.lower() == "next":
                yield from self._aspects()
        elif tokens(self.tree, "ROD"):
            of_rod = (state for state in self.names.states(lookup.name) if state.startswith("rod "))
            yield from _words("state", (state.removeprefix("rod ") for state in of_rod))
        else:
            yield from _words("state", (*self.names.states(lookup.name), *self.names.further_states(lookup.name)))

    def _aspects(self) -> Iterator[Completion]:
        """Yields what any signal can show."""
        signals = (entry for entry in self.names.spaces["part"].values() if entry.noun == "signal")
        states = (state for signal in signals for state in signal.states)
        return _words("state", (state for state in states if state not in ("passed", "normal", "reversed")))

    def _definitions(self) -> Iterator[Completion]:
        """Yields the definitions that this statement can place."""
        kind = "define_post" if self.statement.node.data == "post" else "define_station"
        for symbol, (_, statement) in self.index.declared.items():
            if symbol.space == "definition" and statement.node.data == kind:
                name, *parameters = names_in(statement.node, "call")
                yield Completion(str(name), "name", f"{name}({', '.join(parameters)})")

    def _step(self, forms: Iterable[StepForm]) -> Iterator[Completion]:
        """Yields the next word of each form of step that begins with the words so far."""
        said = [word.lower() for word in self.before]
        for form in forms:
            slots = str(form).split()
            if not all(slot.isupper() or slot == word for slot, word in zip(slots, said, strict=False)):
                continue
            if "FAULT" in slots and len(said) == 1:
                yield from (Completion(kind, "keyword", text) for kind, text in KINDS.items())
            elif "FAULT" in slots and said:
                yield from self._faulty_parts(said[1])
            elif len(said) < len(slots):
                yield from self._slot(slots, len(said), form.verb)

    def _faulty_parts(self, kind: str) -> Iterator[Completion]:
        """Yields the names that a fault of this kind can strike."""
        nouns = ["line"] if kind in ("earth", "crossed", "voltage") else []
        for space in dict.fromkeys((*spaces_of_fault(kind, ""), *spaces_of_fault(kind, "rest"))):
            yield from self._named(space, nouns)

    def _slot(self, slots: list[str], number: int, verb: str) -> Iterator[Completion]:
        """Yields what fits one slot of a form such as "take TOKEN from WHERE". Those in capitals take names."""
        slot = slots[number]
        if not number:
            yield Completion(verb, "keyword", STEPS[slot])
        elif slot == "POSITION":
            lever = self.names.find("part", self.before[1], self.scope)
            thrown = self.names.positions(lever)[:2] if self.names.is_three_way(lever) else ("reversed",)
            yield from _words("state", ("normal", *thrown))
        elif slot == "WHERE":
            token = self.names.find("part", self.before[1], self.scope)
            yield from _words(
                "state", (state for state in self.names.states(token) if state not in ("home", "carried"))
            )
        elif slot == "STATE":
            yield from _words("state", reported_states(self.names.find("part", self.before[1], self.scope), self.names))
        elif slot.isupper():
            read_slot(slot, self.word, "", self.scope, self.names)
            yield from self._looked_up(self.word)
        else:
            yield Completion(slot, "keyword")

    def _own_words(self) -> Iterator[Completion]:
        """Yields the words that the grammar takes for names, though only a few are allowed."""
        first, last = not self.before, self.word is tokens(self.tree)[-1]
        match self.tree.data:
            case "aspect" | "promise" if first:
                yield from self._aspects()
            case "shows":
                yield from self._aspects()
            case "handling" if first:
                yield from _words("keyword", (*BOOKS, *RULES))
            case "hazard" if first:
                yield from (Completion(word, "keyword", text) for word, text in {**HAZARDS, "all": ""}.items())
            case "window":
                yield from _words("state", WINDOWS)
            case "style":
                yield from _words("state", LEVER_KINDS if tokens(self.tree, "KIND") else COLOURS)
            case "fixed":
                yield from _words("state", ("stop", "caution"))
            case "finding":
                yield from _words("keyword", get_args(Severity))
            case "slow" if first:
                yield from _words("keyword", ("points", "barriers", "gates"))
            case "figure" if first and self.statement.node.data != "duration":
                yield from _words("keyword", MEASURES if self.statement.node.data == "measure" else OF_TRAINS)
            case "duration":
                yield from (*self._named("post"), *_words("keyword", DEFAULT_DURATIONS))
            case "fouling" if not first:
                at = self.before[-1].lower() == "at"
                yield from self._named("part", PIECES[1:]) if at else [Completion("at", "keyword")]
            case "look" if last:
                yield from _words("state", SIDES if tokens(self.tree, "THE") else ("lights", "semaphores"))
            case "look" | "hint" | "position" if first:
                yield from (*self._named("part", (*PLACES, "signal")), Completion("signals", "keyword"))


def _words(kind: Literal["state", "keyword"], words: Iterable[str]) -> Iterator[Completion]:
    return (Completion(word, kind) for word in words)


def _parameters(scope: Scope) -> list[str]:
    """Returns the parameters of the definition that a scope lies in."""
    while scope.outer and not scope.placed:
        scope = scope.outer
    return list(scope.arguments)
