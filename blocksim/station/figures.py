"""Lengths, trains and durations. They time a run, and no proof depends on them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from blocksim.station.apparatus import Stated

DEFAULT_DURATIONS = {"lever": 3.0, "points": 6.0, "signal": 4.0, "key": 1.0, "crank": 5.0, "relay": 2.0, "notice": 30.0}
"""What a `duration` line can name besides parts, each with the seconds that are assumed without one."""


class Figure(NamedTuple):
    """One figure, such as `length 400 m`."""

    name: str
    value: float
    """Its value in the units of `units.py`."""
    text: str
    """The number with its unit, as it was written."""


@dataclass(frozen=True)
class Figures(Stated):
    """One line of figures for pieces of track, a type of train, or things that take time."""

    kind: Literal["measure", "train", "duration"]
    subjects: tuple[str, ...]
    figures: tuple[Figure, ...]
    towards: str = ""
    """The place towards which a gradient rises."""
