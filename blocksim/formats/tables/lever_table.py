"""Reads a lever table, in the British form."""

from collections import defaultdict

from blocksim.formats.sheets.spreadsheets import Row
from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import Columns
from blocksim.formats.tables.lever_entries import EntryReader
from blocksim.formats.tables.name_lists import Known
from blocksim.formats.tables.table import LeverEntry, LeverRow, Table
from blocksim.formats.tables.vocabulary import OF_LEVERS


def read_levers(columns: Columns, table: Table) -> None:
    table.form = "lever table"
    reader = EntryReader(Known(map(columns.name, columns.rows)), columns.answers.brackets)
    description, texts = columns.text("description"), {meaning: columns.text(meaning) for meaning in OF_LEVERS}

    def entries(row: Row, meaning: str) -> list[LeverEntry]:
        try:
            found = reader.read(cell := texts[meaning](row), meaning)
        except cells.Unreadable as hint:
            columns.unreadable(row, texts[meaning](row), meaning, str(hint))
            return []
        if any(entry.when for entry in found) and reader.may_share_a_condition(cell):
            message = f'in "{cell}" the condition was taken for the last lever only; brackets would show what it is for'
            table.remark(row.number, "warning", "ambiguous-name", message, columns.name(row))
        return found

    releases = []
    for row in columns.rows:
        lever = LeverRow(row.number, columns.name(row), description(row))
        lever.entries = [entry for meaning in OF_LEVERS if meaning != "releases" for entry in entries(row, meaning)]
        table.levers.append(lever)
        releases += [(lever, entry, "(" in texts["releases"](row)) for entry in entries(row, "releases")]
    if releases:
        _Releases(table, bool(columns.having("released by"))).hold(releases)


class _Releases:
    """Releases is the converse of Released by. It adds a lock only where the other lever's row does not name it."""

    def __init__(self, table: Table, has_converse: bool) -> None:
        self.table, self.has_converse = table, has_converse
        self.rows = {lever.name.casefold(): lever for lever in table.levers} | {x.name: x for x in table.levers}
        self.needs: dict[str, set[str]] = defaultdict(set)
        self.choosing: set[str] = set()
        for lever in table.levers:
            for entry in lever.entries:
                if entry.effect == "released by":
                    self.needs[lever.name].update(row.name for name in entry.levers if (row := self._row(name)))
                    self.choosing.update([lever.name] * (len(entry.levers) > 1))

    def _row(self, name: str) -> LeverRow | None:
        return self.rows.get(name) or self.rows.get(cells.whole(name).casefold())

    def hold(self, releases: list[tuple[LeverRow, LeverEntry, bool]]) -> None:
        stated = set()
        for lever, entry, bracketed in releases:
            if released := self._row(entry.levers[0]):
                stated.add((released.name, lever.name))
                if lever.name not in self.needs[released.name]:
                    self._add(lever, released, entry, bracketed and not entry.when)
            else:
                message = f"{lever.name} releases {entry.levers[0]}, but the table has no such lever"
                self.table.remark(lever.row, "error", "unknown-name", message, entry.levers[0], lever.name)
        for name, needed in self.needs.items():
            for other in sorted(other for other in needed if (name, other) not in stated):
                message = f"{name} is released by {other}, but {other} does not list it under Releases"
                self.table.remark(self.rows[name].row, "warning", "one-sided", message, name, other)

    def _add(self, lever: LeverRow, released: LeverRow, entry: LeverEntry, bracketed: bool) -> None:
        message = f"{lever.name} releases {released.name}, but {released.name} does not list it under Released by"
        if bracketed or released.name in self.choosing:
            message += "; it may be one of several that can, so it locks nothing"
            self.table.remark(lever.row, "error", "one-sided", message, lever.name, released.name)
            return
        released.entries.append(LeverEntry("released by", (lever.name,), entry.when))
        if self.has_converse:
            self.table.remark(
                lever.row, "warning", "one-sided", f"{message}; the lock was made", lever.name, released.name
            )
