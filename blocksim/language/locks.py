"""Reads locks: those between levers, slides and rods, key locks, and repetition locks."""

from typing import Literal

from lark import Token, Tree

from blocksim.language.declarations import lock_name
from blocksim.language.names import Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import Node, clause, subtrees, title_of, tokens
from blocksim.station.apparatus import KeyLock, Lever, Lock, Part, RepetitionLock
from blocksim.station.conditions import Condition, Is
from blocksim.station.track import DIRECTIONS, FORESEEN, RELEASE_STATES

MAX_ONE_OF = 500
"""The machine has a lock for each pair of the things in one `lock one of`, so their number is limited."""

_KINDS_WITH_SUBJECT: tuple[Literal["needs", "excludes", "holds"], ...] = ("needs", "excludes", "holds")
_NEVER_HELD = ("moving", *FORESEEN, *RELEASE_STATES, *DIRECTIONS)
"""States in which no lock holds a part, unless they are the names of a lever's positions."""


def read_lock(statement: Statement, names: Names) -> Lock:
    """Returns the lock of a `lock` statement."""
    node, scope = statement.node, statement.scope
    terms = [tree for tree in subtrees(node) if tree.data != "when"]
    when = names.when(node, scope)
    kind: Literal["needs", "excludes", "one of", "holds"]
    subject: Condition | None = None
    if tokens(node, "ONE"):
        kind = "one of"
        if len(terms) > MAX_ONE_OF:
            message = f'"one of" takes at most {MAX_ONE_OF} things, and these are {len(terms):,}'
            names.fail("too-large", message, statement.at, "lock only those against each other that conflict")
    elif tokens(node, "BY"):
        kind = "needs"
        subject = _released_lever(terms.pop(0), statement, names)
    else:
        kind = next(word for word in _KINDS_WITH_SUBJECT if tokens(node, word.upper()))
        subject = names.condition(terms.pop(0), scope)
    objects = (_held(term, scope, names) if kind == "holds" else names.condition(term, scope) for term in terms)
    return Lock(kind, subject, tuple(objects), when, title_of(node), at=statement.at)


def _released_lever(subject: Node, statement: Statement, names: Names) -> Is:
    """Returns lever 1 of `1 released by 2`, which means `1 needs 2`. The parser takes "released" for a state."""
    words = tokens(subject) if subject.data == "atom" else []
    if len(words) == 2 and words[1].lower() == "released":
        return names.atom(Tree("atom", [words[0]]), statement.scope)
    at = statement.scope.source.at(tokens(statement.node, "BY")[0])
    names.fail("syntax", '"by" does not belong here', at, "write: lock 1 released by 2, 3")
    return Is("", "")


def _held(node: Node, scope: Scope, names: Names) -> Is:
    """Returns one thing after `holds`: a part that is moved by hand, with a position or with an empty state."""
    if node.data != "atom":
        message = "a lock holds parts, each with or without a position"
        names.fail("wrong-kind", message, scope.source.at(node), "separate them with commas")
        return Is("", "")
    atom = names.atom(node, scope, bare=True)
    noun = names.noun(atom.part)
    if noun == "token":
        hint = f"write: needs {atom.part} PLACE"
        names.fail("wrong-kind", f"{atom.part} is held by what needs it", scope.source.at(node), hint)
    elif atom.part and not names.is_lever(atom.part) and noun not in ("key", "slide", "points", "route"):
        hint = "name the lever or key that works it"
        names.fail("wrong-kind", f"{noun} {atom.part} is not moved by hand", scope.source.at(node), hint)
    elif atom.state in ("occupied", "empty", "passed") or (noun != "lever" and atom.state in _NEVER_HELD):
        names.fail("unknown-state", f'no lock holds a part "{atom.state}"', scope.source.at(node))
    return atom


def release_locks(statement: Statement, parts: tuple[Part, ...], names: Names) -> tuple[Lock, ...]:
    """Returns the locks by which each lever of a ground frame needs what releases the frame."""
    release = clause(statement.node, "release")
    if release is None:
        return ()
    needed = (names.condition(subtrees(release)[0], statement.scope),)
    levers = (Is(part.name, "reversed") for part in parts if isinstance(part, Lever))
    return tuple(Lock("needs", lever, needed, None, "release of the ground frame", at=statement.at) for lever in levers)


def read_key_lock(statement: Statement, names: Names) -> KeyLock:
    """Returns a key lock, which comes after levers if it is mechanical, and after rail contacts if it is electric."""
    node, scope = statement.node, statement.scope
    key, *words = tokens(node)
    kind: Literal["mechanical", "electric"] = "electric" if tokens(node, "ELECTRIC") else "mechanical"

    def cause(word: Token) -> str:
        if kind == "electric":
            return names.find("part", word, scope, ["rail contact"])
        return names.find("lever", word, scope)

    after = tuple(map(cause, words))
    if kind == "electric":
        after = tuple(dict.fromkeys(after))
    also = []
    for tree in subtrees(node, "also"):
        if when := names.when(tree, scope):
            also.append((cause(tokens(tree)[0]), when))
    owner = names.own_part(key, scope, "key")
    return KeyLock(lock_name(node, scope), kind, owner, after, names.when(node, scope), tuple(also), at=statement.at)


def read_repetition_lock(statement: Statement, names: Names) -> RepetitionLock:
    """Returns a repetition lock, with its levers and the field whose blocking releases it."""
    node, scope = statement.node, statement.scope
    levers = tuple(names.lever_position(atom, scope) for atom in subtrees(node, "atom"))
    also = []
    for tree in subtrees(node, "pull_when"):
        if when := names.when(tree, scope):
            also.append((names.lever_position(subtrees(tree)[0], scope), when))
    field = names.own_part(tokens(node)[0], scope, "field")
    return RepetitionLock(lock_name(node, scope), levers, field, tuple(also), at=statement.at)
