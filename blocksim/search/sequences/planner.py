"""Finds a sequence to a goal quickly, without any claim to find one whenever there is one.

It spells a goal out as a list of needs, has trains driven to their places, and leaves the rest to means-ends analysis.
One flaw breaks many rules in the same way. So the planner remembers the tactics that have worked, and tries them first.
"""

from collections import deque
from itertools import permutations, product
from random import Random
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Action
from blocksim.search import budgets
from blocksim.search.locked_movements import LockedMovement, LockedMovements
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.sequences.goal_needs import GoalNeeds
from blocksim.search.sequences.train_driving import TrainDriving, TrainMissing
from blocksim.search.sequences.train_hops import Suspect
from blocksim.simulation.planning.literal_costs import NEVER, TRAIN
from blocksim.simulation.planning.plan_trial import Trial

_REST: frozenset[int] = frozenset()


class Tactic(NamedTuple):
    """How the trains of a goal are brought to their places."""

    strays: tuple[Suspect | None, Suspect | None] = (None, None)
    """For the first and the second train, the movement or signal that it is to take and then leave, if any."""
    swapped: bool = False
    """Whether the train that goes furthest comes last, rather than first."""
    trains_last: bool = False
    """Whether the apparatus is set before any train is brought."""
    waiting: int = 0
    """A place at which the first train stops until the second has gone its way."""
    stretches: int = 0
    """The number of pieces by which the first train runs on without its tail."""


_EITHER_ORDER = [Tactic(), Tactic(swapped=True)]
_PLAIN = [*_EITHER_ORDER, Tactic(trains_last=True)]


