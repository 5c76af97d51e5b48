"""The assumptions that a result rests on. A title can say anything, so steps and conditions go with it."""

from collections.abc import Iterator

from blocksim.machine.core import Machine
from blocksim.station.conditions import spell

DEMANDS_SHOWN = 8


def assumption_lines(machine: Machine, lead: str, every: bool = False) -> Iterator[str]:
    """Yields the title of each assumption after `lead`, and under it the first of its demands, or `every` one."""
    for title, demands in machine.rule_book.items():
        shown = demands if every else demands[:DEMANDS_SHOWN]
        yield lead + title
        yield from (f"      {demand}" for demand in shown)
        if len(demands) > len(shown):
            yield f"      and {len(demands) - len(shown):,} more (--json lists them)"


def assumptions_json(machine: Machine) -> list[dict[str, object]]:
    return [
        {
            "title": assumption.title,
            "steps": [str(step) for step in assumption.steps],
            "condition": spell(assumption.condition),
            "file": assumption.at.file,
            "line": assumption.at.line,
        }
        for assumption in machine.assumptions
    ]
