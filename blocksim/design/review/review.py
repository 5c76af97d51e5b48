"""A whole review: the cheap passes first, so that little is left undecided when the time is up."""

from dataclasses import replace

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.review.baseline import GIVEN_UP, Standard
from blocksim.design.review.findings import LockVerdict, Review
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import Catch, catches_of, is_read, marked
from blocksim.design.review.locks import EFFORTS, Judge, missing_rules
from blocksim.design.review.pairs import Pairing
from blocksim.design.review.removable_locks import take_out
from blocksim.machine.compile import compile_station
from blocksim.search.prover import INTERRUPTS
from blocksim.station.design import Station


def review_station(station: Station, clock: Clock) -> Review:
    reviewer = _Reviewer(station, clock)
    try:
        with clock.alarm():
            reviewer.work()
    except TimeUp as limit:
        reviewer.review.stopped = str(limit)
    except INTERRUPTS:
        reviewer.review.stopped = "the review was interrupted"
    return reviewer.result()


class _Reviewer:
    def __init__(self, station: Station, clock: Clock) -> None:
        self._station, self._clock = station, clock
        self._catches = catches_of(station)
        self._verdicts = {
            catch: LockVerdict(catch, "needed", "other lines name its state")
            for catch in self._catches
            if is_read(station, catch)
        }
        self._passed: dict[Catch, int] = {}
        self.review = Review()

    def work(self) -> None:
        station, review = self._station, self.review
        implications = self._find_implied()
        counting = Standard(station, station.required, {a.title for a in station.assumptions}, self._clock)
        review.refuted = [rule.name for rule in counting.proof.refuted if not rule.facet_of]
        review.gaps = missing_rules(counting.machine)
        judge = Judge(counting, [catch for catch in self._catches if catch not in self._verdicts], self._verdicts)
        self._passed = judge.passed
        judge.pass_idle()
        self._take_out_together(judge, 0)
        pairing = Pairing(counting, implications, self._catches, review.pairs)
        pairing.glance()
        judge.glance()
        pairing.decide()
        for effort in range(1, len(EFFORTS)):
            review.together_complete = False
            judge.decide(effort)
            self._clock.say("taking needless locks out together")
            review.together_complete = self._take_out_together(judge, EFFORTS[effort])
            if review.together_complete and not judge.passed:
                return

    def _find_implied(self) -> Implications:
        self._clock.watch()
        implications, catches = (
            Implications(compile_station(marked(self._station), rules=False), self._clock),
            self._catches,
        )
        try:
            implications.find(range(len(catches)))
        finally:
            for number, causes in implications.implied.items():
                reason = "other locks forbid the same" if causes else "what it forbids cannot be"
                others = tuple(catches[cause] for cause in sorted(causes))
                self._verdicts[catches[number]] = LockVerdict(catches[number], "needless", reason, others)
            self.review.together = [catches[number] for number in implications.spare]
        return implications

    def _take_out_together(self, judge: Judge, work: int) -> bool:
        """Whether it is known of each needless catch so far if it can go with the others."""
        together, gone = self.review.together, set(self.review.together)
        needless = (catch for catch, found in self._verdicts.items() if found.verdict == "needless")
        others = sorted((catch for catch in needless if catch not in gone), reverse=True)
        if others and not together:
            together.append(others.pop(0))
        return not others or not take_out(others, together, judge.standards, work)

    def result(self) -> Review:
        locks = [self._verdicts.get(catch) or self._undecided(catch) for catch in self._catches]
        needless = [lock.catch for lock in locks if lock.verdict == "needless"]
        together = sorted(self.review.together) or needless[-1:]
        complete = self.review.together_complete or len(together) == len(needless)
        return replace(self.review, locks=locks, together=together, together_complete=complete)

    def _undecided(self, catch: Catch) -> LockVerdict:
        limit = self.review.stopped or GIVEN_UP
        if self._passed.get(catch):
            limit = f"the rules that count do without it; as to further hazards and the rule book, {limit}"
        return LockVerdict(catch, "undecided", limit)
