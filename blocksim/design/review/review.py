"""A whole review: the cheap passes first, so that little is left undecided when the time is up."""

from dataclasses import replace

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.review.baseline import GIVEN_UP, Standard
from blocksim.design.review.findings import LockVerdict, ReviewFindings
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import Catch, catches_of, is_read, marked
from blocksim.design.review.lock_verdicts import EFFORTS, NO_PROOF, LockReview, missing_rules
from blocksim.design.review.pairs import PairReview
from blocksim.design.review.removable_locks import take_out
from blocksim.machine.compile import compile_station
from blocksim.search.prover import INTERRUPTS
from blocksim.station.design import Station


def review_station(station: Station, clock: Clock) -> ReviewFindings:
    """Reviews the locks and the pairs of movements. After a time-out or an interrupt, the rest is undecided."""
    review = _StationReview(station, clock)
    try:
        with clock.alarm():
            review.work()
    except TimeUp as limit:
        return review.result(stopped=str(limit))
    except INTERRUPTS:
        return review.result(stopped="the review was interrupted")
    return review.result(stopped="")


class _StationReview:
    """A review under way. What it has noted is right at every moment, since the work can be broken off anywhere."""

    def __init__(self, station: Station, clock: Clock) -> None:
        self._station = station
        self._clock = clock
        self._catches = catches_of(station)
        self._verdicts = {
            catch: LockVerdict(catch, "needed", "other lines name its state")
            for catch in self._catches
            if is_read(station, catch)
        }
        self._standards_passed: dict[Catch, int] = {}
        self._findings = ReviewFindings()

    def work(self) -> None:
        station, findings = self._station, self._findings
        implications = self._find_implied()
        titles = {assumption.title for assumption in station.assumptions}
        counting = Standard(station, station.required, titles, self._clock)
        findings.refuted = [rule.name for rule in counting.proof.refuted if not rule.facet_of]
        findings.gaps = missing_rules(counting.machine)

        locks = LockReview(counting, [catch for catch in self._catches if catch not in self._verdicts], self._verdicts)
        self._standards_passed = locks.passed
        locks.pass_idle()
        self._take_out_together(locks, NO_PROOF)

        pairs = PairReview(counting, implications, self._catches, findings.pairs)
        pairs.glance()
        locks.glance()
        pairs.decide()

        for effort in EFFORTS:
            findings.together_complete = False
            locks.decide(effort)
            self._clock.say("taking needless locks out together")
            findings.together_complete = self._take_out_together(locks, effort)
            if findings.together_complete and not locks.passed:
                return

    def _find_implied(self) -> Implications:
        """Notes the catches that others imply, even if the time is up before all are found."""
        self._clock.watch()
        catches = self._catches
        implications = Implications(compile_station(marked(self._station), rules=False), self._clock)
        try:
            implications.find(range(len(catches)))
        finally:
            for number, causes in implications.implied.items():
                reason = "other locks forbid the same" if causes else "what it forbids cannot be"
                others = tuple(catches[cause] for cause in sorted(causes))
                self._verdicts[catches[number]] = LockVerdict(catches[number], "needless", reason, others)
            self._findings.together = [catches[number] for number in implications.spare]
        return implications

    def _take_out_together(self, locks: LockReview, effort: int) -> bool:
        """Adds needless catches to those that can go together, and returns whether that is decided for each so far."""
        together = self._findings.together
        needless = {catch for catch, found in self._verdicts.items() if found.verdict == "needless"}
        others = sorted(needless.difference(together), reverse=True)
        if others and not together:
            together.append(others.pop(0))
        if not others:
            return True
        undecided = take_out(others, together, locks.standards, effort)
        return not undecided

    def result(self, stopped: str) -> ReviewFindings:
        """Returns the findings so far. `stopped` says why the work ended early, if it did."""
        locks = [self._verdicts.get(catch) or self._undecided(catch, stopped or GIVEN_UP) for catch in self._catches]
        needless = [lock.catch for lock in locks if lock.verdict == "needless"]
        together = sorted(self._findings.together) or needless[-1:]
        complete = self._findings.together_complete or len(together) == len(needless)
        return replace(self._findings, locks=locks, together=together, together_complete=complete, stopped=stopped)

    def _undecided(self, catch: Catch, limit: str) -> LockVerdict:
        if self._standards_passed.get(catch):
            limit = f"the rules that count do without it; as to further hazards and the rule book, {limit}"
        return LockVerdict(catch, "undecided", limit)
