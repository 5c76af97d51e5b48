"""The complete search for one rule: PDR in a window around it, which widens when a sequence does not carry over.

This is localisation abstraction (Kurshan, 1994). The window grows by whole districts, and the sequence that failed
is not examined for what it lacked.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search import budgets
from blocksim.search.districts import Districts
from blocksim.search.invariants.pdr import OutOfQuestions, Pdr, Waypoint
from blocksim.search.sequences.action_plan import ActionPlan


class PdrAnswer(NamedTuple):
    """A sequence that meets the goal, or else cubes that never hold and keep it out of reach."""

    plan: ActionPlan | None
    cubes: Collection[Collection[int]] = ()


class WindowedPdr:
    """The searches of one proof, one for each window that has been needed.

    `invariant` is the agenda's own list, which grows. `reach` plans, from a state, for what a window took for granted.
    """

    def __init__(
        self,
        machine: Machine,
        districts: Districts,
        invariant: list[tuple[int, ...]],
        reach: Callable[[int, frozenset[int]], ActionPlan | None],
        clock: Clock,
    ) -> None:
        self._machine = machine
        self._districts = districts
        self._invariant = invariant
        self._reach = reach
        self._clock = clock
        self._windows: dict[Rule, frozenset[str]] = {}
        self._searches: dict[frozenset[str], Pdr] = {}
        self._cubes_told: dict[frozenset[str], int] = {}
        """For each window, how long the invariant was when its search was last told of it."""

    def decide(self, rule: Rule, questions: int) -> PdrAnswer | None:
        """Returns None if so many questions to the solver are not enough. What was learnt is kept for the next call."""
        districts = self._districts
        window = self._windows.get(rule) or districts.around(districts.touched([rule.goal]))
        while True:
            self._windows[rule] = window
            try:
                found = self._search_in(window).decide(rule.goal, rule.name, questions)
            except OutOfQuestions:
                return None
            if not isinstance(found, Waypoint):
                self._windows[rule] = self._wider(window)
                return PdrAnswer(None, found)
            if plan := self._follow(rule, found, set(districts.inside(window))):
                return PdrAnswer(plan)
            assert self._wider(window) != window, "PDR on the whole machine is complete"
            window = self._wider(window)

    def _wider(self, window: frozenset[str]) -> frozenset[str]:
        """Returns the next window. Relays anywhere can hold up a step, so the last one is everything."""
        wider = self._districts.around(self._districts.around(window))
        return wider if wider != window else frozenset(self._districts.variables)

    def _search_in(self, window: frozenset[str]) -> Pdr:
        """Returns the search of a window, which has been told all that is known to hold there."""
        districts = self._districts
        if window not in self._searches:
            pdr = Pdr(self._machine, districts.inside(window), [], self._clock)
            pdr.assume(cube for cube in self._machine.interlocking.premises if districts.touched(cube) <= window)
            self._searches[window] = pdr
        news = self._invariant[self._cubes_told.get(window, 0) :]
        self._searches[window].assume(cube for cube in news if districts.touched(cube) <= window)
        self._cubes_told[window] = len(self._invariant)
        return self._searches[window]

    def _follow(self, rule: Rule, point: Waypoint | None, visible: set[int]) -> ActionPlan | None:
        """Goes along a window's way in the whole machine, and returns the sequence if it carries over."""
        machine, logic = self._machine, self._machine.logic
        hidden_relays = [
            action for action in machine.interlocking.quick_moves if abs(action.effects[0].makes[0]) not in visible
        ]
        actions: list[Action] = []
        state: frozenset[int] = frozenset()
        while point:
            needed = logic.all([*point.cube, point.action.guard if point.action else rule.goal])
            moves, state = self._let_move(hidden_relays, state, needed)
            actions += moves
            if not logic.holds(needed, state):
                detour = self._reach(needed, state)
                if detour is None:
                    return None
                actions += detour.actions
                state = detour.state
            if point.action:
                actions.append(point.action)
                state = machine.after(point.action, state)
            point = point.then
        return ActionPlan(actions, state)

    def _let_move(self, relay_moves: list[Action], state: frozenset[int], needed: int) -> ActionPlan:
        """Takes the moves of relays as they are due, until what is needed holds or none is due."""
        holds = self._machine.logic.holds
        taken = []
        for _ in range(budgets.MOVES_PER_HIDDEN_RELAY_MOVE * len(relay_moves)):
            if holds(needed, state):
                break
            due = next((move for move in relay_moves if holds(move.guard, state)), None)
            if due is None:
                break
            taken.append(due)
            state = self._machine.after(due, state)
        return ActionPlan(taken, state)
