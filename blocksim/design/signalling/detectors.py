"""The fewest further detectors with which no part of a design would rest on somebody looking."""

from collections.abc import Iterator

import networkx as nx

from blocksim.base.diagnostics import listed
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import lacking_track_circuits
from blocksim.station.track import Piece


def further_detectors(table: ControlTable) -> Iterator[TrackAdvice]:
    """Yields advice for each. Sections that hang together with no signal between them can share one."""
    station, layout = table.station, table.machine.layout
    lacking = lacking_track_circuits(table)
    section_of = {piece.name: piece.section for piece in station.every(Piece)}
    signalled = layout.signal_at.keys() | layout.shunt_at.keys()
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(lacking)
    for one, others in layout.neighbours.items():
        for other in others:
            sections = section_of.get(one, ""), section_of.get(other, "")
            if all(map(graph.has_node, sections)) and signalled.isdisjoint([(one, other), (other, one)]):
                graph.add_edge(*sections)
    for together in nx.connected_components(graph):
        names = [name for name in lacking if name in together]
        cause = f"nothing detects a train in {listed(names, most=12)}, so the design has the operator look"
        cure = "fit one detector for all of that" if len(names) > 1 else "fit a detector there"
        yield TrackAdvice("", cause, cure, tuple(names), station.named[names[0]].at, kind="needs-detector")
