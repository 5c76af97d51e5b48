"""Gives the points and signals of a frame their numbered levers, in the order of the track.

A part whose name is a number keeps it.
"""

from collections.abc import Iterator
from itertools import count

import networkx as nx

from blocksim.base.diagnostics import quoted
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import Draft
from blocksim.station.track import Points, Signal


def number_levers(table: ControlTable, draft: Draft) -> list[str]:
    """None where the user's text works a part under its own name, or one definition would need several numbers."""
    station = table.station
    parts = [part for name in _along_the_track(table) if (part := station.named[name]).name in station.levers]
    stepped = {word for assumption in station.assumptions for step in assumption.steps for word in step.split()[1:2]}
    named = {atom.part for atom in station.atoms() if isinstance(station.named[atom.part], Signal)}
    placed = any(draft.statement(part.name).scope.prefix for part in parts)
    if not parts or placed or station.all_locks or station.posts or any(p.name in stepped | named for p in parts):
        return []
    post, lines = table.names.fresh("Frame"), []
    taken = {part.name for part in parts if part.name.isdecimal()}
    free = (str(number) for number in count(1) if str(number) not in taken)
    numbered = [(part.name if part.name in taken else next(free), part) for part in parts]
    for number, part in sorted(numbered, key=lambda entry: int(entry[0])):
        kind = "points" if isinstance(part, Points) else _kind(part)
        sides = " positions left right" * (isinstance(part, Points) and part.three_way)
        lines.append(f"  lever {number} {quoted(part.title or part.name)} kind {kind}{sides}")
        draft.give_lever(part.name, f"{post}.{number}")
    return [f"post {post} {{", *lines, "}"]


def _kind(signal: object) -> str:
    assert isinstance(signal, Signal)
    return "distant" if signal.announces else "shunt" if signal.shunt else "signal"


def _along_the_track(table: ControlTable) -> Iterator[str]:
    """From the first line end outwards. A distant signal stands beside its main signal."""
    station, neighbours = table.station, table.layout.neighbours
    graph: nx.Graph[str] = nx.Graph(neighbours)
    distance: dict[str, int] = {}
    for start in sorted(neighbours, key=lambda name: station.named[name].noun != "line end"):
        if start not in distance:
            offset = max(distance.values(), default=0)
            distance.update(
                (name, offset + far) for name, far in nx.single_source_shortest_path_length(graph, start).items()
            )
    order = {points.name: 4 * distance[points.name] for points in station.every(Points) if points.name in distance}
    for signal in (signal for signal in station.every(Signal) if signal.places):
        order[signal.name] = 2 * sum(map(distance.__getitem__, signal.places[0]))
    for signal in (signal for signal in station.every(Signal) if signal.announces in order):
        origin, to = station.part(signal.announces, Signal).places[0]
        order[signal.name] = order[signal.announces] + distance[origin] - distance[to]
    return iter(sorted(order, key=order.__getitem__))
