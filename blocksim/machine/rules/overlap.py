"""The hazard `overlap` (Durchrutschweg): the track beyond the signal that ends a movement is kept free.

It is empty while the signal before it is clear and not yet passed. It is given to no other movement from then until
the train has gone on or is known to have stopped (see `railway/arrivals.py`).

A route can declare its overlap, which must then be kept until its train has come into the berth. How long it is held
after that differs by age and country, so that counts only where the hazard is required. Then the section just beyond
each signal is an overlap too.
"""

from collections import defaultdict
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Action, Case, Variable
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import arrivals, track_logic
from blocksim.machine.railway.flank_search import ever_crossed, guarding_overlap
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.groups import DECLARED_OVERLAP, OVERLAP
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import Station
from blocksim.station.relays import Lamp, Relay
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Piece, Route, Signal
from blocksim.station.ways import reach


class _Stage(NamedTuple):
    """How far a train has come on its way up to an overlap."""

    train: int
    """The literal that a train is that far."""
    words: str
    advice: str
    """Words in brackets that say how to hold the overlap meanwhile."""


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


def places_to_watch(machine: Machine) -> list[Boundary]:
    """Returns the places at which an overlap begins. These rules must know whether a train has stopped before them."""
    places = [end for route in _routes_with_overlap(machine) if (end := machine.layout.exit(route))]
    if "overlap" in machine.required:
        places += [place for place in machine.layout.signal_at if place in machine.movements.after]
    return places


def note_running_trains(builder: MachineBuilder) -> None:
    """Lets the monitor note that a train runs on a route with an overlap.

    The route itself cannot tell: by the time that the overlap is given away, it may be unset.
    """
    machine = builder.machine
    sharing: dict[tuple[Boundary, tuple[Is, ...]], list[Route]] = defaultdict(list)
    for route in _routes_with_overlap(machine):
        end = machine.layout.exit(route)
        if end in machine.railway.arriving:
            sharing[end, route.overlap].append(route)
    for (end, _), routes in sharing.items():
        needed = builder.variable(Variable(f"(overlap of {routes[0].name})", "is needed", "", "phase", "monitor"))
        machine.monitor.overlap_needed[needed] = routes
        for route in routes:
            for action in _passing_last_signal(builder, route):
                action.also_makes(needed, when=builder.state(route.name, "set"))
        # What ends the run of one train does not end that of the next, which may be on its way already.
        none_follows = -machine.railway.bound_for_berth[end]
        for action, when in arrivals.ending(builder, end):
            action.also_makes(-needed, when=builder.logic.all([when, none_follows]))
        berth = {piece for _, piece in arrivals.berth_of(machine, end)}
        for piece in dict.fromkeys(lie.part for route in routes for lie in route.path if lie.part not in berth):
            for action in builder.known_as.get(Step("turn", piece), ()):
                action.also_makes(-needed, when=_turns_back(builder, action, end))


def _turns_back(builder: MachineBuilder, turn: Action, end: Boundary) -> int:
    """Returns the literal that after a train has turned, none runs up to the place any more."""
    return -builder.logic.substitute(arrivals.running_up(builder.machine, end), builder.machine.updates(turn))


def _passing_last_signal(builder: MachineBuilder, route: Route) -> list[Action]:
    signal_at = builder.layout.signal_at
    place = next(boundary for boundary in reversed(builder.layout.boundaries(route)) if boundary in signal_at)
    return builder.passing(signal_at[place].name, place[0])


# The rules


def derive_overlaps(builder: MachineBuilder, claims: Claims) -> None:
    """Adds a rule for each declared overlap, and if the hazard is required, one for the section beyond each signal."""
    machine = builder.machine
    needed = {route.name: variable for variable, routes in machine.monitor.overlap_needed.items() for route in routes}
    routes = _routes_with_overlap(machine)
    used = ever_crossed(machine) if routes else set()
    for route in routes:
        _keep_declared_overlap(builder, claims, used, route, needed.get(route.name, FALSE))
    if "overlap" in machine.required:
        signalled = track_logic.claimed(machine, claims.fresh)
        for place in claims.starts:
            if place in machine.movements.after:
                _keep_next_section(builder, claims, place, signalled)


