"""Checks that the pieces of track fit together, and that signals and rail contacts stand at joints between them."""

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.station.apparatus import Part
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, RailContact, Section, Signal

_Flaw = tuple[str, str]
"""What is wrong, and a suggestion, which may be empty."""


def check_track(layout: Layout, names: Names) -> None:
    """Notes in `names` an error for each part that does not fit into the track."""
    station = layout.station

    def report(part: Part, flaw: _Flaw | None) -> None:
        if flaw:
            names.fail("wrong-track", flaw[0], part.at, flaw[1])

    holders = {piece.within for piece in station.every(Piece)}
    for section in station.every(Section):
        if section.within and section.name in holders:
            message = f"section {section.name} lies in {section.within}, so nothing can lie in {section.name}"
            report(section, (message, "sections do not nest: put all pieces in the outer one"))
    for name in layout.neighbours:
        report(station.named[name], _wrong_neighbours(layout, station.named[name], holders))
    placed: list[Signal | RailContact] = [*station.every(Signal), *station.every(RailContact)]
    watched = {atom.part for atom in station.atoms() if atom.state in ("pressed", "idle")}
    for part in placed:
        for place in part.places:
            report(part, _wrong_place(layout, part, place, part.name in watched))


def _wrong_neighbours(layout: Layout, part: Part, holders: set[str]) -> _Flaw | None:
    """Returns what is wrong with how a piece or line end is joined. `holders` are the sections that hold pieces."""
    name, neighbours = part.name, layout.neighbours[part.name]
    if name in neighbours:
        return f"{name} cannot lead to itself", ""
    if isinstance(part, Points | Crossing):
        return _wrong_legs(part, neighbours)
    if len(neighbours) > (1 if isinstance(part, End) else 2):
        return f"{part.noun} {name} meets {listed(neighbours)}", "track branches only at points"
    if isinstance(part, End) and part.entry and not isinstance(layout.station.named[neighbours[0]], Section):
        return f"trains would enter from {name} straight onto {neighbours[0]}", "put a section between them"
    if isinstance(part, Section) and name in holders and not part.within:
        message = f"section {name} holds other pieces, so it is no piece of track itself"
        return message, "let the track lead to those instead"
    return None


def _wrong_legs(piece: Points | Crossing, neighbours: list[str]) -> _Flaw | None:
    """Returns what is wrong with where the legs of points or a crossing lead."""
    ends = {end for passage in piece.passages for end in (passage.one, passage.other)}
    if strangers := [other for other in neighbours if other not in ends]:
        return f"{listed(strangers)} leads to {piece.name}, but no leg of {piece.name} leads back", ""
    if len(ends) != _number_of_ends(piece):
        return f"two legs of {piece.name} lead to the same place", "put a section into one of them"
    return None


def _number_of_ends(piece: Points | Crossing) -> int:
    if isinstance(piece, Crossing) or piece.kind == "slip":
        return 4
    return 2 if piece.kind == "derailer" else len(piece.passages) + 1


def _wrong_place(layout: Layout, part: Signal | RailContact, place: Boundary, is_watched: bool) -> _Flaw | None:
    """Returns what is wrong with one place of a part. A rail contact `is_watched` if some condition reads its state."""
    one, other = place
    if other not in layout.neighbours.get(one, ()):
        return f"{one} does not meet {other}", f"{one} meets {listed(layout.neighbours.get(one, ['nothing']))}"
    if is_watched and any(isinstance(layout.station.named[name], End) for name in place):
        message = f"no train ever stands on {part.name} at a line end, so it is never seen pressed"
        return message, "put a section between it and the end"
    if isinstance(part, Signal):
        there = layout.shunt_at[place] if part.shunt else layout.signal_at[place]
        if there is not part:
            return f"signals {part.name} and {there.name} stand at one place", "make them aspects of one signal"
    return None
