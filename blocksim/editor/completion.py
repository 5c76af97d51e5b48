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
from blocksim.editor.index import SPACES, Index, spaces_of_fault
from blocksim.editor.keywords import STEPS, explanation
from blocksim.editor.project import Project
from blocksim.editor.texts import Span
from blocksim.language.figures import MEASURES, OF_TRAINS
from blocksim.language.fittings import WINDOWS
from blocksim.language.grammar import fits, following, keywords_among, shortest_ending
from blocksim.language.outline import UNPLACED, Scope, Statement
from blocksim.language.rewriting import spelt_in
from blocksim.language.rule_book import RULES, USUAL
from blocksim.language.steps import IN_ASSUMPTIONS, IN_SEQUENCES, fill
from blocksim.language.syntax import Node, names_in, tokens
from blocksim.language.trackwork import PIECES, PLACES
from blocksim.machine.faults.kinds import KINDS
from blocksim.station.apparatus import COLOURS, EARTH, INDUCTOR_TERMINALS, LEVER_KINDS
from blocksim.station.figures import DEFAULT_DURATIONS
from blocksim.station.hazards import HAZARDS
from blocksim.station.track import SIDES

_STAND_IN = "word_at_the_cursor"
_INCLUDE = re.compile(r'(?i)include\s*"((?:[^"]*/)?)([^"/]*)$')


class Offer(NamedTuple):
    word: str
    kind: Literal["name", "state", "keyword", "file"]
    detail: str = ""


def completions(project: Project, file: str, line: int, column: int) -> tuple[Span, list[Offer]]:
    """What is typed of the word, and all that could take its place."""
    whole = project.text(file)
    if opener := opened_by(before := whole.lines[line][:column]):
        named = _INCLUDE.search(before) if opener == '"' else None
        offers = _files(Path(project.path_of(file)).parent / named[1]) if named else []
        return Span(file, line, named.start(2) if named else column, column), offers
    text, place = whole.plain, whole.place(line, column)
    cursor = cursor_at(text, place, project.is_sequence(file))
    terminals = following(text[cursor.start : cursor.word_start], cursor.context)
    is_first = not text[cursor.start : cursor.word_start].strip()
    offers = [
        Offer(word, "keyword", told[1] if is_first and (told := explanation(word, cursor.context)) else "")
        for word in keywords_among(terminals, cursor.context)
    ]
    if "NAME" in terminals:
        offers = [*_names(project.supposing({file: _finished(text, cursor)}).index(file)), *offers]
    unique = {offer.word: offer for offer in reversed(offers) if UNPLACED not in offer.word}
    offers = [unique[word] for word in dict.fromkeys(offer.word for offer in offers) if word in unique]
    return Span(file, line, column - (place - cursor.word_start), column), offers


def _files(folder: Path) -> list[Offer]:
    with suppress(OSError, ValueError), os.scandir(folder) as entries:
        names = sorted(entry.name + "/" * entry.is_dir() for entry in entries if entry.name[0] != ".")
        return [Offer(name, "file") for name in names if name.lower().endswith((".boda", "/"))]
    return []


def _finished(text: str, cursor: Cursor) -> str:
    head, rest = text[cursor.start : cursor.word_start] + _STAND_IN, text[cursor.word_end : cursor.end]
    if not fits(head + rest + "{" * text.startswith("{", cursor.end), cursor.context):
        rest = " at _" if head.split()[0].lower() == "fouling" else shortest_ending(head, cursor.context) or ""
    return text[: cursor.start] + head + rest + text[cursor.end :]


def _names(index: Index) -> Iterator[Offer]:
    for statement in index.statements:
        for tree, scope in index.clauses(statement):
            if _STAND_IN in (words := list(map(str, tokens(tree)))):
                place = _Place(index, Statement(statement.node, scope), tree, words.index(_STAND_IN))
                yield from (o for o in place.offers() if _STAND_IN not in o.word)
                return


