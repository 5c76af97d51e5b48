"""Changes to the wiring of a post."""

from collections.abc import Iterator
from itertools import combinations, product

from lark import Token

from blocksim.base.messages import gettext
from blocksim.design.mend.changes import SLIP, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.corrections import removal
from blocksim.design.mend.flawed_station import FlawedStation, inserting, replacing
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit
from blocksim.language.syntax import Node, canonical, subtrees, tokens
from blocksim.language.writer import FULL, write
from blocksim.station.apparatus import EARTH, Chain, Contact, Field, Fraction, Joint, Lever, Post, Sign
from blocksim.station.conditions import Is
from blocksim.station.relays import Relay

INDUCTOR = "c"
MOST_LOOSE_LINES = 6
"""So many of the lines that a post is not wired to are tried for a sign that it lacks."""
_CONTACT_STATES = {Field: ("rod up", "rod down"), Lever: ("reversed", "normal"), Relay: ("up", "down")}
"""The kinds of parts that could work a further contact, with the states in which it would close."""


def rewirings(flawed: FlawedStation, moving: set[str] | None) -> Iterator[Change]:
    """Yields changes to the wiring of the posts at which something is `moving`, or of all posts."""
    for post in flawed.station.posts:
        if post.signs and (moving is None or any(part.name in moving for part in (post, *post.parts))):
            wiring = _PostWiring(flawed, post)
            yield from wiring.polarised_relays()
            yield from wiring.swapped_lines()
            yield from wiring.swapped_arms()
            yield from wiring.false_feeds()
            yield from wiring.own_wires()
            yield from wiring.missing_signs()
            yield from wiring.contacts_in_series(moving or set())


