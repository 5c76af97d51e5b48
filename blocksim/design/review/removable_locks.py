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
    """A station without some catches that it does not need."""

    station: Station
    catches: tuple[Catch, ...]
    complete: bool
    """Whether each other catch that was asked about is needed in that station."""


def spare_locks(station: Station, locks: Collection[Locking] | None = None, clock: Clock | None = None) -> Spare:
    """Takes out what can go of some locks, or of all, while each safety rule that counts and is proved stays so.

    The objects of a lock go one by one. Those that others imply go first, and then later lines before earlier ones.
    """
    clock = clock or Clock()
    catches = [catch for catch in catches_of(station) if not is_read(station, catch)]
    if locks is not None:
        asked = set(locks)
        catches = [catch for catch in catches if catch.lock in asked]
    gone: list[Catch] = []
    complete = False
    with suppress(TimeUp), clock.alarm():
        implications = Implications(compile_station(marked(station), rules=False), clock)
        implications.find([catch.number for catch in catches])
        gone += [catch for catch in catches if catch.number in implications.spare]
        titles = {assumption.title for assumption in station.assumptions}
        standard = Standard(station, station.required, titles, clock)
        forcing = Forcing(standard)
        others = (catch for catch in reversed(catches) if catch.number not in implications.spare)
        doubtful = [catch for catch in others if forcing.outcome(catch).word != "broken"]
        complete = not take_out(doubtful, gone, [standard])
    return Spare(without(station, gone), tuple(sorted(gone)), complete)


def take_out(
    catches: Sequence[Catch], gone: list[Catch], standards: Sequence[Standard], work: int = WORK // 4
) -> list[Catch]:
    """Adds to those that are `gone` each catch that can follow, and returns those left undecided.

    All are tried at once, and halved where that fails.
    """
    if not catches:
        return []
    outcomes = (standard.outcome([*gone, *catches], work) for standard in standards)
    failure = next((outcome for outcome in outcomes if not outcome.is_safe), None)
    if failure is None:
        gone += catches
        return []
    if len(catches) == 1:
        return list(catches) if failure.word == "open" else []
    half = len(catches) // 2
    return take_out(catches[:half], gone, standards, work) + take_out(catches[half:], gone, standards, work)
