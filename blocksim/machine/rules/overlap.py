"""The hazard `overlap` (Durchrutschweg): the track beyond the signal that ends a movement is kept free.

It is empty while the signal before it is clear and not yet passed. It is given to no other movement from then until
the train has stopped, which it is taken to have done once it is wholly in the section of the signal.

A route can declare its overlap. Where the hazard is required, the section just beyond each signal is one too.
"""

from collections import defaultdict
from functools import partial
from itertools import pairwise

from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action, Case, Variable
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.groups import DECLARED_OVERLAP, OVERLAP
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import Station
from blocksim.station.relays import Lamp, Relay
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Route, Signal

# What the monitor must note


def signals_to_watch(machine: Machine) -> set[str]:
    """Returns the signals of which these rules must know whether a train has passed them."""
    station = machine.station
    if "overlap" in machine.required:
        signals = [signal for signal in station.every(Signal) if signal.places]
    else:
        signals = [station.part(route.signal, Signal) for route in _routes_with_overlap(machine)]
    detected = {station.part(piece, Piece).section for relay in station.every(Relay) for piece in relay.on}
    return {signal.name for signal in signals if not _puts_itself_back(station, signal, detected)}


def _puts_itself_back(station: Station, signal: Signal, detected: set[str]) -> bool:
    """Tells whether relays work a signal, and the sections just beyond it are among those with a track circuit."""
    worked_by = [station.named[atom.part] for _, when in signal.aspects for atom in atoms(when)]
    beyond = [station.named[name] for _, name in signal.places]
    is_detected = all(isinstance(piece, Piece) and piece.section in detected for piece in beyond)
    return is_detected and any(isinstance(part, Relay | Lamp) for part in worked_by)


def _routes_with_overlap(machine: Machine) -> list[Route]:
    """Returns the routes from main signals that declare an overlap, and lie on the track."""
    routes = [route for route in machine.station.every(Route) if route.overlap and machine.layout.exit(route)]
    return [route for route in routes if not machine.station.part(route.signal, Signal).shunt]


def _arrival(machine: Machine, route: Route) -> Boundary | None:
    """Returns the boundary at which a train enters the last section of a route, unless a signal stands beyond it."""
    for boundary in reversed(machine.layout.boundaries(route)):
        if machine.movements.enters(boundary):
            return boundary if boundary in machine.railway.head_across else None
        if boundary in machine.layout.signal_at:
            break
    return None


def note_running_trains(builder: MachineBuilder) -> None:
    """Lets the monitor note that a train runs on a route with an overlap.

    The route itself cannot tell: by the time that the overlap is given away, it may be unset.
    """
    machine = builder.machine
    sharing: dict[tuple[Boundary | None, tuple[Is, ...]], list[Route]] = defaultdict(list)
    for route in _routes_with_overlap(machine):
        if _arrival(machine, route):
            sharing[machine.layout.exit(route), route.overlap].append(route)
    for routes in sharing.values():
        needed = builder.variable(Variable(f"(overlap of {routes[0].name})", "is needed", "", "phase", "monitor"))
        machine.monitor.overlap_needed[needed] = routes
        for route in routes:
            for action in _passing_last_signal(builder, route):
                action.also_makes(needed, when=builder.state(route.name, "set"))
        for action in dict.fromkeys(action for route in routes for action in _stopping(builder, route)):
            action.also_makes(-needed)


def _passing_last_signal(builder: MachineBuilder, route: Route) -> list[Action]:
    signal_at = builder.layout.signal_at
    place = next(boundary for boundary in reversed(builder.layout.boundaries(route)) if boundary in signal_at)
    return builder.passing(signal_at[place].name, place[0])


def _stopping(builder: MachineBuilder, route: Route) -> list[Action]:
    """Returns the actions after which a train on a route needs no overlap: it has arrived, runs on, or has turned."""
    arrival = _arrival(builder.machine, route)
    assert arrival
    head = builder.railway.head_across[arrival]
    arriving = [action for action in builder.known_as[Step("vacate", arrival[0])] if -head in action.movement]
    running_on = unharmed(builder.known_as[Step("stretch", arrival[1])])
    turning = [action for lie in route.path for action in builder.known_as[Step("turn", lie.part)]]
    return arriving + running_on + turning


def running(machine: Machine, route: Route) -> int:
    """Returns the literal that a train will enter the last section of a route, or has not wholly done so."""
    arrival = _arrival(machine, route)
    return track_logic.at_speed(machine, arrival) if arrival else FALSE


# The rules


