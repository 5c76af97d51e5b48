"""The hazard `overlap` (Durchrutschweg): the track beyond the signal that ends a movement is kept free.

It is empty while the signal before it is clear and not yet passed. It is given to no other movement from then until
the train has stopped, which it is taken to have done once it is wholly in the section of the signal.
"""

from collections import defaultdict
from functools import partial
from itertools import pairwise

from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Case, Effect, Machine, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import DECLARED_OVERLAP, OVERLAP
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import atoms
from blocksim.station.relays import Lamp, Relay
from blocksim.station.track import Boundary, Piece, Route, Signal


def signals_to_watch(shop: Workshop) -> set[str]:
    """Those of which it must be known whether they are passed. Relays and a track circuit put one back anyway."""
    station = shop.station
    if "overlap" in shop.machine.required:
        signals = [signal for signal in station.every(Signal) if signal.places]
    else:
        signals = [station.part(route.signal, Signal) for route in _declaring(shop.machine)]
    detected = {station.part(piece, Piece).section for relay in station.every(Relay) for piece in relay.on}

    def puts_itself_back(signal: Signal) -> bool:
        parts = (station.named[atom.part] for _, when in signal.aspects for atom in atoms(when))
        beyond = (getattr(station.named[piece], "section", "") for _, piece in signal.places)
        return any(isinstance(part, Relay | Lamp) for part in parts) and detected.issuperset(beyond)

    return {signal.name for signal in signals if not puts_itself_back(signal)}


def _declaring(machine: Machine) -> list[Route]:
    routes = (route for route in machine.station.every(Route) if route.overlap and machine.layout.exit(route))
    return [route for route in routes if not machine.station.part(route.signal, Signal).shunt]


def _arrival(machine: Machine, route: Route) -> Boundary | None:
    """Where a train enters the last section of a route, past the last signal."""
    for boundary in reversed(machine.layout.boundaries(route)):
        if machine.movements.enters(boundary):
            return boundary if boundary in machine.railway.head_across else None
        if boundary in machine.layout.signal_at:
            break
    return None


def fit_running_trains(shop: Workshop) -> None:
    """Note that a train runs on a route with an overlap: by the time that it is given away, the route may be unset."""
    machine, layout = shop.machine, shop.machine.layout
    alike: dict[object, list[Route]] = defaultdict(list)
    for route in (route for route in _declaring(machine) if _arrival(machine, route)):
        alike[layout.exit(route), route.overlap].append(route)
    for routes in alike.values():
        needed = shop.variable(Variable(f"(overlap of {routes[0].name})", "is needed", "", "phase"))
        machine.monitor.overlap_needed[needed] = routes
        stopping: dict[Action, None] = {}
        for route in routes:
            place = next(b for b in reversed(layout.boundaries(route)) if b in layout.signal_at)
            for action in shop.known_as[f"pass {layout.signal_at[place].name} from {place[0]}"]:
                if action.effects:
                    action.effects.append(Effect(shop.state(route.name, "set"), (needed,)))
            arrival = _arrival(machine, route)
            assert arrival
            leaving = shop.known_as[f"vacate {arrival[0]}"]
            stopping.update({a: None for a in leaving if -machine.railway.head_across[arrival] in a.effects[0].makes})
            if machine.railway.long_trains:
                stopping.update(dict.fromkeys(a for a in shop.known_as[f"stretch {arrival[1]}"] if a.effects))
            stopping.update({a: None for step in route.path for a in shop.known_as[f"turn {step.part}"]})
        for action in stopping:
            action.effects.append(Effect(TRUE, (-needed,)))


def running(machine: Machine, route: Route) -> int:
    """That a train will enter the last section of a route, or has not wholly done so."""
    arrival = _arrival(machine, route)
    return track_logic.at_speed(machine, arrival) if arrival else FALSE


