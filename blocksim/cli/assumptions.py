"""The assumptions that a result rests on. A title can say anything, so steps and conditions go with it."""

from collections.abc import Iterator

from blocksim.machine.core import Machine
from blocksim.station.conditions import spell

DEMANDS_SHOWN = 8


def assumption_lines(machine: Machine, lead: str, every: bool = False) -> Iterator[str]:
    for title, demands in machine.rule_book.items():
        shown = demands if every else demands[:DEMANDS_SHOWN]
        yield lead + title
        yield from (f"      {demand}" for demand in shown)
        if len(demands) > len(shown):
            yield f"      and {len(demands) - len(shown):,} more (--json lists them)"


def assumptions_json(machine: Machine) -> list[dict[str, object]]:
    return [
        {"title": a.title, "steps": a.steps, "condition": spell(a.condition), "file": a.at.file, "line": a.at.line}
        for a in machine.assumptions
    ]
