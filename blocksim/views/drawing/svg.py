"""SVG elements as markup in which users' text stays text.

An element that follows the state of the station names its keys in `data-k`, and has the state of the first of
them that has any in `data-s`. The style sheet does the rest, so a page needs no drawing code of its own.

A message is drawn and measured in the current language.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from markupsafe import Markup, escape

from blocksim.base.diagnostics import printable
from blocksim.base.languages import translated
from blocksim.views.drawing.geometry import Point

View = Mapping[str, str]
"""A state of the station, as the value of each key that has one. `state_keys.py` lists the keys."""


def short(name: str) -> str:
    """Returns a name without the station that it was placed in, which stands above the plan."""
    return name.partition(".")[2] or name


def last_word(name: str) -> str:
    """Returns a name without its station and its post."""
    return name.rpartition(".")[2]


def element(tag: str, *children: str, **attributes: object) -> Markup:
    """Returns an element. In the name of an attribute `_` stands for `-`, but is dropped at the end, as in `class_`."""
    written = "".join(_attribute(name, value) for name, value in attributes.items() if value is not None)
    if not children:
        return Markup(f"<{tag}{written}/>")
    return Markup(f"<{tag}{written}>{Markup().join(children)}</{tag}>")


def _attribute(name: str, value: object) -> str:
    text = f"{value:.8g}" if isinstance(value, float) else value
    return f' {name.rstrip("_").replace("_", "-")}="{escape(text)}"'


def following(view: View, keys: Iterable[str], kind: str, *children: str, **attributes: object) -> Markup:
    """Returns a group of the class `kind` that follows these keys, in the state that the view gives it."""
    listed = list(keys)
    state = next((view[key] for key in listed if key in view), None)
    return element("g", *children, class_=kind, data_k=" ".join(listed), data_s=state, **attributes)


def only_while(state: str, *children: Markup) -> Markup:
    """Returns a group that shows only while its parent, which has the class `gear`, is in this state."""
    return element("g", *children, class_=f"is-{state}")


def line(*points: Point, kind: str | None = None) -> Markup:
    return element("path", d="M" + "L".join(f"{x:.8g} {y:.8g}" for x, y in points), class_=kind)


def circle(middle: Point, radius: float, kind: str) -> Markup:
    return element("circle", cx=middle[0], cy=middle[1], r=radius, class_=kind)


def tooltip(text: str) -> Markup:
    return element("title", translated(text))


def click_target(one: Point, other: Point) -> Markup:
    """Returns an unseen box between two corners, which takes clicks."""
    left, right = sorted((one[0], other[0]))
    top, bottom = sorted((one[1], other[1]))
    return element("rect", x=left, y=top, width=right - left, height=bottom - top, class_="hit")


def label(x: float, y: float, *text: str, anchor: str = "middle", kind: str | None = None) -> Markup:
    content = (part if isinstance(part, Markup) else printable(translated(part)) for part in text)
    return element("text", *content, x=x, y=y, text_anchor=anchor, class_=kind)


def anchor_towards(direction: int) -> str:
    """Returns the anchor of a label that reaches from its place to the left or to the right."""
    return "start" if direction > 0 else "end"


def width_of(text: str) -> float:
    """Returns the width of a text. It is a generous guess, since the reader's fonts are not known."""
    return sum(map(_width_of_letter, translated(text)))


@cache
def _width_of_letter(letter: str) -> float:
    if letter in "WMmw" or unicodedata.east_asian_width(letter) in "WF":
        return 13
    return 9 if letter.isupper() else 7.8


def picture(frame: tuple[float, float, float, float], title: str, kind: str, *children: str) -> Markup:
    """Returns a whole drawing. `frame` has the x and y of its top left corner, its width and its height."""
    view_box = " ".join(f"{number:.8g}" for number in frame)
    size = {"width": float(frame[2]), "height": float(frame[3])}
    name = printable(translated(title))
    return element("svg", *children, viewBox=view_box, **size, class_=f"drawing {kind}", role="img", aria_label=name)


@cache
def style() -> Markup:
    """Returns the style sheet of all drawings."""
    return Markup(Path(__file__).with_name("drawing.css").read_text(encoding="utf-8"))


def as_file(drawing: Markup, *definitions: str) -> str:
    """Returns a drawing as a file of its own, with the style sheet and the symbols that it refers to."""
    head, _, rest = str(drawing).partition(">")
    extras = element("style", style()) + Markup().join(definitions)
    return f'{head} xmlns="http://www.w3.org/2000/svg">{extras}{rest}\n'
