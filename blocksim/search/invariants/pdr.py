"""Property-directed reachability (PDR, or IC3): a complete search, for sequences of any length.

After Bradley (2011), and Eén, Mishchenko and Brayton (2011). Frame n holds cubes that cannot be reached in n steps.
There is no transition relation: a cube is regressed through each action that can make one of its literals hold.
Lemmas are generalised from unsatisfiable cores and by dropping literals. Left out are counterexamples to
generalisation.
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
    """The search has asked the solver as often as it was allowed to."""


class Waypoint(NamedTuple):
    """A link in a way to the goal, which the papers call a proof obligation. The last one meets the goal."""

    cube: Cube
    action: Action | None = None
    """From any state in the cube, this leads into the next waypoint."""
    then: "Waypoint | None" = None


class _Backwards(NamedTuple):
    """An action, prepared for regressing cubes through it."""

    action: Action
    guard: tuple[int, ...]
    after: dict[int, int]
    """For each literal that the action may change, its value afterwards in terms of the state before."""
    rules_out: Cube
    """The literals that are sure to be false afterwards."""


def _excludes_rest(cube: Cube) -> bool:
    """Returns whether a cube of variables is false at rest, where every variable is."""
    return max(cube, default=-1) > 0


class Pdr:
    """A search whose frames and lemmas are kept from one goal to the next.

    Variables that are not `visible` may have any value at any time, which only adds behaviour. `known` are cubes
    that never hold.
    """

    def __init__(self, machine: Machine, visible: Collection[int], known: Iterable[Collection[int]], clock: Clock):
        self._machine = machine
        self._logic = machine.logic
        self._clock = clock
        self._visible = {literal for variable in visible for literal in (variable, -variable)}
        self._solver = Solver(machine.logic, clock.watch)
        self._backwards: dict[Action, _Backwards] = {}
        self._makers: dict[int, list[_Backwards]] = {}
        self._questions_left = inf
        self._frames: list[dict[Cube, None]] = [{}]
        """Each lemma stands only in the highest frame in which it is known to hold."""
        self._switches = [self._solver.switch()]
        """The switch of a frame turns on its lemmas and those of all higher frames. Frame 0 is the state of rest."""
        self._solver.forbid(([variable] for variable in visible), self._switches[0])
        self.assume(known)
        self._add_frame()

    def assume(self, cubes: Iterable[Collection[int]]) -> None:
        """Takes in cubes that are known never to hold."""
        self._solver.forbid(cubes)

    def decide(self, goal: int, name: str, questions: float = inf) -> Waypoint | list[Cube]:
        """Returns a way from rest to the goal, or cubes that never hold and keep it out of reach.

        Raises OutOfQuestions if so many questions are not enough. `name` is for the word of progress.
        """
        self._questions_left = questions
        top = 0
        while True:
            top += 1
            self._clock.say(f'searching, depth {top}: "{name}"')
            if top + 1 >= len(self._frames):
                self._add_frame()
            while self._solver.can_hold([goal], [self._switches[top]]):
                if way := self._block(Waypoint(self._lift([goal])), top):
                    return way
            for level in range(1, top + 1):
                self._propagate(level)
                if not self._frames[level]:
                    return self._take_invariant(level)

    def _propagate(self, level: int) -> None:
        """Moves each lemma of a frame that also holds one step later into the next frame."""
        for cube in list(self._frames[level]):
            if cube in self._frames[level]:
                core = self._consecution(cube, level + 1)
                if not isinstance(core, Waypoint):
                    self._learn(core, level + 1)

    def _take_invariant(self, level: int) -> list[Cube]:
        """Returns the lemmas above an empty frame, which hold for ever, and takes them for granted from now on."""
        lemmas = [cube for frame in self._frames[level:] for cube in frame]
        self.assume(lemmas)
        for frame in self._frames[level:]:
            frame.clear()
        return lemmas

    def _block(self, goal: Waypoint, top: int) -> Waypoint | None:
        """Learns lemmas until the top frame excludes the goal's cube, or else returns a way there from rest."""
        newest_first = count(-1, -1)
        pending = [(top, 0, goal)]
        while pending:
            self._clock.tick()
            level, _, point = pending[0]
            if not _excludes_rest(point.cube):
                return point
            if self._solver.can_hold(point.cube, [self._switches[level]]):
                found = self._consecution(point.cube, level, lift=True)
                if isinstance(found, Waypoint):
                    heapq.heappush(pending, (level - 1, next(newest_first), found._replace(then=point)))
                    continue
                lemma, level = self._push(self._generalise(found, level), level, top)
                self._learn(lemma, level)
            heapq.heappop(pending)
            if level < top:
                heapq.heappush(pending, (level + 1, next(newest_first), point))
        return None

    def _push(self, lemma: Cube, level: int, top: int) -> tuple[Cube, int]:
        """Returns the lemma, perhaps shortened, with the highest frame up to the top in which it holds."""
        while level < top:
            core = self._consecution(lemma, level + 1)
            if isinstance(core, Waypoint):
                break
            lemma = core
            level += 1
        return lemma, level

    def _consecution(self, cube: Cube, level: int, lift: bool = False) -> Cube | Waypoint:
        """Returns a way into the cube from the frame below, or a part of the cube that has none either.

        The part begins as one literal that is false at rest. For each action that can make one of its literals hold,
        it takes in those that show why the action does not lead into the cube. Only with `lift` does the waypoint
        have the cube from which its action starts.
        """
        self._clock.tick()
        self._questions_left -= 1
        if self._questions_left < 0:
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
                    start = self._lift([action.guard, *(after.get(x, x) for x in cube)]) if lift else cube
                    return Waypoint(start, action)
                core = (before[x] for x in sorted(solver.core()) if x in before and x != TRUE)
                needed += [x for x in core if x not in needed]
        return frozenset(needed)

    def _generalise(self, cube: Cube, level: int) -> Cube:
        """Returns the cube without each literal that it does not need in order to stay out of reach."""
        for literal in sorted(cube):
            smaller = cube - {literal}
            if literal in cube and _excludes_rest(smaller):
                core = self._consecution(smaller, level)
                if not isinstance(core, Waypoint):
                    cube = core
        return cube

    def _learn(self, cube: Cube, level: int) -> None:
        """Adds a lemma to a frame, and drops those that it makes needless."""
        for frame in self._frames[1 : level + 1]:
            for weaker in [other for other in frame if cube <= other]:
                del frame[weaker]
        self._frames[level][cube] = None
        self._solver.forbid([cube], self._switches[level])

    def _add_frame(self) -> None:
        self._switches.append(self._solver.switch())
        self._frames.append({})
        self._solver.chain(*self._switches[-2:])

    def _lift(self, literals: list[int]) -> Cube:
        """Returns the visible part of what makes the literals hold in the state that the solver has found."""
        return frozenset(self._logic.reason(self._logic.all(literals), self._solver.state()) & self._visible)

    def _making(self, literal: int) -> list[_Backwards]:
        """Returns the actions that can make a literal hold."""
        if literal not in self._makers:
            actions = dict.fromkeys(action for action, _ in self._machine.makers.get(literal, ()))
            self._makers[literal] = [self._prepared(action) for action in actions if action.guard != FALSE]
        return self._makers[literal]

    def _prepared(self, action: Action) -> _Backwards:
        if action not in self._backwards:
            after = {}
            for variable, value in self._machine.updates(action).items():
                after[variable] = value
                after[-variable] = -value
            guard = self._logic.terms(action.guard)
            made_false = {literal for literal in after if after[literal] == FALSE}
            still_false = {-term for term in guard if term not in after}
            self._backwards[action] = _Backwards(action, guard, after, frozenset(made_false | still_false))
        return self._backwards[action]
