"""Signals on the track plan. Each lies on the side that the station says, its foot towards the train."""

from collections import defaultdict
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext, pgettext
from blocksim.station.design import Station
from blocksim.station.gear import AtSight, Replacement
from blocksim.station.layout import Layout
from blocksim.station.state_words import with_noun
from blocksim.station.track import SIDES, Boundary, Signal
from blocksim.views.drawing.condition_words import alternatives, in_words
from blocksim.views.drawing.geometry import Point
from blocksim.views.drawing.lamps import lamps_of_signals
from blocksim.views.drawing.state_keys import key_of
from blocksim.views.drawing.svg import (
    View,
    anchor_towards,
    circle,
    click_target,
    element,
    following,
    label,
    line,
    tooltip,
    width_of,
)
from blocksim.views.drawing.track_plan.captions import Captions
from blocksim.views.drawing.track_plan.paper import Paper

# The lengths of the parts of a signal, along its track.
_MAST = 28
_BOARD = 40
_SMALL_ARM = 14
_SMALL_LIGHTS = 18
_SLOT = 11

_OFF_THE_TRACK = 17
_EVERY_SIGNAL = ""
"""Stands for the name of a signal where a `draw signals` line names none."""


class _OnMast(NamedTuple):
    """A point on a mast, from which others are measured as the driver sees them: ahead, and outwards from the track."""

    x: float
    y: float
    direction: int
    """Whether trains run to the left or to the right."""
    side: int
    """Whether the mast lies up or down from its track."""

    def at(self, ahead: float, outwards: float = 0) -> Point:
        return self.x + ahead * self.direction, self.y + outwards * self.side

    def moved(self, ahead: float) -> "_OnMast":
        return _OnMast(*self.at(ahead), self.direction, self.side)


