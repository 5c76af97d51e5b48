"""What parts are called on the plan."""

import re

from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import LevelCrossing, Points, Section, Signal
from blocksim.views.drawing.svg import last_word


class Captions:
    """The names on a plan. `with_headings`, the name of a placed station stands over it, and is left off its parts.

    A part has the numbers of its levers beside it, and `with_every_lever` also the names of those without a number.
    """

    def __init__(self, station: Station, with_headings: bool, with_every_lever: bool = False) -> None:
        self._station = station
        self._numbers = _lever_numbers(station, with_every_lever)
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


def _lever_numbers(station: Station, every: bool) -> dict[str, list[str]]:
    """Returns the levers that work each part. They keep the name of their post only if there are several posts."""
    levers = {points.name: [lever_of(points)] for points in station.every(Points)}
    levers |= {signal.name: [pull.lever.part for pull in pulls(station, signal)] for signal in station.every(Signal)}
    for road in station.every(LevelCrossing):
        levers[road.name] = [atom.part for atom in atoms(road.when) if atom.part in station.levers] if road.when else []
    shown = last_word if len(station.posts) < 2 else str
    return {
        part: [shown(name) for name in dict.fromkeys(own) if name != part and (every or last_word(name).isdigit())]
        for part, own in levers.items()
    }
