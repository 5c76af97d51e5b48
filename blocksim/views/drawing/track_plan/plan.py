"""The track plan as a whole."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise
from math import inf

from markupsafe import Markup

from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.station.layout import Layout
from blocksim.station.state_words import with_noun
from blocksim.station.track import RailContact
from blocksim.views.drawing.geometry import Point, Rectangle
from blocksim.views.drawing.placing.arrangement import Arrangement, TooTangled, arrange
from blocksim.views.drawing.placing.coordinates import Placing
from blocksim.views.drawing.placing.lengths import SLANT_RUN
from blocksim.views.drawing.state_keys import further_trains
from blocksim.views.drawing.svg import View, element, label, picture, tooltip, width_of
from blocksim.views.drawing.track_plan.bridges import find_bridges, parapets, visible_parts
from blocksim.views.drawing.track_plan.captions import Captions
from blocksim.views.drawing.track_plan.gear import GearSite
from blocksim.views.drawing.track_plan.paper import HEADING_SCALE, Paper, area_of_words
from blocksim.views.drawing.track_plan.pieces import PieceSymbols
from blocksim.views.drawing.track_plan.rows import in_rows
from blocksim.views.drawing.track_plan.trackside import Trackside

MOST_SHRINKING = 1.6
"""A plan that is more than so many times as wide as its page is cut into rows."""
_HIGHEST_IN_ROWS = 1000
_PITCH = 66
_ROOMY_PITCH = 92
"""The distance from level to level, and the same where much stands beside the track."""
_EDGE = 14
_TRIES_WITH_SLANTS = 4
"""So many times only the awkward slants are given a level. After that, all are."""


def plan_of(machine: Machine, badges: Mapping[str, str] | None = None) -> "DrawnPlan | None":
    """Returns the plan of a machine's station, if that has track. `badges` are further numbers of levers."""
    if not machine.layout.neighbours:
        return None
    further = dict.fromkeys(piece for _, piece in further_trains(machine))
    return DrawnPlan(machine.layout, further, machine.railway.at_sight_in, badges)