class Masts:
    """The signals of a station: where they stand, the room that they take, and their symbols."""

    def __init__(self, layout: Layout, captions: Captions) -> None:
        station = layout.station
        self._layout = layout
        self._captions = captions
        self._calling_on = {name for stated in station.fitted(AtSight) for name in stated.signals}
        self._with_lamps = lamps_of_signals(station).keys()
        self._sides: dict[str, str] = {}
        self._styles: dict[str, str] = {}
        for look in station.looks:
            chosen = self._sides if look.word in SIDES else self._styles
            chosen.update(dict.fromkeys(look.signals or [_EVERY_SIGNAL], look.word))
        self.distants: dict[Boundary, list[Signal]] = defaultdict(list)
        """The distant signals, by the place of the first signal that each announces."""
        for signal in station.every(Signal):
            if signal.announces:
                mains = (station.part(name, Signal) for name in (signal.announces, *signal.further))
                if places := [place for main in mains for place in main.places]:
                    self.distants[places[0]].append(signal)

    @property
    def keep_right(self) -> bool:
        """Whether a double line is worked on the right, as it is if at least half of the signals stand there."""
        on_the_right = [self._is_on_the_right(signal) for signal in self._layout.signal_at.values()]
        if not on_the_right:
            return self._sides.get(_EVERY_SIGNAL) != "left"
        return 2 * on_the_right.count(True) >= len(on_the_right)

    def at(self, place: Boundary) -> list[Signal]:
        """Returns the signals at a boundary, the main one first."""
        return [signal for signal in (self._layout.signal_at.get(place), self._layout.shunt_at.get(place)) if signal]

    def room_of(self, signals: list[Signal]) -> float:
        """Returns what a row of signals takes along the track, with their names."""
        return sum(self._length(signal) + 10 + width_of(self._captions.of(signal.name)) for signal in signals)

    def draw(self, signals: list[Signal], first: Point, direction: int, view: View, paper: Paper) -> list[Markup]:
        """Draws signals one behind the other, the first with its head at this point of the track."""
        drawn = []
        x, y = first
        for signal in signals:
            side = direction if self._is_on_the_right(signal) else -direction
            head = _OnMast(x - 3 * direction, y + _OFF_THE_TRACK * side, direction, side)
            drawn.append(self._signal(signal, head, view, paper))
            x -= self.room_of([signal]) * direction
        return drawn

    def _is_on_the_right(self, signal: Signal) -> bool:
        return self._sides.get(signal.name, self._sides.get(_EVERY_SIGNAL)) != "left"

    def _is_light(self, signal: Signal) -> bool:
        return self._styles.get(signal.name, self._styles.get(_EVERY_SIGNAL)) == "lights"

    def _length(self, signal: Signal) -> int:
        if signal.shunt:
            return _BOARD if signal.fixed else _MAST
        length = _MAST + _SLOT * len(signal.slots)
        if signal.name in self._calling_on:
            length += _SMALL_LIGHTS if self._is_light(signal) else _SMALL_ARM
        return length

    def _signal(self, signal: Signal, head: _OnMast, view: View, paper: Paper) -> Markup:
        paper.take(head.at(8 - self.room_of([signal]), -9), head.at(3, 14))
        foot = head.moved(3 - self._length(signal))
        when = replaced_when(self._layout.station, signal)
        parts = [
            tooltip(
                gettext("{signal}, put to stop while {condition}", signal=_description(signal), condition=when)
                if when
                else _description(signal)
            ),
            click_target(foot.at(-2, -11), head.at(5, 17)),
            line(foot.at(0, -5), foot.at(0, 5)),
            line(foot.at(0), head.at(-4)),
            self._head(signal, head, view),
        ]
        if signal.name in self._calling_on and not signal.shunt:
            parts.append(self._calling_on_aspect(signal, head, view))
        parts += _slots(signal, foot, view)
        x, y = foot.at(-5)
        parts.append(label(x, y + 4, self._captions.of(signal.name), anchor=anchor_towards(-head.direction)))
        return element("g", *parts, data_part=signal.name)

    def _head(self, signal: Signal, head: _OnMast, view: View) -> Markup:
        keys = [f"s:{signal.name}"]
        if signal.fixed and not signal.announces:
            return _limit_of_shunt(head) if signal.shunt else _stop_board(head)
        if signal.shunt:
            middle = head.moved(-7)
            return following(
                view, keys, "signal disc", _two_lamps(middle, 7) if self._is_light(signal) else _disc(middle)
            )
        kind = "signal distant" if signal.announces else "signal"
        if self._is_light(signal):
            lamp = following(view, [f"p:{signal.name}"], "aspect", _lamp(signal, head.moved(-7)))
            if signal.name in self._with_lamps:
                lamp = following(view, [f"d:{signal.name}"], "dark", lamp)
            return following(view, keys, f"{kind} light", lamp)
        pivot = head.moved(-4)
        return following(view, keys, kind, _fishtail(pivot) if signal.announces else _arm(pivot, 13))

    def _calling_on_aspect(self, signal: Signal, head: _OnMast, view: View) -> Markup:
        small = _two_lamps(head.moved(-23), 5) if self._is_light(signal) else _arm(head.moved(-4 - _SMALL_ARM), 9)
        tip = tooltip(gettext("calling-on aspect of signal {signal}", signal=signal.name))
        return following(view, [f"a:{signal.name}"], "signal calling-on", tip, small)


def replaced_when(station: Station, signal: Signal) -> str:
    """Returns in words the conditions that put a signal to stop, or nothing if no `replace` line names it."""
    return alternatives(in_words(station, own.when) for own in station.fitted(Replacement) if own.signal == signal.name)


def _description(signal: Signal) -> str:
    if signal.announces:
        mains = ", ".join((signal.announces, *signal.further))
        words = gettext("distant signal {signal} for {mains}", signal=signal.name, mains=mains)
        return gettext("{signal}, fixed at caution", signal=words) if signal.fixed else words
    if signal.shunt and signal.fixed:
        return gettext("limit of shunt {signal}", signal=signal.name)
    if signal.shunt:
        return gettext("shunt signal {signal}", signal=signal.name)
    return gettext("{signal}, fixed at stop", signal=with_noun(signal)) if signal.fixed else with_noun(signal)


