"""Timed releases. The time is taken to be long enough for any train that has seen the signal clear to stop."""

from collections.abc import Iterator

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Restraint, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import TRUE
from blocksim.station.design import Station
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Signal


def _declare(shop: Workshop) -> None:
    for release in shop.station.every(TimedRelease):
        shop.switch(Variable(release.name, "running", "idle", "latch"))


def _fit(shop: Workshop) -> None:
    machine = shop.machine
    for release in shop.station.every(TimedRelease):
        name, running = release.name, shop.state(release.name, "running")
        signals = [shop.station.part(signal, Signal) for signal in release.signals]
        action = shop.action(f"expire {name}", "", [-running], story=f"the time of {name} is out")
        action.holds.append((running, Restraint("situation", f"{name} is not running")))
        for signal in signals:
            action.holds.append((shop.state(signal.name, "stop"), Restraint("situation", f"{signal.name} is clear")))
            if seen := tuple(
                -machine.monitor.seen_clear[place] for place in signal.places if place in machine.monitor.seen_clear
            ):
                action.effects.append(Effect(-shop.fault("early", name), seen))
            for passing in (passing for passing in shop.known_as[f"pass {signal.name}"] if passing.effects):
                passing.effects.append(Effect(TRUE, (-running,)))
        machine.interlocking.slow_moves.append(action)
        machine.monitor.note_limit("approach", "The time of a timed release is taken to be enough for a train to stop.")


def _finish(shop: Workshop) -> None:
    """Whatever clears a signal starts its releases."""
    starts: dict[int | None, list[int]] = {}
    for release in shop.station.every(TimedRelease):
        for signal in release.signals:
            starts.setdefault(memory_of(shop.machine, signal), []).append(shop.state(release.name, "running"))
    for action in shop.machine.actions if starts else ():
        action.effects += [Effect(e.when, tuple(starts[x])) for e in action.effects for x in e.makes if x in starts]


def _faults(station: Station) -> Iterator[Fault]:
    for release in station.every(TimedRelease):
        yield Fault("early", (release.name,), "", f"timed release {release.name} runs out too soon", release.at)


KIND = Kind(declare=_declare, fit=_fit, finish=_finish, faults=_faults)
