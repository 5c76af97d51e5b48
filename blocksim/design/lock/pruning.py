"""Takes out of a design the locks that the others make needless. The user's own lines all stay."""

import re
from contextlib import suppress
from dataclasses import replace

from blocksim.base.diagnostics import listed
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.lock.statements import TRACK_CIRCUITS
from blocksim.design.review.baseline import Standard
from blocksim.design.review.lock_pieces import Catch, by_lock, catches_of
from blocksim.design.review.needed_locks import Forcing
from blocksim.design.review.removable_locks import take_out
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Field, Lock
from blocksim.station.conditions import atoms
from blocksim.station.pulls import levers_at_sight

MAX_VARIABLES = 200
"""A station with more state variables is not pruned: only the control table keeps its locking lean.

Each doubtful lock costs a proof, which is dearer without sectional release. There the limit is half of this.
"""
MAX_IN_VAIN = 8
"""The search ends once so many doubtful locks have turned out to be needed."""
WORK = 300
"""The work that each such proof may take. A lock that it leaves in doubt stays."""


def needless_locks(machine: Machine, users_lines: int, hazards: list[str], clock: Clock) -> list[Catch]:
    """Returns the pieces of locks below the user's lines that can go.

    A lock stays if it helps against one of the `hazards` anywhere, even if the track leaves that open elsewhere.
    """
    station = machine.station
    limit = MAX_VARIABLES if machine.interlocking.awaiting else MAX_VARIABLES // 2
    has_new_fields = any(field.at.line > users_lines for field in station.every(Field))
    if len(machine.variables) > limit or machine.monitor.gaps or has_new_fields:
        return []
    clock.say("looking for needless locks")
    gone: list[Catch] = []
    with suppress(TimeUp), clock.alarm():
        standard = Standard(station, {*station.required, *hazards}, machine.rule_book, clock)
        forcing = Forcing(standard)
        added = (catch for catch in reversed(catches_of(station)) if catch.at.line > users_lines)
        words = {catch: forcing.outcome(catch).word for catch in added}
        take_out([catch for catch, word in words.items() if word == "idle"], gone, [standard], WORK)
        # The model lets a train at sight stop short of anything, so no proof shows what protects it.
        at_sight = levers_at_sight(station)
        doubtful = (catch for catch, word in words.items() if word == "open" and at_sight.isdisjoint(catch.parts))
        in_vain = 0
        for catch in doubtful:
            take_out([catch], gone, [standard], WORK)
            if catch not in gone:
                in_vain += 1
            if in_vain == MAX_IN_VAIN:
                break
    # A track circuit lock that checks only some sections of its route would puzzle any reader.
    return [catch for own in by_lock(gone) if not _is_part_of_track_lock(own) for catch in own]


def _is_part_of_track_lock(catches: list[Catch]) -> bool:
    lock = catches[0].lock
    return isinstance(lock, Lock) and lock.title == TRACK_CIRCUITS and len(catches) < len(lock.objects)


def advice_on_pruning(gone: list[Catch]) -> list[TrackAdvice]:
    """Returns a word on the track circuit locks that are gone, since a real plant would have them all the same."""
    levers: dict[str, None] = {}
    for lock in (catch.lock for catch in gone):
        if isinstance(lock, Lock) and lock.title == TRACK_CIRCUITS and lock.kind == "holds":
            levers.update(dict.fromkeys(atom.part for atom in atoms(lock.objects[0])))
    if not levers:
        return []
    cause = f"the proof needs no track circuit lock on {listed(levers)} for some route, so that lock is left out"
    return [TrackAdvice("", cause, "this rests on where trains come in, or are put on the track")]


def pruned(text: str, users_lines: int, gone: list[Catch]) -> str:
    """Returns the text of a design without some pieces of its locks, and without what only served those."""
    lines = text.split("\n")
    for catches in reversed(by_lock(gone)):
        _take_out_of(lines, catches)
    designed = _without_idle_timers("\n".join(lines[users_lines:]))
    return "\n".join([*lines[:users_lines], _without_bare_headings(designed)])


def _take_out_of(lines: list[str], catches: list[Catch]) -> None:
    """Writes one lock anew without some of its objects, or deletes it. A piece without an index is the whole lock."""
    lock, indices = catches[0].lock, {catch.index for catch in catches}
    assert isinstance(lock, Lock)
    start = end = lock.at.line - 1
    while lines[end].endswith(","):
        end += 1
    kept = () if None in indices else tuple(term for index, term in enumerate(lock.objects) if index not in indices)
    lines[start : end + 1] = [write(replace(lock, objects=kept))] if kept else []


def _without_idle_timers(text: str) -> str:
    """Returns the text without the timed releases that no other line names."""
    for line, name in re.findall(r"^(timed release (\S+) after \S+\n)", text, re.MULTILINE):
        if len(re.findall(rf"(?<![\w.]){re.escape(name)}\b", text)) == 1:
            text = text.replace(line, "")
    return text


def _without_bare_headings(text: str) -> str:
    """Returns the text without the paragraphs of which only the comment is left."""
    return re.sub(r"(?m)^\n(?:# .*\n)+(?=\n\S)", "", text)
