"""The locks of signal levers on points, gear and each other, each on condition of the facing points before it."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import signals
from blocksim.design.lock.electric_locks import lever_for
from blocksim.design.lock.statements import excludes, holds, needs, titled_route
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, all_of, any_of, atoms
from blocksim.station.pulls import pulls
from blocksim.station.track import Points, Signal


class SignalLevers:
    """The locking of a frame that has no route levers, but for those of the user's."""

    def __init__(self, table: ControlTable) -> None:
        self._table, self._station = table, table.station
        self._pulled = {signal.name: signals.pulled(self._station, signal) for signal in table.rows_from}
        self.chosen: dict[ControlRow, list[Condition]] = {}
        """For each row, the lies that tell it from the other rows of its signal."""
        self.on_points: dict[Signal, list[Lock]] = {
            signal: list(self._points_locks(self._pulled[signal.name], rows, [], []))
            for signal, rows in table.rows_from.items()
        }
        """The locks of each signal on points, bolts and gates."""

    def _points_locks(
        self, pulled: Is, rows: list[ControlRow], chosen: list[Condition], stated: list[Is]
    ) -> Iterator[Lock]:
        """Yields the locks of a signal on points, for the rows that are left once some facing points lie as `chosen`.

        The signal needs what all these rows need, unless that is `stated` already. It holds the first points at which
        they part, and each branch from there is locked in the same way, on condition of how those points lie.
        """
        when = all_of(chosen) if chosen else None
        wanted = {row: [need for need in self._table.to_be_locked(row) if need not in stated] for row in rows}
        common = [need for need in wanted[rows[0]] if all(need in own for own in wanted.values())]
        yield needs(pulled, common, when)
        branches = _branches(rows)
        if not branches:
            rest = {row: [need for need in own if need not in common] for row, own in wanted.items()}
            yield from self._locks_without_fork(pulled, rest, chosen)
            return
        fork = self._station.part(next(iter(branches)).part, Points)
        if len(branches) <= len(fork.positions):  # The points have a position for which there is no row.
            yield needs(pulled, [any_of(branches)], when)
        yield holds(pulled, [lever_for(self._station, Is(fork.name, ""))], when)
        literal = self._table.machine.literal
        for lie, branch in branches.items():
            on_same_lever = [need for row in branch for need in wanted[row] if literal(need) == literal(lie)]
            yield from self._points_locks(pulled, branch, [*chosen, lie], [*stated, *common, *on_same_lever])

    def _locks_without_fork(
        self, pulled: Is, rest: dict[ControlRow, list[Is]], chosen: list[Condition]
    ) -> Iterator[Lock]:
        """Yields the locks for rows that no one set of points tells apart, given what each needs beyond the others."""
        for row, own in rest.items():
            self.chosen[row] = [*chosen, *own]
        if len(rest) > 1 and all(rest.values()):
            when = all_of(chosen) if chosen else None
            yield needs(pulled, [any_of(map(all_of, rest.values()))], when)
            yield holds(pulled, (lever_for(self._station, need) for own in rest.values() for need in own), when)

    def _is_signalled(self, row: ControlRow) -> Condition:
        """Returns the condition that the signal is off for this row."""
        return all_of([self._pulled[row.signal.name], *self.chosen[row]])

    def routes(self, rows: list[ControlRow]) -> Iterator[Stated]:
        """Yields the new routes, which only name the movements and say what protects each, and locks the user's."""
        for row in rows:
            if not row.route:
                yield titled_route(self._station, row, self._is_signalled(row))
            elif self._has_route_lever(row):
                # Several routes may pass one signal on the same way, and any of them will do.
                alike = (other for other in rows if self.chosen[other] == self.chosen[row] and other.route)
                yield needs(self._is_signalled(row), [any_of(other.is_set for other in alike)])
                yield needs(row.is_set, self._table.to_be_locked(row))

    def _has_route_lever(self, row: ControlRow) -> bool:
        """Returns whether the row has a route of the user's that, unlike ours, does not just follow its signal."""
        if not row.route:
            return False
        named = {atom.part for atom in atoms(row.route.when)} if row.route.when else set()
        return named.isdisjoint(pull.lever.part for pull in pulls(self._station, row.signal))

    def exclusions(self) -> Iterator[Lock]:
        for row, others in self._table.exclusions():
            rivals = (self._is_signalled(other) for other in others if other.signal is not row.signal)
            yield excludes(self._is_signalled(row), rivals)
            yield excludes(row.is_set, (other.is_set for other in others if self._can_both_be_set(row, other)))

    def _can_both_be_set(self, row: ControlRow, other: ControlRow) -> bool:
        """Returns whether the locks between signals and points leave two conflicting routes free to be set together.

        Routes for two aspects over one way follow their levers, which stay pulled when a train replaces the signal.
        """
        if self._has_route_lever(row) or self._has_route_lever(other):
            return True
        return bool(row.route and other.route) and row.signal is other.signal and row.path == other.path


def _branches(rows: list[ControlRow]) -> dict[Is, list[ControlRow]]:
    """Returns the rows by how they need the first points that all run over, but not all alike. There may be none."""
    lies = {row: {lie.part: lie for lie in row.lies} for row in rows}
    for points in lies[rows[0]]:
        if all(points in own for own in lies.values()):
            branches: dict[Is, list[ControlRow]] = defaultdict(list)
            for row, own in lies.items():
                branches[own[points]].append(row)
            if len(branches) > 1:
                return branches
    return {}
