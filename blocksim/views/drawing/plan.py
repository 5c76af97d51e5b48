"""The track plan."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from math import inf

from markupsafe import Markup

from blocksim.station.layout import Layout
from blocksim.station.track import RailContact
from blocksim.views.drawing.bridges import bridges_of, broken, parapets
from blocksim.views.drawing.captions import Captions
from blocksim.views.drawing.free_space import Box, Paper, box_around, box_of_words
from blocksim.views.drawing.gear import Marks, Spot
from blocksim.views.drawing.lengths import SLANT
from blocksim.views.drawing.pieces import Pieces
from blocksim.views.drawing.placing import Placing, TooTangled, arranged
from blocksim.views.drawing.rows import rows
from blocksim.views.drawing.signals import Masts
from blocksim.views.drawing.svg import Point, View, element, label, picture, width_of
from blocksim.views.drawing.trackside import Stops

LEVEL = 66
ROOMY = 92
"""From level to level, where there is gear beside the track."""
_EDGE = 14
_SHELVINGS = 4


class Plan:
    """`further` are the sections that can hold a further train, and `at_sight` those where one can go at sight.

    In place of track that is too tangled to draw, the picture has a line that says so.
    """

    def __init__(self, layout: Layout, further: Collection[str] = (), at_sight: Collection[str] = ()) -> None:
        self.layout, self.station = layout, layout.station
        self._refusal = ""
        try:
            for headed in (True, False):
                self._captions = captions = Captions(self.station, headed)
                self._masts, self._marks = Masts(layout, captions), Marks(layout, captions, further, at_sight)
                self._lay_out(Stops(layout, captions, self._masts, self._marks))
                if self._stations_are_in_a_row():
                    break
        except TooTangled as cause:
            self._refusal = f"The track plan is not drawn: {cause}."
            self._box = Box(-_EDGE, -2 * _EDGE, round(width_of(self._refusal)), _EDGE)

    def _lay_out(self, stops: Stops) -> None:
        layout = self.layout
        wordy = any(len(self._marks.said(name)) + (len(legs) > 2) > 1 for name, legs in layout.neighbours.items())
        self._pitch = pitch = ROOMY if self._marks.rows or wordy else LEVEL
        network, stack = arranged(layout, stops, self._masts.keep_right)
        shelved: set[int] = set()
        for attempt in range(_SHELVINGS + 2):
            self.placing = Placing(network, stack, stops, pitch, shelved)
            self.at, self.ways = self.placing.at, self.placing.ways
            self.bridges = bridges_of(self.ways)
            self._pieces = Pieces(layout, self.placing, stops, self._marks, self.bridges)
            self._tracks = [way for ways in self.ways.values() for way in ways.values()]
            _, paper = self._draw({})
            if not (awkward := self._awkward_slants(paper)):
                break
            shelved.update(awkward if attempt < _SHELVINGS else self.placing.slants)
        self._taken = paper.taken
        corners = [corner for box in self._taken for corner in box.corners]
        box = box_around(corners + [corner for track in self._tracks for corner in track])
        self._box = Box(*(round(edge + _EDGE * side) for edge, side in zip(box, (-1, -1, 1, 1), strict=True)))

    def _stations(self) -> dict[str, Box]:
        spots: dict[str, list[Point]] = defaultdict(list)
        for name, spot in self.at.items():
            spots[self._captions.station_of(name)].append(spot)
        return {station: box_around(own) for station, own in spots.items() if station}

    def _stations_are_in_a_row(self) -> bool:
        """Otherwise a heading would not tell which parts it stands for."""
        boxes = sorted(self._stations().values())
        return all(a.right < (b.left + b.right) / 2 and (a.left + a.right) / 2 < b.left for a, b in pairwise(boxes))

    def _awkward_slants(self, paper: Paper) -> set[int]:
        """Those that need a level after all: with no room for a name, drawn out too flat, or crossed."""
        placing = self.placing
        found = {placing.on_slants[name] for name in self._pieces.crowded if name in placing.on_slants}
        for strand, corners in placing.slants.items():
            flat = [(one, other) for one, other in pairwise(corners) if other[0] - one[0] > SLANT]
            if any(other[0] - one[0] > 3 * SLANT or paper.is_run_over(one, other) for one, other in flat):
                found.add(strand)
            if any(
                bridge.at[1] not in {y for _, y in corners} and broken(corners, [bridge])[1:] for bridge in self.bridges
            ):
                found.add(strand)
        return found

    def drawn(self, view: View) -> tuple[list[Markup], tuple[float, float, float, float]]:
        """The elements, and the box around them."""
        left, top, right, bottom = self._box
        parts = [label(0, 0, self._refusal, anchor="start")] if self._refusal else self._draw(view)[0]
        return parts, (left, top, right - left, bottom - top)

    def fits(self, width: float) -> bool:
        """Whether it can be scaled down to a page of this width, and still be read."""
        return self._box.right - self._box.left < width

    def picture(self, view: View) -> Markup:
        parts, box = self.drawn(view)
        return picture(box, "Track plan", "plan", *parts)

    def strips(self, width: float, view: View) -> list[Markup]:
        """A long plan in rows."""
        if self._refusal or self.fits(1.6 * width) or self._box.bottom - self._box.top > 1000:
            return [self.picture(view)]
        return rows(self._draw(view)[0], self._box, width, self._tracks, self._taken)

    def _draw(self, view: View) -> tuple[list[Markup], Paper]:
        paper = Paper(self._tracks)
        for x, y in (bridge.at for bridge in self.bridges):
            paper.take((x - 14, y - 14), (x + 14, y + 14))
        beside = self._beside_the_track(view, paper)
        parts = [*self._pieces.drawn(view, paper), *map(parapets, self.bridges), *beside]
        for contact in self.station.every(RailContact):
            for x, y in (self.ways[one][other][-1] for one, other in contact.places):
                tip = element("title", f"rail contact {contact.name}")
                parts.append(element("circle", tip, cx=x, cy=y, r=3.5, class_="paper"))
        return parts + self._headings(paper), paper

    def _beside_the_track(self, view: View, paper: Paper) -> list[Markup]:
        masts, parts, roads = self._masts, [], self._roads()
        for stop, spot, way in self.placing.stops:
            if stop.kind == "joint":
                one, other = stop.key
                parts += self._pieces.joint(one, other)
                parts += masts.row(masts.at((one, other)), spot, way, view, paper)
                parts += masts.row(masts.at((other, one)), spot, -way, view, paper)
            elif stop.kind == "distant":
                one, other = stop.key
                parts += masts.row(masts.distants[one, other], spot, way * stop.heading, view, paper)
            elif stop.kind == "mark":
                mark = self._marks.rows[stop.key[0]][int(stop.key[1])]
                if not mark.road or spot in roads:
                    parts.append(mark.draw(Spot(*spot, view, paper, self._pieces.from_left, roads.get(spot, 0))))
        return parts

    def _roads(self) -> dict[Point, float]:
        """Where each road begins, and how far down it goes on: over those of its tracks that lie next to each other."""
        crossed = sorted((stop.tie, *spot) for stop, spot, _ in self.placing.stops if stop.tie)
        roads: list[tuple[str, float, float, float]] = []
        for name, x, y in crossed:
            if roads and roads[-1][:2] == (name, x) and roads[-1][3] == y - self._pitch:
                roads[-1] = *roads[-1][:3], y
            else:
                roads.append((name, x, y, y))
        return {(x, top): bottom - top for _, x, top, bottom in roads}

    def _headings(self, paper: Paper) -> list[Markup]:
        """The name of each placed station stands over it, and over other tracks that pass above it."""
        found, corners = [], sorted(corner for track in self._tracks for corner in track)
        for name, box in self._stations().items():
            beside = corners[bisect(corners, (box.left, -inf)) : bisect(corners, (box.right, inf))]
            x, y = (box.left + box.right) / 2, min(y for _, y in [*beside, *box.corners]) - 46
            while not paper.is_free(box_of_words(x, y, 1.25 * width_of(name) + 12, "middle")):
                y -= 8
            found.append(paper.text(x, y, name, kind="heading"))
        return found
