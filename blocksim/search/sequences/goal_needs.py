"""Spells a goal out as lists of needs: literals that together meet it, with every choice made."""

from collections.abc import Callable, Iterator
from functools import partial

from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.logic import FALSE
from blocksim.simulation.planning.means_ends import Means


class GoalNeeds:
    """The alternatives of each goal that has been asked about. Only those that the invariant allows are listed."""

    def __init__(self, checker: FastChecker, means: Means) -> None:
        self._checker = checker
        self._machine = checker.machine
        self._means = means
        self._gate_costs: dict[int, float] = {}
        self._alternatives: dict[int, list[list[int]]] = {}

    def cost(self, goal: int) -> float:
        """Returns roughly how far from rest a goal lies. That puts the trial back to rest."""
        self._means.trial.start()
        self._means.begin(0)
        return self._estimate(goal)

    def alternatives(self, goal: int, most: int) -> Iterator[list[int]]:
        """Yields up to so many lists of needs, always in the same order. Each is worked out only when it is due."""
        if goal == FALSE:
            return
        known = self._alternatives.setdefault(goal, [])
        for number in range(most):
            if number == len(known):
                needs = None if known else self._cheapest(goal)
                needs = needs or self._unlike(goal, known)
                if needs is None:
                    return
                known.append(needs)
            yield known[number]

    def _cheapest(self, goal: int) -> list[int] | None:
        """Returns the choices that are nearest to rest, unless they plainly clash. That saves the solver a search."""
        self.cost(goal)
        needs = self._spelt_out(goal, lambda choices: min(choices, key=self._estimate))
        if not set(needs).isdisjoint([-need for need in needs]) or self._checker.implied(needs) is None:
            return None
        return needs

    def _unlike(self, goal: int, known: list[list[int]]) -> list[int] | None:
        """Returns the needs of a state that meets the goal, with its trains elsewhere than in the known lists."""
        trains, logic = self._machine.railway.train_variables, self._machine.logic
        telling = ([need for need in needs if need in trains] or needs for needs in known)
        state = self._checker.example([goal, *(-logic.all(literals) for literals in telling)])
        return None if state is None else self._spelt_out(goal, partial(self._choice_in, state))

    def _estimate(self, literal: int) -> float:
        return self._means.estimate([literal], self._gate_costs)

    def _choice_in(self, state: set[int], choices: list[int]) -> int:
        """Returns one of the choices that holds in the state, a variable rather than a gate."""
        logic = self._machine.logic
        return min((x for x in choices if logic.holds(x, state)), key=lambda x: abs(x) in logic.gates)

    def _spelt_out(self, goal: int, choose: Callable[[list[int]], int]) -> list[int]:
        """Returns the goal with a choice made wherever it does not hold at rest."""
        logic = self._machine.logic
        needs = []
        pending = [goal]
        seen = {self._machine.interlocking.settled}
        while pending:
            term = pending.pop()
            if term in seen:
                continue
            seen.add(term)
            if term in logic.gates:
                pending += logic.gates[term]
            elif -term in logic.gates and (len(logic.gates[-term]) == 1 or not logic.holds(term, frozenset())):
                pending.append(choose([-x for x in logic.gates[-term]]))
            else:
                needs.append(term)
        return needs
