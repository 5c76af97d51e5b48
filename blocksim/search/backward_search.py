"""Finds a sequence to a goal quickly, without any claim to find one whenever there is one.

The search runs backwards from the goal, best first. The invariant prunes every combination that cannot occur,
so there are few dead ends. A distant train is led up leg by leg, from signal to signal.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice, permutations

from blocksim.base.time_limit import Clock
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Action
from blocksim.machine.logic import FALSE, Cube, State
from blocksim.search.moves import Move, Moves
from blocksim.search.planner import Plan

PATIENCE = 1500
_LATER = 1e6

_Trail = tuple[Move, "_Trail"] | None


class Regression:
    def __init__(self, moves: Moves, checker: Checker, clock: Clock) -> None:
        self._moves, self._checker, self._clock = moves, checker, clock
        self._machine = moves.machine
        self._trains = self._machine.trains
        keys = {v: meaning.part for v, meaning in self._machine.variables.items() if meaning.kind == "key"}
        self._letting_go = {variable: self._machine.steps[f"let go {key}"][0] for variable, key in keys.items()}
        self._forbids: dict[Move, Cube | None] = {}
        self._best: dict[int, Move] = {}
        self._cost: dict[int, float] = {}
        self._patience = PATIENCE
        self._plans: dict[object, Plan | None] = {}
        self._estimate()

    def _estimate(self) -> None:
        """What it costs to bring about each literal from rest, if nothing ever had to be undone."""
        waiting: dict[int, list[int]] = defaultdict(list)
        never = {-literal for literal in self._checker.implied([]) or ()}
        moves = [move for move in self._moves.all if never.isdisjoint(move.makes)]
        astray = self._astray()
        missing, sums = [], [1.0 if astray.isdisjoint(move.makes) else _LATER / 10 for move in moves]
        for index, move in enumerate(moves):
            needs = [x for x in move.guard if x > 0]
            missing.append(len(needs))
            for literal in needs:
                waiting[literal].append(index)
        ready = [(1.0, index) for index, number in enumerate(missing) if not number]
        while ready:
            cost, index = heapq.heappop(ready)
            for literal in moves[index].makes - moves[index].guard:
                if literal not in self._cost:
                    self._cost[literal], self._best[literal] = cost, moves[index]
                    for other in waiting.get(literal, ()):
                        missing[other] -= 1
                        sums[other] += cost
                        if not missing[other]:
                            heapq.heappush(ready, (sums[other], other))

    def _astray(self) -> set[int]:
        """The places of a train that has left points in a way that no route does. It is a last resort."""
        return {v for boundary, v in self._machine.spans.items() if self._machine.layout.is_astray(*boundary)}

    def reach(self, goal: int, start: frozenset[int] = frozenset(), patience: int = PATIENCE) -> Plan | None:
        """`patience` is the number of cubes to look at for one leg."""
        self._patience = patience
        logic = self._machine.logic
        if logic.holds(goal, start):
            return [], start
        cubes = sorted(islice(self._ways(goal, iter(range(400))), 12), key=lambda cube: self._distance(cube, start))
        for cube in cubes[:6]:
            trains = sorted((cube & self._trains) - start, key=lambda x: -self._cost.get(x, 0))
            for order in islice(permutations(trains), 2):
                if plan := self._lead(order, cube, start):
                    return plan
        return None

    def _ways(self, goal: int, allowance: Iterator[int]) -> Iterator[Cube]:
        """Cubes that meet the goal and that the invariant allows."""
        logic = self._machine.logic
        if goal == FALSE or next(allowance, None) is None or (known := self._checker.implied([goal])) is None:
            return
        terms = logic.terms(goal)
        plain = [x for x in terms if abs(x) not in logic.gates]
        nested = logic.given(logic.all(x for x in terms if abs(x) in logic.gates), plain)
        choice = next((x for x in logic.terms(nested) if -x in logic.gates), None)
        if nested == FALSE:
            return
        if choice is None:
            yield frozenset([*plain, *logic.terms(nested)])
            return
        rest = [*plain, *(x for x in logic.terms(nested) if x != choice)]
        options = [-x for x in logic.gates[-choice] if x not in known]
        for option in sorted(options, key=lambda x: (x not in known, not logic.holds(x, frozenset()))):
            yield from self._ways(logic.all([*rest, option]), allowance)

    def _lead(self, trains: tuple[int, ...], cube: Cube, state: frozenset[int]) -> Plan | None:
        """Bring up the trains one after the other, and then meet the whole cube."""
        actions: list[Action] = []
        placed = cube & self._trains & state
        legs: list[tuple[Cube, int]] = []
        for train in trains:
            legs = self._journey(train, state - placed)
            for leg, end in legs[: -1 if train == trains[-1] else None]:
                if not (plan := self._regress(placed | {end}, state, leg)):
                    return None
                # A key that is left down would only be in the way of the next leg.
                more, state = plan
                actions += more
                for key in sorted((state & self._letting_go.keys()) - cube):
                    if self._machine.logic.holds(self._letting_go[key].guard, state):
                        actions.append(self._letting_go[key])
                        state = self._machine.after(actions[-1], state)
            placed |= {train}
        plan = self._regress(cube, state, legs[-1][0] if legs else None)
        return (actions + plan[0], plan[1]) if plan else None

    def _journey(self, place: int, state: State) -> list[tuple[Cube, int]]:
        """The legs by which a train gets to a place: the places on each, and its last one."""
        legs: list[tuple[Cube, int]] = []
        leg: list[int] = []
        while place not in state and place in self._best:
            leg.append(place)
            present = (m for m in self._moves.making[place] if not m.guard.isdisjoint(self._trains & state))
            move = next(present, self._best[place])
            if any(restraint.kind == "signal" for _, restraint in move.action.holds):
                legs.append((frozenset(leg), leg[0]))
                leg = []
            place = next((x for x in move.guard & self._trains if -x in move.makes), 0)
        return [*([(frozenset(leg), leg[0])] if leg else []), *reversed(legs)]

    def _distance(self, cube: Cube, start: State) -> float:
        cost = self._cost
        unmet = [x for x in cube if x > 0 and x not in start] + [-v for v in start if -v in cube]
        return sum(cost.get(x, _LATER) for x in unmet)

    def _regress(self, goal: Cube, start: frozenset[int], leg: Cube | None) -> Plan | None:
        """With a leg, trains move only to the places on it. Most journeys begin alike, so plans are kept."""
        key = (goal, start, leg, self._patience)
        if key not in self._plans:
            self._plans[key] = self._search(goal, start, leg)
        return self._plans[key]

    def _search(self, goal: Cube, start: frozenset[int], leg: Cube | None) -> Plan | None:
        order = count()
        pending: list[tuple[float, int, Cube, _Trail, bool]] = [(0, 0, goal, None, False)]
        seen = {goal}
        for _ in range(self._patience):
            if not pending:
                break
            self._clock.tick()
            distance, _, cube, trail, widely = heapq.heappop(pending)
            unmet = [x for x in cube if x > 0 and x not in start] + [-v for v in start if -v in cube]
            if not unmet:
                if plan := self._run(trail, start, goal):
                    return plan
                continue
            if not widely:
                if self._checker.implied(list(cube)) is None:
                    continue
                heapq.heappush(pending, (distance + _LATER, next(order), cube, trail, True))
            focus = sorted(cube) if widely else [max(unmet, key=lambda x: (self._cost.get(x, _LATER), x))]
            for move in self._last_moves(cube, focus, leg):
                earlier = (cube - move.makes) | move.guard
                if earlier not in seen:
                    seen.add(earlier)
                    heapq.heappush(
                        pending, (self._distance(earlier, start), next(order), earlier, (move, trail), False)
                    )
        return None

    def _last_moves(self, cube: Cube, focus: list[int], leg: Cube | None) -> Iterator[Move]:
        """Moves that can come last and make a literal in focus hold, or else one that stands in their way."""
        looked = set(focus)
        for literal in focus:
            obstacles: list[Cube] = []
            free = False
            for move in self._moves.making.get(literal, ()):
                if leg is not None and not leg.issuperset(move.makes & self._trains):
                    continue
                if (forbids := self._forbidden_after(move)) is None:
                    continue
                if forbids.isdisjoint(cube):
                    free = True
                    yield move
                else:
                    obstacles.append(forbids & cube)
            if obstacles and not free:
                fewest = min(map(len, obstacles))
                for x in sorted({x for found in obstacles if len(found) == fewest for x in found} - looked):
                    looked.add(x)
                    focus.append(x)

    def _forbidden_after(self, move: Move) -> Cube | None:
        if move not in self._forbids:
            known = self._checker.implied(list(move.guard))
            variables = self._machine.variables
            self._forbids[move] = None
            if known is not None:
                false = {-x for x in known if abs(x) in variables} - move.makes
                self._forbids[move] = frozenset(false.union([-x for x in move.makes | move.maybe]))
        return self._forbids[move]

    def _run(self, trail: _Trail, state: frozenset[int], goal: Cube) -> Plan | None:
        """Moves can promise more than their actions keep, so a plan is tried before it counts."""
        machine, actions = self._machine, []
        while trail:
            move, trail = trail
            if not machine.logic.holds(move.action.guard, state):
                return None
            state = machine.after(move.action, state)
            actions.append(move.action)
        return (actions, state) if all((abs(x) in state) == (x > 0) for x in goal) else None