class _Place:
    """That of the stand-in: it is the word of this number in a clause of a statement."""

    def __init__(self, index: Index, statement: Statement, tree: Node, number: int) -> None:
        self.index, self.names, self.statement, self.scope = index, index.names, statement, statement.scope
        self.tree, self.word, self.before = tree, tokens(tree)[number], tokens(tree)[:number]

    def offers(self) -> Iterator[Offer]:
        rule, first = self.tree.data, not self.before
        if rule in ("step", "handling") and self.statement.node.data != "rule_book":
            yield from self._step(IN_SEQUENCES if rule == "step" else IN_ASSUMPTIONS)
        elif rule in ("sign", "arm"):
            yield from self._wiring()
        elif rule == "atom" and not first:
            yield from self._states(self.before[0])
        elif rule == "call" and self.statement.node.data in ("post", "place"):
            yield from self._definitions() if first else (offer for s in SPACES for offer in self._named(s))
        else:
            yield from self._looked_up(self.word)
            yield from self._own_words()

    def _looked_up(self, word: Token) -> Iterator[Offer]:
        if lookup := self.names.of_word(word, self.scope):
            own = lookup.space == "contact" or self.tree.data in ("blocks", "repetition_lock")
            stateful = self.tree.data == "atom"
            yield from self._named(lookup.space, lookup.nouns, own=own, stateful=stateful)

    def _named(
        self, space: str, nouns: Iterable[str] = (), own: bool = False, stateful: bool = False
    ) -> Iterator[Offer]:
        """The nearest come first."""
        scope, wanted = self.scope, tuple(nouns)
        fitting = [
            (name, entry.noun)
            for name, entry in self.names.spaces[space].items()
            if (not wanted or entry.noun in wanted) and (entry.states or not stateful)
            if not own or entry.noun == "line" or name.rpartition(".")[0] == scope.prefix[:-1]
        ]
        offers = [Offer(spelt_in(scope, name), "name", noun) for name, noun in fitting]
        for parameter in _parameters(scope):
            offers.append(Offer(parameter, "name", "parameter"))
            posts = [f"{meaning}." for meaning in scope.meanings(parameter)]
            inside = (
                (name.removeprefix(post), noun) for post in posts for name, noun in fitting if name.startswith(post)
            )
            offers += [Offer(f"{parameter}.{name}", "name", noun) for name, noun in inside]
        yield from sorted(offers, key=lambda offer: offer.word.count("."))

    def _wiring(self) -> Iterator[Offer]:
        yield from self._named("wiring", own=True)
        yield Offer(EARTH, "name", "earth")
        yield from (Offer(terminal, "name", "terminal of the inductor") for terminal in INDUCTOR_TERMINALS)

    def _states(self, part: Token) -> Iterator[Offer]:
        lookup = self.names.of_word(part, self.scope)
        if not lookup:
            yield from self._aspects() if part.lower() == "next" else ()
        elif tokens(self.tree, "ROD"):
            yield from _words("state", (s[4:] for s in self.names.states(lookup.name) if s.startswith("rod ")))
        else:
            yield from _words("state", (*self.names.states(lookup.name), *self.names.further_states(lookup.name)))

    def _aspects(self) -> Iterator[Offer]:
        aspects = (entry.states for entry in self.names.spaces["part"].values() if entry.noun == "signal")
        return _words("state", (s for states in aspects for s in states if s not in ("passed", "normal", "reversed")))

    def _definitions(self) -> Iterator[Offer]:
        kind = "define_post" if self.statement.node.data == "post" else "define_station"
        for symbol, (_, statement) in self.index.declared.items():
            if symbol.space == "definition" and statement.node.data == kind:
                name, *parameters = names_in(statement.node, "call")
                yield Offer(str(name), "name", f"{name}({', '.join(parameters)})")

    def _step(self, forms: dict[str, str]) -> Iterator[Offer]:
        said = [word.lower() for word in self.before]
        for verb, form in forms.items():
            slots = [*verb.split(), *form.split()]
            if not all(slot.isupper() or slot == word for slot, word in zip(slots, said, strict=False)):
                continue
            if form == "FAULT" and said:
                kinds = (Offer(kind, "keyword", text) for kind, text in KINDS.items())
                yield from self._fault(said) if said[1:] else kinds
            elif len(said) < len(slots):
                yield from self._slot(slots, len(said), verb.strip())

    def _fault(self, said: list[str]) -> Iterator[Offer]:
        for space in dict.fromkeys((*spaces_of_fault(said[1], ""), *spaces_of_fault(said[1], "rest"))):
            yield from self._named(space, ["line"] * (said[1] in ("earth", "crossed", "voltage")))

    def _slot(self, slots: list[str], number: int, verb: str) -> Iterator[Offer]:
        slot = slots[number]
        if not number:
            yield Offer(verb, "keyword", STEPS[slot])
        elif slot in ("POSITION", "WHERE"):
            part = self.names.find("part", self.before[1], self.scope)
            ways = (
                ("normal", *self.names.positions(part)[:2]) if self.names.is_three_way(part) else ("normal", "reversed")
            )
            places = (state for state in self.names.states(part) if state not in ("home", "carried"))
            yield from _words("state", ways if slot == "POSITION" else places)
        elif slot.isupper():
            fill(slot, self.word, "", self.scope, self.names)
            yield from self._looked_up(self.word)
        else:
            yield Offer(slot, "keyword")

    def _own_words(self) -> Iterator[Offer]:
        """Those that the grammar takes for names."""
        first, last = not self.before, self.word is tokens(self.tree)[-1]
        match self.tree.data:
            case "aspect" | "promise" if first:
                yield from self._aspects()
            case "shows":
                yield from self._aspects()
            case "handling" if first:
                yield from _words("keyword", (USUAL, *RULES))
            case "hazard" if first:
                yield from (Offer(word, "keyword", text) for word, text in {**HAZARDS, "all": ""}.items())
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
                yield from self._named("part", PIECES[1:]) if at else [Offer("at", "keyword")]
            case "look" if last:
                yield from _words("state", SIDES if tokens(self.tree, "THE") else ("lights", "semaphores"))
            case "look" | "hint" | "position" if first:
                yield from (*self._named("part", (*PLACES, "signal")), Offer("signals", "keyword"))


def _words(kind: Literal["state", "keyword"], words: Iterable[str]) -> Iterator[Offer]:
    return (Offer(word, kind) for word in words)


def _parameters(scope: Scope) -> list[str]:
    return list(scope.arguments) if scope.placed or not scope.outer else _parameters(scope.outer)
