"""Reads the elements of track on a panel: their types, coordinates, blocks and signals."""

from math import isfinite
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.tables import HEAD, MAST, THROWN, JmriObject, JmriTables, value
from blocksim.formats.layouts.plan import Spot

NOUNS = {
    "tracksegment": "track segment",
    "positionablepoint": "point",
    "layoutturnout": "turnout",
    "layoutSlip": "slip",
    "levelxing": "level crossing",
    "layoutturntable": "turntable",
    "layouttraverser": "traverser",
}
# Until 4.19, JMRI wrote each type as a number.
TURNOUTS = dict(enumerate(("RH_TURNOUT", "LH_TURNOUT", "WYE_TURNOUT", "DOUBLE_XOVER", "RH_XOVER", "LH_XOVER"), 1))
SLIPS = {7: "SINGLE_SLIP", 8: "DOUBLE_SLIP"}
POINTS = {1: "ANCHOR", 2: "END_BUMPER", 3: "EDGE_CONNECTOR"}
LEGS = {
    first + index: f"{kind}_{leg}"
    for kind, first in (("TURNOUT", 2), ("LEVEL_XING", 6), ("SLIP", 21))
    for index, leg in enumerate("ABCD")
}
_BRANCHES = {"RH_TURNOUT": "b", "LH_TURNOUT": "b", "WYE_TURNOUT": "bc"}
"""For each type of turnout, the legs that lie opposite its throat."""
_OPPOSITE = dict(zip("abcd", "cdab", strict=True))


def type_of(element: Element, key: str, known: dict[int, str]) -> str:
    """Returns the name of a type that is written by name or by number, or an empty string if it is not known."""
    text = value(element, key).upper()
    return next((name for number, name in known.items() if text in (name, str(number))), "")


def spot_of(element: Element, suffix: str) -> Spot | None:
    """Returns the coordinates that an element has under `x` and `y` with a suffix, or None."""
    try:
        spot = float(value(element, f"x{suffix}")), float(value(element, f"y{suffix}"))
    except ValueError:
        return None
    return spot if all(isfinite(figure) and abs(figure) < 1e9 for figure in spot) else None


def middle(*spots: Spot | None) -> Spot | None:
    """Returns the mean of those spots that are known."""
    known = [spot for spot in spots if spot]
    return (sum(x for x, _ in known) / len(known), sum(y for _, y in known) / len(known)) if known else None


def leg_spot(element: Element, leg: str) -> Spot | None:
    """Returns where a leg ends. Older files give only two legs, and the others mirror those in the centre."""
    if spot := spot_of(element, leg):
        return spot
    opposite = _BRANCHES.get(type_of(element, "type", TURNOUTS)) or _OPPOSITE.get(leg, "")
    centre = spot_of(element, "cen")
    far = middle(*(spot_of(element, other) for other in opposite))
    return (2 * centre[0] - far[0], 2 * centre[1] - far[1]) if centre and far else centre


def blocks_of(element: Element, tables: JmriTables, *keys: str) -> tuple[str, ...]:
    return tuple(sorted({tables.named("layoutblock", element, key) for key in keys} - {""}))


def units_at(element: Element, side: str, tables: JmriTables) -> list[JmriObject]:
    """Returns the mast and the heads for trains that come in by a leg, or that run east or west over a point."""
    if side in ("east", "west"):
        keys = [(MAST, f"{side}boundsignalmast"), (HEAD, f"{side}boundsignal")]
    else:
        # JMRI keeps the heads of a turnout by its closed and thrown ways, but its masts by the legs.
        heads = {"b": "c", "c": "b"}.get(side, side) if is_swapped(element) else side
        keys = [(MAST, f"signal{side.upper()}Mast")]
        keys += [(HEAD, f"signal{heads}{number}name") for number in ("", 1, 2, 3)]
    units = (tables.unit(kind, element, key) for kind, key in keys)
    return [unit for unit in units if unit.name]


def is_swapped(element: Element) -> bool:
    """Tells whether a plain turnout leads straight on while it is thrown."""
    return value(element, "continuing") == THROWN and type_of(element, "type", TURNOUTS).endswith("TURNOUT")
