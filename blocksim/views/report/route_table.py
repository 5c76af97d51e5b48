"""The route table of the report and its matrix of conflicts, a block for each group of routes that bear on each other.

The locking comes from `design/control_table/routes.py`. This only lays it out.
"""

from dataclasses import dataclass, field
from itertools import groupby
from math import ceil

import networkx as nx
from markupsafe import Markup

from blocksim.base.messages import gettext, joined
from blocksim.design.control_table.routes import RouteLocking, Separation, route_table
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Machine
from blocksim.station.design import Station
from blocksim.station.track import SIDES
from blocksim.views.drawing.svg import element, label, picture, short, width_of

MAX_GRID = 32
"""With more routes than this in a block, its matrix is drawn as a chart of small squares."""
MANY_POSTS = 8
"""With more posts than this, sections of the open line go unnamed, so that like stations can share a block."""
_SIGN = {"normal": "+", "reversed": "−", "left": "L", "right": "R"}
_FILLS = {"points": "#b9c1c8", "locked": "#39434d", "extra": "#7f9fc4", "open": "#b3261e"}


@dataclass
class GridRow:
    """The row of one route, as the report shows it."""

    name: str
    signal: str
    sections: str
    marks: list[str]
    """How it locks each of the block's points."""
    excluded: str
    against: list[Separation]
    """How it is kept apart from each of the block's routes."""


@dataclass
class RouteBlock:
    """The table of a group of routes. Two blocks are equal if they read the same."""

    points: list[str]
    rows: list[GridRow]
    places: list[str] = field(default_factory=list, compare=False)
    """The placed stations that the block stands for."""
    chart: Markup | None = field(default=None, compare=False)

    @property
    def three_way(self) -> bool:
        """Returns whether the signs for three-way points need explaining."""
        marks = "".join(mark for row in self.rows for mark in row.marks)
        return any(_SIGN[side] in marks for side in SIDES)

    @property
    def conflicts(self) -> bool:
        """Returns whether the matrix has anything to show."""
        return any(kind not in ("", "self") for row in self.rows for kind in row.against)


def blocks(machine: Machine, checker: FastChecker) -> list[RouteBlock]:
    """Returns a block for each group of routes. Stations of a line that are locked alike share one."""
    table = route_table(machine, checker)
    bearing: nx.Graph[str] = nx.Graph()
    for row in table:
        # Routes bear on each other if they conflict or are of one placed station. No route has a "/" in its name.
        bearing.add_edge(row.route.name, f"{_placed_station(row)}/")
        bearing.add_edges_from((row.route.name, other) for other in row.conflicts)
    found: list[RouteBlock] = []
    for group in nx.connected_components(bearing):
        rows = [row for row in table if row.route.name in group]
        place, *further_places = {_placed_station(row) for row in rows}
        block = _block(machine.station, rows, in_one_place=not further_places)
        if block not in found:
            found.append(block)
            block.chart = _chart(block) if len(block.rows) > MAX_GRID else None
        if place and not further_places:
            found[found.index(block)].places.append(place)
    return found


def _placed_station(row: RouteLocking) -> str:
    """Returns the placed station that a route is named after, if any."""
    place, dot, _ = row.route.name.partition(".")
    return place if dot else ""


def _block(station: Station, rows: list[RouteLocking], in_one_place: bool) -> RouteBlock:
    name = short if in_one_place else str
    used = {lie.part for row in rows for lie in (*row.locked, *row.route.needs) if lie.state != "stop"}
    points = [part for part in station.named if part in used]
    names = [name(row.route.name) for row in rows]
    grid = []
    for row in rows:
        hides_line = in_one_place and _placed_station(row) and len(station.posts) > MANY_POSTS
        sections = (
            gettext("(line)") if hides_line and "." not in section else name(section) for section in row.sections
        )
        shown = GridRow(
            name(row.route.name),
            name(row.route.signal),
            joined(" ", sections),
            marks=[_mark(row, part) for part in points],
            excluded=_ranges(names, set(map(name, row.excluded))),
            against=[row.separation_from(other) for other in rows],
        )
        grid.append(shown)
    return RouteBlock([name(part) for part in points], grid)


def _mark(row: RouteLocking, points: str) -> str:
    """Returns the sign for how a route has some points: with "!" if it does not lock them, in brackets on its flank."""
    lie = next((lie for lie in (*row.route.needs, *row.locked) if lie.part == points), None)
    if not lie:
        return ""
    mark = _SIGN[lie.state] if lie in row.locked else f"{_SIGN[lie.state]}!"
    return f"({mark})" if lie in row.route.flank else mark


def _ranges(names: list[str], chosen: set[str]) -> str:
    """Returns the chosen names as a list, in which more than three in a row are given by their first and last."""
    runs = [list(run) for is_chosen, run in groupby(names, chosen.__contains__) if is_chosen]
    return ", ".join(f"{run[0]} … {run[-1]}" if len(run) > 3 else ", ".join(run) for run in runs)


def _chart(block: RouteBlock) -> Markup:
    """Returns the matrix for many routes: a small square for each pair, and a ring round each open conflict."""
    size = max(3, min(9, 780 // len(block.rows)))
    rows_per_label = ceil(14 / size) if size > 5 else 10
    paths = dict.fromkeys(_FILLS, "")
    marks = []
    for y, row in enumerate(block.rows):
        x = 0
        for kind, run in groupby(row.against):
            length = len(list(run))
            if kind in paths:
                paths[kind] += f"M{x * size} {y * size}h{length * size}v{size}h{-length * size}z"
            if kind == "open":
                ring = "stroke:#b3261e;stroke-width:2.5"
                marks.append(element("circle", cx=(x + 0.5) * size, cy=(y + 0.5) * size, r=9, style=ring))
            x += length
        if y % rows_per_label == 0:
            baseline = y * size + size / 2 + 4
            marks.append(label(-4, baseline, row.name, anchor="end", kind="faint"))
            turned = f"translate({baseline:g} -4) rotate(-90)"
            marks.append(element("g", label(0, 0, row.name, anchor="start", kind="faint"), transform=turned))
    squares = [element("path", d=d, style=f"stroke:none;fill:{_FILLS[kind]}") for kind, d in paths.items() if d]
    whole = size * len(block.rows)
    border = element("rect", width=whole, height=whole, class_="faint")
    margin = max(width_of(row.name) for row in block.rows) + 8
    view_box = (-margin, -margin, whole + margin + 12, whole + margin + 12)
    return picture(view_box, gettext("Conflicting routes"), "chart", *squares, border, *marks)
