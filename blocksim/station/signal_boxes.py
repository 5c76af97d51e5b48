"""Who works each lever and key."""

from blocksim.station.design import Station
from blocksim.station.track import Route


def place_of(station: Station, name: str) -> str:
    """Returns the placed station where a part is worked, or "". A route is worked where its signal is."""
    part = station.named.get(name)
    if isinstance(part, Route) and part.signal:
        name = part.signal
    return station.placed_station_of(name)


def box_of(station: Station, name: str) -> str:
    """Returns the box that works a part: its post. Levers outside any post make one frame for each placed station."""
    return station.post_of.get(name) or f"{place_of(station, name) or 'the'} frame"
