"""OpenDocument spreadsheets. The file keeps each cell's text as it is shown, with its merges and fonts."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from blocksim.formats.sheets.sheet_cells import Allowance, Canvas, Run
from blocksim.formats.sheets.spreadsheets import DATE, MAX_CELLS, MAX_COLUMNS, Place, Sheet, no_table, too_large

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": " ", f"{_TEXT}line-break": "\n"}
_MAX_PARENTS = 20


class _Styles:
    def __init__(self, *documents: Element) -> None:
        self._named = {
            (style.get(f"{_STYLE}family"), style.get(f"{_STYLE}name")): style
            for document in documents
            for style in document.iter(f"{_STYLE}style")
        }

    def get(self, family: str, name: str | None, attribute: str) -> str:
        for _ in range(_MAX_PARENTS):
            if name is None or (style := self._named.get((family, name))) is None:
                break
            if value := next((part.attrib[attribute] for part in style if attribute in part.attrib), ""):
                return value
            name = style.get(f"{_STYLE}parent-style-name")
        return ""

    def font(self, family: str, name: str | None, outer: Run) -> Run:
        line = self.get(family, name, f"{_STYLE}text-line-through-style")
        position = self.get(family, name, f"{_STYLE}text-position")
        raised = bool(re.match("super|[1-9]", position)) if position else outer.raised
        return Run("", line != "none" if line else outer.struck, raised)

    def crosses(self, name: str | None) -> bool:
        lines = (self.get("table-cell", name, f"{_STYLE}diagonal-{way}") for way in ("bl-tr", "tl-br"))
        return any(line not in ("", "none") for line in lines)

    def may_strike(self) -> bool:
        """Whether a conditional format strikes text out."""
        rules = (rule for style in self._named.values() for rule in style.iterfind(f"{_STYLE}map"))
        return any(self.font("table-cell", rule.get(f"{_STYLE}apply-style-name"), Run("")).struck for rule in rules)


def ods_sheets(parts: dict[str, bytes], allowance: Allowance) -> list[Sheet]:
    documents = [parts[name] for name in ("styles.xml", "content.xml") if name in parts]
    if sum(document.count(b"<") for document in documents) > 2 * MAX_CELLS:
        raise too_large(allowance.file)
    roots = [fromstring(document) for document in documents]
    if (book := roots[-1].find(f"{_OFFICE}body/{_OFFICE}spreadsheet")) is None:
        raise no_table(allowance.file, "an OpenDocument file, but no spreadsheet; copy its table into one")
    styles = _Styles(*roots)
    sheets = [_sheet(table, styles, allowance) for table in book.iterfind(f"{_TABLE}table")]
    by_rule = styles.may_strike()
    for sheet in sheets:
        sheet.looks.struck_by_rule = by_rule
    return sheets


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _is_hidden(line: Element) -> bool:
    return line.get(f"{_TABLE}visibility", "visible") != "visible"


def _sheet(table: Element, styles: _Styles, allowance: Allowance) -> Sheet:
    hidden = styles.get("table", table.get(f"{_TABLE}style-name"), f"{_TABLE}display") == "false"
    canvas = Canvas(table.get(f"{_TABLE}name", ""), hidden, allowance)
    defaults: dict[int, str | None] = {}
    for column in table.iter(f"{_TABLE}table-column"):
        indices = range(len(defaults), min(len(defaults) + _count(column, "columns-repeated"), MAX_COLUMNS))
        defaults.update(dict.fromkeys(indices, column.get(f"{_TABLE}default-cell-style-name")))
        canvas.looks.hidden_columns.update(indices if _is_hidden(column) else ())
    first = 1
    for row in table.iter(f"{_TABLE}table-row"):
        repeats, filled = _count(row, "rows-repeated"), list(_filled(row, allowance.file))
        if repeats * len(filled) > allowance.cells:
            raise too_large(allowance.file)
        for number in range(first, first + repeats) if filled else ():
            canvas.looks.hidden_rows.update([number] * _is_hidden(row))
            for index, cell in filled:
                style = cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
                font = styles.font("table-cell", style or defaults.get(index), Run(""))
                canvas.looks.crossed.update([(number, index)] * styles.crosses(style or defaults.get(index)))
                _write(canvas, (number, index), cell, font, styles)
        first += repeats
    return canvas.sheet()


def _filled(row: Element, file: str) -> Iterator[tuple[int, Element]]:
    first = 0
    for cell in row:
        repeats = _count(cell, "columns-repeated")
        matters = len(cell) or any(key.endswith(("value-type", "formula", "spanned")) for key in cell.attrib)
        if matters and cell.tag == f"{_TABLE}table-cell":
            if first + repeats > MAX_COLUMNS:
                raise too_large(file)
            yield from ((index, cell) for index in range(first, first + repeats))
        first += repeats


def _write(canvas: Canvas, place: Place, cell: Element, font: Run, styles: _Styles) -> None:
    kind = cell.get(f"{_OFFICE}value-type")
    runs = [run for line in cell if line.tag.startswith(_TEXT) for run in (*_runs(line, font, styles), Run("\n"))]
    canvas.allowance.spend(0, 10 * len(runs))
    if kind in ("date", "time"):
        runs = [font._replace(text=DATE + _moment(cell.get(f"{_OFFICE}{kind}-value", "")))]
    elif not runs and (value := cell.get(f"{_OFFICE}value") or cell.get(f"{_OFFICE}string-value")):
        runs = [font._replace(text=value)]
    elif not runs and not kind and cell.get(f"{_TABLE}formula"):
        canvas.unsaved_formula(place)
    if kind == "float":
        canvas.note_number(place, "".join(run.text for run in runs).strip())
    canvas.write(place, runs)
    if (size := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
        canvas.merge(place, *size)


def _runs(element: Element, outer: Run, styles: _Styles) -> Iterator[Run]:
    font = styles.font("text", element.get(f"{_TEXT}style-name"), outer)
    if text := _SPACES.get(element.tag) or element.text:
        yield font._replace(text=text)
    for inner in element:
        if inner.tag.startswith(_TEXT):
            yield from _runs(inner, font, styles)
        if inner.tail:
            yield font._replace(text=inner.tail)


def _moment(stored: str) -> str:
    """As Python writes dates and times, like the other formats."""
    if time := re.fullmatch(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S", stored):
        return ":".join(part.zfill(2) for part in time.groups())
    return stored.replace("T", " ")
