"""Finds a sequence to a goal quickly, without any claim to find one whenever there is one.

One flaw breaks many rules in the same way. So the planner remembers the tactics that have worked, and tries them first.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations, product
from random import Random
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Action
from blocksim.machine.logic import FALSE
from blocksim.search.train_driving import Driver, TrainMissing
from blocksim.search.ways import Way, Ways
from blocksim.simulation.planning.literal_costs import NEVER, TRAIN
from blocksim.simulation.planning.plan_trial import Trial

WORK = 600
"""Needs looked at in one attempt, besides those of a train's legs."""
LONG = 200
"""After a sequence of more steps, the next goal is sought from where that ended, so that a line is run only once."""
PAIRED = 5
MAX_PUT = 3
MAX_ENDS = 3
MAX_TACTICS = 12

Plan = tuple[list[Action], frozenset[int]]
"""Actions, and the state that they lead to."""


class Tactic(NamedTuple):
    """`strays` gives for the first and second train the way or signal that it is to take and leave, if any.

    The first can stop at a `waiting` place until the second has gone its way, or run on for some
    `stretches` without its tail.
    """

    strays: tuple[Way | str | None, Way | str | None] = (None, None)
    swapped: bool = False
    trains_last: bool = False
    waiting: int = 0
    stretches: int = 0


_PLAIN = [Tactic(), Tactic(swapped=True), Tactic(trains_last=True)]
_LONG = [Tactic(stretches=pieces) for pieces in (1, 2, 3, 5)]


