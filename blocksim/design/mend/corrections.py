"""What may have been written wrongly: a state in a lock, a lock too many, or an argument of a definition."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

from blocksim.base.messages import gettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.worked_by import levers_for
from blocksim.design.mend.changes import OVERRULING, SLIP, SUGGESTED, UNUSUAL, USUAL, Change
from blocksim.design.mend.flawed_station import FlawedStation, first_token, inserting, replacing, span_of
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit
from blocksim.language.syntax import Node, canonical, clause, subtrees, tokens
from blocksim.station.apparatus import Line, Lock
from blocksim.station.conditions import Condition, Is, atoms, renamed
from blocksim.station.gear import Token
from blocksim.station.state_words import state_word

MOST_ALTERNATIVES = 12
"""So many other parts of the same kind are tried in the place of an argument."""
_RODS = {"free": "rod up", "blocked": "rod down"}
_PAIRS = [
    ("normal", "reversed"),
    ("rod up", "rod down"),
    ("up", "down"),
    ("home", "moved"),
    ("left", "right"),
    ("unset", "set"),
    ("free", "blocked"),
    ("empty", "occupied"),
    ("locked", "released"),
    ("stop", "clear"),
]
_OPPOSITE = dict(_PAIRS) | {second: first for first, second in _PAIRS}
_SIGNS = {"normal": "+", "reversed": "-"}


def other_states(flawed: FlawedStation, lock: Lock, statement: Statement) -> Iterator[tuple[Change, Lock]]:
    """Yields each change of one state in a lock, with the lock as it would be."""
    nodes = sorted(statement.node.find_data("atom"), key=span_of)
    named = [atom for term in (lock.subject, *lock.objects, lock.when) if term for atom in atoms(term)]
    if len(nodes) != len(named):
        return
    written = list(zip(nodes, named, strict=True))
    if tokens(statement.node, "BY"):
        del written[:1]  # In `lock A released by B`, the first word is no state that could be changed.
    for node, atom in written:
        for state in _states_instead(flawed, lock, atom):
            if Is(atom.part, state) in flawed.machine.atoms:
                change = _restated(node, atom, state)
                yield change if is_likely(change) else against(lock, change), _with(lock, atom, Is(atom.part, state))


def against(lock: Lock, change: Change) -> Change:
    """Returns a change that lets through what a lock refuses. If the lock has a title, it is dearer and says so."""
    return replace(change, cost=change.cost + OVERRULING, overrules=lock.title) if lock.title else change


def _states_instead(flawed: FlawedStation, lock: Lock, atom: Is) -> list[str]:
    """Returns what may be meant instead of a state: a field's rod, the opposite, or another position of the lever."""
    states = [_RODS.get(atom.state)]
    is_subject = lock.kind != "holds" and lock.subject and atom in atoms(lock.subject)
    if lock.kind != "one of" and not is_subject:
        states.append(_OPPOSITE.get(atom.state))
    lever = flawed.station.levers.get(atom.part)
    if lever and atom.state in lever.positions:
        states += lever.positions
    return list(dict.fromkeys(state for state in states if state and state != atom.state))


def _restated(node: Node, atom: Is, state: str) -> Change:
    """Returns the change that gives an atom another state. One that is written with a sign keeps that manner."""
    keeps_sign = (tokens(node, "PLUS") or tokens(node, "MINUS")) and state in _SIGNS
    edit = Edit(first_token(node).end_pos or 0, span_of(node)[1], _SIGNS[state] if keeps_sign else f" {state}")
    if _RODS.get(atom.state) == state:
        return Change(SLIP, gettext("only the rod of {field} feels its key too", field=atom.part), edits=(edit,))
    if atom.state:
        why = gettext(
            "{part} {state} is meant, not {other}",
            part=atom.part,
            state=state_word(state),
            other=state_word(atom.state),
        )
    else:
        why = gettext("{part} {state} is meant, not either way", part=atom.part, state=state_word(state))
    return Change(SLIP + 2, why, edits=(edit,))


def is_likely(change: Change) -> bool:
    """Returns whether a change of a state only makes its lock stricter."""
    return change.cost == SLIP


def _with(lock: Lock, old: Is, new: Is) -> Lock:
    def changed(condition: Condition) -> Condition:
        return renamed(condition, lambda atom: new if atom == old else atom)

    return replace(
        lock,
        subject=changed(lock.subject) if lock.subject else None,
        when=changed(lock.when) if lock.when else None,
        objects=tuple(map(changed, lock.objects)),
    )


