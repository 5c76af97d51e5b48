"""The statements that a table becomes, with or without a track plan. Each points back to its row."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath

from blocksim.base.diagnostics import quoted
from blocksim.formats.tables.table import LeverEntry, LeverRow, Table, TableRemark
from blocksim.language.printer import print_finding

_LOCKS = {
    "released by": ("needs", ""),
    "locks normal": ("excludes", ""),
    "locks both ways": ("holds", ""),
    "holds normal": ("holds", " normal"),
    "holds reversed": ("holds", " reversed"),
}

Known = Callable[[str, str, int], str]
"""From a lever as an entry names it, the entry's own lever and its row, to the lever's name; empty if there is none."""


def titled(name: str, original: str, description: str = "") -> str:
    title = ": ".join(filter(None, [original * (original != name), description]))
    return f"{name} {quoted(title)}" if title else name


class Statements:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.file = " ".join(PurePath(table.file).name.replace("#", " ").split())

    def sourced(self, statement: str, row: int) -> str:
        """The comment is how findings point back to the table. Row 0 is the table as a whole."""
        first, _, rest = statement.partition("\n")
        return f"{first}  # {self.file}, {self.table.unit} {row}" + f"\n{rest}" * bool(rest) if row else statement

    def findings(self, remarks: Iterable[TableRemark]) -> list[str]:
        ordered = sorted(dict.fromkeys(remarks), key=lambda remark: (not remark.row, remark.row))
        return [self.sourced(print_finding(*remark[1:5]), remark.row) for remark in ordered]

    def lock(self, subject: str, kind: str, objects: Iterable[str], row: int) -> list[str]:
        text = ", ".join(term.replace(" ", "\0") for term in dict.fromkeys(objects))
        lines = textwrap.wrap(text, 90, break_long_words=False, break_on_hyphens=False)
        return [self.sourced(f"lock {subject} {kind} " + "\n    ".join(lines).replace("\0", " "), row)] * bool(lines)

    def lever_locks(self, rows: Iterable[tuple[str, LeverRow]], known: Known, pulled: str = "") -> Iterator[str]:
        """`pulled` follows a lever's name where the name alone may stand for something else, as a signal's does."""
        excluding: dict[tuple[str, str, str], int] = {}
        for name, row in rows:
            for entry, count in Counter(row.entries).items():
                others, when = _entry(entry, name, row.row, known)
                for other in dict.fromkeys(others) if count > 1 else ():
                    message = f"{name} lists {other} more than once"
                    self.table.remark(row.row, "warning", "duplicate", message, name, other)
                if others and entry.effect == "locks normal":
                    excluding[name, others[0], when] = row.row
                if others and (entry.effect != "locks normal" or (others[0], name, when) not in excluding):
                    kind, state = _LOCKS[entry.effect]
                    objects = " or ".join(other + (state if kind == "holds" else pulled) for other in others)
                    yield self.sourced(f"lock {name}{pulled} {kind} {objects}{when}", row.row)
        for (name, other, when), number in excluding.items():
            if (other, name, when) not in excluding:
                message = f"{name} locks {other}, but {other} does not list {name}; such a lock works both ways round"
                self.table.remark(number, "warning", "one-sided", message, name, other)


def _entry(entry: LeverEntry, name: str, row: int, known: Known) -> tuple[list[str], str]:
    """The levers and the condition of an entry. With an unknown name in it, it locks nothing."""
    others = [known(lever, name, row) for lever in entry.levers]
    when = [(known(lever, name, row), state) for lever, state in entry.when]
    if not all(others) or not all(lever for lever, _ in when):
        return [], ""
    return others, f" when {' and '.join(map(' '.join, when))}" * bool(when)
