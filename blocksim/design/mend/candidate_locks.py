"""The locks that might be added: those that the track calls for, and guesses between two parts that a flaw touches."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.track_locks import TrackLocks
from blocksim.design.control_table.worked_by import atoms_of, barred_by, holds_at_rest, meaning_of_held
from blocksim.design.mend.changes import Change
from blocksim.design.mend.detection import can_be_a_bar, is_electric
from blocksim.design.mend.guessed_locks import LockGuess, LockGuesses
from blocksim.design.mend.pricing import LockPrices
from blocksim.design.mend.sequence_bits import SequenceBits
from blocksim.language.writer import FULL
from blocksim.station.apparatus import Lock


class CandidateLocks:
    """Makes one change for each lock that might be added, however many ways there are to spell it."""

    def __init__(self, table: ControlTable) -> None:
        self._machine = table.machine
        self.track_locks = TrackLocks(table, table.machine.required)
        self._prices = LockPrices(table.machine)
        self._guesses = LockGuesses(table.machine, self._prices)
        self._untouched = {row: self._parts_concerned(row) for row in table.rows}
        """The rows that no flaw has touched yet, each with the parts that it depends on."""
        self._suggested: dict[object, Change] = {}
        self._guessed: dict[object, Change] = {}
        self._change_for: dict[LockGuess, Change | None] = {}

    def against(self, harmful: SequenceBits) -> Iterator[Change]:
        """Yields the locks that may refuse a step of the harmful sequences."""
        moving = harmful.parts
        touched = [row for row, parts in self._untouched.items() if not moving.isdisjoint(parts)]
        for row in touched:
            del self._untouched[row]
        yield from self.called_for(touched)
        for guess in self._guesses.against(harmful):
            if guess not in self._change_for:
                self._change_for[guess] = self._guessed_change(guess)
            if change := self._change_for[guess]:
                yield change

    def called_for(self, rows: Iterable[ControlRow]) -> list[Change]:
        """Returns the locks that the track calls for, for these rows and for those that were asked about before."""
        for row in rows:
            for lock, why, *_ in self.track_locks.for_row(row):
                if self._can_be_built(lock) and not self._forbids_rest(lock):
                    self._suggested.setdefault(self._meaning(lock), Change(self._prices.suggested(lock), why, lock))
        return list(self._suggested.values())

    def is_suggested(self, change: Change) -> bool:
        """Returns whether a change adds a lock that the track calls for."""
        return isinstance(change.adds, Lock) and self._suggested.get(self._meaning(change.adds)) is change

    def calls_for(self, corrected: Lock, lock: Lock) -> bool:
        """Returns whether a lock would say something that the track calls for, with one of its objects corrected."""
        fresh = (replace(corrected, objects=(term,)) for term in corrected.objects if term not in lock.objects)
        return any(self._meaning(own) in self._suggested for own in fresh)

    def _guessed_change(self, guess: LockGuess) -> Change | None:
        lock = self._guesses.as_lock(guess)
        if not lock or not self._can_be_built(lock) or self._meaning(lock) in self._suggested:
            return None
        levers = (self._machine.station.levers.get(atom.part) for atom in atoms_of(lock))
        if any(lever and lever.kind == "spare" for lever in levers):
            return None
        return self._guessed.setdefault(self._meaning(lock), Change(self._prices.guessed(lock), _why(lock), lock))

    def _meaning(self, lock: Lock) -> object:
        """Returns a value that is equal for locks with one object that are only spelt differently."""
        literal = self._machine.literal
        acting = frozenset(literal(term) for term in (lock.subject, lock.when) if term)
        if lock.kind == "holds":
            return acting, meaning_of_held(self._machine, lock.objects[0])
        return acting | {literal(barred_by(lock))}

    def _parts_concerned(self, row: ControlRow) -> frozenset[str]:
        machine = self._machine
        variables = (v for atom in row.signalled for v in machine.logic.support(machine.literal(atom)))
        return row.parts | {machine.variables[variable].part for variable in variables}

    def _can_be_built(self, lock: Lock) -> bool:
        return is_electric(self._machine.station, lock) or can_be_a_bar(self._machine.station, lock)

    def _forbids_rest(self, lock: Lock) -> bool:
        terms = (term for term in (lock.subject, lock.when, barred_by(lock)) if term)
        return lock.kind != "holds" and all(holds_at_rest(self._machine, term) for term in terms)


def _why(guessed: Lock) -> str:
    assert guessed.subject
    subject, other = FULL.condition(guessed.subject), FULL.condition(guessed.objects[0])
    if guessed.kind == "holds":
        return gettext("nothing held {other} while {subject}", other=other, subject=subject)
    if guessed.kind == "excludes":
        return gettext("nothing kept {subject} from {other}", subject=subject, other=other)
    return gettext("{subject} was possible without {other}", subject=subject, other=other)
