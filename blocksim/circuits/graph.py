"""A station's signs as one networkx graph. Each edge is a `Branch`: a wire, a contact's arm, or a load.

A *load* is whatever has resistance, such as a coil or a bell. The nodes are named like this:

| Node | Place |
|---|---|
| `E`, `S.b`, `S.c`, `L1` | The earth, a joint, a terminal of an inductor, a line |
| `S:L1` | The terminal at which post S meets the line L1 |
| `S.m<`, `S.m>` | The left and the right end of the load S.m |
| `S#2` | A place that has no name, such as that between the two contacts of a sign with no stem |
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import networkx as nx

from blocksim.base.diagnostics import Location
from blocksim.station.apparatus import EARTH, Bell, Chain, Field, Line, Part, Post, Sign
from blocksim.station.design import Station
from blocksim.station.relays import Battery, Flasher, Lamp, Needle, Relay

Kind = Literal[
    "wire",
    "line",
    "rest",
    "pressed",
    "coil",
    "bell",
    "relay",
    "lamp",
    "flasher",
    "needle",
    "inductor",
    "commutator",
    "battery",
    "foreign",
]

_IDEAL = ("wire", "line", "rest", "pressed")
_ANSWERING = {
    "inductor": ("coil", "relay"),
    "commutator": ("bell", "relay"),
    "battery": ("bell", "relay", "lamp", "needle"),
    "foreign": ("coil", "bell", "relay", "lamp", "needle"),
}
"""The kinds of load that each kind of source works."""


class Branch(NamedTuple):
    """An edge of the circuit, between the nodes `one` and `other`.

    The kinds `rest` and `pressed` are the arms of the contact `name`, and a `line` leads from a post onto that line.
    A post's inductor is two branches: the `inductor` from c to k, and the `commutator` from c1 to k.
    """

    kind: Kind
    name: str
    one: str
    other: str
    post: str
    at: Location

    @property
    def ideal(self) -> bool:
        """Whether it has no resistance, so that it shunts what lies beside it."""
        return self.kind in _IDEAL

    def far_end(self, node: str) -> str:
        """Returns the end of the branch that is not this node."""
        return self.other if node == self.one else self.one


def is_end_of_load(node: str) -> bool:
    """Tells whether a node is the left or the right end of a load."""
    return node.endswith(("<", ">"))


def place_name(node: str) -> str:
    """Returns the name that a formula has for a node. It is empty for the end of a load, or a place without a name."""
    return "" if is_end_of_load(node) or "#" in node else node.rpartition(":")[2]


def answers(load: Branch, source: Branch) -> bool:
    """Tells whether current from the source works the load.

    Fields answer only alternating current, bells only direct current, and lamps only a steady one.
    """
    return load.kind in _ANSWERING[source.kind]


class Circuit:
    """The wiring of all posts of a station, with the lines between them."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.graph: nx.MultiGraph[str] = nx.MultiGraph()
        self.graph.add_node(EARTH)
        self.branches: list[Branch] = []
        self.sources: dict[str, list[Branch]] = {}
        """The branches of each post's inductor."""
        self.field_of = {coil: field.name for field in station.every(Field) for coil in field.coils}
        """The field that each coil moves."""
        self.loads: dict[str, Kind] = dict.fromkeys(self.field_of, "coil")
        """The kind of each load, by its name. Batteries are among them, since they stand in signs as loads do."""
        self.loads.update((bell.name, "bell") for bell in station.every(Bell))
        self.loads.update((coil, "relay") for relay in station.every(Relay) for coil in relay.coils)
        kinds: dict[Kind, type[Part]] = {"lamp": Lamp, "flasher": Flasher, "battery": Battery, "needle": Needle}
        self.loads.update((part.name, kind) for kind, sort in kinds.items() for part in station.every(sort))
        self.polarised = {coil for relay in station.every(Relay) if relay.polarised for coil in relay.coils}
        """The loads that mind which way current runs through them."""
        self.polarised.update(needle.name for needle in station.every(Needle))
        self.lines = {line.name for line in station.every(Line)}
        for post in station.posts:
            self._wire(post)
        self.batteries = [branch for branch in self.branches if branch.kind == "battery"]

    def add(self, branch: Branch) -> Branch:
        """Adds a branch, and returns it."""
        self.graph.add_edge(branch.one, branch.other, branch=branch)
        self.branches.append(branch)
        return branch

    def branches_at(self, node: str) -> Iterator[tuple[str, Branch]]:
        """Yields each branch at a node, after the node at its far end."""
        for far, parallel in self.graph.adj[node].items():
            for data in parallel.values():
                yield far, data["branch"]

    def ends(self, name: str, post: str) -> tuple[str, str]:
        """Returns the nodes at the left and right of a name in a chain. They differ only for a load."""
        if name in self.loads:
            return f"{name}<", f"{name}>"
        node = f"{post}:{name}" if name in self.lines else name
        return node, node

    def _wire(self, post: Post) -> None:
        """Adds the branches of one post: its loads and lines, its inductor, and the wires and contacts of its signs."""
        used: dict[str, Location] = {}  # Where each name is first mentioned.
        for sign in post.signs:
            for name in sign.names:
                used.setdefault(name, sign.at)
        for name in used:
            left, right = self.ends(name, post.name)
            if name in self.loads:
                self.add(Branch(self.loads[name], name, left, right, post.name, used[name]))
            elif name in self.lines:
                self.add(Branch("line", name, left, name, post.name, used[name]))
        k = f"{post.name}.k" if f"{post.name}.k" in used else EARTH
        windings: dict[Kind, str] = {"inductor": f"{post.name}.c", "commutator": f"{post.name}.c1"}
        self.sources[post.name] = [
            self.add(Branch(kind, post.name, terminal, k, post.name, used[terminal]))
            for kind, terminal in windings.items()
            if terminal in used
        ]
        for number, sign in enumerate(post.signs):
            self._sign(sign, post.name, number)

    def _sign(self, sign: Sign, post: str, number: int) -> None:
        """Adds the wires of a sign, and a branch for each arm of its contacts."""
        nameless = f"{post}#{number}"
        stem = self._chain(sign.stem, post, sign.at) if sign.stem else (nameless, nameless)
        for side, fraction in enumerate((sign.left, sign.right)):
            if fraction is None:
                continue
            arms: dict[Kind, Chain] = {"rest": fraction.rest, "pressed": fraction.pressed}
            for kind, arm in arms.items():
                if arm:
                    touched = self._chain(arm, post, sign.at)[1 - side]  # Its end that is nearest to the stem.
                    self.add(Branch(kind, fraction.contact, stem[side], touched, post, sign.at))

    def _chain(self, chain: Chain, post: str, at: Location) -> tuple[str, str]:
        """Adds a wire between each two neighbours of a chain, and returns the nodes at its left and right end."""
        for left, right in pairwise(chain):
            one, other = self.ends(left, post)[1], self.ends(right, post)[0]
            self.add(Branch("wire", f"{left} to {right}", one, other, post, at))
        return self.ends(chain[0], post)[0], self.ends(chain[-1], post)[1]
