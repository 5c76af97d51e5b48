"""Works a frame with no train about, and finds the steps that bring its levers to stand as is wanted."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from blocksim.base.time_limit import Clock
from blocksim.design.frame.levers import Frame
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.machine.explain import Refused
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.engine.settling import NeverSettles, settle
from blocksim.simulation.planning.means_ends import Means
from blocksim.simulation.planning.plan_trial import Trial
from blocksim.station.steps import Step

_NEEDS = 400
"""The work of one try by means and ends."""
_STATES = 5000
"""The states that one exhaustive search may look at."""
_ALL_STATES = 10_000
"""The same for all searches together."""
_LONGEST_TO_SHORTEN = 30


def _actions_without_trains(machine: Machine) -> list[Action]:
    """Returns those of operators, and of apparatus that only takes its time. A tester may break a seal."""
    every = (*machine.actions, *machine.unproved)
    return [action for action in every if action.component == "interlocking" or action.step.verb == "follow"]


class _MeansWithoutTrains(Means):
    makers: dict[int, list[tuple[Action, int]]]

    def _makers(self, literal: int) -> Iterable[tuple[Action, int]]:
        return self.makers.get(literal, ())


class Working:
    """A frame that is being worked from rest."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._machine, self._logic = frame, frame.machine, frame.machine.logic
        self._engine = Engine(self._machine, watch=False)
        settle(self._engine)
        self.rest = frozenset(self._engine.state)
        self._trial = Trial(self._machine)
        self._means = _MeansWithoutTrains(self._trial, frame.table.locks.of_points, Clock(), bring=lambda _: False)
        self._by_themselves = set(self._machine.interlocking.quick_moves)
        actions = _actions_without_trains(self._machine)
        self._actions = [action for action in actions if action not in self._by_themselves]
        self._makers = self._means.makers = defaultdict(list)
        for action in actions:
            for effect in action.effects:
                for literal in effect.makes:
                    self._makers[literal].append((action, effect.when))
        self._trains = {variable: FALSE for variable in self._machine.variables if variable not in self._makers}
        self._solver = Solver(self._logic)
        self._solver.forbid([*frame.table.locks.both_sides, *frame.table.locks.bans])
        self._states_left = _ALL_STATES
        self._searches: dict[object, tuple[dict[frozenset[int], list[Step]], deque[frozenset[int]]]] = {}
        """For a start and some actions, the way to each state that has been found, and those still to go on from."""

    @property
    def state(self) -> frozenset[int]:
        return frozenset(self._engine.state)

    def without_trains(self, literal: int) -> int:
        """Returns what a literal comes to while all that only trains can change is at rest."""
        return self._logic.substitute(literal, self._trains)

    def may_hold(self, goal: int) -> bool:
        """Returns False if the bans between the levers rule a goal out."""
        return self._solver.can_hold([goal])

    def holds(self, literal: int) -> bool:
        return self._logic.holds(literal, self._engine.state)

    def take(self, step: Step) -> None:
        perform(self._engine, step)

    def at_rest(self) -> int:
        """Returns the literal that all levers are normal."""
        return self._logic.all(-variable for variable in self._frame.table.locks.variables)

    # Plans

    def quick_plan(self, goal: int, start: frozenset[int]) -> list[Step] | None:
        """Returns steps that lead from a state to a goal, if a signalman's first thoughts find any."""
        self._trial.start(start)
        self._means.begin(_NEEDS)
        if not self._means.achieve(goal):
            return None
        steps = [action.step for action in self._trial.actions() if action not in self._by_themselves]
        return steps if self._leads_to(goal, start, steps) else None

    def plan(self, goal: int, start: frozenset[int]) -> list[Step] | None:
        """Returns a quick plan, or else what a search finds."""
        steps = self.quick_plan(goal, start)
        return self.search(goal, start)[0] if steps is None else steps

    def patient_plan(self, goal: int) -> tuple[list[Step] | None, bool]:
        """Returns steps from here by any means, and if there are none, whether no frame could ever come to the goal."""
        if (steps := self._by_nearest_levers(goal, self.state)) is not None:
            return steps, False
        onward, is_certain = self.quick_plan(goal, self.rest), False
        if onward is None:
            onward, is_certain = self.search(goal, self.rest)
        if onward is None:
            return None, is_certain
        back = self.way_back(self.state)
        if back is not None and self._leads_to(goal, self.state, back + onward):
            return back + onward, False
        return self.search(goal, self.state)[0], False

    def _by_nearest_levers(self, goal: int, start: frozenset[int]) -> list[Step] | None:
        return self.quick_plan(self._logic.all([goal, *self.nearest_levers([goal], start)]), start)

    def nearest_levers(self, wanted: Sequence[int], start: frozenset[int]) -> list[int]:
        """Returns a literal of each lever, for which the wanted ones can hold. No lever moves that need not."""
        kept = list(wanted)
        for variable in self._frame.table.locks.variables:
            literal = variable if variable in start else -variable
            kept.append(literal if self._solver.can_hold([*kept, literal]) else -literal)
        return kept[len(wanted) :]

    def search(self, goal: int, start: frozenset[int]) -> tuple[list[Step] | None, bool]:
        """Returns the shortest steps to a goal, by trying all that bear on it, and whether that has come to an end."""
        actions = tuple(self._bearing_on(goal))
        came_by, pending = self._searches.setdefault((start, actions), ({start: []}, deque([start])))
        found = next((steps for state, steps in came_by.items() if self._logic.holds(goal, state)), None)
        while found is None and pending and len(came_by) < _STATES and self._states_left > 0:
            state = pending.popleft()
            self._states_left -= 1
            for action in actions:
                after = self._after(state, [action.step]) if self._logic.holds(action.guard, state) else None
                if after is not None and after not in came_by:
                    came_by[after] = [*came_by[state], action.step]
                    pending.append(after)
                    if found is None and self._logic.holds(goal, after):
                        found = came_by[after]
        return found, found is not None or not pending

    def can_return(self, steps: list[Step]) -> bool:
        """Tells whether a way back to rest is found, if some steps are taken from here."""
        state = self._after(self.state, steps)
        return state is not None and self.way_back(state) is not None

    def way_back(self, start: frozenset[int]) -> list[Step] | None:
        """Returns steps after which all is as it was at first: levers, keys, fields and whatever remembers."""
        changing = (variable for variable in self._machine.variables if variable in self._makers)
        return self.quick_plan(
            self._logic.all(x if x in self.rest else -x for x in changing if -x in self._makers), start
        )

    def _bearing_on(self, goal: int) -> list[Action]:
        """Returns the actions that change what a goal reads, or what such an action reads, and so on."""
        read, found = set(self._logic.support(goal)), set[Action]()
        pending = list(read)
        while pending:
            variable = pending.pop()
            for action, when in (*self._makers.get(variable, ()), *self._makers.get(-variable, ())):
                found.add(action)
                further = (self._logic.support(action.guard) | self._logic.support(when)) - read
                read |= further
                pending += further
        return [action for action in self._actions if action in found]

    def shortened(self, goal: int, start: frozenset[int], steps: list[Step]) -> list[Step]:
        """Returns the steps without those that are not needed, and without any that only undoes another."""
        while len(steps) <= _LONGEST_TO_SHORTEN:
            numbers = range(len(steps))
            pairs = (pair for pair in combinations(numbers, 2) if steps[pair[0]].part == steps[pair[1]].part)
            without = ([s for n, s in enumerate(steps) if n not in gone] for gone in (*pairs, *((n,) for n in numbers)))
            shorter = next((own for own in without if self._leads_to(goal, start, own)), None)
            if shorter is None:
                break
            steps = shorter
        return steps

    def in_order(self, goal: int, start: frozenset[int], steps: list[Step], key: Callable[[Step], int]) -> list[Step]:
        """Returns the steps with those of a lower key as early as they can come."""
        for place in range(len(steps) if len(steps) <= _LONGEST_TO_SHORTEN else 0):
            candidates = sorted(range(place, len(steps)), key=lambda index: key(steps[index]))
            moved = ([*steps[:place], steps[n], *steps[place:n], *steps[n + 1 :]] for n in candidates)
            steps = next(own for own in moved if self._leads_to(goal, start, own))
        return steps

    def up_to(self, goal: int, start: frozenset[int], steps: list[Step]) -> list[Step]:
        """Returns the steps as far as the one that first brings a goal about."""
        beginnings = (steps[:count] for count in range(len(steps) + 1))
        return next(own for own in beginnings if self._leads_to(goal, start, own))

    def _leads_to(self, goal: int, start: frozenset[int], steps: list[Step]) -> bool:
        state = self._after(start, steps)
        return state is not None and self._logic.holds(goal, state)

    def _after(self, start: frozenset[int], steps: list[Step]) -> frozenset[int] | None:
        """Returns the state after steps, as `replay` takes them, or None if one is refused."""
        trial = self._trial
        trial.state, trial.log = set(start), []
        try:
            for step in steps:
                if not trial.action_for(step):
                    return None
                perform(trial, step)
        except (Refused, NeverSettles):
            return None
        return frozenset(trial.state)
