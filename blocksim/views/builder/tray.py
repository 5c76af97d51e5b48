"""Draws a locking tray from above, with all levers normal. One unit is a millimetre on the paper.

The tappets run down the page, and a pull moves one towards the reader. So a port for the reversed position lies above
its channel. The travel is so short that no port ever comes to the dog of another channel.
"""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from markupsafe import Markup

from blocksim.design.frame.channels import LEFT, RIGHT, Bridle, Edge, LaidBar
from blocksim.design.frame.dog_chart import DogChart
from blocksim.design.frame.levers import FrameLever
from blocksim.design.frame.tappet_locks import Term
from blocksim.views.builder.measures import Measures
from blocksim.views.drawing.svg import element, label, line

LEFT_MARGIN, HEAD = 9.0, 19.0
"""The room for the numbers of the channels, and for those of the levers with their titles."""

# Parts of the pitch of the levers.
_TAPPET, _PORT_DEPTH, _DOG = 0.32, 0.08, 0.2
# Parts of the pitch of the channels.
_PORT, _NOSE, _NEAREST_LANE, _FURTHEST_LANE, _RIB = 0.18, 0.07, 0.17, 0.36, 0.06

STYLE = """
.tray text { font-family: "DejaVu Sans", Arial, sans-serif; font-size: 2.2px; fill: #1c2126; stroke: none; }
.tray .number { font-size: 4px; font-weight: bold; }
.tray .heading { font-size: 4.5px; font-weight: bold; }
.tray .words { font-size: 2.8px; }
.tray .bar-name { fill: #17508c; font-weight: bold; }
.tray path, .tray rect { stroke: #1c2126; stroke-width: .25; fill: none; stroke-linejoin: round; }
.tray .rib { fill: #d9dde1; stroke: none; }
.tray .tappet { fill: #eef1f3; }
.tray .port { fill: #fff; }
.tray .mouth { stroke: #fff; stroke-width: .45; }
.tray .dog { fill: #1c2126; }
.tray .bridle { stroke: #17508c; stroke-width: .7; }
.tray .rivet { stroke: #17508c; stroke-width: .4; }
.tray .butt { fill: #17508c; stroke: none; }
.tray .swinger { fill: #f6d9a8; }
.tray .to-come { stroke-dasharray: .6 .5; }
"""
PAINTS = {"red": "#d8352a", "yellow": "#f5cf1b", "black": "#1c2126", "blue": "#2467c9", "brown": "#80502a"}
PAINTS |= {"green": "#2c9a55", "white": "#ffffff", "grey": "#97a1aa", "orange": "#f08019"}


class Window(NamedTuple):
    """The places of the tappets, and the channels, that one picture shows."""

    places: range
    channels: range


