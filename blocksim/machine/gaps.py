"""What a proof of the station leaves unshown."""

from collections.abc import Iterator
from itertools import combinations

from blocksim.diagnostics import counted, listed
from blocksim.machine.signals import never_passed
from blocksim.machine.workshop import Workshop
from blocksim.station.movements import Berth
from blocksim.station.track import Boundary, End, Piece, Points, Route, Signal


def note_gaps(shop: Workshop, visited: set[Boundary]) -> None:
    """Say which rules could not be derived, so that their absence is not taken for a proof.

    `visited` are the boundaries that the track lets a train come to.
    """
    machine, routes = shop.machine, shop.station.every(Route)
    if blind := [route.name for route in routes if not machine.layout.sections(route.path)]:
        machine.gaps.append(
            f"No sections are given for {listed(blind, most=8)}, so conflicts between routes and between signals "
            "could not be derived, beyond those over opposed points. To add them, declare the sections and list "
            'them after "over" in each route; in a table, add a column Sections.'
        )
    machine.gaps += _about_trains(shop, visited)
    if fleeting := never_passed(shop):
        machine.gaps.append(
            f'"passed" never holds of {listed(fleeting)}, so a rule that asks for it shows nothing. A signal counts as '
            "passed only until it is put back, and here the passing train itself puts it back. Ask for the section "
            "beyond it instead."
        )
    if unsettled := [finding for finding in shop.station.findings if finding.severity == "error"]:
        machine.gaps.append(
            f"The imported table had {counted(len(unsettled), 'error')} that nobody has settled, so this station may "
            'not be what the table meant. "blocksim check" lists them.'
        )
    if not any(rule.safety for rule in machine.rules):
        machine.gaps.append(
            "This station has no safety rule, so nothing is shown about its safety. Add routes with their "
            'sections, or state rules with "never" and "always".'
        )


def _about_trains(shop: Workshop, visited: set[Boundary]) -> Iterator[str]:
    machine, signals = shop.machine, shop.station.every(Signal)
    if not machine.stands:
        routes = shop.station.every(Route)
        if signals or routes:
            has_ends = any(end.entry or end.exit for end in shop.station.every(End))
            closed = not has_ends and any(signal.places for signal in signals)
            yield (
                "No train can enter, so the rules about trains (meeting, points moving under them or lying wrong) "
                'could not be derived. To add them, lay the track with "end", "track" and the legs of the points.'
            ) + " On track with no line end, a train needs a plain section directly before a signal." * closed
        return
    if placeless := [signal.name for signal in signals if not signal.places and not signal.announces]:
        yield f"No train obeys {listed(placeless)}: say where each stands, with from and to."
    if idle := _out_of_reach(shop, visited):
        yield (
            f"The track brings no train to {listed(idle, most=20)}, so nothing is shown about trains there. Look for "
            'a missing "track" line, a fixed signal in the way, or a line end where trains should enter.'
        )
    yield from _lone_trains(shop)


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