class DrawnPlan:
    """A track plan that is laid out, and can be drawn in any state.

    `further` are the sections that can hold a further train, and `at_sight` those where one can go at sight. In place
    of track that is too tangled to draw, the picture has a line that says so.
    """

    def __init__(
        self,
        layout: Layout,
        further: Collection[str] = (),
        at_sight: Collection[str] = (),
        badges: Mapping[str, str] | None = None,
    ) -> None:
        self.layout = layout
        self._refusal = ""
        try:
            self._lay_out(Trackside(layout, Captions(layout.station, True, badges or {}), further, at_sight))
            if not self._stations_are_in_a_row():
                self._lay_out(Trackside(layout, Captions(layout.station, False, badges or {}), further, at_sight))
        except TooTangled as cause:
            self._refusal = gettext("The track plan is not drawn: {cause}.", cause=cause.args[0])
            self._frame = Rectangle(-_EDGE, -2 * _EDGE, round(width_of(self._refusal)), _EDGE)

    def fits(self, width: float) -> bool:
        """Tells whether the plan is narrower than this."""
        return self._frame.width < width

    def picture(self, view: View) -> Markup:
        """Returns the plan as one picture."""
        parts = [label(0, 0, self._refusal, anchor="start")] if self._refusal else self._draw(view)[0]
        frame = self._frame
        return picture((frame.left, frame.top, frame.width, frame.height), gettext("Track plan"), "plan", *parts)

    def strips(self, width: float, view: View) -> list[Markup]:
        """Returns the plan for a page of this width: in rows if it is long and low, and otherwise as one picture."""
        if self._refusal or self.fits(MOST_SHRINKING * width) or self._frame.height > _HIGHEST_IN_ROWS:
            return [self.picture(view)]
        parts, paper = self._draw(view)
        return in_rows(parts, self._frame, width, self._tracks, paper.taken)

    # Laying out.

    def _lay_out(self, trackside: Trackside) -> None:
        """Places the track and draws it on trial. Slants that turn out awkward get a level, and it is placed again."""
        self._trackside = trackside
        self._pitch = _ROOMY_PITCH if trackside.is_crowded else _PITCH
        arrangement = arrange(self.layout, trackside.along, trackside.masts.keep_right)
        kept_level: set[int] = set()
        for attempt in range(_TRIES_WITH_SLANTS + 2):
            self._place(arrangement, kept_level)
            _, paper = self._draw({})
            awkward = self._awkward_slants(paper)
            if not awkward:
                break
            kept_level.update(awkward if attempt < _TRIES_WITH_SLANTS else self.placing.slants)
        corners = [corner for area in paper.taken for corner in area.corners]
        corners += [corner for track in self._tracks for corner in track]
        self._frame = Rectangle(*(round(edge) for edge in Rectangle.around(corners).widened(_EDGE)))

    def _place(self, arrangement: Arrangement, kept_level: set[int]) -> None:
        self.placing = Placing(arrangement, self._trackside.name_width, self._pitch, kept_level)
        self.legs = self.placing.legs
        self.bridges = find_bridges(self.legs)
        self._pieces = PieceSymbols(self._trackside, self.placing, self.bridges)
        self._tracks = [corners for own in self.legs.values() for corners in own.values()]

    def _awkward_slants(self, paper: Paper) -> set[int]:
        """Returns the slants that have no room for a name, are drawn out too flat, or are crossed by another."""
        placing = self.placing
        awkward = {placing.on_slants[name] for name in self._pieces.crowded if name in placing.on_slants}
        for strand, corners in placing.slants.items():
            if _is_too_flat(corners, paper) or self._is_crossed_between_levels(corners):
                awkward.add(strand)
        return awkward

    def _is_crossed_between_levels(self, corners: list[Point]) -> bool:
        levels = {y for _, y in corners}
        between_levels = [bridge for bridge in self.bridges if bridge.at[1] not in levels]
        return len(visible_parts(corners, between_levels)) > 1

    def _areas_of_stations(self) -> dict[str, Rectangle]:
        """Returns the area of each placed station that has a heading."""
        middles: dict[str, list[Point]] = defaultdict(list)
        for name, middle in self.placing.at.items():
            middles[self._trackside.captions.heading_of(name)].append(middle)
        return {heading: Rectangle.around(own) for heading, own in middles.items() if heading}

    def _stations_are_in_a_row(self) -> bool:
        """Tells whether no station reaches past the middle of the next. If one does, headings would mislead."""
        for one, other in pairwise(sorted(self._areas_of_stations().values())):
            if one.right >= (other.left + other.right) / 2 or other.left <= (one.left + one.right) / 2:
                return False
        return True

    # Drawing. What has a fixed place is drawn first, so that names can look for a free one.

    def _draw(self, view: View) -> tuple[list[Markup], Paper]:
        """Returns the elements of the plan, and the record of the room that they take."""
        paper = Paper(self._tracks)
        for bridge in self.bridges:
            x, y = bridge.at
            paper.take((x - 14, y - 14), (x + 14, y + 14))
        fixtures = self._draw_fixtures(view, paper)
        pieces = self._pieces.draw(view, paper)
        bridges = map(parapets, self.bridges)
        return [*pieces, *bridges, *fixtures, *self._draw_rail_contacts(), *self._draw_headings(paper)], paper

    def _draw_fixtures(self, view: View, paper: Paper) -> list[Markup]:
        masts, roads = self._trackside.masts, self._road_lengths()
        parts = []
        for fixture, at, direction in self.placing.fixtures:
            if fixture.kind == "joint":
                one, other = fixture.names
                parts += self._pieces.draw_joint(one, other)
                parts += masts.draw(masts.at((one, other)), at, direction, view, paper)
                parts += masts.draw(masts.at((other, one)), at, -direction, view, paper)
            elif fixture.kind == "distant":
                one, other = fixture.names
                facing = -direction if fixture.backwards else direction
                parts += masts.draw(masts.distants[one, other], at, facing, view, paper)
            elif fixture.kind == "gear" and (not fixture.road or at in roads):
                symbol = self._trackside.gear[fixture.names[0]][fixture.number]
                parts.append(symbol.draw(GearSite(*at, view, paper, self.placing.lies_to_the_left, roads.get(at, 0))))
        return parts

    def _road_lengths(self) -> dict[Point, float]:
        """Returns where each road begins, and how far it goes on down over its tracks that lie next to each other."""
        crossed = sorted((fixture.road, at) for fixture, at, _ in self.placing.fixtures if fixture.road)
        lengths: dict[Point, float] = {}
        start: Point = (0, 0)
        continuation = None
        for road, (x, y) in crossed:
            if (road, x, y) != continuation:
                start = (x, y)
            lengths[start] = y - start[1]
            continuation = (road, x, y + self._pitch)
        return lengths

    def _draw_rail_contacts(self) -> list[Markup]:
        rings = []
        for contact in self.layout.station.every(RailContact):
            for one, other in contact.places:
                x, y = self.legs[one][other][-1]
                rings.append(element("circle", tooltip(with_noun(contact)), cx=x, cy=y, r=3.5, class_="paper"))
        return rings

    def _draw_headings(self, paper: Paper) -> list[Markup]:
        """Writes the name of each placed station over it, and over other tracks that pass above it."""
        corners = sorted(corner for track in self._tracks for corner in track)
        headings = []
        for name, area in self._areas_of_stations().items():
            abreast = corners[bisect(corners, (area.left, -inf)) : bisect(corners, (area.right, inf))]
            x = (area.left + area.right) / 2
            y = min(y for _, y in [*abreast, *area.corners]) - 46
            while not paper.is_free(area_of_words(x, y, HEADING_SCALE * width_of(name) + 12, "middle")):
                y -= 8
            headings.append(paper.write(x, y, name, kind="heading"))
        return headings


def _is_too_flat(corners: list[Point], paper: Paper) -> bool:
    """Tells whether a slant is drawn out very far between two levels, or so far that it runs over something."""
    for start, end in pairwise(corners):
        run = end[0] - start[0]
        if run > 3 * SLANT_RUN or (run > SLANT_RUN and paper.is_run_over(start, end)):
            return True
    return False
