"""Searches for the fewest assumptions under which each hazard can be proved.

A hazard is tried with as few as may do. Each sequence that refutes it then goes against some of the others, of which
it needs one. So it is tried again, until it is proved (implicit hitting sets, after Karp and Moreno-Centeno, 2013).
"""

from collections import defaultdict
from contextlib import suppress
from functools import partial

from blocksim.base import cores
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.findings import Findings, Topic
from blocksim.kernel.hazard_table import hazard_table, may_rest_on_assumptions
from blocksim.kernel.reliance import Reliance
from blocksim.kernel.survey import Survey
from blocksim.search import budgets
from blocksim.search.inquiry import Inquiry
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.search.waived_assumptions import refutations_without_one


def needed_assumptions(survey: Survey, prover: Prover, clock: Clock) -> Reliance | None:
    """Returns what the kernel has found each proved hazard to rest on, by the time that the work is done or stopped."""
    proved = [entry.hazard for entry in hazard_table(survey) if may_rest_on_assumptions(entry)]
    reliance = None
    with suppress(TimeUp, *INTERRUPTS):
        reliance = Reliance(survey)
        search = _HittingSets(prover, reliance, clock)
        with_short_trains = [hazard for hazard in proved if hazard != "long-train"]
        search.note_plain_needs(with_short_trains)
        search.narrow(with_short_trains, long_trains=False)
        if "long-train" in proved:
            search.narrow(["long-train"], long_trains=True)
    return reliance


class _HittingSets:
    """Chooses which assumptions to try next."""

    def __init__(self, prover: Prover, reliance: Reliance, clock: Clock) -> None:
        self._prover = prover
        self._station = prover.machine.station
        self._reliance = reliance
        self._clock = clock
        self._one_of: dict[str, list[frozenset[str]]] = defaultdict(list)
        """For a hazard, sets of titles from each of which it needs one."""
        self._tries = 0
        self._doubts = 0

    def note_plain_needs(self, hazards: list[str]) -> None:
        """Begins with the assumptions that a short search shows each hazard to need, which spares most tries."""
        reliance = self._reliance
        topics = set[Topic]().union(*map(reliance.topics_of, hazards))
        for findings in refutations_without_one(self._station, reliance.titles, topics, self._clock):
            refuted = {topic.hazard for topic, verdict in findings.verdicts.items() if verdict.verdict == "refuted"}
            for hazard in filter(refuted.__contains__, hazards):
                self._learn(hazard, findings)

    def narrow(self, hazards: list[str], long_trains: bool) -> None:
        """Tries the hazards until each is proved. With long trains, all that short ones need is needed too."""
        reliance = self._reliance
        if long_trains:
            self._one_of["long-train"] = [titles for own in self._one_of.values() for titles in own]
        while hazards and self._tries < budgets.ASSUMPTION_TRIES and self._doubts < budgets.ASSUMPTION_DOUBTS:
            tries: dict[frozenset[str], list[str]] = defaultdict(list)
            for hazard in hazards:
                tries[self._fewest(hazard)].append(hazard)
            for hazard in tries.pop(frozenset(reliance.titles), ()):
                reliance.rest_on_all(hazard)
            questions = [(titles, set[Topic]().union(*map(reliance.topics_of, own))) for titles, own in tries.items()]
            self._tries += len(questions)
            answers = cores.each(partial(self._try, long_trains), questions)
            for own, findings in zip(tries.values(), answers, strict=True):
                for hazard in own:
                    self._learn(hazard, findings)
            hazards = [hazard for hazard in hazards if hazard not in reliance.needs]

    def _try(self, long_trains: bool, question: tuple[frozenset[str], set[Topic]]) -> Findings:
        titles, topics = question
        inquiry = Inquiry(self._station, titles, self._clock.allowance(budgets.FOR_AN_ASSUMPTION_TRY, ""))
        findings = inquiry.decide(topics, long_trains, like=self._prover if self._prover.has_fields else None)
        if inquiry.interrupted:
            raise KeyboardInterrupt
        return findings

    def _learn(self, hazard: str, findings: Findings) -> None:
        self._clock.watch()
        verdict, against = self._reliance.take(hazard, findings)
        if against:
            self._one_of[hazard].append(against)
        if verdict and verdict.verdict == "undecided":
            self._doubts += 1

    def _fewest(self, hazard: str) -> frozenset[str]:
        """Returns one title of each set, and none to spare. Those that other hazards need are kept longest."""
        sets = self._one_of[hazard]
        chosen = set[str]().union(*sets)
        needed = set[str]().union(*self._reliance.needs.values())
        for title in sorted(self._reliance.titles, key=needed.__contains__):
            if all(titles & chosen - {title} for titles in sets):
                chosen.discard(title)
        return frozenset(chosen)
