"""One sheet of a relay circuit, drawn whole: from the battery on the left over the contacts to the coils."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import ceil
from textwrap import wrap
from typing import NamedTuple

from markupsafe import Markup

from blocksim.circuits.graph import Branch, Circuit
from blocksim.station.apparatus import EARTH
from blocksim.views.drawing.ladder import Ladder
from blocksim.views.drawing.loads import load, term
from blocksim.views.drawing.svg import Point, View, element, following, label, line, width_of

WIDTH = 1100
"""A longer circuit is folded."""
ROW = 62
LANE = 14
BEND = 7
HALF = 19
"""Of a symbol."""
NOTE = 24
"""A longer condition of a contact stands below the circuit."""

_ARMS = ("rest", "pressed")
_SOURCES = ("battery", "inductor", "commutator")


class Wording(NamedTuple):
    """What stands above and below the symbol of a branch."""

    above: str
    below: str


class Sheet(NamedTuple):
    parts: list[Markup]
    width: float
    height: float


@dataclass(eq=False)
class _Link:
    """A branch with the wires that only lead to it. Without a branch it is a wire that only the drawing has."""

    one: str
    other: str
    branch: Branch | None
    keys: list[str]

    @property
    def kind(self) -> str:
        return self.branch.kind if self.branch else "wire"

    def beyond(self, node: str) -> str:
        return self.other if node == self.one else self.one


class _Network:
    """Each way to the earth ends in a node of its own. A name with a space is none of the station's."""

    def __init__(self, branches: list[Branch], keys: Mapping[Branch, str], joints: set[str]) -> None:
        self.links: list[_Link] = []
        self.earths: list[str] = []
        self.at: dict[str, list[_Link]] = defaultdict(list)
        for branch in branches:
            one, other = (self._earth() if node == EARTH else node for node in (branch.one, branch.other))
            if one == other:
                other = f"bend {len(self.links)}"
                self._add(_Link(other, one, None, [keys[branch]]))
            self._add(_Link(one, other, branch, [keys[branch]]))
        for node in [node for node in self.at if node not in joints]:
            self._shorten(node)
        self.starts = [earth for earth in self.earths if self._leads_to_source(earth)]
        self.ends = [earth for earth in self.earths if earth not in self.starts]
        self.way_back = None if self.starts else self._open_at_source()

    def _earth(self) -> str:
        self.earths.append(f"earth {len(self.earths)}")
        return self.earths[-1]

    def _add(self, link: _Link) -> None:
        self.links.append(link)
        self.at[link.one].append(link)
        self.at[link.other].append(link)

    def _move(self, link: _Link, node: str, to: str) -> None:
        link.one, link.other = (to, link.other) if link.one == node else (link.one, to)
        self.at[node].remove(link)
        self.at[to].append(link)

    def _shorten(self, node: str) -> None:
        """Takes out a node that only joins a wire to something, or the two ends of a line."""
        if len(self.at[node]) == 2:
            wire, kept = sorted(self.at[node], key=lambda link: (link.kind != "wire", link.branch is not None))
            line_ends = wire.branch and kept.branch and wire.branch[:2] == kept.branch[:2] == ("line", node)
            if (wire.kind == "wire" or line_ends) and (far := wire.beyond(node)) != kept.beyond(node):
                self._move(kept, node, far)
                kept.keys += wire.keys
                self.at[far].remove(wire)
                self.links.remove(wire)
                del self.at[node]

    def _leads_to_source(self, node: str) -> bool:
        link = self.at[node][0]
        while link.kind in ("wire", "line") and len(self.at[node := link.beyond(node)]) == 2:
            link = next(other for other in self.at[node] if other is not link)
        return link.kind in _SOURCES

    def _open_at_source(self) -> int | None:
        """A source that is not earthed stands on the left all the same, and a wire leads back to it."""
        source = next((link for link in self.links if link.kind in _SOURCES), None)
        if source is None:
            return None
        back = source.one
        self._move(source, back, "way back")
        self._add(_Link("way back", back, None, source.keys))
        self.starts = ["way back"]
        self.ends.append(back)
        return len(self.links) - 1


class _Band(NamedTuple):
    """The columns between two folds. `x` has the side of each and that after the last, and `y` each row."""

    columns: range
    x: dict[int, float]
    y: dict[int, float]


