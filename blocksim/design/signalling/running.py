"""In which directions trains are to run over each piece of track."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import networkx as nx

from blocksim.design.signalling.stretches import PlainRuns
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, Section
from blocksim.station.ways import reach

Running = Literal["one-way", "two-way"]
RUNNINGS: tuple[Running, ...] = ("one-way", "two-way")


def directions(track: PlainRuns, running: Running) -> set[Boundary]:
    """Returns the boundaries that trains are to cross under main signals."""
    wanted: set[Boundary] = set()
    for part in track.parts:
        wanted |= _one_way(track, part) if running == "one-way" else _two_way(track, part)
    return wanted


def _two_way(track: PlainRuns, part: list[Boundary]) -> set[Boundary]:
    """Returns all that a train can come to, but for what leads only to a line end that is no exit."""

    def onward(boundary: Boundary) -> list[Boundary]:
        piece = track.station.named.get(boundary[1])
        can_turn = track.is_dead_end(boundary[1]) or (isinstance(piece, Section) and piece.turning)
        return [*_unbarred(track, track.following(boundary)), *([boundary[::-1]] if can_turn else [])]

    is_closed = not any(track.is_entry(origin) or track.is_exit(origin) for origin, _ in part)
    starts = part if is_closed else [boundary for boundary in part if track.is_entry(boundary[0])]
    return _leading_somewhere(track, reach(_unbarred(track, starts), onward))


def _unbarred(track: PlainRuns, boundaries: list[Boundary]) -> list[Boundary]:
    """Returns the boundaries without those at which a stop board stands."""
    signals = track.layout.signal_at
    return [boundary for boundary in boundaries if boundary not in signals or not signals[boundary].fixed]


def _one_way(track: PlainRuns, part: list[Boundary]) -> set[Boundary]:
    """Returns one direction of each through line, and what trains come to from those without running against one."""
    signalled = [boundary for boundary in _unbarred(track, part) if boundary in track.layout.signal_at]
    inwards = [boundary for boundary in part if track.is_entry(boundary[0]) and not track.is_exit(boundary[0])]
    outwards = [boundary for boundary in part if track.is_exit(boundary[1]) and not track.is_entry(boundary[1])]
    given = {*signalled, *inwards, *outwards}
    along: set[Boundary] = set()
    lines = list(_through_lines(track, part))
    for line in sorted(lines, key=given.isdisjoint):
        if along.isdisjoint(_reversed(line)) or not given.isdisjoint(line):
            # Of two lines that a crossover joins, the second is run the other way.
            crossed_to = given.isdisjoint(line) and not set(reach(along, track.following)).isdisjoint(line)
            comes_back = not set(reach(along, track.following)).isdisjoint(_reversed(line))
            if not crossed_to or comes_back:
                along.update(line)
    against = set(_reversed(along)) - along - given
    starts = [*along, *signalled, *inwards] or [boundary for boundary in part if track.is_entry(boundary[0])]
    if not starts:
        return _two_way(track, part)

    def onward(boundary: Boundary) -> list[Boundary]:
        return [far for far in _unbarred(track, track.following(boundary)) if far not in against]

    wanted = _leading_somewhere(track, reach(starts, onward))
    has_exit = any(track.is_exit(to) for _, to in part)
    if has_exit and not any(track.is_exit(to) for _, to in wanted):  # The line to a terminus must lead back too.
        return _two_way(track, part)
    return wanted


def one_way_ends(station: Station) -> dict[str, End]:
    """Returns what becomes of each two-way line end that one-way running passes in one direction only."""
    wanted = directions(PlainRuns(Layout(station)), "one-way")
    entries, exits = {origin for origin, _ in wanted}, {to for _, to in wanted}
    return {
        end.name: replace(end, entry=end.name in entries, exit=end.name in exits)
        for end in station.every(End)
        if end.entry and end.exit and (end.name in entries) != (end.name in exits)
    }


def _through_lines(track: PlainRuns, part: list[Boundary]) -> Iterator[list[Boundary]]:
    """Yields each way over points that lie normal which is a ring, or leads from a line end to another."""

    def straight_on(boundary: Boundary) -> list[Boundary]:
        legs = track.layout.legs(boundary) if track.layout.is_piece(boundary[1]) else ()
        return [leg.exit for leg in legs if leg.exit and leg.position in ("", "normal")]

    seen: set[Boundary] = set()
    for first in sorted(part, key=lambda boundary: not track.is_entry(boundary[0])):
        if first not in seen:
            line = list(reach([first], straight_on))
            if first in straight_on(line[-1]) or (track.is_entry(first[0]) and track.is_exit(line[-1][1])):
                seen.update(line)
                yield line


def _reversed(boundaries: Iterable[Boundary]) -> list[Boundary]:
    return [boundary[::-1] for boundary in boundaries]


def _leading_somewhere(track: PlainRuns, boundaries: Iterable[Boundary]) -> set[Boundary]:
    """Returns those of the boundaries from which others of them lead to an exit, into a dead end or round a ring."""
    among = set(boundaries)
    graph: nx.DiGraph[Boundary] = nx.DiGraph()
    graph.add_edges_from((one, other) for one in among for other in track.following(one) if other in among)
    goals = [boundary for ring in nx.strongly_connected_components(graph) if len(ring) > 1 for boundary in ring]
    goals += [boundary for boundary in among if track.is_exit(boundary[1]) or track.is_dead_end(boundary[1])]
    goals += [boundary for boundary in among if _unbarred(track, far := track.following(boundary)) != far]
    goals += [boundary for boundary in among if getattr(track.station.named.get(boundary[1]), "turning", False)]
    return set(reach(goals, lambda here: [near for near in track.preceding(here) if near in among]))
