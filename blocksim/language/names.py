"""The names that a station declares, and the reading of references and conditions against them."""

from collections import Counter, defaultdict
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
from blocksim.station.track import APPROACHED, DIRECTIONS, OBSTRUCTED, OPPOSED, RELEASE_STATES, SIDES, Route

PIECES = ("section", "points", "crossing")
"""The nouns of the parts that a train can stand on."""
PLACES = (*PIECES, "line end")
"""The nouns of the parts that track can lead to."""

_ERRORS_OF_ONE_LINE = ("syntax", "unknown-figure", "bad-figure")
_AFTER_LISTS = (
    *("works", "blocks", "when", "window", "freed", "flank", "overlap", "aspect", "between", "promises", "until"),
)
"""Keywords that end a list of names. If one is misspelt, it is taken for a further name."""
_WORKED_STATES = ("moved", "down", "set", "reversed", "clear", "pressed", "lit", "ringing", "closed", "running")
"""A part that is named without a state is meant in the first of these that it has."""
_WORKED_STATES_BY_NOUN = {"signal": ("clear",), "relay": ("up",)}
_FURTHER_STATES = {
    APPROACHED: (*PIECES, "signal"),
    **dict.fromkeys((*RELEASE_STATES, *DIRECTIONS), PIECES),
    **dict.fromkeys((OBSTRUCTED, OPPOSED), ("signal", "line end")),
}
"""States that are no part's own, with the nouns of the parts of which they can be said."""
_NOT_OF_LEVERS = ("occupied", "empty", "moving", "clear", "stop", *_FURTHER_STATES)
_SIGNS = {"PLUS": "normal", "MINUS": "reversed"}


class Entry(NamedTuple):
    """What is known of a declared name before its statement is read."""

    noun: str
    at: Location
    states: tuple[str, ...] = ()


