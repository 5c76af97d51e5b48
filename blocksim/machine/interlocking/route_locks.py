"""The locks that act directly between routes, as a locking table lists them."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Machine
from blocksim.station.track import Route


class RouteLocks:
    """Which route bars which, among those that are set by one position of one lever."""

    def __init__(self, machine: Machine) -> None:
        is_set = {route.name: machine.literal_of(route.name, "set") for route in machine.station.every(Route)}
        levers = {variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"}
        self.lever = {name: literal for name, literal in is_set.items() if literal in levers}
        """For each such route, the variable of its lever."""
        self.barred_by: dict[str, dict[str, Location]] = defaultdict(dict)
        """`barred_by[a][b]` is the place of the first lock that bars route a while route b is set."""
        route_of = {literal: name for name, literal in self.lever.items()}
        for name, lever in self.lever.items():
            for needed, at in _needed_by_locks(machine, lever):
                if -needed in route_of:
                    self.barred_by[name].setdefault(route_of[-needed], at)


def _needed_by_locks(machine: Machine, lever: int) -> Iterator[tuple[int, Location]]:
    """Yields each literal without which a lock refuses to let the lever be pulled, with the place of that lock."""
    for action, _ in machine.makers[lever]:
        for literal, restraint in action.holds:
            if restraint.kind == "lock":
                for term in machine.logic.terms(literal):
                    yield term, restraint.at