class Tray:
    """The drawing of a dog chart, of which any window can be shown."""

    def __init__(self, chart: DogChart, measures: Measures) -> None:
        self._chart, self._levers = chart, chart.frame.levers
        self.pitch = measures.lever_pitch / measures.reduction
        self.channel = measures.channel_pitch / measures.reduction
        has_three_positions = any(len(lever.positions) > 2 for lever in self._levers.values())
        self.travel = 1 / 3 if has_three_positions else 1 / 2
        """The travel of a tappet, as a part of the pitch of the channels."""
        places = max((lever.place for lever in self._levers.values()), default=0) + 1
        self.whole = Window(range(places), range(1, max(1, chart.channels) + 1))

    def size(self, window: Window) -> tuple[float, float]:
        return LEFT_MARGIN + len(window.places) * self.pitch, HEAD + (len(window.channels) + 0.4) * self.channel

    def draw(self, window: Window) -> Markup:
        """Returns a window, with its top left corner at the origin. Bridles that go on are cut off at its edges."""
        width, height = self.size(window)
        left, top = self._x(window.places[0]) - self.pitch / 2, self._y(window.channels[0]) - 0.7 * self.channel
        levers = [lever for lever in self._levers.values() if lever.place in window.places]
        parts = [self._rib(channel, window) for channel in range(window.channels[0], window.channels[-1] + 2)]
        parts += [self._tappet(lever, top, height - HEAD) for lever in levers]
        for number, laid in enumerate(self._chart.bars, start=1):
            if laid.channel in window.channels:
                parts += self._bar(laid, f"B{number}", window)
        inside = (width - LEFT_MARGIN, height - HEAD)
        view_box = " ".join(f"{number:.6g}" for number in (left, top, *inside))
        body = element("svg", *parts, x=LEFT_MARGIN, y=HEAD, width=inside[0], height=inside[1], viewBox=view_box)
        heads = (self._head(lever, LEFT_MARGIN + self._x(lever.place) - left) for lever in levers)
        numbers = (label(4.0, HEAD + self._y(n) - top + 1.4, str(n), kind="number") for n in window.channels)
        return element("g", body, *heads, *numbers)

    def _x(self, place: int) -> float:
        return (place + 0.5) * self.pitch

    def _y(self, channel: int) -> float:
        return channel * self.channel

    def _edge(self, edge: Edge) -> float:
        return self._x(edge.place) + edge.side * _TAPPET * self.pitch / 2

    def _offset(self, lever: str, position: str) -> float:
        """Returns how far from its channel something lies at rest, that is in the channel in some position."""
        return (0, -1, 1)[self._levers[lever].positions.index(position)] * self.travel * self.channel

    def _rib(self, below: int, window: Window) -> Markup:
        x, y = window.places[0] * self.pitch, self._y(below) - (1 + _RIB) * self.channel / 2
        return _box(x, y, len(window.places) * self.pitch, _RIB * self.channel, "rib")

    def _tappet(self, lever: FrameLever, top: float, height: float) -> Markup:
        return _box(self._edge(Edge(lever.place, LEFT)), top, _TAPPET * self.pitch, height, "tappet")

    def _head(self, lever: FrameLever, x: float) -> Markup:
        width = _TAPPET * self.pitch
        paint = f"fill:{PAINTS.get(lever.colour, '#ffffff')}"
        handle = element("rect", x=x - width / 2, y=HEAD - 2.5, width=width, height=2.5, style=paint)
        words = textwrap.wrap(lever.title, max(4, int(self.pitch / 1.35)), max_lines=3, placeholder="…")
        titles = (label(x, 8.4 + 2.7 * index, text) for index, text in enumerate(words))
        kind = "number" if 2.8 * len(lever.number) < self.pitch else None
        return element("g", label(x, 4.8, lever.number, kind=kind), *titles, handle)

    # Bars

    def _bar(self, laid: LaidBar, name: str, window: Window) -> Iterator[Markup]:
        bar, y = laid.bar, self._y(laid.channel)
        # A bar has two positions. At rest it has been pushed to the side of any dog that faces no port.
        is_right_out = any("normal" in dog.positions for dog in bar.right)
        is_left_out = any("normal" in dog.positions for dog in bar.left) or not is_right_out
        for side, dogs, is_out in ((LEFT, bar.left, is_left_out), (RIGHT, bar.right, is_right_out)):
            for dog in dogs:
                edge = Edge(self._levers[dog.lever].place, side)
                yield from self._ports(dog, edge, y, is_long=any(term.lever == dog.lever for term in bar.when))
                yield self._dog(edge, y, is_out)
        for swinger in bar.swingers:
            yield from self._swinger(swinger, y)
        for bridle in laid.bridles:
            yield from self._bridle(bridle, y, name, window)

    def _ports(self, dog: Term, edge: Edge, y: float, is_long: bool) -> Iterator[Markup]:
        offsets = sorted(self._offset(dog.lever, position) for position in self._chart.ports(dog))
        x, inward = self._edge(edge), -edge.side * _PORT_DEPTH * self.pitch
        wide, narrow = _PORT * self.channel / 2, _NOSE * self.channel / 2
        for first, last in [(offsets[0], offsets[-1])] if is_long else zip(offsets, offsets, strict=True):
            above, below = y + first, y + last
            corners = (x, above - wide), (x + inward, above - narrow), (x + inward, below + narrow), (x, below + wide)
            yield line(corners[0], corners[3], kind="mouth")
            yield line(*corners, kind="port")

    def _dog(self, edge: Edge, y: float, is_out: bool) -> Markup:
        outward, wide, narrow = edge.side * self.pitch, 0.9 * _PORT * self.channel / 2, 0.7 * _NOSE * self.channel / 2
        nose = self._edge(edge) + (0.005 if is_out else 0.012 - _PORT_DEPTH) * outward
        shoulder, back = nose + _PORT_DEPTH * outward, nose + _DOG * outward
        upper = [(nose, y - narrow), (shoulder, y - wide), (back, y - wide)]
        lower = [(x, 2 * y - height) for x, height in reversed(upper)]
        return line(*upper, *lower, upper[0], kind="dog")

    def _swinger(self, swinger: Term, y: float) -> Iterator[Markup]:
        (position,), place = swinger.positions, self._levers[swinger.lever].place
        width, height = (_TAPPET + 0.04) * self.pitch, _PORT * self.channel
        left, offset = self._x(place) - width / 2, self._offset(swinger.lever, position)
        if offset:
            yield _box(left, y - height / 2, width, height, "to-come")
        yield _box(left, y + offset - height / 2, width, height, "swinger")
        yield label(self._x(place), y + offset + 0.8, letter_of(position))

    def _bridle(self, bridle: Bridle, y: float, name: str, window: Window) -> Iterator[Markup]:
        lanes_a_side = (self._chart.bridles + 1) // 2
        step = (_FURTHEST_LANE - _NEAREST_LANE) / max(1, lanes_a_side - 1)
        sign = 1 if bridle.lane % 2 == 0 else -1
        lane = y + sign * (_NEAREST_LANE + step * (bridle.lane // 2)) * self.channel

        def rivet(edge: Edge) -> float:
            return self._edge(edge) + edge.side * 0.1 * self.pitch

        for edge in bridle.butts:
            width, height = 0.16 * self.pitch, 0.8 * _PORT * self.channel
            yield _box(rivet(edge) - width / 2, y - height / 2, width, height, "butt")
        for edge in (*bridle.dogs, *bridle.butts):
            yield line((rivet(edge), y), (rivet(edge), lane), kind="rivet")
            yield element("circle", cx=rivet(edge), cy=lane, r=0.7, style="fill:#17508c")
        yield line((rivet(bridle.start), lane), (rivet(bridle.end), lane), kind="bridle")
        if bridle.end.place >= window.places[0]:
            past_its_dog = _DOG * self.pitch if bridle.lane == 0 else 0  # That lane runs just below the dogs.
            x = max(rivet(bridle.start) + 1 + past_its_dog, window.places[0] * self.pitch + 0.5)
            yield label(x, lane - 0.7, name, anchor="start", kind="bar-name")


def letter_of(position: str) -> str:
    return {"normal": "N", "reversed": "R"}.get(position, position)


def _box(x: float, y: float, width: float, height: float, kind: str) -> Markup:
    return element("rect", x=x, y=y, width=width, height=height, class_=kind)
