"""The rows of a Verschlussplan. They show what the station's apparatus does, and not what its track demands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock
from blocksim.design.control_table.declared import declared_table
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.lock.statements import lever_to_hold, line_end_after
from blocksim.design.verschlussplan.head import Column, head
from blocksim.design.verschlussplan.left_out import left_out
from blocksim.design.verschlussplan.order import Figure, Order, orders_of_working
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.search.prover import Prover
from blocksim.station.apparatus import Field
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import Station
from blocksim.station.duties import levers_of
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import Points, Route

MAX_ROWS = 400
MAX_COLUMNS = 1000

Mark = Literal["", "normal", "reversed", "left", "right", "apart", "blocked", "free", "needed"]
"""How a lever is locked, or what becomes of a field. `apart` is an exclusion that follows from points (einfach), and a
field is `needed` if it must stand as it does at rest."""


class Cell(NamedTuple):
    """What a movement does to one column."""

    mark: Mark = ""
    role: Literal["", "flank", "overlap"] = ""
    """What points are needed for, if they do not lie in the way itself."""
    is_lacking: bool = False
    """Whether the track demands this lock, and the apparatus is not shown to make it."""
    first: int = 0
    """The figure of the step that works the column, or 0."""
    last: int = 0
    """The figure of the step that brings it back, or 0."""


@dataclass(frozen=True)
class Movement:
    """A row of the plan."""

    name: str
    """That of its route, if it has one."""
    title: str
    cells: tuple[Cell, ...]
    order: Order | None

    @property
    def train(self) -> int:
        """The figure of the train's run, or 0."""
        return len(self.order.setting) + 1 if self.order and self.order.giving_back else 0


@dataclass(frozen=True)
class Verschlussplan:
    station: Station
    columns: tuple[Column, ...]
    movements: tuple[Movement, ...]
    notes: tuple[str, ...]
    """Sentences on all that it cannot show, or that is amiss."""


def verschlussplan(station: Station) -> Verschlussplan:
    """Returns the plan of a station. Raises InputError if it has no movement, or far too many."""
    machine = compile_station(station)
    table, columns = declared_table(machine), tuple(head(station))
    if not table.rows:
        message, hint = "the station has no route or signal, so there is no movement to list", "add a track plan"
        raise InputError(Diagnostic("no-track", message, Location(station.files[0]), hint))
    if len(table.rows) > MAX_ROWS or len(columns) > MAX_COLUMNS:
        message = f"a Verschlussplan has at most {MAX_ROWS} movements and {MAX_COLUMNS:,} columns"
        raise InputError(Diagnostic("too-large", message, Location(station.files[0]), "draw each station by itself"))
    locking = _Locking(station, columns)
    rows = [row for row in table.rows if row.route or locking.can_be_signalled(row)]
    orders = orders_of_working(machine, rows)
    movements = []
    for row in rows:
        cells = locking.cells(row, list(table.conflicts[row]))
        if order := orders.get(row):
            cells = [
                _numbered(cell, machine.literal(own.worked), own, order, station)
                for cell, own in zip(cells, columns, strict=True)
            ]
        movements.append(Movement(row.name, _title(station, row), tuple(cells), order))
    return Verschlussplan(station, columns, tuple(movements), (*_amiss(movements), *left_out(station)))


def with_verdict(plan: Verschlussplan, proof: Proof) -> Verschlussplan:
    """Returns the plan with a first note on a proof that has not succeeded, since a grid cannot show every flaw."""
    if proof.verdict == "proved":
        return plan
    if proof.verdict == "refuted":
        note = gettext('This station is refuted: it is not safe as it stands. "blocksim prove" shows why.')
    else:
        note = gettext('A short proof has not decided whether this station is safe. Run "blocksim prove".')
    return replace(plan, notes=(note, *plan.notes))


def _title(station: Station, row: ControlRow) -> str:
    if row.route and row.route.title:
        return row.route.title
    end = line_end_after(station, row) if row.is_laid else None
    return " → ".join(filter(None, (row.signal.name, end.name if end else "".join(row.pieces[-1:]))))


