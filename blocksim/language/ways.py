"""Finds the ways that take in what a route has written, without listing all ways.

A throat of crossovers has exponentially many ways, but few *stages*: a boundary, with how much of the written list
has been met. The stages show how many signals must still be passed from each, and a walk that is led by those figures
goes straight to the goal. Only on track that loops can it run into itself and have to go back.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from heapq import heappop, heappush
from typing import NamedTuple

from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, Piece, Points, Signal

MAX_STEPS = 500_000
PASSED = "passed"
"""The state of a signal that is written after `over`."""

Path = tuple[Is, ...]
Stage = tuple[Boundary, int]


class Tangled(Exception):
    """The track loops in so many ways that the search was given up."""


class Looping(Enum):
    """How far a way may loop, in the order of preference."""

    AWAY = auto()
    """It runs over no piece twice, and a train can go on to the next signal without coming back to a written one."""
    BACK = auto()
    """It runs over no piece twice."""
    OVER = auto()
    """It crosses no boundary twice in one direction, and needs no points both ways."""


class Way(NamedTuple):
    """It crosses `start` into the first piece of its path, and would cross `exit` out of the last."""

    start: Boundary
    path: Path
    exit: Boundary


class Run(NamedTuple):
    """A run through one piece. `names` are what a written list can call it, in running order."""

    entry: Boundary
    step: Is
    exit: Boundary
    names: tuple[str, ...]
    signal: Signal | None
    last: bool
    contrary: tuple[Is, ...]


class Move(NamedTuple):
    """A run to the next stage, past so many signals. There is no next stage once all that is written is met."""

    run: Run
    following: Stage | None
    signals: int


class Runs(dict[Boundary, list[Run]]):
    """The runs from each boundary, worked out once for all routes."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.held: dict[str, list[str]] = defaultdict(list)
        for piece in layout.station.every(Piece):
            if piece.within:
                self.held[piece.within].append(piece.name)

    def __missing__(self, entry: Boundary) -> list[Run]:
        layout, name = self.layout, entry[1]
        piece = layout.station.named[name]
        runs = self[entry] = []
        if isinstance(piece, Piece):
            positions = ("normal", *piece.positions) if isinstance(piece, Points) else ()
            for to, position in layout.onward(*entry) or [("", "")]:
                signal = layout.signal_at.get((name, to))
                last = not to or isinstance(layout.station.named[to], End)
                names = tuple(filter(None, (piece.within, name, signal.name if signal else "", to * last)))
                contrary = tuple(Is(name, other) for other in positions if other != position)
                runs.append(Run(entry, Is(name, position), (name, to), names, signal, last, contrary))
        return runs

    def leading_into(self, holder: str) -> set[Boundary]:
        """The boundaries from which a train can come into a section without passing a signal."""
        layout, found = self.layout, set()
        pending = [(origin, name) for name in self.held[holder] for origin in layout.neighbours.get(name, ())]
        for boundary in pending:
            if boundary not in found and boundary not in layout.signal_at:
                found.add(boundary)
                pending += [(before, boundary[0]) for before, _ in layout.onward(*boundary[::-1])]
        return found


class Trail:
    """The runs so far. None enters a piece again, or, if `twice`, crosses a boundary again or throws points back."""

    def __init__(self, twice: bool) -> None:
        self.twice = twice
        self.runs: list[Run] = []
        self.marks: set[Hashable] = set()
        self._added: list[list[Hashable]] = []

    def barring(self, run: Run) -> Hashable | None:
        """The mark of an earlier run that rules this one out."""
        for mark in (run.entry, *run.contrary) if self.twice else (run.step.part,):
            if mark in self.marks:
                return mark
        return None

    def push(self, run: Run) -> None:
        marks = (run.entry, run.step) if self.twice else (run.step.part,)
        self._added.append([mark for mark in marks if mark not in self.marks])
        self.marks.update(marks)
        self.runs.append(run)

    def cut_back(self, length: int) -> None:
        while len(self.runs) > length:
            self.runs.pop()
            self.marks.difference_update(self._added.pop())


