"""What a proof of the station leaves unshown, so that the absence of a rule is not taken for a proof."""

from itertools import combinations

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, ngettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import aspects_called_for
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.idle_track import note_idle_track
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.hazards import ABOUT_TRAINS
from blocksim.station.movements import Berth
from blocksim.station.track import Boundary, End, Piece, Points, Route, Signal


def note_gaps(builder: MachineBuilder, visited: set[Boundary]) -> None:
    """Records which rules could not be derived. `visited` are the boundaries that the track lets a train come to."""
    machine = builder.machine
    _routes_without_sections(machine)
    if machine.railway.wholly_beyond:
        _signals_that_no_train_obeys(machine)
        _parts_out_of_reach(machine, visited)
        _lone_trains(machine)
    else:
        _no_trains(machine)
    _unknown_track(machine)
    _signals_never_passed(builder)
    _unsettled_import(machine)
    _no_safety_rule(machine)


def _routes_without_sections(machine: Machine) -> None:
    routes = [route.name for route in machine.station.every(Route) if not machine.layout.sections(route.path)]
    if routes:
        gap = gettext(
            "No sections are given for {names}, so conflicts between routes and between signals could not be "
            "derived, beyond those over opposed points. To add them, declare the sections and list them after "
            '"over" in each route; in a table, add a column Sections.',
            names=listed(routes, most=8),
        )
        machine.monitor.note_gap(gap, "conflict")


def _hazards_that_need_trains(station: Station) -> tuple[str, ...]:
    return (*ABOUT_TRAINS, "points") if station.every(Points) else ABOUT_TRAINS


def _no_trains(machine: Machine) -> None:
    """Without signals or routes this is no gap, since nobody meant trains to run. The hazards are still not shown."""
    station = machine.station
    text = gettext(
        "No train can enter, so the rules about trains (meeting, points moving under them or lying wrong) "
        'could not be derived. To add them, lay the track with "end", "track" and the legs of the points.'
    )
    if any(end.entry or end.exit for end in station.every(End)):
        text += " " + gettext("Track with any line end starts empty, so one must be an entry.")
    elif any(signal.places for signal in station.every(Signal)):
        text += " " + gettext("On track with no line end, a train needs a plain section directly before a signal.")
    if any(station.every(kind) for kind in (Signal, Route)):
        machine.monitor.note_gap(text, *_hazards_that_need_trains(station))
    elif station.every(Piece):
        for hazard in _hazards_that_need_trains(station):
            machine.monitor.unshown[hazard] = [text]


def _signals_that_no_train_obeys(machine: Machine) -> None:
    signals = [signal.name for signal in machine.station.every(Signal) if not signal.places and not signal.announces]
    if signals:
        text = gettext("No train obeys {names}: say where each stands, with from and to.", names=listed(signals))
        machine.monitor.note_gap(text, *_hazards_that_need_trains(machine.station))


def _parts_out_of_reach(machine: Machine, visited: set[Boundary]) -> None:
    """Names the signals and points that no train comes to, and whole parts of the track. A bare stub is left out."""
    station, layout, part_of = machine.station, machine.layout, machine.movements.part
    approached = visited | {place for boundary in visited for place in layout.following(boundary)}
    visited_pieces = {piece for _, piece in visited}
    visited_parts = {part_of[piece] for piece in visited_pieces}
    standing = [signal for signal in station.every(Signal) if signal.places and not signal.fixed]
    signals = [signal.name for signal in standing if approached.isdisjoint(signal.places)]
    laid = [piece for piece in station.every(Piece) if layout.neighbours.get(piece.name)]
    missed = [piece for piece in laid if piece.name not in visited_pieces]
    machine.monitor.out_of_reach += [*signals, *(piece.name for piece in missed)]
    note_idle_track(machine, set(machine.monitor.out_of_reach))
    pieces = [piece.name for piece in missed if isinstance(piece, Points) or part_of[piece.name] not in visited_parts]
    if names := signals + pieces:
        gap = gettext(
            "The track brings no train to {names}, so nothing is shown about trains there. Look for a missing "
            '"track" line, a fixed signal in the way, or a line end where trains should enter.',
            names=listed(names, most=20),
        )
        machine.monitor.note_gap(gap, "usable")


