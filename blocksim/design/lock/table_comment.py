"""The locking table of a frame, as a comment for its file."""

import textwrap

from blocksim.design.control_table.locking import lever_rows
from blocksim.design.lock.draft import WIDTH, commented
from blocksim.machine.core import Machine

MAX_LEVERS = 200


def locking_table(machine: Machine, text: str) -> str:
    """Nothing, if the text has this very table already."""
    about = 'The locking between the levers. "blocksim export --levers --csv" writes it anew after any change.'
    if len(machine.station.levers) > MAX_LEVERS:
        return ""
    head, *rows = lever_rows(machine)[0]
    prefixes = [f"{post.name}." for post in machine.station.posts[:1] if not machine.station.posts[1:]]
    lines = []
    for lever, title, *cells in rows:
        entries = [f"{column.lower():16} {cell}" for column, cell in zip(head[2:], cells, strict=True) if cell]
        for number, entry in enumerate(entries or [""]):
            lead = "" if number else f"{lever.removeprefix(''.join(prefixes)):4} {title}"
            column, levers = entry[:17], entry[17:].replace("".join(prefixes), "")
            first = f"#   {lead:20} {column}"
            lines += textwrap.wrap(levers, WIDTH, initial_indent=first, subsequent_indent=f"{'#':42}") or [
                first.rstrip()
            ]
    table = "\n".join(["", *commented(about), *lines, ""])
    return table * (table not in text)
