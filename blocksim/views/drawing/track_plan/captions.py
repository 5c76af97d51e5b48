"""What parts are called on the plan."""

import re
from collections.abc import Mapping

from blocksim.station.apparatus import Lever
from blocksim.station.design import Station
from blocksim.station.duties import levers_of
from blocksim.station.track import Section
from blocksim.views.drawing.svg import last_word


class Captions:
    """The names on a plan. `with_headings`, the name of a placed station stands over it, and is left off its parts.

    A part has the numbers of its levers beside it, and the `badges` of those whose names are no numbers.
    """

    def __init__(self, station: Station, with_headings: bool, badges: Mapping[str, str]) -> None:
        self._station = station
        self._numbers = _lever_numbers(station, badges)
        self._headings: set[str] = set()
        if with_headings:
            # An import may begin the names of all points and signals alike. That is no station without a section.
            self._headings = {station.placed_station_of(section.name) for section in station.every(Section)}

    def heading_of(self, name: str) -> str:
        """Returns the heading that stands over a part, or nothing."""
        placed = self._station.placed_station_of(name)
        return placed if placed in self._headings else ""

    def of(self, name: str) -> str:
        """Returns what is written at a part."""
        heading = self.heading_of(name)
        caption = name.removeprefix(f"{heading}.") if heading else name
        numbers = self._numbers.get(name, [])
        is_named_after_it = len(numbers) == 1 and re.fullmatch(rf"{re.escape(numbers[0])}[A-Za-z]?", last_word(name))
        return f"{caption} [{', '.join(numbers)}]" if numbers and not is_named_after_it else caption


def lever_names(station: Station) -> dict[str, str]:
    """Returns what each declared lever is called on a plan. It keeps the name of its post only if there are several."""
    shown = last_word if len(station.posts) < 2 else str
    return {lever.name: shown(lever.name) for lever in station.every(Lever)}


def _lever_numbers(station: Station, badges: Mapping[str, str]) -> dict[str, list[str]]:
    """Returns the numbers of the levers that work each part."""
    numbers = {name: own for name, own in lever_names(station).items() if last_word(name).isdigit()} | dict(badges)
    return {
        part.name: [numbers[name] for name in dict.fromkeys(levers_of(station, part)) if name in numbers]
        for part in station.named.values()
    }
