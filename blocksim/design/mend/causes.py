"""Groups refutations by their causes, which are first failures, and puts the worst first."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import networkx as nx

from blocksim.design.mend.changes import Changes
from blocksim.design.mend.cures import Cause, Cure
from blocksim.design.mend.search import CureSearch
from blocksim.design.mend.sequences import BrokenRule, Replayer, Steps
from blocksim.design.mend.suggestions import suggestions
from blocksim.design.mend.telling import cause_of, worst_first
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import FAIL_SAFE, TYPED

FOLLOWED = 200
"""At most so many sequences are replayed only to group their rules."""
SUGGESTED = 60
"""A lock is suggested for at most so many first failures."""
LARGE = 3000
"""In a machine with more state variables than this, neither is done."""

_Failure = tuple[str, Steps | None]
"""A safety rule with the steps of which the last breaks it, or a rule that asks for the impossible."""


def uncured_causes(machine: Machine, verdicts: Sequence[Verdict], suggest: bool = False) -> tuple[Cause, ...]:
    """Returns the causes of the refuted rules. A rule whose sequence breaks another on its way goes with that one.

    With `suggest`, first failures go together if one lock for the track would stop them, and that lock is named.
    """
    refuted, replayer = _refuted_in_order(verdicts), Replayer(machine)
    following = _following(replayer, refuted)
    causes = []
    firsts = [first for first in following if _is_replayable(first) and first.trace][:SUGGESTED]
    if suggest and firsts and len(machine.variables) <= LARGE:
        uses = [verdict for verdict in verdicts if verdict.verdict == "proved" and not verdict.safety]
        for cure, failures, beside in suggestions(replayer, firsts, uses):
            failures = _refuted_in_order(failures)
            rules = [verdict for first in failures for verdict in following.pop(first)]
            causes.append(replace(cause_of(replayer, rules[0], rules, beside), suggested=(cure,)))
    causes += [cause_of(replayer, first, rules) for first, rules in following.items()]
    return worst_first(causes)


def _following(replayer: Replayer, refuted: list[Verdict]) -> dict[Verdict, list[Verdict]]:
    """Returns for each first failure the refuted rules that go with it, beginning with its own.

    A rule that is broken at rest is on the way to every other, and a typed one may be about anything. So neither is
    taken for the cause of a derived rule.
    """
    machine = replayer.machine
    at_rest = {verdict.name: verdict for verdict in refuted if _is_replayable(verdict) and not verdict.trace}
    ignored = ({rule.name for rule in machine.rules} - {verdict.name for verdict in refuted}) | at_rest.keys()
    typed_too = ignored | {verdict.name for verdict in refuted if verdict.group == TYPED}
    is_worth_it = len(refuted) > 1 and len(machine.variables) <= LARGE
    head_of: dict[str, Verdict] = {}
    following: dict[Verdict, list[Verdict]] = {}
    for verdict in refuted:
        head = verdict
        if verdict.name in at_rest and verdict.group != TYPED:
            head = next(other for other in at_rest.values() if other.group == verdict.group)
        elif is_worth_it and _is_replayable(verdict) and len(head_of) < FOLLOWED:
            first = replayer.first_broken(verdict.steps, typed_too)
            if not first and verdict.group == TYPED:
                first = replayer.first_broken(verdict.steps, ignored)
            if first and first.rule in head_of:
                head = head_of[first.rule]
        head_of[verdict.name] = head
        following.setdefault(head, []).append(verdict)
    return following


def _is_replayable(verdict: Verdict) -> bool:
    """Returns whether a refutation has a sequence that the station's own machine can take."""
    return verdict.safety and verdict.group != FAIL_SAFE


