"""Reads what stands in a post, and the levers, slides and locks that may also stand outside one."""

from collections.abc import Iterator
from itertools import count
from typing import Literal

from lark import Token, Tree

from blocksim.base.diagnostics import listed
from blocksim.language.declarations import LOADS, lock_name, positions
from blocksim.language.names import Entry, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, canonical, clause, folded, names_in, subtrees, title_of, tokens
from blocksim.language.trackwork import PIECES
from blocksim.station.apparatus import (
    COLOURS,
    EARTH,
    INDUCTOR_TERMINALS,
    LEVER_KINDS,
    Bell,
    Chain,
    Contact,
    Field,
    Fraction,
    Joint,
    Key,
    KeyLock,
    Lever,
    Lock,
    Part,
    RepetitionLock,
    Sign,
    Slide,
)
from blocksim.station.conditions import Condition, Is
from blocksim.station.relays import Relay
from blocksim.station.track import DIRECTIONS, FORESEEN, RELEASE_STATES

WINDOWS = ("red", "white", "green", "black")
_NEVER_HELD = ("moving", *FORESEEN, *RELEASE_STATES, *DIRECTIONS)


def read_fitting(statement: Statement, names: Names) -> Iterator[Part | Lock | Sign]:
    node, scope, at = statement.node, statement.scope, statement.at
    words, title = tokens(node), title_of(node)
    name = scope.full(words[0]) if words else ""
    match node.data:
        case "field":
            coils = tuple(map(scope.full, names_in(node, "coils") or words))
            freed_by = names.parts(names_in(node, "freed_by"), scope, "rail contact")
            window = "".join(names_in(node, "window")).lower()
            if window and window not in WINDOWS:
                where = scope.source.at(names_in(node, "window")[0])
                names.fail("unknown-state", f'no window is "{window}"', where, f"use {listed(WINDOWS, 'or')}")
            yield Field(name, bool(tokens(node, "BLOCKED")), coils, freed_by, window, title=title, at=at)
        case "key":
            fields = tuple(dict.fromkeys(_own(w, scope, names, "field") for w in names_in(node, "blocks")))
            yield Key(name, fields, title=title, at=at)
            yield from _contacts(names_in(node, "works"), Is(name, "down"), scope)
        case "lever":
            yield from _levers(statement, names)
        case "joints" | "bells":
            kind = Joint if node.data == "joints" else Bell
            yield from (kind(scope.full(word), at=scope.source.at(word)) for word in words)
        case "loads":
            load = LOADS[str(node.children[0]).lower()]
            yield from (load(scope.full(word), title=title, at=scope.source.at(word)) for word in words)
        case "relay" | "track_circuit":
            yield _relay(statement, names)
            yield from _contacts(names_in(node, "works"), Is(name, "up"), scope)
        case "contacts":
            yield from _contacts(words, names.condition(subtrees(subtrees(node)[0])[0], scope), scope)
        case "slide":
            yield Slide(name, tuple(names.atom(atom, scope) for atom in subtrees(node)), title=title, at=at)
        case "lock":
            yield _lock(statement, names)
        case "key_lock":
            yield _key_lock(statement, names)
        case "repetition_lock":
            levers = tuple(names.lever_position(atom, scope) for atom in subtrees(node))
            yield RepetitionLock(lock_name(node, scope), levers, _own(words[0], scope, names, "field"), at=at)
        case "signs":
            for sign in subtrees(node):
                yield from _sign(sign, scope, names)


def _own(word: Token, scope: Scope, names: Names, noun: str) -> str:
    post = scope.prefix[:-1]
    name = names.find("part", word, scope, [noun], post)
    if name and name.rpartition(".")[0] != post:
        names.fail("foreign-part", f"{noun} {name} does not belong to post {post}", scope.source.at(word))
    return name


def _contacts(words: list[Token], when: Condition, scope: Scope) -> list[Contact]:
    return [Contact(scope.full(word), when, at=scope.source.at(word)) for word in words]


def _relay(statement: Statement, names: Names) -> Relay:
    node, scope, at = statement.node, statement.scope, statement.at
    first, *pieces = tokens(node)
    name, title = scope.full(first), title_of(node)
    if node.data == "track_circuit":
        return Relay(name, "track", True, on=names.parts(pieces, scope, *PIECES), title=title, at=at)
    coils = tuple(map(scope.full, names_in(node, "coils") or [first]))
    kind: Literal["neutral", "slow", "stick"]
    kind = "stick" if tokens(node, "STICK") else "slow" if tokens(node, "SLOW") else "neutral"
    if kind == "stick" and (len(coils) != 2 or tokens(node, "SLOW")):
        message = "a stick relay is not slow, and has two coils: one picks it and one drops it"
        names.fail("wrong-kind", message, at, f"write: relay {first} stick coils {first}p {first}d")
    return Relay(name, kind, bool(tokens(node, "UP")), coils, (), bool(tokens(node, "POLARISED")), title=title, at=at)