class Names:
    """All names of a station, and the errors that were met in reading against them.

    After an error, reading goes on, and an empty string stands for a name or state that was not found.
    """

    def __init__(self) -> None:
        self.spaces: dict[str, dict[str, Entry]] = defaultdict(dict)
        """Full names, by space: "post", "part", "contact" and "wiring", so that field m1 can have a coil m1. The
        space "lever" repeats the parts that are thrown by hand."""
        self.used: set[tuple[str, str]] = set()
        """The space and the name of all that a statement has referred to."""
        self.errors: dict[tuple[Location, str], Diagnostic] = {}
        """By place and code, so that an error in a definition counts once, however often that is placed."""
        self.warnings: list[Diagnostic] = []
        self.incomplete = False
        """Whether statements were lost. Then only such errors count as no other line can have caused."""
        self.spelling = Spelling()
        """The spelling of a station that is read already, for the texts that speak of it."""
        self.further_atoms: dict[Is, Location] = {}
        """The atoms read so far whose state is not the part's own, and where each first stands."""
        self._atoms: dict[tuple[object, ...], Is] = {}
        self._parts_by_noun: dict[str, list[str]] = {}
        self._states_by_noun: dict[str, list[str]] = {}
        self._last_implied: Counter[str] = Counter()

    @classmethod
    def of(cls, station: Station) -> "Names":
        """Returns the names of a station that is read already, against which a sequence can be read."""
        names = cls()
        for post in station.posts:
            names.spaces["post"][post.name] = Entry(post.noun, post.at)
        for part in station.every(Part):
            names.spaces[_space_of(part)][part.name] = Entry(part.noun, part.at, part.states)
            if isinstance(part, Field):
                names.spaces["wiring"].update(dict.fromkeys(part.coils, Entry("coil", part.at)))
        names.spaces["lever"] = {name: names.spaces["part"][name] for name in station.levers}
        names.spelling = Spelling.of_whole(name for space in names.spaces.values() for name in space)
        return names

    def scope_of(self, source: Source) -> Scope:
        """Returns the scope for a text that speaks of the station from outside."""
        source.spelt = self.spelling
        return Scope(source)

    # Errors

    def fail(self, kind: str, message: str, at: Location, suggestion: str = "") -> None:
        """Notes an error, and raises all of them once they are too many to go on."""
        if self.incomplete and kind not in _ERRORS_OF_ONE_LINE:
            return
        self.errors.setdefault((at, kind), Diagnostic(kind, message, at, suggestion))
        if len(self.errors) >= MAX_ERRORS:
            self.finish(Diagnostic("too-many-errors", f"stopped after {MAX_ERRORS} errors", Location(at.file)))

    def report(self, error: Diagnostic) -> None:
        """Notes an error that was found elsewhere."""
        self.fail(error.kind, error.message, error.at, error.suggestion)

    def said_twice(self, at: Location) -> None:
        """Notes the error that a statement repeats a clause."""
        self.fail("said-twice", "this line says that twice", at)

    def finish(self, *last: Diagnostic) -> None:
        """Raises `InputError` with the errors in the order of their places, if there are any."""
        if self.errors:
            raise InputError(*sorted(self.errors.values(), key=lambda error: error.at), *last)

    # Names

    def declare(self, space: str, name: str, entry: Entry) -> None:
        """Enters a full name into a space, or notes the error that it is there already."""
        if space == "part":
            self._parts_by_noun.clear()
            self._states_by_noun.clear()
        first = self.spaces[space].setdefault(name, entry)
        if first is entry:
            return
        hint = f"first declared at {first.at}"
        one, other = first.at.word, entry.at.word
        if one != other and canonical(one) == canonical(other):
            hint += f"; {one} and {other} are one name, with and without a subscript"
        self.fail("duplicate-name", f'"{name}" is already the name of a {first.noun}', entry.at, hint)

    def declare_implied_contact(self, scope: Scope, at: Location) -> str:
        """Declares a contact that the text does not name, and returns its name: the post's first free of t1, t2, ..."""
        while True:
            self._last_implied[scope.prefix] += 1
            name = scope.full(f"t{self._last_implied[scope.prefix]}")
            if name not in self.spaces["contact"]:
                self.declare("contact", name, Entry("contact", at))
                return name

    def find(self, space: str, token: Token, scope: Scope, nouns: Iterable[str] = (), owner: str = "") -> str:
        """Returns the full name that a token stands for, which must have one of the `nouns` if any are given.

        `owner` is the post that should have it, for the message if it has not.
        """
        known, wanted = self.spaces[space], tuple(nouns)
        name = next(filter(known.__contains__, scope.meanings(token)), "")
        if name and (not wanted or known[name].noun in wanted):
            if scope.outer:
                self._refuse_capture(known, wanted, name, token, scope)
            self.used.add((space, name))
            return name
        what, at = listed(wanted or [space], "or"), scope.origin(token)
        if name:
            self.fail("wrong-kind", f'"{token}" is no {what}: it is declared as {known[name].noun}', at)
        elif not self.incomplete and (at, "unknown-name") not in self.errors:
            fitting = (other for other, entry in known.items() if not wanted or entry.noun in wanted)
            subject = f"post {owner} has" if owner else "there is"
            hint = _name_meant(token, scope, fitting, own_only=bool(owner))
            self.fail("unknown-name", f'{subject} no {what} "{at.word}"', at, hint)
        return ""

    def _refuse_capture(
        self, known: dict[str, Entry], wanted: tuple[str, ...], name: str, token: Token, scope: Scope
    ) -> None:
        """Refuses a name in a definition that is a parameter of the one that places it, and something else too."""
        other = next(filter(known.__contains__, scope.written_meanings(token)), name)
        if other != name and (not wanted or known[other].noun in wanted):
            message = (
                f'"{token}" could be the {known[other].noun} {other}, or {name}, for which a parameter of that name '
                "stands where this definition is placed"
            )
            self.fail("captured-name", message, scope.origin(token), "rename the parameter, or hand it on")

    def parts(self, words: Iterable[Token], scope: Scope, *nouns: str) -> tuple[str, ...]:
        """Returns the full names of the parts that the words stand for, each once."""
        return tuple(dict.fromkeys(self.find("part", word, scope, nouns) for word in words))

    def own_part(self, word: Token, scope: Scope, noun: str) -> str:
        """Returns the full name of a part that must belong to the post in which the word stands."""
        post = scope.holder
        name = self.find("part", word, scope, [noun], post)
        if name and name.rpartition(".")[0] != post:
            self.fail("foreign-part", f"{noun} {name} does not belong to post {post}", scope.source.at(word))
        return name

    def all_parts(self, noun: str, prefix: str = "") -> list[str]:
        """Returns the full names of all parts with the noun, or of those that begin with the prefix."""
        if noun not in self._parts_by_noun:
            self._parts_by_noun[noun] = [name for name, entry in self.spaces["part"].items() if entry.noun == noun]
        return [name for name in self._parts_by_noun[noun] if name.startswith(prefix)]

    def all_states(self, noun: str) -> list[str]:
        """Returns the states that any part with the noun has, in alphabetical order."""
        if noun not in self._states_by_noun:
            self._states_by_noun[noun] = sorted({state for name in self.all_parts(noun) for state in self.states(name)})
        return self._states_by_noun[noun]

    def noun(self, name: str) -> str:
        """Returns what kind of thing a part is, in the words of messages."""
        return self.spaces["part"][name].noun if name else ""

    def states(self, name: str) -> tuple[str, ...]:
        """Returns a part's own states."""
        return self.spaces["part"][name].states if name else ()

    def further_states(self, name: str) -> list[str]:
        """Returns the states that can be said of a part besides its own."""
        return [state for state, nouns in _FURTHER_STATES.items() if self.noun(name) in nouns]

    def is_lever(self, name: str) -> bool:
        """Returns whether the part is thrown by hand, under this name."""
        return name in self.spaces["lever"]

    def positions(self, lever: str) -> tuple[str, ...]:
        """Returns the states in which a lever is not normal."""
        if self.noun(lever) == "lever":
            return self.states(lever)[1:]
        return (*SIDES, "reversed") if self.is_three_way(lever) else ("reversed", "set", "clear")

    def is_three_way(self, name: str) -> bool:
        """Returns whether the part is a lever or points with three positions."""
        if self.noun(name) == "lever":
            return len(self.states(name)) > 2
        return self.noun(name) == "points" and SIDES[0] in self.states(name)

    # Conditions

    def condition(self, node: Node, scope: Scope, atom: Callable[[Node], Condition] | None = None) -> Condition:
        """Returns the condition of a tree. `atom`, if it is given, reads the atoms in place of the usual way."""
        if node.data == "atom":
            return atom(node) if atom else self.atom(node, scope)
        terms = tuple(self.condition(child, scope, atom) for child in subtrees(node))
        if node.data == "denial":
            return terms[0].term if isinstance(terms[0], Not) else Not(terms[0])
        return And(terms) if node.data == "conjunction" else Or(terms)

    def when(self, node: Node, scope: Scope) -> Condition | None:
        """Returns the condition of a node's `when` clause, if it has one."""
        found = clause(node, "when")
        return self.condition(subtrees(found)[0], scope) if found else None

    def by_or_when(self, node: Node, scope: Scope) -> Condition | None:
        """Returns what works a part, as its `by` or its `when` clause says, if it has one."""
        by = clause(node, "by")
        return self.atom(subtrees(by)[0], scope) if by else self.when(node, scope)

    def lever_position(self, node: Node, scope: Scope) -> Is:
        """Returns an atom that must name a lever off its normal position."""
        atom = self.atom(node, scope)
        if atom.part and (not self.is_lever(atom.part) or atom.state not in self.positions(atom.part)):
            hint = "name a lever, and which position if it has three"
            self.fail("wrong-kind", "this is no reversed position of a lever", scope.source.at(node), hint)
        return atom

    def atom(self, node: Node, scope: Scope, bare: bool = False) -> Is:
        """Returns a part and a state. With no state the part is meant as worked, or, if `bare`, in any state."""
        # A large frame names each atom many times. One in error is read again, to be reported at each place.
        key = (scope, bare, *map(str, node.children))
        atom = self._atoms.get(key)
        if atom is None:
            atom = self._read_atom(node, scope, bare)
            if atom.part and atom.state:
                self._atoms[key] = atom
        return atom

    def _read_atom(self, node: Node, scope: Scope, bare: bool) -> Is:
        first, *words = (child for child in node.children if isinstance(child, Token))
        name = self.find("part", first, scope)
        if not name or (bare and not words):
            return Is(name, "")
        if not words:
            worked = _WORKED_STATES_BY_NOUN.get(self.noun(name), _WORKED_STATES)
            state = next((state for state in worked if state in self.states(name)), "")
            if not state:
                self._refuse_state(name, "needs a state", scope.source.at(first))
            return self._in_one_spelling(name, state)
        typed = " ".join(_SIGNS.get(word.type, str(word)) for word in words)
        if self.noun(name) == "lever" and folded(typed) in _NOT_OF_LEVERS:
            # Points and signals often bear the number of their lever, which hides them inside its post.
            meanings = (other for other in scope.meanings(first) if other in self.spaces["part"])
            name = next((other for other in meanings if self._state(other, typed)), name)
        elif self.noun(name) == "token":
            typed = scope.meanings(typed)[-1]  # The place of a token can be a parameter.
        state = self._state(name, typed)
        if not state:
            self._refuse_state(name, f'cannot be "{typed}"', scope.source.at(words[-1]))
        elif state not in self.states(name):
            self.further_atoms.setdefault(Is(name, state), scope.source.at(words[-1]))
        return self._in_one_spelling(name, state)

    def _refuse_state(self, name: str, cause: str, at: Location) -> None:
        states = self.states(name)
        hint = f"it can be {listed(states, 'or')}" if states else "it has no states"
        self.fail("unknown-state", f"{self.noun(name)} {name} {cause}", at, hint)

    def _in_one_spelling(self, name: str, state: str) -> Is:
        """Returns the atom with the one word that the machine knows, where a state has two."""
        if state == "caution" and "passed" not in self.states(name):
            return Is(name, "stop")  # A distant signal's most restrictive aspect.
        if self.noun(name) == Route.noun:
            return Is(name, {"reversed": "set", "normal": "unset"}.get(state, state))
        return Is(name, state)

    def _state(self, name: str, typed: str) -> str:
        """Returns the state of a part that is meant, or nothing. Its own go first, so that an aspect keeps its name."""
        states = self.states(name)
        if typed in states:
            return typed
        known = as_known(typed, states)
        if known in states:
            return known
        return next((state for state in (*states, *self.further_states(name)) if folded(state) == folded(typed)), "")


def _space_of(part: Part) -> str:
    if isinstance(part, Contact):
        return "contact"
    return "wiring" if isinstance(part, Joint | Line) else "part"


def _name_meant(token: Token, scope: Scope, fitting: Iterable[str], own_only: bool) -> str:
    """Returns a hint at the name or keyword that an unknown word was likely meant as, or nothing."""
    prefixes = [meaning.removesuffix(scope.source.spelt(token)) for meaning in scope.meanings(token)]

    def as_written_here(name: str) -> str:
        return next((name.removeprefix(prefix) for prefix in prefixes if name.startswith(prefix)), name)

    near = {as_written_here(name) for name in fitting}
    hint = did_you_mean(token, (name for name in near if not own_only or "." not in name))
    if not hint and len(token) > 3 and token.lower() not in _AFTER_LISTS:
        return did_you_mean(token, _AFTER_LISTS)
    return hint
