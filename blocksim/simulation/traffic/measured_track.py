"""The track with its lengths, speed limits and gradients."""

from math import inf

import networkx as nx

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.machine.core import Machine
from blocksim.station.figures import Figures
from blocksim.station.track import End, Piece, Section

SECTION_LENGTH = 1000.0
"""The length in metres that is assumed for a section."""
POINTS_LENGTH = 30.0
"""The length in metres that is assumed for points and crossings."""


class MeasuredTrack:
    """The figures that the `measure` statements of a station give its pieces of track."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.layout = machine.layout
        self.named = machine.station.named
        self.places = {name: part for name, part in self.named.items() if isinstance(part, Piece | End)}
        """All that a timetable can name as a place."""
        self._figures: dict[tuple[str, str], float] = {}
        self._uphill: dict[str, str] = {}
        """For a piece with a gradient, the neighbour towards which a positive one rises."""
        for line in machine.station.figures:
            if line.kind == "measure":
                self._note(line)

    def is_measured(self, piece: str) -> bool:
        return (piece, "length") in self._figures

    def length(self, piece: str) -> float:
        assumed = SECTION_LENGTH if isinstance(self.named[piece], Section) else POINTS_LENGTH
        return self._figures.get((piece, "length"), assumed)

    def speed_limit(self, piece: str) -> float:
        return self._figures.get((piece, "speed"), inf)

    def gradient(self, origin: str, piece: str) -> float:
        """Returns the gradient in per mille that a train meets in the piece, if it has come from `origin`."""
        if piece not in self._uphill:
            return 0.0
        gradient = self._figures[piece, "gradient"]
        rising = any(leg.to == self._uphill[piece] for leg in self.layout.legs((origin, piece)))
        return gradient if rising else -gradient

    def _note(self, line: Figures) -> None:
        for piece in line.subjects:
            for figure in line.figures:
                self._figures[piece, figure.name] = figure.value
        if line.towards:
            self._note_uphill(line)

    def _note_uphill(self, line: Figures) -> None:
        """Notes the neighbour of each piece that is nearest to the named place, whether or not a train can run so."""
        graph: nx.Graph[str] = nx.Graph()
        graph.add_edges_from((one, other) for one, others in self.layout.neighbours.items() for other in others)
        paths = nx.single_source_shortest_path(graph, line.towards) if line.towards in graph else {}
        for piece in line.subjects:
            if len(paths.get(piece, ())) < 2:
                message = f"no track leads from {piece} towards {line.towards}"
                raise InputError(Diagnostic("wrong-track", message, line.at, "name a place beyond its end"))
            self._uphill[piece] = paths[piece][-2]
