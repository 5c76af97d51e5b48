"""Further apparatus in words: how the plan shows it, and what it locks that no locking table has a column for."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, pgettext, sentence_case
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Key, KeyLock, Lock, RepetitionLock, Slide
from blocksim.station.conditions import Condition, atoms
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
from blocksim.station.state_words import state_word, with_noun
from blocksim.station.track import LevelCrossing, Signal
from blocksim.views.drawing.condition_words import alternatives, in_words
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
        gettext("A disc is a shunt signal, with its band square for stop."): any(
            not own.fixed for own in shunt_signals
        ),
        gettext("LOS is a limit of shunt."): any(own.fixed for own in shunt_signals),
        gettext("The short arm calls a train on."): station.fitted(AtSight),
        gettext("A square on a mast is a slot, filled while its lever is pulled."): any(own.slots for own in signals),
        gettext("FPL is a facing point lock, with its bolt through the track while it is in."): station.fitted(
            FacingLock
        ),
        gettext("A locking bar is filled while a train holds it."): station.fitted(LockingBar),
        gettext("A level crossing is open or closed to the road."): station.every(LevelCrossing),
        gettext("Undetected track has no track circuit."): undetected_sections(station),
        gettext("A further train waits until the other has left."): further_trains(machine),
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
    words = partial(in_words, station)
    for slide in station.every(Slide):
        does = gettext("Moved while {condition}", condition=alternatives(map(words, slide.movers)))
        yield _Described(sentence_case(with_noun(slide)), does, slide.name)
    for lock in station.every(KeyLock):
        if lock.kind == "electric":
            name = gettext("Electric key lock {name}", name=lock.name)
        else:
            name = gettext("Mechanical key lock {name}", name=lock.name)
        yield _Described(name, _what_key_lock_does(station, lock), lock.name)
    for once in station.every(RepetitionLock):
        pulls = alternatives(_provided(station, words(lever), when) for lever, when in once.pulls)
        does = gettext(
            "Allows one pull to {positions}, and no other until {field} is blocked", positions=pulls, field=once.until
        )
        yield _Described(sentence_case(with_noun(once)), does, once.name)


def _provided(station: Station, part: str, when: Condition | None) -> str:
    return gettext("{part} (with {condition})", part=part, condition=in_words(station, when)) if when else part


def _what_key_lock_does(station: Station, lock: KeyLock) -> str:
    causes = alternatives(_provided(station, name, when) for name, when in lock.causes)
    if lock.kind == "electric":
        does = gettext("Holds key {key} until a train has passed {contacts}", key=lock.key, contacts=causes)
    else:
        does = gettext("Holds key {key} until {levers} has been pulled and put back", key=lock.key, levers=causes)
    if fields := station.part(lock.key, Key).fields:
        does += "; " + gettext("locks again when {fields} is blocked", fields=alternatives(fields))
    return does


def _of_points_and_signals(station: Station) -> Iterator[_Described]:
    for lock in station.fitted(FacingLock):
        lever, state = lock.bolted.part, state_word(lock.bolted.state)
        does = gettext(
            "Bolts {points} either way while {lever} is {state}", points=listed(lock.points), lever=lever, state=state
        )
        yield _Described(gettext("Facing point lock {lever}", lever=lever), does, lever)
    for bar in station.fitted(LockingBar):
        does = gettext("Holds {lever} while a train is on {pieces}", lever=bar.lever, pieces=alternatives(bar.pieces))
        yield _Described(gettext("Locking bar of {lever}", lever=bar.lever), does)
    for slow in station.fitted(Slow):
        if slow.kind == "points":
            name = gettext("Slow points {parts}", parts=listed(slow.parts))
        else:
            name = gettext("Slow barriers {parts}", parts=listed(slow.parts))
        yield _Described(name, gettext("Lie in no position until they have followed"))
    for signal in station.every(Signal):
        if signal.slots:
            does = gettext("Clear only with {slots}", slots=listed(in_words(station, slot) for slot in signal.slots))
            yield _Described(sentence_case(gettext("slotted signal {signal}", signal=signal.name)), does)
    for crossing in station.every(LevelCrossing):
        if crossing.when:
            does = gettext("Closed to the road with {condition}", condition=in_words(station, crossing.when))
        else:
            does = gettext("Closed to the road by its own lever")
        yield _Described(sentence_case(with_noun(crossing)), does, crossing.name)


def _of_replacements(station: Station) -> Iterator[_Described]:
    for signal in station.every(Signal):
        if when := replaced_when(station, signal):
            does = gettext(
                "Puts {signal} to stop, and keeps it from clearing, while {condition}",
                signal=signal.name,
                condition=when,
            )
            yield _Described(gettext("Replacement of {signal}", signal=signal.name), does)


def _of_track_circuits(station: Station) -> Iterator[_Described]:
    """Says where they are, if the station says so itself."""
    if not station.fitted(TrainDetection):
        return
    detected = [section for section in station.sections if section in station.track_circuits]
    if not detected:
        does = pgettext("track circuits", "There are none")
    elif len(detected) == len(station.sections):
        does = gettext("Detect trains in every section")
    else:
        does = gettext("Detect trains only in {sections}", sections=listed(detected, most=len(detected)))
    yield _Described(gettext("Track circuits"), does)


def _of_releases(station: Station) -> Iterator[_Described]:
    for release in station.every(TimedRelease):
        signals = alternatives(release.signals)
        does = gettext("Runs from when {signals} clears, until a train passes or the time is out", signals=signals)
        if release.when:
            does += "; " + gettext(
                "the time runs out only while {condition}", condition=in_words(station, release.when)
            )
        yield _Described(sentence_case(with_noun(release)), does, release.name)
    for timer in station.every(OverlapTimer):
        does = gettext(
            "Runs from when a train comes into the track circuit before {signal}, heading for it, "
            "until the time is out or the train has gone on",
            signal=timer.signal,
        )
        yield _Described(sentence_case(with_noun(timer)), does, timer.name)
    for sectional in station.fitted(SectionalRelease):
        does = gettext(
            "A train keeps each section ahead of it locked, with its points and their flank, on {routes}",
            routes=listed(sectional.routes),
        )
        yield _Described(gettext("Sectional release"), does)
    for relays in station.fitted(DirectionRelays):
        first, last = relays.pieces[0], relays.pieces[-1]
        does = gettext(
            "Note whether a train came in forward, from {first} to {last}, or backward", first=first, last=last
        )
        yield _Described(gettext("Direction relays on {pieces}", pieces=listed(relays.pieces)), does)


def _of_tokens(station: Station) -> Iterator[_Described]:
    for token in station.every(Token):
        if token.line:
            does = gettext("For {line}, between {places}", line=", ".join(token.line), places=listed(token.places[:2]))
            if len(token.places) > 2:
                does += "; " + gettext("also fits {places}", places=listed(token.places[2:]))
        else:
            does = gettext("In one place at a time: {places}", places=alternatives(token.places))
        yield _Described(sentence_case(with_noun(token)), does, token.name)
