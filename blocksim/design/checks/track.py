"""Track that can be read, but hardly as it was meant."""

from collections.abc import Iterator
from itertools import pairwise

from blocksim.base.diagnostics import Diagnostic
from blocksim.base.messages import gettext
from blocksim.language.writer import write
from blocksim.station.design import Track
from blocksim.station.layout import Layout
from blocksim.station.track import Piece, Route, Section


def check_track(layout: Layout) -> Iterator[Diagnostic]:
    """Yields a warning for each statement of track that looks like a known slip."""
    yield from _sections_named_in(layout)
    yield from _short_ovals(layout)


def _sections_named_in(layout: Layout) -> Iterator[Diagnostic]:
    """Yields a warning where `section a in b` has been read as declaring three sections."""
    station = layout.station
    used = {lie.part for route in station.every(Route) for lie in route.path + route.overlap}
    used |= layout.neighbours.keys() | {piece.within for piece in station.every(Piece)}
    sections = station.every(Section)
    for section, following in zip(sections, [*sections[1:], None], strict=False):
        if section.name.rpartition(".")[2].lower() == "in" and section.name not in used:
            holder = following.name.rpartition(".")[2] if following and following.at.line == section.at.line else "NAME"
            message = gettext('this declares a section named "in", which lies in no track and no route')
            hint = f"to put track in a section, declare that on a line of its own: {write(Section(holder))}"
            yield Diagnostic("undeclared-holder", message, section.at, hint, "warning", (section.name,))


def _short_ovals(layout: Layout) -> Iterator[Diagnostic]:
    """Yields a warning for an oval of two sections. Two pieces meet only once, so its second joint is the first."""

    def is_lone_section(name: str) -> bool:
        return isinstance(layout.station.named[name], Section) and len(layout.neighbours[name]) == 1

    stated = set()
    for track in layout.station.tracks:
        for pair in pairwise(track.pieces):
            if pair[::-1] in stated and pair not in stated and all(map(is_lone_section, pair)):
                other, one = pair
                message = gettext(
                    "{one} and {other} meet only once, so they make two dead ends and no oval", one=one, other=other
                )
                hint = f"an oval needs a third section: {write(Track((one, other, 'third', one)))}"
                yield Diagnostic("short-oval", message, track.at, hint, "warning", (one, other))
            stated.add(pair)
