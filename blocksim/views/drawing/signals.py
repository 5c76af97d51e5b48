"""Signals on the track plan. Each lies on the side that the station says, its foot towards the train."""

from collections import defaultdict
from typing import NamedTuple

from markupsafe import Markup

from blocksim.station.gear import AtSight
from blocksim.station.layout import Layout
from blocksim.station.track import SIDES, Boundary, Signal
from blocksim.views.drawing.captions import Captions
from blocksim.views.drawing.free_space import Paper
from blocksim.views.drawing.svg import Point, View, element, following, hit, label, line, width_of
from blocksim.views.drawing.view import key_of

MAST = 28
BOARD = 40
SMALL_ARM = 14
SLOT = 11
_BESIDE = 17


class Stand(NamedTuple):
    """The head of a signal. Trains run to the right if `way` is 1. It lies below its track if `side` is 1."""

    x: float
    y: float
    way: int
    side: int

    def at(self, ahead: float, outwards: float = 0) -> Point:
        return self.x + ahead * self.way, self.y + outwards * self.side

    def moved(self, ahead: float, outwards: float = 0) -> "Stand":
        return Stand(*self.at(ahead, outwards), self.way, self.side)


class Masts:
    """`distants` has the distant signals that stand before a boundary."""

    def __init__(self, layout: Layout, caption: Captions) -> None:
        self.layout, self._caption, station = layout, caption, layout.station
        self._calling = {name for stated in station.fitted(AtSight) for name in stated.signals}
        self._sides = {n: look.word for look in station.looks if look.word in SIDES for n in look.signals or [""]}
        self._kinds = {n: look.word for look in station.looks if look.word not in SIDES for n in look.signals or [""]}
        self.distants: dict[Boundary, list[Signal]] = defaultdict(list)
        for signal in (signal for signal in station.every(Signal) if signal.announces):
            mains = (station.part(name, Signal) for name in (signal.announces, *signal.further))
            for place in [place for main in mains for place in main.places][:1]:
                self.distants[place].append(signal)

    @property
    def keep_right(self) -> bool:
        sides = [self._on_the_right(signal) for signal in self.layout.signal_at.values()]
        return 2 * sum(sides) >= len(sides) if sides else self._sides.get("") != "left"

    def _on_the_right(self, signal: Signal) -> bool:
        return self._sides.get(signal.name, self._sides.get("")) != "left"

    def _is_light(self, signal: Signal) -> bool:
        return self._kinds.get(signal.name, self._kinds.get("")) == "lights"

    def _length(self, signal: Signal) -> int:
        if signal.shunt:
            return BOARD if signal.fixed else MAST
        return (
            MAST + (SMALL_ARM + 4 * self._is_light(signal)) * (signal.name in self._calling) + SLOT * len(signal.slots)
        )

    def room_of(self, signal: Signal) -> float:
        """What a signal takes along the track, with its name."""
        return self._length(signal) + 10 + width_of(self._caption(signal.name))

    def at(self, place: Boundary) -> list[Signal]:
        """The main signal first."""
        return [signal for signal in (self.layout.signal_at.get(place), self.layout.shunt_at.get(place)) if signal]

    def room(self, place: Boundary) -> float:
        return sum(map(self.room_of, self.at(place)))

    def row(self, signals: list[Signal], spot: Point, way: int, view: View, paper: Paper) -> list[Markup]:
        """Signals one behind the other, the first with its head at this spot of the track."""
        found, (x, y) = [], spot
        for signal in signals:
            side = way if self._on_the_right(signal) else -way
            found.append(self._signal(signal, Stand(x - 3 * way, y + _BESIDE * side, way, side), view, paper))
            x -= self.room_of(signal) * way
        return found

    def _signal(self, signal: Signal, stand: Stand, view: View, paper: Paper) -> Markup:
        foot = stand.moved(3 - self._length(signal))
        x, y = foot.at(-5)
        name = label(x, y + 4, self._caption(signal.name), anchor="end" if stand.way > 0 else "start")
        paper.take(stand.at(8 - self.room_of(signal), -9), stand.at(3, 14))
        mast = line(foot.at(0, -5), foot.at(0, 5)) + line(foot.at(0), stand.at(-4))
        parts = [mast, self._head(signal, stand, view)]
        if signal.name in self._calling and not signal.shunt:
            tip = element("title", f"calling-on aspect of signal {signal.name}")
            small = (
                _white_lights(stand.moved(-23), 5) if self._is_light(signal) else _arm(stand.moved(-4 - SMALL_ARM), 9)
            )
            parts.append(following(view, [f"a:{signal.name}"], "signal calling-on", tip, small))
        for number, slot in enumerate(signal.slots[:: stand.way]):  # From left to right as the file names them.
            box = element("rect", x=foot.at(7 + SLOT * number)[0] - 4, y=y - 4, width=8, height=8)
            parts.append(following(view, [key_of(slot)], "gear slot", element("title", f"slot of {slot.part}"), box))
        target = hit(foot.at(-2, -11), stand.at(5, 17))
        return element("g", element("title", _spoken(signal)), target, *parts, name, data_part=signal.name)

    def _head(self, signal: Signal, stand: Stand, view: View) -> Markup:
        key, light = [f"s:{signal.name}"], self._is_light(signal)
        if signal.fixed and not signal.announces:
            return _limit_of_shunt(stand) if signal.shunt else _stop_board(stand)
        if signal.shunt:
            head = stand.moved(-7)
            return following(view, key, "signal disc", _white_lights(head, 7) if light else _disc(head))
        kind = "signal" + " distant" * bool(signal.announces)
        if not light:
            return following(view, key, kind, (_fishtail if signal.announces else _arm)(stand.moved(-4)))
        lamp = following(view, [f"p:{signal.name}"], "aspect", _lamp(signal, stand.moved(-7)))
        return following(view, key, f"{kind} light", lamp)


