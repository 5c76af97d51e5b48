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


class Run(NamedTuple):
    """A stretch of a cell's text in one font."""

    text: str
    struck: bool = False
    raised: bool = False


class Allowance:
    """Shared by the sheets of a workbook, since a few bytes can repeat or merge a million cells."""

    def __init__(self, file: str) -> None:
        self.file, self.cells, self.letters = file, MAX_CELLS, MAX_TEXT

    def spend(self, cells: int, letters: int = 0) -> None:
        self.cells -= cells
        self.letters -= letters
        if min(self.cells, self.letters) < 0:
            raise too_large(self.file)


class Canvas:
    def __init__(self, name: str, hidden: bool, allowance: Allowance) -> None:
        self.name, self.hidden, self.allowance = name, hidden, allowance
        self.looks = Looks()
        self.fault: Diagnostic | None = None
        self._cells: dict[Place, str] = {}
        self._merges: list[tuple[Place, int, int]] = []

    def write(self, place: Place, runs: Iterable[Run]) -> None:
        runs = list(runs)
        self._put(place, "".join(" " if run.struck else RAISED * run.raised + run.text for run in runs))
        if struck := " ".join(word for run in runs if run.struck for word in run.text.split()):
            self.looks.struck[place] = struck

    def write_value(self, place: Place, value: object, number_format: str, struck: bool) -> None:
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            text = DATE + str(value)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            text = shown(value, number_format)
            self.note_number(place, text)
        else:
            text = shown(str(value), number_format)
        self.write(place, [Run(text, struck) if text.strip() else Run(str(value), True)])

    def note_number(self, place: Place, text: str) -> None:
        if re.search(r"\d[.,]\d", text) and not re.fullmatch(r"\d+[.,]00?", text):
            self.looks.numbers.add(place)

    def merge(self, corner: Place, rows: int, columns: int) -> None:
        self.allowance.spend(max(rows * columns, 1))
        self._merges.append((corner, rows, columns))

    def unsaved_formula(self, place: Place) -> None:
        message = f"the cell in column {place[1] + 1} is a formula whose result was not saved"
        self.fault = Diagnostic(
            "bad-table", message, Location(self.allowance.file, place[0]), "open and save the workbook"
        )

    def _put(self, place: Place, text: str) -> None:
        self.allowance.spend(1, len(text))
        if place[1] >= MAX_COLUMNS:
            raise too_large(self.allowance.file)
        self._cells[place] = text

    def sheet(self) -> Sheet:
        for (top, left), rows, columns in self._merges:
            text = self._cells.get((top, left), "")
            for row in range(top, top + rows):
                for column in range(left + 1, left + columns):
                    self._cells.pop((row, column), None)
                    self.looks.across.add((row, column))
                if row > top:
                    self._put((row, left), text)
                    self.looks.down.update((row, column) for column in range(left, left + columns))
        lines: dict[int, list[str]] = defaultdict(list)
        for (row, column), text in sorted(self._cells.items()):
            self.allowance.spend(0, column - len(lines[row]))
            lines[row] += [""] * (column - len(lines[row])) + [text]
        cleaned = clean_rows(lines.items(), self.looks, self.allowance.file)
        return Sheet(self.name, cleaned, self.fault, self.hidden, self.looks)
