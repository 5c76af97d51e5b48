"""The lever table and the route table as cells of text, with all that such cells cannot show."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, ngettext, pgettext
from blocksim.design.control_table.lever_entries import LockEntry, Relation
from blocksim.design.control_table.levers import LeverTable, lever_table
from blocksim.design.control_table.routes import RouteLocking, route_table
from blocksim.kernel.fast_checker import FastChecker
from blocksim.language.writer import FULL, write
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, atoms
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import lever_of
from blocksim.station.track import DIRECTIONS, RELEASE_STATES, Points, Route, Signal

_ROUTE_HEADINGS = [
    pgettext("column", "Route"),
    pgettext("column", "Description"),
    pgettext("column", "Lever"),
    pgettext("column", "Signal"),
    pgettext("column", "Destination"),
    pgettext("column", "Points"),
    pgettext("column", "Flank"),
    pgettext("column", "Sections"),
    pgettext("column", "Overlap"),
    pgettext("column", "Conflicts"),
]
_TRAIN_STATES = ("occupied", "empty", "passed", *RELEASE_STATES, *DIRECTIONS)


class TableExport(NamedTuple):
    """A table as it is exported."""

    rows: list[list[str]]
    """The headings, and then the cells of each row. `blocksim import` must know the words of these in each language."""
    left_out: list[str]
    """What the station has and the cells do not show. The user must be told of each."""


def lever_rows(machine: Machine) -> TableExport:
    """Returns the lever table in the British form. A lever of three positions counts as two."""
    table = lever_table(machine)
    rows = [
        [pgettext("column", "Lever"), pgettext("column", "Description"), *(relation.value for relation in Relation)]
    ]
    for row in table.levers:
        rows.append([table.plain(str(row.stroke)), row.title, *entry_cells(row.entries, table.plain).values()])
    optional = (Relation.HOLDS_NORMAL.value, Relation.HOLDS_REVERSED.value)
    three_way = [table.plain(name) for name, lever in machine.station.levers.items() if len(lever.positions) > 1]
    levers = listed(three_way, most=len(three_way))
    as_two = [gettext("that the two rows of {levers} are one lever", levers=levers)] if three_way else []
    return TableExport(without_empty_columns(rows, optional), beyond_the_table(table) + as_two)


def beyond_the_table(table: LeverTable) -> list[str]:
    """Returns each statement and each kind of apparatus that locks, and of which the entries do not say all."""
    return [*map(write, table.beyond_entries), *apparatus_left_out(table)]


def entry_cells(entries: Iterable[LockEntry], name: Callable[[str], str] = str) -> dict[str, str]:
    """Returns the cell under each heading, for the entries of one lever. `name` may shorten the names of levers."""
    columns: dict[Relation, list[str]] = {relation: [] for relation in Relation}
    for entry in entries:
        columns[entry.relation].append(_entry_words(entry, name))
    return {relation.value: joined(", ", texts) for relation, texts in columns.items()}


def _entry_words(entry: LockEntry, name: Callable[[str], str]) -> str:
    # Translators: `blocksim import` reads these cells, so formats/tables/ must know the words of every "cell".
    others = joined(pgettext("cell", " or "), (name(str(stroke)) for stroke in entry.others))
    terms = (_position(name(str(stroke)), is_reversed) for stroke, is_reversed in entry.when)
    when = joined(pgettext("cell", " and "), terms)
    return pgettext("cell", "({levers} when {condition})", levers=others, condition=when) if when else others


def _position(lever: str, is_reversed: bool) -> str:
    if is_reversed:
        return pgettext("cell", "{lever} reversed", lever=lever)
    return pgettext("cell", "{lever} normal", lever=lever)


def apparatus_left_out(table: LeverTable) -> list[str]:
    """Returns a phrase for each kind of apparatus that can refuse a lever or key, and has no entry."""
    apparatus = table.apparatus_beyond_entries()
    return [
        gettext(
            "{apparatus}, which can refuse {levers}",
            apparatus=title,
            levers=listed(map(table.plain, names), most=len(names)),
        )
        for title, names in apparatus.items()
    ]


def route_rows(machine: Machine, checker: FastChecker) -> TableExport:
    """Returns the route list. The checker's invariant tells of locks that act through slides, fields and wires."""
    rows = [_ROUTE_HEADINGS]
    left_out = []
    for row in route_table(machine, checker):
        route = row.route
        points = [FULL.lie(lie) for lie in row.locked if lie not in route.flank]
        flank = [FULL.lie(lie) for lie in row.locked if lie in route.flank]
        lists = (points, flank, row.sections, row.overlap_sections, row.excluded)
        ahead = machine.layout.signal_facing(machine.layout.exit(route)) if route.overlap else None
        onward = ahead.name if ahead else route.onward  # That tells which routes may run on over its overlap.
        rows.append([route.name, route.title, row.lever, route.signal, onward, *map(", ".join, lists)])
        left_out += not_locked(row)
    left_out += _beyond_a_route_list(machine)
    optional = ("Description", "Lever", "Destination", "Flank", "Overlap")
    return TableExport(without_empty_columns(rows, optional), left_out)


