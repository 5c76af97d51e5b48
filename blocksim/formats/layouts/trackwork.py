"""Writes a closed plan as the statements of a station."""

from math import isfinite

from blocksim.formats.layouts.plan import Piece, Plan, Signal
from blocksim.formats.layouts.station_text import sourced, wrapped
from blocksim.station.units import UNITS

_, _SHORTEST, _LONGEST = UNITS["length"]
_SPAN = 100_000

_LEGS = {
    "points": " tip {} normal {} reversed {}",
    "three-way": " tip {} normal {} left {} right {}",
    "derailer": " from {} to {}",
    "single slip": " from {} to {}, {} to {}",
    "slip": " from {} to {}, {} to {}",
    "crossing": " from {} to {}, {} to {}",
}


def track(plan: Plan) -> list[str]:
    lines = [f"section {wrapped(plan.holders)}"] if plan.holders else []
    lines += [sourced(_statement(piece, plan), piece.at) for piece in plan.pieces]
    plain = {frozenset((a.piece, b.piece)): (a.piece, b.piece) for a, b in reversed(plan.joins.items())}
    return lines + [f"track {a.name} {b.name}" for a, b in reversed(plain.values()) if not {a.kind, b.kind} & {*_LEGS}]


def _statement(piece: Piece, plan: Plan) -> str:
    legs = _LEGS.get(piece.kind, "").format(*(plan.joins[port].piece.name for port in piece.ports))
    within = f" in {piece.holder}" * bool(piece.holder)
    keyword = "points" if piece.kind == "three-way" else piece.kind
    return (
        f"{keyword} {plan.script.titled(piece.name)}{legs}{' turning' * piece.turning}{within} {piece.working}".rstrip()
    )


def signals(plan: Plan) -> list[str]:
    lines = []
    for keyword, placed in (("signal", plan.signals), ("shunt signal", plan.shunts)):
        for port, signal in placed.items():
            place = f"from {port.piece.name} to {plan.joins[port].piece.name}"
            statement = f"{keyword} {plan.script.titled(signal.name)} {place} {signal.working}"
            lines.append(sourced(statement.rstrip(), signal.at))
    return lines


def positions(plan: Plan) -> list[str]:
    """The source's drawing as hints for the plan, moved and scaled to whole numbers up to `_SPAN`."""
    parts: list[Piece | Signal] = [*plan.pieces, *plan.signals.values(), *plan.shunts.values()]
    spots = {part.name: part.spot for part in parts if part.spot and all(map(isfinite, part.spot))}
    if not spots:
        return []
    (left, right), (top, bottom) = ((min(figures), max(figures)) for figures in zip(*spots.values(), strict=True))
    size = max(right - left, bottom - top) or 1
    scale = 1 if 200 <= size <= _SPAN else _SPAN / size
    return [f"draw {name} at {round((x - left) * scale)} {round((y - top) * scale)}" for name, (x, y) in spots.items()]


def lengths(plan: Plan) -> list[str]:
    lines = []
    for piece in plan.pieces:
        # A link has no length of its own, and without a figure it would get that of a whole section.
        length = _SHORTEST if piece.owner else piece.length
        if _SHORTEST <= length <= _LONGEST:
            lines.append(f"measure {piece.name}: length {f'{length:.4f}'.rstrip('0').rstrip('.')} m")
        elif length:
            message = f"the length of {piece.name}, {length:g} m, is out of range and is left out"
            plan.script.remark(piece.at, "warning", "left-out", message, piece.name)
    return lines
