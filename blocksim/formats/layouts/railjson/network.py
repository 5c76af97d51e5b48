"""Lays OSRD's tracks as pieces of a plan, cut at every detector, buffer stop and signal."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.plan import PieceKind, PlanPiece, Port, TrackPlan
from blocksim.formats.layouts.railjson.entries import too_large
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.objects import OsrdSwitch, OsrdTrack, TrackEnd, TrackMark

FAR = 100
"""A signal that stands more than so many metres from its detector is worth a warning."""
MAX_PIECES = 100_000
MAX_STEPS = 2_000_000
"""This limits the pieces that routes run over, together with the comparisons of a piece with a slope or speed limit."""

Lies = tuple[tuple[PlanPiece, str], ...]
"""Pieces in running order, each with its position."""


@dataclass
class PieceProfile:
    """The metres that a piece rises from its first port to its second, and its lowest speed limit."""

    rise: float = 0
    limit: float = inf


class SwitchPassage(NamedTuple):
    """A way through a switch in one of its groups, which leads into a track by the port `entry`."""

    group: str
    lies: Lies
    entry: Port
    track: str


class CutTrack:
    """The track of a RailJSON file as a plan of many small pieces, with what is known of each."""

    def __init__(self, infra: Infra) -> None:
        self.infra = infra
        self.plan = TrackPlan(infra.draft)
        self.zones: UnionFind[PlanPiece] = UnionFind()
        """The groups of pieces that no detector divides."""
        self._steps = 0
        self.profiles: dict[PlanPiece, PieceProfile] = defaultdict(PieceProfile)
        self.ends: dict[TrackEnd, Port] = {}
        self.waypoints: dict[tuple[str, str, bool], Port] = {}
        """For the kind and name of a detector or buffer stop and a direction, the port by which a train passes it."""
        self.detectors: dict[Port, str] = {}
        self._masts: dict[Port, tuple[TrackMark, OsrdTrack]] = {}
        self.passages: dict[Port, tuple[OsrdSwitch, list[SwitchPassage]]] = {}
        """For each port that leads into a switch, that switch and the ways through it."""
        self.delays: dict[PlanPiece, float] = {}
        self.open: set[PlanPiece] = set()
        """The ends at which a track just stops, with no buffer stop."""
        for track in infra.tracks.values():
            self._lay(track)

    def finish(self) -> None:
        """Ends the open tracks and places the signals. Call this once the switches are laid."""
        self._end_open_track()
        self._place_signals()

    def piece(self, kind: PieceKind, name: str, ports: str, at: Location) -> PlanPiece:
        """Returns a new piece. It keeps the source's name until it is known which pieces remain."""
        if len(self.plan.pieces) >= MAX_PIECES:
            raise too_large(at, f"the track falls into more than {MAX_PIECES:,} pieces")
        self.plan.pieces.append(PlanPiece(name, kind, tuple(ports), at))
        return self.plan.pieces[-1]

    def spend(self, steps: int, at: Location) -> None:
        """Counts work against `MAX_STEPS`, and raises InputError beyond that."""
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise too_large(at, f"laying routes, slopes and speed limits on the track takes over {MAX_STEPS:,} steps")

    def join(self, one: Port, other: Port) -> None:
        """Joins two ports. Their pieces lie in one zone unless a detector is there."""
        self.plan.join(one, other, one.piece.at)
        if one not in self.detectors:
            self.zones.union(one.piece, other.piece)

    # Plain track

    def _lay(self, track: OsrdTrack) -> None:
        marks = sorted(track.marks, key=lambda mark: (mark.position, _rank(mark, track)))
        first, last = self._closing(track, marks, False), self._closing(track, marks, True)
        marks = [mark for mark in marks if mark is not first and mark is not last]
        cuts = [first.position if first else 0, *(mark.position for mark in marks)]
        cuts.append(last.position if last else track.length)
        pieces = [self._stretch(track, begin, end) for begin, end in pairwise(cuts)]
        for mark, (before, after) in zip(marks, pairwise(pieces), strict=True):
            self._cut(mark, track, before.ports[1], after.ports[0])
        for stop, port, is_last in ((first, pieces[0].ports[0], False), (last, pieces[-1].ports[1], True)):
            if stop:
                self._stop(stop, track, port, is_last)
            else:
                self.ends[TrackEnd(track, is_last)] = port

    def _closing(self, track: OsrdTrack, marks: list[TrackMark], is_last: bool) -> TrackMark | None:
        """Returns the buffer stop beyond which there is nothing but a loose end of the track, if there is one."""
        if not marks or TrackEnd(track, is_last) in self.infra.taken:
            return None
        mark = marks[-1] if is_last else marks[0]
        # A single buffer stop between two loose ends closes the nearer one.
        may_close_both = len(marks) == 1 and TrackEnd(track, not is_last) not in self.infra.taken
        is_nearer = is_last == (mark.position > track.length / 2)
        return mark if mark.kind == "buffer stop" and (is_nearer or not may_close_both) else None

    def _stretch(self, track: OsrdTrack, begin: float, end: float) -> PlanPiece:
        """Returns a new piece for the track between two positions, with its length, rise and speed limit."""
        self.spend(len(track.slopes) + len(track.limits), track.at)
        piece = self.piece("section", track.name, "ab", track.at)
        piece.length = end - begin
        piece.spot = track.spot((begin + end) / 2)
        rise = sum(slope.value * slope.overlap(begin, end) for slope in track.slopes) / 1000
        limits = (limit.value for limit in track.limits if limit.overlap(begin, end))
        self.profiles[piece] = PieceProfile(rise, min(limits, default=inf))
        return piece

    def _cut(self, mark: TrackMark, track: OsrdTrack, forward: Port, backward: Port) -> None:
        """Puts a mark between two pieces, given the ports by which a train passes it in either direction."""
        if mark.kind == "buffer stop":
            self._stop(mark, track, forward, True)
            self._stop(mark, track, backward, False)
            self.infra.remark_on("warning", "unclear", "these buffer stops cut a track in two", mark.name)
            return
        if mark.kind == "signal":
            self._masts[forward if mark.forward else backward] = mark, track
        else:
            self.detectors[forward] = self.detectors[backward] = mark.name
            self.waypoints[mark.kind, mark.name, True] = forward
            self.waypoints[mark.kind, mark.name, False] = backward
        self.join(forward, backward)

    def _stop(self, mark: TrackMark, track: OsrdTrack, port: Port, is_last: bool) -> None:
        """Ends the track at a port. Whether that is a line end or a buffer, the routes tell later."""
        end = self.piece("end", mark.name, "a", mark.at)
        end.spot = track.spot(mark.position)
        self.plan.join(port, end.ports[0], mark.at)
        self.waypoints[mark.kind, mark.name, not is_last] = end.ports[0]

    def _end_open_track(self) -> None:
        for end, port in self.ends.items():
            if port not in self.plan.joins:
                track, is_last = end
                name = f"{track.name} {'end' if is_last else 'begin'}"
                self._stop(TrackMark("open end", name, track.at, end.position), track, port, is_last)
                self.open.add(self.plan.joins[port].piece)
                self.infra.remark_on("warning", "open-track", "track ends with no buffer stop or switch", name)

    # Signals

    def _distances(self, start: Port) -> Iterator[tuple[Port, float]]:
        """Yields the ports of the plain line from one up to the next switch or end, each with how far it is."""
        distance = 0.0
        for port in self.plan.plain_line(start):
            if port != start:
                distance += port.piece.length
            yield port, distance

    def _place_signals(self) -> None:
        for mast, (mark, track) in self._masts.items():
            port, distance = self._guarded(mast, mark)
            if port not in self.detectors:
                message = (
                    "no detector follows these signals before the next switch, signal or end, so they divide a section"
                )
                self.infra.remark_on("warning", "unclear", message, mark.name)
            elif distance > FAR:
                message = f"these signals are moved more than {FAR} m, to the detector that they protect"
                self.infra.remark_on("warning", "moved-signal", message, mark.name)
            elif distance:
                message = f"signals are moved to the detector that they protect, by {FAR} m at most"
                self.infra.remark_on("note", "moved-signal", message, mark.name)
            if signal := self.plan.place(mark.name, port, mark.at):
                signal.spot = track.spot(mark.position)

    def _guarded(self, mast: Port, mark: TrackMark) -> tuple[Port, float]:
        """Returns the port at which a signal stops trains, and how far from its mast that is.

        It is at the next detector, unless the signal names the last one that its trains have passed.
        """
        if mark.detector:
            for port, distance in self._distances(self.plan.joins[mast]):
                if self.detectors.get(port) == mark.detector:
                    return self.plan.joins[port], distance
                if port in self.detectors:
                    break
        for port, distance in self._distances(mast):
            if port in self.detectors:
                return port, distance
            if port != mast and port in self._masts:
                break
        return mast, 0


def _rank(mark: TrackMark, track: OsrdTrack) -> int:
    """Orders marks at one position: a train meets its signal before the detector, and a buffer stop is outermost."""
    if mark.kind == "buffer stop":
        return 2 if mark.position > track.length / 2 else -2
    if mark.kind == "detector":
        return 0
    return -1 if mark.forward else 1


def other_end(port: Port) -> Port:
    """Returns the other port of a piece of plain track."""
    return Port(port.piece, "b" if port.name == "a" else "a")
