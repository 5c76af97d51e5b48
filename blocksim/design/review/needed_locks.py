"""Shows quickly that a catch is needed: force it once, go on within the locks, and break a rule.

Every such sequence is one of the station without the catch, so nothing is compiled anew. Finding none says nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

from blocksim.design.review.baseline import Refusal, Removal, Standard, breaking
from blocksim.design.review.lock_pieces import Catch
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Action, Rule
from blocksim.machine.rules.groups import SECURED
from blocksim.search import rechecking
from blocksim.search.locked_movements import LockedMovements
from blocksim.search.sequences.action_plan import ActionPlan
from blocksim.search.sequences.planner import Planner
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Piece, Route

MAX_RULES = 12
"""The rules that the planner tries to break after a catch has been forced."""
MAX_REFUSALS = 3
"""The steps at which one catch is forced."""
_NO_PART = ""


class Forcing:
    """Tries the catches of a station against one standard."""

    def __init__(self, standard: Standard) -> None:
        self._standard = standard
        self._machine = machine = standard.machine
        clock = standard.clock.silent()
        # The invariant is left out: it says that no rule can be broken.
        self._planner = Planner(FastChecker(machine, clock.watch), LockedMovements(machine, clock), clock)
        self._rules_about: dict[str, list[Rule]] = defaultdict(list)
        for rule in standard.proof.holding:
            for part in rule.parts or (_NO_PART,):
                self._rules_about[part].append(rule)
        self._score: Counter[tuple[str, str]] = Counter()
        """For a sort of catch and a group of rules, successes less failures. Like catches serve like rules."""

    def outcome(self, catch: Catch) -> Removal:
        """Returns that the catch is idle, or that the kernel has refuted a rule without it, or else that it is open."""
        refusals = list(islice(self._standard.refusals(catch), MAX_REFUSALS))
        if not refusals:
            return Removal("idle")
        sort = f"{catch.kind} {self._machine.station.named[catch.parts[0]].noun}"
        rules = self._likeliest_first(self._rules_near(catch), sort)
        refusals = [*self._after_sighting(catch, refusals), *refusals]
        for rule, (actions, state) in self._attempts(refusals, rules, sort):
            if not self._machine.logic.holds(rule.goal, state) or not self._keeps_premises(actions):
                continue
            steps = [action.step for action in actions]
            if refutation := rechecking.verdict_by_sequence(self._standard.machine_forcing(catch), rule, steps):
                self._score[sort, rule.group] += 1
                return breaking(rule, refutation)
        return Removal("open")

    def _after_sighting(self, catch: Catch, refusals: list[Refusal]) -> Iterator[Refusal]:
        """Yields the refusals of a timed release again, for a train whose driver has seen its signal clear."""
        machine = self._machine
        parts = map(machine.station.named.get, catch.parts)
        timed_signals = {signal for part in parts if isinstance(part, TimedRelease) for signal in part.signals}
        for place, seen in machine.railway.seen_clear.items():
            if machine.layout.signal_at[place].name in timed_signals:
                yield from (Refusal(action, machine.logic.all([when, seen])) for action, when in refusals)

    def _rules_near(self, catch: Catch) -> list[Rule]:
        """Returns the rules about the parts of a catch, about their track, and about no part in particular."""
        parts = list(map(self._machine.station.named.get, catch.parts))
        names = [*catch.parts, *(part.section for part in parts if isinstance(part, Piece))]
        for part in parts:
            if isinstance(part, Route):
                names += [part.signal, *(lie.part for lie in part.path)]
        names.append(_NO_PART)
        return list(dict.fromkeys(rule for name in names for rule in self._rules_about[name]))

    def _likeliest_first(self, rules: list[Rule], sort: str) -> list[Rule]:
        """Returns two rules of each group at a time, beginning with the group that has served best.

        What a route needs is shown without a train, so among equals that is tried soonest.
        """
        seen_of_group: Counter[str] = Counter()
        rank = {}
        for rule in rules:
            rank[rule] = (seen_of_group[rule.group] // 2, -self._score[sort, rule.group], rule.group != SECURED)
            seen_of_group[rule.group] += 1
        return sorted(rules, key=rank.__getitem__)

    def _attempts(self, refusals: list[Refusal], rules: list[Rule], sort: str) -> Iterator[tuple[Rule, ActionPlan]]:
        """Yields sequences that may break a rule: those that end with the forced step, and then those that go on."""
        forced = []
        for action, when in refusals:
            if before := self._planner.reach(when):
                plan = ActionPlan([*before.actions, action], self._machine.after(action, before.state))
                forced.append(plan)
                yield from ((rule, plan) for rule in rules)
        for rule in rules[:MAX_RULES]:
            for plan in forced:
                if more := self._planner.directly(rule.goal, plan.state):
                    yield rule, plan.then(more)
                self._score[sort, rule.group] -= 1

    def _keeps_premises(self, actions: list[Action]) -> bool:
        """Returns whether the sequence stays in states for which the currents were worked out."""
        holds, premises = self._machine.logic.holds, self._machine.interlocking.premises
        state: frozenset[int] = frozenset()
        for action in actions:
            state = self._machine.after(action, state)
            if any(all(holds(literal, state) for literal in premise) for premise in premises):
                return False
        return True
