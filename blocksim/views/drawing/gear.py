"""What a piece of track carries besides its name: a road, bolts, locking bars, and vehicles left standing.

They stand in a row along the piece. Of a mark's children, one of the class `is-X` shows only in the state X.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from blocksim.station.gear import FacingLock, LockingBar, Slow, Wagons
from blocksim.station.layout import Layout
from blocksim.station.track import LevelCrossing, Points, Section
from blocksim.views.drawing.captions import Captions
from blocksim.views.drawing.free_space import LINE, Paper
from blocksim.views.drawing.svg import Point, View, element, following, line, width_of
from blocksim.views.drawing.view import key_of

ROAD = 9
"""Half the width of a road."""


class Spot(NamedTuple):
    """A place on the track. `from_left` tells whether a neighbour of a piece lies to the left of it.

    A road goes on from here for `down` more, over further tracks.
    """

    x: float
    y: float
    view: View
    paper: Paper
    from_left: Callable[[str, str], bool]
    down: float = 0


class Mark(NamedTuple):
    width: float
    draw: Callable[[Spot], Markup]
    road: str = ""


def _only(state: str, *children: Markup) -> Markup:
    return element("g", *children, class_=f"is-{state}")


def _number(lever: str) -> str:
    return lever.rpartition(".")[2]


class Marks:
    """`further` are the sections that can hold a further train, and `at_sight` those where one can go at sight."""

    def __init__(
        self, layout: Layout, caption_of: Captions, further: Collection[str], at_sight: Collection[str]
    ) -> None:
        self.layout, self._caption_of, self.at_sight = layout, caption_of, at_sight
        station = layout.station
        self.slow = {name for stated in station.fitted(Slow) for name in stated.parts}
        rows: dict[str, list[Mark]] = defaultdict(list)
        for lock in station.fitted(FacingLock):
            for name in lock.points:
                caption = f"FPL {_number(lock.bolted.part)}"
                rows[name].append(Mark(width_of(caption) + 2, partial(self._bolt, lock, name, caption)))
        for bar in station.fitted(LockingBar):
            for name in bar.pieces:
                caption = f"bar {_number(bar.lever)}"
                rows[name].append(Mark(width_of(caption) + 2, partial(self._bar, bar, name, caption)))
        for name in further:
            rows[name].append(Mark(64, partial(self._further, name)))
        for name in dict.fromkeys(name for stated in station.fitted(Wagons) for name in stated.sections):
            rows[name].append(Mark(50, partial(self._wagons, name)))
        for crossing in station.every(LevelCrossing):
            for name in crossing.on:
                width = max(56, width_of(self._caption_of(crossing.name)) + 8)
                rows[name].append(Mark(width, partial(self._road, crossing), crossing.name))
        self.rows = dict(rows)
        held = (section for section in reversed(station.every(Section)) if section.within)
        by_size = sorted(held, key=lambda section: -self._junctions_beside(section.name))
        self._holders = {name: holder for holder, name in {s.within: s.name for s in by_size}.items()}

    def _junctions_beside(self, name: str) -> int:
        return sum(len(self.layout.neighbours[other]) > 2 for other in self.layout.neighbours.get(name, ()))

    def said(self, piece: str) -> list[tuple[str, str, str]]:
        """The words at a piece, each with the kind of key and the state in which alone it shows, if any."""
        part = self.layout.station.named[piece]
        said = [(f"in {self._caption_of(self._holders[piece])}", "", "")] if piece in self._holders else []
        said += [("trap", "", "")] * (isinstance(part, Points) and part.trap)
        said += [("moving", "p", "moving")] * (piece in self.slow)
        return said + [("at sight", "v", "on")] * (getattr(part, "section", "") in self.at_sight)

    def words(self, piece: str, at: Point, anchor: str, away: int, view: View, paper: Paper) -> list[Markup]:
        """What is said of a piece, in lines that go `away` from this place."""
        found = []
        for number, (word, key, state) in enumerate(self.said(piece)):
            text = paper.text(at[0], at[1] + LINE * away * number, word, anchor, "remark" if key else "faint")
            found.append(following(view, [f"{key}:{piece}"], "gear", _only(state, text)) if key else text)
        return found

    def _caption(self, spot: Spot, distance: int, text: str, kind: str = "faint") -> Markup:
        return spot.paper.text(spot.x, spot.y + distance + 4, text, "middle", kind)

    def _bolt(self, lock: FacingLock, points: str, caption: str, spot: Spot) -> Markup:
        """A plunger in its guide: shot through the track, or drawn back from it."""
        x, y, view, *_ = spot
        guide = element("rect", x=x - 5, y=y + 8, width=10, height=8, class_="paper")
        shot, back = (line((x, y + a), (x, y + b), kind="plunger") for a, b in ((-8, 14), (8, 22)))
        tip = element("title", f"facing point lock on {points}, bolted while {lock.bolted.part} is {lock.bolted.state}")
        parts = guide, _only("on", shot), _only("off", back), self._caption(spot, 30, caption)
        return following(view, [key_of(lock.bolted)], "gear bolt", tip, *parts)

    def _bar(self, bar: LockingBar, piece: str, caption: str, spot: Spot) -> Markup:
        x, y, view, *_ = spot
        drawn = element("rect", x=x - 16, y=y + 6.5, width=32, height=5)
        tip = element("title", f"locking bar of {bar.lever} on {piece}")
        return following(view, [f"o:{piece}"], "gear bar", tip, drawn, self._caption(spot, 20, caption))

    def _wagons(self, piece: str, spot: Spot) -> Markup:
        x, y, view, *_ = spot
        body = element("rect", x=x - 14, y=y - 20, width=28, height=11, class_="paper")
        wheels = (element("circle", cx=x + dx, cy=y - 7, r=3, class_="solid") for dx in (-8, 8))
        caption = self._caption(spot, 16, "wagons", "remark")
        return following(view, [f"w:{piece}"], "gear wagons", _only("on", body, *wheels, caption))

    def _further(self, piece: str, spot: Spot) -> Markup:
        x, y, view, *_ = spot
        keys = {origin: f"f:{origin}>{piece}" for origin in self.layout.neighbours[piece]}
        drawn = Markup()
        for origin, key in keys.items():
            d = 1 if spot.from_left(piece, origin) else -1
            drawn += following(view, [key], "train", element("path", d=f"M{x + 8 * d:.8g} {y:.8g}l{-16 * d} -7v14z"))
        caption = self._caption(spot, 16, "further", "remark")
        return drawn + following(view, keys.values(), "gear further", _only("on", caption))

    def _road(self, crossing: LevelCrossing, spot: Spot) -> Markup:
        """A barrier on each side: across the road, along it, or on its way."""
        x, y, view, *_ = spot
        last = y + spot.down
        spot.paper.take((x - 20, y - 26), (x + 20, last + 26))
        parts = [element("title", f"level crossing {crossing.name}")]
        parts += [line((x + dx, y - 26), (x + dx, last + 26), kind="faint") for dx in (-ROAD, ROAD)]
        hinges = [(x - (ROAD + 4) * s, track + 11 * s, s) for s, track in ((-1, y), (1, last))]
        parts += [element("circle", cx=hx, cy=hy, r=2.5, class_="solid") for hx, hy, _ in hinges]
        for state, (across, along) in {"closed": (2 * ROAD + 8, 0), "moving": (15, 13), "open": (0, 16)}.items():
            booms = (line((hx, hy), (hx + across * s, hy + along * s), kind="boom") for hx, hy, s in hinges)
            parts.append(_only(state, *booms, spot.paper.text(x, last + 39, state, "middle", "faint")))
        name = spot.paper.text(x, y - 31, self._caption_of(crossing.name))
        return following(view, [f"p:{crossing.name}"], "gear road", *parts, name)
