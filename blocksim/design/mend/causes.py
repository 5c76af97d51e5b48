"""Groups refutations that have one cause, with the cure for it if one is known."""

from collections.abc import Iterable

import networkx as nx

from blocksim.design.mend.changes import Changes
from blocksim.design.mend.cures import Cause, Cure
from blocksim.design.mend.search import CureSearch
from blocksim.design.mend.sequences import Replayer, Steps
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import FAIL_SAFE

FOLLOWED = 100
"""At most so many sequences are replayed only to group their rules."""
LARGE = 600
"""In a machine with more state variables than this, none is."""

_FirstFailure = tuple[str, Steps | None]
"""The first rule that a refutation breaks with its steps up to there, or a rule that asks for the impossible."""


def uncured_causes(machine: Machine, verdicts: Iterable[Verdict]) -> tuple[Cause, ...]:
    """Returns the causes of the refuted rules. A rule whose sequence breaks another on its way goes with that one."""
    refuted = _refuted_in_order(verdicts)
    replayer = Replayer(machine) if len(refuted) > 1 and len(machine.variables) <= LARGE else None
    others = {rule.name for rule in machine.rules} - {verdict.name for verdict in refuted}
    head_of: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for verdict in refuted:
        head = verdict.name
        if replayer and verdict.safety and verdict.group != FAIL_SAFE and len(head_of) < FOLLOWED:
            first = replayer.first_broken(verdict.steps, others)
            if first and first.rule in head_of:
                head = head_of[first.rule]
        head_of[verdict.name] = head
        groups.setdefault(head, []).append(verdict.name)
    return tuple(Cause(tuple(rules)) for rules in groups.values())


def cured_causes(machine: Machine, verdicts: Iterable[Verdict], search: CureSearch) -> tuple[Cause, ...]:
    """Returns the causes with the best cures of a search. Rules go together if one cure stops the sequences of both."""
    refuted, best = _refuted_in_order(verdicts), search.best
    if not best:
        return uncured_causes(machine, refuted)
    replayer = Replayer(machine)
    firsts: dict[str, _FirstFailure | None] = {}
    left = [verdict for verdict in refuted if verdict.name in best.left or verdict.group == FAIL_SAFE]
    for verdict in refuted:
        if verdict not in left:
            first = replayer.first_broken(verdict.steps, best.left) if verdict.safety else (verdict.name, None)
            firsts[verdict.name] = first
    cures: dict[Cure, Changes] = {}
    for group in search.candidates.writer.grouped(best.changes):
        cure = search.candidates.writer.cure(group)
        cures[cure] = cures.get(cure, Changes()).union(group)
    found = []
    for linked in nx.connected_components(_links(search, firsts, cures)):
        if rules := tuple(name for name in firsts if name in linked):
            found.append(Cause(rules, tuple(cure for cure in cures if cure in linked)))
    return (*found, *uncured_causes(machine, left))


def _links(
    search: CureSearch, firsts: dict[str, _FirstFailure | None], cures: dict[Cure, Changes]
) -> "nx.Graph[str | Cure]":
    """Returns a graph that links each cure to the rules that it cures. Where that is in doubt, it links too much."""
    graph: nx.Graph[str | Cure] = nx.Graph()
    graph.add_nodes_from(firsts)
    for cure, changes in cures.items():
        flaws = [flaw for flaw in search.evidence.flaws if any(search.candidates.meets(c, flaw) for c in changes)]
        stopped = {(flaw.rule, flaw.steps) for flaw in flaws}
        by_sequence = [name for name, first in firsts.items() if first in stopped]
        by_name = [flaw.rule for flaw in flaws if flaw.rule in firsts]
        graph.add_edges_from((cure, name) for name in by_sequence or by_name or firsts)
    for name in [name for name in firsts if not graph.degree(name)]:
        earlier, _ = firsts[name] or ("", None)
        if earlier in firsts and graph.degree(earlier):
            graph.add_edge(name, earlier)
        else:
            graph.add_edges_from((name, cure) for cure in cures)
    return graph


def _refuted_in_order(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """Returns the refuted rules: those of safety first, and among those the one with the shortest sequence."""
    refuted = (verdict for verdict in verdicts if verdict.verdict == "refuted")
    return sorted(refuted, key=lambda verdict: (not verdict.safety, len(verdict.trace)))
