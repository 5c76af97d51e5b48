"""From a station to its machine."""

from collections.abc import Iterable

from blocksim.machine import damage, fields, inductors, key_locks, levers, locks, signals
from blocksim.machine.berths import begin_work, fit_berths
from blocksim.machine.core import Machine, Restraint
from blocksim.machine.faults import Fault
from blocksim.machine.gaps import note_gaps
from blocksim.machine.logic import FALSE
from blocksim.machine.movement_rules import protect_trains
from blocksim.machine.relays import Relays
from blocksim.machine.rules import derive_entries, derive_rules, state_claims
from blocksim.machine.settling import Settling
from blocksim.machine.trains import Trains
from blocksim.machine.workshop import Workshop
from blocksim.station.design import Station


def compile_station(
    station: Station,
    assumptions: bool = True,
    rules: bool = True,
    faults: Iterable[Fault] = (),
    standing: bool = False,
    movements: bool = True,
) -> Machine:
    """The `faults` can be injected at any moment, or if `standing` are there from the start.

    Without `movements` there are only the trains and rules that a certificate of version 1 was written for.
    """
    machine = Machine(station, station.assumptions if assumptions else (), tuple(faults))
    shop = Workshop(machine)
    damage.declare_faults(shop, standing)
    pressed = fields.fit_fields(shop)
    levers.fit_levers(shop)
    key_locks.declare_key_locks(shop)
    relays = Relays(shop)
    signals.declare_signals(shop)
    berths = machine.movements.berths if movements else {}
    trains = Trains(shop, berths)
    shop.derive_all()

    damage.fit_faults(shop)
    trains.fit()
    fit_berths(shop, berths)
    key_locks.fit_key_locks(shop)
    signals.fit_passed(shop, shop.finish_effects())
    shop.note_side_effects()
    locks.fit_locks(shop)
    inductors.fit_inductors(shop, pressed)
    relays.fit()
    signals.fit_passed(shop, shop.finish_effects())
    begin_work(shop)
    _assume(shop)
    settling = Settling(shop)
    if rules:
        settling.fit(movements)
    shop.finish_guards()
    shop.set_aside_unproved()

    if rules:
        protect_trains(shop)
        derive_rules(shop, movements)
        state_claims(shop)
        shop.judge_when_settled(settling.endless if movements else FALSE)
        settling.derive_rules()
        if movements:
            derive_entries(shop)
        note_gaps(shop, trains.visited())
        shop.finish_rules()
    return machine


def _assume(shop: Workshop) -> None:
    for assumption in shop.machine.assumptions:
        hold = (shop.literal(assumption.condition), Restraint("assumption", assumption.title, assumption.at))
        shop.machine.assumed += [(assumption, step, shop.known_as[step]) for step in assumption.steps]
        for action in dict.fromkeys(action for step in assumption.steps for action in shop.known_as[step]):
            action.holds.append(hold)
