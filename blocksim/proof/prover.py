"""Decides every rule of a machine, with the cheap methods first and PDR for whatever they leave.

Nothing here is trusted. A goal is out of reach only once the checker agrees, and within reach only once the
engine has replayed the way there.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property, partial

import pysolvers

from blocksim.checker import Checker
from blocksim.engine.explain import describe_all, tell
from blocksim.engine.simulation import Engine
from blocksim.machine.core import Action, Machine, Rule
from blocksim.proof import cores
from blocksim.proof.clock import Clock, TimeUp
from blocksim.proof.districts import Districts
from blocksim.proof.moves import Moves
from blocksim.proof.pdr import Pdr, Waypoint
from blocksim.proof.planner import Planner
from blocksim.proof.traces import case_met, shorten, sweep
from blocksim.proof.verdicts import Verdict, Word
from blocksim.proof.windows import find_invariant

INTERRUPTS = (KeyboardInterrupt, pysolvers.error)
WORTH_FORKING = 20_000
LARGE = 300
"""In a machine with more variables, a refuted station gets only so much more work, unless a time limit is given."""
AFTER_REFUTATION = 12_000


class Prover:
    def __init__(
        self, machine: Machine, clock: Clock, rules: list[Rule] | None = None, until_refuted: bool = False
    ) -> None:
        self._until_refuted = until_refuted
        self.machine, self.clock = machine, clock
        self.rules = machine.rules if rules is None else rules
        self.invariant: list[tuple[int, ...]] = []
        self.stopped = ""
        self.checked = False
        self._verdicts: dict[Rule, Verdict] = {}
        self._assumptions = tuple(dict.fromkeys(assumption.title for assumption in machine.assumptions))
        self._searches: dict[frozenset[str], Pdr] = {}
        self.checker = Checker(machine, clock.watch)

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.machine)

    @cached_property
    def districts(self) -> Districts:
        return Districts(self.machine, self.moves)

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.moves, self.checker, self.clock)

    @property
    def open(self) -> list[Rule]:
        return [rule for rule in self.rules if rule not in self._verdicts]

    def verdicts(self) -> tuple[Verdict, ...]:
        """Decide the rules. After a time-out or an interrupt, those not reached are undecided."""
        try:
            self._decide()
        except TimeUp as limit:
            self.stopped = str(limit)
        except INTERRUPTS:
            self.stopped = "the proof was interrupted"
        return tuple(self._verdicts.get(r) or self._verdict(r, "undecided", (), self.stopped) for r in self.rules)

    def find_invariant(self) -> None:
        self.clock.say("splitting the actions")
        self.strengthen(find_invariant(self.machine, self.moves, self.districts, self.clock))

    def _decide(self) -> None:
        self.find_invariant()
        for rule, actions in sweep(self.machine, self.open):
            self._reached(rule, actions, shortest=True)
        for rule in sorted(self.open, key=lambda rule: rule.safety):
            if rule not in self._verdicts:
                self.clock.say(f'looking for a sequence: "{rule.name}"')
                if plan := self.planner.reach(rule.goal, patience=150):
                    self._share(rule, *plan)
        for rule in self.open:
            if rule not in self._verdicts:
                self._search(rule)

    def strengthen(self, cubes: Collection[Collection[int]]) -> None:
        """Have the checker accept more cubes, and ask it which goals are now out of reach."""
        self.clock.say(f"checking an invariant of {len(cubes):,} clauses")
        self.checked = False
        containing = self.checker.assume(cubes)
        shares = cores.count() if len(cubes) > WORTH_FORKING else 1
        actions = [self.machine.actions[share::shares] for share in range(shares)]
        list(cores.each(partial(self.checker.check_actions, containing), actions))
        self.checked = True
        self.invariant += map(tuple, cubes)
        for search in self._searches.values():
            search.assume(cubes)
        for rule in self.open:
            if rule.safety or self._until_refuted:
                self._exclude(rule)

    def _exclude(self, rule: Rule) -> bool:
        self.clock.tick()
        if self.checker.can_hold([rule.goal]):
            return False
        reason = "" if rule.safety else "no sequence of any length gets there"
        self._verdicts[rule] = self._verdict(rule, "proved" if rule.safety else "refuted", (), reason)
        if not rule.safety and self._until_refuted:
            raise TimeUp("another rule is refuted")
        return True

    def _search(self, rule: Rule) -> None:
        """PDR in ever wider windows. The last is the whole machine, where it cannot fail to decide."""
        if self._exclude(rule):
            return
        districts = self.districts
        window = districts.around({districts.of[v] for v in self.machine.logic.support(rule.goal)})
        while True:
            if window not in self._searches:
                known = (*self.invariant, *self.machine.premises)
                self._searches[window] = Pdr(self.machine, districts.inside(window), known, self.clock)
            found = self._searches[window].decide(rule.goal, rule.name)
            if not isinstance(found, Waypoint):
                self.strengthen(found)
                if rule in self._verdicts or self._exclude(rule):
                    return
            elif self._follow(rule, found):
                return
            wider = districts.around(districts.around(window))
            assert wider != window, "PDR on the whole machine is complete"
            window = wider

    def _follow(self, rule: Rule, point: Waypoint | None) -> bool:
        """Go along a window's trace in the whole machine, planning for whatever the window took for granted."""
        logic = self.machine.logic
        actions: list[Action] = []
        state: frozenset[int] = frozenset()
        while point:
            needed = logic.all([*point.cube, point.action.guard if point.action else rule.goal])
            if not (plan := self.planner.reach(needed, state)):
                return False
            more, state = plan
            actions += more
            if point.action:
                actions.append(point.action)
                state = self.machine.after(point.action, state)
            point = point.then
        self._share(rule, actions, state)
        return True

    def _share(self, rule: Rule, actions: list[Action], state: frozenset[int]) -> None:
        """One sequence often serves several rules: a route and its signal, or all that one flaw breaks."""
        self._reached(rule, actions)
        for other in dict.fromkeys(other for variable in state for other in self._touching.get(variable, ())):
            if other not in self._verdicts and self.machine.logic.holds(other.goal, state):
                self._reached(other, actions)

    @cached_property
    def _touching(self) -> dict[int, list[Rule]]:
        touching: dict[int, list[Rule]] = defaultdict(list)
        for rule in self.open:
            for literal in self.machine.logic.leaves(rule.goal):
                touching[literal].append(rule)
        return touching

    def _reached(self, rule: Rule, actions: list[Action], shortest: bool = False) -> None:
        machine = self.machine
        if not shortest and (rule.safety or rule.claim):
            actions = shorten(machine, rule.goal, actions, self.clock)
        engine = Engine(machine, watch=False)
        for action in actions:
            engine.take(action.step)
        case = case_met(machine, rule, engine.state)
        assert case, "the engine does not confirm a sequence"
        reason = tell(machine, case, engine.state)
        if rule.claim:
            reason = describe_all(machine, [rule.claim.condition], engine.state)
        if case.action:
            engine.take(case.action.step)
        trace = tuple(entry.action.step for entry in engine.log)
        self._verdicts[rule] = self._verdict(rule, "refuted" if rule.safety else "proved", trace, reason)
        if rule.safety and self._until_refuted:
            raise TimeUp("another rule is refuted")
        if rule.safety and len(machine.variables) > LARGE:
            self.clock.allow(AFTER_REFUTATION, "the station is refuted already; give a time limit to go on")

    def _verdict(self, rule: Rule, word: Word, trace: tuple[str, ...], reason: str) -> Verdict:
        return Verdict(rule.name, word, rule.safety, rule.group, trace, reason, self._assumptions)
