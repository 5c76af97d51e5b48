"""Timed releases. Each runs from when one of its signals clears, until a train passes that or the time is out."""

from collections import defaultdict

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.inputs import Inputs, Occasion, answer
from blocksim.machine.interlocking.signals import memory_of
from blocksim.station.conditions import spell
from blocksim.station.gear import TimedRelease
from blocksim.station.steps import Step
from blocksim.station.track import Signal


def declare_timed_releases(builder: MachineBuilder) -> None:
    """Gives each timed release the variable that it is running."""
    for release in builder.station.every(TimedRelease):
        builder.switch(Variable(release.name, "running", "idle", "latch", "interlocking"))


def fit_timed_releases(builder: MachineBuilder, inputs: Inputs) -> None:
    """Lets a release stop when a train passes one of its signals, or run out while all of them are at stop."""
    for release in builder.station.every(TimedRelease):
        name = release.name
        running = builder.sensed_state(name, "running")
        expire = builder.action(Step("expire", name), [-running], story=gettext("the time of {name} is out", name=name))
        expire.needs(running, gettext("{name} is not running", name=name))
        builder.interlocking.slow_moves.append(expire)
        for signal in release.signals:
            expire.needs(builder.sensed_state(signal, "stop"), gettext("{signal} is clear", signal=signal))
            inputs.on(inputs.passing(builder.station.part(signal, Signal)), -running)
        if release.when:
            objection = gettext("its time runs only while {condition}", condition=spell(release.when))
            expire.needs(builder.sensed(release.when), objection)


def start_with_their_signals(builder: MachineBuilder) -> None:
    """Lets whatever clears a signal start its timed releases."""
    started_by: dict[int | None, list[int]] = defaultdict(list)
    for release in builder.station.every(TimedRelease):
        for signal in release.signals:
            started_by[memory_of(builder.machine, signal)].append(builder.sensed_state(release.name, "running"))
    if not started_by:
        return
    for action in builder.machine.actions:
        for effect in list(action.effects):
            for made in effect.makes:
                if made in started_by:
                    answer(builder, Occasion(action, effect.when), *started_by[made])
