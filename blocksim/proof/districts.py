"""Divides a machine among its posts, by how the parts act on each other and never by their names."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from blocksim.machine.core import Machine
from blocksim.proof.moves import Moves


class Districts:
    """Each variable belongs to the post that it has most to do with. Posts are neighbours if one move involves both."""

    def __init__(self, machine: Machine, moves: Moves) -> None:
        post_of = machine.station.post_of
        self.of = {v: post_of[meaning.part] for v, meaning in machine.variables.items() if meaning.part in post_of}
        groups = [{abs(x) for x in move.guard | move.makes} for move in moves.all]
        unsettled = groups
        while unsettled := [group for group in unsettled if not group <= self.of.keys()]:
            votes: dict[int, Counter[str]] = defaultdict(Counter)
            for group in unsettled:
                posts = sorted({self.of[variable] for variable in group if variable in self.of})
                for variable in group.difference(self.of) if posts else ():
                    votes[variable].update(posts)
            if not votes:
                break
            self.of.update((variable, cast.most_common(1)[0][0]) for variable, cast in votes.items())
        self.variables: dict[str, list[int]] = defaultdict(list)
        for variable in machine.variables:
            self.variables[self.of.setdefault(variable, "")].append(variable)
        self.neighbours: dict[str, set[str]] = {name: {name} for name in self.variables}
        for names in {frozenset(self.of[v] for v in group) for group in groups}:
            for name in names:
                self.neighbours[name] |= names

    def around(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset(other for name in names for other in self.neighbours[name])

    def inside(self, names: Iterable[str]) -> list[int]:
        return sorted(variable for name in names for variable in self.variables[name])

    def windows(self) -> list[frozenset[str]]:
        """Each district with its neighbours, unless a neighbour's window takes all that in."""
        found = {name: self.around([name]) for name in self.variables}
        return list(dict.fromkeys(w for w in found.values() if not any(w < found[other] for other in w)))
