"""Sections, points, crossings and line ends as they are drawn, each with its name."""

from collections import defaultdict
from math import atan2, degrees, dist

from markupsafe import Markup

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points
from blocksim.views.drawing.bridges import Bridge, broken
from blocksim.views.drawing.free_space import LINE, Box, Paper, box_of_words
from blocksim.views.drawing.gear import Marks
from blocksim.views.drawing.placing import Placing
from blocksim.views.drawing.svg import Point, View, element, following, hit, line, towards
from blocksim.views.drawing.trackside import END, Stops

BLADE = 15
_ABOVE, _BELOW = -9, 19
_AROUND_JUNCTION = [
    (0, _ABOVE, "middle"),
    (0, _BELOW, "middle"),
    *(
        (far * side, y, "start" if side > 0 else "end")
        for far in (2, 8, 24)
        for y in (_ABOVE, _BELOW)
        for side in (1, -1)
    ),
    (14, 4, "start"),
    (-14, 4, "end"),
    *((32 * side, y, "start" if side > 0 else "end") for y in (_ABOVE, _BELOW) for side in (1, -1)),
]
_BESIDE_SLANT = [
    (far * side, y, "start" if side > 0 else "end") for far, y in ((12, 4), (6, -3), (6, 11)) for side in (1, -1)
]


