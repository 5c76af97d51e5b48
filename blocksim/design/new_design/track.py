"""The throat at one end of a new station: its ladder of points, its signals, its routes and its rail contacts."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from blocksim.design.new_design.station_end import StationEnd
from blocksim.language.writer import Writer
from blocksim.station.apparatus import Line, Stated
from blocksim.station.conditions import And, Is
from blocksim.station.design import Track
from blocksim.station.figures import Figure, Figures
from blocksim.station.track import Passage, Points, RailContact, Route, Section, Signal
from blocksim.station.units import quantity

_STYLE = Writer(by=True, to=True)


def figures(kind: Literal["measure", "train"], subjects: Iterable[str], quantities: Mapping[str, str]) -> Figures:
    """Returns a line of figures, given each as it is written, such as "700 m"."""
    own = (Figure(name, quantity(name, text), text) for name, text in quantities.items())
    return Figures(kind, tuple(subjects), tuple(own))


def measure(pieces: Iterable[str], **quantities: str) -> Figures:
    """Returns the line that gives pieces of track a length or a speed."""
    return figures("measure", pieces, quantities)


def ladder_lies(end: StationEnd, track: int) -> list[tuple[int, str]]:
    """Returns the numbers of the ladder's points on the way to a track, each with "+" or "-" for how they must lie."""
    if track == 1:
        return [(1, "+")] if end.has_choice else []
    lies = [(1, "-"), *((number, "+") for number in range(2, track))]
    if track != end.tracks[-1]:
        lies.append((track, "-"))
    return lies


def throat(end: StationEnd) -> list[str]:
    """Returns the statements for all that lies outside at one end."""
    lines = list(map(_STYLE.statement, _points(end)))
    if end.strict:
        lines += _overlaps(end)
    lines += map(_STYLE.statement, [*_measures(end), *_signals(end), *_routes(end), *_rail_contacts(end)])
    wires = [f"L{end.letter}1", f"L{end.letter}2", *(f"l{route}" for route in end.routes)]
    return [*lines, _STYLE.together(list(map(Line, wires)))]


def _before_points(end: StationEnd) -> str:
    """Returns the section from which an arriving train comes onto the first points."""
    return end.overlap(0) if end.strict else end.approach


def _beyond_exit_signal(end: StationEnd, track: int) -> str:
    """Returns the piece that a train comes to first when it leaves a track. The last two tracks share their points."""
    return end.overlap(track) if end.strict else end.points(min(track, len(end.tracks) - 1))


def _points(end: StationEnd) -> Iterator[Points]:
    def points(number: int, tip: str, normal: str, reverse: str) -> Points:
        passages = (Passage(tip, normal, "normal"), Passage(tip, reverse, "reversed"))
        return Points(end.points(number), passages=passages, lever=Is(f"{end.cabin}.w{number}", ""))

    last = len(end.tracks)
    towards = {track: end.overlap(track) if end.strict else f"track{track}" for track in end.tracks}
    ladder = [*map(end.points, range(last)), towards[last]]
    yield points(0, ladder[1], _before_points(end), end.departure)
    if end.has_choice:
        yield points(1, ladder[0], towards[1], ladder[2])
    for number in range(2, last):
        yield points(number, ladder[number - 1], ladder[number + 1], towards[number])


def _overlaps(end: StationEnd) -> list[str]:
    sections = [end.overlap(track) for track in (0, *end.tracks)]
    stated: list[Stated] = [measure(sections, length="100 m"), Track((end.approach, end.overlap(0)))]
    stated += [Track((f"track{track}", end.overlap(track))) for track in end.tracks]
    if end.block_wires:
        stated.append(Signal(f"Stop{end.cabin}", ((end.departure, end.points(0)),), fixed=True))
    return [_STYLE.together(list(map(Section, sections))), *map(_STYLE.statement, stated)]


def _measures(end: StationEnd) -> Iterator[Figures]:
    points = [end.points(number) for number in range(len(end.tracks))]
    yield measure(points, length="40 m")
    if len(points) > 2:
        yield measure(points[2:], speed="40 km/h")


def _signals(end: StationEnd) -> Iterator[Signal]:
    lever = f"{end.cabin}.k{end.home}"
    aspects = (
        [(name, Is(lever, name)) for name in ("main", "diverging")] if end.has_choice else [("clear", Is(lever, ""))]
    )
    beyond = end.overlap(0) if end.strict else end.points(0)
    yield Signal(end.home, ((end.approach, beyond),), tuple(aspects), replaced=True)
    for track in end.tracks:
        name, place = end.exit_signal(track), (f"track{track}", _beyond_exit_signal(end, track))
        yield Signal(name, (place,), (("clear", Is(f"{end.cabin}.k{name}", "")),), replaced=True)


def _routes(end: StationEnd) -> Iterator[Route]:
    def route(name: str, signal: str, goal: str, aspect: str = "") -> Route:
        is_locked = And((Is(f"{end.cabin}.k{name}", ""), Is(f"{end.cabin}.m3", "blocked")))
        return Route(name, signal, (Is(goal, ""),), aspect=aspect, when=is_locked)

    for track, name in zip(end.tracks, end.routes_in, strict=True):
        yield route(name, end.home, f"track{track}", end.aspect(track))
    for track, name in zip(end.tracks, end.routes_out, strict=True):
        yield route(name, end.exit_signal(track), end.departure)


def _rail_contacts(end: StationEnd) -> Iterator[RailContact]:
    into_tracks = ((_beyond_exit_signal(end, track), f"track{track}") for track in end.tracks)
    yield RailContact(f"K{end.letter}", ((end.points(0), end.departure), *into_tracks), title="clear of the points")
    if end.block_wires:
        yield RailContact(f"K{end.home}", ((_before_points(end), end.points(0)),), title="past the home signal")
