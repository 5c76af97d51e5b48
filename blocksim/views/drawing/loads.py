"""Coils, lamps, needles and batteries in a circuit diagram, and their names."""

from markupsafe import Markup

from blocksim.circuits.graph import Circuit
from blocksim.language.typeset import split_name
from blocksim.views.drawing.svg import View, element, following, label, line


def term(x: float, y: float, name: str, anchor: str = "middle") -> Markup:
    stem, index = split_name(name.rpartition(".")[2])
    return label(x, y, stem, *[element("tspan", index, dy=3)] * bool(index), anchor=anchor, kind="term")


def load(circuit: Circuit, view: View, name: str, kind: str, x: float, y: float, way: int = 1) -> Markup:
    """38 wide, about its middle. With `way` -1, the left end of the signs is on the right.

    Where polarity matters, a battery shows its positive end, and a coil the way that current must run.
    """
    if kind == "needle":
        dial = line((x - 19, y), (x + 19, y)) + element("circle", cx=x, cy=y, r=12, class_="paper")
        leaning = {"normal": (0, 10), "clear": (7, 7), "train": (-7, 7)}
        hands = (
            element("g", line((x - dx / 2, y - dy / 2), (x + dx, y + dy)), class_=f"is-{state}")
            for state, (dx, dy) in leaning.items()
        )
        pivot = element("circle", cx=x, cy=y, r=2, class_="solid")
        arrow = element("path", d=f"M{x + 20 * way:g} {y:g}l{-7 * way} -3v6z", class_="solid polarised")
        return dial + following(view, [f"p:{name}"], "gear pointer", *hands) + pivot + arrow
    poles = kind == "battery" and bool(circuit.polarised)
    across = -0.72 * way if kind == "battery" else 0.72
    small = f"translate({x:g} {y:g}) scale({across:g} .72) translate(-27 0)"
    drawn = element("use", href=f"#symbol-{kind}", transform=small)
    if name in circuit.polarised:
        drawn += element("path", d=f"M{x + 5 * way:g} {y:g}l{-9 * way} -3.5v7z", class_="solid polarised")
    return drawn + label(x + 12 * way, y - 4, "+") if poles else drawn
