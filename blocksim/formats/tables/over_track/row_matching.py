"""Finds the way over the track that a row of a table means, although the row may be wrong in places."""

from dataclasses import dataclass, field
from itertools import zip_longest

from blocksim.station.conditions import Is
from blocksim.station.named_legs import NamedLeg, NamedLegs
from blocksim.station.track import SIDES, Boundary, Piece, Section, Signal
from blocksim.station.ways import Leg, TooManyWays, Way, all_ways, follow, reach

MAX_STEPS = 20_000
MOST_WRONG = 3
"""A way may run against so many of the positions in its row."""


class RowHasNoWay(Exception):
    """The error for a row that gives no way, or more than one. `kind` is the code of its finding."""

    def __init__(self, kind: str, cause: str) -> None:
        super().__init__(cause)
        self.kind = kind


@dataclass
class RowClues:
    """What a row says of its way, in the plan's names."""

    signal: Signal
    destination: str = ""
    sections: set[str] = field(default_factory=set)
    lies: set[Is] = field(default_factory=set)
    passed: set[str] = field(default_factory=set)
    """The signals that it passes."""

    def has(self, lie: Is) -> bool:
        """Tells whether the row asks for this position. For three-way points, reversed stands for either side."""
        return lie in self.lies or (lie.state in SIDES and Is(lie.part, "reversed") in self.lies)

    def contradicts(self, lie: Is) -> bool:
        """Tells whether the row asks these points to lie in another position, and not in this one."""
        is_named = any(Is(lie.part, state) in self.lies for state in ("normal", "reversed", *SIDES))
        return is_named and not self.has(lie)


def is_detected(piece: Piece) -> bool:
    """Tells whether a table can be expected to list a piece. Points that lie in no section are hardly one to it."""
    return isinstance(piece, Section) or bool(piece.within)


def end_of(leg: NamedLeg) -> str:
    """Returns what a route that ends with this leg leads to: a signal, a line end, or the last piece itself."""
    if leg.signal:
        return leg.signal.name
    return leg.exit[1] or leg.lie.part


