"""Reads a sequence of handlings (.ops) against its station."""

from blocksim import files
from blocksim.language.names import Names
from blocksim.language.outline import Scope
from blocksim.language.steps import IN_SEQUENCES, read_step
from blocksim.language.syntax import Node, Source, subtrees, title_of, tokens
from blocksim.station.conditions import spell
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction


def parse_sequence(text: str, station: Station | Names, file: str = "<text>") -> list[Instruction]:
    names = Names.of(station) if isinstance(station, Station) else station
    names.errors.clear()
    scope = Scope(Source(files.plain(text), file))
    instructions = [_instruction(node, scope, names) for node in subtrees(scope.source.parse("sequence"))]
    names.finish()
    return instructions


def _instruction(node: Node, scope: Scope, names: Names) -> Instruction:
    at = scope.source.at(node)
    if node.data == "expect":
        condition = names.condition(subtrees(node)[0], scope)
        return Instruction("expect", spell(condition), at, condition)
    if node.data == "unbound":
        return Instruction("unbound", "without assumptions", at)
    if node.data == "broken":
        return Instruction("broken", title_of(node), at)
    if node.data == "step":
        return Instruction("step", read_step(tokens(node), IN_SEQUENCES, scope, names), at)
    step = read_step(tokens(subtrees(node)[0]), IN_SEQUENCES, scope, names)
    return Instruction("why" if node.data == "why" else "refused", step, at)
