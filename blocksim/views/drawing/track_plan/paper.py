"""The sheet that a plan is drawn on: what is taken by tracks, symbols and words, and what is still free."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from markupsafe import Markup

from blocksim.views.drawing.geometry import Point, Rectangle
from blocksim.views.drawing.svg import label, width_of

LINE_HEIGHT = 13
"""The distance from one line of words to the next."""
HEADING_SCALE = 1.25
"""How much wider a heading is than other words."""
_TRACK_CLEARANCE = 4
_COLUMN_WIDTH = 128
_SHARE_LEFT_OF_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}


def area_of_words(x: float, y: float, width: float, anchor: str) -> Rectangle:
    """Returns the area that a label of this width covers."""
    left = x - width * _SHARE_LEFT_OF_ANCHOR[anchor]
    return Rectangle(left, y - 10, left + width, y + 3)


def columns(area: Rectangle) -> range:
    """Returns the columns of the sheet that an area reaches.

    Things are filed by these, so that a search on a long line takes no longer than on a short one.
    """
    wider = area.widened(_TRACK_CLEARANCE)
    return range(int(wider.left // _COLUMN_WIDTH), int(wider.right // _COLUMN_WIDTH) + 1)


class Paper:
    """A record of what has been drawn, by which names find a free place."""

    def __init__(self, tracks: Iterable[list[Point]]) -> None:
        self.taken: list[Rectangle] = []
        """The areas of all symbols and words."""
        self._taken_in: dict[int, list[Rectangle]] = defaultdict(list)
        self._tracks_in: dict[int, list[tuple[Point, Point]]] = defaultdict(list)
        self.lay(tracks)

    def lay(self, tracks: Iterable[list[Point]]) -> None:
        """Notes that tracks run along these lines."""
        for track in tracks:
            for ends in pairwise(track):
                for column in columns(Rectangle.around(ends)):
                    self._tracks_in[column].append(ends)

    def take(self, *corners: Point) -> None:
        """Notes that the area around these corners is taken."""
        area = Rectangle.around(corners)
        self.taken.append(area)
        for column in columns(area):
            self._taken_in[column].append(area)

    def write(self, x: float, y: float, text: str, anchor: str = "middle", kind: str | None = None) -> Markup:
        """Returns a label, and takes its area."""
        scale = HEADING_SCALE if kind == "heading" else 1
        self.take(*area_of_words(x, y, width_of(text) * scale, anchor).corners)
        return label(round(x, 1), round(y, 1), text, anchor=anchor, kind=kind)

    def is_run_over(self, start: Point, end: Point) -> bool:
        """Tells whether a track between two points comes close to anything that is taken."""
        near = (area for column in columns(Rectangle.around([start, end])) for area in self._taken_in[column])
        return any(area.widened(_TRACK_CLEARANCE).is_cut_by(start, end) for area in near)

    def is_free(self, area: Rectangle) -> bool:
        """Tells whether an area overlaps nothing that is taken, and no track comes close to it."""
        wider = area.widened(_TRACK_CLEARANCE)
        for column in columns(area):
            if any(area.overlaps(other) for other in self._taken_in[column]):
                return False
            if any(wider.is_cut_by(start, end) for start, end in self._tracks_in[column]):
                return False
        return True
