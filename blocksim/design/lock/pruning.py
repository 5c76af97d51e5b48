"""Takes out of a design the locks that the others make needless. The user's own lines all stay."""

import re
from contextlib import suppress
from dataclasses import replace

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.review.baseline import Standard
from blocksim.design.review.lock_pieces import Catch, by_lock, catches_of
from blocksim.design.review.needed_locks import Forcing
from blocksim.design.review.removable_locks import take_out
from blocksim.language.printer import print_lock
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Field, Lock
from blocksim.station.pulls import levers_at_sight

MAX_VARIABLES = 200
"""Each doubtful lock costs a proof, which is dearer in a frame: there the limit is half of this.
In a larger station, only the control table keeps the locking lean."""
MAX_IN_VAIN = 8
WORK = 300
"""For each such proof. A lock that it leaves in doubt stays."""


def spare(machine: Machine, users_lines: int, hazards: list[str], clock: Clock) -> list[Catch]:
    """A lock stays if it helps against one of the `hazards` anywhere, even if the track leaves that open elsewhere."""
    station = machine.station
    limit = MAX_VARIABLES if machine.interlocking.awaiting else MAX_VARIABLES // 2
    if len(machine.variables) > limit or machine.monitor.gaps or any(f.at.line > users_lines for f in station.every(Field)):
        return []
    clock.say("looking for needless locks")
    gone: list[Catch] = []
    with suppress(TimeUp), clock.alarm():
        standard = Standard(station, {*station.required, *hazards}, machine.rule_book, clock)
        forcing = Forcing(standard)
        added = (catch for catch in reversed(catches_of(station)) if catch.at.line > users_lines)
        words = {catch: forcing.outcome(catch).word for catch in added}
        # The model lets a train at sight stop short of anything, so no proof shows what protects it.
        at_sight = levers_at_sight(station)
        words = {c: word for c, word in words.items() if word == "idle" or at_sight.isdisjoint(c.parts)}
        take_out([catch for catch, word in words.items() if word == "idle"], gone, [standard], WORK)
        in_vain = 0
        for catch in (catch for catch, word in words.items() if word == "open" and in_vain < MAX_IN_VAIN):
            take_out([catch], gone, [standard], WORK)
            in_vain += catch not in gone
    # A track circuit lock that checks only some sections of its route would puzzle any reader.
    return [catch for own in by_lock(gone) if not _is_part_of_track_lock(own) for catch in own]


def _is_part_of_track_lock(catches: list[Catch]) -> bool:
    lock = catches[0].lock
    return isinstance(lock, Lock) and lock.title == "track circuits" and len(catches) < len(lock.objects)


def pruned(text: str, users_lines: int, gone: list[Catch]) -> str:
    lines = _without(text.split("\n"), gone)
    return "\n".join([*lines[:users_lines], _tidied("\n".join(lines[users_lines:]))])


def _without(lines: list[str], gone: list[Catch]) -> list[str]:
    for catches in reversed(by_lock(gone)):
        lock, spare = catches[0].lock, {catch.index for catch in catches}
        assert isinstance(lock, Lock)
        start = end = lock.at.line - 1
        while lines[end].endswith(","):
            end += 1
        kept = tuple(term for index, term in enumerate(lock.objects) if index not in spare and None not in spare)
        lines[start : end + 1] = [print_lock(replace(lock, objects=kept))] * bool(kept)
    return lines


def _tidied(text: str) -> str:
    """Without the timed releases that no line asks for any more, and the headings of paragraphs that are gone."""
    for line, name in re.findall(r"^(timed release (\S+) after \S+\n)", text, re.MULTILINE):
        text = text if len(re.findall(rf"(?<![\w.]){re.escape(name)}\b", text)) > 1 else text.replace(line, "")
    return re.sub(r"(?m)^\n(?:# .*\n)+(?=\n\S)", "", text)
