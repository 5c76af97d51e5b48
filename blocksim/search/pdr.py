"""Property-directed reachability: complete, for sequences of any length.

After Bradley (2011), and Eén, Mishchenko and Brayton (2011). There is no transition relation: a cube is
regressed through each action that can make one of its literals hold. Lemmas are generalised from unsatisfiable
cores and by dropping literals; counterexamples to generalisation are left out.
"""

import heapq
from collections.abc import Collection, Iterable
from itertools import count
from math import inf
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, TRUE, Cube


class OutOfQuestions(Exception):
    pass


class Waypoint(NamedTuple):
    """From any state in the cube, the action leads into the next waypoint. The last one meets the goal."""

    cube: Cube
    action: Action | None = None
    then: "Waypoint | None" = None


class _Regression(NamedTuple):
    action: Action
    guard: tuple[int, ...]
    after: dict[int, int]
    rules_out: Cube


class Pdr:
    """Variables that are not `visible` may have any value at any time, which only adds behaviour.

    Frames and lemmas are kept from one goal to the next.
    """

    def __init__(self, machine: Machine, visible: Collection[int], known: Iterable[Collection[int]], clock: Clock):
        self._machine, self._logic, self._clock = machine, machine.logic, clock
        self._visible = {x for variable in visible for x in (variable, -variable)}
        self._solver = Solver(machine.logic, clock.watch)
        self._regressions: dict[Action, _Regression] = {}
        self._makers: dict[int, list[_Regression]] = {}
        self._questions = inf
        self._switches = [self._solver.switch()]
        self._frames: list[dict[Cube, None]] = [{}]
        self._solver.forbid(([variable] for variable in visible), self._switches[0])
        self.assume(known)
        self._grow()

    def assume(self, cubes: Iterable[Collection[int]]) -> None:
        """Take in cubes that are known never to hold."""
        self._solver.forbid(cubes)

    def decide(self, goal: int, name: str, questions: float = inf) -> Waypoint | list[Cube]:
        """A way from rest to the goal, or cubes that keep it out of reach and never hold. Raises OutOfQuestions."""
        self._questions = questions
        for top in count(1):
            self._clock.say(f'searching, depth {top}: "{name}"')
            if top + 1 >= len(self._frames):
                self._grow()
            while self._solver.can_hold([goal], [self._switches[top]]):
                if found := self._block(Waypoint(self._lift([goal])), top):
                    return found
            for level in range(1, top + 1):
                for cube in list(self._frames[level]):
                    if cube in self._frames[level] and isinstance(
                        core := self._consecution(cube, level + 1), frozenset
                    ):
                        self._learn(core, level + 1)
                if not self._frames[level]:
                    lemmas = [cube for frame in self._frames[level:] for cube in frame]
                    self.assume(lemmas)
                    for frame in self._frames[level:]:
                        frame.clear()
                    return lemmas
        raise AssertionError

    def _block(self, goal: Waypoint, top: int) -> Waypoint | None:
        order = count()
        pending = [(top, 0, goal)]
        while pending:
            self._clock.tick()
            level, _, point = pending[0]
            if max(point.cube, default=-1) < 0:
                return point
            if self._solver.can_hold(point.cube, [self._switches[level]]):
                found = self._consecution(point.cube, level, True)
                if isinstance(found, Waypoint):
                    heapq.heappush(pending, (level - 1, -next(order) - 1, found._replace(then=point)))
                    continue
                lemma = self._generalise(found, level)
                while level < top and isinstance(core := self._consecution(lemma, level + 1), frozenset):
                    lemma, level = core, level + 1
                self._learn(lemma, level)
            heapq.heappop(pending)
            if level < top:
                heapq.heappush(pending, (level + 1, -next(order) - 1, point))
        return None

    def _consecution(self, cube: Cube, level: int, lift: bool = False) -> Cube | Waypoint:
        """A way into the cube from the frame below, or a part of the cube that has none either."""
        self._clock.tick()
        self._questions -= 1
        if self._questions < 0:
            raise OutOfQuestions
        solver = self._solver
        needed = [max(cube)]
        for literal in needed:
            for action, guard, after, rules_out in self._making(literal):
                if not rules_out.isdisjoint(cube):
                    if rules_out.isdisjoint(needed):
                        needed.append(max(rules_out & cube))
                    continue
                before = {after.get(x, x): x for x in cube}
                if solver.can_hold([*guard, -literal, *before], [self._switches[level - 1]]):
                    way = self._lift([action.guard, *(after.get(x, x) for x in cube)]) if lift else cube
                    return Waypoint(way, action)
                core = (before[x] for x in sorted(solver.core()) if x in before and x != TRUE)
                needed += [x for x in core if x not in needed]
        return frozenset(needed)

    def _generalise(self, cube: Cube, level: int) -> Cube:
        for literal in sorted(cube):
            smaller = cube - {literal}
            if literal in cube and max(smaller, default=-1) > 0:
                core = self._consecution(smaller, level)
                cube = cube if isinstance(core, Waypoint) else core
        return cube

    def _learn(self, cube: Cube, level: int) -> None:
        for frame in self._frames[1 : level + 1]:
            for weaker in [other for other in frame if cube <= other]:
                del frame[weaker]
        self._frames[level][cube] = None
        self._solver.forbid([cube], self._switches[level])

    def _grow(self) -> None:
        self._switches.append(self._solver.switch())
        self._frames.append({})
        self._solver.chain(*self._switches[-2:])

    def _lift(self, literals: list[int]) -> Cube:
        """The visible part of what makes the literals hold in the solver's model."""
        return frozenset(self._logic.reason(self._logic.all(literals), self._solver.state()) & self._visible)

    def _making(self, literal: int) -> list[_Regression]:
        if literal not in self._makers:
            actions = dict.fromkeys(action for action, _ in self._machine.makers.get(literal, ()))
            self._makers[literal] = [self._regression(action) for action in actions if action.guard != FALSE]
        return self._makers[literal]

    def _regression(self, action: Action) -> _Regression:
        if action not in self._regressions:
            after = {s * v: s * value for v, value in self._machine.updates(action).items() for s in (1, -1)}
            terms = self._logic.terms(action.guard)
            rules_out = {x for x in after if after[x] == FALSE} | {-x for x in terms if x not in after}
            self._regressions[action] = _Regression(action, terms, after, frozenset(rules_out))
        return self._regressions[action]
