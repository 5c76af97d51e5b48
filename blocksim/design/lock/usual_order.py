"""The order in which the levers of a British frame stand.

The running signals for one direction come first, from the distant on, and those for the other last, mirrored. Between
them the points follow the track, each with its bolt before it and its discs on either side. Gates come after those.
"""

from collections import deque
from typing import Protocol

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, LevelCrossing, Points, Signal

_FIRST_DIRECTION, _POINTS, _GATES, _OTHER_DIRECTION = range(4)


class Unnumbered(Protocol):
    @property
    def beside(self) -> str:
        """The part that the lever works or goes with."""

    @property
    def works(self) -> tuple[str, ...]: ...


class UsualOrder:
    """Sorts levers by where their parts lie, counted in pieces from the first line end."""

    def __init__(self, layout: Layout) -> None:
        self._station = layout.station
        self._rank = {name: number for number, name in enumerate(layout.station.named)}
        """It keeps the levers of one part together, where another part lies as far along."""
        self._along: dict[str, int] = {}
        self._is_onward: dict[Boundary, bool] = {}
        for start in sorted(layout.neighbours, key=lambda name: not isinstance(layout.station.named[name], End)):
            if start not in self._along:
                self._walk(layout, start)

    def _walk(self, layout: Layout, start: str) -> None:
        """Goes over all track that is joined to the start. On a reversing loop, the first direction counts."""
        self._along[start] = max(self._along.values(), default=0)
        pending = deque(((start, first), True) for first in list(layout.neighbours[start])[:1])
        while pending:
            (origin, to), is_onward = pending.popleft()
            if (origin, to) in self._is_onward:
                continue
            self._is_onward[origin, to] = is_onward
            self._along.setdefault(to, self._along[origin] + (1 if is_onward else -1))
            pending.append(((to, origin), not is_onward))
            if layout.is_piece(to):
                pending += [(boundary, is_onward) for boundary in layout.following((origin, to))]

    def key(self, lever: Unnumbered) -> tuple[int, float, int, int]:
        part = self._station.named[lever.beside]
        if isinstance(part, LevelCrossing):
            return _GATES, self._along.get(part.on[0], 0), self._rank[part.name], len(lever.works)
        if isinstance(part, Points):
            return _POINTS, self._along.get(part.name, 0), self._rank[part.name], len(lever.works)
        assert isinstance(part, Signal)
        first = self._station.part(part.announces, Signal) if part.announces else part
        if not first.places:
            return _GATES, 0, 0, 0
        origin, to = place = first.places[0]
        along, is_onward = (self._along[origin] + self._along[to]) / 2, self._is_onward.get(place, True)
        if part.shunt:
            return _POINTS, along, 0, 0
        group, before_its_signal = (_FIRST_DIRECTION, -1) if is_onward else (_OTHER_DIRECTION, 1)
        return group, along, self._rank[first.name], before_its_signal if part.announces else 0
