"""Finds the rows of a table that are routes or levers, and fills in what merged cells and ditto marks stand for."""

import re
from collections import defaultdict

from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, listed
from blocksim.formats.sheets.spreadsheets import MAX_CELLS, MAX_ROWS, MAX_TEXT, Row, Sheet, too_large
from blocksim.formats.tables import cells
from blocksim.formats.tables.headings import MAX_HEADING, TableColumn, TableHeader
from blocksim.formats.tables.table import Table
from blocksim.formats.tables.vocabulary import heading_key, meaning_of

PROSE = ("description", "comment", "unchecked")
"""TableColumns with these meanings lock nothing, so nothing in them is an error."""
_LISTS = ("conflicts", "released by", "releases", "locks normal", "locks reversed", "locks both ways")


class TableBody:
    """The rows below a table's headings, one for each route or lever, and each with a cell for every column."""

    def __init__(self, sheet: Sheet, header: TableHeader, columns: list[TableColumn], table: Table) -> None:
        self.table = table
        self.columns = columns
        self.looks = sheet.looks
        self.naming = header.naming
        self.line = sheet.rows[header.first].number
        """The number of the first row of headings."""
        self.comments: dict[int, list[str]] = defaultdict(list)
        """For the number of each row, the sub-headings and notes that stand directly above it."""
        below = sheet.rows[header.end :]
        if len(below) * len(columns) > 5 * MAX_CELLS:
            raise too_large(table.file)
        below = self._without_headings(below, sheet.rows[header.first : header.end])
        self.rows = self._entries(below, header.of_levers)
        self._fill()
        self._report_struck_out()
        self._report_hidden()

    def name(self, row: Row) -> str:
        """Returns the name of a row's route or lever."""
        return cells.without_decimals(row.cells[self.naming])

    def filled(self, column: TableColumn) -> list[str]:
        """Returns the cells of a column that are not empty."""
        return [row.cells[column.index] for row in self.rows if row.cells[column.index]]

    def unreadable(self, row: Row, what: str, column: str, hint: str = "") -> None:
        """Reports that something in a row was not understood."""
        message = f'"{what}" under {column} of {self.name(row)} was not understood, so it locks nothing'
        if hint:
            message += f"; {hint}"
        self.table.remark(row.number, "error", "unread-cell", message, self.name(row))

    def ambiguous(self, row: Row, what: str, doubt: str) -> None:
        """Reports that something in a row can be read in more than one way."""
        self.table.remark(row.number, "error", "ambiguous-name", f'"{what}" {doubt}', what, self.name(row))

    def _without_headings(self, rows: list[Row], headings: list[Row]) -> list[Row]:
        """Returns the rows at full width, without the headings that a long table repeats on each page."""
        same = [list(map(heading_key, row.cells)) for row in headings]
        naming_headings = {heading_key(word) for word in self.columns[self.naming].words}
        kept = []
        for row in rows:
            padded = Row(row.number, row.cells + [""] * (len(self.columns) - len(row.cells)))
            name = heading_key(padded.cells[self.naming])
            if (not name or name in naming_headings) and list(map(heading_key, row.cells)) in same:
                continue
            others = (cell[:MAX_HEADING] for cell in row.cells if heading_key(cell) != name)
            if name and name in naming_headings and any(map(meaning_of, others)):
                message = "the headings come again here, but are not the same"
                hint = "give the table one row of headings"
                raise InputError(Diagnostic("bad-table", message, Location(self.table.file, row.number), hint))
            kept.append(padded)
        return kept

    def _entries(self, rows: list[Row], of_levers: bool) -> list[Row]:
        """Returns the rows that are routes or levers. The others are comments, or are reported."""
        subheadings = _Subheadings(self, rows, of_levers)
        entries: list[Row] = []
        comments: list[str] = []
        for before, row in zip([None, *rows], rows, strict=False):
            name = row.cells[self.naming]
            filled = list(filter(None, row.cells))
            text = " | ".join(filled)
            if not re.search(r"\w", text) and (name or all(map(cells.is_nothing, filled))):
                continue  # A rule drawn with dashes or the like.
            is_merged_down = bool(name) and (row.number, self.naming) in self.looks.down
            if is_merged_down and entries and name == entries[-1].cells[self.naming]:
                self._append_to(entries[-1], row)
            elif len(filled) == 1 and (subheadings.includes(row) if name else _is_footnote(text, row, before)):
                severity: Severity = "warning" if len(text.split()) > 2 else "note"
                self.table.remark(row.number, severity, "unread-row", f"this was taken for a comment: {text}")
                comments.append(text)
            elif not re.search(r"\w", name) or cells.is_error(name) or cells.is_ditto_word(name):
                message = f"a row has no name, so it was not read: {text}"
                self.table.remark(row.number, "error", "unread-row", message)
            else:
                entries.append(row)
                self.comments[row.number] = comments
                comments = []
        self.table.titles += comments
        return entries

    def _append_to(self, row: Row, more: Row) -> None:
        """Adds the cells of `more` to a row, since a name that is merged over several rows makes them one."""
        for index in range(len(more.cells)):
            place = (more.number, index)
            if place in self.looks.down:
                continue
            if place in self.looks.across and more.cells[index - 1]:
                more.cells[index] = more.cells[index - 1]
            if place in self.looks.numbers:
                self.looks.numbers.add((row.number, index))
            row.cells[index] = ", ".join(filter(None, [row.cells[index], more.cells[index]]))

    def _fill(self) -> None:
        """Lets merged cells and ditto marks repeat their neighbours, and empties the cells of failed formulas."""
        above = Row(self.line, [""] * len(self.columns))
        copied = 0
        for row in self.rows:
            for column, text in zip(self.columns, row.cells, strict=True):
                if not text and (row.number, column.index) in self.looks.across:
                    self._repeat_left(row, column)
                    copied += len(row.cells[column.index])
                elif not text or column.index == self.naming:
                    continue
                elif cells.is_ditto(text):
                    row.cells[column.index] = self._ditto(row, column, above)
                    copied += len(row.cells[column.index])
                elif cells.is_error(text) and column.meaning not in PROSE:
                    self.unreadable(row, text, column.label)
                    row.cells[column.index] = ""
            above = row
            if copied > MAX_TEXT // 4:
                raise too_large(self.table.file)

    def _ditto(self, row: Row, column: TableColumn, above: Row) -> str:
        """Returns what a ditto mark stands for. If that is not certain, it is reported and stands for nothing."""
        mark = row.cells[column.index]
        left_out = range(max(above.number + 1, row.number - MAX_ROWS), row.number)
        if any((number, column.index) in self.looks.struck for number in left_out):
            self.unreadable(row, mark, column.label, "it stands below a row that is struck out")
            return ""
        if above.cells[column.index]:
            return above.cells[column.index]
        if column.meaning in PROSE:
            return mark
        self.unreadable(row, mark, column.label)
        return ""

    def _repeat_left(self, row: Row, column: TableColumn) -> None:
        """Fills a cell that is merged with the one to its left, or reports it if the columns differ in meaning."""
        left = self.columns[column.index - 1]
        text = row.cells[left.index]
        if left.meaning == column.meaning == "" or cells.is_nothing(text):
            row.cells[column.index] = text
        elif left.meaning != column.meaning and column.meaning not in PROSE:
            message = f'"{text}" is merged over {left.label} and {column.label}, and was read under the first'
            self.table.remark(row.number, "error", "unread-cell", message, self.name(row))

    def _report_struck_out(self) -> None:
        struck: dict[int, list[str]] = defaultdict(list)
        for (number, _), text in sorted(self.looks.struck.items()):
            struck[number].append(f'"{text}"')
        for number, texts in struck.items():
            self.table.remark(number, "warning", "struck-out", f"what is struck out was left out: {listed(texts)}")
        if self.looks.crossed:
            for row in self.rows:
                self._report_diagonal_lines(row)
        if self.looks.struck_by_rule:
            message = "a conditional format can strike text out; such text was read as if it stood"
            self.table.remark(self.line, "error", "struck-out", message)

    def _report_diagonal_lines(self, row: Row) -> None:
        crossed = (text for index, text in enumerate(row.cells) if (row.number, index) in self.looks.crossed)
        if texts := [f'"{text}"' for text in crossed if text.strip("-")]:
            message = f"a diagonal line runs through {listed(texts)}, which was read as if it stood"
            self.table.remark(row.number, "error", "struck-out", message, self.name(row))

    def _report_hidden(self) -> None:
        if rows := [row for row in self.rows if row.number in self.looks.hidden_rows]:
            message = f"hidden rows were read like the others: {listed(map(self.name, rows))}"
            self.table.remark(rows[0].number, "warning", "hidden-cells", message)
        hidden = (column for column in self.columns if column.index in self.looks.hidden_columns)
        if labels := [column.label for column in hidden if self.filled(column)]:
            message = f"hidden columns were read like the others: {listed(labels)}"
            self.table.remark(self.line, "warning", "hidden-cells", message)


