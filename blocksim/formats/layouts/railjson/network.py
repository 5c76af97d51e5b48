"""The track, cut at every detector, buffer stop and signal."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.plan import Kind, Piece, Plan, Port
from blocksim.formats.layouts.railjson.entries import too_large
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.objects import Mark, Switch, Track, TrackEnd

FAR = 100
"""Metres between a signal and its detector that are worth a warning."""
MAX_PIECES = 100_000
MAX_STEPS = 2_000_000
"""Pieces that routes run over, and comparisons of a piece with a slope or speed limit."""

Lies = tuple[tuple[Piece, str], ...]


@dataclass
class Profile:
    """The metres that a piece rises from its first port to its second, and its lowest speed limit."""

    rise: float = 0
    limit: float = inf


class Passage(NamedTuple):
    """Through a switch, and into a track by `entry`."""

    group: str
    lies: Lies
    entry: Port
    track: str


class Network:
    def __init__(self, infra: Infra) -> None:
        self.infra, self.plan = infra, Plan(infra.script)
        self.zones: UnionFind[Piece] = UnionFind()
        self._steps = 0
        self.profiles: dict[Piece, Profile] = defaultdict(Profile)
        self.ends: dict[TrackEnd, Port] = {}
        self.waypoints: dict[tuple[str, str, bool], Port] = {}
        self.detectors: dict[Port, str] = {}
        self._masts: dict[Port, tuple[Mark, Track]] = {}
        self.passages: dict[Port, tuple[Switch, list[Passage]]] = {}
        self.delays: dict[Piece, float] = {}
        self.open: set[Piece] = set()
        for track in infra.tracks.values():
            self._lay(track)

    def finish(self) -> None:
        """Once the switches are laid."""
        self._end_open_track()
        self._place_signals()

    def piece(self, kind: Kind, name: str, ports: str, at: Location) -> Piece:
        """It keeps the source's name until it is known which pieces remain."""
        if len(self.plan.pieces) >= MAX_PIECES:
            raise too_large(at, f"the track falls into more than {MAX_PIECES:,} pieces")
        self.plan.pieces.append(Piece(name, kind, tuple(ports), at))
        return self.plan.pieces[-1]

    def spend(self, steps: int, at: Location) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise too_large(at, f"laying routes, slopes and speed limits on the track takes over {MAX_STEPS:,} steps")

    def join(self, one: Port, other: Port) -> None:
        self.plan.join(one, other, one.piece.at)
        if one not in self.detectors:
            self.zones.union(one.piece, other.piece)

    # Plain track

    def _lay(self, track: Track) -> None:
        marks = sorted(track.marks, key=lambda mark: (mark.position, _rank(mark, track)))
        first, last = self._closing(track, marks, False), self._closing(track, marks, True)
        marks = marks[bool(first) : len(marks) - bool(last)]
        cuts = [first.position if first else 0, *(m.position for m in marks), last.position if last else track.length]
        pieces = [self._stretch(track, begin, end) for begin, end in pairwise(cuts)]
        for mark, (before, after) in zip(marks, pairwise(pieces), strict=True):
            self._cut(mark, track, before.ports[1], after.ports[0])
        for stop, port, is_last in ((first, pieces[0].ports[0], False), (last, pieces[-1].ports[1], True)):
            if stop:
                self._stop(stop, track, port, is_last)
            else:
                self.ends[TrackEnd(track, is_last)] = port

    def _closing(self, track: Track, marks: list[Mark], is_last: bool) -> Mark | None:
        """The buffer stop beyond which there is nothing but the loose end of the track."""
        if not marks or (mark := marks[-is_last]).kind != "buffer stop":
            return None
        loose = [end for end in (False, True) if TrackEnd(track, end) not in self.infra.taken]
        is_rival = len(marks) == 1 and len(loose) == 2 and is_last != (mark.position > track.length / 2)
        return mark if is_last in loose and not is_rival else None

    def _stretch(self, track: Track, begin: float, end: float) -> Piece:
        self.spend(len(track.slopes) + len(track.limits), track.at)
        piece = self.piece("section", track.name, "ab", track.at)
        piece.length, piece.spot = end - begin, track.spot((begin + end) / 2)
        rise = sum(slope.value * slope.overlap(begin, end) for slope in track.slopes) / 1000
        limits = (limit.value for limit in track.limits if limit.overlap(begin, end))
        self.profiles[piece] = Profile(rise, min(limits, default=inf))
        return piece

    def _cut(self, mark: Mark, track: Track, forward: Port, backward: Port) -> None:
        if mark.kind == "buffer stop":
            self._stop(mark, track, forward, True)
            self._stop(mark, track, backward, False)
            self.infra.alike("warning", "unclear", "these buffer stops cut a track in two", mark.name)
            return
        if mark.kind == "signal":
            self._masts[forward if mark.forward else backward] = mark, track
        else:
            self.detectors[forward] = self.detectors[backward] = mark.name
            self.waypoints[mark.kind, mark.name, True] = forward
            self.waypoints[mark.kind, mark.name, False] = backward
        self.join(forward, backward)

    def _stop(self, mark: Mark, track: Track, port: Port, is_last: bool) -> None:
        end = self.piece("end", mark.name, "a", mark.at)
        end.spot = track.spot(mark.position)
        self.plan.join(port, end.ports[0], mark.at)
        self.waypoints[mark.kind, mark.name, not is_last] = end.ports[0]

    def _end_open_track(self) -> None:
        for (track, is_last), port in self.ends.items():
            if port not in self.plan.joins:
                name = f"{track.name} {'end' if is_last else 'begin'}"
                self._stop(Mark("open end", name, track.at, track.length * is_last), track, port, is_last)
                self.open.add(self.plan.joins[port].piece)
                self.infra.alike("warning", "open-track", "track ends with no buffer stop or switch", name)

    # Signals

    def plain_line(self, start: Port) -> Iterator[tuple[Port, float]]:
        """The ports by which a train leaves pieces, from this one to the next switch or end, and how far each is."""
        port, distance = start, 0.0
        while True:
            yield port, distance
            if (far := self.plan.joins[port]).piece.kind != "section" or (port := other_end(far)) == start:
                return
            distance += port.piece.length

    def _place_signals(self) -> None:
        for mast, (mark, track) in self._masts.items():
            port, distance = self._guarded(mast, mark)
            if port not in self.detectors:
                message = (
                    "no detector follows these signals before the next switch, signal or end, so they divide a section"
                )
                self.infra.alike("warning", "unclear", message, mark.name)
            elif distance > FAR:
                message = f"these signals are moved more than {FAR} m, to the detector that they protect"
                self.infra.alike("warning", "moved-signal", message, mark.name)
            elif distance:
                message = f"signals are moved to the detector that they protect, by {FAR} m at most"
                self.infra.alike("note", "moved-signal", message, mark.name)
            if signal := self.plan.place(mark.name, port, mark.at):
                signal.spot = track.spot(mark.position)

    def _guarded(self, mast: Port, mark: Mark) -> tuple[Port, float]:
        """The joint at which it stops trains: the next detector, unless it names the last one that they passed."""
        if mark.detector:
            behind = next(((p, d) for p, d in self.plain_line(self.plan.joins[mast]) if p in self.detectors), None)
            if behind and self.detectors[behind[0]] == mark.detector:
                return self.plan.joins[behind[0]], behind[1]
        for port, distance in self.plain_line(mast):
            if port in self.detectors:
                return port, distance
            if port != mast and port in self._masts:
                break
        return mast, 0


def _rank(mark: Mark, track: Track) -> int:
    """At one position, a train meets its signal before the detector, and a buffer stop is outermost."""
    if mark.kind == "buffer stop":
        return 2 if mark.position > track.length / 2 else -2
    return 0 if mark.kind == "detector" else -1 if mark.forward else 1


def other_end(port: Port) -> Port:
    return port.piece.ports[port.name == "a"]
