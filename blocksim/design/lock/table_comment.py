"""The lever table of a frame, as a comment for its file."""

import re
import textwrap
from collections.abc import Callable

from blocksim.base.diagnostics import counted
from blocksim.design.control_table.cells import apparatus_left_out, entry_cells
from blocksim.design.control_table.levers import LeverLocking, LeverTable, lever_table
from blocksim.design.lock.draft import WIDTH
from blocksim.language.writer import comment
from blocksim.machine.core import Machine

MAX_LEVERS = 200
_LEAD = 20
"""The room for the number and title of a lever. If they are longer, they get a line to themselves."""
ABOUT = 'The locking between the levers. "blocksim export --levers --csv" writes it anew after any change.'
TOO_LONG = 'The locking table is too long to stand here. "blocksim export --levers --csv" writes it.'
_EARLIER_TABLE = re.compile(rf"^\n# {re.escape(ABOUT)}\n(?:#   .*\n)*(?:\n# Not in the table: .*\.\n)?", re.MULTILINE)


def table_comment(machine: Machine, text: str) -> str:
    """Returns the comment that is to follow a station's text, without the paragraphs that the text has already."""
    station = machine.station
    if len(station.levers) > MAX_LEVERS:
        paragraphs = [[comment(TOO_LONG, WIDTH)]]
    else:
        table = lever_table(machine)
        rows = [line for row in table.levers for line in _lines_of(row, table.plain)]
        paragraphs = [[comment(ABOUT, WIDTH), *rows], _left_out(table)]
    blocks = ("\n".join(["", *lines, ""]) for lines in paragraphs if lines)
    return "".join(block for block in blocks if block not in text)


def without_table(text: str) -> str:
    """Returns a station's text without the table that an earlier design left in it, which may be true no longer."""
    return _EARLIER_TABLE.sub("", text)


def _lines_of(row: LeverLocking, name: Callable[[str], str]) -> list[str]:
    """Returns the lines for one lever: one for each column that is not empty."""
    lead = f"{name(str(row.stroke)):4} {row.title}"
    lines = [f"#   {lead}"] if len(lead) > _LEAD else []
    for heading, cell in entry_cells(row.entries, name).items():
        if cell:
            first = f"#   {'' if lines else lead:{_LEAD}} {heading.lower():16} "
            lines += textwrap.wrap(cell, WIDTH, initial_indent=first, subsequent_indent=f"{'#':42}")
    return lines or [f"#   {lead}".rstrip()]


def _left_out(table: LeverTable) -> list[str]:
    """Returns the comment on the locks that the table does not show, if there are any."""
    phrases = apparatus_left_out(table)
    if table.beyond_entries:
        locks = counted(len(table.beyond_entries), "lock")
        phrases.insert(0, f"{locks} above for which it has no column")
    return [comment(f"Not in the table: {'; '.join(phrases)}.", WIDTH)] if phrases else []
