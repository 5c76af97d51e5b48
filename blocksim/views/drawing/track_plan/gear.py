"""The gear that stands in a row along a piece of track: bolts, locking bars, further trains, and roads."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext, pgettext
from blocksim.station.gear import FacingLock, LockingBar
from blocksim.station.layout import Layout
from blocksim.station.state_words import state_word, with_noun
from blocksim.station.track import LevelCrossing
from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.state_keys import key_of
from blocksim.views.drawing.svg import (
    View,
    circle,
    click_target,
    element,
    following,
    last_word,
    line,
    only_while,
    tooltip,
    width_of,
)
from blocksim.views.drawing.track_plan.captions import Captions
from blocksim.views.drawing.track_plan.paper import Paper

_HALF_ROAD = 9
_BOOMS = {"closed": (2 * _HALF_ROAD + 8, 0), "moving": (15, 13), "open": (0, 16)}
"""How far a barrier reaches across the road and along it, in each state."""


class GearSite(NamedTuple):
    """The place on the track where a symbol is to be drawn, with what that needs."""

    x: float
    y: float
    view: View
    paper: Paper
    lies_to_the_left: Callable[[str, str], bool]
    """Tells of a piece and a neighbour whether the neighbour lies to the left."""
    road_length: float = 0
    """How far a road goes on downwards from here, over further tracks."""

    def caption(self, below: int, text: str, kind: str = "faint") -> Markup:
        """Writes a text so far under the track."""
        return self.paper.write(self.x, self.y + below + 4, text, "middle", kind)


class GearSymbol(NamedTuple):
    """A symbol that has no place yet."""

    width: float
    draw: Callable[[GearSite], Markup]
    road: str = ""
    """The name of the level crossing, if it is one."""


def gear_of_pieces(layout: Layout, captions: Captions, further: Collection[str]) -> dict[str, list[GearSymbol]]:
    """Returns the symbols of each piece that has any. `further` are the sections that can hold a further train."""
    station = layout.station
    rows: dict[str, list[GearSymbol]] = defaultdict(list)
    for lock in station.fitted(FacingLock):
        caption = gettext("FPL {lever}", lever=last_word(lock.bolted.part))
        for name in lock.points:
            rows[name].append(GearSymbol(width_of(caption) + 2, partial(_bolt, lock, name, caption)))
    for bar in station.fitted(LockingBar):
        caption = gettext("bar {lever}", lever=last_word(bar.lever))
        for name in bar.pieces:
            rows[name].append(GearSymbol(width_of(caption) + 2, partial(_bar, bar, name, caption)))
    for name in further:
        rows[name].append(GearSymbol(64, partial(_further_train, layout, name)))
    for crossing in station.every(LevelCrossing):
        caption = captions.of(crossing.name)
        width = max(56, width_of(caption) + 8)
        for name in crossing.on:
            rows[name].append(GearSymbol(width, partial(_road, crossing, caption), crossing.name))
    return dict(rows)


def _bolt(lock: FacingLock, points: str, caption: str, site: GearSite) -> Markup:
    """Draws a plunger in its guide, which is shot through the track or drawn back from it."""
    x, y = site.x, site.y
    guide = element("rect", x=x - 5, y=y + 8, width=10, height=8, class_="paper")
    shot = line((x, y - 8), (x, y + 14), kind="plunger")
    drawn_back = line((x, y + 8), (x, y + 22), kind="plunger")
    lever, state = lock.bolted.part, state_word(lock.bolted.state)
    tip = tooltip(
        gettext(
            "facing point lock on {points}, bolted while {lever} is {state}", points=points, lever=lever, state=state
        )
    )
    target = click_target((x - 16, y - 8), (x + 16, y + 36))
    parts = guide, only_while("on", shot), only_while("off", drawn_back), site.caption(30, caption)
    return following(site.view, [key_of(lock.bolted)], "gear bolt", tip, target, *parts, data_work=lever)


def _bar(bar: LockingBar, piece: str, caption: str, site: GearSite) -> Markup:
    drawn = element("rect", x=site.x - 16, y=site.y + 6.5, width=32, height=5)
    tip = tooltip(gettext("locking bar of {lever} on {piece}", lever=bar.lever, piece=piece))
    target = click_target((site.x - 18, site.y), (site.x + 18, site.y + 26))
    parts = tip, target, drawn, site.caption(20, caption)
    return following(site.view, [f"o:{piece}"], "gear bar", *parts, data_work=bar.lever)


def _further_train(layout: Layout, piece: str, site: GearSite) -> Markup:
    """Draws an arrow for each side that a further train can have come from."""
    keys = {origin: f"f:{origin}>{piece}" for origin in layout.neighbours[piece]}
    arrows = Markup()
    for origin, key in keys.items():
        direction = RIGHT if site.lies_to_the_left(piece, origin) else LEFT
        arrow = element("path", d=f"M{site.x + 8 * direction:.8g} {site.y:.8g}l{-16 * direction} -7v14z")
        arrows += following(site.view, [key], "train", arrow)
    caption = site.caption(16, pgettext("on the plan", "further"), "remark")
    return arrows + following(site.view, keys.values(), "gear further", only_while("on", caption))


def _road(crossing: LevelCrossing, caption: str, site: GearSite) -> Markup:
    """Draws a road with a barrier on each side of the tracks."""
    x, top, bottom = site.x, site.y, site.y + site.road_length
    site.paper.take((x - 20, top - 26), (x + 20, bottom + 26))
    parts = [tooltip(with_noun(crossing)), click_target((x - 20, top - 26), (x + 20, bottom + 26))]
    parts += [line((x + edge, top - 26), (x + edge, bottom + 26), kind="faint") for edge in (-_HALF_ROAD, _HALF_ROAD)]
    # The upper boom reaches up and to the left from its hinge, and the lower one down and to the right.
    hinges = {-1: (x + (_HALF_ROAD + 4), top - 11), 1: (x - (_HALF_ROAD + 4), bottom + 11)}
    parts += [circle(hinge, 2.5, "solid") for hinge in hinges.values()]
    for state, (across, along) in _BOOMS.items():
        booms = [
            line(hinge, (hinge[0] + across * sign, hinge[1] + along * sign), kind="boom")
            for sign, hinge in hinges.items()
        ]
        parts.append(only_while(state, *booms, site.paper.write(x, bottom + 39, state_word(state), "middle", "faint")))
    parts.append(site.paper.write(x, top - 31, caption))
    return following(site.view, [f"p:{crossing.name}"], "gear road", *parts, data_part=crossing.name)
