"""Merges formulas as Boda did: a coil's end that has several neighbours gets a contact to choose between them.

Where current still strays, a contact is put in its way. Then contacts that turn out needless are taken out.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, pairwise

from blocksim.circuits.graph import is_end_of_load
from blocksim.machine.signs.specification import (
    CoilMention,
    Edge,
    Joins,
    Standing,
    UnwiredPost,
    WiringFailure,
    WiringTask,
    edge,
)
from blocksim.machine.signs.wiring import Wire, changeovers, joined, joins

MAX_TRIALS = 3000


@dataclass(eq=False)
class _Connection:
    """A connection between two nodes that the formulas ask for."""

    ends: Edge
    needed: list[Standing]
    """The standings in which they ask for it."""
    when: dict[int, bool] = field(default_factory=dict)
    """The controls whose contacts lie in series in it, each with whether it closes while that is worked."""

    def closed(self, standing: Standing) -> bool:
        return all((control in standing) == pressed for control, pressed in self.when.items())

    def opened(self, standings: list[Standing], liked: set[int]) -> list["_Connection"]:
        """Returns connections that do the same where this one is needed, and are open in the given standings.

        Contacts are added greedily. Of two that open as many, one on a `liked` control is taken.
        """
        connection = _Connection(self.ends, self.needed, dict(self.when))
        always, ever = frozenset.intersection(*self.needed), frozenset.union(*self.needed)
        while standings := [standing for standing in standings if connection.closed(standing)]:
            # A contact can be put in series if its control stands the same wherever the connection is needed.
            options = [(control, True) for control in sorted(always)]
            options += [(control, False) for control in sorted(frozenset.union(*standings) - ever)]
            gains = {
                (control, pressed): sum(1 for standing in standings if (control in standing) != pressed)
                for control, pressed in options
            }
            best = max(gains, key=lambda option: (gains[option], option[0] in liked), default=None)
            if best is None or not gains[best]:
                # No one contact will do, so there must be a connection of its own for each standing that needs it.
                singles = (_Connection(self.ends, [standing], connection.when) for standing in self.needed)
                return [part for single in singles for part in single.opened(standings, liked)]
            control, pressed = best
            connection.when[control] = pressed
        return [connection]


def _closed(connections: list[_Connection], standing: Standing) -> list[Edge]:
    return [connection.ends for connection in connections if connection.closed(standing)]


def merge(task: WiringTask, turned: Mapping[CoilMention, bool]) -> dict[str, list[Wire]]:
    """Returns the wiring of each unwired post. It works in all situations, but may have needless contacts."""
    connections = {name: _choose(instrument, turned) for name, instrument in task.instruments.items()}
    wiring: Joins = {name: partial(_closed, own) for name, own in connections.items()}
    mended = True
    while mended:
        mended = False
        for situation in task.situations:
            while failure := task.failure(situation, wiring):
                _mend(task, failure, connections, wiring)
                mended = True
    return {name: _in_series(own, name) for name, own in connections.items()}


def _choose(instrument: UnwiredPost, turned: Mapping[CoilMention, bool]) -> list[_Connection]:
    """Returns a connection for each two neighbours. It is open while its coil's end or joint serves another."""
    needed: dict[Edge, list[Standing]] = defaultdict(list)
    busy: dict[str, list[Standing]] = defaultdict(list)
    for standing in instrument.needs:
        for pair in instrument.edges(standing, turned):
            needed[pair].append(standing)
            for node in pair:
                busy[node].append(standing)
    connections = []
    for pair, standings in needed.items():
        stems = [node for node in pair if is_end_of_load(node)]
        stems = stems or [node for node in pair if _is_joint(node, instrument)]
        others = [standing for stem in stems for standing in dict.fromkeys(busy[stem]) if standing not in standings]
        connections += _Connection(pair, standings).opened(others, set())
    return connections


def _is_joint(node: str, instrument: UnwiredPost) -> bool:
    return any(part.name == node for part in instrument.post.parts)


