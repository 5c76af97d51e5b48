"""The locks that act directly between routes, as a locking table lists them."""

from collections import defaultdict

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Machine
from blocksim.station.track import Route


class RouteLocks:
    """Only routes that one lever sets are looked at. `barred_by[a][b]` is where a lock bars a while b is set."""

    def __init__(self, machine: Machine) -> None:
        literals = {route.name: machine.literal_of(route.name, "set") for route in machine.station.every(Route)}
        levers = {variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"}
        self.lever = {name: literal for name, literal in literals.items() if literal in levers}
        route_of = {literal: name for name, literal in self.lever.items()}
        self.barred_by: dict[str, dict[str, Location]] = defaultdict(dict)
        for name, lever in self.lever.items():
            for action, _ in machine.makers[lever]:
                for literal, restraint in action.holds:
                    for term in machine.logic.terms(literal) if restraint.kind == "lock" else ():
                        if -term in route_of:
                            self.barred_by[name].setdefault(route_of[-term], restraint.at)
