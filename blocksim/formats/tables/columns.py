"""The body of a table, by the meaning of each column. It reports whatever no reader has asked for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from blocksim.base.diagnostics import Diagnostic, InputError, Location, Severity, did_you_mean, listed
from blocksim.formats.sheets.spreadsheets import DATE, MAX_CELLS, MAX_ROWS, MAX_TEXT, Row, Sheet, too_large
from blocksim.formats.tables import cells
from blocksim.formats.tables.headings import Column, Header
from blocksim.formats.tables.table import Answers, LeverRow, RouteRow, Table, Taken
from blocksim.formats.tables.vocabulary import key, meaning_of

_PROSE = ("description", "comment", "unchecked")
_CONDITION = re.compile(r"\b(?:only|when|if|unless|except|while|nur|wenn|außer|falls|solange)\b", re.I)
_LISTS = ("conflicts", "released by", "releases", "locks normal", "locks reversed", "locks both ways")


class Columns:
    def __init__(self, sheet: Sheet, header: Header, table: Table, answers: Answers) -> None:
        self.table, self.answers, self.looks = table, answers, sheet.looks
        self.line = sheet.rows[header.first].number
        body = sheet.rows[header.end :]
        width = max((len(row.cells) for row in body), default=0)
        self.all = header.columns + [Column(index, []) for index in range(len(header.columns), width)]
        self.naming = header.naming
        self.taken = {self.naming: self.all[self.naming].meaning}
        self._check_answers()
        if len(body) * len(self.all) > 5 * MAX_CELLS:
            raise too_large(table.file)
        table.titles = [" ".join(dict.fromkeys(filter(None, row.cells))) for row in sheet.rows[: header.first]]
        self._comments: dict[int, list[str]] = defaultdict(list)
        self.rows = self._entries(self._without_headings(body, sheet.rows[header.first : header.end]), header.of_levers)
        self._fill()
        self._report_looks()

    def _check_answers(self) -> None:
        for heading, meaning in self.answers.columns:
            if not (called := [column for column in self.all if column.is_called(heading)]):
                hint = did_you_mean(heading, (column.label for column in self.all))
                message = f'--column names "{heading}", but the table has no such heading'
                raise InputError(Diagnostic("bad-option", message, Location(self.table.file, self.line), hint))
            for column in called:
                if not column.words:
                    column.meaning, column.told = meaning, True

    def _without_headings(self, body: list[Row], headings: list[Row]) -> list[Row]:
        """A long table repeats its headings on each page."""
        same = [list(map(key, row.cells)) for row in headings]
        names = {key(word) for word in self.all[self.naming].words}
        rows = []
        for row in body:
            padded = Row(row.number, row.cells + [""] * (len(self.all) - len(row.cells)))
            name = key(padded.cells[self.naming])
            if (not name or name in names) and list(map(key, row.cells)) in same:
                continue
            if name and name in names and any(meaning_of(c[:200]) for c in row.cells if key(c) != name):
                message = "the headings come again here, but are not the same"
                hint = "give the table one row of headings"
                raise InputError(Diagnostic("bad-table", message, Location(self.table.file, row.number), hint))
            rows.append(padded)
        return rows

    def _entries(self, body: list[Row], of_levers: bool) -> list[Row]:
        """The rows that are routes or levers."""
        is_note = self._note_test(body, of_levers)
        rows: list[Row] = []
        pending: list[str] = []
        for before, row in zip([None, *body], body, strict=False):
            name, filled = row.cells[self.naming], list(filter(None, row.cells))
            text = " | ".join(filled)
            if not re.search(r"\w", text) and (name or all(map(cells.is_nothing, filled))):
                continue  # A rule drawn with dashes or the like.
            if rows and name and (row.number, self.naming) in self.looks.down and name == rows[-1].cells[self.naming]:
                self._continue(rows[-1], row)
            elif len(filled) == 1 and (is_note(row) if name else _is_footnote(text, row, before)):
                severity: Severity = "warning" if len(text.split()) > 2 else "note"
                self.table.remark(row.number, severity, "unread-row", f"this was taken for a comment: {text}")
                pending.append(text)
            elif not re.search(r"\w", name) or cells.is_error(name) or cells.is_ditto_word(name):
                message = f"a row has no name, so it was not read: {text}"
                self.table.remark(row.number, "error", "unread-row", message)
            else:
                rows.append(row)
                self._comments[row.number], pending = pending, []
        self.table.titles += pending
        return rows

    def _note_test(self, body: list[Row], of_levers: bool) -> Callable[[Row], bool]:
        """A name that stands alone is a sub-heading, unless another row speaks of it or it looks like the others."""
        lists = [column.index for column in self.all if column.meaning in _LISTS or column.meaning.startswith("holds")]
        texts = [column.own for column in self.all] + [row.cells[index] for row in body for index in lists]
        spoken = {word for text in texts for word in re.findall(r"\w+", text.casefold())}
        full = [row.cells[self.naming] for row in body if sum(map(bool, row.cells)) > 1]
        numbered = bool(full) and all(name[:1].isdigit() for name in full)
        longest = max((len(name.split()) for name in full), default=1)

        def is_note(row: Row) -> bool:
            name = row.cells[self.naming]
            if spoken.issuperset(re.findall(r"\w+", name.casefold())):
                return False
            if (
                len(name.split()) > max(longest, 2)
                or name.endswith(":")
                or (row.number, self.naming + 1) in self.looks.across
            ):
                return True
            return (
                not re.search(r"\d", name)
                and len(name) > 3
                and (numbered or not of_levers or len(name.split()) > longest)
            )

        return is_note

    def _continue(self, row: Row, more: Row) -> None:
        """A name that is merged over several rows makes them one."""
        for index, text in enumerate(more.cells):
            if (more.number, index) in self.looks.down:
                continue
            if (more.number, index) in self.looks.across and more.cells[index - 1]:
                more.cells[index] = text = more.cells[index - 1]
            if (more.number, index) in self.looks.numbers:
                self.looks.numbers.add((row.number, index))
            row.cells[index] = ", ".join(filter(None, [row.cells[index], text]))

    def _fill(self) -> None:
        """Merged cells and ditto marks repeat their neighbours."""
        above, copied, last = [""] * len(self.all), 0, self.line
        for row in self.rows:
            left_out = range(max(last + 1, row.number - MAX_ROWS), row.number)
            for column, text in zip(self.all, row.cells, strict=True):
                index = column.index
                if not text and (row.number, index) in self.looks.across:
                    self._spread(row, column)
                    copied += len(row.cells[index])
                elif not text or index == self.naming:
                    continue
                elif cells.is_ditto(text) and any((number, index) in self.looks.struck for number in left_out):
                    self.unreadable(row, text, column.label, "it stands below a row that is struck out")
                    row.cells[index] = ""
                elif cells.is_ditto(text) and above[index]:
                    row.cells[index] = above[index]
                    copied += len(above[index])
                elif (cells.is_ditto(text) or cells.is_error(text)) and column.meaning not in _PROSE:
                    self.unreadable(row, text, column.label)
                    row.cells[index] = ""
            above, last = row.cells, row.number
            if copied > MAX_TEXT // 4:
                raise too_large(self.table.file)

    def _spread(self, row: Row, column: Column) -> None:
        left = self.all[column.index - 1]
        text = row.cells[left.index]
        if left.meaning == column.meaning == "" or cells.is_nothing(text):
            row.cells[column.index] = text
        elif left.meaning != column.meaning and column.meaning not in _PROSE:
            message = f'"{text}" is merged over {left.label} and {column.label}, and was read under the first'
            self.table.remark(row.number, "error", "unread-cell", message, self.name(row))

    def _report_looks(self) -> None:
        remark, looks = self.table.remark, self.looks
        struck: dict[int, list[str]] = defaultdict(list)
        for (number, _), text in sorted(looks.struck.items()):
            struck[number].append(f'"{text}"')
        for number, texts in struck.items():
            remark(number, "warning", "struck-out", f"what is struck out was left out: {listed(texts)}")
        for row in self.rows if looks.crossed else ():
            texts = [f'"{t}"' for i, t in enumerate(row.cells) if (row.number, i) in looks.crossed and t.strip("-")]
            if texts:
                message = f"a diagonal line runs through {listed(texts)}, which was read as if it stood"
                remark(row.number, "error", "struck-out", message, self.name(row))
        if looks.struck_by_rule:
            message = "a conditional format can strike text out; such text was read as if it stood"
            remark(self.line, "error", "struck-out", message)
        if rows := [row for row in self.rows if row.number in looks.hidden_rows]:
            message = f"hidden rows were read like the others: {listed(map(self.name, rows))}"
            remark(rows[0].number, "warning", "hidden-cells", message)
        if labels := [c.label for c in self.all if c.index in looks.hidden_columns and self.filled(c)]:
            remark(self.line, "warning", "hidden-cells", f"hidden columns were read like the others: {listed(labels)}")

    def name(self, row: Row) -> str:
        return cells.whole(row.cells[self.naming])

    def filled(self, column: Column) -> list[str]:
        return [text for row in self.rows if (text := row.cells[column.index])]

    def take(self, column: Column, meaning: str) -> None:
        self.taken[column.index] = meaning
        for row in self.rows if meaning not in _PROSE else ():
            for text in (row.cells[self.naming], row.cells[column.index]):
                if DATE in text:
                    message = f"the spreadsheet has turned a cell into the date {text.replace(DATE, '')}"
                    hint = "format the column as text, and type the cell again"
                    raise InputError(Diagnostic("bad-table", message, Location(self.table.file, row.number), hint))
            if (row.number, column.index) in self.looks.numbers and meaning not in ("signal", "destination", "number"):
                doubt = "is stored as one number, so it may have lost zeros or be no list; format it as text"
                self.ambiguous(row, row.cells[column.index], doubt)

    def having(self, meaning: str) -> list[Column]:
        return [column for column in self.all if column.meaning == meaning and column.index != self.naming]

    def text(self, meaning: str) -> Callable[[Row], str]:
        found = [column for column in self.having(meaning) if self.taken.get(column.index, meaning) == meaning]
        for column in found:
            self.take(column, meaning)
        return lambda row: ", ".join(text for column in found if not cells.is_nothing(text := row.cells[column.index]))

    def unreadable(self, row: Row, what: object, column: str, hint: str = "") -> None:
        message = f'"{what}" under {column} of {self.name(row)} was not understood, so it locks nothing'
        self.table.remark(row.number, "error", "unread-cell", message + f"; {hint}" * bool(hint), self.name(row))

    def ambiguous(self, row: Row, what: str, doubt: str) -> None:
        self.table.remark(row.number, "error", "ambiguous-name", f'"{what}" {doubt}', what, self.name(row))

    def finish(self) -> None:
        """Record how each column was taken, and keep as comments what was not."""
        left = [c for c in self.all if c.index not in self.taken and (c.words or self.filled(c))]
        meanings = self.taken | {column.index: self._leave(column) for column in left}
        self.table.columns = [Taken(index + 1, self.all[index].label, meanings[index]) for index in sorted(meanings)]
        self._report_unchecked(c for c in left if meanings[c.index] == "unchecked")
        self._report_conditions(c for c in left if meanings[c.index] == "comment")
        entries: list[RouteRow | LeverRow] = [*self.table.routes, *self.table.levers]
        for entry, row in zip(entries, self.rows, strict=True):
            kept = [f"{c.label}: {text}" for c in left if not cells.is_nothing(text := row.cells[c.index])]
            entry.unread = [*self._comments[row.number], *entry.unread, *kept]

    def _leave(self, column: Column) -> str:
        counts_rows = not column.words and self.filled(column) == [str(n + 1) for n in range(len(self.rows))]
        if column.meaning in ("comment", "number") or (counts_rows and column.index < self.naming):
            return "comment"
        if all(map(cells.is_nothing, self.filled(column))) and not column.doubt:
            return "empty"
        if column.meaning == "unchecked":
            return "unchecked"
        hint = column.doubt or f'--column "{column.label}=MEANING" says what it is'
        message = f'the column "{column.label}" was not understood, and is kept only in comments; {hint}'
        self.table.remark(self.line, "error", "unread-column", message, column.label)
        return "not understood"

    def _report_conditions(self, remarks: Iterable[Column]) -> None:
        for column in remarks:
            for row in (row for row in self.rows if _CONDITION.search(row.cells[column.index])):
                message = f'"{row.cells[column.index]}" reads like a condition, but is kept only as a comment'
                self.table.remark(row.number, "warning", "unread-cell", message, self.name(row))

    def _report_unchecked(self, columns: Iterable[Column]) -> None:
        if labels := [column.label for column in columns]:
            message = (
                f"the station says nothing of these columns, which are kept as comments: {listed(labels, most=40)}"
            )
            self.table.remark(self.line, "warning", "unread-column", message, *labels)


def _is_footnote(text: str, row: Row, before: Row | None) -> bool:
    """A sentence that an empty row sets apart. Directly below a route, it might continue that route's cell."""
    apart = before is None or row.number > before.number + 1
    return apart and sum(word.isalpha() and word.islower() for word in text.split()) > 2
