"""The names that a station declares, and the reading of references and conditions against them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from lark import Token

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.language.outline import Scope
from blocksim.language.syntax import Node, Source, canonical, clause, folded, subtrees
from blocksim.station.apparatus import Contact, Field, Joint, Line, Part
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.design import Station
from blocksim.station.spelling import Spelling, as_known
from blocksim.station.track import APPROACHED, DIRECTIONS, OBSTRUCTED, OPPOSED, RELEASE_STATES, SIDES, Route, Signal

_OF_ONE_LINE = ("syntax", "unknown-figure", "bad-figure")
_AFTER_LISTS = (
    *("works", "blocks", "when", "window", "freed", "flank", "overlap", "aspect", "between", "promises", "until"),
)
"""Keywords that end a list of names. If one is misspelt, it is taken for a further name."""
_WORKED = ("moved", "down", "set", "reversed", "clear", "pressed", "lit", "ringing", "closed", "running")
_FURTHER_STATES = {
    **dict.fromkeys((APPROACHED, *RELEASE_STATES, *DIRECTIONS), ("section", "points", "crossing")),
    **dict.fromkeys((OBSTRUCTED, OPPOSED), ("signal", "line end")),
}
_NOT_OF_LEVERS = ("occupied", "empty", "moving", "clear", "stop", *_FURTHER_STATES)


class Entry(NamedTuple):
    noun: str
    at: Location
    states: tuple[str, ...] = ()


class Names:
    """Posts, parts, contacts and wiring each have names of their own: field m1 has a coil m1."""

    def __init__(self) -> None:
        self.spaces: dict[str, dict[str, Entry]] = defaultdict(dict)
        self.errors: dict[tuple[Location, str], Diagnostic] = {}
        self._atoms: dict[tuple[object, ...], Is] = {}
        self.incomplete = False
        """Whether statements were lost. Then only such errors count as no other line can have caused."""
        self.spelling = Spelling()
        """Of a station that is read already, for the texts that speak of it."""
        self.further_atoms: dict[Is, Location] = {}
        """Those read so far whose state is not the part's own, and where each first stands."""

    @classmethod
    def of(cls, station: Station) -> "Names":
        names = cls()
        for post in station.posts:
            names.spaces["post"][post.name] = Entry(post.noun, post.at)
        for part in station.every(Part):
            space = "contact" if isinstance(part, Contact) else "wiring" if isinstance(part, Joint | Line) else "part"
            names.spaces[space][part.name] = Entry(part.noun, part.at, part.states)
            if isinstance(part, Field):
                names.spaces["wiring"].update(dict.fromkeys(part.coils, Entry("coil", part.at)))
        names.spaces["lever"] = {name: names.spaces["part"][name] for name in station.levers}
        names.spelling = Spelling.of_whole(name for space in names.spaces.values() for name in space)
        return names

    def scope_of(self, source: Source) -> Scope:
        """For a text that speaks of the station from outside."""
        source.spelt = self.spelling
        return Scope(source)

    def fail(self, kind: str, message: str, at: Location, suggestion: str = "") -> None:
        """Note an error and go on. One in a definition counts once, however often that is placed."""
        if self.incomplete and kind not in _OF_ONE_LINE:
            return
        self.errors.setdefault((at, kind), Diagnostic(kind, message, at, suggestion))
        if len(self.errors) >= MAX_ERRORS:
            self.finish(Diagnostic("too-many-errors", f"stopped after {MAX_ERRORS} errors", Location(at.file)))

    def finish(self, *last: Diagnostic) -> None:
        if self.errors:
            raise InputError(*sorted(self.errors.values(), key=lambda error: error.at), *last)

    def declare(self, space: str, name: str, entry: Entry) -> None:
        first = self.spaces[space].setdefault(name, entry)
        if first is not entry:
            message, hint = f'"{name}" is already the name of a {first.noun}', f"first declared at {first.at}"
            if (one := first.at.word) != (other := entry.at.word) and canonical(one) == canonical(other):
                hint += f"; {one} and {other} are one name, with and without a subscript"
            self.fail("duplicate-name", message, entry.at, hint)

    def find(self, space: str, token: Token, scope: Scope, nouns: Iterable[str] = (), owner: str = "") -> str:
        """The full name that a token stands for, or nothing after an error."""
        known, wanted = self.spaces[space], tuple(nouns)
        meanings = scope.meanings(token)
        name = next(filter(known.__contains__, meanings), "")
        if name and (not wanted or known[name].noun in wanted):
            if scope.outer:
                self._refuse_capture(known, wanted, name, token, scope)
            return name
        what, at = listed(wanted or [space], "or"), scope.origin(token)
        if name:
            self.fail("wrong-kind", f'"{token}" is no {what}: it is declared as {known[name].noun}', at)
        elif not self.incomplete:
            prefixes = [meaning.removesuffix(scope.source.spelt(token)) for meaning in meanings]
            fitting = (other for other, entry in known.items() if not wanted or entry.noun in wanted)
            near = {next((n.removeprefix(p) for p in prefixes if n.startswith(p)), n) for n in fitting}
            hint = did_you_mean(token, (n for n in near if not owner or "." not in n))
            if not hint and len(token) > 3 and token.lower() not in _AFTER_LISTS:
                hint = did_you_mean(token, _AFTER_LISTS)
            subject = f"post {owner} has" if owner else "there is"
            self.fail("unknown-name", f'{subject} no {what} "{at.word}"', at, hint)
        return ""

    def _refuse_capture(
        self, known: dict[str, Entry], wanted: tuple[str, ...], name: str, token: Token, scope: Scope
    ) -> None:
        """A definition may use a parameter of the one that places it, unless something else has that name too."""
        other = next(filter(known.__contains__, scope.written_meanings(token)), name)
        if other != name and (not wanted or known[other].noun in wanted):
            message = (
                f'"{token}" could be the {known[other].noun} {other}, or {name}, for which a parameter of that name '
                "stands where this definition is placed"
            )
            self.fail("captured-name", message, scope.origin(token), "rename the parameter, or hand it on")

    def parts(self, words: Iterable[Token], scope: Scope, *nouns: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.find("part", word, scope, nouns) for word in words))

    def states(self, name: str) -> tuple[str, ...]:
        return self.spaces["part"][name].states if name else ()

    def noun(self, name: str) -> str:
        return self.spaces["part"][name].noun if name else ""

    def atom(self, node: Node, scope: Scope, bare: bool = False) -> Is:
        """A part and a state. With no state the part is meant as worked, or, if `bare`, in any state."""
        # A large frame names each atom many times. One in error is read again, to be reported at each place.
        key = (scope, bare, *map(str, node.children))
        if (atom := self._atoms.get(key)) is None:
            atom = self._read_atom(node, scope, bare)
            if atom.part and atom.state:
                self._atoms[key] = atom
        return atom

    def _read_atom(self, node: Node, scope: Scope, bare: bool) -> Is:
        first, *words = (child for child in node.children if isinstance(child, Token))
        name = self.find("part", first, scope)
        typed = " ".join({"PLUS": "normal", "MINUS": "reversed"}.get(w.type) or str(w) for w in words)
        if self.noun(name) == "lever" and canonical(typed) in _NOT_OF_LEVERS:
            # Points and signals often bear the number of their lever, which hides them inside its post.
            meanings = (other for other in scope.meanings(first) if other in self.spaces["part"])
            name = next((other for other in meanings if self._state(other, typed)), name)
        elif self.noun(name) == "token" and typed:
            typed = scope.meanings(typed)[-1]
        states = self.states(name)
        if typed:
            if (state := self._state(name, typed)) and state not in states:
                self.further_atoms.setdefault(Is(name, state), scope.source.at(words[-1]))
        else:
            worked = {Signal.noun: ("clear",), "relay": ("up",)}.get(self.noun(name), _WORKED)
            state = "" if bare else next((s for s in worked if s in states), "")
        if name and not state and (typed or not bare):
            cause = f'cannot be "{typed}"' if typed else "needs a state"
            hint = f"it can be {listed(states, 'or')}" if states else "it has no states"
            at = scope.source.at(words[-1] if words else first)
            self.fail("unknown-state", f"{self.noun(name)} {name} {cause}", at, hint)
        if state == "caution" and "passed" not in states:
            state = "stop"  # A distant signal's most restrictive aspect.
        if "set" in states and self.noun(name) == Route.noun:
            state = {"reversed": "set", "normal": "unset"}.get(state, state)
        return Is(name, state)

    def _state(self, name: str, typed: str) -> str:
        """A part's own states go first, so that an aspect keeps its name."""
        states = self.states(name)
        if typed in states or (typed := as_known(typed, states)) in states:
            return typed
        return next((state for state in (*states, *self.further_states(name)) if folded(state) == folded(typed)), "")

    def further_states(self, name: str) -> list[str]:
        return [state for state, nouns in _FURTHER_STATES.items() if self.noun(name) in nouns]

    def condition(self, node: Node, scope: Scope, atom: Callable[[Node], Condition] | None = None) -> Condition:
        if node.data == "atom":
            return atom(node) if atom else self.atom(node, scope)
        terms = tuple(self.condition(child, scope, atom) for child in subtrees(node))
        if node.data == "denial":
            return terms[0].term if isinstance(terms[0], Not) else Not(terms[0])
        return And(terms) if node.data == "conjunction" else Or(terms)

    def when(self, node: Node, scope: Scope) -> Condition | None:
        found = clause(node, "when")
        return self.condition(subtrees(found)[0], scope) if found else None

    def keys_of(self, post: str) -> list[str]:
        return [n for n, entry in self.spaces["part"].items() if entry.noun == "key" and n.rpartition(".")[0] == post]

    def is_lever(self, name: str) -> bool:
        """Whether the part is thrown by hand, under this name."""
        return name in self.spaces["lever"]

    def lever_position(self, node: Node, scope: Scope) -> Is:
        """An atom that must name a lever off its normal position."""
        atom = self.atom(node, scope)
        if atom.part and (not self.is_lever(atom.part) or atom.state not in self.positions(atom.part)):
            hint = "name a lever, and which position if it has three"
            self.fail("wrong-kind", "this is no reversed position of a lever", scope.source.at(node), hint)
        return atom

    def positions(self, lever: str) -> tuple[str, ...]:
        """The states in which a lever is not normal."""
        if self.noun(lever) == "lever":
            return self.states(lever)[1:]
        return (*SIDES, "reversed") if self.is_three_way(lever) else ("reversed", "set", "clear")

    def is_three_way(self, name: str) -> bool:
        """Whether the part is a lever or points with three positions."""
        states = self.states(name)
        return len(states) > 2 if self.noun(name) == "lever" else self.noun(name) == "points" and SIDES[0] in states
