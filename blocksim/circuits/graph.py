"""A station's signs as one networkx graph. Each edge is a `Branch`: a wire, a contact's arm, or a load."""

from __future__ import annotations

from collections.abc import Iterator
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


class Branch(NamedTuple):
    """`rest` and `pressed` are the arms of the contact `name`; a `line` leads from a post onto that line.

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


def answers(load: Branch, source: Branch) -> bool:
    """Fields answer only alternating current, bells only direct current, and lamps only a steady one."""
    return load.kind in _ANSWERING[source.kind]


class Circuit:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.graph: nx.MultiGraph[str] = nx.MultiGraph()
        self.graph.add_node(EARTH)
        self.branches: list[Branch] = []
        self.sources: dict[str, list[Branch]] = {}
        self.field_of = {coil: field.name for field in station.every(Field) for coil in field.coils}
        self.loads: dict[str, Kind] = dict.fromkeys(self.field_of, "coil")
        self.loads.update((bell.name, "bell") for bell in station.every(Bell))
        self.loads.update((coil, "relay") for relay in station.every(Relay) for coil in relay.coils)
        kinds: dict[Kind, type[Part]] = {"lamp": Lamp, "flasher": Flasher, "battery": Battery, "needle": Needle}
        self.loads.update((part.name, kind) for kind, sort in kinds.items() for part in station.every(sort))
        self.polarised = {coil for relay in station.every(Relay) if relay.polarised for coil in relay.coils}
        self.polarised.update(needle.name for needle in station.every(Needle))
        self.lines = {line.name for line in station.every(Line)}
        for post in station.posts:
            self._wire(post)
        self.batteries = [branch for branch in self.branches if branch.kind == "battery"]

    def add(self, branch: Branch) -> Branch:
        self.graph.add_edge(branch.one, branch.other, branch=branch)
        self.branches.append(branch)
        return branch

    def branches_at(self, node: str) -> Iterator[tuple[str, Branch]]:
        """Each branch at a node, with its far end."""
        for far, parallel in self.graph.adj[node].items():
            for data in parallel.values():
                yield far, data["branch"]

    def ends(self, name: str, post: str) -> tuple[str, str]:
        """The nodes at the left and right of a name in a chain. Only a load has two."""
        if name in self.loads:
            return f"{name}<", f"{name}>"
        return (f"{post}:{name}",) * 2 if name in self.lines else (name, name)

    def _wire(self, post: Post) -> None:
        used = {name: sign.at for sign in reversed(post.signs) for name in sign.names}
        for name in dict.fromkeys(name for sign in post.signs for name in sign.names):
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
        stem = self._chain(sign.stem, post, sign.at) if sign.stem else (f"{post}#{number}",) * 2
        for side, fraction in enumerate((sign.left, sign.right)):
            if fraction:
                arms: dict[Kind, Chain] = {"rest": fraction.rest, "pressed": fraction.pressed}
                for kind, arm in arms.items():
                    if arm:
                        touched = self._chain(arm, post, sign.at)[1 - side]
                        self.add(Branch(kind, fraction.contact, stem[side], touched, post, sign.at))

    def _chain(self, chain: Chain, post: str, at: Location) -> tuple[str, str]:
        for left, right in zip(chain, chain[1:], strict=False):
            one, other = self.ends(left, post)[1], self.ends(right, post)[0]
            self.add(Branch("wire", f"{left} to {right}", one, other, post, at))
        return self.ends(chain[0], post)[0], self.ends(chain[-1], post)[1]
