"""A long plan in rows. Each track that is cut has a label at the end of one row, and again at the start of the next."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup

from blocksim.views.drawing.free_space import LINE, Box, box_around
from blocksim.views.drawing.svg import Point, element, label, picture

_MARGIN = 40
_EDGE = 14

Rail = tuple[Point, Point]


class _Cut(NamedTuple):
    """Words and symbols stay whole. `overhangs` are those parts of them that lie beyond the cut from their row."""

    x: float
    overhangs: list[Box]


class _Spans:
    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        listed = list(spans)
        self._starts, self._ends = sorted(min(span) for span in listed), sorted(max(span) for span in listed)

    def over(self, x: float) -> int:
        return bisect_right(self._starts, x) - bisect_left(self._ends, x)


def _heights(x: float, rails: list[Rail]) -> list[float]:
    cut = ((a, b) for a, b in rails if (a[0] < x) != (b[0] < x))
    return sorted(a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0]) for a, b in cut)


def _cuts(box: Box, width: float, rails: list[Rail], taken: list[Box]) -> list[_Cut]:
    """Where the labels have room; if possible where no name stands and no track slants, and then through few tracks."""
    words = _Spans((thing.left - 2, thing.right + 2) for thing in taken)
    middles = _Spans((t.left + _MARGIN, t.right - _MARGIN) for t in taken if t.right - t.left > 2 * _MARGIN)
    slants = _Spans((a[0] + side * 8, b[0] - side * 8) for a, b in rails if a[1] != b[1] for side in (-1, 1))
    tracks = _Spans((a[0], b[0]) for a, b in rails)
    cuts = [_Cut(box.left, [])]
    while box.right - cuts[-1].x > width:
        longest = int(min(width - 1, box.right - cuts[-1].x - width / 4))
        places = (cuts[-1].x + offset + 0.01 for offset in range(longest, int(longest * 0.6), -2))
        best = sorted(places, key=lambda x: (middles.over(x), slants.over(x) + words.over(x), max(2, tracks.over(x))))
        x = next((x for x in best if all(b - a >= LINE for a, b in pairwise(_heights(x, rails)))), best[0])
        cuts.append(_Cut(x, _overhangs(x, taken)))
    return [*cuts, _Cut(box.right, [])]


def _overhangs(x: float, taken: list[Box]) -> list[Box]:
    whole: list[Box] = []
    for box in sorted((box for box in taken if box.left < x < box.right), key=lambda box: box.top):
        joined = [whole.pop(), box] if whole and whole[-1].meets(box) else [box]
        whole.append(box_around(corner for part in joined for corner in part.corners))
    return [box._replace(left=x) if box.right - x < x - box.left else box._replace(right=x) for box in whole]


def _ends(cut: float, number: int, rails: list[Rail], side: int) -> list[Markup]:
    """Such as 2a and 2b, for the tracks that lead into the second row."""
    heights = _heights(cut, rails)
    letters = (chr(ord("a") + n % 26) * (1 + n // 26) for n in range(len(heights)))
    return [
        label(round(cut + 4 * side), round(y + 4), f"{number}{a}", anchor="start" if side > 0 else "end", kind="cut")
        for a, y in zip(letters, heights, strict=True)
    ]


def _window(number: int, boxes: list[Box]) -> Markup:
    """An overhang is added to the window where it lies outside, and taken from it where it lies inside."""
    outline = "".join(f"M{b.left:.8g} {b.top:.8g}H{b.right:.8g}V{b.bottom:.8g}H{b.left:.8g}z" for b in boxes)
    clip = element("clipPath", element("path", d=outline, clip_rule="evenodd"), id=f"plan-row-{number}")
    return clip + element("use", href="#whole-plan", clip_path=f"url(#plan-row-{number})")


def rows(parts: list[Markup], box: Box, width: float, tracks: list[list[Point]], taken: list[Box]) -> list[Markup]:
    """The plan is written once, and each row is a window on it."""
    rails = [ends for track in tracks for ends in pairwise(track)]
    cuts, found = _cuts(box, width - 2 * _MARGIN, rails, taken), []
    things = [*taken, *map(box_around, rails)]
    whole = element("defs", element("g", *parts, id="whole-plan", class_="drawing"))
    for number, (start, end) in enumerate(pairwise(cuts), 1):
        own = [thing for thing in things if thing.right > start.x and thing.left < end.x] or [box]
        top, bottom = min(thing.top for thing in own) - _EDGE, max(thing.bottom for thing in own) + _EDGE
        shown = [Box(start.x, top, end.x, bottom), *start.overhangs, *end.overhangs]
        left = round(min(start.x - _MARGIN, *(part.left for part in shown)))
        right = round(max(left + width, end.x + _MARGIN, *(part.right for part in shown)))
        words = [label(left + 2, top, f"Row {number} of {len(cuts) - 1}", anchor="start", kind="faint")]
        words += _ends(start.x, number, rails, -1) + _ends(end.x, number + 1, rails, 1)
        frame = (left, top - _EDGE, right - left, bottom - top + _EDGE)
        content = *[whole] * (number == 1), _window(number, shown), *words
        found.append(picture(frame, f"Track plan, part {number}", "plan strip", *content))
    return found
