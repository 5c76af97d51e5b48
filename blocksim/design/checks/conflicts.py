"""The checks of a locking table: listed conflicts against shared sections.

They are made for routes that one lever sets and that have no track plan, as a table gives them. Other routes
may be kept apart by fields and wires, which only a proof can tell.

A set of routes is an integer with a bit for each, so that only pairs with a finding are looked at one by one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import reduce
from operator import or_

from blocksim.base.diagnostics import Diagnostic, Location, Severity, table_row
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.station.track import Route

MOST_OF_A_KIND = 10_000
_SEVERITY: dict[str, Severity] = {
    "one-sided": "warning",
    "needless-conflict": "warning",
    "shared-points": "warning",
    "missing-conflict": "error",
}


def check_conflicts(machine: Machine) -> Iterator[Diagnostic]:
    if machine.layout.neighbours or not machine.station.every(Route):
        return
    table = _Table(machine)
    counts: Counter[str] = Counter()
    for index, route in enumerate(table.routes):
        pairs = []
        for rank, (kind, others) in enumerate(zip(_SEVERITY, table.flawed(index), strict=True)):
            room = max(0, MOST_OF_A_KIND - counts[kind])
            pairs += [(other, rank, kind) for _, other in zip(range(room), _members(others), strict=False)]
            counts[kind] += others.bit_count()
        yield from (table.finding(kind, route, table.routes[other]) for other, _, kind in sorted(pairs))
    for kind, count in counts.items():
        if count > MOST_OF_A_KIND:
            message = f"{count - MOST_OF_A_KIND:,} more pairs of routes have this finding"
            hint = f"only the first {MOST_OF_A_KIND:,} are listed"
            yield Diagnostic(kind, message, table.routes[-1].at, hint, _SEVERITY[kind])


def _members(routes: int) -> Iterator[int]:
    while routes:
        lowest = routes & -routes
        yield lowest.bit_length() - 1
        routes ^= lowest


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


class _Table:
    def __init__(self, machine: Machine) -> None:
        self.station, self.locks = machine.station, RouteLocks(machine)
        self.routes = [route for route in self.station.every(Route) if route.name in self.locks.lever]
        self.sections = {route.name: machine.layout.sections(route.path + route.overlap) for route in self.routes}
        self.bit = {route.name: 1 << index for index, route in enumerate(self.routes)}
        self.in_section = self._users(lambda route: self.sections[route.name])
        self.over_points = self._users(lambda route: route.lie)
        self.barring = self._users(lambda route: self.locks.barred_by[route.name])
        self.with_sections = _union(self.in_section.values())
        unset = self._users(lambda route: [-self.locks.lever[route.name]])
        self.kept_out = Consequences(machine).gathered(self.locks.lever.values(), lambda x: unset.get(x, 0))

    def _users(self, uses: Callable[[Route], Iterable[Hashable]]) -> dict[Hashable, int]:
        users: dict[Hashable, int] = defaultdict(int)
        for route in self.routes:
            for used in uses(route):
                users[used] |= self.bit[route.name]
        return users

    def flawed(self, index: int) -> list[int]:
        """For each kind of finding, the later routes that have it with this one."""
        route = self.routes[index]
        barred_by, bars = _union(self.bit[name] for name in self.locks.barred_by[route.name]), self.barring[route.name]
        listed = barred_by | bars
        sharing = _union(self.in_section[section] for section in self.sections[route.name])
        clear_of = self.with_sections & ~sharing if sharing else 0
        together = ~(listed | self.kept_out[self.locks.lever[route.name]])
        same_points = _union(self.over_points[lie] for lie in route.lie)
        found = (barred_by ^ bars, listed & clear_of, together & clear_of & same_points, together & sharing)
        return [others >> index + 1 << index + 1 for others in found]

    def finding(self, kind: str, route: Route, other: Route) -> Diagnostic:
        a, b, barred_by = route.name, other.name, self.locks.barred_by
        shared = [section for section in self.sections[a] if self.in_section[section] & self.bit[b]]
        late, early = (a, b) if b in barred_by[a] else (b, a)
        if kind == "one-sided":
            message = f"{late} cannot be set after {early}, but {early} can be set after {late}"
            hint = "they share a section" if shared else "that is right if it is meant to force an order"
            return self._said(kind, message, barred_by[late][early], hint, late, early)
        if kind == "needless-conflict":
            message = f"routes {a} and {b} exclude each other, but share no section"
            return self._said(kind, message, barred_by[late][early], "", a, b)
        if kind == "shared-points":
            both = [lie.part for lie in route.lie if self.over_points[lie] & self.bit[b]]
            message = f"routes {a} and {b} both run over {both[0]} and can be set together, but share no section"
            hint = "list the section that the points lie in, or move them to the flank protection"
            return self._said(kind, message, route.at, hint, a, b, *both)
        message = f"routes {a} and {b} share {shared[0]}, but neither lists the other and no points keep them apart"
        return self._said(kind, message, route.at, f"add: lock {a} excludes {b}", a, b, *shared)

    def _said(self, kind: str, message: str, at: Location, hint: str, *parts: str) -> Diagnostic:
        rows = [row for name in parts[:2] if (row := table_row(self.station.named[name].at))]
        return Diagnostic(kind, message + f" ({'; '.join(rows)})" * bool(rows), at, hint, _SEVERITY[kind], parts)
