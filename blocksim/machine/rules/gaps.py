"""What a proof of the station leaves unshown."""

from collections.abc import Iterator
from itertools import combinations

from blocksim.base.diagnostics import counted, listed
from blocksim.machine.builder import Workshop
from blocksim.machine.interlocking.signals import never_passed
from blocksim.station.hazards import ABOUT_TRAINS
from blocksim.station.movements import Berth
from blocksim.station.track import Boundary, End, Piece, Points, Route, Signal


def note_gaps(shop: Workshop, visited: set[Boundary]) -> None:
    """Say which rules could not be derived, so that their absence is not taken for a proof.

    `visited` are the boundaries that the track lets a train come to.
    """
    machine, routes = shop.machine, shop.station.every(Route)
    if blind := [route.name for route in routes if not machine.layout.sections(route.path)]:
        machine.monitor.note_gap(
            f"No sections are given for {listed(blind, most=8)}, so conflicts between routes and between signals "
            "could not be derived, beyond those over opposed points. To add them, declare the sections and list "
            'them after "over" in each route; in a table, add a column Sections.',
            "conflict",
        )
    for text, hazards in _about_trains(shop, visited):
        machine.monitor.note_gap(text, *hazards)
    _without_track(shop)
    if fleeting := never_passed(shop):
        machine.monitor.note_gap(
            f'"passed" never holds of {listed(fleeting)}, so a rule that asks for it shows nothing. A signal counts as '
            "passed only until it is put back, and here the passing train itself puts it back. Ask for the section "
            "beyond it instead.",
            "stated",
        )
    if unsettled := [finding for finding in shop.station.findings if finding.severity == "error"]:
        machine.monitor.note_gap(
            f"The import had {counted(len(unsettled), 'error')} that nobody has settled, so this station may "
            'not be what its source meant. "blocksim check" lists them.',
            "points",
            "conflict",
        )
    if not any(rule.safety for rule in machine.rules):
        machine.monitor.note_gap(
            "This station has no safety rule, so nothing is shown about its safety. Add routes with their "
            'sections, or state rules with "never" and "always".',
            "stated",
        )


def _about_trains(shop: Workshop, visited: set[Boundary]) -> Iterator[tuple[str, tuple[str, ...]]]:
    machine, signals = shop.machine, shop.station.every(Signal)
    with_points = ABOUT_TRAINS + ("points",) * bool(shop.station.every(Points))
    if not machine.railway.wholly_beyond:
        signalled = bool(signals) or bool(shop.station.every(Route))
        if signalled or shop.station.every(Piece):
            has_ends = any(end.entry or end.exit for end in shop.station.every(End))
            closed = not has_ends and any(signal.places for signal in signals)
            text = (
                "No train can enter, so the rules about trains (meeting, points moving under them or lying wrong) "
                'could not be derived. To add them, lay the track with "end", "track" and the legs of the points.'
            ) + " On track with no line end, a train needs a plain section directly before a signal." * closed
            text += " Track with any line end starts empty, so one must be an entry." * has_ends
            if signalled:
                yield text, with_points
            else:
                machine.monitor.unshown.update((hazard, [text]) for hazard in with_points)
        return
    if placeless := [signal.name for signal in signals if not signal.places and not signal.announces]:
        yield f"No train obeys {listed(placeless)}: say where each stands, with from and to.", with_points
    machine.monitor.out_of_reach = _out_of_reach(shop, visited)
    if idle := machine.monitor.out_of_reach:
        text = (
            f"The track brings no train to {listed(idle, most=20)}, so nothing is shown about trains there. Look for "
            'a missing "track" line, a fixed signal in the way, or a line end where trains should enter.'
        )
        yield text, ("usable",)
    yield from ((text, ("collision", "head-on", "overlap")) for text in _lone_trains(shop))


def _without_track(shop: Workshop) -> None:
    """Signals that stand nowhere have no movements."""
    station, unshown = shop.station, shop.machine.monitor.unshown
    mains = [signal for signal in station.every(Signal) if not signal.announces and not signal.fixed]
    routed = {route.signal for route in station.every(Route)}
    loose = [points.name for points in station.every(Points) if not points.passages]
    if placeless := [signal.name for signal in mains if not signal.places]:
        advice = f"The track beyond {listed(placeless, most=8)} is not known: say where each stands, with from and to."
        unshown["flank"].append(advice)
        if len(mains) > 1 and not routed.issuperset(placeless):
            unshown["conflict"].append(advice)
    elif unplaced := [route.name for route in station.every(Route) if not route.signal]:
        unshown["flank"].append(f"Routes {listed(unplaced, most=8)} begin at no signal: lay them in a track plan.")
    elif loose and mains:
        advice = f"No track leads to {listed(loose, most=8)}: say where the legs lead."
        unshown["flank"].append(advice)
        unshown["points"].append(advice)


def _out_of_reach(shop: Workshop, visited: set[Boundary]) -> list[str]:
    """Signals and points that no train comes to, and whole parts of the track. A bare stub is not worth a word."""
    layout, part = shop.machine.layout, shop.machine.movements.part
    approached = visited | {(piece, to) for origin, piece in visited for to, _ in layout.onward(origin, piece)}
    pieces = {piece for _, piece in visited}
    parts = {part[piece] for piece in pieces}
    signals = (signal for signal in shop.station.every(Signal) if signal.places and not signal.fixed)
    laid = (piece for piece in shop.station.every(Piece) if layout.neighbours.get(piece.name))
    return [signal.name for signal in signals if approached.isdisjoint(signal.places)] + [
        piece.name
        for piece in laid
        if piece.name not in pieces and (isinstance(piece, Points) or part[piece.name] not in parts)
    ]


def _lone_trains(shop: Workshop) -> Iterator[str]:
    movements = shop.machine.movements

    def both(one: Berth, other: Berth) -> bool:
        sections = {movements.section((berth.origin, berth.section)) for berth in (one, other)}
        return len(sections) == 2 and other not in movements.berths[one]

    for own in movements.berths_by_part():
        if not any(both(*pair) for pair in combinations(own, 2)):
            yield (
                f"Only one train can be put on the track through {own[0].section}, so nothing is shown about trains "
                "meeting there. Trains start before signals, and never facing each other on plain line."
            )
