"""Writes the statements that a table becomes, with or without a track plan. Each points back to its row."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from blocksim.formats.imported_text import STYLE, bare, file_name
from blocksim.formats.tables.table import Effect, Table, TableLever, TableLeverEntry
from blocksim.language.locks import MAX_ONE_OF
from blocksim.language.writer import Writer, with_comment
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, all_of, any_of, conjuncts
from blocksim.station.design import Finding

_HELD: dict[Effect, str] = {"locks both ways": "", "holds normal": "normal", "holds reversed": "reversed"}

LeverLookup = Callable[[str, str, int, bool], str]
"""Given a lever as an entry names it, the entry's own lever and its row, this returns the lever's name in the station.

If there is no such lever, it reports that and returns an empty string. It does so too for the entry's own lever, unless
the last argument allows that.
"""


class TableWriter:
    """A writer of the statements for one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.file = file_name(table.file)

    def sourced(self, stated: Stated, row: int, style: Writer = STYLE) -> str:
        """Returns a statement with the comment by which findings point back to its row. Row 0 gets none."""
        return with_comment(style.statement(stated), f"{self.file}, {self.table.unit} {row}" if row else "")

    def locks(self, locks: Iterable[Lock], row: int) -> list[str]:
        """Returns the statements for a row's locks, without those that have nothing to lock."""
        return [self.sourced(lock, row) for lock in locks if lock.objects]

    def one_at_a_time(self, lever: str, routes: list[str], row: int) -> list[str]:
        """Returns the lock by which a lever sets only one of its routes, or reports that they are too many for one."""
        if len(routes) > MAX_ONE_OF:
            message = f"lever {lever} sets more than {MAX_ONE_OF} routes, so here it does not keep them apart"
            self.table.remark(row, "error", "too-large", message, lever)
            return []
        return [self.sourced(Lock("one of", None, tuple(map(bare, routes)), title=f"lever {lever}"), row)]

    def findings(self) -> list[str]:
        """Returns a `finding` for each remark so far, in the order of the rows. Those on the whole table come last."""
        remarks = sorted(dict.fromkeys(self.table.remarks), key=lambda remark: (not remark.row, remark.row))
        return [
            self.sourced(Finding(remark.severity, remark.kind, remark.message, remark.parts), remark.row)
            for remark in remarks
        ]

    def lever_locks(
        self, rows: Iterable[tuple[str, TableLever]], lookup: LeverLookup, pulled: str = ""
    ) -> Iterator[str]:
        """Yields the locks of a lever table, given each row with the name of its lever in the station.

        `pulled` is the state that is written for a reversed lever. It is "reversed" where the name alone may stand
        for something else, as that of a signal does.
        """
        excluding: dict[tuple[str, str, Condition | None], int] = {}
        for name, row in rows:
            for entry, count in Counter(row.entries).items():
                others, when = _looked_up(entry, name, row.row, lookup)
                if not others:
                    continue
                if count > 1:
                    for other in dict.fromkeys(others):
                        self.table.remark(
                            row.row, "warning", "duplicate", f"{name} lists {other} more than once", name, other
                        )
                if entry.effect == "locks normal":
                    excluding[name, others[0], when] = row.row
                    if (others[0], name, when) in excluding:
                        continue  # Such a lock works both ways round, and the other row has given it.
                yield self.sourced(_lever_lock(name, entry.effect, others, when, pulled), row.row)
        for (name, other, when), number in excluding.items():
            if (other, name, when) not in excluding:
                message = f"{name} locks {other}, but {other} does not list {name}; such a lock works both ways round"
                self.table.remark(number, "warning", "one-sided", message, name, other)


def _looked_up(entry: TableLeverEntry, name: str, row: int, lookup: LeverLookup) -> tuple[list[str], Condition | None]:
    """Returns the levers and the condition of an entry in the station's names, or no levers if any is unknown."""
    others = [lookup(lever, name, row, False) for lever in entry.levers]
    when = [Is(lookup(lever, name, row, True), state) for lever, state in entry.when]
    if not all(others) or not all(atom.part for atom in when):
        return [], None
    return others, all_of(when) if when else None


def _lever_lock(name: str, effect: Effect, others: list[str], when: Condition | None, pulled: str) -> Lock:
    """A row acts while its lever is reversed, unless the condition says that this very lever is normal."""
    subject, terms = Is(name, pulled), conjuncts(when) if when else []
    if Is(name, "normal") in terms:
        subject = Is(name, "normal")
        rest = [term for term in terms if term != subject]
        when = all_of(rest) if rest else None
    if effect in _HELD:
        return Lock("holds", subject, (Is(others[0], _HELD[effect]),), when)
    any_pulled = any_of(Is(other, pulled) for other in others)
    return Lock("needs" if effect == "released by" else "excludes", subject, (any_pulled,), when)