def _slots(signal: Signal, foot: _OnMast, view: View) -> list[Markup]:
    """Draws a square on the mast for each slot, from left to right as the file names them."""
    drawn = []
    for number, slot in enumerate(signal.slots[:: foot.direction]):
        x, y = foot.at(7 + _SLOT * number)
        square = element("rect", x=x - 4, y=y - 4, width=8, height=8)
        drawn.append(
            following(view, [key_of(slot)], "gear slot", tooltip(gettext("slot of {lever}", lever=slot.part)), square)
        )
    return drawn


def _on_or_off(on: Markup, off: Markup) -> Markup:
    """Returns both positions of an arm, of which the style sheet shows one."""
    return element("g", on, class_="arm on") + element("g", off, class_="arm off")


def _arm(pivot: _OnMast, length: int) -> Markup:
    inclined = round(length * 0.72)
    return _on_or_off(line(pivot.at(0), pivot.at(0, length)), line(pivot.at(0), pivot.at(inclined, inclined)))


def _fishtail(pivot: _OnMast) -> Markup:
    outline = [(-3, 0), (-3, 14), (0, 10), (3, 14), (3, 0), (-3, 0)]
    turned_by_45_degrees = [(round((x + y) * 0.71, 1), round((y - x) * 0.71, 1)) for x, y in outline]
    on, off = (line(*(pivot.at(*corner) for corner in corners)) for corners in (outline, turned_by_45_degrees))
    return _on_or_off(on, off)


def _lamp(signal: Signal, middle: _OnMast) -> Markup:
    """Draws a lamp with a bar in it that lies as an arm would, for those who cannot tell the colours."""
    if signal.announces:
        lens = line(*(middle.at(*corner) for corner in ((9, 0), (0, 9), (-9, 0), (0, -9), (9, 0))), kind="lens")
    else:
        lens = circle(middle.at(0), 7.5, "lens")
    on = line(middle.at(0, -4), middle.at(0, 4), kind="on")
    off = line(middle.at(-3, -3), middle.at(3, 3), kind="off")
    return lens + on + off


def _disc(middle: _OnMast) -> Markup:
    """Draws a disc whose band turns as an arm does."""
    band = _on_or_off(line(middle.at(0, -7), middle.at(0, 7)), line(middle.at(-5, -5), middle.at(5, 5)))
    return circle(middle.at(0), 7.5, "paper") + band


def _two_lamps(middle: _OnMast, half: int) -> Markup:
    """Draws a position light, whose lamps are square to the mast for stop and inclined for clear."""
    case = element("rect", x=middle.x - half, y=middle.y - half, width=2 * half, height=2 * half, rx=2, class_="solid")
    radius, off_centre = half / 3 + 0.2, half / 2
    on = [circle(middle.at(0, off_centre * sign), radius, "lamp") for sign in (-1, 1)]
    off = [circle(middle.at(off_centre * sign, off_centre * sign), radius, "lamp") for sign in (-1, 1)]
    return case + element("g", *on, class_="on") + element("g", *off, class_="off")


def _stop_board(head: _OnMast) -> Markup:
    x, y = head.at(-7)
    board = element("rect", x=x - 7, y=y - 8, width=14, height=16, class_="paper")
    return element("g", board, circle((x, y), 3.6, "solid stop"), class_="board")


def _limit_of_shunt(head: _OnMast) -> Markup:
    x, y = head.at(-15)
    board = element("rect", x=x - 15, y=y - 7, width=30, height=14, class_="paper")
    return element("g", board, label(x, y + 3.5, pgettext("on a limit of shunt", "LOS")), class_="board limit")
