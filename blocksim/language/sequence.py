"""Reads a sequence of steps (.ops) against its station."""

from typing import Literal, NamedTuple

from blocksim.base import files
from blocksim.base.diagnostics import Location
from blocksim.language.braces import without_comments
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.steps import SEQUENCE_STEPS, read_step
from blocksim.language.syntax import Node, Source, clause, subtrees, title_of, tokens
from blocksim.station.conditions import spell
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction
from blocksim.station.units import BadQuantity, clock, quantity, time_of_day


class Comment(NamedTuple):
    """What follows the `#` in one line."""

    line: int
    text: str
    stands_alone: bool
    """Whether the line has nothing else."""


def comments_of(text: str) -> list[Comment]:
    """Returns the comments of a sequence."""
    comments = []
    for number, line in enumerate(files.plain(text).split("\n"), 1):
        statement = without_comments(line).rstrip()
        if comment := line[len(statement) :].strip():
            comments.append(Comment(number, comment.lstrip("#").strip(), stands_alone=not statement))
    return comments


def parse_sequence(text: str, station: Station | Names, file: str = "<text>") -> list[Instruction]:
    """Returns the lines of a sequence, or raises `InputError` with its errors of syntax and of meaning together.

    Whoever reads many sequences for one station can pass `Names.of(station)`, which is then made only once.
    """
    names = Names.of(station) if isinstance(station, Station) else station
    names.errors.clear()
    scope = names.scope_of(Source(files.plain(text), file))
    tree, flaws = scope.source.parse_partly("sequence")
    for flaw in flaws:
        names.report(flaw)
    instructions = [read_instruction(node, scope, names) for node in subtrees(tree)]
    names.finish()
    return instructions


def read_instruction(node: Node, scope: Scope, names: Names) -> Instruction:
    """Returns one line of a sequence. Errors are noted in `names`."""
    at = scope.source.at(node)
    match node.data:
        case "expect":
            condition = names.condition(subtrees(node)[0], scope)
            return Instruction("expect", spell(condition), at, condition)
        case "unbound":
            return Instruction("unbound", "without assumptions", at)
        case "broken":
            return Instruction("broken", title_of(node), at)
        case "why":
            return _with_step("why", subtrees(node)[0], scope, names, at)
        case "refused":
            return _with_step("refused", subtrees(node)[0], scope, names, at)
        case "timed":
            return _timed(node, scope, names, at)
    first, *rest = tokens(node)
    if first.lower() == "wait" and rest:
        return _pause(node, scope, names, at)
    return _with_step("step", node, scope, names, at)


def _in_error(at: Location) -> Instruction:
    """Returns what stands in for a line whose error is noted. It is never played."""
    return Instruction("pause", "", at)


def _with_step(
    kind: Literal["step", "refused", "why"],
    node: Node,
    scope: Scope,
    names: Names,
    at: Location,
    time: float | None = None,
) -> Instruction:
    step = read_step(tokens(node), SEQUENCE_STEPS, scope, names)
    return Instruction.of(step, kind, at, time) if step else _in_error(at)


def _pause(node: Node, scope: Scope, names: Names, at: Location) -> Instruction:
    """Returns a line such as `wait 30 s`."""
    words = tokens(node)[1:]
    text = " ".join(words)
    try:
        return Instruction("pause", f"wait {text}", at, time=quantity("duration", text))
    except BadQuantity as error:
        names.fail("bad-figure", error.cause, scope.source.at(words[0]), error.hint)
        return _in_error(at)


def _timed(node: Node, scope: Scope, names: Names, at: Location) -> Instruction:
    """Returns a line such as `at 08:15`, with or without a step."""
    (word,) = tokens(node, "TIME")
    try:
        time = time_of_day(word)
    except BadQuantity as error:
        names.fail("bad-figure", error.cause, scope.source.at(word), error.hint)
        return _in_error(at)
    if step := clause(node, "step"):
        return _with_step("step", step, scope, names, at, time)
    return Instruction("clock", f"at {clock(time, exact=True)}", at, time=time)
