"""Makes the locks of a frame as plain as a locking fitter would have them, and forbids no two signalled moves by that.

A condition is dropped if the lock then still refuses no move, and no pair of moves that could stand together before.
Points get a lock between them where that saves a condition or another lock. Whatever follows from the rest is left out.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations, permutations
from operator import and_, or_
from typing import NamedTuple

import networkx as nx

from blocksim.design.control_table.implied import not_implied
from blocksim.design.control_table.lever_locks import LeverLocks, Written, enters_no_ban
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.machine.logic import Cube

_WORK = 60_000
"""Locks between points are tried for as long as their number, times that of all locks, stays below this."""


class Move(NamedTuple):
    """A signalled move."""

    goal: int
    """The literal that its signal is pulled, and that its points lie for it."""
    points: Cube
    """The variables of the points that it needs, either way."""


class Locking(NamedTuple):
    """Locks between levers."""

    bans: list[Written]
    both_ways: dict[str, list[Written]]
    """For each lever, the combinations that lock it both ways."""

    @property
    def cost(self) -> tuple[int, int]:
        """The number of conditions, and then that of locks."""
        holds = [given for own in self.both_ways.values() for given in own]
        conditions = sum(len(ban) - 2 for ban in self.bans) + sum(len(given) - 1 for given in holds)
        return conditions, len(self.bans) + len(holds)


def plainest(machine: Machine, every: LeverLocks, fixed: LeverLocks, moves: Sequence[Move]) -> Locking:
    """Returns locks that forbid at least what `every` does, together with those that are `fixed` among them."""
    return _Simplifier(machine, every, fixed, moves).locking()


class _Pairs:
    """For each two moves that can stand together, the levers that they need reversed. A set of pairs is an integer."""

    def __init__(self, machine: Machine, locks: LeverLocks, moves: Sequence[Move]) -> None:
        solver = Solver(machine.logic)
        bans = [*locks.both_sides, *locks.bans]
        solver.forbid(bans)
        possible = [move.goal for move in moves if solver.can_hold([move.goal])]
        states = [_least_state(solver, goal, locks.variables) for goal in possible]
        count = self._count = len(states)
        self._all = (1 << count * count) - 1
        self.first = {x: self._of_first(x in state for state in states) for x in locks.variables}
        """For each variable, the pairs whose first move needs it."""
        self.either = {x: self.first[x] | self._of_second(x in state for state in states) for x in locks.variables}
        clashing = reduce(or_, map(self.where, bans), 0)
        for variable in locks.of_points.intersection(locks.variables):
            barring = [not solver.can_hold([goal, variable]) for goal in possible]
            clashing |= self.either[variable] & (self._of_first(barring) | self._of_second(barring))
        self.wanted = self._all & ~clashing

    def _of_first(self, are_so: Iterable[bool]) -> int:
        return sum(((1 << self._count) - 1) << index * self._count for index, is_so in enumerate(are_so) if is_so)

    def _of_second(self, are_so: Iterable[bool]) -> int:
        row = sum(1 << index for index, is_so in enumerate(are_so) if is_so)
        return sum(row << index * self._count for index in range(self._count)) if row else 0

    def where(self, literals: Iterable[int], columns: dict[int, int] | None = None) -> int:
        """Returns the pairs in which the literals hold."""
        columns = columns or self.either
        return reduce(and_, (columns[x] if x > 0 else ~columns[-x] for x in literals), self._all)

    def allow_ban(self, ban: Iterable[int]) -> bool:
        return not self.where(ban) & self.wanted

    def allow_holding(self, given: Iterable[int], variables: Iterable[int]) -> bool:
        """Tells whether no second move needs a lever thrown that the first would hold."""
        thrown = reduce(or_, (self.either[variable] & ~self.first[variable] for variable in variables))
        return not self.where(given, self.first) & thrown & self.wanted


def _least_state(solver: Solver, goal: int, variables: list[int]) -> set[int]:
    """Returns levers with which a goal holds, and of which none can be put back."""
    following = solver.implied([goal]) or set()
    normal = [-variable for variable in variables if variable not in following]
    if not solver.can_hold([goal, *normal]):
        tried, normal = normal, []
        for literal in tried:
            if solver.can_hold([goal, *normal, literal]):
                normal.append(literal)
    return set(variables) - {-literal for literal in normal}


class _Simplifier:
    def __init__(self, machine: Machine, every: LeverLocks, fixed: LeverLocks, moves: Sequence[Move]) -> None:
        self._machine, self._logic, self._moves = machine, machine.logic, moves
        self._of_points = every.of_points
        self._pairs = _Pairs(machine, every, moves)
        self._given = [*fixed.both_sides, *fixed.bans]
        self._variables: dict[str, list[int]] = defaultdict(list)
        for variable in every.variables:
            self._variables[machine.variables[variable].part].append(variable)
        self._bolted = self._both_ways(fixed)
        solver = Solver(self._logic)
        solver.forbid(self._given)
        new = (ban for cube, ban in every.bans.items() if solver.can_hold(cube))
        self._bans = list({frozenset(ban): ban for ban in map(self._wider_ban, new)}.values())
        self._holds: dict[str, list[Written]] = {}
        for lever, own in self._both_ways(every).items():
            wider = (self._wider_hold(lever, given) for given in own if given not in self._bolted[lever])
            self._holds[lever] = list(dict.fromkeys(wider))

    def _both_ways(self, locks: LeverLocks) -> dict[str, list[Written]]:
        found: dict[str, list[Written]] = defaultdict(list)
        for (throw, cube), hold in locks.holds.items():
            if throw > 0 and (-throw, cube) in locks.holds:
                found[self._machine.variables[throw].part].append(hold.given)
        return found

    # Conditions

    def _conditions(self, written: Written) -> list[int]:
        """Returns the literals of points, those that stand first in the lock first. The last may be what it needs."""
        return [literal for literal in written if abs(literal) in self._of_points]

    def _wider_ban(self, ban: Written) -> Written:
        for literal in self._conditions(ban):
            rest = tuple(other for other in ban if other != literal)
            if len(rest) >= 2 and max(rest) > 0 and self._pairs.allow_ban(rest):
                ban = rest
        return ban

    def _wider_hold(self, lever: str, given: Written) -> Written:
        for literal in self._conditions(given):
            rest = tuple(other for other in given if other != literal)
            if rest and max(rest) > 0 and self._pairs.allow_holding(rest, self._variables[lever]):
                given = rest
        return given

    # Locks between points

    def locking(self) -> Locking:
        between: list[Written] = []
        best = self._fewest(between)
        for ban, is_usual in self._candidates()[: _WORK // max(1, len(self._bans))]:
            if self._is_in_order([*between, ban]):
                trial = self._fewest([*between, ban])
                saves_a_condition = trial.cost[0] < best.cost[0]
                if saves_a_condition or (is_usual and trial.cost <= best.cost and ban in trial.bans):
                    between, best = [*between, ban], trial
        for ban in list(between):  # A later one may do the work of an earlier.
            others = [other for other in between if other != ban]
            if (trial := self._fewest(others)).cost < best.cost:
                between, best = others, trial
        return best

    def _candidates(self) -> list[tuple[Written, bool]]:
        """Returns the locks between points that no move minds, each with whether one move needs both sets of points."""
        holds = (given for own in self._holds.values() for given in own if len(given) > 1)
        conditional = [*(ban for ban in self._bans if len(ban) > 2), *holds]
        in_conditions = Counter(abs(literal) for lock in conditional for literal in self._conditions(lock))
        together = {frozenset(pair) for move in self._moves for pair in combinations(move.points, 2)}
        plain = [own[0] for own in self._variables.values() if len(own) == 1 and own[0] in self._of_points]
        used = [variable for variable in plain if not self._pairs.allow_ban([variable])]
        bans = [*combinations(used, 2), *((one, -other) for one, other in permutations(used, 2))]
        found = [(ban, frozenset(map(abs, ban)) in together) for ban in bans if self._pairs.allow_ban(ban)]
        found = [(ban, is_usual) for ban, is_usual in found if is_usual or any(in_conditions[abs(x)] for x in ban)]
        return sorted(found, key=lambda each: (not each[1], -sum(in_conditions[abs(x)] for x in each[0])))

    def _is_in_order(self, between: list[Written]) -> bool:
        """Tells whether no points would have to wait for points that wait for them."""
        pairs = (ban for ban in (*self._given, *between) if len(ban) == 2 and min(ban) < 0)
        return nx.is_directed_acyclic_graph(nx.DiGraph([(max(ban), -min(ban)) for ban in pairs]))

    # What follows from the rest

    def _fewest(self, between: list[Written]) -> Locking:
        def dispensability(ban: Written) -> tuple[int, int]:
            return -len(ban), sum(abs(literal) in self._of_points for literal in ban)

        every = sorted([*self._bans, *between], key=dispensability)
        bans = [every[index] for index in not_implied(self._logic, self._given, every)]
        return Locking(bans, {lever: list(self._needed_holds(lever, bans)) for lever in self._holds})

    def _needed_holds(self, lever: str, bans: list[Written]) -> Iterator[Written]:
        own = sorted(self._holds[lever], key=lambda given: -len(given))
        if own:
            every: list[Collection[int]] = [*self._given, *bans]
            given = [*every, *self._bolted[lever], [-self._can_move(lever, every)]]
            yield from (own[index] for index in not_implied(self._logic, given, own))

    def _can_move(self, lever: str, bans: list[Collection[int]]) -> int:
        """Returns the literal that some throw of a lever enters no ban."""
        logic, variables = self._logic, self._variables[lever]
        pulls = (
            logic.all([*(-other for other in variables), enters_no_ban(logic, variable, bans)])
            for variable in variables
        )
        return logic.any(
            [*pulls, *(logic.all([variable, enters_no_ban(logic, -variable, bans)]) for variable in variables)]
        )