def removal(
    flawed: FlawedStation, statement: Statement, fault: Literal["barring", "false feed"], cost: int = USUAL + 2
) -> Change:
    """Returns the change that takes a statement out."""
    text, first_word = flawed.text, span_of(statement.node)[0]
    start = max(text.rfind(mark, 0, first_word) for mark in "\n;{") + 1
    while text[start] in " \t":
        start += 1
    end = flawed.end(statement)
    removed = " ".join(text[start:end].split())
    if fault == "barring":
        why = gettext("took out {statement}, which barred the way", statement=removed)
    else:
        why = gettext("took out {statement}, which is a false feed", statement=removed)
    return Change(cost, why, edits=(Edit(start, end, ""),))


def shortenings(flawed: FlawedStation, lock: Lock, statement: Statement) -> Iterator[Change]:
    """Yields the lock without one of its objects, or without one of the alternatives that make it act."""
    terms = _terms(statement)
    yield from _without_one_of(flawed.text, terms[1:] if lock.subject else terms)
    if lock.subject and terms and terms[0].data == "condition":
        yield from _without_one_of(flawed.text, subtrees(terms[0]))


def _without_one_of(text: str, items: list[Node]) -> Iterator[Change]:
    """Yields the cuts of one item with its separator, but none that would touch a bracket or a `not`."""
    if len(items) < 2:
        return
    spans = list(map(span_of, items))
    for index, (start, end) in enumerate(spans):
        cut = Edit(spans[index - 1][1], end, "") if index else Edit(start, spans[1][0], "")
        if not re.search(r"[()]|\bnot\b", text[cut.start : cut.end]):
            yield Change(USUAL, gettext("{term} does not belong in this lock", term=text[start:end]), edits=(cut,))


def widenings(flawed: FlawedStation, lock: Lock, statement: Statement, rows: Iterable[ControlRow]) -> Iterator[Change]:
    """Yields, for a lock that needs one route of a signal, the same lock that also accepts another route of it."""
    if lock.kind != "needs":
        return
    levers = {row: levers_for(flawed.machine, row.is_set) for row in rows if row.route and row.signal.name}
    for term, node in zip(lock.objects, _terms(statement)[1:], strict=False):
        if node.data not in ("atom", "condition"):
            continue
        named = {atom.part for atom in atoms(term)}
        signals = {row.signal.name for row, own in levers.items() if any(lever.part in named for lever in own)}
        of_these_signals = [lever for row, own in levers.items() if row.signal.name in signals for lever in own]
        for other in dict.fromkeys(lever for lever in of_these_signals if lever.part not in named):
            edit = inserting(span_of(node)[1], f" or {flawed.writer_beside(statement).condition(other)}")
            yield Change(SUGGESTED, gettext("{route} is a route of the same signal", route=other.part), edits=(edit,))


def _terms(statement: Statement) -> list[Node]:
    """Returns the nodes of a lock's subject and objects."""
    return [node for node in subtrees(statement.node) if node.data != "when"]


def other_arguments(flawed: FlawedStation) -> Iterator[Change]:
    """Yields each post that is made from a definition with one argument changed."""
    calls = [(post, tokens(call)) for post in flawed.every("post") if (call := clause(post.node, "call"))]
    for post, (definition, *arguments) in calls:
        for index, argument in enumerate(arguments, 1):
            in_this_place = [words[index] for _, words in calls if words[0] == definition and len(words) > index]
            for name in _names_like(flawed, post, canonical(argument)):
                if name not in arguments:
                    cost = _cost_of_argument(name, argument, in_this_place)
                    yield Change(
                        cost,
                        gettext("{name} is meant, not {argument}", name=name, argument=argument),
                        edits=(replacing(argument, name),),
                    )


def _cost_of_argument(new: str, old: str, in_this_place: Iterable[str]) -> int:
    """Returns the cost of changing an argument. One that two placings share is likely to be copied by mistake."""
    given = list(in_this_place)
    if given.count(old) < 2:
        return UNUSUAL + 6
    return SLIP + 7 if new in given else SLIP + 1


def _names_like(flawed: FlawedStation, statement: Statement, name: str) -> list[str]:
    """Returns the names that could stand where one does: the places of its token, or parts of the same kind."""
    station = flawed.station
    its_tokens = (token for token in station.every(Token) if name in map(canonical, token.places))
    if places := [place for token in its_tokens for place in token.places]:
        return places
    known = station.named | {line.name: line for line in station.parts if isinstance(line, Line)}
    part = next((known[meaning] for meaning in statement.scope.meanings(name) if meaning in known), None)
    alike = [other.name for other in known.values() if type(other) is type(part)]
    return [flawed.spelt(statement.scope, other) for other in alike[:MOST_ALTERNATIVES]]
