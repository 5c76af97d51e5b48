"""Finds the ways that take in what a route has written, without listing all ways.

In `route r from A to east over W1+ B`, the *written list* is W1+, B and east. A throat of crossovers has exponentially
many ways, but few *stages*. A stage is a boundary, together with how much of the written list has been met before it.
The search has three parts:

1. Explore the stages outwards from the signal, one signal further each time, until the whole list can be met.
2. Count backwards from there how many signals must still be passed from each stage.
3. Walk depth first, into only those stages from which the goal is near enough (as in IDA*, Korf 1985).

The walk goes straight to the goal, unless the track loops. Then it can run into itself and have to go back. If it finds
no way at all, it starts again and may pass more signals. This is why the listings of `ways.py` do not serve here.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from heapq import heappop, heappush
from typing import NamedTuple

from blocksim.station.conditions import Is
from blocksim.station.named_legs import NamedLeg, NamedLegs, Trail
from blocksim.station.track import PASSED, Boundary
from blocksim.station.ways import TooManyWays, Way

MAX_STEPS = 500_000


class Looping(Enum):
    """How far a way may loop, in the order of preference."""

    AWAY = auto()
    """It runs over no piece twice, and a train can go on to the next signal without coming back to a written one."""
    BACK = auto()
    """It runs over no piece twice."""
    OVER = auto()
    """It crosses no boundary twice in one direction, and needs no points both ways."""


class WrittenWay(NamedTuple):
    """What a route says of its way, or of its overlap."""

    starts: list[Boundary]
    """The boundaries at which it may begin."""
    listed: tuple[Is, ...]
    """The written list: what it must meet, in running order."""
    runs_on: bool = False
    """Whether it goes on to the next signal once it has met all that."""
    closed: frozenset[str] = frozenset()
    """The signals that it may not pass."""


_Stage = tuple[Boundary, int]
"""A boundary, and how many entries of the written list have been met before it."""


class _StageLeg(NamedTuple):
    """A leg that leads on from a stage."""

    leg: NamedLeg
    following: _Stage | None
    """The stage that it leads to, or None if the whole written list is then met."""
    signals: int
    """How many signals it passes to get there: 0 or 1."""


@dataclass(slots=True)
class _Fork:
    """A stage on the trail of the walk."""

    stage: _Stage
    allowed: int
    """How many signals may still be passed."""
    untried: Iterator[_StageLeg]
    barred_by: set[Hashable] = field(default_factory=set)
    """The marks of the trail that have barred legs from here on."""
    fruitful: bool = False
    """Whether some way from here has met the whole list."""


class RouteSearch:
    """One search for the ways that fit what is written, and loop no more than `looping` allows."""

    def __init__(self, legs: NamedLegs, written: WrittenWay, looping: Looping) -> None:
        self._legs = legs
        self._written = written
        self._looping = looping
        self._twice = looping is Looping.OVER
        self._last_mention = {entry.part: index for index, entry in enumerate(written.listed)}
        self._advances: dict[_Stage, list[_StageLeg]] = {}
        self._before: dict[_Stage, list[tuple[_Stage, int]]] = defaultdict(list)
        """The stages that lead to each stage, with the number of signals between."""
        self._goals: list[_Stage] = []
        """The stages from which one more leg meets the whole list."""
        self._unexplored: list[_Stage] = [(start, 0) for start in written.starts]
        self._shortfalls: set[int] = set()
        """By how many signals the limit of the last walk was too low, wherever that stopped it."""
        self._steps = 0

    def ways(self) -> Iterator[Way]:
        """Yields the ways that pass the fewest signals, some perhaps more than once. It may raise `TooManyWays`."""
        if not self._written.listed:
            yield from self._to_next_signals()
            return
        while self._unexplored and not self._goals:
            self._explore()
        to_go = self._signals_to_go()
        limit = min((to_go[start, 0] for start in self._written.starts if (start, 0) in to_go), default=None)
        while limit is not None:
            found = False
            for way in self._walk(limit, to_go):
                found = True
                yield way
            if found:
                return
            if self._unexplored:
                while self._unexplored:
                    self._explore()
                to_go = self._signals_to_go()
            else:
                limit = limit + min(self._shortfalls) if self._shortfalls else None

    def _to_next_signals(self) -> Iterator[Way]:
        """Yields every way to a next signal or end. They all fit a route that has nothing written."""
        for start in self._written.starts:
            trail = Trail(self._twice)
            for _ in self._run_on(trail, start):
                yield _way(start, trail.legs)

    # The stages

    def _explore(self) -> None:
        """Adds the stages that lie one signal further on."""
        pending, self._unexplored = self._unexplored, []
        for stage in pending:  # The list grows while it is gone through.
            if stage in self._advances:
                continue
            self._advances[stage] = list(self._advances_from(*stage))
            for _, following, signals in self._advances[stage]:
                if following is None:
                    self._goals.append(stage)
                    continue
                self._before[following].append((stage, signals))
                if signals:
                    self._unexplored.append(following)
                else:
                    pending.append(following)

    def _advances_from(self, boundary: Boundary, met_before: int) -> Iterator[_StageLeg]:
        listed = self._written.listed
        for leg in self._legs[boundary]:
            met = _met_after(leg, listed, met_before)
            if self._spoils_later_entry(leg, met) or self._passes_closed_signal(leg, met):
                continue
            if met == len(listed):
                yield _StageLeg(leg, None, 0)
            elif not leg.is_last:
                yield _StageLeg(leg, (leg.exit, met), 1 if leg.signal else 0)

    def _spoils_later_entry(self, leg: NamedLeg, met: int) -> bool:
        """Tells whether the leg uses up a piece that the list needs later, or needs later in another position.

        The walk would find that out too, but a route that is spelt out would first have the whole throat searched.
        """
        later = self._last_mention.get(leg.lie.part, -1)
        return later >= met and (not self._twice or self._written.listed[later] in leg.contrary)

    def _passes_closed_signal(self, leg: NamedLeg, met: int) -> bool:
        """Tells whether the leg leads to a signal that may not be passed, and the way does not end before that."""
        if leg.signal is None or leg.signal.name not in self._written.closed:
            return False
        goal = self._written.listed[-1]
        ends_before = met == len(self._written.listed) and goal.state != PASSED and goal.part != leg.exit[1]
        return not ends_before

    def _signals_to_go(self) -> dict[_Stage, int]:
        """Returns the fewest signals between each stage and the goal, as if a way could run over itself.

        This is a breadth-first search in which an advance costs 0 or 1, so those that cost nothing go to the front.
        """
        found: dict[_Stage, int] = {}
        pending = deque((stage, 0) for stage in self._goals)
        while pending:
            stage, count = pending.popleft()
            if stage in found:
                continue
            found[stage] = count
            for before, signals in self._before.get(stage, ()):
                if signals:
                    pending.append((before, count + signals))
                else:
                    pending.appendleft((before, count))
        return found

    # The walk

    def _walk(self, limit: int, to_go: dict[_Stage, int]) -> Iterator[Way]:
        """Yields the ways that pass at most `limit` signals.

        A stage that has led to nothing is remembered with the marks of the trail that were in its way. It is not tried
        again while all of those still stand.
        """
        self._shortfalls = set()
        trail = Trail(self._twice)
        failed: dict[tuple[_Stage, int], set[Hashable]] = {}
        for start in self._written.starts:
            forks = [_Fork((start, 0), limit, iter(self._advances[start, 0]))]
            while forks:
                self._count_step()
                fork = forks[-1]
                advance = next(fork.untried, None)
                if advance is None:
                    if not fork.fruitful:
                        failed[fork.stage, fork.allowed] = fork.barred_by
                    _go_back(forks, trail)
                    continue
                leg, following, signals = advance
                allowed = fork.allowed - signals
                if following and following not in to_go:
                    continue
                if mark := trail.barring(leg):
                    fork.barred_by.add(mark)
                elif following is None:
                    fork.fruitful = True
                    trail.push(leg)
                    yield from self._finish(start, trail)
                    trail.cut_back(len(forks) - 1)
                elif to_go[following] > allowed:
                    self._shortfalls.add(to_go[following] - allowed)
                else:
                    trail.push(leg)
                    forks.append(self._fork(following, allowed, failed.get((following, allowed)), trail))

    def _fork(self, stage: _Stage, allowed: int, failed_by: set[Hashable] | None, trail: Trail) -> _Fork:
        """Returns the fork at a stage. It has nothing to try if the marks by which it once failed still stand."""
        if failed_by is not None and failed_by <= trail.marks:
            return _Fork(stage, allowed, iter(()), failed_by)
        return _Fork(stage, allowed, iter(self._advances[stage]))

    def _finish(self, start: Boundary, trail: Trail) -> Iterator[Way]:
        """Yields the ways that begin with a trail which has met the whole list.

        One that ends in a section of several pieces goes on to the last of those before the next signal.
        """
        last, goal = trail.legs[-1], self._written.listed[-1]
        shortest = len(trail.legs)
        section = goal.part if goal.part in self._legs.held else ""
        if last.is_last or (last.signal and goal.state != PASSED):
            stops = iter([last.exit])
        elif self._written.runs_on:
            stops = self._run_on(trail, last.exit)
        else:
            stops = self._run_on(trail, last.exit, self._legs.leading_into(section) if section else set())
        for stop in stops:
            length = len(trail.legs)
            while length > shortest and not self._written.runs_on and section not in trail.legs[length - 1].names:
                length -= 1
            way = _way(start, trail.legs[:length])
            if self._looping is not Looping.AWAY or self._leads_away(trail, stop):
                yield way

    def _leads_away(self, trail: Trail, boundary: Boundary) -> bool:
        """Tells whether a train can go on to a signal or an end without coming back to a piece that is written."""
        last = trail.legs[-1]
        stops = [boundary] if last.is_last or last.signal else self._run_on(trail, boundary)
        return any(beyond not in self._last_mention or beyond not in trail.marks for _, beyond in stops)

    def _run_on(self, trail: Trail, boundary: Boundary, within: set[Boundary] | None = None) -> Iterator[Boundary]:
        """Extends the trail in every way, one after the other, and yields each time the boundary where it stops.

        It stops at a signal, at an end, before running into itself, and at a boundary that is not `within` those given.
        """
        pending: list[tuple[int, NamedLeg]] = []
        stopped = False
        while True:
            self._count_step()
            stopped = stopped or (within is not None and boundary not in within)
            onward = [] if stopped else [leg for leg in self._legs[boundary] if not trail.barring(leg)]
            pending += [(len(trail.legs), leg) for leg in reversed(onward)]
            if not onward:
                yield boundary
            if not pending:
                return
            length, leg = pending.pop()
            trail.cut_back(length)
            trail.push(leg)
            boundary = leg.exit
            stopped = leg.is_last or leg.signal is not None

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS + 8 * len(self._legs):  # Sheer length of track is never a reason to give up.
            raise TooManyWays


def _go_back(forks: list[_Fork], trail: Trail) -> None:
    """Leaves the last fork, and passes what was learnt there to the one before it."""
    left = forks.pop()
    if forks:
        trail.cut_back(len(forks) - 1)
        forks[-1].fruitful |= left.fruitful
        forks[-1].barred_by |= left.barred_by & trail.marks


def furthest_met(legs: NamedLegs, written: WrittenWay) -> tuple[int, Is | None]:
    """Returns how many entries of the written list any run over the track can meet, and the lie that meets the last.

    This says where a route that cannot be laid goes wrong.
    """
    most, where = 0, None
    met_before: dict[Boundary, int] = {}
    pending = sorted((0, start) for start in written.starts)  # A heap. The counts are negated, to take the best first.
    while pending:
        negated, boundary = heappop(pending)
        if met_before.get(boundary, -1) >= -negated:
            continue
        met_before[boundary] = -negated
        for leg in legs[boundary]:
            met = _met_after(leg, written.listed, -negated)
            if met > most:
                most, where = met, leg.lie
            if not leg.is_last:
                heappush(pending, (-met, leg.exit))
    return most, where


def _met_after(leg: NamedLeg, listed: tuple[Is, ...], met: int) -> int:
    """Returns how many entries of the written list are met after a leg, given how many were met before it."""
    for name in leg.names:
        if met < len(listed) and name == listed[met].part and listed[met].state in ("", PASSED, leg.lie.state):
            met += 1
    return met


def _way(start: Boundary, legs: list[NamedLeg]) -> Way:
    """Returns the way over the legs. From a signal straight before a line end there is none, and it ends at once."""
    if not legs:
        return Way((), (), start)
    return Way(tuple(leg.entry for leg in legs), tuple(leg.lie.state for leg in legs), legs[-1].leg.exit)
