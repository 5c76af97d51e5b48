"""Holds each catch against one standard after another, until it is needed for one or has passed them all."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

from blocksim.base import cores
from blocksim.base.diagnostics import listed, quoted
from blocksim.base.time_limit import Clock
from blocksim.design.review.baseline import Removal, Standard
from blocksim.design.review.findings import LockVerdict
from blocksim.design.review.lock_pieces import Catch
from blocksim.design.review.needed_locks import Forcing
from blocksim.design.review.principles import Principles
from blocksim.machine.core import Machine
from blocksim.machine.rules.fail_safe import has_inputs
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.pulls import levers_at_sight

EFFORTS = (2000, 30_000, 1_000_000)
"""The ticks of the clock that the proof for one catch may take, round by round."""
NO_PROOF = 0
"""The effort with which a catch is only forced."""
WORTH_FORKING = 3
"""Batches of catches."""
BATCH = 20
"""Catches that go to a core at once, while each takes only a moment."""


class _Terms(NamedTuple):
    """What makes one standard."""

    required: frozenset[str]
    """The hazards that it requires."""
    disregarded: tuple[str, ...] = ()
    """The titles of the assumptions that it does without."""
    alone: bool = False
    """Whether it is of the interlocking alone, with every input free."""


def _terms_for(station: Station, has_track: bool) -> list[_Terms]:
    """Returns the terms of the standards, from the mildest to the hardest.

    They are: what counts; each hazard in full; the same with long trains; and the rule book broken, singly and wholly.
    `fail-safe` follows what counts if it is required, and otherwise comes before the rule book is broken.
    """
    in_full = _in_full(station, has_track)
    with_long_trains = in_full | {"long-train"} if has_track else in_full
    terms = [_Terms(station.required), _Terms(in_full), _Terms(with_long_trains)]
    if has_inputs(station):
        terms.insert(1 if "fail-safe" in station.required else len(terms), _Terms(station.required, alone=True))
    terms += [_Terms(in_full, (title,)) for title in _titles(station)]
    terms.append(_Terms(in_full, _titles(station)))
    return list(dict.fromkeys(terms))


def _in_full(station: Station, has_track: bool) -> frozenset[str]:
    """Returns the hazards that the station requires, and all others that short trains can bring about."""
    further = (hazard for hazard in ON_REQUEST if hazard not in ("long-train", "fail-safe"))
    return station.required.union(further) if has_track else station.required


def _titles(station: Station) -> tuple[str, ...]:
    return tuple(dict.fromkeys(assumption.title for assumption in station.assumptions))


def missing_rules(machine: Machine) -> list[str]:
    """Returns the reasons why the rules of a station may be too few to judge a lock by."""
    unshown = machine.monitor.unshown
    gaps = [text for hazard, own in unshown.items() if hazard not in (*ON_REQUEST, "usable") for text in own]
    if not gaps and not any(rule.safety for rule in machine.rules):
        return ["The station has no safety rule."]
    return list(dict.fromkeys(gaps))


class LockReview:
    """Enters a verdict for each of the catches into `verdicts`, as soon as it is known.

    The standards are numbered by *stage*. Stage 0 is `counting`, which has the rules that count for the station.
    """

    def __init__(self, counting: Standard, catches: list[Catch], verdicts: dict[Catch, LockVerdict]) -> None:
        self._counting = counting
        self._verdicts = verdicts
        self._station = counting.station
        self._clock = counting.clock
        has_track = bool(counting.machine.layout.neighbours)
        self._terms = _terms_for(self._station, has_track)
        self._in_full = _in_full(self._station, has_track)
        self.passed = dict.fromkeys(catches, 0)
        """For each catch that has no verdict yet, how many standards do without it."""
        self._acting: set[Catch] = set()
        """The catches that may refuse a step that nothing else refuses."""
        self._effort_spent: dict[tuple[Catch, int], int] = {}
        """The greatest effort with which a catch has been tried at a stage."""
        self._standard = cache(self._standard_of)
        self._forcing = cache(lambda stage: Forcing(self._standard(stage)))

    @property
    def standards(self) -> list[Standard | Principles]:
        """All that must do without a catch for it to be needless. The quickest to ask comes first."""
        return [self._principles, *map(self._standard, range(len(self._terms)))]

    @cached_property
    def _principles(self) -> Principles:
        return Principles(self._standard(self._terms.index(_Terms(self._in_full, _titles(self._station)))))

    def _standard_of(self, stage: int) -> Standard:
        if stage == 0:
            return self._counting
        required, disregarded, alone = self._terms[stage]
        return Standard(self._station, required, set(self._counting.titles).difference(disregarded), self._clock, alone)

    def pass_idle(self) -> None:
        """Decides what can be told with no proof at all."""
        for stage in range(len(self._terms)):
            self._pass_idle(stage)

    def glance(self) -> None:
        """Decides what can be told from the proof of the station as it is."""
        self._try(0, NO_PROOF)

    def decide(self, effort: int) -> None:
        """Takes each catch through the stages as far as proofs of this effort allow."""
        for stage in range(len(self._terms)):
            self._pass_idle(stage)
            self._try(stage, NO_PROOF)
            self._try(stage, effort)

    def _at(self, stage: int) -> list[Catch]:
        return [catch for catch, passed in self.passed.items() if passed == stage]

    def _pass_idle(self, stage: int) -> None:
        for catch in self._at(stage):
            self._clock.watch()
            if (catch, stage) not in self._effort_spent and self._standard(stage).plainly_idle([catch]):
                self._note(catch, stage, Removal("idle"))

    def _try(self, stage: int, effort: int) -> None:
        """Tries the catches at a stage that have not yet had this much effort."""
        due = [catch for catch in self._at(stage) if self._effort_spent.get((catch, stage), -1) < effort]
        if not due or (effort == NO_PROOF and self._terms[stage].alone):  # Forcing plans the journeys of trains.
            return
        # It mostly takes trains to show that a one-way lock is needed, so those come last.
        due.sort(key=lambda catch: catch.kind == "holds")
        standard = self._standard(stage)
        if effort == NO_PROOF:
            outcomes = _on_all_cores(self._forcing(stage).outcome, due, BATCH, self._clock)
        elif len(due) > 2 and standard.outcome(due, effort).is_safe:
            outcomes = (Removal("kept") for _ in due)
        else:
            outcomes = _on_all_cores(lambda catch: standard.outcome([catch], effort), due, 1, self._clock)
        for outcome, catch in zip(outcomes, due, strict=True):
            self._effort_spent[catch, stage] = effort
            self._note(catch, stage, outcome)

    def _note(self, catch: Catch, stage: int, outcome: Removal) -> None:
        """Gives a catch its verdict, or moves it on to the next stage, unless the outcome is open."""
        if outcome.word == "open":
            return
        if outcome.word == "kept":
            self._acting.add(catch)
        if outcome.word == "broken":
            self._verdicts[catch] = self._needed(catch, stage, outcome)
        elif stage + 1 == len(self._terms):
            self._verdicts[catch] = self._needless(catch)
        else:
            self.passed[catch] += 1
            return
        del self.passed[catch]

    def _needed(self, catch: Catch, stage: int, outcome: Removal) -> LockVerdict:
        """Returns the verdict on a catch without which a rule is broken at some stage."""
        verdict = partial(LockVerdict, catch, rule=outcome.rule, trace=outcome.trace)
        required, titles, alone = self._terms[stage]
        if alone:
            required |= {"fail-safe"}
        further = tuple(hazard for hazard in ON_REQUEST if hazard in required - self._station.required)
        if not further and not titles:
            return verdict("needed", f"without it, this is broken: {outcome.rule}")
        if titles:
            reason = f"needless only while people keep to {listed(map(quoted, titles), most=3)}"
            return verdict("rule book", reason, hazards=further, disregarded=titles)
        hazards = tuple(hazard for hazard in further if hazard in (outcome.hazard, "long-train")) or further
        reason = f"needed only for {listed(hazards)}, which this station does not require"
        return verdict("optional", reason, hazards=hazards)

    def _needless(self, catch: Catch) -> LockVerdict:
        """Returns the verdict on a catch that has passed every stage. That says little where rules fail or lack."""
        verdict = partial(LockVerdict, catch)
        if principle := self._principles.served_by([catch]):
            return verdict(
                "principle",
                f"no harm is shown without it, but a principle asks for it: {principle}",
                principle=principle,
            )
        if catch not in self._acting:
            return verdict("needless", "it never refuses a step that nothing else refuses")
        if not levers_at_sight(self._station).isdisjoint(catch.parts):
            return verdict("not shown", "no rule needs it, but the model lets trains at sight stop in time")
        if self._counting.proof.refuted:
            return verdict("not shown", "no rule that holds needs it, but one that is broken may")
        if missing_rules(self._counting.machine):
            return verdict("not shown", "no rule needs it, but one that could not be derived may")
        if all(rule.claim for rule in self._counting.proof.holding):
            return verdict("needless", "the typed rules are proved without it, and the station has no others")
        reason = "every rule that holds with it is proved without it"
        if self._failing_anyway:
            reason += f" (some rules of {listed(self._failing_anyway)} fail either way)"
        return verdict("needless", reason)

    @cached_property
    def _failing_anyway(self) -> list[str]:
        """The hazards that are not required and are refuted. A lock may be half of what one of them takes."""
        in_full = self._terms.index(_Terms(self._in_full))
        refuted = {rule.hazard for rule in self._standard(in_full).proof.refuted}
        return [hazard for hazard in ON_REQUEST if hazard in refuted]


def _on_all_cores(
    take_out: Callable[[Catch], Removal], catches: list[Catch], size: int, clock: Clock
) -> Iterator[Removal]:
    """Yields the outcome for each catch, in order. They go to the cores in batches of the given size."""
    batches = [catches[start : start + size] for start in range(0, len(catches), size)]
    done = 0
    for outcomes in cores.each(lambda batch: list(map(take_out, batch)), batches, len(batches) >= WORTH_FORKING):
        yield from outcomes
        done += len(outcomes)
        if done < len(catches):
            clock.say(f"trying the station without each lock: {done:,} of {len(catches):,}")
