"""Who works each lever and key."""

from blocksim.station.design import Station
from blocksim.station.track import Route


def place_of(station: Station, name: str) -> str:
    """The placed station that a part belongs to, if any. A route is worked where its signal is, however it is named."""
    part = station.named.get(name)
    if isinstance(part, Route) and part.signal:
        name = part.signal
    return name.partition(".")[0] * ("." in name)


def box_of(station: Station, name: str) -> str:
    """Its post. Levers outside any post make one frame for each placed station."""
    return station.post_of.get(name) or f"{place_of(station, name) or 'the'} frame"