def derive_overlaps(builder: MachineBuilder, claims: Claims) -> None:
    """Adds a rule for each declared overlap, and if the hazard is required, one for the section beyond each signal."""
    machine = builder.machine
    needed = {route.name: variable for variable, routes in machine.monitor.overlap_needed.items() for route in routes}
    for route in _routes_with_overlap(machine):
        _keep_declared_overlap(builder, claims, route, needed.get(route.name, FALSE))
    if "overlap" in machine.required:
        signalled = track_logic.claimed(machine, claims.fresh)
        beyond_signals = machine.movements.beyond(claims.starts)
        for place in claims.starts:
            if place in machine.movements.after:
                _keep_next_section(builder, claims, place, signalled, beyond_signals)


def _sections_of(machine: Machine, overlap: list[Boundary]) -> list[str]:
    """Returns the sections of an overlap. In place of one in which the signal stands, it gives the pieces beyond."""
    movements = machine.movements
    own = "" if movements.enters(overlap[0]) else movements.section(overlap[0])
    names = []
    for boundary in overlap:
        section = movements.section(boundary)
        names.append(boundary[1] if section == own else section)
    return list(dict.fromkeys(names))


def _keep_declared_overlap(builder: MachineBuilder, claims: Claims, route: Route, needed: int) -> None:
    machine, logic, layout = builder.machine, builder.logic, builder.layout
    end = layout.exit(route)
    assert end
    boundaries = [end, *pairwise(lie.part for lie in route.overlap)]
    rivals = sorted({rival for boundary in boundaries for rival in machine.movements.rivals[boundary]} - {*boundaries})
    signalled = logic.all([builder.state(route.name, "set"), claims.fresh[layout.boundaries(route)[0]]])
    # A train that is signalled on needs no overlap.
    given_away = logic.all([claims.taken(rivals, end), -claims.starts.get(end, FALSE)])

    is_clear, overlap = f"signal {route.signal} is clear for {route.name}", f"the overlap of route {route.name}"
    cases = []
    for name in _sections_of(machine, boundaries):
        occupied = logic.all([signalled, machine.literal_of(name, "occupied")])
        cases.append(Case(occupied, f"{is_clear} while a train is in {name}, in its overlap"))
    still_running = logic.all([needed, running(machine, route)])
    for in_use, words in ((signalled, is_clear), (still_running, "its train is still running")):
        when, text = logic.all([in_use, given_away]), f"while {words}, {overlap} is given to"
        cases.append(Case(when, text, culprits=partial(claims.using, rivals), along_track=True))
    builder.rules.forbid(route.name, f"{overlap} is kept free", DECLARED_OVERLAP, cases)


def _keep_next_section(
    builder: MachineBuilder, claims: Claims, place: Boundary, signalled: Literals, beyond_signals: set[Boundary]
) -> None:
    """Adds the rule for the section just beyond the signal in a place.

    `signalled` is what fresh signals claim, and `beyond_signals` is all that any signal ever could.
    """
    machine, logic = builder.machine, builder.logic
    name, last_links = machine.layout.signal_at[place].name, machine.movements.up_to(place)
    signalled_up = logic.any(
        logic.all([signalled[rear], machine.lies(rear[1], position)]) for rear, position in last_links
    )
    running_up = _running_up(machine, place, beyond_signals)
    (section,) = _sections_of(machine, [place])
    rivals = machine.movements.rivals[place]
    given_away = claims.taken(rivals, place)

    beyond = f"{section}, just beyond signal {name},"
    occupied = logic.all([signalled_up, machine.literal_of(section, "occupied")])
    signals = partial(claims.claiming, [link.boundary for link in last_links])
    cases = [Case(occupied, f"a train is in {beyond} at the end of the way of", culprits=signals, along_track=True)]
    for coming, how in ((signalled_up, "signalled"), (running_up, "running")):
        when, text = logic.all([coming, given_away]), f"a train is {how} up to {name} while {beyond} is given to"
        cases.append(Case(when, text, culprits=partial(claims.using, rivals), along_track=True))
    builder.rules.forbid(name, f"{section} is kept free as the overlap beyond signal {name}", OVERLAP, cases)


def _running_up(machine: Machine, place: Boundary, beyond_signals: set[Boundary]) -> int:
    """Returns the literal that a train runs from another signal up to this one, and is not wholly in its section."""
    logic, movements = machine.logic, machine.movements
    last_links = movements.up_to(place)
    if not last_links:
        return FALSE
    section = movements.section(last_links[0].boundary)
    entries = [entry for entry in movements.into[section] if movements.enters(entry) and entry in beyond_signals]
    leads_up = track_logic.leading_to(machine, place, entries)
    return logic.any(logic.all([track_logic.at_speed(machine, entry), leads_up[entry]]) for entry in entries)
