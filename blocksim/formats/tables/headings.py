"""Finds a table's headings, in one row or several, and gives each column its meaning."""

import re
from dataclasses import dataclass

from blocksim.formats.sheets.spreadsheets import Row, Sheet
from blocksim.formats.tables.table import Answers
from blocksim.formats.tables.vocabulary import OF_LEVERS, is_unit, key, meaning_of, narrowed

HEADER_ROWS = 50
MAX_DEPTH = 4
MAX_HEADING = 200

_NAMING = ("route", "lever", "name", "path", "number")
_OF_ROUTES = {"signal", "signals", "points", "points normal", "points reversed", "deciding points", "sections"}
_OF_ROUTES |= {"conflicts", "path"}
_GROUPS = ("points", "flank", "conflicts")


@dataclass
class Column:
    """`words` are its headings from the top down. `group` is the meaning of the one above a grid's column.

    `told` is set if the user gave the meaning, and `doubt` says why a column was left unread.
    """

    index: int
    words: list[str]
    meaning: str = ""
    group: str = ""
    told: bool = False
    doubt: str = ""

    @property
    def label(self) -> str:
        named = [word for word in self.words if not is_unit(word)] or self.words
        return " / ".join(named[-2:]) or f"number {self.index + 1}"

    @property
    def own(self) -> str:
        return self.words[-1] if self.words else ""

    def is_called(self, heading: str) -> bool:
        spellings = (self.label, self.own, f"number {self.index + 1}")
        return heading == f"#{self.index + 1}" or any((key(heading) or heading) == (key(s) or s) for s in spellings)


@dataclass
class Header:
    """It takes up `rows[first:end]` of the sheet."""

    first: int
    end: int
    columns: list[Column]
    naming: int
    of_levers: bool

    @property
    def score(self) -> int:
        return len({column.meaning for column in self.columns} - {""})


def find_header(sheet: Sheet, answers: Answers) -> Header | None:
    found = (_header_at(sheet, index, answers) for index in range(min(len(sheet.rows), HEADER_ROWS)))
    headers = [header for header in found if header]
    # Of two tables on one sheet the first is taken, so that the second is not mistaken for its title.
    return next((h for h in headers if h.score > 2), None) or max(headers, key=lambda h: h.score, default=None)


def _header_at(sheet: Sheet, index: int, answers: Answers) -> Header | None:
    rows = sheet.rows
    if sum(map(bool, rows[index].cells)) < 2:
        return None
    alone = _columns(sheet, rows[index : index + 1], answers)
    naming = next((c.index for meaning in _NAMING for c in alone if c.meaning == meaning), None)
    if naming is None:
        return None
    first, end = index, index + 1
    while end < min(len(rows), index + MAX_DEPTH) and _goes_on(sheet, rows[index:end], rows[end], naming, answers):
        end += 1
    if index and _is_over(sheet, rows[index - 1], rows[index]):
        first -= 1
    columns = _columns(sheet, rows[first:end], answers)
    return _settled(first, end, columns)


def _cell(row: Row, index: int) -> str:
    return row.cells[index][:MAX_HEADING] if index < len(row.cells) else ""


def _is_over(sheet: Sheet, above: Row, row: Row) -> bool:
    """Whether a row groups the headings below it, as Locks does Normal and Both ways. Else it is a title."""
    groups = [index for index in range(len(above.cells)) if meaning_of(_cell(above, index))]
    return above.number == row.number - 1 and any(groups) and all(_cell(row, index) for index in groups)


def _goes_on(sheet: Sheet, above: list[Row], row: Row, naming: int, answers: Answers) -> bool:
    """Whether this is a further row of headings. A first route without a name must not pass for one."""
    name, heading = _cell(row, naming), _cell(above[0], naming)
    if key(name) == key(heading):
        return list(map(key, row.cells)) != list(map(key, above[-1].cells))
    before = _columns(sheet, above, answers)
    after = _columns(sheet, [*above, row], answers)
    if name and not (
        meaning_of(name) in _NAMING and sum(bool(meaning_of(cell[:MAX_HEADING])) for cell in row.cells) > 1
    ):
        return False

    def fits(column: Column) -> bool:
        text, upper = _cell(row, column.index), before[column.index].meaning if column.index < len(before) else ""
        if not text or is_unit(text) or (upper and column.meaning and upper != "comment"):
            return True
        if column.group:
            return not re.search(r"[+,]|-$|\d ?[NR]$| (?:normal|reversed?)$", text)
        return not upper and bool(key(text))

    return all(map(fits, after))


def _columns(sheet: Sheet, rows: list[Row], answers: Answers) -> list[Column]:
    columns: list[Column] = []
    left: list[str] = []
    for index in range(max(len(row.cells) for row in rows)):
        cells = [_cell(row, index) for row in rows]
        for level, row in enumerate(rows):
            if left and (row.number, index) in sheet.looks.across:
                cells[level] = left[level]
        # Saved as text, a merged heading stands only over its first column.
        inherits = len(rows) > 1 and not cells[0] and any(cells) and bool(left) and bool(left[0]) and any(left[1:])
        column = _column(index, [left[0], *cells[1:]] if inherits else cells)
        if inherits and not column.group and not narrowed(left[0], column.own):
            column = _column(index, cells)
        elif inherits:
            cells[0] = left[0]
        columns.append(column)
        left = cells
    for heading, meaning in answers.columns:
        for column in columns:
            if column.is_called(heading):
                column.meaning, column.told = meaning, True
    return columns


def _column(index: int, cells: list[str]) -> Column:
    words = list(dict.fromkeys(filter(None, cells)))
    # A line break has become a comma, which a heading does not need.
    column = Column(index, [re.sub(r"(?<=[^\W\d])-, (?=[a-zäöü])|(?<=-), |,(?= \D)", "", word) for word in words])
    for above, word in zip(["", *column.words], column.words, strict=False):
        own, upper = meaning_of(word), column.meaning
        both = narrowed(above, word) if above and upper != "comment" else ""
        if upper == "unchecked":
            column.meaning = "" if own in ("sections", *_GROUPS) else upper
        elif both and not (own and both == upper in ("route", "path")):
            column.meaning = both
        elif upper in _GROUPS and not own:
            column.meaning, column.group = "", upper
        else:
            column.meaning = own if upper in ("", "route", "path", "comment", "signal", "signals") else ""
    return column


def _settled(first: int, end: int, columns: list[Column]) -> Header | None:
    """Some headings mean one thing beside a route's name, and another where there is none."""
    meanings = {column.meaning for column in columns}
    of_levers = "route" not in meanings and not meanings.isdisjoint(OF_LEVERS)
    order = ("lever", "number", "name") if of_levers else ("route", "name", "path", "number")
    naming = next((column for meaning in order for column in columns if column.meaning == meaning), None)
    if not naming:
        return None
    if not of_levers and naming.meaning != "route" and not (naming.meaning == "path" or meanings & _OF_ROUTES):
        return None
    naming.meaning = "lever" if of_levers else "route"
    signals = "signals passed" if "signal" in meanings else "signal"
    for column in columns:
        column.meaning = {"name": "description", "path": "sections", "signals": signals}.get(
            column.meaning, column.meaning
        )
    return Header(first, end, columns, naming.index, of_levers)
