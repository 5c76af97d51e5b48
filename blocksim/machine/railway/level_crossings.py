"""The barriers of level crossings. Those that take time are defined anew in `slow_parts.py`."""

from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.logic import FALSE
from blocksim.station.track import LevelCrossing


def declare_level_crossings(builder: MachineBuilder) -> None:
    """Lets each crossing be closed to the road while its condition holds, or else while its own lever is reversed."""
    for crossing in builder.station.every(LevelCrossing):
        builder.define_later(crossing.name, partial(_define_barriers, builder, crossing))


def _define_barriers(builder: MachineBuilder, crossing: LevelCrossing) -> None:
    closed = builder.literal(crossing.when) if crossing.when else builder.state(crossing.name, "reversed")
    builder.define(crossing.name, closed, "closed", "open")
    builder.define(crossing.name, FALSE, "moving")