class Planner:
    """The planner of one machine. Each way of asking it returns a plan, or None if it has found none."""

    def __init__(self, checker: FastChecker, locked: LockedMovements, clock: Clock) -> None:
        self._machine = machine = checker.machine
        self._railway = railway = machine.railway
        self._clock = clock
        self._trial = Trial(machine)
        self._driving = TrainDriving(self._trial, locked, clock)
        self._means = self._driving.means
        self._needs = GoalNeeds(checker, self._means)
        self._tactics = list(_PLAIN)
        """The known tactics, beginning with the one that worked last."""
        if railway.long_trains:
            self._tactics += [Tactic(stretches=pieces) for pieces in budgets.STRETCHES]
        self._body_of = {railway.head_across[boundary]: body for boundary, body in railway.body_across.items()}
        self._random = Random(0)
        self._hard_won: deque[ActionPlan] = deque(maxlen=budgets.SEQUENCES_KEPT)
        self._last_long_plan: ActionPlan | None = None
        self._tried: set[tuple[int, int, Tactic]] = set()
        """Each goal, number of an alternative, and tactic that has been tried from rest."""

    @property
    def suspects(self) -> list[Suspect]:
        """The movements and signals that trains have lately been able to stray from."""
        strays = dict.fromkeys(stray for tactic in self._tactics for stray in tactic.strays if stray)
        return list(strays)[: budgets.LATEST_SUSPECTS]

    def cost(self, goal: int) -> float:
        """Returns roughly how far from rest a goal lies."""
        return self._needs.cost(goal)

    def directly(self, goal: int, start: frozenset[int] = _REST) -> ActionPlan | None:
        """Makes one attempt, as for a goal that the station is built to meet."""
        terms = list(self._machine.logic.terms(goal))
        if start:
            return self._try(terms, Tactic(), start)
        plan = None
        if self._last_long_plan and self.cost(goal) >= TRAIN:
            plan = self._go_on(self._last_long_plan, terms, Tactic())
        plan = plan or self._try(terms, Tactic(), _REST)
        if plan and len(plan.actions) > budgets.LONG_SEQUENCE:
            self._last_long_plan = plan
        return plan

    def as_intended(self, goal: int) -> ActionPlan | None:
        """Plans directly, but gives up where the work is out of all proportion to the size of the station."""
        self._means.patience = budgets.NEEDS_PER_VARIABLE * len(self._machine.variables)
        try:
            return self.directly(goal)
        finally:
            self._means.patience = NEVER

    def reach(self, goal: int, start: frozenset[int] = _REST) -> ActionPlan | None:
        """Makes a few attempts, from any state."""
        if plan := self.directly(goal, start):
            return plan
        for needs in self._needs.alternatives(goal, budgets.ALTERNATIVES_FROM_ANYWHERE):
            for tactic in _PLAIN:
                if plan := self._try(needs, tactic, start):
                    return plan
        return None

    def at_a_glance(self, goal: int, alternatives: int) -> ActionPlan | None:
        """Plans from rest, with no tactic and little work."""
        try:
            for needs in self._needs.alternatives(goal, alternatives):
                self._means.patience = budgets.NEEDS_PER_ATTEMPT
                if plan := self._try(needs, Tactic(), _REST):
                    return plan
            return None
        finally:
            self._means.patience = NEVER

    def by_known_tactics(self, goal: int, alternatives: int) -> ActionPlan | None:
        """Plans from rest with each known tactic. What has failed before is not tried again."""
        for number, needs in enumerate(self._needs.alternatives(goal, alternatives)):
            for tactic in self._tactics:
                if plan := self._try_once(goal, number, needs, tactic):
                    self._tactics.remove(tactic)
                    self._tactics.insert(0, tactic)
                    return plan
        return None

    def by_new_tactics(self, goal: int, suspects: int, blamed: list[int]) -> ActionPlan | None:
        """Plans from rest, with a train that strays from each of so many suspects in turn."""
        for number, needs in enumerate(self._needs.alternatives(goal, budgets.ALTERNATIVES_FOR_NEW_TACTICS)):
            for suspect, other in self._suspects_for(needs, suspects, blamed):
                for tactic in _tactics_for(suspect, other):
                    if plan := self._try_once(goal, number, needs, tactic):
                        self._learn([tactic, *_tactics_for(suspect, other), *_tactics_for(other, suspect)])
                        return plan
        return None

    def _suspects_for(self, needs: list[int], most: int, blamed: list[int]) -> list[tuple[Suspect, Suspect]]:
        """Returns a suspect for each of two trains: the same for both, and then different ones.

        The movements with a `blamed` route come first, and then the nearest.
        """
        innocent = len(blamed)
        rank = {variable: number for number, variable in reversed(list(enumerate(blamed)))}

        def blame(suspect: Suspect) -> int:
            variables = self._machine.logic.support(suspect.route) if isinstance(suspect, LockedMovement) else ()
            return min((rank.get(variable, innocent) for variable in variables), default=innocent)

        near = dict.fromkeys(suspect for place in self._trains(needs) for suspect in self._driving.hops.suspects(place))
        chosen = sorted(near, key=blame)[:most]
        chosen += [signal for signal in near if isinstance(signal, str) and signal not in chosen][:most]
        pairs = permutations(chosen[: budgets.PAIRED_SUSPECTS], 2)
        return [(one, one) for one in chosen] + [(one, other) for one, other in pairs if blame(other) < innocent]

    def by_waiting(self, goal: int, attempts: int) -> ActionPlan | None:
        """Plans for two trains that are in each other's way: both go on from an earlier sequence, or one waits."""
        alternatives = enumerate(self._needs.alternatives(goal, budgets.ALTERNATIVES_FOR_WAITING))
        with_two_trains = [(number, needs) for number, needs in alternatives if len(self._trains(needs)) > 1]
        if not with_two_trains:
            return None
        for (_, needs), earlier, tactic in product(with_two_trains, self._hard_won, _EITHER_ORDER):
            if plan := self._go_on(earlier, needs, tactic):
                self.remember(plan)
                return plan
        suspects = self.suspects
        for _ in range(attempts):
            number, needs = self._random.choice(with_two_trains)
            tactics = _tactics_for(*self._random.choices(suspects, k=2)) if suspects else _EITHER_ORDER
            tactic = self._random.choice(tactics)
            first_train = self._trains(needs)[-1 if tactic.swapped else 0]
            if places := self._driving.hops.waiting_places(first_train):
                tactic = tactic._replace(waiting=self._random.choice(places))
                if plan := self._try_once(goal, number, needs, tactic):
                    self._learn([tactic])
                    self.remember(plan)
                    return plan
        return None

    def remember(self, plan: ActionPlan) -> None:
        """Keeps a sequence that was hard to find, since it may be a good start for others."""
        self._hard_won.appendleft(plan)

    def _learn(self, tactics: list[Tactic]) -> None:
        self._tactics = list(dict.fromkeys([*tactics, *self._tactics[: budgets.TACTICS_KEPT], *_PLAIN]))

    def _trains(self, needs: list[int]) -> list[int]:
        """Returns the places of trains among the needs, beginning with the one that is furthest to go to."""
        places = self._railway.train_variables.intersection(needs)
        return sorted(places, key=lambda place: (-self._means.costs.get(place, 0), place))

    def _go_on(self, earlier: ActionPlan, needs: list[int], tactic: Tactic) -> ActionPlan | None:
        more = self._try(needs, tactic, earlier.state)
        return earlier.then(more) if more else None

    def _try_once(self, goal: int, number: int, needs: list[int], tactic: Tactic) -> ActionPlan | None:
        """Tries a tactic from rest, unless it comes to the same as one that has been tried on these needs."""
        tactic = _for_so_many_trains(tactic, len(self._trains(needs)))
        if (goal, number, tactic) in self._tried:
            return None
        self._tried.add((goal, number, tactic))
        plan = self._try(needs, tactic, _REST)
        # A train that stretches leaves the place that was asked for, which may have mattered.
        if plan and tactic.stretches and not self._machine.logic.holds(goal, plan.state):
            return None
        return plan

    def _try(self, needs: list[int], tactic: Tactic, start: frozenset[int]) -> ActionPlan | None:
        """Makes one attempt. On a closed layout it begins again whenever a further train has to be put on first."""
        self._clock.watch()
        trial = self._trial
        puts: list[Action] = []
        while len(puts) <= budgets.TRAINS_PUT and trial.start(start):
            if not all(trial.holds(put.guard) and trial.attempt(put) for put in puts):
                break
            try:
                return ActionPlan(trial.actions(), frozenset(trial.state)) if self._meet(needs, tactic) else None
            except TrainMissing as missing:
                puts.append(missing.put)
        return None

    def _meet(self, needs: list[int], tactic: Tactic) -> bool:
        """Takes steps on the trial until all the needs hold, and returns whether they do."""
        trial, means = self._trial, self._means
        routes = (stray.route for stray in tactic.strays if isinstance(stray, LockedMovement))
        means.begin(budgets.NEEDS_PER_ATTEMPT, [term for route in routes for term in self._machine.logic.terms(route)])
        trains = self._trains(needs)
        if tactic.swapped:
            trains.reverse()
        if tactic.trains_last and not means.all_of([need for need in needs if need not in trains]):
            return False
        means.wanted.update(needs)
        for place, stray, is_new_train in _journeys(trains, tactic):
            if not is_new_train:
                trial.pinned.discard(tactic.waiting)
            if not self._driving.bring(place, stray, is_new_train):
                return False
            if tactic.stretches and place == trains[0]:
                if not self._driving.stretch(place, tactic.stretches):
                    return False
                needs = [self._body_of.get(need, need) if need == place else need for need in needs]
            else:
                trial.pinned.add(place)
        return means.all_of(needs)


