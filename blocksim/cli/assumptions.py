"""The assumptions that a result rests on. A title can say anything, so steps and conditions go with it."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.rules.trust import taken_on_trust
from blocksim.station.conditions import spell

DEMANDS_SHOWN = 8
_INDENT = " " * 6


def assumption_lines(machine: Machine, lead: str, every: bool = False) -> Iterator[str]:
    """Yields the title of each assumption after `lead`, and under it the first of its demands, or `every` one.

    The station's own come first, and then what the model takes on trust.
    """
    for title, demands in machine.rule_book.items():
        shown = demands if every else demands[:DEMANDS_SHOWN]
        yield lead + title
        yield from (_INDENT + demand for demand in shown)
        if len(demands) > len(shown):
            yield _INDENT + gettext("and {number:,} more (--json lists them)", number=len(demands) - len(shown))
    for title, own in taken_on_trust(machine).items():
        yield lead + title
        names = [trust.doubted(trust.part.name) for trust in sorted(own, key=lambda trust: not trust.doubt)]
        yield _INDENT + gettext("for {parts}", parts=listed(names, most=len(own) if every else DEMANDS_SHOWN))


def assumptions_json(machine: Machine) -> list[dict[str, object]]:
    """Returns an object for each statement `assume`, and for each part of which something is taken on trust."""
    stated: list[dict[str, object]] = [
        {
            "title": assumption.title,
            "steps": [str(step) for step in assumption.steps],
            "condition": spell(assumption.condition),
            "file": assumption.at.file,
            "line": assumption.at.line,
        }
        for assumption in machine.assumptions
    ]
    trusted: list[dict[str, object]] = [
        {
            "title": trust.title,
            "steps": [],
            "condition": trust.doubted(trust.demand),
            "file": trust.part.at.file,
            "line": trust.part.at.line,
        }
        for own in taken_on_trust(machine).values()
        for trust in own
    ]
    return stated + trusted
