"""The route table, as data: the points that each route locks, and the routes that it excludes.

Like the lever table, it shows what the station's locks do, not what the track demands.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.station.conditions import Is
from blocksim.station.track import SIDES, Points, Route

Separation = Literal["", "self", "extra", "points", "locked", "open"]
"""How two routes are kept apart.

Routes that conflict are kept apart by their `points`, or `locked` against each other, or else the conflict is `open`.
Between routes that do not conflict, an exclusion is `extra`.
"""


@dataclass(frozen=True)
class RouteLocking:
    """The row of one route."""

    route: Route
    lever: str
    """The one lever that sets it, if it has such a lever of another name."""
    sections: tuple[str, ...]
    overlap_sections: tuple[str, ...]
    locked: tuple[Is, ...]
    """How points are locked while the route is set, with the signals that it needs at stop and keeps so."""
    excluded: tuple[str, ...]
    """The routes that bar it while they are set, other than by their points or by being on the same lever."""
    conflicts: Mapping[str, str]
    """The routes that must never be set with it, each with a place where they clash."""

    @property
    def unlocked(self) -> list[Is]:
        """Returns what the route needs but does not lock."""
        return [need for need in self.route.needs if need not in self.locked]

    def separation_from(self, other: "RouteLocking") -> Separation:
        """Returns how this route is kept apart from another."""
        if other is self:
            return "self"
        is_barred = other.route.name in self._barred_by
        if other.route.name not in self.conflicts:
            return "extra" if is_barred else ""
        if not self._contrary.isdisjoint(other.locked):
            return "points"
        is_mutual = is_barred and self.route.name in other._barred_by
        return "locked" if is_mutual or _share_a_lever(self.route, other.route) else "open"

    @cached_property
    def _barred_by(self) -> frozenset[str]:
        return frozenset(self.excluded)

    @cached_property
    def _contrary(self) -> set[Is]:
        return _contrary_to(self.locked)


def route_table(machine: Machine, checker: FastChecker) -> tuple[RouteLocking, ...]:
    """Returns a row for each route. The checker's invariant tells of what is locked by slides, fields and wires."""
    station, layout = machine.station, machine.layout
    routes = {route.name: route for route in station.every(Route)}
    order = {name: index for index, name in enumerate(routes)}
    is_set = {name: machine.literal_of(name, "set") for name in routes}
    route_of = {literal: name for name, literal in is_set.items()}
    implied = {name: checker.implied([literal]) or set() for name, literal in is_set.items()}
    locked = _locked_points(machine, checker, implied)
    barred_by = RouteLocks(machine).barred_by
    rows = []
    for name, route in routes.items():
        contrary = _contrary_to(locked[name])
        excluded = set(barred_by[name])
        suspects = {*layout.conflicts[name], *(route_of[-literal] for literal in implied[name] if -literal in route_of)}
        for other in suspects - excluded:
            is_plain = not contrary.isdisjoint(locked[other]) or _share_a_lever(route, routes[other])
            if not is_plain and not checker.can_hold([is_set[name], is_set[other]]):
                excluded.add(other)
        row = RouteLocking(
            route,
            lever=_set_by(route) if _set_by(route) in station.levers else "",
            sections=tuple(layout.sections(route.path)),
            overlap_sections=tuple(layout.sections(route.overlap)),
            locked=locked[name],
            excluded=tuple(sorted(excluded, key=order.__getitem__)),
            conflicts=layout.conflicts[name],
        )
        rows.append(row)
    return tuple(rows)


def _locked_points(
    machine: Machine, checker: FastChecker, implied: Mapping[str, set[int]]
) -> dict[str, tuple[Is, ...]]:
    """Returns what each route locks: its own needs first, then other points, given what is `implied` by it."""
    lies_of: dict[int, list[Is]] = defaultdict(list)
    for points in machine.station.every(Points):
        for state in ("normal", *points.positions):
            lies_of[machine.literal_of(points.name, state)].append(Is(points.name, state))
    locked = {}
    for route in machine.station.every(Route):
        is_set = machine.literal_of(route.name, "set")
        needed = [need for need in route.needs if not checker.can_hold([is_set, -machine.atoms[need]])]
        further = [lie for literal in sorted(implied[route.name] & lies_of.keys(), key=abs) for lie in lies_of[literal]]
        locked[route.name] = tuple(dict.fromkeys(needed + further))
    return locked


def _contrary_to(lies: Iterable[Is]) -> set[Is]:
    """Returns every other way in which these points could lie."""
    return {Is(lie.part, state) for lie in lies for state in ("normal", "reversed", *SIDES) if state != lie.state}


def _share_a_lever(one: Route, other: Route) -> bool:
    """Returns whether two routes are the two sides of one lever."""
    return bool(_set_by(one)) and _set_by(one) == _set_by(other) and one.when != other.when


def _set_by(route: Route) -> str:
    """Returns the part whose state alone sets a route, if there is one."""
    return route.when.part if isinstance(route.when, Is) else ""
