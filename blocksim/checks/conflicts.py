"""The checks of a locking table: listed conflicts against shared sections.

They are made for routes that one lever sets and that have no track plan, as a table gives them. Other routes
may be kept apart by fields and wires, which only a proof can tell.
"""

from collections.abc import Iterator

from blocksim.diagnostics import Diagnostic, Location, Severity, table_row
from blocksim.machine.apart import Consequences
from blocksim.machine.core import Machine
from blocksim.machine.route_locks import RouteLocks
from blocksim.station.track import Route


def check_conflicts(machine: Machine) -> Iterator[Diagnostic]:
    layout, locks = machine.layout, RouteLocks(machine)
    routes = [r for r in machine.station.every(Route) if r.name in locks.lever and not layout.neighbours]
    sections = {route.name: layout.sections(route.path + route.overlap) for route in routes}
    used = {name: set(found) for name, found in sections.items()}
    consequences = Consequences(machine)
    forced = {route.name: consequences.of([locks.lever[route.name]]) for route in routes}

    def finding(severity: Severity, kind: str, message: str, at: Location, hint: str, *parts: str) -> Diagnostic:
        rows = [row for name in parts[:2] if (row := table_row(machine.station.named[name].at))]
        return Diagnostic(kind, message + f" ({'; '.join(rows)})" * bool(rows), at, hint, severity, parts)

    for index, route in enumerate(routes):
        for other in routes[index + 1 :]:
            a, b = route.name, other.name
            barring = [(x, y) for x, y in ((a, b), (b, a)) if y in locks.barred_by[x]]
            sharing = not used[a].isdisjoint(used[b])
            if len(barring) == 1:
                ((late, early),) = barring
                message = f"{late} cannot be set after {early}, but {early} can be set after {late}"
                hint = "they share a section" if sharing else "that is right if it is meant to force an order"
                yield finding("warning", "one-sided", message, locks.barred_by[late][early], hint, late, early)
            if barring and not sharing and used[a] and used[b]:
                message = f"routes {a} and {b} exclude each other, but share no section"
                yield finding(
                    "warning", "needless-conflict", message, locks.barred_by[barring[0][0]][barring[0][1]], "", a, b
                )
            elif not barring and not sharing and used[a] and used[b] and -locks.lever[b] not in forced[a]:
                if both := [lie.part for lie in route.lie if lie in other.lie]:
                    message = (
                        f"routes {a} and {b} both run over {both[0]} and can be set together, but share no section"
                    )
                    hint = "list the section that the points lie in, or move them to the flank protection"
                    yield finding("warning", "shared-points", message, route.at, hint, a, b, *both)
            elif sharing and not barring and -locks.lever[b] not in forced[a]:
                shared = [section for section in sections[a] if section in used[b]]
                message = (
                    f"routes {a} and {b} share {shared[0]}, but neither lists the other and no points keep them apart"
                )
                yield finding(
                    "error", "missing-conflict", message, route.at, f"add: lock {a} excludes {b}", a, b, *shared
                )
