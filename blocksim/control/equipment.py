"""What a layout has been fitted with, as far as that bears on what is proved and run. Pins and topics do not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from blocksim.machine.interlocking.drives import slow_positions
from blocksim.station.apparatus import Lever
from blocksim.station.design import Station
from blocksim.station.gear import Slow
from blocksim.station.track import LevelCrossing, Points

TRAVEL = 3.0
"""The seconds after which points with no detection are taken to have arrived, unless something else is said."""


@dataclass(frozen=True)
class Equipment:
    """The detection and the levers of a layout."""

    detected: frozenset[str] = frozenset()
    """The points and level crossings that report their position."""
    travel: Mapping[str, float] = field(default_factory=dict)
    """For other points, the seconds after which they are taken to have arrived, where that is not `TRAVEL`."""
    levers: frozenset[str] = frozenset()
    """The levers that have a switch, and a lock or lamp."""


def usual_equipment(station: Station) -> Equipment:
    """Returns what is taken to be there with no connections: a station with track circuits has detection as well."""
    detected = set(slow_positions(station))
    if station.track_circuits:
        detected.update(points.name for points in station.every(Points))
    return Equipment(frozenset(detected), levers=frozenset(lever.name for lever in station.every(Lever)))


def as_connected(station: Station, equipment: Equipment) -> Station:
    """Returns the station in which all that has detection is declared slow."""
    undeclared = equipment.detected.difference(slow_positions(station))
    points = tuple(part.name for part in station.every(Points) if part.name in undeclared)
    barriers = tuple(part.name for part in station.every(LevelCrossing) if part.name in undeclared)
    lines = (line for line in (Slow("points", points), Slow("barriers", barriers)) if line.parts)
    return replace(station, gear=(*station.gear, *lines))
