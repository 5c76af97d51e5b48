"""TRANSITIONAL: the old names of locked_movements.py."""

from blocksim.search.locked_movements import LockedMovement as Way  # TRANSITIONAL
from blocksim.search.locked_movements import LockedMovements as Ways  # TRANSITIONAL

__all__ = ["Way", "Ways"]