def _lone_trains(machine: Machine) -> None:
    movements = machine.movements

    def can_both_be_taken(one: Berth, other: Berth) -> bool:
        sections = {movements.section((berth.origin, berth.section)) for berth in (one, other)}
        return len(sections) == 2 and other not in movements.berths[one]

    for berths in movements.berths_by_part():
        if not any(can_both_be_taken(one, other) for one, other in combinations(berths, 2)):
            text = gettext(
                "Only one train can be put on the track through {section}, so nothing is shown about trains "
                "meeting there. Trains start before signals, and never facing each other on plain line.",
                section=berths[0].section,
            )
            machine.monitor.note_gap(text, "collision", "head-on", "overlap")


def _unknown_track(machine: Machine) -> None:
    """Signals, routes and points that are not laid on the track have no movements, and so no flanks."""
    station, unshown = machine.station, machine.monitor.unshown
    mains = [signal for signal in station.every(Signal) if not signal.announces and not signal.fixed]
    loose_signals = [signal.name for signal in mains if not signal.places]
    loose_routes = [route.name for route in station.every(Route) if not route.signal]
    loose_points = [points.name for points in station.every(Points) if not points.passages]
    if loose_signals:
        names = listed(loose_signals, most=8)
        advice = gettext("The track beyond {names} is not known: say where each stands, with from and to.", names=names)
        unshown["flank"].append(advice)
        with_routes = {route.signal for route in station.every(Route)}
        if len(mains) > 1 and not with_routes.issuperset(loose_signals):
            unshown["conflict"].append(advice)
    elif loose_routes:
        text = gettext(
            "Routes {names} begin at no signal: lay them in a track plan.", names=listed(loose_routes, most=8)
        )
        unshown["flank"].append(text)
    elif loose_points and mains:
        advice = gettext("No track leads to {names}: say where the legs lead.", names=listed(loose_points, most=8))
        unshown["flank"].append(advice)
        unshown["points"].append(advice)


def asked_whether_passed(station: Station) -> list[str]:
    """Returns the signals of which a stated rule asks whether they are passed."""
    asked = [atom for claim in station.claims for atom in atoms(claim.condition)]
    return list(dict.fromkeys(atom.part for atom in asked if atom.state == "passed"))


def _signals_never_passed(builder: MachineBuilder) -> None:
    signals = [name for name in asked_whether_passed(builder.station) if _each_train_puts_back(builder, name)]
    if signals:
        gap = gettext(
            '"passed" never holds of {names}, so a rule that asks for it shows nothing. A signal counts as '
            "passed only until it is put back, and here the passing train itself puts it back. Ask for the "
            "section beyond it instead.",
            names=listed(signals),
        )
        builder.monitor.note_gap(gap, "stated")


def _each_train_puts_back(builder: MachineBuilder, signal: str) -> bool:
    logic, passing = builder.logic, builder.passing(signal)
    worked = logic.any(aspects_called_for(builder, builder.station.part(signal, Signal)).values())
    if worked == FALSE or not passing:
        return False
    return all(logic.substitute(worked, builder.machine.updates(action)) == FALSE for action in passing)


def _unsettled_import(machine: Machine) -> None:
    errors = [finding for finding in machine.station.findings if finding.severity == "error"]
    if errors:
        text = ngettext(
            "The import had {number:,} error that nobody has settled, so this station may not be what its source "
            'meant. "blocksim check" lists them.',
            "The import had {number:,} errors that nobody has settled, so this station may not be what its source "
            'meant. "blocksim check" lists them.',
            len(errors),
        )
        machine.monitor.note_gap(text, "points", "conflict")


def _no_safety_rule(machine: Machine) -> None:
    if not any(rule.safety for rule in machine.rules):
        gap = gettext(
            "This station has no safety rule, so nothing is shown about its safety. Add routes with their "
            'sections, or state rules with "never" and "always".'
        )
        machine.monitor.note_gap(gap, "stated")
