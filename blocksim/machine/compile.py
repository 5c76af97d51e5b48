"""From a station to its machine."""

from collections.abc import Collection, Iterable

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Machine, Restraint
from blocksim.machine.faults import injection as fault_injection
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.gear_kinds import KINDS
from blocksim.machine.interlocking import fields, inductors, key_locks, levers, locks, signals
from blocksim.machine.interlocking.relays import Relays
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.closed_layouts import begin_work, fit_berths
from blocksim.machine.railway.train_knowledge import foresee
from blocksim.machine.railway.trains import Trains
from blocksim.machine.rules import approach, overlap
from blocksim.machine.rules.flank import derive_flanks
from blocksim.machine.rules.fouling import derive_foulings
from blocksim.machine.rules.gaps import note_gaps
from blocksim.machine.rules.head_on import derive_head_on, fit_turning
from blocksim.machine.rules.model_limits import note_limits
from blocksim.machine.rules.movement_rules import protect_trains
from blocksim.machine.rules.promises import derive_promises
from blocksim.machine.rules.route_rules import derive_entries, derive_rule_book, derive_rules, state_claims
from blocksim.machine.rules.settling import Settling
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.design import Station


def compile_station(
    station: Station,
    assumptions: bool | Collection[str] = True,
    rules: bool = True,
    faults: Iterable[Fault] = (),
    standing: bool = False,
    movements: bool = True,
    required: Collection[str] | None = None,
) -> Machine:
    """The `faults` can be injected at any moment, or if `standing` are there from the start.

    Without `movements` there are only the trains and rules that a certificate of version 1 was written for.
    `required` hazards stand in for those that the station requires. `assumptions` can be some titles.
    """
    latest = rules and movements
    required = frozenset((station.required if required is None else required) if latest else ())
    titles = {a.title for a in station.assumptions if assumptions} if isinstance(assumptions, bool) else assumptions
    machine = Machine(station, tuple(a for a in station.assumptions if a.title in titles), tuple(faults), required)
    shop = Workshop(machine)
    fault_injection.declare_faults(shop, standing)
    pressed = fields.fit_fields(shop)
    levers.fit_levers(shop)
    key_locks.declare_key_locks(shop)
    relays = Relays(shop)
    signals.declare_signals(shop, overlap.signals_to_watch(shop) if latest else ())
    berths = machine.movements.berths if movements else {}
    trains = Trains(shop, berths)
    for kind in KINDS:
        kind.declare(shop)
    trains.define()
    machine.railway.train_variables = frozenset(v for v, m in machine.variables.items() if m.kind == "train")
    for kind in KINDS:
        kind.define(shop)
    shop.derive_all()

    fault_injection.fit_faults(shop)
    trains.fit()
    fit_berths(shop, berths)
    track_logic.admit(machine)
    foresee(machine)
    for kind in KINDS:
        kind.move(shop)
    key_locks.fit_key_locks(shop)
    if claims := Claims(shop) if latest else None:
        approach.fit_sighting(shop, claims)
        overlap.fit_running_trains(shop)
        fit_turning(shop)
    for kind in KINDS:
        kind.fit(shop)
    signals.fit_passed(shop, shop.finish_effects())
    shop.note_side_effects()
    locks.fit_locks(shop)
    inductors.fit_inductors(shop, pressed)
    for kind in KINDS:
        kind.wire(shop)
    relays.fit()
    signals.fit_passed(shop, shop.finish_effects())
    for kind in KINDS:
        kind.finish(shop)
    begin_work(shop)
    _assume(shop)
    settling = Settling(shop)
    if rules:
        settling.fit(movements)
    shop.finish_guards()
    shop.set_aside_unproved()

    if rules:
        protect_trains(shop)
        derive_rules(shop, claims)
        state_claims(shop)
        if claims:
            _derive_hazards(shop, claims)
        shop.judge_when_settled(settling.endless if movements else FALSE)
        settling.derive_rules()
        if movements:
            derive_entries(shop)
        note_gaps(shop, trains.visited())
        shop.finish_rules()
    return machine


def _derive_hazards(shop: Workshop, claims: Claims) -> None:
    derive_head_on(shop)
    derive_foulings(shop)
    derive_promises(shop)
    derive_flanks(shop, claims)
    overlap.derive_overlaps(shop, claims)
    approach.derive_approaches(shop, claims)
    for kind in KINDS:
        kind.rules(shop, claims)
    derive_rule_book(shop)
    note_limits(shop.machine)


def _assume(shop: Workshop) -> None:
    for assumption in shop.machine.assumptions:
        hold = (shop.literal(assumption.condition), Restraint("assumption", assumption.title, assumption.at))
        shop.machine.railway.assumed_steps += [(assumption, step, shop.known_as[step]) for step in assumption.steps]
        for action in dict.fromkeys(action for step in assumption.steps for action in shop.known_as[step]):
            action.holds.append(hold)
