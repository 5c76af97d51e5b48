"""Where current flows while the contacts lie one particular way.

Wires and closed contacts are contracted. A load then carries current exactly when it is in the source's
biconnected component, that is, on a simple cycle with it. Bridges are taken as unbalanced.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import cached_property

import networkx as nx
from networkx.utils import UnionFind

from blocksim.base.messages import gettext, joined
from blocksim.circuits.graph import Branch, Circuit, answers, place_name
from blocksim.station.apparatus import EARTH


def region(circuit: Circuit, source: Branch, closed: Callable[[Branch], bool]) -> list[Branch]:
    """Returns the closed branches that the source reaches. A cycle meets the earth once, so none lies beyond it."""
    found: dict[Branch, None] = {}
    pending = [node for node in (source.one, source.other) if node != EARTH]
    seen = {EARTH, *pending}
    while pending:
        for far, branch in circuit.branches_at(pending.pop()):
            if branch is not source and branch not in found and closed(branch):
                found[branch] = None
                if far not in seen:
                    seen.add(far)
                    pending.append(far)
    return list(found)


class Current:
    """The current of one source. `closed` tells which branches conduct."""

    def __init__(self, circuit: Circuit, source: Branch, closed: Callable[[Branch], bool]) -> None:
        self.source = source
        self.reached = region(circuit, source, closed)
        """The closed branches that hang together with the source, with current or without."""
        joined: UnionFind[str] = UnionFind()
        for branch in self.reached:
            if branch.ideal:
                joined.union(branch.one, branch.other)
        self.shorted = joined[source.one] == joined[source.other]
        """Whether wires and contacts alone join the source's ends."""
        loads = [branch for branch in self.reached if not branch.ideal]
        """The loads that carry current."""
        self.shunted = [load for load in loads if joined[load.one] == joined[load.other]]
        """The loads whose ends are joined in that way, so that they carry nothing."""
        self.loads = _beside(source, loads, joined.__getitem__)

    @property
    def answering(self) -> list[Branch]:
        """The loads that this kind of current works. The others only conduct."""
        return [load for load in self.loads if answers(load, self.source)]

    @cached_property
    def branches(self) -> list[Branch]:
        """The source, the loads, and the wires and contacts that lead to them."""
        wiring = [branch for branch in self.reached if branch.ideal]
        return [self.source, *_beside(self.source, wiring + self.loads, str)] if self.loads else []

    def path(self, load: Branch) -> list[Branch]:
        """Returns one path of the current from the source through the load and back, in the order of its flow."""
        network: nx.Graph[object] = nx.Graph()
        for branch in self.branches[1:]:
            nx.add_path(network, (branch.one, branch, branch.other))
        nx.add_path(network, (self.source.one, self.source, self.source.other))
        out, back = nx.node_disjoint_paths(network, self.source, load, cutoff=2)
        if out[1] != self.source.one:
            out, back = back, out
        return [step for step in out + back[-2:0:-1] if isinstance(step, Branch)]


def starved(named: Iterable[str], currents: list[Current]) -> list[str]:
    """Returns the named loads that get no current.

    A formula may lead through a load that only conducts, provided that some other load answers that current.
    """
    carrying = {load.name for current in currents if current.answering for load in current.loads}
    return [name for name in named if name not in carrying]


def _beside(source: Branch, branches: Iterable[Branch], node: Callable[[str], str]) -> list[Branch]:
    """Returns the branches that lie on a simple cycle with the source. `node` gives what each node is contracted to.

    Each branch is a node of the graph here too, to keep parallel ones apart.
    """
    network: nx.Graph[object] = nx.Graph()
    candidates = [branch for branch in (source, *branches) if node(branch.one) != node(branch.other)]
    for branch in candidates:
        nx.add_path(network, (node(branch.one), branch, node(branch.other)))
    blocks: Iterable[Collection[object]] = nx.biconnected_components(network)
    block = next((nodes for nodes in blocks if source in nodes and len(nodes) > 2), ())
    return [branch for branch in candidates if branch in block and branch is not source]


def spell_path(path: list[Branch]) -> str:
    """Returns a path as a formula across posts: `S.c (S.t) S.m2 L2 A.m2 E`."""
    source, node = path[0], path[0].one
    words = [source.name if source.kind == "battery" else node]
    if source.kind == "foreign":
        words = [gettext("[foreign voltage] {place}", place=node)]
    for branch in path[1:]:
        node = branch.far_end(node)
        if word := _word_for(branch):
            words.append(word)
        place = place_name(node)
        if place and place != words[-1]:
            words.append(place)
    return joined(" ", words)


def _word_for(branch: Branch) -> str:
    """Returns how a branch is written in a path. Wires and lines are not: the places at their ends show them."""
    if branch.kind in ("rest", "pressed"):
        return f"({branch.name})"
    if branch.kind in ("inductor", "commutator"):
        return gettext("[inductor of {post}]", post=branch.name)
    if not branch.post:  # A fault has made it.
        return f"[{branch.name}]"
    return "" if branch.kind in ("wire", "line") else branch.name
