"""Reads a lever table, in the British form."""

from collections import defaultdict

from blocksim.formats.sheets.spreadsheets import Row
from blocksim.formats.tables import cells
from blocksim.formats.tables.columns import TableColumns
from blocksim.formats.tables.lever_entries import EntryReader
from blocksim.formats.tables.name_lists import RowNames
from blocksim.formats.tables.table import Table, TableLever, TableLeverEntry
from blocksim.formats.tables.vocabulary import OF_LEVERS


def read_levers(columns: TableColumns, table: Table) -> None:
    """Gives the table a lever for each row, with the entries of its cells."""
    table.form = "lever table"
    body = columns.body
    reader = EntryReader(RowNames(map(body.name, body.rows)), columns.answers.brackets)
    description = columns.text("description")
    texts = {meaning: columns.text(meaning) for meaning in OF_LEVERS}

    def entries(row: Row, meaning: str) -> list[TableLeverEntry]:
        cell = texts[meaning](row)
        try:
            found = reader.read(cell, meaning)
        except cells.Unreadable as hint:
            body.unreadable(row, cell, meaning, str(hint))
            return []
        if any(entry.when for entry in found) and reader.may_share_a_condition(cell):
            message = f'in "{cell}" the condition was taken for the last lever only; brackets would show what it is for'
            table.remark(row.number, "warning", "ambiguous-name", message, body.name(row))
        return found

    releases = []
    for row in body.rows:
        lever = TableLever(row.number, body.name(row), description(row))
        for meaning in OF_LEVERS:
            if meaning != "releases":
                lever.entries += entries(row, meaning)
        table.levers.append(lever)
        bracketed = "(" in texts["releases"](row)
        releases += [(lever, entry, bracketed) for entry in entries(row, "releases")]
    if releases:
        _ReleasesColumn(table, bool(columns.having("released by"))).compare(releases)


class _ReleasesColumn:
    """The column Releases, which is the converse of Released by. It adds the locks that that one lacks."""

    def __init__(self, table: Table, has_converse: bool) -> None:
        self.table = table
        self.has_converse = has_converse
        self.rows = {lever.name.casefold(): lever for lever in table.levers}
        self.rows |= {lever.name: lever for lever in table.levers}
        self.needs: dict[str, set[str]] = defaultdict(set)
        """For each lever, those that its own row says it is released by."""
        self.choosing: set[str] = set()
        """The levers that are released by one or another."""
        for lever in table.levers:
            for entry in lever.entries:
                if entry.effect == "released by":
                    self.needs[lever.name].update(row.name for row in map(self._row, entry.levers) if row)
                    if len(entry.levers) > 1:
                        self.choosing.add(lever.name)

    def _row(self, name: str) -> TableLever | None:
        return self.rows.get(name) or self.rows.get(cells.without_decimals(name).casefold())

    def compare(self, releases: list[tuple[TableLever, TableLeverEntry, bool]]) -> None:
        """Holds the column against Released by, given each entry with its row and whether its cell has brackets."""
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

    def _add(self, lever: TableLever, released: TableLever, entry: TableLeverEntry, bracketed: bool) -> None:
        """Adds the lock that only Releases states, unless the lever may be one of several alternatives."""
        message = f"{lever.name} releases {released.name}, but {released.name} does not list it under Released by"
        if bracketed or released.name in self.choosing:
            message += "; it may be one of several that can, so it locks nothing"
            self.table.remark(lever.row, "error", "one-sided", message, lever.name, released.name)
            return
        released.entries.append(TableLeverEntry("released by", (lever.name,), entry.when))
        if self.has_converse:
            self.table.remark(
                lever.row, "warning", "one-sided", f"{message}; the lock was made", lever.name, released.name
            )
