"""Refutations that have one cause, with the cure for it if one is known."""

from collections.abc import Iterable

import networkx as nx

from blocksim.design.mend.changes import Changes
from blocksim.design.mend.cures import Cause, Cure
from blocksim.design.mend.runs import Runner
from blocksim.design.mend.search import Search
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine

FOLLOWED = 100
"""Sequences that are replayed only to group their rules, and none in a `LARGE` machine."""
LARGE = 600


def _in_order(verdicts: Iterable[Verdict]) -> list[Verdict]:
    refuted = (verdict for verdict in verdicts if verdict.verdict == "refuted")
    return sorted(refuted, key=lambda verdict: (not verdict.safety, len(verdict.trace)))


def uncured_causes(machine: Machine, verdicts: Iterable[Verdict]) -> tuple[Cause, ...]:
    """A rule whose sequence breaks another on its way goes with that one."""
    refuted = _in_order(verdicts)
    runner = Runner(machine) if refuted[1:] and len(machine.variables) <= LARGE else None
    others = {rule.name for rule in machine.rules} - {verdict.name for verdict in refuted}
    heads: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for verdict in refuted:
        first = runner.breach(verdict.trace, others) if runner and verdict.safety and len(heads) < FOLLOWED else None
        heads[verdict.name] = heads.get(first[0] if first else "", verdict.name)
        groups.setdefault(heads[verdict.name], []).append(verdict.name)
    return tuple(Cause(tuple(rules)) for rules in groups.values())


def cured_causes(machine: Machine, verdicts: Iterable[Verdict], search: Search) -> tuple[Cause, ...]:
    """Rules go together if one change stops the sequences of both."""
    refuted, best = _in_order(verdicts), search.best
    if not best:
        return uncured_causes(machine, refuted)
    cured = [verdict for verdict in refuted if verdict.name not in best.left]
    names, runner, writer = [verdict.name for verdict in cured], Runner(machine), search.offers.writer
    firsts = {v.name: (runner.breach(v.trace, best.left) if v.safety else (v.name, None)) for v in cured}
    graph: nx.Graph[str | Cure] = nx.Graph()
    graph.add_nodes_from(names)
    cures: dict[Cure, Changes] = {}
    for group in writer.grouped(best.changes):
        cure = writer.cure(group)
        cures[cure] = cures.get(cure, Changes()).union(group)
    for cure, changes in cures.items():
        flaws = [flaw for flaw in search.evidence.flaws if any(search.offers.meets(c, flaw) for c in changes)]
        met = {(flaw.rule, flaw.steps) for flaw in flaws}
        own = [name for name in names if firsts[name] in met] or [f.rule for f in flaws if f.rule in names] or names
        graph.add_edges_from((cure, name) for name in own)
    for name in [name for name in names if not graph.degree(name)]:
        first = firsts[name]
        known = [first[0]] if first and first[0] in names and graph.degree(first[0]) else cures
        graph.add_edges_from((name, other) for other in known)
    parts = [part for part in nx.connected_components(graph) if not part.isdisjoint(names)]
    found = [Cause(tuple(n for n in names if n in part), tuple(c for c in cures if c in part)) for part in parts]
    return (*found, *uncured_causes(machine, (verdict for verdict in refuted if verdict.name in best.left)))
