"""The tables of a Markdown page, each as a sheet that is named after the heading above it."""

import re

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.formats.sheets.spreadsheets import MAX_CELLS, MAX_ROWS, Looks, Sheet, clean_rows, too_large

_RULE = re.compile(r"^(?=[^|\n]*+\|)[ \t>|]*+:?-++:?[ \t]*+(?:\|[ \t]*+:?-++:?[ \t]*+)++\|?[ \t]*$", re.M)
_MARKUP = re.compile(r"[*_~`\[<&\\]")
_LONGEST_MARKUP = 20_000


def markdown_sheets(text: str, file: str) -> list[Sheet]:
    if not _RULE.search(text):
        return []
    if text.count("\n") > 10 * MAX_ROWS or text.count("|") > MAX_CELLS:
        raise too_large(file)
    from markdown_it import MarkdownIt

    blocks = MarkdownIt("commonmark").enable("table").disable("inline")
    inline = MarkdownIt("commonmark").enable("strikethrough")
    tables: list[tuple[str, list[tuple[int, list[str]]]]] = []
    heading, before = "", ""
    for token in blocks.parse(text):
        if token.type == "table_open":
            taken = not heading or any(name == heading for name, _ in tables[-50:])
            tables.append((f"table {len(tables) + 1}" if taken else heading, []))
            heading = ""
        elif token.type == "tr_open" and token.map:
            tables[-1][1].append((token.map[0] + 1, []))
        elif before == "heading_open":
            heading = token.content
        elif before in ("th_open", "td_open"):
            cell = token.content
            marked = len(cell) < _LONGEST_MARKUP and _MARKUP.search(cell)
            tables[-1][1][-1][1].append(f"<span>{inline.renderInline(cell)}</span>" if marked else cell)
        before = token.type
    lines = text.split("\n")
    return [_sheet(name, rows, lines, file) for name, rows in tables]


def _sheet(name: str, rows: list[tuple[int, list[str]]], lines: list[str], file: str) -> Sheet:
    """Markdown drops the cells that have no heading, and ends a table at an empty line. Neither may lose an entry."""
    looks, fault = Looks(), None
    for number, cells in rows:
        written = re.split(r"(?<!\\)\|", lines[number - 1].lstrip("> \t").removeprefix("|"))
        if any(cell.strip() for cell in written[len(cells) :]):
            fault = fault or Diagnostic("bad-table", "this row has more cells than headings", Location(file, number))
    for index in range(rows[-1][0] + (len(rows) == 1), len(lines)):
        if any(map(_RULE.match, lines[index : index + 2])):
            break
        if lines[index].lstrip().startswith("|"):
            message, hint = "this row is cut off from its table", "remove the lines between them"
            fault = fault or Diagnostic("bad-table", message, Location(file, index + 1), hint)
    return Sheet(name, clean_rows(rows, looks, file), fault, looks=looks)
