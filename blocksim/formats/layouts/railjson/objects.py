"""The objects of a RailJSON file in one form, whichever version wrote them."""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from math import dist
from typing import NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.plan import Spot

Groups = dict[str, list[tuple[str, str]]]
"""For each position of a switch, the ports that it joins."""


class TrackRange(NamedTuple):
    """A stretch of a track in metres, with its gradient or its speed limit."""

    begin: float
    end: float
    value: float

    def overlap(self, begin: float, end: float) -> float:
        """Returns how many metres it shares with another stretch."""
        return max(0, min(end, self.end) - max(begin, self.begin))


class TrackMark(NamedTuple):
    """A detector, buffer stop or signal. Only a signal has a direction, and in older files names its `detector`."""

    kind: str
    name: str
    at: Location
    position: float
    forward: bool = True
    detector: str = ""


@dataclass(eq=False)
class OsrdTrack:
    """A track section, which in OSRD is any length of track between two switches or ends."""

    name: str
    at: Location
    length: float
    line: list[Spot]
    """How it runs in the drawing."""
    slopes: list[TrackRange]
    limits: list[TrackRange] = field(default_factory=list)
    marks: list[TrackMark] = field(default_factory=list)

    @cached_property
    def _drawn(self) -> list[float]:
        """Returns how far along the drawn line each of its corners is."""
        return [0, *accumulate(dist(*ends) for ends in pairwise(self.line))]

    def spot(self, position: float) -> Spot | None:
        """Returns the place in the drawing of a position along the track, or None if the track is not drawn."""
        if not self._drawn[-1]:
            return None
        along = self._drawn[-1] * (position / (self.length or 1))
        index = max(1, bisect_left(self._drawn, along))
        before, after = self._drawn[index - 1 : index + 1]
        (x, y), (next_x, next_y) = self.line[index - 1 : index + 1]
        share = (along - before) / (after - before or 1)
        return x + (next_x - x) * share, y + (next_y - y) * share


class TrackEnd(NamedTuple):
    """The beginning of a track, or with `is_last` its end."""

    track: OsrdTrack
    is_last: bool

    @property
    def position(self) -> float:
        return self.track.length if self.is_last else 0


class OsrdSwitch(NamedTuple):
    """Anything that joins the ends of tracks: points, a crossing, a slip or a plain link."""

    name: str
    at: Location
    groups: Groups
    ports: dict[str, TrackEnd]
    delay: float = 0
    """The seconds that it takes to move."""


class OsrdRoute(NamedTuple):
    """A route between two detectors or buffer stops, each given by its kind and its name.

    Its way is given by the `groups` of its switches, or in older files by its `tracks`.
    """

    name: str
    at: Location
    entry: tuple[str, str]
    exit: tuple[str, str]
    forward: bool
    groups: dict[str, str]
    tracks: list[str]
