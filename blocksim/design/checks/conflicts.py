"""The checks of a locking table: listed conflicts against shared sections.

They are made for routes that one lever sets and that have no track plan, as a table gives them. Other routes
may be kept apart by fields and wires, which only a proof can tell.

A set of routes is an integer with a bit for each, so that only pairs with a finding are looked at one by one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import reduce
from itertools import islice
from operator import or_

from blocksim.base.diagnostics import Diagnostic, Location, Severity, table_row
from blocksim.base.messages import gettext
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Is
from blocksim.station.route_conflicts import continued_without_track
from blocksim.station.track import Route

MOST_OF_A_KIND = 10_000
_SEVERITY: dict[str, Severity] = {
    "one-sided": "warning",
    "needless-conflict": "warning",
    "shared-points": "warning",
    "missing-conflict": "error",
}


def check_conflicts(machine: Machine) -> Iterator[Diagnostic]:
    """Yields a finding for each pair of routes whose locks do not fit their sections, up to a limit for each kind."""
    if machine.layout.neighbours or not machine.station.every(Route):
        return
    pairs = _RoutePairs(machine)
    counts: Counter[str] = Counter()
    for index, route in enumerate(pairs.routes):
        listed: list[tuple[int, str]] = []
        for kind, others in pairs.flawed_with(index).items():
            room = max(0, MOST_OF_A_KIND - counts[kind])
            listed += [(other, kind) for other in islice(_members(others), room)]
            counts[kind] += others.bit_count()
        for other, kind in sorted(listed, key=lambda pair: pair[0]):
            yield pairs.finding(kind, route, pairs.routes[other])
    for kind, count in counts.items():
        if count > MOST_OF_A_KIND:
            message = gettext("{number:,} more pairs of routes have this finding", number=count - MOST_OF_A_KIND)
            hint = f"only the first {MOST_OF_A_KIND:,} are listed"
            yield Diagnostic(kind, message, pairs.routes[-1].at, hint, _SEVERITY[kind])


def _members(routes: int) -> Iterator[int]:
    """Yields the index of each route in a set."""
    while routes:
        lowest = routes & -routes
        yield lowest.bit_length() - 1
        routes ^= lowest


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


class _RoutePairs:
    """The routes that one lever sets, with the sets of them that use each section, need each lie and bar each route."""

    def __init__(self, machine: Machine) -> None:
        self._station, self._locks = machine.station, RouteLocks(machine)
        levers = self._locks.lever
        self.routes = [route for route in self._station.every(Route) if route.name in levers]
        self._sections = {route.name: machine.layout.sections(route.path + route.overlap) for route in self.routes}
        self._bit = {route.name: 1 << index for index, route in enumerate(self.routes)}
        self._in_section = self._users(lambda route: self._sections[route.name])
        self._over_points = self._users(lambda route: route.lie)
        self._barred = self._users(lambda route: self._locks.barred_by[route.name])
        self._with_sections = _union(self._in_section.values())
        self._onward: dict[str, int] = defaultdict(int)
        """For each route, those that continue it or that it continues, and that share only an overlap with it."""
        for one, other in continued_without_track(self.routes):
            if other not in machine.layout.conflicts[one]:
                self._onward[one] |= self._bit[other]
                self._onward[other] |= self._bit[one]
        unset = self._users(lambda route: [-levers[route.name]])
        self._kept_out = Consequences(machine).gathered(levers.values(), lambda literal: unset.get(literal, 0))
        """For the lever of each route, the routes that it keeps unset through any chain of locks."""

    def _users(self, uses: Callable[[Route], Iterable[Hashable]]) -> dict[Hashable, int]:
        """Returns for each thing that some route uses the set of the routes that do."""
        users: dict[Hashable, int] = defaultdict(int)
        for route in self.routes:
            for used in uses(route):
                users[used] |= self._bit[route.name]
        return users

    def flawed_with(self, index: int) -> dict[str, int]:
        """Returns for each kind of finding the set of the later routes that have it with this one."""
        route = self.routes[index]
        barring = _union(self._bit[name] for name in self._locks.barred_by[route.name])
        barred = self._barred[route.name]
        listed = barring | barred
        together = ~(listed | self._kept_out[self._locks.lever[route.name]])
        sharing = _union(self._in_section[section] for section in self._sections[route.name])
        clear_of = self._with_sections & ~sharing if sharing else 0
        same_points = _union(self._over_points[lie] for lie in route.lie)
        later = -1 << (index + 1)
        return {
            "one-sided": later & (barring ^ barred),
            "needless-conflict": later & listed & clear_of,
            "shared-points": later & together & clear_of & same_points,
            "missing-conflict": later & together & sharing & ~self._onward[route.name],
        }

    def finding(self, kind: str, route: Route, other: Route) -> Diagnostic:
        """Returns the finding of one kind for two routes."""
        a, b, barred_by = route.name, other.name, self._locks.barred_by
        shared = [section for section in self._sections[a] if self._in_section[section] & self._bit[b]]
        late, early = (a, b) if b in barred_by[a] else (b, a)
        if kind == "one-sided":
            message = gettext(
                "{late} cannot be set after {early}, but {early} can be set after {late}", late=late, early=early
            )
            hint = "they share a section" if shared else "that is right if it is meant to force an order"
            return self._diagnostic(kind, message, barred_by[late][early], hint, late, early)
        if kind == "needless-conflict":
            message = gettext("routes {a} and {b} exclude each other, but share no section", a=a, b=b)
            return self._diagnostic(kind, message, barred_by[late][early], "", a, b)
        if kind == "shared-points":
            both = [lie.part for lie in route.lie if self._over_points[lie] & self._bit[b]]
            message = gettext(
                "routes {a} and {b} both run over {points} and can be set together, but share no section",
                a=a,
                b=b,
                points=both[0],
            )
            hint = "list the section that the points lie in, or move them to the flank protection"
            return self._diagnostic(kind, message, route.at, hint, a, b, *both)
        message = gettext(
            "routes {a} and {b} share {section}, but neither lists the other and no points keep them apart",
            a=a,
            b=b,
            section=shared[0],
        )
        hint = f"add: {write(Lock('excludes', Is(a, ''), (Is(b, ''),)))}"
        return self._diagnostic(kind, message, route.at, hint, a, b, *shared)

    def _diagnostic(self, kind: str, message: str, at: Location, hint: str, *parts: str) -> Diagnostic:
        """Returns a finding whose first two parts are routes, with the rows of the table that they came from."""
        rows = [row for name in parts[:2] if (row := table_row(self._station.named[name].at))]
        if rows:
            message += f" ({'; '.join(rows)})"
        return Diagnostic(kind, message, at, hint, _SEVERITY[kind], parts)
