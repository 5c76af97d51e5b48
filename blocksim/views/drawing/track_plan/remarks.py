"""The words that stand with the name of a piece: its section, `trap`, `undetected`, `wagons` and the like."""

from collections.abc import Collection
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import pgettext
from blocksim.station.design import Station
from blocksim.station.gear import Slow
from blocksim.station.layout import Layout
from blocksim.station.state_words import state_word
from blocksim.station.track import Piece, Points, Section
from blocksim.views.drawing.geometry import Point
from blocksim.views.drawing.svg import View, following, only_while
from blocksim.views.drawing.track_plan.captions import Captions
from blocksim.views.drawing.track_plan.paper import LINE_HEIGHT, Paper


class PieceRemark(NamedTuple):
    """A line of words at a piece. With a key, it shows only while that key is in the state."""

    words: str
    key: str = ""
    state: str = ""


class PieceRemarks:
    """The remarks on all pieces. `at_sight` are the sections where a train can go at sight."""

    def __init__(self, layout: Layout, captions: Captions, at_sight: Collection[str]) -> None:
        self._station = layout.station
        self._captions = captions
        self._at_sight = at_sight
        self._slow = {name for stated in layout.station.fitted(Slow) for name in stated.parts}
        self._section_named_at = _places_for_section_names(layout)
        self._undetected = undetected_sections(layout.station)

    def on(self, name: str) -> list[PieceRemark]:
        """Returns the remarks on a piece."""
        part = self._station.named[name]
        remarks = []
        if name in self._section_named_at:
            section = self._captions.of(self._section_named_at[name])
            remarks.append(PieceRemark(pgettext("on the plan", "in {section}", section=section)))
        if isinstance(part, Points) and part.trap:
            remarks.append(PieceRemark(pgettext("on the plan", "trap")))
        if self._section_named_at.get(name, name) in self._undetected:
            remarks.append(PieceRemark(pgettext("on the plan", "undetected")))
        if name in self._slow:
            remarks.append(PieceRemark(state_word("moving"), f"p:{name}", "moving"))
        if name in self._station.sections_with_wagons:
            remarks.append(PieceRemark(pgettext("on the plan", "wagons"), f"w:{name}", "on"))
        if isinstance(part, Piece) and part.section in self._at_sight:
            remarks.append(PieceRemark(pgettext("on the plan", "at sight"), f"v:{name}", "on"))
        return remarks

    def draw(self, name: str, first: Point, anchor: str, direction: int, view: View, paper: Paper) -> list[Markup]:
        """Writes the remarks on a piece, in lines that go up or down from the place of the first."""
        drawn = []
        for number, (words, key, state) in enumerate(self.on(name)):
            x, y = first[0], first[1] + LINE_HEIGHT * direction * number
            if key:
                drawn.append(
                    following(view, [key], "gear", only_while(state, paper.write(x, y, words, anchor, "remark")))
                )
            else:
                drawn.append(paper.write(x, y, words, anchor, "faint"))
        return drawn


def undetected_sections(station: Station) -> set[str]:
    """Returns the sections without a track circuit, in a station where others have one."""
    return set(station.sections) - station.track_circuits if station.track_circuits else set()


def _places_for_section_names(layout: Layout) -> dict[str, str]:
    """Returns the pieces that bear the name of the section which they lie in, each with that section.

    Of the plain track in a section, it is the first with the fewest junctions beside it, where there is most room.
    """

    def junctions_beside(name: str) -> int:
        return sum(len(layout.neighbours[other]) > 2 for other in layout.neighbours.get(name, ()))

    pieces_in: dict[str, list[str]] = {}
    for piece in layout.station.every(Section):
        if piece.within:
            pieces_in.setdefault(piece.within, []).append(piece.name)
    return {min(pieces, key=junctions_beside): section for section, pieces in pieces_in.items()}
