"""Sets the planner on the open rules, in the order in which one sequence helps most to find the next."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice

from blocksim.base import cores
from blocksim.base.time_limit import TimeUp
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Rule
from blocksim.machine.rules.groups import FLANK, IN_FULL, MEETING, MOVING, RUNNING_THROUGH
from blocksim.search.ledger import Ledger
from blocksim.search.planner import Plan, Planner

WORTH_FORKING = 100
"""Open safety rules."""
NEIGHBOURS = 16
"""So many rules in a row go to one core, since one sequence may serve them all."""
PATIENCE = ((MOVING, 4), (RUNNING_THROUGH, 2), (MEETING, 2), (None, 1))
"""For how many rules of a group a new tactic is sought in vain. A flaw shows soonest in those that need one train."""
SUSPECTS = 10
ATTEMPTS = 10


def one_of_each_group(rules: list[Rule]) -> list[Rule]:
    return list({rule.group: rule for rule in reversed(rules)}.values())


class Hunt:
    def __init__(self, ledger: Ledger, planner: Planner) -> None:
        self._ledger, self._planner = ledger, planner

    def for_uses(self) -> None:
        """The goals that the station is built to meet."""
        self.plan([rule for rule in self._nearest_first() if not rule.safety], self._planner.directly)
        for rule in self._ledger.open:
            if not rule.safety:
                self._ledger.exclude(rule)

    def for_a_tactic(self, effort: int, blamed: list[int]) -> None:
        """Stops once a train has been led astray in a new way."""
        planner, verdicts, rules = self._planner, self._ledger.verdicts, self._nearest_first()
        suspects = planner.suspects
        for group, patience in PATIENCE:
            patience *= effort
            for rule in (rule for rule in rules if group in (rule.group, None) and rule not in verdicts):
                if not patience or planner.suspects != suspects:
                    break
                self.plan([rule], partial(planner.by_known_tactics, ways=2 * effort))
                self.plan([rule], partial(planner.by_new_tactics, suspects=SUSPECTS * effort, blamed=blamed))
                patience -= rule not in verdicts or group is None

    def with_known_tactics(self, ways: int) -> None:
        self.plan(self._nearest_first(), partial(self._planner.by_known_tactics, ways=ways))

    def for_samples(self, number: int, ways: int, is_unguarded: Callable[[int], bool] | None = None) -> None:
        """A few rules of each group that most stations break, from all over the station.

        Flank protection that is nearly whole fails only where the locks allow it without any train.
        """
        for group in IN_FULL:
            rules = [rule for rule in self._ledger.open if rule.group == group]
            spread = [*rules[: number // 2], *rules[number // 2 :: 1 + 2 * len(rules) // number]]
            self.plan(spread, partial(self._planner.at_a_glance, ways=ways))
            if group == FLANK and is_unguarded:
                left = (rule for rule in rules if rule not in self._ledger.verdicts and is_unguarded(rule.goal))
                self.plan(list(islice(left, number // 2)), partial(self._planner.at_a_glance, ways=ways))

    def with_waiting(self, effort: int) -> None:
        self.plan(self._nearest_first(), partial(self._planner.by_waiting, attempts=ATTEMPTS * 2**effort))

    def _nearest_first(self) -> list[Rule]:
        return sorted(self._ledger.open, key=lambda rule: self._planner.cost(rule.goal))

    def plan(self, rules: list[Rule], planner: Callable[[int], Plan | None]) -> None:
        ledger = self._ledger
        many = sum(rule.safety for rule in rules) > WORTH_FORKING and not (ledger.until_refuted or ledger.moot)
        if (shares := cores.count() if many else 1) == 1:
            return self._in_turn(rules, planner)
        number = {rule: index for index, rule in enumerate(ledger.rules)}

        def share(own: int) -> dict[int, Verdict]:
            with suppress(TimeUp):
                self._in_turn([rule for rule in rules if number[rule] // NEIGHBOURS % shares == own], planner)
            return {number[rule]: ledger.verdicts[rule] for rule in rules if rule in ledger.verdicts}

        for verdicts in cores.each(share, range(shares)):
            for index, verdict in verdicts.items():
                ledger.enter(ledger.rules[index], verdict)
        return ledger.clock.watch()

    def _in_turn(self, rules: list[Rule], planner: Callable[[int], Plan | None]) -> None:
        for rule in rules:
            if rule not in self._ledger.verdicts:
                self._ledger.clock.say(f'looking for a sequence: "{rule.name}"')
                if plan := planner(rule.goal):
                    self._ledger.reached(rule, plan[0])
