"""A train's way laid out in metres: its legs from signal to signal, its limits, and where the engine sees it move.

Positions are those of the train's head, from where it comes in.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from math import inf
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.machine.logic import TRUE
from blocksim.simulation.traffic.dynamics import TrainType
from blocksim.simulation.traffic.train_ways import Stretch, Track
from blocksim.station.track import Boundary, Piece, Points

HAIR = 1e-3


@dataclass
class Leg:
    """What a train must be given to pass `start`: empty `sections`, and the conditions in `goal`.

    Of these, `passing` is kept until the train is past the signal, and `lying` until it has left the points. The
    sections of its `overlap` are kept too, and how they lie, `sliding`, until its head is at the leg's end.
    """

    name: str
    start: float
    signal: int = TRUE
    passing: int = TRUE
    lying: int = TRUE
    sliding: int = TRUE
    goal: int = TRUE
    end: float = inf
    stretches: list[int] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    overlap: list[str] = field(default_factory=list)


class Mark(NamedTuple):
    """At `position` the engine takes `step`. The tail then `leaves` a stretch, and legs may be `past` or `over`.

    A mark without a step says that the head `arrives` at the end of a leg with an overlap.
    """

    position: float
    step: str
    leaves: int | None = None
    past: tuple[int, ...] = ()
    over: tuple[int, ...] = ()
    arrives: int = 0


class Segment(NamedTuple):
    """Up to `end`, one limit and one gradient hold. To be slow enough later, brake as if to stop at `target`."""

    end: float
    limit: float
    gradient: float
    target: float


class Journey:
    def __init__(self, track: Track, train: TrainType, way: list[Stretch], standing: bool, at: Location) -> None:
        self.track, self.train, self.way, self.standing = track, train, way, standing
        self.leaves = bool(way[-1].to)
        lengths = [track.length(s.piece) - train.length * s.turned for s in way]
        for stretch, length in zip(way, lengths, strict=True):
            if length < 0:
                message = f"the train is longer than {stretch.piece}, where it must turn round"
                raise InputError(Diagnostic("no-way", message, at))
        self.ends = list(accumulate(max(length, 4 * HAIR) for length in lengths))
        self.starts = [0.0, *self.ends[:-1]]
        self.sections = [track.machine.station.part(s.piece, Piece).section for s in way]
        self.turns = [self.starts[index] for index, stretch in enumerate(way) if stretch.turned]
        self.finish = self.ends[-1] + train.length * self.leaves
        self.segments = self._segments()
        self.segment_ends = [segment.end for segment in self.segments]
        self.legs = self._legs()
        self.marks = self._marks()
        self.running_times: dict[tuple[float, float, float], float] = {}

    @cached_property
    def releases(self) -> dict[tuple[int, str], int]:
        """For what a leg keeps, the number of the mark that ends it."""
        found = {}
        for number, mark in enumerate(self.marks):
            found.update(
                {(leg, "passing"): number for leg in mark.past} | {(leg, "lying"): number for leg in mark.over}
            )
        return found

    def first_of(self, leg: int) -> int:
        """The index of the leg's first stretch. One that leads out of the station has none."""
        return next(
            (index for later in self.legs[leg : leg + 1] for index in later.stretches),
            len(self.way) + (leg >= len(self.legs)),
        )

    def place_of(self, leg: int) -> Boundary:
        """The joint at which a leg begins."""
        index = self.first_of(leg)
        return self.way[index][:2] if index < len(self.way) else self.way[-1][1:3]

    def clears(self, index: int) -> float:
        """Where the head is when the tail leaves a stretch."""
        turning = index + 1 < len(self.way) and self.way[index + 1].turned
        return self.ends[index] + (2 * HAIR if turning else self.train.length - HAIR)

    def piece_at(self, position: float) -> str:
        return self.way[min(bisect_right(self.ends, position - HAIR / 2), len(self.way) - 1)].piece

    def _segments(self) -> list[Segment]:
        """A limit holds until the tail is past it. The gradient is that under the middle of the train."""
        train, last = self.train, len(self.way) - 1
        limits = [min(train.speed, self.track.limit(stretch.piece)) for stretch in self.way]
        gradients = list(map(self.track.gradient, self.way))

        def index(position: float) -> int:
            return min(last, bisect_right(self.ends, position))

        cuts = sorted({end + share * train.length for end in self.ends for share in (0, 0.5, 1)})
        segments: list[Segment] = []
        target = inf
        for start, end in reversed(list(zip([0.0, *cuts], cuts, strict=False))):
            middle = (start + end) / 2
            limit = min(limits[index(middle - train.length) : index(middle) + 1])
            gradient = gradients[index(middle - train.length / 2)]
            if not segments or (limit, gradient) != segments[-1][1:3]:
                segments.append(Segment(end if segments else inf, limit, gradient, target))
            target = min(target, start + limit**2 / (2 * train.braking))
        return segments[::-1]

    def _legs(self) -> list[Leg]:
        """A leg begins where the train comes in, and wherever a signal or the rule book can hold it."""
        machine, way = self.track.machine, self.way
        logic, legs = machine.logic, list[Leg]()
        for index in range(len(way) + self.leaves):
            origin, piece = (way[index].origin, way[index].piece) if index < len(way) else (way[-1].piece, way[-1].to)
            turned = index < len(way) and way[index].turned
            holds = self._holds(
                f"turn {piece}" if turned else f"advance {origin}" if index else f"enter {origin}", index
            )
            signal = None if turned else machine.layout.signal_at.get((origin, piece))
            if holds or turned or not index:
                start = self.ends[index - 1] if index else 0.0
                shown = signal or (None if turned else machine.layout.shunt_at.get((origin, piece)))
                name = f"signal {shown.name}" if shown else f"the way into {piece}"
                leg = Leg(name, start, passing=logic.all(holds))
                if signal:
                    leg.signal = machine.literal_of(signal.name, "clear")
                    self._route(leg, signal.name, index)
                if legs:
                    legs[-1].end = start
                legs.append(leg)
            if index < len(way):
                legs[-1].stretches.append(index)
        for leg in legs:
            lie = (machine.literal_of(way[i].piece, way[i].position) for i in leg.stretches if way[i].position)
            leg.lying = logic.all([leg.lying, *lie])
            leg.goal = logic.all([leg.passing, leg.lying, leg.sliding])
            leg.sections = list(dict.fromkeys([*(self.sections[index] for index in leg.stretches), *leg.overlap]))
        return legs

    def _holds(self, step: str, index: int) -> list[int]:
        """What signals and assumptions ask of the step that takes the train into a stretch."""
        machine, actions = self.track.machine, self.track.machine.steps.get(step, [])
        if step.startswith("advance"):
            origin, to = self.way[index - 1].piece, self.way[index - 1].to
            there = machine.stands.get((self.way[index - 1].origin, origin))
            stories = (f"a train runs from {origin} into {to}", f"the train leaves at {to}")
            actions = [action for action in actions if action.story in stories and there in action.situation]
        return [
            x for action in actions[:1] for x, restraint in action.holds if restraint.kind in ("signal", "assumption")
        ]

    def _route(self, leg: Leg, signal: str, index: int) -> None:
        """Of routes that differ only in their overlap, the first is taken."""
        machine, pieces = self.track.machine, [stretch.piece for stretch in self.way[index:]]
        fitting = [
            route
            for route in self.track.routes_from.get(signal, ())
            if all(step.part == piece for step, piece in zip(route.path, pieces, strict=False))
        ]
        if fitting:
            overlap, logic = fitting[0].overlap, machine.logic
            leg.lying = logic.any(machine.literal_of(r.name, "set") for r in fitting if r.overlap == overlap)
            if overlap:
                leg.sliding = logic.all([leg.lying, *(machine.atoms[step] for step in overlap if step.state)])
                leg.overlap = machine.layout.sections(overlap)

    def _marks(self) -> list[Mark]:
        """The engine lets a train cover two pieces, so a longer train's head is seen late. Its tail never is."""
        way, named = self.way, self.track.named
        past: dict[int, list[int]] = {}
        over: dict[int, list[int]] = {}
        for number, leg in enumerate(self.legs):
            first = leg.stretches[0] if leg.stretches else len(way)
            points = [index for index in leg.stretches if isinstance(named[way[index].piece], Points)]
            past.setdefault(first - 1, []).append(number)
            over.setdefault(max(points, default=first - 1), []).append(number)

        def mark(position: float, step: str, index: int) -> Mark:
            left = index if index >= 0 else None
            return Mark(position, step, left, tuple(past.get(index, ())), tuple(over.get(index, ())))

        marks = [mark(HAIR, f"enter {way[0].origin}", -1)]
        for index, stretch in enumerate(way):
            clear = max(marks[-1].position, self.clears(index))
            if index + 1 < len(way) and way[index + 1].turned:
                marks.append(mark(clear, f"turn {stretch.piece}", index))
            elif index + 1 < len(way):
                marks.append(Mark(max(marks[-1].position, self.ends[index] + HAIR), f"advance {stretch.piece}"))
                marks.append(mark(max(clear, marks[-1].position), f"vacate {stretch.piece}", index))
            elif self.leaves:
                marks.append(mark(clear, f"advance {stretch.piece}", index))
        ends = ((min(leg.end, self.finish) - HAIR, n) for n, leg in enumerate(self.legs) if leg.sliding != TRUE)
        marks += [Mark(position, "", arrives=number) for position, number in ends]
        return sorted((mark for mark in marks if mark.position <= self.finish), key=lambda mark: mark.position)
