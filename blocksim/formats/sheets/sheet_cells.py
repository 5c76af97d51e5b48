"""Collects the cells of one sheet of a workbook as the spreadsheet shows them, whatever the file's format."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.formats.sheets.markup import RAISED
from blocksim.formats.sheets.number_formats import shown
from blocksim.formats.sheets.spreadsheets import (
    DATE,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_TEXT,
    Looks,
    Place,
    Sheet,
    clean_rows,
    too_large,
)


class TextRun(NamedTuple):
    """A stretch of a cell's text in one font."""

    text: str
    struck: bool = False
    raised: bool = False


class CellBudget:
    """How many more cells and letters a workbook may have.

    Its sheets share one budget, since a few bytes can repeat or merge a million cells.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.cells = MAX_CELLS
        self.letters = MAX_TEXT

    def spend(self, cells: int, letters: int = 0) -> None:
        self.cells -= cells
        self.letters -= letters
        if min(self.cells, self.letters) < 0:
            raise too_large(self.file)


class SheetCells:
    """A sheet in the making. A reader writes its cells and merges in any order, and then asks for the `sheet`."""

    def __init__(self, name: str, hidden: bool, budget: CellBudget) -> None:
        self.name = name
        self.hidden = hidden
        self.budget = budget
        self.looks = Looks()
        self.fault: Diagnostic | None = None
        self._cells: dict[Place, str] = {}
        self._merges: list[tuple[Place, int, int]] = []

    def write(self, place: Place, runs: Iterable[TextRun]) -> None:
        """Writes a cell. Text that is struck out leaves a space, and is kept in the sheet's looks."""
        kept, struck = [], []
        for run in runs:
            if run.struck:
                kept.append(" ")
                struck += run.text.split()
            else:
                kept.append(RAISED + run.text if run.raised else run.text)
        self._put(place, "".join(kept))
        if struck:
            self.looks.struck[place] = " ".join(struck)

    def write_value(self, place: Place, value: object, number_format: str, struck: bool) -> None:
        """Writes a cell as its number format shows it. A value that its format hides counts as struck out."""
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            text = DATE + str(value)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            text = shown(value, number_format)
            self.note_number(place, text)
        else:
            text = shown(str(value), number_format)
        self.write(place, [TextRun(text, struck) if text.strip() else TextRun(str(value), True)])

    def note_number(self, place: Place, text: str) -> None:
        """Records a cell that is stored as one number, if it looks like a list such as `3,4` or `1.10`."""
        if re.search(r"\d[.,]\d", text) and not re.fullmatch(r"\d+[.,]00?", text):
            self.looks.numbers.add(place)

    def merge(self, corner: Place, rows: int, columns: int) -> None:
        self.budget.spend(max(rows * columns, 1))
        self._merges.append((corner, rows, columns))

    def unsaved_formula(self, place: Place) -> None:
        """Records that the sheet cannot be read, since this cell is a formula without its result."""
        message = f"the cell in column {place[1] + 1} is a formula whose result was not saved"
        self.fault = Diagnostic(
            "bad-table", message, Location(self.budget.file, place[0]), "open and save the workbook"
        )

    def _put(self, place: Place, text: str) -> None:
        self.budget.spend(1, len(text))
        if place[1] >= MAX_COLUMNS:
            raise too_large(self.budget.file)
        self._cells[place] = text

    def sheet(self) -> Sheet:
        """Returns the finished sheet."""
        for corner, rows, columns in self._merges:
            self._spread(corner, rows, columns)
        lines: dict[int, list[str]] = defaultdict(list)
        for (row, column), text in sorted(self._cells.items()):
            gap = column - len(lines[row])
            self.budget.spend(0, gap)
            lines[row] += [""] * gap + [text]
        cleaned = clean_rows(lines.items(), self.looks, self.budget.file)
        return Sheet(self.name, cleaned, self.fault, self.hidden, self.looks)

    def _spread(self, corner: Place, rows: int, columns: int) -> None:
        """Repeats a merged cell down its first column, and empties its other columns."""
        top, left = corner
        text = self._cells.get(corner, "")
        for row in range(top, top + rows):
            for column in range(left + 1, left + columns):
                self._cells.pop((row, column), None)
                self.looks.across.add((row, column))
            if row > top:
                self._put((row, left), text)
                self.looks.down.update((row, column) for column in range(left, left + columns))
