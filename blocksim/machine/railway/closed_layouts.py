"""Trains on a closed layout. Before work begins, any number can be put on the track, each before a signal."""

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.movements import Berth


def fit_berths(shop: Workshop, berths: dict[Berth, list[Berth]]) -> None:
    machine = shop.machine
    if berths:
        machine.railway.work_begun = shop.variable(Variable("(work)", "has begun", "", "phase"))
    train = {berth: machine.railway.wholly_beyond[berth.origin, berth.section] for berth in berths}
    for berth, barring in berths.items():
        name, signal = berth.section, machine.layout.signal_at[berth.section, berth.to].name
        section = machine.movements.section((berth.origin, name))
        story = f"a train is put in {name}, before signal {signal}"
        action = shop.action(f"put {name} before {signal}", "", [train[berth]], f"put {name}", story=story)
        objections = {
            -machine.railway.work_begun: "trains are put on the track before anything else is done",
            shop.state(section, "empty"): f"{section} is occupied",
            shop.logic.all(
                -train[other] for other in barring
            ): "another train stands on that line, the other way round",
        }
        action.holds += [(literal, Restraint("situation", text)) for literal, text in objections.items()]


def begin_work(shop: Workshop) -> None:
    """Any step of a hand or a train begins the work. Call this when all actions are there."""
    machine = shop.machine
    if machine.railway.work_begun != FALSE:
        unbidden = {*machine.interlocking.quick_moves, *machine.slow_moves}
        for action in machine.actions:
            if action.effects and action not in unbidden and not action.step.startswith(("put ", "inject ", "mend ")):
                action.effects.append(Effect(TRUE, (machine.railway.work_begun,)))