def cured_causes(machine: Machine, verdicts: Iterable[Verdict], search: CureSearch) -> tuple[Cause, ...]:
    """Returns the causes with the best cures of a search. Failures go together if one cure stops both.

    So a rule that two faults break is in two causes, each with a sequence of its own.
    """
    refuted, best = _refuted_in_order(verdicts), search.best
    if not best:
        return uncured_causes(machine, refuted)
    replayer = Replayer(machine)
    left = [verdict for verdict in refuted if verdict.name in best.left or verdict.group == FAIL_SAFE]
    cured = {verdict.name: verdict for verdict in refuted if verdict not in left}
    firsts = {name: _first_failure(replayer, verdict, best.left) for name, verdict in cured.items()}
    writer = search.candidates.writer
    cures: dict[Cure, Changes] = {}
    for group in writer.grouped(best.changes):
        cure = writer.cure(group)
        cures[cure] = cures.get(cure, Changes()).union(group)
    graph = _links(search, firsts.values(), cures)
    causes = []
    for linked in _with_a_refuted_rule(graph, cured):
        failures = (node for node in graph if node in linked and isinstance(node, tuple) and node[0] in cured)
        first = _as_verdict(replayer, min(failures, key=_length), cured, best.left)
        rules = [first, *(own for name, own in cured.items() if firsts[name] in linked and name != first.name)]
        own_cures = tuple(cure for cure in cures if cure in linked)
        at = writer.first_changed(change for cure in own_cures for change in cures[cure])
        causes.append(replace(cause_of(replayer, first, rules, at), cures=own_cures))
    return worst_first([*causes, *uncured_causes(machine, left)])


def _first_failure(replayer: Replayer, verdict: Verdict, ignored: frozenset[str]) -> _Failure:
    first = replayer.first_broken(verdict.steps, ignored) if verdict.safety else None
    return (first.rule, first.steps) if first else (verdict.name, None)


def _links(search: CureSearch, firsts: Iterable[_Failure], cures: dict[Cure, Changes]) -> "nx.Graph[_Failure | Cure]":
    """Returns a graph that links each cure to the failures that it stops. Where that is in doubt, it links too much."""
    graph: nx.Graph[_Failure | Cure] = nx.Graph()
    graph.add_nodes_from([*firsts, *cures])
    cure_of = {change: cure for cure, changes in cures.items() for change in changes}
    for flaw in search.evidence.flaws:
        for cure in (cure for change, cure in cure_of.items() if search.candidates.meets(change, flaw)):
            if not flaw.given:
                graph.add_edge(cure, (flaw.rule, flaw.steps))
            graph.add_edges_from((cure, cure_of[change]) for change in flaw.given if change in cure_of)
    stopped = [node for node in graph if isinstance(node, tuple) and graph.degree(node)]
    for failure in [node for node in graph if isinstance(node, tuple) and not graph.degree(node)]:
        alike: list[_Failure | Cure] = [other for other in stopped if other[0] == failure[0]]
        graph.add_edges_from((failure, other) for other in alike[:1] or cures)
    return graph


def _with_a_refuted_rule(graph: "nx.Graph[_Failure | Cure]", refuted: Iterable[str]) -> list[set[_Failure | Cure]]:
    """Returns the parts of the graph. One that has no failure of a refuted rule is joined to the first that has."""
    names = set(refuted)
    parts = list(nx.connected_components(graph))
    telling = [part for part in parts if any(isinstance(node, tuple) and node[0] in names for node in part)]
    for part in [part for part in parts if telling and part not in telling]:
        telling[0] |= part
    return telling


def _length(failure: _Failure) -> tuple[bool, int]:
    _, steps = failure
    return steps is None, len(steps or ())


def _as_verdict(replayer: Replayer, failure: _Failure, refuted: dict[str, Verdict], ignored: frozenset[str]) -> Verdict:
    """Returns the verdict on the rule of a failure, with the failure's own sequence."""
    name, steps = failure
    verdict = refuted[name]
    if steps is None or steps == verdict.steps:
        return verdict
    broken = replayer.first_broken(steps, ignored) or BrokenRule(name, steps, verdict.reason)
    return replace(verdict, trace=tuple(map(str, steps)), reason=broken.story)


def _refuted_in_order(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """Returns the refuted rules: those of safety first, and among those the one with the shortest sequence."""
    refuted = (verdict for verdict in verdicts if verdict.verdict == "refuted")
    return sorted(refuted, key=lambda verdict: (not verdict.safety, len(verdict.trace), verdict.group == TYPED))
