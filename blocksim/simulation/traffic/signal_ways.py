"""TRANSITIONAL: the old names of `signal_choices.py`."""

from blocksim.simulation.traffic.signal_choices import SignalChoice as SignalWay  # TRANSITIONAL
from blocksim.simulation.traffic.signal_choices import choices_of as ways_from  # TRANSITIONAL

__all__ = ["SignalWay", "ways_from"]
