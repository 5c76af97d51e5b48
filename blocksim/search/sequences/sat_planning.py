"""Looks for sequences with a SAT solver, where the planner has found none. Finding nothing says nothing.

This is planning as satisfiability with serial steps (Rintanen, Heljanko and Niemelä, 2006). In one *pass* each action
may be taken once, in the order of a signalman's work, so that a few passes hold a sequence of hundreds of steps.
That order is fixed by hand here, and not worked out from which actions disable which.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pysat.solvers import Minisat22

from blocksim.base.time_limit import Clock
from blocksim.kernel.solver import CONFLICTS_BETWEEN_TICKS
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search import budgets
from blocksim.search.sequences.working_order import working_order


def suits(machine: Machine) -> bool:
    """Returns whether a machine is worth trying. Relays and block fields take several passes for one move."""
    if machine.interlocking.quick_moves or any(meaning.kind == "field" for meaning in machine.variables.values()):
        return False
    return bool(machine.railway.train_variables) and len(machine.actions) <= budgets.SAT_PLANNING_ACTIONS


class SatPlanner:
    """A formula for all sequences of some passes, which grows pass by pass.

    `invariant` is the agenda's own list, which grows.
    """

    def __init__(self, machine: Machine, invariant: list[tuple[int, ...]], clock: Clock):
        self._machine = machine
        self._invariant = invariant
        self._clock = clock
        self._order = working_order(machine)
        self._sat = Minisat22([[TRUE]])
        self._size = TRUE
        self._passes = 0
        self._conjunctions: dict[frozenset[int], int] = {}
        self._now = {TRUE: TRUE, **dict.fromkeys(machine.variables, FALSE)}
        """For each variable and some gates of the machine, the solver's literal for it after the actions so far."""
        self._readers: dict[int, list[int]] = defaultdict(list)
        """For a variable or gate, the gates in `_now` that were worked out from it."""
        self._choices: list[tuple[int, Action]] = []
        """Each chance to take an action, in order, with the solver's variable that says that it is taken."""

    def sequences(self, rules: list[Rule], passes: int, spells: int) -> Iterator[tuple[Rule, list[Action]]]:
        """Yields sequences of up to so many passes. The search for each is given up after so many spells."""
        while rules:
            self._clock.say(f"looking for sequences of {self._passes} rounds")
            goals = {rule: self._value(rule.goal) for rule in rules}
            while goals and (true := self._solve(goals.values(), spells)):
                actions = [action for choice, action in self._choices if choice in true]
                yield from ((rule, actions) for rule, goal in goals.items() if goal in true)
                goals = {rule: goal for rule, goal in goals.items() if goal not in true}
            if self._passes >= passes:
                return
            rules = list(goals)
            self._add_pass()

    def _solve(self, goals: Iterable[int], spells: int) -> set[int] | None:
        """Returns the true literals of a solution that meets one of the goals, if one is found in time."""
        asked = self._fresh()
        self._sat.add_clause([-asked, *goals])
        answer = None
        for _ in range(spells):
            self._clock.tick()
            self._sat.conf_budget(CONFLICTS_BETWEEN_TICKS)
            answer = self._sat.solve_limited([asked], expect_interrupt=True)
            if answer is not None:
                break
        true = set(self._sat.get_model()) if answer else None
        self._sat.add_clause([-asked])
        return true

    def _add_pass(self) -> None:
        self._passes += 1
        for action in self._order:
            self._clock.watch()
            self._add_choice(action)
        for cube in self._invariant:
            self._sat.add_clause([-self._value(literal) for literal in cube])

    def _add_choice(self, action: Action) -> None:
        """Adds the chance to take an action next, unless its guard is plainly false."""
        needs = {self._value(term) for term in self._machine.logic.terms(action.guard)}
        if FALSE in needs:
            return
        choice = self._fresh()
        self._choices.append((choice, action))
        for need in needs - {TRUE}:
            self._sat.add_clause([-choice, need])
        not_made: dict[int, list[int]] = defaultdict(list)
        for effect in action.effects:
            for literal in effect.makes:
                not_made[literal].append(-self._all([choice, self._value(effect.when)]))
        for variable in sorted(set(map(abs, not_made))):
            stays_true = self._all([self._now[variable], *not_made[-variable]])
            after = -self._all([*not_made[variable], -stays_true])
            if after != self._now[variable]:
                self._now[variable] = after
                self._forget_what_reads(variable)

    def _forget_what_reads(self, variable: int) -> None:
        pending = [variable]
        while pending:
            for gate in self._readers.pop(pending.pop(), ()):
                if gate in self._now:
                    del self._now[gate]
                    pending.append(gate)

    def _value(self, literal: int) -> int:
        """Returns the solver's literal for one of the machine, after the actions so far."""
        node = abs(literal)
        if node not in self._now:
            terms = self._machine.logic.gates[node]
            self._now[node] = self._all([self._value(term) for term in terms])
            for term in terms:
                self._readers[abs(term)].append(node)
        return self._now[node] if literal > 0 else -self._now[node]

    def _all(self, literals: list[int]) -> int:
        """Returns the solver's literal for a conjunction of its literals."""
        terms = frozenset(literals) - {TRUE}
        if FALSE in terms:
            return FALSE
        if len(terms) < 2:
            return next(iter(terms), TRUE)
        if terms not in self._conjunctions:
            gate = self._conjunctions[terms] = self._fresh()
            self._sat.add_clause([gate, *[-term for term in terms]])
            for term in terms:
                self._sat.add_clause([-gate, term])
        return self._conjunctions[terms]

    def _fresh(self) -> int:
        self._size += 1
        return self._size
