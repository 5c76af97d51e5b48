"""Packs things into as few bins as can be found. Locks are packed into bars so, and bars into channels.

Each thing can go in one of two ways round. The packing is first fit, repeated with the things in the order of their
last bins, which never needs more (iterated greedy, Culberson 1992). A SAT solver then tries to save one bin at a time.
All the work is counted and seeded, so a station always gets the same packing.
"""

from collections.abc import Sequence
from random import Random
from typing import Protocol

from pysat.solvers import Glucose4

_TRIES_TO_FIT = 150_000
"""The rounds of first fit end when about so many things have been held against a bin."""
_MOST_ROUNDS = 60
_CONFLICTS = 6000
"""The work of one try with the solver."""
_MOST_CLAUSES = 400_000

Placed = tuple[int, bool]
"""The number of a thing, and whether it is turned round."""


class Problem(Protocol):
    """Things numbered from 0, and what keeps them from sharing a bin."""

    count: int

    def fits(self, thing: Placed, others: Sequence[Placed]) -> bool:
        """Tells whether a thing can join others that share a bin."""

    def at_least(self) -> tuple[int, list[int]]:
        """Returns a number of bins that is needed, and some things of which no two can share one."""

    def clauses(self, inside: dict[Placed, int], top: int) -> tuple[list[list[int]], int]:
        """Returns the clauses that keep one bin sound, given the variable that each thing is in it.

        They may use new variables above `top`. The highest is returned with them.
        """


def pack(problem: Problem) -> list[list[Placed]]:
    """Returns the things in each bin."""
    least, apart = problem.at_least()
    bins = _by_first_fit(problem, least, apart)
    while len(bins) > least and (fewer := _by_solver(problem, len(bins) - 1, apart)):
        bins = fewer
    return bins


def _by_first_fit(problem: Problem, least: int, first: list[int]) -> list[list[Placed]]:
    dice = Random(0)
    bins = _first_fit(problem, [(thing, False) for thing in dict.fromkeys([*first, *range(problem.count)])])
    for _ in range(min(_MOST_ROUNDS, _TRIES_TO_FIT // max(1, problem.count * len(bins)))):
        if len(bins) <= least:
            break
        dice.shuffle(bins)
        if dice.random() < 0.5:
            bins.sort(key=len, reverse=True)
        bins = min(_first_fit(problem, [thing for own in bins for thing in own]), bins, key=len)
    return bins


def _first_fit(problem: Problem, things: list[Placed]) -> list[list[Placed]]:
    bins: list[list[Placed]] = []
    for number, is_turned in things:
        choices = ((own, (number, way)) for own in bins for way in (is_turned, not is_turned))
        own, placed = next(
            (choice for choice in choices if problem.fits(choice[1], choice[0])), ([], (number, is_turned))
        )
        if not own:
            bins.append(own)
        own.append(placed)
    return bins


def _by_solver(problem: Problem, count: int, apart: list[int]) -> list[list[Placed]] | None:
    """Returns a packing into at most so many bins, or None if there is none or the work has run out."""
    every = [(thing, way) for thing in range(problem.count) for way in (False, True)]
    inside = [{placed: len(every) * own + index + 1 for index, placed in enumerate(every)} for own in range(count)]
    top = len(every) * count
    with Glucose4() as solver:
        for variables in inside:
            clauses, top = problem.clauses(variables, top)
            if len(clauses) * count > _MOST_CLAUSES:
                return None
            solver.append_formula(clauses)
        own_bin = {thing: [variables] for thing, variables in zip(apart, inside, strict=False)}
        for thing in range(problem.count):
            solver.add_clause([each[thing, way] for each in own_bin.get(thing, inside) for way in (False, True)])
        solver.conf_budget(_CONFLICTS)
        if not solver.solve_limited():
            return None
        true = set(solver.get_model())
    chosen = {placed[0]: (own, placed) for own in range(count) for placed in every if inside[own][placed] in true}
    bins = [[placed for where, placed in chosen.values() if where == own] for own in range(count)]
    return [own for own in bins if own]
