"""TRANSITIONAL: the old name of `engine.py`."""

from blocksim.simulation.engine.engine import Engine  # TRANSITIONAL

__all__ = ["Engine"]
