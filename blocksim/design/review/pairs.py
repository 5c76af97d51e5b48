"""The pairs of movements that are never signalled together, though nothing speaks against it."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from blocksim.design.review.baseline import GIVEN_UP, WORK, Standard, decided
from blocksim.design.review.conflict_reasons import ConflictReasons
from blocksim.design.review.findings import Pair, Pairs
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import Catch, owners
from blocksim.design.review.movements import NamedMovement, movements_of
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.verdicts import Word
from blocksim.machine.core import Action, Restraint, Rule
from blocksim.search import rechecking
from blocksim.search.locked_movements import LockedMovements
from blocksim.search.prover import Prover
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.sequences.planner import Planner

MAX_FAILURES = 10
"""Movements that the planner may fail to add to one sequence."""


class PairReview:
    """Fills in the `pairs` as it goes, so that they are right whenever the time is up."""

    def __init__(self, standard: Standard, implications: Implications, catches: list[Catch], pairs: Pairs) -> None:
        self._standard = standard
        self._implications = implications
        self._catches = catches
        self._pairs = pairs
        self._machine = machine = standard.machine
        self._clock = clock = standard.clock
        self._reasons = ConflictReasons(standard)
        self._planner = Planner(FastChecker(machine, clock.watch), LockedMovements(machine, clock), clock)
        self._movements, pairs.left_out = movements_of(machine, clock)
        self._goal = {
            movement: machine.logic.all([machine.literal(movement.signalled), machine.interlocking.settled])
            for movement in self._movements
        }
        self._partners: dict[NamedMovement, dict[NamedMovement, None]] = {movement: {} for movement in self._movements}
        """For each movement, those with which its pair is still open."""
        self._alone: dict[NamedMovement, ActionPlan] = {}
        """For the movements that are known to be signalled at all, a sequence that does it."""
        pairs.movements = len(self._movements)
        for one, other in combinations(self._movements, 2):
            if one.signal and one.signal == other.signal:
                continue
            if self._reasons.plain(one, other):
                pairs.conflicting += 1
            else:
                self._partners[one][other] = self._partners[other][one] = None
                pairs.unexamined += 1
        pairs.begun = True

    def glance(self) -> None:
        """Decides what the planner and the invariant can tell."""
        for movement in self._movements:
            self._clock.say(f"signalling movements together: {self._pairs.unexamined:,} pairs are left")
            while self._partners[movement] and self._signal_with_partners(movement):
                pass
        for one, other in self._open_pairs():
            self._clock.say(f"looking why movements are kept apart: {self._pairs.unexamined:,} pairs are left")
            if self._reasons.by_rule(one, other):
                self._pairs.conflicting += 1
                self._close(one, other)
            elif one in self._alone and other in self._alone and self._invariant_excludes(one, other):
                self._pairs.found.append(self._apart(one, other))
                self._close(one, other)

    def decide(self) -> None:
        """Decides the rest by a proof. A movement that is never signalled is kept apart from no other in particular."""
        left = self._open_pairs()
        if not left:
            return
        doubtful = [own for own in self._movements if self._partners[own] and own not in self._alone]
        words = self._can_be_signalled([*((movement,) for movement in doubtful), *left])
        for movement in doubtful:
            if words[(movement,)] == "refuted":
                self._pairs.left_out.append(f"{movement.name} (it is never signalled)")
        for one, other in left:
            alone = {words.get((movement,), "proved") for movement in (one, other)}
            if words[one, other] == "proved":
                self._pairs.together += 1
            elif words[one, other] == "refuted" and alone == {"proved"}:
                self._pairs.found.append(self._apart(one, other))
            elif "refuted" not in alone:
                self._pairs.found.append(Pair((one.name, other.name), one.at, "undecided"))
            self._close(one, other)

    def _rule(self, movements: Sequence[NamedMovement]) -> Rule:
        """Returns the rule that the movements can be signalled at the same moment."""
        name = " together with ".join(movement.name for movement in movements)
        return rechecking.can_be_met(name, self._machine.logic.all(self._goal[movement] for movement in movements))

    def _can_be_signalled(self, groups: list[tuple[NamedMovement, ...]]) -> dict[tuple[NamedMovement, ...], Word]:
        clock = self._clock.allowance(WORK, GIVEN_UP)
        prover = Prover(self._machine, clock, list(map(self._rule, groups)), seed=self._standard.proof.invariant)
        return {group: found.verdict for group, found in zip(groups, decided(prover), strict=True)}

    def _invariant_excludes(self, one: NamedMovement, other: NamedMovement) -> bool:
        """Returns whether the kernel finds that two are never signalled together. It is asked only if likely."""
        if self._standard.solver.can_hold([self._goal[one], self._goal[other]]):
            return False
        return rechecking.are_out_of_reach(self._standard.checked_invariant, [self._rule([one, other])])

    def _is_confirmed(self, movements: list[NamedMovement], plan: ActionPlan) -> bool:
        """Returns whether the kernel finds that a sequence ends with all the movements signalled."""
        steps = [action.step for action in plan.actions]
        return rechecking.verdict_by_sequence(self._machine, self._rule(movements), steps) is not None

    def _open_pairs(self) -> list[tuple[NamedMovement, NamedMovement]]:
        return [(one, other) for one, other in combinations(self._movements, 2) if other in self._partners[one]]

    def _close(self, one: NamedMovement, other: NamedMovement) -> None:
        del self._partners[one][other], self._partners[other][one]
        self._pairs.unexamined -= 1

    def _signal_with_partners(self, first: NamedMovement) -> bool:
        """Closes the pairs that one sequence shows to be signalled together, and returns whether there were any."""
        if first not in self._alone:
            plan = self._planner.directly(self._goal[first])
            if plan is None or not self._is_confirmed([first], plan):
                return False
            self._alone[first] = plan
        signalled, plan = self._add_partners(first)
        if len(signalled) == 1 or not self._is_confirmed(signalled, plan):
            return False
        for one, other in combinations(signalled, 2):
            if other in self._partners[one]:
                self._close(one, other)
                self._pairs.together += 1
        return True

    def _add_partners(self, first: NamedMovement) -> tuple[list[NamedMovement], ActionPlan]:
        """Signals as many partners as it can on top of a movement, first those with the most open pairs."""
        logic, solver = self._machine.logic, self._standard.solver
        signalled = [first]
        plan = self._alone[first]
        known = solver.implied([self._goal[first]]) or set()
        failures = 0
        for other in sorted(self._partners[first], key=lambda movement: -len(self._partners[movement])):
            if failures >= MAX_FAILURES:
                break
            if any(-term in known for term in logic.terms(self._goal[other])):
                continue
            goals = [self._goal[movement] for movement in (*signalled, other)]
            known_with_other = solver.implied(goals)
            if known_with_other is None:
                continue
            more = self._planner.directly(logic.all(goals), plan.state)
            if more and logic.holds(logic.all(goals), more.state):
                signalled.append(other)
                plan = plan.then(more)
                known = known_with_other
            else:
                failures += 1
        return signalled, plan

    def _apart(self, one: NamedMovement, other: NamedMovement) -> Pair:
        """Returns the finding for two movements that are never signalled together, with what keeps them apart."""
        numbers = self._implications.forbidding([one.signalled, other.signalled])
        restraints = []
        if not numbers:
            restraints = [*self._refusing(one, other), *self._refusing(other, one)]
            numbers = frozenset(number for restraint in restraints for number in owners(restraint))
        places = {restraint.at for restraint in restraints if restraint.kind == "assumption"}
        assumptions = tuple(assumption for assumption in self._machine.assumptions if assumption.at in places)
        locks = tuple(self._catches[number] for number in sorted(numbers))
        return Pair((one.name, other.name), one.at, "apart", locks, assumptions)

    def _refusing(self, first: NamedMovement, second: NamedMovement) -> Iterator[Restraint]:
        """Yields what refuses a step that the second needs, for no other reason than that the first is signalled."""
        machine, solver = self._machine, self._standard.solver
        given = solver.implied([self._goal[first]]) or set()
        needed = solver.implied([self._goal[second]]) or set()
        for variable in sorted((needed - given) & machine.variables.keys()):
            refusing = [self._holding_up(action, first) for action, _ in machine.makers.get(variable, ())]
            if all(refusing):
                yield from (restraint for own in refusing for restraint in own)

    def _holding_up(self, action: Action, signalled: NamedMovement) -> list[Restraint]:
        """Returns the locks and assumptions that always refuse an action while a movement is signalled."""
        can_hold = self._standard.solver.can_hold
        return [
            restraint
            for allows, restraint in action.holds
            if restraint.kind in ("lock", "assumption") and not can_hold([self._goal[signalled], allows])
        ]
