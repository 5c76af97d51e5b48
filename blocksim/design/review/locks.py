"""Holds each catch against one standard after another, until it is needed for one or has passed them all."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

from blocksim.base import cores
from blocksim.base.diagnostics import listed, quoted
from blocksim.base.time_limit import Clock
from blocksim.design.review.baseline import Outcome, Standard
from blocksim.design.review.findings import LockVerdict
from blocksim.design.review.lock_pieces import Catch
from blocksim.design.review.needed_locks import Forcing
from blocksim.machine.core import Machine
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.pulls import levers_at_sight

EFFORTS = (0, 2000, 30_000, 1_000_000)
"""The work allowed for one catch, round by round. The first round has no proofs."""
WORTH_FORKING = 3
BATCH = 20
"""Catches that go to a core at once, while each takes only a moment."""


class Terms(NamedTuple):
    """The hazards that a standard requires, and the titles of the assumptions that it does without."""

    required: frozenset[str]
    disregarded: tuple[str, ...] = ()


def terms_for(station: Station, has_trains: bool) -> list[Terms]:
    """What counts; each hazard in full; the same with long trains; and the rule book broken, singly and wholly."""
    full = station.required.union(hazard for hazard in ON_REQUEST if hazard != "long-train" and has_trains)
    titles = tuple(dict.fromkeys(assumption.title for assumption in station.assumptions))
    long = full.union(["long-train"] * has_trains)
    unbound = [*(Terms(full, (title,)) for title in titles), Terms(full, titles)]
    return list(dict.fromkeys([Terms(station.required), Terms(full), Terms(long), *unbound]))


def missing_rules(machine: Machine) -> list[str]:
    """Why the rules of a station may be too few to judge a lock by."""
    gaps = [text for hazard, own in machine.unshown.items() if hazard not in (*ON_REQUEST, "usable") for text in own]
    none = ["The station has no safety rule."] * (not any(rule.safety for rule in machine.rules))
    return list(dict.fromkeys(gaps)) or none


class Judge:
    """`passed` says for each catch that has no verdict yet how many standards do without it."""

    def __init__(self, counting: Standard, catches: list[Catch], verdicts: dict[Catch, LockVerdict]) -> None:
        self._counting, self._verdicts = counting, verdicts
        self._station, self._clock = counting.station, counting.clock
        self._terms = terms_for(self._station, bool(counting.machine.layout.neighbours))
        self.passed = dict.fromkeys(catches, 0)
        self._acting: set[Catch] = set()
        self._tried: dict[tuple[Catch, int], int] = defaultdict(lambda: -1)
        self._standard = cache(self._standard_of)
        self._forcing = cache(lambda stage: Forcing(self._standard(stage)))

    @property
    def standards(self) -> list[Standard]:
        return [self._standard(stage) for stage in range(len(self._terms))]

    def _standard_of(self, stage: int) -> Standard:
        if not stage:
            return self._counting
        required, disregarded = self._terms[stage]
        return Standard(self._station, required, set(self._counting.titles).difference(disregarded), self._clock)

    def pass_idle(self) -> None:
        """What can be told with no proof at all."""
        for stage in range(len(self._terms)):
            self._pass_idle(stage)

    def glance(self) -> None:
        """What can be told from the proof of the station as it is."""
        self._round(0, 0)

    def _pass_idle(self, stage: int) -> None:
        for catch in [catch for catch, passed in self.passed.items() if passed == stage]:
            self._clock.watch()
            if self._tried[catch, stage] < 0 and self._standard(stage).plainly_idle([catch]):
                self._note(catch, stage, Outcome("idle"))

    def decide(self, effort: int) -> None:
        for stage in range(len(self._terms)):
            self._pass_idle(stage)
            self._round(stage, 0)
            self._round(stage, effort)

    def _round(self, stage: int, effort: int) -> None:
        due = [c for c, passed in self.passed.items() if passed == stage and self._tried[c, stage] < effort]
        if not due:
            return
        # It mostly takes trains to show that a one-way lock is needed, so those come last.
        due.sort(key=lambda catch: getattr(catch.lock, "kind", "") == "holds")
        standard = self._standard(stage)
        if not effort:
            outcomes = _each(self._forcing(stage).outcome, due, BATCH, self._clock)
        elif len(due) > 2 and standard.outcome(due, EFFORTS[effort]).is_safe:
            outcomes = iter([Outcome("kept")] * len(due))
        else:
            outcomes = _each(partial(_alone, standard, EFFORTS[effort]), due, 1, self._clock)
        for outcome, catch in zip(outcomes, due, strict=True):
            self._tried[catch, stage] = effort
            self._note(catch, stage, outcome)

    def _note(self, catch: Catch, stage: int, outcome: Outcome) -> None:
        if outcome.word == "open":
            return
        self._acting.update([catch] * (outcome.word == "kept"))
        if outcome.word == "broken":
            self._verdicts[catch] = self._needed(catch, stage, outcome)
        elif stage + 1 == len(self._terms):
            self._verdicts[catch] = self._needless(catch)
        self.passed[catch] += 1
        if catch in self._verdicts:
            del self.passed[catch]

    def _needed(self, catch: Catch, stage: int, outcome: Outcome) -> LockVerdict:
        verdict = partial(LockVerdict, catch, rule=outcome.rule, trace=outcome.trace)
        required, titles = self._terms[stage]
        further = tuple(hazard for hazard in ON_REQUEST if hazard in required - self._station.required)
        if not stage:
            return verdict("needed", f"without it, this is broken: {outcome.rule}")
        if titles:
            reason = f"needless only while people keep to {listed(map(quoted, titles), most=3)}"
            return verdict("rule book", reason, hazards=further, disregarded=titles)
        hazards = tuple(hazard for hazard in further if hazard in (outcome.hazard, "long-train")) or further
        reason = f"needed only for {listed(hazards)}, which this station does not require"
        return verdict("optional", reason, hazards=hazards)

    def _needless(self, catch: Catch) -> LockVerdict:
        """That the rules hold without it says little where some are broken or missing."""
        if catch not in self._acting:
            return LockVerdict(catch, "needless", "it never refuses a step that nothing else refuses")
        if self._governs_at_sight(catch):
            return LockVerdict(catch, "not shown", "no rule needs it, but the model lets trains at sight stop in time")
        if self._counting.proof.refuted:
            return LockVerdict(catch, "not shown", "no rule that holds needs it, but one that is broken may")
        if missing_rules(self._counting.machine):
            return LockVerdict(catch, "not shown", "no rule needs it, but one that could not be derived may")
        if all(rule.claim for rule in self._counting.proof.holding):
            return LockVerdict(
                catch, "needless", "the typed rules are proved without it, and the station has no others"
            )
        unmet = f" (some rules of {listed(self._unmet)} fail either way)" * bool(self._unmet)
        return LockVerdict(catch, "needless", "every rule that holds with it is proved without it" + unmet)

    def _governs_at_sight(self, catch: Catch) -> bool:
        return not levers_at_sight(self._station).isdisjoint(catch.parts)

    @cached_property
    def _unmet(self) -> list[str]:
        """The hazards that are not required and are refuted. A lock may be half of what one of them takes."""
        stage = self._terms.index(Terms(self._terms[-1].required))
        refuted = {rule.hazard for rule in self._standard(stage).proof.refuted}
        return [hazard for hazard in ON_REQUEST if hazard in refuted]


def _alone(standard: Standard, work: int, catch: Catch) -> Outcome:
    return standard.outcome([catch], work)


def _each(judge: Callable[[Catch], Outcome], catches: list[Catch], size: int, clock: Clock) -> Iterator[Outcome]:
    batches = [catches[start : start + size] for start in range(0, len(catches), size)]
    done = 0
    for outcomes in cores.each(lambda batch: list(map(judge, batch)), batches, len(batches) >= WORTH_FORKING):
        yield from outcomes
        done += len(outcomes)
        if done < len(catches):
            clock.say(f"trying the station without each lock: {done:,} of {len(catches):,}")
