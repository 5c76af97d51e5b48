"""The controls of a signal in a plant or a frame: what keeps it from clearing, and what puts it back to stop."""

from collections.abc import Callable, Iterator

from blocksim.base.messages import pgettext
from blocksim.design.control_table.promised import broken_promises
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import by_detection
from blocksim.design.lock.signals import is_cleared_by_hand, own_lever
from blocksim.design.lock.statements import excludes, holds
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of, atoms
from blocksim.station.design import Assumption
from blocksim.station.gear import Replacement
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.track import Signal

SEEN_CLEAR = pgettext("title", "a signal is cleared only when track without a track circuit is seen to be clear")

Dangers = Callable[[ControlRow, bool], list[Condition]]
"""Gives the conditions of which each keeps the signal of a row at stop. It is told whether the train goes at sight."""


class SignalControls:
    """The controls of one signal. `chosen` gives the conditions that tell one of its rows from the others."""

    def __init__(self, table: ControlTable, signal: Signal, chosen: Callable[[ControlRow], list[Condition]]) -> None:
        self._table, self._station, self._signal, self._chosen = table, table.station, signal, chosen
        self._at_sight = aspects_at_sight(self._station, signal)
        self._lever = own_lever(self._station, signal)
        self.is_by_hand = is_cleared_by_hand(self._station, signal)
        """Whether nothing but the pull of a lever clears the signal. No lock can keep any other at stop."""

    def against_clearing(self, row: ControlRow, dangers: Dangers, title: str) -> Iterator[Stated]:
        """Yields what keeps the signal from clearing for a row while a danger holds.

        That is a lock, or for a signal that can clear by itself a replacement. For track that has no track circuit, it
        is the rule book.
        """
        chosen = self._chosen(row)
        for at_sight in self._kinds_of_movement():
            told, looked_for = by_detection(self._station, dangers(row, at_sight))
            if told and not self.is_by_hand:
                yield self._replacement([*chosen, *self._called_for(at_sight)], told)
            elif told and self._lever:
                yield holds(all_of([*chosen, any_of(told)]), [Is(self._lever.part, "normal")], title=title)
            elif told:
                yield excludes(all_of([self._showing(at_sight), *chosen]), told, title=title)
            for pull in pulls(self._station, self._signal):
                if looked_for and at_sight == (self._signal.shunt or pull.aspect in self._at_sight):
                    yield Assumption(SEEN_CLEAR, (pull.step,), Not(all_of([*chosen, any_of(looked_for)])))

    def replacements(self, row: ControlRow) -> Iterator[Replacement]:
        """Yields what puts the signal back (Haltfall): occupied track, lost detection and a broken promise.

        A signal that can clear by itself has its track in what `against_clearing` yields.
        """
        kinds = self._kinds_of_movement()
        occupied = {at_sight: self._occupied(row, at_sight) if self.is_by_hand else [] for at_sight in kinds}
        always = [*occupied[kinds[-1]], *row.undetected]
        if always:
            yield self._replacement(self._chosen(row), always)
        if only_running := [term for term in occupied[kinds[0]] if term not in always]:
            yield self._replacement([*self._chosen(row), *self._called_for(at_sight=False)], only_running)
        ahead = self._table.machine.layout.signal_facing(row.way.exit)
        for called_for, broken in broken_promises(self._table.machine, self._signal, ahead):
            if set(atoms(broken)).isdisjoint(atoms(all_of(called_for))):
                yield self._replacement([*self._chosen(row), *called_for], [broken])

    def _occupied(self, row: ControlRow, at_sight: bool) -> list[Condition]:
        terms = (Is(name, "occupied") for name in self._table.circuits_to_be_clear(row, at_sight))
        return by_detection(self._station, terms)[0]

    def _replacement(self, given: list[Condition], dangers: list[Condition]) -> Replacement:
        return Replacement(self._signal.name, all_of([*given, any_of(dangers)]))

    def _kinds_of_movement(self) -> list[bool]:
        """Returns False if the signal can let a train run, and after it True if it can send one at sight."""
        if not self._at_sight:
            return [self._signal.shunt]
        return sorted({name in self._at_sight for name, _ in self._signal.aspects})

    def _aspects(self, at_sight: bool) -> list[tuple[str, Condition]]:
        return [(name, when) for name, when in self._signal.aspects if (name in self._at_sight) == at_sight]

    def _showing(self, at_sight: bool) -> Condition:
        """Returns the condition that the signal shows an aspect for one kind of movement."""
        if not self._at_sight:
            return Is(self._signal.name, "clear")
        return any_of(Is(self._signal.name, name) for name, _ in self._aspects(at_sight))

    def _called_for(self, at_sight: bool) -> list[Condition]:
        """Returns that such an aspect is called for, unless the signal has only one kind.

        What puts a signal back cannot ask what that very signal shows.
        """
        if len(self._kinds_of_movement()) == 1:
            return []
        return [any_of(when for _, when in self._aspects(at_sight))]
