"""The verdicts so far, and the only two ways to get one.

A goal is out of reach only once the checker agrees, and within reach only once the engine has replayed the way there.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from blocksim.base import cores
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.kernel.verdicts import Verdict, Word
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search.districts import Districts, by_district
from blocksim.search.witnesses import Witnesses

WORTH_FORKING = 4000
LARGE = 300
"""In a machine with more variables, a refuted station gets only so much more search, unless a time limit is given."""
AFTER_REFUTATION = 30_000
FOR_LOOPS = 30_000
"""The search that is left once only watched loops of relays are open, unless a time limit is given."""


class _Share(NamedTuple):
    """A part of the checker's work, and the cubes that it is likely to need, if not all."""

    actions: list[Action]
    rules: list[Rule]
    cubes: list[tuple[int, ...]] | None


class Ledger:
    """With `until_refuted`, the first refutation ends the work. `moot` names the rules that a refutation makes so."""

    def __init__(
        self,
        machine: Machine,
        rules: list[Rule],
        clock: Clock,
        until_refuted: bool,
        moot: Callable[[Rule, Verdict], Iterable[Rule]] | None = None,
    ) -> None:
        self.moot = moot
        self.machine, self.rules, self.clock, self.until_refuted = machine, rules, clock, until_refuted
        self.checker = Checker(machine, clock.watch)
        self.checked = False
        self.invariant: list[tuple[int, ...]] = []
        self.verdicts: dict[Rule, Verdict] = {}
        self._assumptions = tuple(machine.rule_book)
        self._witnesses = Witnesses(machine, rules, clock, self.verdicts.__contains__)
        self._unwatched = {rule for rule in rules if not rule.watched}
        self._limit_loops()

    @property
    def open(self) -> list[Rule]:
        return [rule for rule in self.rules if rule not in self.verdicts]

    @property
    def broken(self) -> dict[Rule, Verdict]:
        """The safety rules that are refuted."""
        return {rule: found for rule, found in self.verdicts.items() if rule.safety and found.verdict == "refuted"}

    def begin_with(self, cubes: Iterable[Iterable[int]], districts: Districts) -> Action | None:
        """Take in the first cubes if they are an invariant as they stand. If not, returns an action that breaks one."""
        assert not self.invariant
        try:
            self.strengthen(cubes, districts=districts)
        except NotInvariant as objection:
            self.checker = Checker(self.machine, self.clock.watch)
            return self.machine.steps[objection.step][0] if objection.step else self.machine.actions[0]
        return None

    def withdraw(self) -> None:
        """Go back to the cubes that the checker had accepted, after it has rejected further ones."""
        self.checker = Checker(self.machine, self.clock.watch)
        self.checker.accept(self.invariant)
        self.checked = True

    def strengthen(
        self, cubes: Iterable[Iterable[int]], rules: list[Rule] | None = None, districts: Districts | None = None
    ) -> None:
        """Have the checker accept more cubes, and ask it which goals are now out of reach."""
        new = list(map(tuple, cubes))
        self.clock.say(f"checking an invariant of {len(new):,} clauses")
        self.checked = False
        induction = self.checker.assume(new)
        asked = [rule for rule in (self.open if rules is None else rules) if rule.safety or self.until_refuted]
        worth_forking = len(new) > WORTH_FORKING
        shares = self._by_cells(new, asked, districts) if districts else []
        if len(shares) < 2:
            count = cores.count() if worth_forking else 1
            shares = [_Share(self.machine.actions[n::count], asked[n::count], None) for n in range(count)]

        def check(share: _Share) -> list[bool]:
            checker = self.checker if share.cubes is None else self.checker.narrowed(share.cubes)
            checker.check_actions(induction, share.actions)
            return [self._can_hold(rule, checker) for rule in share.rules]

        answers = list(cores.each(check, shares, worth_forking))
        self.checked = True
        self.invariant += new
        for share, own in zip(shares, answers, strict=True):
            for rule in (rule for rule, can_hold in zip(share.rules, own, strict=True) if not can_hold):
                self._out_of_reach(rule)

    def _by_cells(self, new: list[tuple[int, ...]], rules: list[Rule], districts: Districts) -> list[_Share]:
        """Every action and rule goes to one cell, which is told of the cubes around it."""
        cells = districts.cells()
        if len(cells) < 2:
            return []
        near = by_district([*self.invariant, *new], districts)
        windows = (sorted(districts.around(names)) for names in cells)
        shares = [_Share([], [], list(dict.fromkeys(c for name in window for c in near[name]))) for window in windows]
        share_of = {name: share for names, share in zip(cells, shares, strict=True) for name in names}

        def home(literals: Iterable[int]) -> _Share:
            return share_of[min(districts.touched(literals), default=cells[0][0])]

        for action in self.machine.actions:
            home(x for effect in action.effects for x in effect.makes).actions.append(action)
        for rule in rules:
            home([rule.goal]).rules.append(rule)
        return shares

    def exclude(self, rule: Rule) -> None:
        """Decide a rule if the invariant keeps its goal out of reach."""
        if rule not in self.verdicts and not self._can_hold(rule, self.checker):
            self._out_of_reach(rule)

    def reached(self, rule: Rule, actions: list[Action], shortest: bool = False) -> None:
        """Decide a rule by a sequence that meets its goal, and any others that the sequence meets."""
        for met, trace, reason in self._witnesses.of(rule, actions, shortest):
            self.enter(met, self.verdict(met, "refuted" if met.safety else "proved", trace, reason))

    def enter(self, rule: Rule, verdict: Verdict) -> None:
        """Take over a verdict of this ledger, or of its copy in a worker."""
        self.verdicts.setdefault(rule, verdict)
        if verdict.verdict == "refuted" and self.until_refuted:
            raise TimeUp("another rule is refuted")
        for other in self.moot(rule, verdict) if self.moot and verdict.verdict == "refuted" else ():
            self.verdicts.setdefault(other, self.verdict(other, "undecided", (), "another rule is refuted"))
        if verdict.verdict == "refuted" and rule.safety and len(self.machine.variables) > LARGE:
            self.clock.allow(AFTER_REFUTATION, "the station is refuted already; give a time limit to go on")
        self._unwatched.discard(rule)
        self._limit_loops()

    def _limit_loops(self) -> None:
        if not self._unwatched and any(rule.watched for rule in self.open):
            self.clock.allow(FOR_LOOPS, "the loop of relays is too large to follow; give a time limit to go on")

    def verdict(self, rule: Rule, word: Word, trace: tuple[str, ...], reason: str) -> Verdict:
        return Verdict(rule.name, word, rule.safety, rule.group, trace, reason, self._assumptions)

    def _can_hold(self, rule: Rule, checker: Checker) -> bool:
        self.clock.watch()
        return checker.can_hold([rule.goal])

    def _out_of_reach(self, rule: Rule) -> None:
        reason = "" if rule.safety else "no sequence of any length gets there"
        self.enter(rule, self.verdict(rule, "proved" if rule.safety else "refuted", (), reason))