def _amiss(movements: list[Movement]) -> Iterator[str]:
    def names(chosen: list[Movement]) -> str:
        return listed(movement.name or movement.title for movement in chosen)

    if lacking := [own for own in movements if any(cell.is_lacking for cell in own.cells)]:
        yield gettext("The apparatus is not shown to make every lock that these need: {names}.", names=names(lacking))
    if unordered := [own for own in movements if not own.order]:
        yield gettext("No order of working was found that signals these safely: {names}.", names=names(unordered))
    if trainless := [own for own in movements if own.order and not own.train]:
        yield gettext(
            "No train was run over these, so their figures end at the signal: {names}.", names=names(trainless)
        )


def _numbered(cell: Cell, worked: int, column: Column, order: Order, station: Station) -> Cell:
    """Returns a cell with the figures of the steps that work its column and bring it back."""
    part = station.named[column.part]

    def moves(figure: Figure, literal: int) -> bool:
        if isinstance(part, Points):
            return figure.step is not None and figure.step.part == lever_of(part)
        return literal in figure.changes

    figures = list(enumerate((*order.setting, *order.giving_back), 1))
    first = next((number for number, figure in figures if moves(figure, worked)), 0)
    last = next((number for number, figure in figures if number > first and moves(figure, -worked)), 0)
    if isinstance(part, Field) and (first or last):
        is_blocked = part.blocked != bool(first)
        return Cell("blocked" if is_blocked else "free", first=first or last, last=last if first else 0)
    is_thrown = first and not cell.mark and not isinstance(part, Points)
    return cell._replace(mark="reversed" if is_thrown else cell.mark, first=first, last=last)


