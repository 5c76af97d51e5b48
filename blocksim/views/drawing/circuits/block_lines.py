"""The plan of the lines between posts. Each post is an upright bar, and each line a wire with a dot on its posts."""

from collections import defaultdict

from markupsafe import Markup

from blocksim.base.messages import gettext
from blocksim.circuits.graph import Circuit
from blocksim.station.apparatus import Post
from blocksim.views.drawing.circuits.symbols import term, wire
from blocksim.views.drawing.state_keys import BranchKeys
from blocksim.views.drawing.svg import View, circle, element, label, line, picture, width_of

_ROW_HEIGHT = 28


def block_lines(circuit: Circuit, view: View, keys: BranchKeys, posts: list[Post]) -> Markup | None:
    """Returns a picture of the lines that join these posts, if any do."""
    column = {post.name: index for index, post in enumerate(posts)}
    posts_on: dict[str, list[str]] = defaultdict(list)
    for branch in circuit.branches:
        if branch.kind == "line" and branch.post in column:
            posts_on[branch.name].append(branch.post)
    if not posts_on:
        return None
    spacing = max(170, *(width_of(name) + 30 for name in [*column, *posts_on]))

    wires: list[Markup] = []
    rows: list[set[int]] = []
    for name, own in posts_on.items():
        first, last = column[own[0]], column[own[-1]]
        # Rows are taken in half columns. A line that has only one of these posts reaches half way to the next.
        halves = range(first * 2, max(last * 2, first * 2 + 1) + 1)
        y = 52 + _ROW_HEIGHT * _take_a_row(rows, halves)
        own_keys = [keys.find(post, "line", name) for post in own]
        caption = term(first * spacing + spacing / (2 if last > first else 3), y - 8, name)
        wires.append(wire(view, own_keys, line((first * spacing, y), (halves[-1] * spacing / 2, y)), caption))
        for key, post in zip(own_keys, own, strict=True):
            wires.append(wire(view, [key], circle((column[post] * spacing, y), 4, "solid")))

    height = 46 + _ROW_HEIGHT * len(rows)
    bars = []
    for name, index in reversed(column.items()):
        bars.append(element("rect", x=index * spacing - 9, y=26, width=18, height=height - 32, rx=4, class_="faint"))
        bars.append(label(index * spacing, 17, name, kind="heading"))
    frame = (-spacing / 2, 0, spacing * len(posts) + 10, height)
    return picture(frame, gettext("Lines between the posts"), "lines", *bars, *wires)


def _take_a_row(rows: list[set[int]], halves: range) -> int:
    """Takes these half columns in the first row where they are free, or in a new one, and returns its number."""
    for number, taken in enumerate(rows):
        if taken.isdisjoint(halves):
            taken.update(halves)
            return number
    rows.append(set(halves))
    return len(rows) - 1
