"""The wiring of one post while it is being worked out: wires that are fixed, or closed by a control."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import networkx as nx
from networkx.utils import UnionFind

from blocksim.machine.signs.specification import Edge, Standing


class Wire(NamedTuple):
    """A connection between two nodes, which is fixed unless it has a control."""

    ends: Edge
    control: int | None = None
    pressed: bool = True
    """Whether it is closed while its control is worked, or while that is at rest."""


class Changeover(NamedTuple):
    """One contact, with the nodes at its stem and at its two arms. An empty arm is no connection."""

    control: int
    stem: str
    rest: str
    pressed: str


def joins(wires: Iterable[Wire], standing: Standing) -> list[Edge]:
    """Returns the edges that the wires close in one standing of the controls."""
    return [wire.ends for wire in wires if wire.control is None or (wire.control in standing) == wire.pressed]


def joined(edges: Iterable[Edge]) -> UnionFind[str]:
    """Returns the classes of nodes that the edges join."""
    classes: UnionFind[str] = UnionFind()
    for one, other in edges:
        classes.union(one, other)
    return classes


def changeovers(wires: list[Wire]) -> list[Changeover]:
    """Returns as few contacts as will switch the wires.

    Two wires that have an end in common and are closed by turns can share one. A maximum matching pairs them off.
    """
    fixed = joined(wire.ends for wire in wires if wire.control is None)
    switched = [wire for wire in wires if wire.control is not None and fixed[wire.ends[0]] != fixed[wire.ends[1]]]
    graph: nx.Graph[int] = nx.Graph()
    shared: dict[tuple[int, int], Changeover] = {}
    for (first, rest), (second, pressed) in product(enumerate(switched), repeat=2):
        if not rest.pressed and pressed.pressed and (contact := _sharing(rest, pressed, fixed)):
            shared[first, second] = shared[second, first] = contact
            graph.add_edge(first, second)
    pairs = nx.max_weight_matching(graph) if shared else set()
    found = {min(pair): shared[pair] for pair in pairs}
    used = {index for pair in pairs for index in pair}
    for index, ((one, other), control, is_pressed) in enumerate(switched):
        if index not in used and control is not None:
            found[index] = Changeover(control, one, "", other) if is_pressed else Changeover(control, one, other, "")
    return [found[index] for index in sorted(found)]


def _sharing(rest: Wire, pressed: Wire, fixed: UnionFind[str]) -> Changeover | None:
    """Returns the one contact that can serve both wires, if they have the same control and an end in common."""
    if rest.control is None or rest.control != pressed.control:
        return None
    for stem, upper in (rest.ends[::-1], rest.ends):
        for same, lower in (pressed.ends[::-1], pressed.ends):
            if fixed[stem] == fixed[same]:
                return Changeover(rest.control, stem, upper, lower)
    return None


def beyond_stock(wires: list[Wire], stock: dict[int, list[str]]) -> dict[int, int]:
    """Returns how many more contacts than it is declared with each control needs, if it needs more."""
    used = Counter(contact.control for contact in changeovers(wires))
    return {control: used[control] - len(have) for control, have in stock.items() if used[control] > len(have)}
