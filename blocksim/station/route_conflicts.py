"""Which routes conflict (feindliche Fahrstraßen). That follows from the track, never from the locking.

Routes conflict when they share a section, or need the same points in different positions. A route does not conflict
with one that continues it over its own overlap, or from a signal inside the only section that the two share. Nor does
a main route conflict with the route of a shunt signal that is preset within it.

Pairs of routes are never compared one by one. Routes are grouped by what they use, so that the work grows only with
the number of conflicts.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.station.design import Station
from blocksim.station.track import Boundary, Piece, Route

MOST_CONFLICTS = 5_000_000


class RouteExtent(NamedTuple):
    """The track that a route takes up."""

    route: Route
    start: Boundary | None
    """The place of its signal, if it is on the track."""
    exit: Boundary | None
    """The boundary at its end, if the track goes on."""
    sections: list[str]
    overlap: list[str]
    """The sections of its overlap."""
    shunt_places: dict[Boundary, int]
    """The places of the shunt signals that a main route passes after its start, each with its index in the path."""


class _Users:
    """The names of the routes that use each section, and that need each state of a part."""

    def __init__(self, extents: list[RouteExtent]) -> None:
        self.running: dict[str, list[str]] = defaultdict(list)
        """By a section of their path."""
        self.sliding: dict[str, list[str]] = defaultdict(list)
        """By a section of their overlap."""
        self.needing: dict[tuple[str, str], list[str]] = defaultdict(list)
        """By a part and its state."""
        self._states: dict[str, dict[str, None]] = defaultdict(dict)
        for extent in extents:
            name = extent.route.name
            for section in extent.sections:
                self.running[section].append(name)
            for section in extent.overlap:
                self.sliding[section].append(name)
            for need in extent.route.needs:
                self.needing[need.part, need.state].append(name)
                self._states[need.part][need.state] = None

    def opposing(self, part: str, state: str) -> list[str]:
        """Returns the routes that need the part in another state."""
        return [name for other in self._states[part] if other != state for name in self.needing[part, other]]


def conflicts_among(station: Station, extents: list[RouteExtent]) -> dict[str, dict[str, str]]:
    """Returns for each route those that conflict with it, each with a section or a part at which the two clash."""
    users = _Users(extents)
    if len(extents) * (len(extents) - 1) > 2 * MOST_CONFLICTS:
        _refuse_too_many([extent.route for extent in extents], users)
    over_overlap, inside = _continuations(station, extents)
    found: dict[str, dict[str, str]] = {extent.route.name: {} for extent in extents}
    # Where two routes clash in several places, the later of these three loops names the place.
    for (part, state), names in users.needing.items():
        others = dict.fromkeys(users.opposing(part, state), part)
        for name in names:
            found[name].update(others)
    for section, names in users.sliding.items():
        for name in names:
            spared = over_overlap[name] | inside.get((name, section), set())
            for other in names + users.running[section]:
                if other not in spared:
                    found[name][other] = found[other][name] = section
    for section, names in users.running.items():
        others = dict.fromkeys(names, section)
        for name in names:
            spared = inside.get((name, section), set())
            found[name].update({other: section for other in names if other not in spared} if spared else others)
    for name, others in found.items():
        others.pop(name, None)
    for main, shunt in _presets(extents):
        found[main].pop(shunt, None)
        found[shunt].pop(main, None)
    return found


def _starting_at(extents: list[RouteExtent]) -> dict[Boundary | None, list[RouteExtent]]:
    """Returns for the place of a signal the routes that begin there."""
    starting: dict[Boundary | None, list[RouteExtent]] = defaultdict(list)
    for extent in extents:
        if extent.start:
            starting[extent.start].append(extent)
    return starting


def _presets(extents: list[RouteExtent]) -> Iterator[tuple[str, str]]:
    """Yields the name of each main route with that of each shunt route that is preset within it."""
    starting = _starting_at(extents)
    for main in extents:
        for place, index in main.shunt_places.items():
            for shunt in starting.get(place, ()):
                if _lies_within(shunt.route, main.route, index):
                    yield main.route.name, shunt.route.name


def _lies_within(shunt: Route, main: Route, index: int) -> bool:
    """Tells whether a route only follows the main route from that index on, and needs nothing that opposes it."""
    way, main_way = shunt.path + shunt.overlap, main.path[index:] + main.overlap
    if index + len(shunt.path) > len(main.path) or main_way[: len(way)] != way:
        return False
    return not any(own.part == other.part and own != other for own in shunt.needs for other in main.needs)


def _continuations(
    station: Station, extents: list[RouteExtent]
) -> tuple[dict[str, set[str]], dict[tuple[str, str], set[str]]]:
    """Returns the routes that continue a route, or that it continues, in two tables.

    The first has those that do so over an overlap, by route. The second has those that do so at a signal inside a
    section, by route and section.
    """
    starting = _starting_at(extents)
    over_overlap: dict[str, set[str]] = defaultdict(set)
    inside: dict[tuple[str, str], set[str]] = defaultdict(set)
    for first in extents:
        for second in starting.get(first.exit, ()):
            section = _divided_section(station, first, second)
            for one, other in ((first.route.name, second.route.name), (second.route.name, first.route.name)):
                if first.route.overlap:
                    over_overlap[one].add(other)
                if section:
                    inside[one, section].add(other)
    for name, onward in continued_without_track([extent.route for extent in extents]):
        over_overlap[name].add(onward)
        over_overlap[onward].add(name)
    return over_overlap, inside


def continued_without_track(routes: list[Route]) -> Iterator[tuple[str, str]]:
    """Yields each row of a locking table that has an overlap, with each that starts at the signal where it ends."""
    starting: dict[str, list[str]] = defaultdict(list)
    for route in routes:
        starting[route.signal].append(route.name)
    for route in routes:
        if route.overlap and route.onward:
            yield from ((route.name, name) for name in starting[route.onward])


def _divided_section(station: Station, first: RouteExtent, second: RouteExtent) -> str:
    """Returns the section in which the second route continues the first, if they share no other, and no piece."""
    section = station.part(first.route.path[-1].part, Piece).section
    if section != station.part(second.route.path[0].part, Piece).section:
        return ""
    pieces = {lie.part for lie in first.route.path}
    is_apart = pieces.isdisjoint(lie.part for lie in second.route.path + second.route.overlap)
    shared = set(first.sections).intersection(second.sections)
    return section if is_apart and len(shared) == 1 else ""


def _refuse_too_many(routes: list[Route], users: _Users) -> None:
    """Raises an error if the conflicts would fill the memory. They are counted with one bit for each route."""
    clashing = [(names, names) for names in users.running.values()]
    for section, names in users.sliding.items():
        running = users.running[section]
        clashing += [(names, names + running), (running, names)]
    clashing += [(names, users.opposing(*need)) for need, names in users.needing.items()]
    bit = {route.name: 1 << index for index, route in enumerate(routes)}
    against = dict(bit)
    for names, others in clashing:
        bits = sum(bit[other] for other in set(others))
        for name in names:
            against[name] |= bits
    pairs = sum(bits.bit_count() - 1 for bits in against.values()) // 2
    if pairs > MOST_CONFLICTS:
        worst = max(routes, key=lambda route: against[route.name].bit_count())
        message = f"{pairs:,} pairs of routes conflict, and the limit is {MOST_CONFLICTS:,}"
        hint = f"route {worst.name} alone conflicts with {against[worst.name].bit_count() - 1:,}; divide the station"
        raise InputError(Diagnostic("too-large", message, worst.at, hint))
