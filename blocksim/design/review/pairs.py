"""The pairs of movements that are never signalled together, though nothing speaks against it."""

from collections.abc import Iterator
from itertools import combinations

from blocksim.design.review.baseline import GIVEN_UP, WORK, Standard, decided
from blocksim.design.review.conflict_reasons import Reasons
from blocksim.design.review.findings import Pair, Pairs
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import Catch, owners
from blocksim.design.review.movements import Movement, movements_of
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Action, Case, Restraint, Rule
from blocksim.search.prover import Prover
from blocksim.search.sequences.planner import Planner
from blocksim.search.ways import Ways

MAX_FAILURES = 10
"""Movements that the planner may fail to add to one sequence."""

Two = tuple[Movement, Movement]


class Pairing:
    """Fills in the `pairs` as it goes, so that they are right whenever the time is up."""

    def __init__(self, standard: Standard, implications: Implications, catches: list[Catch], pairs: Pairs) -> None:
        self._standard, self._implications, self._catches, self._pairs = standard, implications, catches, pairs
        self._machine, self._clock = machine, clock = standard.machine, standard.clock
        self._reasons = Reasons(standard)
        self._planner = Planner(Checker(machine, clock.watch), Ways(machine, clock), clock)
        self._movements, pairs.left_out = movements_of(machine, clock)
        self._goal = {m: machine.logic.all([machine.literal(m.signalled), machine.settled]) for m in self._movements}
        self._open: dict[Movement, dict[Movement, None]] = {movement: {} for movement in self._movements}
        self._alone: dict[Movement, frozenset[int]] = {}
        pairs.movements = len(self._movements)
        for one, other in combinations(self._movements, 2):
            if one.signal != other.signal or not one.signal:
                if self._reasons.plain(one, other):
                    pairs.conflicting += 1
                else:
                    self._open[one][other] = self._open[other][one] = None
                    pairs.unexamined += 1
        pairs.begun = True

    def glance(self) -> None:
        """What the invariant and the planner can tell."""
        for movement in self._movements:
            self._clock.say(f"signalling movements together: {self._pairs.unexamined:,} pairs are left")
            while self._open[movement] and self._gather(movement):
                pass
        for one, other in self._left():
            self._clock.say(f"looking why movements are kept apart: {self._pairs.unexamined:,} pairs are left")
            if self._reasons.by_rule(one, other):
                self._pairs.conflicting += 1
                self._close(one, other)
            elif one in self._alone and other in self._alone and not self._may_hold(one, other):
                self._found(self._apart(one, other), one, other)

    def decide(self) -> None:
        """By a proof. A movement that can never be signalled is kept apart from no other in particular."""
        if not (left := self._left()):
            return
        doubtful = [(m,) for m in self._movements if self._open[m] and m not in self._alone]
        words = self._reachable([*doubtful, *left])
        self._pairs.left_out += [f"{m.name} (it is never signalled)" for (m,) in doubtful if words[m,] == "refuted"]
        for one, other in left:
            alone = {words.get((movement,), "proved") for movement in (one, other)}
            if words[one, other] == "proved" or "refuted" in alone:
                self._pairs.together += words[one, other] == "proved"
                self._close(one, other)
            elif words[one, other] == "refuted" and alone == {"proved"}:
                self._found(self._apart(one, other), one, other)
            else:
                self._found(Pair((one.name, other.name), one.at, "undecided"), one, other)

    def _reachable(self, groups: list[tuple[Movement, ...]]) -> dict[tuple[Movement, ...], str]:
        goals = (self._machine.logic.all(self._goal[m] for m in group) for group in groups)
        names = (" together with ".join(movement.name for movement in group) for group in groups)
        rules = [Rule(name, "", False, cases=[Case(goal)], goal=goal) for name, goal in zip(names, goals, strict=True)]
        prover = Prover(
            self._machine, self._clock.allowance(WORK, GIVEN_UP), rules, seed=self._standard.proof.invariant
        )
        return {group: found.verdict for group, found in zip(groups, decided(prover), strict=True)}

    def _left(self) -> list[Two]:
        return [(one, other) for one, other in combinations(self._movements, 2) if other in self._open[one]]

    def _close(self, one: Movement, other: Movement) -> None:
        del self._open[one][other], self._open[other][one]
        self._pairs.unexamined -= 1

    def _found(self, pair: Pair, one: Movement, other: Movement) -> None:
        self._pairs.found.append(pair)
        self._close(one, other)

    def _may_hold(self, *movements: Movement) -> bool:
        return self._standard.solver.can_hold([self._goal[movement] for movement in movements])

    def _gather(self, first: Movement) -> bool:
        """One sequence that signals as many open partners as it can. Whether that has shown any."""
        logic, solver = self._machine.logic, self._standard.solver
        if first not in self._alone:
            if not (plan := self._planner.directly(self._goal[first])) or not logic.holds(self._goal[first], plan[1]):
                return False
            self._alone[first] = plan[1]
        chosen, state, failures = [first], self._alone[first], 0
        following = solver.implied([self._goal[first]]) or set()
        for other in sorted(self._open[first], key=lambda movement: -len(self._open[movement])):
            if failures >= MAX_FAILURES or any(-x in following for x in logic.terms(self._goal[other])):
                continue
            goals = [self._goal[movement] for movement in (*chosen, other)]
            if (further := solver.implied(goals)) is None:
                continue
            plan = self._planner.directly(logic.all(goals), state)
            if plan and logic.holds(logic.all(goals), plan[1]):
                chosen, state, following = [*chosen, other], plan[1], further
            else:
                failures += 1
        for one, other in combinations(chosen, 2):
            if other in self._open[one]:
                self._close(one, other)
                self._pairs.together += 1
        return len(chosen) > 1

    def _apart(self, one: Movement, other: Movement) -> Pair:
        numbers = self._implications.forbidding([one.signalled, other.signalled])
        restraints = [] if numbers else [*self._refusing(one, other), *self._refusing(other, one)]
        numbers = numbers or frozenset(number for restraint in restraints for number in owners(restraint))
        places = {restraint.at for restraint in restraints if restraint.kind == "assumption"}
        assumptions = tuple(assumption for assumption in self._machine.assumptions if assumption.at in places)
        locks = tuple(self._catches[number] for number in sorted(numbers))
        return Pair((one.name, other.name), one.at, "apart", locks, assumptions)

    def _refusing(self, first: Movement, second: Movement) -> Iterator[Restraint]:
        """What refuses a step that the second needs, for no other reason than that the first is signalled."""
        machine, solver = self._machine, self._standard.solver
        given, needed = (solver.implied([self._goal[movement]]) or set() for movement in (first, second))
        for literal in sorted(x for x in needed if x > 0 and x in machine.variables and x not in given):
            refusing = [self._holding_up(action, first) for action, _ in machine.makers.get(literal, ())]
            if all(refusing):
                yield from (restraint for own in refusing for restraint in own)

    def _holding_up(self, action: Action, signalled: Movement) -> list[Restraint]:
        holds = ((hold, restraint) for hold, restraint in action.holds if restraint.kind in ("lock", "assumption"))
        return [r for hold, r in holds if not self._standard.solver.can_hold([self._goal[signalled], hold])]
