"""The wiring of one post while it is being worked out: wires that are fixed, or closed by a control."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx
from networkx.utils import UnionFind

from blocksim.design.signs.specification import Edge, Vector


class Wire(NamedTuple):
    """With a control, it is closed only while that is worked (`pressed`), or only while it is not."""

    ends: Edge
    control: int | None = None
    pressed: bool = True


class Changeover(NamedTuple):
    """One contact. An empty arm is no connection."""

    control: int
    stem: str
    rest: str
    pressed: str


def joins(wires: Iterable[Wire], vector: Vector) -> list[Edge]:
    return [wire.ends for wire in wires if wire.control is None or (wire.control in vector) == wire.pressed]


def joined(edges: Iterable[Edge]) -> UnionFind[str]:
    classes: UnionFind[str] = UnionFind()
    for one, other in edges:
        classes.union(one, other)
    return classes


def changeovers(wires: list[Wire]) -> list[Changeover]:
    """As few contacts as will do: two wires with a common end, closed by turns, share one."""
    fixed = joined(wire.ends for wire in wires if wire.control is None)
    switched = [wire for wire in wires if wire.control is not None and fixed[wire.ends[0]] != fixed[wire.ends[1]]]
    graph: nx.Graph[int] = nx.Graph()
    shared: dict[tuple[int, int], Changeover] = {}
    for r, rest in enumerate(switched):
        for p, pressed in enumerate(switched) if not rest.pressed else ():
            if pressed.pressed and pressed.control is not None and pressed.control == rest.control:
                for stem, upper in (rest.ends, rest.ends[::-1]):
                    for same, lower in (pressed.ends, pressed.ends[::-1]):
                        if fixed[stem] == fixed[same]:
                            shared[r, p] = shared[p, r] = Changeover(pressed.control, stem, upper, lower)
                            graph.add_edge(r, p)
    pairs = nx.max_weight_matching(graph) if shared else set()
    found = {min(pair): shared[pair] for pair in pairs}
    used = {index for pair in pairs for index in pair}
    for index, ((one, other), control, is_pressed) in enumerate(switched):
        if index not in used and control is not None:
            found[index] = Changeover(control, one, "" if is_pressed else other, other if is_pressed else "")
    return [found[index] for index in sorted(found)]


def beyond_stock(wires: list[Wire], stock: dict[int, list[str]]) -> dict[int, int]:
    """For each control, how many more contacts it would need than it is declared with."""
    used = Counter(contact.control for contact in changeovers(wires))
    return {control: used[control] - len(have) for control, have in stock.items() if used[control] > len(have)}