def _sections_of(machine: Machine, overlap: list[Boundary]) -> list[str]:
    """Returns the sections of an overlap. In place of one in which the signal stands, it gives the pieces beyond."""
    movements = machine.movements
    sections = list(dict.fromkeys(map(movements.section, overlap)))
    if movements.enters(overlap[0]):
        return sections

    def inside(boundary: Boundary) -> list[Boundary]:
        further = machine.layout.following(boundary)
        return [far for far in further if far in movements.after and not movements.enters(far)]

    pieces = (piece for _, piece in reach(overlap[:1], inside))
    return [*dict.fromkeys(pieces), *sections[1:]]


def _keep_declared_overlap(
    builder: MachineBuilder, claims: Claims, used: set[Boundary], route: Route, needed: int
) -> None:
    machine, logic, layout = builder.machine, builder.logic, builder.layout
    end = layout.exit(route)
    assert end
    boundaries = [end, *pairwise(lie.part for lie in route.overlap)]
    rivals = sorted({rival for boundary in boundaries for rival in machine.movements.rivals[boundary]} - {*boundaries})
    signalled = logic.all([builder.state(route.name, "set"), claims.fresh[layout.boundaries(route)[0]]])
    # A train that is signalled on needs no overlap.
    must_stop = -claims.starts.get(end, FALSE)
    given_away = logic.all([claims.taken(rivals, end), must_stop])
    takers = partial(claims.using, rivals)

    cases = []
    for name in _sections_of(machine, boundaries):
        occupied = logic.all([signalled, machine.literal_of(name, "occupied")])
        text = gettext(
            "signal {signal} is clear for {route} while a train is in {section}, in its overlap",
            signal=route.signal,
            route=route.name,
            section=name,
        )
        cases.append(Case(occupied, text))
    text = gettext(
        "while signal {signal} is clear for {route}, the overlap of route {route} is given to {movements}",
        signal=route.signal,
        route=route.name,
        movements=CULPRITS,
    )
    cases.append(Case(logic.all([signalled, given_away]), text, culprits=takers, along_track=True))

    coming = machine.railway.bound_for_berth.get(end, FALSE)
    arriving = machine.railway.arriving.get(end, FALSE)
    # Translators: this clause follows "while".
    running = _Stage(coming, gettext("its train is still running"), _advice_on_the_way(machine, end))
    # Translators: this clause follows "while".
    stopping = _Stage(arriving, gettext("its train is not known to have stopped"), _advice(machine, end))
    joints = (boundary for boundary in layout.boundaries(route) if machine.movements.enters(boundary))
    last_joint = [boundary for boundary in joints if boundary in arrivals.berth_of(machine, end)][-1:]
    coming_in = logic.all([arriving, logic.any(machine.railway.head_across.get(joint, FALSE) for joint in last_joint)])
    when = logic.all([needed, logic.any([coming, coming_in]), given_away])
    cases.append(Case(when, _given_away(route, running), culprits=takers, along_track=True))
    title = gettext("the overlap of route {route} is kept free", route=route.name)
    builder.rules.forbid(route.name, title, DECLARED_OVERLAP, cases)
    if "overlap" not in machine.required:
        return

    is_on_flank = {lie: False for lie in route.overlap if lie.state}
    is_on_flank.update(dict.fromkeys(guarding_overlap(machine, used, route), True))
    when = logic.all([needed, arriving, given_away])
    cases = [Case(when, _given_away(route, stopping), culprits=takers, along_track=True)]
    for stage in (running, stopping):
        for lie, on_flank in is_on_flank.items():
            when = logic.all([needed, stage.train, must_stop, -builder.literal(lie)])
            cases.append(Case(when, _thrown(route, stage, lie.part, on_flank), along_track=True))
    title = gettext("the overlap of route {route} is held until its train has stopped", route=route.name)
    builder.rules.forbid(route.name, title, OVERLAP, cases)


