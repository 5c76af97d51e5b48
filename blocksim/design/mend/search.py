"""The search for a cure: choose the cheapest changes that meet all known flaws, try them, learn from a failure."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from typing import NamedTuple

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.candidate_changes import Offers
from blocksim.design.mend.changes import FAR_FETCHED, Changes
from blocksim.design.mend.crippling_locks import Screen
from blocksim.design.mend.evidence import Evidence
from blocksim.design.mend.flawed_station import Original
from blocksim.design.mend.hitting_set import Cover, Offer
from blocksim.design.mend.journeys import Driver
from blocksim.design.mend.proved_cure import Found, cost_of
from blocksim.design.mend.runs import Runner, Steps
from blocksim.design.mend.trial import Outcome, Trials, decide
from blocksim.design.mend.ways import ways_of
from blocksim.design.mend.workings import Working, find_workings
from blocksim.kernel.checker import Checker
from blocksim.kernel.verdicts import Proof

FRESH_STARTS = 6
"""After so many trials, the changes of the last one are preferred more and more, so that a long cure is completed."""
MOST_TRACES = 40
STRIKES = 16
"""A rule is conceded once so many of its cures have broken a stated `possible` rule."""
LONG_SHOTS = 15
"""Trials with far-fetched locks, after which a rule that nothing else cures is conceded."""
IN_A_ROUND = 12
"""Rewritings compiled before a trial, if there is anything else to try."""


class Effort(NamedTuple):
    """The most `trials`, those of them that may go into a `better` cure, rewritings compiled, and ways travelled."""

    trials: int
    better: int
    rewritings: int
    ways: int


class Search:
    """`best` is checked at any moment, so the search can be broken off."""

    def __init__(self, original: Original, proof: Proof, clock: Clock, effort: Effort) -> None:
        self._original, self._verdicts, self._clock, self._effort = original, proof.rules, clock, effort
        self._runner = Runner(original.machine)
        self.evidence = Evidence(self._runner)
        self._screen = Screen(proof._checker or Checker(original.machine), self.evidence)
        self._ways = [way for way in ways_of(original.machine) if way.route or self._screen.allows(*way.signalled)]
        self._failing = {verdict.name for verdict in self._verdicts if verdict.verdict != "proved"}
        self._workings: list[Working] = []
        self._trials = Trials(original.machine, self._workings, clock)
        self.offers = Offers(original, self._ways, self.evidence, self._trials, clock)
        self._barred: list[Changes] = []
        self._tried: set[Changes] = set()
        self._stated = {rule.name for rule in original.machine.rules if rule.claim}
        self._strikes: Counter[str] = Counter()
        self._hopeful: list[Changes] = []
        self._compiled = self._round_ends = 0
        self.best: Found | None = None

    def run(self, keep: Iterable[Steps] = ()) -> None:
        self._note_refutations()
        self._note_workings(keep)
        left = self._effort.trials
        while left and (changes := self._choose()):
            if self.best and cost_of(changes) >= self.best.price:
                return
            left -= 1
            self._clock.say(f"trying repair {len(self._tried) + 1}")
            if not (outcome := self._try(changes)).passed:
                continue
            left = left if self.best else min(left, self._effort.better)
            found = self._accept(changes, outcome)
            if not found.given_up and not any(change.assumes for change in found.changes):
                return
            dear = [c for c in found.changes if c.assumes or set(self.evidence.hindered_by(c)) & set(outcome.given_up)]
            self._barred.append(Changes(dear) or found.changes)
            self._hopeful.clear()

    @property
    def obstacle(self) -> str:
        """The stated `possible` rule that most changes have failed on, if any has."""
        lost = (w for w in self._workings if w.losses and (w.name in self._stated or w.literal))
        return max(lost, key=lambda working: working.losses, default=Working("")).name

    def salvage(self, clock: Clock) -> None:
        """With no cure for all, see what the last changes that were tried do cure."""
        self._clock, self._trials = clock, Trials(self._original.machine, self._workings, clock)
        self.offers.clock = clock
        plain = [own for own in self._hopeful if all(change.cost < FAR_FETCHED for change in own)]
        sure = [Changes(change for change in own if not self.offers.is_guess(change)) for own in plain[-1:]]
        for changes in filter(None, dict.fromkeys(sure + plain[-1:] + plain[:1])):
            if runner := self.offers.runner(changes):
                left = {v.name for v in decide(runner.machine, clock, None) if v.verdict != "proved"}
                if left < self._failing and (not self.best or len(left) < len(self.best.left)):
                    self.evidence.conceded = left
                    if (outcome := self._trials.outcome(runner, left)).passed:
                        self._accept(changes, outcome)

    def _note_refutations(self) -> None:
        refuted = [v for v in self._verdicts if v.verdict == "refuted" and v.name not in self.evidence.conceded]
        for verdict in sorted((v for v in refuted if v.safety), key=lambda v: len(v.trace))[:MOST_TRACES]:
            self.evidence.add_trace(verdict.trace, self._runner, Changes())
        # One slip makes many things impossible, so the others wait until a trial shows that they have another cause.
        for verdict in [verdict for verdict in refuted if not verdict.safety][:1]:
            self.evidence.add_unusable(verdict.name)

    def _note_workings(self, keep: Iterable[Steps]) -> None:
        self._clock.say("finding what the station can do")
        machine, moving = self._original.machine, self.evidence.harmful.parts

        def nearness(parts: set[str]) -> int:
            return -len(parts & moving)

        ways = sorted(self._ways, key=lambda way: nearness(way.parts))[: self._effort.ways]
        driver = Driver(machine, self._clock)
        self._workings += [Working("a sequence to be kept", [steps], literal=True) for steps in keep]
        self._workings += find_workings(self._runner, driver, self._verdicts, ways, moving.__contains__)
        self._screen.aim_at(self._workings)
        for working in self._workings:
            if len(self._workings) < 300 or any(step.split()[1] in moving for step in working.witnesses[0]):
                self.evidence.add_witness(working, working.witnesses[0], self._runner)

    def _choose(self) -> Changes | None:
        """A rule for which nothing is left to try is conceded, and the search goes on for the others."""
        while True:
            cover, changes = self._cover()
            spent = sum(any(change.cost >= FAR_FETCHED for change in own) for own in self._tried) >= LONG_SHOTS
            barred = {rule for rule, count in self._strikes.items() if count >= STRIKES} - self.evidence.conceded
            if self.best or (changes and not spent and not barred):
                return changes
            flaws = (flaw for flaw in self.evidence.open_flaws() if not flaw.given and flaw.rule in self._failing)
            hopeless = barred | {f.rule for f in flaws if not cover.can_meet(f.bits, FAR_FETCHED if spent else inf)}
            if not hopeless:
                return changes
            for rule in hopeless:
                self.evidence.concede(rule)
            self._tried.clear()
            self._note_refutations()

    def _cover(self) -> tuple[Cover, Changes | None]:
        offers = self.offers.current(0 if self.best else len(self._tried))
        flaws: dict[Changes, int] = defaultdict(int)
        for flaw in self.evidence.open_flaws():
            flaws[flaw.given] |= flaw.bits
        self._round_ends = self._compiled + IN_A_ROUND
        last = self._hopeful[-1] if self._hopeful else Changes()
        share = 0.8 ** max(0, len(self._hopeful) - FRESH_STARTS)
        while True:
            priced = (o._replace(cost=o.cost * max(share, 0.1)) if o.change in last else o for o in offers)
            cover = Cover(priced, flaws, self._barred, self._tried)
            changes = cover.cheapest()
            dearest = max((offer.cost for offer in offers if changes and offer.change in changes), default=inf)
            if crippling := [change for change in changes or () if self._screen.rejects(change)]:
                self._barred += [Changes([change]) for change in crippling]
            elif more := self._more_offers(dearest + 2 * len(self._tried)):
                offers += more
            else:
                return cover, changes

    def _more_offers(self, below: float) -> list[Offer]:
        found = []
        most = min(self._effort.rewritings, inf if below == inf else self._round_ends)
        while self._compiled < most and (offer := self.offers.compile_next(below)):
            self._compiled += 1
            if isinstance(offer, Offer):
                found.append(offer)
                below = min(below, offer.cost + 1)
        return found

    def _try(self, changes: Changes) -> Outcome:
        self._tried.add(changes)
        evidence = self.evidence
        if not (runner := self.offers.runner(changes)):
            self._barred.append(changes)
            return Outcome(harm="it cannot be read")
        if any(flaw.steps is not None and runner.breach(flaw.steps, evidence.conceded) for flaw in evidence.flaws):
            return Outcome(harm="a known sequence still breaks a rule")
        outcome = self._trials.outcome(runner, evidence.conceded)
        self.offers.misses += 2 * (not outcome.passed and any(self.offers.is_guess(change) for change in changes))
        rewritings = Changes(change for change in changes if not change.adds)
        if outcome.trace is not None:
            evidence.add_trace(outcome.trace, runner, rewritings)
            self._hopeful.append(changes)
            for change in rewritings if not self._runner.breach(outcome.trace, evidence.conceded) else ():
                self.offers.distrust(change)
        elif outcome.lost:
            outcome.lost.losses += 1
            self._barred.append(culprits := self._culprits(changes, outcome.lost))
            if outcome.lost.name in self._stated:
                flaws = (flaw for flaw in evidence.open_flaws() if any(self.offers.meets(c, flaw) for c in culprits))
                self._strikes.update({flaw.rule for flaw in flaws} & self._failing)
        elif outcome.harm in self._failing:
            evidence.add_unusable(outcome.harm)
            self._hopeful.append(changes)
        elif outcome.harm:
            self._barred.append(changes)
        for working, steps in outcome.found:
            working.witnesses.append(steps)
            evidence.add_witness(working, steps, runner)
        return outcome

    def _culprits(self, changes: Changes, lost: Working) -> Changes:
        """Those without which the working is not lost. The least suspect are left out first."""
        trials = Trials(self._original.machine, [lost], self._clock)
        for change in sorted(changes, key=lambda c: (lost in self.evidence.hindered_by(c), c.cost, c.why)):
            if (fewer := changes - {change}) and (runner := self.offers.runner(fewer)) and trials.loses(runner):
                changes = fewer
        return changes

    def _accept(self, changes: Changes, outcome: Outcome) -> Found:
        """Without the changes that turn out not to be needed."""
        found = self._keep(changes, outcome)
        with suppress(TimeUp):
            for change in sorted(changes, key=lambda change: (-change.cost, change.why)):
                fewer = found.changes - {change}
                if fewer and fewer not in self._tried and (outcome := self._try(fewer)).passed:
                    found = self._keep(fewer, outcome)
        return found

    def _keep(self, changes: Changes, outcome: Outcome) -> Found:
        found = Found(
            changes,
            frozenset(self.evidence.conceded),
            tuple(working.name for working in outcome.given_up),
            outcome.proof,
        )
        if not self.best or (len(found.left), found.price) < (len(self.best.left), self.best.price):
            self.best = found
        return found
