"""Tells of all in a timetable's sheet that is not as it looks, by the same rules as for locking tables."""

from collections import defaultdict

from blocksim.base.diagnostics import Diagnostic, Location, listed
from blocksim.formats.sheets.spreadsheets import DATE, Row, Sheet


def struck_out(sheet: Sheet, file: str) -> list[Diagnostic]:
    """Returns a warning for each row in which text is struck out. That text has been left out."""
    struck: dict[int, list[str]] = defaultdict(list)
    for (number, _), text in sorted(sheet.looks.struck.items()):
        struck[number].append(_quoted(text))
    found = []
    for number, texts in struck.items():
        message = f"what is struck out was left out: {listed(texts)}"
        found.append(Diagnostic("struck-out", message, Location(file, number), severity="warning"))
    return found


def perhaps_struck_out(sheet: Sheet, head: Row, body: list[Row], file: str) -> list[Diagnostic]:
    """Returns an error wherever it cannot be told whether text is meant to stand."""
    found = []
    if sheet.looks.struck_by_rule:
        message = "a conditional format can strike text out, and it cannot be told which"
        hint = "remove that format, and delete or strike out by hand what is not to count"
        found.append(Diagnostic("struck-out", message, Location(file, head.number), hint))
    for row in (head, *body):
        crossed = [cell for index, cell in enumerate(row.cells) if (row.number, index) in sheet.looks.crossed]
        if texts := [_quoted(cell) for cell in crossed if cell.strip("-")]:
            message = f"a diagonal line runs through {listed(texts)}"
            hint = "delete the text if it is not to count, and otherwise the line"
            found.append(Diagnostic("struck-out", message, Location(file, row.number), hint))
    return found


def hidden_cells(sheet: Sheet, head: Row, body: list[Row], read_columns: list[int], file: str) -> list[Diagnostic]:
    """Returns warnings that name the hidden rows and columns, which are read like the others."""
    looks = sheet.looks
    found = []
    if rows := [row.number for row in body if row.number in looks.hidden_rows]:
        message = f"hidden rows were read like the others: {listed(map(str, rows))}"
        found.append(Diagnostic("hidden-cells", message, Location(file, rows[0]), severity="warning"))
    columns = [index for index in read_columns if index in looks.hidden_columns and is_filled(index, body)]
    if columns:
        message = f"hidden columns were read like the others: {listed(head.cells[index] for index in columns)}"
        found.append(Diagnostic("hidden-cells", message, Location(file, head.number), severity="warning"))
    return found


def _quoted(cell: str) -> str:
    return f'"{cell.removeprefix(DATE)}"'


def is_filled(column: int, rows: list[Row]) -> bool:
    """Tells whether any of the rows has more than a dash in the column of this index."""
    return any(column < len(row.cells) and row.cells[column].strip("-") for row in rows)
