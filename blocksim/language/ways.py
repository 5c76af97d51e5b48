"""The old names of what is now in `station/named_legs.py`."""  # TRANSITIONAL

from blocksim.station.named_legs import NamedLeg, NamedLegs, Trail
from blocksim.station.track import PASSED

__all__ = ["PASSED", "Run", "Runs", "Trail"]

Run = NamedLeg  # TRANSITIONAL
Runs = NamedLegs  # TRANSITIONAL
