"""A station's locking as a table. It shows what the locks do, not what the track demands."""

from collections import defaultdict
from typing import NamedTuple

from blocksim.kernel.checker import Checker
from blocksim.language.printer import print_lie, print_lock
from blocksim.machine.core import Machine, Restraint
from blocksim.machine.interlocking.route_locks import RouteLocks
from blocksim.machine.logic import Cube
from blocksim.station.conditions import And, Is
from blocksim.station.track import SIDES, Points, Route


class RouteLocking(NamedTuple):
    """`points` are locked while the route is set. It cannot be set while one of `excluded` is."""

    route: Route
    points: list[Is]
    excluded: list[str]


def route_locking(machine: Machine, checker: Checker) -> list[RouteLocking]:
    """The checker's invariant tells of the locks that act through slides, fields and wires."""
    routes, locks = machine.station.every(Route), RouteLocks(machine)
    lying: dict[int, list[Is]] = defaultdict(list)
    for points in machine.station.every(Points):
        for state in ("normal", *points.positions):
            lying[machine.literal_of(points.name, state)].append(Is(points.name, state))
    is_set = {route.name: machine.literal_of(route.name, "set") for route in routes}
    order = {route.name: index for index, route in enumerate(routes)}
    locked: dict[str, list[Is]] = {}
    implied = {name: checker.implied([literal]) or set() for name, literal in is_set.items()}
    for route in routes:
        own = [need for need in route.needs if not checker.can_hold([is_set[route.name], -machine.atoms[need]])]
        more = [lie for literal in sorted(implied[route.name] & lying.keys(), key=abs) for lie in lying[literal]]
        locked[route.name] = list(dict.fromkeys(own + more))
    lever_of = {literal: name for name, literal in is_set.items()}
    found = []
    for route in routes:
        name = route.name
        contrary = contrary_to(locked[name])
        excluded = set(locks.barred_by[name])
        suspects = {*machine.layout.conflicts[name], *(lever_of[-x] for x in implied[name] if -x in lever_of)}
        for other in suspects - excluded:
            plain = not contrary.isdisjoint(locked[other]) or share_a_lever(route, routes[order[other]])
            if not plain and not checker.can_hold([is_set[name], is_set[other]]):
                excluded.add(other)
        found.append(RouteLocking(route, locked[name], sorted(excluded, key=order.__getitem__)))
    return found


def contrary_to(lies: list[Is]) -> set[Is]:
    """Every other way in which these points could lie."""
    return {Is(lie.part, state) for lie in lies for state in ("normal", "reversed", *SIDES) if state != lie.state}


def share_a_lever(one: Route, other: Route) -> bool:
    """Whether they are the two sides of one lever."""
    return bool(_lever(one)) and _lever(one) == _lever(other) and one.when != other.when


def _lever(route: Route) -> str:
    return route.when.part if isinstance(route.when, Is) else ""


def route_rows(machine: Machine, checker: Checker) -> tuple[list[list[str]], list[str]]:
    """The route list, and what routes need without locking it: the list cannot show that."""
    unlocked: list[str] = []
    rows = [["Route", "Description", "Lever", "Signal", "Points", "Flank", "Sections", "Overlap", "Conflicts"]]
    sections = machine.layout.sections
    for route, points, excluded in route_locking(machine, checker):
        lists = (
            [print_lie(lie) for lie in points if lie not in route.flank],
            [print_lie(lie) for lie in points if lie in route.flank],
            sections(route.path),
            sections(route.overlap),
            excluded,
        )
        unlocked += [
            f"route {route.name} needs {print_lie(n)}, but does not lock it" for n in route.needs if n not in points
        ]
        lever = _lever(route) if _lever(route) in machine.station.levers else ""
        rows.append([route.name, route.title, lever, route.signal, *map(", ".join, lists)])
    return _without_empty_columns(rows, 1, 2, 5, 7), unlocked


def lever_rows(machine: Machine) -> tuple[list[list[str]], list[str]]:
    """The British form, and the locks that it cannot hold. A lever of three positions counts as two."""
    logic = machine.logic
    names = {
        v: m.part if m.true == "reversed" else f"{m.part}_{m.true}"
        for v, m in machine.variables.items()
        if m.kind == "lever"
    }
    columns = ["Released by", "Locks normal", "Locks both ways", "Holds normal", "Holds reversed"]
    entries: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)

    def enter(lever: int, column: str, others: list[int], cube: Cube) -> None:
        rest = sorted(cube - {lever, *others}, key=abs)
        when = " and ".join(f"{names[abs(x)]} {'reversed' if x > 0 else 'normal'}" for x in rest)
        entry = " or ".join(names[abs(x)] for x in others)
        entries[lever, column][f"({entry} when {when})" if when else entry] = None

    def of_levers(literal: int) -> list[Cube] | None:
        cubes = logic.cubes(literal, 10_000)
        return (
            cubes
            if cubes is not None and all(max(c, default=0) > 0 and names.keys() >= set(map(abs, c)) for c in cubes)
            else None
        )

    def as_written(cube: Cube, restraint: Restraint) -> list[int]:
        """The lock's own lever comes first, and what it needs last. Those between are its condition."""
        order = [v for term in restraint.terms for v in sorted(logic.support(machine.literal(term)))]
        return sorted(cube, key=lambda x: order.index(abs(x))) if len(cube) > 2 else sorted(cube, key=abs)

    left_out = set()
    cubes = [sorted(cube) for cube in machine.apart if len({machine.variables[abs(x)].part for x in cube}) == 1]
    points = {v for part in machine.station.every(Points) for v in logic.support(machine.lies(part.name, "normal"))}
    for forbidden, restraint in machine.locks:
        found = of_levers(forbidden)
        if found is None or any(len(cube) < 2 for cube in found):
            left_out.add(restraint.at)
        cubes += [as_written(cube, restraint) for cube in found or () if len(cube) > 1]
    for written in cubes:
        cube, (lever, *others) = frozenset(written), (x for x in written if x > 0)
        other = next(
            (x for x in others if x not in points), written[-1] if written[-1] != lever else max(others or [0])
        )
        if others and other > 0:
            enter(lever, "Locks normal", [other], cube)
            enter(other, "Locks normal", [lever], cube)
        else:
            enter(lever, "Released by", [other] if others else sorted(cube - {lever}, key=abs), cube)
    for held, restraint in machine.holds:
        found = of_levers(machine.literal(And(restraint.terms)))
        if found is None or held.part not in machine.station.levers or held.state not in ("", "normal", "reversed"):
            left_out.add(restraint.at)
            continue
        column = f"Holds {held.state}" if held.state else "Locks both ways"
        for cube in found:
            for lever in sorted(logic.support(machine.literal_of(held.part, "reversed"))):
                enter(next(x for x in as_written(cube, restraint) if x > 0), column, [lever], cube)
    rows = [["Lever", "Description", *columns]]
    for variable, name in names.items():
        title = machine.station.levers[machine.variables[variable].part].title
        rows.append([name, title, *(", ".join(entries[variable, column]) for column in columns)])
    return _without_empty_columns(rows, 5, 6), [print_lock(x) for x in machine.station.all_locks if x.at in left_out]


def _without_empty_columns(rows: list[list[str]], *optional: int) -> list[list[str]]:
    empty = {index for index in optional if not any(row[index] for row in rows[1:])}
    return [[cell for index, cell in enumerate(row) if index not in empty] for row in rows]
