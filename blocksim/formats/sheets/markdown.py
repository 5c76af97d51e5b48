"""Reads the tables of a Markdown page, each as a sheet that is named after the heading above it."""

import re

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.formats.sheets.spreadsheets import MAX_CELLS, MAX_ROWS, Looks, Row, Sheet, clean_rows, too_large

# The line of dashes and bars below a table's headings.
_RULE = re.compile(r"^(?=[^|\n]*+\|)[ \t>|]*+:?-++:?[ \t]*+(?:\|[ \t]*+:?-++:?[ \t]*+)++\|?[ \t]*$", re.M)
_MARKUP = re.compile(r"[*_~`\[<&\\]")
_LONGEST_MARKUP = 20_000


def markdown_sheets(text: str, file: str) -> list[Sheet]:
    """Returns a sheet for each table in the text, and none if the text is not Markdown."""
    if not _RULE.search(text):
        return []
    if text.count("\n") > 10 * MAX_ROWS or text.count("|") > MAX_CELLS:
        raise too_large(file)
    lines = text.split("\n")
    sheets = []
    for name, rows in _tables(text):
        looks = Looks()
        fault = _cell_without_heading(rows, lines, file) or _row_cut_off(rows, lines, file)
        sheets.append(Sheet(name, clean_rows(rows, looks, file), fault, looks=looks))
    return sheets


def _tables(text: str) -> list[tuple[str, list[Row]]]:
    """Returns the name and the rows of each table. A cell that has markup is given as HTML."""
    from markdown_it import MarkdownIt

    blocks = MarkdownIt("commonmark").enable("table").disable("inline")
    inline = MarkdownIt("commonmark").enable("strikethrough")
    tables: list[tuple[str, list[Row]]] = []
    rows: list[Row] = []
    heading = before = ""
    for token in blocks.parse(text):
        if token.type == "table_open":
            if not heading or any(name == heading for name, _ in tables[-50:]):
                heading = f"table {len(tables) + 1}"
            rows = []
            tables.append((heading, rows))
            heading = ""
        elif token.type == "tr_open" and token.map:
            rows.append(Row(token.map[0] + 1, []))
        elif before == "heading_open":
            heading = token.content
        elif before in ("th_open", "td_open"):
            cell = token.content
            if len(cell) < _LONGEST_MARKUP and _MARKUP.search(cell):
                cell = f"<span>{inline.renderInline(cell)}</span>"
            rows[-1].cells.append(cell)
        before = token.type
    return tables


def _cell_without_heading(rows: list[Row], lines: list[str], file: str) -> Diagnostic | None:
    """Returns an error for the first row that has more cells than headings, since Markdown drops those cells."""
    for number, cells in rows:
        written = re.split(r"(?<!\\)\|", lines[number - 1].lstrip("> \t").removeprefix("|"))
        if any(cell.strip() for cell in written[len(cells) :]):
            return Diagnostic("bad-table", "this row has more cells than headings", Location(file, number))
    return None


def _row_cut_off(rows: list[Row], lines: list[str], file: str) -> Diagnostic | None:
    """Returns an error for a row between this table and the next, since Markdown ends a table at an empty line."""
    last_line = rows[-1].number
    if len(rows) == 1:
        last_line += 1  # The rule below the headings is still a part of the table.
    for index in range(last_line, len(lines)):
        if any(map(_RULE.match, lines[index : index + 2])):
            break
        if lines[index].lstrip().startswith("|"):
            hint = "remove the lines between them"
            return Diagnostic("bad-table", "this row is cut off from its table", Location(file, index + 1), hint)
    return None
