"""Which locks can be taken out together. Two may each be needless, and yet one of them needed."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.review.baseline import WORK, Standard
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import Catch, Locking, catches_of, is_read, marked, without
from blocksim.design.review.needed_locks import Forcing
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station


class Spare(NamedTuple):
    """The `station` without the `catches`. If `complete`, each other one that was asked about is needed in it."""

    station: Station
    catches: tuple[Catch, ...]
    complete: bool


def spare_locks(station: Station, locks: Collection[Locking] | None = None, clock: Clock | None = None) -> Spare:
    """Take out what can go of some locks, or of all, while each safety rule that counts and is proved stays so.

    The objects of a lock go one by one. Those that others imply go first, and then later lines before earlier ones.
    """
    clock, asked = clock or Clock(), None if locks is None else set(locks)
    catches = [c for c in catches_of(station) if (asked is None or c.lock in asked) and not is_read(station, c)]
    gone: list[Catch] = []
    complete = False
    with suppress(TimeUp), clock.alarm():
        implications = Implications(compile_station(marked(station), rules=False), clock)
        implications.find([catch.number for catch in catches])
        gone += [catch for catch in catches if catch.number in implications.spare]
        standard = Standard(station, station.required, {a.title for a in station.assumptions}, clock)
        forcing, others = Forcing(standard), (c for c in reversed(catches) if c.number not in implications.spare)
        doubtful = [catch for catch in others if forcing.outcome(catch).word != "broken"]
        complete = not take_out(doubtful, gone, [standard])
    return Spare(without(station, gone), tuple(sorted(gone)), complete)


def take_out(
    catches: Sequence[Catch], gone: list[Catch], standards: Sequence[Standard], work: int = WORK // 4
) -> list[Catch]:
    """Add to those that are `gone` each that can follow, halving where not all can. Returns those left undecided."""
    outcomes = (standard.outcome([*gone, *catches], work) for standard in standards if catches)
    if not (failure := next((outcome for outcome in outcomes if not outcome.is_safe), None)):
        gone += catches
        return []
    if half := len(catches) // 2:
        return take_out(catches[:half], gone, standards, work) + take_out(catches[half:], gone, standards, work)
    return [catches[0]] * (failure.word == "open")
