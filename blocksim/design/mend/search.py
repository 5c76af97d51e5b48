"""The search for a cure: choose the cheapest changes that meet all known flaws, try them, and learn from a failure."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from math import inf
from typing import NamedTuple

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.control_table.declared import declared_table
from blocksim.design.mend.candidate_changes import CandidateChanges
from blocksim.design.mend.changes import FAR_FETCHED, Change, Changes
from blocksim.design.mend.crippling_locks import CripplingLocks
from blocksim.design.mend.evidence import CureEvidence
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.design.mend.hitting_set import HittingSet, Offer
from blocksim.design.mend.journeys import SequenceFinder
from blocksim.design.mend.proved_cure import ProvedCure, cost_of
from blocksim.design.mend.sequences import Replayer, Steps
from blocksim.design.mend.trial import CureTrials, TrialOutcome, decide
from blocksim.design.mend.workings import Working, find_workings
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.verdicts import Proof
from blocksim.machine.rules.groups import FAIL_SAFE

FRESH_STARTS = 6
"""After so many trials, the changes of the last one are preferred more and more, so that a long cure is completed."""
MOST_TRACES = 40
"""The search begins with so many of the shortest refutations."""
MANY_WORKINGS = 300
"""With so many workings, only the witnesses that touch a part of the flaw are kept as evidence."""
STRIKES = 16
"""A rule is conceded once so many of its cures have broken a stated `possible` rule."""
LONG_SHOTS = 15
"""After so many trials with far-fetched locks, a rule that nothing else cures is conceded."""
IN_A_ROUND = 12
"""So many rewritings are compiled before a trial, if there is anything else to try."""
KEPT = "a sequence to be kept"
"""The name of a working that the user has asked for by its steps."""


class Effort(NamedTuple):
    """The limits of a search."""

    trials: int
    better: int
    """How many of the trials may go into a better cure, once one is found."""
    rewritings: int
    """How many rewritings may be compiled."""
    ways: int
    """Over how many ways a train is worked, to see that it still can be."""


class CureSearch:
    """One search for the cure of a station. Its `best` has passed a trial at any moment, so it can be broken off."""

    def __init__(self, flawed: FlawedStation, proof: Proof, clock: Clock, effort: Effort) -> None:
        machine = flawed.machine
        self._machine, self._clock, self._effort = machine, clock, effort
        self._verdicts = tuple(verdict for verdict in proof.rules if verdict.group != FAIL_SAFE)
        self._failing = {verdict.name for verdict in self._verdicts if verdict.verdict != "proved"}
        self._stated = {rule.name for rule in machine.rules if rule.claim}
        self._replayer = Replayer(machine)
        self.evidence = CureEvidence(self._replayer)
        self._crippling = CripplingLocks(proof._checker or FastChecker(machine), self.evidence)
        # A way without a route counts only if the locks let it be signalled.
        table = declared_table(machine)
        self._table = table.restricted_to(r for r in table.rows if r.route or self._crippling.can_hold(*r.signalled))
        self._workings: list[Working] = []
        self._trials = CureTrials(machine, self._workings, clock)
        self.candidates = CandidateChanges(flawed, self._table, self.evidence, self._trials, clock)
        self._tried: set[Changes] = set()
        self._barred: list[Changes] = []
        """The sets of changes that no cure may include."""
        self._hopeful: list[Changes] = []
        """The sets that were tried and did no harm, but left a flaw."""
        self._strikes: Counter[str] = Counter()
        self._compiled = 0
        self.best: ProvedCure | None = None

    def run(self, keep: Iterable[Steps] = ()) -> None:
        """Searches until a cure has no drawback, or the effort is spent. The sequences in `keep` must stay possible."""
        self._note_refutations()
        self._note_workings(keep)
        trials_left = self._effort.trials
        while trials_left:
            changes = self._choose()
            if not changes or (self.best and cost_of(changes) >= self.best.price):
                return
            trials_left -= 1
            self._clock.say(f"trying repair {len(self._tried) + 1}")
            outcome = self._try(changes)
            if not outcome.passed:
                continue
            if not self.best:
                trials_left = min(trials_left, self._effort.better)
            cure = self._accept(changes, outcome)
            if not cure.given_up and not any(change.assumes for change in cure.changes):
                return
            self._bar_drawbacks(cure, outcome.given_up)

    @property
    def obstacle(self) -> str:
        """Returns the stated `possible` rule or kept sequence that most changes have failed on, if any has."""
        lost = [own for own in self._workings if own.losses and (own.name in self._stated or own.is_kept)]
        return max(lost, key=lambda working: working.losses).name if lost else ""

    def salvage(self, clock: Clock) -> None:
        """Looks, for want of a cure for all, at what the first and the last hopeful changes do cure."""
        self._clock = self.candidates.clock = clock
        self._trials = CureTrials(self._machine, self._workings, clock)
        plain = [own for own in self._hopeful if all(change.cost < FAR_FETCHED for change in own)]
        if not plain:
            return
        without_guesses = Changes(change for change in plain[-1] if not self.candidates.is_guess(change))
        for changes in dict.fromkeys([without_guesses, plain[-1], plain[0]]):
            replayer = self.candidates.replayer(changes) if changes else None
            if not replayer:
                continue
            left = {verdict.name for verdict in decide(replayer.machine, clock, None) if verdict.verdict != "proved"}
            if left < self._failing and (not self.best or len(left) < len(self.best.left)):
                self.evidence.conceded = left
                outcome = self._trials.outcome(replayer, left)
                if outcome.passed:
                    self._accept(changes, outcome)

    # What is known at the start.

    def _note_refutations(self) -> None:
        refuted = [own for own in self._verdicts if own.verdict == "refuted" and own.name not in self.evidence.conceded]
        unsafe = sorted((verdict for verdict in refuted if verdict.safety), key=lambda verdict: len(verdict.trace))
        for verdict in unsafe[:MOST_TRACES]:
            self.evidence.add_trace(verdict.steps, self._replayer, Changes())
        # One slip makes many things impossible, so the others wait until a trial shows that they have another cause.
        if unusable := [verdict.name for verdict in refuted if not verdict.safety]:
            self.evidence.add_unusable(unusable[0])

    def _note_workings(self, keep: Iterable[Steps]) -> None:
        self._clock.say("finding what the station can do")
        moving = self.evidence.harmful.parts
        nearest = sorted(self._table.rows, key=lambda row: -len(row.parts & moving))[: self._effort.ways]
        finder = SequenceFinder(self._machine, self._clock)
        self._workings += [Working(KEPT, [steps], is_kept=True) for steps in keep]
        self._workings += find_workings(
            self._replayer, finder, self._verdicts, nearest, self._table.conflicts, moving.__contains__
        )
        self._crippling.aim_at(self._workings)
        for working in self._workings:
            witness = working.witnesses[0]
            if len(self._workings) < MANY_WORKINGS or any(step.part in moving for step in witness):
                self.evidence.add_witness(working, witness, self._replayer)

    # Choosing what to try.

    def _choose(self) -> Changes | None:
        """Returns the changes to try next. A rule for which nothing is left is conceded, for the sake of the others."""
        while True:
            hitting_set, changes = self._cheapest()
            long_shots = [own for own in self._tried if any(change.cost >= FAR_FETCHED for change in own)]
            cost_limit = FAR_FETCHED if len(long_shots) >= LONG_SHOTS else inf
            hopeless = {rule for rule, count in self._strikes.items() if count >= STRIKES} - self.evidence.conceded
            if self.best or (changes and cost_limit == inf and not hopeless):
                return changes
            for flaw in self.evidence.open_flaws():
                if not flaw.given and flaw.rule in self._failing and not hitting_set.can_meet(flaw.bits, cost_limit):
                    hopeless.add(flaw.rule)
            if not hopeless:
                return changes
            for rule in hopeless:
                self.evidence.concede(rule)
            self._tried.clear()
            self._note_refutations()

    def _cheapest(self) -> tuple[HittingSet, Changes | None]:
        """Returns the cheapest changes that meet the open flaws, once rewritings that might win are compiled."""
        offers = self.candidates.offers(failed_trials=0 if self.best else len(self._tried))
        flaws: dict[Changes, int] = defaultdict(int)
        for flaw in self.evidence.open_flaws():
            flaws[flaw.given] |= flaw.bits
        round_ends = self._compiled + IN_A_ROUND
        while True:
            hitting_set = HittingSet(map(self._discounted, offers), flaws, self._barred, self._tried)
            changes = hitting_set.cheapest()
            if crippling := [change for change in changes or () if self._crippling.rejects(change)]:
                self._barred += [Changes([change]) for change in crippling]
                continue
            if changes:
                dearest = max(offer.cost for offer in offers if offer.change in changes)
                more = self._more_offers(dearest + 2 * len(self._tried), round_ends)
            else:
                more = self._more_offers(inf, inf)
            if not more:
                return hitting_set, changes
            offers += more

    def _discounted(self, offer: Offer) -> Offer:
        """Returns the offer at a lower cost if its change was in the last hopeful trial, and there have been many."""
        if not self._hopeful or offer.change not in self._hopeful[-1]:
            return offer
        share = 0.8 ** max(0, len(self._hopeful) - FRESH_STARTS)
        return offer._replace(cost=offer.cost * max(share, 0.1))

    def _more_offers(self, below: float, round_ends: float) -> list[Offer]:
        """Compiles waiting rewritings that cost less than `below`, and returns the offers of those that meet a flaw."""
        found = []
        while self._compiled < min(self._effort.rewritings, round_ends):
            change = self.candidates.next_waiting(below)
            if not change:
                break
            offer = self.candidates.compile(change)
            self._compiled += 1
            if offer:
                found.append(offer)
                below = min(below, offer.cost + 1)
        return found

    # Trying, and learning from it.

    def _try(self, changes: Changes) -> TrialOutcome:
        self._tried.add(changes)
        evidence = self.evidence
        replayer = self.candidates.replayer(changes)
        if not replayer:
            self._barred.append(changes)
            return TrialOutcome(harm="it cannot be read")
        for flaw in evidence.flaws:
            if flaw.steps is not None and replayer.first_broken(flaw.steps, evidence.conceded):
                return TrialOutcome(harm="a known sequence still breaks a rule")
        outcome = self._trials.outcome(replayer, evidence.conceded)
        if not outcome.passed:
            self._learn_from_failure(changes, outcome, replayer)
        for working, steps in outcome.found:
            working.witnesses.append(steps)
            evidence.add_witness(working, steps, replayer)
        return outcome

    def _learn_from_failure(self, changes: Changes, outcome: TrialOutcome, replayer: Replayer) -> None:
        self.candidates.note_failure(changes)
        if outcome.trace is not None:
            rewritings = Changes(change for change in changes if not change.adds)
            self.evidence.add_trace(outcome.trace, replayer, rewritings)
            self._hopeful.append(changes)
            if not self._replayer.first_broken(outcome.trace, self.evidence.conceded):
                self.candidates.distrust(rewritings)
        elif outcome.lost:
            self._learn_from_loss(changes, outcome.lost)
        elif outcome.impossible in self._failing:
            self.evidence.add_unusable(outcome.impossible)
            self._hopeful.append(changes)
        else:
            self._barred.append(changes)

    def _learn_from_loss(self, changes: Changes, lost: Working) -> None:
        """Bars the changes that lose a working. If the user has asked for it, that counts against what they cure."""
        lost.losses += 1
        culprits = self._culprits(changes, lost)
        self._barred.append(culprits)
        if lost.name in self._stated:
            flaws = self.evidence.open_flaws()
            cured = {flaw.rule for flaw in flaws if any(self.candidates.meets(change, flaw) for change in culprits)}
            self._strikes.update(cured & self._failing)

    def _culprits(self, changes: Changes, lost: Working) -> Changes:
        """Returns those of the changes without which the working is not lost. The least suspect are left out first."""

        def suspicion(change: Change) -> tuple[bool, int, str]:
            return lost in self.evidence.hindered_by(change), change.cost, change.why

        trials = CureTrials(self._machine, [lost], self._clock)
        for change in sorted(changes, key=suspicion):
            fewer = changes - {change}
            replayer = self.candidates.replayer(fewer) if fewer else None
            if replayer and trials.loses(replayer):
                changes = fewer
        return changes

    def _accept(self, changes: Changes, outcome: TrialOutcome) -> ProvedCure:
        """Notes a cure, and returns it without the changes that turn out not to be needed."""
        cure = self._note_cure(changes, outcome)
        with suppress(TimeUp):
            for change in sorted(changes, key=lambda change: (-change.cost, change.why)):
                fewer = cure.changes - {change}
                if fewer and fewer not in self._tried:
                    outcome = self._try(fewer)
                    if outcome.passed:
                        cure = self._note_cure(fewer, outcome)
        return cure

    def _note_cure(self, changes: Changes, outcome: TrialOutcome) -> ProvedCure:
        given_up = tuple(working.name for working in outcome.given_up)
        cure = ProvedCure(changes, frozenset(self.evidence.conceded), given_up, outcome.proof)
        if not self.best or (len(cure.left), cure.price) < (len(self.best.left), self.best.price):
            self.best = cure
        return cure

    def _bar_drawbacks(self, cure: ProvedCure, given_up: list[Working]) -> None:
        """Makes the search go on without the changes of a cure that assume something or give a working up."""
        lost = set(given_up)
        dear = Changes(c for c in cure.changes if c.assumes or not lost.isdisjoint(self.evidence.hindered_by(c)))
        self._barred.append(dear or cure.changes)
        self._hopeful.clear()
