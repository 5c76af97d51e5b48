"""The time-distance diagram (Bildfahrplan) with blocking times.

Time runs down. Each of the commonest journeys has a strip of the diagram, along which its distances run. A strip shows
every train as far as that uses the same track.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from markupsafe import Markup

from blocksim.simulation.traffic.journey import Journey
from blocksim.simulation.traffic.results import RunResults, cause_text
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.track import Section
from blocksim.station.units import span
from blocksim.views.drawing.geometry import LEFT, RIGHT, Point
from blocksim.views.drawing.svg import anchor_towards, element, label, line, picture, tooltip, width_of

_STRIP_WIDTHS = {1: 1000.0, 2: 560.0, 3: 380.0, 4: 380.0}
"""The width of a strip, by the number of strips."""
_LEFT_MARGIN = 60.0
_GAP = 40.0
_COLOURS = 6
_TICKS = (10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600, 86400)
"""The seconds that may lie between two lines of the grid."""
_LEAST_TICK_HEIGHT = 45

_SharedTrack = dict[int, tuple[float, float]]
"""For each stretch of a train's journey that lies on a strip, the distances there at which it enters and leaves."""


class _Landmark(NamedTuple):
    """A signal, or the middle of a section, at its distance along a journey."""

    name: str
    distance: float
    is_signal: bool


def time_distance(results: RunResults) -> Markup:
    """Returns the diagram of a timed run."""
    trains = [train for train in results.trains if train.granted]
    journeys = _commonest_journeys(results)
    longest_name = max((width_of(mark.name) for journey in journeys for mark in _landmarks(journey)), default=0)
    axis = _TimeAxis(results, trains, top=45 + min(160.0, longest_name))
    parts = []
    for time in axis.ticks:
        text = results.clock(time)
        without_seconds = text[:-3]
        shown = without_seconds if axis.tick >= 60 else text
        parts.append(label(_LEFT_MARGIN - 4, axis.y(time) + 4, shown, anchor="end", kind="faint"))
    colours = {kind: number % _COLOURS for number, kind in enumerate(results.prepared.types)}
    left = _LEFT_MARGIN
    for journey in journeys:
        width = _STRIP_WIDTHS[len(journeys)]
        parts += _JourneyStrip(journey, axis, left, width).draw(trains, colours)
        left += width + _GAP
    return picture((-10, 0, left + 10, axis.bottom + 30), "Time-distance diagram", "traffic", *parts)


class _TimeAxis:
    """The times that the diagram covers, from one line of the grid to another, and the y of each."""

    def __init__(self, results: RunResults, trains: list[RunningTrain], top: float) -> None:
        last = max([results.run.engine.now, *(train.motion.phases[-1].time for train in trains)])
        first = min((blocking.start for train in trains for blocking in train.blockings.values()), default=last)
        if results.run.stuck:  # Trains that stand for good are to be seen standing.
            last += (last - first) / 10
        seconds = max(60.0, last - first)
        height = min(max(560.0, 45.0 * len(trains), seconds / 20), 20_000.0)
        self.top = top
        self.scale = height / seconds
        self.tick = next((tick for tick in _TICKS if tick * self.scale >= _LEAST_TICK_HEIGHT), _TICKS[-1])
        self.first = floor(first / self.tick) * self.tick
        self.last = ceil(last / self.tick) * self.tick
        self.ticks = range(self.first, self.last + 1, self.tick)
        self.bottom = self.y(self.last)

    def y(self, time: float) -> float:
        return round(self.top + (min(time, self.last) - self.first) * self.scale, 1)


class _JourneyStrip:
    """The part of the diagram along one journey."""

    def __init__(self, journey: Journey, axis: _TimeAxis, left: float, width: float) -> None:
        self._journey = journey
        self._axis = axis
        self._left = left
        self._width = width
        self._length = journey.ends[-1]

    def draw(self, trains: list[RunningTrain], colours: dict[str, int]) -> Iterator[Markup]:
        """Draws the strip. `colours` has the number of a colour for each type of train."""
        first, last = self._journey.way[0], self._journey.way[-1]
        heading = f"{first.origin} to {last.to or last.piece}, {self._length / 1000:.2f} km"
        yield label(self._left, 18, heading, anchor="start", kind="heading")
        yield from self._grid()
        yield from self._draw_landmarks()
        shared = {journey: _shared_track(journey, self._journey) for journey in {train.journey for train in trains}}
        for train in trains:
            if blocked := self._outline_of_blockings(train, shared[train.journey]):
                parts = [tooltip(_summary(train)), element("path", d=blocked, class_="blocked")]
                parts += self._draw_course(train, shared[train.journey])
                yield element("g", *parts, class_=f"run type{colours[train.service.type]}")

    def _x(self, distance: float) -> float:
        return round(self._left + distance / self._length * self._width, 1)

    def _grid(self) -> Iterator[Markup]:
        axis = self._axis
        for y in map(axis.y, axis.ticks):
            yield line((self._left, y), (self._x(self._length), y), kind="grid")
        for x in map(self._x, (0, *self._journey.ends)):
            yield line((x, axis.top), (x, axis.bottom), kind="grid")

    def _draw_landmarks(self) -> Iterator[Markup]:
        """Draws a line for each signal, and writes each name that has room."""
        axis = self._axis
        labelled: list[float] = []
        for name, distance, is_signal in _landmarks(self._journey):
            x = self._x(distance)
            stands_out = is_signal and distance > 0
            if stands_out:
                yield line((x, axis.top - 4), (x, axis.bottom), kind="post")
            if all(abs(x - other) >= 12 for other in labelled):
                labelled.append(x)
                text = label(0, 4, name, anchor="start", kind=None if stands_out else "faint")
                yield element("g", text, transform=f"translate({x} {axis.top - 8}) rotate(-90)")

    def _outline_of_blockings(self, train: RunningTrain, shared: _SharedTrack) -> str:
        """Returns an SVG path with a box for the blocking time of each stretch."""
        outline = ""
        for stretch, blocking in train.blockings.items():
            if stretch in shared:
                enters, leaves = map(self._x, shared[stretch])
                start, end = self._axis.y(blocking.start), self._axis.y(blocking.end)
                outline += f"M{enters:g} {start:g}H{leaves:g}V{end:g}H{enters:g}z"
        return outline

    def _draw_course(self, train: RunningTrain, shared: _SharedTrack) -> list[Markup]:
        points = [(self._x(distance), self._axis.y(time)) for distance, time in _course(train, shared, self._axis)]
        if not points:
            return []
        x, y = points[0]
        inwards = RIGHT if x < self._left + self._width / 2 else LEFT
        return [line(*points, kind="course"), label(x + 4 * inwards, y - 4, train.name, anchor=anchor_towards(inwards))]


