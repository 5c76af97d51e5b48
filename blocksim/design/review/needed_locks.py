"""Shows quickly that a catch is needed: force it once, go on within the locks, and break a rule.

Every such sequence is one of the station without the catch, so nothing is compiled anew. Finding none says nothing.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice

from blocksim.design.review.baseline import Outcome, Standard, broken
from blocksim.design.review.lock_pieces import Catch, owners
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Action, Rule
from blocksim.machine.rules.groups import SECURED
from blocksim.search.sequences.action_plan import ActionPlan as Plan
from blocksim.search.sequences.planner import Planner
from blocksim.search.traces import case_met
from blocksim.search.ways import Ways
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Piece, Route

MAX_RULES = 12
MAX_REFUSALS = 3


class Forcing:
    def __init__(self, standard: Standard) -> None:
        self._standard, self._machine = standard, standard.machine
        machine, clock = standard.machine, standard.clock.silent()
        # The invariant is left out: it says that no rule can be broken.
        self._planner = Planner(Checker(machine, clock.watch), Ways(machine, clock), clock)
        self._about: dict[str, list[Rule]] = defaultdict(list)
        for rule in standard.proof.holding:
            for part in rule.parts or ("",):
                self._about[part].append(rule)
        # Locks of one kind are needed for rules of one group, so the group that has served best is tried first.
        self._luck: dict[tuple[str, str], int] = defaultdict(int)

    def outcome(self, catch: Catch) -> Outcome:
        if not (refusals := list(islice(self._standard.refusals(catch), MAX_REFUSALS))):
            return Outcome("idle")
        kind = f"{getattr(catch.lock, 'kind', '')} {self._machine.station.named[catch.parts[0]].noun}"
        rules = self._in_order(self._near(catch), kind)
        refusals = [*self._after_sighting(catch, refusals), *refusals]
        for rule, (actions, state) in self._attempts(refusals, rules, kind):
            if (case := case_met(self._machine, rule, state)) and self._is_sound(catch, actions):
                self._luck[kind, rule.group] += 1
                return broken(rule, tuple(action.step for action in (*actions, case.action) if action))
        return Outcome("open")

    def _after_sighting(self, catch: Catch, refusals: list[tuple[Action, int]]) -> Iterator[tuple[Action, int]]:
        """A timed release is there for the train whose driver has seen its signal clear."""
        machine, named = self._machine, self._machine.station.named
        timed = {s for name in catch.parts if isinstance(part := named.get(name), TimedRelease) for s in part.signals}
        for place, seen in machine.sighted.items():
            if machine.layout.signal_at[place].name in timed:
                yield from ((action, machine.logic.all([refused, seen])) for action, refused in refusals)

    def _near(self, catch: Catch) -> list[Rule]:
        named = self._machine.station.named
        sections = [part.section for name in catch.parts if isinstance(part := named.get(name), Piece)]
        routes = [part for name in catch.parts if isinstance(part := named.get(name), Route)]
        ways = [name for route in routes for name in (route.signal, *(step.part for step in route.path))]
        return list(dict.fromkeys(r for name in (*catch.parts, *sections, *ways, "") for r in self._about[name]))

    def _in_order(self, rules: list[Rule], kind: str) -> list[Rule]:
        """Two of each group at a time. What a route needs is shown without a train, so that is tried soonest."""
        places: dict[str, Iterator[int]] = defaultdict(count)
        rank = {r: (next(places[r.group]) // 2, -self._luck[kind, r.group], r.group != SECURED) for r in rules}
        return sorted(rules, key=rank.__getitem__)

    def _attempts(
        self, refusals: list[tuple[Action, int]], rules: list[Rule], kind: str
    ) -> Iterator[tuple[Rule, Plan]]:
        forced = []
        for action, refused in refusals:
            if plan := self._planner.reach(refused):
                forced.append(([*plan[0], action], self._machine.after(action, plan[1])))
                yield from ((rule, forced[-1]) for rule in rules)
        for rule in rules[:MAX_RULES]:
            for actions, state in forced:
                if more := self._planner.directly(rule.goal, state):
                    yield rule, (actions + more[0], more[1])
                self._luck[kind, rule.group] -= 1

    def _is_sound(self, catch: Catch, actions: list[Action]) -> bool:
        """Whether nothing but the catch refuses a step, and the currents are those that were worked out."""
        holds, state = self._machine.logic.holds, frozenset[int]()
        for action in actions:
            if not holds(action.guard, state) and not all(
                holds(literal, state) or catch.number in owners(restraint) for literal, restraint in action.holds
            ):
                return False
            state = self._machine.after(action, state)
            if any(all(holds(literal, state) for literal in premise) for premise in self._machine.premises):
                return False
        return True
