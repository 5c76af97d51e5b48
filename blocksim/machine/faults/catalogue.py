"""Every single fault that a station can have."""

from collections.abc import Iterable

from blocksim.machine.faults.kinds import Fault, basic_faults
from blocksim.machine.gear_kinds import KINDS
from blocksim.station.design import Station


def catalogue(station: Station, cables: Iterable[Iterable[str]] | None = None) -> list[Fault]:
    """Lines can cross if they share a cable; without `cables`, any two can."""
    return list(dict.fromkeys([*basic_faults(station, cables), *(f for kind in KINDS for f in kind.faults(station))]))
