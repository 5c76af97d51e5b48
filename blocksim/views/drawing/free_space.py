"""The sheet that a plan is drawn on: what is taken by tracks, symbols and words, and what is still free."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup

from blocksim.views.drawing.svg import Point, label, width_of

LINE = 13
"""From one line of words to the next."""
_COLUMN = 128


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def corners(self) -> tuple[Point, Point]:
        return (self.left, self.top), (self.right, self.bottom)

    def meets(self, other: "Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def is_cut_by(self, one: Point, other: Point) -> bool:
        """Whether a straight track comes close."""
        wider = Box(self.left - 4, self.top - 4, self.right + 4, self.bottom + 4)
        corners = [(x, y) for x in (wider.left, wider.right) for y in (wider.top, wider.bottom)]
        return wider.meets(box_around([one, other])) and len({turn(one, other, c) > 0 for c in corners}) > 1


def turn(one: Point, other: Point, third: Point) -> float:
    """Its sign tells on which side of the line through two points a third lies."""
    return (other[0] - one[0]) * (third[1] - one[1]) - (other[1] - one[1]) * (third[0] - one[0])


def box_around(points: Iterable[Point]) -> Box:
    xs, ys = zip(*points, strict=True)
    return Box(min(xs), min(ys), max(xs), max(ys))


def box_of_words(x: float, y: float, width: float, anchor: str) -> Box:
    left = x - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
    return Box(left, y - 10, left + width, y + 3)


def columns(box: Box) -> range:
    """Things are filed by the columns that they reach, so that a long line is searched no longer than a short one."""
    return range(int((box.left - 4) // _COLUMN), int((box.right + 4) // _COLUMN) + 1)


class Paper:
    def __init__(self, tracks: Iterable[list[Point]]) -> None:
        self.taken: list[Box] = []
        self._boxes: dict[int, list[Box]] = defaultdict(list)
        self._tracks: dict[int, list[tuple[Point, Point]]] = defaultdict(list)
        self.lay(tracks)

    def lay(self, tracks: Iterable[list[Point]]) -> None:
        for ends in (ends for track in tracks for ends in pairwise(track)):
            for column in columns(box_around(ends)):
                self._tracks[column].append(ends)

    def take(self, *corners: Point) -> None:
        self.taken.append(box := box_around(corners))
        for column in columns(box):
            self._boxes[column].append(box)

    def text(self, x: float, y: float, text: str, anchor: str = "middle", kind: str | None = None) -> Markup:
        box = box_of_words(x, y, width_of(text) * (1.25 if kind == "heading" else 1), anchor)
        self.take(*box.corners)
        return label(round(x, 1), round(y, 1), text, anchor=anchor, kind=kind)

    def is_run_over(self, one: Point, other: Point) -> bool:
        """Whether a track between two points comes close to anything that is taken."""
        near = (box for column in columns(box_around([one, other])) for box in self._boxes[column])
        return any(box.is_cut_by(one, other) for box in near)

    def is_free(self, box: Box) -> bool:
        return not any(
            any(map(box.meets, self._boxes[column])) or any(box.is_cut_by(*ends) for ends in self._tracks[column])
            for column in columns(box)
        )