@dataclass(slots=True)
class _Fork:
    """A stage on the trail, with the signals left to pass, the moves not yet tried, and what has barred the others."""

    stage: Stage
    allowed: int
    moves: Iterator[Move]
    barred_by: set[Hashable] = field(default_factory=set)
    fruitful: bool = False


class Search:
    """With `runs_on`, a way goes on to the next signal after all that is written. It passes no signal in `closed`."""

    def __init__(
        self, runs: Runs, starts: list[Boundary], written: Path, runs_on: bool, looping: Looping, closed: frozenset[str]
    ) -> None:
        self.runs, self.starts, self.written = runs, starts, written
        self.runs_on, self.looping, self.closed = runs_on, looping, closed
        self.twice = looping is Looping.OVER
        self._last = {step.part: index for index, step in enumerate(written)}
        self._moves: dict[Stage, list[Move]] = {}
        self._before: dict[Stage, list[tuple[Stage, int]]] = defaultdict(list)
        self._goals: list[Stage] = []
        self._beyond: list[Stage] = [(start, 0) for start in starts]
        self._exceeding: set[int] = set()
        self._steps = 0

    def ways(self) -> Iterator[Way]:
        """Those that pass the fewest signals. One may come more than once."""
        if not self.written:
            for start in self.starts:
                trail = Trail(self.twice)
                yield from (_way(start, trail.runs) for _ in self._run_on(trail, start))
            return
        while self._beyond and not self._goals:
            self._explore()
        to_go = self._to_go()
        limit = min((to_go[start, 0] for start in self.starts if (start, 0) in to_go), default=None)
        while limit is not None:
            found = False
            for way in self._walk(limit, to_go):
                found = True
                yield way
            if found:
                return
            if self._beyond:
                while self._beyond:
                    self._explore()
                to_go = self._to_go()
            else:
                limit = limit + min(self._exceeding) if self._exceeding else None

    def _explore(self) -> None:
        """Add the stages that lie one signal further on."""
        pending, self._beyond = self._beyond, []
        for stage in pending:
            if stage not in self._moves:
                self._moves[stage] = list(self._moves_from(*stage))
                for _, following, signals in self._moves[stage]:
                    if following:
                        self._before[following].append((stage, signals))
                        (self._beyond if signals else pending).append(following)
                    else:
                        self._goals.append(stage)

    def _moves_from(self, boundary: Boundary, before: int) -> Iterator[Move]:
        written = self.written
        for run in self.runs[boundary]:
            met = _met(run, written, before)
            # Without this, a route that is spelt out would still have the whole throat searched.
            later = self._last.get(run.step.part, -1)
            if later >= met and (not self.twice or written[later] in run.contrary):
                continue
            ends_before = met == len(written) and written[-1].state != PASSED and written[-1].part != run.exit[1]
            if run.signal and run.signal.name in self.closed and not ends_before:
                continue
            if met == len(written):
                yield Move(run, None, 0)
            elif not run.last:
                yield Move(run, (run.exit, met), run.signal is not None)

    def _to_go(self) -> dict[Stage, int]:
        """The fewest signals between each stage and the goal, if a way could run over itself."""
        found: dict[Stage, int] = {}
        pending = deque((stage, 0) for stage in self._goals)
        while pending:
            stage, count = pending.popleft()
            if stage not in found:
                found[stage] = count
                for before, signals in self._before.get(stage, ()):
                    (pending.append if signals else pending.appendleft)((before, count + signals))
        return found

    def _walk(self, limit: int, to_go: dict[Stage, int]) -> Iterator[Way]:
        """The ways past at most so many signals. A stage that has failed is not tried while the causes stand."""
        trail, self._exceeding = Trail(self.twice), set()
        failed: dict[tuple[Stage, int], set[Hashable]] = {}
        for start in self.starts:
            forks = [_Fork((start, 0), limit, iter(self._moves[start, 0]))]
            while forks:
                self._count()
                fork = forks[-1]
                if (move := next(fork.moves, None)) is None:
                    forks.pop()
                    if not fork.fruitful:
                        failed[fork.stage, fork.allowed] = fork.barred_by
                    if forks:
                        trail.cut_back(len(forks) - 1)
                        forks[-1].fruitful |= fork.fruitful
                        forks[-1].barred_by |= fork.barred_by & trail.marks
                    continue
                run, following, allowed = move.run, move.following, fork.allowed - move.signals
                if following and following not in to_go:
                    continue
                if mark := trail.barring(run):
                    fork.barred_by.add(mark)
                elif not following:
                    fork.fruitful = True
                    trail.push(run)
                    yield from self._finish(start, trail)
                    trail.cut_back(len(forks) - 1)
                elif to_go[following] > allowed:
                    self._exceeding.add(to_go[following] - allowed)
                else:
                    trail.push(run)
                    causes = failed.get((following, allowed))
                    if causes is not None and causes <= trail.marks:
                        forks.append(_Fork(following, allowed, iter(()), causes))
                    else:
                        forks.append(_Fork(following, allowed, iter(self._moves[following])))

    def _finish(self, start: Boundary, trail: Trail) -> Iterator[Way]:
        """The ways that begin with a trail which has met all that is written.

        One that ends in a section of several pieces goes on to the last of those before the next signal.
        """
        run, goal, met = trail.runs[-1], self.written[-1], len(trail.runs)
        holder = goal.part if goal.part in self.runs.held else ""
        stopped = run.last or (run.signal is not None and goal.state != PASSED)
        within = self.runs.leading_into(holder) if holder else set()
        for boundary in [run.exit] if stopped else self._run_on(trail, run.exit, None if self.runs_on else within):
            length = len(trail.runs)
            while length > met and not self.runs_on and holder not in trail.runs[length - 1].names:
                length -= 1
            way = _way(start, trail.runs[:length])
            if self.looping is not Looping.AWAY or self._leads_away(trail, boundary):
                yield way

    def _leads_away(self, trail: Trail, boundary: Boundary) -> bool:
        run = trail.runs[-1]
        stops = [boundary] if run.last or run.signal else self._run_on(trail, boundary)
        return any(beyond not in self._last or beyond not in trail.marks for _, beyond in stops)

    def _run_on(self, trail: Trail, boundary: Boundary, within: set[Boundary] | None = None) -> Iterator[Boundary]:
        """Extend the trail in every way, and tell each time where it stops.

        That is at a signal, an end, the trail itself, or a boundary that is not `within` those given.
        """
        pending: list[tuple[int, Run]] = []
        stopped = False
        while True:
            self._count()
            stopped = stopped or (within is not None and boundary not in within)
            onward = [] if stopped else [run for run in self.runs[boundary] if not trail.barring(run)]
            pending += [(len(trail.runs), run) for run in reversed(onward)]
            if not onward:
                yield boundary
            if not pending:
                return
            length, run = pending.pop()
            trail.cut_back(length)
            trail.push(run)
            boundary, stopped = run.exit, run.last or run.signal is not None

    def _count(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS + 8 * len(self.runs):
            raise Tangled


def furthest(runs: Runs, starts: list[Boundary], written: Path) -> tuple[int, Is | None]:
    """How much of the written list any run of track can meet, and in which piece it meets the last of that."""
    best: tuple[int, Is | None] = (0, None)
    reached: dict[Boundary, int] = {}
    pending = sorted((0, start) for start in starts)
    while pending:
        rank, boundary = heappop(pending)
        if reached.get(boundary, -1) < (before := -rank):
            reached[boundary] = before
            for run in runs[boundary]:
                if (met := _met(run, written, before)) > best[0]:
                    best = (met, run.step)
                if not run.last:
                    heappush(pending, (-met, run.exit))
    return best


def _met(run: Run, written: Path, met: int) -> int:
    """How much of the written list is met after the run."""
    for name in run.names:
        if met < len(written) and name == written[met].part and written[met].state in ("", PASSED, run.step.state):
            met += 1
    return met


def _way(start: Boundary, runs: list[Run]) -> Way:
    return Way(start, tuple(run.step for run in runs), runs[-1].exit if runs else start)
