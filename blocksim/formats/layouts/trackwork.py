"""Writes a closed track plan as the statements of a station."""

from dataclasses import replace
from math import isfinite

from blocksim.base.diagnostics import Location
from blocksim.formats.imported_text import STYLE, bare
from blocksim.formats.layouts.plan import PASSAGES, PlanPiece, PlanSignal, SignalWorking, TrackPlan
from blocksim.formats.layouts.station_text import sourced
from blocksim.language.writer import FULL, write
from blocksim.station.apparatus import Part
from blocksim.station.design import Position, Track
from blocksim.station.figures import Figure, Figures
from blocksim.station.track import Crossing, End, Passage, Points, Section, Signal
from blocksim.station.units import UNITS, plain_number

_, _SHORTEST, _LONGEST = UNITS["length"]
_SPAN = 100_000
_PLAIN = ("section", "end", "buffer")
"""The statements of these pieces do not name their neighbours, so `track` statements join them."""


def track(plan: TrackPlan) -> list[str]:
    """Returns the statements of the sections, the pieces and the joins between them."""
    holders = [Section(name, title=plan.draft.title(name)) for name in plan.holders]
    plain = [holder for holder in holders if not holder.title]
    lines = [STYLE.together(plain)] if plain else []
    lines += [write(holder) for holder in holders if holder.title]
    lines += [sourced(_part(piece, plan), piece.at) for piece in plan.pieces]
    # Each join is there twice, once from either side. Going backwards leaves the direction in which it was made.
    pairs = {
        frozenset((one.piece, other.piece)): (one.piece, other.piece) for one, other in reversed(plan.joins.items())
    }
    for one, other in reversed(pairs.values()):
        if one.kind in _PLAIN and other.kind in _PLAIN:
            lines.append(write(Track((one.name, other.name))))
    return lines


def _part(piece: PlanPiece, plan: TrackPlan) -> Part:
    name = piece.name
    title = plan.draft.title(name)
    neighbours = [plan.joins[port].piece.name for port in piece.ports]
    passages = tuple(
        Passage(neighbours[one], neighbours[other], position) for one, other, position in PASSAGES[piece.kind]
    )
    lever = bare(piece.lever) if piece.lever else None
    match piece.kind:
        case "section":
            return Section(name, piece.turning, within=piece.holder, title=title)
        case "end":
            return End(name, entry=not piece.exit_only, title=title)
        case "buffer":
            return End(name, entry=False, exit=False, title=title)
        case "crossing":
            return Crossing(name, passages, within=piece.holder, title=title)
        case "slip" | "single slip":
            return Points(name, "slip", passages, lever, within=piece.holder, title=title)
        case "points" | "three-way":
            return Points(name, "points", passages, lever, within=piece.holder, title=title)


def signals(plan: TrackPlan) -> list[str]:
    """Returns the statements of the main signals and then the shunt signals."""
    lines = []
    for is_shunt, placed in ((False, plan.signals), (True, plan.shunts)):
        for port, signal in placed.items():
            place = (port.piece.name, plan.joins[port].piece.name)
            part = Signal(signal.name, (place,), shunt=is_shunt, title=plan.draft.title(signal.name))
            lines.append(worked_signal(part, signal.working, signal.at))
    return lines


def worked_signal(signal: Signal, working: SignalWorking, at: Location) -> str:
    """Returns the statement of a signal that is worked in this way."""
    if working.lever:
        return sourced(replace(signal, aspects=(("clear", bare(working.lever)),)), at)
    return sourced(replace(signal, aspects=working.aspects, fixed=working.fixed, replaced=working.replaced), at, FULL)


def positions(plan: TrackPlan) -> list[str]:
    """Returns the source's drawing as `draw` statements, moved and scaled to whole numbers up to `_SPAN`."""
    parts: list[PlanPiece | PlanSignal] = [*plan.pieces, *plan.signals.values(), *plan.shunts.values()]
    spots = {part.name: part.spot for part in parts if part.spot and all(map(isfinite, part.spot))}
    if not spots:
        return []
    xs, ys = zip(*spots.values(), strict=True)
    left, top = min(xs), min(ys)
    size = max(max(xs) - left, max(ys) - top) or 1
    scale = 1 if 200 <= size <= _SPAN else _SPAN / size
    return [
        write(Position(name, round((x - left) * scale), round((y - top) * scale))) for name, (x, y) in spots.items()
    ]


def lengths(plan: TrackPlan) -> list[str]:
    """Returns a `measure` statement for each piece whose length is known."""
    lines = []
    for piece in plan.pieces:
        # A link has no length of its own, and without a figure it would get that of a whole section.
        length = _SHORTEST if piece.owner else piece.length
        if _SHORTEST <= length <= _LONGEST:
            figure = Figure("length", length, f"{plain_number(length, 4)} m")
            lines.append(write(Figures("measure", (piece.name,), (figure,))))
        elif length:
            message = f"the length of {piece.name}, {length:g} m, is out of range and is left out"
            plan.draft.remark(piece.at, "warning", "left-out", message, piece.name)
    return lines