def _journeys(trains: list[int], tactic: Tactic) -> list[tuple[int, Suspect | None, bool]]:
    """Returns in order each place to go to, what the train is to stray from, and whether it may be a new train."""
    first_stray, later_stray = tactic.strays
    later = [(place, later_stray, True) for place in trains[1:]]
    if tactic.waiting:
        return [(tactic.waiting, first_stray, True), *later, (trains[0], None, False)]
    return [(trains[0], first_stray, True), *later] if trains else []


def _for_so_many_trains(tactic: Tactic, trains: int) -> Tactic:
    """Returns the tactic without what makes no difference to a goal of fewer than two trains."""
    if trains >= 2:
        return tactic
    strays = (tactic.strays[0] or tactic.strays[1], None)
    if trains == 0:
        return Tactic(strays)
    return Tactic(strays, trains_last=tactic.trains_last, stretches=tactic.stretches)


def _tactics_for(suspect: Suspect, other: Suspect) -> list[Tactic]:
    """Returns the tactics in which two trains stray so. If both suspects are the same, one train alone may too."""
    pairs: list[tuple[Suspect | None, Suspect | None]] = [(suspect, other)]
    if suspect == other:
        pairs += [(suspect, None), (None, suspect)]
    return [Tactic(strays, swapped) for strays, swapped in product(pairs, (False, True))]
