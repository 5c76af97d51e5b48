"""The search's side of the kernel's ledger: which rules are still open, and when to give up on them.

Every strategy hands its cubes and sequences in here. They go on to the kernel, which alone decides what they show.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.growing_invariant import GrowingInvariant, Share
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.plain_checker import NotInvariant
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search import budgets
from blocksim.search.districts import Districts, by_district
from blocksim.search.witnesses import Witnesses

ANOTHER_IS_REFUTED = gettext("another rule is refuted")
NOT_PURSUED = gettext("not pursued past a first failure; --all does so")


class Agenda:
    """Keeps track of the work on some rules of a machine.

    With `until_refuted`, the first refutation ends the work. `moot` returns the rules that are no longer worth
    deciding once a given one is refuted.
    """

    def __init__(
        self,
        machine: Machine,
        rules: list[Rule],
        clock: Clock,
        until_refuted: bool,
        moot: Callable[[Rule, Verdict], Iterable[Rule]] | None = None,
    ) -> None:
        self.machine = machine
        self.rules = rules
        self.clock = clock
        self.until_refuted = until_refuted
        self.moot = moot
        self._invariant = GrowingInvariant(machine, clock.watch)
        self.ledger = Ledger(self._invariant, rules)
        self.invariant = self._invariant.cubes
        """The cubes that the checker has accepted. The list grows."""
        self.verdicts = self.ledger.verdicts
        self.first_refuted: Verdict | None = None
        """The verdict on the safety rule that was refuted first."""
        self._seeks_only_hazards = False
        self._witnesses = Witnesses(self.ledger, clock)
        self._open_unwatched = {rule for rule in rules if not rule.watched}
        self._limit_loops()

    @property
    def checker(self) -> FastChecker:
        """The checker, for questions about the states that the invariant allows."""
        return self._invariant.checker

    @property
    def checked(self) -> bool:
        """Whether all that the checker takes for granted has been checked."""
        return self._invariant.is_checked

    @property
    def open(self) -> list[Rule]:
        return [rule for rule in self.rules if rule not in self.verdicts]

    @property
    def broken(self) -> dict[Rule, Verdict]:
        """The safety rules that are refuted."""
        return {rule: found for rule, found in self.verdicts.items() if rule.safety and found.verdict == "refuted"}

    def conclusions(self, stopped: str) -> tuple[Verdict, ...]:
        """Returns a verdict for every rule. Those that are open are undecided, for the reason given."""
        return tuple(self.ledger.verdict_on(rule, stopped) for rule in self.rules)

    def begin_with(self, cubes: Iterable[Iterable[int]], districts: Districts) -> Action | None:
        """Proposes the first cubes as they stand. If they are no invariant, returns an action that breaks one."""
        try:
            self.strengthen(cubes, districts=districts)
        except NotInvariant as objection:
            self._invariant.withdraw()
            return self.machine.steps[objection.action.step][0] if objection.action else self.machine.actions[0]
        return None

    def withdraw(self) -> None:
        """Goes back to the cubes that the checker had accepted, after it has rejected further ones."""
        self._invariant.strengthen([], [])

    def strengthen(
        self, cubes: Iterable[Iterable[int]], rules: list[Rule] | None = None, districts: Districts | None = None
    ) -> None:
        """Proposes more cubes, and has the kernel decide those of the rules whose goals are then out of reach."""
        new = list(map(tuple, cubes))
        self.clock.say(f"checking an invariant of {len(new):,} clauses")
        asked = [rule for rule in (self.open if rules is None else rules) if rule.safety or self.until_refuted]
        goals = [rule.goal for rule in asked]
        shares = self._shares_by_cell(new, goals, districts) if districts else []
        excluded = self._invariant.strengthen(new, goals, shares)
        for rule in asked:
            if rule.goal in excluded:
                self.exclude(rule)

    def _shares_by_cell(self, new: list[tuple[int, ...]], goals: list[int], districts: Districts) -> list[Share]:
        """Gives each action and goal to one cell of a long line, which is told only of the cubes around it."""
        cells = districts.cells()
        if len(cells) < 2:
            return []
        cubes_in = by_district([*self.invariant, *new], districts)
        shares = []
        share_of = {}
        for names in cells:
            nearby = dict.fromkeys(cube for name in sorted(districts.around(names)) for cube in cubes_in[name])
            shares.append(Share([], [], list(nearby)))
            share_of.update(dict.fromkeys(names, shares[-1]))

        def home(literals: Iterable[int]) -> Share:
            return share_of[min(districts.touched(literals), default=cells[0][0])]

        for action in self.machine.actions:
            home(x for effect in action.effects for x in effect.makes).actions.append(action)
        for goal in goals:
            home([goal]).goals.append(goal)
        return shares

    def exclude(self, rule: Rule) -> None:
        """Has the kernel decide a rule if the invariant keeps its goal out of reach."""
        if self.ledger.exclude(rule):
            self._note_decided(rule)

    def reached(self, rule: Rule, actions: list[Action], shortest: bool = False) -> None:
        """Proposes a sequence for a rule, and for any others whose goals it meets on the way."""
        for decided in self._witnesses.propose(rule, actions, shortest):
            self._note_decided(decided)

    def leave_consequences(self) -> None:
        """Gives up, now and from now on, each derived safety rule whose hazard another has refuted."""
        self._seeks_only_hazards = True
        refuted = {rule.hazard for rule in self.broken}
        hazards_of: dict[Rule, set[str]] = defaultdict(set)
        for facet in self.machine.facets:
            hazards_of[facet.facet_of or facet].add(facet.hazard)
        for rule in self.open:
            if rule.safety and not rule.claim and hazards_of.get(rule, {rule.hazard}) <= refuted:
                self.ledger.give_up(rule, NOT_PURSUED)

    def leave_the_rest(self) -> None:
        """Gives up all rules that are still open."""
        for rule in self.open:
            self.ledger.give_up(rule, NOT_PURSUED)

    def on_each_core(self, work: Callable[[int], None], count: int) -> None:
        """Calls `work` with each number below `count`, in forked copies whose verdicts the kernel then gathers."""
        for rule in self.ledger.on_each_core(work, count):
            self._note_decided(rule)
        self.clock.watch()

    def _note_decided(self, rule: Rule) -> None:
        """Ends or limits the rest of the work, if the verdict on this rule calls for that."""
        verdict = self.verdicts[rule]
        if verdict.verdict == "refuted":
            if rule.safety and not self.first_refuted:
                self.first_refuted = verdict
            if self.until_refuted:
                raise TimeUp(ANOTHER_IS_REFUTED)
            if self.moot:
                for other in self.moot(rule, verdict):
                    self.ledger.give_up(other, ANOTHER_IS_REFUTED)
            if self._seeks_only_hazards:
                self.leave_consequences()
        self._open_unwatched.discard(rule)
        self._limit_loops()

    def _limit_loops(self) -> None:
        if not self._open_unwatched and any(rule.watched for rule in self.open):
            excuse = gettext("the loop of relays is too large to follow; give a time limit to go on")
            self.clock.allow(budgets.FOR_LOOPS, excuse)
