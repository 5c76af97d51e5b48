"""Whether a station is fit to be run: it must be proved as it is connected."""

from collections.abc import Callable
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.time_limit import Clock
from blocksim.control.equipment import TRAVEL, Equipment, as_connected
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.search.whole_proof import prove_machine
from blocksim.station.design import Station
from blocksim.station.track import LevelCrossing, Points

_NAMED = 12


class Fitness(NamedTuple):
    """The proof of a station as it is connected."""

    machine: Machine
    proof: Proof


def prove_as_connected(
    station: Station, equipment: Equipment, timeout: float | None = None, progress: Callable[[str], None] | None = None
) -> Fitness:
    """Proves the station with slow points wherever there is detection, and `fail-safe` if it has track circuits."""
    connected = as_connected(station, equipment)
    required = station.required | ({"fail-safe"} if station.track_circuits else set())
    machine = compile_station(connected, required=required)
    return Fitness(machine, prove_machine(machine, Clock(timeout, progress), explore=0, quick=True, until_refuted=True))


def taken_to_arrive(station: Station, equipment: Equipment) -> list[str]:
    """Returns the assumptions about points and barriers that have no detection, as sentences."""
    by_time: dict[float, list[str]] = {}
    for points in station.every(Points):
        if points.name not in equipment.detected:
            by_time.setdefault(equipment.travel.get(points.name, TRAVEL), []).append(points.name)
    found = [
        f"Points with no detection arrive within {seconds:g} s: {listed(names, most=_NAMED)}."
        for seconds, names in by_time.items()
    ]
    if crossings := [part.name for part in station.every(LevelCrossing) if part.name not in equipment.detected]:
        found.append(f"Barriers with no detection are down as soon as they are told: {listed(crossings, most=_NAMED)}.")
    return found