def _mend(task: WiringTask, failure: WiringFailure, connections: dict[str, list[_Connection]], wiring: Joins) -> None:
    """Opens one connection that the failed situation does not need. One that cures it alone is preferred."""
    situation = failure.situation
    spare = _spare(failure, connections)

    def cures(post: str, connection: _Connection) -> bool:
        rest = [other for other in connections[post] if other is not connection]
        return not task.failure(situation, {**wiring, post: partial(_closed, rest)})

    post, connection = next((found for found in spare if cures(*found)), spare[0])
    touching = (other for other in connections[post] if not set(other.ends).isdisjoint(connection.ends))
    liked = {control for other in touching for control in other.when}
    index = connections[post].index(connection)
    connections[post][index : index + 1] = connection.opened([situation.standings[post]], liked)


def _spare(failure: WiringFailure, connections: dict[str, list[_Connection]]) -> list[tuple[str, _Connection]]:
    """Returns the closed connections that the current reached and the situation does not need, each after its post.

    Those come first that touch an inductor or a contact that is worked, and then those with the fewest contacts.
    """
    branches = (branch for current in failure.currents for branch in current.reached)
    reached = {(branch.post, (branch.one, branch.other)) for branch in branches}
    handy = {current.source.one for current in failure.currents}
    spare = []
    for post, own in connections.items():
        standing = failure.situation.standings[post]
        for connection in own:
            if (post, connection.ends) in reached and connection.closed(standing) and standing not in connection.needed:
                spare.append((post, connection))
            if any(connection.when.get(control) for control in standing):
                handy.update(connection.ends)  # A contact that has just changed over may have its other arm to spare.
    return sorted(spare, key=lambda found: (handy.isdisjoint(found[1].ends), len(found[1].when)))


def _in_series(connections: list[_Connection], post: str) -> list[Wire]:
    """Returns the connections as wires, with nameless nodes between contacts that lie in series."""
    wires = []
    for number, connection in enumerate(connections):
        if not connection.when:
            wires.append(Wire(connection.ends))
            continue
        between = [f"{post}#{number}.{n}" for n in range(1, len(connection.when))]
        nodes = [connection.ends[0], *between, connection.ends[1]]
        for ends, (control, pressed) in zip(pairwise(nodes), connection.when.items(), strict=True):
            wires.append(Wire(edge(*ends), control, pressed))
    return wires


def realises(instrument: UnwiredPost, wires: list[Wire], turned: Mapping[CoilMention, bool]) -> bool:
    """Tells whether the wiring joins all neighbours in the formulas, each in its standing."""
    for standing in instrument.needs:
        classes = joined(joins(wires, standing))
        if any(classes[one] != classes[other] for one, other in instrument.edges(standing, turned)):
            return False
    return True


def thin(wires: list[Wire], least: int, works: Callable[[list[Wire]], bool], bold: bool = False) -> list[Wire]:
    """Returns the wiring after each change that saves a contact and still works, down to `least` contacts.

    If `bold`, changes that save none are made too, since they may lead to one that does.
    """
    trials = iter(range(MAX_TRIALS))  # All rounds draw on it.
    best = wires
    while (count := len(changeovers(wires))) > least:
        most = count if bold else count - 1
        changes = (change for change, _ in zip(_changes(wires), trials, strict=False))
        better = next((change for change in changes if len(changeovers(change)) <= most and works(change)), None)
        if better is None:
            break
        wires = better
        if len(changeovers(wires)) < count:
            best = wires
    return best


def _changes(wires: list[Wire]) -> Iterator[list[Wire]]:
    """Yields the wirings that have one switched wire less: it shares another's contact, is left out, or is fixed."""
    switched = [wire for wire in wires if wire.control is not None]
    for one, other in combinations(switched, 2):
        loose = set(one.ends) ^ set(other.ends)
        if (one.control, one.pressed) == (other.control, other.pressed) and len(loose) == 2:
            # Two wires that one contact can close together, as in Boda's {L2 L3}.
            yield [*(wire for wire in wires if wire is not other), Wire(edge(*loose))]
    # Lines last: one that stays joined carries current out of the post when it need not.
    for wire in sorted(switched, key=lambda wire: any(":" in end for end in wire.ends)):
        rest = [other for other in wires if other is not wire]
        yield rest
        yield [*rest, Wire(wire.ends)]