class _Drawing:
    def __init__(
        self, circuit: Circuit, view: View, network: _Network, words: Mapping[Branch, Wording], joints: set[str]
    ) -> None:
        self.circuit, self.view, self.network, self.joints = circuit, view, network, joints
        self.links, self.notes = network.links, dict[str, None]()
        self.words = [self._short(link, words[link.branch]) if link.branch else Wording("", "") for link in self.links]
        edges = [(link.one, link.other) for link in self.links]
        self.ladder = ladder = Ladder(edges, network.starts, network.ends, network.way_back)
        needed = [self._width(number) for number in range(len(edges))]
        last = max(ladder.column.values())
        widest: dict[int, float] = defaultdict(float)
        for edge, width in zip(edges, needed, strict=True):
            first = min(ladder.column[node] for node in edge)
            widest[first] = max(widest[first], width)
        self.across = min(last, max(3, ceil(last / ceil(sum(widest.values()) / WIDTH))))
        for end in set(network.ends).intersection(network.earths):
            ladder.column[end] = min(last, ceil(ladder.column[end] / self.across) * self.across)
        ladder.fill()
        self.cells = [self._cell(number) for number in range(len(edges))]
        self.widths: dict[int, float] = defaultdict(float)
        for cell, width in zip(self.cells, needed, strict=True):
            self.widths[cell] = max(self.widths[cell], width)
        self.sides: dict[int, float] = defaultdict(float)
        for node, lane in ladder.lane.items():
            self.sides[ladder.column[node]] = max(self.sides[ladder.column[node]], lane * LANE)
        self.bands: list[_Band] = []
        for first in range(0, last, self.across):
            self.bands.append(self._band(range(first, min(last, first + self.across))))

    def _short(self, link: _Link, words: Wording) -> Wording:
        if link.kind in _ARMS and len(words.above) > NOTE and len(words.above.split()) > 3:
            self.notes[f"{words.below} is closed while {words.above}."] = None
            return Wording("see below", words.below)
        return words

    def _width(self, number: int) -> float:
        above, below = self.words[number]
        kind = self.links[number].kind
        type_size = 1 if kind in _ARMS else 1.15
        return 30 if kind == "wire" else round(max(62, width_of(above) * type_size + 10, width_of(below)))

    def _cell(self, number: int) -> int:
        """The column of the symbol. What leads to the earth stands next to it, so that coils line up."""
        left, right, _ = self.ladder.places[number]
        late = right in self.network.ends and self.links[number].kind not in _ARMS
        return self.ladder.column[right] - 1 if late else self.ladder.column[left]

    def _folded(self, side: int) -> list[int]:
        """The rows that go on beyond a fold. The nodes on its side stand before it."""
        column = self.ladder.column
        places = self.ladder.places.values()
        return sorted(row for left, right, row in places if 0 < side >= column[left] and side < column[right])

    def _band(self, columns: range) -> _Band:
        column, first = self.ladder.column, columns.start
        rows = {row for node, at in column.items() if first < at <= columns.stop for row in self.ladder.rows[node]}
        places = self.ladder.places.values()
        rows |= {row for left, right, row in places if column[left] < columns.stop and column[right] > first}
        folded = len(self._folded(first))
        top = max(self.bands[-1].y.values()) + ROW + 10 + folded * BEND if self.bands else 34.0
        steps = (self.sides[side] + self.widths[side] for side in columns)
        sides = accumulate(steps, initial=24.0 + folded * BEND)
        x = dict(zip([*columns, columns.stop], sides, strict=True))
        return _Band(columns, x, {row: top + ROW * number for number, row in enumerate(sorted(rows))})

    def _band_of(self, node: str) -> int:
        return max(0, self.ladder.column[node] - 1) // self.across

    def _tap(self, node: str, row: int) -> Point:
        band = self.bands[self._band_of(node)]
        return band.x[self.ladder.column[node]] + self.ladder.lane[node] * LANE, band.y[row]

    def _lead(self, start: Point, end: Point, row: int, bands: range) -> Markup:
        """At a fold the wires turn back side by side, and run to the left below the band."""
        points = [start]
        for number in bands:
            upper, lower = self.bands[number : number + 2]
            rows = self._folded(side := upper.columns.stop)
            outer = (len(rows) - 1 - rows.index(row)) * BEND
            right, left = upper.x[side] + self.sides[side] + 26 + outer, 10 + outer
            back = max(upper.y.values()) + 36 + outer
            points += [(right, upper.y[row]), (right, back), (left, back), (left, lower.y[row])]
        return line(*points, end, kind="lead")

    def _lit(self, keys: list[str], *parts: Markup) -> Markup:
        return following(self.view, dict.fromkeys(keys), "wire", *parts)

    def _link(self, number: int) -> Iterator[Markup]:
        link, cell, (left, right, row) = self.links[number], self.cells[number], self.ladder.places[number]
        own = cell // self.across
        x, y = self.bands[own].x[cell] + self.sides[cell] + self.widths[cell] / 2, self.bands[own].y[row]
        half = 0 if link.kind == "wire" else HALF
        parts = [
            self._lead(self._tap(left, row), (x - half, y), row, range(self._band_of(left), own)),
            self._lead((x + half, y), self._tap(right, row), row, range(own, self._band_of(right))),
        ]
        for node in (node for node in (left, right) if node in self.network.earths):
            place = "translate({:g} {:g}) scale(.75)".format(*self._tap(node, row))
            parts.append(element("use", href="#symbol-earth", transform=place))
        if link.branch and half:
            above, below = self.words[number]
            parts.append(self._symbol(link.branch, x, y, 1 if left == link.one else -1))
            contact = link.kind in _ARMS
            parts.append(label(x, y - 18, above) if contact else term(x, y - 18, above))
            if below:
                yield label(x, y + (16 if contact else 24), below, kind="faint")
        yield self._lit(link.keys, *parts)

    def _symbol(self, branch: Branch, x: float, y: float, way: int) -> Markup:
        if branch.kind == "line":
            return Markup("").join(line((x + start, y), (x + start + 6, y)) for start in (-14, -3, 8))
        if branch.kind not in _ARMS:
            return load(self.circuit, self.view, branch.name, branch.kind, x, y, way)
        closed, opened = ((x - 12, y), (x + 12, y)), ((x - 12, y), (x + 10, y - 11))
        blades = (line(*(closed if arm == branch.kind else opened), kind=arm) for arm in _ARMS)
        return Markup("").join(
            [
                line((x - HALF, y), (x - 12, y)) + line((x + 12, y), (x + HALF, y)),
                following(self.view, [f"c:{branch.name}"], "blade", *blades),
                element("circle", cx=x - 12, cy=y, r=2, class_="solid"),
                element("circle", cx=x + 12, cy=y, r=2.5, class_="paper"),
            ]
        )

    def _node(self, node: str, taps: list[tuple[int, str]]) -> Iterator[Markup]:
        """A piece of the upright wire has current if a branch above it has, and one below."""
        rows = self.ladder.rows[node]
        for upper, lower in pairwise(rows):
            piece = self._tap(node, upper), self._tap(node, lower)
            lit = self._lit([key for row, key in taps if row >= lower], line(*piece))
            above = dict.fromkeys(key for row, key in taps if row <= upper)
            yield line(*piece, kind="lead") + following(self.view, above, "gear", element("g", lit, class_="is-on"))
        for row in rows:
            x, y = self._tap(node, row)
            if sum(at == row for at, _ in taps) + (row > rows[0]) + (row < rows[-1]) > 2:
                yield element("circle", cx=x, cy=y, r=3, class_="solid")
        x, y = self._tap(node, rows[0])
        if len(taps) == 1 and node not in self.network.earths:
            yield element("circle", cx=x, cy=y, r=3, class_="paper")
        if node in self.joints and len(name := node.rpartition(".")[2]) <= 5:
            yield label(x, y - 6, name, kind="faint")

    def sheet(self) -> Sheet:
        parts = [part for number in range(len(self.links)) for part in self._link(number)]
        taps: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for number, (left, right, row) in sorted(self.ladder.places.items()):
            for node in (left, right):
                taps[node].append((row, self.links[number].keys[0]))
        parts += [part for node, own in taps.items() for part in self._node(node, own)]
        ends = ((band.x[side := band.columns.stop], side) for band in self.bands)
        width = max(x + self.sides[side] + 30 + len(self._folded(side)) * BEND for x, side in ends)
        y = max(self.bands[-1].y.values()) + 30
        for text in (text for note in self.notes for text in wrap(note, max(60, int(width // 8)))):
            y, width = y + 15, max(width, 14 + width_of(text))
            parts.append(label(10, y - 4, text, anchor="start", kind="faint"))
        return Sheet(parts, round(width), y)


def relay_sheet(
    circuit: Circuit, view: View, keys: Mapping[Branch, str], words: Mapping[Branch, Wording], joints: set[str]
) -> Sheet:
    """Of the branches in `words`, which hang together. `joints` are the nodes that have a name."""
    return _Drawing(circuit, view, _Network(list(words), keys, joints), words, joints).sheet()