def _given_away(route: Route, stage: _Stage) -> str:
    return gettext(
        "while {stage}, the overlap of route {route} is given to {movements}{advice}",
        stage=stage.words,
        route=route.name,
        movements=CULPRITS,
        advice=stage.advice,
    )


def _thrown(route: Route, stage: _Stage, points: str, on_flank: bool) -> str:
    if on_flank:
        text = gettext(
            "while {stage}, {points} is thrown on the flank of the overlap of route {route}",
            stage=stage.words,
            points=points,
            route=route.name,
        )
    else:
        text = gettext(
            "while {stage}, {points} is thrown in the overlap of route {route}",
            stage=stage.words,
            points=points,
            route=route.name,
        )
    return text + stage.advice


def _keep_next_section(builder: MachineBuilder, claims: Claims, place: Boundary, signalled: Literals) -> None:
    """Adds the rule for the section just beyond the signal in a place. `signalled` is what fresh signals claim."""
    machine, logic = builder.machine, builder.logic
    name, last_links = machine.layout.signal_at[place].name, machine.movements.up_to(place)
    signalled_up = logic.any(
        logic.all([signalled[rear], machine.lies(rear[1], position)]) for rear, position in last_links
    )
    track = _sections_of(machine, [place])
    rivals = machine.movements.rivals[place]
    given_away = claims.taken(rivals, place)

    signals = partial(claims.claiming, [link.boundary for link in last_links])
    cases = []
    for part in track:
        occupied = logic.all([signalled_up, machine.literal_of(part, "occupied")])
        text = gettext(
            "a train is in {part}, just beyond signal {name}, at the end of the way of {signals}",
            part=part,
            name=name,
            signals=CULPRITS,
        )
        cases.append(Case(occupied, text, culprits=signals, along_track=True))
    section, takers = track[0], partial(claims.using, rivals)
    coming, arriving = machine.railway.bound_for_berth.get(place, FALSE), machine.railway.arriving.get(place, FALSE)
    for train, words, advice in (
        (signalled_up, gettext("a train is signalled up to {name}", name=name), ""),
        (coming, gettext("a train is running up to {name}", name=name), ""),
        (arriving, gettext("a train is not known to have stopped at {name}", name=name), _advice(machine, place)),
    ):
        # Translators: the stage is a clause, such as "a train is running up to A". The advice is in brackets, or empty.
        text = gettext(
            "{stage} while {section}, just beyond signal {name}, is given to {movements}{advice}",
            stage=words,
            section=section,
            name=name,
            movements=CULPRITS,
            advice=advice,
        )
        cases.append(Case(logic.all([train, given_away]), text, culprits=takers, along_track=True))
    title = gettext("{section} is kept free as the overlap beyond signal {name}", section=section, name=name)
    builder.rules.forbid(name, title, OVERLAP, cases)


def _advice(machine: Machine, place: Boundary) -> str:
    """Returns words in brackets that say how to hold an overlap until the train before it has stopped."""
    signal = machine.layout.signal_at.get(place)
    if not signal:
        return ""
    timers = arrivals.timers_before(machine, place)
    if timers:
        return " " + gettext('(hold the overlap while "{timer} running")', timer=timers[0].name)
    timer, rule = f"timed release T before {signal.name}", f"only when not {signal.name} approached"
    return " " + gettext(
        '(add "{timer}" and hold the overlap while T runs, or assume that it is given up "{rule}")',
        timer=timer,
        rule=rule,
    )


def _advice_on_the_way(machine: Machine, place: Boundary) -> str:
    """Returns words in brackets that say how to hold an overlap for a train that has yet to come into the berth."""
    signal = machine.layout.signal_at.get(place)
    if not signal or arrivals.timers_before(machine, place):
        return " " + gettext("(hold the overlap while the route is occupied or awaits the train)")
    timer = f"timed release T before {signal.name}"
    return " " + gettext(
        '(hold the overlap while the route is occupied or awaits the train, and then by "{timer}")', timer=timer
    )
