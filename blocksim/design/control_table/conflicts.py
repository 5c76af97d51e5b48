"""Which rows must be kept apart, and why."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from blocksim.design.control_table.rows import ControlRow
from blocksim.station.layout import Layout
from blocksim.station.movements import Movements
from blocksim.station.track import Boundary


class Conflict(NamedTuple):
    """Why two rows cannot go together."""

    hazard: str
    """One of "conflict", "head-on", "overlap" and "flank". Where several apply, it is the first of these."""
    place: str
    """The piece, section or signal at which they clash."""


Conflicts = Mapping[ControlRow, Mapping[ControlRow, Conflict]]
"""For each row, the others that it cannot go with."""

_Clashes = Iterator[tuple[str, list[ControlRow]]]
"""Pieces of track, each with the rows that clash there with some row."""


def track_conflicts(movements: Movements, rows: Iterable[ControlRow]) -> dict[ControlRow, dict[ControlRow, Conflict]]:
    """Returns the conflicts of laid rows on the track, but for those that only need a lever in different positions."""
    found: dict[ControlRow, dict[ControlRow, Conflict]] = {row: {} for row in rows}
    users = _TrackUsers(movements, found)
    # The gravest hazard comes last, so that it is the one that stays.
    for hazard, clashes in (
        ("flank", users.on_flank),
        ("overlap", users.in_overlap),
        ("head-on", users.coming_towards),
        ("conflict", users.on_path),
    ):
        for row, own in found.items():
            others: dict[ControlRow, Conflict] = {}
            for piece, clashing in clashes(row):
                others.update(dict.fromkeys(clashing, Conflict(hazard, piece)))
            for other, conflict in others.items():
                if other is not row and not (row.route and row.route is other.route):
                    own[other] = found[other][row] = conflict
    return found


class _TrackUsers:
    """An index of the rows that use each boundary and piece."""

    def __init__(self, movements: Movements, rows: Iterable[ControlRow]) -> None:
        self._rivals = movements.rivals
        self._crossing: dict[Boundary, list[ControlRow]] = defaultdict(list)
        self._entering: dict[str, list[ControlRow]] = defaultdict(list)
        for row in rows:
            for boundary in row.way.boundaries:
                self._crossing[boundary].append(row)
                self._entering[boundary[1]].append(row)

    def on_flank(self, row: ControlRow) -> _Clashes:
        """Yields the rows that pass a signal that guards the row's flank, or run between that and its path."""
        for place in row.stops:
            yield place[1], self._crossing[place]
        for piece in row.flank_space:
            yield piece, self._entering[piece]

    def in_overlap(self, row: ControlRow) -> _Clashes:
        """Yields the rows that come into the row's overlap, other than those that carry on from its end."""
        for piece, others in self._coming_otherwise(row.overlap):
            yield piece, [other for other in others if other.place != row.overlap[0]]

    def coming_towards(self, row: ControlRow) -> _Clashes:
        """Yields the rows that run towards the row on the line ahead, or bring a train into its danger zone."""
        for boundary in row.against:
            yield boundary[1], [other for other in self._crossing[boundary] if not other.signal.shunt]
        for piece in row.danger_zone:
            yield piece, [other for other in self._entering[piece] if other.place[0] not in row.pieces]

    def on_path(self, row: ControlRow) -> _Clashes:
        """Yields the rows that share track with the row."""
        for boundary in row.way.boundaries:
            yield boundary[1], self._crossing[boundary]
        yield from self._coming_otherwise(row.way.boundaries)

    def _coming_otherwise(self, boundaries: Iterable[Boundary]) -> _Clashes:
        """Yields the rows that come into the same pieces or sections over other boundaries."""
        for boundary in boundaries:
            for rival in self._rivals[boundary]:
                yield boundary[1], self._crossing[rival]


def route_conflicts(layout: Layout, rows: Sequence[ControlRow]) -> Iterator[tuple[ControlRow, ControlRow, Conflict]]:
    """Yields the conflicts that the rules hold the routes of a layout to. The first row of a route stands for it."""
    first = {row.name: row for row in reversed(rows)}
    for row in rows:
        for name, place in layout.conflicts.get(row.name, {}).items():
            if name in first:
                yield row, first[name], Conflict("conflict", place)


def unrouted_conflicts(layout: Layout, rows: Sequence[ControlRow]) -> Iterator[tuple[ControlRow, ControlRow, Conflict]]:
    """Yields the conflicts of the rows that have no route, from both sides: a shared section, or opposed points."""
    sections = {row: layout.sections(row.path) for row in rows}
    users: dict[str, list[ControlRow]] = defaultdict(list)
    for row in rows:
        for name in (*sections[row], *(need.part for need in row.needs)):
            users[name].append(row)
    unrouted = {name: [row for row in own if not row.route] for name, own in users.items()}
    for row in rows:
        suspects = unrouted if row.route else users
        lies = {need.part: need.state for need in row.needs}
        for other in dict.fromkeys(other for name in (*sections[row], *lies) for other in suspects[name]):
            places = [name for name in sections[other] if name in sections[row]]
            places += [need.part for need in other.needs if lies.get(need.part, need.state) != need.state]
            if places and other is not row:
                yield row, other, Conflict("conflict", places[0])