class RowMatcher:
    """A search for the way that fits a row best.

    The sections say where a route is meant to go, and the points are what may be wrong, so the sections count first.
    The search first keeps to the row's points, and then lets more and more of them be wrong, until the sections fit.
    """

    def __init__(self, track: NamedLegs, clues: RowClues) -> None:
        self.track = track
        self.clues = clues
        self._steps = 0

    def way(self) -> list[NamedLeg]:
        """Returns the legs of the one best way, or raises RowHasNoWay."""
        best: list[list[NamedLeg]] = []
        for most_wrong in range(MOST_WRONG + 1):
            try:
                ways = self._ways(most_wrong)
            except TooManyWays:
                if not best:
                    raise RowHasNoWay("ambiguous-route", "it can go too many ways; list its points") from None
                break
            ranks = list(map(self._rank, ways))
            top = max(ranks, default=None)
            best = [way for way, rank in zip(ways, ranks, strict=True) if rank == top]
            if best and self._is_settled(best[0]):
                break
        return self._only(best)

    def _only(self, best: list[list[NamedLeg]]) -> list[NamedLeg]:
        if not best:
            goal = self.clues.destination or "a signal or an end"
            cause = f"no track leads from {self.clues.signal.name} to {goal} as its points lie"
            raise RowHasNoWay("impossible-route", cause)
        for other in best[1:]:
            for one, two in zip_longest(best[0], other):
                if not (one and two) or one.lie != two.lie:
                    where = (one or two).lie.part
                    advice = "list those points, its sections or its destination"
                    raise RowHasNoWay("ambiguous-route", f"it can go more than one way at {where}; {advice}")
        return best[0]

    def _sections_met(self, legs: list[NamedLeg]) -> int:
        return len(self.clues.sections.intersection(name for leg in legs for name in leg.names))

    def _has_all_points(self, legs: list[NamedLeg]) -> bool:
        return all(self.clues.has(leg.lie) for leg in legs if leg.lie.state)

    def _has_all_sections(self, legs: list[NamedLeg]) -> bool:
        pieces = (self.track.layout.station.part(leg.lie.part, Piece) for leg in legs)
        return all({piece.name, piece.section} & self.clues.sections for piece in pieces if is_detected(piece))

    def _is_settled(self, legs: list[NamedLeg]) -> bool:
        """Tells whether no way against the row's points could fit its sections better than this one."""
        if not self.clues.sections:
            return self._has_all_points(legs) or not self.clues.destination
        return self._sections_met(legs) == len(self.clues.sections) or self._has_all_sections(legs)

    def _rank(self, legs: list[NamedLeg]) -> tuple[int, ...]:
        """Returns a key that is greater for a way that fits the row better."""
        clues = self.clues
        wrong_signals = clues.passed ^ {leg.signal.name for leg in legs[:-1] if leg.signal}
        lies = [leg.lie for leg in legs if leg.lie.state]
        wrong_lies = list(filter(clues.contradicts, lies))
        right_lies = list(filter(clues.has, lies))
        complete_lists = [self._has_all_points(legs), bool(clues.sections) and self._has_all_sections(legs)]
        return (
            self._sections_met(legs),
            -len(wrong_signals),
            -len(wrong_lies),
            len(right_lies),
            complete_lists.count(True),
        )

    def _ways(self, most_wrong: int) -> list[list[NamedLeg]]:
        """Returns the ways from the row's signal that end where it may end, and go against so many points at most."""

        def allows(way: Way) -> bool:
            if not way.positions[-1]:
                return True
            lies = [lie for lie in way.path if lie.state]
            needs_both_ways = any(lie.part == lies[-1].part and lie != lies[-1] for lie in lies)
            return not needs_both_ways and sum(map(self.clues.contradicts, lies)) <= most_wrong

        starts = reversed(self.clues.signal.places)
        ways = all_ways(starts, self._onward, self._ends, most_steps=MAX_STEPS - self._steps, allows=allows)
        return list(filter(self._may_end, map(self.track.along, ways)))

    def _onward(self, entry: Boundary) -> list[Leg]:
        self._steps += 1
        return list(reversed(self.track.layout.legs(entry)))

    def _ends(self, way: Way) -> bool:
        """Tells whether a way goes no further, since the track ends or it is not to pass the signal there."""
        last = self.track.of(Leg(way.boundaries[-1], way.positions[-1], way.exit))
        if last.is_last or not last.signal:
            return last.is_last
        return last.signal.fixed or not self._passes_last_signal(self.track.along(way))

    def _may_end(self, legs: list[NamedLeg]) -> bool:
        """Tells whether a way that goes no further has got to where the row says."""
        return self._has_arrived(legs) and (legs[-1].is_last or not self._passes_last_signal(legs))

    def _passes_last_signal(self, legs: list[NamedLeg]) -> bool:
        signal = legs[-1].signal
        return (signal is not None and signal.name in self.clues.passed) or not self._has_arrived(legs)

    def _has_arrived(self, legs: list[NamedLeg]) -> bool:
        """Tells whether a way has met the row's destination, or the row names none."""
        return not self.clues.destination or any(self.clues.destination in leg.names for leg in legs)


def overlap_of(track: NamedLegs, way: list[NamedLeg], sections: set[str], clues: RowClues) -> tuple[Is, ...]:
    """Returns the track beyond a way, as far as it lies in the sections and the row says where facing points lead."""

    def onward(entry: Boundary) -> list[Leg]:
        legs = track.layout.legs(entry)
        return [leg for leg in legs if len(legs) == 1 or clues.has(leg.lie)]

    if not sections or way[-1].is_last:
        return ()
    used = {leg.lie.part for leg in way}
    lies: list[Is] = []
    length = 0
    for leg in follow(way[-1].exit, onward):
        if leg.piece in used:
            break
        used.add(leg.piece)
        lies.append(leg.lie)
        piece = track.layout.station.part(leg.piece, Piece)
        if {piece.name, piece.section} & sections:
            length = len(lies)
        elif is_detected(piece):
            break
    return tuple(lies[:length])


def ends_from(track: NamedLegs, signal: Signal) -> list[str]:
    """Returns the next signals and ends that the track leads to from a signal."""

    def following(entry: Boundary) -> list[Boundary]:
        return [leg.exit for leg in track[entry] if not (leg.is_last or leg.signal)]

    legs = (leg for entry in reach(signal.places, following) for leg in track[entry])
    return list(dict.fromkeys(end_of(leg) for leg in legs if leg.is_last or leg.signal))
