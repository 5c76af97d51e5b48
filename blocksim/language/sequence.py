"""Reads a sequence of steps (.ops) against its station."""

from blocksim.base import files
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.steps import IN_SEQUENCES, read_step
from blocksim.language.syntax import Node, Source, subtrees, title_of, tokens
from blocksim.station.conditions import spell
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction
from blocksim.station.units import clock, quantity, time_of_day


def parse_sequence(text: str, station: Station | Names, file: str = "<text>") -> list[Instruction]:
    names = Names.of(station) if isinstance(station, Station) else station
    names.errors.clear()
    scope = names.scope_of(Source(files.plain(text), file))
    tree, flaws = scope.source.parse_partly("sequence")
    for flaw in flaws:
        names.fail(flaw.kind, flaw.message, flaw.at, flaw.suggestion)
    instructions = [read_instruction(node, scope, names) for node in subtrees(tree)]
    names.finish()
    return instructions


def read_instruction(node: Node, scope: Scope, names: Names) -> Instruction:
    at = scope.source.at(node)
    if node.data == "expect":
        condition = names.condition(subtrees(node)[0], scope)
        return Instruction("expect", spell(condition), at, condition)
    if node.data == "unbound":
        return Instruction("unbound", "without assumptions", at)
    if node.data == "broken":
        return Instruction("broken", title_of(node), at)
    words = tokens(node)
    if node.data == "timed" or (node.data == "step" and words[0].lower() == "wait" and words[1:]):
        return _timed(node, scope, names)
    if node.data == "step":
        return Instruction("step", read_step(tokens(node), IN_SEQUENCES, scope, names), at)
    step = read_step(tokens(subtrees(node)[0]), IN_SEQUENCES, scope, names)
    return Instruction("why" if node.data == "why" else "refused", step, at)


def _timed(node: Node, scope: Scope, names: Names) -> Instruction:
    at, words = scope.source.at(node), tokens(node, "TIME") or tokens(node)[1:]
    try:
        if node.data == "step":
            return Instruction("pause", " ".join(["wait", *words]), at, time=quantity("duration", " ".join(words)))
        time = time_of_day(words[0])
    except ValueError as error:
        names.fail("bad-figure", error.args[0], scope.source.at(words[0]), error.args[1])
        return Instruction("pause", "", at)
    if steps := subtrees(node):
        return Instruction("step", read_step(tokens(steps[0]), IN_SEQUENCES, scope, names), at, time=time)
    return Instruction("clock", f"at {clock(time, exact=True)}", at, time=time)
