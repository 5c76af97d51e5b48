"""Trains on a closed layout. Before work begins, any number can be put on the track, each before a signal."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.logic import FALSE
from blocksim.station.steps import Step


def add_putting_steps(builder: MachineBuilder) -> None:
    """Adds the step `put` for each place where a train can start."""
    railway, berths = builder.railway, builder.movements.berths
    if not berths:
        return
    railway.work_begun = builder.variable(Variable("(work)", "has begun", "", "phase", "railway"))
    train_in = {berth: railway.wholly_beyond[berth.origin, berth.section] for berth in berths}
    for berth, barring in berths.items():
        name = berth.section
        signal = builder.layout.signal_at[name, berth.to].name
        section = builder.movements.section((berth.origin, name))
        story = gettext("a train is put in {name}, before signal {signal}", name=name, signal=signal)
        action = builder.action(Step("put", name, signal), [train_in[berth]], story=story, aliases=[Step("put", name)])
        unopposed = builder.logic.all(-train_in[other] for other in barring)
        # Where two of these literals are the same, the later objection is the one to give.
        objections = {
            -railway.work_begun: gettext("trains are put on the track before anything else is done"),
            builder.state(section, "empty"): gettext("{section} is occupied", section=section),
            unopposed: gettext("another train stands on that line, the other way round"),
        }
        for literal, objection in objections.items():
            action.needs(literal, objection)


def begin_work(builder: MachineBuilder) -> None:
    """Lets any step of a hand or a train begin the work. All actions must be there."""
    machine, work_begun = builder.machine, builder.railway.work_begun
    if work_begun == FALSE:
        return
    automatic = {*machine.interlocking.quick_moves, *machine.slow_moves}
    for action in machine.actions:
        if action.effects and action not in automatic and action.step.verb not in ("put", "inject", "mend"):
            action.also_makes(work_begun)
