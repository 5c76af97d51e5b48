"""TRANSITIONAL: the old name of `itineraries.py`."""

from types import SimpleNamespace

from blocksim.machine.core import Machine
from blocksim.simulation.traffic.prepared_station import PreparedStation


def Track(machine: Machine) -> SimpleNamespace:  # TRANSITIONAL
    return SimpleNamespace(way=PreparedStation(machine).itineraries.between)
