"""Finds a table's headings, in one row or several, and gives each column its meaning."""

import re
from dataclasses import dataclass
from itertools import pairwise

from blocksim.formats.sheets.spreadsheets import Row, Sheet
from blocksim.formats.tables.table import Answers
from blocksim.formats.tables.vocabulary import OF_LEVERS, combined_meaning, heading_key, is_unit, meaning_of

HEADER_ROWS = 50
MAX_DEPTH = 4
MAX_HEADING = 200

_NAMING = ("route", "lever", "name", "path", "number")
_OF_ROUTES = {"signal", "signals", "points", "points normal", "points reversed", "deciding points", "sections"}
_OF_ROUTES |= {"conflicts", "path"}
_GROUPS = ("points", "flank", "conflicts")
# A line break in a cell has become a comma, which a heading does not need.
_LINE_BREAK = re.compile(r"(?<=[^\W\d])-, (?=[a-zäöü])|(?<=-), |,(?= \D)")


@dataclass
class TableColumn:
    """A column of a table, with what its headings say of it."""

    index: int
    words: list[str]
    """Its headings, from the top down."""
    meaning: str = ""
    """A key of `vocabulary.HEADINGS`, or empty if the headings are not known."""
    group: str = ""
    """For a column of a grid, the meaning of the heading that stands above it and its neighbours."""
    told: bool = False
    """Whether the user gave the meaning."""
    doubt: str = ""
    """Why the column was left unread, and what the user can do."""

    @property
    def label(self) -> str:
        """Returns what messages call the column."""
        named = [word for word in self.words if not is_unit(word)] or self.words
        return " / ".join(named[-2:]) or f"number {self.index + 1}"

    @property
    def own(self) -> str:
        """Returns its lowest heading, which it shares with no other column."""
        return self.words[-1] if self.words else ""

    def is_called(self, heading: str) -> bool:
        """Tells whether a user means this column by a heading, or by a number such as `#3`."""
        if heading == f"#{self.index + 1}":
            return True
        spellings = (self.label, self.own, f"number {self.index + 1}")
        return (heading_key(heading) or heading) in (heading_key(spelling) or spelling for spelling in spellings)


@dataclass
class TableHeader:
    """The headings of a table. They take up `rows[first:end]` of the sheet."""

    first: int
    end: int
    columns: list[TableColumn]
    naming: int
    """The index of the column that names each row's route or lever."""
    of_levers: bool

    @property
    def score(self) -> int:
        """Returns how many different meanings the headings have."""
        return len({column.meaning for column in self.columns} - {""})


def find_header(sheet: Sheet, answers: Answers) -> TableHeader | None:
    """Returns the headings of the table on a sheet, or None if it has none that are known."""
    found = (_header_at(sheet, index, answers) for index in range(min(len(sheet.rows), HEADER_ROWS)))
    headers = [header for header in found if header]
    # Of two tables on one sheet the first is taken, so that the second is not mistaken for its title.
    for header in headers:
        if header.score > 2:
            return header
    return max(headers, key=lambda header: header.score, default=None)


def _header_at(sheet: Sheet, index: int, answers: Answers) -> TableHeader | None:
    """Returns the headings of which this row of the sheet is the main one, or None if it is no such row."""
    rows = sheet.rows
    if sum(map(bool, rows[index].cells)) < 2:
        return None
    alone = _columns(sheet, rows[index : index + 1], answers)
    naming = _first_with(alone, _NAMING)
    if naming is None:
        return None
    first, end = index, index + 1
    while end < min(len(rows), index + MAX_DEPTH) and _goes_on(
        sheet, rows[index:end], rows[end], naming.index, answers
    ):
        end += 1
    if index and _is_over(rows[index - 1], rows[index]):
        first -= 1
    columns = _columns(sheet, rows[first:end], answers)
    return _settled(first, end, columns)


def _first_with(columns: list[TableColumn], meanings: tuple[str, ...]) -> TableColumn | None:
    """Returns the first column that has the earliest of these meanings that any has."""
    return next((column for meaning in meanings for column in columns if column.meaning == meaning), None)


def _cell(row: Row, index: int) -> str:
    return row.cells[index][:MAX_HEADING] if index < len(row.cells) else ""


