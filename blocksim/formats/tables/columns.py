"""Gives the readers of a table its cells by the meaning of each column, and reports what none of them asks for."""

import re
from collections.abc import Callable, Iterable

from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.formats.sheets.spreadsheets import DATE, Row, Sheet
from blocksim.formats.tables import cells
from blocksim.formats.tables.body import PROSE, TableBody
from blocksim.formats.tables.headings import TableColumn, TableHeader
from blocksim.formats.tables.table import Answers, ColumnReading, Table, TableLever, TableRoute

_CONDITION = re.compile(r"\b(?:only|when|if|unless|except|while|nur|wenn|außer|falls|solange)\b", re.I)


class TableColumns:
    """The columns of a table. A reader takes those that it understands, and `finish` accounts for the rest."""

    def __init__(self, sheet: Sheet, header: TableHeader, table: Table, answers: Answers) -> None:
        self.table = table
        self.answers = answers
        self.line = sheet.rows[header.first].number
        """The number of the first row of headings."""
        width = max((len(row.cells) for row in sheet.rows[header.end :]), default=0)
        self.all = header.columns + [TableColumn(index, []) for index in range(len(header.columns), width)]
        self.naming = header.naming
        self.taken = {self.naming: self.all[self.naming].meaning}
        """For the index of each column that was read, the meaning that it was read with."""
        self._apply_answers()
        table.titles = [" ".join(dict.fromkeys(filter(None, row.cells))) for row in sheet.rows[: header.first]]
        self.body = TableBody(sheet, header, self.all, table)

    def _apply_answers(self) -> None:
        """Checks that each heading that the user explains exists, and explains the columns that have none."""
        for heading, meaning in self.answers.columns:
            called = [column for column in self.all if column.is_called(heading)]
            if not called:
                hint = did_you_mean(heading, (column.label for column in self.all))
                message = f'--column names "{heading}", but the table has no such heading'
                raise InputError(Diagnostic("bad-option", message, Location(self.table.file, self.line), hint))
            for column in called:
                if not column.words:
                    column.meaning = meaning
                    column.told = True

    def take(self, column: TableColumn, meaning: str) -> None:
        """Records that a column is read, and checks that the spreadsheet has not made dates or numbers of its cells."""
        self.taken[column.index] = meaning
        if meaning in PROSE:
            return
        may_be_list = meaning not in ("signal", "destination", "number")
        for row in self.body.rows:
            for text in (row.cells[self.naming], row.cells[column.index]):
                if DATE in text:
                    message = f"the spreadsheet has turned a cell into the date {text.replace(DATE, '')}"
                    hint = "format the column as text, and type the cell again"
                    raise InputError(Diagnostic("bad-table", message, Location(self.table.file, row.number), hint))
            if may_be_list and (row.number, column.index) in self.body.looks.numbers:
                doubt = "is stored as one number, so it may have lost zeros or be no list; format it as text"
                self.body.ambiguous(row, row.cells[column.index], doubt)

    def having(self, meaning: str) -> list[TableColumn]:
        """Returns the columns that have this meaning, other than the one that names the rows."""
        return [column for column in self.all if column.meaning == meaning and column.index != self.naming]

    def text(self, meaning: str) -> Callable[[Row], str]:
        """Takes the columns that have this meaning, and returns a function that gives a row's text in all of them."""
        found = [column for column in self.having(meaning) if self.taken.get(column.index, meaning) == meaning]
        for column in found:
            self.take(column, meaning)

        def text_in(row: Row) -> str:
            texts = (row.cells[column.index] for column in found)
            return ", ".join(text for text in texts if not cells.is_nothing(text))

        return text_in

    def finish(self) -> None:
        """Records in the table how each column was taken, and keeps as comments those that were not."""
        untaken = (column for column in self.all if column.index not in self.taken)
        left = [column for column in untaken if column.words or self.body.filled(column)]
        meanings = self.taken | {column.index: self._leave(column) for column in left}
        self.table.columns = [
            ColumnReading(index + 1, self.all[index].label, meanings[index]) for index in sorted(meanings)
        ]
        self._report_unchecked(column for column in left if meanings[column.index] == "unchecked")
        for column in left:
            if meanings[column.index] == "comment":
                self._report_conditions(column)
        entries: list[TableRoute | TableLever] = [*self.table.routes, *self.table.levers]
        for entry, row in zip(entries, self.body.rows, strict=True):
            filled = (column for column in left if not cells.is_nothing(row.cells[column.index]))
            kept = [f"{column.label}: {row.cells[column.index]}" for column in filled]
            entry.unread = [*self.body.comments[row.number], *entry.unread, *kept]

    def _leave(self, column: TableColumn) -> str:
        """Returns why a column is not read. If it may have a bearing on the locking, that is reported as an error."""
        filled = self.body.filled(column)
        counts_rows = not column.words and filled == [str(n + 1) for n in range(len(self.body.rows))]
        if column.meaning in ("comment", "number") or (counts_rows and column.index < self.naming):
            return "comment"
        if all(map(cells.is_nothing, filled)) and not column.doubt:
            return "empty"
        if column.meaning == "unchecked":
            return "unchecked"
        hint = column.doubt or f'--column "{column.label}=MEANING" says what it is'
        message = f'the column "{column.label}" was not understood, and is kept only in comments; {hint}'
        self.table.remark(self.line, "error", "unread-column", message, column.label)
        return "not understood"

    def _report_conditions(self, remarks: TableColumn) -> None:
        for row in self.body.rows:
            if _CONDITION.search(row.cells[remarks.index]):
                message = f'"{row.cells[remarks.index]}" reads like a condition, but is kept only as a comment'
                self.table.remark(row.number, "warning", "unread-cell", message, self.body.name(row))

    def _report_unchecked(self, columns: Iterable[TableColumn]) -> None:
        if labels := [column.label for column in columns]:
            names = listed(labels, most=40)
            message = f"the station says nothing of these columns, which are kept as comments: {names}"
            self.table.remark(self.line, "warning", "unread-column", message, *labels)
