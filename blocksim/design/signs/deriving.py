"""The old name of `machine/signs/deriving.py`."""  # TRANSITIONAL

from blocksim.machine.signs.deriving import Clash, Derivation, derive

__all__ = ["Clash", "Derivation", "derive"]
