"""The locking table and the matrix of conflicts, a block for each group of routes that bear on each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import groupby

import networkx as nx
from markupsafe import Markup

from blocksim.design.control_table.locking import RouteLocking, contrary_to, route_locking, share_a_lever
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Machine
from blocksim.station.track import SIDES
from blocksim.views.drawing.svg import element, label, picture, short, width_of

MAX_GRID = 32
_SIGN = {"normal": "+", "reversed": "−", "left": "L", "right": "R"}


@dataclass
class Row:
    """`marks` is the row of the grid, and `against` that of the matrix."""

    name: str
    signal: str
    sections: str
    marks: list[str]
    excluded: str
    against: list[str]


@dataclass
class Block:
    points: list[str]
    rows: list[Row]
    places: list[str] = field(default_factory=list, compare=False)
    chart: Markup | None = field(default=None, compare=False)

    @property
    def three_way(self) -> bool:
        return any(_SIGN[side] in mark for row in self.rows for mark in row.marks for side in SIDES)

    @property
    def conflicts(self) -> bool:
        return any(kind not in ("", "self") for row in self.rows for kind in row.against)


def blocks(machine: Machine, checker: Checker) -> list[Block]:
    """Stations of a line that are locked alike share a block."""
    locking = {entry.route.name: entry for entry in route_locking(machine, checker)}
    bearing: nx.Graph[str] = nx.Graph()
    for name in locking:
        bearing.add_edge(name, name.partition(".")[0] * ("." in name) + "/")
        bearing.add_edges_from((name, other) for other in machine.layout.conflicts[name])
    found: list[Block] = []
    for group in nx.connected_components(bearing):
        entries = [entry for name, entry in locking.items() if name in group]
        places = sorted(name[:-1] for name in group if name not in locking)
        block = _block(machine, entries, locking, len(places) == 1)
        if block not in found:
            found.append(block)
            block.chart = _chart(block) if len(block.rows) > MAX_GRID else None
        found[found.index(block)].places += [place for place in places if place and len(places) == 1]
    return found


def _block(machine: Machine, entries: list[RouteLocking], locking: dict[str, RouteLocking], within: bool) -> Block:
    name = short if within else str
    used = {lie.part for entry in entries for lie in (*entry.points, *entry.route.needs) if lie.state != "stop"}
    points = [part for part in machine.station.named if part in used]
    rows = []
    for route, locked, excluded in entries:
        marks = []
        for part in points:
            lie = next((lie for lie in (*route.needs, *locked) if lie.part == part), None)
            mark = _SIGN[lie.state] + "!" * (lie not in locked) if lie else ""
            marks.append(f"({mark})" if lie in route.flank else mark)
        contrary = contrary_to(locked)
        barred, conflicts = set(excluded), machine.layout.conflicts[route.name]
        against = []
        for other in (entry.route for entry in entries):
            mutual = other.name in barred and route.name in locking[other.name].excluded
            if other.name not in conflicts:
                against.append("self" if other is route else "extra" * (other.name in barred))
            elif not contrary.isdisjoint(locking[other.name].points):
                against.append("points")
            else:
                against.append("locked" if mutual or share_a_lever(route, other) else "open")
        own = within and "." in route.name and len(machine.station.posts) > 8
        sections = " ".join(name(s) if "." in s or not own else "(line)" for s in machine.layout.sections(route.path))
        rows.append(
            Row(
                name(route.name),
                name(route.signal),
                sections,
                marks,
                _ranges([name(e.route.name) for e in entries], set(map(name, excluded))),
                against,
            )
        )
    return Block([name(part) for part in points], rows)


def _ranges(names: list[str], chosen: set[str]) -> str:
    """Runs of more than three rows are given by their first and last."""
    runs = [list(run) for taken, run in groupby(names, chosen.__contains__) if taken]
    return ", ".join(f"{run[0]} … {run[-1]}" if len(run) > 3 else ", ".join(run) for run in runs)


def _chart(block: Block) -> Markup:
    """The matrix for many routes: a small square for each pair."""
    size = max(3, min(9, 780 // len(block.rows)))
    every = -(-14 // size) if size > 5 else 10
    margin = max(width_of(row.name) for row in block.rows) + 8
    paths = dict.fromkeys(("points", "locked", "extra", "open"), "")
    parts = []
    for y, row in enumerate(block.rows):
        x = 0
        for kind, run in groupby(row.against):
            length = len(list(run))
            if kind in paths:
                paths[kind] += f"M{x * size} {y * size}h{length * size}v{size}h{-length * size}z"
            if kind == "open":
                parts.append(
                    element(
                        "circle", cx=(x + 0.5) * size, cy=(y + 0.5) * size, r=9, style="stroke:#b3261e;stroke-width:2.5"
                    )
                )
            x += length
        if y % every == 0:
            parts.append(label(-4, y * size + size / 2 + 4, row.name, anchor="end", kind="faint"))
            turned = f"translate({y * size + size / 2 + 4:g} -4) rotate(-90)"
            parts.append(element("g", label(0, 0, row.name, anchor="start", kind="faint"), transform=turned))
    fills = {"points": "#b9c1c8", "locked": "#39434d", "extra": "#7f9fc4", "open": "#b3261e"}
    squares = [element("path", d=d, style=f"stroke:none;fill:{fills[kind]}") for kind, d in paths.items() if d]
    whole = size * len(block.rows)
    frame = element("rect", width=whole, height=whole, class_="faint")
    return picture(
        (-margin, -margin, whole + margin + 12, whole + margin + 12),
        "Conflicting routes",
        "chart",
        *squares,
        frame,
        *parts,
    )
