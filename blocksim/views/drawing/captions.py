"""What parts are called on the plan."""

from blocksim.station.design import Station
from blocksim.station.track import Section, Signal


class Captions:
    """The name of a placed station stands over it, and is left off its parts, if the plan is `headed`.

    Imported names can have dots too, so a station is only what has both sections and signals.
    """

    def __init__(self, station: Station, headed: bool = True) -> None:
        sections, signals = (
            {part.name.partition(".")[0] for part in parts if "." in part.name}
            for parts in (station.every(Section), station.every(Signal))
        )
        self._stations = sections & signals if headed else set()

    def station_of(self, name: str) -> str:
        head, dot, _ = name.partition(".")
        return head if dot and head in self._stations else ""

    def __call__(self, name: str) -> str:
        return name.partition(".")[2] if self.station_of(name) else name