class _PostWiring:
    """The written signs of one post. Each public method yields the changes of one kind."""

    def __init__(self, flawed: FlawedStation, post: Post) -> None:
        self._flawed, self._post, self._circuit = flawed, post, flawed.machine.interlocking.circuit
        self._fittings = flawed.posts[post.name].fittings
        self._signs = [(own, sign) for own in self._fittings if own.node.data == "signs" for sign in subtrees(own.node)]

    def _is_line(self, statement: Statement, word: Token) -> bool:
        return any(name in self._circuit.lines for name in statement.scope.meanings(canonical(word)))

    def _is_load(self, statement: Statement, word: Token) -> bool:
        return statement.scope.full(word) in self._circuit.loads

    def polarised_relays(self) -> Iterator[Change]:
        for node in (statement.node for statement in self._fittings):
            if node.data == "relay" and not tokens(node, "POLARISED"):
                name = tokens(node)[0]
                name_or_title = [name, *tokens(node, "STRING")][-1]
                why = gettext("relay {relay} answers to current in one direction only", relay=name)
                yield Change(SUGGESTED + 3, why, edits=(inserting(name_or_title.end_pos or 0, " polarised"),))

    def swapped_lines(self) -> Iterator[Change]:
        lines = [word for statement, sign in self._signs for word in _words(sign) if self._is_line(statement, word)]
        for one, other in combinations(lines, 2):
            if one != other:
                are_alike = one.rstrip("0123456789") == other.rstrip("0123456789")
                edits = (replacing(one, other), replacing(other, one))
                yield Change(
                    USUAL + 2 if are_alike else UNUSUAL + 4,
                    gettext("{one} and {other} were swapped", one=one, other=other),
                    edits=edits,
                )

    def swapped_arms(self) -> Iterator[Change]:
        text = self._flawed.text
        for _, sign in self._signs:
            for fraction in filter(_words, subtrees(sign, "fraction")):
                start, end = _span_of_fraction(text, fraction)
                rest, _, pressed = text[start:end].partition("/")
                edit = Edit(start, end, f"{pressed.strip()}/{rest.strip()}")
                yield Change(USUAL + 4, gettext("the arms of this contact were swapped"), edits=(edit,))

    def false_feeds(self) -> Iterator[Change]:
        """Yields the removal of each statement that is one bare wire, with no contact or load in it."""
        for statement, sign in self._signs:
            is_bare = not subtrees(sign) and not any(self._is_load(statement, word) for word in tokens(sign))
            if is_bare and len(subtrees(statement.node)) == 1:
                yield removal(self._flawed, statement, "false feed", SLIP + 2)

    def own_wires(self) -> Iterator[Change]:
        """Yields that a coil which listens on a shared line gets a line to itself."""
        flawed, text = self._flawed, self._flawed.text
        declarations = [own for own in flawed.statements if own.node.data == "lines" and not own.scope.prefix]
        if not declarations:
            return
        for statement, sign in self._signs:
            if not any(self._is_line(statement, word) for word in tokens(sign)):
                continue
            for words in map(tokens, sign.find_data("arm")):
                if len(words) > 1 and self._is_load(statement, words[0]) and words[-1] == EARTH:
                    line = flawed.fresh("L")
                    emptied = Edit(text.rfind("{", 0, words[0].start_pos), text.find("}", words[-1].end_pos) + 1, "-")
                    declared = inserting(flawed.end(declarations[-1]), f" {line}")
                    added = (flawed.end(statement), write(Sign((line, *words))))
                    why = gettext("{coil} gets a wire of its own", coil=words[0])
                    yield Change(USUAL + 2, why, edits=(emptied, declared), lines=(added,))

    def missing_signs(self) -> Iterator[Change]:
        """Yields signs for each contact that no sign has, since that may be all that a line or coil lacks."""
        if not self._signs:  # They are all those of standard instruments, or are derived.
            return
        post, (last, _) = self._post, self._signs[-1]
        used = {fraction.contact for sign in post.signs for fraction in sign.fractions}
        idle = [post.own(part.name) for part in post.parts if isinstance(part, Contact) and part.name not in used]
        for contact, (stem, rest, pressed) in product(idle, self._unwired_chains(last)):
            sign = Sign(stem, right=Fraction(contact, rest, pressed))
            yield Change(
                USUAL - 2,
                gettext("contact {contact} was not wired", contact=contact),
                lines=((self._flawed.end(last), write(sign)),),
            )

    def _unwired_chains(self, beside: Statement) -> list[tuple[Chain, Chain, Chain]]:
        """Returns the stem and the two arms of each sign that would wire a loose coil, or else feed a joint."""
        post = self._post
        wired = {name for sign in post.signs for name in sign.names}
        formulas = (formula for operation in self._flawed.station.operations for formula in operation.formulas)
        wanted = {name for formula in formulas if formula.post == post.name for name in formula.chain}
        loose = sorted(set(self._circuit.lines) - wired, key=lambda name: (name not in wanted, name))
        lines = [self._flawed.spelt(beside.scope, name) for name in loose[:MOST_LOOSE_LINES]]
        joints = [post.own(part.name) for part in post.parts if isinstance(part, Joint)]
        fields = (part for part in post.parts if isinstance(part, Field))
        coils = [post.own(coil) for field in fields for coil in field.coils if coil not in wired]
        found: list[tuple[Chain, Chain, Chain]]
        found = [((end, coil), (EARTH,), (INDUCTOR,)) for coil, end in product(coils, lines + joints)]
        return found or [((source,), (), (joint,)) for source, joint in product([*lines, INDUCTOR], joints)]

    def contacts_in_series(self, moving: set[str]) -> Iterator[Change]:
        """Yields a further contact, worked by a moving part, between a coil and the inductor or the earth."""
        parts = (part for part in self._post.parts if part.name in moving)
        states = [Is(part.name, word) for part in parts for word in _CONTACT_STATES.get(type(part), ())]
        joint, contact = self._flawed.fresh("x"), self._flawed.fresh("u")
        for (statement, sign), state in product(self._signs, states):
            words = _words(sign)
            feeds = [word for word in words if word == INDUCTOR] or [word for word in words if word == EARTH]
            if feeds and any(self._is_load(statement, word) for word in words):
                added = (
                    Joint(joint),
                    Contact(contact, Is(self._post.own(state.part), state.state)),
                    Sign((joint,), right=Fraction(contact, (), (feeds[0],))),
                )
                lines = tuple((self._flawed.end(statement), write(stated)) for stated in added)
                why = gettext("current flows only while {condition}", condition=FULL.condition(state))
                yield Change(UNUSUAL + 2, why, edits=(replacing(feeds[0], joint),), lines=lines)


def _words(sign: Node) -> list[Token]:
    """Returns the names of wiring in a sign, without the labels of its contacts."""
    words = [word for node in (sign, *sign.find_data("arm")) for word in tokens(node)]
    return sorted(words, key=lambda word: word.start_pos or 0)


def _span_of_fraction(text: str, fraction: Node) -> tuple[int, int]:
    """Returns where a fraction with some name in it stands. The parser leaves out its braces and dashes."""
    words = _words(fraction)
    start, end = words[0].start_pos or 0, words[-1].end_pos or 0
    rest, pressed = (tokens(arm) for arm in subtrees(fraction))
    before = text[:start].rstrip()
    if len(rest or pressed) > 1 and before.endswith("{"):
        start = len(before) - 1
    if len(pressed or rest) > 1:
        end = text.index("}", end) + 1
    if not rest:  # It begins with the dash before the stroke.
        start = len(text[: text.rindex("/", 0, start)].rstrip()) - 1
    if not pressed:  # It ends with the dash after the stroke.
        after_stroke = text[text.index("/", end) + 1 :]
        end = len(text) - len(after_stroke.lstrip()) + 1
    return start, end
