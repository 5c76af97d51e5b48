"""Holds track, signals and routes against each other, and fills in each route's path from the track."""

from dataclasses import replace
from itertools import pairwise, zip_longest

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.language.ways import PASSED, Looping, Path, Runs, Search, Tangled, Way, furthest
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, RailContact, Route, Section, Signal


class _Unlaid(Exception):
    """A route cannot be laid: the code, the cause and a suggestion."""


def lay_routes(station: Station, names: Names) -> Station:
    layout = Layout(station)
    known = len(names.errors)
    _check_track(layout, names)
    if len(names.errors) > known:
        return station
    runs, parts = Runs(layout), list(station.parts)
    fixed = frozenset(signal.name for signal in station.every(Signal) if signal.fixed)
    shunting = Runs(Layout(station, shunting=True)) if layout.shunt_at else runs
    shunts = {signal.name for signal in layout.shunt_at.values()}
    for index, part in enumerate(parts):
        if isinstance(part, Route):
            try:
                parts[index] = _lay(part, shunting if part.signal in shunts else runs, fixed)
            except _Unlaid as error:
                kind, cause, hint = error.args
                names.fail(kind, f"route {part.name}{cause}", part.at, hint)
            except Tangled:
                message = f"route {part.name}: the track loops in too many ways to find it"
                names.fail("too-large", message, part.at, "name the points that it goes over")
    return replace(station, parts=tuple(parts))


def _check_track(layout: Layout, names: Names) -> None:
    station = layout.station
    holders = {piece.within for piece in station.every(Piece)}
    for section in station.every(Section):
        if section.within and section.name in holders:
            message = f"section {section.name} lies in {section.within}, so nothing can lie in {section.name}"
            names.fail("wrong-track", message, section.at, "sections do not nest: put all pieces in the outer one")
    for name, neighbours in layout.neighbours.items():
        piece = station.named[name]
        if name in neighbours:
            names.fail("wrong-track", f"{name} cannot lead to itself", piece.at)
        elif isinstance(piece, Points | Crossing):
            own = {end for passage in piece.passages for end in passage[:2]}
            kind = piece.kind if isinstance(piece, Points) else "crossing"
            if strangers := [other for other in neighbours if other not in own]:
                message = f"{listed(strangers)} leads to {name}, but no leg of {name} leads back"
                names.fail("wrong-track", message, piece.at)
            elif len(own) != {"points": len(piece.passages) + 1, "derailer": 2}.get(kind, 4):
                message = f"two legs of {name} lead to the same place"
                names.fail("wrong-track", message, piece.at, "put a section into one of them")
        elif len(neighbours) > (1 if isinstance(piece, End) else 2):
            message = f"{piece.noun} {name} meets {listed(neighbours)}"
            names.fail("wrong-track", message, piece.at, "track branches only at points")
        elif isinstance(piece, End) and not isinstance(station.named[neighbours[0]], Section) and piece.entry:
            message = f"trains would enter from {name} straight onto {neighbours[0]}"
            names.fail("wrong-track", message, piece.at, "put a section between them")
        elif isinstance(piece, Section) and name in holders and not piece.within:
            message = f"section {name} holds other pieces, so it is no piece of track itself"
            names.fail("wrong-track", message, piece.at, "let the track lead to those instead")
    placed: list[Signal | RailContact] = [*station.every(Signal), *station.every(RailContact)]
    watched = {atom.part for atom in station.atoms() if atom.state in ("pressed", "idle")}
    alike = {False: layout.signal_at, True: layout.shunt_at}
    for part in placed:
        for one, other in part.places:
            if other not in layout.neighbours.get(one, ()):
                meets = listed(layout.neighbours.get(one, ["nothing"]))
                names.fail("wrong-track", f"{one} does not meet {other}", part.at, f"{one} meets {meets}")
            elif part.name in watched and any(isinstance(station.named[name], End) for name in (one, other)):
                message = f"no train ever stands on {part.name} at a line end, so it is never seen pressed"
                names.fail("wrong-track", message, part.at, "put a section between it and the end")
            elif isinstance(part, Signal) and (there := alike[part.shunt][one, other]) is not part:
                message = f"signals {part.name} and {there.name} stand at one place"
                names.fail("wrong-track", message, part.at, "make them aspects of one signal")


