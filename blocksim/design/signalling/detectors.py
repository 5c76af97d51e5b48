"""The fewest further detectors with which no part of a design would rest on somebody looking."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import is_detected, lacking_track_circuits
from blocksim.station.track import Boundary, Piece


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
        cause = gettext(
            "nothing detects a train in {sections}, so the design has the operator look",
            sections=listed(names, most=12),
        )
        cure = gettext("fit one detector for all of that") if len(names) > 1 else gettext("fit a detector there")
        yield TrackAdvice("", cause, cure, tuple(names), station.named[names[0]].at, kind="needs-detector")


def gaps_at_signals(table: ControlTable) -> Iterator[TrackAdvice]:
    """Yields advice for each track circuit that has signals inside it, and so cannot tell that the line is clear."""
    movements = table.machine.movements
    inside: dict[str, dict[str, Boundary]] = defaultdict(dict)
    for row in table.rows:
        if not movements.enters(row.place) and is_detected(table.station, row.place[1]):
            inside[movements.section(row.place)][row.signal.name] = row.place
    for section, places in inside.items():
        cause = gettext(
            "the track circuit {section} goes on past {signals}, so the design has the operator look",
            section=section,
            signals=listed(places, most=12),
        )
        gaps = dict.fromkeys(listed(sorted(place)) for place in places.values())
        # Translators: the pairs are such as "a and b; c and d".
        cure = gettext("cut a gap between {pairs}, with a detector on each side", pairs=joined("; ", gaps))
        yield TrackAdvice("", cause, cure, (section, *places), table.station.named[section].at, kind="needs-gap")
