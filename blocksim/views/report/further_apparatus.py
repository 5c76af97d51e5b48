"""Further apparatus in words: how the plan shows it, and what it locks that no locking table has a column for."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Key, KeyLock, Lock, RepetitionLock, Slide
from blocksim.station.conditions import atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import (
    AtSight,
    DirectionRelays,
    FacingLock,
    LockingBar,
    OverlapTimer,
    SectionalRelease,
    Slow,
    TimedRelease,
    Token,
    TrainDetection,
)
from blocksim.station.track import LevelCrossing, Signal
from blocksim.views.drawing.state_keys import further_trains
from blocksim.views.drawing.track_plan.remarks import undetected_sections
from blocksim.views.drawing.track_plan.signals import replaced_when


class ApparatusRow(NamedTuple):
    """A row in the table of further apparatus."""

    name: str
    does: str
    locks: list[str]
    """The statements of the locks that name it."""


class _Described(NamedTuple):
    """A piece of apparatus in words."""

    name: str
    does: str
    part: str = ""
    """The name by which locks speak of it, if they can."""


def legend(machine: Machine) -> list[str]:
    """Returns a sentence for each symbol on the plan of this station that does not say in a word what it is."""
    station = machine.station
    signals = [signal for signal in station.every(Signal) if signal.places]
    shunt_signals = [signal for signal in signals if signal.shunt]
    is_there = {
        "A disc is a shunt signal, with its band square for stop.": any(not own.fixed for own in shunt_signals),
        "LOS is a limit of shunt.": any(own.fixed for own in shunt_signals),
        "The short arm calls a train on.": station.fitted(AtSight),
        "A square on a mast is a slot, filled while its lever is pulled.": any(own.slots for own in signals),
        "FPL is a facing point lock, with its bolt through the track while it is in.": station.fitted(FacingLock),
        "A locking bar is filled while a train holds it.": station.fitted(LockingBar),
        "A level crossing is open or closed to the road.": station.every(LevelCrossing),
        "Undetected track has no track circuit.": undetected_sections(station),
        "A further train waits until the other has left.": further_trains(machine),
    }
    return [sentence for sentence, there in is_there.items() if there]


def further_locking(station: Station) -> list[ApparatusRow]:
    """Returns a row for each piece of further apparatus."""
    locks_naming: dict[str, list[Lock]] = defaultdict(list)
    for lock in station.all_locks:
        for name in _parts_named_in(lock):
            locks_naming[name].append(lock)
    described = [
        *_of_instruments(station),
        *_of_points_and_signals(station),
        *_of_replacements(station),
        *_of_releases(station),
        *_of_tokens(station),
        *_of_track_circuits(station),
    ]
    return [ApparatusRow(name, does, [write(lock) for lock in locks_naming[part]]) for name, does, part in described]


def _parts_named_in(lock: Lock) -> set[str]:
    return {atom.part for term in (lock.subject, lock.when, *lock.objects) if term for atom in atoms(term)}


def _of_instruments(station: Station) -> Iterator[_Described]:
    for slide in station.every(Slide):
        yield _Described(f"Slide {slide.name}", f"Moved while {' or '.join(map(spell, slide.movers))}", slide.name)
    for lock in station.every(KeyLock):
        yield _Described(
            f"{lock.kind.capitalize()} key lock {lock.name}", _what_key_lock_does(station, lock), lock.name
        )
    for once in station.every(RepetitionLock):
        does = f"Allows one pull to {' or '.join(map(spell, once.levers))}, and no other until {once.until} is blocked"
        yield _Described(f"Repetition lock {once.name}", does, once.name)


def _what_key_lock_does(station: Station, lock: KeyLock) -> str:
    causes = " or ".join(f"{name} (with {spell(when)})" if when else name for name, when in lock.causes)
    until = f"a train has passed {causes}" if lock.kind == "electric" else f"{causes} has been pulled and put back"
    does = f"Holds key {lock.key} until {until}"
    if fields := station.part(lock.key, Key).fields:
        does += f"; locks again when {' or '.join(fields)} is blocked"
    return does


def _of_points_and_signals(station: Station) -> Iterator[_Described]:
    for lock in station.fitted(FacingLock):
        does = f"Bolts {listed(lock.points)} either way while {lock.bolted.part} is {lock.bolted.state}"
        yield _Described(f"Facing point lock {lock.bolted.part}", does, lock.bolted.part)
    for bar in station.fitted(LockingBar):
        does = f"Holds {bar.lever} while a train is on {' or '.join(bar.pieces)}"
        yield _Described(f"Locking bar of {bar.lever}", does)
    for slow in station.fitted(Slow):
        yield _Described(f"Slow {slow.kind} {listed(slow.parts)}", "Lie in no position until they have followed")
    for signal in station.every(Signal):
        if signal.slots:
            yield _Described(f"Slotted signal {signal.name}", f"Clear only with {listed(map(spell, signal.slots))}")
    for crossing in station.every(LevelCrossing):
        by = f"with {spell(crossing.when)}" if crossing.when else "by its own lever"
        yield _Described(f"Level crossing {crossing.name}", f"Closed to the road {by}", crossing.name)


def _of_replacements(station: Station) -> Iterator[_Described]:
    for signal in station.every(Signal):
        if when := replaced_when(station, signal):
            does = f"Puts {signal.name} to stop, and keeps it from clearing, while {when}"
            yield _Described(f"Replacement of {signal.name}", does)


def _of_track_circuits(station: Station) -> Iterator[_Described]:
    """Says where they are, if the station says so itself."""
    if not station.fitted(TrainDetection):
        return
    detected = [section for section in station.sections if section in station.track_circuits]
    if not detected:
        yield _Described("Track circuits", "There are none")
    elif len(detected) == len(station.sections):
        yield _Described("Track circuits", "Detect trains in every section")
    else:
        yield _Described("Track circuits", f"Detect trains only in {listed(detected, most=len(detected))}")


def _of_releases(station: Station) -> Iterator[_Described]:
    for release in station.every(TimedRelease):
        does = f"Runs from when {' or '.join(release.signals)} clears, until a train passes or the time is out"
        if release.when:
            does += f"; the time runs out only while {spell(release.when)}"
        yield _Described(f"Timed release {release.name}", does, release.name)
    for timer in station.every(OverlapTimer):
        start = f"a train comes into the track circuit before {timer.signal}, heading for it"
        does = f"Runs from when {start}, until the time is out or the train has gone on"
        yield _Described(f"Overlap timer {timer.name}", does, timer.name)
    for sectional in station.fitted(SectionalRelease):
        does = "A train keeps each section ahead of it locked, with its points and their flank"
        yield _Described("Sectional release", f"{does}, on {listed(sectional.routes)}")
    for relays in station.fitted(DirectionRelays):
        does = f"Note whether a train came in forward, from {relays.pieces[0]} to {relays.pieces[-1]}, or backward"
        yield _Described(f"Direction relays on {listed(relays.pieces)}", does)


def _of_tokens(station: Station) -> Iterator[_Described]:
    for token in station.every(Token):
        if token.line:
            does = f"For {', '.join(token.line)}, between {listed(token.places[:2])}"
            if len(token.places) > 2:
                does += f"; also fits {listed(token.places[2:])}"
        else:
            does = f"In one place at a time: {' or '.join(token.places)}"
        yield _Described(f"{token.kind.capitalize()} {token.name}", does, token.name)
