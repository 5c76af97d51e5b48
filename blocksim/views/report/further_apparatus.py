"""Further apparatus in words: how the plan shows it, and what it locks that no locking table has a column for."""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.language.printer import print_lock
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Contact, Key, KeyLock, Lock, Post, RepetitionLock, Slide
from blocksim.station.conditions import atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import (
    AtSight,
    DirectionRelays,
    FacingLock,
    LockingBar,
    SectionalRelease,
    Slow,
    TimedRelease,
    Token,
)
from blocksim.station.relays import Relay
from blocksim.station.track import LevelCrossing, Signal
from blocksim.views.drawing.view import further_trains


def legend(machine: Machine) -> list[str]:
    """A sentence for each symbol on this plan that does not say in a word what it is."""
    station = machine.station
    signals = [signal for signal in station.every(Signal) if signal.places]
    present = {
        "A disc is a shunt signal, with its band square for stop.": any(s.shunt and not s.fixed for s in signals),
        "LOS is a limit of shunt.": any(s.shunt and s.fixed for s in signals),
        "The short arm calls a train on.": station.fitted(AtSight),
        "A square on a mast is a slot, filled while its lever is pulled.": any(s.slots for s in signals),
        "FPL is a facing point lock, with its bolt through the track while it is in.": station.fitted(FacingLock),
        "A locking bar is filled while a train holds it.": station.fitted(LockingBar),
        "A level crossing is open or closed to the road.": station.every(LevelCrossing),
        "A further train waits until the other has left.": further_trains(machine),
    }
    return [sentence for sentence, there in present.items() if there]


def further_locking(station: Station) -> Iterator[tuple[str, str, list[str]]]:
    """Each piece of apparatus, what it does, and the locks that speak of it."""

    naming: dict[str, list[Lock]] = defaultdict(list)
    for stated in station.all_locks:
        for name in _named_in(stated):
            naming[name].append(stated)

    def locks(name: str) -> list[str]:
        return [print_lock(lock) for lock in naming[name]]

    for slide in station.every(Slide):
        yield f"Slide {slide.name}", f"Moved while {' or '.join(map(spell, slide.movers))}", locks(slide.name)
    for catch in station.every(KeyLock):
        causes = " or ".join(name + (f" (with {spell(when)})" if when else "") for name, when in catch.causes)
        after = f"a train has passed {causes}" if catch.kind == "electric" else f"{causes} has been pulled and put back"
        fields = " or ".join(station.part(catch.key, Key).fields)
        does = f"Holds key {catch.key} until {after}" + f"; locks again when {fields} is blocked" * bool(fields)
        yield f"{catch.kind.capitalize()} key lock {catch.name}", does, locks(catch.name)
    for once in station.every(RepetitionLock):
        does = f"Allows one pull to {' or '.join(map(spell, once.levers))}, and no other until {once.until} is blocked"
        yield f"Repetition lock {once.name}", does, locks(once.name)
    for lock in station.fitted(FacingLock):
        does = f"Bolts {listed(lock.points)} either way while {lock.bolted.part} is {lock.bolted.state}"
        yield f"Facing point lock {lock.bolted.part}", does, locks(lock.bolted.part)
    for bar in station.fitted(LockingBar):
        yield f"Locking bar of {bar.lever}", f"Holds {bar.lever} while a train is on {' or '.join(bar.pieces)}", []
    for slow in station.fitted(Slow):
        yield f"Slow {slow.kind} {listed(slow.parts)}", "Lie in no position until they have followed", []
    for signal in (signal for signal in station.every(Signal) if signal.slots):
        yield f"Slotted signal {signal.name}", f"Clear only with {listed(map(spell, signal.slots))}", []
    for crossing in station.every(LevelCrossing):
        by = f"with {spell(crossing.when)}" if crossing.when else "by its own lever"
        yield f"Level crossing {crossing.name}", f"Closed to the road {by}", locks(crossing.name)
    for release in station.every(TimedRelease):
        does = f"Runs from when {' or '.join(release.signals)} clears, until a train passes or the time is out"
        yield f"Timed release {release.name}", does, locks(release.name)
    for line in station.fitted(SectionalRelease):
        does = (
            f"A train keeps each section ahead of it locked, with its points and their flank, on {listed(line.routes)}"
        )
        yield "Sectional release", does, []
    for relays in station.fitted(DirectionRelays):
        does = f"Note whether a train came in forward, from {relays.pieces[0]} to {relays.pieces[-1]}, or backward"
        yield f"Direction relays on {listed(relays.pieces)}", does, []
    for token in station.every(Token):
        does = f"In one place at a time: {' or '.join(token.places)}"
        if token.line:
            does = f"For {', '.join(token.line)}, between {listed(token.places[:2])}"
            does += f"; also fits {listed(token.places[2:])}" if token.places[2:] else ""
        yield f"{token.kind.capitalize()} {token.name}", does, locks(token.name)


def relays(post: Post) -> Iterator[tuple[str, str, str, list[str]]]:
    """The name of each, its title, how it works, and its contacts."""
    contacts: dict[str, list[str]] = defaultdict(list)
    for contact in (part for part in post.parts if isinstance(part, Contact)):
        for name in {atom.part for atom in atoms(contact.when)}:
            contacts[name].append(post.own(contact.name))
    for relay in (part for part in post.parts if isinstance(part, Relay)):
        coils = [post.own(coil) for coil in relay.coils]
        how = "Up while it has current" + ", and slow to drop" * (relay.kind == "slow")
        if relay.kind == "stick":
            how = f"Picked by {coils[0]} and dropped by {coils[-1]}, and stays so"
        how += f"{'; polarised' * relay.polarised}; {'up' if relay.up else 'down'} at rest"
        if relay.kind == "track":
            how = f"Track circuit: up while no train is on {' or '.join(relay.on)}"
        yield post.own(relay.name), relay.title, how, contacts[relay.name]


def _named_in(lock: Lock) -> set[str]:
    return {atom.part for term in (lock.subject, lock.when, *lock.objects) if term for atom in atoms(term)}
