"""Merges formulas as Boda did: a coil's end that has several neighbours gets a contact to choose between them.

Where current still strays, a contact is put in its way. Then contacts that turn out needless are taken out.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

from blocksim.design.signs.specification import Edge, Failure, Instrument, Joins, Task, Use, Vector, edge
from blocksim.design.signs.wiring import Wire, changeovers, joined, joins

MAX_TRIALS = 3000


@dataclass(eq=False)
class _Link:
    """A join that the formulas ask for in some positions of the controls. It is closed while `when` holds."""

    ends: Edge
    needed: list[Vector]
    when: dict[int, bool] = field(default_factory=dict)

    def closed(self, vector: Vector) -> bool:
        return all((control in vector) == pressed for control, pressed in self.when.items())

    def opened(self, vectors: list[Vector], liked: set[int]) -> list["_Link"]:
        """Links that do the same where they are needed, and are open in these positions."""
        link = _Link(self.ends, self.needed, dict(self.when))
        while vectors := [vector for vector in vectors if link.closed(vector)]:
            always, ever = frozenset.intersection(*self.needed), frozenset.union(*self.needed)
            options = [(c, True) for c in sorted(always)] + [
                (c, False) for c in sorted(frozenset.union(*vectors) - ever)
            ]
            gains = {(c, pressed): sum((c in vector) != pressed for vector in vectors) for c, pressed in options}
            best = max(gains, key=lambda option: (gains[option], option[0] in liked), default=None)
            if best is None or not gains[best]:
                return [part for v in self.needed for part in _Link(self.ends, [v], link.when).opened(vectors, liked)]
            link.when[best[0]] = best[1]
        return [link]


def _closed(links: list[_Link], vector: Vector) -> list[Edge]:
    return [link.ends for link in links if link.closed(vector)]


def merge(task: Task, turned: Mapping[Use, bool]) -> dict[str, list[Wire]]:
    links = {name: _choose(instrument, turned) for name, instrument in task.instruments.items()}
    wiring: Joins = {name: partial(_closed, own) for name, own in links.items()}
    mended = True
    while mended:
        mended = False
        for situation in task.situations:
            while failure := task.failure(situation, wiring):
                _mend(task, failure, links, wiring)
                mended = True
    return {name: _in_series(own, name) for name, own in links.items()}


def _choose(instrument: Instrument, turned: Mapping[Use, bool]) -> list[_Link]:
    needed: dict[Edge, list[Vector]] = defaultdict(list)
    busy: dict[str, list[Vector]] = defaultdict(list)
    for vector in instrument.needs:
        for pair in instrument.edges(vector, turned):
            needed[pair].append(vector)
            for node in pair:
                busy[node].append(vector)
    links = []
    for pair, vectors in needed.items():
        stems = [node for node in pair if node.endswith(("<", ">"))] or [n for n in pair if _is_joint(n, instrument)]
        others = [vector for stem in stems for vector in dict.fromkeys(busy[stem]) if vector not in vectors]
        links += _Link(pair, vectors).opened(others, set())
    return links


def _is_joint(node: str, instrument: Instrument) -> bool:
    return any(part.name == node for part in instrument.post.parts)


def _mend(task: Task, failure: Failure, links: dict[str, list[_Link]], wiring: Joins) -> None:
    """Open one link that this situation does not need: one that alone cures it, and near the inductor if it can."""
    situation = failure.situation
    reached = {(b.post, (b.one, b.other)) for current in failure.currents for b in current.reached}
    spare = [
        (post, link)
        for post, own in links.items()
        for link in own
        if (post, link.ends) in reached
        and link.closed(situation.vectors[post])
        and situation.vectors[post] not in link.needed
    ]
    sources = {current.source.one for current in failure.currents}
    for post, own in links.items():
        # The stem of a contact that has just changed over may have its other arm to spare.
        sources.update(
            end for link in own if any(link.when.get(c) for c in situation.vectors[post]) for end in link.ends
        )
    spare.sort(key=lambda found: (sources.isdisjoint(found[1].ends), len(found[1].when)))

    def cures(post: str, link: _Link) -> bool:
        rest = [other for other in links[post] if other is not link]
        return not task.failure(situation, {**wiring, post: partial(_closed, rest)})

    post, link = next((found for found in spare if cures(*found)), spare[0])
    liked = {control for other in links[post] if not set(other.ends).isdisjoint(link.ends) for control in other.when}
    index = links[post].index(link)
    links[post][index : index + 1] = link.opened([situation.vectors[post]], liked)


def _in_series(links: list[_Link], post: str) -> list[Wire]:
    wires = []
    for number, link in enumerate(links):
        nodes = [link.ends[0], *(f"{post}#{number}.{n}" for n in range(1, len(link.when))), link.ends[1]]
        switched = zip(nodes, nodes[1:], link.when.items(), strict=False)
        wires += [Wire(edge(a, b), control, pressed) for a, b, (control, pressed) in switched] or [Wire(link.ends)]
    return wires


def realises(instrument: Instrument, wires: list[Wire], turned: Mapping[Use, bool]) -> bool:
    for vector in instrument.needs:
        classes = joined(joins(wires, vector))
        if any(classes[one] != classes[other] for one, other in instrument.edges(vector, turned)):
            return False
    return True


def thin(wires: list[Wire], least: int, works: Callable[[list[Wire]], bool], bold: bool = False) -> list[Wire]:
    """Take each change that saves a contact and still works. If `bold`, also those that may lead to one."""
    trials, best = iter(range(MAX_TRIALS)), wires
    while (count := len(changeovers(wires))) > least:
        changes = (change for change, _ in zip(_changes(wires), trials, strict=False))
        better = next((change for change in changes if len(changeovers(change)) < count + bold and works(change)), None)
        if better is None:
            break
        wires = better
        best = wires if len(changeovers(wires)) < count else best
    return best


def _changes(wires: list[Wire]) -> Iterator[list[Wire]]:
    switched = [wire for wire in wires if wire.control is not None]
    for one, other in combinations(switched, 2):
        if one[1:] == other[1:] and len(loose := set(one.ends) ^ set(other.ends)) == 2:
            # Two wires that one contact can close together, as in Boda's {L2 L3}.
            yield [*(wire for wire in wires if wire is not other), Wire(edge(*loose))]
    # Lines last: one that stays joined carries current out of the post when it need not.
    for wire in sorted(switched, key=lambda wire: any(":" in end for end in wire.ends)):
        rest = [other for other in wires if other is not wire]
        yield rest
        yield [*rest, Wire(wire.ends)]
