"""From a station to its machine."""

from blocksim.machine import fields, inductors, key_locks, levers, locks, signals
from blocksim.machine.core import Machine, Restraint
from blocksim.machine.rules import derive_rules, note_gaps, state_claims
from blocksim.machine.trains import Trains
from blocksim.machine.workshop import Workshop
from blocksim.station.design import Station


def compile_station(station: Station, assumptions: bool = True, rules: bool = True) -> Machine:
    machine = Machine(station, station.assumptions if assumptions else ())
    shop = Workshop(machine)
    pressed = fields.fit_fields(shop)
    levers.fit_levers(shop)
    key_locks.declare_key_locks(shop)
    signals.declare_signals(shop)
    trains = Trains(shop)
    shop.derive_all()

    trains.fit()
    locks.fit_locks(shop)
    key_locks.fit_key_locks(shop)
    inductors.fit_inductors(shop, inductors.trace_wiring(shop), pressed)
    _assume(shop)
    shop.finish_actions()
    signals.fit_passed(shop)

    if rules:
        derive_rules(shop)
        state_claims(shop)
        note_gaps(shop)
        shop.finish_rules()
    return machine


def _assume(shop: Workshop) -> None:
    for assumption in shop.machine.assumptions:
        hold = (shop.literal(assumption.condition), Restraint("assumption", assumption.title, assumption.at))
        for action in dict.fromkeys(action for step in assumption.steps for action in shop.known_as[step]):
            action.holds.append(hold)
