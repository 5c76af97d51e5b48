"""Decides hazards as wholes, in machines of their own. One sequence refutes a hazard; a proof needs all its rules."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from blocksim.base import cores
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.certificate import as_clauses, as_cubes
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import IN_FULL
from blocksim.search.long_train_guesses import lengthened
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.station.design import Station


class Topic(NamedTuple):
    """The rules of a hazard that every station has, or those that it has only where it is required `in_full`."""

    hazard: str
    in_full: bool = False


Findings = dict[Topic, Verdict]
"""For each topic, the verdict on its worst rule. One that has no rule is left out."""


def topic_of(rule: Rule) -> Topic:
    return Topic(rule.hazard, rule.group in IN_FULL)


def needs_long_train(verdict: Verdict) -> bool:
    return any(step.startswith("stretch ") for step in verdict.trace)


def worst(verdicts: Iterable[Verdict]) -> Verdict | None:
    """Of refutations, the shortest, and rather one without a long train."""
    order = ("refuted", "undecided", "proved")
    return min(verdicts, key=lambda v: (order.index(v.verdict), needs_long_train(v), len(v.trace)), default=None)


def by_topic(verdicts: Iterable[tuple[Rule, Verdict]]) -> Findings:
    """A facet goes by the name of its rule, which its sequence breaks too."""
    found: dict[Topic, list[Verdict]] = defaultdict(list)
    for rule, verdict in verdicts:
        if rule.hazard:
            found[topic_of(rule)].append(replace(verdict, name=rule.facet_of.name) if rule.facet_of else verdict)
    return {topic: first for topic, own in found.items() if (first := worst(own))}


class Inquiry:
    """Works under the assumptions of some `titles`. `unshown` gathers what its machines say is lacking."""

    def __init__(self, station: Station, titles: Collection[str], clock: Clock) -> None:
        self.station, self.titles, self.clock = station, titles, clock
        self.unshown: dict[str, list[str]] = {}
        self.interrupted = False
        self._begun: dict[tuple[frozenset[Topic], bool], Callable[[], tuple[Findings, dict[str, list[str]]]]] = {}

    @contextmanager
    def ahead(self, topics: Collection[Topic], long: bool) -> Iterator[None]:
        """Begin on another core with a question that is likely to be asked."""

        def work() -> tuple[Findings, dict[str, list[str]]]:
            inquiry = Inquiry(self.station, self.titles, self.clock.silent())
            return inquiry.decide(topics, long), inquiry.unshown

        with cores.meanwhile(work) as result:
            self._begun[frozenset(topics), long] = result
            yield

    def decide(self, topics: Collection[Topic], long: bool, like: Prover | None = None) -> Findings:
        """With `long` trains the work ends once they break a rule that all stations have. `like` lends its cubes."""
        if not topics:
            return {}
        try:
            with self.clock.alarm():
                if self.interrupted:
                    raise KeyboardInterrupt
                self.clock.say("deriving the rules for " + ("long trains" if long else "further hazards"))
                if begun := self._begun.pop((frozenset(topics), long), None):
                    found, unshown = begun()
                    self.unshown.update(unshown)
                    return found
                required = [topic.hazard for topic in topics if topic.in_full] + ["long-train"] * long
                machine = compile_station(self.station, self.titles, required=required)
                self.unshown.update(machine.unshown)
                rules = [rule for rule in machine.rules + machine.facets if rule.safety and topic_of(rule) in topics]
                seed = _carried_over(like, machine) if like and rules else ()
                prover = Prover(machine, self.clock, rules, moot=partial(_moot, rules), seed=seed)
        except (TimeUp, *INTERRUPTS) as stop:
            self.interrupted = not isinstance(stop, TimeUp)
            reason = INTERRUPTED if self.interrupted else str(stop)
            return dict.fromkeys(topics, Verdict("", "undecided", True, "", reason=reason))
        verdicts = prover.verdicts()
        self.interrupted = prover.stopped == INTERRUPTED
        return by_topic(zip(rules, verdicts, strict=True))


def _moot(rules: list[Rule], refuted: Rule, verdict: Verdict) -> list[Rule]:
    topic = topic_of(refuted)
    return rules if needs_long_train(verdict) and not topic.in_full else [r for r in rules if topic_of(r) == topic]


def _carried_over(prover: Prover, machine: Machine) -> Iterable[Iterable[int]]:
    """The cubes of another machine of the same station, as far as they are likely to hold."""
    lengthening = machine.long_trains and not prover.machine.long_trains
    if not lengthening or prover.has_fields or prover.searched:
        with suppress(KeyError):
            cubes = as_cubes(machine, as_clauses(prover.machine, prover.invariant))
            return lengthened(machine, cubes) if lengthening else cubes
    return ()
