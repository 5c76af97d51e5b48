"""Reads OpenDocument spreadsheets. The file keeps each cell's text as it is shown, with its merges and fonts."""

import re
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from blocksim.formats.sheets.sheet_cells import CellBudget, SheetCells, TextRun
from blocksim.formats.sheets.spreadsheets import DATE, MAX_CELLS, MAX_COLUMNS, Place, Sheet, no_table, too_large

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": " ", f"{_TEXT}line-break": "\n"}
_MAX_PARENTS = 20


class _OdsStyles:
    """The named styles of a file, each of which inherits from its parent."""

    def __init__(self, *documents: Element) -> None:
        self._named = {
            (style.get(f"{_STYLE}family"), style.get(f"{_STYLE}name")): style
            for document in documents
            for style in document.iter(f"{_STYLE}style")
        }

    def get(self, family: str, name: str | None, attribute: str) -> str:
        """Returns an attribute of a style or of its nearest parent that has it, or else an empty string."""
        for _ in range(_MAX_PARENTS):
            if name is None or (style := self._named.get((family, name))) is None:
                break
            if value := next((part.attrib[attribute] for part in style if attribute in part.attrib), ""):
                return value
            name = style.get(f"{_STYLE}parent-style-name")
        return ""

    def font(self, family: str, name: str | None, outer: TextRun) -> TextRun:
        """Returns an empty run in the font of a style. What the style leaves open is as in the `outer` text."""
        line = self.get(family, name, f"{_STYLE}text-line-through-style")
        position = self.get(family, name, f"{_STYLE}text-position")
        raised = bool(re.match("super|[1-9]", position)) if position else outer.raised
        return TextRun("", line != "none" if line else outer.struck, raised)

    def crosses(self, name: str | None) -> bool:
        """Tells whether a cell's style draws a diagonal line through it."""
        lines = (self.get("table-cell", name, f"{_STYLE}diagonal-{way}") for way in ("bl-tr", "tl-br"))
        return any(line not in ("", "none") for line in lines)

    def may_strike(self) -> bool:
        """Tells whether any conditional format strikes text out."""
        rules = (rule for style in self._named.values() for rule in style.iterfind(f"{_STYLE}map"))
        return any(self.font("table-cell", rule.get(f"{_STYLE}apply-style-name"), TextRun("")).struck for rule in rules)


def ods_sheets(parts: dict[str, bytes], budget: CellBudget) -> list[Sheet]:
    """Returns the sheets of a workbook, given the unpacked members of its archive."""
    documents = [parts[name] for name in ("styles.xml", "content.xml") if name in parts]
    if sum(document.count(b"<") for document in documents) > 2 * MAX_CELLS:
        raise too_large(budget.file)
    roots = [fromstring(document) for document in documents]
    if (book := roots[-1].find(f"{_OFFICE}body/{_OFFICE}spreadsheet")) is None:
        raise no_table(budget.file, "an OpenDocument file, but no spreadsheet; copy its table into one")
    styles = _OdsStyles(*roots)
    sheets = [_sheet(table, styles, budget) for table in book.iterfind(f"{_TABLE}table")]
    by_rule = styles.may_strike()
    for sheet in sheets:
        sheet.looks.struck_by_rule = by_rule
    return sheets


def _count(element: Element, what: str) -> int:
    """Returns how often an element is repeated or how far it spans, which is at least 1."""
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _is_hidden(line: Element) -> bool:
    return line.get(f"{_TABLE}visibility", "visible") != "visible"


def _sheet(table: Element, styles: _OdsStyles, budget: CellBudget) -> Sheet:
    hidden = styles.get("table", table.get(f"{_TABLE}style-name"), f"{_TABLE}display") == "false"
    cells = SheetCells(table.get(f"{_TABLE}name", ""), hidden, budget)
    column_styles: dict[int, str | None] = {}
    for column in table.iter(f"{_TABLE}table-column"):
        start = len(column_styles)
        indices = range(start, min(start + _count(column, "columns-repeated"), MAX_COLUMNS))
        column_styles.update(dict.fromkeys(indices, column.get(f"{_TABLE}default-cell-style-name")))
        if _is_hidden(column):
            cells.looks.hidden_columns.update(indices)
    first = 1
    for row in table.iter(f"{_TABLE}table-row"):
        repeats = _count(row, "rows-repeated")
        numbers = range(first, first + repeats)
        first += repeats
        filled = list(_filled(row, budget.file))
        if not filled:
            continue
        if repeats * len(filled) > budget.cells:
            raise too_large(budget.file)
        if _is_hidden(row):
            cells.looks.hidden_rows.update(numbers)
        row_style = row.get(f"{_TABLE}default-cell-style-name")
        for number, (index, cell) in product(numbers, filled):
            style = cell.get(f"{_TABLE}style-name") or row_style or column_styles.get(index)
            if styles.crosses(style):
                cells.looks.crossed.add((number, index))
            _write(cells, (number, index), cell, styles.font("table-cell", style, TextRun("")), styles)
    return cells.sheet()


def _filled(row: Element, file: str) -> Iterator[tuple[int, Element]]:
    """Yields the cells of a row that hold or span anything, each with the index of its column."""
    first = 0
    for cell in row:
        repeats = _count(cell, "columns-repeated")
        matters = len(cell) or any(key.endswith(("value-type", "formula", "spanned")) for key in cell.attrib)
        if matters and cell.tag == f"{_TABLE}table-cell":
            if first + repeats > MAX_COLUMNS:
                raise too_large(file)
            yield from ((index, cell) for index in range(first, first + repeats))
        first += repeats


def _write(cells: SheetCells, place: Place, cell: Element, font: TextRun, styles: _OdsStyles) -> None:
    kind = cell.get(f"{_OFFICE}value-type")
    runs = [run for line in cell if line.tag.startswith(_TEXT) for run in (*_runs(line, font, styles), TextRun("\n"))]
    cells.budget.spend(0, 10 * len(runs))
    if kind in ("date", "time"):
        runs = [font._replace(text=DATE + _moment(cell.get(f"{_OFFICE}{kind}-value", "")))]
    elif not runs and (value := cell.get(f"{_OFFICE}value") or cell.get(f"{_OFFICE}string-value")):
        runs = [font._replace(text=value)]
    elif not runs and not kind and cell.get(f"{_TABLE}formula"):
        cells.unsaved_formula(place)
    if kind == "float":
        cells.note_number(place, "".join(run.text for run in runs).strip())
    cells.write(place, runs)
    if (size := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
        cells.merge(place, *size)


def _runs(element: Element, outer: TextRun, styles: _OdsStyles) -> Iterator[TextRun]:
    """Yields the text of a paragraph or span, in runs of one font."""
    font = styles.font("text", element.get(f"{_TEXT}style-name"), outer)
    if text := _SPACES.get(element.tag) or element.text:
        yield font._replace(text=text)
    for inner in element:
        if inner.tag.startswith(_TEXT):
            yield from _runs(inner, font, styles)
        if inner.tail:
            yield font._replace(text=inner.tail)


def _moment(stored: str) -> str:
    """Returns a stored date or time as Python writes it, which is how the other formats give it."""
    if time := re.fullmatch(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S", stored):
        return ":".join(part.zfill(2) for part in time.groups())
    return stored.replace("T", " ")
