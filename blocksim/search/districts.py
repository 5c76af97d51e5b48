"""Divides a machine among its posts or along its track, by how the parts act on each other and never by their names."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import TypeVar

from blocksim.machine.core import Action, Machine
from blocksim.search.moves import Moves

Cube = TypeVar("Cube", bound=Collection[int])

CELL = 200

_NOWHERE: frozenset[str] = frozenset()


class Districts:
    """Each variable goes to the district that it has most to do with, beginning from those that are `given`.

    A group is what one step involves. Districts are neighbours if one group has variables of both.
    """

    def __init__(self, machine: Machine, groups: list[set[int]], given: dict[int, str]) -> None:
        self._machine = machine
        self.of = dict(given)
        groups = [group - {machine.begun} for group in groups]
        unsettled = groups
        while unsettled := [group for group in unsettled if not group <= self.of.keys()]:
            votes: dict[int, Counter[str]] = defaultdict(Counter)
            for group in unsettled:
                names = sorted({self.of[variable] for variable in group if variable in self.of})
                for variable in group.difference(self.of) if names else ():
                    votes[variable].update(names)
            if not votes:
                break
            self.of.update((variable, cast.most_common(1)[0][0]) for variable, cast in votes.items())
        self.variables: dict[str, list[int]] = defaultdict(list)
        for variable in machine.variables.keys() - {machine.begun}:
            self.variables[self.of.setdefault(variable, "")].append(variable)
        self.variables = dict(sorted(self.variables.items(), key=lambda item: min(item[1])))
        self.neighbours: dict[str, set[str]] = {name: {name} for name in self.variables}
        for together in {frozenset(map(self.of.__getitem__, group)) for group in groups}:
            for name in together:
                self.neighbours[name] |= together
        self._touched: dict[int, frozenset[str]] = {v: frozenset([name]) for v, name in self.of.items()}
        self._touched[abs(machine.begun)] = _NOWHERE
        self._touched.setdefault(abs(machine.settled), _NOWHERE)

    def touched(self, literals: Iterable[int]) -> frozenset[str]:
        """The districts of the variables that the literals depend on, but for waiting until all relays rest."""
        known, gates = self._touched, self._machine.logic.gates
        nodes = list(map(abs, literals))
        pending = [node for node in nodes if node not in known]
        while pending:
            if missing := [abs(term) for term in gates[pending[-1]] if abs(term) not in known]:
                pending += missing
            else:
                gate = pending.pop()
                known[gate] = _NOWHERE.union(*{known[abs(term)] for term in gates[gate]})
        return _NOWHERE.union(*{known[node] for node in nodes})

    def around(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset(other for name in names for other in self.neighbours[name])

    def inside(self, names: Iterable[str]) -> list[int]:
        everywhere = self._machine.variables.keys() & {self._machine.begun}
        return sorted([*everywhere, *(variable for name in names for variable in self.variables[name])])

    def windows(self) -> list[frozenset[str]]:
        """Each district with its neighbours, unless a neighbour's window takes all that in."""
        found = {name: self.around([name]) for name in self.variables}
        return list(dict.fromkeys(w for w in found.values() if not any(w < found[other] for other in w)))

    def cells(self) -> list[list[str]]:
        """Neighbouring districts in groups of about CELL variables, or more where the window would be no smaller."""
        free = dict.fromkeys(self.variables)
        found = []
        while free:
            cell, count, waiting = [], 0, [next(iter(free))]
            window: set[str] = set()
            for name in waiting:
                if name in free and (count < CELL or self.neighbours[name] <= window):
                    del free[name]
                    cell.append(name)
                    count += len(self.variables[name])
                    waiting += sorted(self.neighbours[name] - window)
                    window |= self.neighbours[name]
            found.append(cell)
        return found


def by_posts(machine: Machine, moves: Moves) -> Districts:
    post_of = machine.station.post_of
    given = {v: post_of[m.part] for v, m in machine.variables.items() if m.part in post_of and v != machine.begun}
    groups = [{abs(x) for x in move.guard | move.makes} for move in moves.all]
    for watcher in sorted(machine.watchers):
        groups += [{watcher, abs(action.effects[0].makes[0])} for action, _ in machine.makers.get(-watcher, ())[:1]]
    return Districts(machine, groups, given)


def along_track(machine: Machine) -> Districts:
    """A district is the track between signals, with the apparatus that serves it."""
    given = {variable: machine.movements.stretch[machine.variables[variable].part] for variable in machine.trains}
    return Districts(machine, [involved(machine, action) for action in machine.actions], given)


def involved(machine: Machine, action: Action) -> set[int]:
    """The variables that an action reads or changes, but for its waiting until all relays are at rest."""
    support = machine.logic.support
    found = set(support(machine.guard_but_settling(action)))
    for when, makes, _ in action.effects:
        found.update(support(when), map(abs, makes))
    return found


def by_district(cubes: Iterable[Cube], districts: Districts) -> dict[str, list[Cube]]:
    found: dict[str, list[Cube]] = defaultdict(list)
    for cube in cubes:
        for name in districts.touched(cube):
            found[name].append(cube)
    return found
