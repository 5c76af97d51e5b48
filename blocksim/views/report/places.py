"""The place where something goes wrong: the parts that it is about, and rings round them on the plan."""

import re
from collections.abc import Collection, Iterable, Iterator

from markupsafe import Markup

from blocksim.base.messages import Message, Template
from blocksim.simulation.engine.breaches import Breach
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.track import LevelCrossing, Piece, Route, Signal
from blocksim.views.drawing.geometry import Point
from blocksim.views.drawing.svg import element
from blocksim.views.drawing.track_plan.plan import DrawnPlan

_RADIUS = 30
_RADIUS_OF_SIGNAL = 42
"""The ring of a signal is round the place on the track where it stands, and must take in its head."""
_RING = "stroke: #b3261e; stroke-width: 2.5; fill: none; pointer-events: none"
"""A ring has its style with it, since in a notebook the plan is an image that no page can style."""


def parts_of(breach: Breach, station: Station) -> list[str]:
    """Returns the parts that a breach is about: those of its rule, and then those that its words name."""
    rule = breach.rule
    claimed = [atom.part for atom in atoms(rule.claim.condition)] if rule.claim else []
    names = dict.fromkeys([*rule.parts, *claimed, *_words_filled_in(breach.text)])
    return [name for name in names if name in station.named]


def _words_filled_in(text: str) -> Iterator[str]:
    """Yields the words in the placeholders of a message. A part can have the name of any of the other words."""
    if not isinstance(text, Message):
        return
    if not isinstance(text.source, Template):
        for piece in text.source.pieces:
            yield from _words_filled_in(piece)
        return
    for value in (text.source.values or {}).values():
        if isinstance(value, Message):
            yield from _words_filled_in(value)
        elif isinstance(value, str):
            yield from re.split(r"[\s,()]+", value)


def ringed(picture: Markup, plan: DrawnPlan, parts: Iterable[str], shown: Collection[str]) -> Markup:
    """Returns the picture of a plan with a ring round each of the parts. A page hides those that are not `shown`."""
    rings = []
    for name in parts:
        radius = _RADIUS_OF_SIGNAL if isinstance(plan.layout.station.named.get(name), Signal | Route) else _RADIUS
        trouble = "here" if name in shown else None
        for x, y in _spots(plan, name):
            rings.append(element("circle", cx=x, cy=y, r=radius, style=_RING, data_place=name, data_trouble=trouble))
    end = Markup("</svg>")
    return Markup().join([picture.removesuffix(end), *rings, end])


def _spots(plan: DrawnPlan, name: str) -> list[Point]:
    """Returns where a part is on the plan. A route is at its signal, and a lever or a field is nowhere."""
    if not hasattr(plan, "placing"):  # The track is too tangled to draw.
        return []
    station = plan.layout.station
    match station.named.get(name):
        case Signal() as signal:
            return [plan.legs[one][other][-1] for one, other in signal.places if other in plan.legs.get(one, ())]
        case Route() as route:
            return _spots(plan, route.signal)
        case LevelCrossing() as crossing:
            return [spot for piece in crossing.on for spot in _spots(plan, piece)]
    pieces = [name] if name in plan.placing.at else [own.name for own in station.every(Piece) if own.section == name]
    return [plan.placing.at[piece] for piece in pieces if piece in plan.placing.at]
