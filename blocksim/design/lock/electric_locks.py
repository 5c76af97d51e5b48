"""The electric locks of a lever frame, which hold the way once the signal lever is back, and keep signals at stop.

A track circuit cannot tell which way a train runs, so these locks go by how the points lie: a train is taken to be
bound for a piece if a track circuit before it is occupied, and the points between the two lead there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from blocksim.base.messages import pgettext
from blocksim.design.control_table.lever_settings import narrowed
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import by_detection
from blocksim.design.lock.statements import (
    FLANK_HOLDING,
    OVERLAP_HOLDING,
    ROUTE_HOLDING,
    holds,
    left_alone,
    lever_keeping,
    lever_to_hold,
)
from blocksim.design.lock.timers import Timers
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, all_of, any_of, conjuncts
from blocksim.station.design import Station
from blocksim.station.pulls import lever_of
from blocksim.station.track import DIRECTIONS, OPPOSED, Boundary, Points

LEFT_ALONE = pgettext("title", "where no track circuit holds a lever for a train, the signalman leaves it alone")
_OTHER_WAY = {"normal": "reversed", "reversed": "normal"}
_NO_LIES = ("", "occupied", "running", OPPOSED, *DIRECTIONS)
"""The states in these locks that are not lies of points."""


def lever_for(station: Station, need: Is) -> Is:
    """Returns what is to be held for a need: the lever of points wherever it stands, and anything else as it is."""
    part = station.named[need.part]
    return Is(lever_of(part), "") if isinstance(part, Points) else need


class ElectricLocks:
    """Works out the conditions of a frame's electric locks.

    It is given the state of a direction relay for each boundary that has one. What no track circuit can tell is left
    to the rule book.
    """

    def __init__(self, table: ControlTable, timers: Timers, directions: Mapping[Boundary, Is]) -> None:
        self._table, self._timers, self._directions = table, timers, directions
        self._circuit = {piece: table.circuit(piece) for piece in table.unit}
        self._through: dict[str, list[tuple[ControlRow, int]]] = defaultdict(list)
        """For each track circuit, the rows that run through it, each with the index of the piece on its path."""
        for row in table.rows:
            for index, piece in enumerate(row.pieces):
                self._through[self._circuit[piece]].append((row, index))

    def route_holding(self) -> Iterator[Stated]:
        """Yields the locks that hold points, bolts and barriers under a train, and before one bound for them."""
        station = self._table.station
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in self._table.rows:
            held = [(lever_for(station, lie), lie.part) for lie in row.lies]
            held += [(lever, need.piece) for need in row.gear if (lever := lever_to_hold(station, need))]
            for lever, piece in held:
                for index in (index for index, name in enumerate(row.pieces) if name == piece):
                    on_it = Is(self._circuit[piece], "occupied")
                    held_while[lever] += [on_it, *self._coming(row, index), *self._overrunning(row, index)]
        return self._holding(held_while, ROUTE_HOLDING)

    def flank_holding(self) -> Iterator[Stated]:
        """Yields the locks that hold flank points until the train has passed the piece that they protect."""
        station = self._table.station
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in self._table.rows:
            for lie, piece in row.flank_points:
                index = row.pieces.index(piece)
                if not self._is_on_one_lever(row.path[index], lie):  # Else route holding does it.
                    held_while[lever_keeping(station, lie)] += self._still_to_pass(row, index)
        return self._holding(held_while, FLANK_HOLDING)

    def overlap_holding(self) -> Iterator[Stated]:
        """Yields the locks that hold the points of an overlap until its train has stopped."""
        held_while: dict[Is, list[Condition]] = defaultdict(list)
        for row in self._table.rows:
            for lie in row.overlap_lies:
                held_while[lever_keeping(self._table.station, lie)] += [
                    *self.arriving(row),
                    *self._timers.not_yet_stopped(row),
                ]
        return self._holding(held_while, OVERLAP_HOLDING)

    def _is_on_one_lever(self, one: Is, other: Is) -> bool:
        station = self._table.station
        return bool(one.state) and lever_for(station, one) == lever_for(station, other)

    def _holding(self, held_while: Mapping[Is, list[Condition]], title: str) -> Iterator[Stated]:
        """Yields for each lever the lock that holds it while any of its conditions does."""
        for lever, terms in held_while.items():
            told, looked_for = by_detection(self._table.station, _simplified(map(conjuncts, terms)))
            if told:
                yield holds(any_of(told), [lever], title=title)
            if looked_for:
                yield left_alone(LEFT_ALONE, lever, looked_for)

    def dangers(self, row: ControlRow, at_sight: bool) -> list[Condition]:
        """Returns the conditions of which each keeps the signal from clearing for a row."""
        clear = self._to_be_clear(row, at_sight)
        found: list[Condition] = [Is(name, "occupied") for name in clear]
        found += self._bound_for_its_track(row, clear)
        found += self._overrunning_into(row)
        for other in self._table.overruns(row):
            found += self.arriving(other, clear)
        for other, index in self._table.flanks_entered(row):
            if self._circuit[other.pieces[index]] not in clear:
                found += self._still_to_pass(other, index)
        if not at_sight:
            for entry in row.opposing:
                found.append(self._directions.get(entry, Is(row.signal.name, OPPOSED)))
                found += self._bound_for_boundary(entry, clear)
        return self._possible_for(row, found)

    def overlaps_held(self, row: ControlRow, _at_sight: bool) -> list[Condition]:
        """Returns the conditions that a train may yet slide past a signal onto the way of a row."""
        return [held for other in self._table.overruns(row) for held in self._timers.not_yet_stopped(other)]

    def _to_be_clear(self, row: ControlRow, at_sight: bool) -> tuple[str, ...]:
        """Returns the sections that must be empty for a row, and the pieces of the one in which its train waits."""
        track = row.must_be_clear_at_sight if at_sight else row.must_be_clear
        own = self._table.circuit(row.place[0])
        beside_its_train = (name for name in track if self._table.circuit(name) == own)
        return (*self._table.circuits_to_be_clear(row, at_sight), *beside_its_train)

    def _still_to_pass(self, row: ControlRow, index: int) -> list[Condition]:
        """Returns the conditions that a train on the row is on one of its pieces, or may yet come to that."""
        lie = row.path[index]
        terms = [Is(self._circuit[lie.part], "occupied"), *self._coming(row, index), *self._overrunning(row, index)]
        return [all_of([term, lie]) if lie.state else term for term in terms]

    def arriving(self, row: ControlRow, clear: Collection[str] = ()) -> list[Condition]:
        """Returns the conditions that a train on the row is bound for its end, but for those in `clear` track."""
        return list(self._coming(row, len(row.pieces) - 1, clear))

    def _coming(self, row: ControlRow, index: int, clear: Collection[str] = ()) -> Iterator[Condition]:
        """Yields that a train on the row is bound for one of its pieces, from no further back than what is `clear`."""
        goal = self._circuit[row.pieces[index]]
        lies: list[Condition] = []
        for lie in reversed(row.path[:index]):
            circuit = self._circuit[lie.part]
            if circuit == self._circuit.get(row.place[0]):
                circuit = lie.part  # That track circuit cannot tell a train that waits from one that has passed.
            if circuit in clear:
                return
            if lie.state:
                lies.insert(0, lie)
            if circuit != goal:
                yield all_of([Is(circuit, "occupied"), *lies])

    def _overrunning(self, row: ControlRow, index: int) -> Iterator[Condition]:
        """Yields that a train may be unable to stop at the row's signal, and would then come to one of its pieces."""
        if timer := self._timers.after.get(row.signal.name):
            yield all_of([Is(timer.name, "running"), *(lie for lie in row.path[:index] if lie.state)])

    def _bound_for_its_track(self, row: ControlRow, clear: tuple[str, ...]) -> Iterator[Condition]:
        """Yields that a train on any row is bound for track that this row runs over or needs clear."""
        for circuit in dict.fromkeys([*(self._circuit[piece] for piece in row.pieces), *clear]):
            for other, index in self._through[circuit]:
                if self._can_hold_with(row, other.path[index]):
                    yield from self._coming(other, index, clear)

    def _overrunning_into(self, row: ControlRow) -> Iterator[Condition]:
        """Yields that a train may be unable to stop at another signal, and would then come onto this row's way."""
        rivals = self._table.machine.movements.rivals
        taken = {rival for boundary in row.way.boundaries for rival in (boundary, *rivals[boundary])}
        for other in self._table.rows:
            if other.place == row.place:
                continue
            shared = next((index for index, entry in enumerate(other.way.boundaries) if entry in taken), None)
            if shared is not None and self._can_hold_with(row, other.path[shared]):
                yield from self._overrunning(other, shared)

    def _bound_for_boundary(self, entry: Boundary, clear: tuple[str, ...]) -> Iterator[Condition]:
        for other, index in self._through[self._circuit[entry[1]]]:
            if other.way.boundaries[index] == entry:
                yield from self._coming(other, index, clear)

    def _can_hold_with(self, row: ControlRow, term: Condition) -> bool:
        """Returns whether a term can hold while the points lie for a row."""
        if isinstance(term, Is) and term.state not in _NO_LIES:
            return narrowed(self._table.station, row.setting, term) is not None
        return True

    def _possible_for(self, row: ControlRow, dangers: list[Condition]) -> list[Condition]:
        """Returns the dangers without those that the row's own points rule out, and without saying how those lie."""
        own = set(row.points)
        possible = []
        for terms in map(conjuncts, dangers):
            if all(self._can_hold_with(row, term) for term in terms):
                possible.append([term for term in terms if term not in own])
        return _simplified(possible)


def _simplified(alternatives: Iterable[list[Condition]]) -> list[Condition]:
    """Returns fewer alternatives that say the same. Each is given as the terms that must all hold.

    As in the method of Quine and McCluskey, two that differ only in how one set of points lies become one. Then none
    stays that a shorter one with the same first term takes in.
    """
    found = {frozenset(terms): terms for terms in alternatives}
    pending = list(found.values())
    for terms in pending:  # The list grows while it is gone through.
        for lie in terms:
            if not isinstance(lie, Is) or lie.state not in _OTHER_WAY:
                continue
            rest = [term for term in terms if term != lie]
            twin = frozenset([*rest, Is(lie.part, _OTHER_WAY[lie.state])])
            if twin in found and frozenset(rest) not in found:
                found[frozenset(rest)] = rest
                pending.append(rest)
    by_first: dict[Condition, list[frozenset[Condition]]] = defaultdict(list)
    for key, terms in found.items():
        by_first[terms[0]].append(key)
    return [all_of(terms) for key, terms in found.items() if not any(other < key for other in by_first[terms[0]])]
