"""Finds a sequence to a goal by searching backwards from it, without any claim to find one whenever there is one.

This is regression planning, best first, with the additive heuristic (Bonet and Geffner, 2001). In place of their
mutexes the invariant prunes every combination that cannot occur, so there are few dead ends. A distant train is led up
stage by stage, from signal to signal.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice, permutations
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.logic import FALSE, Cube, State
from blocksim.search import budgets
from blocksim.search.moves import Move, Moves
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.simulation.planning.means_ends import letting_go

_LAST = 1e6
"""A cost that puts something behind all else."""

_Trail = tuple[Move, "_Trail"] | None
"""The moves from a cube to the goal, as a linked list."""


class _StagePlaces(NamedTuple):
    """A train's journey from one signal to the next."""

    places: Cube
    end: int


class Regression:
    """The backward search of one machine. It keeps its plans, since most journeys begin alike."""

    def __init__(self, moves: Moves, checker: FastChecker, clock: Clock) -> None:
        self._moves = moves
        self._checker = checker
        self._clock = clock
        self._machine = moves.machine
        self._trains = self._machine.railway.train_variables
        self._letting_go = letting_go(self._machine)
        self._false_after: dict[Move, Cube | None] = {}
        self._cost: dict[int, float] = {}
        """What it costs to bring about each literal from rest, if nothing ever had to be undone."""
        self._cheapest_move: dict[int, Move] = {}
        self._patience = budgets.REGRESSION_CUBES
        self._plans: dict[object, ActionPlan | None] = {}
        self._estimate_costs()

    def _estimate_costs(self) -> None:
        """Takes the moves cheapest first. A move is ready once all that it needs has a cost, and costs their sum."""
        machine = self._machine
        never = {-literal for literal in self._checker.implied([]) or ()}
        moves = [move for move in self._moves.all if never.isdisjoint(move.makes)]
        # A train that leaves points in a way that no route does is a last resort.
        astray = {head for boundary, head in machine.railway.head_across.items() if machine.layout.is_astray(*boundary)}
        sums = [1.0 if astray.isdisjoint(move.makes) else _LAST / 10 for move in moves]
        missing = []
        waiting_for: dict[int, list[int]] = defaultdict(list)
        for index, move in enumerate(moves):
            needs = [literal for literal in move.guard if literal > 0]
            missing.append(len(needs))
            for literal in needs:
                waiting_for[literal].append(index)
        ready = [(1.0, index) for index, number in enumerate(missing) if not number]
        while ready:
            cost, index = heapq.heappop(ready)
            for literal in moves[index].makes - moves[index].guard:
                if literal in self._cost:
                    continue
                self._cost[literal] = cost
                self._cheapest_move[literal] = moves[index]
                for other in waiting_for.get(literal, ()):
                    missing[other] -= 1
                    sums[other] += cost
                    if not missing[other]:
                        heapq.heappush(ready, (sums[other], other))

    def reach(
        self, goal: int, start: frozenset[int] = frozenset(), patience: int = budgets.REGRESSION_CUBES
    ) -> ActionPlan | None:
        """Returns a sequence to the goal, if one is found by looking at `patience` cubes for each stage."""
        self._patience = patience
        if self._machine.logic.holds(goal, start):
            return ActionPlan([], start)
        listed = islice(self._cubes_of(goal, iter(range(budgets.GOAL_SPLITS))), budgets.GOAL_CUBES_LISTED)
        for cube in sorted(listed, key=lambda cube: self._distance(cube, start))[: budgets.GOAL_CUBES_TRIED]:
            trains = sorted((cube & self._trains) - start, key=lambda place: -self._cost.get(place, 0))
            for order in islice(permutations(trains), budgets.TRAIN_ORDERS):
                if plan := self._lead(order, cube, start):
                    return plan
        return None

    def _cubes_of(self, goal: int, allowance: Iterator[int]) -> Iterator[Cube]:
        """Yields cubes that meet the goal and that the invariant allows. Each case takes one item of the allowance."""
        logic = self._machine.logic
        if goal == FALSE or next(allowance, None) is None:
            return
        known = self._checker.implied([goal])
        if known is None:
            return
        terms = logic.terms(goal)
        plain = [term for term in terms if abs(term) not in logic.gates]
        nested = logic.given(logic.all(term for term in terms if abs(term) in logic.gates), plain)
        if nested == FALSE:
            return
        choice = next((term for term in logic.terms(nested) if -term in logic.gates), None)
        if choice is None:
            yield frozenset([*plain, *logic.terms(nested)])
            return
        rest = [*plain, *(term for term in logic.terms(nested) if term != choice)]
        options = [-term for term in logic.gates[-choice] if term not in known]
        for option in sorted(options, key=lambda x: (x not in known, not logic.holds(x, frozenset()))):
            yield from self._cubes_of(logic.all([*rest, option]), allowance)

    def _lead(self, trains: tuple[int, ...], cube: Cube, start: frozenset[int]) -> ActionPlan | None:
        """Brings up the trains one after the other, and meets the whole cube with the last stage of the last."""
        plan = ActionPlan([], start)
        placed = cube & self._trains & start
        last_places = None
        for train in trains:
            stages = self._journey(train, plan.state - placed)
            if train == trains[-1] and stages:
                last_places = stages.pop().places
            for stage in stages:
                more = self._regress(placed | {stage.end}, plan.state, stage.places)
                if more is None:
                    return None
                plan = plan.then(more).then(self._let_go(more.state, but=cube))
            placed |= {train}
        more = self._regress(cube, plan.state, last_places)
        return plan.then(more) if more else None

    def _let_go(self, state: frozenset[int], but: Cube) -> ActionPlan:
        """Lets go of the keys that are down, which would only be in the way of the next stage."""
        actions = []
        for key in sorted((state & self._letting_go.keys()) - but):
            action = self._letting_go[key]
            if self._machine.logic.holds(action.guard, state):
                actions.append(action)
                state = self._machine.after(action, state)
        return ActionPlan(actions, state)

    def _journey(self, place: int, state: State) -> list[_StagePlaces]:
        """Returns the stages by which a train gets to a place, found backwards along the cheapest moves."""
        stages: list[_StagePlaces] = []
        places: list[int] = []
        on_track = self._trains & state
        while place not in state and place in self._cheapest_move:
            places.append(place)
            of_present_train = (move for move in self._moves.making[place] if not move.guard.isdisjoint(on_track))
            move = next(of_present_train, self._cheapest_move[place])
            if any(restraint.kind == "signal" for _, restraint in move.action.holds):
                stages.append(_StagePlaces(frozenset(places), places[0]))
                places = []
            place = next((origin for origin in move.guard & self._trains if -origin in move.makes), 0)
        if places:
            stages.append(_StagePlaces(frozenset(places), places[0]))
        return stages[::-1]

    def _distance(self, cube: Cube, start: State) -> float:
        cost = self._cost
        return sum(cost.get(literal, _LAST) for literal in _unmet(cube, start))

    def _regress(self, goal: Cube, start: frozenset[int], places: Cube | None) -> ActionPlan | None:
        """Returns a sequence that meets a cube. If `places` are given, trains move only to those."""
        key = (goal, start, places, self._patience)
        if key not in self._plans:
            self._plans[key] = self._search(goal, start, places)
        return self._plans[key]

    def _search(self, goal: Cube, start: frozenset[int], places: Cube | None) -> ActionPlan | None:
        """Each cube is first regressed only for its dearest unmet literal, and `widely`, for all, as a last resort."""
        order = count()
        pending: list[tuple[float, int, Cube, _Trail, bool]] = [(0, 0, goal, None, False)]
        seen = {goal}
        for _ in range(self._patience):
            if not pending:
                break
            self._clock.tick()
            distance, _, cube, trail, widely = heapq.heappop(pending)
            unmet = _unmet(cube, start)
            if not unmet:
                if plan := self._try_out(trail, start, goal):
                    return plan
                continue
            if not widely:
                if self._checker.implied(list(cube)) is None:
                    continue
                heapq.heappush(pending, (distance + _LAST, next(order), cube, trail, True))
            focus = sorted(cube) if widely else [max(unmet, key=lambda x: (self._cost.get(x, _LAST), x))]
            for move in self._last_moves(cube, focus, places):
                earlier = (cube - move.makes) | move.guard
                if earlier not in seen:
                    seen.add(earlier)
                    entry = (self._distance(earlier, start), next(order), earlier, (move, trail), False)
                    heapq.heappush(pending, entry)
        return None

    def _last_moves(self, cube: Cube, focus: list[int], places: Cube | None) -> Iterator[Move]:
        """Yields the moves that can come last and make a literal in focus hold.

        If every move for a literal clashes with the cube, what is in their way must come later, and joins the focus.
        """
        looked_at = set(focus)
        for literal in focus:
            obstacles: list[Cube] = []
            any_can_come_last = False
            for move in self._moves.making.get(literal, ()):
                if places is not None and not places.issuperset(move.makes & self._trains):
                    continue
                false = self._literals_false_after(move)
                if false is None:
                    continue
                if false.isdisjoint(cube):
                    any_can_come_last = True
                    yield move
                else:
                    obstacles.append(false & cube)
            if obstacles and not any_can_come_last:
                fewest = min(map(len, obstacles))
                further = sorted({x for own in obstacles if len(own) == fewest for x in own} - looked_at)
                looked_at.update(further)
                focus += further

    def _literals_false_after(self, move: Move) -> Cube | None:
        """Returns what cannot be counted on after a move, or None if the invariant rules the move out."""
        if move not in self._false_after:
            known = self._checker.implied(list(move.guard))
            if known is None:
                self._false_after[move] = None
            else:
                still_false = {-x for x in known if abs(x) in self._machine.variables} - move.makes
                self._false_after[move] = frozenset(still_false.union([-x for x in move.makes | move.maybe]))
        return self._false_after[move]

    def _try_out(self, trail: _Trail, state: frozenset[int], goal: Cube) -> ActionPlan | None:
        """Takes the actions of a trail, since moves can promise more than their actions keep."""
        machine = self._machine
        actions = []
        while trail:
            move, trail = trail
            if not machine.logic.holds(move.action.guard, state):
                return None
            state = machine.after(move.action, state)
            actions.append(move.action)
        return None if _unmet(goal, state) else ActionPlan(actions, state)


def _unmet(cube: Cube, state: State) -> list[int]:
    """Returns the literals of a cube that are false in a state."""
    return [x for x in cube if x > 0 and x not in state] + [-variable for variable in state if -variable in cube]
