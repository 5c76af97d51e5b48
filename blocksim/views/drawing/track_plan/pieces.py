"""Sections, points, crossings and line ends as they are drawn, each with its name."""

from collections import defaultdict
from math import atan2, degrees, dist
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext
from blocksim.station.state_words import with_noun
from blocksim.station.track import Boundary, Crossing, End, Piece, Points
from blocksim.views.drawing.geometry import DOWN, LEFT, RIGHT, UP, Point, Rectangle, towards
from blocksim.views.drawing.placing.coordinates import Placing
from blocksim.views.drawing.svg import (
    View,
    anchor_towards,
    circle,
    click_target,
    element,
    following,
    line,
    only_while,
    tooltip,
)
from blocksim.views.drawing.track_plan.bridges import Bridge, visible_parts
from blocksim.views.drawing.track_plan.paper import LINE_HEIGHT, Paper, area_of_words
from blocksim.views.drawing.track_plan.trackside import END_TO_NAME, Trackside

_BLADE_LENGTH = 15
_ABOVE, _BELOW = -9, 19
"""The y of a name over its track, and of one under it."""


class _NameOffset(NamedTuple):
    """A place for a name, counted from the middle of its piece."""

    x: float
    y: float
    anchor: str


def _on_both_sides(*offsets: tuple[int, int]) -> list[_NameOffset]:
    return [_NameOffset(x * side, y, anchor_towards(side)) for x, y in offsets for side in (RIGHT, LEFT)]


# The places that are tried for a name, the best first.
_AROUND_JUNCTION = [
    _NameOffset(0, _ABOVE, "middle"),
    _NameOffset(0, _BELOW, "middle"),
    *_on_both_sides((2, _ABOVE), (2, _BELOW), (8, _ABOVE), (8, _BELOW), (24, _ABOVE), (24, _BELOW)),
    *_on_both_sides((14, 4), (32, _ABOVE), (32, _BELOW)),
]
_BESIDE_SLANT = _on_both_sides((12, 4), (6, -3), (6, 11))


