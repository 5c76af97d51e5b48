"""The complete search for one rule: PDR in a window around it, which widens when a sequence does not carry over."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search.districts import Districts
from blocksim.search.pdr import OutOfQuestions, Pdr, Waypoint
from blocksim.search.planner import Plan


class Found(NamedTuple):
    """A sequence that meets the goal, or else cubes that never hold and keep it out of reach."""

    plan: Plan | None
    cubes: Collection[Collection[int]] = ()


class Search:
    """`invariant` is the prover's own list, which grows. `reach` plans for what a window took for granted."""

    def __init__(
        self,
        machine: Machine,
        districts: Districts,
        invariant: list[tuple[int, ...]],
        reach: Callable[[int, frozenset[int]], Plan | None],
        clock: Clock,
    ) -> None:
        self._machine, self._districts, self._invariant, self._reach = machine, districts, invariant, reach
        self._clock = clock
        self._windows: dict[Rule, frozenset[str]] = {}
        self._searches: dict[frozenset[str], tuple[Pdr, int]] = {}

    def decide(self, rule: Rule, questions: int) -> Found | None:
        """None if so many questions to the solver were not enough. What was learnt is kept for the next call."""
        districts = self._districts
        window = self._windows.get(rule) or districts.around(districts.touched([rule.goal]))
        while True:
            self._windows[rule] = window
            try:
                found = self._pdr(window).decide(rule.goal, rule.name, questions)
            except OutOfQuestions:
                return None
            if not isinstance(found, Waypoint):
                self._windows[rule] = self._wider(window)
                return Found(None, found)
            if plan := self._follow(rule, found, set(districts.inside(window))):
                return Found(plan)
            assert self._wider(window) != window, "PDR on the whole machine is complete"
            window = self._wider(window)

    def _wider(self, window: frozenset[str]) -> frozenset[str]:
        """Relays anywhere can hold up a step, so the last window is everything."""
        wider = self._districts.around(self._districts.around(window))
        return wider if wider != window else frozenset(self._districts.variables)

    def _pdr(self, window: frozenset[str]) -> Pdr:
        districts = self._districts
        if window not in self._searches:
            pdr = Pdr(self._machine, districts.inside(window), [], self._clock)
            pdr.assume(cube for cube in self._machine.premises if districts.touched(cube) <= window)
            self._searches[window] = pdr, 0
        pdr, taken = self._searches[window]
        pdr.assume(cube for cube in self._invariant[taken:] if districts.touched(cube) <= window)
        self._searches[window] = pdr, len(self._invariant)
        return pdr

    def _follow(self, rule: Rule, point: Waypoint | None, visible: set[int]) -> Plan | None:
        """Go along a window's trace in the whole machine. Relays beyond the window move as they are due."""
        machine, logic = self._machine, self._machine.logic
        beyond = [action for action in machine.quick if abs(action.effects[0].makes[0]) not in visible]
        actions: list[Action] = []
        state: frozenset[int] = frozenset()
        while point:
            needed = logic.all([*point.cube, point.action.guard if point.action else rule.goal])
            for _ in range(4 * len(beyond)):
                due = (action for action in beyond if logic.holds(action.guard, state))
                if logic.holds(needed, state) or not (action := next(due, None)):
                    break
                actions.append(action)
                state = machine.after(action, state)
            if not logic.holds(needed, state):
                if not (plan := self._reach(needed, state)):
                    return None
                more, state = plan
                actions += more
            if point.action:
                actions.append(point.action)
                state = machine.after(point.action, state)
            point = point.then
        return actions, state
