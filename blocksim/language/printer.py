"""Writes a whole station as text that reads back as the same station, and hashes that text for certificates."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace

from blocksim.language.writer import FULL, document, station_title
from blocksim.station.apparatus import Part, Stated
from blocksim.station.conditions import Is
from blocksim.station.design import Requirement, Station
from blocksim.station.hazards import HAZARDS, LATER
from blocksim.station.layout import Layout
from blocksim.station.spelling import canonical
from blocksim.station.track import End, Points, Route, Section, Signal

_TITLE_OR_OTHER_TEXT = re.compile(r'"(?P<title>(?:[^"\\]|\\.)*)"|[^"]+')


def station_text(station: Station) -> str:
    """Returns text that reads back as the same station, with all definitions placed."""
    return _text(station, _with_short_routes_ended(station))


def print_station(station: Station) -> str:
    """Returns the text of which certificates hold a hash, so neither its order nor its spelling may ever change.

    It is that of `station_text` but for one case. In a station that has only what the first release could state, a
    route that ends in points short of a signal keeps their position, and so would run on if it were read again.
    """
    has_later_parts = (
        any(signal.fixed or signal.shunt for signal in station.every(Signal))
        or any(points.three_way for points in station.every(Points))
        or any(section.within for section in station.every(Section))
    )
    return station_text(station) if has_later_parts else _text(station, station.parts)


def _text(station: Station, parts: tuple[Part, ...]) -> str:
    paragraphs: list[Iterable[Stated]] = [
        parts,
        station.tracks,
        station.foulings,
        station.promises,
        station.gear,
        station.hints,
        station.positions,
        station.looks,
        station.cables,
        *([post] for post in station.posts),
        station.locks,
        *([operation] for operation in station.operations),
        station.assumptions,
        station.claims,
        station.requirements,
        station.findings,
        station.figures,
    ]
    title = [station_title(station.title)] if station.title else []
    return document([title, *map(FULL.statements, paragraphs)])


def _with_short_routes_ended(station: Station) -> tuple[Part, ...]:
    """Returns the parts, with no position on the last points of a route that ends short of a signal.

    With one, such a route would run on to the signal when it is read again.
    """
    running = Layout(station)
    shunting = Layout(station, shunting=True)

    def ended(route: Route) -> Route:
        layout = shunting if route.signal and station.part(route.signal, Signal).shunt else running
        beyond = layout.exit(route)
        if not beyond or beyond in layout.signal_at or isinstance(station.named[beyond[1]], End):
            return route
        if any(step.part == beyond[1] for step in route.path):
            return route
        return replace(route, path=(*route.path[:-1], Is(route.path[-1].part, "")))

    return tuple(ended(part) if isinstance(part, Route) else part for part in station.parts)


def fingerprint(station: Station) -> str:
    """Returns a hash that all texts share which state the same, whatever their comments, spacing, figures and looks.

    Includes make no difference either. Names count in their plain spelling.
    """
    requirements = tuple(map(_as_first_hashed, station.requirements))
    text = print_station(replace(station, figures=(), positions=(), looks=(), requirements=requirements))
    if canonical(text) != text:
        text = _with_plain_names(text, station)
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def _as_first_hashed(requirement: Requirement) -> Requirement:
    """Returns `require all` with the hazards that it first stood for, so that a new hazard changes no fingerprint."""
    if set(requirement.hazards) != set(HAZARDS):
        return requirement
    return replace(requirement, hazards=tuple(hazard for hazard in requirement.hazards if hazard not in LATER))


def _with_plain_names(text: str, station: Station) -> str:
    """Returns the text with names spelt plainly. Titles stay, but for the name of a placed station at their head."""
    names = [part.name for part in (*station.every(Part), *station.posts)]
    placed = {name[:index] for name in names for index, letter in enumerate(name) if letter == "."}

    def plain(match: re.Match[str]) -> str:
        if match["title"] is None:
            return canonical(match[0])
        within, colon, rest = match["title"].partition(": ")
        return f'"{canonical(within)}: {rest}"' if colon and within in placed else match[0]

    return _TITLE_OR_OTHER_TEXT.sub(plain, text)