class Planner:
    def __init__(self, checker: Checker, ways: Ways, clock: Clock) -> None:
        self._checker, self._machine, self._clock = checker, checker.machine, clock
        self._trial = Trial(self._machine)
        self._driver = Driver(self._trial, ways, clock)
        self._means = self._driver.means
        self._tactics = _PLAIN + _LONG * self._machine.long_trains
        self._bodies = {self._machine.spans[boundary]: body for boundary, body in self._machine.bodies.items()}
        self._random = Random(0)
        self._ends: deque[Plan] = deque(maxlen=MAX_ENDS)
        self._costs: dict[int, float] = {}
        self._far: Plan | None = None
        self._needs: dict[int, list[list[int]]] = {}
        self._tried: set[tuple[int, int, Tactic]] = set()

    @property
    def suspects(self) -> list[Way | str]:
        """The ways and signals that trains have lately been able to stray from."""
        return list(dict.fromkeys(stray for tactic in self._tactics for stray in tactic.strays if stray))[:2]

    def cost(self, goal: int) -> float:
        """Roughly how far from rest the goal lies."""
        self._trial.start()
        self._means.begin(0)
        return self._means.estimate([goal], self._costs)

    def directly(self, goal: int, start: frozenset[int] = frozenset()) -> Plan | None:
        """One attempt, as for a goal that the station is built to meet."""
        terms = list(self._machine.logic.terms(goal))
        plan = None
        if self._far and not start and self.cost(goal) >= TRAIN and (more := self._try(terms, Tactic(), self._far[1])):
            plan = self._far[0] + more[0], more[1]
        plan = plan or self._try(terms, Tactic(), start)
        if plan and not start and len(plan[0]) > LONG:
            self._far = plan
        return plan

    def reach(self, goal: int, start: frozenset[int] = frozenset()) -> Plan | None:
        """From any state, with a few attempts."""
        attempts = (self._try(needs, tactic, start) for needs in self._ways_to(goal, 3) for tactic in _PLAIN)
        return self.directly(goal, start) or next(filter(None, attempts), None)

    def by_known_tactics(self, goal: int, ways: int) -> Plan | None:
        """From rest. What has failed before is not tried again."""
        for number, needs in enumerate(self._ways_to(goal, ways)):
            for tactic in self._tactics:
                if plan := self._try_once(goal, number, needs, tactic):
                    self._tactics.remove(tactic)
                    self._tactics.insert(0, tactic)
                    return plan
        return None

    def at_a_glance(self, goal: int, ways: int) -> Plan | None:
        """From rest, with no tactic and little work."""
        try:
            for needs in self._ways_to(goal, ways):
                self._means.patience = WORK
                if plan := self._try(needs, Tactic(), frozenset()):
                    return plan
            return None
        finally:
            self._means.patience = NEVER

    def by_new_tactics(self, goal: int, suspects: int, blamed: list[int]) -> Plan | None:
        """From rest, with a train that leaves each way in turn: those with a `blamed` route, then the nearest."""
        rank = {variable: number for number, variable in reversed(list(enumerate(blamed)))}

        def blame(suspect: Way | str) -> int:
            variables = self._machine.logic.support(suspect.route) if isinstance(suspect, Way) else ()
            return min((rank.get(variable, len(blamed)) for variable in variables), default=len(blamed))

        for number, needs in enumerate(self._ways_to(goal, 2)):
            near = dict.fromkeys(stray for place in self._trains(needs) for stray in self._driver.strays_to(place))
            chosen = sorted(near, key=blame)[:suspects]
            chosen += [signal for signal in near if isinstance(signal, str) and signal not in chosen][:suspects]
            pairs = [(one, other) for one, other in permutations(chosen[:PAIRED], 2) if blame(other) < len(blamed)]
            for suspect, other in [*((suspect, suspect) for suspect in chosen), *pairs]:
                for tactic in _tactics_for(suspect, other):
                    if plan := self._try_once(goal, number, needs, tactic):
                        self._learn([tactic, *_tactics_for(suspect, other), *_tactics_for(other, suspect)])
                        return plan
        return None

    def by_waiting(self, goal: int, attempts: int) -> Plan | None:
        """For two trains that are in each other's way: one waits somewhere, or both go on from an earlier sequence."""
        ways = [(n, needs) for n, needs in enumerate(self._ways_to(goal, 6)) if len(self._trains(needs)) > 1]
        for (_, needs), (actions, state), swapped in product(ways, self._ends, (False, True)):
            if more := self._try(needs, Tactic(swapped=swapped), state):
                return self.remember((actions + more[0], more[1]))
        suspects = self.suspects
        for _ in range(attempts if ways else 0):
            number, needs = self._random.choice(ways)
            tactic = self._random.choice(_tactics_for(*self._random.choices(suspects, k=2)) if suspects else _PLAIN[:2])
            if places := self._driver.waiting_places(self._trains(needs)[-tactic.swapped]):
                tactic = tactic._replace(waiting=self._random.choice(places))
                if plan := self._try_once(goal, number, needs, tactic):
                    self._learn([tactic])
                    return self.remember(plan)
        return None

    def remember(self, plan: Plan) -> Plan:
        """A sequence that was hard to find may be a good start for others."""
        self._ends.appendleft(plan)
        return plan

    def _learn(self, tactics: list[Tactic]) -> None:
        self._tactics = list(dict.fromkeys([*tactics, *self._tactics[:MAX_TACTICS], *_PLAIN]))

    def _trains(self, needs: list[int]) -> list[int]:
        """The one that goes furthest first."""
        return sorted(self._machine.trains.intersection(needs), key=lambda x: (-self._means.costs.get(x, 0), x))

    def _ways_to(self, goal: int, most: int) -> Iterator[list[int]]:
        """Sets of needs that meet the goal, each read from a state that the invariant allows."""
        known, logic = self._needs.setdefault(goal, []), self._machine.logic
        for number in range(most if goal != FALSE else 0):
            if number == len(known):
                if not known and (needs := self._cheapest(goal)):
                    known.append(needs)
                    yield needs
                    continue
                telling = ([x for x in needs if x in self._machine.trains] or needs for needs in known)
                state = self._checker.example([goal, *(-logic.all(literals) for literals in telling)])
                if state is None:
                    return
                known.append(self._spelt_out(goal, partial(self._as_in, state)))
            yield known[number]

    def _cheapest(self, goal: int) -> list[int] | None:
        """The choices that are nearest to rest, unless they plainly clash. That saves the solver a search."""
        self.cost(goal)
        needs = self._spelt_out(goal, lambda choices: min(choices, key=self._cost_of))
        clash = not set(needs).isdisjoint([-need for need in needs]) or self._checker.implied(needs) is None
        return None if clash else needs

    def _cost_of(self, literal: int) -> float:
        return self._means.estimate([literal], self._costs)

    def _as_in(self, state: set[int], choices: list[int]) -> int:
        logic = self._machine.logic
        return min((x for x in choices if logic.holds(x, state)), key=lambda x: abs(x) in logic.gates)

    def _spelt_out(self, goal: int, choose: Callable[[list[int]], int]) -> list[int]:
        """The goal with a choice made wherever it does not hold at rest."""
        logic, rest = self._machine.logic, frozenset[int]()
        needs: dict[int, None] = {}
        pending, seen = [goal], set()
        while pending:
            if (term := pending.pop()) in seen or term == self._machine.settled:
                continue
            seen.add(term)
            if term in logic.gates:
                pending += logic.gates[term]
            elif -term in logic.gates and (len(logic.gates[-term]) == 1 or not logic.holds(term, rest)):
                pending.append(choose([-x for x in logic.gates[-term]]))
            else:
                needs[term] = None
        return list(needs)

    def _try_once(self, goal: int, number: int, needs: list[int], tactic: Tactic) -> Plan | None:
        trains = len(self._trains(needs))
        if trains < 2:
            strays = (tactic.strays[0] or tactic.strays[1], None)
            tactic = Tactic(strays, False, bool(trains) and tactic.trains_last, stretches=tactic.stretches * trains)
        if (goal, number, tactic) in self._tried:
            return None
        self._tried.add((goal, number, tactic))
        plan = self._try(needs, tactic, frozenset())
        # A train that stretches leaves the place that was asked for, which may have mattered.
        return plan if plan and (not tactic.stretches or self._machine.logic.holds(goal, plan[1])) else None

    def _try(self, needs: list[int], tactic: Tactic, start: frozenset[int]) -> Plan | None:
        self._clock.watch()
        trial = self._trial
        puts: list[Action] = []
        while len(puts) <= MAX_PUT and trial.start(start):
            if not all(trial.holds(put.guard) and trial.attempt(put) for put in puts):
                break
            try:
                return (trial.actions(), frozenset(trial.state)) if self._meet(needs, tactic) else None
            except TrainMissing as missing:
                puts.append(missing.put)
        return None

    def _meet(self, needs: list[int], tactic: Tactic) -> bool:
        trial, means, strays = self._trial, self._means, tactic.strays
        routes = (way.route for way in strays if isinstance(way, Way))
        means.begin(WORK, [term for route in routes for term in self._machine.logic.terms(route)])
        trains = self._trains(needs)[:: -1 if tactic.swapped else 1]
        if tactic.trains_last and not means.all_of([need for need in needs if need not in trains]):
            return False
        means.wanted.update(needs)
        journeys = [(place, strays[min(number, 1)], True) for number, place in enumerate(trains)]
        if tactic.waiting:
            journeys = [(tactic.waiting, strays[0], True), *journeys[1:], (trains[0], None, False)]
        for place, stray, new in journeys:
            trial.pinned.difference_update([tactic.waiting] * (not new))
            if not self._driver.bring(place, stray, new):
                return False
            if tactic.stretches and place == trains[0]:
                if not self._driver.stretch(place, tactic.stretches):
                    return False
                needs = [self._bodies.get(need, need) if need == place else need for need in needs]
            else:
                trial.pinned.add(place)
        return means.all_of(needs)


def _tactics_for(suspect: Way | str, other: Way | str) -> list[Tactic]:
    pairs = [(suspect, other), *[(suspect, None), (None, suspect)] * (suspect == other)]
    return [Tactic(strays, swapped) for strays, swapped in product(pairs, (False, True))]
