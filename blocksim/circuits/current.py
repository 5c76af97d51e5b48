"""Where current flows while the contacts lie one particular way.

Wires and closed contacts are contracted. A load then carries current exactly when it is in the source's
biconnected component, that is, on a simple cycle with it. Bridges are taken as unbalanced.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import cached_property

import networkx as nx
from networkx.utils import UnionFind

from blocksim.circuits.graph import Branch, Circuit, answers
from blocksim.station.apparatus import EARTH


def region(circuit: Circuit, source: Branch, closed: Callable[[Branch], bool]) -> list[Branch]:
    """The closed branches that the source reaches. A cycle meets the earth once, so none lies beyond it."""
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
    """The current of one source."""

    def __init__(self, circuit: Circuit, source: Branch, closed: Callable[[Branch], bool]) -> None:
        self.source = source
        self.reached = region(circuit, source, closed)
        joined: UnionFind[str] = UnionFind()
        for branch in self.reached:
            if branch.ideal:
                joined.union(branch.one, branch.other)
        self.shorted = joined[source.one] == joined[source.other]
        loads = [branch for branch in self.reached if not branch.ideal]
        self.shunted = [load for load in loads if joined[load.one] == joined[load.other]]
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
        """One way of the current from the source through the load and back, in the order of its flow."""
        network: nx.Graph[object] = nx.Graph()
        for branch in self.branches[1:]:
            nx.add_path(network, (branch.one, branch, branch.other))
        nx.add_path(network, (self.source.one, self.source, self.source.other))
        out, back = nx.node_disjoint_paths(network, self.source, load, cutoff=2)
        if out[1] != self.source.one:
            out, back = back, out
        return [step for step in out + back[-2:0:-1] if isinstance(step, Branch)]


def starved(named: Iterable[str], currents: list[Current]) -> list[str]:
    """The named loads without current. A formula may lead through one that only conducts, if another answers."""
    carrying = {load.name for current in currents if current.answering for load in current.loads}
    return [name for name in named if name not in carrying]


def _beside(source: Branch, branches: Iterable[Branch], node: Callable[[str], str]) -> list[Branch]:
    """The branches on a simple cycle with the source. Each is a node here, to keep parallel ones apart."""
    network: nx.Graph[object] = nx.Graph()
    candidates = [branch for branch in (source, *branches) if node(branch.one) != node(branch.other)]
    for branch in candidates:
        nx.add_path(network, (node(branch.one), branch, node(branch.other)))
    blocks: Iterable[Collection[object]] = nx.biconnected_components(network)
    block = next((nodes for nodes in blocks if source in nodes and len(nodes) > 2), ())
    return [branch for branch in candidates if branch in block and branch is not source]


def spell_path(path: list[Branch]) -> str:
    """A path as a formula across posts: `S.c (S.t) S.m2 L2 A.m2 E`."""
    node = path[0].one
    words = [{"battery": path[0].name, "foreign": f"[foreign voltage] {node}"}.get(path[0].kind, node)]
    for branch in path[1:]:
        node = branch.other if node == branch.one else branch.one
        if branch.kind in ("rest", "pressed"):
            words.append(f"({branch.name})")
        elif branch.kind in ("inductor", "commutator"):
            words.append(f"[inductor of {branch.name}]")
        elif not branch.post:
            words.append(f"[{branch.name}]")
        elif branch.kind not in ("wire", "line"):
            words.append(branch.name)
        place = node.rpartition(":")[2]
        if place != words[-1] and not place.endswith(("<", ">")) and "#" not in place:
            words.append(place)
    return " ".join(words)
