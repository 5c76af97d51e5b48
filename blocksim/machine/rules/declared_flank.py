"""The flank protection that routes declare lasts until the train has passed the junction that it protects.

That it is right while the signal is clear is a rule of `route_rules.py`. The rules here take over from there.
"""

from collections import defaultdict
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Case
from blocksim.machine.logic import FALSE
from blocksim.machine.railway.flank_search import ever_crossed, guarded_legs
from blocksim.machine.rules.groups import DECLARED_FLANK
from blocksim.machine.rules.signalled_trains import SignalledTrains, passed_on_its_word
from blocksim.station.conditions import Is
from blocksim.station.state_words import state_word
from blocksim.station.track import Boundary, Route, Signal
from blocksim.station.ways import Leg


class Declaration(NamedTuple):
    """Some routes declare that points or a signal protect a leg."""

    need: Is
    leg: Leg
    routes: tuple[Route, ...]
    is_for_all: bool
    """Whether these are just the routes on which a train from a main signal can come over the leg."""


def declarations(machine: Machine) -> list[Declaration]:
    """Returns all that the laid routes declare."""
    layout, routes = machine.layout, machine.station.every(Route)
    if not any(route.flank for route in routes):
        return []
    used = ever_crossed(machine)
    declaring: dict[tuple[Is, Leg], list[Route]] = defaultdict(list)
    main_routes_over: dict[Leg, list[Route]] = defaultdict(list)
    for route in routes:
        for need, legs in guarded_legs(machine, used, route).items():
            for leg in legs:
                declaring[need, leg].append(route)
        if layout.boundaries(route) and not machine.station.part(route.signal, Signal).shunt:
            for movement in layout.movements_of(route):
                for leg in movement.legs:
                    main_routes_over[leg].append(route)
    with_routes = {name for route in routes for name in (route.signal, *layout.passed(route))}
    unrouted = machine.movements.beyond(
        place for place, signal in layout.signal_at.items() if not signal.fixed and signal.name not in with_routes
    )
    return [
        Declaration(need, leg, tuple(own), own == main_routes_over[leg] and leg.entry not in unrouted)
        for (need, leg), own in declaring.items()
    ]


def note_trains_on_routes(builder: MachineBuilder, declared: list[Declaration]) -> None:
    """Fills in `Monitor.flank_owed`. Trains are told apart where routes over one leg declare different things."""
    monitor = builder.monitor
    entries_of: dict[tuple[Route, ...], list[Boundary]] = defaultdict(list)
    for declaration in declared:
        if not declaration.is_for_all:
            entries_of[declaration.routes].append(declaration.leg.entry)
    trains_on = {routes: _trains_on(builder, routes, entries) for routes, entries in entries_of.items()}
    for need, leg, routes, is_for_all in declared:
        owed = monitor.bound_over[leg] if is_for_all else trains_on[routes].bound_over(leg)
        known = monitor.flank_owed.get((leg.piece, need), FALSE)
        monitor.flank_owed[leg.piece, need] = builder.logic.any([known, owed])


def _trains_on(builder: MachineBuilder, routes: tuple[Route, ...], entries: list[Boundary]) -> SignalledTrains:
    layout, logic = builder.layout, builder.logic
    starts: dict[Boundary, int] = defaultdict(lambda: FALSE)
    for route in routes:
        is_shunting = builder.station.part(route.signal, Signal).shunt
        for movement in layout.movements_of(route):
            place = movement.boundaries[0]
            signal = (layout.shunt_at if is_shunting else layout.signal_at).get(place) or layout.signal_at[place]
            is_taken = logic.all([builder.state(route.name, "set"), passed_on_its_word(builder, signal, place)])
            starts[place] = logic.any([starts[place], is_taken])
    names = " or ".join(route.name for route in routes)
    return SignalledTrains(builder, dict(starts), entries, f"came on route {names}")


def derive_declared_flanks(builder: MachineBuilder) -> None:
    """Adds a rule for each junction whose flank protection a route declares."""
    cases: dict[str, list[Case]] = defaultdict(list)
    for (junction, need), owed in builder.monitor.flank_owed.items():
        if need.state == "stop":
            text = gettext(
                "signal {signal} clears before the train has passed {junction}, whose flank it protects",
                signal=need.part,
                junction=junction,
            )
        else:
            text = gettext(
                "{points} is no longer {state} before the train has passed {junction}, whose flank it protects",
                points=need.part,
                state=state_word(need.state),
                junction=junction,
            )
        cases[junction].append(Case(builder.logic.all([owed, -builder.literal(need)]), text, along_track=True))
    for junction, own in cases.items():
        title = gettext(
            "the declared flank protection of {junction} lasts until the train has passed", junction=junction
        )
        builder.rules.forbid(junction, title, DECLARED_FLANK, own)
