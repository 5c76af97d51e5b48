"""Divides a machine among its posts or along its track, by how the parts act on each other and never by their names.

A *district* is the variables of one post, or of one stretch of track between signals. A *window* is some districts with
their neighbours. A *cell* is some neighbouring districts that are worked on together.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import TypeVar

from blocksim.machine.core import Action, Machine
from blocksim.search import budgets
from blocksim.search.moves import Moves

AnyCube = TypeVar("AnyCube", bound=Collection[int])

_NOWHERE: frozenset[str] = frozenset()


class Districts:
    """A division of the variables, in which each goes to the district that it has most to do with.

    A group is the variables that one step involves. `given` has the districts of some variables to begin from.
    """

    def __init__(self, machine: Machine, groups: list[set[int]], given: dict[int, str]) -> None:
        self._machine = machine
        begun = machine.railway.work_begun  # Nearly every step sets this, so it belongs to every district.
        groups = [group - {begun} for group in groups]
        self.of = _spread(given, groups)
        """The district of each variable. One that has to do with none has the empty name."""
        members: dict[str, list[int]] = defaultdict(list)
        for variable in machine.variables.keys() - {begun}:
            members[self.of.setdefault(variable, "")].append(variable)
        self.variables = dict(sorted(members.items(), key=lambda item: min(item[1])))
        """The variables of each district."""
        self.neighbours: dict[str, set[str]] = {name: {name} for name in self.variables}
        """For each district, itself and those with which it shares a group."""
        for together in {frozenset(map(self.of.__getitem__, group)) for group in groups}:
            for name in together:
                self.neighbours[name] |= together
        self._touched = {variable: frozenset([name]) for variable, name in self.of.items()}
        self._touched[abs(begun)] = _NOWHERE
        self._touched.setdefault(abs(machine.interlocking.settled), _NOWHERE)

    def touched(self, literals: Iterable[int]) -> frozenset[str]:
        """Returns the districts of the variables that the literals depend on, but for waiting until all relays rest."""
        known, gates = self._touched, self._machine.logic.gates
        nodes = list(map(abs, literals))
        pending = [node for node in nodes if node not in known]
        while pending:  # Gates can be nested too deeply for recursion.
            if missing := [abs(term) for term in gates[pending[-1]] if abs(term) not in known]:
                pending += missing
            else:
                gate = pending.pop()
                known[gate] = _NOWHERE.union(*{known[abs(term)] for term in gates[gate]})
        return _NOWHERE.union(*{known[node] for node in nodes})

    def around(self, names: Iterable[str]) -> frozenset[str]:
        """Returns the districts together with their neighbours."""
        return frozenset(other for name in names for other in self.neighbours[name])

    def inside(self, names: Iterable[str]) -> list[int]:
        """Returns the variables of some districts."""
        everywhere = self._machine.variables.keys() & {self._machine.railway.work_begun}
        return sorted([*everywhere, *(variable for name in names for variable in self.variables[name])])

    def windows(self) -> list[frozenset[str]]:
        """Returns each district with its neighbours, unless a neighbour's window takes all that in."""
        window_of = {name: self.around([name]) for name in self.variables}
        widest = (window for window in window_of.values() if not any(window < window_of[other] for other in window))
        return list(dict.fromkeys(widest))

    def cells(self) -> list[list[str]]:
        """Returns the districts in cells of about the same size, or larger where their window would be no smaller."""
        free = dict.fromkeys(self.variables)
        found = []
        while free:
            cell = []
            size = 0
            window: set[str] = set()
            waiting = [next(iter(free))]
            for name in waiting:
                if name in free and (size < budgets.CELL_VARIABLES or self.neighbours[name] <= window):
                    del free[name]
                    cell.append(name)
                    size += len(self.variables[name])
                    waiting += sorted(self.neighbours[name] - window)
                    window |= self.neighbours[name]
            found.append(cell)
        return found


def _spread(given: dict[int, str], groups: list[set[int]]) -> dict[int, str]:
    """Returns a district for each variable that hangs together with the given ones.

    Round by round, every group votes for the districts that it has so far, on behalf of its other variables.
    """
    district_of = dict(given)
    while True:
        groups = [group for group in groups if not group <= district_of.keys()]
        votes: dict[int, Counter[str]] = defaultdict(Counter)
        for group in groups:
            if names := sorted({district_of[variable] for variable in group if variable in district_of}):
                for variable in group.difference(district_of):
                    votes[variable].update(names)
        if not votes:
            return district_of
        for variable, cast in votes.items():
            district_of[variable], _ = cast.most_common(1)[0]


def by_posts(machine: Machine, moves: Moves) -> Districts:
    """Returns a district for each post, with the track that it works."""
    post_of = machine.station.post_of
    given = {
        variable: post_of[meaning.part]
        for variable, meaning in machine.variables.items()
        if meaning.part in post_of and variable != machine.railway.work_begun
    }
    groups = [{abs(literal) for literal in move.guard | move.makes} for move in moves.all]
    # Moves leave out the notes of rules, so each goes with the first step that clears it.
    for note in sorted(machine.history_variables):
        if clearing := machine.makers.get(-note):
            action, _ = clearing[0]
            groups.append({note, abs(action.movement[0])})
    return Districts(machine, groups, given)


def along_track(machine: Machine) -> Districts:
    """Returns a district for each stretch of track between signals, with the apparatus that serves it."""
    stretch = machine.movements.stretch
    given = {train: stretch[machine.variables[train].part] for train in machine.railway.train_variables}
    return Districts(machine, [involved(machine, action) for action in machine.actions], given)


def involved(machine: Machine, action: Action) -> set[int]:
    """Returns the variables that an action reads or changes, but for its waiting until all relays are at rest."""
    support = machine.logic.support
    found = set(support(machine.guard_but_settling(action)))
    for effect in action.effects:
        found.update(support(effect.when), map(abs, effect.makes))
    return found


def by_district(cubes: Iterable[AnyCube], districts: Districts) -> dict[str, list[AnyCube]]:
    """Returns for each district the cubes that touch it."""
    found: dict[str, list[AnyCube]] = defaultdict(list)
    for cube in cubes:
        for name in districts.touched(cube):
            found[name].append(cube)
    return found
