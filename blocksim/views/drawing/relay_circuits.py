"""Which branches make up the relay circuits of a post, followed from the battery through any other posts."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from networkx.utils import UnionFind

from blocksim.circuits.graph import Branch, Circuit
from blocksim.station.apparatus import EARTH

MAX_ELSEWHERE = 200
"""With more branches than this in other posts, a circuit is drawn only as far as the lines of the post."""
SHEET = 60
"""Beyond this many branches, a battery is drawn again for the further circuits that it feeds."""

_ON_A_BATTERY = ("battery", "relay", "lamp", "needle")


def _nodes(branches: Iterable[Branch]) -> set[str]:
    return {node for branch in branches for node in (branch.one, branch.other)}


def _pieces(branches: list[Branch], apart: set[str]) -> list[list[Branch]]:
    """Those that hang together other than by the nodes that are set `apart`."""
    joined: UnionFind[Branch | str] = UnionFind()
    for branch in branches:
        joined.union(branch, *{branch.one, branch.other} - apart)
    found: dict[object, list[Branch]] = defaultdict(list)
    for branch in branches:
        found[joined[branch]].append(branch)
    return list(found.values())


def _feeds(network: list[Branch]) -> list[list[Branch]]:
    """Batteries with their wires, where no circuit that they feed can bear on another."""
    batteries = [branch for branch in network if branch.kind == "battery"]
    poles = _nodes(batteries)
    near = [b for b in network if b.kind in ("battery", "wire") and not poles.isdisjoint((b.one, b.other))]
    alone = len(batteries) == 1 and EARTH not in _nodes(network)
    return [feed for feed in _pieces(near, {EARTH}) if alone or EARTH in _nodes(feed)]


class RelayCircuits:
    def __init__(self, circuit: Circuit) -> None:
        wired = [branch for branch in circuit.branches if branch.post]  # The others are faults.
        self._order = {branch: number for number, branch in enumerate(wired)}
        self._feeds: list[list[Branch]] = []
        self._feed_at: dict[str, int] = {}
        self._circuits: dict[str, list[list[Branch]]] = defaultdict(list)
        self.nodes: set[str] = set()
        if not any(kind in _ON_A_BATTERY for kind in circuit.loads.values()):
            return
        for network in _pieces(wired, {EARTH}):
            if any(branch.kind in _ON_A_BATTERY for branch in network):
                self.nodes |= _nodes(network) - {EARTH}
                self._divide(network)

    def _divide(self, network: list[Branch]) -> None:
        feeds = _feeds(network)
        for feed in feeds:
            self._feed_at.update(dict.fromkeys(_nodes(feed) - {EARTH}, len(self._feeds)))
            self._feeds.append(feed)
        feeding = set(chain(*feeds))
        rest = [branch for branch in network if branch not in feeding]
        for branches in _pieces(rest, _nodes(feeding) | {EARTH}) or [network]:
            for post in {branch.post for branch in self._fed(branches)}:
                self._circuits[post].append(branches)

    def _fed(self, branches: list[Branch]) -> set[Branch]:
        feeds = {self._feed_at[node] for node in _nodes(branches) if node in self._feed_at}
        return {*branches, *(branch for feed in feeds for branch in self._feeds[feed])}

    def sheets(self, post: str) -> list[list[Branch]]:
        """Each hangs together and has its batteries. Together they have all that the post feeds or has a part in."""
        found: list[set[Branch]] = []
        last: dict[Branch, set[Branch]] = {}
        for branches in self._circuits[post]:
            whole = self._fed(branches)
            if sum(branch.post != post for branch in whole) > MAX_ELSEWHERE:
                whole = {branch for branch in whole if branch.post == post}
            feed = min(whole.difference(branches), key=self._order.__getitem__, default=None)
            if feed in last and len(last[feed] | whole) <= SHEET:
                last[feed] |= whole
            else:
                found.append(whole)
                last.update({feed: whole} if feed else {})
        ordered = (sorted(sheet, key=self._order.__getitem__) for sheet in found)
        return [piece for sheet in ordered for piece in _pieces(sheet, {EARTH})]
