"""What one machine has shown about hazards as wholes. One sequence refutes a hazard; a proof needs all its rules."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blocksim.kernel.clauses import Clauses, as_clauses
from blocksim.kernel.ledger import Ledger
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import FAIL_SAFE, HAZARD_OF, IN_FULL


class Topic(NamedTuple):
    """The rules of a hazard that every station has, or those that it has only where it is required `in_full`."""

    hazard: str
    in_full: bool = False


TOPICS = frozenset(Topic(hazard, group in IN_FULL) for group, hazard in HAZARD_OF.items() if group != FAIL_SAFE)
"""All that is decided with trains. For the rest, see fail_safe.py."""
FULL_TOPICS = frozenset(topic for topic in TOPICS if topic.in_full)


@dataclass(frozen=True)
class Findings:
    """The verdicts of one machine on some topics. It holds no machine, so that it can come back from another core."""

    assumptions: frozenset[str]
    """The titles of the assumptions that were in force."""
    required: frozenset[str]
    """The hazards that the machine was compiled for."""
    asked: frozenset[Topic]
    verdicts: dict[Topic, Verdict]
    """For each topic that was asked about and has any safety rule, the verdict on its worst."""
    unshown: dict[str, list[str]] = field(default_factory=dict)
    """For a hazard, what the station lacks for a proof of it."""
    clauses: Clauses | None = None
    """The invariant, if it is wanted for a certificate."""

    @property
    def with_long_trains(self) -> bool:
        return "long-train" in self.required


def topic_of(rule: Rule) -> Topic:
    return Topic(rule.hazard, rule.group in IN_FULL)


def topics_of(machine: Machine) -> frozenset[Topic]:
    """Returns the topics of which the machine has all the rules."""
    return frozenset(topic for topic in TOPICS if not topic.in_full or topic.hazard in machine.required)


def rules_about(machine: Machine, topics: Collection[Topic]) -> list[Rule]:
    """Returns the safety rules of some topics. A rule that speaks of several hazards is there by its facets."""
    return [rule for rule in machine.rules + machine.facets if rule.safety and topic_of(rule) in topics]


def findings_of(ledger: Ledger, topics: Collection[Topic], reason: str = "", certified: bool = False) -> Findings:
    """Sums up a ledger. A rule of the topics that it has not decided is undecided, for the given reason."""
    machine = ledger.machine
    asked = topics_of(machine).intersection(topics)
    verdicts = by_topic((rule, ledger.verdict_on(rule, reason)) for rule in rules_about(machine, asked))
    clauses = None
    if certified:
        proves_any = any(verdict.verdict == "proved" for verdict in verdicts.values())
        clauses = as_clauses(machine, ledger.invariant.cubes if proves_any else [])
    return Findings(
        frozenset(machine.rule_book), machine.required, asked, verdicts, dict(machine.monitor.unshown), clauses
    )


def no_findings(
    assumptions: Collection[str], required: Collection[str], topics: Collection[Topic], reason: str
) -> Findings:
    """Returns the findings of a machine that there was no time to compile."""
    verdicts = dict.fromkeys(topics, unknown(reason))
    return Findings(frozenset(assumptions), frozenset(required), frozenset(topics), verdicts)


def unknown(reason: str) -> Verdict:
    """Returns the verdict on a topic whose rules were not even derived."""
    return Verdict("", "undecided", True, "", reason=reason)


def needs_long_train(verdict: Verdict) -> bool:
    return any(step.verb == "stretch" for step in verdict.steps)


def worst(verdicts: Iterable[Verdict]) -> Verdict | None:
    """Returns the worst of some verdicts. Of refutations it is the shortest, and rather one without a long train."""
    order = ("refuted", "undecided", "proved")
    return min(verdicts, key=lambda v: (order.index(v.verdict), needs_long_train(v), len(v.trace)), default=None)


def by_topic(verdicts: Iterable[tuple[Rule, Verdict]]) -> dict[Topic, Verdict]:
    """Returns the worst verdict of each topic. A facet goes by the name of its rule, which its sequence breaks too."""
    found: dict[Topic, list[Verdict]] = defaultdict(list)
    for rule, verdict in verdicts:
        if rule.hazard:
            found[topic_of(rule)].append(replace(verdict, name=rule.facet_of.name) if rule.facet_of else verdict)
    return {topic: first for topic, own in found.items() if (first := worst(own))}
