"""Track that can be read, but hardly as it was meant."""

from collections.abc import Iterator
from itertools import pairwise

from blocksim.base.diagnostics import Diagnostic
from blocksim.station.layout import Layout
from blocksim.station.track import Piece, Route, Section


def check_track(layout: Layout) -> Iterator[Diagnostic]:
    yield from _sections_named_in(layout)
    yield from _short_ovals(layout)


def _sections_named_in(layout: Layout) -> Iterator[Diagnostic]:
    station = layout.station
    used = {step.part for route in station.every(Route) for step in route.path + route.overlap}
    used |= layout.neighbours.keys() | {piece.within for piece in station.every(Piece)}
    sections = station.every(Section)
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if section.name.rpartition(".")[2].lower() == "in" and section.name not in used:
            holder = following.name.rpartition(".")[2] if following and following.at.line == section.at.line else "NAME"
            message = 'this declares a section named "in", which lies in no track and no route'
            hint = f"to put track in a section, declare that on a line of its own: section {holder}"
            yield Diagnostic("undeclared-holder", message, section.at, hint, "warning", (section.name,))


def _short_ovals(layout: Layout) -> Iterator[Diagnostic]:
    """Two pieces meet at one joint at most, so the second joint of such an oval is the first one again."""
    stated = set()
    for track in layout.station.tracks:
        for pair in pairwise(track.pieces):
            alone = all(isinstance(layout.station.named[n], Section) and len(layout.neighbours[n]) == 1 for n in pair)
            if alone and pair[::-1] in stated and pair not in stated:
                other, one = pair
                message = f"{one} and {other} meet only once, so they make two dead ends and no oval"
                hint = f"an oval needs a third section: track {one} {other} third {one}"
                yield Diagnostic("short-oval", message, track.at, hint, "warning", (one, other))
            stated.add(pair)
