"""A relay circuit made ready for drawing: without needless nodes, and opened up to run from left to right.

The nodes that are made up here have a space in their names, so that none is one of the station's.
"""

from collections import defaultdict
from dataclasses import dataclass

from blocksim.circuits.graph import Branch
from blocksim.station.apparatus import EARTH
from blocksim.views.drawing.state_keys import BranchKeys

_SOURCES = ("battery", "inductor", "commutator")
_WAY_BACK = "way back"


@dataclass(eq=False)
class DrawnLink:
    """What is drawn between two nodes: a branch, together with the wires that only lead to it."""

    one: str
    other: str
    branch: Branch | None
    """It is None for a wire that only the drawing has."""
    keys: list[str]
    """The keys of the branches whose current it shows."""

    @property
    def kind(self) -> str:
        return self.branch.kind if self.branch else "wire"

    def beyond(self, node: str) -> str:
        """Returns the node at its other end."""
        return self.other if node == self.one else self.one

    def is_end_of_line(self, line: str) -> bool:
        return self.branch is not None and self.branch.kind == "line" and self.branch.name == line


class RelayLinks:
    """The links of branches that hang together. `joints` are the nodes that have a name, and are always kept."""

    def __init__(self, branches: list[Branch], keys: BranchKeys, joints: set[str]) -> None:
        self.joints = joints
        self.links: list[DrawnLink] = []
        self.earths: list[str] = []
        """Each branch to the earth ends in a node of its own."""
        self._links_at: dict[str, list[DrawnLink]] = defaultdict(list)
        for branch in branches:
            self._add_branch(branch, keys.of(branch))
        for node in [node for node in self._links_at if node not in joints]:
            self._take_out_if_needless(node)
        self.starts = [earth for earth in self.earths if self._leads_to_source(earth)]
        """The nodes that stand on the left."""
        self.ends = [earth for earth in self.earths if earth not in self.starts]
        """The nodes that stand on the right."""
        self.way_back = None if self.starts else self._open_at_source()
        """The number of the link that leads back to a source which is not earthed."""

    def _add_branch(self, branch: Branch, key: str) -> None:
        one, other = (self._new_earth() if node == EARTH else node for node in (branch.one, branch.other))
        if one == other:  # A ladder cannot have an edge from a node to itself.
            other = f"bend {len(self.links)}"
            self._add(DrawnLink(other, one, None, [key]))
        self._add(DrawnLink(one, other, branch, [key]))

    def _new_earth(self) -> str:
        self.earths.append(f"earth {len(self.earths)}")
        return self.earths[-1]

    def _add(self, link: DrawnLink) -> None:
        self.links.append(link)
        self._links_at[link.one].append(link)
        self._links_at[link.other].append(link)

    def _move_end(self, link: DrawnLink, node: str, to: str) -> None:
        if link.one == node:
            link.one = to
        else:
            link.other = to
        self._links_at[node].remove(link)
        self._links_at[to].append(link)

    def _take_out_if_needless(self, node: str) -> None:
        """Takes out a node that only joins a wire to something, or the two ends of a line to each other."""
        if len(self._links_at[node]) != 2:
            return
        dropped, kept = sorted(self._links_at[node], key=lambda link: (link.kind != "wire", link.branch is not None))
        is_needless = dropped.kind == "wire" or (dropped.is_end_of_line(node) and kept.is_end_of_line(node))
        far = dropped.beyond(node)
        if is_needless and far != kept.beyond(node):
            self._move_end(kept, node, far)
            kept.keys += dropped.keys
            self._links_at[far].remove(dropped)
            self.links.remove(dropped)
            del self._links_at[node]

    def _leads_to_source(self, earth: str) -> bool:
        """Tells whether only wires and lines, without a fork, lie between an earth and a source."""
        node, link = earth, self._links_at[earth][0]
        while link.kind in ("wire", "line"):
            node = link.beyond(node)
            if len(self._links_at[node]) != 2:
                return False
            link = next(other for other in self._links_at[node] if other is not link)
        return link.kind in _SOURCES

    def _open_at_source(self) -> int | None:
        """Puts a source that is not earthed on the left all the same, and returns the wire that leads back to it."""
        source = next((link for link in self.links if link.kind in _SOURCES), None)
        if source is None:
            return None
        pole = source.one
        self._move_end(source, pole, _WAY_BACK)
        self._add(DrawnLink(_WAY_BACK, pole, None, source.keys))
        self.starts = [_WAY_BACK]
        self.ends.append(pole)
        return len(self.links) - 1
