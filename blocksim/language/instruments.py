"""Joins the fields that are made from definitions: what one sends on a line and others receive is an operation."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.language.names import Names
from blocksim.language.odd_instruments import odd_instruments
from blocksim.language.outline import Statement
from blocksim.language.signs import read_chain
from blocksim.language.syntax import tokens
from blocksim.station.apparatus import Post, Stated
from blocksim.station.design import Formula, Operation


class _Instrument(NamedTuple):
    statement: Statement
    field: str
    keys: list[str]
    sends: list[Formula]
    receives: list[Formula]


def with_instruments_joined(stated: list[Stated], statements: list[Statement], names: Names) -> list[Stated]:
    """Returns what a station states, with the operations of its instruments."""
    instruments = [_read(own, names) for post in statements for own in post.fittings if own.node.data == "instrument"]
    if not instruments:
        return stated
    posts = [item for item in stated if isinstance(item, Post)]
    names.warnings += odd_instruments([(own.statement, _lines(own.sends, names)) for own in instruments], posts)
    stated = [*stated, *_operations(instruments, names)]
    wired_by_hand = {own.scope.holder for post in statements for own in post.fittings if own.node.data == "signs"}
    named: dict[str, set[str]] = defaultdict(set)
    for operation in (item for item in stated if isinstance(item, Operation)):
        for formula in operation.formulas:
            named[formula.post].update(formula.chain)

    def is_still_to_be_wired(post: Post) -> bool:
        """A post with formulas for further parts is wired as a whole, and so does without its instruments' signs."""
        wired = {name for sign in post.signs for name in sign.names}
        return post.name not in wired_by_hand and not named[post.name] <= wired

    return [
        replace(item, signs=()) if isinstance(item, Post) and is_still_to_be_wired(item) else item for item in stated
    ]


def _read(statement: Statement, names: Names) -> _Instrument:
    scope = statement.scope

    def formulas(keyword: str) -> list[Formula]:
        nodes = (own.node for own in statement.fittings if tokens(own.node, keyword))
        return [Formula(scope.holder, read_chain(tokens(node), scope, names), at=statement.at) for node in nodes]

    keys = [scope.full(tokens(own.node)[0]) for own in statement.fittings if own.node.data == "key"]
    return _Instrument(statement, scope.full(tokens(statement.node)[0]), keys, formulas("SENDS"), formulas("RECEIVES"))


def _lines(formulas: list[Formula], names: Names) -> list[str]:
    wiring = names.spaces["wiring"]
    return [name for own in formulas for name in own.chain if name in wiring and wiring[name].noun == "line"]


def _operations(instruments: list[_Instrument], names: Names) -> list[Operation]:
    """Returns an operation for each instrument that has another at the far end of its line."""
    listening: dict[str, list[_Instrument]] = defaultdict(list)
    for instrument in instruments:
        for line in _lines(instrument.receives, names):
            listening[line].append(instrument)
    operations = []
    for sender in instruments:
        sent_on = _lines(sender.sends, names)
        others = {own.field: own for line in sent_on for own in listening[line] if own is not sender}
        if others and sender.keys:
            title = gettext("{field} frees {others}", field=sender.field, others=listed(others))
            formulas = (*sender.sends, *(formula for other in others.values() for formula in other.receives))
            operations.append(Operation(title, sender.keys[0], formulas, at=sender.statement.at))
    return operations
