"""The time-distance diagram (Bildfahrplan) with blocking times. Time runs down, and each way has a panel."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor
from operator import eq

from markupsafe import Markup

from blocksim.simulation.traffic.journey import Journey
from blocksim.simulation.traffic.results import Results, cause_text
from blocksim.simulation.traffic.trains import Train
from blocksim.station.track import Section
from blocksim.station.units import span
from blocksim.views.drawing.svg import Point, element, label, line, picture, width_of

MAX_PANELS = 4
_LEFT, _GAP, _COLOURS = 60.0, 40.0, 6
_TICKS = (10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600, 86400)


def _shared(journey: Journey, reference: Journey) -> dict[int, tuple[float, float]]:
    """For the stretches that lie on the reference way, where the train enters and leaves each along that way."""
    where: dict[str, list[int]] = defaultdict(list)
    for index, stretch in enumerate(reference.way):
        where[stretch.piece].append(index)
    found = {}
    for index, stretch in enumerate(journey.way):
        # A way that turns round has a piece twice. The one that is run over alike is meant.
        alike = (i for i in where[stretch.piece] if any(map(eq, reference.way[i][:3:2], stretch[:3:2])))
        if where[stretch.piece]:
            other = index if journey is reference else next(alike, where[stretch.piece][0])
            like, ends = reference.way[other], (reference.starts[other], reference.ends[other])
            against = stretch.origin == like.to or stretch.to == like.origin
            found[index] = (ends[1], ends[0]) if against else ends
    return found


def _panels(results: Results) -> list[Journey]:
    """The commonest ways, leaving out any that has no section of its own."""
    chosen: list[Journey] = []
    for flow in sorted(results.flows, key=lambda flow: -len(flow.trains)):
        if not any(set(flow.sample.journey.sections) <= set(other.sections) for other in chosen):
            chosen.append(flow.sample.journey)
    return chosen[:MAX_PANELS]


class _Diagram:
    def __init__(self, results: Results) -> None:
        self.results, self.trains = results, [train for train in results.trains if train.leg]
        blockings = [blocking for train in self.trains for blocking in train.blockings.values()]
        self.last = max([results.run.engine.now, *(train.motion.phases[-1].time for train in self.trains)])
        self.first = min((blocking.start for blocking in blockings), default=self.last)
        self.last += (self.last - self.first) / 10 * bool(results.run.stuck)
        lapse = max(60.0, self.last - self.first)
        self.scale = min(max(560.0, 45.0 * len(self.trains), lapse / 20), 20_000.0) / lapse
        self.tick = next((tick for tick in _TICKS if tick * self.scale >= 45), _TICKS[-1])
        self.first, self.last = floor(self.first / self.tick) * self.tick, ceil(self.last / self.tick) * self.tick
        self.journeys = _panels(results)
        names = (name for journey in self.journeys for _, name in self._places(journey))
        self.top = 45 + min(160.0, max(map(width_of, names), default=0))
        self.width = 1000.0 if len(self.journeys) == 1 else 560.0 if len(self.journeys) == 2 else 380.0
        self.colours = {kind: number % _COLOURS for number, kind in enumerate(results.plant.types)}

    def y(self, time: float) -> float:
        return round(self.top + (min(time, self.last) - self.first) * self.scale, 1)

    def _places(self, journey: Journey) -> Iterator[tuple[float, str]]:
        """Signals first, as they have the first claim to a label."""
        yield from ((leg.start, leg.name.removeprefix("signal ")) for leg in journey.legs if leg.name[:7] == "signal ")
        for stretch, start, end in zip(journey.way, journey.starts, journey.ends, strict=True):
            if isinstance(journey.track.named[stretch.piece], Section):
                yield -(start + end) / 2, stretch.piece

    def draw(self) -> Markup:
        right = _LEFT + len(self.journeys) * (self.width + _GAP)
        parts = []
        for time in range(int(self.first), int(self.last) + 1, self.tick):
            text = self.results.clock(time)
            text = text[:-3] if self.tick >= 60 else text
            parts.append(label(_LEFT - 4, self.y(time) + 4, text, anchor="end", kind="faint"))
        for number, journey in enumerate(self.journeys):
            parts += self._panel(journey, _LEFT + number * (self.width + _GAP))
        return picture((-10, 0, right + 10, self.y(self.last) + 30), "Time-distance diagram", "traffic", *parts)

    def _panel(self, reference: Journey, left: float) -> Iterator[Markup]:
        length, bottom = reference.ends[-1], self.y(self.last)

        def x(position: float) -> float:
            return round(left + position / length * self.width, 1)

        way = f"{reference.way[0].origin} to {reference.way[-1].to or reference.way[-1].piece}"
        yield label(left, 18, f"{way}, {length / 1000:.2f} km", anchor="start", kind="heading")
        for time in range(int(self.first), int(self.last) + 1, self.tick):
            yield line((left, self.y(time)), (x(length), self.y(time)), kind="grid")
        yield from (line((x(end), self.top), (x(end), bottom), kind="grid") for end in (0, *reference.ends))
        labelled: list[float] = []
        for position, name in self._places(reference):
            if position > 0:
                yield line((x(position), self.top - 4), (x(position), bottom), kind="post")
            if all(abs(x(abs(position)) - other) >= 12 for other in labelled):
                labelled.append(x(abs(position)))
                text = label(0, 4, name, anchor="start", kind=None if position > 0 else "faint")
                yield element("g", text, transform=f"translate({labelled[-1]} {self.top - 8}) rotate(-90)")
        shared: dict[Journey, dict[int, tuple[float, float]]] = defaultdict(dict)
        for train in self.trains:
            on = shared[train.journey] = shared[train.journey] or _shared(train.journey, reference)
            boxes = "".join(
                f"M{x(on[i][0]):g} {self.y(b.start):g}H{x(on[i][1]):g}V{self.y(b.end):g}H{x(on[i][0]):g}z"
                for i, b in train.blockings.items()
                if i in on
            )
            if boxes:
                points = [(x(position), self.y(time)) for position, time in self._course(train, on)]
                yield self._train(train, boxes, points, left + self.width / 2)

    def _train(self, train: Train, boxes: str, points: list[Point], middle: float) -> Markup:
        about = f"{train.name}: {span(train.delay)} late" if train.finished is not None else f"{train.name}: stuck"
        about += f", most at {train.worst.place}: {cause_text(train.worst.cause)}" if train.worst else ""
        parts = [element("title", about), element("path", d=boxes, class_="blocked")]
        if points:
            (x, y), rightwards = points[0], points[0][0] < middle
            name = label(x + (4 if rightwards else -4), y - 4, train.name, anchor="start" if rightwards else "end")
            parts += [line(*points, kind="course"), name]
        return element("g", *parts, class_=f"run type{self.colours[train.service.type]}")

    def _course(self, train: Train, on: dict[int, tuple[float, float]]) -> Iterator[Point]:
        """Where the head is when. Between two stretches on the reference way, the train is drawn beside it."""
        journey, motion = train.journey, train.motion
        anchors = [
            pair for i, ends in on.items() for pair in zip((journey.starts[i], journey.ends[i]), ends, strict=True)
        ]
        times = {motion.reaches(position) for position, _ in anchors}
        for phase, following in pairwise(motion.phases):
            steps = 1 + min(8, int((following.time - phase.time) * self.scale / 4)) * bool(phase.acceleration)
            times.update(phase.time + (following.time - phase.time) * n / steps for n in range(steps + 1))
        times.add(self.last if train.finished is None or not journey.leaves else motion.phases[-1].time)
        index = 0
        for time in sorted(time for time in times if time <= self.last):
            position = motion.at(time).position
            while index + 2 < len(anchors) and position > anchors[index + 1][0]:
                index += 1
            (start, left), (end, right) = anchors[index : index + 2]
            if start - 0.01 <= position <= end + 0.01:
                yield left + (right - left) * (position - start) / max(end - start, 1e-9), time


def time_distance(results: Results) -> Markup:
    return _Diagram(results).draw()
