"""Looks for sequences with a SAT solver. Finding nothing says nothing.

This is planning as satisfiability with serial steps (Rintanen, Heljanko and Niemelä, 2006). In one *pass* each action
may be taken once, in the order of a signalman's work, so that a few passes hold a sequence of hundreds of steps.
That order is fixed by hand here, and not worked out from which actions disable which.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from pysat.solvers import Minisat22

from blocksim.base.time_limit import Clock
from blocksim.kernel.solver import CONFLICTS_BETWEEN_TICKS
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search import budgets
from blocksim.search.budgets import Budget
from blocksim.search.sequences.working_order import working_order


def suits(machine: Machine) -> bool:
    """Returns whether a machine is small enough to be worth trying."""
    return len(machine.actions) <= budgets.SAT_PLANNING_ACTIONS


class Harmless(NamedTuple):
    """What a sequence is to keep clear of until its end."""

    rules: frozenset[Rule] = frozenset()
    """No step may be an accident that breaks one of these."""
    unharmed: int = TRUE
    """Nothing more may happen once this fails. To save work, it is asked only between the stages of a pass."""


_ANYTHING = Harmless()


class SatPlanner:
    """A formula for all sequences of some passes, which grows pass by pass.

    `invariant` is the agenda's own list, which grows. `waivable` are titles of assumptions that `waive` can set aside.
    """

    def __init__(
        self,
        machine: Machine,
        invariant: list[tuple[int, ...]],
        clock: Clock,
        harmless: Harmless = _ANYTHING,
        waivable: Collection[str] = (),
    ) -> None:
        self._machine = machine
        self._invariant = invariant
        self._clock = clock
        self._harmless = harmless
        self._stages = working_order(machine)
        self._may_go_on = TRUE
        """The solver's literal that no harm has been seen so far."""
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
        self._in_force = {title: self._fresh() for title in waivable}
        """For the title of each waivable assumption, the solver's variable that says that it is kept to."""
        self._waived = ""

    def waive(self, title: str) -> None:
        """Lets the sequences from now on go against the assumption of this title, and against no other."""
        self._waived = title

    def sequences(self, rules: list[Rule], budget: Budget) -> Iterator[tuple[Rule, list[Action]]]:
        """Yields sequences from rest to the goals of some of the rules."""
        while rules:
            self._clock.say(f"looking for sequences of {self._passes} rounds")
            goals = {rule: self._value(rule.goal) for rule in rules}
            while goals and (true := self._solve(goals.values(), budget.spells)):
                actions = [action for choice, action in self._choices if choice in true]
                yield from ((rule, actions) for rule, goal in goals.items() if goal in true)
                goals = {rule: goal for rule, goal in goals.items() if goal not in true}
            rules = list(goals)
            if not rules or self._passes >= budget.passes or self._next_size() > budget.size:
                return
            self._add_pass(budget.size)

    def _next_size(self) -> int:
        """Returns about how many variables the solver would have after another pass."""
        return self._size + self._size // self._passes if self._passes else 0

    def _solve(self, goals: Iterable[int], spells: int) -> set[int] | None:
        """Returns the true literals of a solution that meets one of the goals, if one is found in time."""
        asked = self._fresh()
        self._sat.add_clause([-asked, *goals])
        kept = [variable for title, variable in self._in_force.items() if title != self._waived]
        answer = None
        for _ in range(spells):
            self._clock.tick()
            self._sat.conf_budget(CONFLICTS_BETWEEN_TICKS)
            answer = self._sat.solve_limited([asked, *kept], expect_interrupt=True)
            if answer is not None:
                break
        true = set(self._sat.get_model()) if answer else None
        self._sat.add_clause([-asked])
        return true

    def _add_pass(self, most_variables: int) -> None:
        """Adds a pass, or as much of it as there is room for."""
        self._passes += 1
        for stage in self._stages:
            self._may_go_on = self._all([self._may_go_on, self._value(self._harmless.unharmed)])
            for action in stage:
                if self._size > 2 * most_variables:
                    return
                self._clock.watch()
                self._add_choice(action)
        for cube in self._invariant[-budgets.SAT_PLANNING_CUBES :]:
            self._sat.add_clause([-self._value(literal) for literal in cube])

    def _add_choice(self, action: Action) -> None:
        """Adds the chance to take an action next, unless its guard is plainly false."""
        needs = self._needs_of(action)
        if FALSE in needs:
            return
        accidents = (accident for accident in action.accidents if accident.rule in self._harmless.rules)
        needs.update([self._may_go_on], (-self._value(accident.when) for accident in accidents))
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

    def _needs_of(self, action: Action) -> set[int]:
        """Returns the solver's literals that must hold for an action to be taken next."""
        if not self._in_force:
            return {self._value(term) for term in self._machine.logic.terms(action.guard)}
        needs = set()
        for literal, restraint in action.holds:
            applies = self._in_force.get(restraint.text, TRUE) if restraint.kind == "assumption" else TRUE
            needs.add(-self._all([applies, -self._value(literal)]))
        return needs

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