class _Locking:
    """Asks what the apparatus alone allows. Of the rule book it takes only what is said about cranking."""

    def __init__(self, station: Station, columns: tuple[Column, ...]) -> None:
        on_cranks = (rule for rule in station.assumptions if all(step.verb == "crank" for step in rule.steps))
        self._station, self._columns = station, columns
        self._machine = compile_station(replace(station, assumptions=tuple(on_cranks), requirements=()))
        prover = Prover(self._machine, Clock(), [])
        prover.find_invariant()
        self._checker = prover.checker
        self._lies_with = cache(self._lies_implied_by)

    def _can_hold(self, *given: Is, without: Is | None = None) -> bool:
        denied = [-self._machine.literal(without)] if without else []
        return self._checker.can_hold([*map(self._machine.literal, given), *denied])

    def _signalled(self, row: ControlRow) -> list[Is]:
        """Returns what says that a row is signalled. Without a route, the facing points tell it from others."""
        return [*([row.is_set] if row.name else row.facing), *filter(None, [row.shown])]

    def can_be_signalled(self, row: ControlRow) -> bool:
        return self._can_hold(*self._signalled(row))

    def cells(self, row: ControlRow, conflicting: list[ControlRow]) -> list[Cell]:
        """Returns what is locked while a row is signalled, and what ought to be."""
        given = self._signalled(row)
        if not self.can_be_signalled(row):
            return [Cell() for _ in self._columns]
        unguarded = [other for other in conflicting if self._can_hold(*given, *self._signalled(other))]
        cells = [self._cell(row, given, column, unguarded) for column in self._columns]
        # In a post where the row has no lever, an exclusion only follows from those of other posts.
        both = list(zip(cells, self._columns, strict=True))
        posts = {
            column.post for cell, column in both if cell.mark == "reversed" or column.kind == "points" and cell.mark
        }
        return [cell if column.post in posts or cell.is_lacking or cell.role else Cell() for cell, column in both]

    def _cell(self, row: ControlRow, given: list[Is], column: Column, unguarded: list[ControlRow]) -> Cell:
        if column.kind == "field":
            return Cell("needed" if self._locks_directly(column, row) else "")
        if column.kind == "points":
            return self._of_points(row, given, self._station.part(column.part, Points))
        if not self._can_hold(*given, without=column.worked) or self._clears(column, row):
            return Cell("reversed", is_lacking=column.kind == "signal lever" and self._clears_with_no_route(row))
        if any(lever_to_hold(self._station, need) == column.worked for need in row.gear):
            return Cell("reversed", is_lacking=True)
        if any(self._stands_for(column, other) for other in unguarded if other.signal is not row.signal):
            return Cell("normal", is_lacking=True)
        can_be_worked = self._can_hold(*given, column.worked)
        if self._guards_flank(column, row) and not can_be_worked:
            return Cell("normal", "flank")
        if can_be_worked or (column.kind == "signal lever" and self._needs_a_route_lever(column.worked)):
            return Cell()
        return Cell("apart" if self._is_apart(given, column.worked) else "normal")

    def _locks_directly(self, field: Column, row: ControlRow) -> bool:
        """Tells whether the route or the signal of a row needs a field to stand as it does at rest."""
        at_rest = ("free", "rod up") if field.worked.state == "blocked" else ("blocked", "rod down")
        own = {row.is_set, *(atoms(row.route.when) if row.route and row.route.when else ())}
        own.update(pull.lever for pull in pulls(self._station, row.signal))
        for lock in self._station.all_locks:
            is_own = lock.kind == "needs" and lock.subject and not own.isdisjoint(atoms(lock.subject))
            if is_own and any(Is(field.part, state) in lock.objects for state in at_rest):
                return True
        return False

    def _of_points(self, row: ControlRow, given: list[Is], points: Points) -> Cell:
        lies = [Is(points.name, state) for state in ("normal", *points.positions)]
        locked = next((lie for lie in lies if not self._can_hold(*given, without=lie)), None)
        needed = next((lie for lie in row.points if lie.part == points.name), None)
        lie = needed or locked
        if lie is None:
            return Cell()
        mark: Mark = next(own for own in ("left", "right", "normal", "reversed") if own in (lie.state, "reversed"))
        cell = Cell(mark, is_lacking=lie != locked)
        if lie in row.lies or not needed:
            return cell
        return cell._replace(role="flank" if lie in row.flank else "overlap")

    def _clears(self, column: Column, row: ControlRow) -> bool:
        """Tells whether a column is the only lever that clears the signal of a row, as a signal of its own name is."""
        return levers_of(self._station, row.signal) == [column.part] and column.worked.state == "reversed"

    def _clears_with_no_route(self, row: ControlRow) -> bool:
        """Tells whether the signal of a route can be clear while none of its routes is set."""
        routes = [Is(route.name, "set") for route in self._station.every(Route) if route.signal == row.signal.name]
        if not (routes and row.shown and row.is_laid):
            return False
        literal = self._machine.literal
        return self._checker.can_hold([literal(row.shown), *(-literal(is_set) for is_set in routes)])

    def _stands_for(self, column: Column, row: ControlRow) -> bool:
        """Tells whether a column is the lever of a row: that of its route, or else that of its signal."""
        if row.route and row.route.when:
            return column.worked in atoms(row.route.when)
        return column.part == row.name if row.route else column.part in levers_of(self._station, row.signal)

    def _guards_flank(self, column: Column, row: ControlRow) -> bool:
        guards = (self._station.named[need.part] for need in row.flank if need.state == "stop")
        return any(column.part in levers_of(self._station, signal) for signal in guards)

    def _needs_a_route_lever(self, lever: Is) -> bool:
        """Tells whether a signal lever is never pulled without one. Its exclusions then follow from those of routes."""
        literal = self._machine.literal
        at_rest = (-literal(own.worked) for own in self._columns if own.kind == "route lever")
        return not self._checker.can_hold([literal(lever), *at_rest])

    def _is_apart(self, given: list[Is], lever: Is) -> bool:
        """Tells whether a side of a lever is barred by the lever's other side, or by how it needs some points."""
        if any(not self._can_hold(*given, without=own.worked) for own in self._columns if own.part == lever.part):
            return True
        return any(not self._can_hold(*given, lie) for lie in self._lies_with(lever))

    def _lies_implied_by(self, lever: Is) -> list[Is]:
        """Returns how a side of a lever needs the points of its own post."""
        post = next(own.post for own in self._columns if own.part == lever.part)
        near = (
            self._station.part(own.part, Points) for own in self._columns if own.kind == "points" and own.post == post
        )
        lies = (Is(points.name, state) for points in near for state in ("normal", *points.positions))
        return [lie for lie in lies if not self._can_hold(lever, without=lie)]
