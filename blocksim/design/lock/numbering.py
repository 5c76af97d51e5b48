"""Gives the points and signals of a frame their numbered levers, in the order of the track."""

from itertools import count

import networkx as nx

from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import DesignDraft
from blocksim.language import writer
from blocksim.station.apparatus import Lever
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import End, Points, Signal


def number_levers(table: ControlTable, draft: DesignDraft) -> list[str]:
    """Returns the post that holds the new levers, if there can be one. A part whose name is a number keeps that."""
    station = table.station
    parts = [part for part in _along_the_track(table.machine.layout) if part.name in station.levers]
    if (
        not parts
        or station.all_locks
        or station.posts
        or not can_be_given_levers(station, draft, {part.name for part in parts})
    ):
        return []
    post = draft.names.fresh("Frame")
    taken = {part.name for part in parts if part.name.isdecimal()}
    free = (str(number) for number in count(1) if str(number) not in taken)
    numbered = {part.name if part.name in taken else next(free): part for part in parts}
    levers = []
    for number in sorted(numbered, key=int):
        part = numbered[number]
        positions = station.levers[part.name].positions
        levers.append(writer.write(Lever(number, positions, kind=kind_of(part), title=part.title or part.name)))
        draft.give_lever(part.name, f"{post}.{number}")
    return [writer.post_block(post, levers)]


def can_be_given_levers(station: Station, draft: DesignDraft, names: set[str]) -> bool:
    """Returns False if the text works a part under its own name, or one definition would need several numbers."""
    if any(map(draft.is_placed, names)):
        return False
    in_steps = {step.part for assumption in station.assumptions for step in assumption.steps}
    in_conditions = {atom.part for atom in station.atoms() if isinstance(station.named[atom.part], Signal)}
    return names.isdisjoint(in_steps | in_conditions)


def kind_of(part: Points | Signal) -> str:
    if isinstance(part, Points):
        return "points"
    if part.announces:
        return "distant"
    return "shunt" if part.shunt else "signal"


def _along_the_track(layout: Layout) -> list[Points | Signal]:
    """Returns the points and signals, from the first line end outwards.

    A piece counts four steps, so that a signal falls between its two pieces, and its distant just before it.
    """
    station, distance = layout.station, _distances(layout)
    order: dict[Points | Signal, int] = {}
    for points in station.every(Points):
        if points.name in distance:
            order[points] = 4 * distance[points.name]
    for signal in station.every(Signal):
        if signal.places:
            origin, to = signal.places[0]
            order[signal] = 2 * (distance[origin] + distance[to])
    for signal in station.every(Signal):
        main = station.part(signal.announces, Signal) if signal.announces else None
        if main and main.places:
            origin, to = main.places[0]
            order[signal] = order[main] + distance[origin] - distance[to]
    return sorted(order, key=order.__getitem__)


def _distances(layout: Layout) -> dict[str, int]:
    """Returns how many pieces each piece or line end is from the first line end. Unconnected track comes after that."""
    graph: nx.Graph[str] = nx.Graph(layout.neighbours)
    distance: dict[str, int] = {}
    for start in sorted(layout.neighbours, key=lambda name: not isinstance(layout.station.named[name], End)):
        if start not in distance:
            offset = max(distance.values(), default=0)
            for name, steps in nx.single_source_shortest_path_length(graph, start).items():
                distance[name] = offset + steps
    return distance
