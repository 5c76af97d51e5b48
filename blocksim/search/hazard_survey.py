"""What is known of each hazard with short trains, and whether long ones make any worse.

The rules of the station are decided first. What they leave is asked of one further machine, with long trains and all
hazards in full: a proof there holds for short trains too, and so does a sequence in which no train stretches.
"""

from collections.abc import Mapping
from dataclasses import replace

from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import HAZARD_OF, IN_FULL
from blocksim.search.hazard_proofs import Findings, Inquiry, Topic, by_topic, needs_long_train, topic_of, worst
from blocksim.search.prover import Prover

FULL = frozenset(Topic(HAZARD_OF[group], True) for group in IN_FULL)


def likely_question(machine: Machine) -> set[Topic]:
    """What is asked with long trains, but for what the rules of the station have settled."""
    return {topic_of(rule) for rule in machine.rules + machine.facets if rule.safety and rule.hazard} | FULL


class Survey:
    """`short` and `long` are the findings for each length of train."""

    def __init__(self, prover: Prover, verdicts: Mapping[Rule, Verdict]) -> None:
        self._prover, machine = prover, prover.machine
        facets = {facet: verdicts[facet.facet_of] for facet in machine.facets if facet.facet_of}
        known = by_topic([*verdicts.items(), *((f, v) for f, v in facets.items() if v.verdict != "refuted")])
        in_doubt = {topic_of(facet) for facet, verdict in facets.items() if verdict.verdict == "refuted"}
        known = {t: v for t, v in known.items() if t not in in_doubt or v.verdict == "refuted"}
        basic = (verdict for rule, verdict in verdicts.items() if rule.safety and rule.group not in IN_FULL)
        self._basic = worst(basic)
        self.topics = {*known, *in_doubt, *(topic for topic in FULL if topic.hazard not in machine.required)}
        self.long: Findings = dict(known) if machine.long_trains else {}
        self.short: Findings = {t: v for t, v in known.items() if not (v.safety and needs_long_train(v))}

    def complete(self, inquiry: Inquiry) -> None:
        machine = self._prover.machine
        if machine.spans and self._basic_is("proved"):
            failing = {topic for topic, found in self.short.items() if topic.in_full and found.verdict != "proved"}
            self.long |= self._ask(inquiry, likely_question(machine) - failing - self.long.keys(), True)
            certain = (t for t, v in self.long.items() if v.verdict != "undecided" and t not in self.short)
            self.short.update({t: self.long[t] for t in certain if not _refuted_by_long_train(self.long[t])})
        self.short.update(self._ask(inquiry, self.topics - self.short.keys(), False))

    def leave(self, reason: str) -> None:
        """Say why the rest is not decided."""
        unknown = Verdict("", "undecided", True, "", reason=reason)
        self.short.update(dict.fromkeys(self.topics - self.short.keys(), unknown))
        self.long = self.long or {Topic("long-train"): unknown}

    def _ask(self, inquiry: Inquiry, topics: set[Topic], long: bool) -> Findings:
        found = inquiry.decide(topics, long, self._prover)
        self.topics -= topics - found.keys() - self.short.keys()
        return found

    def _basic_is(self, word: str) -> bool:
        return (self._basic.verdict if self._basic else "proved") == word

    def long_train(self) -> Verdict | None:
        """Of the rules that all stations have, and of each hazard in full that holds with short trains."""
        if not self._prover.machine.stands:
            return self._basic if self._basic_is("refuted") and self._prover.machine.layout.neighbours else None
        found = [self._basic] if self._basic else []
        for topic, verdict in (self.long or self.short).items():
            word = self.short[topic].verdict if topic.in_full and topic in self.short else "proved"
            if verdict.safety and word != "refuted":
                found.append(verdict if word == "proved" else replace(self.short[topic], trace=()))
        return worst(found)


def _refuted_by_long_train(verdict: Verdict) -> bool:
    return verdict.verdict == "refuted" and needs_long_train(verdict)
