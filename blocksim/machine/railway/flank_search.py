"""The search for what can come against the flank of a way, and for what can shut that off.

It goes outwards from a leg of points or of a crossing that the way does not use. It ends at a signal that faces the
way, at points that can lead away from it, or at a line end.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from blocksim.machine.core import Machine
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, Crossing, End, Points, Route
from blocksim.station.ways import Leg, reach


class Met(NamedTuple):
    """What the search outwards meets in the piece `far`, or before it, coming from `near`."""

    kind: Literal["signal", "entry", "points", "shunt signal", "space", "diamond"]
    """A `space` is track that shuts nothing off, and a `diamond` is a crossing. The search goes on beyond both."""
    near: str
    far: str


def outwards(machine: Machine, used: set[Boundary], start: Boundary) -> Iterator[Met]:
    """Yields what the search meets from a boundary on, the nearest first. `used` is the result of `ever_crossed`."""

    def following(boundary: Boundary) -> list[Boundary]:
        met = _met_at(machine, used, boundary)
        return machine.layout.following(boundary) if met and met.kind in ("space", "diamond") else []

    for boundary in reach([start], following):
        met = _met_at(machine, used, boundary)
        if met:
            yield met


def _met_at(machine: Machine, used: set[Boundary], boundary: Boundary) -> Met | None:
    """Returns what lies at a boundary or just beyond it, or None if nothing can come from there."""
    near, far = boundary
    inwards, piece = (far, near), machine.station.named[far]
    if inwards not in used:
        return None
    if inwards in machine.layout.signal_at:
        return Met("signal", near, far)
    if isinstance(piece, End):
        return Met("entry", near, far) if piece.entry else None
    if isinstance(piece, Points) and len(machine.layout.following(boundary)) == 1:
        return Met("points", near, far)
    if inwards in machine.layout.shunt_at:
        return Met("shunt signal", near, far)
    return Met("diamond" if isinstance(piece, Crossing) else "space", near, far)


def flank_of(machine: Machine, used: set[Boundary], entry: Boundary, position: str) -> Iterator[Met]:
    """Yields what the search meets on the flanks of a train that runs from a boundary through a piece that lies so."""
    origin, piece = entry
    if not origin:
        return
    own = [origin, *(leg.to for leg in machine.layout.legs(entry) if leg.position == position)]
    for neighbour in machine.layout.neighbours[piece]:
        if neighbour not in own:
            yield from outwards(machine, used, (piece, neighbour))


def guarded_legs(machine: Machine, used: set[Boundary], route: Route) -> dict[Is, list[Leg]]:
    """Returns for each thing that a laid route names after `flank` the legs of its path which that protects.

    A signal protects those from which the search meets it. Points protect those from which it meets them lying away,
    if need be beyond other points that the route leaves open. Any other points, unless they protect the overlap, are
    taken to protect the junction that is nearest along the track, or else the last one.
    """
    if not route.flank:
        return {}
    legs = [leg for leg in machine.layout.way_of(route).legs if _is_junction(machine, leg.piece)]
    protecting = {leg: _protecting(machine, used, route, leg.entry, leg.position) for leg in legs}
    found = {need: [leg for leg in legs if need in protecting[leg]] for need in route.flank}
    for need, own in found.items():
        if not own and need.state != "stop" and need not in guarding_overlap(machine, used, route):
            found[need] = _nearest(machine, legs, need.part)
    return found


def guarding_overlap(machine: Machine, used: set[Boundary], route: Route) -> list[Is]:
    """Returns the lies of points that a laid route names after `flank`, and that protect a junction in its overlap."""
    end = machine.layout.exit(route)
    if not (end and route.flank and route.overlap):
        return []
    entries = [end, *pairwise(lie.part for lie in route.overlap)]
    found: set[Is] = set()
    for entry, lie in zip(entries, route.overlap, strict=True):
        if _is_junction(machine, lie.part):
            found |= _protecting(machine, used, route, entry, lie.state)
    return [need for need in route.flank if need in found and need.state != "stop"]


def _is_junction(machine: Machine, piece: str) -> bool:
    return isinstance(machine.station.named[piece], Points | Crossing)


def _protecting(machine: Machine, used: set[Boundary], route: Route, entry: Boundary, position: str) -> set[Is]:
    """Returns the states of signals and the route's lies of points that shut off the flanks of one leg."""
    layout, lie_of = machine.layout, {need.part: need for need in route.needs}
    nearest = list(flank_of(machine, used, entry, position))
    found = set()
    for kind, near, far in nearest:
        if kind in ("signal", "shunt signal"):
            found.add(Is((layout.signal_at if kind == "signal" else layout.shunt_at)[far, near].name, "stop"))

    def lies_away(met: Met) -> bool:
        (towards,) = layout.legs((met.near, met.far))
        return met.far in lie_of and lie_of[met.far].state != towards.position

    def points_behind(met: Met) -> list[Met]:
        starts = [] if lies_away(met) else layout.following((met.near, met.far))
        return [other for start in starts for other in outwards(machine, used, start) if other.kind == "points"]

    met_points = reach([met for met in nearest if met.kind == "points"], points_behind)
    return found.union(lie_of[met.far] for met in met_points if lies_away(met))


def _nearest(machine: Machine, legs: list[Leg], points: str) -> list[Leg]:
    """Returns the one leg from whose side the track leads soonest to the points, or else the last leg."""
    layout = machine.layout
    leg_at = {
        (leg.piece, neighbour): leg
        for leg in legs
        for neighbour in layout.neighbours[leg.piece]
        if neighbour not in (leg.origin, leg.to)
    }
    for near, far in reach(list(leg_at), layout.following):
        if far == points:
            return [leg_at[near, far]]
        for further in layout.following((near, far)):
            leg_at.setdefault(further, leg_at[near, far])
    return legs[-1:]


def ever_crossed(machine: Machine) -> set[Boundary]:
    """Returns the boundaries that could be crossed, if no signal stopped anything and the points lay for it.

    That is by a train, or by a wagon that was left in a siding. Nothing comes from a line end that is only an exit.
    """
    ends = {end.name for end in machine.station.every(End) if end.entry or not end.exit}
    starts = [(origin, piece) for origin, piece in machine.movements.after if not origin or origin in ends]
    return machine.reach.crossed | set(reach(starts, machine.layout.following))
