"""The program knows no track. Its lines and points are joined here where they meet on its canvas."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.layouts.model_railway_signals.box import Box
from blocksim.formats.layouts.model_railway_signals.objects import Objects
from blocksim.formats.layouts.model_railway_signals.values import MAX_ENTRIES, Value, spot_of
from blocksim.formats.layouts.plan import Piece, Port
from blocksim.formats.layouts.station_text import Script

MAX_STROKES = 6_000
NEAR = 6
"""In pixels: ends that are no further apart are one."""

_RIGHT_HAND, _Y = 1, 3
_PLAIN, _TRAP, _SINGLE_1, _SINGLE_2, _DOUBLE_1, _DOUBLE_2, _SHORT = range(1, 8)
_END_STOP = [1, 1, 1]


class Tip(NamedTuple):
    """Where a port lies on the canvas, and the heading of a train that leaves by it."""

    port: Port
    place: complex
    heading: complex


@dataclass(eq=False)
class Stroke:
    """A straight run of track: a part of one or more lines, or one way over points."""

    one: Tip
    other: Tip
    lines: list[int] = field(default_factory=list)

    @property
    def piece(self) -> Piece:
        return self.one.port.piece

    @property
    def heading(self) -> complex:
        return unit(self.other.place - self.one.place)

    def foot(self, place: complex) -> complex:
        return _foot(place, self.one.place, self.other.place)

    def distance(self, place: complex) -> float:
        return abs(self.foot(place) - place)

    def is_near(self, place: complex, reach: float) -> bool:
        a, b = self.one.place, self.other.place
        if abs(place - a) + abs(place - b) > abs(a - b) + 2 * reach:
            return False
        return self.distance(place) <= reach


def unit(vector: complex) -> complex:
    return vector / (abs(vector) or 1)


def _foot(place: complex, start: complex, end: complex) -> complex:
    """The nearest place on a stroke."""
    return start + (end - start) * min(1, max(0, ((place - start) / (end - start)).real))


def meeting(a: complex, b: complex, c: complex, d: complex) -> complex | None:
    """Where ab crosses cd, well away from their ends."""
    near, far = (c - a) / (b - a), (d - a) / (b - a)
    if near.imag * far.imag >= 0:
        return None
    share = near.real + (far.real - near.real) * near.imag / (near.imag - far.imag)
    place = a + (b - a) * share
    clear = 0 < share < 1 and min(abs(place - end) for end in (a, b, c, d)) > NEAR
    return place if clear and abs(unit((d - c) / (b - a)).imag) > 0.1 else None


def _overlapping(runs: list[tuple[complex, complex]]) -> Iterator[tuple[tuple[complex, complex], ...]]:
    """The pairs of straight runs that share some height, as any two that cross must."""
    runs = sorted(runs, key=lambda run: min(run[0].imag, run[1].imag))
    tops = [min(a.imag, b.imag) for a, b in runs]
    for index, (a, b) in enumerate(runs):
        yield from (((a, b), other) for other in runs[index + 1 : bisect_left(tops, max(a.imag, b.imag))])


class Canvas:
    """The pieces that are drawn, and which of their ends meet."""

    def __init__(self, objects: Objects, box: Box, script: Script) -> None:
        self.objects, self.box, self.script = objects, box, script
        self.pieces: list[Piece] = []
        self.strokes: list[Stroke] = []
        self.joins: list[tuple[Port, Port]] = []
        self.tips: dict[complex, list[Tip]] = defaultdict(list)
        self.through: dict[complex, list[tuple[Tip, Tip]]] = defaultdict(list)
        self.stops: set[Port] = set()
        self.arrows: set[Port] = set()
        self._nodes: dict[tuple[int, int], list[complex]] = defaultdict(list)
        self._draw_points()
        self._draw_lines()
        self._pair()

    def _node(self, place: complex) -> complex:
        x, y = int(place.real // NEAR), int(place.imag // NEAR)
        around = (node for cell in product(range(x - 1, x + 2), range(y - 1, y + 2)) for node in self._nodes[cell])
        nearest = min(around, key=lambda node: abs(node - place), default=None)
        if nearest is not None and abs(nearest - place) <= NEAR:
            return nearest
        self._nodes[x, y].append(place)
        return place

    def _tip(self, port: Port, place: complex, heading: complex) -> Tip:
        tip = Tip(port, self._node(place), unit(heading))
        self.tips[tip.place].append(tip)
        return tip

    def _points(self, number: int, place: complex) -> tuple[Port, Port, Port]:
        """The tip, the leg that is normal unless the logic is reversed, and the other."""
        value = self.objects["point"][number]
        name = self.script.names.declare("points", f"P{number}")
        piece = self.box.points[number].piece = Piece(name, "points", ("tip", "normal", "reversed"), value.at)
        piece.spot = spot_of(place)
        self.pieces.append(piece)
        tip, normal, reverse = piece.ports
        return (tip, reverse, normal) if value.of("reverse").flag() else (tip, normal, reverse)

    def _draw_points(self) -> None:
        halves: dict[complex, list[tuple[int, int, complex, complex]]] = defaultdict(list)
        for number, value in self.objects["point"].items():
            hand, subtype = value.of("itemtype").choice((1, 2, 3), 2), value.of("itemsubtype").choice(range(1, 8), 1)
            place, heading, side = value.place(), value.heading(), 1j if hand == _RIGHT_HAND else -1j
            if hand == _Y:
                self._draw_turnout(number, place, heading, 25 - 25j, 25 + 25j, fork=0)
            elif subtype in (_PLAIN, _TRAP, _SHORT):
                branch = -10 + 15 * side if subtype == _TRAP else 25 * side
                self._draw_turnout(number, place, heading, 25 * (subtype == _PLAIN), branch, -25, subtype == _TRAP)
            else:
                inward = 25 * heading * (-1 if subtype in (_SINGLE_2, _DOUBLE_2) else 1)
                halves[self._node(place + inward)].append((subtype, number, inward, inward * (1 + side)))
        for centre, found in halves.items():
            self._draw_slip(centre, sorted(found, key=lambda half: half[:2]))

    def _draw_turnout(
        self, number: int, at: complex, turn: complex, first: complex, second: complex, fork: int, trap: bool = False
    ) -> None:
        tip, *legs = self._points(number, at)
        toe = self._tip(tip, at - 25 * turn, -turn)
        for port, end in zip(legs, (first, second), strict=True):
            if trap and port == legs[1]:
                self.stops.add(port)
            heel = self._tip(port, at + end * turn, (end - fork) * turn)
            if heel.place != toe.place:
                self.strokes.append(Stroke(toe, heel))

    def _draw_slip(self, centre: complex, halves: list[tuple[int, int, complex, complex]]) -> None:
        """A half of a double slip chooses between the legs on the far side; one of a single slip faces the curve."""
        (kind, one, straight, slant), (other_kind, other, back, back_slant) = halves[0], halves[-1]
        single = (kind, other_kind) == (_SINGLE_1, _SINGLE_2)
        if len(halves) != 2 or straight + back or slant + back_slant or not (single or kind >= _DOUBLE_1):
            for _, number, _, _ in halves:
                message = f"point {number} is half a slip that no other half fits, so it is no part of the track"
                self.script.remark(self.box.points[number].at, "error", "wrong-track", message, f"P{number}")
            return
        near, far = (self._points(n, centre + shift / 2) for n, shift in ((one, straight), (other, back)))
        group = [near[0].piece, far[0].piece]
        if single:
            name = self.script.names.declare("crossing", f"X{one}_slip")
            group.append(diamond := Piece(name, "crossing", tuple("abcd"), group[0].at, spot=spot_of(centre)))
            self.pieces.append(diamond)
            a, b, c, d = diamond.ports
            self.joins += [(near[1], a), (far[1], d), (near[2], far[2])]
            group[0].spot, group[1].spot = spot_of(centre - straight / 2), spot_of(centre + slant / 2)
            ways = [(near[0], b, straight), (c, far[0], slant)]
        else:
            self.joins.append((near[0], far[0]))
            ways = [(far[1], near[1], straight), (far[2], near[2], slant)]
        for start, end, reach in ways:
            self.strokes.append(Stroke(self._tip(start, centre - reach, -reach), self._tip(end, centre + reach, reach)))
        for piece in group:
            piece.detectors = (group[0].name,)

    def _draw_lines(self) -> None:
        ends = {n: (self._node(v.place()), self._node(v.place("end"))) for n, v in self.objects["line"].items()}
        ends = {number: pair for number, pair in ends.items() if pair[0] != pair[1]}
        crossings = (place for p, q in _overlapping(list(ends.values())) if (place := meeting(*p, *q)) is not None)
        for count, place in enumerate(crossings):
            self._check_size(count)
            self._node(place)
        nodes = sorted((node for cell in self._nodes.values() for node in cell), key=spot_of)
        xs, legs = [node.real for node in nodes], list(self.strokes)
        drawn: dict[frozenset[complex], Stroke] = {}
        parts = 0
        for number, (start, end) in ends.items():
            left, right = sorted((start.real, end.real))
            within = nodes[bisect_left(xs, left - NEAR) : bisect_right(xs, right + NEAR)]
            on = [node for node in within if abs(_foot(node, start, end) - node) < NEAR]
            self._check_size(parts := parts + len(on) - 1)
            on.sort(key=lambda node: ((node - start) / (end - start)).real)
            for a, b in zip(on, on[1:], strict=False):
                if (key := frozenset((a, b))) not in drawn and not _under_points(a, b, legs):
                    drawn[key] = self._draw_stroke(number, a, b)
                if stroke := drawn.get(key):
                    stroke.lines.append(number)
                    self._mark_ends(self.objects["line"][number], stroke, start, end)

    def _check_size(self, count: int) -> None:
        if count > MAX_STROKES:
            message = f"the lines of a drawing cut each other into at most {MAX_STROKES:,} parts"
            raise InputError(Diagnostic("too-large", message, Location(self.box.at.file)))

    def _draw_stroke(self, line: int, a: complex, b: complex) -> Stroke:
        piece = Piece(f"L{line}", "section", ("a", "b"), self.objects["line"][line].at, spot=spot_of((a + b) / 2))
        self.pieces.append(piece)
        self.strokes.append(Stroke(self._tip(piece.ports[0], a, a - b), self._tip(piece.ports[1], b, b - a)))
        return self.strokes[-1]

    def _mark_ends(self, line: Value, stroke: Stroke, start: complex, end: complex) -> None:
        shape, marked = [entry.number() for entry in line.of("arrowtype").entries()], line.of("arrowends").number()
        for tip, (bit, place) in product((stroke.one, stroke.other), ((1, start), (2, end))):
            if any(shape) and marked & bit and tip.place == place:
                (self.stops if shape == _END_STOP else self.arrows).add(tip.port)

    def _pair(self) -> None:
        """Where more than two ends meet, the straightest run through. No track bends by much over a right angle."""
        for place, tips in self.tips.items():
            free = dict.fromkeys(tip for tip in tips[:MAX_ENTRIES] if tip.port not in self.stops)
            for one, other in sorted(combinations(free, 2), key=lambda pair: (pair[0].heading / pair[1].heading).real):
                if one in free and other in free and (one.heading / other.heading).real < 0.2:
                    self.through[place].append((one, other))
                    del free[one], free[other]


def _under_points(a: complex, b: complex, legs: list[Stroke]) -> bool:
    close = (leg for leg in legs if abs(leg.one.place - a) < 80)
    return any(leg.distance(a) <= NEAR and leg.distance(b) <= NEAR for leg in close)
