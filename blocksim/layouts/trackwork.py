"""Writes a closed plan as the statements of a station."""

from blocksim.layouts.plan import Piece, Plan
from blocksim.layouts.script import sourced, wrapped
from blocksim.station.units import UNITS

_, _SHORTEST, _LONGEST = UNITS["length"]

_LEGS = {
    "points": " tip {} normal {} reversed {}",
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
    return f"{piece.kind} {plan.script.titled(piece.name)}{legs}{' turning' * piece.turning}{within}"


def signals(plan: Plan) -> list[str]:
    lines = []
    for port, signal in plan.signals.items():
        place = f"from {port.piece.name} to {plan.joins[port].piece.name}"
        lines.append(sourced(f"signal {plan.script.titled(signal.name)} {place} {signal.working}".rstrip(), signal.at))
    return lines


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
