"""What the tappets of a frame are to do: its bans and its locks both ways, with nothing that follows from the rest."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from blocksim.design.control_table.implied import not_implied
from blocksim.design.control_table.lever_locks import Hold, enters_no_ban
from blocksim.design.frame.levers import Frame, FrameLever
from blocksim.kernel.solver import Solver
from blocksim.machine.logic import FALSE, TRUE, Cube


class Term(NamedTuple):
    """That a lever stands in one of some positions. With no positions, it is that the lever is in mid-stroke."""

    lever: str
    positions: tuple[str, ...]


TappetLock = tuple[Term, ...]
"""Terms that must never hold together. If one is a lever in mid-stroke, the others lock that both ways."""


class TappetLocks:
    """The locks that tappets can make, and the holds that they cannot, since those work one way only."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._logic = frame, frame.machine.logic
        locks = frame.table.locks
        self._impossible = locks.both_sides
        holds = list(locks.holds.values())
        self._bans = [*locks.bans, *self._bans_among(holds)]
        self._solver = Solver(self._logic)
        self._solver.forbid([*self._impossible, *self._bans])
        self._refusing: dict[int, int] = {}
        """For the literal that a throw makes hold, the literal that the station's locks between levers refuse it."""
        for throw, own in _by_throw(holds).items():
            self._refusing[throw] = self._logic.any(self._logic.all(hold.given) for hold in own)
        self._held: dict[str, list[Cube]] = defaultdict(list)
        """For each lever, the combinations that lock it both ways."""
        for hold in holds:
            lever = frame.lever_at(hold.throw).name
            if not self._can_be_thrown(lever, hold.given):
                self._held[lever].append(frozenset(hold.given))
        self._free: dict[str, int] = {}
        self.one_way: list[Hold] = [hold for hold in holds if self._is_left_to_others(hold)]
        """The holds that refuse something which the tappets allow."""
        self.locks: list[TappetLock] = [*self._fewest_bans(), *self._fewest_both_ways()]

    def is_harmless(self, terms: Sequence[Term]) -> bool:
        """Tells whether a lock would refuse nothing that the tappets are to allow."""
        moving = [term.lever for term in terms if not term.positions]
        literals = [self._literal(term) for term in terms if term.positions]
        if len(moving) > 1:
            return True  # Only one lever is thrown at a time.
        return not self._solver.can_hold([*literals, *map(self._is_free, moving)])

    # Throws

    def _literal(self, term: Term) -> int:
        return self._logic.any(self._frame.stands(term.lever, position) for position in term.positions)

    def _throws_of(self, lever: str) -> Iterator[tuple[int, int]]:
        """Yields for each throw of a lever the literal that it makes hold, and that of the position which it leaves."""
        for position in self._frame.levers[lever].positions[1:]:
            variable = self._frame.variables[lever, position]
            yield variable, self._frame.stands(lever, "normal")
            yield -variable, variable

    def _can_be_thrown(self, lever: str, given: Iterable[int]) -> bool:
        """Tells whether the station's locks between levers ever let a lever be thrown while some others stand so."""
        ways = (
            self._logic.all([start, enters_no_ban(self._logic, throw, self._bans), -self._refusing.get(throw, FALSE)])
            for throw, start in self._throws_of(lever)
        )
        return self._solver.can_hold([*given, self._logic.any(ways)])

    def _enters_none(self, lever: str) -> int:
        """Returns the literal that some throw of a lever enters no ban."""
        throws = self._throws_of(lever)
        return self._logic.any(
            self._logic.all([start, enters_no_ban(self._logic, throw, self._bans)]) for throw, start in throws
        )

    def _is_free(self, lever: str) -> int:
        """Returns the literal that the tappets let a lever be thrown."""
        if lever not in self._free:
            is_held = self._logic.any(map(self._logic.all, self._held[lever]))
            self._free[lever] = self._logic.all([self._enters_none(lever), -is_held])
        return self._free[lever]

    def _is_left_to_others(self, hold: Hold) -> bool:
        lever = self._frame.lever_at(hold.throw).name
        start = dict(self._throws_of(lever))[hold.throw]
        allowed = [start, enters_no_ban(self._logic, hold.throw, self._bans), self._is_free(lever)]
        return self._solver.can_hold([*hold.given, *allowed])

    def _bans_among(self, holds: list[Hold]) -> list[Cube]:
        """Returns the combinations that holds keep the levers from entering, as when two hold each other normal.

        Each that can be entered after all is dropped, until none is left to drop (Houdini, Flanagan and Leino, 2001).
        """
        known, by_throw = list(self._frame.table.locks.bans), _by_throw(holds)
        pairs = {(hold.throw, frozenset(hold.given)) for hold in holds}
        ends = (given | {throw} for throw, given in sorted(pairs, key=_in_order) if (-throw, given) not in pairs)
        found = [cube for cube in dict.fromkeys(ends) if max(cube) > 0]
        while found:
            solver = Solver(self._logic)
            solver.forbid([*self._impossible, *known, *found])

            def can_be_entered(cube: Cube, solver: Solver = solver) -> bool:
                for throw in cube:
                    start = dict(self._throws_of(self._frame.lever_at(throw).name))[throw]
                    is_held = self._logic.any(self._logic.all(hold.given) for hold in by_throw.get(throw, ()))
                    if solver.can_hold([*(cube - {throw}), start, -is_held, enters_no_ban(self._logic, throw, known)]):
                        return True
                return False

            kept = [cube for cube in found if not can_be_entered(cube)]
            if len(kept) == len(found):
                break
            found = kept
        return found

    # As few and as plain as can be

    def _terms(self, cube: Cube) -> list[Term]:
        """Returns a combination lever by lever, in the order of the frame."""
        frame = self._frame
        positions: dict[FrameLever, tuple[str, ...]] = {}
        for literal in cube:
            lever, own = frame.lever_at(literal), frame.machine.variables[abs(literal)].true
            left = positions.get(lever, lever.positions)
            positions[lever] = tuple(position for position in left if (position == own) == (literal > 0))
        return [Term(lever.name, positions[lever]) for lever in sorted(positions, key=lambda lever: lever.place)]

    def _widened(self, terms: list[Term], moving: tuple[Term, ...] = ()) -> TappetLock:
        """Returns a lock without the conditions that change nothing. It keeps the two levers that its dogs need."""
        for term in sorted(terms, key=lambda term: term.lever not in self._frame.points_levers):
            rest = [other for other in terms if other.lever != term.lever]
            if len(rest) + len(moving) >= 2 and self.is_harmless([*rest, *moving]):
                terms = rest
                continue
            every = self._frame.levers[term.lever].positions
            for position in every if len(term.positions) + 1 < len(every) else ():
                wider = Term(term.lever, tuple(each for each in every if each in (position, *term.positions)))
                if wider != term and self.is_harmless([*rest, wider, *moving]):
                    terms = [wider if other == term else other for other in terms]
                    break
        return (*terms, *moving)

    def _fewest_bans(self) -> list[TappetLock]:
        every = (self._terms(cube) for cube in self._bans)
        possible = (terms for terms in every if len(terms) > 1 and all(term.positions for term in terms))
        bans = sorted(dict.fromkeys(map(self._widened, possible)), key=lambda terms: -len(terms))
        cubes = [[self._literal(term) for term in ban] for ban in bans]
        return [lock for index in not_implied(self._logic, self._impossible, cubes) for lock in _split(bans[index])]

    def _fewest_both_ways(self) -> Iterator[TappetLock]:
        for lever in self._frame.levers:
            every = (self._terms(cube) for cube in self._held[lever])
            possible = (terms for terms in every if all(term.positions for term in terms))
            widened = dict.fromkeys(self._widened(terms, (Term(lever, ()),)) for terms in possible)
            locks = sorted(widened, key=lambda terms: -len(terms))
            if not locks:
                continue
            cubes = [[self._literal(term) if term.positions else TRUE for term in lock] for lock in locks]
            given = [*self._impossible, *self._bans, [-self._enters_none(lever)]]
            for index in not_implied(self._logic, given, cubes):
                yield from _split(locks[index])


def _by_throw(holds: Iterable[Hold]) -> dict[int, list[Hold]]:
    found = defaultdict(list)
    for hold in holds:
        found[hold.throw].append(hold)
    return dict(found)


def _in_order(hold: tuple[int, Cube]) -> tuple[int, list[int]]:
    return hold[0], sorted(hold[1])


def _split(lock: TappetLock) -> Iterator[TappetLock]:
    """Yields the lock as several, if more than two of its terms need a dog. A swinger tells of one position only."""
    for_dogs = sorted((term for term in lock if len(term.positions) != 1), key=lambda term: len(term.positions))[:2]
    choices = (
        [term] if term in for_dogs else [Term(term.lever, (position,)) for position in term.positions] for term in lock
    )
    return product(*choices)