def _levers(statement: Statement, names: Names) -> Iterator[Part]:
    node, scope = statement.node, statement.scope
    ways = positions(node, scope)
    if len(ways) == 2 and (folded(ways[0]) == folded(ways[1]) or {"normal", "reversed"} & {w.lower() for w in ways}):
        message = 'a lever\'s two positions need names of their own, other than "normal" and "reversed"'
        names.fail("duplicate-name", message, statement.at, "for instance: positions left right")
    works = names_in(node, "works")
    if works and len(tokens(node)) > 1:
        message = "several levers cannot work one contact"
        names.fail("wrong-kind", message, scope.source.at(works[0]), "give each lever a line of its own")
    style = {"colour": "", "kind": ""}
    for tree in subtrees(node, "style"):
        key, (word,) = "kind" if tokens(tree, "KIND") else "colour", tokens(tree)
        known = LEVER_KINDS if key == "kind" else COLOURS
        if style[key]:
            names.fail("said-twice", "this line says that twice", scope.source.at(word))
        elif word.lower() not in known:
            hint = f"use {listed(known, 'or', 12)}"
            names.fail("unknown-state", f'no lever has the {key} "{word}"', scope.source.at(word), hint)
        style[key] = word.lower()
    for word in tokens(node):
        yield Lever(
            scope.full(word), ways, style["colour"], style["kind"], title=title_of(node), at=scope.source.at(word)
        )
    yield from _contacts(works, Is(scope.full(tokens(node)[0]), "reversed"), scope)


def _lock(statement: Statement, names: Names) -> Lock:
    node, scope = statement.node, statement.scope
    terms = [tree for tree in subtrees(node) if tree.data != "when"]
    when, title, at = names.when(node, scope), title_of(node), statement.at
    if tokens(node, "ONE"):
        return Lock("one of", None, tuple(names.condition(t, scope) for t in terms), when, title, at=at)
    if tokens(node, "BY"):
        return _released_by(statement, terms, names)
    subject = names.condition(terms[0], scope)
    if tokens(node, "HOLDS"):
        return Lock("holds", subject, tuple(_held(t, scope, names) for t in terms[1:]), when, title, at=at)
    kind: Literal["needs", "excludes"] = "needs" if tokens(node, "NEEDS") else "excludes"
    return Lock(kind, subject, tuple(names.condition(t, scope) for t in terms[1:]), when, title, at=at)


def _released_by(statement: Statement, terms: list[Node], names: Names) -> Lock:
    """`1 released by 2` is `1 needs 2`. The parser takes "released" for a state of the lever."""
    scope, (first, *others) = statement.scope, terms
    words = tokens(first) if first.data == "atom" else []
    subject = Is("", "")
    if len(words) == 2 and words[1].lower() == "released":
        subject = names.atom(Tree("atom", [words[0]]), scope)
    else:
        at = scope.source.at(tokens(statement.node, "BY")[0])
        names.fail("syntax", '"by" does not belong here', at, "write: lock 1 released by 2, 3")
    objects = tuple(names.condition(term, scope) for term in others)
    return Lock("needs", subject, objects, names.when(statement.node, scope), title_of(statement.node), at=statement.at)


def release_locks(statement: Statement, parts: tuple[Part, ...], names: Names) -> tuple[Lock, ...]:
    """What releases a ground frame is needed by each of its levers."""
    if not (release := clause(statement.node, "release")):
        return ()
    needed = (names.condition(subtrees(release)[0], statement.scope),)
    levers = (Is(part.name, "reversed") for part in parts if isinstance(part, Lever))
    return tuple(Lock("needs", lever, needed, None, "release of the ground frame", at=statement.at) for lever in levers)