class _Subheadings:
    """A test for rows that have only a name, which may be a sub-heading or a route or lever that locks nothing."""

    def __init__(self, body: TableBody, rows: list[Row], of_levers: bool) -> None:
        self.body = body
        self.of_levers = of_levers
        texts = [column.own for column in body.columns]
        for column in body.columns:
            if column.meaning in _LISTS or column.meaning.startswith("holds"):
                texts += [row.cells[column.index] for row in rows]
        self.mentioned = {word for text in texts for word in re.findall(r"\w+", text.casefold())}
        """The words in the headings and in the cells that refer to other rows."""
        names = [row.cells[body.naming] for row in rows if sum(map(bool, row.cells)) > 1]
        self.numbered = bool(names) and all(name[:1].isdigit() for name in names)
        self.most_words = max((len(name.split()) for name in names), default=1)

    def includes(self, row: Row) -> bool:
        """Tells whether a row is a sub-heading: no other row speaks of it, and its name is unlike theirs."""
        name = row.cells[self.body.naming]
        if self.mentioned.issuperset(re.findall(r"\w+", name.casefold())):
            return False
        words = len(name.split())
        spans_columns = (row.number, self.body.naming + 1) in self.body.looks.across
        if words > max(self.most_words, 2) or name.endswith(":") or spans_columns:
            return True
        if re.search(r"\d", name) or len(name) <= 3:
            return False
        return self.numbered or not self.of_levers or words > self.most_words


def _is_footnote(text: str, row: Row, before: Row | None) -> bool:
    """Tells whether this is a sentence that an empty row sets apart. Directly below a route, it may go on its cell."""
    apart = before is None or row.number > before.number + 1
    plain_words = [word for word in text.split() if word.isalpha() and word.islower()]
    return apart and len(plain_words) > 2
