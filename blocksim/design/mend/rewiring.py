"""Changes to the wiring of a post."""

from collections.abc import Iterator
from itertools import combinations, product

from lark import Token

from blocksim.design.mend.changes import SLIP, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.corrections import removal, replacing
from blocksim.design.mend.flawed_station import Original
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit
from blocksim.language.syntax import Node, canonical, subtrees, tokens
from blocksim.station.apparatus import Contact, Field, Joint, Lever, Post
from blocksim.station.conditions import Is, spell
from blocksim.station.relays import Relay


def rewirings(original: Original, moving: set[str] | None) -> Iterator[Change]:
    """In the posts at which something is `moving`, or in all."""
    for post in original.station.posts:
        if post.signs and (moving is None or any(part.name in moving for part in (post, *post.parts))):
            wiring = _Wiring(original, post)
            yield from wiring.polarised()
            yield from wiring.swapped_lines()
            yield from wiring.swapped_arms()
            yield from wiring.false_feeds()
            yield from wiring.own_wires()
            yield from wiring.missing_signs()
            yield from wiring.in_series(moving) if moving else ()


class _Wiring:
    def __init__(self, original: Original, post: Post) -> None:
        self._original, self._post, self._circuit = original, post, original.machine.interlocking.circuit
        self._fittings = original.posts[post.name].fittings
        self._signs = [(s, sign) for s in self._fittings if s.node.data == "signs" for sign in subtrees(s.node)]

    def _line(self, statement: Statement, word: Token) -> bool:
        return any(name in self._circuit.lines for name in statement.scope.meanings(canonical(word)))

    def _load(self, statement: Statement, word: Token) -> bool:
        return statement.scope.full(word) in self._circuit.loads

    def polarised(self) -> Iterator[Change]:
        for statement in (s for s in self._fittings if s.node.data == "relay" and not tokens(s.node, "POLARISED")):
            name = tokens(statement.node)[0]
            end = [name, *tokens(statement.node, "STRING")][-1].end_pos or 0
            why = f"relay {name} answers to current in one direction only"
            yield Change(SUGGESTED + 3, why, edits=(Edit(end, end, " polarised"),))

    def swapped_lines(self) -> Iterator[Change]:
        lines = [word for statement, sign in self._signs for word in _words(sign) if self._line(statement, word)]
        for one, other in combinations(lines, 2):
            if one != other:
                alike = one.rstrip("0123456789") == other.rstrip("0123456789")
                edits = (replacing(one, other), replacing(other, one))
                yield Change(USUAL + 2 if alike else UNUSUAL + 4, f"{one} and {other} were swapped", edits=edits)

    def swapped_arms(self) -> Iterator[Change]:
        text = self._original.text
        for _, sign in self._signs:
            for fraction in subtrees(sign, "fraction"):
                if span := _span(text, fraction):
                    rest, _, pressed = text[span[0] : span[1]].partition("/")
                    edit = Edit(*span, f"{pressed.strip()}/{rest.strip()}")
                    yield Change(USUAL + 4, "the arms of this contact were swapped", edits=(edit,))

    def false_feeds(self) -> Iterator[Change]:
        for statement, sign in self._signs:
            plain = not subtrees(sign) and not any(self._load(statement, word) for word in tokens(sign))
            if plain and len(subtrees(statement.node)) == 1:
                yield removal(self._original, statement, "which is a false feed", SLIP + 2)

    def own_wires(self) -> Iterator[Change]:
        """A coil that listens on a shared line gets a line to itself."""
        original, text = self._original, self._original.text
        declared = [s for s in original.statements if s.node.data == "lines" and not s.scope.prefix]
        for statement, sign in self._signs if declared else ():
            if not any(self._line(statement, word) for word in tokens(sign)):
                continue
            for words in (tokens(arm) for arm in sign.find_data("arm")):
                if len(words) > 1 and self._load(statement, words[0]) and words[-1] == "E":
                    name, end = original.fresh("L"), original.end(declared[-1])
                    arm = Edit(text.rfind("{", 0, words[0].start_pos), text.find("}", words[-1].end_pos) + 1, "-")
                    after = original.end(statement)
                    line = (after, " ".join([name, *words]))
                    why = f"{words[0]} gets a wire of its own"
                    yield Change(USUAL + 2, why, edits=(arm, Edit(end, end, f" {name}")), lines=(line,))

    def missing_signs(self) -> Iterator[Change]:
        """A contact that no sign has may be all that a line or coil lacks."""
        post, beside = self._post, self._signs[-1][0]
        named = {name for sign in post.signs for name in sign.names}
        used = {fraction.contact for sign in post.signs for fraction in sign.fractions}
        idle = [post.own(part.name) for part in post.parts if isinstance(part, Contact) and part.name not in used]
        joints = [post.own(part.name) for part in post.parts if isinstance(part, Joint)]
        coils = [post.own(c) for part in post.parts if isinstance(part, Field) for c in part.coils if c not in named]
        formulas = (f for operation in self._original.station.operations for f in operation.formulas)
        wanted = {name for formula in formulas if formula.post == post.name for name in formula.chain}
        loose = sorted(set(self._circuit.lines) - named, key=lambda name: (name not in wanted, name))[:6]
        lines = [self._original.spelt(beside.scope, name) for name in loose]
        signs = [f"{end} {coil} E/c" for coil in coils for end in lines + joints]
        signs = signs or [f"{one} -/{other}" for one in [*lines, "c"] for other in joints]
        for contact, sign in product(idle, signs):
            line = (self._original.end(beside), f"({contact}) {sign}")
            yield Change(USUAL - 2, f"contact {contact} was not wired", lines=(line,))

    def in_series(self, moving: set[str]) -> Iterator[Change]:
        """A further contact between a coil and the earth, or the inductor."""
        words = {Field: ("rod up", "rod down"), Lever: ("reversed", "normal"), Relay: ("up", "down")}
        parts = [part for part in self._post.parts if part.name in moving]
        states = [Is(p.name, w) for p in parts for kind, own in words.items() if isinstance(p, kind) for w in own]
        joint, contact = self._original.fresh("x"), self._original.fresh("u")
        for (statement, sign), state in product(self._signs, states):
            names = _words(sign)
            feeds = [word for word in names if word == "c"] or [word for word in names if word == "E"]
            if feeds and any(self._load(statement, word) for word in names):
                when = spell(state, self._post.own)
                lines = (f"joint {joint}", f"contact {contact} when {when}", f"({contact}) {joint} -/{feeds[0]}")
                placed = tuple((self._original.end(statement), line) for line in lines)
                why = f"current flows only while {spell(state)}"
                yield Change(UNUSUAL + 2, why, edits=(replacing(feeds[0], joint),), lines=placed)


def _words(sign: Node) -> list[Token]:
    """The names of wiring in a sign, without its labels."""
    words = [word for tree in (sign, *sign.find_data("arm")) for word in tokens(tree)]
    return sorted(words, key=lambda word: word.start_pos or 0)


def _span(text: str, fraction: Node) -> tuple[int, int] | None:
    """Where a fraction stands, with its braces and dashes."""
    if not (words := _words(fraction)):
        return None
    start, end = words[0].start_pos or 0, words[-1].end_pos or 0
    rest, pressed = (tokens(arm) for arm in subtrees(fraction))
    start = (
        len(text[:start].rstrip()) - 1 if text[:start].rstrip().endswith("{") and len(rest or pressed) > 1 else start
    )
    end = text.index("}", end) + 1 if len(pressed or rest) > 1 else end
    if not rest:
        start = len(text[: text.rindex("/", 0, start)].rstrip()) - 1
    if not pressed:
        end = len(text) - len(text[text.index("/", end) + 1 :].lstrip()) + 1
    return start, end
