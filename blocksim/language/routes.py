"""Lays routes: finds in the track the one way that each route means, and fills in its path and overlap."""

from dataclasses import replace
from itertools import pairwise, zip_longest

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.language.track_checks import check_track
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.named_legs import NamedLegs
from blocksim.station.route_search import Looping, RouteSearch, WrittenWay, furthest_met
from blocksim.station.track import PASSED, Piece, Points, Route, Signal
from blocksim.station.ways import TooManyWays, Way


class _Unlaid(Exception):
    """A route cannot be laid."""

    def __init__(self, cause: str, suggestion: str = "", kind: str = "impossible-route") -> None:
        super().__init__(cause)
        self.cause = cause
        """The rest of a sentence that begins with the route's name."""
        self.suggestion = suggestion
        self.kind = kind


def lay_routes(station: Station, names: Names) -> Station:
    """Returns the station with every route's path spelt out piece by piece. Errors are noted in `names`."""
    layout = Layout(station)
    errors_before = len(names.errors)
    check_track(layout, names)
    if len(names.errors) > errors_before:
        return station
    running = NamedLegs(layout)
    shunting = NamedLegs(Layout(station, shunting=True)) if layout.shunt_at else running
    shunt_signals = {signal.name for signal in layout.shunt_at.values()}
    fixed = frozenset(signal.name for signal in station.every(Signal) if signal.fixed)
    parts = list(station.parts)
    for index, part in enumerate(parts):
        if not isinstance(part, Route):
            continue
        try:
            parts[index] = _lay(part, shunting if part.signal in shunt_signals else running, fixed)
        except _Unlaid as error:
            names.fail(error.kind, f"route {part.name}{error.cause}", part.at, error.suggestion)
        except TooManyWays:
            message = f"route {part.name}: the track loops in too many ways to find it"
            names.fail("too-large", message, part.at, "name the points that it goes over")
    return replace(station, parts=tuple(parts))


def _lay(route: Route, legs: NamedLegs, fixed: frozenset[str]) -> Route:
    """Returns the route with its whole path and overlap. `fixed` names the signals that never clear."""
    if route.signal in fixed:
        raise _Unlaid(f" starts at signal {route.signal}, which is fixed", "a fixed signal can only end a route")
    places = legs.layout.station.part(route.signal, Signal).places if route.signal else ()
    if places:
        # Points alone do not end a route, nor does a signal that it passes: it runs on to the next signal.
        runs_on = not route.path or bool(route.path[-1].state)
        ways = _ways_with_one_path(legs, WrittenWay(list(places), route.path, runs_on, fixed))
        way, overlap = _with_overlap(legs, ways, route.overlap)
        start = way.boundaries[0] if way.boundaries else way.exit
        assert start
        route = replace(route, path=way.path, overlap=overlap, approach=start[0])
    else:
        last = route.path[-1] if route.path else None
        if last and not last.state and isinstance(legs.layout.station.named[last.part], Signal):
            route = replace(route, path=route.path[:-1], onward=last.part)
        _check_unplaced(route, legs.layout)
    _check_one_position(route.needs)
    return route


def _check_unplaced(route: Route, layout: Layout) -> None:
    """Checks a route whose signal stands nowhere. It is a row of a locking table, and is kept as it is written."""
    for lie in route.path + route.overlap:
        piece = layout.station.named[lie.part]
        if lie.part in layout.neighbours or not isinstance(piece, Piece):
            cause = f" names {lie.part}, but does not begin at a signal on the track"
            raise _Unlaid(cause, "say where: signal A from west to W1")
        if isinstance(piece, Points) and not lie.state:
            raise _Unlaid(f" does not say how {lie.part} must lie", f"write {lie.part}+ or {lie.part}-")


def _check_one_position(needs: tuple[Is, ...]) -> None:
    """Checks that no part is needed in two states."""
    wanted: dict[str, str] = {}
    for need in needs:
        if need.state and wanted.setdefault(need.part, need.state) != need.state:
            raise _Unlaid(f" needs {need.part} both ways")


def _ways_with_one_path(legs: NamedLegs, written: WrittenWay) -> list[Way]:
    """Returns the way that a route means.

    There are several only if its path is a single piece, into which several places of a group signal lead.
    """
    way = _only_way(legs, written)
    if len(way.boundaries) != 1 or len(written.starts) == 1:
        return [way]
    alike = []
    for place in written.starts:
        if place[1] == way.pieces[0]:
            alike += [found for found in _fitting(legs, written._replace(starts=[place])) if found.path == way.path]
    return alike or [way]


def _with_overlap(legs: NamedLegs, ways: list[Way], overlap: tuple[Is, ...]) -> tuple[Way, tuple[Is, ...]]:
    """Returns the first of the ways beyond which the written overlap can be laid, and the path of that overlap."""
    if not (overlap and ways[0].boundaries):
        return ways[0], ()
    errors = []
    for way in ways:
        try:
            return way, _only_way(legs, WrittenWay([way.exit] if way.exit else [], overlap)).path
        except _Unlaid as error:
            errors.append(error)
    raise next((error for error in errors if error.kind != "impossible-route"), errors[0])


def _only_way(legs: NamedLegs, written: WrittenWay) -> Way:
    """Returns the one way that fits what is written. It is an error if there is none, or a second with another path."""
    ways = _fitting(legs, written)
    if not ways:
        raise _why_none_fits(legs, written)
    first, last = ways[0].path, ways[-1].path
    if first != last:
        fork = next(one or other for one, other in zip_longest(first, last) if one != other)
        suggestion = "say where it ends, or name the points it goes over"
        raise _Unlaid(f" can go more than one way at {fork.part}", suggestion, "ambiguous-route")
    return ways[0]


def _fitting(legs: NamedLegs, written: WrittenWay) -> list[Way]:
    """Returns the ways that fit and loop least. The list ends with the first way that has a second path."""
    for looping in Looping:
        found: list[Way] = []
        try:
            for way in RouteSearch(legs, written, looping).ways():
                if way not in found:
                    found.append(way)
                    if len(found) > 1 and way.path != found[0].path:
                        break
        except TooManyWays:
            if looping is Looping.AWAY:  # It only chooses among the ways that the next search finds.
                continue
            raise
        if found:
            return found
    return []


def _why_none_fits(legs: NamedLegs, written: WrittenWay) -> _Unlaid:
    """Returns the error for a written way that the track does not have."""
    met, reached = furthest_met(legs, written)
    if met < len(written.listed):
        if reached:
            origin = f"{reached.part} {reached.state}".strip()
        else:
            origin = listed(before for before, _ in written.starts) or "its end"
        missed = written.listed[met]
        noun = legs.layout.station.named[missed.part].noun
        goal = f"{noun} {missed.part}" if missed.state in ("", PASSED) else f"{noun} {missed.part} {missed.state}"
        return _Unlaid(f": no track leads from {origin} to {goal}")
    if written.closed and (signal := _fixed_signal_in_the_way(legs, written)):
        return _Unlaid(f" would pass signal {signal.name}, which is fixed", f"end it there: to {signal.name}")
    _check_one_position(written.listed)
    return _Unlaid(" would need points both ways, or run over the same track twice", "divide it at a signal")


def _fixed_signal_in_the_way(legs: NamedLegs, written: WrittenWay) -> Signal | None:
    """Returns the first fixed signal on a way that would fit if such signals could be passed."""
    for way in _fitting(legs, WrittenWay(written.starts, written.listed)):
        for place in (*pairwise(way.pieces), way.exit):
            signal = legs.layout.signal_facing(place)
            if signal and signal.fixed:
                return signal
    return None
