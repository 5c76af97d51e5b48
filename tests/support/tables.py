"""Says in short what a locking table was read as."""

import blocksim
from blocksim.formats.tables.drafting import TableDraft

SIGNS = {"normal": "+", "reversed": "-", "stop": "", "left": "<", "right": ">"}
LOCKS = {"released by": "needs", "locks normal": "locks", "locks both ways": "holds"}


def lies(positions):
    return [name + SIGNS[state] for name, state in positions]


def said(table):
    """The table in short: `name signal points sections [flank] {overlap} !conflict`, or `lever needs a|b if c+`."""
    routes = [
        [r.name, r.signal, *lies(r.points), *r.sections, *(f"[{lie}]" for lie in lies(r.flank))]
        + [*(f"{{{name}}}" for name in r.overlap), *(f"!{name}" for name in r.conflicts)]
        for r in table.routes
    ]
    locks = [
        [lever.name, LOCKS[entry.effect], "|".join(entry.levers), "if" if entry.when else "", *lies(entry.when)]
        for lever in table.levers
        for entry in lever.entries
    ]
    return "; ".join(" ".join(filter(None, words)) for words in routes + locks)


def station_of(table):
    return blocksim.loads(TableDraft(table).text("", False))


def errors(table):
    return {finding.kind for finding in blocksim.check(station_of(table)) if finding.severity == "error"}
