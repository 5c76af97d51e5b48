"""Coils, lamps, needles and batteries in a circuit diagram, and their names."""

import re
from functools import cache
from typing import NamedTuple

from markupsafe import Markup

from blocksim.circuits.graph import Circuit
from blocksim.language.typeset import split_name
from blocksim.views.drawing.geometry import RIGHT
from blocksim.views.drawing.svg import View, circle, element, following, label, last_word, line, only_while

ARMS = ("rest", "pressed")
"""The kinds of branch that are an arm of a contact."""
TERM_SCALE = 1.15
"""How much wider a term is than other words."""
_SYMBOL_SCALE = 0.72
_NEEDLE_TIPS = {"normal": (0, 10), "clear": (7, 7), "train": (-7, 7)}


class DiagramSheet(NamedTuple):
    """A part of a post's diagram that stays on one page."""

    parts: list[Markup]
    width: float
    height: float


@cache
def symbol_definitions() -> Markup:
    """Returns the symbols, as schemdraw draws them. A page has them once, and each diagram refers to them."""
    import schemdraw
    from schemdraw import elements as parts
    from schemdraw.segments import Segment, SegmentArc

    bell = parts.Element()
    bell.segments += [Segment([(0, 0), (0.6, 0), (0.6, 0.15)]), Segment([(1.5, 0), (0.9, 0), (0.9, 0.15)])]
    bell.segments += [Segment([(0.3, 0.15), (1.2, 0.15)]), SegmentArc((0.75, 0.15), 0.9, 0.7, 0, 180)]
    shapes = {
        "coil": parts.Inductor2(loops=3).right(),
        "relay": parts.ResistorIEC().right(),
        "lamp": parts.Lamp2().right(),
        "battery": parts.BatteryCell().right(),
        "flasher": parts.SourceSquare().right(),
        "inductor": parts.SourceSin().right(),
        "commutator": parts.SourcePulse().right(),
        "earth": parts.Ground(),
        "bell": bell,
    }
    defined = []
    for name, shape in shapes.items():
        drawing = schemdraw.Drawing(canvas="svg", show=False, unit=1.5)
        drawing.add(shape)
        defined.append(element("g", _bare_strokes(drawing.get_imagedata("svg").decode()), id=f"symbol-{name}"))
    return element("defs", *defined)


def _bare_strokes(drawing: str) -> Markup:
    """Returns the strokes of an SVG file with one decimal, and with colour and width left to whatever uses them."""
    strokes = "".join(re.findall(r"<(?:path|circle|ellipse)[^>]*>", drawing))
    strokes = re.sub(r' style="[^"]*"', ' style="fill:none;stroke:inherit;stroke-width:inherit"', strokes)
    return Markup(re.sub(r"(\.\d)\d+", r"\1", strokes))


def term(x: float, y: float, name: str) -> Markup:
    """Writes a name as Boda printed it, in italics and with its index lowered."""
    stem, index = split_name(last_word(name))
    if index:
        return label(x, y, stem, element("tspan", index, dy=3), kind="term")
    return label(x, y, stem, kind="term")


def earth(x: float, y: float) -> Markup:
    return element("use", href="#symbol-earth", transform=f"translate({x:g} {y:g}) scale(.75)")


def load(circuit: Circuit, view: View, name: str, kind: str, x: float, y: float, direction: int = RIGHT) -> Markup:
    """Draws a symbol that is 38 wide, about its middle. `direction` is the one in which its sign is read.

    Where polarity matters, a battery shows its positive end, and a coil the way that current must run.
    """
    if kind == "needle":
        return _needle(view, name, x, y, direction)
    across = -_SYMBOL_SCALE * direction if kind == "battery" else _SYMBOL_SCALE
    placed = f"translate({x:g} {y:g}) scale({across:g} .72) translate(-27 0)"
    drawn = element("use", href=f"#symbol-{kind}", transform=placed)
    if name in circuit.polarised:
        drawn += element("path", d=f"M{x + 5 * direction:g} {y:g}l{-9 * direction} -3.5v7z", class_="solid polarised")
    if kind == "battery" and circuit.polarised:
        drawn += label(x + 12 * direction, y - 4, "+")
    return drawn


def _needle(view: View, name: str, x: float, y: float, direction: int) -> Markup:
    dial = line((x - 19, y), (x + 19, y)) + circle((x, y), 12, "paper")
    hands = (
        only_while(state, line((x - dx / 2, y - dy / 2), (x + dx, y + dy))) for state, (dx, dy) in _NEEDLE_TIPS.items()
    )
    arrow = element("path", d=f"M{x + 20 * direction:g} {y:g}l{-7 * direction} -3v6z", class_="solid polarised")
    return dial + following(view, [f"p:{name}"], "gear pointer", *hands) + circle((x, y), 2, "solid") + arrow


def wire(view: View, keys: list[str], *parts: Markup) -> Markup:
    """Returns a group that lights up while any of these branches has current. Empty keys are left out."""
    return following(view, filter(None, keys), "wire", *parts)
