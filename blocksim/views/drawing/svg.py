"""SVG elements as markup in which users' text stays text.

An element that follows the state of the station names its keys in `data-k`, and has the state of the first of
them that has any in `data-s`. The style sheet does the rest, so a page needs no drawing code of its own.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from math import dist
from pathlib import Path

from markupsafe import Markup, escape

from blocksim.base.diagnostics import printable

View = Mapping[str, str]
Point = tuple[float, float]


def short(name: str) -> str:
    """Without the station that it was placed in, which stands above the plan."""
    return name.partition(".")[2] or name


def element(tag: str, *children: str, **attributes: object) -> Markup:
    """In the name of an attribute, `_` stands for `-`, and is dropped at the end."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(f"{value:.8g}" if isinstance(value, float) else value)}"'
        for name, value in attributes.items()
        if value is not None
    )
    inside = Markup("").join(children)
    return Markup(f"<{tag}{written}>{inside}</{tag}>" if children else f"<{tag}{written}/>")


def following(view: View, keys: Iterable[str], kind: str, *children: str, **attributes: object) -> Markup:
    listed = list(keys)
    state = next((view[key] for key in listed if key in view), None)
    return element("g", *children, class_=kind, data_k=" ".join(listed), data_s=state, **attributes)


def line(*points: Point, kind: str | None = None) -> Markup:
    return element("path", d="M" + "L".join(f"{x:.8g} {y:.8g}" for x, y in points), class_=kind)


def towards(start: Point, end: Point, length: float) -> Point:
    share = min(1.0, length / (dist(start, end) or 1))
    return round(start[0] + (end[0] - start[0]) * share, 1), round(start[1] + (end[1] - start[1]) * share, 1)


def hit(one: Point, other: Point) -> Markup:
    """An unseen box between two corners, which takes clicks."""
    (left, right), (top, bottom) = (sorted(pair) for pair in zip(one, other, strict=True))
    return element("rect", x=left, y=top, width=right - left, height=bottom - top, class_="hit")


def label(x: float, y: float, *text: str, anchor: str = "middle", kind: str | None = None) -> Markup:
    content = (part if isinstance(part, Markup) else printable(part) for part in text)
    return element("text", *content, x=x, y=y, text_anchor=anchor, class_=kind)


def width_of(text: str) -> float:
    """Generous, since the reader's fonts are not known."""
    return sum(
        13 if c in "WMmw" or unicodedata.east_asian_width(c) in "WF" else 9 if c.isupper() else 7.8 for c in text
    )


def picture(box: tuple[float, float, float, float], title: str, kind: str, *children: str) -> Markup:
    view_box = " ".join(f"{number:.8g}" for number in box)
    size = {"width": float(box[2]), "height": float(box[3])}
    return element(
        "svg", *children, viewBox=view_box, **size, class_=f"drawing {kind}", role="img", aria_label=printable(title)
    )


@cache
def style() -> Markup:
    return Markup(Path(__file__).with_name("drawing.css").read_text(encoding="utf-8"))


def alone(drawing: Markup, *definitions: str) -> str:
    """A drawing as a file of its own."""
    head, _, rest = str(drawing).partition(">")
    extras = element("style", style()) + Markup("").join(definitions)
    return f'{head} xmlns="http://www.w3.org/2000/svg">{extras}{rest}\n'
