"""Gathers what several machines of one station show about each hazard, with short trains and with long ones.

The station's own rules are decided first. What they leave is asked of a further machine, with long trains and all
hazards in full. Whatever short trains can do, they can do there too. So a proof there holds for short trains, and so
does a sequence in which no train stretches. Only what is then left needs a third machine.

The hazard `fail-safe` stands apart from all that: it is asked of the interlocking alone.
"""

from dataclasses import replace

from blocksim.kernel.fail_safe import FreeFindings, before_any_search, required_alone
from blocksim.kernel.findings import (
    FULL_TOPICS,
    TOPICS,
    Findings,
    Topic,
    by_topic,
    needs_long_train,
    topic_of,
    topics_of,
    unknown,
    worst,
)
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.rules.groups import IN_FULL


class Survey:
    """Begins with the ledger of the station's own rules, says what is left to ask, and takes in the answers.

    Whatever is never answered is undecided, for the given `reason`.
    """

    def __init__(self, ledger: Ledger, reason: str) -> None:
        self.machine = machine = ledger.machine
        self._reason = reason
        verdicts = {rule: ledger.verdict_on(rule, reason) for rule in machine.rules}
        self._basic = worst(v for rule, v in verdicts.items() if rule.safety and rule.group not in IN_FULL)
        """The worst verdict on the safety rules that count without `require`."""

        # A facet holds if its rule does. If the rule is refuted, that does not tell which of its facets are.
        facets = {facet: verdicts[facet.facet_of] for facet in machine.facets if facet.facet_of}
        in_doubt = {topic_of(facet) for facet, verdict in facets.items() if verdict.verdict == "refuted"}
        verdicts.update({facet: verdict for facet, verdict in facets.items() if verdict.verdict != "refuted"})
        known = {t: v for t, v in by_topic(verdicts.items()).items() if t not in in_doubt or v.verdict == "refuted"}

        self.short = {topic: verdict for topic, verdict in known.items() if not _broken_by_long_train(verdict)}
        """The verdict on each topic with short trains, as far as it is known."""
        self._open = {*known, *in_doubt, *(FULL_TOPICS - topics_of(machine))} - self.short.keys()
        self._long = dict(known) if machine.railway.long_trains else {}
        self._asked_long = set(topics_of(machine) - in_doubt) if machine.railway.long_trains else set()
        self.further: list[Findings] = []
        self.free = before_any_search(machine, reason)
        """What is known of the interlocking alone."""

    def question_with_long_trains(self) -> set[Topic]:
        """Returns the topics that are worth asking of a machine with long trains."""
        if not self.machine.railway.head_across or (self._basic and self._basic.verdict != "proved"):
            return set()
        failing = {topic for topic, verdict in self.short.items() if topic.in_full and verdict.verdict != "proved"}
        return set(TOPICS) - failing - self._asked_long

    def question_with_short_trains(self) -> set[Topic]:
        """Returns the topics of which it is not yet known how they stand with short trains."""
        return set(self._open)

    def take(self, findings: Findings) -> None:
        """Takes in what a further machine of the same station has shown."""
        if findings.assumptions != self.machine.rule_book.keys():
            raise ValueError("the findings were made under other assumptions")
        self.further.append(findings)
        if findings.with_long_trains:
            self._asked_long |= findings.asked
            self._long = findings.verdicts | self._long
        for topic in self._open & findings.asked:
            verdict = findings.verdicts.get(topic)
            if verdict is None:
                self._open.remove(topic)  # It has no rule.
            elif not findings.with_long_trains or _holds_for_short_trains(verdict):
                self._open.remove(topic)
                self.short[topic] = verdict

    def take_free(self, findings: FreeFindings) -> None:
        """Takes in what the interlocking of the same station has shown alone."""
        if findings.required != required_alone(self.machine):
            raise ValueError("the findings were made for other hazards")
        self.free = findings

    def verdict_on(self, topic: Topic) -> Verdict | None:
        """Returns the verdict on a topic with short trains, or None if it has no rule."""
        return unknown(self._reason) if topic in self._open else self.short.get(topic)

    def unshown(self, hazard: str) -> list[str]:
        """Returns what the station lacks for a proof of a hazard, as any of its machines has it."""
        lacks = [self.machine.monitor.unshown, *(findings.unshown for findings in reversed(self.further))]
        return next((own[hazard] for own in lacks if own.get(hazard)), [])

    def long_train(self, required_only: bool = False) -> Verdict | None:
        """Returns the verdict on `long-train`, or None if it has no rule.

        It is the worst, with long trains, on the rules that all stations have, and on each hazard in full that holds
        with short trains. With `required_only`, the hazards that the station does not require are left out.
        """
        if not self.machine.railway.wholly_beyond:
            is_refuted = self._basic is not None and self._basic.verdict == "refuted"
            return self._basic if is_refuted and self.machine.layout.neighbours else None
        topics = dict.fromkeys([*self._long, *self.short, *sorted(TOPICS)])
        counted = topics_of(self.machine) if required_only else TOPICS
        verdicts = [self._basic, *(self._with_long_trains(topic) for topic in topics if topic in counted)]
        return worst(verdict for verdict in verdicts if verdict and verdict.safety)

    def _with_long_trains(self, topic: Topic) -> Verdict | None:
        short = self.verdict_on(topic)
        if topic.in_full and short and short.verdict != "proved":
            # What short trains bring about is not the fault of long ones.
            return None if short.verdict == "refuted" else replace(short, trace=())
        if topic in self._asked_long:
            return self._long.get(topic)
        if not self.machine.railway.head_across or (short and short.verdict != "proved"):
            return short  # No train can stretch where none can be on two pieces.
        return unknown(self._reason)


def _broken_by_long_train(verdict: Verdict) -> bool:
    return verdict.safety and needs_long_train(verdict)


def _holds_for_short_trains(verdict: Verdict) -> bool:
    """Returns whether a verdict of a machine with long trains is also the verdict for short ones."""
    return verdict.verdict != "undecided" and not _broken_by_long_train(verdict)
