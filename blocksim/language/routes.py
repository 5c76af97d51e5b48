"""Holds track, signals and routes against each other, and fills in each route's path from the track."""

from dataclasses import replace
from itertools import islice

from blocksim.diagnostics import Diagnostic, InputError, listed
from blocksim.language.names import Names
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, End, Piece, Points, RailContact, Route, Section, Signal

MAX_WAYS = 20_000

Path = tuple[Is, ...]


def lay_routes(station: Station, names: Names) -> Station:
    layout = Layout(station)
    known = len(names.errors)
    _check_track(layout, names)
    if len(names.errors) > known:
        return station
    parts = tuple(_lay(part, layout, names) if isinstance(part, Route) else part for part in station.parts)
    return replace(station, parts=parts)


def _check_track(layout: Layout, names: Names) -> None:
    station = layout.station
    holders = {piece.within for piece in station.every(Piece)}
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
            elif len(own) != {"points": 3, "derailer": 2}.get(kind, 4):
                message = f"two legs of {name} lead to the same place"
                names.fail("wrong-track", message, piece.at, "put a section into one of them")
        elif len(neighbours) > (1 if isinstance(piece, End) else 2):
            message = f"{piece.noun} {name} meets {listed(neighbours)}"
            names.fail("wrong-track", message, piece.at, "track branches only at points")
        elif isinstance(piece, End) and not isinstance(station.named[neighbours[0]], Section) and piece.entry:
            message = f"trains would enter from {name} straight onto {neighbours[0]}"
            names.fail("wrong-track", message, piece.at, "put a section between them")
        elif isinstance(piece, Section) and name in holders:
            message = f"section {name} holds points or crossings, so it is no piece of track itself"
            names.fail("wrong-track", message, piece.at, "let the track lead to those instead")
    placed: list[Signal | RailContact] = [*station.every(Signal), *station.every(RailContact)]
    watched = {atom.part for atom in station.atoms() if atom.state in ("pressed", "idle")}
    for part in placed:
        for one, other in part.places:
            if other not in layout.neighbours.get(one, ()):
                meets = listed(layout.neighbours.get(one, ["nothing"]))
                names.fail("wrong-track", f"{one} does not meet {other}", part.at, f"{one} meets {meets}")
            elif part.name in watched and any(isinstance(station.named[name], End) for name in (one, other)):
                message = f"no train ever stands on {part.name} at a line end, so it is never seen pressed"
                names.fail("wrong-track", message, part.at, "put a section between it and the end")
            elif isinstance(part, Signal) and layout.signal_at[one, other] is not part:
                message = f"signals {part.name} and {layout.signal_at[one, other].name} stand at one place"
                names.fail("wrong-track", message, part.at, "make them aspects of one signal")


def _lay(route: Route, layout: Layout, names: Names) -> Route:
    station = layout.station
    signal = station.part(route.signal, Signal) if route.signal else None
    if signal and signal.places:
        path = _follow(route, signal.places, route.path, layout, names)
        overlap: Path = ()
        if path and route.overlap:
            origin = path[-2].part if len(path) > 1 else next(a for a, b in signal.places if b == path[0].part)
            last = path[-1]
            exits = [(last.part, to) for to, lie in layout.onward(origin, last.part) if lie == last.state]
            overlap = _follow(route, tuple(exits), route.overlap, layout, names)
        route = replace(route, path=path, overlap=overlap)
    else:
        for step in route.path + route.overlap:
            piece = station.named[step.part]
            if step.part in layout.neighbours or not isinstance(piece, Piece):
                message = f"route {route.name} names {step.part}, but does not begin at a signal on the track"
                names.fail("impossible-route", message, route.at, "say where: signal A from west to W1")
            elif isinstance(piece, Points) and not step.state:
                message = f"route {route.name} does not say how {step.part} must lie"
                names.fail("impossible-route", message, route.at, f"write {step.part}+ or {step.part}-")
    wanted: dict[str, str] = {}
    for need in route.needs:
        if wanted.setdefault(need.part, need.state) != need.state:
            names.fail("impossible-route", f"route {route.name} needs {need.part} both ways", route.at)
    return route


def _follow(route: Route, starts: tuple[Boundary, ...], written: Path, layout: Layout, names: Names) -> Path:
    """The one way from a start that takes in all that is written. Signals are passed only if need be."""
    station = layout.station
    furthest: tuple[int, Path] = (0, ())
    for signals in range(4):
        found: dict[Path, None] = {}
        for path, beyond in (way for start in starts for way in _ways(route, start, signals, layout)):
            met, end = _match(path, beyond, written, layout)
            if met == len(written):
                # Points alone do not end a route: it runs on to the next signal.
                found[path if written is route.path and written and written[-1].state else path[:end]] = None
            furthest = max(furthest, (met, path[:end]), key=lambda best: best[0])
        if len(found) > 1:
            one, other = islice(found, 2)
            fork = next((a for a, b in zip(one, other, strict=False) if a != b), one[-1]).part
            message = f"route {route.name} can go more than one way at {fork}"
            names.fail("ambiguous-route", message, route.at, "say where it ends, or name the points it goes over")
        if found:
            return next(iter(found))
    met, path = furthest
    if not written:
        names.fail("impossible-route", f"route {route.name} leads nowhere", route.at)
        return ()
    step = written[met]
    origin = f"{path[-1].part} {path[-1].state}".strip() if path else listed(a for a, _ in starts) or "its end"
    goal = f"{station.named[step.part].noun} {step.part} {step.state}".strip()
    names.fail("impossible-route", f"route {route.name}: no track leads from {origin} to {goal}", route.at)
    return ()


def _ways(route: Route, start: Boundary, signals: int, layout: Layout) -> list[tuple[Path, str]]:
    if (start, signals) not in layout.known_ways:
        layout.known_ways[start, signals] = list(islice(layout.ways(start, signals), MAX_WAYS + 1))
    if len(layout.known_ways[start, signals]) > MAX_WAYS:
        message = f"more than {MAX_WAYS:,} ways lead on from {start[0]}"
        raise InputError(Diagnostic("too-large", message, route.at, "divide the track with signals"))
    return layout.known_ways[start, signals]


def _match(path: Path, beyond: str, written: Path, layout: Layout) -> tuple[int, int]:
    """How many of the written steps a run meets in order, and after how many pieces."""
    if not written:
        return 0, len(path)
    met = end = 0
    for index, step in enumerate(path):
        piece = layout.station.part(step.part, Piece)
        following = path[index + 1].part if index + 1 < len(path) else beyond
        signal = layout.signal_at.get((step.part, following))
        if met and piece.within == written[met - 1].part:
            end = index + 1
        for name in (piece.within, step.part, signal.name if signal else "", beyond * (following == beyond)):
            if met < len(written) and name == written[met].part and written[met].state in ("", step.state):
                if name == beyond and not isinstance(layout.station.named[name], End):
                    continue
                met, end = met + 1, index + 1
    return met, end
