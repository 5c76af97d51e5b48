"""A SAT solver that grants as many wishes as it can within a fixed amount of work.

Work is counted in clauses, conflicts and propagations, never in time, so that a station always gets the same plan.
"""

from pysat.card import ITotalizer
from pysat.solvers import Solver

Clauses = list[list[int]]
"""Clauses that are granted together or not at all. They are called a wish where they may be refused."""

_CONFLICTS_PER_CALL = 2000
_MOST_CORES = 12
"""After so many cores the search no longer looks for the very fewest refusals."""


def alike(one: int, other: int) -> Clauses:
    """Returns the clauses which say that two literals have the same value."""
    return [[one, -other], [-one, other]]


class WishSolver:
    """Holds clauses that must be kept, and a model of them. It has to be closed."""

    def __init__(self) -> None:
        self.work = 0
        """A measure of the clauses and conflicts so far."""
        self._solver = Solver(name="glucose4")
        self._last_variable = 0
        self._model: list[int] = []
        self._propagations_allowed = 0

    def close(self) -> None:
        self._solver.delete()

    def new_variable(self) -> int:
        self._last_variable += 1
        return self._last_variable

    def require(self, clauses: Clauses) -> None:
        self.work += len(clauses)
        self._solver.append_formula(clauses)

    def find_first_model(self, propagations: int) -> None:
        """Solves what is required, and allows so many propagations in all. Once they are spent, the model stays."""
        self._solver.solve()
        self._model = self._solver.get_model() or []
        self._propagations_allowed = propagations

    def allow_more(self, propagations: int) -> None:
        """Allows so many propagations from now on."""
        self._propagations_allowed = self._solver.accum_stats()["propagations"] + propagations

    def is_true(self, literal: int) -> bool:
        """Returns the value of a literal in the model. A variable that is in no clause is false."""
        variable = abs(literal)
        value = variable <= len(self._model) and self._model[variable - 1] > 0
        return value == (literal > 0)

    def holds(self, wish: Clauses) -> bool:
        return all(any(map(self.is_true, clause)) for clause in wish)

    def grant(self, wish: Clauses) -> None:
        """Requires a wish from now on, if a model of it is found."""
        if self.holds(wish) or self._solve([self._selector(wish)]):
            self.require(wish)

    def grant_most(self, wishes: list[Clauses]) -> None:
        """Grants as many of the wishes as possible, by the MSU3 algorithm for MaxSAT (Marques-Silva and Planes).

        All wishes are assumed. While that fails, those of the unsatisfiable core become doubtful, and one more of the
        doubtful ones may be refused. If that takes too many cores or conflicts, any number may. The wishes that hold
        in the last model are then granted, and the others are tried one by one.
        """
        assumed = dict.fromkeys(self._selector(wish) for wish in wishes)
        refusals: list[int] = []
        limit: list[int] = []
        allowed = 0
        while True:
            answer = self._solve([*assumed, *limit])
            if answer or (answer is None and not limit):
                break
            if answer is None:
                allowed = _MOST_CORES
            else:
                allowed += 1
                for selector in self._solver.get_core() or ():
                    if selector in assumed:
                        del assumed[selector]
                        refusals.append(-selector)
            limit = self._at_most(allowed, refusals) if allowed < _MOST_CORES else []
        for wish in sorted(wishes, key=lambda wish: not self.holds(wish)):
            self.grant(wish)

    def _selector(self, wish: Clauses) -> int:
        """Returns a new variable that puts the wish in force while it is assumed."""
        selector = self.new_variable()
        self.require([[-selector, *clause] for clause in wish])
        return selector

    def _at_most(self, allowed: int, literals: list[int]) -> list[int]:
        """Returns the assumptions under which at most so many of the literals are true."""
        with ITotalizer(literals, ubound=allowed, top_id=self._last_variable) as counter:
            self.require(counter.cnf.clauses)
            self._last_variable = max(self._last_variable, counter.top_id)
            return [-bound for bound in counter.rhs[allowed:]]

    def _solve(self, assumptions: list[int]) -> bool | None:
        """Looks for a model under these assumptions, and keeps it. Returns None if that takes too much work."""
        before = self._solver.accum_stats()
        if before["propagations"] > self._propagations_allowed:
            return None
        self._solver.conf_budget(_CONFLICTS_PER_CALL)
        answer: bool | None = self._solver.solve_limited(assumptions)
        conflicts = self._solver.accum_stats()["conflicts"] - before["conflicts"]
        self.work += 5 * conflicts + len(assumptions) // 20
        if answer:
            self._model = self._solver.get_model()
        return answer
