"""A long plan in rows. Each track that is cut has a label at the end of one row, and again at the start of the next."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise

from markupsafe import Markup

from blocksim.drawing.paper import Box
from blocksim.drawing.svg import Point, element, label, picture

_MARGIN = 36
_HEAD = 16


class _Spans:
    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        listed = list(spans)
        self._starts, self._ends = sorted(min(span) for span in listed), sorted(max(span) for span in listed)

    def over(self, x: float) -> int:
        return bisect_right(self._starts, x) - bisect_left(self._ends, x)


def _cuts(box: Box, width: float, rails: list[tuple[Point, Point]], taken: list[Box]) -> list[float]:
    """Where no name stands and no track slants, and then through few tracks."""
    words = _Spans((thing.left - 3, thing.right + 3) for thing in taken)
    slants = _Spans((a[0], b[0]) for a, b in rails if a[1] != b[1])
    tracks = _Spans((a[0], b[0]) for a, b in rails)
    cuts = [box.left]
    while box.right - cuts[-1] > width:
        places = (cuts[-1] + offset + 0.25 for offset in range(int(width) - 1, int(width / 2), -2))
        cuts.append(min(places, key=lambda x: (words.over(x), slants.over(x), max(2, tracks.over(x)))))
    return [*cuts, box.right]


def _ends(cut: float, number: int, rails: list[tuple[Point, Point]], x: float, anchor: str) -> list[Markup]:
    """Such as 2a and 2b, for the tracks that lead into the second row."""
    crossing = ((a, b) for a, b in rails if (a[0] < cut) != (b[0] < cut))
    heights = sorted(a[1] + (b[1] - a[1]) * (cut - a[0]) / (b[0] - a[0]) for a, b in crossing)
    letters = (chr(ord("a") + n % 26) * (1 + n // 26) for n in range(len(heights)))
    return [
        label(x, round(y + 4), f"{number}{letter}", anchor=anchor, kind="cut")
        for letter, y in zip(letters, heights, strict=True)
    ]


def rows(parts: list[Markup], box: Box, width: float, tracks: list[list[Point]], taken: list[Box]) -> list[Markup]:
    """The plan is written once, and each row is a window on it."""
    rails = [ends for track in tracks for ends in pairwise(track)]
    cuts, height, found = _cuts(box, width - 2 * _MARGIN, rails, taken), box.bottom - box.top, []
    whole = element("defs", element("g", *parts, id="whole-plan", class_="drawing"))
    for number, (start, end) in enumerate(pairwise(cuts), 1):
        frame = f"{start:.8g} {box.top:.8g} {end - start:.8g} {height:.8g}"
        shown = element("use", href="#whole-plan")
        window = element("svg", shown, x=start, y=box.top, width=end - start, height=height, viewBox=frame)
        words = [
            label(start - _MARGIN + 2, box.top - 3, f"Row {number} of {len(cuts) - 1}", anchor="start", kind="faint")
        ]
        words += _ends(start, number, rails, start - 4, "end") + _ends(end, number + 1, rails, end + 4, "start")
        outer = (start - _MARGIN, box.top - _HEAD, width, height + _HEAD)
        found.append(
            picture(outer, f"Track plan, part {number}", "plan strip", *[whole] * (number == 1), window, *words)
        )
    return found
