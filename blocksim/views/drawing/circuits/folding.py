"""The coordinates of a ladder. One that is too long for the page is folded into bands, which lie under each other."""

from collections import defaultdict
from itertools import accumulate
from math import ceil
from typing import NamedTuple

from blocksim.views.drawing.circuits.ladder import Ladder
from blocksim.views.drawing.circuits.relay_links import RelayLinks
from blocksim.views.drawing.circuits.symbols import ARMS
from blocksim.views.drawing.geometry import Point

_MOST_WIDTH = 1100
_ROW_HEIGHT = 62
_LANE_WIDTH = 14
_FOLD_SPACING = 7
"""The distance between wires that turn back side by side at a fold."""


class _Band(NamedTuple):
    """The columns between two folds."""

    columns: range
    x: dict[int, float]
    """The left side of each column, and of the one after the last."""
    y: dict[int, float]
    """The height of each row that has anything in this band."""

    @property
    def bottom(self) -> float:
        return max(self.y.values())


class FoldedLadder:
    """Where the links of a circuit lie, given the width that each needs. Links are known by their numbers."""

    def __init__(self, circuit: RelayLinks, widths: list[float]) -> None:
        self._circuit = circuit
        edges = [(link.one, link.other) for link in circuit.links]
        self.ladder = ladder = Ladder(edges, circuit.starts, circuit.ends, circuit.way_back)
        columns = max(ladder.column.values())
        self._band_length = self._columns_in_a_band(columns, widths)
        for end in set(circuit.ends).intersection(circuit.earths):
            # An earth moves to the end of its band, so that all are in line.
            ladder.column[end] = min(columns, ceil(ladder.column[end] / self._band_length) * self._band_length)
        ladder.give_out_rows()

        self._symbol_widths: dict[int, float] = defaultdict(float)
        """The width of the widest symbol in each column."""
        for number, width in enumerate(widths):
            column = self._column_of_symbol(number)
            self._symbol_widths[column] = max(self._symbol_widths[column], width)
        self._lane_widths: dict[int, float] = defaultdict(float)
        """The width of the lanes on the left side of each column."""
        for node, lane in ladder.lane.items():
            column = ladder.column[node]
            self._lane_widths[column] = max(self._lane_widths[column], lane * _LANE_WIDTH)
        self._bands: list[_Band] = []
        for first in range(0, columns, self._band_length):
            self._bands.append(self._next_band(range(first, min(columns, first + self._band_length))))

    @property
    def width(self) -> float:
        ends = ((band, band.columns.stop) for band in self._bands)
        return max(
            band.x[end] + self._lane_widths[end] + 30 + len(self._rows_beyond(end)) * _FOLD_SPACING
            for band, end in ends
        )

    @property
    def bottom(self) -> float:
        """The y of the last row."""
        return self._bands[-1].bottom

    def point_on(self, node: str, row: int) -> Point:
        """Returns the point at which the upright wire of a node meets a row."""
        band = self._bands[self._band_of_node(node)]
        return band.x[self.ladder.column[node]] + self.ladder.lane[node] * _LANE_WIDTH, band.y[row]

    def middle_of(self, link: int) -> Point:
        """Returns the middle of a link's symbol."""
        column = self._column_of_symbol(link)
        band = self._bands[column // self._band_length]
        x = band.x[column] + self._lane_widths[column] + self._symbol_widths[column] / 2
        return x, band.y[self.ladder.rungs[link].row]

    def leads_of(self, link: int, half_symbol: float) -> tuple[list[Point], list[Point]]:
        """Returns the wire from the left node of a link to its symbol, and that from there to its right node."""
        left, right, row = self.ladder.rungs[link]
        x, y = self.middle_of(link)
        band = self._column_of_symbol(link) // self._band_length
        before = [self.point_on(left, row), *self._folds(row, self._band_of_node(left), band), (x - half_symbol, y)]
        after = [(x + half_symbol, y), *self._folds(row, band, self._band_of_node(right)), self.point_on(right, row)]
        return before, after

    def _columns_in_a_band(self, columns: int, widths: list[float]) -> int:
        """Shares the columns out evenly among as few bands as the page allows, with at least three in each."""
        widest: dict[int, float] = defaultdict(float)
        for link, width in zip(self._circuit.links, widths, strict=True):
            first = min(self.ladder.column[link.one], self.ladder.column[link.other])
            widest[first] = max(widest[first], width)
        bands = ceil(sum(widest.values()) / _MOST_WIDTH)
        return min(columns, max(3, ceil(columns / bands)))

    def _column_of_symbol(self, link: int) -> int:
        """Returns the first column of a link, but its last if it is a coil or the like at an end, so those line up."""
        left, right, _ = self.ladder.rungs[link]
        if right in self._circuit.ends and self._circuit.links[link].kind not in ARMS:
            return self.ladder.column[right] - 1
        return self.ladder.column[left]

    def _band_of_node(self, node: str) -> int:
        """Returns the number of a node's band. A node at a fold stands before it."""
        return max(0, self.ladder.column[node] - 1) // self._band_length

    def _rows_beyond(self, fold: int) -> list[int]:
        """Returns the rows that go on beyond a fold on the left side of this column."""
        if fold == 0:
            return []
        column = self.ladder.column
        return sorted(row for left, right, row in self.ladder.rungs.values() if column[left] <= fold < column[right])

    def _next_band(self, columns: range) -> _Band:
        ladder = self.ladder
        rows: set[int] = set()
        for node, column in ladder.column.items():
            if columns.start < column <= columns.stop:
                rows.update(ladder.rows[node])
        for left, right, row in ladder.rungs.values():
            if ladder.column[left] < columns.stop and ladder.column[right] > columns.start:
                rows.add(row)
        room_for_fold = len(self._rows_beyond(columns.start)) * _FOLD_SPACING
        top = self._bands[-1].bottom + _ROW_HEIGHT + 10 + room_for_fold if self._bands else 34.0
        widths = (self._lane_widths[column] + self._symbol_widths[column] for column in columns)
        x = dict(enumerate(accumulate(widths, initial=24.0 + room_for_fold), columns.start))
        y = {row: top + _ROW_HEIGHT * number for number, row in enumerate(sorted(rows))}
        return _Band(columns, x, y)

    def _folds(self, row: int, first_band: int, last_band: int) -> list[Point]:
        """Returns the corners of a wire from one band to a later one.

        At each fold the wires turn back side by side, the uppermost outermost, and run to the left below the band.
        """
        corners = []
        for number in range(first_band, last_band):
            upper, lower = self._bands[number], self._bands[number + 1]
            fold = upper.columns.stop
            rows = self._rows_beyond(fold)
            outwards = (len(rows) - 1 - rows.index(row)) * _FOLD_SPACING
            right = upper.x[fold] + self._lane_widths[fold] + 26 + outwards
            below = upper.bottom + 36 + outwards
            left = 10 + outwards
            corners += [(right, upper.y[row]), (right, below), (left, below), (left, lower.y[row])]
        return corners
