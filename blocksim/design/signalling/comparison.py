"""What a new design forbids that the old logic allowed, as far as the old locks and conditions tell."""

from collections.abc import Iterable, Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, ngettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.signals import is_cleared_by_hand
from blocksim.kernel.solver import Solver
from blocksim.machine.compile import compile_station
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import NEXT, Station
from blocksim.station.pulls import pulls
from blocksim.station.track import Points, Route, Signal

EXAMPLES = 3


def newly_forbidden(old: Station, table: ControlTable) -> list[str]:
    """Returns a sentence for each kind of thing that the design of a table forbids, with how often and examples."""
    logic = OldLogic(old)
    rows = [row for row in table.rows if row.signal.name in old.named]
    automatic = (signal.name for signal in table.rows_from if logic.clears_by_itself(signal.name))
    onto_trains = logic.clear_onto_trains(table, rows)
    kinds = {
        gettext("Points no longer move under a train"): logic.moving_under_trains(table.station),
        gettext("Points no longer move in the way of a clear signal"): logic.moving_before_signals(rows),
        gettext("Signals that conflict are no longer clear together"): logic.clear_together(table, rows),
        gettext("A signal no longer clears while its way, overlap or flank is occupied"): onto_trains,
        gettext("A signal no longer clears by itself, but only for a route that is set"): automatic,
    }
    found = {sentence: list(dict.fromkeys(cases)) for sentence, cases in kinds.items()}
    return [
        ngettext(
            "{sentence} ({number:,} case: {cases}).",
            "{sentence} ({number:,} cases: {cases}).",
            len(cases),
            sentence=sentence,
            cases=listed(cases, most=EXAMPLES),
        )
        for sentence, cases in found.items()
        if cases
    ]


class OldLogic:
    """Asks of a station what can hold together without going against any lock. How it comes about is not asked."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._machine = machine = compile_station(station, assumptions=False, rules=False)
        self._solver = Solver(machine.logic)
        self._solver.forbid(machine.interlocking.forbidden_cubes)

    def _can_hold(self, given: Iterable[Is], *literals: int) -> bool:
        known = (self._machine.literal(atom) for atom in given if atom.part in self._station.named)
        return self._solver.can_hold([*known, *literals])

    def _can_move(self, points: str, given: list[Is]) -> bool:
        machine = self._machine
        variables = machine.logic.support(machine.lies(points, "normal"))
        throws = (action for own in variables for sign in (1, -1) for action, _ in machine.makers.get(sign * own, ()))
        return any(self._can_hold(given, action.guard) for action in throws if action.component == "interlocking")

    def could_show(self, signal: str, aspect: str, lies: list[Is]) -> bool:
        """Tells whether the locks, routes and promises of a signal allow an aspect while points lie so."""
        machine, station = self._machine, self._station
        promises = (own.condition for own in station.promises if own.aspect == aspect and signal in own.signals)
        promised = [machine.literal(own) for own in promises if all(atom.part != NEXT for atom in atoms(own))]
        routes = [own for own in station.every(Route) if own.signal == signal and set(lies) <= set(own.path)]
        if routes and all(route.aspect not in ("", aspect) for route in routes):
            return False
        return self._can_hold([Is(signal, aspect), *lies], *promised)

    def clears_by_itself(self, name: str) -> bool:
        signal = self._station.named.get(name)
        return isinstance(signal, Signal) and not is_cleared_by_hand(self._station, signal)

    def moving_under_trains(self, new: Station) -> Iterator[str]:
        for points in self._station.every(Points):
            is_seen = points.passages and is_detected(new, points.name)
            if is_seen and self._can_move(points.name, [Is(points.name, "occupied")]):
                yield points.name

    def moving_before_signals(self, rows: list[ControlRow]) -> Iterator[str]:
        for row in rows:
            yield from (lie.part for lie in row.lies if self._can_move(lie.part, _signalled(row)))

    def clear_together(self, table: ControlTable, rows: list[ControlRow]) -> Iterator[str]:
        for row, others in table.restricted_to(rows).exclusions():
            for other in others:
                if other.signal is not row.signal and self._can_hold([*_signalled(row), *_signalled(other)]):
                    yield _case(*sorted([row.signal.name, other.signal.name]))

    def clear_onto_trains(self, table: ControlTable, rows: list[ControlRow]) -> Iterator[str]:
        for row in rows:
            for section in table.circuits_to_be_clear(row, at_sight=row.signal.shunt):
                if is_detected(self._station, section) and self._can_clear(row, section):
                    yield _case(row.signal.name, section)

    def _can_clear(self, row: ControlRow, occupied: str) -> bool:
        """Tells whether the signal of a row can come to be clear while a section is occupied."""
        given = [*row.lies, Is(occupied, "occupied")]
        if self.clears_by_itself(row.signal.name):
            return self._can_hold([*_signalled(row), *given])
        pulling = (pull.step for pull in pulls(self._station, self._station.part(row.signal.name, Signal)))
        return any(self._can_hold(given, action.guard) for step in pulling for action in self._machine.steps[step])


def _case(signal: str, other: str) -> str:
    # Translators: the other is a signal that was clear at the same time, or a section that was occupied.
    return gettext("{signal} with {other}", signal=signal, other=other)


def _signalled(row: ControlRow) -> list[Is]:
    return [Is(row.signal.name, "clear"), *row.lies]
