"""What parts are called on the plan."""

from blocksim.station.design import Station
from blocksim.station.track import Section


class Captions:
    """The names on a plan. `with_headings`, the name of a placed station stands over it, and is left off its parts."""

    def __init__(self, station: Station, with_headings: bool) -> None:
        self._station = station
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
        return name.removeprefix(f"{heading}.") if heading else name
