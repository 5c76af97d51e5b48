"""What may have been written wrongly: a state in a lock, a lock too many, or an argument of a definition."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from lark import Token

from blocksim.design.mend.changes import SLIP, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.flawed_station import Original
from blocksim.design.mend.ways import Way, levers_for
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit, last_token
from blocksim.language.syntax import Node, canonical, clause, subtrees, tokens
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, atoms, renamed, spell
from blocksim.station.gear import Token as LineToken

_RODS = {"free": "rod up", "blocked": "rod down"}
_PAIRS = [("normal", "reversed"), ("rod up", "rod down"), ("up", "down"), ("home", "moved"), ("left", "right")]
_PAIRS += [("unset", "set"), ("free", "blocked"), ("empty", "occupied"), ("locked", "released"), ("stop", "clear")]
_OPPOSITE = dict(_PAIRS) | {second: first for first, second in _PAIRS}
_SIGNS = {"normal": "+", "reversed": "-"}


def first_token(node: Node) -> Token:
    return min(node.scan_values(lambda token: isinstance(token, Token)), key=lambda token: token.start_pos or 0)


def replacing(token: Token, text: str) -> Edit:
    return Edit(token.start_pos or 0, token.end_pos or 0, text)


def other_states(original: Original, lock: Lock, statement: Statement) -> Iterator[tuple[Change, Lock]]:
    """Each with the lock as it would be."""
    nodes = sorted(statement.node.find_data("atom"), key=lambda node: first_token(node).start_pos or 0)
    named = [atom for term in (lock.subject, *lock.objects, lock.when) if term for atom in atoms(term)]
    for node, atom in zip(nodes, named, strict=True) if len(nodes) == len(named) else ():
        if tokens(statement.node, "BY") and node is nodes[0]:
            continue
        fixed = lock.kind == "one of" or (lock.kind != "holds" and lock.subject and atom in atoms(lock.subject))
        positions = getattr(original.station.levers.get(atom.part), "positions", ())
        others = [
            _RODS.get(atom.state),
            None if fixed else _OPPOSITE.get(atom.state),
            *positions * (atom.state in positions),
        ]
        for state in dict.fromkeys(s for s in others if s and s != atom.state):
            if Is(atom.part, state) in original.machine.atoms:
                yield _restated(node, atom, state), _with(lock, atom, Is(atom.part, state))


def _restated(node: Node, atom: Is, state: str) -> Change:
    signed = (tokens(node, "PLUS") or tokens(node, "MINUS")) and state in _SIGNS
    edit = Edit(first_token(node).end_pos or 0, last_token(node).end_pos or 0, _SIGNS[state] if signed else f" {state}")
    if _RODS.get(atom.state) == state:
        return Change(SLIP, f"only the rod of {atom.part} feels its key too", edits=(edit,))
    return Change(SLIP + 2, f"{atom.part} {state} is meant, not {atom.state or 'either way'}", edits=(edit,))


def is_likely(change: Change) -> bool:
    """Whether a corrected state only makes its lock stricter."""
    return change.cost == SLIP


def _with(lock: Lock, old: Is, new: Is) -> Lock:
    def changed(condition: Condition) -> Condition:
        return renamed(condition, lambda atom: new if atom == old else atom)

    subject, when = (term and changed(term) for term in (lock.subject, lock.when))
    return replace(lock, subject=subject, when=when, objects=tuple(map(changed, lock.objects)))


def removal(original: Original, statement: Statement, why: str, cost: int = USUAL + 2) -> Change:
    text, start = original.text, first_token(statement.node).start_pos or 0
    start = max(text.rfind(mark, 0, start) for mark in "\n;{") + 1
    start += len(text[start:]) - len(text[start:].lstrip(" \t"))
    end = original.end(statement)
    return Change(cost, f"took out {' '.join(text[start:end].split())}, {why}", edits=(Edit(start, end, ""),))


def shortenings(original: Original, lock: Lock, statement: Statement) -> Iterator[Change]:
    """The lock without one of its list, or without one of the alternatives that make it hold."""
    terms = [tree for tree in subtrees(statement.node) if tree.data != "when"]
    lists = [terms[bool(lock.subject) :]] + [subtrees(t) for t in terms[:1] if t.data == "condition" and lock.subject]
    for items in (items for items in lists if len(items) > 1):
        spans = [(first_token(item).start_pos or 0, last_token(item).end_pos or 0) for item in items]
        for index, (start, end) in enumerate(spans):
            cut = Edit(spans[index - 1][1], end, "") if index else Edit(start, spans[1][0], "")
            if not re.search(r"[()]|\bnot\b", original.text[cut.start : cut.end]):
                yield Change(USUAL, f"{original.text[start:end]} does not belong in this lock", edits=(cut,))


def widenings(original: Original, lock: Lock, statement: Statement, ways: list[Way]) -> Iterator[Change]:
    """A lever that needs one route of a signal may be meant to accept another too."""
    terms = [tree for tree in subtrees(statement.node) if tree.data != "when"][1:]
    levers = {w: levers_for(original.machine, Is(w.route.name, "set")) for w in ways if w.route and w.signal}
    for term, node in zip(lock.objects, terms, strict=False) if lock.kind == "needs" else ():
        named = {atom.part for atom in atoms(term)}
        signals = {way.signal for way, own in levers.items() if any(lever.part in named for lever in own)}
        others = [x for w, own in levers.items() if w.signal in signals for x in own if x.part not in named]
        for other in dict.fromkeys(others) if node.data in ("atom", "condition") else ():
            end = last_token(node).end_pos or 0
            edit = Edit(end, end, f" or {spell(other, partial(original.spelt, statement.scope))}")
            yield Change(SUGGESTED, f"{other.part} is a route of the same signal", edits=(edit,))


def other_arguments(original: Original) -> Iterator[Change]:
    """A name that two placings share is the likeliest to have been copied by mistake."""
    calls = [(s, tokens(call)) for s in original.every("post") if (call := clause(s.node, "call"))]
    for statement, (definition, *arguments) in calls:
        for index, argument in enumerate(arguments, 1):
            alike = [names[index] for _, names in calls if names[0] == definition and len(names) > index]
            copied = alike.count(argument) > 1
            for name in _like(original, statement, canonical(argument)):
                if name != argument and name not in arguments:
                    cost = SLIP + 1 + 6 * (name in alike) if copied else UNUSUAL + 6
                    yield Change(cost, f"{name} is meant, not {argument}", edits=(replacing(argument, name),))


def _like(original: Original, statement: Statement, name: str) -> list[str]:
    station = original.station
    if places := [
        p for token in station.every(LineToken) if name in map(canonical, token.places) for p in token.places
    ]:
        return places
    known = station.named | {line.name: line for line in station.parts if line.noun == "line"}
    part = next((known[meaning] for meaning in statement.scope.meanings(name) if meaning in known), None)
    return [original.spelt(statement.scope, other.name) for other in known.values() if type(other) is type(part)][:12]
