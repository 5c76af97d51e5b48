"""Joins the program's lines and points where they meet on its canvas, since the program itself knows no track.

Places and directions are complex numbers. A product turns a shape, and the real part of the quotient of two unit
directions is the cosine of the angle between them.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.layouts.model_railway_signals.box import SigBox
from blocksim.formats.layouts.model_railway_signals.objects import SigObjects
from blocksim.formats.layouts.model_railway_signals.values import MAX_ENTRIES, SigValue, spot_of
from blocksim.formats.layouts.plan import PlanPiece, Port
from blocksim.formats.layouts.station_text import StationDraft

MAX_STROKES = 6_000
NEAR = 6
"""Ends that are no more than so many pixels apart are one."""

_RIGHT_HAND, _Y = 1, 3
_PLAIN, _TRAP, _SINGLE_1, _SINGLE_2, _DOUBLE_1, _DOUBLE_2, _SHORT = range(1, 8)
_END_STOP = [1, 1, 1]
"""This is the shape of arrow that the program draws as a buffer stop."""
_HALF = 25
"""The program draws points twice so many pixels long."""


class CanvasTip(NamedTuple):
    """Where a port lies on the canvas, and the heading of a train that leaves by it."""

    port: Port
    place: complex
    heading: complex


@dataclass(eq=False)
class CanvasStroke:
    """A straight run of track: a part of one or more lines, or one way over points."""

    one: CanvasTip
    other: CanvasTip
    lines: list[int] = field(default_factory=list)
    """The numbers of the lines that are drawn here. A way over points has none."""

    @property
    def piece(self) -> PlanPiece:
        return self.one.port.piece

    @property
    def heading(self) -> complex:
        return unit(self.other.place - self.one.place)

    def foot(self, place: complex) -> complex:
        """Returns the place on this stroke that is nearest to another place."""
        return _foot(place, self.one.place, self.other.place)

    def distance(self, place: complex) -> float:
        return abs(self.foot(place) - place)

    def is_near(self, place: complex, reach: float) -> bool:
        a, b = self.one.place, self.other.place
        if abs(place - a) + abs(place - b) > abs(a - b) + 2 * reach:  # This quick test rules out most strokes.
            return False
        return self.distance(place) <= reach


def unit(vector: complex) -> complex:
    return vector / (abs(vector) or 1)


def _foot(place: complex, start: complex, end: complex) -> complex:
    """Returns the place between `start` and `end` that is nearest to another place."""
    return start + (end - start) * min(1, max(0, ((place - start) / (end - start)).real))


def meeting(a: complex, b: complex, c: complex, d: complex) -> complex | None:
    """Returns where the run from a to b crosses that from c to d, if it does so well away from their ends."""
    # Turned and scaled so that the first run goes from 0 to 1, the second must cross the real axis.
    near, far = (c - a) / (b - a), (d - a) / (b - a)
    if near.imag * far.imag >= 0:
        return None
    share = near.real + (far.real - near.real) * near.imag / (near.imag - far.imag)
    place = a + (b - a) * share
    clear = 0 < share < 1 and min(abs(place - end) for end in (a, b, c, d)) > NEAR
    return place if clear and abs(unit((d - c) / (b - a)).imag) > 0.1 else None


def _overlapping(runs: list[tuple[complex, complex]]) -> Iterator[tuple[tuple[complex, complex], ...]]:
    """Yields the pairs of straight runs that share some height, as any two that cross must."""
    runs = sorted(runs, key=lambda run: min(run[0].imag, run[1].imag))
    tops = [min(a.imag, b.imag) for a, b in runs]
    for index, (a, b) in enumerate(runs):
        yield from (((a, b), other) for other in runs[index + 1 : bisect_left(tops, max(a.imag, b.imag))])


class _SlipHalf(NamedTuple):
    """One of the two sets of points that the program draws a slip with."""

    subtype: int
    number: int
    straight: complex
    """From the middle of the slip to the far end of its straight track."""
    slant: complex
    """From the middle of the slip to the far end of its slanting track."""


class SigCanvas:
    """The pieces that are drawn, and which of their ends meet."""

    def __init__(self, objects: SigObjects, box: SigBox, draft: StationDraft) -> None:
        self.objects = objects
        self.box = box
        self.draft = draft
        self.pieces: list[PlanPiece] = []
        self.strokes: list[CanvasStroke] = []
        self.joins: list[tuple[Port, Port]] = []
        """The joins inside slips."""
        self.tips: dict[complex, list[CanvasTip]] = defaultdict(list)
        """The ends that lie at each place."""
        self.through: dict[complex, list[tuple[CanvasTip, CanvasTip]]] = defaultdict(list)
        """The pairs of ends between which a train can run at each place."""
        self.stops: set[Port] = set()
        self.arrows: set[Port] = set()
        """The ends that are drawn with an arrowhead, as those in `stops` are with a buffer stop."""
        self._nodes: dict[tuple[int, int], list[complex]] = defaultdict(list)
        self._draw_points()
        self._draw_lines()
        self._pair()

    def _node(self, place: complex) -> complex:
        """Returns the known place that is near this one, or else makes this one known. A grid speeds the search."""
        x, y = int(place.real // NEAR), int(place.imag // NEAR)
        around = (node for cell in product(range(x - 1, x + 2), range(y - 1, y + 2)) for node in self._nodes[cell])
        nearest = min(around, key=lambda node: abs(node - place), default=None)
        if nearest is not None and abs(nearest - place) <= NEAR:
            return nearest
        self._nodes[x, y].append(place)
        return place

    def _tip(self, port: Port, place: complex, heading: complex) -> CanvasTip:
        tip = CanvasTip(port, self._node(place), unit(heading))
        self.tips[tip.place].append(tip)
        return tip

    def _points(self, number: int, place: complex) -> tuple[Port, Port, Port]:
        """Adds points. Returns their tip, the leg that is normal unless their logic is reversed, and the other."""
        value = self.objects["point"][number]
        name = self.draft.names.declare("points", f"P{number}")
        piece = self.box.points[number].piece = PlanPiece(name, "points", ("tip", "normal", "reversed"), value.at)
        piece.spot = spot_of(place)
        self.pieces.append(piece)
        tip, normal, reverse = piece.ports
        return (tip, reverse, normal) if value.of("reverse").flag() else (tip, normal, reverse)

    def _draw_points(self) -> None:
        halves: dict[complex, list[_SlipHalf]] = defaultdict(list)
        for number, value in self.objects["point"].items():
            hand = value.of("itemtype").choice((1, 2, 3), 2)
            subtype = value.of("itemsubtype").choice(range(1, 8), 1)
            place = value.place()
            heading = value.heading()
            side = 1j if hand == _RIGHT_HAND else -1j
            if hand == _Y:
                self._draw_turnout(number, place, heading, (_HALF * (1 - 1j), _HALF * (1 + 1j)), fork=0)
            elif subtype == _PLAIN:
                self._draw_turnout(number, place, heading, (_HALF, _HALF * side))
            elif subtype == _SHORT:
                self._draw_turnout(number, place, heading, (0, _HALF * side))
            elif subtype == _TRAP:
                self.stops.add(self._draw_turnout(number, place, heading, (0, -10 + 15 * side)))
            else:
                inward = _HALF * heading * (-1 if subtype in (_SINGLE_2, _DOUBLE_2) else 1)
                halves[self._node(place + inward)].append(_SlipHalf(subtype, number, inward, inward * (1 + side)))
        for centre, found in halves.items():
            self._draw_slip(centre, sorted(found, key=lambda half: (half.subtype, half.number)))

    def _draw_turnout(
        self, number: int, at: complex, heading: complex, heels: tuple[complex, complex], fork: int = -_HALF
    ) -> Port:
        """Draws points, and returns their branching leg. The `heels` and the `fork` are as seen from their middle."""
        tip, *legs = self._points(number, at)
        toe = self._tip(tip, at - _HALF * heading, -heading)
        for port, end in zip(legs, heels, strict=True):
            heel = self._tip(port, at + end * heading, (end - fork) * heading)
            if heel.place != toe.place:
                self.strokes.append(CanvasStroke(toe, heel))
        return legs[1]

    def _draw_slip(self, centre: complex, halves: list[_SlipHalf]) -> None:
        """Draws the slip that two halves make.

        A half of a double slip chooses between the legs on the far side. One of a single slip faces the curve.
        """
        one, other = halves[0], halves[-1]
        straight, slant = one.straight, one.slant
        is_single = (one.subtype, other.subtype) == (_SINGLE_1, _SINGLE_2)
        face_each_other = straight == -other.straight and slant == -other.slant
        if len(halves) != 2 or not face_each_other or not (is_single or one.subtype >= _DOUBLE_1):
            for half in halves:
                message = f"point {half.number} is half a slip that no other half fits, so it is no part of the track"
                self.draft.remark(self.box.points[half.number].at, "error", "wrong-track", message, f"P{half.number}")
            return
        near = self._points(one.number, centre + straight / 2)
        far = self._points(other.number, centre - straight / 2)
        group = [near[0].piece, far[0].piece]
        if is_single:
            name = self.draft.names.declare("crossing", f"X{one.number}_slip")
            diamond = PlanPiece(name, "crossing", tuple("abcd"), group[0].at, spot=spot_of(centre))
            group.append(diamond)
            self.pieces.append(diamond)
            a, b, c, d = diamond.ports
            self.joins += [(near[1], a), (far[1], d), (near[2], far[2])]
            group[0].spot = spot_of(centre - straight / 2)
            group[1].spot = spot_of(centre + slant / 2)
            runs = [(near[0], b, straight), (c, far[0], slant)]
        else:
            self.joins.append((near[0], far[0]))
            runs = [(far[1], near[1], straight), (far[2], near[2], slant)]
        for start, end, reach in runs:
            self.strokes.append(
                CanvasStroke(self._tip(start, centre - reach, -reach), self._tip(end, centre + reach, reach))
            )
        for piece in group:
            piece.detectors = (group[0].name,)

    def _draw_lines(self) -> None:
        """Cuts each line wherever another end or line meets it. A part that is drawn twice becomes one stroke."""
        ends = {}
        for number, line in self.objects["line"].items():
            start, end = self._node(line.place()), self._node(line.place("end"))
            if start != end:
                ends[number] = start, end
        self._add_crossings(list(ends.values()))
        nodes = sorted((node for cell in self._nodes.values() for node in cell), key=spot_of)
        xs = [node.real for node in nodes]
        over_points = list(self.strokes)
        drawn: dict[frozenset[complex], CanvasStroke] = {}
        parts = 0
        for number, (start, end) in ends.items():
            left, right = sorted((start.real, end.real))
            within = nodes[bisect_left(xs, left - NEAR) : bisect_right(xs, right + NEAR)]
            on_line = [node for node in within if abs(_foot(node, start, end) - node) < NEAR]
            on_line.sort(key=lambda node: ((node - start) / (end - start)).real)
            parts += len(on_line) - 1
            self._check_size(parts)
            for a, b in pairwise(on_line):
                key = frozenset((a, b))
                if key not in drawn and not _under_points(a, b, over_points):
                    drawn[key] = self._draw_stroke(number, a, b)
                if key in drawn:
                    drawn[key].lines.append(number)
                    self._mark_ends(self.objects["line"][number], drawn[key], start, end)

    def _add_crossings(self, runs: list[tuple[complex, complex]]) -> None:
        """Makes known each place where two lines cross."""
        places = (meeting(*one, *other) for one, other in _overlapping(runs))
        for count, place in enumerate(place for place in places if place is not None):
            self._check_size(count)
            self._node(place)

    def _check_size(self, count: int) -> None:
        if count > MAX_STROKES:
            message = f"the lines of a drawing cut each other into at most {MAX_STROKES:,} parts"
            raise InputError(Diagnostic("too-large", message, Location(self.box.at.file)))

    def _draw_stroke(self, line: int, a: complex, b: complex) -> CanvasStroke:
        piece = PlanPiece(f"L{line}", "section", ("a", "b"), self.objects["line"][line].at, spot=spot_of((a + b) / 2))
        self.pieces.append(piece)
        self.strokes.append(CanvasStroke(self._tip(piece.ports[0], a, a - b), self._tip(piece.ports[1], b, b - a)))
        return self.strokes[-1]

    def _mark_ends(self, line: SigValue, stroke: CanvasStroke, start: complex, end: complex) -> None:
        """Records an end stop or an arrowhead where a stroke has an end of its line."""
        shape = [entry.number() for entry in line.of("arrowtype").entries()]
        marked = line.of("arrowends").number()
        for tip, (bit, place) in product((stroke.one, stroke.other), ((1, start), (2, end))):
            if any(shape) and marked & bit and tip.place == place:
                marks = self.stops if shape == _END_STOP else self.arrows
                marks.add(tip.port)

    def _pair(self) -> None:
        """Pairs the ends that meet at each place, the straightest first. No track bends much beyond a right angle."""
        for place, tips in self.tips.items():
            free = dict.fromkeys(tip for tip in tips[:MAX_ENTRIES] if tip.port not in self.stops)
            for one, other in sorted(combinations(free, 2), key=lambda pair: (pair[0].heading / pair[1].heading).real):
                if one in free and other in free and (one.heading / other.heading).real < 0.2:
                    self.through[place].append((one, other))
                    del free[one], free[other]


def _under_points(a: complex, b: complex, legs: list[CanvasStroke]) -> bool:
    """Tells whether points are drawn over this part of a line, so that it is no track of its own."""
    close = (leg for leg in legs if abs(leg.one.place - a) < 80)
    return any(leg.distance(a) <= NEAR and leg.distance(b) <= NEAR for leg in close)