def _held(node: Node, scope: Scope, names: Names) -> Is:
    if node.data != "atom":
        message = "a lock holds parts, each with or without a position"
        names.fail("wrong-kind", message, scope.source.at(node), "separate them with commas")
        return Is("", "")
    atom = names.atom(node, scope, bare=True)
    noun = names.noun(atom.part)
    if atom.part and not (names.is_lever(atom.part) or noun in ("key", "slide", "points", "route")):
        message = f"{noun} {atom.part} is not moved by hand"
        hint = "name the lever or key that works it"
        if noun == "token":
            message, hint = f"{atom.part} is held by what needs it", f"write: needs {atom.part} PLACE"
        names.fail("wrong-kind", message, scope.source.at(node), hint)
    elif atom.state in ("occupied", "empty", "passed") or (noun != "lever" and atom.state in _NEVER_HELD):
        names.fail("unknown-state", f'no lock holds a part "{atom.state}"', scope.source.at(node))
    return atom


def _key_lock(statement: Statement, names: Names) -> KeyLock:
    node, scope = statement.node, statement.scope
    key, *words = tokens(node)
    kind: Literal["mechanical", "electric"] = "electric" if tokens(node, "ELECTRIC") else "mechanical"

    def cause(word: Token) -> str:
        return (
            names.find("part", word, scope, ["rail contact"])
            if kind == "electric"
            else names.find("lever", word, scope)
        )

    after = tuple(map(cause, words))
    also = tuple((cause(tokens(tree)[0]), when) for tree in subtrees(node, "also") if (when := names.when(tree, scope)))
    after = tuple(dict.fromkeys(after)) if kind == "electric" else after
    owner = _own(key, scope, names, "key")
    return KeyLock(lock_name(node, scope), kind, owner, after, names.when(node, scope), also, at=statement.at)


def read_chain(words: list[Token], scope: Scope, names: Names) -> Chain:
    """Names in wiring: the post's own, lines, the earth and the inductor's terminals."""
    post = scope.prefix[:-1]
    chain = []
    for word in words:
        plain = canonical(word)
        if plain == EARTH or plain in INDUCTOR_TERMINALS:
            chain.append(EARTH if plain == EARTH else scope.prefix + plain)
            continue
        known = names.spaces["wiring"]
        if not any(meaning in known for meaning in scope.meanings(plain)):
            if names.spaces["part"].get(scope.full(plain), ("",))[0] == "field":
                message = f"field {word} has coils with names of their own"
                names.fail("unknown-name", message, scope.source.at(word), "name one of its coils")
            names.find("wiring", word, scope, ["coil", "line"], post)
            continue
        name = names.find("wiring", word, scope)
        if known[name].noun != "line" and name.rpartition(".")[0] != post:
            message = f"{known[name].noun} {name} does not belong to post {post}"
            names.fail("foreign-part", message, scope.source.at(word), "posts are joined by lines")
        chain.append(name)
    return tuple(chain)


def _sign(node: Node, scope: Scope, names: Names) -> Iterator[Sign | Contact]:
    at, post = scope.source.at(node), scope.prefix[:-1]
    labels = names_in(node, "label")
    items = [child for child in node.children if isinstance(child, Token) or child.data != "label"]
    fractions = subtrees(node, "fraction", "printed")
    contacts = [names.find("contact", label, scope, ["contact"], post) for label in labels]
    keys = names.keys_of(post) if not labels and clause(node, "printed") else []
    if len(keys) == 1:
        # Boda leaves out the labels where there is only one key that they could belong to.
        for _ in fractions:
            contacts.append(next(n for i in count(1) if (n := scope.full(f"t{i}")) not in names.spaces["contact"]))
            names.declare("contact", contacts[-1], Entry("contact", at))
            yield Contact(contacts[-1], Is(keys[0], "down"), at=at)
    if len(contacts) != len(fractions):
        message = f"each fraction needs one label: this sign has {len(fractions)} and {len(labels)}"
        names.fail("label-count", message, at, "name the contact, as in (u) L1 m1 b/c")
    if any(not isinstance(item, Token) for item in items[1:-1]):
        message = "a fraction stands only at an end of its sign"
        names.fail("fraction-inside", message, at, "split the sign in two, at a joint")
    elif len(items) == 1 and fractions:
        names.fail("no-stem", "a fraction needs something beside it to switch", at, "as in (u) L1 b/c")
    ends: dict[bool, Fraction] = {}
    for fraction, contact in zip(fractions, contacts + [""] * len(fractions), strict=False):
        rest, pressed = (read_chain(tokens(arm), scope, names) for arm in subtrees(fraction))
        ends[fraction is items[0]] = Fraction(contact, rest, pressed)
    yield Sign(read_chain(tokens(node), scope, names), ends.get(True), ends.get(False), at=at)


def has_fraction(node: Node) -> bool:
    return bool(subtrees(node))