def _spoken(signal: Signal) -> str:
    if signal.announces:
        mains = ", ".join((signal.announces, *signal.further))
        return f"distant signal {signal.name} for {mains}" + ", fixed at caution" * signal.fixed
    if signal.shunt:
        return f"{'limit of shunt' if signal.fixed else 'shunt signal'} {signal.name}"
    return f"signal {signal.name}" + ", fixed at stop" * signal.fixed


def _circle(middle: Point, radius: float, kind: str) -> Markup:
    return element("circle", cx=middle[0], cy=middle[1], r=radius, class_=kind)


def _positions(on: Markup, off: Markup) -> Markup:
    return element("g", on, class_="arm on") + element("g", off, class_="arm off")


def _arm(pivot: Stand, length: int = 13) -> Markup:
    inclined = round(length * 0.72)
    return _positions(line(pivot.at(0), pivot.at(0, length)), line(pivot.at(0), pivot.at(inclined, inclined)))


def _fishtail(pivot: Stand) -> Markup:
    outline = [(-3, 0), (-3, 14), (0, 10), (3, 14), (3, 0), (-3, 0)]
    inclined = (pivot.at(round((a + b) * 0.71, 1), round((b - a) * 0.71, 1)) for a, b in outline)
    return _positions(line(*(pivot.at(*corner) for corner in outline)), line(*inclined))


def _lamp(signal: Signal, stand: Stand) -> Markup:
    """A bar in the lamp lies as an arm would, for those who cannot tell the colours."""
    corners = (stand.at(*corner) for corner in ((9, 0), (0, 9), (-9, 0), (0, -9), (9, 0)))
    lens = line(*corners, kind="lens") if signal.announces else _circle(stand.at(0), 7.5, "lens")
    bars = line(stand.at(0, -4), stand.at(0, 4), kind="on") + line(stand.at(-3, -3), stand.at(3, 3), kind="off")
    return lens + bars


def _disc(middle: Stand) -> Markup:
    """Its band turns as an arm does."""
    band = _positions(line(middle.at(0, -7), middle.at(0, 7)), line(middle.at(-5, -5), middle.at(5, 5)))
    return _circle(middle.at(0), 7.5, "paper") + band


def _white_lights(middle: Stand, half: int) -> Markup:
    """A position light: two lamps, square to the mast for stop and inclined for clear."""
    case = element("rect", x=middle.x - half, y=middle.y - half, width=2 * half, height=2 * half, rx=2, class_="solid")
    far = half / 2
    on, off = (
        Markup().join(_circle(middle.at(ahead * n, far * n), half / 3 + 0.2, "lamp") for n in (-1, 1))
        for ahead in (0, far)
    )
    return case + element("g", on, class_="on") + element("g", off, class_="off")


def _stop_board(stand: Stand) -> Markup:
    x, y = stand.at(-7)
    board = element("rect", x=x - 7, y=y - 8, width=14, height=16, class_="paper")
    return element("g", board, _circle((x, y), 3.6, "solid stop"), class_="board")


def _limit_of_shunt(stand: Stand) -> Markup:
    x, y = stand.at(-15)
    board = element("rect", x=x - 15, y=y - 7, width=30, height=14, class_="paper") + label(x, y + 3.5, "LOS")
    return element("g", board, class_="board limit")
