"""Makes sections of the blocks, settles the open ends of the track, and gives each piece its name."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite

import networkx as nx

from blocksim.formats.layouts.jmri.pointwork import Pointwork
from blocksim.formats.layouts.jmri.railway import Railway
from blocksim.formats.layouts.plan import Piece
from blocksim.formats.layouts.station_text import sourced

_ENDS = {
    "": "track stops without a bumper at {}: trains are taken to enter and leave there",
    "exit": "track stops without a bumper at {}, and is signalled only outwards: trains are taken only to leave there",
}


class Sections:
    def __init__(self, railway: Railway, pointwork: Pointwork) -> None:
        self.railway, self.pointwork, self.names = railway, pointwork, railway.plan.script.names
        self.plan, self.tables, self.remarks = railway.plan, railway.tables, railway.remarks

    def close(self) -> list[str]:
        """Closes the plan, and returns the statements of the levers."""
        for piece in self.plan.merge_plain_track():
            del self.railway.blocks[piece]
        for end in [piece for piece in self.plan.pieces if piece.kind == "end"]:
            self._drop_lead(end)
            end.working = "exit" if set(self._signals_from(end)) == {"out"} else ""
            self.remarks.add(end.at, "warning", "line-end", _ENDS[end.working], end.name)
        self._report_blocks()
        levers = self._name_points()
        self._name_sections()
        return levers

    def _drop_lead(self, end: Piece) -> None:
        """Track in no block between a line end and a block is the open line itself."""
        joins, outer = self.plan.joins, self.plan.joins[end.ports[0]]
        inner = next(port for port in outer.piece.ports if port != outer)
        first = joins.get(inner)
        if not first or first.piece.kind != "section" or outer.piece.detectors:
            return
        if self.plan.signals.keys().isdisjoint([end.ports[0], outer, inner, first]):
            del joins[outer], joins[inner], self.railway.blocks[outer.piece]
            joins[first], joins[end.ports[0]] = end.ports[0], first
            self.plan.pieces.remove(outer.piece)

    def _signals_from(self, end: Piece) -> Iterator[str]:
        """Which way the signals face between a line end and the first points."""
        port = end.ports[0]
        while far := self.plan.joins.get(port):
            yield from (way for way, place in (("in", port), ("out", far)) if place in self.plan.signals)
            if far.piece.kind != "section":
                return
            port = next(far.onward())[0]

    def _name_points(self) -> list[str]:
        """Points that a turnout works alone take its name. Otherwise it is a lever."""
        lines = []
        for turnout, pieces in self.pointwork.worked.items():
            lever = self.names.declare("lever" if len(pieces) > 1 else "points", turnout)
            self.railway.levers[turnout] = lever, False
            if len(pieces) == 1:
                pieces[0].name = lever
                continue
            lines.append(sourced(f"lever {self.plan.script.titled(lever)}", pieces[0].at))
            for piece in pieces:
                piece.name, piece.working = self.names.declare("points", piece.name), f"by {lever}"
        for turnout, (first, inverted) in self.pointwork.couples.items():
            if first in self.pointwork.worked:
                self.railway.levers[turnout] = self.railway.levers[first][0], inverted
        return lines

    def _sections(self) -> list[list[Piece]]:
        """The parts of a block that hang together. The two tracks of a crossover stay apart: trains can pass there."""
        graph: nx.Graph[Piece] = nx.Graph()
        graph.add_nodes_from(self.plan.pieces)
        for one, other in self.plan.joins.items():
            is_diagonal = not self.pointwork.diagonals.isdisjoint((one, other))
            if one.piece.detectors == other.piece.detectors != () and not is_diagonal:
                graph.add_edge(one.piece, other.piece)
        for pieces in self.pointwork.slips:
            nx.add_path(graph, pieces)
        order = {piece: index for index, piece in enumerate(self.plan.pieces)}
        return [sorted(group, key=order.__getitem__) for group in nx.connected_components(graph)]

    def _name_sections(self) -> None:
        named = {piece for pieces in self.pointwork.worked.values() for piece in pieces}
        holders: dict[Piece, str] = {}
        for number, pieces in enumerate(self._sections()):
            first, blocks = pieces[0], pieces[0].detectors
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

    def _report_blocks(self) -> None:
        """Also gives its length to a block that is one piece."""
        pieces = Counter(block for blocks in self.railway.blocks.values() for block in blocks)
        for piece, blocks in self.railway.blocks.items():
            if not (blocks and all(blocks)) and piece.kind not in ("end", "buffer"):
                message = "track is in no block, so no logic sees a train on it: {}"
                self.remarks.add(piece.at, "warning", "undetected", message, piece.name)
            for block in filter(None, blocks):
                if not self.tables.sensor(block):
                    message = "blocks have no occupancy sensor, so no logic sees a train in them: {}"
                    self.remarks.add(piece.at, "warning", "undetected", message, block)
                if (length := self._length(block)) and pieces[block] == 1:
                    piece.length = length
                elif length:
                    message = "the length of a block of several pieces is left out: {}"
                    self.remarks.add(piece.at, "note", "left-out", message, block)

    def _length(self, block: str) -> float:
        try:
            millimetres = float(self.tables.of_block(block, "length"))
        except ValueError:
            return 0
        return millimetres / 1000 if isfinite(millimetres) else 0
