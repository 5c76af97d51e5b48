"""Leads a train to a place, signal by signal, with the way set for each stage of its journey."""

import heapq
from collections import defaultdict
from itertools import count, takewhile
from operator import neg
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action
from blocksim.machine.logic import TRUE
from blocksim.search import budgets
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.search.sequences.train_hops import OUTSIDE, Hop, Hops, Suspect
from blocksim.simulation.planning.literal_costs import NEVER
from blocksim.simulation.planning.means_ends import Means
from blocksim.simulation.planning.plan_trial import Trial
from blocksim.station.steps import Step


class TrainMissing(Exception):
    """Work has begun on a closed layout, but a further train should have been put on it first."""

    def __init__(self, put: Action) -> None:
        self.put = put


class _Stage(NamedTuple):
    """The part of a journey for which the way is set at once."""

    hops: tuple[Hop, ...]
    movement: LockedMovement | None = None


_Link = Hop | tuple[LockedMovement, int]
"""One hop, or the first so many of a movement."""


class TrainDriving:
    """Moves the trains of a trial. Its `means` set the apparatus, and call back when they need a train."""

    def __init__(self, trial: Trial, locked: LockedMovements, clock: Clock) -> None:
        self._trial = trial
        self._machine = machine = trial.machine
        self._railway = railway = machine.railway
        self.means = Means(trial, locked.points, clock, self.bring)
        self.hops = Hops(machine, locked)
        self._head_of = {body: railway.head_across[boundary] for boundary, body in railway.body_across.items()}
        self._places_in: dict[str, list[int]] = defaultdict(list)
        self._sections_under: dict[int, set[str]] = defaultdict(set)
        for boundary, place in (*railway.wholly_beyond.items(), *railway.head_across.items()):
            self._places_in[machine.movements.section(boundary)].append(place)
            self._sections_under[place].add(machine.movements.section(boundary))
        for (rear, front), head in railway.head_across.items():
            self._sections_under[head].add(machine.movements.section((front, rear)))
        for body, head in self._head_of.items():
            self._sections_under[body] = self._sections_under[head]

    def bring(self, place: int, stray: Suspect | None = None, new: bool = True) -> bool:
        """Brings a train to a place, and returns whether that worked.

        If it can, the train comes by straying from `stray`. Without `new`, it must be on the track already.
        """
        if head := self._head_of.get(place):
            return place in self._trial.state or (self.bring(head, stray, new) and self.stretch(head, 1))
        if stray and (stage := self._astray(place, stray)):
            start = stage.hops[0].origin
            return (start == OUTSIDE or self.bring(start)) and self._drive(stage, straying=True)
        barred: set[LockedMovement | Hop] = set()
        while place not in self._trial.state:
            if len(barred) >= budgets.JOURNEY_FAILURES:
                return False
            stages = self._journey(place, barred, new)
            if not stages:
                return False
            for stage in stages:
                length = len(self._trial.log)
                if not self._drive(stage):
                    self._trial.undo(length)
                    barred.add(stage.movement or stage.hops[0])
                    break
        return True

    def stretch(self, head: int, pieces: int) -> bool:
        """Lets the train whose head is across a boundary run on for some pieces, with its tail left where it is."""
        machine, trial, means = self._machine, self._trial, self.means
        for _ in range(pieces):
            actions = machine.steps.get(Step("stretch", machine.variables[head].part), ())
            ahead = [action for action in actions if -head in action.movement]
            if not ahead:
                return False
            action = min(ahead, key=lambda action: means.estimate(means.guard(action)))
            if not (means.all_of(means.guard(action)) and trial.attempt(action)):
                return False
            _, body, head, *_ = action.movement
            trial.pinned.add(body)
        return True

    def _blocked(self) -> set[int]:
        """Returns the places in sections where a train stands that must stay."""
        found: set[int] = set()
        for train in self._railway.train_variables & self._trial.pinned:
            for section in self._sections_under[train]:
                found.update(self._places_in[section])
        return found

    def _journey(self, goal: int, barred: set[LockedMovement | Hop], new: bool) -> list[_Stage]:
        """Returns the best stages from a train that is free to go, or from where a new one can come.

        This is Dijkstra's algorithm, backwards from the goal. A train takes single hops or runs along a movement. It
        leaves a movement before its end only at the goal or at a signal, which is what `may_end` says of a place.
        """
        state, pinned, blocked = self._trial.state, self._trial.pinned, self._blocked()
        order = count()
        onward: dict[int, tuple[_Link, int]] = {}
        pending: list[tuple[float, int, int, _Link | None, int, bool]] = [(0, 0, goal, None, 0, True)]
        seen: set[int] = set()
        judged: dict[LockedMovement, tuple[int, float]] = {}
        best: dict[int, float] = {}

        def back_by_hops(place: int, cost: float) -> None:
            for hop in self.hops.into[place]:
                if hop.origin not in seen and hop not in barred:
                    total = cost + self._cost_of_hop(hop)
                    heapq.heappush(pending, (total, next(order), hop.origin, hop, place, hop.passes_signal))

        def back_along_movements(place: int, cost: float, may_end: bool) -> None:
            for movement, number in self.hops.through[place]:
                hops = self.hops.along[movement]
                start = hops[0].origin
                if start in seen or not (may_end or number == len(hops)):
                    continue
                if movement not in judged:
                    judged[movement] = self._judge(movement, blocked)
                free_hops, total = judged[movement]
                total += cost + number + _cost_of_start(start)
                if number <= free_hops and total < best.get(start, NEVER) and movement not in barred:
                    best[start] = total
                    heapq.heappush(pending, (total, next(order), start, (movement, number), place, True))

        while pending:
            cost, _, place, link, following, may_end = heapq.heappop(pending)
            if place in seen or place in pinned or (place == OUTSIDE and not new):
                continue
            seen.add(place)
            if link:
                onward[place] = link, following
            if place == OUTSIDE or place in state:
                return self._stages(place, goal, onward)
            if place not in blocked:
                back_by_hops(place, cost)
            back_along_movements(place, cost, may_end)
        return []

    def _cost_of_hop(self, hop: Hop) -> float:
        cost = 1.0 + _cost_of_start(hop.origin)
        for lie in hop.lies:
            if not self._trial.holds(lie):
                cost += budgets.COST_OF_THROWING
                if -lie in self._trial.pinned:
                    cost += budgets.COST_OF_CONTRARY
        return cost + budgets.COST_OF_NO_MOVEMENT if hop.passes_signal else cost

    def _judge(self, movement: LockedMovement, blocked: set[int]) -> tuple[int, float]:
        """Returns how many hops of a movement are free, and what it costs to set.

        Those that are needed or set already go first, and then the short ones.
        """
        wanted, route, hops = self.means.wanted, movement.route, self.hops.along[movement]
        free = next((number for number, hop in enumerate(hops) if hop.place in blocked), len(hops))
        if route != TRUE and (route in wanted or route in self.means.favoured or self._trial.holds(route)):
            return free, 0
        cost = 1 + len(hops) / budgets.HOPS_PER_COST
        if free < len(hops) or not wanted.isdisjoint(map(neg, (route, *movement.lies))):
            cost += budgets.COST_OF_CONTRARY
        return free, cost

    def _stages(self, place: int, goal: int, onward: dict[int, tuple[_Link, int]]) -> list[_Stage]:
        """Returns the links from a place to the goal as stages. A new one begins at each signal."""
        stages: list[_Stage] = []
        while place != goal:
            link, place = onward[place]
            if not isinstance(link, Hop):
                movement, number = link
                stages.append(_Stage(self.hops.along[movement][:number], movement))
            elif stages and not link.passes_signal:
                stages[-1] = stages[-1]._replace(hops=(*stages[-1].hops, link))
            else:
                stages.append(_Stage((link,)))
        return stages

    def _astray(self, goal: int, stray: Suspect) -> _Stage | None:
        """Returns the shortest stage to a place from a movement or signal, past no other signal."""
        along = self.hops.along
        movement = stray if isinstance(stray, LockedMovement) else None
        proper = along[movement] if movement else ()
        blocked = self._blocked()
        free = takewhile(lambda hop: hop.place not in blocked, proper)
        proper_hops_to = {hop.place: number for number, hop in enumerate(free, 1)}
        to_goal: dict[int, tuple[Hop, ...]] = {goal: ()}
        places = [goal]
        for place in places:
            if place in proper_hops_to:
                return _Stage(proper[: proper_hops_to[place]] + to_goal[place], movement)
            for hop in self.hops.into[place]:
                if hop.passes_signal:
                    if hop.signal == stray:
                        return _Stage((hop, *to_goal[place]))
                elif hop.origin != OUTSIDE and hop.origin not in to_goal and place not in blocked:
                    to_goal[hop.origin] = (hop, *to_goal[place])
                    places.append(hop.origin)
        return None

    def _drive(self, stage: _Stage, straying: bool = False) -> bool:
        """Sets the way for a stage and runs the train over it.

        A train that is `straying` has its route taken back and the points thrown before it as soon as can be, once it
        is past the last signal.
        """
        trial, means = self._trial, self.means
        first, *hops = stage.hops
        if not (self._set_way(stage, straying) and trial.attempt(first.action)):
            return False
        releases = []
        if straying and stage.movement and stage.movement.route != TRUE:
            releases.append(-stage.movement.route)
        is_loosened = False
        for number, hop in enumerate(hops):
            if not is_loosened and not (straying and any(ahead.passes_signal for ahead in hops[number:])):
                lies_ahead = [lie for ahead in hops[number:] for lie in ahead.lies]
                is_loosened = self._loosen(hop.origin, releases, lies_ahead) or not straying
            if not (trial.holds(hop.action.guard) or means.all_of(means.guard(hop.action))):
                return False
            if not trial.attempt(hop.action):
                return False
        self._loosen(stage.hops[-1].place, releases, [])
        return True

    def _set_way(self, stage: _Stage, straying: bool) -> bool:
        """Makes the first hop of a stage possible, with the points set for the rest."""
        means, begun = self.means, self._railway.work_begun
        first = stage.hops[0]
        guard = means.guard(first.action)
        if first.origin == OUTSIDE and begun in self._trial.state and -begun in guard:
            raise TrainMissing(first.action)
        if first.passes_signal and not straying:
            means.work += budgets.NEEDS_PER_SIGNAL
        if first.origin == OUTSIDE and not first.passes_signal:
            return means.all_of(guard)
        if stage.movement:
            return means.all_of([*guard, *stage.movement.lies, *self._machine.logic.terms(stage.movement.route)])
        lies = dict.fromkeys(lie for hop in stage.hops for lie in hop.lies)
        thrown = [lie for lie in lies if means.if_possible(lie)]
        return means.all_of([*guard, *thrown])

    def _loosen(self, place: int, releases: list[int], lies: list[int]) -> bool:
        """With the train where it is, releases what can be, and throws the points ahead as far as they are free.

        Returns whether all that is done.
        """
        trial = self._trial
        newly_pinned = {place} - trial.pinned
        trial.pinned |= newly_pinned
        for literal in releases:
            self.means.if_possible(literal)
        lie_right = all(trial.holds(literal) or self.means.if_possible(literal) for literal in lies)
        trial.pinned -= newly_pinned
        return lie_right and all(map(trial.holds, releases))


def _cost_of_start(place: int) -> int:
    return budgets.COST_OF_NEW_TRAIN if place == OUTSIDE else 0