def not_locked(row: RouteLocking) -> list[str]:
    """Returns a phrase for each thing that a route needs, and that no cell shows since it is not locked."""
    return [
        gettext("route {route} needs {lie}, but does not lock it", route=row.route.name, lie=FULL.lie(need))
        for need in row.unlocked
    ]


def _beyond_a_route_list(machine: Machine) -> list[str]:
    """Returns a phrase for the locks that a route list has no column for, and one for each such kind of apparatus."""
    station = machine.station
    found = []
    if locks := _locks_beyond_routes(station):
        phrase = ngettext(
            "{number:,} lock, but for any points and conflicts that follow from them, beginning with: {statement}",
            "{number:,} locks, but for any points and conflicts that follow from them, beginning with: {statement}",
            len(locks),
            statement=write(locks[0]),
        )
        found.append(phrase)
    table = lever_table(machine)
    bolted = [name for lock in station.fitted(FacingLock) for name in lock.points]
    if bolted:
        points = listed(bolted, most=len(bolted))
        found.append(gettext("that {points} cannot be thrown while the facing point lock is in", points=points))
    return found + apparatus_left_out(table)


def _locks_beyond_routes(station: Station) -> list[Lock]:
    """Returns the `lock` statements other than plain ones between a route and points, signals or further routes."""
    routes: set[str] = set()
    for route in station.every(Route):
        routes |= {route.name, *(_parts_in([route.when]) & station.levers.keys())}
    listable = set(routes)
    for points in station.every(Points):
        listable |= {points.name, lever_of(points)}
    for signal in station.every(Signal):
        listable |= {signal.name, *(_parts_in(when for _, when in signal.aspects) & station.levers.keys())}

    def is_listed(lock: Lock) -> bool:
        terms = [term for term in (lock.subject, *lock.objects) if term]
        parts = _parts_in(terms)
        asks_about_trains = any(atom.state in _TRAIN_STATES for term in terms for atom in atoms(term))
        return not lock.when and not asks_about_trains and parts <= listable and not parts.isdisjoint(routes)

    return [lock for lock in station.all_locks if not is_listed(lock)]


def _parts_in(conditions: Iterable[Condition | None]) -> set[str]:
    return {atom.part for condition in conditions if condition for atom in atoms(condition)}


def without_empty_columns(rows: list[list[str]], optional: tuple[str, ...]) -> list[list[str]]:
    """Returns the rows without those of the `optional` columns in which nothing stands."""
    headings, *body = rows
    kept = [
        index for index, heading in enumerate(headings) if heading not in optional or any(row[index] for row in body)
    ]
    return [[row[index] for index in kept] for row in rows]
