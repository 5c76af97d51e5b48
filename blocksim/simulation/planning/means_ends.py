"""Brings a condition about as a signalman would: by seeing what holds the wanted step, and dealing with that first.

This is means-ends analysis (Newell and Simon, 1961). It keeps to the first way that serves each need, so it is quick
and can miss a sequence. The prover plans with it, and so do the operators of traffic and the panel's advice.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.simulation.planning.literal_costs import NEVER, TRAIN, costs_from_rest
from blocksim.simulation.planning.plan_trial import Trial

NEEDS_PER_TICK = 20
"""So many cost about as much as one question to the solver."""
MAX_DEPTH = 50
MAX_CHOICES = 6
MAX_REPEATS = 3
CONTRARY = 1000.0
"""What is added to the cost of something that stands against a need further up."""


class Means:
    """`bring` fetches a train to a place. `work` is how many more needs may be looked at. It grows with each leg of
    a journey, while `patience` does not.

    Among ways that cost about the same, one with a `favoured` literal goes first. `wanted` are all present needs.
    """

    def __init__(self, trial: Trial, points: Collection[int], clock: Clock, bring: Callable[[int], bool]) -> None:
        self.trial, self._clock, self._bring = trial, clock, bring
        self._machine = machine = trial.machine
        self._gates = machine.logic.gates
        self.costs = costs_from_rest(machine)
        self._kept = machine.trains.union(points, [-variable for variable in points])
        keys = {v: meaning.part for v, meaning in machine.variables.items() if meaning.kind == "key"}
        self._letting_go = {variable: machine.steps[f"let go {key}"][0] for variable, key in keys.items()}
        closure = Consequences(machine).of
        self._denies = cache(lambda literal: frozenset(-x for x in closure([literal])))
        self.guard = cache(lambda action: machine.logic.terms(machine.guard_but_settling(action)))
        self._barring = cache(lambda action: frozenset(-term for term in self.guard(action)))
        self.work = self._needs_seen = 0
        self.patience = NEVER
        self.favoured: Collection[int] = ()
        self.wanted: set[int] = set()
        self._pursued: set[int] = set()
        self._tried: Counter[object] = Counter()

    def begin(self, work: int, favoured: Collection[int] = ()) -> None:
        self.work, self.favoured = work, favoured
        self.wanted, self._pursued, self._tried = set(), set(), Counter()

    def achieve(self, literal: int) -> bool:
        """After a failure the trial stands wherever the search gave up."""
        if self.trial.holds(literal):
            return True
        if literal in self._pursued or len(self._pursued) > MAX_DEPTH or self.work <= 0 or self.patience <= 0:
            return False
        self.work -= 1
        self.patience -= 1
        self._needs_seen += 1
        (self._clock.watch if self._needs_seen % NEEDS_PER_TICK else self._clock.tick)()
        self._pursued.add(literal)
        try:
            if literal in self._gates:
                return self.all_of(self._gates[literal])
            if -literal in self._gates:
                return self._one_of([-term for term in self._gates[-literal]])
            return self._bring(literal) if literal in self._machine.trains else self._make(literal)
        finally:
            self._pursued.remove(literal)

    def if_possible(self, literal: int) -> bool:
        length = len(self.trial.log)
        if not (done := self.achieve(literal)):
            self.trial.undo(length)
        return done

    def all_of(self, terms: Sequence[int], unless: int = 0) -> bool:
        """The cheapest first, and again for as long as one undoes another. It is enough if `unless` comes to hold."""
        trial, gates, holds = self.trial, self._gates, self.trial.holds
        wanted = set(terms) - self.wanted
        self.wanted |= wanted
        kept = [term for term in self._kept.intersection(terms) if term not in trial.pinned]
        repeats: Counter[tuple[int, ...]] = Counter()
        try:
            while True:
                state = trial.state
                unmet = [x for x in terms if (not holds(x) if abs(x) in gates else (abs(x) in state) != (x > 0))]
                if not unmet:
                    return True
                repeats[tuple(unmet)] += 1
                if repeats[tuple(unmet)] > MAX_REPEATS:
                    return False
                trial.pinned.update(term for term in kept if term not in unmet)
                for term in sorted(unmet, key=self._order) if len(unmet) > 1 else unmet:
                    done = self.achieve(term)
                    if unless and holds(unless):
                        return True
                    if not done:
                        return False
                    if term in kept:
                        trial.pinned.add(term)
        finally:
            self.wanted -= wanted
            trial.pinned.difference_update(kept)

    def _order(self, term: int) -> float:
        """Points come before all else, since what is set next will lock them."""
        return 0 if term in self._kept and term not in self._machine.trains else self.estimate([term])

    def _one_of(self, choices: list[int]) -> bool:
        ranked = sorted((self.estimate([x]) + CONTRARY / 10 * self._tried[x], n, x) for n, x in enumerate(choices))
        for cost, _, choice in ranked[:MAX_CHOICES]:
            if cost < NEVER:
                self._tried[choice] += choice > 0 and self.costs.get(choice, 0) < TRAIN
                if self.if_possible(choice):
                    return True
        return False

    def _make(self, literal: int) -> bool:
        trial = self.trial
        if -literal in trial.pinned:
            return False
        terms, barring = self._machine.logic.terms, self._barring
        possible = (m for m in self._makers(literal) if barring(m[0]).isdisjoint(trial.pinned))
        makers = [(a, (*self.guard(a), *terms(when))) for a, when in possible]
        if len(makers) > 1:
            ranked = sorted((self._cost_of(*maker), number) for number, maker in enumerate(makers))
            makers = [makers[number] for cost, number in ranked[:MAX_CHOICES] if cost < NEVER]
        length = len(trial.log)
        for action, needs in makers:
            if self.all_of(needs, literal) and (trial.holds(literal) or trial.attempt(action)) and trial.holds(literal):
                self._let_go(length, literal)
                return True
            trial.undo(length)
        return False

    def _makers(self, literal: int) -> Iterable[tuple[Action, int]]:
        return self._machine.makers.get(literal, ())

    def _cost_of(self, action: Action, needs: Sequence[int]) -> float:
        made = action.effects[0].makes[0]
        return self.estimate(needs) + self._bias(made) if -made not in self.trial.pinned else NEVER

    def _let_go(self, length: int, literal: int) -> None:
        """A key that is left down would only be in the way."""
        trial = self.trial
        for key in [x for entry in trial.log[length:] for x in entry.changes if x in self._letting_go]:
            if key != literal and key not in self.wanted and trial.holds(self._letting_go[key].guard):
                before = len(trial.log)
                if trial.attempt(self._letting_go[key]) and not trial.holds(literal):
                    trial.undo(before)

    def _bias(self, literal: int) -> float:
        contrary = not self._denies(literal).isdisjoint(self.wanted)
        return CONTRARY * contrary - CONTRARY / 2 * (literal in self.favoured or literal in self.wanted)

    def estimate(self, terms: Iterable[int], known: dict[int, float] | None = None) -> float:
        """Roughly what it takes to make all the terms hold, from where the trial stands."""
        state, gates, total = self.trial.state, self._gates, 0.0
        known = {} if known is None else known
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

    def _cost(self, literal: int) -> float:
        if -literal in self.trial.pinned:
            return NEVER
        if literal > 0:
            cost = self.costs.get(literal, NEVER)
        else:
            cost = 3 * CONTRARY if -literal in self._machine.trains else 0.5 if -literal in self._letting_go else 0.9
        contrary = not self._denies(literal).isdisjoint(self.wanted)
        return (cost / 100 if literal in self.favoured and cost < TRAIN else cost) + CONTRARY * contrary