class Pieces:
    """`crowded` lists those that have found no free place for their names."""

    def __init__(self, layout: Layout, placing: Placing, stops: Stops, marks: Marks, bridges: list[Bridge]) -> None:
        self._named, self._placing, self._stops, self._marks = layout.station.named, placing, stops, marks
        self._under: dict[Boundary, list[Bridge]] = defaultdict(list)
        for bridge in bridges:
            self._under[bridge.under].append(bridge)
        self.crowded: set[str] = set()

    def from_left(self, name: str, other: str) -> bool:
        start, first, *_ = self._placing.ways[name][other]
        return first[0] < start[0]

    def drawn(self, view: View, paper: Paper) -> list[Markup]:
        """Names that have a choice of places come last."""
        placing = self._placing
        names = sorted(placing.at, key=lambda name: (name in placing.on_slants, len(placing.ways[name]) > 2))
        return [
            self._end(part, view, paper)
            if isinstance(part := self._named[name], End)
            else self._piece(name, view, paper)
            for name in names
        ]

    def _leg(self, name: str, other: str, position: str, view: View) -> Markup:
        """The blade of points is a line of its own, which is thin while they lie the other way."""
        way = self._placing.ways[name][other]
        parts = broken(way, self._under.get((name, other), []))
        rails = [line(*part) for part in parts]
        band = Markup().join(line(*part, kind="band") for part in parts)
        if position:
            heel = towards(way[0], parts[0][1], BLADE)
            rails[0] = line(way[0], heel, kind="tongue") + line(heel, *parts[0][1:])
        return following(view, [f"r:{name}>{other}"], f"leg {position}".strip(), band, *rails)

    def _end(self, end: End, view: View, paper: Paper) -> Markup:
        (x, y), (neighbour,) = self._placing.at[end.name], self._placing.ways[end.name]
        out = 1 if self.from_left(end.name, neighbour) else -1
        marks = [line((x - 5 * out, y - 9), (x, y - 9), (x, y + 9), (x - 5 * out, y + 9), kind="buffer")]
        if end.entry or end.exit:
            heads = [(x + 12 * out, out)] * end.exit + [(x - out * (10 if end.exit else 8), -out)] * end.entry
            marks = [element("path", d=f"M{tip:.8g} {y:.8g}l{-10 * d} -6v12z", class_="solid") for tip, d in heads]
        paper.take((x - 12, y - 9), (x + 12, y + 9))
        text = paper.text(x + END * out, y + 4, self._stops.caption(end.name), "start" if out > 0 else "end", "faint")
        track = element("g", self._leg(end.name, neighbour, "", view), class_="piece")
        return element("g", hit((x - 14, y - 14), (x + 14, y + 14)), track, *marks, text, data_part=end.name)

    def _piece(self, name: str, view: View, paper: Paper) -> Markup:
        piece, (x, y), ways = self._named[name], self._placing.at[name], self._placing.ways[name]
        assert isinstance(piece, Piece)
        forks = isinstance(piece, Points) and piece.kind == "points"
        lies = {way.other: way.position for way in piece.passages} if forks and isinstance(piece, Points) else {}
        legs = (self._leg(name, other, lies.get(other, ""), view) for other in ways)
        drawn = following(view, [f"o:{name}"], "piece", *legs, *self._fittings(piece, paper))
        if isinstance(piece, Points):
            drawn = following(view, [f"p:{name}"], "lie", drawn)
        target = (
            hit((x - 14, y - 14), (x + 14, y + 14))
            if isinstance(piece, Points)
            else hit((x - 14, y - 8), (x + 14, y + 8))
        )
        tip = element("title", f"{piece.noun} {name}" + f" in {piece.within}" * bool(piece.within))
        trains = (self._train(name, origin, view) for origin in ways)
        return element("g", tip, target, drawn, *self._name(piece, view, paper), *trains, data_part=name)

    def _fittings(self, piece: Piece, paper: Paper) -> list[Markup]:
        (x, y), ways = self._placing.at[piece.name], self._placing.ways[piece.name]
        if isinstance(piece, Points) and piece.kind == "derailer":
            return [element("g", line((x - 7, y), (x + 7, y + 8), kind="tongue"), class_="normal")]
        if isinstance(piece, Points) and piece.kind == "slip":
            curves = [[towards((x, y), ways[end][1], 24) for end in way[:2]] for way in piece.passages[2:]]
            paper.lay(curves)
            return [element("g", line(*curve, kind="tongue"), class_="reversed") for curve in curves]
        if len(ways) == 1:
            return [line((x, y), (x + (20 if self.from_left(piece.name, *ways) else -20), y))]
        return []

    def _name(self, piece: Piece, view: View, paper: Paper) -> list[Markup]:
        """Words stand under plain track, and go on from the name of a junction."""
        name, (x, y) = piece.name, self._placing.at[piece.name]
        kind = None if isinstance(piece, Points | Crossing) else "faint"
        if len(self._placing.ways[name]) <= 2 and name not in self._placing.on_slants:
            words = self._marks.words(name, (x, y + _BELOW + 2 * (not kind)), "middle", 1, view, paper)
            return [paper.text(x, y + _ABOVE, self._stops.caption(name), "middle", kind), *words]
        choices = _BESIDE_SLANT if name in self._placing.on_slants else _AROUND_JUNCTION
        free = next((choice for choice in choices if paper.is_free(self._box(name, *choice))), None)
        if not free:
            self.crowded.add(name)
        across, down, anchor = free or choices[0]
        away = 1 if down > 0 else -1
        words = self._marks.words(name, (x + across, y + down + LINE * away), anchor, away, view, paper)
        return [paper.text(x + across, y + down, self._stops.caption(name), anchor, kind), *words]

    def _box(self, name: str, across: float, down: float, anchor: str) -> Box:
        (x, y), more = self._placing.at[name], LINE * len(self._marks.said(name))
        box = box_of_words(x + across, y + down, self._stops.name_width(name), anchor)
        return box._replace(bottom=box.bottom + more) if down > 0 else box._replace(top=box.top - more)

    def _train(self, name: str, origin: str, view: View) -> Markup:
        """An arrow for a train's head, which came into the piece from this neighbour."""
        (x, y), behind, *_ = self._placing.ways[name][origin]
        angle = round(degrees(atan2(y - behind[1], x - behind[0])))
        turned = f"rotate({angle} {x:.8g} {y:.8g})" if angle else None
        arrow = element("path", d=f"M{x + 9:.8g} {y:.8g}l-16 -7v14z", transform=turned)
        return following(view, [f"t:{origin}>{name}"], "train", arrow)

    def joint(self, one: str, other: str) -> list[Markup]:
        """A stroke across the track, between two sections."""
        first, second = self._named[one], self._named[other]
        if not (isinstance(first, Piece) and isinstance(second, Piece) and first.section != second.section):
            return []
        *_, before, (x, y) = self._placing.ways[one][other]
        return [line(*(_across(before, (x, y), far) for far in (-5, 5)))]


def _across(before: Point, at: Point, far: float) -> Point:
    share = far / (dist(before, at) or 1)
    return round(at[0] - (at[1] - before[1]) * share, 1), round(at[1] + (at[0] - before[0]) * share, 1)
