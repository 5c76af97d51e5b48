"""TRANSITIONAL: the old name of `engine.py`."""

from blocksim.simulation.engine.breaches import Breach  # TRANSITIONAL
from blocksim.simulation.engine.engine import Engine  # TRANSITIONAL
from blocksim.simulation.engine.engine import LogEntry as Entry  # TRANSITIONAL

__all__ = ["Breach", "Engine", "Entry"]
