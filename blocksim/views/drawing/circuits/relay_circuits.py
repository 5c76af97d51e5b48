"""Which branches make up the relay circuits of a post, followed from the battery through any other posts.

A network is all that hangs together other than by the earth. Without its feeds, which are the batteries with their
wires, it falls into circuits. A sheet has a feed and as many of its circuits as fit.
"""

from collections import defaultdict
from collections.abc import Iterable

from networkx.utils import UnionFind

from blocksim.circuits.graph import Branch, Circuit
from blocksim.station.apparatus import EARTH

_MOST_ELSEWHERE = 200
"""With more branches than this in other posts, a circuit is drawn only as far as the lines of the post."""
_MOST_ON_A_SHEET = 60
"""Beyond this many branches, a battery is drawn again for the further circuits that it feeds."""
_ON_A_BATTERY = ("battery", "relay", "lamp", "needle")


class RelayCircuits:
    """The circuits of a station that are drawn whole, because they have a battery, relay, lamp or needle."""

    def __init__(self, circuit: Circuit) -> None:
        wired = [branch for branch in circuit.branches if branch.post]  # The others are faults.
        self.nodes: set[str] = set()
        """The nodes of all these circuits, but for the earth."""
        self._rank = {branch: number for number, branch in enumerate(wired)}
        self._feeds: list[list[Branch]] = []
        self._feed_at: dict[str, int] = {}
        """The number of the feed that each of their nodes belongs to."""
        self._circuits_of: dict[str, list[list[Branch]]] = defaultdict(list)
        """The circuits that each post feeds or has a part in, without their feeds."""
        if not any(kind in _ON_A_BATTERY for kind in circuit.loads.values()):
            return
        for network in _connected_parts(wired, {EARTH}):
            if any(branch.kind in _ON_A_BATTERY for branch in network):
                self._add(network)

    def sheets(self, post: str) -> list[list[Branch]]:
        """Returns the branches of each sheet of a post. A sheet hangs together, and has its batteries."""
        sheets: list[set[Branch]] = []
        last_sheet_of: dict[Branch, set[Branch]] = {}
        for circuit in self._circuits_of[post]:
            whole = self._with_feeds(circuit)
            if sum(branch.post != post for branch in whole) > _MOST_ELSEWHERE:
                whole = {branch for branch in whole if branch.post == post}
            feed = min(whole.difference(circuit), key=self._rank.__getitem__, default=None)
            if feed in last_sheet_of and len(last_sheet_of[feed] | whole) <= _MOST_ON_A_SHEET:
                last_sheet_of[feed].update(whole)
                continue
            sheets.append(whole)
            if feed:
                last_sheet_of[feed] = whole
        in_order = (sorted(sheet, key=self._rank.__getitem__) for sheet in sheets)
        return [part for sheet in in_order for part in _connected_parts(sheet, {EARTH})]

    def _add(self, network: list[Branch]) -> None:
        self.nodes |= _nodes(network) - {EARTH}
        feeding: set[Branch] = set()
        for feed in _feeds(network):
            self._feed_at.update(dict.fromkeys(_nodes(feed) - {EARTH}, len(self._feeds)))
            self._feeds.append(feed)
            feeding.update(feed)
        fed = [branch for branch in network if branch not in feeding]
        for circuit in _connected_parts(fed, _nodes(feeding) | {EARTH}) or [network]:
            for post in {branch.post for branch in self._with_feeds(circuit)}:
                self._circuits_of[post].append(circuit)

    def _with_feeds(self, circuit: list[Branch]) -> set[Branch]:
        feeds = {self._feed_at[node] for node in _nodes(circuit) if node in self._feed_at}
        return {*circuit, *(branch for feed in feeds for branch in self._feeds[feed])}


def _nodes(branches: Iterable[Branch]) -> set[str]:
    return {node for branch in branches for node in (branch.one, branch.other)}


def _connected_parts(branches: list[Branch], not_by: set[str]) -> list[list[Branch]]:
    """Returns the groups of branches that hang together other than by these nodes."""
    joined: UnionFind[Branch | str] = UnionFind()
    for branch in branches:
        joined.union(branch, *{branch.one, branch.other} - not_by)
    parts: dict[object, list[Branch]] = defaultdict(list)
    for branch in branches:
        parts[joined[branch]].append(branch)
    return list(parts.values())


def _feeds(network: list[Branch]) -> list[list[Branch]]:
    """Returns the batteries, with their wires, whose circuits cannot bear on each other and so may be drawn apart.

    That holds for a battery that is earthed, and for the only one of a network without an earth.
    """
    batteries = [branch for branch in network if branch.kind == "battery"]
    poles = _nodes(batteries)
    at_poles = [branch for branch in network if branch.kind in ("battery", "wire") and poles & _nodes([branch])]
    is_alone = len(batteries) == 1 and EARTH not in _nodes(network)
    return [feed for feed in _connected_parts(at_poles, {EARTH}) if is_alone or EARTH in _nodes(feed)]
