"""The hazard `flank` in full: every track that joins or crosses the way of a clear signal is shut off (Flankenschutz).

The search goes outwards from each leg that the way does not use. The first points that can lead away must do so, and a
derailer must be on the rail. Only where a signal comes before any of those is it enough that this shows stop.
"""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Accident, Case, Machine, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import FLANK, TRAPPED
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, Section


def derive_flanks(shop: Workshop, claims: Claims) -> None:
    """Unless the hazard is required, only trap points are held to it: to name them so is to declare it."""
    machine, logic, in_full = shop.machine, shop.logic, "flank" in shop.machine.required
    if not in_full and not any(points.trap for points in shop.station.every(Points)):
        return
    used = ever_crossed(machine)
    for piece in shop.station.every(Piece):
        name, legs = piece.name, machine.layout.neighbours.get(piece.name, [])
        entries = [(leg, name) for leg in legs] if isinstance(piece, Points | Crossing) else []
        rules: dict[str, Rule] = {}
        signals = partial(claims.claiming, entries)
        for leg in (leg for leg in legs if (leg, name) in used):
            exposed = logic.any(
                logic.all([claims.running[entry], machine.lies(name, position)])
                for entry in entries
                for to, position in machine.layout.onward(*entry)
                if leg not in (entry[0], to)
            )
            for danger, text, points in _dangers(machine, claims, used, (name, leg)) if exposed != FALSE else ():
                group, title = FLANK, f"the flank of {name} is shut off under a clear signal"
                if points and points.trap and points.name == _next_points(machine, (name, leg)):
                    group, title = TRAPPED, f"trap points {points.name} protect {name} under a clear signal"
                elif not in_full:
                    continue
                rule = rules.get(title) or rules.setdefault(title, shop.new_rule(title, group, name))
                place = f"on the flank of {name}, in the way of"
                rule.cases.append(Case(logic.all([exposed, danger]), f"{text} {place}", None, signals, True))
                for action, moves in shop.throwing(points) if points else ():
                    when, moved = logic.all([exposed, moves, -danger]), f"{points and points.name} is thrown {place}"
                    shop.accident(action, Accident(when, rule, moved, signals, True))


def _next_points(machine: Machine, start: Boundary) -> str:
    """The first piece outwards from a boundary that is no plain track."""
    origin, piece = start
    while isinstance(machine.station.named[piece], Section) and (onward := machine.layout.onward(origin, piece)):
        origin, piece = piece, onward[0][0]
    return piece


class Met(NamedTuple):
    """What the search outwards meets in the piece `far`, or before it, coming from `near`."""

    kind: Literal["signal", "entry", "points", "shunt signal", "space", "diamond"]
    near: str
    far: str


def outwards(machine: Machine, used: set[Boundary], start: Boundary) -> Iterator[Met]:
    """From a boundary, over each of its ways to whatever can shut it off. `used` are the boundaries ever crossed."""
    pending, seen = [start], {start}
    for near, far in pending:
        piece = machine.station.named[far]
        if (far, near) not in used:
            continue
        if (far, near) in machine.layout.signal_at:
            yield Met("signal", near, far)
        elif isinstance(piece, End):
            yield from [Met("entry", near, far)] * piece.entry
        elif isinstance(piece, Points) and len(machine.layout.onward(near, far)) == 1:
            yield Met("points", near, far)
        elif (far, near) in machine.layout.shunt_at:
            yield Met("shunt signal", near, far)
        else:
            yield Met("diamond" if isinstance(piece, Crossing) else "space", near, far)
            onward = [(far, to) for to, _ in machine.layout.onward(near, far) if (far, to) not in seen]
            seen.update(onward)
            pending += onward


def flank_of(machine: Machine, used: set[Boundary], entry: Boundary, position: str) -> Iterator[Met]:
    """For a train that runs from a boundary through a piece that lies so."""
    origin, name = entry
    ahead = [to for to, needed in machine.layout.onward(*entry) if needed == position]
    for leg in machine.layout.neighbours[name]:
        if leg != origin and leg not in ahead and origin:
            yield from outwards(machine, used, (name, leg))


def _dangers(
    machine: Machine, claims: Claims, used: set[Boundary], start: Boundary
) -> Iterator[tuple[int, str, Points | None]]:
    """What must not be so, outwards from a boundary, with the points that are to be locked."""
    for kind, near, far in outwards(machine, used, start):
        if kind == "signal":
            signal = machine.layout.signal_at[far, near]
            track = f" for {far}" * (len(signal.places) > 1)
            clear = machine.logic.any([claims.speaks[far, near], claims.shunts.get((far, near), FALSE)])
            yield clear, f"signal {signal.name} is clear{track}", None
        elif kind == "entry":
            yield TRUE, f"nothing stops a train from {far}", None
        elif kind == "points":
            piece = machine.station.part(far, Points)
            lies = machine.logic.any([track_logic.open_at(machine, (near, far)), machine.literal_of(far, "moving")])
            yield lies, f"{far} {'is off the rail' if piece.kind == 'derailer' else 'lies open'}", piece
        elif kind == "shunt signal":
            coming = machine.logic.any([claims.claimed[far, near], machine.railway.admitted[far, near]])
            yield coming, f"a train may pass signal {machine.layout.shunt_at[far, near].name}", None
        elif kind == "diamond":
            ((beyond, _),) = machine.layout.onward(near, far)
            towards = (
                machine.railway.wholly_beyond.get((beyond, far), FALSE),
                machine.railway.train_across((beyond, far)),
                machine.railway.train_across((far, near)),
            )
            yield machine.logic.any(towards), f"a train is in {far}", None
        else:
            yield machine.literal_of(far, "occupied"), f"a train is in {far}", None


def ever_crossed(machine: Machine) -> set[Boundary]:
    """By a train, or by a wagon that was left in a siding, if no signal stopped it and the points lay for it."""
    ends = {end.name: end for end in machine.station.every(End)}
    found = set(machine.railway.head_across)
    pending = [b for b in machine.movements.after if not b[0] or (b[0] in ends and not _only_exit(ends[b[0]]))]
    seen = set(pending)
    for origin, piece in pending:
        onward = [(piece, to) for to, _ in machine.layout.onward(origin, piece) if (piece, to) not in seen]
        seen.update(onward)
        pending += onward
    return found | seen


def _only_exit(end: End) -> bool:
    return end.exit and not end.entry
