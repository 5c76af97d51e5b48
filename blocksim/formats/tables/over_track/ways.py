"""Finds the way over the track that a row of a table means, although the row may be wrong in places."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from blocksim.language.ways import Run, Runs, Trail
from blocksim.station.conditions import Is
from blocksim.station.track import SIDES, Boundary, Piece, Section, Signal

MAX_STEPS = 20_000
MOST_WRONG = 3

Way = tuple[Run, ...]


class NoWay(Exception):
    """The code of the finding, and the cause."""


@dataclass
class Clues:
    """What a row says of its way, in the plan's names."""

    signal: Signal
    destination: str = ""
    sections: set[str] = field(default_factory=set)
    lies: set[Is] = field(default_factory=set)
    passed: set[str] = field(default_factory=set)

    def has(self, step: Is) -> bool:
        return step in self.lies or (step.state in SIDES and Is(step.part, "reversed") in self.lies)

    def names(self, points: str) -> bool:
        return any(Is(points, state) in self.lies for state in ("normal", "reversed", *SIDES))


def is_detected(piece: Piece) -> bool:
    """Points that lie in no section are sections of their own to blocksim, but hardly to a table."""
    return isinstance(piece, Section) or bool(piece.within)


def end_of(run: Run) -> str:
    """What a route that ends with this run leads to."""
    return run.signal.name if run.signal else run.exit[1] or run.step.part


class Finder:
    """Sections say where a route is meant to go, and points are what may be wrong, so sections count first."""

    def __init__(self, runs: Runs, clues: Clues) -> None:
        self.runs, self.clues = runs, clues
        self._steps = 0

    def way(self) -> Way:
        best: list[Way] = []
        for wrong in range(MOST_WRONG + 1):
            ways = list(self._ways(wrong))
            if self._steps > MAX_STEPS:
                if not best:
                    raise NoWay("ambiguous-route", "it can go too many ways; list its points")
                break
            ranks = list(map(self._rank, ways))
            top = max(ranks, default=None)
            best = [way for way, rank in zip(ways, ranks, strict=True) if rank == top]
            if best and self._is_settled(best[0]):
                break
        return self._only(best)

    def _only(self, best: list[Way]) -> Way:
        clues = self.clues
        if not best:
            goal = clues.destination or "a signal or an end"
            raise NoWay("impossible-route", f"no track leads from {clues.signal.name} to {goal} as its points lie")
        for other in best[1:]:
            for one, two in zip_longest(best[0], other):
                if not (one and two) or one.step != two.step:
                    where = (one or two).step.part
                    cause = (
                        f"it can go more than one way at {where}; list those points, its sections or its destination"
                    )
                    raise NoWay("ambiguous-route", cause)
        return best[0]

    def _met(self, way: Way) -> int:
        return len(self.clues.sections.intersection(name for run in way for name in run.names))

    def _has_all_points(self, way: Way) -> bool:
        return all(self.clues.has(run.step) for run in way if run.step.state)

    def _has_all_sections(self, way: Way) -> bool:
        pieces = (self.runs.layout.station.part(run.step.part, Piece) for run in way)
        return all({p.name, p.section} & self.clues.sections for p in pieces if is_detected(p))

    def _is_settled(self, way: Way) -> bool:
        """Whether no way against the row's points could fit its sections better."""
        if not self.clues.sections:
            return self._has_all_points(way) or not self.clues.destination
        return self._met(way) == len(self.clues.sections) or self._has_all_sections(way)

    def _rank(self, way: Way) -> tuple[int, ...]:
        clues = self.clues
        passed = {run.signal.name for run in way[:-1] if run.signal}
        lies = [run.step for run in way if run.step.state]
        wrong = sum(clues.names(step.part) and not clues.has(step) for step in lies)
        complete = self._has_all_points(way) + (bool(clues.sections) and self._has_all_sections(way))
        return self._met(way), -len(passed ^ clues.passed), -wrong, sum(map(clues.has, lies)), complete

    def _ways(self, most_wrong: int) -> Iterator[Way]:
        clues, trail = self.clues, Trail(twice=True)
        pending = [(0, 0, False, run) for place in clues.signal.places for run in self.runs[place]]
        while pending and self._steps <= MAX_STEPS:
            self._steps += 1
            length, wrong, arrived, run = pending.pop()
            trail.cut_back(length)
            wrong += clues.names(run.step.part) and not clues.has(run.step)
            if wrong > most_wrong or trail.barring(run):
                continue
            trail.push(run)
            arrived = arrived or self._arrives(run)
            if run.last or run.signal:
                onward = run.signal and (run.signal.name in clues.passed or (clues.destination and not arrived))
                if (arrived or not clues.destination) and (run.last or not onward):
                    yield tuple(trail.runs)
                if run.last or not onward or (run.signal and run.signal.fixed):
                    continue
            pending += [(length + 1, wrong, arrived, following) for following in self.runs[run.exit]]

    def _arrives(self, run: Run) -> bool:
        return self.clues.destination in run.names


def overlap_of(runs: Runs, way: Way, sections: set[str], clues: Clues) -> tuple[Is, ...]:
    """The track beyond a way, as far as it lies in the sections and the row says where facing points lead."""
    steps: list[Is] = []
    used, length, run = {run.step.part for run in way}, 0, way[-1]
    while sections and not run.last:
        choices = runs[run.exit]
        choices = [choice for choice in choices if clues.has(choice.step)] if len(choices) > 1 else choices
        if len(choices) != 1 or (run := choices[0]).step.part in used:
            break
        piece = runs.layout.station.part(run.step.part, Piece)
        used.add(piece.name)
        steps.append(run.step)
        if {piece.name, piece.section} & sections:
            length = len(steps)
        elif is_detected(piece):
            break
    return tuple(steps[:length])


def ends_from(runs: Runs, signal: Signal) -> list[str]:
    """The next signals and ends that the track leads to."""
    pending: list[Boundary] = list(signal.places)
    seen, ends = set(pending), {}
    for boundary in pending:
        for run in runs[boundary]:
            if run.last or run.signal:
                ends[end_of(run)] = True
            elif run.exit not in seen:
                seen.add(run.exit)
                pending.append(run.exit)
    return list(ends)
