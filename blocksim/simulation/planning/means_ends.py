"""Brings a condition about as a signalman would: by seeing what holds the wanted step, and dealing with that first.

This is means-ends analysis (Newell and Simon, 1961). It keeps to the first way that serves each need, so it is quick
and can miss a sequence. The prover plans with it, and so do the operators of traffic and the panel's advice.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.simulation.planning.literal_costs import NEVER, TRAIN, costs_from_rest
from blocksim.simulation.planning.plan_trial import Trial
from blocksim.station.steps import Step

NEEDS_PER_TICK = 20
"""So many needs cost about as much as one question to the solver."""
MAX_DEPTH = 50
"""The most needs that are pursued one for the sake of the other."""
MAX_CHOICES = 6
"""The most ways that are tried to serve one need."""
MAX_REPEATS = 3
"""How often the same needs may be left unmet before they are taken to undo each other for ever."""

# Costs, counted in steps. They only decide what is tried first.
CONTRARY = 1000.0
"""What is added for something that stands against a need further up."""
TRIED_BEFORE = CONTRARY / 10
"""What is added to a choice for each time that it has been tried."""
WANTED_ANYWAY = CONTRARY / 2
"""What is taken off for a step that is favoured, or that serves another need too."""
FAVOURED_DIVISOR = 100
"""What the cost of a favoured literal is divided by."""
TRAIN_LEAVING = 3 * CONTRARY
LETTING_GO = 0.5
PUTTING_BACK = 0.9


def letting_go(machine: Machine) -> dict[int, Action]:
    """Returns for the variable of each key the action that lets it go."""
    keys = ((variable, meaning.part) for variable, meaning in machine.variables.items() if meaning.kind == "key")
    return {variable: machine.steps[Step("let go", key)][0] for variable, key in keys}


class Means:
    """Takes steps on a trial until some literals hold. Each method that does so returns whether it has worked.

    `points` are the variables that points follow, and `bring` fetches a train to a place.
    """

    def __init__(self, trial: Trial, points: Collection[int], clock: Clock, bring: Callable[[int], bool]) -> None:
        self.trial = trial
        self._clock = clock
        self._bring = bring
        self._machine = machine = trial.machine
        self._gates = machine.logic.gates
        self._trains = machine.railway.train_variables
        self.costs = costs_from_rest(machine)
        # Slow points must be under way for a while, even if they are wanted still.
        lasting = set(points).difference(machine.railway.under_way.values())
        self._kept_once_met = self._trains.union(lasting, [-variable for variable in lasting])
        self._letting_go = letting_go(machine)
        closure = Consequences(machine).of
        self._denies = cache(lambda literal: frozenset(-x for x in closure([literal])))
        self.guard = cache(lambda action: machine.logic.terms(machine.guard_but_settling(action)))
        """Returns the terms of an action's guard, taking for granted that the relays are at rest."""
        self._barring = cache(lambda action: frozenset(-term for term in self.guard(action)))
        self.work = 0
        """How many more needs may be looked at. It grows with each stage of a train's journey."""
        self.patience = NEVER
        """A second such limit, which does not grow."""
        self.favoured: Collection[int] = ()
        """Among ways that cost about the same, one with such a literal goes first."""
        self.wanted: set[int] = set()
        """All present needs."""
        self._needs_seen = 0
        self._pursued: set[int] = set()
        self._times_tried: Counter[int] = Counter()

    def begin(self, work: int, favoured: Collection[int] = ()) -> None:
        """Forgets the last goal, and allows so many needs for the next."""
        self.work = work
        self.favoured = favoured
        self.wanted = set()
        self._pursued = set()
        self._times_tried = Counter()

    def achieve(self, literal: int) -> bool:
        """Makes a literal hold. After a failure the trial stands wherever the search gave up."""
        if self.trial.holds(literal):
            return True
        if literal in self._pursued or len(self._pursued) > MAX_DEPTH or self.work <= 0 or self.patience <= 0:
            return False
        self.work -= 1
        self.patience -= 1
        self._needs_seen += 1
        if self._needs_seen % NEEDS_PER_TICK:
            self._clock.watch()
        else:
            self._clock.tick()
        self._pursued.add(literal)
        try:
            if literal in self._gates:
                return self.all_of(self._gates[literal])
            if -literal in self._gates:
                return self._one_of([-term for term in self._gates[-literal]])
            return self._bring(literal) if literal in self._trains else self._make(literal)
        finally:
            self._pursued.remove(literal)

    def if_possible(self, literal: int) -> bool:
        """Makes a literal hold, or else leaves the trial as it was."""
        length = len(self.trial.log)
        if self.achieve(literal):
            return True
        self.trial.undo(length)
        return False

    def all_of(self, terms: Sequence[int], unless: int = 0) -> bool:
        """Makes all the terms hold, the cheapest first, and again for as long as one undoes another.

        It is enough if `unless` comes to hold on the way. Trains and points are pinned once they are right.
        """
        trial, gates, holds = self.trial, self._gates, self.trial.holds
        newly_wanted = set(terms) - self.wanted
        self.wanted |= newly_wanted
        kept = [term for term in self._kept_once_met.intersection(terms) if term not in trial.pinned]
        repeats: Counter[tuple[int, ...]] = Counter()
        try:
            while True:
                state = trial.state  # Variables are looked up here directly, since this is the hottest loop.
                unmet = [x for x in terms if (not holds(x) if abs(x) in gates else (abs(x) in state) != (x > 0))]
                if not unmet:
                    return True
                repeats[tuple(unmet)] += 1
                if repeats[tuple(unmet)] > MAX_REPEATS:
                    return False
                trial.pinned.update(term for term in kept if term not in unmet)
                if len(unmet) > 1:
                    unmet.sort(key=self._order)
                for term in unmet:
                    done = self.achieve(term)
                    if unless and holds(unless):
                        return True
                    if not done:
                        return False
                    if term in kept:
                        trial.pinned.add(term)
        finally:
            self.wanted -= newly_wanted
            trial.pinned.difference_update(kept)

    def _order(self, term: int) -> float:
        """Returns the key by which needs are sorted. Points come first, since what is set next will lock them."""
        if term in self._kept_once_met and term not in self._trains:
            return 0
        return self.estimate([term])

    def _one_of(self, choices: list[int]) -> bool:
        costs = [self.estimate([choice]) + TRIED_BEFORE * self._times_tried[choice] for choice in choices]
        for number in _cheapest(costs):
            choice = choices[number]
            if choice > 0 and self.costs.get(choice, 0) < TRAIN:
                self._times_tried[choice] += 1
            if self.if_possible(choice):
                return True
        return False

    def _make(self, literal: int) -> bool:
        """Makes a literal of the apparatus hold, by one of the actions that have it as an effect."""
        trial = self.trial
        if -literal in trial.pinned:
            return False
        makers = [
            (action, (*self.guard(action), *self._machine.logic.terms(when)))
            for action, when in self._makers(literal)
            if self._barring(action).isdisjoint(trial.pinned)
        ]
        if len(makers) > 1:
            makers = [makers[number] for number in _cheapest([self._cost_of(*maker) for maker in makers])]
        length = len(trial.log)
        for action, needs in makers:
            is_ready = self.all_of(needs, unless=literal)
            if is_ready and (trial.holds(literal) or trial.attempt(action)) and trial.holds(literal):
                self._let_go(length, literal)
                return True
            trial.undo(length)
        return False

    def _makers(self, literal: int) -> Iterable[tuple[Action, int]]:
        """Returns the actions that may be used to make a literal hold, each with the condition under which it does."""
        return self._machine.makers.get(literal, ())

    def _let_go(self, length: int, literal: int) -> None:
        """Lets go of the keys that were pressed after so many steps, unless they or the literal need them down."""
        trial = self.trial
        for key in [x for entry in trial.log[length:] for x in entry.changes if x in self._letting_go]:
            if key != literal and key not in self.wanted and trial.holds(self._letting_go[key].guard):
                before = len(trial.log)
                if trial.attempt(self._letting_go[key]) and not trial.holds(literal):
                    trial.undo(before)

    def estimate(self, terms: Iterable[int], known: dict[int, float] | None = None) -> float:
        """Returns roughly what it takes to make all the terms hold, from where the trial stands.

        The costs of gates are kept in `known`.
        """
        state, gates = self.trial.state, self._gates
        known = {} if known is None else known
        total = 0.0
        for term in terms:
            if abs(term) in gates:
                if term not in known:
                    if self.trial.holds(term):
                        known[term] = 0
                    elif term > 0:
                        known[term] = self.estimate(gates[term], known)
                    else:
                        known[term] = min((self.estimate([-x], known) for x in gates[-term]), default=NEVER)
                total += known[term]
            elif (abs(term) in state) != (term > 0):
                total += self._cost(term)
            if total == NEVER:
                break
        return total

    def _cost_of(self, action: Action, needs: Sequence[int]) -> float:
        """Returns roughly what it takes to meet the needs of an action and take it."""
        made = action.effects[0].makes[0]
        if -made in self.trial.pinned:
            return NEVER
        bias = 0.0 if self._denies(made).isdisjoint(self.wanted) else CONTRARY
        if made in self.favoured or made in self.wanted:
            bias -= WANTED_ANYWAY
        return self.estimate(needs) + bias

    def _cost(self, literal: int) -> float:
        """Returns roughly what it takes to make the literal of a variable hold."""
        if -literal in self.trial.pinned:
            return NEVER
        if literal > 0:
            cost = self.costs.get(literal, NEVER)
        elif -literal in self._trains:
            cost = TRAIN_LEAVING
        elif -literal in self._letting_go:
            cost = LETTING_GO
        else:
            cost = PUTTING_BACK
        if literal in self.favoured and cost < TRAIN:
            cost /= FAVOURED_DIVISOR
        return cost if self._denies(literal).isdisjoint(self.wanted) else cost + CONTRARY


def _cheapest(costs: list[float]) -> list[int]:
    """Returns the indices of the few lowest costs, the lowest first, without what can never be had."""
    ranked = sorted(range(len(costs)), key=costs.__getitem__)
    return [number for number in ranked[:MAX_CHOICES] if costs[number] < NEVER]