def derive_overlaps(shop: Workshop, claims: Claims) -> None:
    needed = {
        route.name: variable for variable, routes in shop.machine.monitor.overlap_needed.items() for route in routes
    }
    for route in _declaring(shop.machine):
        _declared(shop, claims, route, needed.get(route.name, FALSE))
    if "overlap" in shop.machine.required:
        signalled = track_logic.claimed(shop.machine, claims.fresh)
        beyond_signals = shop.machine.movements.beyond(claims.starts)
        for place in (place for place in claims.starts if place in shop.machine.movements.after):
            _next_section(shop, claims, place, signalled, beyond_signals)


def _occupied(machine: Machine, boundaries: list[Boundary]) -> dict[str, int]:
    """The sections of an overlap. Of one in which the signal stands, only the pieces beyond it."""
    movements = machine.movements
    own = "" if movements.enters(boundaries[0]) else movements.section(boundaries[0])
    names = (
        boundary[1] if movements.section(boundary) == own else movements.section(boundary) for boundary in boundaries
    )
    return {name: machine.literal_of(name, "occupied") for name in names}


def _declared(shop: Workshop, claims: Claims, route: Route, needed: int) -> None:
    machine, logic, layout = shop.machine, shop.logic, shop.machine.layout
    end = layout.exit(route)
    assert end
    boundaries = [end, *pairwise(step.part for step in route.overlap)]
    signalled = logic.all([shop.state(route.name, "set"), claims.fresh[layout.boundaries(route)[0]]])
    rivals = sorted({rival for boundary in boundaries for rival in machine.movements.rivals[boundary]} - {*boundaries})
    # A train that is signalled on needs no overlap.
    given = logic.all([claims.taken(rivals, end), -claims.starts.get(end, FALSE)])
    clear, overlap = f"signal {route.signal} is clear for {route.name}", f"the overlap of route {route.name}"
    cases = [
        Case(logic.all([signalled, occupied]), f"{clear} while a train is in {name}, in its overlap")
        for name, occupied in _occupied(machine, boundaries).items()
    ]
    for when, text in (
        (signalled, clear),
        (logic.all([needed, running(machine, route)]), "its train is still running"),
    ):
        culprits = partial(claims.using, rivals)
        cases.append(Case(logic.all([when, given]), f"while {text}, {overlap} is given to", None, culprits, True))
    if cases := [case for case in cases if case.when != FALSE]:
        shop.new_rule(f"{overlap} is kept free", DECLARED_OVERLAP, route.name).cases = cases


def _next_section(
    shop: Workshop, claims: Claims, place: Boundary, signalled: track_logic.Literals, beyond_signals: set[Boundary]
) -> None:
    machine, logic, movements = shop.machine, shop.logic, shop.machine.movements
    name, last = machine.layout.signal_at[place].name, movements.up_to(place)
    clear = logic.any(logic.all([signalled[rear], machine.lies(rear[1], position)]) for rear, position in last)
    entries = movements.into[movements.section(last[0].boundary)] if last else []
    entries = [entry for entry in entries if movements.enters(entry) and entry in beyond_signals]
    leads = track_logic.leading_to(machine, place, entries)
    runs = logic.any(logic.all([track_logic.at_speed(machine, b), leads[b]]) for b in entries)
    ((section, occupied),) = _occupied(machine, [place]).items()
    given, rivals = claims.taken(movements.rivals[place], place), partial(claims.using, movements.rivals[place])
    signals = partial(claims.claiming, [link.boundary for link in last])
    beyond = f"{section}, just beyond signal {name},"
    cases = [
        Case(logic.all([clear, occupied]), f"a train is in {beyond} at the end of the way of", None, signals, True),
        Case(
            logic.all([clear, given]),
            f"a train is signalled up to {name} while {beyond} is given to",
            None,
            rivals,
            True,
        ),
        Case(
            logic.all([runs, given]), f"a train is running up to {name} while {beyond} is given to", None, rivals, True
        ),
    ]
    if cases := [case for case in cases if case.when != FALSE]:
        shop.new_rule(f"{section} is kept free as the overlap beyond signal {name}", OVERLAP, name).cases = cases