class PieceSymbols:
    """Draws the pieces of one placing."""

    def __init__(self, trackside: Trackside, placing: Placing, bridges: list[Bridge]) -> None:
        self._named = trackside.layout.station.named
        self._with_wagons = trackside.layout.station.sections_with_wagons
        self._trackside = trackside
        self._placing = placing
        self._bridges_over: dict[Boundary, list[Bridge]] = defaultdict(list)
        for bridge in bridges:
            self._bridges_over[bridge.under].append(bridge)
        self.crowded: set[str] = set()
        """The pieces that have found no free place for their names."""

    def draw(self, view: View, paper: Paper) -> list[Markup]:
        """Draws all pieces. Those whose names have a choice of places come last, to see what is free."""
        placing = self._placing
        drawn = []
        for name in sorted(placing.at, key=lambda name: (name in placing.on_slants, len(placing.legs[name]) > 2)):
            part = self._named[name]
            assert isinstance(part, End | Piece)
            drawn.append(self._end(part, view, paper) if isinstance(part, End) else self._piece(part, view, paper))
        return drawn

    def draw_joint(self, one: str, other: str) -> list[Markup]:
        """Draws a stroke across the track between two pieces, if they are in different sections."""
        first, second = self._named[one], self._named[other]
        if not (isinstance(first, Piece) and isinstance(second, Piece) and first.section != second.section):
            return []
        *_, before, joint = self._placing.legs[one][other]
        return [line(_beside(before, joint, -5), _beside(before, joint, 5))]

    def _leg(self, name: str, neighbour: str, position: str, view: View) -> Markup:
        """Draws the track towards a neighbour. A blade is a line of its own, thin while the points lie otherwise."""
        corners = self._placing.legs[name][neighbour]
        parts = visible_parts(corners, self._bridges_over.get((name, neighbour), []))
        bands = [line(*part, kind="band") for part in parts]
        rails = [line(*part) for part in parts]
        if position:
            heel = towards(corners[0], parts[0][1], _BLADE_LENGTH)
            rails[0] = line(corners[0], heel, kind="tongue") + line(heel, *parts[0][1:])
        return following(view, [f"r:{name}>{neighbour}"], f"leg {position}".strip(), *bands, *rails)

    def _end(self, end: End, view: View, paper: Paper) -> Markup:
        x, y = self._placing.at[end.name]
        (neighbour,) = self._placing.legs[end.name]
        outwards = RIGHT if self._placing.lies_to_the_left(end.name, neighbour) else LEFT
        paper.take((x - 12, y - 9), (x + 12, y + 9))
        caption = self._trackside.captions.of(end.name)
        name = paper.write(x + END_TO_NAME * outwards, y + 4, caption, anchor_towards(outwards), "faint")
        track = element("g", self._leg(end.name, neighbour, "", view), class_="piece")
        target = click_target((x - 14, y - 14), (x + 14, y + 14))
        return element("g", target, track, *_symbols_of_end(end, (x, y), outwards), name, data_part=end.name)

    def _piece(self, piece: Piece, view: View, paper: Paper) -> Markup:
        name = piece.name
        x, y = self._placing.at[name]
        neighbours = self._placing.legs[name]
        position_for: dict[str, str] = {}
        if isinstance(piece, Points) and piece.kind == "points":
            position_for = {passage.other: passage.position for passage in piece.passages}
        legs = [self._leg(name, neighbour, position_for.get(neighbour, ""), view) for neighbour in neighbours]
        track = following(view, [f"o:{name}"], "piece", *legs, *self._extra_rails(piece, paper))
        reach = 8
        if isinstance(piece, Points):
            track = following(view, [f"p:{name}"], "lie", track)
            reach = 14
        called = with_noun(piece)
        tip = tooltip(gettext("{piece} in {section}", piece=called, section=piece.within) if piece.within else called)
        target = click_target((x - 14, y - reach), (x + 14, y + reach))
        trains = [self._train(name, origin, view) for origin in neighbours]
        if name in self._with_wagons:
            trains.append(following(view, [f"w:{name}"], "gear wagons", only_while("on", *_wagon(x, y))))
        return element("g", tip, target, track, *self._name(piece, view, paper), *trains, data_part=name)

    def _extra_rails(self, piece: Piece, paper: Paper) -> list[Markup]:
        """Draws the blade of a derailer, the curves of a slip, or the stub of a piece that leads nowhere."""
        x, y = self._placing.at[piece.name]
        legs = self._placing.legs[piece.name]
        if isinstance(piece, Points) and piece.kind == "derailer":
            return [element("g", line((x - 7, y), (x + 7, y + 8), kind="tongue"), class_="normal")]
        if isinstance(piece, Points) and piece.kind == "slip":
            curves = [
                [towards((x, y), legs[end][1], 24) for end in (passage.one, passage.other)]
                for passage in piece.passages[2:]
            ]
            paper.lay(curves)
            return [element("g", line(*curve, kind="tongue"), class_="reversed") for curve in curves]
        if len(legs) == 1:
            (neighbour,) = legs
            outwards = RIGHT if self._placing.lies_to_the_left(piece.name, neighbour) else LEFT
            return [line((x, y), (x + 20 * outwards, y))]
        return []

    def _name(self, piece: Piece, view: View, paper: Paper) -> list[Markup]:
        """Writes the name of a piece and the remarks on it.

        On level plain track the name stands above and the remarks below. Elsewhere they go on from the name.
        """
        name = piece.name
        x, y = self._placing.at[name]
        is_plain = not isinstance(piece, Points | Crossing)
        if len(self._placing.legs[name]) <= 2 and name not in self._placing.on_slants:
            offset = _NameOffset(0, _ABOVE, "middle")
            first_remark, direction = (x, y + _BELOW + (0 if is_plain else 2)), DOWN
        else:
            offset = self._free_offset(name, paper)
            direction = DOWN if offset.y > 0 else UP
            first_remark = (x + offset.x, y + offset.y + LINE_HEIGHT * direction)
        remarks = self._trackside.remarks.draw(name, first_remark, offset.anchor, direction, view, paper)
        caption = self._trackside.captions.of(name)
        return [
            paper.write(x + offset.x, y + offset.y, caption, offset.anchor, "faint" if is_plain else None),
            *remarks,
        ]

    def _free_offset(self, name: str, paper: Paper) -> _NameOffset:
        choices = _BESIDE_SLANT if name in self._placing.on_slants else _AROUND_JUNCTION
        for offset in choices:
            if paper.is_free(self._area_of_name(name, offset)):
                return offset
        self.crowded.add(name)
        return choices[0]

    def _area_of_name(self, name: str, offset: _NameOffset) -> Rectangle:
        x, y = self._placing.at[name]
        area = area_of_words(x + offset.x, y + offset.y, self._trackside.name_width(name), offset.anchor)
        remarks = LINE_HEIGHT * len(self._trackside.remarks.on(name))
        return area._replace(bottom=area.bottom + remarks) if offset.y > 0 else area._replace(top=area.top - remarks)

    def _train(self, name: str, origin: str, view: View) -> Markup:
        """Draws an arrow for the head of a train that came into a piece from this neighbour."""
        (x, y), behind, *_ = self._placing.legs[name][origin]
        angle = round(degrees(atan2(y - behind[1], x - behind[0])))
        turned = f"rotate({angle} {x:.8g} {y:.8g})" if angle else None
        arrow = element("path", d=f"M{x + 9:.8g} {y:.8g}l-16 -7v14z")
        if name in self._with_wagons:
            arrow = following(view, [f"w:{name}"], "with-wagons", following(view, [f"v:{name}"], "drawn-up", arrow))
        return following(view, [f"t:{origin}>{name}"], "train", arrow, transform=turned)


def _wagon(x: float, y: float) -> list[Markup]:
    body = element("rect", x=x - 16, y=y - 6, width=32, height=11, class_="paper")
    return [body, *(circle((x + offset, y + 7), 2.5, "solid") for offset in (-9, 9))]


def _symbols_of_end(end: End, at: Point, outwards: int) -> list[Markup]:
    """Draws an arrowhead for each way that trains go at a line end, or a bracket for a buffer stop."""
    x, y = at

    def arrowhead(tip: float, direction: int) -> Markup:
        return element("path", d=f"M{tip:.8g} {y:.8g}l{-10 * direction} -6v12z", class_="solid")

    arrowheads = []
    if end.exit:
        arrowheads.append(arrowhead(x + 12 * outwards, outwards))
    if end.entry:
        arrowheads.append(arrowhead(x - (10 if end.exit else 8) * outwards, -outwards))
    inner = x - 5 * outwards
    return arrowheads or [line((inner, y - 9), (x, y - 9), (x, y + 9), (inner, y + 9), kind="buffer")]


def _beside(before: Point, at: Point, distance: float) -> Point:
    """Returns the point so far to one side of `at`, square to the line that comes there from `before`."""
    share = distance / (dist(before, at) or 1)
    return round(at[0] - (at[1] - before[1]) * share, 1), round(at[1] + (at[0] - before[0]) * share, 1)
