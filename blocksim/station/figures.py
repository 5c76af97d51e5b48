"""Lengths, trains and durations. They time a run, and no proof depends on them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from blocksim.station.apparatus import Stated

DEFAULT_DURATIONS = {"lever": 3.0, "points": 6.0, "signal": 4.0, "key": 1.0, "crank": 5.0, "relay": 2.0, "notice": 30.0}
"""What `duration` can name besides parts, and the seconds that are assumed otherwise."""


class Figure(NamedTuple):
    """A number with its unit as it was written, and its `value` in the units of `units.py`."""

    name: str
    value: float
    text: str


@dataclass(frozen=True)
class Figures(Stated):
    """One line of figures. A gradient rises `towards` a place."""

    kind: Literal["measure", "train", "duration"]
    subjects: tuple[str, ...]
    figures: tuple[Figure, ...]
    towards: str = ""