def _commonest_journeys(results: RunResults) -> list[Journey]:
    """Returns the journeys that get a strip. One that has no section of its own gets none."""
    chosen: list[Journey] = []
    for flow in sorted(results.flows, key=lambda flow: -len(flow.trains)):
        if not any(set(flow.sample.journey.sections) <= set(other.sections) for other in chosen):
            chosen.append(flow.sample.journey)
    return chosen[: max(_STRIP_WIDTHS)]


def _landmarks(journey: Journey) -> Iterator[_Landmark]:
    """Yields the signals first, as they have the first claim to a label."""
    for authority in journey.authorities:
        if authority.signal_name:
            yield _Landmark(authority.signal_name, authority.start, is_signal=True)
    for stretch, start, end in zip(journey.way, journey.starts, journey.ends, strict=True):
        if isinstance(journey.track.named[stretch.piece], Section):
            yield _Landmark(stretch.piece, (start + end) / 2, is_signal=False)


def _shared_track(journey: Journey, reference: Journey) -> _SharedTrack:
    """Returns where the stretches of a journey lie along the reference journey of a strip."""
    stretches_on: dict[str, list[int]] = defaultdict(list)
    for index, stretch in enumerate(reference.way):
        stretches_on[stretch.piece].append(index)
    shared = {}
    for index, stretch in enumerate(journey.way):
        candidates = stretches_on[stretch.piece]
        if not candidates:
            continue
        # A journey that turns round has a piece twice. The time that it is run over in the same direction is meant.
        alike = (
            other
            for other in candidates
            if reference.way[other].origin == stretch.origin or reference.way[other].to == stretch.to
        )
        match = index if journey is reference else next(alike, candidates[0])
        start, end = reference.starts[match], reference.ends[match]
        runs_against = stretch.origin == reference.way[match].to or stretch.to == reference.way[match].origin
        shared[index] = (end, start) if runs_against else (start, end)
    return shared


def _summary(train: RunningTrain) -> str:
    words = f"{train.name}: stuck" if train.finished is None else f"{train.name}: {span(train.delay)} late"
    if train.worst:
        words += f", most at {train.worst.place}: {cause_text(train.worst.cause)}"
    return words


def _course(train: RunningTrain, shared: _SharedTrack, axis: _TimeAxis) -> Iterator[Point]:
    """Yields the distance of a train's head along a strip, with the time.

    The ends of the shared stretches have a distance on both journeys, and between them the distance is interpolated.
    So a train on a loop is drawn as if it ran beside the strip's own track.
    """
    anchors: list[tuple[float, float]] = []
    for stretch, (enters, leaves) in shared.items():
        anchors += [(train.journey.starts[stretch], enters), (train.journey.ends[stretch], leaves)]
    index = 0
    for time in _times_to_plot(train, [own for own, _ in anchors], axis):
        distance = train.motion.at(time).position
        while index + 2 < len(anchors) and distance > anchors[index + 1][0]:
            index += 1
        (start, start_on_strip), (end, end_on_strip) = anchors[index], anchors[index + 1]
        if start - 0.01 <= distance <= end + 0.01:
            yield start_on_strip + (end_on_strip - start_on_strip) * (distance - start) / max(end - start, 1e-9), time


def _times_to_plot(train: RunningTrain, distances: list[float], axis: _TimeAxis) -> list[float]:
    """Returns when a train passes these distances and changes its acceleration, and enough times to draw its curves."""
    motion = train.motion
    times = {motion.reaches(distance) for distance in distances}
    for phase, following in pairwise(motion.phases):
        seconds = following.time - phase.time
        parts = 1 + min(8, int(seconds * axis.scale / 4)) if phase.acceleration else 1
        times.update(phase.time + seconds * part / parts for part in range(parts + 1))
    has_left = train.finished is not None and train.journey.leaves
    times.add(motion.phases[-1].time if has_left else axis.last)
    return sorted(time for time in times if time <= axis.last)
