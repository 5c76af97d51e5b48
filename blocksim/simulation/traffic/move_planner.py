"""Finds the moves that meet a goal from the present state, makes them short and orderly, and remembers them.

A plan notes which variables it rests on, and is used again wherever those stand alike.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.explain import Hold
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.engine.replay import why
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.journey import Authority
from blocksim.simulation.traffic.masks import Masks
from blocksim.simulation.traffic.move_search import MoveSearch
from blocksim.simulation.traffic.operator_moves import OperatorMoves
from blocksim.simulation.traffic.rehearsal import Rehearsal
from blocksim.station.steps import Step

REST = frozenset[int]()
"""The state of a station at rest."""


class MovePlan(NamedTuple):
    """The moves for a goal, or the finding that there are none. Its sets of variables are masks."""

    steps: tuple[Step, ...] | None
    """The moves in their order, or None if none were found."""
    rests_on: int
    """The variables that must stand as they did for the plan, or the failure, to hold again."""
    reads: int = 0
    """The variables that the moves rely on."""
    writes: int = 0
    """The variables that the moves change."""
    holds: tuple[Hold, ...] = ()
    """What refuses the step that was wanted, if no moves were found."""


class Goal(NamedTuple):
    """What operators are to bring about."""

    literal: int
    signal: int | None = TRUE
    """The literal of a signal that must be clear before any other main signal is cleared.

    With TRUE no main signal may be cleared at all, and with None any.
    """
    tidy: bool = False
    """Whether things are only being put back, so that no lever may be reversed."""

    @classmethod
    def of(cls, authority: Authority) -> "Goal":
        return cls(authority.goal, authority.signal)


class MovePlanner:
    """The maker and keeper of the plans for one station."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.masks = Masks(machine)
        self.moves = OperatorMoves(machine)
        self.rank: Callable[[Step], int] = self.moves.rank
        """In a plan, steps of low rank come as early as they can."""
        self.usual: dict[Goal, MovePlan] = {}
        """The shortest plan so far for each goal."""
        self.rehearsal = Rehearsal(machine)
        self._move_search = MoveSearch(self.rehearsal, self.moves)
        self._known: dict[Goal, dict[int, dict[tuple[int, int], MovePlan]]] = defaultdict(dict)
        """Plans by their goal, by what they rest on, and by which of those variables were true and which pinned."""
        self._detours: dict[Goal, bool] = {}

    @cached_property
    def _roundabout_moves(self) -> OperatorMoves:
        return OperatorMoves(self._machine, roundabout=True)

    def forget(self) -> None:
        """Drops all plans, as is needed when `rank` has changed."""
        self._known.clear()
        self.usual.clear()

    def from_rest(self, goal: Goal) -> MovePlan:
        return self.plan(goal, REST, 0, 0)

    def plan(self, goal: Goal, state: State, bits: int, pinned: int, afresh: bool = False) -> MovePlan:
        """Returns a plan that changes nothing in the mask `pinned`. `bits` is the state as a mask.

        A plan that is remembered serves again, unless one is asked for `afresh`.
        """
        known = self._known[goal]
        if afresh:
            known.clear()
        for rests_on, plans in known.items():
            if plan := plans.get((bits & rests_on, pinned & rests_on)):
                return plan
        plan = self.search(goal, state, list(self.masks.variables_in(pinned)))
        known.setdefault(plan.rests_on, {})[bits & plan.rests_on, pinned & plan.rests_on] = plan
        usual = self.usual.get(goal)
        if plan.steps and (usual is None or len(plan.steps) < len(usual.steps or ())):
            self.usual[goal] = plan
        return plan

    def search(self, goal: Goal, state: State, pinned: list[int]) -> MovePlan:
        """Searches for a plan that changes no `pinned` variable, and leaves the rehearsal where the plan ends."""
        if self._meet(goal, state, pinned, roundabout=False):
            return self._polished(goal)
        failure = self._failure(goal)
        if not self._needs_detour(goal):
            return failure
        if self._meet(goal, state, pinned, roundabout=True):
            return self._polished(goal)
        return failure._replace(rests_on=failure.rests_on | self._failure(goal).rests_on)

    def _needs_detour(self, goal: Goal) -> bool:
        """Tells whether even from rest only roundabout moves lead there, as where two keys are worked at once."""
        if goal.tidy:
            return any(self._detours.values())
        if goal not in self._detours:
            direct = self._meet(goal, REST, [], roundabout=False)
            self._detours[goal] = not direct and self._meet(goal, REST, [], roundabout=True)
        return self._detours[goal]

    def _meet(self, goal: Goal, state: State, pinned: list[int], roundabout: bool) -> bool:
        """Tries to bring the rehearsal from the state to the goal, and tells whether that succeeded."""
        if not self.rehearsal.begin(state, pinned, None if roundabout else goal.signal):
            return False
        for step in self.moves.letting_go(state):
            self.rehearsal.make(step)
        moves = self._roundabout_moves if roundabout else self.moves
        return self._move_search.meet(goal.literal, moves, pulls=not goal.tidy)

    def _failure(self, goal: Goal) -> MovePlan:
        """Returns what the search that has just failed rests on, and what stood in its way."""
        rests_on = self.masks.of(self._move_search.obstacles())
        return MovePlan(None, rests_on, holds=() if goal.tidy else self._first_refusal())

    def _first_refusal(self) -> tuple[Hold, ...]:
        for step in self._move_search.out_of_reach():
            with suppress(NeverSettles):
                holds = tuple(hold for hold in why(self.rehearsal, step) if hold.kind != "situation")
                if holds:
                    return holds
        return ()

    def _polished(self, goal: Goal) -> MovePlan:
        """Returns the moves of the search that has just succeeded, without needless ones and in a good order."""
        rehearsal = self.rehearsal
        rehearsal.shorten(goal.literal)
        self._let_keys_go(goal)
        footprints = rehearsal.footprints()
        if rehearsal.reorder(footprints, self.rank):
            footprints = rehearsal.footprints()
        reads = self.masks.of(self._machine.logic.reason(goal.literal, rehearsal.state))
        writes = 0
        for footprint in footprints:
            reads |= self.masks.of(footprint.reads)
            writes |= self.masks.of(footprint.writes)
        return MovePlan(tuple(rehearsal.moves()), reads | writes, reads, writes)

    def _let_keys_go(self, goal: Goal) -> None:
        """Lets go of the keys that the plan has pressed, unless the goal hangs on one."""
        rehearsal = self.rehearsal
        for move in rehearsal.moves():
            length = len(rehearsal.log)
            if move.verb == "press" and rehearsal.make(Step("let go", move.part)) and not rehearsal.holds(goal.literal):
                rehearsal.undo(length)