def _lay(route: Route, runs: Runs, fixed: frozenset[str]) -> Route:
    station = runs.layout.station
    if route.signal in fixed:
        hint = "a fixed signal can only end a route"
        raise _Unlaid("impossible-route", f" starts at signal {route.signal}, which is fixed", hint)
    if places := station.part(route.signal, Signal).places if route.signal else ():
        # Points alone do not end a route, nor does a signal that it passes: it runs on to the next signal.
        runs_on = not route.path or bool(route.path[-1].state)
        ways = [way := _follow(runs, list(places), route.path, runs_on, fixed)]
        if len(way.path) == 1 and len(places) > 1:
            into = [place for place in places if place[1] == way.start[1]]
            alike = (found for place in into for found in _fitting(runs, [place], route.path, runs_on, fixed))
            ways = [found for found in alike if found.path == way.path] or ways
        way, overlap = _with_overlap(runs, ways, route.overlap)
        route = replace(route, path=way.path, overlap=overlap, approach=way.start[0])
    else:
        _check_unplaced(route, runs.layout)
    _check_one_way(route.needs)
    return route


def _check_unplaced(route: Route, layout: Layout) -> None:
    for step in route.path + route.overlap:
        piece = layout.station.named[step.part]
        if step.part in layout.neighbours or not isinstance(piece, Piece):
            cause = f" names {step.part}, but does not begin at a signal on the track"
            raise _Unlaid("impossible-route", cause, "say where: signal A from west to W1")
        if isinstance(piece, Points) and not step.state:
            cause = f" does not say how {step.part} must lie"
            raise _Unlaid("impossible-route", cause, f"write {step.part}+ or {step.part}-")


def _check_one_way(needs: Path) -> None:
    wanted: dict[str, str] = {}
    for need in needs:
        if need.state and wanted.setdefault(need.part, need.state) != need.state:
            raise _Unlaid("impossible-route", f" needs {need.part} both ways", "")


def _with_overlap(runs: Runs, ways: list[Way], written: Path) -> tuple[Way, Path]:
    """Several places of a group signal may give the same path of one piece. Then the overlap tells which is meant."""
    if not (written and ways[0].path):
        return ways[0], ()
    errors = []
    for way in ways:
        try:
            return way, _follow(runs, [way.exit] if way.exit[1] else [], written, False, frozenset()).path
        except _Unlaid as error:
            errors.append(error)
    raise next((error for error in errors if error.args[0] != "impossible-route"), errors[0])


def _follow(runs: Runs, starts: list[Boundary], written: Path, runs_on: bool, fixed: frozenset[str]) -> Way:
    """The one way from a start that takes in all that is written."""
    ways = _fitting(runs, starts, written, runs_on, fixed)
    if not ways:
        raise _why_not(runs, starts, written, fixed)
    one, other = ways[0].path, ways[-1].path
    if one != other:
        fork = next(a or b for a, b in zip_longest(one, other) if a != b)
        hint = "say where it ends, or name the points it goes over"
        raise _Unlaid("ambiguous-route", f" can go more than one way at {fork.part}", hint)
    return ways[0]


def _fitting(runs: Runs, starts: list[Boundary], written: Path, runs_on: bool, fixed: frozenset[str]) -> list[Way]:
    """The ways that fit and loop least, up to the first with a second path."""
    for looping in Looping:
        found: dict[Way, None] = {}
        try:
            for way in Search(runs, starts, written, runs_on, looping, fixed).ways():
                found[way] = None
                if way.path != next(iter(found)).path:
                    break
        except Tangled:
            if looping is Looping.AWAY:  # It only chooses among the ways that the next search finds.
                continue
            raise
        if found:
            return list(found)
    return []


def _why_not(runs: Runs, starts: list[Boundary], written: Path, fixed: frozenset[str]) -> _Unlaid:
    layout = runs.layout
    met, reached = furthest(runs, starts, written)
    if met < len(written):
        step = written[met]
        origin = f"{reached.part} {reached.state}".strip() if reached else listed(a for a, _ in starts) or "its end"
        goal = f"{layout.station.named[step.part].noun} {step.part} {step.state.replace(PASSED, '')}".strip()
        return _Unlaid("impossible-route", f": no track leads from {origin} to {goal}", "")
    for way in _fitting(runs, starts, written, False, frozenset()) if fixed else ():
        for place in (*pairwise(step.part for step in way.path), way.exit):
            if (signal := layout.signal_at.get(place)) and signal.fixed:
                cause = f" would pass signal {signal.name}, which is fixed"
                return _Unlaid("impossible-route", cause, f"end it there: to {signal.name}")
    _check_one_way(written)
    cause = " would need points both ways, or run over the same track twice"
    return _Unlaid("impossible-route", cause, "divide it at a signal")
