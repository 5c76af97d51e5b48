"""Timed releases. The time is taken to be long enough for any train that has seen the signal clear to stop."""

from collections import defaultdict

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.signals import memory_of
from blocksim.station.gear import TimedRelease
from blocksim.station.steps import Step
from blocksim.station.track import Signal


def declare_timed_releases(builder: MachineBuilder) -> None:
    """Gives each timed release the variable that it is running."""
    for release in builder.station.every(TimedRelease):
        builder.switch(Variable(release.name, "running", "idle", "latch", "interlocking"))


def fit_timed_releases(builder: MachineBuilder) -> None:
    """Lets a release stop when a train passes one of its signals, or run out while all of them are at stop."""
    for release in builder.station.every(TimedRelease):
        _fit_timed_release(builder, release)
        builder.monitor.note_limit("approach", "The time of a timed release is taken to be enough for a train to stop.")


def _fit_timed_release(builder: MachineBuilder, release: TimedRelease) -> None:
    name, seen_clear = release.name, builder.monitor.seen_clear
    running = builder.state(name, "running")
    expire = builder.action(Step("expire", name), [-running], story=f"the time of {name} is out")
    expire.needs(running, f"{name} is not running")
    builder.interlocking.slow_moves.append(expire)
    for signal in release.signals:
        expire.needs(builder.state(signal, "stop"), f"{signal} is clear")
        places = builder.station.part(signal, Signal).places
        have_stopped = [-seen_clear[place] for place in places if place in seen_clear]
        if have_stopped:
            expire.also_makes(*have_stopped, when=-builder.fault("early", name))
        for action in builder.passing(signal):
            action.also_makes(-running)


def start_with_their_signals(builder: MachineBuilder) -> None:
    """Lets whatever clears a signal start its timed releases."""
    started_by: dict[int | None, list[int]] = defaultdict(list)
    for release in builder.station.every(TimedRelease):
        for signal in release.signals:
            started_by[memory_of(builder.machine, signal)].append(builder.state(release.name, "running"))
    if not started_by:
        return
    for action in builder.machine.actions:
        for effect in list(action.effects):
            for made in effect.makes:
                if made in started_by:
                    action.also_makes(*started_by[made], when=effect.when)
