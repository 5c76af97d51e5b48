"""A long plan in rows. Each track that is cut has a label at the end of one row, and again at the start of the next.

The plan is written once, and each row is a window on it. Words and symbols that lie across a cut stay whole, in the row
that has more of them: the window of that row bulges out to take them in, and that of the other is notched.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from string import ascii_lowercase
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext
from blocksim.views.drawing.geometry import LEFT, RIGHT, Point, Rectangle
from blocksim.views.drawing.svg import anchor_towards, element, label, picture
from blocksim.views.drawing.track_plan.paper import LINE_HEIGHT

_MARGIN = 40
"""The room at each end of a row, for labels and overhangs."""
_EDGE = 14

_Straight = tuple[Point, Point]
"""A straight part of a track."""


class _RowCut(NamedTuple):
    """A place where one row ends and the next begins."""

    x: float
    overhangs: list[Rectangle]
    """The parts of words and symbols that lie beyond the cut from their row."""


class _SpanCounter:
    """Counts how many of some spans lie over an x."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        listed = list(spans)
        self._starts = sorted(min(span) for span in listed)
        self._ends = sorted(max(span) for span in listed)

    def over(self, x: float) -> int:
        return bisect_right(self._starts, x) - bisect_left(self._ends, x)


def in_rows(
    parts: list[Markup], whole: Rectangle, width: float, tracks: list[list[Point]], taken: list[Rectangle]
) -> list[Markup]:
    """Returns a picture of this width for each row. `taken` has the areas of the words and symbols among the parts."""
    rails = [ends for track in tracks for ends in pairwise(track)]
    cuts = _cuts(whole, width - 2 * _MARGIN, rails, taken)
    areas = [*taken, *map(Rectangle.around, rails)]
    pictures = []
    for number, (start, end) in enumerate(pairwise(cuts), 1):
        own = [area for area in areas if area.right > start.x and area.left < end.x] or [whole]
        top = min(area.top for area in own) - _EDGE
        bottom = max(area.bottom for area in own) + _EDGE
        shown = [Rectangle(start.x, top, end.x, bottom), *start.overhangs, *end.overhangs]
        left = round(min(start.x - _MARGIN, *(area.left for area in shown)))
        right = round(max(left + width, end.x + _MARGIN, *(area.right for area in shown)))
        content = [
            _window(number, shown),
            label(
                left + 2,
                top,
                gettext("Row {number} of {rows}", number=number, rows=len(cuts) - 1),
                anchor="start",
                kind="faint",
            ),
            *_labels_at_cut(start.x, number, rails, LEFT),
            *_labels_at_cut(end.x, number + 1, rails, RIGHT),
        ]
        if number == 1:
            content.insert(0, element("defs", element("g", *parts, id="whole-plan", class_="drawing")))
        frame = (left, top - _EDGE, right - left, bottom - top + _EDGE)
        pictures.append(picture(frame, gettext("Track plan, part {number}", number=number), "plan strip", *content))
    return pictures


def _cuts(whole: Rectangle, width: float, rails: list[_Straight], taken: list[Rectangle]) -> list[_RowCut]:
    """Returns the cuts from the left edge to the right one. Each is the best in the last two fifths of its row."""
    words = _SpanCounter((area.left - 2, area.right + 2) for area in taken)
    too_deep_in_words = _SpanCounter(
        (area.left + _MARGIN, area.right - _MARGIN) for area in taken if area.width > 2 * _MARGIN
    )
    slanting = [(start[0], end[0]) for start, end in rails if start[1] != end[1]]
    slants = _SpanCounter((start + margin, end - margin) for start, end in slanting for margin in (-8, 8))
    tracks = _SpanCounter((start[0], end[0]) for start, end in rails)

    def damage(x: float) -> tuple[int, int, int]:
        return too_deep_in_words.over(x), slants.over(x) + words.over(x), max(2, tracks.over(x))

    def has_room_for_labels(x: float) -> bool:
        return all(lower - upper >= LINE_HEIGHT for upper, lower in pairwise(_heights_at(x, rails)))

    cuts = [_RowCut(whole.left, [])]
    while whole.right - cuts[-1].x > width:
        # The last row gets at least a quarter of the width, and no cut runs exactly through a corner.
        longest = int(min(width - 1, whole.right - cuts[-1].x - width / 4))
        places = [cuts[-1].x + length + 0.01 for length in range(longest, int(longest * 0.6), -2)]
        places.sort(key=damage)
        x = next(filter(has_room_for_labels, places), places[0])
        cuts.append(_RowCut(x, _overhangs(x, taken)))
    return [*cuts, _RowCut(whole.right, [])]


def _heights_at(x: float, rails: list[_Straight]) -> list[float]:
    """Returns the y of each track that a cut at this x goes through, from the top down."""
    return sorted(y0 + (y1 - y0) * (x - x0) / (x1 - x0) for (x0, y0), (x1, y1) in rails if (x0 < x) != (x1 < x))


def _overhangs(x: float, taken: list[Rectangle]) -> list[Rectangle]:
    """Returns the smaller part of each area that a cut goes through. Areas that overlap count as one."""
    merged: list[Rectangle] = []
    for area in sorted((area for area in taken if area.left < x < area.right), key=lambda area: area.top):
        if merged and merged[-1].overlaps(area):
            merged[-1] = Rectangle.around([*merged[-1].corners, *area.corners])
        else:
            merged.append(area)
    return [area._replace(left=x) if area.right - x < x - area.left else area._replace(right=x) for area in merged]


def _labels_at_cut(x: float, row: int, rails: list[_Straight], side: int) -> list[Markup]:
    """Labels the tracks that lead into a row: 2a to 2z for the second, and then 2aa, 2bb and so on."""
    labels = []
    for number, y in enumerate(_heights_at(x, rails)):
        rounds, letter = divmod(number, len(ascii_lowercase))
        text = f"{row}{ascii_lowercase[letter] * (rounds + 1)}"
        labels.append(label(round(x + 4 * side), round(y + 4), text, anchor=anchor_towards(side), kind="cut"))
    return labels


def _window(number: int, areas: list[Rectangle]) -> Markup:
    """Shows the plan through these areas. By the even-odd rule, an overhang inside the row is taken from the window."""
    outline = "".join(
        f"M{left:.8g} {top:.8g}H{right:.8g}V{bottom:.8g}H{left:.8g}z" for left, top, right, bottom in areas
    )
    clip = element("clipPath", element("path", d=outline, clip_rule="evenodd"), id=f"plan-row-{number}")
    return clip + element("use", href="#whole-plan", clip_path=f"url(#plan-row-{number})")
