"""Makes sections of the blocks, settles the open ends of the track, and gives each piece its name."""

from collections import Counter
from math import isfinite

import networkx as nx

from blocksim.formats.layouts.jmri.pointwork import Pointwork
from blocksim.formats.layouts.jmri.railway import JmriRailway
from blocksim.formats.layouts.plan import PlanPiece
from blocksim.formats.layouts.station_text import sourced
from blocksim.station.apparatus import Lever

_LINE_END = "track stops without a bumper at {}: trains are taken to enter and leave there"
_EXIT = "track stops without a bumper at {}, and is signalled only outwards: trains are taken only to leave there"


class JmriSections:
    """The step that turns the laid track into the final pieces and sections of the plan."""

    def __init__(self, railway: JmriRailway, pointwork: Pointwork) -> None:
        self.railway = railway
        self.pointwork = pointwork
        self.plan = railway.plan
        self.names = railway.plan.draft.names
        self.tables = railway.tables
        self.remarks = railway.remarks

    def close(self) -> list[str]:
        """Closes the plan, and returns the statements of the levers."""
        for piece in self.plan.merge_plain_track():
            del self.railway.blocks[piece]
        for end in [piece for piece in self.plan.pieces if piece.kind == "end"]:
            self._drop_lead(end)
            end.exit_only = self._is_signalled_only_outwards(end)
            self.remarks.add(end.at, "warning", "line-end", _EXIT if end.exit_only else _LINE_END, end.name)
        self._measure_and_check_blocks()
        levers = self._name_points()
        self._name_sections()
        return levers

    def _drop_lead(self, end: PlanPiece) -> None:
        """Takes away track in no block between a line end and a block, since that is the open line itself."""
        joins = self.plan.joins
        outer = joins[end.ports[0]]
        inner = next(port for port in outer.piece.ports if port != outer)
        first = joins.get(inner)
        if not first or first.piece.kind != "section" or outer.piece.detectors:
            return
        if self.plan.signals.keys().isdisjoint([end.ports[0], outer, inner, first]):
            del joins[outer], joins[inner], self.railway.blocks[outer.piece]
            joins[first], joins[end.ports[0]] = end.ports[0], first
            self.plan.pieces.remove(outer.piece)

    def _is_signalled_only_outwards(self, end: PlanPiece) -> bool:
        """Tells whether there are signals between a line end and the first points, and all are for leaving trains."""
        inwards = [port for port in self.plan.plain_line(end.ports[0]) if port in self.plan.joins]
        outwards = [self.plan.joins[port] for port in inwards]
        signalled = self.plan.signals.keys()
        return signalled.isdisjoint(inwards) and not signalled.isdisjoint(outwards)

    def _name_points(self) -> list[str]:
        """Names the points, and returns the statements of the levers. A turnout with several points is a lever."""
        lines = []
        for turnout, pieces in self.pointwork.worked.items():
            lever = self.names.declare("lever" if len(pieces) > 1 else "points", turnout)
            self.railway.levers[turnout] = lever, False
            if len(pieces) == 1:
                pieces[0].name = lever
                continue
            lines.append(sourced(Lever(lever, title=self.plan.draft.title(lever)), pieces[0].at))
            for piece in pieces:
                piece.name = self.names.declare("points", piece.name)
                piece.lever = lever
        for turnout, (first, inverted) in self.pointwork.couples.items():
            if first in self.pointwork.worked:
                self.railway.levers[turnout] = self.railway.levers[first][0], inverted
        return lines

    def _sections(self) -> list[list[PlanPiece]]:
        """Returns the parts of each block that hang together. Trains can pass in a crossover, so that has two."""
        graph: nx.Graph[PlanPiece] = nx.Graph()
        graph.add_nodes_from(self.plan.pieces)
        for one, other in self.plan.joins.items():
            is_diagonal = not self.pointwork.diagonals.isdisjoint((one, other))
            if one.piece.detectors and one.piece.detectors == other.piece.detectors and not is_diagonal:
                graph.add_edge(one.piece, other.piece)
        for pieces in self.pointwork.slips:
            nx.add_path(graph, pieces)
        order = {piece: index for index, piece in enumerate(self.plan.pieces)}
        return [sorted(group, key=order.__getitem__) for group in nx.connected_components(graph)]

    def _name_sections(self) -> None:
        """Names each section after its block, and closes the plan."""
        named = {piece for pieces in self.pointwork.worked.values() for piece in pieces}
        holders: dict[PlanPiece, str] = {}
        for number, pieces in enumerate(self._sections()):
            first = pieces[0]
            blocks = first.detectors
            if len(pieces) > 1 and len(blocks) == 1:
                holders[first] = self.names.declare("section", blocks[0])
            elif len(blocks) == 1 and first.kind == "section":
                first.name = blocks[0]
            for piece in pieces:
                piece.detectors = (f"section {number}",)
                if piece not in named:
                    piece.name = self.names.declare("buffer" if piece.kind == "end" else piece.kind, piece.name)
        self.plan.close()
        for first, name in holders.items():
            self.plan.holders[name] = self.plan.holders.pop(first.holder)
            for piece in self.plan.holders[name]:
                piece.holder = name

    def _measure_and_check_blocks(self) -> None:
        """Gives its length to each block that is one piece, and reports track on which no train is seen."""
        pieces = Counter(block for blocks in self.railway.blocks.values() for block in blocks)
        for piece, blocks in self.railway.blocks.items():
            if not (blocks and all(blocks)) and piece.kind not in ("end", "buffer"):
                message = "track is in no block, so no logic sees a train on it: {}"
                self.remarks.add(piece.at, "warning", "undetected", message, piece.name)
            for block in filter(None, blocks):
                if not self.tables.sensor(block):
                    message = "blocks have no occupancy sensor, so no logic sees a train in them: {}"
                    self.remarks.add(piece.at, "warning", "undetected", message, block)
                length = self._length(block)
                if length and pieces[block] == 1:
                    piece.length = length
                elif length:
                    message = "the length of a block of several pieces is left out: {}"
                    self.remarks.add(piece.at, "note", "left-out", message, block)

    def _length(self, block: str) -> float:
        """Returns the length of a block in metres, or 0 if it is not known."""
        try:
            millimetres = float(self.tables.of_block(block, "length"))
        except ValueError:
            return 0
        return millimetres / 1000 if isfinite(millimetres) else 0
