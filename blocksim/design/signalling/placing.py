"""Places the signals that a track needs, beside those that it has. Each stands where two sections meet.

A train waits on a track, and never on a link between points. So each track gets a signal before the points at its end,
and plain line one between each two track circuits. Further signals cut what is then still a ring or a tangle.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, takewhile

import networkx as nx

from blocksim.base.messages import gettext, pgettext
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.signalling.running import Running, directions
from blocksim.design.signalling.stretches import PlainRuns, Run
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Points, Signal
from blocksim.station.ways import reach

MOST_WAYS = 16
"""Where more ways than this would lead from a signal, a further one divides them."""
LINE = 3
"""A dead end of so many track circuits is a line, and gets block signals."""
_LETTERS = {"home": "H", "starter": "S", "block signal": "B", "disc": "D", "stop board": "Z", "limit of shunt": "L"}
_NOUNS = {
    "home": pgettext("placed signal", "home"),
    "starter": pgettext("placed signal", "starter"),
    "block signal": pgettext("placed signal", "block signal"),
    "disc": pgettext("placed signal", "disc"),
    "stop board": pgettext("placed signal", "stop board"),
    "limit of shunt": pgettext("placed signal", "limit of shunt"),
}


@dataclass(frozen=True)
class PlacedSignal:
    """A signal that was added. It stands between two pieces of track, and faces trains from the first."""

    name: str
    kind: str
    """One of "home", "starter", "block signal", "disc", "stop board" and "limit of shunt"."""
    place: tuple[str, str]
    why: str

    def __str__(self) -> str:
        origin, to = self.place
        return gettext(
            "{kind} {name} from {origin} to {to}: {why}",
            kind=_NOUNS[self.kind],
            name=self.name,
            origin=origin,
            to=to,
            why=self.why,
        )


def as_signal(placed: PlacedSignal) -> Signal:
    is_fixed = placed.kind in ("stop board", "limit of shunt")
    return Signal(placed.name, (placed.place,), fixed=is_fixed, shunt=placed.kind in ("disc", "limit of shunt"))


class SignalPlacing:
    """One placing. It has the new `signals`, and the `gaps`: boundaries inside a section at which one is needed."""

    def __init__(self, station: Station, running: Running) -> None:
        self._layout = Layout(station)
        self._track = track = PlainRuns(self._layout)
        self._names = FreshNames(station)
        self._counts: Counter[str] = Counter()
        self._wanted = directions(track, running)
        self._mains = set(self._layout.signal_at)
        self._discs = set(self._layout.shunt_at)
        self.signals: list[PlacedSignal] = []
        self.gaps: dict[Boundary, str] = {}
        """Each with what it is needed for."""
        for run in track.runs:
            if track.is_dead_end(run.start):
                self._out_of_dead_end(run)
            elif run.boundaries[0] in self._wanted:
                self._along(run)
            elif track.is_entry(run.start):
                self._stop_trains(run, "stop board", gettext("trains are not to come in at {end}", end=run.start))
        self._before_roads()
        self._cut_rings()
        self._cut_reversing_loops()
        self._cut_tangles()
        self._cut_ways_round()

    def _place(self, kind: str, place: Boundary, why: str) -> None:
        is_shunt = kind in ("disc", "limit of shunt")
        taken = self._discs if is_shunt else self._mains
        if place not in taken:
            taken.add(place)
            self._counts[kind] += 1
            name = self._names.fresh(f"{_LETTERS[kind]}{self._counts[kind]}")
            self.signals.append(PlacedSignal(name, kind, place, why))

    # Tracks and plain line.

    def _along(self, run: Run) -> None:
        """Signals a run that trains take under main signals."""
        track = self._track
        if not track.is_dead_end(run.end) or len(track.blocks(run)) >= LINE:
            self._block_signals(run)
        is_first = track.is_entry(run.start)
        if track.is_junction(run.end) and (is_first or track.is_track(run)):
            is_from_line = is_first or len(track.blocks(run)) > 1
            self._before_points(run, "home" if is_from_line else "starter", is_needed=is_first)

    def _block_signals(self, run: Run) -> None:
        track = self._track
        for origin, to in track.joints(run):
            if track.is_block(origin) and track.is_block(to) and track.may_wait_in(origin):
                why = gettext("it lets one train at a time into {section}", section=track.section(to))
                self._place("block signal", (origin, to), why)

    def _before_points(self, run: Run, kind: str, is_needed: bool) -> None:
        """Places a signal at the last joint of a run, unless one stands there or beyond. Trains wait on plain track."""
        track = self._track
        joints = track.joints(run)
        joints = [joint for joint in joints if track.may_wait_in(joint[0])] or joints
        beyond = run.boundaries[run.boundaries.index(joints[-1]) :] if joints else run.boundaries
        if joints and track.is_dead_end(run.start):
            beyond = beyond[:1]  # No signal has let a train that turns round into the next section.
        stopping = self._mains | self._discs if track.is_dead_end(run.start) else self._mains
        if not stopping.isdisjoint(beyond):
            return
        if joints and (is_needed or track.is_plain(joints[-1][0])):
            section = track.section(joints[-1][0])
            why = gettext("it protects {points} from trains in {section}", points=run.end, section=section)
            self._place(kind, joints[-1], why)
        elif is_needed and run.pieces and stopping.isdisjoint(run.boundaries):
            self.gaps[run.boundaries[-1]] = gettext("so that trains can use {piece}", piece=run.pieces[-1])

    def _before_roads(self) -> None:
        """Places a signal before each level crossing that a train would come to from a line end without meeting one."""
        track = self._track
        for run in track.runs:
            if not track.is_entry(run.start) or run.boundaries[0] not in self._wanted:
                continue
            joints: list[Boundary] = []
            for boundary in takewhile(lambda boundary: boundary not in self._mains, run.boundaries):
                if track.is_joint(boundary):
                    joints.append(boundary)
                if road := track.road_on.get(boundary[1]):
                    self._place(
                        "block signal", joints[-1], gettext("it protects the level crossing {crossing}", crossing=road)
                    )
                    break

    # Dead ends.

    def _out_of_dead_end(self, run: Run) -> None:
        """Signals the way out of a siding or a terminal platform. The spur of trap points is not meant for trains."""
        track = self._track
        if not run.pieces or self._is_spur(run):
            return
        is_entered = track.against(run).boundaries[0] in self._wanted
        is_left = run.boundaries[0] in self._wanted or self._leads_on(run)
        if not is_entered and not self._leads_on(run):
            return
        is_line = len(track.blocks(run)) >= LINE
        if is_line:
            self._block_signals(run)
        if not track.is_junction(run.end):
            return
        for origin, to in track.joints(run)[:-1]:
            if track.has_points(to):
                why = gettext("it keeps trains that turn round out of {section}", section=track.section(to))
                self._place("starter", (origin, to), why)
        is_long = len(track.joints(run)) > 1
        is_platform = is_entered and is_left and (is_long or self._is_terminal(run))
        self._before_points(run, "starter" if is_platform else "disc", is_needed=True)
        if not (is_entered and is_left) and run.boundaries[-1] not in self.gaps:
            self._headshunt(run)

    def _is_spur(self, run: Run) -> bool:
        points = self._track.station.named.get(run.end)
        return isinstance(points, Points) and points.trap and len(self._layout.legs(run.boundaries[-1])) == 1

    def _tracks_beyond(self, run: Run) -> Iterator[Run]:
        """Yields the tracks that a train can come to next from a run, over points and links, the nearest first."""
        track = self._track

        def onward(here: Run) -> list[Run]:
            is_passed = here is run or not self._is_stop(here)
            return [track.run_of[far] for far in track.following(here.boundaries[-1])] if is_passed else []

        return (other for other in reach([run], onward) if other is not run and self._is_stop(other))

    def _is_stop(self, run: Run) -> bool:
        """Tells whether a movement over points ends in a run: at a signal, or where the track does."""
        track = self._track
        return track.is_track(run) and (bool(track.joints(run)) or not track.is_junction(run.end))

    def _leads_on(self, run: Run) -> bool:
        return any(other.boundaries[0] in self._wanted for other in self._tracks_beyond(run))

    def _is_terminal(self, run: Run) -> bool:
        """Tells whether the trains that come into a dead end have nowhere else to go but other dead ends."""
        track = self._track
        approaches = [track.against(other) for other in self._tracks_beyond(run) if not track.is_dead_end(other.end)]
        return bool(approaches) and all(
            track.is_dead_end(other.end) for approach in approaches for other in self._tracks_beyond(approach)
        )

    def _headshunt(self, siding: Run) -> None:
        """Lets trains set back between a siding and the nearest track, where that is run only one way."""
        track = self._track
        through = (run for run in self._tracks_beyond(siding) if not track.is_dead_end(run.end) and track.joints(run))
        if not (neck := next(through, None)):
            return
        back = track.joints(track.against(neck))[-1]
        if track.is_plain(back[0]) and back not in self._wanted:  # Otherwise a main signal stands there.
            section = track.section(back[0])
            why = gettext("trains set back from {section} into {siding}", section=section, siding=siding.pieces[-1])
            self._place("disc", back, why)
        if neck.boundaries[0] not in self._wanted:
            why = gettext("shunting goes no further against the direction of running")
            self._stop_trains(neck, "limit of shunt", why)

    def _stop_trains(self, run: Run, kind: str, why: str) -> None:
        """Places a fixed signal at the end of the first section of a run."""
        joints = self._track.joints(run)
        if joints and self._mains.isdisjoint(run.boundaries):
            self._place(kind, next((joint for joint in joints if self._track.is_plain(joint[0])), joints[0]), why)

    # What is left between the signals.

    def _unsignalled(self) -> "nx.DiGraph[Boundary]":
        """Returns the boundaries that trains cross, linked as far as no main signal stands between."""
        graph: nx.DiGraph[Boundary] = nx.DiGraph()
        for boundary in (boundary for boundary in self._track.run_of if boundary in self._wanted):
            graph.add_node(boundary)
            onward = (far for far in self._track.following(boundary) if far in self._wanted and far not in self._mains)
            graph.add_edges_from((boundary, far) for far in onward)
        return graph

    def _cut(self, way: list[Boundary], why: str) -> bool:
        """Places a signal on a way, at best where a train can wait on plain track. Returns whether it could."""
        track = self._track
        joints = [boundary for boundary in way if track.is_joint(boundary) and boundary not in self._mains]
        if joints:
            middle = len(way) // 2
            best = min(joints, key=lambda joint: (not track.is_plain(joint[0]), abs(way.index(joint) - middle)))
            self._place("block signal", best, why)
        return bool(joints)

    def _cut_rings(self) -> None:
        graph = self._unsignalled()
        while not nx.is_directed_acyclic_graph(graph):
            ring = [boundary for boundary, *_ in nx.find_cycle(graph)]
            if self._cut(ring, gettext("no other signal stands on this ring")):
                graph.remove_edges_from(list(graph.in_edges(self.signals[-1].place)))
            else:
                self.gaps.setdefault(min(ring, key=sorted), gettext("so that a signal can stand on this ring"))
                graph.remove_edges_from(pairwise([*ring, ring[0]]))

    def _cut_reversing_loops(self) -> None:
        """Places a signal on each way that comes back to its own track the other way round."""
        graph = self._unsignalled()
        for boundary in list(graph):
            while boundary[::-1] in graph and nx.has_path(graph, boundary, boundary[::-1]):
                loop = nx.shortest_path(graph, boundary, boundary[::-1])
                inner = [here for here in loop if here[::-1] not in loop]
                if not self._cut(
                    inner, gettext("a train waits here while the points of the reversing loop are thrown")
                ):
                    why = gettext("so that a signal can stand in this loop")
                    self.gaps.setdefault(min(inner or loop, key=sorted), why)
                    break
                graph.remove_edges_from(list(graph.in_edges(self.signals[-1].place)))

    def _cut_ways_round(self) -> None:
        """Places a signal on each way that leads back into the section that it starts from, which is never clear."""
        track, graph = self._track, self._unsignalled()
        for place in [boundary for boundary in graph if boundary in self._mains and track.is_joint(boundary)]:
            for back in [far for far in reach([place], graph.__getitem__) if far != place and track.is_joint(far)]:
                while track.section(back[1]) == track.section(place[0]) and nx.has_path(graph, place, back):
                    if not self._cut(
                        nx.shortest_path(graph, place, back), gettext("it keeps a train off its own tail")
                    ):
                        break
                    graph.remove_edges_from(list(graph.in_edges(self.signals[-1].place)))

    def _cut_tangles(self) -> None:
        """Divides the ways from each signal that has too many, where a train can wait on plain track."""
        while (graph := self._unsignalled()) and nx.is_directed_acyclic_graph(graph):
            if not (joint := self._busiest_joint(graph)):
                return
            self._place("block signal", joint, gettext("it divides a stretch that has too many ways for one signal"))

    def _busiest_joint(self, graph: "nx.DiGraph[Boundary]") -> Boundary | None:
        """Returns the joint that best halves the ways of the signal that has most, if any has too many."""
        track = self._track
        ways: dict[Boundary, int] = {}
        for boundary in reversed(list(nx.topological_sort(graph))):
            stopped = sum(far in self._mains for far in track.following(boundary))
            ways[boundary] = max(1, stopped + sum(ways[far] for far in graph[boundary]))
        for place in sorted(self._mains & ways.keys(), key=lambda place: (-ways[place], place)):
            beyond = (far for far in reach([place], graph.__getitem__) if far != place and ways[far] > 1)
            joints = [far for far in beyond if track.is_joint(far) and track.is_plain(far[0])]
            if ways[place] > MOST_WAYS and joints:
                return min(joints, key=lambda joint: abs(2 * ways[joint] - ways[place]))
        return None
