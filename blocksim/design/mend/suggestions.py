"""Names the lock that a first failure most likely lacks, where there is no time to prove a cure.

It is one that the track calls for, and that refuses the failing sequence in every order of its steps that was tried.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.base.messages import joined
from blocksim.design.control_table.declared import declared_table
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.worked_by import atoms_of, barred_by, meaning_of_held
from blocksim.design.mend.candidate_locks import CandidateLocks
from blocksim.design.mend.changes import Change
from blocksim.design.mend.cures import Cure
from blocksim.design.mend.detection import is_electric
from blocksim.design.mend.sequence_bits import SequenceBits
from blocksim.design.mend.sequences import Replayer
from blocksim.design.mend.writing import as_locking_bar
from blocksim.kernel.verdicts import Verdict
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Field, Lock
from blocksim.station.conditions import Condition, all_of, any_of, atoms
from blocksim.station.pulls import lever_of
from blocksim.station.track import Points

ORDERS = 2
"""A sequence is tried in so many further orders of its steps."""
USES = 30
"""A lock is held against at most so many of the sequences that show the station to work."""


class Suggestion(NamedTuple):
    """A new statement, and the first failures whose sequences it refuses."""

    cure: Cure
    failures: list[Verdict]
    beside: Location
    """The place of a lock of the station that it could be a part of, if there is one."""


def suggestions(replayer: Replayer, failures: list[Verdict], uses: list[Verdict]) -> list[Suggestion]:
    """Returns few statements that between them stop as many of the failures as locks for the track can.

    The `uses` are proved rules that something is possible. No statement forbids what one of them gets to without harm.
    """
    machine = replayer.machine
    harmful = SequenceBits(machine)
    bits = {
        failure: sum(harmful.add(replayer.play(order)) for order in replayer.reorderings(failure.steps, ORDERS))
        for failure in failures
    }
    table = declared_table(machine)
    statements: dict[object, dict[Change, list[Verdict]]] = {}
    for change in CandidateLocks(table).called_for(row for row in table.rows if _is_used(row, harmful)):
        lock = _lock(change)
        refused = harmful.refused_by(lock)
        stopped = [failure for failure, own in bits.items() if refused & own == own]
        if stopped and not _joins_posts_by_rods(machine, lock) and not _forbids_a_use(replayer, lock, uses):
            statements.setdefault(_statement_key(machine, lock), {})[change] = stopped
    return list(_greedy_cover(machine, list(statements.values())))


def _is_used(row: ControlRow, harmful: SequenceBits) -> bool:
    """Returns whether some sequence sets the route of a row, or clears its signal with the facing points for it."""
    if row.name and harmful.ever(row.is_set):
        return True
    return row.shown is not None and harmful.ever(all_of([row.shown, *row.facing]))


def _joins_posts_by_rods(machine: Machine, lock: Lock) -> bool:
    """Returns whether a lock spans posts that work together by block fields, which is where the fault then lies."""
    station = machine.station
    posts = {station.post_of[atom.part] for atom in atoms_of(lock) if atom.part in station.post_of}
    return len(posts) > 1 and bool(station.every(Field))


def _forbids_a_use(replayer: Replayer, lock: Lock, uses: list[Verdict]) -> bool:
    if lock.kind == "holds":
        return False
    machine = replayer.machine
    forbidden = machine.literal(all_of([term for term in (lock.subject, lock.when, barred_by(lock)) if term]))
    parts = {machine.variables[variable].part for variable in machine.logic.support(forbidden)}
    near = (use for use in uses if any(step.part in parts for step in use.steps))
    lost = (use for use in islice(near, USES) if machine.logic.holds(forbidden, replayer.play(use.steps).states[-1]))
    return any(not replayer.first_broken(use.steps) for use in lost)


def _greedy_cover(machine: Machine, statements: list[dict[Change, list[Verdict]]]) -> Iterator[Suggestion]:
    """Yields the statement that stops most failures, then the best for the rest. Among equals the first is taken."""
    while statements:
        best = _suggestion(machine, max(statements, key=lambda changes: len(_stopped(changes))))
        yield best
        statements = list(filter(None, (_without(changes, best.failures) for changes in statements)))


def _stopped(changes: dict[Change, list[Verdict]]) -> list[Verdict]:
    return list(dict.fromkeys(failure for stopped in changes.values() for failure in stopped))


def _without(changes: dict[Change, list[Verdict]], done: list[Verdict]) -> dict[Change, list[Verdict]]:
    left = {change: [own for own in stopped if own not in done] for change, stopped in changes.items()}
    return {change: stopped for change, stopped in left.items() if stopped}


def _lock(change: Change) -> Lock:
    assert isinstance(change.adds, Lock)
    return change.adds


def _statement_key(machine: Machine, lock: Lock) -> object:
    """Returns a value that is equal for locks which one statement can say: by their subject, or by what they hold."""
    when = machine.literal(lock.when) if lock.when else None
    if lock.kind == "holds":
        return lock.kind, when, meaning_of_held(machine, lock.objects[0]), is_electric(machine.station, lock)
    return lock.kind, when, lock.subject and machine.literal(lock.subject)


def _suggestion(machine: Machine, changes: dict[Change, list[Verdict]]) -> Suggestion:
    locks = list(map(_lock, changes))
    lock = replace(
        locks[0],
        subject=any_of(list(dict.fromkeys(own.subject for own in locks if own.subject))),
        objects=tuple(dict.fromkeys(term for own in locks for term in own.objects)),
    )
    why = joined("; ", dict.fromkeys(change.why for change in changes))
    for known in machine.station.all_locks:
        corrected = _corrected(machine, known, lock)
        if corrected and _is_about_a_failure(machine, set(known.objects) - set(corrected.objects), _stopped(changes)):
            return Suggestion(Cure((write(known),), (write(corrected),), why), _stopped(changes), known.at)
    statement = write(lock if is_electric(machine.station, lock) else as_locking_bar(lock))
    return Suggestion(Cure((), (statement,), why), _stopped(changes), _place_of_its_like(machine, lock))


def _corrected(machine: Machine, known: Lock, lock: Lock) -> Lock | None:
    """Returns a lock of the station turned round where it needs the very opposite of a new one, if it does."""
    if known.kind != "needs" or _statement_key(machine, known) != _statement_key(machine, lock):
        return None
    opposites = {-machine.literal(term) for term in lock.objects}
    kept = [term for term in known.objects if machine.literal(term) not in opposites]
    return replace(known, objects=(*kept, *lock.objects)) if len(kept) < len(known.objects) else None


def _is_about_a_failure(machine: Machine, terms: set[Condition], failures: list[Verdict]) -> bool:
    """Returns whether some terms of a lock speak of points that a failure names, or of their lever."""
    named = {word.strip("(),") for failure in failures for word in failure.reason.split()}
    named |= {lever_of(points) for points in machine.station.every(Points) if points.name in named}
    return any(atom.part in named for term in terms for atom in atoms(term))


def _place_of_its_like(machine: Machine, lock: Lock) -> Location:
    """Returns where the station has a lock of the same kind with the same subject, or that holds the same part."""

    def parts(own: Lock) -> set[str]:
        terms = own.objects if own.kind == "holds" else [own.subject] if own.subject else []
        return {atom.part for term in terms for atom in atoms(term)}

    alike = (known for known in machine.station.all_locks if known.kind == lock.kind and parts(known) == parts(lock))
    return next((known.at for known in alike), NOWHERE)