def _is_over(above: Row, row: Row) -> bool:
    """Tells whether a row groups the headings below it, as Locks does Normal and Both ways, or is a title."""
    groups = [index for index in range(len(above.cells)) if meaning_of(_cell(above, index))]
    return above.number == row.number - 1 and any(groups) and all(_cell(row, index) for index in groups)


def _goes_on(sheet: Sheet, above: list[Row], row: Row, naming: int, answers: Answers) -> bool:
    """Tells whether this is a further row of headings. A first route without a name must not pass for one."""
    name = _cell(row, naming)
    if heading_key(name) == heading_key(_cell(above[0], naming)):
        return list(map(heading_key, row.cells)) != list(map(heading_key, above[-1].cells))
    if name:
        known = [cell for cell in row.cells if meaning_of(cell[:MAX_HEADING])]
        if meaning_of(name) not in _NAMING or len(known) < 2:
            return False
    upper = {column.index: column.meaning for column in _columns(sheet, above, answers)}
    return all(
        _can_be_heading(_cell(row, column.index), column, upper.get(column.index, ""))
        for column in _columns(sheet, [*above, row], answers)
    )


def _can_be_heading(text: str, column: TableColumn, upper: str) -> bool:
    """Tells whether a cell can be a lower heading, given its column as read with it and the meaning without it."""
    if not text or is_unit(text) or (upper and column.meaning and upper != "comment"):
        return True
    if column.group:
        is_entry = re.search(r"[+,]|-$|\d ?[NR]$| (?:normal|reversed?)$", text)
        return not is_entry
    return not upper and bool(heading_key(text))


def _columns(sheet: Sheet, rows: list[Row], answers: Answers) -> list[TableColumn]:
    """Returns the columns that these rows give if they are headings."""
    columns: list[TableColumn] = []
    left: list[str] = []
    for index in range(max(len(row.cells) for row in rows)):
        cells = [_cell(row, index) for row in rows]
        for level, row in enumerate(rows):
            if left and (row.number, index) in sheet.looks.across:
                cells[level] = left[level]
        # Saved as text, a merged heading stands only over its first column.
        if left and left[0] and any(left[1:]) and not cells[0] and any(cells):
            inheriting = _column(index, [left[0], *cells[1:]])
            if inheriting.group or combined_meaning(left[0], inheriting.own):
                cells[0] = left[0]
        columns.append(_column(index, cells))
        left = cells
    for heading, meaning in answers.columns:
        for column in columns:
            if column.is_called(heading):
                column.meaning = meaning
                column.told = True
    return columns


def _column(index: int, cells: list[str]) -> TableColumn:
    """Returns the column that has these headings. From the top down, each narrows the meaning of those above."""
    words = dict.fromkeys(filter(None, cells))
    column = TableColumn(index, [_LINE_BREAK.sub("", word) for word in words])
    for above, word in pairwise(["", *column.words]):
        own = meaning_of(word)
        upper = column.meaning
        both = combined_meaning(above, word) if above and upper != "comment" else ""
        # A heading such as Route often spans many columns, and then says nothing against their own meanings.
        only_spans = bool(own) and both == upper and upper in ("route", "path")
        if upper == "unchecked":
            column.meaning = "" if own in ("sections", *_GROUPS) else upper
        elif both and not only_spans:
            column.meaning = both
        elif upper in _GROUPS and not own:
            column.meaning = ""
            column.group = upper
        elif upper in ("", "route", "path", "comment", "signal", "signals"):
            column.meaning = own
        else:
            column.meaning = ""
    return column


def _settled(first: int, end: int, columns: list[TableColumn]) -> TableHeader | None:
    """Returns the header with its naming column chosen, or None if the columns are of neither routes nor levers.

    Some headings mean one thing beside a route's name, and another where there is none.
    """
    meanings = {column.meaning for column in columns}
    of_levers = "route" not in meanings and not meanings.isdisjoint(OF_LEVERS)
    order = ("lever", "number", "name") if of_levers else ("route", "name", "path", "number")
    naming = _first_with(columns, order)
    if not naming:
        return None
    if not of_levers and naming.meaning not in ("route", "path") and not meanings & _OF_ROUTES:
        return None
    naming.meaning = "lever" if of_levers else "route"
    signals = "signals passed" if "signal" in meanings else "signal"
    beside_a_name = {"name": "description", "path": "sections", "signals": signals}
    for column in columns:
        column.meaning = beside_a_name.get(column.meaning, column.meaning)
    return TableHeader(first, end, columns, naming.index, of_levers)
