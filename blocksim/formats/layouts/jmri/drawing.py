"""The chosen panels as one drawing, whose elements become pieces of the plan."""

from xml.etree.ElementTree import Element

from blocksim.base.diagnostics import Severity
from blocksim.formats.layouts.jmri.elements import NOUNS, spot_of
from blocksim.formats.layouts.jmri.panels import EditorPanel
from blocksim.formats.layouts.jmri.railway import Blocks, JmriRailway
from blocksim.formats.layouts.jmri.tables import value
from blocksim.formats.layouts.plan import PieceKind, PlanPiece, Port, Spot

_PORT_NAMES = {"points": "abc", "section": "12", "buffer": "1", "end": "1", "crossing": "abcd", "slip": "abcd"}


class PanelDrawing:
    """The chosen panels, one below the other.

    Pieces go by their idents until plain track is merged. Only then is it known which can have a block's name.
    """

    def __init__(self, railway: JmriRailway, panels: list[EditorPanel]) -> None:
        self.railway = railway
        self.panels = panels
        self.panel_of = {element: panel for panel in panels for element in panel.track.values()}
        self._tops = self._stacked()

    def every(self, *tags: str) -> list[Element]:
        return [element for panel in self.panels for element in panel.having(*tags)]

    def remark(self, element: Element, severity: Severity, kind: str, message: str) -> None:
        """Records a finding about an element of track. `{}` in the message stands for that."""
        label = f"{NOUNS[element.tag]} {value(element, 'ident')}"
        if len(self.panels) > 1:
            label += f" on {self.panel_of[element].name}"
        self.railway.remarks.add(element, severity, kind, message, label)

    def _stacked(self) -> dict[EditorPanel, float]:
        """Returns how far each panel is moved down, so that it lies below the one before."""
        tops = {}
        bottom = 0.0
        for panel in self.panels:
            spots = (spot_of(element, "") or spot_of(element, "cen") for element in panel.track.values())
            heights = [spot[1] for spot in spots if spot] or [0.0]
            tops[panel] = bottom - min(heights)
            bottom = tops[panel] + max(heights) + 100
        return tops

    def placed(self, element: Element, spot: Spot | None) -> Spot | None:
        """Returns where a spot on an element's panel lies in the whole drawing."""
        return spot and (spot[0], spot[1] + self._tops[self.panel_of[element]])

    def add(self, kind: PieceKind, element: Element, part: str, blocks: Blocks, spot: Spot | None) -> PlanPiece:
        """Returns a new piece for an element. `part` tells the pieces apart where one element gives several."""
        ports = _PORT_NAMES[kind]
        piece = PlanPiece(value(element, "ident") + part, kind, tuple(ports), self.railway.remarks.at(element))
        piece.spot = self.placed(element, spot)
        piece.detectors = blocks
        self.railway.plan.pieces.append(piece)
        self.railway.blocks[piece] = blocks
        return piece

    def join(self, one: Port, other: Port) -> None:
        self.railway.plan.join(one, other, one.piece.at)
